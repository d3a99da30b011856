//! `align`: the worked examples for Das Gupta's thesis, and the windows that it keeps.

use std::collections::BTreeMap;

use approx::assert_abs_diff_eq;
use railglide::{AlignMethod, AlignRequest, AlignSummary, Error, Options, Plan, PowerBalance, Scenario};

use crate::lines::{EIGHT, HALTS, at, halt, line, stop, through, train};
use crate::support::{Desk, Row, arrival, assert_contains, departure, edited, example, on_threads, profiled};

// The places of the stages in `AlignSummary::stages`.
const GIVEN: usize = 0;
const RUNNING_TIMES: usize = 1;
const PEAKS: usize = 2;
const LAST: usize = 3;

fn try_align(text: &str, request: &AlignRequest) -> Result<Plan, Error> {
    railglide::align(&Scenario::parse(text)?, request, &Options::default())
}

pub struct Aligned {
    pub plan: Plan,
    pub summary: AlignSummary,
}

/// Aligns a scenario that must have a plan, and checks what holds for every plan.
#[track_caller]
pub fn aligned(text: &str) -> Aligned {
    let plan = try_align(text, &AlignRequest::default()).unwrap();
    let summary = plan.summary().align.unwrap();
    let last = &summary.stages[LAST].balance;
    for stage in &summary.stages {
        assert_conserved(&stage.balance);
        assert!(last.drawn_kwh <= stage.balance.drawn_kwh);
    }
    for section in &summary.sections {
        assert_conserved(&section.before);
        assert_conserved(&section.after);
    }
    // The trains' figures come from their drives, and the balance from a sum over seconds.
    let trains = plan.summary().balance;
    let tolerance = 1e-4 + 1e-6 * last.consumed_kwh;
    assert_abs_diff_eq!(last.consumed_kwh, trains.drawn_kwh, epsilon = tolerance);
    assert_abs_diff_eq!(last.regenerated_kwh, trains.regenerated_kwh, epsilon = tolerance);
    Aligned { plan, summary }
}

fn assert_conserved(balance: &PowerBalance) {
    assert_abs_diff_eq!(
        balance.consumed_kwh,
        balance.drawn_kwh + balance.reused_kwh,
        epsilon = 1e-5
    );
    let accounted_for = balance.reused_kwh + balance.lost_kwh + balance.wasted_kwh + balance.stored_kwh;
    assert_abs_diff_eq!(balance.regenerated_kwh, accounted_for, epsilon = 1e-5);
}

/// The line between the [`HALTS`], with a vehicle that returns all the energy that it takes.
pub fn shuttle(top: &str) -> String {
    line(top, 2, &HALTS) + "regeneration = { efficiency = 1 }\n"
}

fn first_hour() -> String {
    example("shanghai-line-8").replace("\"22:5", "\"05:5")
}

/// A train that is timetabled to take 90 s, though its `journey_s` allows at most 70 s.
fn too_slow_a_journey() -> String {
    through("up", "journey_s = [60, 70]", at("X", 0.0), at("Y", 90.0))
}

#[test]
fn a_lone_pair_ends_with_its_peaks_together() {
    let text = edited(
        &shuttle("rules.end_shift_s = 60"),
        "stations = [",
        "stations = [{ id = 'W', km = -0.9 }, ",
    ) + &through("giver", "", at("X", 20.0), at("Y", 80.0))
        + &through("taker", "", at("Y", 0.0), at("W", 90.0));
    let Aligned { plan, summary } = aligned(&text);
    let stages = &summary.stages;
    assert_eq!(summary.pairs, 1);
    assert_eq!(stages[GIVEN].overlap_s, 0);
    // Each peak lies 30 s from the platform and reaches 19 s back from there, so both middles are 20.5 s from it.
    assert_eq!(stages[PEAKS].overlap_s, 60 - 41);
    assert_eq!(
        stages[RUNNING_TIMES].balance.consumed_kwh,
        stages[PEAKS].balance.consumed_kwh
    );
    // Ramps that are 10 s out of step share most: two thirds.
    assert_abs_diff_eq!(stages[LAST].balance.reused_kwh, 12.5 * 2.0 / 3.0, epsilon = 0.02);
    assert_eq!(
        (arrival(&plan, "giver", "Y") - departure(&plan, "taker", "Y")).round(),
        40.0
    );
}

#[test]
fn spare_time_goes_where_it_saves_most() {
    // Two equal legs share their time equally, with all that the dwell can give.
    let text = line(
        "rules.dwell_s = [20, 40]",
        2,
        &[halt("X", 0.0), halt("Y", 2.0), halt("Z", 4.0)],
    ) + &train("up", "", &[at("X", 0.0), stop("Y", 100.0, 130.0), at("Z", 330.0)]);
    let plan = aligned(&text).plan;
    assert_abs_diff_eq!(arrival(&plan, "up", "Y") - EIGHT, 155.0, epsilon = 1e-3);
    assert_eq!(departure(&plan, "up", "Y") - EIGHT, 175.0);
}

