//! Closures and temporary restrictions in a simulation.
//!
//! They have no place in the timetable's order. A train goes before a closure if it is clear in time, and else waits
//! until the closure ends.

use ordered_float::OrderedFloat;

use crate::model::{Closure, TrainId, Window};
use crate::traffic::{Constraint, Meeting, Order, Resource, Schedule, Traffic};

/// A train whose way leads through a closure or a temporary restriction.
pub(super) struct Encounter {
    pub train: TrainId,
    /// The index of the temporary restriction. None for a closure.
    pub restriction: Option<usize>,
    pub train_first: Vec<Constraint>,
    pub works_first: Vec<Constraint>,
}

/// The meetings of a train, which is listed first, with works on its track.
fn meetings_with_works(traffic: &Traffic<'_>, schedule: &Schedule) -> Vec<Meeting> {
    let mut meetings = Vec::new();
    for (resource, shared) in traffic.resources.iter().enumerate() {
        let occupations = &shared.occupations;
        let trains = occupations.partition_point(|occupation| traffic.is_train(occupation.train));
        for works in trains..occupations.len() {
            meetings.extend((0..trains).map(|train| Meeting {
                resource,
                occupations: [train, works],
                periods: 0,
            }));
        }
    }
    meetings.retain(|meeting| traffic.excludes(meeting) && traffic.applies(meeting, schedule));
    meetings
}

pub(super) fn encounters(traffic: &Traffic<'_>, schedule: &Schedule) -> Vec<Encounter> {
    let encounter = |meeting: Meeting| {
        let [train, _] = traffic.trains(&meeting);
        let [train_first, works_first] =
            Order::BOTH.map(|order| traffic.all_separations(&meeting, order, 0.0).collect());
        let restriction = match traffic.resource(&meeting) {
            Resource::Restriction(index) => Some(index),
            _ => None,
        };
        Encounter {
            train,
            restriction,
            train_first,
            works_first,
        }
    };
    meetings_with_works(traffic, schedule)
        .into_iter()
        .map(encounter)
        .collect()
}

/// By closure, when it takes place. A possession gets the first time at which it is least in the way of the trains.
///
/// The `schedule` has the trains as planned, and the closures at any time.
pub(crate) fn place_closures(traffic: &Traffic<'_>, schedule: &Schedule) -> Vec<Window> {
    let meetings = meetings_with_works(traffic, schedule);
    let place = |(index, closure): (usize, &Closure)| {
        let on_its_track = meetings
            .iter()
            .filter(|meeting| traffic.trains(meeting)[1] == traffic.closure_id(index));
        let occupied = |meeting: &Meeting| {
            let [train, _] = traffic.occupations(meeting);
            train.during(|event| Window::exactly(schedule.time(event)))
        };
        let occupied: Vec<Window> = on_its_track.map(occupied).collect();
        let starts = Window::new(closure.during.low, closure.latest_start());
        let after_trains = occupied.iter().map(|during| starts.clamp(during.high.ceil()));
        let slots = after_trains
            .chain([starts.low])
            .map(|start| Window::new(start, start + closure.length()));
        // A train that is in the way waits until the slot ends.
        let waiting = |slot: &Window| -> f64 {
            let in_the_way = occupied.iter().filter(|during| during.intersect(*slot).width() > 0.0);
            in_the_way.map(|during| slot.high - during.low).sum()
        };
        let best = slots.min_by_key(|slot| [waiting(slot), slot.low].map(OrderedFloat));
        best.unwrap_or(closure.during)
    };
    traffic
        .scenario
        .disruption
        .closures
        .iter()
        .enumerate()
        .map(place)
        .collect()
}
