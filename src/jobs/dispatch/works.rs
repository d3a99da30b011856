//! Closures, possessions and temporary restrictions. Each is a train of its own that stands still (Luan 2019,
//! chapter 4), and may overlap others of its kind.
//!
//! A restriction is a resource with two tracks: the one that it holds, and one that is always free but slower.

use std::collections::BTreeMap;

use super::Job;
use super::model::{Model, ms};
use super::situation::has_begun;
use crate::error::{Error, Result};
use crate::model::{Closure, Direction, Scenario, Separation, Site, Span, TrainId, Window};
use crate::solvers::shop::{Claim, Lag, NEVER, Resource, SlowTracks, Step, Tracks};
use crate::traffic::{CONFLICT_SLACK, Occupation, Path, Traffic};

/// The sides of claims that oppose no train.
const WORKS: u8 = 2;
const RESTRICTED: u8 = 3;

#[derive(Clone, Debug, Default)]
pub(super) struct Works {
    /// By closure, the step at which it begins.
    pub starts: Vec<usize>,
    /// The claims on stretches where a train may take the other direction's track, with its train and the stretch.
    pub diversions: Vec<(usize, TrainId, usize)>,
    /// The claims on restrictions, with the train and the restriction.
    pub restricted: Vec<(usize, TrainId, usize)>,
}

/// The stretches that a closure takes, each with the pair of tracks, and the one direction whose track it is.
pub(super) fn closed_tracks(traffic: &Traffic<'_>, closure: &Closure) -> Vec<(usize, u8, Option<Direction>)> {
    let Site::Line {
        span, direction, pair, ..
    } = closure.site
    else {
        return Vec::new();
    };
    let stretches = traffic
        .layout
        .stretches
        .iter()
        .enumerate()
        .filter(|own| own.1.span.overlaps(span));
    let tracks = stretches.flat_map(|(index, own)| {
        let pairs = (1..=1 + u8::from(own.tracks == 4))
            .filter(move |&number| own.tracks < 4 || pair.is_none_or(|only| only == number));
        pairs.map(move |pair| (index, pair, direction.filter(|_| own.tracks > 1)))
    });
    tracks.collect()
}

/// Whose track a train under way is on, if it is on a stretch.
fn seen_on(traffic: &Traffic<'_>, train: TrainId, stretch: usize) -> Option<Direction> {
    let (own, span) = (traffic.scenario.train(train), traffic.layout.stretches[stretch].span);
    let start = own
        .running
        .start
        .filter(|start| span.low + 0.02 < start.position && start.position < span.high - 0.02)?;
    Some(if start.is_diverted {
        own.direction.opposite()
    } else {
        own.direction
    })
}

/// Refuses a train on the wrong line where no closure lets it be there.
pub(super) fn check_diversions(traffic: &Traffic<'_>) -> Result<()> {
    let scenario = traffic.scenario;
    for (id, train) in scenario.train_ids().zip(&scenario.trains) {
        let Some(start) = train.running.start.filter(|own| own.is_diverted) else {
            continue;
        };
        let diverts = |own: &&Closure| {
            matches!(
                own.site,
                Site::Line {
                    has_wrong_line: true,
                    ..
                }
            )
        };
        let mut tracks = scenario
            .disruption
            .closures
            .iter()
            .filter(diverts)
            .flat_map(|own| closed_tracks(traffic, own));
        if !tracks.any(|own| own.2 == Some(train.direction) && seen_on(traffic, id, own.0).is_some()) {
            return Err(Error::Input(format!(
                "positions has {} on the wrong line at km {:.3}, which needs a closure with `wrong_line = true` on that stretch, for its direction",
                train.id,
                start.position / 1e3
            )));
        }
    }
    Ok(())
}

