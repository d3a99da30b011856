//! Small corridors on which a plan, or a verdict on it, can easily be wrong. They are in `tests/fixtures/plans`.

use std::sync::atomic::Ordering;
use std::time::Duration;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use railglide::{DispatchRequest, Error, Options, Status, Summary};

use crate::lines::{dispatched, during};
use crate::support::{Desk, assert_contains, example, fixture, try_tune, tuned};

/// A desk with one of the corridors as `s.toml`.
fn case(name: &str) -> Desk {
    Desk::with(&std::fs::read_to_string(fixture(&format!("plans/{name}.toml"))).unwrap())
}

#[track_caller]
fn run_job(desk: &Desk, job: &str) -> Summary {
    desk.run(&format!("{job} s.toml --out out --no-plots --json")).summary()
}

/// Runs a job whose plan must keep whole trains apart, and whose `tuned.toml` must pass `check`.
#[track_caller]
fn sound_plan(desk: &Desk, job: &str) -> Summary {
    let summary = run_job(desk, job);
    assert_eq!(summary.conflicts_after, []);
    desk.assert_bodies_apart();
    desk.run("check out/tuned.toml").succeeds();
    summary
}

/// Checks that a summary claims no more than is true, given that a valid plan is known to take `known_kwh`.
#[track_caller]
fn assert_honest(summary: &Summary, known_kwh: f64) {
    let bound = summary.lower_bound_kwh.unwrap();
    assert!(bound <= known_kwh * 1.0001, "the bound is {bound} kWh");
    if summary.status == Status::Optimal {
        assert!(
            summary.energy_kwh <= known_kwh * 1.0005,
            "{} kWh is called optimal",
            summary.energy_kwh
        );
    }
}

#[test]
fn check_finds_a_unit_that_leaves_before_a_freights_tail_is_in() {
    let desk = case("check-misses-overlap");
    let checked = desk.run("check s.toml");
    assert_eq!(checked.status, 3, "{}", checked.out);
    assert_contains(&(checked.out + &checked.error), &["Freight", "Unit"]);
    // `profile` keeps the times, so the independent check must see the same overlap in its result.
    assert_ne!(run_job(&desk, "profile").conflicts_after, []);
    assert_contains(&desk.body_faults().join("\n"), &["Freight and Unit", "overlap"]);
}

#[test]
fn a_unit_waits_in_the_loop_until_a_freights_tail_has_left_the_single_track() {
    sound_plan(&case("tail-on-single-track"), "tune");
}

#[test]
fn a_unit_stays_behind_the_tail_of_one_that_is_held_at_a_halt() {
    sound_plan(&case("tail-at-halt"), "dispatch");
}

#[test]
fn a_freights_tail_is_out_before_a_stretch_closes() {
    let desk = case("tail-in-closure");
    sound_plan(&desk, "dispatch");
    // The check knows of the closure only through the exported network.
    assert_eq!(desk.toml("network.toml")["closures"][0]["id"].as_str(), Some("Tamping"));
}

#[test]
fn a_unit_does_not_drive_through_a_freight_between_timing_points() {
    // The known plan is that of the same line with a signal every 2 km.
    assert_honest(&sound_plan(&case("through-another-train"), "tune"), 762.121);
}

#[test]
fn a_crossing_that_needs_a_stop_gets_one_only_when_that_is_allowed() {
    let desk = case("crossing-needs-a-stop");
    for flags in ["", "--reorder"] {
        let refused = desk.run(&format!("tune s.toml --out out --no-plots {flags}"));
        assert!([3, 4].contains(&refused.status), "{}{}", refused.out, refused.error);
        assert_contains(&refused.error, &["--add-stops"]);
    }
    // A stop without a dwell takes 48.269 kWh. The train may be given a dwell, which leaves it less time to run.
    let summary = sound_plan(&desk, "tune --reorder --add-stops");
    assert!(summary.energy_kwh <= 57.0, "{}", summary.energy_kwh);
    let timetable = desk.table("out/timetable.csv");
    assert!(
        timetable
            .iter()
            .any(|row| row.text("station") == "B" && row.text("stops") == "true")
    );
}

#[test]
fn of_two_freights_that_cross_the_one_that_loses_less_gives_way() {
    // The known plan has East pass B at 08:06:54. Slowing the wrong train takes 234.962 kWh.
    let summary = sound_plan(&case("false-optimal"), "tune");
    assert_honest(&summary, 229.304);
    assert!(summary.energy_kwh <= 229.35, "{}", summary.energy_kwh);
}

#[test]
fn the_bound_holds_where_a_freight_must_give_way_on_a_hill() {
    // The known plan has F2 pass B at 08:06:07.3.
    assert_honest(&sound_plan(&case("false-lower-bound"), "tune --reorder"), 585.687);
}

#[test]
fn energy_is_saved_where_a_freight_waits_for_a_slow_unit() {
    // The known plan is that with a least dwell of 120 s.
    let known_kwh = 456.048;
    let timetabled_kwh = 480.529;
    let summary = sound_plan(&case("silent-baseline"), "tune");
    assert_honest(&summary, known_kwh);
    assert!(
        summary.energy_kwh <= f64::midpoint(known_kwh, timetabled_kwh),
        "{}",
        summary.energy_kwh
    );
}

