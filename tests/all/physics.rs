//! Each part of the train model, on a case that can be worked out by hand.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use railglide::{Goal, Options, Plan, ProfilePoint, Regime, RunRequest, Status};

use crate::cases::{GPOPS_VEHICLE, INTERCITY, level_line};
use crate::support::{assert_contains, edited, example, infeasibility, profiled, run, run_with};

/// A vehicle without resistance that gains 1 m/s² up to 20 m/s, and brakes at 0.5 m/s².
const SIMPLE: &str = "mass_t = 100
max_speed_kmh = 72
max_traction_kn = 100
friction_brake_kn = 50
resistance = { a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }
";

/// The fastest run over 3 km. `line` has further keys of the line.
fn fastest(line: &str, vehicle: &str) -> Plan {
    run(&(level_line(3000.0) + line), vehicle, Goal::Fastest).unwrap()
}

fn time(plan: &Plan) -> f64 {
    plan.summary().trains[0].running_time_s
}

/// The last row of the profile at or before a place.
fn at(plan: &Plan, km: f64) -> ProfilePoint {
    plan.profile("train")
        .unwrap()
        .into_iter()
        .rfind(|point| point.km <= km + 1e-9)
        .unwrap()
}

#[test]
fn force_power_comfort_and_rotating_mass_set_the_fastest_run() {
    let time_with = |keys: &str| time(&fastest("", &format!("{SIMPLE}{keys}")));
    assert_abs_diff_eq!(time_with(""), 150.0 + 10.0 + 20.0, epsilon = 1e-6);
    assert_abs_diff_eq!(time_with("rotating_mass_factor = 1.1"), 150.0 + 33.0, epsilon = 1e-6);
    let gentle = time_with("max_acceleration_ms2 = 0.5\nmax_deceleration_ms2 = 0.25");
    assert_abs_diff_eq!(gentle, 150.0 + 20.0 + 40.0, epsilon = 1e-6);
    // At 10 W/kg the train takes 15 s and 7000/30 m to go from 10 to 20 m/s.
    let expected = 25.0 + 40.0 + (2550.0 - 7000.0 / 30.0) / 20.0;
    assert_abs_diff_eq!(time_with("max_power_kw = 1000"), expected, epsilon = 1e-5);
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

    let uneven_effort = "tractive_effort = [
        { kmh = 0, kn = 200 }, { kmh = 30, kn = 120 }, { kmh = 50, kn = 140 }, { kmh = 120, kn = 40 },
    ]";
    let plan = run(
        &level_line(9e3),
        &format!("{INTERCITY}{uneven_effort}"),
        Goal::Supplement(8.0),
    )
    .unwrap();
    assert_eq!(plan.summary().status, Status::Optimal);
}

#[test]
fn a_limit_or_restriction_holds_until_the_tail_has_left() {
    let limit =
        "line.speed_limits = [{ from_km = 0, kmh = 72 }, { from_km = 1, kmh = 36 }, { from_km = 1.5, kmh = 72 }]";
    let restriction = "line.restrictions = [
        { from_km = 1, to_km = 1.5, kmh = 36 },
        { from_km = 0, to_km = 3, kmh = 5, direction = 'decreasing' },
    ]";
    for line in [limit, restriction] {
        let plan = fastest(line, &format!("{SIMPLE}length_m = 200"));
        assert_abs_diff_eq!(time(&plan), 180.0 + 700.0 / 20.0 + 5.0 + 2.5, epsilon = 1e-5);
        assert_eq!(at(&plan, 1.69).limit_kmh.round(), 36.0);
        assert_eq!(at(&plan, 1.7).regime, Regime::Power);
    }
}

