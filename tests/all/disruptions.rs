//! Closures, possessions, temporary restrictions and trains under way, against closed forms.

use railglide::{DispatchMeasureKind, Error, Regime, Scenario};

use crate::lines::{
    EIGHT, assert_delays, clock, delay, dispatched, line, linear, passing, through, train, try_dispatch,
};
use crate::support::{Desk, edited, example};

/// From A to C takes 430 s flat out, and from A to B 230 s.
const STATIONS: [(&str, f64, usize); 3] = [("A", 0.0, 2), ("B", 6.0, 2), ("C", 12.0, 2)];

fn during(kind: &str, keys: &str, from: f64, until: f64) -> String {
    format!(
        "[[{kind}]]\n{}\nfrom = {}\nuntil = {}\n",
        keys.replace(", ", "\n"),
        clock(from),
        clock(until)
    )
}

fn up(id: &str, start: f64) -> String {
    train(
        id,
        "",
        &[
            ("A", start, start),
            ("B", start + 230.0, start + 260.0),
            ("C", start + 490.0, start + 490.0),
        ],
    )
}

#[test]
fn a_train_waits_for_a_closed_stretch_at_its_stop() {
    let text = line("", 2, &STATIONS) + &up("up", 0.0) + &during("closures", "from_km = 8, to_km = 9", 100.0, 900.0);
    let (plan, summary) = dispatched(&text, &linear());
    // It crosses the station's limit, 300 m on, at 900 s.
    assert_delays(&summary, &[900.0 - 600_f64.sqrt() - 260.0]);
    assert!((passing(&plan, "up", 6.3).0 - 900.0).abs() < 0.02);
    assert_eq!((summary.measures[0].from_km, summary.measures[0].to_km), (6.3, 11.7));
    assert_delays(
        &dispatched(
            &edited(&text, "to_km = 9", "to_km = 9\ndirection = 'decreasing'"),
            &linear(),
        )
        .1,
        &[0.0],
    );
}

#[test]
fn a_closed_station_track_is_changed_unless_the_order_is_kept() {
    let named = edited(&up("up", 0.0), "station = \"B\"", "station = \"B\", track = 2");
    let text = line("", 2, &STATIONS) + &named + &during("closures", "station = 'B', track = 2", 0.0, 600.0);
    let track = |plan: &railglide::Plan| plan.timetable()[1].track.clone().unwrap();
    let (plan, summary) = dispatched(&text, &linear());
    assert_eq!((track(&plan).as_str(), summary.plan.delay_s), ("1", 0.0));
    let mut request = linear();
    request.keep_order = true;
    let plan = dispatched(&text, &request).0;
    assert!(track(&plan) == "2" && passing(&plan, "up", 5.7).0 > 599.98);
}

#[test]
fn trains_share_the_track_that_is_left() {
    let trains =
        through("up", "", ("A", 0.0), ("B", 230.0)) + &through("down", "priority = 3", ("B", 0.0), ("A", 230.0));
    let closure = during(
        "closures",
        "from_km = 2, to_km = 3, direction = 'increasing', wrong_line = true",
        0.0,
        3000.0,
    );
    let summary = dispatched(
        &(line("rules.opposing_headway_s = 15", 2, &STATIONS) + &trains + &closure),
        &linear(),
    )
    .1;
    assert_delays(&summary, &[230.0 - 2.0 * 600_f64.sqrt() + 15.0, 0.0]);
    assert!(
        summary
            .measures
            .iter()
            .any(|own| own.kind == DispatchMeasureKind::WrongLine && own.id == "up")
    );
}

#[test]
fn placing_possessions_jointly_is_never_worse_than_fixing_them_first() {
    let text = example("late-crossing");
    let joint = dispatched(text, &Default::default()).1;
    let fixed = |minute: u32| {
        let [from, until] = [minute, minute + 15].map(|own| format!("{}:{:02}", 8 + own / 60, own % 60));
        let window = edited(
            text,
            "from = \"08:10\"\nuntil = \"09:30\"",
            &format!("from = {from:?}\nuntil = {until:?}"),
        );
        dispatched(&window, &Default::default()).1.plan.objective
    };
    let costs: Vec<f64> = (10..=75).step_by(13).map(fixed).collect();
    assert!(
        costs.iter().all(|cost| joint.plan.objective <= cost + 0.05) && costs[0] > 2.0 * joint.plan.objective,
        "{costs:?}"
    );
    let placed = &joint.measures[0];
    assert!(placed.kind == DispatchMeasureKind::Possession && (placed.end_s - placed.start_s - 900.0).abs() < 0.01);
}

