//! A scenario as a shop, in milliseconds: a step for each timing point, and a claim for each occupation.
//!
//! The relaxed shop has the fastest run's times on the best tracks, and lets a train wait anywhere at no loss. No plan
//! that can be driven beats it, so its bound is a true one. The exact shop has one plan's stops and tracks, and the same
//! claims under the same numbers.

use std::sync::Arc;

use super::works::Works;
use super::{Job, alone};
use crate::error::{Error, Result};
use crate::jobs::fleet::{Class, LegKey};
use crate::jobs::profile::{named_track, preferred_tracks};
use crate::model::{Direction, Scenario, Separation, Span, Timing, TrainId};
use crate::solvers::shop::{self, Claim, Cost, Hold, Lag, NEVER, Shop, SlowTracks, Step, Tracks};
use crate::traffic::{Occupation, Point, Resource, Traffic};
use crate::trajectory::Leg;

pub(super) fn ms(seconds: f64) -> i64 {
    (seconds * 1e3).round() as i64
}

pub(super) fn seconds(ms: i64) -> f64 {
    ms as f64 / 1e3
}

pub(super) struct Model<'a> {
    pub job: &'a Job<'a>,
    pub traffic: Traffic<'a>,
    /// Its first jobs are the trains. Each has a step for `now`, and then one for each point.
    pub shop: Shop,
    /// By train.
    pub keys: Vec<Vec<LegKey>>,
    pub legs: Vec<Vec<Arc<Leg>>>,
    /// By train and visit, the class of track that its legs are for.
    classes: Vec<Vec<Class>>,
    /// By train and visit, the track that it takes if nothing speaks against it.
    pub preferred: Vec<Vec<usize>>,
    /// The claims on station tracks, each with its train and visit.
    pub platforms: Vec<(usize, TrainId, usize)>,
    /// The resources of the open line.
    pub open_line: Vec<usize>,
    pub works: Works,
    pub is_relaxed: bool,
}

impl<'a> Model<'a> {
    /// Exact if there are `tracks`, by train and visit.
    pub fn new(job: &'a Job<'a>, scenario: &'a Scenario, tracks: Option<&[Vec<usize>]>) -> Result<Self> {
        let traffic = Traffic::with_stops(scenario, &job.fleet.layout, tracks.is_none());
        let mut this = Self {
            job,
            preferred: tracks.map_or_else(|| preferred_tracks(job.fleet, &traffic), <[_]>::to_vec),
            traffic,
            shop: Shop {
                period: scenario.rules.period.map(ms),
                second: 1e3,
                precision: 0.01,
                ..Shop::default()
            },
            keys: Vec::new(),
            legs: Vec::new(),
            classes: Vec::new(),
            platforms: Vec::new(),
            open_line: Vec::new(),
            works: Works::default(),
            is_relaxed: tracks.is_none(),
        };
        scenario.train_ids().try_for_each(|train| this.add_train(train))?;
        (0..this.traffic.resources.len()).for_each(|index| this.add_resource(index));
        this.add_links();
        this.add_works();
        Ok(this)
    }

    pub fn step(&self, train: TrainId, point: usize) -> usize {
        self.shop.jobs[train.0].steps.start + 1 + point
    }

    pub fn last_step(&self, train: TrainId) -> usize {
        self.shop.jobs[train.0].steps.end - 1
    }

    /// The track that a train is seen to be on.
    fn seen_track(&self, train: TrainId, visit: usize) -> Option<usize> {
        let (station, track) = self.traffic.scenario.train(train).running.start?.track?;
        (self.traffic.itinerary(train).visits[visit].station == station).then_some(track)
    }

    /// The tracks that are open to a train on a visit.
    fn tracks(&self, train: TrainId, visit: usize) -> std::ops::Range<usize> {
        let station = self
            .traffic
            .scenario
            .corridor
            .station(self.traffic.itinerary(train).visits[visit].station);
        let is_inside = self
            .traffic
            .scenario
            .train(train)
            .running
            .start
            .is_some_and(|own| station.area.contains(own.position));
        let only = match self.is_relaxed {
            true => self
                .seen_track(train, visit)
                .or(named_track(&self.traffic, train, visit).filter(|_| is_inside)),
            false => Some(self.preferred[train.0][visit]),
        };
        only.map_or(0..station.tracks.len().max(1), |track| track..track + 1)
    }