/// NaN passes, since it stands for a time that a train's first or last call does not have.
#[track_caller]
fn assert_whole_within(seconds: f64, low: f64, high: f64) {
    assert!(
        seconds.is_nan() || seconds.fract() == 0.0 && (low..=high).contains(&seconds),
        "{seconds}"
    );
}

fn assert_windows_of_line_8(calls: &[Row]) {
    let arrival_shift = |call: &Row| call.number("arrival_s") - call.number("planned_arrival_s");
    let departure_shift = |call: &Row| call.number("departure_s") - call.number("planned_departure_s");
    for call in calls {
        assert_whole_within(arrival_shift(call), -30.0, 30.0);
        assert_whole_within(departure_shift(call), -30.0, 30.0);
        assert_whole_within(call.number("departure_s") - call.number("arrival_s"), 25.0, 35.0);
    }
    for leg in calls.windows(2) {
        assert_whole_within(arrival_shift(&leg[1]) - departure_shift(&leg[0]), -3.0, 3.0);
    }
    assert!(
        arrival_shift(&calls[15]) <= departure_shift(&calls[0]),
        "the journey has grown"
    );
}

fn assert_headways_of_line_8(timetable: &[Row]) {
    let mut departures_by_platform = BTreeMap::<String, Vec<f64>>::new();
    for row in timetable {
        // The first letter of a train's id is its direction.
        let platform = format!("{} {}", row.text("station"), &row.text("train")[..1]);
        departures_by_platform
            .entry(platform)
            .or_default()
            .push(row.number("departure_s"));
    }
    assert_eq!(departures_by_platform.len(), 32);
    for pair in departures_by_platform.values().flat_map(|times| times.windows(2)) {
        assert_whole_within(pair[1] - pair[0], 80.0, 115.0);
    }
}

#[test]
fn line_8_keeps_every_window_in_whole_seconds() {
    let Aligned { plan, summary } = aligned(&first_hour());
    let stages = &summary.stages;
    assert!(stages[LAST].balance.drawn_kwh < 0.9 * stages[GIVEN].balance.drawn_kwh);
    assert!(stages[PEAKS].paired_kwh < stages[RUNNING_TIMES].paired_kwh);

    let timetable = Desk::holding(&plan).table("out/timetable.csv");
    for calls in timetable.chunk_by(|a, b| a.text("train") == b.text("train")) {
        assert_windows_of_line_8(calls);
    }
    assert_headways_of_line_8(&timetable);
    assert!(
        railglide::check(&plan.retimed(), &Options::default())
            .unwrap()
            .is_clean()
    );

    let scenario = Scenario::parse(&first_hour()).unwrap();
    let on_one_thread = railglide::align(&scenario, &AlignRequest::default(), &on_threads(1)).unwrap();
    assert_eq!(on_one_thread.timetable(), plan.timetable());
}

#[test]
fn the_directions_of_line_8_have_their_own_limits() {
    let plan = profiled(&first_hour());
    // From CSR to YHR the one track is at 60 km/h throughout.
    let highest_limit = |train: &str| {
        let points = plan.profile(train).unwrap();
        points
            .iter()
            .filter(|point| (6.6..7.4).contains(&point.km))
            .map(|point| point.limit_kmh.round())
            .fold(0.0, f64::max)
    };
    assert_eq!(highest_limit("U"), 70.0);
    assert_eq!(highest_limit("D"), 60.0);
}

#[test]
fn the_overlap_milp_meets_its_bound_on_a_short_horizon() {
    let unrepeated: Vec<&str> = example("shanghai-line-8")
        .lines()
        .filter(|line| !line.starts_with("repeat"))
        .collect();
    let repeat = "repeat = { every_s = 97, until = \"05:08\" }";
    let text = unrepeated
        .join("\n")
        .replace("id = \"U\"", &format!("id = \"U\"\n{repeat}"))
        .replace("id = \"D0\"", &format!("id = \"D0\"\n{repeat}"))
        .replace("max_headway_s = 115", "");
    let mut request = AlignRequest::default();
    request.method = AlignMethod::Overlap;
    let summary = try_align(&text, &request).unwrap().summary().align.unwrap();
    let stage = &summary.stages[PEAKS];
    assert_eq!(stage.stage, "overlap");
    assert_eq!(Some(stage.overlap_s), summary.overlap_bound_s);
    assert!(stage.overlap_s > aligned(&text).summary.stages[PEAKS].overlap_s);
}

#[test]
fn signals_single_track_and_periods_are_kept_too() {
    for name in ["den-bosch-utrecht", "den-helder-schagen", "misplaced-crossing"] {
        let Aligned { plan, summary } = aligned(example(name));
        assert_eq!(plan.summary().conflicts_after, [], "{name}");
        let stages = &summary.stages;
        assert!(
            stages[LAST].balance.drawn_kwh < 0.97 * stages[GIVEN].balance.drawn_kwh,
            "{name}"
        );
    }
}

