//! Two occupations of one resource, and the constraints that keep them apart in either order.

use super::{Cause, Constraint, Event, Occupation, Resource, Schedule, Traffic};
use crate::model::{TrainId, Window};

/// A separation is compared with this many before it, to see whether one implies the other. Those of one post are
/// neighbours.
const NEIGHBOURS: usize = 3;

/// Two occupations of one resource, the second so many periods later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Meeting {
    /// An index into [`Traffic::resources`].
    pub resource: usize,
    /// Indices into the resource's occupations.
    pub occupations: [usize; 2],
    pub periods: i64,
}

/// Which of a meeting's two trains goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Order {
    AsListed,
    Reversed,
}

impl Order {
    pub const BOTH: [Self; 2] = [Self::AsListed, Self::Reversed];
}

/// The order of a meeting that a schedule is nearer to keeping.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NearestOrder {
    pub order: Order,
    /// The least slack of its separations. It is negative for a conflict.
    pub slack: f64,
}

/// Two windows that overlap, by their indices, when the second is shifted by so many periods.
pub(super) struct Coincidence {
    pub indices: [usize; 2],
    pub periods: i64,
}

impl Traffic<'_> {
    pub fn resource(&self, meeting: &Meeting) -> Resource {
        self.resources[meeting.resource].resource
    }

    pub fn occupations(&self, meeting: &Meeting) -> [&Occupation; 2] {
        meeting
            .occupations
            .map(|index| &self.resources[meeting.resource].occupations[index])
    }

    pub fn trains(&self, meeting: &Meeting) -> [TrainId; 2] {
        self.occupations(meeting).map(|occupation| occupation.train)
    }

    pub fn are_opposed(&self, meeting: &Meeting) -> bool {
        let [first, second] = self.occupations(meeting);
        matches!((first.direction, second.direction), (Some(one), Some(other)) if one != other)
    }

    /// Whether two occupations have to be kept apart, if they are on the same link.
    pub fn excludes(&self, meeting: &Meeting) -> bool {
        let resource = self.resource(meeting);
        let [first, second] = self.trains(meeting);
        // Works are listed after the trains. A train that comes to a place twice is not in its own way.
        if !self.is_train(first) || first == second && meeting.periods == 0 {
            return false;
        }
        match resource {
            Resource::Restriction(index) => {
                !self.is_train(second) && !self.scenario.train(first).running.restrictions.contains(&index)
            }
            Resource::Line(bundle) | Resource::Station(bundle) if !self.is_train(second) => {
                self.closures_left(first, bundle).all(|closure| closure != second)
            }
            Resource::Line(_) => self.are_opposed(meeting),
            Resource::Crossing(_) => self.do_cross(self.occupations(meeting)),
            _ => true,
        }
    }

    /// Whether a schedule has the two on the same track, so that they do have to be kept apart.
    pub fn applies(&self, meeting: &Meeting, schedule: &Schedule) -> bool {
        let link = |occupation: &Occupation| schedule[occupation.train].links[occupation.step];
        let [first, second] = self.occupations(meeting);
        !self.resource(meeting).is_by_link() || link(first) == link(second)
    }

    /// The meetings that may come within `margin` of a conflict, if each event is within its window. In ascending
    /// order.
    pub fn meetings(&self, window: impl Fn(Event) -> Window, margin: f64) -> Vec<Meeting> {
        let mut meetings = Vec::new();
        for (resource, shared) in self.resources.iter().enumerate() {
            let windows = shared.occupations.iter().map(|occupation| {
                let during = occupation.during(&window);
                Window::new(during.low, during.high + margin)
            });
            let meeting = |found: Coincidence| Meeting {
                resource,
                occupations: found.indices,
                periods: found.periods,
            };
            let found = coincidences(windows, self.scenario.rules.period)
                .into_iter()
                .map(meeting);
            meetings.extend(found.filter(|meeting| self.excludes(meeting)));
        }
        meetings.sort_unstable();
        meetings
    }

    /// The meetings that come within `margin` of a conflict under one schedule, under the other, or in between.
    pub fn meetings_between(&self, one: &Schedule, other: &Schedule, margin: f64) -> Vec<Meeting> {
        let hull = |event: Event| {
            Window::new(
                one.time(event).min(other.time(event)),
                one.time(event).max(other.time(event)),
            )
        };
        self.meetings(hull, margin)
    }

    /// The meetings on one track that come within `margin` of a conflict.
    pub fn meetings_in(&self, schedule: &Schedule, margin: f64) -> Vec<Meeting> {
        let mut meetings = self.meetings(|event| Window::exactly(schedule.time(event)), margin);
        meetings.retain(|meeting| self.applies(meeting, schedule));
        meetings
    }

    /// One constraint for each hold that the two occupations have in common.
    pub fn all_separations(&self, meeting: &Meeting, order: Order, buffer: f64) -> impl Iterator<Item = Constraint> {
        let meeting = *meeting;
        let mut occupations = self.occupations(&meeting);
        let mut shift = meeting.periods as f64 * self.scenario.rules.period.unwrap_or(0.0);
        if order == Order::Reversed {
            occupations.reverse();
            shift = -shift;
        }
        let [first, second] = occupations;
        let are_opposed = self.are_opposed(&meeting);
        let mut second_holds = second.holds.iter().peekable();
        first.holds.iter().filter_map(move |ahead| {
            while second_holds.next_if(|behind| behind.number < ahead.number).is_some() {}
            let behind = second_holds.next_if(|behind| behind.number == ahead.number)?;
            let opposing = if are_opposed { ahead.opposing } else { 0.0 };
            Some(Constraint {
                earlier: Event {
                    train: first.train,
                    point: ahead.leave,
                },
                later: Event {
                    train: second.train,
                    point: behind.enter,
                },
                window: Window::at_least(
                    ahead.release - first.relief(ahead.number, second) + opposing + behind.lead + buffer - shift,
                ),
                cause: Cause::Separation {
                    meeting,
                    order,
                    kind: ahead.kind,
                },
            })
        })
    }

    /// What a meeting demands in an order, with `buffer` seconds on top. None of these follows from its neighbours.
    pub fn separations(&self, meeting: &Meeting, order: Order, buffer: f64) -> Vec<Constraint> {
        let implies = |strong: &Constraint, weak: &Constraint| {
            strong.earlier.rank() >= weak.earlier.rank()
                && strong.later.rank() <= weak.later.rank()
                && strong.window.low >= weak.window.low
        };
        let mut separations: Vec<Constraint> = Vec::new();
        for separation in self.all_separations(meeting, order, buffer) {
            if !separations
                .iter()
                .rev()
                .take(NEIGHBOURS)
                .any(|known| implies(known, &separation))
            {
                while separations.pop_if(|known| implies(&separation, known)).is_some() {}
                separations.push(separation);
            }
        }
        separations
    }

    /// The separation of an order that has the least slack. None if the two never come to the same place.
    pub fn tightest(&self, meeting: &Meeting, order: Order, schedule: &Schedule, buffer: f64) -> Option<Constraint> {
        let separations = self.all_separations(meeting, order, buffer);
        separations.min_by(|a, b| a.slack(schedule).total_cmp(&b.slack(schedule)))
    }

    pub fn nearest_order(&self, meeting: &Meeting, schedule: &Schedule, buffer: f64) -> NearestOrder {
        let [listed, reversed] = Order::BOTH.map(|order| {
            let slacks = self
                .all_separations(meeting, order, buffer)
                .map(|separation| separation.slack(schedule));
            NearestOrder {
                order,
                slack: slacks.fold(f64::INFINITY, f64::min),
            }
        });
        if listed.slack >= reversed.slack {
            listed
        } else {
            reversed
        }
    }
}

