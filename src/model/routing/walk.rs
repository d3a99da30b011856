//! Dijkstra's search over the bundles, in which a walk also counts the calls that it has made.
//!
//! To find the k quickest routes, each state may be reached k times.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use ordered_float::OrderedFloat;

use super::Routing;
use crate::model::train_route::SAME_STOP;
use crate::model::{BundleId, Call, DirectedLink, Direction, LinkId, SAME_POINT, Span, TrainRoute, Turn, Way};

/// Of two routes that are as quick, the one with fewer steps and fewer reversals comes first.
const STEP_COST: f64 = 1e-6;
const REVERSAL_COST: f64 = 1.0;
/// A walk is given up once another has made the next call for so much less.
const HEAD_START: f64 = 3600.0;

/// All that decides how a walk can go on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct WalkState {
    pub bundle: BundleId,
    pub direction: Direction,
    /// The metres from the bundle's entry at which the front begins. They are zero unless it starts or reverses here.
    start: OrderedFloat<f64>,
    /// The link of the bundle to which the walk is bound.
    link: Option<LinkId>,
    pub calls_made: usize,
    /// How many of the links that the train's [`Way`] names it has entered.
    pub links_named: usize,
    /// How many of the committed steps it has taken.
    steps_committed: usize,
    /// How many of the given directions it has taken.
    steps_directed: usize,
}

/// A walk up to the beginning of its last step.
#[derive(Clone, Copy)]
struct Walk {
    state: WalkState,
    /// The walk that is one step shorter.
    before: Option<usize>,
    /// If the step begins with a reversal: the metres after its entry at which the train stopped on the step before.
    stopped_at: Option<f64>,
    /// The metres since the last call.
    since_call: f64,
    cost: f64,
}

/// A walk that waits its turn. One that is complete has made the last call on its last step.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    cost: OrderedFloat<f64>,
    walk: usize,
    is_complete: bool,
}

pub(super) struct CostedRoute {
    pub route: TrainRoute,
    pub cost: f64,
}

pub(super) struct Walker<'a> {
    routing: &'a Routing<'a>,
    cost: &'a dyn Fn(LinkId, f64) -> f64,
    walks: Vec<Walk>,
    waiting: BinaryHeap<Reverse<Waiting>>,
    times_reached: HashMap<WalkState, usize>,
    most_times: usize,
    /// By call, the least cost at which it has been made.
    call_costs: Vec<f64>,
    head_start: f64,
    pub most_cost: f64,
    /// Whether a walk has been given up that might have led to a route.
    pub has_passed_over: bool,
    /// The state that has got furthest through the calls and the named links.
    pub furthest: Option<WalkState>,
}

impl<'a> Walker<'a> {
    /// A search for at most so many routes.
    pub fn new(routing: &'a Routing<'a>, cost: &'a dyn Fn(LinkId, f64) -> f64, most_routes: usize) -> Self {
        let mut walker = Self {
            routing,
            cost,
            walks: Vec::new(),
            waiting: BinaryHeap::new(),
            times_reached: HashMap::new(),
            most_times: most_routes,
            call_costs: vec![f64::INFINITY; routing.calls.len()],
            head_start: HEAD_START,
            most_cost: f64::INFINITY,
            has_passed_over: false,
            furthest: None,
        };
        walker.start();
        walker
    }

    /// A search that finds a route if there is one.
    pub fn thorough(routing: &'a Routing<'a>, cost: &'a dyn Fn(LinkId, f64) -> f64) -> Self {
        Self {
            head_start: f64::INFINITY,
            ..Self::new(routing, cost, 1)
        }
    }

    fn start(&mut self) {
        let network = self.routing.network;
        let call = &self.routing.calls[0];
        let tracks = &network.station(call.station).tracks;
        let mut bundles: Vec<BundleId> = tracks.iter().map(|track| network.link(track.link).bundle).collect();
        bundles.sort_unstable();
        bundles.dedup();
        for id in bundles {
            let bundle = network.bundle(id);
            for direction in Direction::BOTH {
                let mut points = bundle.stopping_points[direction as usize].iter();
                let point = points.find(|point| network.serves(id, point, call.station, call.track));
                let Some(point) = point else { continue };
                let state = WalkState {
                    bundle: id,
                    direction,
                    start: bundle.after_entry(direction, point.position).into(),
                    link: None,
                    calls_made: 1,
                    links_named: 0,
                    steps_committed: 0,
                    steps_directed: 0,
                };
                if let Some(state) = self.entering(state).and_then(|state| self.on_track_of(call, state)) {
                    self.add(Walk {
                        state,
                        before: None,
                        stopped_at: None,
                        since_call: 0.0,
                        cost: 0.0,
                    });
                }
            }
        }
    }