/// Luan's interchange: two possessions close a line for as long as one does, if they are aligned.
#[test]
fn possessions_overlap_each_other() {
    let trains: String = (0..8)
        .map(|number| up(&number.to_string(), 600.0 * f64::from(number)))
        .collect();
    let first = during("possessions", "from_km = 1, to_km = 2, duration_s = 900", 600.0, 3000.0);
    let second = during(
        "possessions",
        "from_km = 3, to_km = 4, duration_s = 900",
        1200.0,
        3600.0,
    );
    let [one, both] =
        [first.clone(), first + &second].map(|own| dispatched(&(line("", 2, &STATIONS) + &trains + &own), &linear()).1);
    assert!(one.plan.objective > 0.0 && (both.plan.objective - one.plan.objective).abs() < 0.05);
    assert!((both.measures[0].start_s - both.measures[1].start_s).abs() < 1.0);
}

#[test]
fn a_temporary_restriction_binds_only_while_it_lasts() {
    let trains = through("early", "", ("A", 0.0), ("C", 430.0)) + &through("late", "", ("A", 2000.0), ("C", 2430.0));
    let text = line("", 2, &STATIONS)
        + &trains
        + &during(
            "temporary_restrictions",
            "from_km = 2, to_km = 3, kmh = 36",
            0.0,
            1000.0,
        );
    // A km at 10 m/s, and 20 s each to brake and to pick up speed over 400 m.
    assert_delays(&dispatched(&text, &linear()).1, &[100.0 + 40.0 - 1800.0 / 30.0, 0.0]);
}

fn under_way(rows: &str) -> String {
    let trains = through("up", "", ("A", 0.0), ("C", 430.0)) + &through("down", "", ("C", 0.0), ("A", 430.0));
    line(&format!("now = {}\npositions = [{rows}]", clock(300.0)), 1, &STATIONS) + &trains
}

#[test]
fn a_train_under_way_starts_where_it_is() {
    let (plan, summary) = dispatched(
        &under_way("{ train = 'up', km = 7.5, speed_kmh = 36 }, { train = 'down', station = 'A' }"),
        &linear(),
    );
    // 20 s to reach 30 m/s, 30 s to stop, and the rest at that speed. The other train has ended.
    assert_delays(&summary, &[300.0 + 50.0 + (4500.0 - 850.0) / 30.0 - 430.0]);
    let first = plan.profile("up").unwrap()[0];
    assert_eq!(
        (first.km, first.time_s - EIGHT, first.speed_kmh.round()),
        (7.5, 300.0, 36.0)
    );
    assert_eq!(
        plan.timetable()
            .iter()
            .map(|row| row.station.as_str())
            .collect::<Vec<&str>>(),
        ["C"]
    );
}

#[test]
fn a_train_without_a_position_is_where_its_timetable_has_it() {
    let trains = up("gone", 0.0)
        + &up("running", 1000.0)
        + &up("held", 700.0)
        + &up("waiting", 3000.0)
        + &delay("held", "B", 200.0);
    let (plan, summary) = dispatched(
        &(line(&format!("now = {}", clock(1100.0)), 2, &STATIONS) + &trains),
        &linear(),
    );
    assert_delays(&summary, &[0.0, 200.0, 0.0]);
    assert!((plan.profile("running").unwrap()[0].km - 2.55).abs() < 1e-3 && plan.profile("held").unwrap()[0].km == 6.0);
    assert_eq!(Scenario::parse(&plan.retimed().to_toml()).unwrap(), plan.retimed());
}

#[test]
fn trains_that_face_each_other_on_single_track_have_no_plan() {
    let text = under_way("{ train = 'up', km = 7, speed_kmh = 0 }, { train = 'down', km = 10, speed_kmh = 50 }");
    let error = try_dispatch(&text, &linear()).unwrap_err();
    assert!(
        matches!(&error, Error::Infeasible(cause) if cause.contains("up at km 7.000 and 0 km/h, down at km 10.000")),
        "{error}"
    );
}

#[test]
fn a_train_under_way_is_not_overtaken_on_the_open_line() {
    let top = format!(
        "now = {}\nrules.headway_s = 30\npositions = [{{ train = 'ahead', km = 5, speed_kmh = 0 }}]",
        clock(0.0)
    );
    let trains = through("ahead", "priority = 0.001", ("A", -400.0), ("B", 0.0))
        + &through("behind", "priority = 100", ("A", 0.0), ("B", 230.0));
    let closure = during("closures", "station = 'B'", 0.0, 500.0);
    let plan = dispatched(&(line(&top, 2, &STATIONS) + &trains + &closure), &linear()).0;
    assert!(passing(&plan, "behind", 5.7).0 >= passing(&plan, "ahead", 5.7).0 + 29.98);
}

