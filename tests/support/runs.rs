//! Seeded random lines and vehicles, and a check of a run on them that shares no code with the library.

use std::fmt::Write;

use railglide::{Error, Goal, Options, Plan, ProfilePoint, Regime, Route, RunRequest, Vehicle};

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ (bits >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.unit()
    }

    /// Evenly in the logarithm.
    pub fn scale(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    pub fn chance(&mut self, share: f64) -> bool {
        self.unit() < share
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[(self.unit() * choices.len() as f64) as usize]
    }
}

/// In tonnes, kN, kW, metres and seconds.
#[derive(Debug)]
pub struct Stock {
    pub mass: f64,
    factor: f64,
    length: f64,
    top_speed: f64,
    force: f64,
    power: f64,
    friction: f64,
    acceleration: f64,
    deceleration: f64,
    davis: [f64; 3],
    efficiency: f64,
    /// Efficiency, force and power.
    regeneration: [f64; 3],
}

impl Stock {
    fn new(random: &mut Random) -> Self {
        // Metro, regional, intercity, high speed, freight and heavy freight.
        let [mass, kmh, pull, power, length, brake] = random.pick(&[
            [250.0, 80.0, 1.15, 13.0, 110.0, 1.1],
            [130.0, 150.0, 1.1, 15.0, 70.0, 0.9],
            [450.0, 180.0, 0.55, 9.0, 200.0, 0.65],
            [430.0, 300.0, 0.6, 19.0, 200.0, 0.55],
            [1300.0, 100.0, 0.25, 4.0, 500.0, 0.4],
            [6000.0, 70.0, 0.16, 1.7, 900.0, 0.3],
        ]);
        let mut near = |value: f64| value * random.between(0.75, 1.3);
        let (mass, top_speed, brake) = (near(mass), near(kmh) / 3.6, near(brake));
        let (force, power) = (near(pull) * mass, near(power) * mass);
        let davis = [
            near(0.014) * mass,
            near(1.5e-4) * mass,
            near(0.005) + near(1.2e-5) * mass,
        ];
        let regenerates = random.chance(0.6);
        let regeneration = [
            random.pick(&[0.3, 0.6, 0.8, 0.9, 1.0]),
            random.between(0.4, 1.0) * force,
            random.between(0.6, 1.3) * power,
        ];
        let (friction, deceleration) = match random.pick(&[0, 1, 2, 3]) {
            0 => (brake * mass, f64::INFINITY),
            1 => (f64::INFINITY, brake),
            2 if regenerates => (0.0, f64::INFINITY),
            _ => (1.2 * brake * mass, brake),
        };
        Self {
            mass,
            factor: random.between(1.0, 1.12),
            length: if random.chance(0.7) { length } else { 0.0 },
            top_speed,
            force,
            power,
            friction,
            acceleration: if random.chance(0.4) {
                random.between(0.6, 1.1) * pull
            } else {
                f64::INFINITY
            },
            deceleration,
            davis: [davis[0], if random.chance(0.8) { davis[1] } else { 0.0 }, davis[2]],
            efficiency: random.pick(&[0.75, 0.87, 1.0]),
            regeneration: if regenerates { regeneration } else { [0.0; 3] },
        }
    }

    pub fn toml(&self) -> String {
        let [a, b, c] = self.davis;
        let mut text = format!(
            "resistance = {{ a_kn = {a}, b_kn_per_kmh = {}, c_kn_per_kmh2 = {} }}\n",
            b / 3.6,
            c / 12.96
        );
        let keys = [
            ("mass_t", self.mass),
            ("rotating_mass_factor", self.factor),
            ("length_m", self.length),
            ("max_speed_kmh", self.top_speed * 3.6),
            ("max_traction_kn", self.force),
            ("max_power_kw", self.power),
            ("friction_brake_kn", self.friction),
            ("max_acceleration_ms2", self.acceleration),
            ("max_deceleration_ms2", self.deceleration),
            ("traction_efficiency", self.efficiency),
        ];
        for (key, value) in keys.into_iter().filter(|own| own.1.is_finite()) {
            writeln!(text, "{key} = {value}").unwrap();
        }
        if let [efficiency @ 0.01..=1.0, force, power] = self.regeneration {
            writeln!(
                text,
                "regeneration = {{ efficiency = {efficiency}, max_force_kn = {force}, max_power_kw = {power} }}"
            )
            .unwrap();
        }
        text
    }
}