/// From when the front enters a span until the tail has left it.
fn within(traffic: &Traffic<'_>, train: TrainId, span: Span) -> Occupation {
    let itinerary = traffic.itinerary(train);
    let (sign, (near, far)) = (
        itinerary.direction.sign(),
        (span.entry(itinerary.direction), span.exit(itinerary.direction)),
    );
    let clear = far + sign * traffic.scenario.vehicle_of(traffic.scenario.train(train)).length;
    let enter = itinerary
        .points
        .partition_point(|point| sign * (point.position - near) <= 0.02)
        .saturating_sub(1);
    Occupation {
        train,
        enter: (enter, 0.0),
        leave: (itinerary.points_at(clear).0.max(enter), 0.0),
    }
}

fn under_restriction(job: &Job<'_>, traffic: &Traffic<'_>, train: TrainId, restriction: usize) -> Option<Occupation> {
    let (own, itinerary) = (
        traffic.scenario.disruption.restrictions[restriction].0,
        traffic.itinerary(train),
    );
    let binds = own.direction.is_none_or(|only| only == itinerary.direction) && own.span.overlaps(itinerary.reach);
    (binds && !job.caught.too_fast.contains(&(restriction, train))).then(|| within(traffic, train, own.span))
}

/// The trains under way that a closure or a restriction has come too late for.
#[derive(Clone, Debug, Default)]
pub(super) struct Caught {
    /// Each closure with a train that cannot be out of its station or stretch in time, and the extent of that.
    inside: Vec<(usize, TrainId, Span)>,
    /// Each closure of the line with a train that can still stop short of the works themselves.
    short: Vec<(usize, TrainId)>,
    /// Each restriction with a train that can neither be past it in time nor brake for it.
    too_fast: Vec<(usize, TrainId)>,
}

impl Caught {
    pub fn new(model: &Model<'_>) -> Self {
        let (traffic, scenario, mut this) = (&model.traffic, model.traffic.scenario, Self::default());
        for (train, start) in scenario
            .train_ids()
            .filter_map(|id| Some((id, scenario.train(id).running.start?)))
        {
            let (alone, own) = (model.alone(train), scenario.train(train));
            let body = Span::between(
                start.position,
                start.position - own.direction.sign() * (scenario.vehicle_of(own).length + 0.01),
            );
            let is_committed = |held: Occupation| model.shop.steps[model.step(train, held.enter.0)].latest < NEVER;
            let stays_until = |occupation: Occupation| alone[occupation.leave.0] + occupation.leave.1 + 1.0;
            for (index, closure) in scenario
                .disruption
                .closures
                .iter()
                .enumerate()
                .filter(|own| Some(own.1.during.high) > scenario.disruption.now)
            {
                let spans: Vec<Span> = match closure.site {
                    Site::Station(station, track) => {
                        let is_on_it = track.is_none() || start.track == track.map(|own| (station, own));
                        is_on_it
                            .then(|| scenario.corridor.station(station).area)
                            .into_iter()
                            .collect()
                    }
                    Site::Line { .. } => {
                        let is_used = |own: &(usize, u8, Option<Direction>)| {
                            traffic.stretches_of(train).any(|used| used == (own.0, own.1))
                                && own.2.is_none_or(|only| {
                                    only == seen_on(traffic, train, own.0).unwrap_or(scenario.train(train).direction)
                                })
                        };
                        closed_tracks(traffic, closure)
                            .into_iter()
                            .filter(is_used)
                            .map(|own| traffic.layout.stretches[own.0].span)
                            .collect()
                    }
                };
                let caught = spans.into_iter().filter(|&span| {
                    let held = traffic.holding(train, span);
                    (span.overlaps(body) || span.overlaps(traffic.itinerary(train).reach) && is_committed(held))
                        && has_begun(closure, stays_until(held))
                });
                this.inside.extend(caught.map(|span| (index, train, span)));
                if let Site::Line { span, .. } = closure.site
                    && own.direction.sign() * (span.entry(own.direction) - start.position) > 0.02
                    && !is_committed(within(traffic, train, span))
                {
                    this.short.push((index, train));
                }
            }
            for (index, (restriction, during)) in scenario.disruption.restrictions.iter().enumerate() {
                let Some(occupation) = under_restriction(model.job, traffic, train, index) else {
                    continue;
                };
                let is_in_force = during.low < stays_until(occupation) && alone[occupation.enter.0] < during.high;
                let key = |leg: usize| model.keys[train.0][leg].clone().restricted(index);
                this.too_fast.extend(
                    (is_in_force && model.slower(train, restriction.span, key).is_none()).then_some((index, train)),
                );
            }
        }
        this
    }

