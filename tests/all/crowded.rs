//! `dispatch` on seeded lines with more trains than they can take, checked from the profiles alone.

use railglide::{DispatchRequest, Plan, Scenario};

use crate::lines::{Call, Dispatched, Station, delay, dispatched, line, passing, station, stop, train};
use crate::random::Random;
use crate::support::{edited, on_threads};

const NAMES: [&str; 5] = ["A", "B", "C", "D", "E"];
const STATION_KMS: [f64; 5] = [0.0, 4.0, 8.0, 12.0, 16.0];
const HEADWAY: f64 = 60.0;
const OPPOSING_HEADWAY: f64 = 15.0;
/// The seconds by which a headway may seem short, because times are rounded.
const ROUNDING: f64 = 0.03;

/// A fast or a stopping train, which may be late.
fn random_train(random: &mut Random, id: &str) -> String {
    let start = random.between(0.0, 2400.0);
    let is_up = random.chance(0.5);
    let stations_per_leg = random.pick(&[1, 1, 4]);
    let call = |place: usize| {
        let arrival = start + 200.0 * place as f64;
        stop(NAMES[if is_up { place } else { 4 - place }], arrival, arrival + 20.0)
    };
    let calls: Vec<Call> = (0..5).step_by(stations_per_leg).map(call).collect();
    train(id, "", &calls) + &delay(id, calls[0].station, random.pick(&[0.0, 300.0]))
}

/// Six trains thrown onto a single-track line at random.
fn crowded(seed: u64) -> String {
    let random = &mut Random::new(seed);
    let stations: Vec<Station> = NAMES
        .into_iter()
        .zip(STATION_KMS)
        .map(|(name, km)| station(name, km, random.pick(&[1, 2, 2, 3])))
        .collect();
    let rules = format!("rules = {{ headway_s = {HEADWAY}, opposing_headway_s = {OPPOSING_HEADWAY} }}");
    let mut text = edited(
        &line(&rules, 1, &stations),
        "a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0",
        "a_kn = 2, b_kn_per_kmh = 0.01, c_kn_per_kmh2 = 0.0005",
    );
    for id in 0..6 {
        text += &random_train(random, &id.to_string());
    }
    text
}

/// When a train's front is on a piece of the line.
struct Presence {
    enter: f64,
    leave: f64,
}

impl Presence {
    fn new(plan: &Plan, train: &str, from_km: f64, to_km: f64) -> Self {
        let at_from = passing(plan, train, from_km).time;
        let at_to = passing(plan, train, to_km).time;
        Self {
            enter: at_from.min(at_to),
            leave: at_from.max(at_to),
        }
    }

    /// The time from when the earlier train leaves until the later one enters.
    fn gap(&self, other: &Self) -> f64 {
        (self.enter - other.leave).max(other.enter - self.leave)
    }

    /// The time by which this train follows the other at the end where they are closer.
    fn headway_behind(&self, other: &Self) -> f64 {
        (self.enter - other.enter).min(self.leave - other.leave)
    }
}

fn assert_apart(plan: &Plan, first: &str, second: &str) {
    let is_up = |train: &str| passing(plan, train, 1.0).time < passing(plan, train, 15.0).time;
    let are_opposed = is_up(first) != is_up(second);
    for km in &STATION_KMS[..4] {
        let [one, other] = [first, second].map(|train| Presence::new(plan, train, km + 0.3, km + 3.7));
        let spare = if are_opposed {
            one.gap(&other) - OPPOSING_HEADWAY
        } else {
            one.headway_behind(&other).max(other.headway_behind(&one)) - HEADWAY
        };
        assert!(spare > -ROUNDING, "{first} and {second} after km {km}");
    }
    let timetable = plan.timetable();
    for km in STATION_KMS {
        let track = |train: &str| {
            &timetable
                .iter()
                .find(|row| row.train == train && row.km == km)
                .unwrap()
                .track
        };
        if track(first) == track(second) {
            let [one, other] = [first, second].map(|train| Presence::new(plan, train, km - 0.3, km + 0.3));
            let least_gap = if are_opposed { OPPOSING_HEADWAY } else { 0.0 };
            assert!(
                one.gap(&other) > least_gap - ROUNDING,
                "{first} and {second} at km {km}"
            );
        }
    }
}

fn assert_valid(plan: &Plan) {
    let trains = plan.summary().trains;
    for (index, first) in trains.iter().enumerate() {
        for second in &trains[index + 1..] {
            assert_apart(plan, &first.id, &second.id);
        }
    }
    for row in plan.timetable() {
        if let Some(departure) = row.departure_s
            && let Some(planned) = row.planned_departure_s
        {
            assert!(departure > planned - 0.02, "{row:?} leaves early");
        }
    }
}

#[test]
fn crowded_lines_get_valid_plans_that_beat_the_rules_on_any_number_of_threads() {
    let request = DispatchRequest::default();
    for seed in 0..6 {
        let text = crowded(seed);
        let Dispatched { plan, summary } = dispatched(&text, &request);
        assert_valid(&plan);
        assert!(plan.summary().gap.unwrap() < 0.05, "seed {seed}");

        // First come first served backs out of deadlocks, so it always has a plan. The order of a timetable with
        // conflicts need not have one.
        let first_come = summary.first_come_first_served.unwrap();
        assert!(summary.plan.objective <= first_come.objective, "seed {seed}");
        if let Some(in_order) = summary.timetable_order {
            assert!(summary.plan.objective <= in_order.objective, "seed {seed}");
        }

        let on_one_thread = railglide::dispatch(&Scenario::parse(&text).unwrap(), &request, &on_threads(1)).unwrap();
        assert_eq!(on_one_thread.timetable(), plan.timetable(), "seed {seed}");
    }
}