#[test]
fn a_train_that_must_wait_long_on_the_open_line_stands() {
    let rows = "{ train = 'up', km = 7, speed_kmh = 108 }, { train = 'down', station = 'A' }";
    let (plan, summary) = dispatched(
        &(under_way(rows) + &during("closures", "station = 'C'", 0.0, 3600.0)),
        &linear(),
    );
    let points = plan.profile("up").unwrap();
    let stand = points.iter().position(|own| own.regime == Regime::Stop).unwrap();
    assert!(
        points[stand].km < 11.7
            && points[stand + 1].km == points[stand].km
            && points[stand + 1].time_s - points[stand].time_s > 3000.0
    );
    assert!(summary.plan.extra_stops == 1 && plan.summary().trains[0].running_time_s < 300.0);
    assert_delays(&summary, &[3600.0 + 600_f64.sqrt() - 430.0]);
}

#[test]
fn a_train_stays_behind_one_that_stands_on_the_open_line() {
    let rows = "{ train = 'ahead', km = 9, speed_kmh = 108 }, { train = 'behind', km = 7, speed_kmh = 108 }";
    let trains = through("ahead", "", ("A", 0.0), ("C", 430.0)) + &through("behind", "", ("A", 60.0), ("C", 490.0));
    let top = format!("now = {}\nrules.headway_s = 30\npositions = [{rows}]", clock(300.0));
    let text = line(&top, 2, &STATIONS) + "length_m = 200\n" + &trains;
    let plan = dispatched(&(text + &during("closures", "station = 'C'", 0.0, 3600.0)), &linear()).0;
    let (ahead, behind) = (plan.profile("ahead").unwrap(), plan.profile("behind").unwrap());
    for point in behind.iter().filter(|own| own.km < 11.4) {
        let next = ahead
            .iter()
            .find(|own| own.time_s >= point.time_s)
            .map_or(12.0, |own| own.km);
        assert!(point.km <= next - 0.199, "{point:?} is not behind km {next}");
    }
}

#[test]
fn a_train_that_cannot_heed_a_closure_or_a_restriction_is_let_through() {
    let text = under_way("{ train = 'up', km = 7, speed_kmh = 108 }, { train = 'down', station = 'A' }");
    for (works, words) in [
        (during("closures", "from_km = 6.9, to_km = 9", 0.0, 3600.0), "let out"),
        (during("closures", "from_km = 7.2, to_km = 9", 0.0, 3600.0), "let out"),
        (
            during(
                "temporary_restrictions",
                "from_km = 7.1, to_km = 8, kmh = 20",
                0.0,
                3600.0,
            ),
            "too fast",
        ),
    ] {
        let (plan, summary) = dispatched(&(text.clone() + &works), &linear());
        assert_delays(&summary, &[300.0 + 30.0 + 4550.0 / 30.0 - 430.0]);
        assert!(plan.summary().warnings.iter().any(|own| own.contains(words)), "{words}");
    }
    // One that is still short of the works waits there, and passes km 8 at full speed as they end.
    let ahead = text + &during("closures", "from_km = 8, to_km = 9", 0.0, 3600.0);
    assert_delays(
        &dispatched(&ahead, &linear()).1,
        &[3600.0 + 30.0 + 3550.0 / 30.0 - 430.0],
    );
}

#[test]
fn assumed_positions_come_from_a_past_without_conflicts() {
    // On their own delays, the two would face each other between B and C.
    let stopping = [("C", 0.0, 0.0), ("B", 230.0, 260.0), ("A", 490.0, 490.0)];
    let trains = up("up", 0.0) + &train("down", "", &stopping) + &delay("down", "C", 200.0);
    let (plan, summary) = dispatched(
        &(line(&format!("now = {}", clock(330.0)), 1, &STATIONS) + &trains),
        &linear(),
    );
    assert!(plan.profile("up").unwrap()[0].km <= 6.3 && summary.trains[0].delay_s > 100.0);
}

#[test]
fn an_assumed_position_fits_one_that_is_given() {
    // By its timetable, `down` has been on the stretch since before `up` can have left A.
    let trains = through("up", "", ("A", 0.0), ("B", 230.0)) + &through("down", "", ("B", 240.0), ("A", 470.0));
    let top = format!(
        "now = {}\npositions = [{{ train = 'up', km = 2, speed_kmh = 108 }}]",
        clock(400.0)
    );
    let plan = dispatched(&(line(&top, 1, &STATIONS) + &trains), &linear()).0;
    assert!(passing(&plan, "down", 5.7).0 >= passing(&plan, "up", 5.7).0 - 0.02);
}