    pub fn warnings(&self, scenario: &Scenario) -> Vec<String> {
        let (name, closures) = (
            |train: TrainId| &scenario.train(train).id,
            &scenario.disruption.closures,
        );
        let inside = self.inside.iter().map(|own| {
            let (closure, train) = (&closures[own.0], name(own.1));
            let hint = match closure.site {
                Site::Line {
                    has_wrong_line: true, ..
                } => ". If it is on the wrong line, give its position `wrong_line = true`",
                _ => "",
            };
            let outcome = match self.short.contains(&(own.0, own.1)) {
                true => format!(
                    "{train} cannot keep off the stretch that {} closes, so it waits short of the works",
                    closure.id
                ),
                false => format!("{train} cannot keep clear of {}, so it is let out", closure.id),
            };
            outcome + hint
        });
        let too_fast = self.too_fast.iter().map(|&(index, train)| {
            let span = scenario.disruption.restrictions[index].0.span;
            format!(
                "{} is too fast to brake for the restriction from km {} to {}, so it is not held to it",
                name(train),
                span.low / 1e3,
                span.high / 1e3
            )
        });
        inside.chain(too_fast).collect()
    }
}

/// The closed part of a stretch that a train is let out of, if it can stop short of that.
fn still_ahead(model: &Model<'_>, closure: usize, train: TrainId, stretch: Span) -> Option<Span> {
    let Site::Line { span, .. } = model.traffic.scenario.disruption.closures[closure].site else {
        return None;
    };
    (model.job.caught.short.contains(&(closure, train)) && span.overlaps(stretch)).then_some(span)
}

