//! What an import assumes gives way to the published times, and no further than it must.

use super::{Feed, METRO, RAIL, TRAM, leg_count, saving};
use crate::support::assert_contains;

#[test]
fn an_express_that_overtakes_gets_tracks_of_its_own_there_alone() {
    let day = Feed::line(RAIL, "A B C D E F", 3.0)
        .trip("local", "A 7:00, B 7:04, C 7:08-7:14, D 7:18, E 7:22, F 7:26")
        .trip("express", "A 7:06, F 7:17")
        .imported("");
    assert_contains(
        &day.said,
        &[
            "four tracks or more",
            ": B – D. These trains take the further tracks: express",
        ],
    );
    assert_eq!(leg_count(&day.tuned()), 6);
}

#[test]
fn a_close_pair_has_a_short_headway_and_every_other_pair_the_whole_one() {
    let day = Feed::line(METRO, "A B C", 2.0)
        .trip("first", "A 6:00:01, B 6:03:00, C 6:06:00")
        .trip("second", "A 6:01:01, B 6:04:00, C 6:07:00")
        .trip("lead", "A 8:00:01, B 8:02:00, C 8:08:00")
        .trip("next", "B 8:03:31, C 8:10:00")
        .imported("");
    let short = &day.desk.toml("s.toml")["short_headways"];
    assert_eq!(short.as_array().unwrap().len(), 1);
    assert_eq!(
        (short[0]["second"].as_str(), short[0]["headway_s"].as_integer()),
        (Some("second"), Some(60))
    );
    day.tuned();
    assert!(day.planned("second", "B", "departure_s") - day.planned("first", "B", "departure_s") >= 60.0);
    // Alone, `lead` would leave B a minute later.
    assert_eq!(
        day.planned("next", "B", "departure_s") - day.planned("lead", "B", "departure_s"),
        90.0
    );
    day.desk.run("align s.toml --no-plots --out aligned").succeeds();

    let desk = Feed::line(METRO, "A B", 2.0)
        .trip("first", "A 6:00:01, B 6:03:00")
        .trip("second", "A 6:01:01, B 6:04:00")
        .desk();
    let ended = desk.run("import gtfs feed --out s.toml --headway-s 90").succeeds();
    assert_contains(&ended.error, &["The timetable has conflicts"]);
}

#[test]
fn rounding_to_minutes_is_not_claimed_as_a_saving() {
    // Every leg takes 90 s, and every second time is rounded up.
    let day = Feed::line(METRO, "A B C D E F G", 1.0)
        .trip("t", "A 7:00, B 7:02, C 7:03, D 7:05, E 7:06, F 7:08, G 7:09")
        .imported("");
    let summary = day.tuned();
    assert!(saving(&summary) < 0.01, "{}", saving(&summary));
    let times: Vec<f64> = summary.trains[0]
        .legs
        .iter()
        .map(|leg| leg.baseline_running_time_s.unwrap())
        .collect();
    assert!(
        times[1..5].iter().all(|time| (69.0..=100.0).contains(time)),
        "{times:?}"
    );
}

#[test]
fn a_leg_that_rounds_to_no_time_is_kept_and_one_that_no_train_could_drive_is_named() {
    let day = Feed::line(TRAM, "A B", 0.3)
        .trip("short", "A 7:30, B 7:30")
        .imported("");
    assert_eq!(day.tuned().trains[0].legs[0].running_time_s.round(), 59.0);

    let day = Feed::line(RAIL, "A B C D E", 6.0)
        .trip("t", "A 7:00, B 7:06, C 7:06, D 7:12, E 7:19")
        .imported("");
    assert_contains(
        &day.said,
        &["Train t does without its leg from B at 07:06:00 to C at 07:06:00"],
    );
    let summary = day.tuned();
    assert_eq!((summary.trains[1].id.as_str(), leg_count(&summary)), ("t~3", 3));
}

#[test]
fn each_route_has_the_vehicle_of_its_type_and_speeds_unless_one_is_named() {
    let feed = Feed::line(TRAM, "A B", 2.0)
        .stop("Far", 100.0, 0.0)
        .route("Long", 102)
        .route("Fast", RAIL)
        .trip("tram", "A 7:00, B 7:04")
        .trip("late", "A 7:30:01, B 7:31:40")
        .trip_with("train", "Long,day,,,", "A 8:00, B 8:04")
        .trip_with("fast", "Fast,day,,,", "B 9:00, Far 9:26");
    let vehicles = |flags: &str| {
        let scenario = feed.imported(flags).desk.toml("s.toml");
        let trains = scenario["trains"].as_array().unwrap();
        let names: Vec<&str> = trains.iter().map(|train| train["vehicle"].as_str().unwrap()).collect();
        names.join(" ").replace("assumed-", "")
    };
    assert_eq!(vehicles(""), "tram tram-132 intercity high-speed");
    assert_eq!(
        vehicles("--route-vehicle long=diesel"),
        "tram tram-132 diesel high-speed"
    );
    feed.desk()
        .run("import gtfs feed --out s.toml --route-vehicle Lang=tram")
        .fails(2, &["The nearest is `Long`"]);
    feed.desk()
        .run("import gtfs feed --out s.toml --route-vehicle tram")
        .fails(2, &["must be a route, `=`"]);
}

#[test]
fn an_electric_preset_regenerates_and_a_diesel_does_not() {
    let feed = Feed::line(METRO, "A B C", 1.0).trip("t", "A 7:00:01, B 7:01:50, C 7:03:20");
    let share = |flags: &str| {
        let summary = feed.imported(flags).tuned();
        summary.balance.regenerated_kwh.abs() / summary.traction_kwh
    };
    assert!(share("") > 0.3);
    assert_eq!(share("--preset diesel"), 0.0);
}

#[test]
fn the_report_has_the_assumptions_and_the_saving_with_other_figures() {
    let day = Feed::line(RAIL, "A B C", 3.0)
        .trip("t", "A 7:00, B 7:03, C 7:10")
        .imported("");
    let summary = day.desk.run("tune s.toml --json --out out").summary();
    assert_contains(
        &day.desk.read("out/report.html"),
        &["What was assumed", "is a preset", "Speed limit"],
    );
    assert_eq!(summary.sensitivity.len(), 6);

    // The same two timetables, driven with a vehicle that is a fifth heavier.
    let energy = |file: &str| {
        day.desk.edit(file, "mass_t = 150", "mass_t = 180");
        day.desk
            .run(&format!("profile {file} --no-plots --json --out heavy"))
            .summary()
            .energy_kwh
    };
    let expected = 100.0 * (1.0 - energy("out/tuned.toml") / energy("s.toml"));
    let heavier = &summary.sensitivity[1];
    assert_eq!((heavier.figure.as_str(), heavier.change_percent), ("mass", 20.0));
    assert!(
        expected > 3.0 && (heavier.saving_percent - expected).abs() < 0.05,
        "{heavier:?}, {expected}"
    );
}

#[test]
fn a_train_that_could_be_early_gains_no_place_under_first_come_first_served() {
    let day = Feed::line(RAIL, "A B C D E", 3.0)
        .trip("slow", "A 7:00, B 7:04, C 7:16, D 7:20, E 7:24")
        .trip("fast", "C 7:13, E 7:18")
        .imported("");
    let scores = day
        .desk
        .run("dispatch s.toml --no-plots --json --out out")
        .summary()
        .dispatch
        .unwrap();
    assert_eq!(scores.first_come_first_served.unwrap().delay_s, 0.0);
}
