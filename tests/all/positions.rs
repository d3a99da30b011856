//! `dispatch` from a moment at which trains are under way, against closed forms.

use approx::assert_abs_diff_eq;
use railglide::{Error, Regime, Scenario};

use crate::disruptions::stopping;
use crate::lines::{
    EIGHT, STATIONS, at, clock, delay, dispatched, during, line, linear, passing, stop, through, train, try_dispatch,
};
use crate::support::{assert_contains, infeasibility};

/// The keys of the top level that say where trains are at a time.
fn snapshot(now: f64, positions: &str) -> String {
    format!("now = {}\npositions = [{positions}]\n", clock(now))
}

/// Two opposing trains on single track, 300 s after they were to start.
pub fn under_way(positions: &str) -> String {
    line(&snapshot(300.0, positions), 1, &STATIONS)
        + &through("up", "", at("A", 0.0), at("C", 430.0))
        + &through("down", "", at("C", 0.0), at("A", 430.0))
}

/// `up` is at km 7 at full speed, and `down` has ended.
fn at_full_speed() -> String {
    under_way("{ train = 'up', km = 7, speed_kmh = 108 }, { train = 'down', station = 'A' }")
}

#[test]
fn a_train_under_way_starts_where_it_is() {
    let text = under_way("{ train = 'up', km = 7.5, speed_kmh = 36 }, { train = 'down', station = 'A' }");
    let result = dispatched(&text, &linear());
    // `up` takes 20 s to reach 30 m/s and 30 s to stop, and runs the rest at that speed. `down` has ended.
    result.assert_delays(&[300.0 + 50.0 + (4500.0 - 850.0) / 30.0 - 430.0]);
    let points = result.plan.profile("up").unwrap();
    assert_eq!(points[0].km, 7.5);
    assert_eq!(points[0].time_s - EIGHT, 300.0);
    assert_eq!(points[0].speed_kmh.round(), 36.0);
    let stations: Vec<String> = result.plan.timetable().into_iter().map(|row| row.station).collect();
    assert_eq!(stations, ["C"]);
}

#[test]
fn a_train_without_a_position_is_where_its_timetable_has_it() {
    let text = line(&format!("now = {}", clock(1100.0)), 2, &STATIONS)
        + &stopping("gone", 0.0)
        + &stopping("running", 1000.0)
        + &stopping("held", 700.0)
        + &stopping("waiting", 3000.0)
        + &delay("held", "B", 200.0);
    let result = dispatched(&text, &linear());
    result.assert_delays(&[0.0, 200.0, 0.0]);
    let plan = result.plan;
    assert_abs_diff_eq!(plan.profile("running").unwrap()[0].km, 2.55, epsilon = 1e-3);
    assert_eq!(plan.profile("held").unwrap()[0].km, 6.0);
    assert_eq!(Scenario::parse(&plan.retimed().to_toml()).unwrap(), plan.retimed());
}

#[test]
fn trains_that_face_each_other_on_single_track_have_no_plan() {
    let text = under_way("{ train = 'up', km = 7, speed_kmh = 0 }, { train = 'down', km = 10, speed_kmh = 50 }");
    let cause = infeasibility(try_dispatch(&text, &linear()));
    assert_contains(&cause, &["up at km 7.000 and 0 km/h, down at km 10.000"]);
}

#[test]
fn a_train_under_way_is_not_overtaken_on_the_open_line() {
    let top = snapshot(0.0, "{ train = 'ahead', km = 5, speed_kmh = 0 }") + "rules.headway_s = 30";
    let text = line(&top, 2, &STATIONS)
        + &through("ahead", "priority = 0.001", at("A", -400.0), at("B", 0.0))
        + &through("behind", "priority = 100", at("A", 0.0), at("B", 230.0))
        + &during("closures", "station = 'B'", 0.0, 500.0);
    let plan = dispatched(&text, &linear()).plan;
    assert!(passing(&plan, "behind", 5.7).time >= passing(&plan, "ahead", 5.7).time + 29.98);
}

#[test]
fn a_train_that_must_wait_long_on_the_open_line_stands() {
    let text = at_full_speed() + &during("closures", "station = 'C'", 0.0, 3600.0);
    let result = dispatched(&text, &linear());
    let points = result.plan.profile("up").unwrap();
    let stand = points.windows(2).find(|pair| pair[0].regime == Regime::Stop).unwrap();
    assert!(stand[0].km < 11.7);
    assert_eq!(stand[1].km, stand[0].km);
    assert!(stand[1].time_s - stand[0].time_s > 3000.0);
    assert_eq!(result.summary.plan.extra_stops, 1);
    assert!(result.plan.summary().trains[0].running_time_s < 300.0);
    result.assert_delays(&[3600.0 + 600_f64.sqrt() - 430.0]);
}