impl Model<'_> {
    pub fn add_works(&mut self) {
        let (scenario, mut lines) = (
            self.traffic.scenario,
            BTreeMap::<(usize, u8), (usize, [bool; 2])>::new(),
        );
        let stations: BTreeMap<_, _> = self
            .platforms
            .iter()
            .map(|own| {
                (
                    self.traffic.itinerary(own.1).visits[own.2].station,
                    self.shop.claims[own.0].resource,
                )
            })
            .collect();
        let opposing = if scenario.rules.separation == Separation::Blocking {
            0
        } else {
            ms(scenario.rules.opposing_headway)
        };
        for (index, closure) in scenario.disruption.closures.iter().enumerate() {
            let mut held: Vec<(usize, Tracks)> = Vec::new();
            for &(_, train, stretch) in self.job.caught.inside.iter().filter(|own| own.0 == index) {
                let Some(span) = still_ahead(self, index, train, stretch) else {
                    continue;
                };
                held.push((self.shop.resources.len(), 1));
                self.shop.resources.push(Resource::default());
                self.shop.add_claim(self.claim(
                    self.shop.resources.len() - 1,
                    &within(&self.traffic, train, span),
                    span,
                ));
            }
            if let Site::Station(station, track) = closure.site {
                let tracks = track.map_or(0..scenario.corridor.station(station).tracks.len(), |own| own..own + 1);
                held.extend(tracks.filter_map(|track| Some((*stations.get(&station)?, 1 << track))));
            }
            for (stretch, pair, direction) in closed_tracks(&self.traffic, closure) {
                let (resource, may_divert) = lines.entry((stretch, pair)).or_insert_with(|| {
                    self.shop.resources.push(Resource {
                        opposing,
                        is_queue: false,
                    });
                    (self.shop.resources.len() - 1, [false; 2])
                });
                held.extend(
                    Direction::BOTH
                        .into_iter()
                        .filter(|&own| direction.is_none_or(|only| only == own))
                        .map(|own| (*resource, 1 << own as usize)),
                );
                if let (
                    Some(direction),
                    Site::Line {
                        has_wrong_line: true, ..
                    },
                ) = (direction, closure.site)
                {
                    may_divert[direction as usize] = true;
                }
            }
            let start = self.add_standing(closure.during, closure.duration, &held);
            self.works.starts.push(start);
        }
        let let_out = |train: TrainId, span: Span| -> Vec<usize> {
            let closures = self
                .job
                .caught
                .inside
                .iter()
                .filter(|own| (own.1, own.2) == (train, span));
            closures.map(|own| scenario.trains.len() + own.0).collect()
        };
        for &(claim, train, visit) in &self.platforms {
            self.shop.claims[claim].exempt = let_out(
                train,
                scenario
                    .corridor
                    .station(self.traffic.itinerary(train).visits[visit].station)
                    .area,
            );
        }
        for train in scenario.train_ids().filter(|_| !lines.is_empty()) {
            let own = scenario.train(train).direction as usize;
            for (stretch, pair) in self.traffic.stretches_of(train).collect::<Vec<_>>() {
                let Some(&(resource, may_divert)) = lines.get(&(stretch, pair)) else {
                    continue;
                };
                let span = self.traffic.layout.stretches[stretch].span;
                let claim = Claim {
                    preferred: 1 << own,
                    shares: true,
                    ..self.claim(resource, &self.traffic.holding(train, span), span)
                };
                let tracks = match seen_on(&self.traffic, train, stretch) {
                    Some(track) => 1 << track as usize,
                    None if may_divert[own] => 0b11,
                    None => 1 << own,
                };
                let number = self.shop.add_claim(Claim {
                    tracks,
                    exempt: let_out(train, span),
                    ..claim
                });
                self.works
                    .diversions
                    .extend(may_divert[own].then_some((number, train, stretch)));
            }
        }
        (0..scenario.disruption.restrictions.len()).for_each(|index| self.add_restriction(index));
    }

    /// Returns the step at which it begins.
    fn add_standing(&mut self, during: Window, duration: Option<f64>, held: &[(usize, Tracks)]) -> usize {
        let least = duration.map_or(ms(during.high) - ms(during.low), ms);
        let latest = ms(during.high) - least;
        // A possession that is still to be placed cannot begin in the past.
        let now = ms(self.traffic.scenario.disruption.now.unwrap_or(0.0));
        let steps = vec![
            Step::new(ms(during.low).max(now).min(latest), latest),
            Step::new(0, NEVER),
        ];
        let job = self.shop.add_job(steps, &[Lag { from: 0, to: 1, least }]).clone();
        let (edge, enter) = (job.edges.start, job.steps.start);
        for &(resource, tracks) in held {
            self.shop.add_claim(Claim {
                resource,
                edge,
                enter,
                leave: enter + 1,
                tracks,
                side: WORKS,
                shares: true,
                ..Claim::default()
            });
        }
        enter
    }

    fn add_restriction(&mut self, index: usize) {
        let (resource, (restriction, during)) = (
            self.shop.resources.len(),
            self.traffic.scenario.disruption.restrictions[index],
        );
        self.shop.resources.push(Resource::default());
        self.add_standing(during, None, &[(resource, 1)]);
        for train in self.traffic.scenario.train_ids() {
            let Some(occupation) = under_restriction(self.job, &self.traffic, train, index) else {
                continue;
            };
            let key = |leg: usize| self.keys[train.0][leg].clone().restricted(index);
            let lags = if self.is_relaxed {
                self.slower(train, restriction.span, key)
            } else {
                Some(Vec::new())
            };
            let claim = Claim {
                tracks: if lags.is_some() { 0b11 } else { 0b01 },
                preferred: 1,
                slow: lags.map(|lags| SlowTracks { tracks: 0b10, lags }).into_iter().collect(),
                side: RESTRICTED,
                shares: true,
                ..self.claim(resource, &occupation, restriction.span)
            };
            self.works.restricted.push((self.shop.add_claim(claim), train, index));
        }
    }
}

