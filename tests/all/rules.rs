//! What a timetable can ask for, and what happens when it cannot have it.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use railglide::{ConflictKind, Error, Options, Plan, Scenario};

use crate::support::{Desk, edited, example, reordering, times, tuned};

fn helder(from: &str, to: &str) -> String {
    edited(example("den-helder-schagen"), from, to)
}

fn plan(text: &str) -> Plan {
    tuned(text, &Options::default())
}

fn proof(text: &str, options: &Options) -> String {
    match railglide::tune(&Scenario::parse(text).unwrap(), options) {
        Err(Error::Infeasible(proof)) => proof,
        other => panic!("{:?}", other.map(|plan| plan.timetable())),
    }
}

#[test]
fn fixed_calls_and_limits_on_shifts_hold() {
    let fixed = plan(&helder(r#""00:23:30" }"#, r#""00:23:30", fixed = true }"#));
    assert_abs_diff_eq!(times(&fixed, "T2", "Hdrz").0, 1380.0, epsilon = 0.01);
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
    assert_abs_diff_eq!(times(&passing, "T5", "Gdm").0, 1260.0, epsilon = 0.01);
}

#[test]
fn a_least_supplement_holds_on_every_leg() {
    let summary = plan(&helder("[rules]", "[rules]\nmin_supplement_percent = 20")).summary();
    let least = summary
        .trains
        .iter()
        .flat_map(|train| &train.legs)
        .map(|leg| leg.running_time_s / leg.minimum_time_s)
        .fold(9.0, f64::min);
    assert!((1.1999..1.22).contains(&least), "{least}");
    assert!(
        proof(
            &helder("[rules]", "[rules]\nmin_supplement_percent = 30"),
            &Options::default()
        )
        .contains("these rules for T1 cannot hold together")
    );
}

#[test]
fn a_connection_is_kept_and_a_broken_turn_round_is_shown() {
    let connected = plan(&format!(
        "{}[[connections]]\nstation = \"Ana\"\nfrom = \"T2\"\nto = \"T1\"\nmin_s = 10",
        example("den-helder-schagen")
    ));
    assert!(times(&connected, "T1", "Ana").1 - times(&connected, "T2", "Ana").0 > 9.99);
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
    let track = |train: &str| {
        plan.timetable()
            .into_iter()
            .find(|row| row.train == train && row.station == "Gdm")
            .unwrap()
            .track
            .unwrap()
    };
    assert_eq!([track("T4"), track("T5")], ["2", "1"]);
    assert!(plan.summary().energy_kwh <= 856.25 && plan.summary().gap.unwrap() < 5e-4);
}

#[test]
fn a_station_holds_no_more_trains_than_it_has_tracks() {
    let text = |tracks: u32| {
        let mut text = example("misplaced-crossing")
            .split("[[trains]]")
            .next()
            .unwrap()
            .replace("count = 1", "count = 2")
            .replace("headway_s = 120", "headway_s = 60");
        text = edited(
            &text,
            "to_km = 8.4\ntracks = 2",
            &format!("to_km = 8.4\ntracks = {tracks}"),
        );
        for (id, minute) in [("a", 10), ("b", 12), ("c", 14)] {
            let stop = format!(
                "{{ station = \"B\", arrival = \"10:{}\", departure = \"10:{}\", dwell_s = [240, 240] }}",
                minute + 7,
                minute + 11
            );
            text += &format!(
                "[[trains]]\nid = \"{id}\"\nvehicle = \"unit\"\ncalls = [{{ station = \"A\", departure = \"10:{minute}\" }}, {stop}, {{ station = \"D\", arrival = \"10:{}\" }}]\n",
                minute + 24
            );
        }
        text
    };
    let (roomy, tight) = (plan(&text(3)).summary(), plan(&text(2)));
    assert!(
        roomy.conflicts_before.is_empty() && tight.summary().conflicts_before[0].kind == ConflictKind::StationTrack
    );
    assert!(times(&tight, "c", "B").0 > times(&tight, "a", "B").1 && tight.summary().energy_kwh > roomy.energy_kwh);
    let pinned = text(1).replace("headway_s = 60", "headway_s = 60\nmax_shift_s = 60");
    assert!(proof(&pinned, &Options::default()).contains("to leave its track at B"));
}

#[test]
fn conflicts_are_repaired_where_the_windows_allow_and_explained_where_not() {
    let summary = plan(&helder("opposing_headway_s = 15", "opposing_headway_s = 110")).summary();
    assert!(!summary.conflicts_before.is_empty() && summary.conflicts_after.is_empty());
    let text = helder("opposing_headway_s = 15", "opposing_headway_s = 200").replace("departure_step_s = 6", "");
    let words = proof(&text, &reordering());
    assert!(
        words.contains("for T1, T2 cannot hold together")
            && words.contains("T1 waits for T2 to leave the single track between Ana and Sgn"),
        "{words}"
    );
    // The seconds named are just what is missing.
    let short: f64 = proof(&text, &Options::default())
        .split("by ")
        .nth(1)
        .unwrap()
        .split(' ')
        .next()
        .unwrap()
        .parse()
        .unwrap();
    let with = |headway: f64| {
        railglide::tune(
            &Scenario::parse(&text.replace("= 200", &format!("= {headway}"))).unwrap(),
            &Options::default(),
        )
    };
    assert!(with(200.0 - short - 0.2).is_ok() && matches!(with(200.0 - short + 0.2), Err(Error::Infeasible(_))));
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
            vehicles.v = {{ mass_t = 100, length_m = 300, max_speed_kmh = 72, max_traction_kn = 100, friction_brake_kn = 50, resistance = {{ a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }} }}
            [[trains]]
            id = "x"
            vehicle = "v"
            repeat = {{ every_s = 200, until = "01:04" }}
            calls = [{{ station = "A", departure = "01:00" }}, {{ station = "B", arrival = "01:05:30" }}]"#
        )
    };
    for (aspects, approach) in [(2, 3000.0), (3, 2000.0), (4, 1000.0)] {
        let rows =
            Desk::holding(&railglide::profile(&Scenario::parse(&text(aspects)).unwrap(), &Options::default()).unwrap())
                .table("out/blocking.csv");
        let block = rows.iter().find(|row| row.number("from_km") == 3.0).unwrap();
        let (start, end) = (3610.0 + approach / 20.0 - 9.0, 3610.0 + 4300.0 / 20.0 + 1.0);
        for (column, expected) in [("start_s", start), ("end_s", end), ("buffer_s", start + 200.0 - end)] {
            assert_abs_diff_eq!(block.number(column), expected, epsilon = 2e-3);
        }
    }
}

#[test]
fn blocking_times_can_be_the_rule_and_a_buffer_widens_the_windows() {
    let least = |plan: &Plan| {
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
    let (plain, blocking, buffered) = (
        rule(""),
        rule("separation = \"blocking\""),
        rule("separation = \"both\"\nbuffer_s = 20"),
    );
    assert!(least(&plain) < -10.0 && least(&blocking) > -0.02 && least(&buffered) > 19.98);
    assert!(
        plain.summary().energy_kwh < blocking.summary().energy_kwh
            && blocking.summary().energy_kwh < buffered.summary().energy_kwh
    );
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
    let line = example("misplaced-crossing")
        .split("[[trains]]")
        .next()
        .unwrap()
        .to_owned();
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
    let line = example("misplaced-crossing")
        .split("[[trains]]")
        .next()
        .unwrap()
        .to_owned();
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