/// The pairs of windows that overlap, found by a sweep. The lower index comes first in each.
pub(super) fn coincidences(windows: impl Iterator<Item = Window>, period: Option<f64>) -> Vec<Coincidence> {
    /// A window that has been moved back by whole periods, to begin within the first.
    struct Folded {
        window: Window,
        index: usize,
        periods: i64,
    }
    let fold = |(index, window): (usize, Window)| {
        let periods = period.map_or(0.0, |period| (window.low / period).floor());
        Folded {
            window: window.shifted(-periods * period.unwrap_or(0.0)),
            index,
            periods: periods as i64,
        }
    };
    let mut folded: Vec<Folded> = windows.enumerate().map(fold).collect();
    folded.sort_by(|a, b| a.window.low.total_cmp(&b.window.low));

    let sweep_end = if period.is_some() { usize::MAX } else { folded.len() };
    let mut found = Vec::new();
    for (place, first) in folded.iter().enumerate() {
        for next in place + 1..sweep_end {
            let second = &folded[next % folded.len()];
            let lap = (next / folded.len()) as i64;
            if second.window.low + lap as f64 * period.unwrap_or(0.0) > first.window.high {
                break;
            }
            let periods = lap + first.periods - second.periods;
            found.push(if first.index <= second.index {
                Coincidence {
                    indices: [first.index, second.index],
                    periods,
                }
            } else {
                Coincidence {
                    indices: [second.index, first.index],
                    periods: -periods,
                }
            });
        }
    }
    found
}
