//! One run against closed forms, published values and independent replays.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use railglide::{Collocation, Error, Goal, Objective, Options, Plan, Regime, RunRequest, Solver, Status, Strategy};
use rayon::prelude::*;

use crate::cases::{GPOPS_LINE, GPOPS_VEHICLE, INTERCITY, LEVEL_RUNS, LevelRun, closed_form, level_line};
use crate::runs::Case;
use crate::support::{Desk, Row, options, run, run_with};

fn solve(line: &str, vehicle: &str, request: &RunRequest, options: &Options) -> Plan {
    run_with(line, vehicle, request, options).unwrap()
}

#[test]
fn level_runs_meet_their_closed_form_at_a_tight_tolerance() {
    let mut tight = options(Solver::Banded);
    tight.tolerance = 1e-6;
    for (LevelRun { metres, seconds }, published) in LEVEL_RUNS.into_iter().zip([13.586304, 63.517838, 286.895690]) {
        let exact = closed_form(metres, seconds);
        let summary = solve(
            &level_line(metres),
            INTERCITY,
            &RunRequest::new(Goal::Time(seconds)),
            &tight,
        )
        .summary();
        assert_abs_diff_eq!(exact, published, epsilon = 1e-6);
        assert_relative_eq!(summary.energy_kwh, exact, max_relative = 1e-7);
        assert!(summary.lower_bound_kwh.unwrap() <= exact * (1.0 + 1e-8) && summary.error.unwrap() <= 1e-6);
    }
}

#[test]
fn the_gpops_case_has_its_energy_with_either_solver_and_scheme() {
    let mut request = RunRequest::new(Goal::Time(1541.0));
    request.start_speed_kmh = 3.6;
    request.end_speed_kmh = 3.6;
    let solves = |solver: Solver, collocation: Collocation, solver_name: &str| {
        let mut options = options(solver);
        options.collocation = collocation;
        let summary = solve(GPOPS_LINE, GPOPS_VEHICLE, &request, &options).summary();
        assert_abs_diff_eq!(summary.energy_kwh, 440.135, epsilon = 0.01);
        assert_eq!(summary.status, Status::Optimal);
        assert_eq!(summary.pontryagin_agrees, Some(true));
        assert_eq!(summary.solver, solver_name);
    };
    solves(Solver::Banded, Collocation::Gauss, "banded");
    solves(Solver::Banded, Collocation::Radau, "banded");
    solves(Solver::Ipopt, Collocation::Gauss, "ipopt");
}

#[test]
fn a_long_run_is_four_arcs_whose_cruise_is_flat_and_whose_switches_obey_the_theory() {
    let plan = run(&level_line(48_531.0), INTERCITY, Goal::Time(1680.0)).unwrap();
    let advice = plan.advice("train").unwrap();
    assert_eq!(
        advice.iter().map(|point| point.regime).collect::<Vec<_>>(),
        [Regime::Power, Regime::Hold, Regime::Coast, Regime::Brake, Regime::Stop]
    );
    let cruise: Vec<_> = plan
        .profile("train")
        .unwrap()
        .into_iter()
        .filter(|point| point.regime == Regime::Hold)
        .collect();
    assert!(
        cruise.len() > 1000
            && cruise
                .iter()
                .all(|point| (point.traction_kn - cruise[0].traction_kn).abs() < 1e-9)
    );
    let hold = advice[1].speed_kmh;
    let drag = 5.8584 + 0.0206 * hold + 0.001 * hold * hold;
    let slope = 0.0206 + 0.002 * hold;
    assert_relative_eq!(
        advice[3].speed_kmh,
        hold * hold * slope / (drag + hold * slope),
        max_relative = 5e-3
    );
    // A second is worth V²·R′(V), which is also the slope of the closed form.
    let marginal = plan.summary().trains[0].legs[0].marginal_kwh_per_s.unwrap();
    assert_relative_eq!(marginal, -hold * hold * slope / 3.6 / 3600.0, max_relative = 2e-3);
    assert_relative_eq!(
        marginal,
        closed_form(48_531.0, 1680.5) - closed_form(48_531.0, 1679.5),
        max_relative = 2e-3
    );
}

