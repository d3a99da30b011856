//! The places along a route at which a train is timed.

use super::Setting;

use super::posts::{Posts, signals_of};
use crate::model::{SAME_POINT, Scenario, Span, StationId, Stopping, TrainId};

/// Why a place is a timing point. Where there are several reasons, the first counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum PointKind {
    Station,
    Entry,
    Exit,
    Signal,
    /// The count of tracks changes, works begin or end, or the train is kept behind another.
    Boundary,
    /// The tail clears a post.
    Clear,
}

/// A place of the train's front. A stop on the way is two points: the end of one leg and the start of the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RoutePoint {
    /// The metres along the route.
    pub along: f64,
    pub kind: PointKind,
    /// The station whose stopping point or limit this is.
    pub station: Option<StationId>,
    pub leg: usize,
}

impl RoutePoint {
    pub(super) fn new(along: f64, kind: PointKind, station: Option<StationId>) -> Self {
        Self {
            along,
            kind,
            station,
            leg: 0,
        }
    }
}

/// What decides where one train is timed.
pub(super) struct Timing<'a> {
    pub scenario: &'a Scenario,
    pub setting: &'a Setting,
    pub posts: &'a Posts,
    pub train: TrainId,
}

impl Timing<'_> {
    /// The timing points for a train that covers `reach`, in ascending order. Some may lie outside its run.
    pub fn points(&self, stoppings: &[Stopping], reach: Span) -> Vec<RoutePoint> {
        let at_station =
            |stopping: &Stopping| RoutePoint::new(stopping.along, PointKind::Station, Some(stopping.station));
        let mut points: Vec<RoutePoint> = stoppings.iter().map(at_station).collect();
        self.add_infrastructure(reach, &mut points);
        self.add_works(&mut points);
        self.add_extra_posts(&mut points);
        points.sort_by(|a, b| a.along.total_cmp(&b.along));
        points.dedup_by(|next, kept| {
            let is_same = next.along - kept.along <= SAME_POINT;
            if is_same && next.kind < kept.kind {
                *kept = *next;
            }
            is_same
        });
        points
    }

    fn train_length(&self) -> f64 {
        self.scenario.vehicle_of(self.scenario.train(self.train)).length
    }

    fn add_infrastructure(&self, reach: Span, points: &mut Vec<RoutePoint>) {
        let network = &self.scenario.network;
        for step in &self.scenario.train(self.train).route.steps {
            let bundle = network.bundle(step.bundle);
            let [entry, exit] = match bundle.station {
                Some(_) => [PointKind::Entry, PointKind::Exit],
                None => [PointKind::Boundary; 2],
            };
            points.push(RoutePoint::new(step.along.low, entry, bundle.station));
            points.push(RoutePoint::new(step.along.high, exit, bundle.station));
            let signals = signals_of(network, bundle, step.direction).map(|signal| step.along.low + signal.after_entry);
            let signals = signals.filter(|&along| reach.contains(along));
            points.extend(signals.map(|along| RoutePoint::new(along, PointKind::Signal, None)));
            for (_, along, post) in self.posts.within(step, reach) {
                points.extend(
                    post.is_by_rule
                        .then(|| RoutePoint::new(along, PointKind::Boundary, None)),
                );
                points.push(RoutePoint::new(along + self.train_length(), PointKind::Clear, None));
            }
        }
    }

    /// Where the front enters a temporary restriction and the tail leaves it. The same for the works of a closure, if a
    /// train can be under way when they begin.
    fn add_works(&self, points: &mut Vec<RoutePoint>) {
        if self.setting.works.is_none() {
            return;
        }
        let disruption = &self.scenario.disruption;
        let mut zones: Vec<_> = disruption
            .restrictions
            .iter()
            .map(|temporary| &temporary.zone)
            .collect();
        if disruption.now.is_some() {
            zones.extend(disruption.closures.iter().map(|closure| &closure.zone));
        }
        let route = &self.scenario.train(self.train).route;
        for span in zones.into_iter().filter_map(|zone| route.span_in(zone, None)) {
            let ends = [span.low, span.high + self.train_length()];
            points.extend(ends.map(|along| RoutePoint::new(along, PointKind::Boundary, None)));
        }
    }

    fn add_extra_posts(&self, points: &mut Vec<RoutePoint>) {
        let steps = &self.scenario.train(self.train).route.steps;
        for post in self
            .setting
            .extra_posts
            .iter()
            .filter(|post| post.trains.contains(&self.train))
        {
            for step in steps.iter().filter(|step| step.bundle == post.bundle) {
                let along = step.along_at(post.position);
                points.push(RoutePoint::new(along, PointKind::Boundary, None));
                points.push(RoutePoint::new(along + self.train_length(), PointKind::Clear, None));
            }
        }
    }
}