#[test]
fn a_train_on_the_wrong_line_now_stays_there() {
    let trains =
        through("up", "", ("A", 0.0), ("B", 230.0)) + &through("down", "priority = 0.01", ("B", 150.0), ("A", 380.0));
    let keys = "from_km = 2, to_km = 3, direction = 'increasing', wrong_line = true";
    let text = |top: &str| line(top, 2, &STATIONS) + &trains + &during("closures", keys, -3600.0, 3600.0);
    let now = format!("now = {}", clock(120.0));
    let seen = now.clone() + "\npositions = [{ train = 'up', km = 3.15, speed_kmh = 108, wrong_line = true }]";
    for top in ["", &now, &seen] {
        // The other leaves B's limit as this one reaches it.
        assert_delays(
            &dispatched(&text(top), &linear()).1,
            &[0.0, 230.0 - 2.0 * 600_f64.sqrt() - 150.0],
        );
    }
    let scenario = Scenario::parse(&text(&seen)).unwrap();
    assert_eq!(Scenario::parse(&scenario.to_toml()).unwrap(), scenario);
    let error = try_dispatch(&(line(&seen, 2, &STATIONS) + &trains), &linear()).unwrap_err();
    assert!(
        matches!(&error, Error::Input(cause) if cause.contains("needs a closure")),
        "{error}"
    );
}

#[test]
fn a_turn_round_counts_from_a_late_arrival_before_now() {
    let top = format!(
        "now = {}\npositions = [{{ train = 'up', station = 'B' }}, {{ train = 'down', station = 'B' }}]
         turn_rounds = [{{ station = 'B', from = 'up', to = 'down', min_s = 600 }}]",
        clock(1500.0)
    );
    let trains = through("up", "", ("A", 0.0), ("B", 230.0)) + &through("down", "", ("B", 900.0), ("A", 1130.0));
    let text = line(&top, 2, &STATIONS) + &trains + &delay("up", "A", 1200.0);
    assert_delays(&dispatched(&text, &linear()).1, &[1430.0 + 600.0 - 900.0]);
}

#[test]
fn faults_in_a_disruption_are_named() {
    let sound = under_way("{ train = 'up', km = 7, speed_kmh = 50 }")
        + &during("possessions", "station = 'B', track = 1, duration_s = 60", 0.0, 600.0);
    for (from, to, words) in [
        ("km = 7,", "km = 70,", &["km = 70", "not on the way of up"][..]),
        ("speed_kmh = 50", "speed_kmh = 150", &["speed_kmh = 150", "108"]),
        (
            "speed_kmh = 50",
            "speed_kmh = 50, track = 1",
            &["track = 1", "km 7 is in none"],
        ),
        ("now = ", "name = ", &["positions", "`now`"]),
        (
            "format = 1",
            "format = 1\nrules.period_s = 3600",
            &["now", "period_s", "repeat"],
        ),
        ("duration_s = 60", "duration_s = 601", &["duration_s = 601", "600"]),
        ("track = 1", "track = 3", &["track = 3", "no track of B"]),
        ("station = 'B'\ntrack = 1", "from_km = 5.9\nto_km = 6.1", &["within B"]),
        (
            "station = 'B'\ntrack = 1",
            "from_km = 2\nto_km = 3\nwrong_line = true",
            &["wrong_line", "direction"],
        ),
        ("until = \"8:10", "until = \"7:10", &["until", "31:10"]),
    ] {
        Desk::with(&edited(&sound, from, to))
            .run("dispatch s.toml --out out")
            .fails(2, words);
    }
}

#[test]
fn disruptions_come_from_spreadsheets_too() {
    let inline = under_way("{ train = 'up', km = 7, speed_kmh = 50 }")
        + &during("possessions", "from_km = 1, to_km = 2, duration_s = 120", 0.0, 600.0);
    let desk = Desk::with(&under_way("").replace("positions = []", "positions = 'at.csv'\npossessions = 'works.csv'"));
    desk.write("at.csv", "Train;Position (km);Speed (km/h)\nUP;7,0;50\n");
    desk.write(
        "works.csv",
        "Works\n\nFrom (km),To (km),From,Until,Duration (min)\n1,2,8:00,8:10,2\n",
    );
    assert_eq!(
        desk.scenario("s.toml")
            .to_toml()
            .replace("name = \"s\"", "name = \"scenario\""),
        Scenario::parse(&inline).unwrap().to_toml()
    );
}
