//! Which links are open to a train, which it prefers, and the legs that it then drives.

use std::collections::{BTreeMap, HashSet};

use super::StationVisit;
use super::{Freedom, Occupation, Resource, Schedule, Traffic};
use crate::model::{Direction, LinkId, RouteStep, SAME_POINT, Span, TrainId};
use crate::trajectory::{LegKey, LegStep, SpeedGate, TrackClass};

/// A train on one step of its route.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TrainStep {
    pub train: TrainId,
    pub step: usize,
}

impl Occupation {
    pub fn train_step(&self) -> TrainStep {
        TrainStep {
            train: self.train,
            step: self.step,
        }
    }
}

impl Traffic<'_> {
    pub fn route_step(&self, at: TrainStep) -> &RouteStep {
        &self.itinerary(at.train).route.steps[at.step]
    }

    /// The links of a step that a job may put a train on.
    pub(super) fn open_links(&self, train: TrainId, index: usize, freedom: Freedom<'_>) -> Vec<LinkId> {
        let itinerary = self.itinerary(train);
        let step = &itinerary.route.steps[index];
        let all = &self.network().bundle(step.bundle).links;
        let is_dispatched = matches!(freedom, Freedom::Delay(_));
        let only = match step.link {
            _ if !is_dispatched => step.link.or(itinerary.named_links[index]),
            Some(usual) => self
                .seen_link(train, index)
                .or(Some(usual).filter(|&usual| !self.may_divert(usual))),
            None => self.seen_link(train, index),
        };
        only.map_or_else(|| all.clone(), |link| vec![link])
    }

    /// The link that a train under way is known to be on, on the step that has its front.
    pub fn seen_link(&self, train: TrainId, index: usize) -> Option<LinkId> {
        let sighting = self.scenario.train(train).running.start?;
        let network = self.network();
        let itinerary = self.itinerary(train);
        let step = &itinerary.route.steps[index];
        let bundle = network.bundle(step.bundle);
        let front = itinerary.points[0].along;
        let Some(usual) = step.link else {
            let has_front = (step.along.low - SAME_POINT..=step.along.high + SAME_POINT).contains(&front);
            let seen = sighting.link.filter(|link| has_front && bundle.links.contains(link));
            return seen.or(itinerary.named_links[index].filter(|_| step.along.contains(front)));
        };
        let inside = Span {
            low: step.along.low + 2.0 * SAME_POINT,
            high: step.along.high - 2.0 * SAME_POINT,
        };
        let other = bundle.links.iter().copied().find(|&link| link != usual);
        inside
            .contains(front)
            .then(|| other.filter(|_| sighting.is_diverted).unwrap_or(usual))
    }

    /// Whether a closure of a running line lets trains pass it on the other direction's track.
    pub fn may_divert(&self, link: LinkId) -> bool {
        let mut closures = self.scenario.disruption.closures.iter();
        closures.any(|closure| closure.has_wrong_line() && closure.links.contains(&link))
    }

    /// The links of a step from best to worst. Among equals the two directions start from opposite sides.
    fn ranked_links(&self, step: &RouteStep) -> Vec<LinkId> {
        let network = self.network();
        let mut links = network.bundle(step.bundle).links.clone();
        if step.direction == Direction::Decreasing {
            links.reverse();
        }
        links.sort_by(|&a, &b| TrackClass::compare_links(network, a, b));
        links
    }

    /// By train and step: the running line, the track that a call names, or else the best track.
    pub fn preferred_links(&self) -> Vec<Vec<LinkId>> {
        self.scenario
            .train_ids()
            .map(|train| self.preferred_links_of(train))
            .collect()
    }

    pub fn preferred_links_of(&self, train: TrainId) -> Vec<LinkId> {
        let itinerary = self.itinerary(train);
        let steps = itinerary.route.steps.iter().zip(&itinerary.named_links);
        steps
            .map(|(step, named)| step.link.or(*named).unwrap_or_else(|| self.ranked_links(step)[0]))
            .collect()
    }

    /// A leg of a train, given the class of its track on each step.
    pub fn leg_key_with(&self, id: TrainId, leg: usize, class: impl Fn(usize) -> TrackClass) -> LegKey {
        let train = self.scenario.train(id);
        let itinerary = self.itinerary(id);
        let hop = &itinerary.legs[leg];
        let step = |step: usize| LegStep {
            class: class(step),
            direction: itinerary.route.steps[step].direction,
        };
        let binds = |&restriction: &usize| self.is_restricted(id, leg, restriction);
        let start_speed = train
            .running
            .start
            .filter(|_| leg == 0)
            .map_or(0.0, |start| start.speed);
        // A train that may be held cannot be bound to a least speed.
        let may_be_held = self.setting.works.is_some();
        let gate = |visit: &StationVisit| {
            let speed = train.calls[visit.call?].speed?;
            Some(SpeedGate {
                mark: visit.arrival - hop.first(),
                least: if may_be_held { 0.0 } else { speed.low }.into(),
                most: speed.high.into(),
            })
        };
        LegKey {
            vehicle: train.vehicle,
            gates: itinerary.visits[hop.from + 1..hop.to].iter().filter_map(gate).collect(),
            ends: [hop.from, hop.to].map(|visit| itinerary.visits[visit].station),
            steps: hop.steps.clone().map(step).collect(),
            marks: hop.marks.clone(),
            start_speed: start_speed.into(),
            restrictions: train.running.restrictions.iter().copied().filter(binds).collect(),
        }
    }

    /// A leg of a train on some links, by step.
    pub fn leg_key(&self, train: TrainId, leg: usize, links: &[LinkId]) -> LegKey {
        self.leg_key_with(train, leg, |step| TrackClass::of(self.network(), links[step]))
    }

    /// Whether some part of a train is within a temporary restriction at some time of a leg.
    pub fn is_restricted(&self, train: TrainId, leg: usize, restriction: usize) -> bool {
        let itinerary = self.itinerary(train);
        let hop = &itinerary.legs[leg];
        let covered = Span {
            low: itinerary.points[hop.first()].along - itinerary.train_length,
            high: itinerary.points[hop.last()].along,
        };
        self.restricted_span(train, restriction)
            .is_some_and(|span| span.overlaps(covered))
    }

    /// The links of a schedule, with each train that names no track moved to the best one that is free at its times.
    ///
    /// Trains choose in order of time, but those that pass a station with unequal tracks choose first. `is_drivable`
    /// says whether a train keeps its times on other links.
    pub fn free_links(
        &self,
        schedule: &Schedule,
        is_drivable: impl Fn(TrainId, &[LinkId]) -> bool,
    ) -> Vec<Vec<LinkId>> {
        let rivals = self.rivals_in_stations(schedule);
        let is_mixed = |at: TrainStep| self.network().is_mixed(self.route_step(at).bundle);
        let visit = |at: TrainStep| {
            let itinerary = self.itinerary(at.train);
            let station = self.network().bundle(self.route_step(at).bundle).station;
            station
                .and_then(|station| itinerary.visit_on(at.step, station))
                .unwrap_or(0)
        };
        let chooses_later = |at: TrainStep| self.itinerary(at.train).stops_at(visit(at)) || !is_mixed(at);
        let arrival = |at: TrainStep| schedule[at.train].times[self.itinerary(at.train).visits[visit(at)].arrival];
        let is_open = |at: &TrainStep| self.has_open_track(*at);
        let mut open: Vec<TrainStep> = rivals.keys().copied().filter(is_open).collect();
        open.sort_by_cached_key(|&at| (chooses_later(at), ordered_float::OrderedFloat(arrival(at))));

        let mut links: Vec<Vec<LinkId>> = self
            .scenario
            .train_ids()
            .map(|train| schedule[train].links.clone())
            .collect();
        let mut waiting: HashSet<TrainStep> = open.iter().copied().collect();
        for at in open {
            let settled = rivals[&at].iter().filter(|rival| !waiting.contains(rival));
            let taken: Vec<LinkId> = settled.map(|rival| links[rival.train.0][rival.step]).collect();
            let mut tried = links[at.train.0].clone();
            for link in self
                .ranked_links(self.route_step(at))
                .into_iter()
                .filter(|link| !taken.contains(link))
            {
                tried[at.step] = link;
                if !is_mixed(at) || is_drivable(at.train, &tried) {
                    links[at.train.0] = tried;
                    break;
                }
            }
            waiting.remove(&at);
        }
        links
    }

    /// Whether the scenario leaves it open which link a train takes on a step.
    pub fn has_open_track(&self, at: TrainStep) -> bool {
        self.route_step(at)
            .link
            .or(self.itinerary(at.train).named_links[at.step])
            .is_none()
    }

    /// For each train in a station, those with which it cannot share a track.
    fn rivals_in_stations(&self, schedule: &Schedule) -> BTreeMap<TrainStep, Vec<TrainStep>> {
        let mut rivals: BTreeMap<TrainStep, Vec<TrainStep>> = BTreeMap::new();
        for meeting in self.meetings_between(schedule, schedule, 0.0) {
            let is_station = matches!(self.resource(&meeting), Resource::Station(_));
            if is_station && self.nearest_order(&meeting, schedule, 0.0).slack < 0.0 {
                let [first, second] = self.occupations(&meeting).map(Occupation::train_step);
                rivals.entry(first).or_default().push(second);
                rivals.entry(second).or_default().push(first);
            }
        }
        rivals
    }
}
