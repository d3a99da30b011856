//! The papers' own methods, on the worked cases for each.

use railglide::{
    DispatchMethod, DispatchRequest, DisplibProblem, DisplibSummary, Error, Goal, Options, RunRequest, Split, Strategy,
};
use serde_json::json;

use crate::cases::{INTERCITY, level_line};
use crate::lines::{at, linear, through, try_dispatch};
use crate::one_track::{FOUR_TRAINS, THREE_TRAINS, displib, order, scenario};
use crate::support::{Desk, assert_close, example, on_threads, run_with};
use crate::toy;

fn by(method: DispatchMethod) -> DispatchRequest {
    let mut request = DispatchRequest::default();
    request.method = method;
    request
}

fn solved(problem: &str, method: DispatchMethod) -> Result<DisplibSummary, Error> {
    let solution = railglide::dispatch_displib_by(&DisplibProblem::parse(problem)?, &by(method), &Options::default())?;
    Ok(solution.summary())
}

#[test]
fn each_method_gives_the_four_trains_its_own_plan() {
    let cases = [
        (DispatchMethod::FirstCome, "BCAD", 24),
        (DispatchMethod::Amcc, "BACD", 22),
        (DispatchMethod::Cooperative, "BADC", 21),
        (DispatchMethod::Genetic, "BADC", 21),
        (DispatchMethod::Flow, "BADC", 21),
    ];
    for (method, expected_order, minutes) in cases {
        assert_eq!(
            solved(&displib(&FOUR_TRAINS), method).unwrap().objective,
            60 * minutes,
            "{method:?}"
        );
        let mut request = linear();
        request.method = method;
        assert_eq!(
            order(&try_dispatch(&scenario(&FOUR_TRAINS, ""), &request).unwrap()),
            expected_order,
            "{method:?}"
        );
    }
}

#[test]
fn the_lagrangian_bound_of_three_trains_comes_within_a_tenth_of_a_minute() {
    let summary = solved(&displib(&THREE_TRAINS), DispatchMethod::Lagrangian).unwrap();
    assert_eq!(summary.objective, 720);
    assert!((714..=720).contains(&summary.lower_bound), "{}", summary.lower_bound);
}

#[test]
fn under_the_flow_three_stays_that_overlap_fit_three_tracks_and_not_two() {
    let cost_with = |tracks: usize| {
        let stay = |track: usize| json!({ "min_duration": 100, "resources": [{ "resource": track.to_string() }], "successors": [tracks + 1] });
        let mut train = vec![json!({ "successors": Vec::from_iter(1..=tracks) })];
        train.extend((0..tracks).map(stay).chain([json!({ "successors": [] })]));
        let late = |train: usize| json!({ "type": "op_delay", "train": train, "operation": tracks + 1, "threshold": 100, "coeff": 1 });
        let problem = json!({ "trains": [train, train, train], "objective": ([0, 1, 2].map(late)) });
        let summary = solved(&problem.to_string(), DispatchMethod::Flow).unwrap();
        [summary.lower_bound, summary.objective]
    };
    assert_eq!([3, 2].map(cost_with), [[0, 0], [100, 100]]);
    let plan = try_dispatch(example("late-crossing"), &by(DispatchMethod::Flow)).unwrap();
    assert_close(&[plan.summary().objective.unwrap()], &[7218.0], 10.0);
}

#[test]
fn every_loop_with_every_split_gives_a_valid_plan_or_none() {
    let best = try_dispatch(example("late-crossing"), &DispatchRequest::default())
        .unwrap()
        .summary();
    let mut plans = 0;
    for method in [
        DispatchMethod::Priority,
        DispatchMethod::Cooperative,
        DispatchMethod::Admm,
    ] {
        for split in [Split::Trains, Split::Regions(2), Split::Time(900.0)] {
            let mut request = by(method);
            request.split = split;
            match try_dispatch(example("late-crossing"), &request) {
                Ok(plan) => {
                    assert_eq!(plan.summary().conflicts_after, []);
                    assert!(plan.summary().objective >= best.lower_bound);
                    plans += 1;
                }
                Err(error) => assert!(
                    error.to_string().contains("finds no plan"),
                    "{method:?} {split:?}: {error}"
                ),
            }
        }
    }
    assert!(plans >= 7, "{plans}");
}

