//! One train's run along its route: the stations that it comes to, its legs and its timing points.

use std::ops::Range;
use std::sync::Arc;

use super::timing_points::{PointKind, RoutePoint, Timing};
use crate::model::{ExtraStop, LinkId, Network, Place, SAME_POINT, Span, StationId, Stopping, Train, TrainRoute};
use crate::physics::Course;
use crate::trajectory::Marks;

/// A station that a train calls at or passes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StationVisit {
    pub station: StationId,
    /// An index into the train's calls.
    pub call: Option<usize>,
    /// The step of the route on which the station lies.
    pub step: usize,
    /// An index into the station's tracks, unless that depends on the link that the train takes.
    track: Option<usize>,
    /// The points at which the train reaches and leaves the stopping point. They are one if it passes.
    pub arrival: usize,
    pub departure: usize,
}

impl StationVisit {
    /// The index of the station's track, if the train takes some `links` by step. A halt of a corridor has none.
    pub fn track(&self, network: &Network, links: &[LinkId]) -> Option<usize> {
        self.track
            .or_else(|| network.station(self.station).track_on(links[self.step]))
    }

    pub fn as_extra_stop(&self) -> ExtraStop {
        ExtraStop {
            station: self.station,
            step: self.step,
        }
    }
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
    /// By step, the station track that a call or the train's route names.
    pub named_links: Vec<Option<LinkId>>,
}

fn named_links(network: &Network, train: &Train, stoppings: &[Stopping]) -> Vec<Option<LinkId>> {
    let mut links: Vec<Option<LinkId>> = train.route.steps.iter().map(|step| step.named).collect();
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
        let all_stoppings = route.stoppings(&scenario.network, &train.calls);
        let seen = train
            .running
            .start
            .map_or(all_stoppings[0].along, |sighting| sighting.along);
        let passed = all_stoppings.partition_point(|stopping| stopping.along <= seen + 2.0 * SAME_POINT);
        let stoppings = &all_stoppings[passed.max(1) - 1..];
        // A train that stands where it reverses has changed ends already.
        let start = if stoppings[0].reverses {
            seen.max(stoppings[0].onward)
        } else {
            seen
        };
        let has_left = start - stoppings[0].onward > 2.0 * SAME_POINT;
        let step_onward = |stopping: &Stopping| stopping.step + usize::from(stopping.reverses);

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
        let last_turn = route.turn_before(step_onward(&stoppings[0]));
        let first_step = last_turn.map_or(first_step, |turn| first_step.max(turn.step + 1));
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
                || train.running.extra_stops.contains(&ExtraStop {
                    station: stopping.station,
                    step: stopping.step,
                })
        };
        let mut from = 0;
        for to in (1..stoppings.len()).filter(|&visit| is_stop(&stoppings[visit])) {
            let first = match from {
                0 if has_left => RoutePoint::new(start, PointKind::Boundary, None),
                _ => RoutePoint::new(
                    stoppings[from].onward,
                    PointKind::Station,
                    Some(stoppings[from].station),
                ),
            };
            let first_step = route
                .turn_before(step_onward(&stoppings[from]))
                .map_or(0, |turn| turn.step + 1);
            itinerary.add_leg(from..to, first, stoppings[to].along, first_step, &candidates);
            from = to;
        }
        for stopping in stoppings {
            let at = itinerary.points_at(stopping.along);
            itinerary.visits.push(StationVisit {
                station: stopping.station,
                call: stopping.call,
                step: stopping.step,
                track: stopping.track,
                arrival: at.reach,
                departure: at.leave,
            });
        }
        itinerary
    }

    /// Adds the leg between two visits, with those of the `candidates` that lie after its first point up to its `end`.
    /// No part of the train is on a step before `first_step`.
    fn add_leg(
        &mut self,
        visits: Range<usize>,
        first: RoutePoint,
        end: f64,
        first_step: usize,
        candidates: &[RoutePoint],
    ) {
        let leg = self.legs.len();
        let first_index = self.points.len();
        let after_start = candidates.partition_point(|point| point.along <= first.along + SAME_POINT);
        let after_end = candidates.partition_point(|point| point.along <= end);
        let points = std::iter::once(&first).chain(&candidates[after_start..after_end]);
        self.points.extend(points.map(|point| RoutePoint { leg, ..*point }));

        let steps = self.route.step_at(first.along - self.train_length).max(first_step)..self.route.step_at(end) + 1;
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

    /// The metres along the route that the front covers between the reversals before and after a step.
    pub fn front_around(&self, step: usize) -> Span {
        let whole = self.span();
        let between = self.route.between_turns(step);
        let [low, high] = [between.low, between.high].map(|end| end.clamp(whole.low, whole.high));
        Span { low, high }
    }

    /// The same for any part of the train.
    pub fn reach_around(&self, step: usize) -> Span {
        let front = self.front_around(step);
        Span {
            low: (front.low - self.train_length).max(self.reach.low),
            high: front.high,
        }
    }

    /// Whether the front is at a place of a step at some time.
    pub fn covers(&self, step: usize, along: f64) -> bool {
        let front = self.front_around(step);
        front.low - SAME_POINT <= along && along <= front.high + SAME_POINT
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

    pub fn place_of(&self, point: usize) -> Place {
        self.route.place_at(self.points[point].along)
    }

    /// The metres along the route at so many metres into a leg, which has this `course`.
    pub fn along_at(&self, leg: usize, course: &Course, distance: f64) -> f64 {
        let points = &self.points[self.legs[leg].points.clone()];
        let next = (1..points.len() - 1)
            .find(|&mark| course.mark_distance(mark) >= distance)
            .unwrap_or(points.len() - 1);
        let [from, to] = [next - 1, next].map(|mark| course.mark_distance(mark));
        points[next - 1].along + (points[next].along - points[next - 1].along) * (distance - from) / (to - from)
    }

    /// The index of the visit for a call, unless the train has left that behind.
    pub fn visit_for(&self, call: usize) -> Option<usize> {
        self.first_visit(|visit| visit.call == Some(call))
    }

    /// The index of the first visit on a step of the route, unless the train has left that behind.
    pub fn visit_on(&self, step: usize, station: StationId) -> Option<usize> {
        self.first_visit(|visit| visit.step == step && visit.station == station)
    }

    fn first_visit(&self, is_wanted: impl Fn(&StationVisit) -> bool) -> Option<usize> {
        (usize::from(self.has_left)..self.visits.len()).find(|&index| is_wanted(&self.visits[index]))
    }

    /// Whether a visit is on a track that holds one train, where a train can wait without blocking the line.
    pub fn has_station_track(&self, network: &Network, visit: &StationVisit) -> bool {
        network.bundle(self.route.steps[visit.step].bundle).holds_one_train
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
