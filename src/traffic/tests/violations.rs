//! Each rule of a valid schedule is broken in turn, and the checker must name that rule and no other.

use approx::assert_abs_diff_eq;

use super::{scenario, train};
use crate::model::TrainId;
use crate::options::Options;
use crate::search::Context;
use crate::traffic::{Cause, Freedom, HoldKind, Problem, Tracks, Traffic, Violation};

const FIRST: TrainId = TrainId(0);
const SECOND: TrainId = TrainId(1);

/// What the checker finds once a train's times have `moved`, by their chainage and by whether they are after B.
///
/// Two trains run from A to C, 200 s apart. Passengers change from the first to the second at B.
fn violations(train_id: TrainId, moved: impl Fn(f64, bool) -> f64) -> Vec<Violation> {
    let rules = "headway_s = 180\ndwell_s = [40, 600]\ndeparture_step_s = 10\nmax_shift_s = 700";
    let connection =
        "[[connections]]\nstation = 'B'\nfrom = 'first'\nto = 'second'\nmin_s = 100\nmax_s = 275".to_owned();
    let scenario = scenario(
        rules,
        "",
        &[
            train("first", "ABC", 0.0, 1),
            train("second", "ABC", 200.0, 2),
            connection,
        ],
    );
    let options = Options::default();
    let fleet = Context::new(&options).unwrap().fleet(&scenario);
    let problem = Problem::new(Traffic::new(&scenario), &fleet, Freedom::Retime, Tracks::Open).unwrap();

    let mut schedule = problem.traffic.timetabled(problem.traffic.preferred_links());
    let itinerary = problem.traffic.itinerary(train_id);
    for (point, time) in schedule[train_id].times.iter_mut().enumerate() {
        let is_on_last_leg = itinerary.points[point].leg == 1;
        *time += moved(itinerary.place_of(point).chainage.round(), is_on_last_leg);
    }
    problem.check(&problem.requirements, &schedule)
}

/// Moves one train's departure from B alone.
fn departing(train_id: TrainId, seconds: f64) -> Vec<Violation> {
    violations(train_id, |chainage, is_on_last_leg| {
        if chainage == 10_000.0 && is_on_last_leg {
            seconds
        } else {
            0.0
        }
    })
}

/// The cause of the one violation, which must be that of a constraint missed by so many seconds.
#[track_caller]
fn cause(violations: &[Violation], missed_by: f64) -> Cause {
    let [Violation::Constraint { constraint, seconds }] = violations else {
        panic!("found {violations:?}")
    };
    assert_abs_diff_eq!(constraint.window.miss(*seconds), missed_by, epsilon = 1e-6);
    constraint.cause
}

#[test]
fn the_timetable_and_moves_within_the_rules_break_nothing() {
    assert!(violations(FIRST, |_, _| 0.0).is_empty());
    assert!(departing(FIRST, -20.0).is_empty());
    assert!(departing(SECOND, 10.0).is_empty());
}

#[test]
fn a_last_arrival_that_moves_leaves_its_window() {
    let found = violations(SECOND, |chainage, _| if chainage == 20_000.0 { 5.0 } else { 0.0 });
    let [Violation::Time { event, window, time }] = found[..] else {
        panic!("found {found:?}")
    };
    assert_eq!(event.train, SECOND);
    assert_abs_diff_eq!(time - window.high, 5.0, epsilon = 1e-6);
}

#[test]
fn a_departure_off_the_grid_is_found() {
    let found = departing(FIRST, -3.0);
    assert!(
        matches!(found[..], [Violation::OffGrid { event, grid: 10.0 }] if event.train == FIRST),
        "{found:?}"
    );
}

#[test]
fn a_short_dwell_is_found() {
    assert_eq!(cause(&departing(FIRST, -30.0), 10.0), Cause::Dwell);
}

#[test]
fn a_long_connection_is_found() {
    assert_eq!(cause(&departing(SECOND, 20.0), 5.0), Cause::Connection(0));
}

#[test]
fn a_short_headway_is_found() {
    let found = violations(SECOND, |chainage, _| if chainage == 19_800.0 { -25.0 } else { 0.0 });
    assert!(matches!(
        cause(&found, 5.0),
        Cause::Separation {
            kind: HoldKind::Headway,
            ..
        }
    ));
}

#[test]
fn a_run_that_is_faster_than_the_fastest_is_found() {
    // The first train gets to B 690 s early, in 310 s. At its top speed 10 km take 300 s, before any start and stop.
    let found = violations(FIRST, |chainage, is_on_last_leg| {
        if chainage > 1000.0 && !is_on_last_leg {
            -690.0
        } else {
            0.0
        }
    });
    let causes: Vec<Cause> = found
        .iter()
        .map(|violation| match violation {
            Violation::Constraint { constraint, .. } => constraint.cause,
            other => panic!("found {other:?}"),
        })
        .collect();
    assert_eq!(causes, [Cause::Dwell, Cause::Connection(0), Cause::Fastest]);
}
