//! One train's run along its route: the stations that it comes to, its legs and its timing points.

use std::ops::Range;
use std::sync::Arc;

use super::timing_points::{PointKind, RoutePoint, Timing};
use crate::model::{Direction, LinkId, Network, SAME_POINT, Span, StationId, Train, TrainRoute};
use crate::trajectory::Marks;

/// A station on a train's route.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stopping {
    pub station: StationId,
    pub step: usize,
    pub along: f64,
    pub call: Option<usize>,
}

/// A station that a train calls at or passes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StationVisit {
    pub station: StationId,
    /// An index into the train's calls.
    pub call: Option<usize>,
    /// The step of the route on which the station lies.
    pub step: usize,
    /// The points at which the train reaches and leaves the stopping point. They are one if it passes.
    pub arrival: usize,
    pub departure: usize,
}

/// The way from one stop to the next.
#[derive(Clone, Debug)]
pub(crate) struct Hop {
    /// The visits at its ends.
    pub from: usize,
    pub to: usize,
    pub points: Range<usize>,
    /// The steps of the route that any part of the train is on.
    pub steps: Range<usize>,
    /// The points, counted from the start of the first of those steps.
    pub(super) marks: Marks,
}

impl Hop {
    pub fn first(&self) -> usize {
        self.points.start
    }

    pub fn last(&self) -> usize {
        self.points.end - 1
    }
}

/// The points at which the front reaches a place and leaves it. They differ only at a stop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PointPair {
    pub reach: usize,
    pub leave: usize,
}

/// A timing point by its leg, and its number within that leg.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LegMark {
    pub leg: usize,
    pub mark: usize,
}

/// A train's way over one link, in metres driven since its first timing point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Passage {
    pub link: LinkId,
    pub direction: Direction,
    /// Where the front is at the link's two ends. That may be before the run begins, or after it has ended.
    pub distances: Span,
}

impl Passage {
    pub fn offset_at(&self, distance: f64) -> f64 {
        match self.direction {
            Direction::Increasing => distance - self.distances.low,
            Direction::Decreasing => self.distances.high - distance,
        }
    }