    /// The state once a walk has entered its bundle, if the link and the train's way allow that.
    fn entering(&self, mut state: WalkState) -> Option<WalkState> {
        let network = self.routing.network;
        let next_named = self.routing.way.links().get(state.links_named).copied();
        state.link = next_named.filter(|&link| network.link(link).bundle == state.bundle);

        state.links_named += usize::from(state.link.is_some());
        let is_on_its_way = state.link.is_some() || !matches!(self.routing.way, Way::Given(_));
        let is_permitted = network
            .link(network.bundle(state.bundle).links[0])
            .permits(state.direction);
        (is_on_its_way && is_permitted).then_some(state)
    }

    /// The state once a walk has made a call, unless it is bound to another link than the call's track.
    fn on_track_of(&self, call: &Call, state: WalkState) -> Option<WalkState> {
        let tracks = &self.routing.network.station(call.station).tracks;
        let Some(link) = call.track.map(|track| tracks[track].link) else {
            return Some(state);
        };
        state.link.is_none_or(|bound| bound == link).then_some(WalkState {
            link: Some(link),
            ..state
        })
    }

    fn add(&mut self, mut walk: Walk) {
        if let Some(step) = self.routing.committed.get(walk.state.steps_committed) {
            if step.bundle != walk.state.bundle || step.direction != walk.state.direction {
                return;
            }
            walk.state.steps_committed += 1;
        }
        if !self.routing.directions.is_empty() {
            if self.routing.directions.get(walk.state.steps_directed) != Some(&walk.state.direction) {
                return;
            }
            walk.state.steps_directed += 1;
        }
        if self.most_times == 1 || !self.goes_in_a_circle(&walk) {
            self.waiting.push(Reverse(Waiting {
                cost: walk.cost.into(),
                walk: self.walks.len(),
                is_complete: false,
            }));
            self.walks.push(walk);
        }
    }

    /// Whether a walk has been in its last state before.
    fn goes_in_a_circle(&self, walk: &Walk) -> bool {
        let earlier = std::iter::successors(walk.before, |&index| self.walks[index].before);
        let mut since_call = earlier
            .map(|index| self.walks[index].state)
            .take_while(|state| state.calls_made == walk.state.calls_made);
        since_call.any(|state| state == walk.state)
    }

    /// The cheapest route that has not been returned yet.
    pub fn next_route(&mut self) -> Option<CostedRoute> {
        while let Some(Reverse(next)) = self.waiting.pop() {
            let walk = self.walks[next.walk];
            if *next.cost > self.most_cost {
                self.has_passed_over = true;
                return None;
            } else if next.is_complete {
                return Some(CostedRoute {
                    route: self.route_of(next.walk),
                    cost: *next.cost,
                });
            }
            let times_reached = self.times_reached.entry(walk.state).or_default();
            *times_reached += 1;
            if *times_reached > self.most_times {
                self.has_passed_over |= self.most_times > 1;
            } else if walk.cost > self.call_costs[walk.state.calls_made] + self.head_start {
                self.has_passed_over = true;
            } else {
                self.take_step(next.walk);
            }
        }
        None
    }

    /// Runs over a walk's last bundle, makes the calls there, and adds each way of going on.
    fn take_step(&mut self, index: usize) {
        let Routing {
            network, calls, way, ..
        } = *self.routing;
        let walk = self.walks[index];
        let mut state = walk.state;
        let bundle = network.bundle(state.bundle);
        let mut last_call = *state.start - walk.since_call;
        self.note_progress(state);
        for point in &bundle.stopping_points[state.direction as usize] {
            let call = &calls[state.calls_made];
            let after_entry = bundle.after_entry(state.direction, point.position);
            if after_entry < last_call + SAME_STOP || !network.serves(state.bundle, point, call.station, call.track) {
                continue;
            }
            let Some(at_call) = self.on_track_of(call, state) else {
                return;
            };
            let cost = self.cost_up_to(&walk, after_entry);
            self.call_costs[state.calls_made] = self.call_costs[state.calls_made].min(cost);
            state = WalkState {
                calls_made: state.calls_made + 1,
                ..at_call
            };
            last_call = after_entry;
            self.note_progress(state);
            if state.calls_made == calls.len() {
                if state.links_named == way.links().len() && state.steps_directed == self.routing.directions.len() {
                    self.waiting.push(Reverse(Waiting {
                        cost: cost.into(),
                        walk: index,
                        is_complete: true,
                    }));
                }
                return;
            } else if call.timing.is_stop() {
                self.reverse(Walk {
                    state,
                    before: Some(index),
                    stopped_at: Some(after_entry),
                    since_call: 0.0,
                    cost,
                });
            }
        }

        let cost = self.cost_up_to(&walk, bundle.extent);
        for onward in network.moves_from(DirectedLink {
            link: bundle.links[0],
            direction: state.direction,
        }) {
            let next = network.link(onward.link).bundle;
            let entered = self.entering(WalkState {
                bundle: next,
                direction: onward.direction,
                start: 0.0.into(),
                ..state
            });
            // All links of a bundle lead the same ways, so the first stands for them.
            if let Some(state) = entered.filter(|_| network.bundle(next).links[0] == onward.link) {
                self.add(Walk {
                    state,
                    before: Some(index),
                    stopped_at: None,
                    since_call: bundle.extent - last_call,
                    cost,
                });
            }
        }
    }

