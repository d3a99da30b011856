//! A problem as a job shop, in whole milliseconds: a step for each event, and a claim for each occupation.
//!
//! This only rounds the problem to the shop's units. With open tracks the shop has the fastest run's times on the best
//! tracks, and lets a train wait anywhere at no loss, so its bound is a true one.

use std::collections::BTreeMap;

use super::dispatcher::Dispatcher;
use super::least_times::increments;
use crate::criteria::Hinge;
use crate::model::{Direction, LinkId, Timing, TrainId};
use crate::search::contradiction::Rule;
use crate::solvers::shop::{self, Before, Claim, Cost, Earliness, Lag, NEVER, Shop, SlowTracks, Step, Tracks};
use crate::traffic::{
    Cause, Constraint, Event, Follower, Hold, LegId, Meeting, Occupation, Problem, Pursuit, Resource, Traffic,
    TrainStep,
};
use crate::trajectory::{LegKey, TrackClass};

/// The sides of the claims that oppose no train: those of works, and those of trains on a restriction.
const WORKS_SIDE: u8 = 2;
const RESTRICTED_SIDE: u8 = 3;
/// A restriction has two tracks in the shop: the one that it holds itself, and one that is always free but slower.
const AT_FULL_SPEED: Tracks = 0b01;
pub(super) const OBEYING: Tracks = 0b10;

pub(super) fn ms(seconds: f64) -> i64 {
    ((seconds * 1e3).round() as i64).min(NEVER)
}

pub(super) fn seconds(ms: i64) -> f64 {
    ms as f64 / 1e3
}

pub(super) struct ShopModel<'a> {
    pub dispatcher: &'a Dispatcher<'a>,
    pub problem: Problem<'a>,
    /// Its jobs are the trains and then the works. Each has a step for the outset, and then one for each point.
    pub shop: Shop,
    /// By train and step of its route, the link that it takes if nothing speaks against that.
    pub preferred: Vec<Vec<LinkId>>,
    /// What it costs to be early. The shop does not have this, as its search takes the earliest times for the best.
    pub earliness: Vec<Earliness>,
    /// By resource, the claim of its first occupation.
    first_claims: Vec<usize>,
}

/// An occupation, with the number of its claim.
pub(super) struct Claimed<'a> {
    pub claim: usize,
    pub resource: Resource,
    pub occupation: &'a Occupation,
}

/// A pursuit, with the order that brings it about.
#[derive(Clone, Copy)]
pub(super) struct OrderedPursuit {
    pub order: Before,
    pub pursuit: Pursuit,
}

impl<'a> ShopModel<'a> {
    pub fn new(dispatcher: &'a Dispatcher<'a>, problem: Problem<'a>, preferred: Vec<Vec<LinkId>>) -> Self {
        let period = problem.traffic.scenario.rules.period.map(ms);
        let shop = Shop {
            period,
            second: 1e3,
            precision: 0.01,
            ..Shop::default()
        };
        let mut model = Self {
            dispatcher,
            problem,
            shop,
            preferred,
            first_claims: Vec::new(),
            earliness: Vec::new(),
        };
        model.add_jobs();
        model.add_earliness();
        model.add_links();
        for resource in 0..model.traffic().resources.len() {
            model.add_resource(resource);
        }
        model
    }

