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

/// A closure or one part of a possession, with the times at which trains are on its track.
struct Works<'a> {
    closure: &'a Closure,
    occupied: Vec<Window>,
}

impl Works<'_> {
    /// When it takes place, if that is so many seconds after the earliest.
    fn slot(&self, later: f64) -> Window {
        Window::new(0.0, self.closure.length()).shifted(self.closure.during.low + later)
    }

    /// A train that is in the way waits until the slot ends.
    fn waiting(&self, later: f64) -> f64 {
        let slot = self.slot(later);
        let in_the_way = self
            .occupied
            .iter()
            .filter(|during| during.intersect(slot).width() > 0.0);
        in_the_way.map(|during| slot.high - during.low).sum()
    }

    /// For each train, how much later than the earliest the works can begin behind it.
    fn behind_trains(&self) -> impl Iterator<Item = f64> {
        let starts = Window::new(self.closure.during.low, self.closure.latest_start());
        self.occupied
            .iter()
            .map(move |during| starts.clamp(during.high.ceil()) - starts.low)
    }
}

/// By closure, when it takes place. A possession gets the first time at which it is least in the way of the trains.
///
/// The `schedule` has the trains as planned, and the closures at any time.
pub(crate) fn place_closures(traffic: &Traffic<'_>, schedule: &Schedule) -> Vec<Window> {
    let closures = traffic.scenario.disruption.closures.iter();
    let mut all: Vec<Works<'_>> = closures
        .map(|closure| Works {
            closure,
            occupied: Vec::new(),
        })
        .collect();
    for meeting in meetings_with_works(traffic, schedule) {
        let [train, works] = traffic.occupations(&meeting);
        if let Some(works) = all.get_mut(works.train.0 - traffic.closure_id(0).0) {
            works
                .occupied
                .push(train.during(|event| Window::exactly(schedule.time(event))));
        }
    }
    let mut slots = Vec::new();
    for parts in all.chunk_by(|a, b| a.closure.whole_id() == b.closure.whole_id()) {
        let waiting = |later: f64| parts.iter().map(|part| part.waiting(later)).sum();
        let choices = parts.iter().flat_map(Works::behind_trains).chain([0.0]);
        let later = choices
            .min_by_key(|&later| [waiting(later), later].map(OrderedFloat))
            .unwrap_or(0.0);
        slots.extend(parts.iter().map(|part| part.slot(later)));
    }
    slots
}
