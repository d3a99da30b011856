//! The resources that trains share, and the gaps that two trains must keep on one.

use std::collections::BTreeMap;

use super::layout::SAME_POINT;
use super::{Itinerary, Layout, Moment, Path};
use crate::model::{Direction, Scenario, Separation, Span, StationId, TrainId, Window};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Resource {
    /// One track of a stretch, for trains that follow each other.
    Following {
        stretch: usize,
        direction: Direction,
        pair: u8,
    },
    /// A single-track stretch, for opposing trains.
    Single { stretch: usize, is_blocking: bool },
    /// A station, for trains that take the same track.
    Station { station: StationId, is_blocking: bool },
    /// The block that starts at this one of the layout's block ends.
    Block {
        start: usize,
        direction: Direction,
        pair: u8,
    },
}

impl Resource {
    pub fn is_blocking(self) -> bool {
        matches!(
            self,
            Self::Block { .. } | Self::Single { is_blocking: true, .. } | Self::Station { is_blocking: true, .. }
        )
    }
}

/// A train holds a resource from some seconds after one of its points until some seconds after another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Occupation {
    pub train: TrainId,
    pub enter: (usize, f64),
    pub leave: (usize, f64),
}

impl Occupation {
    pub fn during(&self, paths: &[Path]) -> Window {
        let times = &paths[self.train.0].times;
        Window::new(times[self.enter.0] + self.enter.1, times[self.leave.0] + self.leave.1)
    }
}

/// Two occupations of one resource, the second so many periods later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Meeting {
    pub resource: usize,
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

/// `later` − `earlier` lies within a window, for some cause.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tie<C> {
    pub later: Moment,
    pub earlier: Moment,
    pub window: Window,
    pub cause: C,
}

/// `later` − `earlier` ≥ `seconds`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gap {
    pub later: Moment,
    pub earlier: Moment,
    pub seconds: f64,
}

impl Gap {
    /// The seconds to spare, or negative if it is not kept.
    pub fn slack(&self, paths: &[Path]) -> f64 {
        let time = |moment: Moment| paths[moment.train.0].times[moment.point];
        time(self.later) - time(self.earlier) - self.seconds
    }
}

/// A scenario's trains and all that they share.
#[derive(Debug)]
pub(crate) struct Traffic<'a> {
    pub scenario: &'a Scenario,
    pub layout: &'a Layout,
    pub itineraries: Vec<Itinerary>,
    pub resources: Vec<(Resource, Vec<Occupation>)>,
    /// Whether blocks are reserved as if every train stopped in every station. No choice of stops reserves them later.
    pub(super) may_stop: bool,
}

impl<'a> Traffic<'a> {
    pub fn new(scenario: &'a Scenario, layout: &'a Layout) -> Self {
        Self::with_stops(scenario, layout, false)
    }

    pub fn with_stops(scenario: &'a Scenario, layout: &'a Layout, may_stop: bool) -> Self {
        let itineraries = scenario
            .trains
            .iter()
            .map(|train| Itinerary::new(scenario, layout, train))
            .collect();
        let mut this = Self {
            scenario,
            layout,
            itineraries,
            resources: Vec::new(),
            may_stop,
        };
        let mut resources: BTreeMap<Resource, Vec<Occupation>> = BTreeMap::new();
        for train in scenario.train_ids() {
            for (resource, occupation) in this
                .front_occupations(train)
                .into_iter()
                .chain(this.blocking_occupations(train))
            {
                resources.entry(resource).or_default().push(occupation);
            }
        }
        this.resources = resources.into_iter().collect();
        this
    }

    pub fn itinerary(&self, train: TrainId) -> &Itinerary {
        &self.itineraries[train.0]
    }

    /// The stretches that a train runs on, each with the pair of tracks that it takes.
    pub fn stretches_of(&self, train: TrainId) -> impl Iterator<Item = (usize, u8)> {
        let (span, stretches) = (self.itinerary(train).reach, &self.layout.stretches);
        let first = stretches.partition_point(|own| own.span.high <= span.low + SAME_POINT);
        let used = first
            ..stretches
                .partition_point(|own| own.span.low < span.high - SAME_POINT)
                .max(first);
        used.map(move |index| {
            (
                index,
                if stretches[index].tracks == 4 {
                    self.scenario.train(train).track_pair
                } else {
                    1
                },
            )
        })
    }

