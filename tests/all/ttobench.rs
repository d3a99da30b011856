//! TTOBench tracks, trains and journeys, as small invented files.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use railglide::{Goal, Journey, Options, Route, RunRequest, Scenario, Vehicle};
use serde_json::{Value, json};

use crate::cases::{INTERCITY, level_line};
use crate::support::{Desk, assert_contains, crossing_vehicle, example, infeasibility, run, tuned};

/// The units of a track file, and what a metre and a km/h are in them.
pub struct Units {
    length: &'static str,
    metre: f64,
    speed: &'static str,
    kmh: f64,
}

pub const METRES_AND_KMH: Units = Units {
    length: "m",
    metre: 1.0,
    speed: "km/h",
    kmh: 1.0,
};
const KM_AND_METRES_PER_SECOND: Units = Units {
    length: "km",
    metre: 1e-3,
    speed: "m/s",
    kmh: 1.0 / 3.6,
};

pub fn track(units: &Units) -> String {
    let Units {
        length,
        metre,
        speed,
        kmh,
    } = *units;
    json!({
        "metadata": { "id": "invented", "library version": "TTOBench v1.4" },
        "stops": { "unit": length, "values": [0.0, 4000.0 * metre, 9000.0 * metre] },
        "speed limits": {
            "units": { "position": length, "velocity": speed },
            "values": [[0.0, 108.0 * kmh], [5000.0 * metre, 90.0 * kmh]],
        },
        "gradients": {
            "units": { "position": length, "slope": "permil" },
            "values": [[0.0, 4.0], [2500.0 * metre, -6.0]],
        },
        "curvatures": {
            "units": { "position": length, "radius at start": length, "radius at end": length },
            "values": [[0.0, "infinity", "infinity"], [8000.0 * metre, "infinity", -500.0 * metre]],
        },
        "tunnels": {
            "units": { "position": length, "length": length, "cross section": "m^2" },
            "values": [[1000.0 * metre, 800.0 * metre, 40.0]],
        },
    })
    .to_string()
}

/// One train, either in SI units or in those that are usual on railways.
pub fn train(in_si: bool) -> String {
    let quantity = |usual_value: f64, usual_unit: &str, si_value: f64, si_unit: &str| {
        if in_si {
            json!({ "value": si_value, "unit": si_unit })
        } else {
            json!({ "value": usual_value, "unit": usual_unit })
        }
    };
    json!({
        "metadata": { "id": "invented", "library version": "TTOBench v1.4" },
        "mass": quantity(150.0, "t", 150e3, "kg"),
        "length": quantity(0.08, "km", 80.0, "m"),
        "rho": quantity(8.0, "%", 0.08, "-"),
        "max speed": quantity(144.0, "km/h", 40.0, "m/s"),
        "max traction power": quantity(2.0, "MW", 2e6, "W"),
        "max reg braking power": quantity(1800.0, "kW", 1.8e6, "W"),
        "max traction force": quantity(150.0, "kN", 150e3, "N"),
        "max reg braking force": quantity(110.0, "kN", 110e3, "N"),
        "rolling resistance r0": quantity(2.0, "kN", 2000.0, "N"),
        "rolling resistance r1": quantity(0.01, "kN/(km/h)", 36.0, "N/(m/s)"),
        "rolling resistance r2": quantity(0.0005, "kN/(km/h)^2", 6.48, "N/(m/s)^2"),
        "efficiency traction": quantity(90.0, "%", 0.9, "-"),
        "efficiency reg brake": quantity(70.0, "%", 0.7, "-"),
        "tunnel resistance": { "units": { "cross section": "m^2", "coefficient": "kg/m" }, "values": [[40, 5.0]] },
        "ETCS braking data": {},
    })
    .to_string()
}

/// A journey whose rows are a position, the earliest and latest time, and the least and greatest speed.
fn journey(rows: Value) -> Goal {
    let units = json!({
        "position": "m",
        "lower time constraint": "s",
        "upper time constraint": "s",
        "lower speed constraint": "km/h",
        "upper speed constraint": "km/h",
    });
    let file = json!({ "metadata": {}, "timing points": { "units": units, "values": rows } });
    Goal::Journey(Journey::parse(&file.to_string()).unwrap())
}