/// Where and when a driver comes to a stop, and the traction work in kJ.
#[derive(Default)]
struct Driven {
    position: f64,
    time: f64,
    work: f64,
}

/// Drives [`INTERCITY`] in small steps of time, knowing only the regimes of `advice.csv` and where they begin.
fn follow_advice(advice: &[Row], permille_at: impl Fn(f64) -> f64) -> Driven {
    const STEP: f64 = 5e-4;
    let before_the_stop = &advice[..advice.len() - 1];
    let mut driven = Driven::default();
    let mut speed = 0.0_f64;
    while speed > 0.0 || driven.time == 0.0 {
        let resistance =
            5.8584 + 0.07416 * speed + 0.01296 * speed * speed + 391.0 * 9.81e-3 * permille_at(driven.position);
        let row = before_the_stop
            .iter()
            .rfind(|row| row.number("km") * 1e3 <= driven.position)
            .unwrap();
        let force = match row.text("regime") {
            "power" => 214.0_f64.min(2157.0 / speed),
            "hold" => resistance,
            "coast" => 0.0,
            _ => -273.5436,
        };
        let gain = (force - resistance) / (391.0 * 1.06) * STEP;
        let distance = (speed + gain / 2.0) * STEP;
        driven.position += distance;
        driven.work += force.max(0.0) * distance;
        driven.time += STEP;
        speed += gain;
    }
    driven
}

#[test]
fn driving_by_the_advice_alone_ends_at_the_stop_on_time() {
    let gradients = "line.gradients = [
        { from_km = 0, permille = 4 }, { from_km = 5, permille = -11 }, { from_km = 7, permille = 2 },
    ]";
    let permille_at = |position: f64| match position {
        ..5e3 => 4.0,
        ..7e3 => -11.0,
        _ => 2.0,
    };
    let plan = run(&(level_line(12_000.0) + gradients), INTERCITY, Goal::Time(560.0)).unwrap();
    let driven = follow_advice(&Desk::holding(&plan).table("out/advice.csv"), permille_at);
    assert_abs_diff_eq!(driven.position, 12_000.0, epsilon = 0.1);
    assert_abs_diff_eq!(driven.time, 560.0, epsilon = 0.03);
    assert_relative_eq!(driven.work / 3600.0, plan.summary().energy_kwh, max_relative = 1e-4);
    let advice = plan.advice("train").unwrap();
    assert!(advice.windows(2).all(|pair| pair[1].time_s - pair[0].time_s > 1.0));
}

#[test]
fn time_is_shared_so_that_a_second_is_worth_the_same_on_every_leg() {
    let line = r#"stations = [{ id = "A", km = 0 }, { id = "B", km = 2 }, { id = "C", km = 12 }]"#;
    let summary = run(line, INTERCITY, Goal::Time(620.0)).unwrap().summary();
    let legs = &summary.trains[0].legs;
    assert_abs_diff_eq!(summary.trains[0].running_time_s, 620.0, epsilon = 1e-3);
    assert_relative_eq!(
        legs[0].marginal_kwh_per_s.unwrap(),
        legs[1].marginal_kwh_per_s.unwrap(),
        max_relative = 1e-3
    );
    let split = |first: f64| closed_form(2e3, first) + closed_form(1e4, 620.0 - first);
    assert_relative_eq!(summary.energy_kwh, split(legs[0].running_time_s), max_relative = 5e-5);
    assert!(
        [-1.0, 1.0]
            .iter()
            .all(|shift| split(legs[0].running_time_s + shift) > summary.energy_kwh)
    );
}

