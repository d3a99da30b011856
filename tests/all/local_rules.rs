//! The rules that bind one part of the line, one call or one time of day.

use railglide::{AlignRequest, Findings, Goal, Journey, Options, Scenario};

use crate::lines::{HALTS, STATIONS, at, clock, dispatched, halt, line, linear, passing, stop, through, train};
use crate::support::{Desk, arrival, assert_close, assert_contains, departure, profiled, run};
use crate::toy;

/// The findings for a scenario, which must also read back as it is written.
fn checked(text: &str) -> Findings {
    let scenario = Scenario::parse(text).unwrap();
    assert_eq!(Scenario::parse(&scenario.to_toml()).unwrap(), scenario);
    railglide::check(&scenario, &Options::default()).unwrap()
}

#[test]
fn a_local_headway_binds_only_in_its_range_and_for_its_vehicles() {
    let scenario = |keys: &str, last: &'static str, seconds: f64| {
        let rules =
            format!("rules = {{ headway_s = 60, headways = [{{ from_km = 8, to_km = 10, seconds = 180{keys} }}] }}");
        let mut text = line(&rules, 2, &STATIONS);
        text += &text[text.find("[vehicles.plain]").unwrap()..].replace("plain", "other");
        text + &through("First", "vehicle = 'plain'", at("A", 0.0), at(last, seconds))
            + &through("Second", "vehicle = 'other'", at("A", 100.0), at(last, 100.0 + seconds))
    };
    assert_eq!(checked(&scenario("", "B", 230.0)).conflicts, []);
    for (keys, short) in [
        ("", 80.0),
        (", leader = 'plain', follower = 'other'", 80.0),
        (", leader = 'other'", 0.0),
        (", follower = 'plain'", 0.0),
    ] {
        let text = scenario(keys, "C", 430.0);
        let worst = checked(&text)
            .conflicts
            .iter()
            .map(|conflict| conflict.short_s)
            .fold(0.0, f64::max);
        assert_close(&[worst], &[short], 0.1);
        let mut request = linear();
        request.keep_order = true;
        dispatched(&text, &request).assert_delays(&[0.0, short]);
    }
}

#[test]
fn a_speed_at_a_passing_call_gives_the_run_of_the_same_journey() {
    let stations = "stations = [{ id = 'A', km = 0 }, { id = 'M', km = 2 }, { id = 'B', km = 5 }]";
    let vehicle = toy::VEHICLE.replace("regeneration = { efficiency = 1 }\n", "");
    for [least, most] in [[0, 30], [65, 72]] {
        let calls = format!(
            "calls = [{{ station = 'A', departure = {} }}, {{ station = 'M', speed_kmh = [{least}, {most}] }}, {{ station = 'B', arrival = {} }}]",
            clock(0.0),
            clock(400.0)
        );
        let text = format!("format = 1\n{stations}\n{vehicle}[[trains]]\nid = 'T'\n{calls}");
        assert!(checked(&text).is_clean());
        let plan = profiled(&text);
        assert_close(
            &[passing(&plan, "T", 2.0).speed_kmh],
            &[f64::from(if least == 0 { most } else { least })],
            0.1,
        );

        let journey = format!(
            r#"{{ "timing points": {{ "units": {{ "position": "m", "lower time constraint": "s", "upper time constraint": "s",
                 "lower speed constraint": "km/h", "upper speed constraint": "km/h" }},
                 "values": [[0, 0, 0, 0, 0], [2000, null, null, {least}, {most}], [5000, 400, 400, 0, 0]] }} }}"#
        );
        let desk = Desk::new();
        desk.write("journey.json", journey);
        let goal = Goal::Journey(Journey::read(desk.path("journey.json")).unwrap());
        let same = run(stations, vehicle.trim_start_matches("[vehicles.toy]"), goal).unwrap();
        assert_close(&[plan.summary().energy_kwh], &[same.summary().energy_kwh], 0.002);
    }
}

fn two_in_a_row(rules: &str, gap: f64, further_running: f64) -> String {
    line(&format!("rules = {{ {rules} }}"), 2, &HALTS)
        + &through("First", "", at("X", 0.0), at("Y", 70.0))
        + &through("Second", "", at("X", gap), at("Y", gap + 70.0 + further_running))
}

