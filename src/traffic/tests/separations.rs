use approx::assert_abs_diff_eq;

use super::{scenario, train};
use crate::model::{Scenario, Span, TrainId, Window};
use crate::traffic::{BlockingTime, ConflictKind, Meeting, Resource, Traffic, deepest_intrusion};

const SINGLE_TRACK: &str = "tracks = [{ from_km = 0, count = 1 }]";
const SIGNALS: &str = "signals_km.increasing = [3, 6]";

/// The least slack between any two trains on the resources of one kind.
fn slack(scenario: &Scenario, is_of_kind: fn(Resource) -> bool) -> f64 {
    let traffic = Traffic::new(scenario);
    let schedule = traffic.timetabled(traffic.preferred_links());
    let meetings = traffic.meetings_in(&schedule, 500.0);
    let of_kind = meetings.iter().filter(|meeting| is_of_kind(traffic.resource(meeting)));
    let slack = |meeting: &Meeting| traffic.nearest_order(meeting, &schedule, 0.0).slack;
    of_kind.map(slack).reduce(f64::min).expect("the trains meet")
}

fn is_queue(resource: Resource) -> bool {
    matches!(resource, Resource::Queue { .. })
}

fn is_line(resource: Resource) -> bool {
    matches!(resource, Resource::Line(_))
}

fn is_station(resource: Resource) -> bool {
    matches!(resource, Resource::Station(_))
}

fn is_block(resource: Resource) -> bool {
    matches!(resource, Resource::Block { .. })
}

fn following(rules: &str, line: &str, gap: f64) -> Scenario {
    scenario(
        rules,
        line,
        &[train("first", "AB", 0.0, 1), train("second", "AB", gap, 2)],
    )
}

fn blocking_rules(aspects: usize) -> String {
    format!("separation = 'blocking'\nblocking = {{ setup_s = 10, sight_s = 5, release_s = 7, aspects = {aspects} }}")
}

#[test]
fn a_headway_is_timed_from_front_to_front() {
    assert_abs_diff_eq!(
        slack(&following("headway_s = 120", "", 150.0), is_queue),
        30.0,
        epsilon = 1e-6
    );
    assert_abs_diff_eq!(
        slack(&following("headway_s = 120", "", 100.0), is_queue),
        -20.0,
        epsilon = 1e-6
    );
}

#[test]
fn without_a_headway_a_train_stays_behind_the_tail_ahead() {
    assert_abs_diff_eq!(
        slack(&following("", "", 25.0), is_queue),
        25.0 - 10.0 - 0.05,
        epsilon = 1e-6
    );
}

#[test]
fn single_track_is_free_after_the_opposing_headway_or_the_tail_whichever_is_later() {
    // The second train enters the single track at 1,020 s, 40 s after the front of the first has left it.
    let crossing = |rules: &str| {
        scenario(
            rules,
            SINGLE_TRACK,
            &[train("up", "AB", 0.0, 1), train("down", "BA", 1000.0, 2)],
        )
    };
    assert_abs_diff_eq!(
        slack(&crossing("opposing_headway_s = 60"), is_line),
        40.0 - 60.0,
        epsilon = 1e-6
    );
    assert_abs_diff_eq!(
        slack(&crossing("opposing_headway_s = 5"), is_line),
        40.0 - 10.0 - 0.25,
        epsilon = 1e-6
    );
}

#[test]
fn a_station_track_is_free_when_the_tail_has_left_it() {
    // The first train leaves B at 1,060 s and has its tail out 30 s later. The second enters after 980 s.
    let scenario = scenario(
        "",
        "",
        &[train("first", "ABC", 0.0, 1), train("second", "AB", 100.0, 1)],
    );
    assert_abs_diff_eq!(slack(&scenario, is_station), 100.0 + 980.0 - 1090.0, epsilon = 1e-6);
}

#[test]
fn a_block_is_reserved_from_the_approach_until_the_tail_has_cleared_it() {
    // The block from km 3 to km 6 is cleared at 610 s. Its approach begins at km 3, or with a third aspect at km 0.2.
    for (aspects, approach) in [(2, 300.0), (3, 20.0)] {
        let scenario = following(&blocking_rules(aspects), SIGNALS, 900.0);
        let traffic = Traffic::new(&scenario);
        let times = traffic.blocking_times(&traffic.timetabled(traffic.preferred_links()));
        let start_of = |time: &BlockingTime| traffic.itinerary(time.train).route.place_at(time.along.low).chainage;
        let time = times
            .iter()
            .find(|time| time.train == TrainId(0) && start_of(time) == 3000.0)
            .unwrap();
        assert_eq!(time.along.length(), 3000.0);
        let expected = Window::new(approach - 15.0, 610.0 + 7.0);
        assert_abs_diff_eq!(time.during.low - 36_000.0, expected.low, epsilon = 1e-6);
        assert_abs_diff_eq!(time.during.high - 36_000.0, expected.high, epsilon = 1e-6);
        assert_abs_diff_eq!(time.next.unwrap().buffer, 900.0 - expected.width(), epsilon = 1e-6);
    }
}

#[test]
fn the_longest_blocking_time_sets_the_least_headway() {
    // The block from km 6 to km 9.8 is reserved from 285 s to 997 s.
    assert_abs_diff_eq!(
        slack(&following(&blocking_rules(3), SIGNALS, 700.0), is_block),
        700.0 - 712.0,
        epsilon = 1e-6
    );
}

#[test]
fn trains_are_kept_apart_across_the_end_of_a_period() {
    // The next repetition of the first train follows the second by 50 s.
    let by_headway = following("period_s = 1800\nheadway_s = 120", "", 1750.0);
    assert_abs_diff_eq!(slack(&by_headway, is_queue), 50.0 - 120.0, epsilon = 1e-6);
    let traffic = Traffic::new(&by_headway);
    let conflicts = traffic.conflicts(&traffic.timetabled(traffic.preferred_links()));
    assert_eq!(conflicts.len(), 1);
    assert_eq!(conflicts[0].kind, ConflictKind::Headway);
    assert!(
        conflicts[0]
            .description
            .starts_with("the next first follows second too closely")
    );

    let by_blocks = following(&format!("period_s = 1800\n{}", blocking_rules(3)), SIGNALS, 1100.0);
    assert_abs_diff_eq!(slack(&by_blocks, is_block), 700.0 - 712.0, epsilon = 1e-6);
}

#[test]
fn an_intrusion_is_found_between_two_places_that_are_clear() {
    // The follower is 5 s behind at both ends, and 3 s ahead in the middle.
    let span = Span { low: 0.0, high: 1000.0 };
    let cleared = |place: f64| place / 10.0;
    let reached = |dip: f64| move |place: f64| place / 10.0 + 5.0 - dip * (1.0 - (place / 500.0 - 1.0).powi(2));
    let deepest = deepest_intrusion(span, cleared, reached(8.0), 0.01).unwrap();
    assert_abs_diff_eq!(deepest.seconds, 3.0, epsilon = 0.1);
    assert_abs_diff_eq!(deepest.place, 500.0, epsilon = 50.0);
    assert!(deepest_intrusion(span, cleared, reached(4.9), 0.01).is_none());
}