/// The first closure or restriction that a plan breaks, worked out without the shop. `diverted` has the trains and
/// stretches on the wrong line.
pub(super) fn fault(
    model: &Model<'_>,
    paths: &[Path],
    closed: &[Window],
    diverted: &[(TrainId, usize)],
) -> Option<String> {
    let (traffic, scenario) = (&model.traffic, model.traffic.scenario);
    let overlap = |a: Window, b: Window| a.low < b.high - CONFLICT_SLACK && b.low < a.high - CONFLICT_SLACK;
    let held = |train: TrainId, span: Span| {
        let (own, start) = (
            traffic.holding(train, span).during(paths),
            scenario.train(train).running.start,
        );
        let is_inside = start.is_some_and(|start| span.low < start.position && start.position < span.high);
        Window::new(
            scenario.disruption.now.filter(|_| is_inside).unwrap_or(own.low),
            own.high,
        )
    };
    let track = |train: TrainId, stretch: usize| {
        let own = scenario.train(train).direction;
        if diverted.contains(&(train, stretch)) {
            own.opposite()
        } else {
            own
        }
    };
    let name = |train: TrainId| &scenario.train(train).id;
    for (index, (closure, &during)) in scenario.disruption.closures.iter().zip(closed).enumerate() {
        let is_inside = |train: TrainId, span: Span| match model.job.caught.inside.contains(&(index, train, span)) {
            true => still_ahead(model, index, train, span)
                .is_some_and(|own| overlap(within(traffic, train, own).during(paths), during)),
            false => overlap(held(train, span), during),
        };
        let tracks = closed_tracks(traffic, closure);
        let intrudes = |&train: &TrainId| match closure.site {
            Site::Station(station, only) => {
                traffic.stations_of(train).any(|own| own == station)
                    && only.is_none_or(|only| paths[train.0].tracks[traffic.itinerary(train).visit_at(station)] == only)
                    && is_inside(train, scenario.corridor.station(station).area)
            }
            Site::Line { .. } => traffic.stretches_of(train).any(|(stretch, pair)| {
                tracks.iter().any(|own| {
                    (own.0, own.1) == (stretch, pair) && own.2.is_none_or(|only| only == track(train, stretch))
                }) && is_inside(train, traffic.layout.stretches[stretch].span)
            }),
        };
        if let Some(train) = scenario.train_ids().find(intrudes) {
            return Some(format!("{} runs into {}", name(train), closure.id));
        } else if closure.during.miss(during.low).max(closure.during.miss(during.high)) > CONFLICT_SLACK {
            return Some(format!("{} is outside its window", closure.id));
        }
    }
    for &(train, stretch) in diverted {
        let (span, place) = (
            traffic.layout.stretches[stretch].span,
            traffic.stretches_of(train).find(|own| own.0 == stretch),
        );
        let meets = |&other: &TrainId| {
            scenario.train(other).direction != scenario.train(train).direction
                && track(other, stretch) == track(train, stretch)
                && traffic.stretches_of(other).any(|own| Some(own) == place)
                && overlap(held(train, span), held(other, span))
        };
        if let Some(other) = scenario.train_ids().find(meets) {
            return Some(format!("{} meets {} on the wrong line", name(train), name(other)));
        }
    }
    scenario
        .disruption
        .restrictions
        .iter()
        .enumerate()
        .find_map(|(index, (_, during))| {
            let free = scenario
                .train_ids()
                .filter(|&train| !scenario.train(train).running.restrictions.contains(&index));
            let early = free
                .filter_map(|train| under_restriction(model.job, traffic, train, index))
                .find(|own| overlap(own.during(paths), *during))?;
            Some(format!("{} does not keep a temporary restriction", name(early.train)))
        })
}