    fn add_train(&mut self, id: TrainId) -> Result<()> {
        let (fleet, itinerary, train) = (
            self.job.fleet,
            self.traffic.itinerary(id),
            self.traffic.scenario.train(id),
        );
        let class = |visit: usize| {
            self.tracks(id, visit)
                .map(|track| fleet.class(itinerary.visits[visit].station, track))
                .reduce(Class::or_better)
        };
        let classes: Vec<Class> = (0..itinerary.visits.len()).filter_map(class).collect();
        let keys: Vec<LegKey> = (0..itinerary.legs.len())
            .map(|leg| fleet.key_with(&self.traffic, id, leg, |visit| classes[visit]))
            .collect();
        let leg = |key: &LegKey| {
            fleet
                .leg(key)
                .map_err(|obstacle| Error::Infeasible(format!("{} {obstacle}", train.id)))
        };
        let legs: Vec<Arc<Leg>> = keys.iter().map(leg).collect::<Result<_>>()?;
        let mut lengths = vec![0];
        for (hop, leg) in itinerary.legs.iter().zip(&legs) {
            lengths.extend(increments(leg));
            let call = itinerary.visits[hop.to].call.map(|call| &train.calls[call]);
            lengths.push(call.map_or(0, |call| ms(alone::least_dwell(call, &self.traffic.scenario.rules))));
        }
        let edges: Vec<Lag> = (0..itinerary.points.len())
            .map(|from| Lag {
                from,
                to: from + 1,
                least: lengths[from],
            })
            .collect();
        let steps = self.steps(id, &legs[0]);
        self.shop.add_job(steps, &edges);
        self.keys.push(keys);
        self.legs.push(legs);
        self.classes.push(classes);
        Ok(())
    }

    fn steps(&self, id: TrainId, first: &Leg) -> Vec<Step> {
        let (itinerary, train) = (self.traffic.itinerary(id), self.traffic.scenario.train(id));
        let now = ms(self.traffic.scenario.disruption.now.unwrap_or(0.0));
        let mut steps = vec![Step::new(now, NEVER); 1 + itinerary.points.len()];
        let moves = train.running.start.is_some_and(|own| own.speed > 0.0);
        for (index, visit) in itinerary
            .visits
            .iter()
            .enumerate()
            .skip(usize::from(itinerary.has_left || moves))
        {
            let Some((timing, delay)) = visit
                .call
                .map(|call| (train.calls[call].timing, self.job.delays[id.0][call]))
            else {
                continue;
            };
            if let Some(time) = timing
                .departure()
                .filter(|_| index + 1 < itinerary.visits.len() && (timing.is_stop() || delay > 0.0))
            {
                steps[1 + visit.departure].earliest = ms(time + delay).max(now);
            }
            if let (Timing::Stop { arrival, .. }, 1..) = (timing, index) {
                let cost = |(after, slope): (f64, f64)| Cost {
                    from: ms(arrival + after),
                    slope: train.priority * slope / 1e3,
                    jump: 0.0,
                };
                steps[1 + visit.arrival].costs = self.job.request.hinges().map(cost).collect();
            }
        }
        for &(_, position, time) in self.job.sighted.iter().filter(|own| own.0 == id) {
            let beyond = |point: &Point| train.direction.sign() * (position - point.position);
            let [passed, reached] =
                [1.0, -1.0].map(|metres| itinerary.points.partition_point(|own| beyond(own) > metres));
            steps[1..=passed].iter_mut().for_each(|own| own.latest = ms(time));
            steps
                .iter_mut()
                .skip(1 + reached)
                .take(1)
                .for_each(|own| own.earliest = own.earliest.max(ms(time)));
        }
        if train.running.start.is_some() {
            steps[0].latest = now;
            for (step, time) in steps[1..].iter_mut().zip(first.unavoidable()) {
                step.latest = now + (time * 1e3).ceil() as i64;
            }
        }
        steps
    }

