//! Trains that share one track, which holds one at a time: as a scenario, and as a DISPLIB problem.

use serde_json::json;

use crate::lines::{HALTS, at, delay, line, through};

/// In minutes: when a train is ready, how long it holds the track, and when it is due off it.
#[derive(Clone, Copy)]
pub struct Visit {
    pub id: &'static str,
    pub ready: u32,
    pub holds: u32,
    pub due: u32,
}

const fn visit(id: &'static str, ready: u32, holds: u32, due: u32) -> Visit {
    Visit { id, ready, holds, due }
}

pub const FOUR_TRAINS: [Visit; 4] = [
    visit("A", 7, 1, 1),
    visit("B", 5, 4, 5),
    visit("C", 6, 3, 8),
    visit("D", 10, 2, 11),
];
/// They are all ready and due together.
pub const THREE_TRAINS: [Visit; 3] = [visit("A", 10, 4, 14), visit("B", 10, 4, 14), visit("C", 10, 4, 14)];

/// The track is one block of 900 m. `rules` has further keys, each with a comma before it.
pub fn scenario(visits: &[Visit], rules: &str) -> String {
    let rules = format!(
        "rules = {{ separation = 'blocking', blocking = {{ setup_s = 0, sight_s = 0, release_s = 0 }}{rules} }}"
    );
    let mut text = line(&rules, 1, &HALTS);
    let vehicle = text[text.find("[vehicles.plain]").unwrap()..].to_owned();
    for visit in visits {
        let [ready, holds, due] = [visit.ready, visit.holds, visit.due].map(|minutes| f64::from(60 * minutes));
        // At 1 m/s² both ways, a top speed of v takes 900 / v + v seconds.
        let kmh = 3.6 * (holds - (holds * holds - 3600.0).sqrt()) / 2.0;
        text += &vehicle.replace("plain", visit.id).replace("108", &kmh.to_string());
        text += &through(
            visit.id,
            &format!("vehicle = '{0}'\noperator = '{0}'", visit.id),
            at("X", due - holds),
            at("Y", due),
        );
        if ready > due - holds {
            text += &delay(visit.id, "X", ready - (due - holds));
        }
    }
    text
}

/// Each second late costs 1.
pub fn displib(visits: &[Visit]) -> String {
    let train = |visit: &Visit| {
        json!([
            { "start_lb": 60 * visit.ready, "min_duration": 60 * visit.holds, "resources": [{ "resource": "track" }], "successors": [1] },
            { "successors": [] },
        ])
    };
    let late = |(train, visit): (usize, &Visit)| json!({ "type": "op_delay", "train": train, "operation": 1, "threshold": 60 * visit.due, "coeff": 1 });
    let trains: Vec<_> = visits.iter().map(train).collect();
    let objective: Vec<_> = visits.iter().enumerate().map(late).collect();
    json!({ "trains": trains, "objective": objective }).to_string()
}

/// The ids of a plan's trains, in the order in which they arrive.
pub fn order(plan: &railglide::Plan) -> String {
    let mut arrivals = plan.timetable();
    arrivals.retain(|row| row.station == "Y");
    arrivals.sort_by(|a, b| a.arrival_s.partial_cmp(&b.arrival_s).unwrap());
    arrivals.into_iter().map(|row| row.train).collect()
}
