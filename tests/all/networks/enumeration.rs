//! On tiny networks, the plan is as good as the best of all routes and orders.

use railglide::{Options, Status};
use rayon::prelude::*;

use crate::lines::{clock, dispatched, linear};
use crate::random::Random;
use crate::support::{reordering, try_tune, tuned};

/// The stations A and B, each with so many tracks, on which trains stop 450 m from the nodes P and Q.
fn termini(tracks: usize) -> String {
    let mut text = String::new();
    for (station, node, at_m) in [("A", "P", 50), ("B", "Q", 450)] {
        let mut platforms = Vec::new();
        for track in 0..tracks {
            let link = format!("{station}{track}");
            let ends = if station == "A" {
                [link.as_str(), node]
            } else {
                [node, link.as_str()]
            };
            text += &link_between(&link, ends, "length_m = 500\none_train = true");
            platforms.push(format!("{{ id = '{track}', link = '{link}', at_m = {at_m} }}"));
        }
        text += &format!("[[stations]]\nid = '{station}'\ntracks = [{}]\n", platforms.join(", "));
        text += &format!("[[nodes]]\nid = '{node}'\nindependent = true\n");
    }
    text
}

fn link_between(id: &str, [from, to]: [&str; 2], keys: &str) -> String {
    format!("[[links]]\nid = '{id}'\nfrom = '{from}'\nto = '{to}'\n{keys}\n")
}

/// A run without a stop between A and B.
struct Trip {
    is_eastbound: bool,
    departure: f64,
    arrival: f64,
}

impl Trip {
    /// `between` has the calls on the way, each with its comma.
    fn toml(&self, id: usize, keys: &str, between: &str) -> String {
        let [from, to] = if self.is_eastbound { ["A", "B"] } else { ["B", "A"] };
        format!(
            "[[trains]]\nid = 'T{id}'\n{keys}\n\
             calls = [{{ station = '{from}', departure = {} }}, {between} {{ station = '{to}', arrival = {} }}]\n",
            clock(self.departure),
            clock(self.arrival)
        )
    }
}

const HEADWAY: f64 = 90.0;
const OPPOSING_HEADWAY: f64 = 20.0;

/// A train that has been given a line and a departure.
struct Sent {
    trip: usize,
    line: usize,
    departure: f64,
}

/// The least delay of the trips that are not `sent` yet, over all their orders and lines.
///
/// A train is at full speed from P to Q, for its line's `seconds`, and takes 30 s more at each end. So it loses nothing
/// by doing all its waiting before it departs.
fn least_delay(trips: &[Trip], seconds: [f64; 2], sent: &mut Vec<Sent>) -> f64 {
    let mut least = if sent.len() == trips.len() { 0.0 } else { f64::INFINITY };
    for (index, trip) in trips.iter().enumerate() {
        if sent.iter().any(|earlier| earlier.trip == index) {
            continue;
        }
        for line in 0..seconds.len() {
            let free_after = |earlier: &Sent| {
                let follows = trips[earlier.trip].is_eastbound == trip.is_eastbound;
                earlier.departure
                    + if follows {
                        HEADWAY
                    } else {
                        seconds[line] + OPPOSING_HEADWAY
                    }
            };
            let departure = sent
                .iter()
                .filter(|earlier| earlier.line == line)
                .map(free_after)
                .fold(trip.departure, f64::max);
            let delay = (departure + seconds[line] + 60.0 - trip.arrival).max(0.0);
            sent.push(Sent {
                trip: index,
                line,
                departure,
            });
            least = least.min(delay + least_delay(trips, seconds, sent));
            sent.pop();
        }
    }
    least
}