#[test]
fn a_longer_station_track_climbs_no_higher() {
    let desk = case("longer-track-climbs-more");
    let summary = run_job(&desk, "profile");
    desk.assert_bodies_apart();
    // The freight of 1200 t climbs 90 m.
    assert_abs_diff_eq!(
        summary.balance.potential_kwh,
        1200.0 * 9.81 * 90.0 / 3600.0,
        epsilon = 0.05
    );
}

#[test]
fn the_dispatched_scenario_keeps_a_temporary_restriction() {
    sound_plan(&case("tuned-loses-restriction"), "dispatch");
}

#[test]
fn the_dispatched_scenario_keeps_a_wait_beyond_the_platform() {
    sound_plan(&case("tuned-loses-wait"), "dispatch");
}

#[test]
fn a_window_holds_only_times_that_can_be_driven() {
    let desk = case("window-cannot-be-driven");
    sound_plan(&desk, "tune");
    let windows = desk.table("out/windows.csv");
    let exit = windows
        .iter()
        .find(|row| row.text("station") == "B" && row.text("event") == "exit")
        .unwrap();
    let latest = exit.number("latest_s");
    assert!((exit.number("earliest_s") - 0.01..=latest + 0.01).contains(&exit.number("time_s")));
    // From a stand at B the unit reaches 51 km/h at the station's limit. It arrives on time if it is there by 29081.6
    // s.
    assert!(latest <= 29_081.6 + 0.2, "{latest}");
}

#[test]
fn a_job_that_is_stopped_from_the_outset_solves_no_leg() {
    let interrupted = Options::default();
    interrupted.interrupt.store(true, Ordering::Relaxed);
    let mut out_of_time = Options::default();
    out_of_time.time_limit = Some(Duration::ZERO);
    let day = example("single-track-day");
    for options in [interrupted, out_of_time] {
        let plan = match try_tune(day, &options) {
            Ok(plan) => plan,
            Err(Error::NoResult(cause)) if !cause.contains("not valid") => continue,
            Err(error) => panic!("{error}"),
        };
        let summary = plan.summary();
        assert_eq!(summary.solver, "none");
        assert!(summary.cut_short);
        assert!(!summary.warnings.is_empty());
        assert_eq!(summary.conflicts_after, []);
        let desk = Desk::holding(&plan);
        desk.write("s.toml", day);
        desk.assert_bodies_apart();
    }
}

#[test]
fn tune_warns_of_the_disruptions_that_it_does_not_act_on() {
    let warnings = |text: &str| tuned(text, &Options::default()).summary().warnings.join("\n");
    let with_closure = example("late-crossing").to_owned() + &during("closures", "from_km = 2, to_km = 3", 0.0, 600.0);
    assert_contains(&warnings(&with_closure), &["possessions", "closures", "delays"]);
    let without_closure = warnings(example("late-crossing"));
    assert!(!without_closure.contains("closures"), "{without_closure}");
}

#[test]
fn keeping_the_order_costs_what_the_row_for_the_timetables_order_says() {
    let mut request = DispatchRequest::default();
    let row = dispatched(example("late-crossing"), &request)
        .summary
        .timetable_order
        .unwrap();
    request.keep_order = true;
    let kept = dispatched(example("late-crossing"), &request).summary.plan;
    assert_relative_eq!(kept.objective, row.objective, max_relative = 1e-4);
}

#[test]
fn trains_that_queue_on_the_open_line_wait_only_once_for_the_same_cause() {
    // The station ahead reopens at 08:20, and the last of the three trains needs a few minutes from there.
    let desk = case("queue-three");
    let summary = run_job(&desk, "dispatch");
    let worst_delay = summary
        .dispatch
        .unwrap()
        .trains
        .iter()
        .map(|train| train.delay_s)
        .fold(0.0, f64::max);
    assert!(worst_delay < 1500.0, "a train ends {worst_delay} s late");
    desk.run("check out/tuned.toml").succeeds();
}

#[test]
fn a_tail_on_an_unknown_track_is_let_out_of_a_closure() {
    let summary = run_job(&case("tail-unknown-track"), "dispatch");
    assert_contains(&summary.warnings.concat(), &["let out"]);
}

#[test]
fn the_dispatched_scenario_drops_a_longest_connection_that_a_delay_has_broken() {
    sound_plan(&case("connection-max"), "dispatch");
}

#[test]
fn a_timetabled_leg_that_the_solver_fails_on_is_tried_again() {
    let summary = sound_plan(&case("no-drive"), "tune");
    assert_relative_eq!(summary.energy_kwh, 11.429, max_relative = 5e-3);
}

#[test]
fn a_plan_that_a_stop_would_make_much_cheaper_says_so() {
    let summary = sound_plan(&case("no-hint"), "tune");
    assert_contains(&summary.warnings.concat(), &["--add-stops"]);
}