    /// The stations with tracks that a train calls at or passes.
    pub fn stations_of(&self, train: TrainId) -> impl Iterator<Item = StationId> {
        let (itinerary, station) = (self.itinerary(train), |id: StationId| {
            self.scenario.corridor.station(id)
        });
        let is_behind = move |visit: usize, id: StationId| {
            visit == 0 && itinerary.has_left && !station(id).area.overlaps(itinerary.reach)
        };
        let visits = itinerary.visits.iter().map(|visit| visit.station).enumerate();
        visits
            .filter(move |&(visit, id)| !station(id).is_halt() && !is_behind(visit, id))
            .map(|own| own.1)
    }

    /// From when the front enters a span until it leaves it. A train that waits at a boundary has not yet crossed it.
    fn across(&self, train: TrainId, span: Span) -> Occupation {
        let itinerary = self.itinerary(train);
        let (near, far) = (span.entry(itinerary.direction), span.exit(itinerary.direction));
        Occupation {
            train,
            enter: (itinerary.points_at(near).1, 0.0),
            leave: (itinerary.points_at(far).1, 0.0),
        }
    }

    /// How a train holds a stretch or a station as a whole, under the scenario's separation rule.
    pub fn holding(&self, train: TrainId, span: Span) -> Occupation {
        match self.scenario.rules.separation {
            Separation::Headways => self.across(train, span),
            Separation::Blocking | Separation::Both => self.reservation(train, span),
        }
    }

    fn front_occupations(&self, train: TrainId) -> Vec<(Resource, Occupation)> {
        let (itinerary, mut found) = (self.itinerary(train), Vec::new());
        let direction = itinerary.direction;
        let across = |span: Span| self.across(train, span);
        for (stretch, pair) in self.stretches_of(train) {
            let own = &self.layout.stretches[stretch];
            let enter = (itinerary.points_at(own.span.entry(direction)).0, 0.0);
            found.push((
                Resource::Following {
                    stretch,
                    direction,
                    pair,
                },
                Occupation {
                    enter,
                    ..across(own.span)
                },
            ));
            // The front of a moving train has left a stretch that only its tail is on.
            let moves = self
                .scenario
                .train(train)
                .running
                .start
                .is_some_and(|own| own.speed > 0.0);
            if own.tracks == 1 && (!moves || own.span.overlaps(itinerary.span())) {
                found.push((
                    Resource::Single {
                        stretch,
                        is_blocking: false,
                    },
                    across(own.span),
                ));
            }
        }
        let at = |station: StationId| {
            (
                Resource::Station {
                    station,
                    is_blocking: false,
                },
                across(self.scenario.corridor.station(station).area),
            )
        };
        found.extend(self.stations_of(train).map(at));
        found
    }

    pub fn resource(&self, meeting: &Meeting) -> Resource {
        self.resources[meeting.resource].0
    }

    pub fn occupations(&self, meeting: &Meeting) -> [&Occupation; 2] {
        meeting
            .occupations
            .map(|index| &self.resources[meeting.resource].1[index])
    }

    pub fn trains(&self, meeting: &Meeting) -> [TrainId; 2] {
        self.occupations(meeting).map(|occupation| occupation.train)
    }

    pub fn are_opposed(&self, meeting: &Meeting) -> bool {
        let [a, b] = self.trains(meeting);
        self.itinerary(a).direction != self.itinerary(b).direction
    }

    /// For a meeting at a station, each train with its visit.
    pub fn visits(&self, meeting: &Meeting) -> Option<[(TrainId, usize); 2]> {
        let Resource::Station { station, .. } = self.resource(meeting) else {
            return None;
        };
        Some(
            self.trains(meeting)
                .map(|train| (train, self.itinerary(train).visit_at(station))),
        )
    }

    /// Whether the two trains are on one track.
    pub fn applies(&self, meeting: &Meeting, paths: &[Path]) -> bool {
        self.visits(meeting)
            .is_none_or(|[a, b]| paths[a.0.0].tracks[a.1] == paths[b.0.0].tracks[b.1])
    }

    /// Whether the scenario's separation rule covers a resource.
    pub fn is_rule(&self, resource: Resource) -> bool {
        match self.scenario.rules.separation {
            Separation::Headways => !resource.is_blocking(),
            Separation::Blocking => resource.is_blocking(),
            Separation::Both => true,
        }
    }