type Table = Vec<(f64, f64)>;

#[derive(Debug)]
pub struct Case {
    pub stock: Stock,
    pub stops: Vec<f64>,
    limits: Table,
    gradients: Table,
    radii: Table,
    pub supplement: f64,
}

/// Rows about `spacing` apart, of which some are down to 0.1 m long.
fn table(random: &mut Random, length: f64, spacing: f64, mut value: impl FnMut(&mut Random) -> f64) -> Table {
    let (mut rows, mut at) = (Vec::new(), 0.0);
    while at < length {
        rows.push((at, value(random)));
        let step = if random.chance(0.08) {
            random.scale(0.1, 10.0)
        } else {
            spacing * random.scale(0.2, 3.0)
        };
        at = ((at + step) * 10.0).ceil() / 10.0;
    }
    rows
}

fn index(table: &Table, at: f64) -> usize {
    table.partition_point(|row| row.0 <= at).saturating_sub(1)
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let random = &mut Random(seed);
        let stock = Stock::new(random);
        let length = random.scale(100.0, 300_000.0).round();
        let mut stops = vec![0.0, length];
        if length > 2000.0 && random.chance(0.25) {
            stops.splice(
                1..1,
                [random.between(0.2, 0.45), random.between(0.55, 0.8)].map(|share| (share * length).round()),
            );
        }
        // Mostly within what the train can climb, so that most cases have a solution.
        let climbs = 75.0 * stock.force / stock.mass;
        let steepest = random.pick(&[0.0, 5.0, 12.0, 25.0, 40.0, 40.0]);
        let steepest = if random.chance(0.85) {
            climbs.min(steepest)
        } else {
            steepest
        };
        let drift = random.pick(&[0.0, 0.0, 0.0, -0.6, 0.6]);
        let spacing = (length / 400.0).max(random.scale(100.0, 2500.0));
        let gradient = |random: &mut Random| {
            (10.0 * steepest * (drift + random.between(-1.0, 1.0)).clamp(-1.0, 1.0)).round() / 10.0
        };
        let limit = |random: &mut Random| (stock.top_speed * 0.72 * random.between(0.25, 1.2)).round() * 5.0;
        let radius = |random: &mut Random| {
            if random.chance(0.5) {
                0.0
            } else {
                random.scale(150.0, 5000.0).round()
            }
        };
        let supplement = match random.unit() {
            ..0.05 => 0.0,
            ..0.1 => 0.01,
            ..0.15 => 300.0,
            ..0.55 => random.between(2.0, 30.0),
            _ => random.scale(0.01, 300.0),
        };
        Self {
            limits: table(random, length, 4.0 * spacing, limit),
            gradients: table(random, length, spacing, gradient),
            radii: if random.chance(0.4) {
                table(random, length, 2.0 * spacing, radius)
            } else {
                vec![(0.0, 0.0)]
            },
            stock,
            stops,
            supplement,
        }
    }

    pub fn line_toml(&self) -> String {
        let rows = |table: &Table, key: &str| {
            table
                .iter()
                .map(|row| format!("{{ from_km = {}, {key} = {} }},\n", row.0 / 1e3, row.1))
                .collect::<String>()
        };
        let stops: String = self
            .stops
            .iter()
            .enumerate()
            .map(|(id, at)| format!("{{ id = \"{id}\", km = {} }},", at / 1e3))
            .collect();
        let tables = [
            rows(&self.limits, "kmh"),
            rows(&self.gradients, "permille"),
            rows(&self.radii, "radius_m"),
        ];
        format!(
            "stations = [{stops}]\n[line]\nspeed_limits = [\n{}]\ngradients = [\n{}]\ncurves = [\n{}]\n",
            tables[0], tables[1], tables[2]
        )
    }

    pub fn solve(&self, options: &Options) -> Result<Plan, Error> {
        let (route, vehicle) = (Route::parse(&self.line_toml())?, Vehicle::parse(&self.stock.toml())?);
        railglide::profile_run(
            &route,
            &vehicle,
            &RunRequest::new(Goal::Supplement(self.supplement)),
            options,
        )
    }

    /// The force of gradient and curve, in kN.
    fn pull(&self, at: f64) -> f64 {
        let curve = match self.radii[index(&self.radii, at)].1 {
            0.0 => 0.0,
            radius @ 300.0.. => 6.3 / (radius - 55.0),
            radius => 4.91 / (radius - 30.0),
        };
        self.stock.mass * (9.81e-3 * self.gradients[index(&self.gradients, at)].1 + curve)
    }

    /// Whether there is a place where the train cannot start, or cannot be held, within its limits.
    pub fn has_obstacle(&self) -> bool {
        let stock = &self.stock;
        let mut pulls = self
            .gradients
            .iter()
            .chain(&self.radii)
            .map(|row| self.pull(row.0) + stock.davis[0]);
        pulls.any(|pull| {
            pull > stock.force
                || -pull > stock.friction + stock.regeneration[1].min(stock.regeneration[2] / stock.top_speed)
        })
    }

    /// Works out forces, time and energy afresh from position and speed, and says what is wrong.
    pub fn fault(&self, plan: &Plan) -> Option<String> {
        let (stock, summary, points) = (&self.stock, plan.summary(), plan.profile("train").unwrap());
        let (inertia, [returned, regen_force, regen_power]) = (stock.mass * stock.factor, stock.regeneration);
        let resistance = |v: f64| stock.davis[0] + v * (stock.davis[1] + v * stock.davis[2]);
        let (mut traction, mut regenerated, mut time) = (0.0, 0.0, 0.0);
        for pair in points.windows(2).filter(|pair| pair[0].regime != Regime::Stop) {
            let (step, [v0, v1]) = (
                pair[1].distance_m - pair[0].distance_m,
                [0, 1].map(|end| pair[end].speed_kmh / 3.6),
            );
            let (middle, slow) = (pair[0].distance_m + step / 2.0, v0.min(v1).max(1e-9));
            let under = &self.limits[index(&self.limits, middle - stock.length)..=index(&self.limits, middle)];
            let limit = under.iter().fold(stock.top_speed, |least, row| least.min(row.1 / 3.6));
            let gain = (v1 * v1 - v0 * v0) / 2.0;
            let work = inertia * gain + (resistance(v0).midpoint(resistance(v1)) + self.pull(middle)) * step;
            let slack = 1e-3 * step + 1e-3;
            let faults = [
                (
                    step > 25.0 || pair[1].time_s - pair[0].time_s > 2.0 || step < 0.0,
                    "rows are too far apart",
                ),
                (step > 2e-3 && v0.max(v1) > limit + 1e-3, "over the limit"),
                (
                    work > stock.force.min(stock.power / slow) * step + inertia * slack,
                    "too much traction",
                ),
                (
                    -work > (stock.friction + regen_force.min(regen_power / slow)) * step + inertia * slack,
                    "too much braking",
                ),
                (
                    gain > stock.acceleration * step + slack || -gain > stock.deceleration * step + slack,
                    "past an acceleration limit",
                ),
            ];
            if let Some((_, fault)) = faults.iter().find(|own| own.0) {
                return Some(format!("{fault} at {middle:.1} m"));
            }
            traction += work.max(0.0);
            regenerated += (-work).clamp(0.0, regen_force.min(regen_power / v0.midpoint(v1)) * step);
            time += step / v0.midpoint(v1);
        }
        let legs = &summary.trains[0].legs;
        let asked = legs.iter().map(|leg| leg.minimum_time_s).sum::<f64>() * (1.0 + self.supplement / 100.0);
        let energy = (traction / stock.efficiency - regenerated * returned) / 3600.0;
        let stands = |at: &f64| {
            points
                .iter()
                .any(|point: &ProfilePoint| (point.distance_m - at).abs() < 1e-3 && point.speed_kmh == 0.0)
        };
        let faults = [
            (!self.stops.iter().all(stands), "misses a stop".to_owned()),
            (
                (summary.trains[0].running_time_s - asked).abs() > 0.01,
                format!("takes {} s, not {asked}", summary.trains[0].running_time_s),
            ),
            (
                (time - asked).abs() > 0.05 + 2e-5 * asked,
                format!("its speeds give {time} s, not {asked}"),
            ),
            (
                (energy - summary.energy_kwh).abs() > 1e-3 * (traction + regenerated) / 3600.0 + 2e-6 * stock.mass,
                format!("needs {energy} kWh, not {}", summary.energy_kwh),
            ),
        ];
        faults.into_iter().find(|own| own.0).map(|own| own.1)
    }
}
