//! The vehicles and trains of a random railway. The trains run close together, and some are in conflict.

use railglide::{Options, Scenario};

use crate::lines::{Call, delay, stop, train};
use crate::random::Random;
use crate::support::profiled;

/// All times are multiples of this, so that they suit every `departure_step_s` that is drawn.
const GRID: f64 = 30.0;

pub fn on_grid(time: f64) -> f64 {
    GRID * (time / GRID).ceil()
}

/// A scenario up to its trains.
pub struct Railway {
    pub text: String,
    /// Every leg can be driven in these seconds, which shows its least time.
    pub ample_time: f64,
}

/// A stop, with the running time that leads to it.
struct PlannedStop {
    station: &'static str,
    running_time: f64,
    dwell: f64,
}

/// A train whose time of departure is still open.
pub struct Service {
    pub id: String,
    vehicle: &'static str,
    stops: Vec<PlannedStop>,
}

impl Service {
    /// A train with these stops, and a supplement on each leg that is drawn from `supplements`.
    pub fn new(
        random: &mut Random,
        railway: &Railway,
        id: String,
        vehicle: &'static str,
        stations: &[&'static str],
        supplements: &[f64],
    ) -> Self {
        let stops = stations
            .iter()
            .map(|station| PlannedStop {
                station,
                running_time: railway.ample_time,
                dwell: GRID,
            })
            .collect();
        let mut service = Self { id, vehicle, stops };
        let alone = profiled(&(railway.text.replace("period_s = 3600\n", "") + &service.toml(0.0))).summary();
        for (stop, leg) in service.stops[1..].iter_mut().zip(&alone.trains[0].legs) {
            stop.running_time = on_grid(leg.minimum_time_s * (1.0 + random.pick(supplements)));
            stop.dwell = random.pick(&[30.0, 60.0, 180.0, 300.0]);
        }
        service
    }

    pub fn toml(&self, start: f64) -> String {
        let mut calls: Vec<Call> = vec![stop(self.stops[0].station, start, start)];
        let mut departure = start;
        for (index, planned) in self.stops.iter().enumerate().skip(1) {
            let arrival = departure + planned.running_time;
            let is_last = index == self.stops.len() - 1;
            departure = if is_last { arrival } else { arrival + planned.dwell };
            calls.push(stop(planned.station, arrival, departure));
        }
        train(&self.id, &format!("vehicle = '{}'", self.vehicle), &calls)
    }

    pub fn delay(&self, random: &mut Random) -> String {
        let stop = &self.stops[random.below(self.stops.len() - 1)];
        delay(&self.id, stop.station, random.pick(&[60.0, 180.0, 420.0, 900.0]))
    }
}

/// Puts a train off from `start` until `check` finds no conflict with the trains so far, so that it ends up close to
/// one.
fn first_free_start(scenario: &str, service: &Service, mut start: f64) -> Option<f64> {
    for _ in 0..12 {
        let with_train = Scenario::parse(&format!("{scenario}{}", service.toml(start))).unwrap();
        let findings = railglide::check(&with_train, &Options::default()).unwrap();
        if findings.is_clean() {
            return Some(start);
        }
        start += on_grid(
            findings
                .conflicts
                .iter()
                .map(|conflict| conflict.short_s)
                .fold(60.0, f64::max),
        );
    }
    None
}

/// Three or four trains and their delays. `draw` gives the service of each number, from 1.
pub fn timetable(random: &mut Random, railway: &Railway, draw: impl Fn(&mut Random, usize) -> Service) -> String {
    let mut free_of_conflicts = railway.text.clone();
    let mut trains = String::new();
    let mut delays = String::new();
    for number in 1..=random.pick(&[3, 3, 4]) {
        let service = draw(random, number);
        let wish = if number == 1 {
            0.0
        } else {
            on_grid(random.between(-420.0, 300.0))
        };
        let Some(start) = first_free_start(&free_of_conflicts, &service, wish) else {
            continue;
        };
        free_of_conflicts += &service.toml(start);
        // A train that is moved back may be in conflict again.
        trains += &service.toml(start - random.pick(&[0.0, 0.0, 0.0, GRID]));
        if number == 1 || random.chance(0.3) {
            delays += &service.delay(random);
        }
    }
    trains + &delays
}

/// A `unit`, and a `freight` that has one of some lengths.
pub fn vehicles(random: &mut Random, freight_lengths: &[u32]) -> String {
    let light = random.between(90.0, 320.0).round();
    let unit_length = random.pick(&[40, 75, 160]);
    let regeneration = random.pick(&["", "regeneration = { efficiency = 0.7, max_force_kn = 80 }\n"]);
    let heavy = random.between(600.0, 1400.0).round();
    let freight_length = random.pick(freight_lengths);
    format!(
        "[vehicles.unit]\nmass_t = {light}\nlength_m = {unit_length}\nmax_speed_kmh = 140\nmax_traction_kn = {light}\n\
        max_power_kw = {}\nmax_deceleration_ms2 = 0.8\n{regeneration}\
        resistance = {{ a_kn = 2.5, b_kn_per_kmh = 0.012, c_kn_per_kmh2 = 0.0006 }}\n\
        [vehicles.freight]\nmass_t = {heavy}\nlength_m = {freight_length}\nmax_speed_kmh = 100\n\
        max_traction_kn = {:.0}\nmax_power_kw = {}\nfriction_brake_kn = {}\n\
        resistance = {{ a_kn = 14, b_kn_per_kmh = 0.03, c_kn_per_kmh2 = 0.0025 }}\n",
        11.0 * light,
        0.33 * heavy,
        4.0 * heavy,
        0.5 * heavy
    )
}
