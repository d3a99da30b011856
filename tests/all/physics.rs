//! Each part of the train model, on a case that can be worked out by hand.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use railglide::{Error, Goal, Options, Plan, ProfilePoint, Regime, Route, RunRequest, Scenario, Vehicle};

use crate::cases::{GPOPS_VEHICLE, INTERCITY, level_line};
use crate::support::{edited, example, run};

/// Without resistance: 1 m/s² up to 20 m/s, and 0.5 m/s² down.
const SIMPLE: &str = "mass_t = 100\nmax_speed_kmh = 72\nmax_traction_kn = 100\nfriction_brake_kn = 50\nresistance = { a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }\n";

fn fastest(line: &str, vehicle: &str) -> Plan {
    run(&(level_line(3000.0) + line), vehicle, Goal::Fastest).unwrap()
}

fn time(plan: &Plan) -> f64 {
    plan.summary().trains[0].running_time_s
}

fn at(plan: &Plan, km: f64) -> ProfilePoint {
    plan.profile("train")
        .unwrap()
        .into_iter()
        .rfind(|point| point.km <= km + 1e-9)
        .unwrap()
}

#[test]
fn force_power_comfort_and_rotating_mass_set_the_fastest_run() {
    assert_abs_diff_eq!(time(&fastest("", SIMPLE)), 150.0 + 10.0 + 20.0, epsilon = 1e-6);
    assert_abs_diff_eq!(
        time(&fastest("", &format!("{SIMPLE}rotating_mass_factor = 1.1"))),
        150.0 + 33.0,
        epsilon = 1e-6
    );
    assert_abs_diff_eq!(
        time(&fastest(
            "",
            &format!("{SIMPLE}max_acceleration_ms2 = 0.5\nmax_deceleration_ms2 = 0.25")
        )),
        150.0 + 20.0 + 40.0,
        epsilon = 1e-6
    );
    // At 10 W/kg from 10 to 20 m/s: 15 s, over 7000/30 m.
    assert_abs_diff_eq!(
        time(&fastest("", &format!("{SIMPLE}max_power_kw = 1000"))),
        25.0 + 40.0 + (2550.0 - 7000.0 / 30.0) / 20.0,
        epsilon = 1e-5
    );
}

#[test]
fn tables_give_traction_and_braking() {
    let tables =
        "tractive_effort = [{ kmh = 0, kn = 100 }, { kmh = 144, kn = 0 }]\nbraking_effort = [{ kmh = 0, kn = 25 }]\n";
    // With dv/dt = 1 − v/40, reaching 20 m/s takes 40·ln 2 s, over 40·t − 800 m.
    let start = 40.0 * 2_f64.ln();
    assert_abs_diff_eq!(
        time(&fastest("", &format!("{SIMPLE}{tables}"))),
        start + 80.0 + (2200.0 - (40.0 * start - 800.0)) / 20.0,
        epsilon = 1e-5
    );
    let summary = run(&level_line(9e3), &format!("{INTERCITY}{}", "tractive_effort = [{ kmh = 0, kn = 200 }, { kmh = 30, kn = 120 }, { kmh = 50, kn = 140 }, { kmh = 120, kn = 40 }]"), Goal::Supplement(8.0)).unwrap().summary();
    assert_eq!(summary.status, railglide::Status::Optimal);
}

#[test]
fn a_limit_or_restriction_holds_until_the_tail_has_left() {
    let limit =
        "line.speed_limits = [{ from_km = 0, kmh = 72 }, { from_km = 1, kmh = 36 }, { from_km = 1.5, kmh = 72 }]";
    let restriction = "line.restrictions = [{ from_km = 1, to_km = 1.5, kmh = 36 }, { from_km = 0, to_km = 3, kmh = 5, direction = \"decreasing\" }]";
    for line in [limit, restriction] {
        let plan = fastest(line, &format!("{SIMPLE}length_m = 200"));
        assert_abs_diff_eq!(time(&plan), 180.0 + 700.0 / 20.0 + 5.0 + 2.5, epsilon = 1e-5);
        assert_eq!(
            (at(&plan, 1.69).limit_kmh.round(), at(&plan, 1.7).regime),
            (36.0, Regime::Power)
        );
    }
}

#[test]
fn gradients_curves_transitions_and_tunnels_need_their_force() {
    let force = |line: &str, vehicle: &str, km: f64| {
        let plan = fastest(line, vehicle);
        (at(&plan, km).traction_kn, at(&plan, km).km)
    };
    let slope = "line.gradients = [{ from_km = 0, permille = 0 }, { from_km = 1, permille = 10 }]\n";
    assert_abs_diff_eq!(force(slope, SIMPLE, 1.1).0, 9.81, epsilon = 1e-9);
    let (averaged, km) = force(
        &format!("{slope}line.average_gradient = true"),
        &format!("{SIMPLE}length_m = 400"),
        1.1,
    );
    assert_abs_diff_eq!(averaged, 9.81 * (km - 1.0) / 0.4, epsilon = 1e-6);
    let curves = "line.curves = [{ from_km = 0, radius_m = 200 }, { from_km = 1, radius_m = 0, end_radius_m = -400 }, { from_km = 2, radius_m = 400 }]";
    assert_abs_diff_eq!(force(curves, SIMPLE, 0.9).0, 491.0 / 170.0, epsilon = 1e-9);
    let (transition, km) = force(curves, SIMPLE, 1.55);
    assert_abs_diff_eq!(transition, 630.0 / (400.0 / (km - 1.0) - 55.0), epsilon = 3e-3);
    let tunnel = "line.tunnels = [{ from_km = 1, to_km = 2, cross_section_m2 = 30 }]";
    let table = "0, tunnels = [{ cross_section_m2 = 20, c_kn_per_kmh2 = 0.003 }, { cross_section_m2 = 40, c_kn_per_kmh2 = 0.001 }] }";
    assert_abs_diff_eq!(
        force(tunnel, &edited(SIMPLE, "0 }", table), 1.5).0,
        0.002 * 72.0 * 72.0,
        epsilon = 1e-9
    );
    assert!(fastest(tunnel, SIMPLE).summary().warnings[0].contains("tunnels are not modelled"));
}