#[test]
fn windows_that_contradict_each_other_are_named_in_a_chain() {
    let trains = through("up", "", at("X", 0.0), at("Y", 70.0)) + &through("down", "", at("Y", 100.0), at("X", 170.0));
    let turning =
        shuttle("rules.end_shift_s = 10\nturn_rounds = [{ station = 'Y', from = 'up', to = 'down', min_s = 65 }]")
            + &trains;
    let words = [
        "up, down",
        "by 15 s",
        "up cannot arrive at Y before 08:01:00",
        "turn-round from up to down takes at least 65 s",
        "must by 08:01:50",
    ];
    Desk::with(&turning).run("align s.toml --out out").fails(3, &words);

    let circle = shuttle("rules = { headway_s = 90, max_headway_s = 80, end_shift_s = 600 }")
        + &trains
        + &through("next", "", at("X", 85.0), at("Y", 155.0));
    Desk::with(&circle)
        .run("align s.toml --out out")
        .fails(3, &["by 10 s", "next follows up within 80 s", "(headway)", "circle"]);
}

#[test]
fn a_repair_that_draws_more_is_not_returned() {
    let text = shuttle("rules.end_shift_s = 30") + &too_slow_a_journey();
    let error = try_align(&text, &AlignRequest::default()).unwrap_err();
    assert!(matches!(error, Error::NoResult(_)), "{error}");
    assert_contains(
        &error.to_string(),
        &[
            "kWh more",
            "at most 70 s from end to end (`journey_s`) is missed by 20.00 s",
        ],
    );
}

#[test]
fn check_names_the_windows_that_a_timetable_breaks() {
    let next = through("next", "", at("X", 200.0), at("Y", 290.0));
    let next = edited(&next, "\"Y\"", "\"Y\", running_s = [95, 99]");
    let scenario = Scenario::parse(&(shuttle("rules.max_headway_s = 150") + &too_slow_a_journey() + &next)).unwrap();
    let findings = railglide::check(&scenario, &Options::default()).unwrap();
    assert_contains(
        &findings.warnings.join("\n"),
        &[
            "20.0 s outside its `journey_s`",
            "5.0 s outside its `running_s`",
            "200.0 s after up",
        ],
    );
}

#[test]
fn a_passing_time_without_room_holds_back_only_its_own_leg() {
    let stations = [halt("X", 0.0), halt("P", 0.3), halt("Y", 2.4), halt("Z", 3.3)];
    let calls = |start: f64| {
        [
            at("X", start),
            stop("Y", start + 112.0, start + 172.0),
            at("Z", start + 300.0),
        ]
    };
    let passing = "{ station = 'P', pass = '08:00:24.6', max_shift_s = 0.12 }, { station = \"Y\"";
    let held = edited(&train("held", "", &calls(0.0)), "{ station = \"Y\"", passing);
    let text = line("rules.dwell_s = [20, 60]", 2, &stations) + &held + &train("free", "", &calls(600.0));
    let plan = aligned(&text).plan;
    assert_abs_diff_eq!(arrival(&plan, "held", "P") - EIGHT, 24.6, epsilon = 0.14);
    assert_eq!(departure(&plan, "free", "Y") - arrival(&plan, "free", "Y"), 20.0);
}

#[test]
fn the_command_writes_the_power_and_its_figures() {
    let desk = Desk::with(&first_hour().replace("{ from_km = 0, to_km", "{ id = \"<i>=1\", from_km = 0, to_km"));
    let summary = desk.run("align s.toml --out out --json").summary().align.unwrap();
    let drawn_kwh: f64 = desk
        .table("out/power.csv")
        .iter()
        .map(|row| row.number("drawn_kw") / 3600.0)
        .sum();
    assert_abs_diff_eq!(drawn_kwh / summary.stages[LAST].balance.drawn_kwh, 1.0, epsilon = 1e-5);
    let page = desk.read("out/report.html");
    assert!(page.contains("Power balance"));
    assert!(page.contains("&lt;i&gt;=1"));
    assert!(desk.read("out/plots/power-seconds.svg").contains("Wasted"));
}

#[test]
fn faults_in_the_supply_and_the_limits_are_named() {
    let refuses = |from: &str, to: &str, words: &[&str]| {
        Desk::with(&edited(&first_hour(), from, to))
            .run("align s.toml --out out")
            .fails(2, words);
    };
    refuses(
        "transfer_loss = 0.1",
        "transfer_loss = 10",
        &["transfer_loss = 10", "percent"],
    );
    refuses(
        "from_km = 0, to_km = 2.2",
        "from_km = 0, to_km = 3",
        &["from_km = 2.2", "overlap"],
    );
    refuses(
        "direction = \"decreasing\"",
        "direction = \"down\"",
        &["\"down\"", "\"decreasing\""],
    );
}
