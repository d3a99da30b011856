//! The trains and disruptions of a random corridor. The trains run close together, and some are in conflict.

use railglide::{Options, Scenario};

use super::railway::{Layout, Railway};
use crate::lines::{Call, EIGHT, delay, during, stop, train};
use crate::random::Random;
use crate::support::{arrival, profiled};

/// All times are multiples of this, so that they suit every `departure_step_s` that is drawn.
const GRID: f64 = 30.0;

fn on_grid(time: f64) -> f64 {
    GRID * (time / GRID).ceil()
}

/// A stop, with the running time that leads to it.
struct PlannedStop {
    station: &'static str,
    running_time: f64,
    dwell: f64,
}

/// A train whose time of departure is still open.
struct Service {
    id: String,
    vehicle: &'static str,
    stops: Vec<PlannedStop>,
}

impl Service {
    /// A train with these stops, and a supplement on each leg that is drawn from `supplements`.
    fn new(
        random: &mut Random,
        railway: &Railway,
        id: String,
        vehicle: &'static str,
        stations: &[&'static str],
        supplements: &[f64],
    ) -> Self {
        // Every leg can be driven in these ten minutes for each station of the line, which shows its least time.
        let ample_time = 600.0 * railway.sites.len() as f64;
        let stops = stations
            .iter()
            .map(|station| PlannedStop {
                station,
                running_time: ample_time,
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

    fn toml(&self, start: f64) -> String {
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

    fn delay(&self, random: &mut Random) -> String {
        let stop = &self.stops[random.below(self.stops.len() - 1)];
        delay(&self.id, stop.station, random.pick(&[60.0, 180.0, 420.0, 900.0]))
    }
}

/// Two freights that would be in the loop at about the same time, and have no stop there.
fn crossing_freights(random: &mut Random, railway: &Railway) -> String {
    let supplements = [0.4, 0.6, 0.8];
    let east = Service::new(random, railway, "East".into(), "freight", &["A", "C"], &supplements);
    let west = Service::new(random, railway, "West".into(), "freight", &["C", "A"], &supplements);
    let time_to_loop = |service: &Service| {
        let alone = profiled(&(railway.text.clone() + &service.toml(0.0)));
        arrival(&alone, &service.id, "B") - EIGHT
    };
    let west_start = on_grid(time_to_loop(&east) - time_to_loop(&west) + random.between(-60.0, 30.0));
    east.toml(0.0) + &west.toml(west_start) + &east.delay(random)
}

fn mixed_service(random: &mut Random, railway: &Railway, number: usize) -> Service {
    // Every corridor has a freight, and its first train is the one that the others run up against.
    let vehicle = if number == 1 || random.chance(0.25) {
        "freight"
    } else {
        "unit"
    };
    let stop_chance = random.pick(&[0.4, 1.0]);
    let last = railway.sites.len() - 1;
    let mut stations = Vec::new();
    for (index, site) in railway.sites.iter().enumerate() {
        if index == 0 || index == last || random.chance(stop_chance) {
            stations.push(site.id);
        }
    }
    if random.chance(0.5) {
        stations.reverse();
    }
    Service::new(
        random,
        railway,
        format!("{vehicle}-{number}"),
        vehicle,
        &stations,
        &[0.08, 0.15, 0.3, 0.6],
    )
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

fn mixed_trains(random: &mut Random, railway: &Railway) -> String {
    let mut free_of_conflicts = railway.text.clone();
    let mut trains = String::new();
    let mut delays = String::new();
    for number in 1..=random.pick(&[3, 3, 4]) {
        let service = mixed_service(random, railway, number);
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

/// Perhaps a closure, a possession and a temporary restriction, each between two neighbouring stations.
fn works(random: &mut Random, railway: &Railway) -> String {
    let mut text = String::new();
    let mut perhaps = |kind: &str, keys: &str, duration: f64| {
        if random.chance(0.3) {
            let stretch = random.below(railway.sites.len() - 1);
            let from_km = railway.sites[stretch].km + 1.0;
            let to_km = railway.sites[stretch + 1].km - 1.0;
            let start = on_grid(random.between(0.0, 900.0));
            text += &during(
                kind,
                &format!("{keys}, from_km = {from_km}, to_km = {to_km}"),
                start,
                start + duration,
            );
        }
    };
    perhaps("closures", "id = 'Works'", 600.0);
    perhaps("possessions", "id = 'Tamping', duration_s = 420", 1500.0);
    perhaps("temporary_restrictions", "kmh = 40", 900.0);
    text
}

pub struct Corridor {
    pub text: String,
    pub is_periodic: bool,
}

/// Every fourth seed gives a short loop. The others take the three separations in turn.
pub fn corridor(seed: u64) -> Corridor {
    let random = &mut Random::new(seed);
    let layout = if seed % 4 == 3 {
        Layout::ShortLoop
    } else {
        Layout::Mixed
    };
    let separation = ["headways", "blocking", "both", "headways"][seed as usize % 4];
    let railway = Railway::new(random, layout, separation);
    let mut text = railway.text.clone();
    text += &match layout {
        Layout::Mixed => mixed_trains(random, &railway),
        Layout::ShortLoop => crossing_freights(random, &railway),
    };
    // Works happen once, so a periodic timetable can have none.
    if !railway.is_periodic {
        text += &works(random, &railway);
    }
    Corridor {
        text,
        is_periodic: railway.is_periodic,
    }
}