/// The toy train is due after 290 s, so the cost in the model is its running time there less that.
fn time_in_model(method: DispatchMethod, speeds: &[f64]) -> f64 {
    let mut request = linear();
    request.method = method;
    request.speeds_kmh = (!speeds.is_empty()).then(|| speeds.to_vec());
    let text = toy::line("") + &through("T", "", at("A", 0.0), at("B", 290.0));
    let summary = try_dispatch(&text, &request).unwrap().summary();
    assert_close(&[summary.objective.unwrap()], &[0.0], 0.05);
    290.0 + summary.dispatch.unwrap().model_cost.unwrap()
}

#[test]
fn in_the_models_of_speed_the_toy_train_takes_its_worked_times() {
    let grids: [&[f64]; 2] = [&[0.0, 36.0, 72.0], &[0.0, 36.0]];
    assert_close(
        &grids.map(|grid| time_in_model(DispatchMethod::Options, grid)),
        &[290.0, 520.0],
        0.05,
    );
    assert_close(&[time_in_model(DispatchMethod::Piecewise, &[])], &[290.0], 0.12 * 290.0);
}

#[test]
fn a_grid_of_speeds_is_never_worse_than_a_part_of_it() {
    let model_cost = |speeds: &[f64]| {
        let mut request = by(DispatchMethod::Options);
        request.speeds_kmh = Some(speeds.to_vec());
        let summary = try_dispatch(example("late-crossing"), &request).unwrap().summary();
        summary.dispatch.unwrap().model_cost.unwrap()
    };
    assert!(model_cost(&[40.0, 80.0, 120.0]) < model_cost(&[40.0, 80.0]));
}

#[test]
fn a_method_says_what_it_cannot_serve() {
    let desk = Desk::with(example("late-crossing"));
    desk.run("dispatch s.toml --method amcc --objective worst-delay --out out")
        .fails(2, &["amcc cannot serve"]);
    desk.run("dispatch s.toml --method admm --train-fairness 1 --out out")
        .fails(2, &["admm cannot serve"]);
    desk.run("dispatch s.toml --method admm --split regions:1 --out out")
        .fails(2, &["from 2 to 20"]);
    desk.run("dispatch s.toml --method options --speeds 0,-4 --out out")
        .fails(2, &["from 5 to 650"]);
    Desk::with(&displib(&FOUR_TRAINS))
        .run("dispatch s.toml --method options --out out")
        .fails(2, &["DISPLIB", "options cannot serve"]);
}

#[test]
fn naldinis_heuristics_lie_between_one_cap_and_the_optimum() {
    let limits =
        "line.speed_limits = [{ from_km = 0, kmh = 140 }, { from_km = 6, kmh = 80 }, { from_km = 8, kmh = 120 }]\n";
    for (line, is_one_section) in [
        (level_line(48_531.0), true),
        (
            format!("{limits}stations = [{{ id = 'A', km = 0 }}, {{ id = 'B', km = 15 }}]"),
            false,
        ),
    ] {
        let mut request = RunRequest::new(Goal::Supplement(10.0));
        request.strategy = Strategy::Genetic;
        let [summary, on_two_threads] = [1, 2].map(|count| {
            run_with(&line, INTERCITY, &request, &on_threads(count))
                .unwrap()
                .summary()
        });
        assert_eq!(summary.strategies, on_two_threads.strategies);
        let of = |strategy: Strategy| {
            summary
                .strategies
                .iter()
                .find(|driven| driven.strategy == strategy)
                .unwrap()
        };
        let ranking = [
            Strategy::Optimal,
            Strategy::Genetic,
            Strategy::MultiStart,
            Strategy::Constructive,
        ]
        .map(of);
        assert!(ranking.is_sorted_by_key(|driven| driven.energy_kwh), "{ranking:?}");
        assert_close(
            &ranking.map(|driven| driven.running_time_s),
            &[ranking[0].running_time_s; 4],
            0.01,
        );
        assert_eq!(summary.energy_kwh, ranking[1].energy_kwh);
        if is_one_section {
            assert_close(
                &[ranking[3].energy_kwh / of(Strategy::Capped).energy_kwh],
                &[1.0],
                0.005,
            );
            assert_close(&[ranking[1].energy_kwh / ranking[0].energy_kwh], &[1.0], 0.01);
        }
    }
}