    /// The meetings under the separation rule whose occupations, lasting as `during` says, come within the rule's
    /// own gap and `margin` of each other. In ascending order.
    pub fn meetings(&self, during: impl Fn(&Occupation) -> Window, margin: f64) -> Vec<Meeting> {
        let rules = &self.scenario.rules;
        let mut meetings = Vec::new();
        for (index, (resource, occupations)) in self.resources.iter().enumerate().filter(|own| self.is_rule(own.1.0)) {
            let gap = match resource {
                Resource::Following { .. } => rules.headway,
                _ if resource.is_blocking() => 0.0,
                _ => rules.opposing_headway,
            };
            let windows = occupations
                .iter()
                .map(&during)
                .map(|own| Window::new(own.low, own.high + gap + margin));
            let pairs = overlaps(windows, rules.period).into_iter();
            let found = pairs.map(|(occupations, periods)| Meeting {
                resource: index,
                occupations,
                periods,
            });
            meetings.extend(found.filter(|own| !matches!(resource, Resource::Single { .. }) || self.are_opposed(own)));
        }
        meetings.sort_unstable();
        meetings
    }

    /// What a meeting demands in an order, with `buffer` seconds on top.
    pub fn gaps(&self, meeting: &Meeting, order: Order, buffer: f64) -> Vec<Gap> {
        let rules = &self.scenario.rules;
        let ([a, b], shift) = (
            self.occupations(meeting),
            meeting.periods as f64 * rules.period.unwrap_or(0.0),
        );
        let (first, second, extra) = if order == Order::AsListed {
            (a, b, buffer - shift)
        } else {
            (b, a, buffer + shift)
        };
        let gap = |later: usize, earlier: usize, seconds: f64| Gap {
            later: Moment {
                train: second.train,
                point: later,
            },
            earlier: Moment {
                train: first.train,
                point: earlier,
            },
            seconds: seconds + extra,
        };
        let resource = self.resource(meeting);
        let Resource::Following { stretch, direction, .. } = resource else {
            let own = if self.are_opposed(meeting) && !resource.is_blocking() {
                rules.opposing_headway
            } else {
                0.0
            };
            return vec![gap(second.enter.0, first.leave.0, own + first.leave.1 - second.enter.1)];
        };
        let (leader, follower, mut gaps) = (self.itinerary(first.train), self.itinerary(second.train), Vec::new());
        for &at in &self.layout.stretches[stretch].headway_points[direction as usize] {
            if leader.covers(at) && follower.covers(at) {
                let (ahead, behind) = (leader.points_at(at), follower.points_at(at));
                // Where one of them does not stop, one row implies the others.
                if ahead.0 != ahead.1 && behind.0 != behind.1 {
                    gaps.extend([
                        gap(behind.0, ahead.0, rules.headway),
                        gap(behind.1, ahead.1, rules.headway),
                        gap(behind.0, ahead.1, 0.0),
                    ]);
                } else {
                    gaps.push(gap(behind.0, ahead.1, rules.headway));
                }
            }
        }
        gaps
    }

    /// The order that is nearer to being kept, and its least slack.
    pub fn best_order(&self, meeting: &Meeting, paths: &[Path], buffer: f64) -> (Order, f64) {
        let slack = |order: Order| {
            self.gaps(meeting, order, buffer)
                .iter()
                .map(|gap| gap.slack(paths))
                .fold(f64::INFINITY, f64::min)
        };
        let [listed, reversed] = Order::BOTH.map(slack);
        if listed >= reversed {
            (Order::AsListed, listed)
        } else {
            (Order::Reversed, reversed)
        }
    }
}

/// The pairs of windows that overlap, by a sweep, each with the periods by which the second is shifted.
fn overlaps(windows: impl Iterator<Item = Window>, period: Option<f64>) -> Vec<([usize; 2], i64)> {
    let fold = |(index, window): (usize, Window)| {
        let periods = period.map_or(0.0, |period| (window.low / period).floor());
        (window.shifted(-periods * period.unwrap_or(0.0)), index, periods as i64)
    };
    let mut folded: Vec<(Window, usize, i64)> = windows.enumerate().map(fold).collect();
    folded.sort_by(|a, b| a.0.low.total_cmp(&b.0.low));
    let mut pairs = Vec::new();
    for (place, &(window, a, a_periods)) in folded.iter().enumerate() {
        for next in place + 1..if period.is_some() { usize::MAX } else { folded.len() } {
            let ((other, b, b_periods), lap) = (folded[next % folded.len()], (next / folded.len()) as i64);
            if other.low + lap as f64 * period.unwrap_or(0.0) > window.high {
                break;
            }
            let periods = lap + a_periods - b_periods;
            pairs.push(if a <= b { ([a, b], periods) } else { ([b, a], -periods) });
        }
    }
    pairs
}