#[test]
fn a_gap_that_is_too_long_only_on_arrival_is_found() {
    assert_eq!(
        checked(&two_in_a_row("max_headway_s = 100", 90.0, 5.0)).warnings,
        [""; 0]
    );
    let warnings = checked(&two_in_a_row("max_headway_s = 100", 90.0, 20.0)).warnings;
    assert_contains(&warnings.join("\n"), &["Second is to arrive at Y 110.0 s after First"]);
}

#[test]
fn the_demand_sets_the_longest_headway_from_its_time_on() {
    let demand =
        |from: &str| format!("demand = [{{ from = '{from}', passengers_per_hour = 36000, usable_places = 960 }}]");
    assert_eq!(checked(&two_in_a_row(&demand("07:00"), 96.0, 0.0)).warnings, [""; 0]);
    assert_eq!(checked(&two_in_a_row(&demand("09:00"), 97.0, 0.0)).warnings, [""; 0]);
    assert_contains(
        &checked(&two_in_a_row(&demand("07:00"), 97.0, 0.0)).warnings.join("\n"),
        &["`demand` allows 96"],
    );
}

#[test]
fn align_moves_no_time_before_now() {
    let stations = [halt("X", 0.0), halt("Y", 0.9), halt("Z", 1.8), halt("W", 2.7)];
    let calls = [
        at("X", 0.0),
        stop("Y", 62.0, 92.0),
        stop("Z", 154.0, 184.0),
        at("W", 284.0),
    ];
    let aligned = |top: &str| {
        let text = line(top, 2, &stations) + &train("T", "", &calls);
        railglide::align(
            &Scenario::parse(&text).unwrap(),
            &AlignRequest::default(),
            &Options::default(),
        )
        .unwrap()
    };
    let times = |plan: &railglide::Plan| {
        [
            arrival(plan, "T", "Y"),
            departure(plan, "T", "Y"),
            arrival(plan, "T", "Z"),
        ]
        .map(|time| time - departure(plan, "T", "X"))
    };
    assert!(times(&aligned(""))[0] > 70.0);
    let from_now = aligned(&format!("now = {}", clock(30.0)));
    assert_close(&times(&from_now), &[62.0, 92.0, 173.0], 0.02);
    assert!(
        from_now
            .summary()
            .warnings
            .iter()
            .all(|warning| !warning.contains("`now`"))
    );
}

#[test]
fn align_after_dispatch_does_not_undo_a_delay() {
    let train = through("T", "journey_s = [60, 300]", at("X", 0.0), at("Y", 60.0));
    let text = line("rules = { end_shift_s = 100 }", 2, &HALTS) + &train + &crate::lines::delay("T", "X", 200.0);
    let late = dispatched(&text, &linear()).plan;
    let aligned = railglide::align(&late.retimed(), &AlignRequest::default(), &Options::default()).unwrap();
    assert_close(&[departure(&aligned, "T", "X")], &[departure(&late, "T", "X")], 0.02);
    assert_close(
        &[arrival(&aligned, "T", "Y")],
        &[arrival(&late, "T", "Y") + 100.0],
        0.02,
    );
}

#[test]
fn under_a_moving_block_toy_trains_follow_at_their_braking_distance() {
    let rules =
        "rules = { separation = 'blocking', blocking = { setup_s = 0, sight_s = 0, release_s = 0, moving_m = 50 } }";
    let stations = "stations = [{ id = 'A', km = 0 }, { id = 'B', km = 4 }, { id = 'C', km = 5 }]";
    let text = format!("format = 1\n{rules}\n{stations}\n{}", toy::VEHICLE)
        + &through("First", "", at("A", 0.0), at("C", 290.0))
        + &through("Second", "", at("A", 1.0), at("B", 241.0));
    assert!(!checked(&text).conflicts.is_empty());
    let mut request = linear();
    request.keep_order = true;
    let plan = dispatched(&text, &request).plan;
    let headway = passing(&plan, "Second", 3.0).time - passing(&plan, "First", 3.0).time;
    assert!((20.0..=25.0).contains(&headway), "{headway}");
    Desk::with(&text)
        .run("simulate s.toml --out out")
        .fails(2, &["moving_m"]);
}