    pub fn traffic(&self) -> &Traffic<'a> {
        &self.problem.traffic
    }

    pub fn step(&self, event: Event) -> usize {
        let outset = self.shop.jobs[event.train.0].steps.start;
        if event.point == Event::OUTSET {
            outset
        } else {
            outset + 1 + event.point
        }
    }

    pub fn step_at(&self, train: TrainId, point: usize) -> usize {
        self.step(Event { train, point })
    }

    pub fn departure_step(&self, train: TrainId, leg: usize) -> usize {
        self.step_at(train, self.traffic().itinerary(train).legs[leg].first())
    }

    pub fn last_step(&self, train: TrainId) -> usize {
        self.shop.jobs[train.0].steps.end - 1
    }

    /// The event of a step, if that is a timing point of a real train.
    pub fn event(&self, step: usize) -> Option<Event> {
        let train = TrainId(self.shop.train_at(step));
        let point = step.checked_sub(self.step_at(train, 0))?;
        self.traffic().is_train(train).then_some(Event { train, point })
    }

    pub fn claimed(&self, claim: usize) -> Claimed<'_> {
        let resource = self.shop.claims[claim].resource;
        let shared = &self.traffic().resources[resource];
        Claimed {
            claim,
            resource: shared.resource,
            occupation: &shared.occupations[claim - self.first_claims[resource]],
        }
    }

    /// The claims of the real trains.
    pub fn train_claims(&self) -> impl Iterator<Item = Claimed<'_>> {
        let all = (0..self.shop.claims.len()).map(|claim| self.claimed(claim));
        all.filter(|claimed| self.traffic().is_train(claimed.occupation.train))
    }

    /// The order in which a meeting lists its two trains.
    pub fn order_of(&self, meeting: &Meeting) -> Before {
        let [first, second] = meeting
            .occupations
            .map(|index| self.first_claims[meeting.resource] + index);
        Before {
            first,
            second,
            laps: meeting.periods,
        }
    }

    /// Where trains follow each other between posts under some orders, in ascending order of the follower's event.
    pub fn pursuits(&self, orders: &[Before]) -> Vec<OrderedPursuit> {
        let mut all = Vec::new();
        for &order in orders {
            let resource = self.shop.claims[order.first].resource;
            let meeting = Meeting {
                resource,
                occupations: [order.first, order.second].map(|claim| claim - self.first_claims[resource]),
                periods: order.laps,
            };
            let pursuits = self.traffic().pursuits(&meeting, &self.preferred);
            all.extend(pursuits.into_iter().map(|pursuit| OrderedPursuit { order, pursuit }));
        }
        all.sort_by_key(|ordered| ordered.pursuit.follower);
        all
    }

    /// A link as the set of one track of its bundle.
    pub fn track_of(&self, link: LinkId) -> Tracks {
        let network = self.traffic().network();
        1 << network.bundle(network.link(link).bundle).index_of(link)
    }

    fn add_jobs(&mut self) {
        let windows = &self.problem.requirements.windows;
        // By job and point, the least time from the point before.
        let mut least_times: Vec<Vec<i64>> = windows.iter().map(|points| vec![0; points.len()]).collect();
        for train in self.traffic().scenario.train_ids() {
            for (leg, hop) in self.traffic().itinerary(train).legs.iter().enumerate() {
                let increments = self.problem.least_increments(LegId { train, leg });
                least_times[train.0][hop.first() + 1..=hop.last()].copy_from_slice(&increments);
            }
        }
        for standing in self
            .problem
            .constraints()
            .iter()
            .filter(|constraint| is_standing(constraint))
        {
            least_times[standing.later.train.0][standing.later.point] = ms(standing.window.low);
        }
        for (index, times) in least_times.into_iter().enumerate() {
            let edges: Vec<Lag> = times
                .into_iter()
                .enumerate()
                .map(|(from, least)| Lag {
                    from,
                    to: from + 1,
                    least,
                })
                .collect();
            let steps = self.steps_of(TrainId(index));
            self.shop.add_job(steps, &edges);
        }
    }

    fn steps_of(&self, id: TrainId) -> Vec<Step> {
        let traffic = self.traffic();
        let windows = self.problem.requirements.windows[id.0].iter();
        let points = windows.map(|window| Step::new(ms(window.given.low.max(0.0)), ms(window.given.high)));
        let mut steps: Vec<Step> = std::iter::once(Step::new(0, NEVER)).chain(points).collect();
        if !traffic.is_train(id) {
            return steps;
        }
        let train = traffic.scenario.train(id);
        let now = ms(traffic.scenario.disruption.now.unwrap_or(0.0));
        steps[0] = Step::new(now, if train.running.start.is_some() { now } else { NEVER });
        for (step, due) in steps[1..]
            .iter_mut()
            .zip(traffic.timetabled_times(id, &self.problem.fastest_times(id)))
        {
            step.due = ms(due);
        }
        for visit in &traffic.itinerary(id).visits[1..] {
            if let Some(call) = visit.call
                && let Timing::Stop { arrival, .. } = train.calls[call].timing
            {
                let cost = |hinge: Hinge| Cost {
                    from: ms(arrival + hinge.from),
                    slope: hinge.slope / 1e3,
                    jump: hinge.jump,
                };
                let hinges = self.dispatcher.request.arrival_cost(train, call).hinges;
                steps[1 + visit.arrival].costs = hinges.into_iter().map(cost).collect();
            }
        }
        steps
    }

    fn add_earliness(&mut self) {
        let scenario = self.traffic().scenario;
        for (id, train) in scenario.train_ids().zip(&scenario.trains) {
            let slope = self
                .dispatcher
                .request
                .arrival_cost(train, train.calls.len() - 1)
                .earliness
                / 1e3;
            if slope > 0.0 {
                self.earliness.push(Earliness {
                    step: self.last_step(id),
                    until: ms(train.end_time()),
                    slope,
                });
            }
        }
    }

    /// Adds every constraint that the edges of the jobs do not hold already, such as a connection.
    fn add_links(&mut self) {
        let constraints = self.problem.constraints().iter().copied();
        let rules = constraints
            .filter(|constraint| constraint.cause != Cause::Fastest)
            .flat_map(Rule::ends_of);
        let lag = |rule: Rule| {
            let [later, earlier] = rule.later_and_earlier();
            Lag {
                from: self.step(earlier),
                to: self.step(later),
                least: ms(rule.seconds()),
            }
        };
        self.shop.links = rules
            .filter(|rule| rule.is_upper || !is_standing(&rule.constraint))
            .map(lag)
            .collect();
    }

    fn add_resource(&mut self, index: usize) {
        let shared = &self.problem.traffic.resources[index];
        let claims: Vec<Claim> = shared
            .occupations
            .iter()
            .map(|occupation| self.claim(index, occupation))
            .collect();
        let opposing = shared
            .occupations
            .iter()
            .map(|occupation| occupation.envelope.opposing)
            .fold(0.0, f64::max);
        let is_queue = matches!(shared.resource, Resource::Queue { .. });
        self.shop.resources.push(shop::Resource {
            opposing: ms(opposing),
            is_queue,
        });
        self.first_claims.push(self.shop.claims.len());
        for claim in claims {
            self.shop.add_claim(claim);
        }
    }

    fn hold(&self, train: TrainId, hold: &Hold) -> shop::Hold {
        shop::Hold {
            number: hold.number,
            enter: self.step_at(train, hold.enter),
            leave: self.step_at(train, hold.leave),
            lead: ms(hold.lead),
            release: ms(hold.release),
            opposing: ms(hold.opposing),
        }
    }

    fn claim(&self, resource: usize, occupation: &Occupation) -> Claim {
        let traffic = self.traffic();
        let train = occupation.train;
        let envelope = self.hold(train, &occupation.envelope);
        let claim = Claim {
            resource,
            edge: self.shop.jobs[train.0].edges.start,
            enter: envelope.enter,
            leave: envelope.leave,
            lead: envelope.lead,
            release: envelope.release,
            holds: occupation.holds.iter().map(|hold| self.hold(train, hold)).collect(),
            reliefs: occupation
                .reliefs
                .iter()
                .map(|relief| shop::Relief {
                    follower: match relief.follower {
                        Follower::Train(train) => shop::Follower::Train(train.0),
                        Follower::Vehicle(vehicle) => shop::Follower::Kind(vehicle.0),
                    },
                    number: relief.number,
                    time: ms(relief.seconds),
                })
                .collect(),
            kind: occupation.vehicle.map_or(usize::MAX, |vehicle| vehicle.0),
            tracks: 1,
            side: occupation
                .direction
                .map_or(WORKS_SIDE, |direction| u8::from(direction == Direction::Decreasing)),
            ..Claim::default()
        };
        let kind = traffic.resources[resource].resource;
        if !traffic.is_train(train) {
            let closed = traffic
                .closure_of(train)
                .filter(|_| kind.is_by_link())
                .map(|closure| closure.links[occupation.step]);
            return Claim {
                tracks: closed.map_or(1, |link| self.track_of(link)),
                shares: true,
                ..claim
            };
        }
        let at = occupation.train_step();
        match kind {
            Resource::Queue { .. } => {
                let is_inside = traffic.has_entered(at);
                Claim {
                    enter: if is_inside {
                        self.step_at(train, Event::OUTSET)
                    } else {
                        claim.enter
                    },
                    start: traffic.itinerary(train).points[0].along - traffic.route_step(at).along.low,
                    is_inside,
                    ..claim
                }
            }
            Resource::Line(bundle) | Resource::Station(bundle) => Claim {
                shares: kind == Resource::Line(bundle),
                exempt: traffic.closures_left(train, bundle).map(|closure| closure.0).collect(),
                ..self.with_choice_of_links(claim, at)
            },
            Resource::Restriction(restriction) => self.with_choice_of_speed(claim, train, restriction),
            Resource::Crossing(_) => Claim {
                approaches: Some(traffic.approaches(occupation)),
                ..claim
            },
            Resource::Block { .. } | Resource::WorksZone { .. } => claim,
        }
    }

    fn with_choice_of_links(&self, mut claim: Claim, at: TrainStep) -> Claim {
        let traffic = self.traffic();
        let posed = &self.problem.trains[at.train.0];
        let mut by_class: BTreeMap<TrackClass, Tracks> = BTreeMap::new();
        for &link in &posed.choices[at.step] {
            *by_class.entry(TrackClass::of(traffic.network(), link)).or_default() |= self.track_of(link);
        }
        claim.tracks = 0;
        claim.preferred = self.track_of(self.preferred[at.train.0][at.step]);
        for (class, tracks) in by_class {
            let on_class = |id: LegId| {
                let is_open = posed.legs[id.leg].open_steps.contains(&at.step);
                is_open.then(|| Detour {
                    key: self.problem.leg_on_class(id, at.step, class),
                    compared_with: self.problem.quickest_over(id, at.step),
                })
            };
            let lags = self.longer_lags(at.train, on_class);
            // A class that the train cannot drive is no choice.
            let Some(lags) = lags else { continue };
            claim.tracks |= tracks;
            if !lags.is_empty() {
                claim.slow.push(SlowTracks { tracks, lags });
            }
        }
        claim
    }

    fn with_choice_of_speed(&self, claim: Claim, train: TrainId, restriction: usize) -> Claim {
        // A plan's own legs already keep the restrictions that the train obeys.
        let is_chosen = !self.traffic().setting.may_stop_anywhere;
        let obeying = |id: LegId| {
            let key = self.problem.restricted_leg(train, id.leg, restriction)?;
            Some(Detour {
                key,
                compared_with: increments(&self.problem.leg(train, id.leg).leg),
            })
        };
        let lags = if is_chosen {
            Some(Vec::new())
        } else {
            self.longer_lags(train, obeying)
        };
        Claim {
            tracks: if lags.is_some() {
                AT_FULL_SPEED | OBEYING
            } else {
                AT_FULL_SPEED
            },
            preferred: AT_FULL_SPEED,
            slow: lags
                .map(|lags| SlowTracks { tracks: OBEYING, lags })
                .into_iter()
                .collect(),
            side: RESTRICTED_SIDE,
            shares: true,
            ..claim
        }
    }

    /// The lags that get longer on the legs for which a train has a `detour`. None if it cannot drive one of those.
    fn longer_lags(&self, train: TrainId, detour: impl Fn(LegId) -> Option<Detour>) -> Option<Vec<Lag>> {
        let mut lags = Vec::new();
        for leg in 0..self.problem.trains[train.0].legs.len() {
            let id = LegId { train, leg };
            let Some(Detour { key, compared_with }) = detour(id) else {
                continue;
            };
            let on_detour = increments(&*self.problem.fleet.leg(&key).ok()?);
            for (index, least) in self.problem.least_increments(id).into_iter().enumerate() {
                let lost = on_detour[index] - compared_with[index];
                let from = self.departure_step(train, leg) + index;
                if lost > 1 {
                    lags.push(Lag {
                        from,
                        to: from + 1,
                        least: least + lost,
                    });
                }
            }
        }
        Some(lags)
    }
}

/// A slower way to drive a leg: on another track, or under a restriction.
struct Detour {
    key: LegKey,
    /// The increments against which the time that it loses is counted.
    compared_with: Vec<i64>,
}

/// Whether a constraint is the least time for which a train or some works stand, from one point to the next.
fn is_standing(constraint: &Constraint) -> bool {
    matches!(constraint.cause, Cause::Dwell | Cause::Works)
}