#[test]
fn every_unit_gives_the_same_run_and_etcs_data_a_warning() {
    let usual = run(&track(&METRES_AND_KMH), &train(false), Goal::Supplement(10.0))
        .unwrap()
        .summary();
    let other = run(&track(&KM_AND_METRES_PER_SECOND), &train(true), Goal::Supplement(10.0))
        .unwrap()
        .summary();
    assert_relative_eq!(usual.energy_kwh, other.energy_kwh, max_relative = 1e-6);
    assert!(usual.trains[0].legs.len() == 2 && usual.warnings[0].contains("ETCS braking data are not modelled"));
    assert!(
        Vehicle::parse(&train(true).replace("\"kg\"", "\"lb\""))
            .unwrap_err()
            .to_string()
            .contains("\"kg\", \"t\"")
    );
}

#[test]
fn a_journey_is_kept_at_every_timing_point() {
    let rows = json!([
        [0, 0, 0, 0, 0],
        [2000, 140, 200, null, null],
        [3000, null, null, null, 40],
        [4000, 200, 300, 0, 0],
        [4000, 330, 360, 0, 0],
        [7000, null, 480, 85, null],
        [9000, 500, 640, 0, 0]
    ]);
    let plan = run(&track(&METRES_AND_KMH), &train(false), journey(rows)).unwrap();
    let points = plan.profile("train").unwrap();
    let at = |metres: f64| {
        points
            .iter()
            .filter(|point| (point.distance_m - metres).abs() < 1e-6)
            .collect::<Vec<_>>()
    };
    assert!(at(2000.0)[0].time_s > 139.99 && at(3000.0)[0].speed_kmh < 40.001);
    assert!(at(7000.0)[0].time_s < 480.01 && at(7000.0)[0].speed_kmh > 84.999);
    // More running time saves energy, so the train uses all that it may.
    assert_abs_diff_eq!(at(4000.0)[0].time_s, 300.0, epsilon = 0.01);
    assert_abs_diff_eq!(at(4000.0)[1].time_s, 330.0, epsilon = 0.01);
    assert_abs_diff_eq!(at(9000.0)[0].time_s, 640.0, epsilon = 0.01);
    assert!(plan.summary().gap.unwrap() < 2e-4);
}

#[test]
fn a_journey_whose_last_leg_is_too_short_says_so() {
    let rows = json!([[0, 0, 0, 0, 0], [5000, 400, 450, null, null], [9000, 450, 500, 0, 0]]);
    let cause = infeasibility(run(&track(&METRES_AND_KMH), &train(false), journey(rows)));
    assert_contains(&cause, &["at most 100.0 s from km 5.000 to km 9.000"]);
}

#[test]
fn the_journeys_that_tune_writes_can_be_driven_for_no_more_energy() {
    let plan = tuned(example("misplaced-crossing"), &Options::default());
    let desk = Desk::holding(&plan);
    assert_eq!(Scenario::read(desk.path("out/tuned.toml")).unwrap(), plan.retimed());
    for (train, track) in plan.summary().trains.iter().zip(["track_1", "track_2"]) {
        let goal = Goal::Journey(Journey::read(desk.path(format!("out/journeys/{}.json", train.id))).unwrap());
        let route = Route::read(desk.path(format!("out/journeys/tracks/{track}.json"))).unwrap();
        let summary = railglide::profile_run(
            &route,
            &Vehicle::parse(crossing_vehicle()).unwrap(),
            &RunRequest::new(goal),
            &Options::default(),
        )
        .unwrap()
        .summary();
        // A journey has no least dwell of its own, so it can only gain.
        assert!(summary.energy_kwh <= train.energy_kwh + 1e-3 && summary.energy_kwh > 0.7 * train.energy_kwh);
    }
}

#[test]
fn a_train_that_must_pass_early_and_arrive_late_keeps_both_times() {
    let vehicle = format!("max_deceleration_ms2 = 0.6\n{INTERCITY}");
    for arrival in [124.0, 140.0, 600.0] {
        let goal = journey(json!([
            [0, 0, 0, 0, 0],
            [1150, null, 100, null, null],
            [1300, arrival, arrival, 0, 0]
        ]));
        let plan = run(&level_line(1300.0), &vehicle, goal).unwrap();
        let points = plan.profile("train").unwrap();
        assert!(points.iter().find(|point| point.distance_m > 1149.999).unwrap().time_s < 100.01);
        assert_abs_diff_eq!(points.last().unwrap().time_s, arrival, epsilon = 0.01);
    }
}