#[test]
fn dispatch_finds_the_least_delay_of_all_routes_and_orders() {
    (0..16).into_par_iter().for_each(|seed| {
        let random = &mut Random::new(seed);
        let seconds = [200.0, random.between(210.0, 380.0).round()];
        let draw = |_| {
            let departure = random.between(0.0, 300.0).round();
            let arrival = departure + random.between(260.0, 330.0).round();
            Trip {
                is_eastbound: random.below(2) == 0,
                departure,
                arrival,
            }
        };
        let trips: Vec<Trip> = (0..4).map(draw).collect();
        let mut text = format!(
            "format = 2\nrules = {{ headway_s = {HEADWAY}, opposing_headway_s = {OPPOSING_HEADWAY} }}
             [vehicles.plain]\nmass_t = 100\nmax_speed_kmh = 108\nmax_traction_kn = 100\nmax_deceleration_ms2 = 1
             resistance = {{ a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }}\n{}",
            termini(trips.len())
        );
        for (id, seconds) in ["short", "long"].into_iter().zip(seconds) {
            text += &link_between(id, ["P", "Q"], &format!("length_m = {}", 30.0 * seconds));
        }
        text.extend(trips.iter().enumerate().map(|(id, trip)| trip.toml(id, "", "")));

        let least = least_delay(&trips, seconds, &mut Vec::new());
        let summary = dispatched(&text, &linear()).plan.summary();
        assert!(
            (summary.objective.unwrap() - least).abs() < 0.1,
            "seed {seed}: {:?} for {least}",
            summary.objective
        );
        assert_eq!(summary.status, Status::Optimal, "seed {seed}");
    });
}

/// Single track from P to Q, over a hill or along a valley that has the loops M and N.
fn hill_and_valley(permille: f64) -> String {
    let mut text = "format = 2\nrules.opposing_headway_s = 10
        [vehicles.unit]\nmass_t = 150\nlength_m = 80\nmax_speed_kmh = 120\nmax_traction_kn = 160\nmax_power_kw = 2000
        max_deceleration_ms2 = 0.8\nresistance = { a_kn = 2, b_kn_per_kmh = 0.015, c_kn_per_kmh2 = 0.0006 }\n"
        .to_owned();
    text += &termini(2);
    let hill = format!(
        "length_m = 15000\ngradients = [{{ from_m = 0, permille = {permille} }}, {{ from_m = 7500, permille = -{permille} }}]"
    );
    text += &link_between("hill", ["P", "Q"], &hill);
    text += &link_between("west", ["P", "M1"], "length_m = 6000");
    text += &link_between("middle", ["M2", "N1"], "length_m = 2000");
    text += &link_between("east", ["N2", "Q"], "length_m = 5000");
    for station in ["M", "N"] {
        let mut tracks = Vec::new();
        for track in ["a", "b"] {
            let link = format!("{station}{track}");
            text += &link_between(
                &link,
                [&format!("{station}1"), &format!("{station}2")],
                "length_m = 800\none_train = true",
            );
            tracks.push(format!("{{ id = '{track}', link = '{link}', at_m = 400 }}"));
        }
        text += &format!("[[stations]]\nid = '{station}'\ntracks = [{}]\n", tracks.join(", "));
    }
    text
}

#[test]
fn tune_finds_the_least_energy_of_all_routes_and_orders() {
    (0..8).into_par_iter().for_each(|seed| {
        let random = &mut Random::new(seed);
        let railway = hill_and_valley(random.between(0.0, 9.0).round());
        let trips = [true, false].map(|is_eastbound| {
            let departure = random.between(0.0, 160.0).round();
            Trip {
                is_eastbound,
                departure,
                arrival: departure + random.between(1000.0, 1100.0).round(),
            }
        });
        let scenario = |links: [&str; 2], between: &str| {
            let keys = links.map(|link| {
                if link.is_empty() {
                    String::new()
                } else {
                    format!("via = ['{link}']")
                }
            });
            format!(
                "{railway}{}{}",
                trips[0].toml(0, &keys[0], between),
                trips[1].toml(1, &keys[1], between)
            )
        };
        // The trains are under way together, so they take different lines, or cross at one of the loops.
        let crossing_at = |station: &str| {
            scenario(
                ["middle"; 2],
                &format!("{{ station = '{station}', pass = {} }},", clock(600.0)),
            )
        };
        let choices = [
            scenario(["hill", "middle"], ""),
            scenario(["middle", "hill"], ""),
            crossing_at("M"),
            crossing_at("N"),
        ];
        let energy = |text: &String| try_tune(text, &Options::default()).unwrap().summary().energy_kwh;
        let least = choices.iter().map(energy).fold(f64::INFINITY, f64::min);

        let summary = tuned(&scenario([""; 2], ""), &reordering()).summary();
        assert!(
            (summary.energy_kwh / least - 1.0).abs() < 3e-4,
            "seed {seed}: {} for {least}",
            summary.energy_kwh
        );
        assert!(summary.lower_bound_kwh.unwrap() <= least * (1.0 + 1e-4), "seed {seed}");
    });
}