    /// An occupation of a span as a claim on a resource's first track.
    pub fn claim(&self, resource: usize, occupation: &Occupation, span: Span) -> Claim {
        let (id, train) = (occupation.train, self.traffic.scenario.train(occupation.train));
        let near = span.entry(train.direction);
        let is_inside = train
            .running
            .start
            .is_some_and(|own| train.direction.sign() * (own.position - near) > 0.02);
        Claim {
            resource,
            edge: self.shop.jobs[id.0].edges.start,
            enter: if is_inside {
                self.step(id, 0) - 1
            } else {
                self.step(id, occupation.enter.0)
            },
            leave: self.step(id, occupation.leave.0),
            // What was set up before now needs no more time.
            lead: if is_inside { 0 } else { ms(-occupation.enter.1) },
            release: ms(occupation.leave.1),
            tracks: 1,
            side: u8::from(train.direction == Direction::Decreasing),
            is_inside,
            ..Claim::default()
        }
    }

    fn add_resource(&mut self, index: usize) {
        let (rules, (resource, occupations)) = (&self.traffic.scenario.rules, &self.traffic.resources[index]);
        let (resource, blocking) = (
            *resource,
            rules.blocking.setup + rules.blocking.sight + rules.blocking.release,
        );
        // Under both rules one claim must do for a station track, as it is there to choose one.
        let is_double = rules.separation == Separation::Both && matches!(resource, Resource::Station { .. });
        if !self.traffic.is_rule(resource) || is_double && !resource.is_blocking() {
            return;
        }
        let opposing = match resource.is_blocking() {
            true if is_double && !self.is_relaxed => (rules.opposing_headway - blocking).max(0.0),
            true => 0.0,
            false => rules.opposing_headway,
        };
        let is_queue = matches!(resource, Resource::Following { .. });
        let (number, span) = (self.shop.resources.len(), self.traffic.span_of(resource));
        self.shop.resources.push(shop::Resource {
            opposing: ms(opposing),
            is_queue,
        });
        self.open_line
            .extend((!matches!(resource, Resource::Station { .. })).then_some(number));
        for occupation in occupations {
            let (train, mut claim) = (occupation.train, self.claim(number, occupation, span));
            match resource {
                Resource::Following { stretch, direction, .. } => {
                    let (itinerary, points) = (
                        self.traffic.itinerary(train),
                        &self.traffic.layout.stretches[stretch].headway_points[direction as usize],
                    );
                    let post = |(number, &at): (usize, &f64)| {
                        let (reach, leave) = itinerary.points_at(at);
                        let (reach, leave) = (self.step(train, reach), self.step(train, leave));
                        let hold = |kind: usize, enter: usize, leave: usize, release: i64| Hold {
                            number: 3 * number + kind,
                            enter,
                            leave,
                            release,
                            ..Hold::default()
                        };
                        let headway = ms(rules.headway);
                        itinerary.covers(at).then(|| {
                            [
                                hold(0, reach, reach, headway),
                                hold(1, leave, leave, headway),
                                hold(2, reach, leave, 0),
                            ]
                        })
                    };
                    claim.holds = points.iter().enumerate().filter_map(post).flatten().collect();
                    (claim.release, claim.start) = (ms(rules.headway), direction.sign() * itinerary.points[0].position);
                    if claim.holds.is_empty() {
                        continue;
                    }
                }
                Resource::Station { station, .. } => {
                    let visit = self.traffic.itinerary(train).visit_at(station);
                    self.add_tracks(&mut claim, train, visit);
                    self.platforms.push((self.shop.claims.len(), train, visit));
                }
                Resource::Single { .. } => claim.shares = true,
                Resource::Block { .. } => {}
            }
            self.shop.add_claim(claim);
        }
    }

