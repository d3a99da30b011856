//! The bundled corridors against optima found by another method: constant acceleration on a fine grid.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use railglide::{ConflictKind, Options, Scenario, Solver, Status};

use crate::support::{Desk, example, options, reordering, times, tuned};

#[test]
fn without_the_grid_the_energies_are_the_reference_values_with_either_solver() {
    let references = [
        ("den-helder-schagen", [208.747, 175.870, 179.950]),
        ("den-bosch-utrecht", [906.611, 855.515, 856.175]),
        ("misplaced-crossing", [126.634, 95.535, 115.166]),
    ];
    for ((name, expected), solver) in references
        .into_iter()
        .flat_map(|own| [(own, Solver::Banded), (own, Solver::Ipopt)])
    {
        let summary = tuned(&example(name).replace("departure_step_s = 6", ""), &options(solver)).summary();
        for (energy, expected) in [
            summary.baseline_energy_kwh.unwrap(),
            summary.uncoupled_energy_kwh.unwrap(),
            summary.energy_kwh,
        ]
        .into_iter()
        .zip(expected)
        {
            assert_relative_eq!(energy, expected, max_relative = 1e-4);
        }
        assert_eq!(summary.status, Status::Optimal);
    }
}

#[test]
fn the_grid_costs_little_and_the_papers_two_conflicts_show() {
    let cases = [
        (
            "den-helder-schagen",
            179.950,
            180.33,
            ConflictKind::HeadOn,
            "T2 and T1 meet head-on between Ana and Sgn",
        ),
        (
            "den-bosch-utrecht",
            856.175,
            856.175 * 1.003,
            ConflictKind::Headway,
            "T4 follows T5 too closely at km 25.100",
        ),
    ];
    for (name, gridless, most, kind, words) in cases {
        let plan = tuned(example(name), &Options::default());
        let summary = plan.summary();
        assert!(gridless < summary.energy_kwh && summary.energy_kwh <= most && summary.gap.unwrap() < 1e-3);
        assert!(
            plan.timetable()
                .iter()
                .filter(|row| row.stops)
                .filter_map(|row| row.departure_s)
                .all(|time| time % 6.0 == 0.0)
        );
        let [conflict] = &summary.conflicts_uncoupled.unwrap()[..] else {
            panic!()
        };
        assert!(
            conflict.kind == kind && conflict.description.starts_with(words),
            "{conflict:?}"
        );
        assert!(summary.conflicts_before.is_empty() && summary.conflicts_after.is_empty());
    }
}

#[test]
fn reordering_moves_the_misplaced_crossing() {
    let summary = tuned(example("misplaced-crossing"), &reordering()).summary();
    assert_relative_eq!(summary.energy_kwh, 96.960, max_relative = 1e-4);
    assert_eq!(
        (summary.moved_meets[0].description.as_str(), summary.status),
        ("East and West now cross at C, instead of at B", Status::Optimal)
    );
}

#[test]
fn reordering_finds_a_meet_with_another_period() {
    // West is given a period late, which makes no difference.
    let (east, west) = example("misplaced-crossing").split_once("id = \"West\"").unwrap();
    let text = format!(
        "{}id = \"West\"{}",
        east.replace("[rules]", "[rules]\nperiod_s = 3600"),
        west.replace("\"10:", "\"11:")
    );
    let summary = tuned(&text, &reordering()).summary();
    assert_relative_eq!(summary.energy_kwh, 96.960, max_relative = 1e-4);
    assert!(
        summary.moved_meets[0]
            .description
            .starts_with("East and the previous West now cross at C")
    );
}

#[test]
fn profile_keeps_every_time_and_lists_conflicts() {
    let text = example("den-helder-schagen").replace("opposing_headway_s = 15", "opposing_headway_s = 110");
    let plan = railglide::profile(&Scenario::parse(&text).unwrap(), &Options::default()).unwrap();
    assert!(plan.timetable().iter().all(|row| row.shift_s() < 1e-3));
    assert_abs_diff_eq!(times(&plan, "T2", "Ana").0, 900.0, epsilon = 1e-3);
    assert_eq!(plan.summary().conflicts_after[0].kind, ConflictKind::HeadOn);
}

#[test]
fn a_morning_of_single_track_is_the_same_on_any_number_of_threads() {
    let day = example("single-track-day");
    let morning = &day[..day.match_indices("[[trains]]").nth(12).unwrap().0];
    let [one, two] = [1, 3].map(|threads| {
        let mut options = Options::default();
        options.threads = Some(threads);
        tuned(morning, &options)
    });
    assert!(
        one.summary().gap.unwrap() < 5e-3
            && one.summary().energy_kwh < 0.9 * one.summary().baseline_energy_kwh.unwrap()
    );
    let (one, two) = (Desk::holding(&one), Desk::holding(&two));
    for name in ["timetable.csv", "windows.csv", "advice.csv"] {
        assert!(
            one.read(&format!("out/{name}")) == two.read(&format!("out/{name}")),
            "{name}"
        );
    }
}

#[test]
fn an_interrupt_gives_the_best_valid_plan_so_far() {
    let options = reordering();
    options.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
    let summary = tuned(example("misplaced-crossing"), &options).summary();
    assert!(summary.cut_short && summary.conflicts_after.is_empty() && summary.status == Status::Feasible);
    assert!(summary.lower_bound_kwh.unwrap() <= 96.960 && summary.energy_kwh <= summary.baseline_energy_kwh.unwrap());
}

#[test]
fn a_tuned_scenario_keeps_the_driving_that_parts_its_trains() {
    let tight = example("den-helder-schagen").replace("opposing_headway_s = 15", "opposing_headway_s = 110");
    for text in [example("misplaced-crossing"), &tight] {
        let plan = tuned(text, &Options::default());
        let again = railglide::profile(
            &Scenario::parse(&plan.retimed().to_toml()).unwrap(),
            &Options::default(),
        )
        .unwrap()
        .summary();
        assert!(
            plan.retimed().to_toml().contains("via = ") && again.conflicts_after.is_empty(),
            "{:?}",
            again.conflicts_after
        );
        assert_abs_diff_eq!(again.energy_kwh, plan.summary().energy_kwh, epsilon = 0.02);
    }
}
