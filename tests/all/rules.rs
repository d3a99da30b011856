//! What a timetable can ask for, and what happens when it cannot have it.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use railglide::{ConflictKind, Options, Plan, Scenario};

use crate::support::{
    Desk, arrival, assert_contains, crossing_line, departure, edited, example, infeasibility, profiled, reordering,
    try_tune, tuned, visit,
};

/// Den Helder to Schagen, with one edit.
fn helder(from: &str, to: &str) -> String {
    edited(example("den-helder-schagen"), from, to)
}

fn plan(text: &str) -> Plan {
    tuned(text, &Options::default())
}

/// Why `tune` finds a scenario infeasible.
fn proof(text: &str, options: &Options) -> String {
    infeasibility(try_tune(text, options))
}

#[test]
fn fixed_calls_and_limits_on_shifts_hold() {
    let fixed = plan(&helder(r#""00:23:30" }"#, r#""00:23:30", fixed = true }"#));
    assert_abs_diff_eq!(arrival(&fixed, "T2", "Hdrz"), 1380.0, epsilon = 0.01);
    let limited = plan(&helder("[rules]", "[rules]\nmax_shift_s = 20")).timetable();
    assert_abs_diff_eq!(
        limited.iter().map(railglide::TimetableRow::shift_s).fold(0.0, f64::max),
        18.0,
        epsilon = 2.01
    );
    let passing = plan(&edited(
        example("den-bosch-utrecht"),
        r#""Gdm", track = "1""#,
        r#""Gdm", pass = "00:21:00", fixed = true, track = "1""#,
    ));
    assert_abs_diff_eq!(arrival(&passing, "T5", "Gdm"), 1260.0, epsilon = 0.01);
}

#[test]
fn a_least_supplement_holds_on_every_leg() {
    let summary = plan(&helder("[rules]", "[rules]\nmin_supplement_percent = 20")).summary();
    let least = summary
        .trains
        .iter()
        .flat_map(|train| &train.legs)
        .map(|leg| leg.running_time_s / leg.minimum_time_s)
        .fold(f64::INFINITY, f64::min);
    assert!((1.1999..1.22).contains(&least), "{least}");
    let too_much = helder("[rules]", "[rules]\nmin_supplement_percent = 30");
    assert_contains(
        &proof(&too_much, &Options::default()),
        &["these rules for T1 cannot hold together"],
    );
}

#[test]
fn a_connection_is_kept_and_a_broken_turn_round_is_shown() {
    let connected = plan(&format!(
        "{}[[connections]]\nstation = \"Ana\"\nfrom = \"T2\"\nto = \"T1\"\nmin_s = 10",
        example("den-helder-schagen")
    ));
    assert!(departure(&connected, "T1", "Ana") - arrival(&connected, "T2", "Ana") > 9.99);
    // T2 leaves Schagen 1140 s after T1 has arrived, in the next period.
    let turning = |least: u32| {
        format!(
            "{}[[turn_rounds]]\nstation = \"Sgn\"\nfrom = \"T1\"\nto = \"T2\"\nmin_s = {least}\nmax_s = 1300",
            example("den-helder-schagen")
        )
    };
    assert!(plan(&turning(600)).summary().conflicts_after.is_empty());
    assert!(proof(&turning(1200), &Options::default()).contains("the turn-round from T1 to T2 at Sgn has 1140.0 s"));
}

#[test]
fn a_service_that_repeats_is_its_trains_written_out() {
    let text = helder("period_s = 1800", "").replace(
        "vehicle = \"regional\"",
        "vehicle = \"regional\"\nrepeat = { every_s = 1800, until = \"01:09:30\" }",
    );
    let summary = plan(&text).summary();
    assert_eq!(
        summary.trains.iter().map(|train| train.id.as_str()).collect::<Vec<_>>(),
        ["T1", "T1-2", "T1-3", "T2", "T2-2", "T2-3"]
    );
    assert_relative_eq!(summary.energy_kwh, 3.0 * 180.301, max_relative = 2e-4);
}

#[test]
fn tracks_are_chosen_so_that_the_train_that_passes_has_the_fast_one() {
    let open = example("den-bosch-utrecht")
        .replace(", track = \"1\"", "")
        .replace(", track = \"2\"", "")
        .replace(", track = \"3\"", "");
    let plan = plan(&open);
    let track = |train: &str| visit(&plan, train, "Gdm").track.unwrap();
    assert_eq!([track("T4"), track("T5")], ["2", "1"]);
    assert!(plan.summary().energy_kwh <= 856.25 && plan.summary().gap.unwrap() < 5e-4);
}

/// Three trains that follow each other two minutes apart, and stand four minutes at B.
fn three_long_stops(tracks_at_b: u32) -> String {
    let line = crossing_line()
        .replace("count = 1", "count = 2")
        .replace("headway_s = 120", "headway_s = 60");
    let mut text = edited(
        &line,
        "to_km = 8.4\ntracks = 2",
        &format!("to_km = 8.4\ntracks = {tracks_at_b}"),
    );
    for (id, minute) in ["a", "b", "c"].into_iter().zip([10, 12, 14]) {
        text += &format!(
            "[[trains]]\nid = '{id}'\nvehicle = 'unit'\ncalls = [
                {{ station = 'A', departure = '10:{minute}' }},
                {{ station = 'B', arrival = '10:{}', departure = '10:{}', dwell_s = [240, 240] }},
                {{ station = 'D', arrival = '10:{}' }},
            ]\n",
            minute + 7,
            minute + 11,
            minute + 24
        );
    }
    text
}

#[test]
fn a_station_holds_no_more_trains_than_it_has_tracks() {
    let roomy = plan(&three_long_stops(3)).summary();
    assert_eq!(roomy.conflicts_before, []);
    let tight = plan(&three_long_stops(2));
    assert_eq!(tight.summary().conflicts_before[0].kind, ConflictKind::StationTrack);
    assert!(arrival(&tight, "c", "B") > departure(&tight, "a", "B"));
    assert!(tight.summary().energy_kwh > roomy.energy_kwh);
    let pinned = three_long_stops(1).replace("headway_s = 60", "headway_s = 60\nmax_shift_s = 60");
    assert!(proof(&pinned, &Options::default()).contains("to leave its track at B"));
}

#[test]
fn conflicts_are_repaired_where_the_windows_allow_and_explained_where_not() {
    let summary = plan(&helder("opposing_headway_s = 15", "opposing_headway_s = 110")).summary();
    assert!(!summary.conflicts_before.is_empty() && summary.conflicts_after.is_empty());
    let text = helder("opposing_headway_s = 15", "opposing_headway_s = 200").replace("departure_step_s = 6", "");
    assert_contains(
        &proof(&text, &reordering()),
        &[
            "for T1, T2 cannot hold together",
            "T1 waits for T2 to leave the single track between Ana and Sgn",
        ],
    );

    // The seconds that the proof names are just what is missing.
    let cause = proof(&text, &Options::default());
    let (_, from_the_seconds) = cause.split_once("by ").unwrap();
    let short: f64 = from_the_seconds.split(' ').next().unwrap().parse().unwrap();
    let with_headway = |headway: f64| try_tune(&text.replace("= 200", &format!("= {headway}")), &Options::default());
    with_headway(200.0 - short - 0.2).unwrap();
    infeasibility(with_headway(200.0 - short + 0.2));
}

#[test]
fn a_blocking_time_is_set_up_sight_approach_running_clearing_and_release() {
    // At 20 m/s from 200 m on, the front is at x after 10 + x/20 s.
    let text = |aspects: u32| {
        format!(
            r#"format = 1
            rules.blocking = {{ setup_s = 2, sight_s = 7, release_s = 1, aspects = {aspects} }}
            line.signals_km.increasing = [1, 2, 3, 4]
            stations = [{{ id = "A", km = 0 }}, {{ id = "B", km = 6 }}]
            [vehicles.v]
            mass_t = 100
            length_m = 300
            max_speed_kmh = 72
            max_traction_kn = 100
            friction_brake_kn = 50
            resistance = {{ a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }}
            [[trains]]
            id = "x"
            vehicle = "v"
            repeat = {{ every_s = 200, until = "01:04" }}
            calls = [{{ station = "A", departure = "01:00" }}, {{ station = "B", arrival = "01:05:30" }}]"#
        )
    };
    for (aspects, approach_from_m) in (2..=4).zip([3000.0, 2000.0, 1000.0]) {
        let blocks = Desk::holding(&profiled(&text(aspects))).table("out/blocking.csv");
        let block = blocks.iter().find(|block| block.number("from_km") == 3.0).unwrap();
        let start = 3610.0 + approach_from_m / 20.0 - 9.0;
        let end = 3610.0 + 4300.0 / 20.0 + 1.0;
        assert_abs_diff_eq!(block.number("start_s"), start, epsilon = 2e-3);
        assert_abs_diff_eq!(block.number("end_s"), end, epsilon = 2e-3);
        assert_abs_diff_eq!(block.number("buffer_s"), start + 200.0 - end, epsilon = 2e-3);
    }
}

#[test]
fn blocking_times_can_be_the_rule_and_a_buffer_widens_the_windows() {
    let least_buffer = |plan: &Plan| {
        Desk::holding(plan)
            .table("out/blocking.csv")
            .iter()
            .map(|row| row.number("buffer_s"))
            .fold(f64::INFINITY, f64::min)
    };
    let rule = |more: &str| {
        plan(&helder(
            "[rules]",
            &format!("[rules]\n{more}\nblocking = {{ setup_s = 20 }}"),
        ))
    };
    let plain = rule("");
    let blocking = rule("separation = \"blocking\"");
    let buffered = rule("separation = \"both\"\nbuffer_s = 20");
    assert!(least_buffer(&plain) < -10.0);
    assert!(least_buffer(&blocking) > -0.02);
    assert!(least_buffer(&buffered) > 19.98);
    assert!(plain.summary().energy_kwh < blocking.summary().energy_kwh);
    assert!(blocking.summary().energy_kwh < buffered.summary().energy_kwh);
    let late_margin = |plan: &Plan| {
        let rows = Desk::holding(plan).table("out/windows.csv");
        let entry = rows
            .iter()
            .find(|row| [row.text("train"), row.text("station"), row.text("event")] == ["T2", "Ana", "entry"])
            .unwrap();
        entry.number("latest_s") - entry.number("time_s")
    };
    assert!(late_margin(&buffered) > late_margin(&blocking) + 5.0);
}

#[test]
fn a_shuttle_turns_into_the_next_departure() {
    let line = crossing_line().to_owned();
    let train = |id: &str, from: &str, to: &str| {
        let calls = format!(
            "[{{ station = \"{from}\", departure = \"07:00\" }}, {{ station = \"{to}\", arrival = \"07:20\" }}]"
        );
        format!("[[trains]]\nid = \"{id}\"\nrepeat = {{ every_s = 1800, until = \"08:00\" }}\ncalls = {calls}\n")
    };
    let turn = "[[turn_rounds]]\nstation = \"D\"\nfrom = \"up\"\nto = \"down\"\n";
    let text = Scenario::parse(&(line + &train("up", "A", "D") + &train("down", "D", "A") + turn))
        .unwrap()
        .to_toml();
    assert!(
        text.contains("from = \"up\"\nto = \"down-2\"") && text.matches("[[turn_rounds]]").count() == 2,
        "{text}"
    );
}

#[test]
fn a_train_without_a_stop_loses_minutes_on_the_way_to_let_another_by() {
    let line = crossing_line().to_owned();
    let trains = r#"[[trains]]
        id = "slow"
        calls = [{ station = "A", departure = "10:00" }, { station = "D", arrival = "10:36" }]
        [[trains]]
        id = "late"
        calls = [{ station = "D", departure = "10:05" }, { station = "A", arrival = "10:29" }]"#;
    let summary = tuned(&(line + trains), &reordering()).summary();
    assert!(!summary.conflicts_before.is_empty() && summary.conflicts_after.is_empty());
    assert!(summary.gap.unwrap() < 0.01, "{:?}", summary.gap);
}
