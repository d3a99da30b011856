//! Time windows around a plan's times. Trains that stay inside theirs keep every separation at their timing points, and
//! each time can be driven.
//!
//! Each event has a margin for being early and one for being late. With the plan's orders, a separation holds
//! throughout if the first train's late margin and the second one's early margin together fit into its slack. What is
//! left is shared out fairly. The windows are then narrowed to the times for which a drive is known to exist.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use crate::model::{TrainId, Window};
use crate::solvers::Sharing;
use crate::tolerances::CHECKED;
use crate::traffic::{Cause, Constraint, DrivenSchedule, Event, Problem, Schedule, Trip};
use crate::trajectory::{Drive, leeway};

/// The most passes over a train's legs. They go forwards and backwards in turn, so the windows mostly settle in three.
const PASSES: usize = 12;

/// The two windows of an event.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeWindows {
    /// What the train's own rules leave.
    pub relaxed: Window,
    /// What is also free of conflicts.
    pub safe: Window,
}

/// The times that a leg can take from each mark to the next, in two ways of driving it.
struct Leeways {
    /// With the speed of the plan at each mark.
    as_planned: Vec<Window>,
    /// With the speed of the fastest run at each mark.
    flat_out: Vec<Window>,
}

/// By train and point. The problem must have the plan's tracks.
pub(crate) fn time_windows(problem: &Problem<'_>, driven: &DrivenSchedule) -> Vec<Vec<TimeWindows>> {
    let schedule = problem.traffic.schedule_of(driven);
    let relaxed = |event: Event| {
        let reachable = problem.window(event).reachable;
        Window::new(
            reachable.low.min(schedule.time(event)),
            reachable.high.max(schedule.time(event)),
        )
    };
    let safe = share_out(problem, &schedule, &relaxed);

    let drives: HashMap<*const Drive, &Drive> = driven
        .trips
        .iter()
        .flat_map(Trip::drives)
        .map(|drive| (std::ptr::from_ref(drive), drive))
        .collect();
    let drives: Vec<&Drive> = drives.into_values().collect();
    let of_drive = |drive: &&Drive| {
        let leg = &drive.leg;
        let leeways = Leeways {
            as_planned: leeway(leg, &drive.run),
            flat_out: leeway(leg, &leg.envelope.fastest),
        };
        (std::ptr::from_ref(*drive).addr(), Arc::new(leeways))
    };
    let leeways: HashMap<usize, Arc<Leeways>> = drives.par_iter().map(of_drive).collect();

    let of_train = |(train, mut safe): (TrainId, Vec<Window>)| {
        let trip = &driven.trips[train.0];
        let leeways: Vec<&Leeways> = trip
            .drives()
            .map(|drive| &*leeways[&std::ptr::from_ref(drive).addr()])
            .collect();
        let mut relaxed: Vec<Window> = (0..safe.len()).map(|point| relaxed(Event { train, point })).collect();
        for windows in [&mut relaxed, &mut safe] {
            narrow_to_drivable(problem, train, &leeways, &schedule[train].times, windows);
        }
        relaxed
            .into_iter()
            .zip(safe)
            .map(|(relaxed, safe)| TimeWindows { relaxed, safe })
            .collect()
    };
    problem.traffic.scenario.train_ids().zip(safe).map(of_train).collect()
}

