//! Closures, possessions and temporary restrictions, against closed forms.

use approx::assert_abs_diff_eq;
use railglide::{DispatchMeasureKind, DispatchRequest, Scenario};

use crate::lines::{STATIONS, at, dispatched, during, line, linear, passing, stop, through, train};
use crate::positions::under_way;
use crate::support::{Desk, edited, example, visit};

/// A train from A to C that stops at B, timetabled flat out.
pub fn stopping(id: &str, start: f64) -> String {
    let calls = [
        at("A", start),
        stop("B", start + 230.0, start + 260.0),
        at("C", start + 490.0),
    ];
    train(id, "", &calls)
}

#[test]
fn a_train_waits_for_a_closed_stretch_at_its_stop() {
    let text =
        line("", 2, &STATIONS) + &stopping("up", 0.0) + &during("closures", "from_km = 8, to_km = 9", 100.0, 900.0);
    let result = dispatched(&text, &linear());
    // The train crosses the station's limit, 300 m on, at 900 s.
    result.assert_delays(&[900.0 - 600_f64.sqrt() - 260.0]);
    assert_abs_diff_eq!(passing(&result.plan, "up", 6.3).time, 900.0, epsilon = 0.02);
    let closure = &result.summary.measures[0];
    assert_eq!([closure.from_km, closure.to_km], [6.3, 11.7]);

    let other_track = edited(&text, "to_km = 9", "to_km = 9\ndirection = 'decreasing'");
    dispatched(&other_track, &linear()).assert_delays(&[0.0]);
}

#[test]
fn a_closed_station_track_is_changed_unless_the_order_is_kept() {
    let on_track_2 = edited(&stopping("up", 0.0), "station = \"B\"", "station = \"B\", track = 2");
    let text = line("", 2, &STATIONS) + &on_track_2 + &during("closures", "station = 'B', track = 2", 0.0, 600.0);
    let free = dispatched(&text, &linear());
    assert_eq!(visit(&free.plan, "up", "B").track.unwrap(), "1");
    assert_eq!(free.summary.plan.delay_s, 0.0);

    let mut request = linear();
    request.keep_order = true;
    let kept = dispatched(&text, &request).plan;
    assert_eq!(visit(&kept, "up", "B").track.unwrap(), "2");
    assert!(passing(&kept, "up", 5.7).time > 599.98);
}

#[test]
fn trains_share_the_track_that_is_left() {
    let closed_track = "from_km = 2, to_km = 3, direction = 'increasing', wrong_line = true";
    let text = line("rules.opposing_headway_s = 15", 2, &STATIONS)
        + &through("up", "", at("A", 0.0), at("B", 230.0))
        + &through("down", "priority = 3", at("B", 0.0), at("A", 230.0))
        + &during("closures", closed_track, 0.0, 3000.0);
    let result = dispatched(&text, &linear());
    result.assert_delays(&[230.0 - 2.0 * 600_f64.sqrt() + 15.0, 0.0]);
    let measures = &result.summary.measures;
    assert!(
        measures
            .iter()
            .any(|measure| measure.kind == DispatchMeasureKind::WrongLine && measure.id == "up")
    );
}

#[test]
fn placing_possessions_jointly_is_never_worse_than_fixing_them_first() {
    let text = example("late-crossing");
    let request = DispatchRequest::default();
    let joint = dispatched(text, &request).summary;
    let cost_if_fixed_at = |minute: u32| {
        let clock = |minute: u32| format!("{}:{:02}", 8 + minute / 60, minute % 60);
        let window = format!("from = {:?}\nuntil = {:?}", clock(minute), clock(minute + 15));
        let fixed = edited(text, "from = \"08:10\"\nuntil = \"09:30\"", &window);
        dispatched(&fixed, &request).summary.plan.objective
    };
    let costs: Vec<f64> = (10..=75).step_by(13).map(cost_if_fixed_at).collect();
    assert!(
        costs.iter().all(|cost| joint.plan.objective <= cost + 0.05),
        "{costs:?}"
    );
    assert!(costs[0] > 2.0 * joint.plan.objective, "{costs:?}");
    let placed = &joint.measures[0];
    assert_eq!(placed.kind, DispatchMeasureKind::Possession);
    assert_abs_diff_eq!(placed.end_s - placed.start_s, 900.0, epsilon = 0.01);
}

/// Luan's interchange: two possessions close a line for as long as one does, if they are aligned.
#[test]
fn possessions_overlap_each_other() {
    let mut text = line("", 2, &STATIONS);
    for number in 0..8 {
        text += &stopping(&number.to_string(), 600.0 * f64::from(number));
    }
    text += &during("possessions", "from_km = 1, to_km = 2, duration_s = 900", 600.0, 3000.0);
    let one = dispatched(&text, &linear()).summary;
    text += &during(
        "possessions",
        "from_km = 3, to_km = 4, duration_s = 900",
        1200.0,
        3600.0,
    );
    let both = dispatched(&text, &linear()).summary;
    assert!(one.plan.objective > 0.0);
    assert_abs_diff_eq!(both.plan.objective, one.plan.objective, epsilon = 0.05);
    assert!((both.measures[0].start_s - both.measures[1].start_s).abs() < 1.0);
}

#[test]
fn a_temporary_restriction_binds_only_while_it_lasts() {
    let text = line("", 2, &STATIONS)
        + &through("early", "", at("A", 0.0), at("C", 430.0))
        + &through("late", "", at("A", 2000.0), at("C", 2430.0))
        + &during(
            "temporary_restrictions",
            "from_km = 2, to_km = 3, kmh = 36",
            0.0,
            1000.0,
        );
    // The early train runs a km at 10 m/s, and takes 20 s and 400 m each to brake and to pick up speed.
    dispatched(&text, &linear()).assert_delays(&[100.0 + 40.0 - 1800.0 / 30.0, 0.0]);
}

#[test]
fn faults_in_a_disruption_are_named() {
    let sound = under_way("{ train = 'up', km = 7, speed_kmh = 50 }")
        + &during("possessions", "station = 'B', track = 1, duration_s = 60", 0.0, 600.0);
    let refuses = |from: &str, to: &str, words: &[&str]| {
        Desk::with(&edited(&sound, from, to))
            .run("dispatch s.toml --out out")
            .fails(2, words);
    };
    refuses("km = 7,", "km = 70,", &["km = 70", "not on the way of up"]);
    refuses("speed_kmh = 50", "speed_kmh = 150", &["speed_kmh = 150", "108"]);
    refuses(
        "speed_kmh = 50",
        "speed_kmh = 50, track = 1",
        &["track = 1", "km 7 is in none"],
    );
    refuses("now = ", "name = ", &["positions", "`now`"]);
    refuses(
        "format = 1",
        "format = 1\nrules.period_s = 3600",
        &["now", "period_s", "repeat"],
    );
    refuses("duration_s = 60", "duration_s = 601", &["duration_s = 601", "600"]);
    refuses("track = 1", "track = 3", &["track = 3", "no track of B"]);
    let place = "station = 'B'\ntrack = 1";
    refuses(place, "from_km = 5.9\nto_km = 6.1", &["within B"]);
    refuses(
        place,
        "from_km = 2\nto_km = 3\nwrong_line = true",
        &["wrong_line", "direction"],
    );
    refuses("until = \"8:10", "until = \"7:10", &["until", "31:10"]);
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
    let from_tables = desk.scenario("s.toml").to_toml();
    assert_eq!(
        from_tables.replace("name = \"s\"", "name = \"scenario\""),
        Scenario::parse(&inline).unwrap().to_toml()
    );
}
