//! The rules against hand calculations.
//!
//! The line has stations at km 0, 10 and 20, each 400 m long. Trains are 100 m long, and are timed at an even 10 m/s.
//! So a train that leaves A is out of the station after 20 s, comes to B after 980 s and has its tail in there 10 s
//! later.

mod separations;
mod violations;

use crate::model::{Scenario, clock};

/// `rules` and `line` are the keys of those two tables.
fn scenario(rules: &str, line: &str, rest: &[String]) -> Scenario {
    let text = format!(
        r#"
        format = 1
        stations = [
            {{ id = "A", km = 0, from_km = -0.2, to_km = 0.2, tracks = 2 }},
            {{ id = "B", km = 10, from_km = 9.8, to_km = 10.2, tracks = 2 }},
            {{ id = "C", km = 20, from_km = 19.8, to_km = 20.2, tracks = 2 }},
        ]
        [vehicles.unit]
        mass_t = 100
        length_m = 100
        max_speed_kmh = 120
        max_traction_kn = 120
        max_deceleration_ms2 = 0.8
        resistance = {{ a_kn = 2, b_kn_per_kmh = 0.01, c_kn_per_kmh2 = 0.0005 }}
        [rules]
        {rules}
        [line]
        {line}
        {}"#,
        rest.join("\n")
    );
    Scenario::parse(&text).unwrap()
}

/// A train that keeps to one track number, with a dwell of 60 s at each station on its way.
fn train(id: &str, stations: &str, departure: f64, track: u8) -> String {
    let mut calls = Vec::new();
    for (index, station) in stations.chars().enumerate() {
        let leaves = 36_000.0 + departure + 1060.0 * index as f64;
        let [arrival, departure] = [leaves - 60.0, leaves].map(|time| clock(time, 3));
        calls.push(format!(
            r#"{{ station = "{station}", arrival = "{arrival}", departure = "{departure}", track = "{track}" }}"#
        ));
    }
    format!("[[trains]]\nid = \"{id}\"\ncalls = [{}]", calls.join(", "))
}