    /// Adds the walks that turn back from a stop: one for each link there that the train fits on.
    fn reverse(&mut self, stopped: Walk) {
        let network = self.routing.network;
        let bundle = network.bundle(stopped.state.bundle);
        let direction = stopped.state.direction.opposite();
        for &link in &bundle.links {
            let tail = stopped.stopped_at.unwrap_or(0.0) - self.routing.train_length / network.stretch(link);
            let is_open = stopped.state.link.is_none_or(|bound| bound == link) && network.link(link).permits(direction);
            if is_open && tail >= -SAME_POINT {
                let start = (bundle.extent - tail.max(0.0)).into();
                let state = WalkState {
                    direction,
                    start,
                    link: Some(link),
                    ..stopped.state
                };
                self.add(Walk {
                    state,
                    cost: stopped.cost + REVERSAL_COST,
                    ..stopped
                });
            }
        }
    }

    fn note_progress(&mut self, state: WalkState) {
        let progress = |state: &WalkState| (state.links_named, state.calls_made);
        if self
            .furthest
            .as_ref()
            .is_none_or(|furthest| progress(furthest) < progress(&state))
        {
            self.furthest = Some(state);
        }
    }

    /// The cost of a walk when its front is so many metres after the entry of its last bundle.
    fn cost_up_to(&self, walk: &Walk, after_entry: f64) -> f64 {
        let network = self.routing.network;
        let WalkState {
            bundle,
            direction,
            start,
            ..
        } = walk.state;
        let bundle = network.bundle(bundle);
        let cost_on = |&link: &LinkId| {
            let offset = |after_entry: f64| bundle.after_entry(direction, after_entry) * network.stretch(link);
            let limits = &network.link(link).profile.speed_limits[direction as usize];
            let pieces = limits.pieces(Span::between(offset(*start), offset(after_entry)));
            let seconds =
                pieces.map(|(piece, row)| piece.length() / limits.rows()[row].value.min(self.routing.top_speed));
            (self.cost)(link, seconds.sum())
        };
        let open = bundle
            .links
            .iter()
            .filter(|&&link| walk.state.link.is_none_or(|bound| bound == link));
        walk.cost + STEP_COST + open.map(cost_on).fold(f64::INFINITY, f64::min)
    }

    fn route_of(&self, last: usize) -> TrainRoute {
        let network = self.routing.network;
        let mut walks: Vec<usize> = std::iter::successors(Some(last), |&index| self.walks[index].before).collect();
        walks.reverse();
        let mut route = TrainRoute::default();
        let mut links_named = 0;
        for Walk { state, stopped_at, .. } in walks.into_iter().map(|index| self.walks[index]) {
            let number = route.steps.len();
            let step = route.push(network, state.bundle, state.direction);
            step.link = network.bundle(state.bundle).only_link();
            step.named = state.link.filter(|_| state.links_named > links_named);
            links_named = state.links_named;
            if let Some(stopped_at) = stopped_at {
                let [arriving, departing] = [number - 1, number].map(|step| route.steps[step]);
                let position = network.bundle(state.bundle).after_entry(arriving.direction, stopped_at);
                route.turns.push(Turn {
                    step: number - 1,
                    arrival: arriving.along_at(position),
                    departure: departing.along.low + *state.start,
                });
                route.steps[number - 1..]
                    .iter_mut()
                    .for_each(|step| step.link = state.link);
            }
        }
        route
    }
}
