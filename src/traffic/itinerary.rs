//! One train's legs and timing points, and its times at them.

use std::ops::Range;

use super::Layout;
use super::layout::SAME_POINT;
use crate::model::{Direction, Scenario, Span, Station, StationId, Train, TrainId};

/// Why a position is a timing point. Where there are several reasons, the first counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PointKind {
    Station,
    Entry,
    Exit,
    Signal,
    /// The track count changes, or a temporary restriction or a closure begins or ends.
    Boundary,
    /// The tail clears a block.
    Clear,
}

/// A position of the train's front. A stop on the way is two points: the end of one leg and the start of the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub position: f64,
    pub kind: PointKind,
    pub leg: usize,
}

/// A train at one of its points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Moment {
    pub train: TrainId,
    pub point: usize,
}

/// A station that a train calls at or passes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Visit {
    pub station: StationId,
    /// An index into the train's calls.
    pub call: Option<usize>,
    /// The points at which it reaches and leaves the station's position.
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
}

impl Hop {
    pub fn first(&self) -> usize {
        self.points.start
    }

    pub fn last(&self) -> usize {
        self.points.end - 1
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Itinerary {
    pub direction: Direction,
    pub points: Vec<Point>,
    pub visits: Vec<Visit>,
    pub legs: Vec<Hop>,
    /// Whether it begins beyond the station of its first visit, which it has then left already.
    pub has_left: bool,
    /// The track that it is on at some time. For a train under way that includes what is under its tail.
    pub reach: Span,
}

/// When a train is at each of its points, and the track that it takes on each visit (0 at a halt).
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Path {
    pub times: Vec<f64>,
    pub tracks: Vec<usize>,
}

impl Itinerary {
    pub fn new(scenario: &Scenario, layout: &Layout, train: &Train) -> Self {
        let (direction, stations, running) = (train.direction, &scenario.corridor.stations, &train.running);
        let start = running
            .start
            .map_or(scenario.corridor.station(train.calls[0].station).position, |own| {
                own.position
            });
        let is_ahead = |position: f64| direction.sign() * (position - start) > 2.0 * SAME_POINT;
        let first = StationId(match direction {
            Direction::Increasing => stations.partition_point(|own| !is_ahead(own.position)) - 1,
            Direction::Decreasing => stations.partition_point(|own| is_ahead(own.position)),
        });
        let visit_of = |station: StationId| station.0.abs_diff(first.0);
        let mut stops: Vec<StationId> = train
            .calls
            .iter()
            .filter(|call| call.timing.is_stop())
            .map(|call| call.station)
            .collect();
        stops.extend(&running.extra_stops);
        stops.retain(|&station| is_ahead(scenario.corridor.station(station).position));
        stops.push(first);
        stops.sort_by_key(|&station| visit_of(station));
        let tail = start
            - running
                .start
                .map_or(0.0, |_| direction.sign() * scenario.vehicle_of(train).length);
        let mut this = Self {
            direction,
            points: Vec::new(),
            visits: Vec::new(),
            legs: Vec::new(),
            has_left: (scenario.corridor.station(first).position - start).abs() > 2.0 * SAME_POINT,
            reach: Span::between(tail, scenario.corridor.station(stops[stops.len() - 1]).position),
        };
        for (leg, pair) in stops.windows(2).enumerate() {
            let (from, begins) = (this.points.len(), (leg == 0 && this.has_left).then_some(start));
            let points = layout.points(
                train.vehicle,
                scenario.corridor.station(pair[0]),
                scenario.corridor.station(pair[1]),
                begins,
            );
            this.points
                .extend(points.map(|(position, kind)| Point { position, kind, leg }));
            this.legs.push(Hop {
                from: visit_of(pair[0]),
                to: visit_of(pair[1]),
                points: from..this.points.len(),
            });
        }
        for number in 0..=visit_of(stops[stops.len() - 1]) {
            let station = StationId(if direction == Direction::Increasing {
                first.0 + number
            } else {
                first.0 - number
            });
            let (arrival, departure) = this.points_at(scenario.corridor.station(station).position);
            this.visits.push(Visit {
                station,
                call: train.call_index(station),
                arrival,
                departure,
            });
        }
        this
    }

    /// Whether the train stands at the station of a visit.
    pub fn stops_at(&self, visit: usize) -> bool {
        visit == 0 || self.legs.binary_search_by_key(&visit, |hop| hop.to).is_ok()
    }

    pub fn span(&self) -> Span {
        Span::between(self.points[0].position, self.points[self.points.len() - 1].position)
    }

    pub fn covers(&self, position: f64) -> bool {
        let span = self.span();
        span.low - SAME_POINT <= position && position <= span.high + SAME_POINT
    }

    /// The points at which the front reaches and leaves a timing position. Beyond the run, its ends stand in.
    pub fn points_at(&self, position: f64) -> (usize, usize) {
        let ahead = |point: &Point| self.direction.sign() * (position - point.position);
        let last = self.points.len() - 1;
        let reach = self
            .points
            .partition_point(|point| ahead(point) > 1.5 * SAME_POINT)
            .min(last);
        let is_stop = reach < last && self.points[reach + 1].leg != self.points[reach].leg;
        (reach, reach + usize::from(is_stop))
    }

    pub fn visit_at(&self, station: StationId) -> usize {
        station.0.abs_diff(self.visits[0].station.0)
    }

    /// The station that a point belongs to, and the name of what happens there.
    pub fn event<'a>(&self, scenario: &'a Scenario, index: usize) -> (Option<&'a Station>, &'static str) {
        let (point, stations) = (self.points[index], &scenario.corridor.stations);
        let near = &stations[stations.partition_point(|station| station.area.high < point.position)..];
        let with = |place: &dyn Fn(&Station) -> f64| near.iter().take(2).find(|own| place(own) == point.position);
        match point.kind {
            PointKind::Station if index == self.legs[point.leg].first() => (with(&|own| own.position), "departure"),
            PointKind::Station if index == self.legs[point.leg].last() => (with(&|own| own.position), "arrival"),
            PointKind::Station => (with(&|own| own.position), "pass"),
            PointKind::Entry => (with(&|own| own.area.entry(self.direction)), "entry"),
            PointKind::Exit => (with(&|own| own.area.exit(self.direction)), "exit"),
            PointKind::Signal => (None, "signal"),
            PointKind::Boundary => (None, "boundary"),
            PointKind::Clear => (None, "clear"),
        }
    }

    /// What a train does at a point, as in "it cannot …".
    pub fn action(&self, scenario: &Scenario, index: usize) -> String {
        match self.event(scenario, index) {
            (Some(station), "departure") => format!("depart from {}", station.id),
            (Some(station), "arrival") => format!("arrive at {}", station.id),
            (Some(station), "entry") => format!("enter the station {}", station.id),
            (Some(station), "exit") => format!("be out of the station {}", station.id),
            (Some(station), _) => format!("pass {}", station.id),
            (None, _) => format!("pass km {:.3}", self.points[index].position / 1e3),
        }
    }

    /// A point's leg, and its number among that leg's marks.
    pub fn mark_of(&self, point: usize) -> (usize, usize) {
        let leg = self.points[point].leg;
        (leg, point - self.legs[leg].first())
    }
}
