//! The bundled corridors against optima found by another method: constant acceleration on a fine grid.

use std::sync::atomic::Ordering;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use railglide::{Conflict, ConflictKind, Options, Solver, Status};

use crate::support::{Desk, arrival, example, on_threads, options, profiled, reordering, tuned};

/// The energies of a corridor in kWh, with departures at any time.
struct Reference {
    name: &'static str,
    baseline: f64,
    uncoupled: f64,
    tuned: f64,
}

const DEN_HELDER: Reference = Reference {
    name: "den-helder-schagen",
    baseline: 208.747,
    uncoupled: 175.870,
    tuned: 179.950,
};
const DEN_BOSCH: Reference = Reference {
    name: "den-bosch-utrecht",
    baseline: 906.611,
    uncoupled: 855.515,
    tuned: 856.175,
};
const CROSSING: Reference = Reference {
    name: "misplaced-crossing",
    baseline: 126.634,
    uncoupled: 95.535,
    tuned: 115.166,
};
/// The energy of `misplaced-crossing` with the crossing at the best station.
const REORDERED_KWH: f64 = 96.960;

/// Den Helder to Schagen, with an opposing headway that the timetable breaks.
fn tight_crossing() -> String {
    example("den-helder-schagen").replace("opposing_headway_s = 15", "opposing_headway_s = 110")
}

#[test]
fn without_the_grid_the_energies_are_the_reference_values_with_either_solver() {
    for reference in [DEN_HELDER, DEN_BOSCH, CROSSING] {
        let text = example(reference.name).replace("departure_step_s = 6", "");
        for solver in [Solver::Banded, Solver::Ipopt] {
            let summary = tuned(&text, &options(solver)).summary();
            assert_relative_eq!(
                summary.baseline_energy_kwh.unwrap(),
                reference.baseline,
                max_relative = 1e-4
            );
            assert_relative_eq!(
                summary.uncoupled_energy_kwh.unwrap(),
                reference.uncoupled,
                max_relative = 1e-4
            );
            assert_relative_eq!(summary.energy_kwh, reference.tuned, max_relative = 1e-4);
            assert_eq!(summary.status, Status::Optimal);
        }
    }
}

/// Checks the plan with departures every 6 s. Returns the one conflict that the trains have if each is tuned alone.
fn tune_on_the_grid(reference: &Reference, most_kwh: f64) -> Conflict {
    let plan = tuned(example(reference.name), &Options::default());
    let summary = plan.summary();
    assert!(reference.tuned < summary.energy_kwh && summary.energy_kwh <= most_kwh);
    assert!(summary.gap.unwrap() < 1e-3);
    for row in plan.timetable().iter().filter(|row| row.stops) {
        assert!(row.departure_s.is_none_or(|time| time % 6.0 == 0.0), "{row:?}");
    }
    assert_eq!(summary.conflicts_before, []);
    assert_eq!(summary.conflicts_after, []);
    let mut conflicts = summary.conflicts_uncoupled.unwrap();
    assert_eq!(conflicts.len(), 1, "{conflicts:?}");
    conflicts.remove(0)
}

#[test]
fn the_grid_costs_little_and_the_papers_two_conflicts_show() {
    let head_on = tune_on_the_grid(&DEN_HELDER, 180.33);
    assert_eq!(head_on.kind, ConflictKind::HeadOn);
    assert!(
        head_on
            .description
            .starts_with("T2 and T1 meet head-on between Ana and Sgn"),
        "{head_on:?}"
    );

    let too_close = tune_on_the_grid(&DEN_BOSCH, DEN_BOSCH.tuned * 1.003);
    assert_eq!(too_close.kind, ConflictKind::Headway);
    assert!(
        too_close
            .description
            .starts_with("T4 follows T5 too closely at km 25.100"),
        "{too_close:?}"
    );
}

#[test]
fn reordering_moves_the_misplaced_crossing() {
    let summary = tuned(example("misplaced-crossing"), &reordering()).summary();
    assert_relative_eq!(summary.energy_kwh, REORDERED_KWH, max_relative = 1e-4);
    assert_eq!(
        summary.moved_meets[0].description,
        "East and West now cross at C, instead of at B"
    );
    assert_eq!(summary.status, Status::Optimal);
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
    assert_relative_eq!(summary.energy_kwh, REORDERED_KWH, max_relative = 1e-4);
    assert!(
        summary.moved_meets[0]
            .description
            .starts_with("East and the previous West now cross at C")
    );
}

#[test]
fn profile_keeps_every_time_and_lists_conflicts() {
    let plan = profiled(&tight_crossing());
    assert!(plan.timetable().iter().all(|row| row.shift_s() < 1e-3));
    assert_abs_diff_eq!(arrival(&plan, "T2", "Ana"), 900.0, epsilon = 1e-3);
    assert_eq!(plan.summary().conflicts_after[0].kind, ConflictKind::HeadOn);
}

#[test]
fn a_morning_of_single_track_is_the_same_on_any_number_of_threads() {
    let day = example("single-track-day");
    let (thirteenth_train, _) = day.match_indices("[[trains]]").nth(12).unwrap();
    let morning = &day[..thirteenth_train];
    let plan = tuned(morning, &on_threads(1));
    let summary = plan.summary();
    assert!(summary.gap.unwrap() < 5e-3);
    assert!(summary.energy_kwh < 0.9 * summary.baseline_energy_kwh.unwrap());

    let on_one = Desk::holding(&plan);
    let on_three = Desk::holding(&tuned(morning, &on_threads(3)));
    for name in ["out/timetable.csv", "out/windows.csv", "out/advice.csv"] {
        assert!(on_one.read(name) == on_three.read(name), "{name}");
    }
}

#[test]
fn an_interrupt_gives_the_best_valid_plan_so_far() {
    let options = reordering();
    options.interrupt.store(true, Ordering::Relaxed);
    let summary = tuned(example("misplaced-crossing"), &options).summary();
    assert!(summary.cut_short);
    assert_eq!(summary.conflicts_after, []);
    assert_eq!(summary.status, Status::Feasible);
    assert!(summary.lower_bound_kwh.unwrap() <= REORDERED_KWH);
    assert!(summary.energy_kwh <= summary.baseline_energy_kwh.unwrap());
}

#[test]
fn a_tuned_scenario_keeps_the_driving_that_parts_its_trains() {
    for text in [example("misplaced-crossing"), &tight_crossing()] {
        let plan = tuned(text, &Options::default());
        let retimed = plan.retimed().to_toml();
        assert!(retimed.contains("via = "));
        let again = profiled(&retimed).summary();
        assert_eq!(again.conflicts_after, []);
        assert_abs_diff_eq!(again.energy_kwh, plan.summary().energy_kwh, epsilon = 0.02);
    }
}