#[test]
fn a_neutral_section_has_no_traction() {
    let plan = run(
        &(level_line(2e4) + "line.neutral_sections = [{ from_km = 5, to_km = 6 }]"),
        INTERCITY,
        Goal::Supplement(10.0),
    )
    .unwrap();
    let inside: Vec<ProfilePoint> = plan
        .profile("train")
        .unwrap()
        .into_iter()
        .filter(|point| (5.0..6.0).contains(&point.km))
        .collect();
    assert!(inside.len() > 30 && inside.iter().all(|point| point.traction_kn == 0.0));
    // The optimum takes a run at it.
    assert_eq!(
        (at(&plan, 4.99).regime, plan.summary().status),
        (Regime::Power, railglide::Status::Optimal)
    );
}

#[test]
fn the_balance_closes_and_has_its_terms() {
    let (line, vehicle) = (
        level_line(9e3) + "line.gradients = [{ from_km = 0, permille = 3 }]",
        format!("{GPOPS_VEHICLE}auxiliary_power_kw = 90"),
    );
    let mut request = RunRequest::new(Goal::Time(400.0));
    (request.start_speed_kmh, request.end_speed_kmh) = (72.0, 36.0);
    let summary = railglide::profile_run(
        &Route::parse(&line).unwrap(),
        &Vehicle::parse(&vehicle).unwrap(),
        &request,
        &Options::default(),
    )
    .unwrap()
    .summary();
    let balance = summary.balance;
    assert_relative_eq!(
        balance.terms().iter().map(|term| term.1).sum::<f64>(),
        balance.drawn_kwh,
        max_relative = 1e-7
    );
    assert_relative_eq!(
        balance.drawn_kwh - balance.regenerated_kwh,
        summary.energy_kwh,
        max_relative = 1e-7
    );
    assert_abs_diff_eq!(balance.auxiliary_kwh, 10.0, epsilon = 1e-5);
    assert_abs_diff_eq!(balance.potential_kwh, 391.0 * 9.81 * 27.0 / 3600.0, epsilon = 1e-6);
    assert_abs_diff_eq!(balance.kinetic_kwh, -391.0 * 1.06 * 150.0 / 3600.0, epsilon = 1e-6);
}

#[test]
fn a_station_track_stretches_the_chainage_and_has_its_limit() {
    let plan = railglide::profile(
        &Scenario::parse(example("den-helder-schagen")).unwrap(),
        &Options::default(),
    )
    .unwrap();
    let [main, siding] = ["T1", "T2"].map(|train| plan.profile(train).unwrap());
    assert_abs_diff_eq!(
        siding.last().unwrap().distance_m - main.last().unwrap().distance_m,
        12.0,
        epsilon = 1e-6
    );
    assert!(
        siding
            .iter()
            .filter(|point| point.km > 11.5 && point.km <= 12.8)
            .all(|point| point.limit_kmh.round() == 100.0)
    );
}

#[test]
fn what_cannot_be_driven_is_infeasible_with_its_cause() {
    let cause = |line: &str, goal: Goal| match run(&(level_line(3000.0) + line), SIMPLE, goal) {
        Err(Error::Infeasible(cause)) => cause,
        other => panic!("{:?}", other.map(|plan| plan.summary())),
    };
    let slope = |permille: i32, to: f64| {
        format!(
            "line.gradients = [{{ from_km = 0, permille = 0 }}, {{ from_km = 1, permille = {permille} }}, {{ from_km = {to}, permille = 0 }}]"
        )
    };
    assert!(cause(&slope(140, 2.0), Goal::Fastest).contains("cannot climb the gradient of 140.0‰ at km 1.5"));
    assert!(cause(&slope(-90, 2.9), Goal::Fastest).contains("cannot stop"));
    assert!(cause("", Goal::Time(170.0)).contains("has 170.000 s for its run, and needs at least 180.000 s"));
    // With a run at it, a short ramp is no obstacle, however much time there is.
    assert_eq!(
        run(&(level_line(3000.0) + &slope(140, 1.2)), SIMPLE, Goal::Time(900.0)).map(|plan| time(&plan).round()),
        Ok(900.0)
    );
}

#[test]
fn a_crawl_ends_with_a_row_of_braking() {
    let goal = railglide::Goal::Time(40_000.0);
    let plan = crate::support::run(&crate::cases::level_line(100.0), crate::cases::INTERCITY, goal).unwrap();
    let points = plan.profile("train").unwrap();
    let by_speeds = |pair: &[railglide::ProfilePoint]| {
        7.2 * (pair[1].distance_m - pair[0].distance_m) / (pair[0].speed_kmh + pair[1].speed_kmh)
    };
    assert_abs_diff_eq!(
        points
            .windows(2)
            .map(by_speeds)
            .filter(|own| own.is_finite())
            .sum::<f64>(),
        40_000.0,
        epsilon = 0.05
    );
}
