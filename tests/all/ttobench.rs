//! TTOBench tracks, trains and journeys, as small invented files.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use railglide::{Error, Goal, Journey, Options, Route, RunRequest, Scenario, Vehicle};
use serde_json::json;

use crate::support::{Desk, example, run, tuned};

pub fn track(metre: f64, length: &str, kmh: f64, speed: &str) -> String {
    json!({
        "metadata": { "id": "invented", "library version": "TTOBench v1.4" },
        "stops": { "unit": length, "values": [0.0, 4000.0 * metre, 9000.0 * metre] },
        "speed limits": { "units": { "position": length, "velocity": speed }, "values": [[0.0, 108.0 * kmh], [5000.0 * metre, 90.0 * kmh]] },
        "gradients": { "units": { "position": length, "slope": "permil" }, "values": [[0.0, 4.0], [2500.0 * metre, -6.0]] },
        "curvatures": {
            "units": { "position": length, "radius at start": length, "radius at end": length },
            "values": [[0.0, "infinity", "infinity"], [8000.0 * metre, "infinity", -500.0 * metre]],
        },
        "tunnels": { "units": { "position": length, "length": length, "cross section": "m^2" }, "values": [[1000.0 * metre, 800.0 * metre, 40.0]] },
    })
    .to_string()
}

pub fn train(in_si: bool) -> String {
    let value = |usual: (f64, &str), si: (f64, &str)| {
        if in_si {
            json!({ "value": si.0, "unit": si.1 })
        } else {
            json!({ "value": usual.0, "unit": usual.1 })
        }
    };
    json!({
        "metadata": { "id": "invented", "library version": "TTOBench v1.4" },
        "mass": value((150.0, "t"), (150e3, "kg")),
        "length": value((0.08, "km"), (80.0, "m")),
        "rho": value((8.0, "%"), (0.08, "-")),
        "max speed": value((144.0, "km/h"), (40.0, "m/s")),
        "max traction power": value((2.0, "MW"), (2e6, "W")),
        "max reg braking power": value((1800.0, "kW"), (1.8e6, "W")),
        "max traction force": value((150.0, "kN"), (150e3, "N")),
        "max reg braking force": value((110.0, "kN"), (110e3, "N")),
        "rolling resistance r0": value((2.0, "kN"), (2000.0, "N")),
        "rolling resistance r1": value((0.01, "kN/(km/h)"), (36.0, "N/(m/s)")),
        "rolling resistance r2": value((0.0005, "kN/(km/h)^2"), (6.48, "N/(m/s)^2")),
        "efficiency traction": value((90.0, "%"), (0.9, "-")),
        "efficiency reg brake": value((70.0, "%"), (0.7, "-")),
        "tunnel resistance": { "units": { "cross section": "m^2", "coefficient": "kg/m" }, "values": [[40, 5.0]] },
        "ETCS braking data": {},
    })
    .to_string()
}

fn journey(rows: serde_json::Value) -> Goal {
    let units = json!({ "position": "m", "lower time constraint": "s", "upper time constraint": "s", "lower speed constraint": "km/h", "upper speed constraint": "km/h" });
    Goal::Journey(
        Journey::parse(&json!({ "metadata": {}, "timing points": { "units": units, "values": rows } }).to_string())
            .unwrap(),
    )
}

#[test]
fn every_unit_gives_the_same_run_and_etcs_data_a_warning() {
    let usual = run(&track(1.0, "m", 1.0, "km/h"), &train(false), Goal::Supplement(10.0))
        .unwrap()
        .summary();
    let other = run(
        &track(1e-3, "km", 1.0 / 3.6, "m/s"),
        &train(true),
        Goal::Supplement(10.0),
    )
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
    let plan = run(&track(1.0, "m", 1.0, "km/h"), &train(false), journey(rows)).unwrap();
    let points = plan.profile("train").unwrap();
    let at = |metres: f64| {
        points
            .iter()
            .filter(|point| (point.distance_m - metres).abs() < 1e-6)
            .collect::<Vec<_>>()
    };
    assert!(at(2000.0)[0].time_s > 139.99 && at(3000.0)[0].speed_kmh < 40.001);
    assert!(at(7000.0)[0].time_s < 480.01 && at(7000.0)[0].speed_kmh > 84.999);
    // Time is worth having, so it uses all of it.
    for (time, expected) in [
        (at(4000.0)[0].time_s, 300.0),
        (at(4000.0)[1].time_s, 330.0),
        (at(9000.0)[0].time_s, 640.0),
    ] {
        assert_abs_diff_eq!(time, expected, epsilon = 0.01);
    }
    assert!(plan.summary().gap.unwrap() < 2e-4);
}

#[test]
fn a_journey_whose_last_leg_is_too_short_says_so() {
    let rows = json!([[0, 0, 0, 0, 0], [5000, 400, 450, null, null], [9000, 450, 500, 0, 0]]);
    let Err(Error::Infeasible(cause)) = run(&track(1.0, "m", 1.0, "km/h"), &train(false), journey(rows)) else {
        panic!()
    };
    assert!(cause.contains("at most 100.0 s from km 5.000 to km 9.000"), "{cause}");
}

#[test]
fn the_journeys_that_tune_writes_can_be_driven_for_no_more_energy() {
    let text = example("misplaced-crossing");
    let plan = tuned(text, &Options::default());
    let (desk, stock) = (
        Desk::holding(&plan),
        text.split("[vehicles.unit]")
            .nth(1)
            .unwrap()
            .split("[[trains]]")
            .next()
            .unwrap(),
    );
    assert_eq!(Scenario::read(desk.path("out/tuned.toml")).unwrap(), plan.retimed());
    for (train, track) in plan.summary().trains.iter().zip(["track_1", "track_2"]) {
        let goal = Goal::Journey(Journey::read(desk.path(format!("out/journeys/{}.json", train.id))).unwrap());
        let route = Route::read(desk.path(format!("out/journeys/tracks/{track}.json"))).unwrap();
        let summary = railglide::profile_run(
            &route,
            &Vehicle::parse(stock).unwrap(),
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
    let line = Route::parse(&crate::cases::level_line(1300.0)).unwrap();
    let vehicle = Vehicle::parse(&format!("max_deceleration_ms2 = 0.6\n{}", crate::cases::INTERCITY)).unwrap();
    for arrival in [124.0, 140.0, 600.0] {
        let goal = journey(json!([
            [0, 0, 0, 0, 0],
            [1150, null, 100, null, null],
            [1300, arrival, arrival, 0, 0]
        ]));
        let plan = railglide::profile_run(&line, &vehicle, &RunRequest::new(goal), &Options::default()).unwrap();
        let points = plan.profile("train").unwrap();
        assert!(points.iter().find(|point| point.distance_m > 1149.999).unwrap().time_s < 100.01);
        assert_abs_diff_eq!(points.last().unwrap().time_s, arrival, epsilon = 0.01);
    }
}