#[test]
fn gradients_curves_transitions_and_tunnels_need_their_force() {
    let slope = "line.gradients = [{ from_km = 0, permille = 0 }, { from_km = 1, permille = 10 }]\n";
    assert_abs_diff_eq!(at(&fastest(slope, SIMPLE), 1.1).traction_kn, 9.81, epsilon = 1e-9);
    let averaged = fastest(
        &format!("{slope}line.average_gradient = true"),
        &format!("{SIMPLE}length_m = 400"),
    );
    let partly_on_slope = at(&averaged, 1.1);
    assert_abs_diff_eq!(
        partly_on_slope.traction_kn,
        9.81 * (partly_on_slope.km - 1.0) / 0.4,
        epsilon = 1e-6
    );

    let curves = "line.curves = [
        { from_km = 0, radius_m = 200 },
        { from_km = 1, radius_m = 0, end_radius_m = -400 },
        { from_km = 2, radius_m = 400 },
    ]";
    let curved = fastest(curves, SIMPLE);
    assert_abs_diff_eq!(at(&curved, 0.9).traction_kn, 491.0 / 170.0, epsilon = 1e-9);
    let in_transition = at(&curved, 1.55);
    let radius = 400.0 / (in_transition.km - 1.0);
    assert_abs_diff_eq!(in_transition.traction_kn, 630.0 / (radius - 55.0), epsilon = 3e-3);

    let tunnel = "line.tunnels = [{ from_km = 1, to_km = 2, cross_section_m2 = 30 }]";
    let tunnel_resistance = "0, tunnels = [
        { cross_section_m2 = 20, c_kn_per_kmh2 = 0.003 },
        { cross_section_m2 = 40, c_kn_per_kmh2 = 0.001 },
    ] }";
    let in_tunnel = at(&fastest(tunnel, &edited(SIMPLE, "0 }", tunnel_resistance)), 1.5);
    assert_abs_diff_eq!(in_tunnel.traction_kn, 0.002 * 72.0 * 72.0, epsilon = 1e-9);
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
    // The optimum takes a run at the section.
    assert_eq!(at(&plan, 4.99).regime, Regime::Power);
    assert_eq!(plan.summary().status, Status::Optimal);
}

#[test]
fn the_balance_closes_and_has_its_terms() {
    let line = level_line(9e3) + "line.gradients = [{ from_km = 0, permille = 3 }]";
    let vehicle = format!("{GPOPS_VEHICLE}auxiliary_power_kw = 90");
    let mut request = RunRequest::new(Goal::Time(400.0));
    request.start_speed_kmh = 72.0;
    request.end_speed_kmh = 36.0;
    let summary = run_with(&line, &vehicle, &request, &Options::default())
        .unwrap()
        .summary();
    let balance = summary.balance;
    assert_relative_eq!(
        balance.terms().iter().map(|(_, kwh)| kwh).sum::<f64>(),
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
    let plan = profiled(example("den-helder-schagen"));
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
    let drive = |line: &str, goal: Goal| run(&(level_line(3000.0) + line), SIMPLE, goal);
    let slope = |permille: i32, to_km: f64| {
        format!(
            "line.gradients = [
                {{ from_km = 0, permille = 0 }},
                {{ from_km = 1, permille = {permille} }},
                {{ from_km = {to_km}, permille = 0 }},
            ]"
        )
    };
    let too_steep = infeasibility(drive(&slope(140, 2.0), Goal::Fastest));
    assert_contains(&too_steep, &["cannot climb the gradient of 140.0‰ at km 1.5"]);
    let runaway = infeasibility(drive(&slope(-90, 2.9), Goal::Fastest));
    assert_contains(&runaway, &["cannot stop"]);
    let too_quick = infeasibility(drive("", Goal::Time(170.0)));
    assert_contains(&too_quick, &["has 170.000 s for its run, and needs at least 180.000 s"]);
    // With a run at it, a short ramp is no obstacle, however much time there is.
    let over_a_ramp = drive(&slope(140, 1.2), Goal::Time(900.0)).unwrap();
    assert_eq!(time(&over_a_ramp).round(), 900.0);
}

#[test]
fn a_crawl_ends_with_a_row_of_braking() {
    let plan = run(&level_line(100.0), INTERCITY, Goal::Time(40_000.0)).unwrap();
    let points = plan.profile("train").unwrap();
    let time_by_speeds = |pair: &[ProfilePoint]| {
        7.2 * (pair[1].distance_m - pair[0].distance_m) / (pair[0].speed_kmh + pair[1].speed_kmh)
    };
    let total: f64 = points
        .windows(2)
        .map(time_by_speeds)
        .filter(|time| time.is_finite())
        .sum();
    assert_abs_diff_eq!(total, 40_000.0, epsilon = 0.05);
}