#[test]
fn capping_never_coasts_and_lies_between_the_optimum_and_flat_out() {
    let mut request = RunRequest::new(Goal::Supplement(12.0));
    request.strategy = Strategy::Capped;
    let plan = solve(GPOPS_LINE, GPOPS_VEHICLE, &request, &Options::default());
    let summary = plan.summary();
    let advice = plan.advice("train").unwrap();
    let [optimal, capped, flat_out] = &summary.strategies[..] else {
        panic!("{:?}", summary.strategies)
    };
    assert!(optimal.energy_kwh < capped.energy_kwh && capped.energy_kwh < flat_out.energy_kwh);
    assert_relative_eq!(
        capped.running_time_s,
        1.12 * flat_out.running_time_s,
        max_relative = 1e-6
    );
    assert_eq!(summary.energy_kwh, capped.energy_kwh);
    assert_eq!(summary.status, Status::Feasible);
    assert!(advice.iter().all(|point| point.regime != Regime::Coast));
}

#[test]
fn a_sweep_is_convex_and_on_the_closed_form() {
    let mut options = Options::default();
    options.sweep = true;
    let rows = Desk::holding(&solve(
        &level_line(1e4),
        INTERCITY,
        &RunRequest::new(Goal::Time(450.0)),
        &options,
    ))
    .table("out/sweep.csv");
    let marginals: Vec<f64> = rows[1..].iter().map(|row| row.number("marginal_kwh_per_s")).collect();
    assert!(rows.len() > 20 && marginals.is_sorted());
    assert_relative_eq!(
        rows[15].number("energy_kwh"),
        closed_form(1e4, rows[15].number("running_time_s")),
        max_relative = 1e-4
    );
}

#[test]
fn each_objective_is_least_by_its_own_measure() {
    let [net, wheel] = [Objective::Net, Objective::Wheel].map(|objective| {
        let mut options = Options::default();
        options.objective = objective;
        let vehicle = GPOPS_VEHICLE.replace("friction_brake_kn = 0", "friction_brake_kn = 200");
        solve(
            &level_line(8e3),
            &vehicle,
            &RunRequest::new(Goal::Supplement(10.0)),
            &options,
        )
        .summary()
    });
    assert!(net.energy_kwh < wheel.energy_kwh - 0.1 && wheel.traction_kwh < net.traction_kwh - 0.1);
    assert_relative_eq!(wheel.lower_bound_kwh.unwrap(), wheel.traction_kwh, max_relative = 1e-4);
}

/// Checks a random run, and says whether it is settled: shown either optimal or impossible.
fn is_settled(seed: u64) -> bool {
    let case = Case::new(seed);
    let plan = match case.solve(&options(Solver::Banded)) {
        Ok(plan) => plan,
        Err(Error::Infeasible(_)) if case.has_obstacle() => return true,
        Err(error) => panic!("seed {seed}: {error}"),
    };
    assert_eq!(case.fault(&plan), None, "seed {seed}");
    let summary = plan.summary();
    if seed.is_multiple_of(25) {
        let with_ipopt = case.solve(&options(Solver::Ipopt)).unwrap().summary();
        let turnover = summary.balance.drawn_kwh + summary.balance.regenerated_kwh;
        let tolerance = 1e-4 * turnover.max(1e-3 * case.stock.mass);
        assert_abs_diff_eq!(with_ipopt.energy_kwh, summary.energy_kwh, epsilon = tolerance);
    }
    summary.status == Status::Optimal
}

#[test]
fn random_runs_are_valid_and_optimal_and_agree_with_ipopt() {
    let is_short = |&seed: &u64| Case::new(seed).stops.iter().all(|&stop| stop < 30e3);
    let seeds: Vec<u64> = (0..300).filter(is_short).collect();
    let settled = seeds.par_iter().filter(|&&seed| is_settled(seed)).count();
    assert!(settled >= seeds.len() * 98 / 100);
}