#[test]
fn a_train_stays_behind_one_that_stands_on_the_open_line() {
    let positions = "{ train = 'ahead', km = 9, speed_kmh = 108 }, { train = 'behind', km = 7, speed_kmh = 108 }";
    let text = line(&(snapshot(300.0, positions) + "rules.headway_s = 30"), 2, &STATIONS)
        + "length_m = 200\n"
        + &through("ahead", "", at("A", 0.0), at("C", 430.0))
        + &through("behind", "", at("A", 60.0), at("C", 490.0))
        + &during("closures", "station = 'C'", 0.0, 3600.0);
    let plan = dispatched(&text, &linear()).plan;
    let ahead = plan.profile("ahead").unwrap();
    for point in plan.profile("behind").unwrap().iter().filter(|point| point.km < 11.4) {
        let leader_km = ahead
            .iter()
            .find(|leader| leader.time_s >= point.time_s)
            .map_or(12.0, |leader| leader.km);
        assert!(point.km <= leader_km - 0.199, "{point:?} is not behind km {leader_km}");
    }
}

#[test]
fn a_train_that_cannot_heed_a_closure_or_a_restriction_is_let_through() {
    let lets_through = |kind: &str, keys: &str, warning: &str| {
        let result = dispatched(&(at_full_speed() + &during(kind, keys, 0.0, 3600.0)), &linear());
        result.assert_delays(&[300.0 + 30.0 + 4550.0 / 30.0 - 430.0]);
        assert_contains(&result.plan.summary().warnings.join("\n"), &[warning]);
    };
    lets_through("closures", "from_km = 6.9, to_km = 9", "let out");
    lets_through("closures", "from_km = 7.2, to_km = 9", "let out");
    lets_through(
        "temporary_restrictions",
        "from_km = 7.1, to_km = 8, kmh = 20",
        "too fast",
    );

    // A train that can still stop short of the works waits there, and passes km 8 at full speed as they end.
    let further_on = at_full_speed() + &during("closures", "from_km = 8, to_km = 9", 0.0, 3600.0);
    dispatched(&further_on, &linear()).assert_delays(&[3600.0 + 30.0 + 3550.0 / 30.0 - 430.0]);
}

#[test]
fn assumed_positions_come_from_a_past_without_conflicts() {
    // With only their own delays, the two trains would face each other between B and C.
    let text = line(&format!("now = {}", clock(330.0)), 1, &STATIONS)
        + &stopping("up", 0.0)
        + &train("down", "", &[at("C", 0.0), stop("B", 230.0, 260.0), at("A", 490.0)])
        + &delay("down", "C", 200.0);
    let result = dispatched(&text, &linear());
    assert!(result.plan.profile("up").unwrap()[0].km <= 6.3);
    assert!(result.summary.trains[0].delay_s > 100.0);
}

#[test]
fn an_assumed_position_fits_one_that_is_given() {
    // By its timetable, `down` has been on the stretch since before `up` can have left A.
    let text = line(
        &snapshot(400.0, "{ train = 'up', km = 2, speed_kmh = 108 }"),
        1,
        &STATIONS,
    ) + &through("up", "", at("A", 0.0), at("B", 230.0))
        + &through("down", "", at("B", 240.0), at("A", 470.0));
    let plan = dispatched(&text, &linear()).plan;
    assert!(passing(&plan, "down", 5.7).time >= passing(&plan, "up", 5.7).time - 0.02);
}

#[test]
fn a_train_on_the_wrong_line_now_stays_there() {
    let trains = through("up", "", at("A", 0.0), at("B", 230.0))
        + &through("down", "priority = 0.01", at("B", 150.0), at("A", 380.0));
    let closed_track = "from_km = 2, to_km = 3, direction = 'increasing', wrong_line = true";
    let text = |top: &str| line(top, 2, &STATIONS) + &trains + &during("closures", closed_track, -3600.0, 3600.0);
    let assumed = format!("now = {}", clock(120.0));
    let seen = snapshot(120.0, "{ train = 'up', km = 3.15, speed_kmh = 108, wrong_line = true }");
    for top in ["", &assumed, &seen] {
        // `down` leaves B's limit as `up` reaches it.
        dispatched(&text(top), &linear()).assert_delays(&[0.0, 230.0 - 2.0 * 600_f64.sqrt() - 150.0]);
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
    let top = snapshot(
        1500.0,
        "{ train = 'up', station = 'B' }, { train = 'down', station = 'B' }",
    ) + "turn_rounds = [{ station = 'B', from = 'up', to = 'down', min_s = 600 }]";
    let text = line(&top, 2, &STATIONS)
        + &through("up", "", at("A", 0.0), at("B", 230.0))
        + &through("down", "", at("B", 900.0), at("A", 1130.0))
        + &delay("up", "A", 1200.0);
    dispatched(&text, &linear()).assert_delays(&[1430.0 + 600.0 - 900.0]);
}