    pub fn distance_at(&self, offset: f64) -> f64 {
        match self.direction {
            Direction::Increasing => self.distances.low + offset,
            Direction::Decreasing => self.distances.high - offset,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Itinerary {
    pub route: Arc<TrainRoute>,
    pub train_length: f64,
    pub points: Vec<RoutePoint>,
    pub visits: Vec<StationVisit>,
    pub legs: Vec<Hop>,
    /// Whether the run begins beyond the station of its first visit, which the train has then left already.
    pub has_left: bool,
    /// The metres along the route that some part of the train covers at some time.
    pub reach: Span,
    /// The steps of the route that the train occupies. One that is under way has left those before them.
    pub steps: Range<usize>,
    /// By step, the station track that a call names.
    pub named_links: Vec<Option<LinkId>>,
}

/// Every station from a train's first call to its last, in the order of travel.
fn stoppings(network: &Network, train: &Train) -> Vec<Stopping> {
    let mut stoppings: Vec<Stopping> = Vec::new();
    let mut next_call = 0;
    for (index, step) in train.route.steps.iter().enumerate() {
        let on_bundle = &network.bundle(step.bundle).stopping_points;
        for number in 0..on_bundle.len() {
            let is_forward = step.direction == Direction::Increasing;
            let point = on_bundle[if is_forward {
                number
            } else {
                on_bundle.len() - 1 - number
            }];
            let Some(call) = train.calls.get(next_call) else {
                return stoppings;
            };
            let is_call = call.station == point.station;
            let is_listed = stoppings.last().is_some_and(|last| last.station == point.station);
            if is_listed || stoppings.is_empty() && !is_call {
                continue;
            }
            stoppings.push(Stopping {
                station: point.station,
                step: index,
                along: step.along_at(point.position),
                call: is_call.then_some(next_call),
            });
            next_call += usize::from(is_call);
        }
    }
    stoppings
}

fn named_links(network: &Network, train: &Train, stoppings: &[Stopping]) -> Vec<Option<LinkId>> {
    let mut links = vec![None; train.route.steps.len()];
    for stopping in stoppings {
        if let Some(track) = stopping.call.and_then(|call| train.calls[call].track) {
            links[stopping.step] = Some(network.station(stopping.station).tracks[track].link);
        }
    }
    links
}

impl Itinerary {
    pub(super) fn new(timing: &Timing<'_>) -> Self {
        let scenario = timing.scenario;
        let train = scenario.train(timing.train);
        let route = &train.route;
        let train_length = scenario.vehicle_of(train).length;
        let all_stoppings = stoppings(&scenario.network, train);
        let sighting = train.running.start;
        let start = sighting.map_or(all_stoppings[0].along, |sighting| {
            route.along_at_chainage(sighting.chainage)
        });
        let passed = all_stoppings.partition_point(|stopping| stopping.along <= start + 2.0 * SAME_POINT);
        let stoppings = &all_stoppings[passed.max(1) - 1..];
        let has_left = start - stoppings[0].along > 2.0 * SAME_POINT;

        // Whatever would lie before the first link of the route is ignored.
        let reach = Span {
            low: (start - train_length).max(0.0),
            high: stoppings[stoppings.len() - 1].along,
        };
        let under_tail = route
            .steps
            .partition_point(|step| step.along.high <= reach.low + SAME_POINT);
        let first_step = if has_left {
            under_tail
        } else {
            under_tail.min(stoppings[0].step)
        };
        let mut itinerary = Self {
            route: Arc::clone(route),
            train_length,
            points: Vec::new(),
            visits: Vec::new(),
            legs: Vec::new(),
            has_left,
            reach,
            steps: first_step..route.steps.len(),
            named_links: named_links(&scenario.network, train, &all_stoppings),
        };
        let candidates = timing.points(stoppings, reach);
        let is_stop = |stopping: &Stopping| {
            stopping.call.is_some_and(|call| train.calls[call].timing.is_stop())
                || train.running.extra_stops.contains(&stopping.station)
        };
        let mut from = 0;
        for to in (1..stoppings.len()).filter(|&visit| is_stop(&stoppings[visit])) {
            let first = match from {
                0 if has_left => RoutePoint::new(start, PointKind::Boundary, None),
                _ => RoutePoint::new(stoppings[from].along, PointKind::Station, Some(stoppings[from].station)),
            };
            itinerary.add_leg(from..to, first, stoppings[to].along, &candidates);
            from = to;
        }
        for stopping in stoppings {
            let at = itinerary.points_at(stopping.along);
            itinerary.visits.push(StationVisit {
                station: stopping.station,
                call: stopping.call,
                step: stopping.step,
                arrival: at.reach,
                departure: at.leave,
            });
        }
        itinerary
    }

    /// Adds the leg between two visits, with those of the `candidates` that lie after its first point up to its `end`.
    fn add_leg(&mut self, visits: Range<usize>, first: RoutePoint, end: f64, candidates: &[RoutePoint]) {
        let leg = self.legs.len();
        let first_index = self.points.len();
        let after_start = candidates.partition_point(|point| point.along <= first.along + SAME_POINT);
        let after_end = candidates.partition_point(|point| point.along <= end);
        let points = std::iter::once(&first).chain(&candidates[after_start..after_end]);
        self.points.extend(points.map(|point| RoutePoint { leg, ..*point }));

        let steps = self.route.step_at(first.along - self.train_length)..self.route.step_at(end) + 1;
        let origin = self.route.steps[steps.start].along.low;
        self.legs.push(Hop {
            from: visits.start,
            to: visits.end,
            marks: Marks::new(self.points[first_index..].iter().map(|point| point.along - origin)),
            points: first_index..self.points.len(),
            steps,
        });
    }

    /// Whether the train stands at the station of a visit.
    pub fn stops_at(&self, visit: usize) -> bool {
        visit == 0 || self.legs.binary_search_by_key(&visit, |hop| hop.to).is_ok()
    }

    pub fn last_point(&self) -> usize {
        self.points.len() - 1
    }

    /// The metres along the route that the front covers.
    pub fn span(&self) -> Span {
        Span {
            low: self.points[0].along,
            high: self.reach.high,
        }
    }

    /// Whether the front is at a place at some time.
    pub fn covers(&self, along: f64) -> bool {
        self.points[0].along - SAME_POINT <= along && along <= self.reach.high + SAME_POINT
    }

    /// The first timing point that is not before a place. Beyond the run, its ends stand in.
    pub fn points_at(&self, along: f64) -> PointPair {
        let last = self.last_point();
        let reach = self
            .points
            .partition_point(|point| along - point.along > 1.5 * SAME_POINT)
            .min(last);
        let is_stop = reach < last && self.points[reach + 1].leg != self.points[reach].leg;
        PointPair {
            reach,
            leave: reach + usize::from(is_stop),
        }
    }

    /// The point at which the tail has cleared a place. A train without length clears it when it moves off.
    pub fn point_clear_of(&self, along: f64) -> usize {
        let at = self.points_at(along + self.train_length);
        if self.train_length > 2.0 * SAME_POINT {
            at.reach
        } else {
            at.leave
        }
    }

    pub fn chainage_of(&self, point: usize) -> f64 {
        self.route.chainage_at(self.points[point].along)
    }

    /// The index of the first visit to a station, unless the train has left that behind.
    pub fn visit_at(&self, station: StationId) -> Option<usize> {
        let index = self.visits.iter().position(|visit| visit.station == station)?;
        (index > 0 || !self.has_left).then_some(index)
    }

    pub fn mark_of(&self, point: usize) -> LegMark {
        let leg = self.points[point].leg;
        LegMark {
            leg,
            mark: point - self.legs[leg].first(),
        }
    }

    /// Whether the train is in motion at a point, as opposed to arriving or departing.
    pub fn is_passing(&self, point: usize) -> bool {
        let hop = &self.legs[self.points[point].leg];
        hop.first() < point && point < hop.last()
    }

    /// By step of the route, the train's way over the link that it takes.
    pub fn passages(&self, network: &Network, links: &[LinkId]) -> Vec<Passage> {
        let start = self.points[0].along;
        let steps = self.route.steps.iter().zip(links);
        let before_start = steps
            .clone()
            .map(|(step, &link)| (start - step.along.low).clamp(0.0, step.along.length()) * network.stretch(link));
        let mut entry = -before_start.sum::<f64>();
        let mut passages = Vec::with_capacity(links.len());
        for (step, &link) in steps {
            let distances = Span {
                low: entry,
                high: entry + network.link(link).length,
            };
            passages.push(Passage {
                link,
                direction: step.direction,
                distances,
            });
            entry = distances.high;
        }
        passages
    }

    /// The times at this itinerary's points, given those on `other`, which is for the same train.
    pub fn times_from(&self, other: &Self, other_times: &[f64]) -> Vec<f64> {
        let time = |(index, point): (usize, &RoutePoint)| {
            let at = other.points_at(point.along);
            let next = other.points[at.reach].along;
            if at.reach == 0 || next - point.along <= 1.5 * SAME_POINT {
                let is_departure = index == self.legs[point.leg].first();
                return other_times[if is_departure { at.leave } else { at.reach }];
            }
            let before = other.points[at.reach - 1].along;
            let share = (point.along - before) / (next - before);
            other_times[at.reach - 1] + share * (other_times[at.reach] - other_times[at.reach - 1])
        };
        self.points.iter().enumerate().map(time).collect()
    }
}
