//! Works out a run's forces, time and energy afresh from its positions and speeds.

use railglide::{Plan, ProfilePoint, Regime};

use super::Case;

/// What a run adds up to, in seconds and in kJ at the wheel.
#[derive(Default)]
struct Totals {
    time: f64,
    traction: f64,
    regenerated: f64,
}

impl Case {
    /// Says what is wrong with the plan, if anything.
    pub fn fault(&self, plan: &Plan) -> Option<String> {
        self.replay(plan).err()
    }

    fn replay(&self, plan: &Plan) -> Result<(), String> {
        let points = plan.profile("train").unwrap();
        let mut totals = Totals::default();
        for pair in points.windows(2).filter(|pair| pair[0].regime != Regime::Stop) {
            self.replay_step(&pair[0], &pair[1], &mut totals)?;
        }
        let stands_at = |stop: &f64| {
            points
                .iter()
                .any(|point| (point.distance_m - stop).abs() < 1e-3 && point.speed_kmh == 0.0)
        };
        if !self.stops.iter().all(stands_at) {
            return Err("misses a stop".into());
        }
        self.check_totals(plan, &totals)
    }

    /// Checks the step between two rows against the limits, and adds it to the totals.
    fn replay_step(&self, from: &ProfilePoint, to: &ProfilePoint, totals: &mut Totals) -> Result<(), String> {
        let stock = &self.stock;
        let length = to.distance_m - from.distance_m;
        let middle = from.distance_m + length / 2.0;
        let start_speed = from.speed_kmh / 3.6;
        let end_speed = to.speed_kmh / 3.6;
        let lower_speed = start_speed.min(end_speed).max(1e-9);
        let limit = stock
            .top_speed
            .min(self.limits_kmh.least_between(middle - stock.length, middle) / 3.6);

        let inertia = stock.mass * stock.rotating_mass_factor;
        let kinetic_gain = (end_speed * end_speed - start_speed * start_speed) / 2.0;
        let drag = stock
            .resistance
            .at(start_speed)
            .midpoint(stock.resistance.at(end_speed));
        let work = inertia * kinetic_gain + (drag + self.line_resistance(middle)) * length;
        let most_traction = stock.force.min(stock.power / lower_speed);
        let most_braking = stock.brakes.friction + stock.regeneration.force_at(lower_speed);
        let slack = 1e-3 * length + 1e-3;

        let fault = |what: &str| Err(format!("{what} at {middle:.1} m"));
        if !(0.0..=25.0).contains(&length) || to.time_s - from.time_s > 2.0 {
            return fault("rows are too far apart");
        }
        if length > 2e-3 && start_speed.max(end_speed) > limit + 1e-3 {
            return fault("over the limit");
        }
        if work > most_traction * length + inertia * slack {
            return fault("too much traction");
        }
        if -work > most_braking * length + inertia * slack {
            return fault("too much braking");
        }
        if kinetic_gain > stock.acceleration * length + slack
            || -kinetic_gain > stock.brakes.deceleration * length + slack
        {
            return fault("past an acceleration limit");
        }

        let mean_speed = start_speed.midpoint(end_speed);
        totals.traction += work.max(0.0);
        totals.regenerated += (-work).clamp(0.0, stock.regeneration.force_at(mean_speed) * length);
        totals.time += length / mean_speed;
        Ok(())
    }

    fn check_totals(&self, plan: &Plan, totals: &Totals) -> Result<(), String> {
        let stock = &self.stock;
        let summary = plan.summary();
        let train = &summary.trains[0];
        let least_time: f64 = train.legs.iter().map(|leg| leg.minimum_time_s).sum();
        let asked = least_time * (1.0 + self.supplement / 100.0);
        if (train.running_time_s - asked).abs() > 0.01 {
            return Err(format!("takes {} s, not {asked}", train.running_time_s));
        }
        if (totals.time - asked).abs() > 0.05 + 2e-5 * asked {
            return Err(format!("its speeds give {} s, not {asked}", totals.time));
        }
        let energy = (totals.traction / stock.efficiency - totals.regenerated * stock.regeneration.efficiency) / 3600.0;
        let slack = 1e-3 * (totals.traction + totals.regenerated) / 3600.0 + 2e-6 * stock.mass;
        if (energy - summary.energy_kwh).abs() > slack {
            return Err(format!("needs {energy} kWh, not {}", summary.energy_kwh));
        }
        Ok(())
    }
}