    fn add_tracks(&self, claim: &mut Claim, train: TrainId, visit: usize) {
        let (fleet, station) = (self.job.fleet, self.traffic.itinerary(train).visits[visit].station);
        let mut by_class: std::collections::BTreeMap<Class, Tracks> = Default::default();
        self.tracks(train, visit)
            .for_each(|track| *by_class.entry(fleet.class(station, track)).or_default() |= 1 << track);
        (claim.tracks, claim.preferred) = (0, 1 << self.preferred[train.0][visit]);
        for (class, tracks) in by_class {
            let classes = |own: usize| {
                if own == visit {
                    class
                } else {
                    self.classes[train.0][own]
                }
            };
            let lags = match class == self.classes[train.0][visit] {
                true => Some(Vec::new()),
                false => self.slower(train, self.traffic.scenario.corridor.station(station).area, |leg| {
                    fleet.key_with(&self.traffic, train, leg, classes)
                }),
            };
            claim.tracks |= lags.as_ref().map_or(0, |_| tracks);
            claim.slow.extend(
                lags.filter(|own| !own.is_empty())
                    .map(|lags| SlowTracks { tracks, lags }),
            );
        }
    }

    /// The lags that a train has more if its legs over a span are other ones. None if it cannot drive those.
    pub fn slower(&self, train: TrainId, span: Span, key: impl Fn(usize) -> LegKey) -> Option<Vec<Lag>> {
        let mut lags = Vec::new();
        for (index, hop) in self.traffic.itinerary(train).legs.iter().enumerate() {
            if self.job.fleet.reach(&self.traffic, train, index).overlaps(span) {
                let other = self.job.fleet.leg(&key(index)).ok()?;
                let pairs = (self.step(train, hop.first())..)
                    .zip(increments(&self.legs[train.0][index]).zip(increments(&other)));
                lags.extend(pairs.filter(|(_, own)| own.1 > own.0 + 1).map(|(from, own)| Lag {
                    from,
                    to: from + 1,
                    least: own.1,
                }));
            }
        }
        Some(lags)
    }

    /// A link binds until its trains have left its station.
    fn add_links(&mut self) {
        let scenario = self.traffic.scenario;
        for link in &scenario.connections {
            let visit = |train: TrainId| {
                let own = self.traffic.itinerary(train);
                let index = own.visit_at(link.station);
                own.visits
                    .get(index)
                    .filter(|visit| visit.station == link.station && !(index == 0 && own.has_left))
                    .copied()
            };
            let Some((from, to)) = visit(link.from).zip(visit(link.to)) else {
                continue;
            };
            let (from, to) = (self.step(link.from, from.arrival), self.step(link.to, to.departure));
            // One that stands at the station has arrived, at a time that is not known.
            if from != self.step(link.from, 0) && self.shop.steps[to].latest == NEVER {
                self.shop.links.push(Lag {
                    from,
                    to,
                    least: ms(link.gap.low - scenario.connection_shift(link)),
                });
            }
        }
    }

    /// The earliest that a train can be at each of its points, with the line to itself.
    pub fn alone(&self, train: TrainId) -> Vec<f64> {
        let edges = self.shop.edges[self.shop.jobs[train.0].edges.clone()].iter();
        edges
            .scan(0, |time, edge| {
                Some(seconds(
                    (
                        *time = (*time + edge.least).max(self.shop.steps[edge.to].earliest),
                        *time,
                    )
                        .1,
                ))
            })
            .collect()
    }

    /// By train and point.
    pub fn timetabled(&self) -> Vec<Vec<f64>> {
        self.traffic
            .scenario
            .train_ids()
            .map(|train| alone::timetabled(&self.traffic, train, &self.legs[train.0]))
            .collect()
    }
}

/// The fastest run's time from each mark to the next, rounded so that no sum from the start is too long.
fn increments(leg: &Leg) -> impl Iterator<Item = i64> {
    leg.fastest
        .windows(2)
        .map(|pair| (pair[1] * 1e3).floor() as i64 - (pair[0] * 1e3).floor() as i64)
}
