//! Seeded random lines and vehicles, and a check of a run on them that shares no code with the library.

mod replay;
mod stock;

use railglide::{Error, Goal, Options, Plan, Route, RunRequest, Vehicle};

use crate::random::Random;
use stock::Stock;

/// A value that holds from a position, in metres, until the next step.
#[derive(Debug)]
struct Step {
    from: f64,
    value: f64,
}

#[derive(Debug)]
struct Steps(Vec<Step>);

impl Steps {
    /// Steps about `spacing` apart, of which some are as short as 0.1 m.
    fn new(random: &mut Random, length: f64, spacing: f64, mut value: impl FnMut(&mut Random) -> f64) -> Self {
        let mut steps = Vec::new();
        let mut from = 0.0;
        while from < length {
            steps.push(Step {
                from,
                value: value(random),
            });
            let width = if random.chance(0.08) {
                random.scale(0.1, 10.0)
            } else {
                spacing * random.scale(0.2, 3.0)
            };
            from = ((from + width) * 10.0).ceil() / 10.0;
        }
        Self(steps)
    }

    fn index(&self, position: f64) -> usize {
        self.0.partition_point(|step| step.from <= position).saturating_sub(1)
    }

    fn at(&self, position: f64) -> f64 {
        self.0[self.index(position)].value
    }

    fn least_between(&self, from: f64, to: f64) -> f64 {
        self.0[self.index(from)..=self.index(to)]
            .iter()
            .map(|step| step.value)
            .fold(f64::INFINITY, f64::min)
    }

    fn starts(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|step| step.from)
    }

    fn toml_rows(&self, key: &str) -> String {
        let row = |step: &Step| format!("{{ from_km = {}, {key} = {} }},\n", step.from / 1e3, step.value);
        self.0.iter().map(row).collect()
    }
}

/// One vehicle on one line, with a running time supplement in percent.
#[derive(Debug)]
pub struct Case {
    pub stock: Stock,
    /// The positions of the stops, in metres.
    pub stops: Vec<f64>,
    limits_kmh: Steps,
    gradients_permille: Steps,
    /// A radius of 0 means straight track.
    radii: Steps,
    pub supplement: f64,
}

fn draw_stops(random: &mut Random, length: f64) -> Vec<f64> {
    let mut stops = vec![0.0];
    if length > 2000.0 && random.chance(0.25) {
        stops.push((random.between(0.2, 0.45) * length).round());
        stops.push((random.between(0.55, 0.8) * length).round());
    }
    stops.push(length);
    stops
}

/// The steepest gradient is mostly one that the train can climb, so that most cases have a solution.
fn draw_steepest(random: &mut Random, stock: &Stock) -> f64 {
    let climbable = 75.0 * stock.force / stock.mass;
    let steepest = random.pick(&[0.0, 5.0, 12.0, 25.0, 40.0, 40.0]);
    if random.chance(0.85) {
        climbable.min(steepest)
    } else {
        steepest
    }
}

fn draw_supplement(random: &mut Random) -> f64 {
    match random.unit() {
        ..0.05 => 0.0,
        ..0.1 => 0.01,
        ..0.15 => 300.0,
        ..0.55 => random.between(2.0, 30.0),
        _ => random.scale(0.01, 300.0),
    }
}

fn draw_radius(random: &mut Random) -> f64 {
    if random.chance(0.5) {
        0.0
    } else {
        random.scale(150.0, 5000.0).round()
    }
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let random = &mut Random::new(seed);
        let stock = Stock::new(random);
        let length = random.scale(100.0, 300_000.0).round();
        let stops = draw_stops(random, length);
        let steepest = draw_steepest(random, &stock);
        let drift = random.pick(&[0.0, 0.0, 0.0, -0.6, 0.6]);
        let spacing = (length / 400.0).max(random.scale(100.0, 2500.0));
        let supplement = draw_supplement(random);
        let limits_kmh = Steps::new(random, length, 4.0 * spacing, |random| {
            (stock.top_speed * 0.72 * random.between(0.25, 1.2)).round() * 5.0
        });
        let gradients_permille = Steps::new(random, length, spacing, |random| {
            (10.0 * steepest * (drift + random.between(-1.0, 1.0)).clamp(-1.0, 1.0)).round() / 10.0
        });
        let radii = if random.chance(0.4) {
            Steps::new(random, length, 2.0 * spacing, draw_radius)
        } else {
            Steps(vec![Step { from: 0.0, value: 0.0 }])
        };
        Self {
            stock,
            stops,
            limits_kmh,
            gradients_permille,
            radii,
            supplement,
        }
    }

    pub fn line_toml(&self) -> String {
        let stations: String = self
            .stops
            .iter()
            .enumerate()
            .map(|(id, position)| format!("{{ id = \"{id}\", km = {} }},", position / 1e3))
            .collect();
        format!(
            "stations = [{stations}]\n[line]\nspeed_limits = [\n{}]\ngradients = [\n{}]\ncurves = [\n{}]\n",
            self.limits_kmh.toml_rows("kmh"),
            self.gradients_permille.toml_rows("permille"),
            self.radii.toml_rows("radius_m")
        )
    }

    pub fn solve(&self, options: &Options) -> Result<Plan, Error> {
        let route = Route::parse(&self.line_toml())?;
        let vehicle = Vehicle::parse(&self.stock.toml())?;
        let request = RunRequest::new(Goal::Supplement(self.supplement));
        railglide::profile_run(&route, &vehicle, &request, options)
    }

    /// The force of gradient and curve, in kN. The curve's is by Röckl's formula.
    fn line_resistance(&self, position: f64) -> f64 {
        let curve = match self.radii.at(position) {
            0.0 => 0.0,
            radius @ 300.0.. => 6.3 / (radius - 55.0),
            radius => 4.91 / (radius - 30.0),
        };
        self.stock.mass * (9.81e-3 * self.gradients_permille.at(position) + curve)
    }

    /// Whether there is a place where the train cannot start, or cannot be held, within its limits.
    pub fn has_obstacle(&self) -> bool {
        let stock = &self.stock;
        let braking = stock.brakes.friction + stock.regeneration.force_at(stock.top_speed);
        self.gradients_permille
            .starts()
            .chain(self.radii.starts())
            .map(|position| self.line_resistance(position) + stock.resistance.constant)
            .any(|resistance| resistance > stock.force || -resistance > braking)
    }
}