/// By train and point, the windows in which no two trains conflict.
fn share_out(problem: &Problem<'_>, schedule: &Schedule, relaxed: &dyn Fn(Event) -> Window) -> Vec<Vec<Window>> {
    let traffic = &problem.traffic;
    let events_of =
        |train: TrainId| (0..traffic.itinerary(train).points.len()).map(move |point| Event { train, point });
    let mut first_margins = Vec::new();
    let mut caps = Vec::new();
    for train in traffic.scenario.train_ids() {
        first_margins.push(caps.len());
        for event in events_of(train) {
            caps.extend([
                schedule.time(event) - relaxed(event).low,
                relaxed(event).high - schedule.time(event),
            ]);
        }
    }
    let early = |event: Event| first_margins[event.train.0] + 2 * event.point;
    let late = |event: Event| early(event) + 1;
    let mut sharing = Sharing::new(caps);

    for meeting in traffic
        .meetings(relaxed, 0.0)
        .iter()
        .filter(|meeting| traffic.applies(meeting, schedule))
    {
        for separation in traffic.separations(meeting, traffic.nearest_order(meeting, schedule, 0.0).order, 0.0) {
            sharing.share(
                early(separation.later),
                late(separation.earlier),
                separation.slack(schedule),
            );
        }
    }
    let is_connection = |constraint: &&Constraint| {
        matches!(constraint.cause, Cause::Connection(_)) && constraint.earlier.train != constraint.later.train
    };
    for connection in problem.constraints().iter().filter(is_connection) {
        sharing.share(
            early(connection.later),
            late(connection.earlier),
            connection.slack(schedule),
        );
        sharing.share(
            late(connection.later),
            early(connection.earlier),
            connection.window.high - connection.difference(schedule),
        );
    }
    // A train at the edge of one window must have the time to keep the next.
    let mut follow = |from: Event, to: Event, slack: f64| {
        sharing.follow(late(from), late(to), slack);
        sharing.follow(early(to), early(from), slack);
    };
    for dwell in problem
        .constraints()
        .iter()
        .filter(|constraint| constraint.cause == Cause::Dwell)
    {
        follow(dwell.earlier, dwell.later, dwell.slack(schedule));
    }
    for train in traffic.scenario.train_ids() {
        for (hop, posed) in traffic.itinerary(train).legs.iter().zip(&problem.trains[train.0].legs) {
            for (point, fastest) in hop.points.clone().zip(posed.leg.fastest.windows(2)) {
                let [from, to] = [point, point + 1].map(|point| Event { train, point });
                follow(
                    from,
                    to,
                    schedule.time(to) - schedule.time(from) - (fastest[1] - fastest[0]),
                );
            }
        }
    }

    let margins = sharing.solve();
    let window = |event: Event| {
        Window::new(
            schedule.time(event) - margins[early(event)],
            schedule.time(event) + margins[late(event)],
        )
    };
    traffic
        .scenario
        .train_ids()
        .map(|train| events_of(train).map(window).collect())
        .collect()
}

/// Narrows a train's windows until each of their ends is reached by a drive that keeps all the others.
fn narrow_to_drivable(
    problem: &Problem<'_>,
    train: TrainId,
    leeways: &[&Leeways],
    times: &[f64],
    windows: &mut [Window],
) {
    let hops = &problem.traffic.itinerary(train).legs;
    let narrow_leg = |leg: usize, windows: &mut [Window]| {
        let points = hops[leg].points.clone();
        let mut hull: Vec<Window> = times[points.clone()]
            .iter()
            .map(|&time| Window::exactly(time))
            .collect();
        for durations in [&leeways[leg].as_planned, &leeways[leg].flat_out] {
            for (covered, window) in hull.iter_mut().zip(within_chain(&windows[points.clone()], durations)) {
                *covered = Window::new(covered.low.min(window.low), covered.high.max(window.high));
            }
        }
        windows[points].copy_from_slice(&hull);
    };
    let narrow_dwell = |leg: usize, windows: &mut [Window]| {
        let Some(dwell) = problem.leg(train, leg).dwell else {
            return;
        };
        let arrival = hops[leg].last();
        let mut narrow = |point: usize, from: usize, by: Window| {
            let earliest = (windows[from].low + by.low).min(times[point]);
            let latest = (windows[from].high + by.high).max(times[point]);
            windows[point] = windows[point].intersect(Window::new(earliest, latest));
        };
        narrow(arrival + 1, arrival, dwell);
        narrow(arrival, arrival + 1, Window::new(-dwell.high, -dwell.low));
    };
    let mut legs: Vec<usize> = (0..hops.len()).collect();
    for _ in 0..PASSES {
        let before = windows.to_vec();
        for &leg in &legs {
            narrow_dwell(leg, windows);
            narrow_leg(leg, windows);
            narrow_dwell(leg, windows);
        }
        legs.reverse();
        if before == windows {
            break;
        }
    }
}

/// The times within some windows that can be linked up by the `durations` between neighbours. Empty if there are none.
fn within_chain(windows: &[Window], durations: &[Window]) -> Vec<Window> {
    let mut narrowed = windows.to_vec();
    let mut narrow = |index: usize, from: usize, by: Window| {
        let window = narrowed[index];
        let reached = Window::new(narrowed[from].low + by.low, narrowed[from].high + by.high);
        narrowed[index] = Window::new(window.clamp(reached.low), window.clamp(reached.high));
        window.intersect(reached).width() >= -CHECKED
    };
    let forwards = durations
        .iter()
        .enumerate()
        .all(|(from, &duration)| narrow(from + 1, from, duration));
    let reversed = |duration: &Window| Window::new(-duration.high, -duration.low);
    let backwards = durations
        .iter()
        .enumerate()
        .rev()
        .all(|(to, duration)| narrow(to, to + 1, reversed(duration)));
    if forwards && backwards { narrowed } else { Vec::new() }
}
