//! The earliest times that some decisions leave. Decisions can be taken back in reverse order.
//!
//! The low bits of a time count the lags that lead up to it. That orders the steps at one instant, and makes a circle
//! of lags fail even if it has no length: trains cannot swap places. Where a route is still open, a step has the time
//! of the fastest way there, so the cost is a lower bound.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Before, Lag, NEVER, Shop, Tracks};

const TIE_BITS: u32 = 22;

/// A time or a duration with room for its tie.
pub(super) fn fine(time: i64) -> i64 {
    time << TIE_BITS
}

pub(super) fn coarse(time: i64) -> i64 {
    time >> TIE_BITS
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Decision {
    /// Both claims are made, in this order.
    Order(Before),
    /// An edge is on its train's route, or is not.
    Take(usize),
    Avoid(usize),
    /// A claim's train stays off its resource.
    Shun(usize),
    /// A claim gets one of these tracks.
    Among(usize, Tracks),
    /// A step is not before a time.
    Hold(usize, i64),
}

#[derive(Clone, Copy, Debug)]
enum Change {
    Time(usize, i64),
    Closed(usize),
    Tracks(usize, Tracks),
    Lag(usize),
}

/// A point to go back to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Checkpoint {
    trail: usize,
    pub decisions: usize,
}

/// A set of indices that is filled, and then emptied whole.
#[derive(Clone, Debug, Default)]
pub(super) struct Flags {
    is_set: Vec<bool>,
    list: Vec<usize>,
}

impl Flags {
    pub fn new(size: usize) -> Self {
        Self {
            is_set: vec![false; size],
            list: Vec::new(),
        }
    }

    pub fn set(&mut self, index: usize) {
        if !std::mem::replace(&mut self.is_set[index], true) {
            self.list.push(index);
        }
    }

    pub fn pop(&mut self) -> Option<usize> {
        self.list.pop().inspect(|&index| self.is_set[index] = false)
    }
}

#[derive(Clone, Debug)]
pub(super) struct State<'a> {
    pub shop: &'a Shop,
    pub times: Vec<i64>,
    /// By claim, those that it may still get.
    pub tracks: Vec<Tracks>,
    /// By edge, as of the last [`Self::cost`]: whether it is on the cheapest route that is open.
    pub is_taken: Vec<bool>,
    pub decisions: Vec<Decision>,
    /// The steps, and apart from that the resources, that may have changed since they were last scanned.
    pub moved: Flags,
    pub changed: Flags,
    /// The steps visited so far: a measure of time that is the same on every machine.
    pub work: u64,
    is_open: Vec<bool>,
    /// By step, the lags from it that were decided: where to, and how long.
    lags: Vec<Vec<(usize, i64)>>,
    trail: Vec<Change>,
    queue: BinaryHeap<Reverse<(i64, usize)>>,
    costs: Vec<f64>,
    total: f64,
    /// The trains whose cost is out of date.
    stale: Flags,
}

impl<'a> State<'a> {
    /// None if the windows and links contradict each other.
    pub fn new(shop: &'a Shop) -> Option<Self> {
        let mut this = Self {
            shop,
            times: shop.steps.iter().map(|step| fine(step.earliest)).collect(),
            tracks: shop.claims.iter().map(|claim| claim.tracks).collect(),
            is_taken: vec![true; shop.edges.len()],
            decisions: Vec::new(),
            moved: Flags::new(shop.steps.len()),
            changed: Flags::new(shop.resources.len()),
            work: 0,
            is_open: vec![true; shop.edges.len()],
            lags: vec![Vec::new(); shop.steps.len()],
            trail: Vec::new(),
            queue: BinaryHeap::new(),
            costs: vec![0.0; shop.jobs.len()],
            total: 0.0,
            stale: Flags::new(shop.jobs.len()),
        };
        let is_sound = (0..shop.jobs.len()).all(|train| this.settle(train, shop.jobs[train].steps.clone()))
            && (0..shop.claims.len()).all(|claim| this.add_slow_lags(claim))
            && shop.links.iter().all(|&link| this.add_lag(link));
        this.trail.clear();
        (is_sound && this.cost().is_finite()).then_some(this)
    }

    pub fn time(&self, step: usize) -> i64 {
        coarse(self.times[step])
    }

    /// By how much a lag is not kept, in fine time.
    pub fn shortfall(&self, lag: Lag) -> i64 {
        self.times[lag.from] + fine(lag.least) + 1 - self.times[lag.to]
    }

    pub fn holds(&self, order: Before) -> bool {
        self.shop.lags(order, |lag| self.shortfall(lag) <= 0)
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            trail: self.trail.len(),
            decisions: self.decisions.len(),
        }
    }

    pub fn restore(&mut self, point: Checkpoint) {
        self.decisions.truncate(point.decisions);
        while self.trail.len() > point.trail {
            match self.trail.pop() {
                Some(Change::Time(step, time)) => self.put(step, time),
                Some(Change::Closed(edge)) => {
                    self.is_open[edge] = true;
                    self.stale.set(self.shop.steps[self.shop.edges[edge].from].train);
                }
                Some(Change::Tracks(claim, tracks)) => {
                    self.tracks[claim] = tracks;
                    self.changed.set(self.shop.claims[claim].resource);
                }
                Some(Change::Lag(step)) => _ = self.lags[step].pop(),
                None => {}
            }
        }
    }

    /// Says whether it can hold. If not, the state must be restored.
    pub fn decide(&mut self, decision: Decision) -> bool {
        let shop = self.shop;
        self.decisions.push(decision);
        match decision {
            Decision::Order(order) => {
                [order.first, order.second]
                    .into_iter()
                    .all(|claim| self.take(shop.claims[claim].edge))
                    && shop.lags(order, |lag| self.add_lag(lag))
            }
            Decision::Take(edge) => self.take(edge),
            Decision::Avoid(edge) => self.close(shop.steps[shop.edges[edge].from].train, std::iter::once(edge)),
            Decision::Shun(claim) => {
                let (train, resource) = (shop.train_of(claim), shop.claims[claim].resource);
                let claims = shop.jobs[train].claims.iter().map(|&own| &shop.claims[own]);
                self.close(train, claims.filter(|own| own.resource == resource).map(|own| own.edge))
            }
            Decision::Among(claim, tracks) => {
                self.trail.push(Change::Tracks(claim, self.tracks[claim]));
                self.tracks[claim] &= tracks;
                self.changed.set(shop.claims[claim].resource);
                self.tracks[claim] != 0 && self.add_slow_lags(claim)
            }
            Decision::Hold(step, time) => self.raise(step, fine(time), None),
        }
    }

    /// Takes a decision if it can hold, and says whether it did.
    pub fn try_to(&mut self, decision: Decision) -> bool {
        let point = self.checkpoint();
        self.decide(decision) || (self.restore(point), false).1
    }

    pub fn decide_all(&mut self, decisions: impl IntoIterator<Item = Decision>) -> bool {
        decisions.into_iter().all(|decision| self.decide(decision))
    }

    fn add_slow_lags(&mut self, claim: usize) -> bool {
        let (shop, tracks) = (self.shop, self.tracks[claim]);
        shop.claims[claim]
            .slow
            .iter()
            .filter(|own| tracks & !own.tracks == 0)
            .flat_map(|own| &own.lags)
            .all(|&lag| self.add_lag(lag))
    }

    /// The other open edges that a route could have in place of this one.
    fn rivals(&self, edge: usize) -> impl Iterator<Item = usize> {
        let (shop, cut) = (self.shop, self.shop.edges[edge].from);
        let job = &shop.jobs[shop.steps[cut].train];
        let edges = if job.has_forks() {
            shop.steps[cut].first_across..job.edges.end
        } else {
            0..0
        };
        edges
            .take_while(move |&other| shop.edges[other].from <= cut)
            .filter(move |&other| other != edge && self.is_open[other] && shop.edges[other].to > cut)
    }

    /// Whether every open route has this open edge.
    pub fn is_forced(&self, edge: usize) -> bool {
        self.rivals(edge).next().is_none()
    }

    fn take(&mut self, edge: usize) -> bool {
        let rivals: Vec<usize> = self.rivals(edge).collect();
        let train = self.shop.steps[self.shop.edges[edge].from].train;
        self.is_open[edge] && (rivals.is_empty() || self.close(train, rivals.into_iter()))
    }

    /// Closes some of a train's edges, and those that are then on no route.
    fn close(&mut self, train: usize, edges: impl Iterator<Item = usize>) -> bool {
        let (shop, job) = (self.shop, &self.shop.jobs[train]);
        let (mut closing, mut ends): (Vec<usize>, _) = (edges.collect(), Vec::new());
        while let Some(edge) = closing.pop() {
            if std::mem::replace(&mut self.is_open[edge], false) {
                self.trail.push(Change::Closed(edge));
                ends.push(shop.edges[edge].to);
                let (from, to) = (&shop.steps[shop.edges[edge].from], &shop.steps[shop.edges[edge].to]);
                for (own, beyond) in [(&from.edges_out, &from.edges_in), (&to.edges_in, &to.edges_out)] {
                    closing.extend(beyond.iter().filter(|_| !own.iter().any(|&edge| self.is_open[edge])));
                }
            }
        }
        ends.sort_unstable();
        shop.steps[job.steps.start]
            .edges_out
            .iter()
            .any(|&edge| self.is_open[edge])
            && self.settle(train, ends)
    }

    /// Brings some steps of a train in line with its open edges.
    fn settle(&mut self, train: usize, steps: impl IntoIterator<Item = usize>) -> bool {
        self.stale.set(train);
        steps.into_iter().all(|step| {
            self.work += 4;
            self.arrival(step).is_none_or(|time| self.raise(step, time, None))
                && (self.shop.jobs[train].has_forks() || self.time(step) <= self.shop.steps[step].latest)
        })
    }

    /// The earliest that a train gets to a step by an open edge.
    fn arrival(&self, step: usize) -> Option<i64> {
        let open = self.shop.steps[step]
            .edges_in
            .iter()
            .filter(|&&edge| self.is_open[edge]);
        open.map(|&edge| self.times[self.shop.edges[edge].from] + fine(self.shop.edges[edge].least) + 1)
            .min()
    }

    fn add_lag(&mut self, lag: Lag) -> bool {
        let length = fine(lag.least) + 1;
        self.lags[lag.from].push((lag.to, length));
        self.trail.push(Change::Lag(lag.from));
        self.raise(lag.to, self.times[lag.from] + length, Some(lag.from))
    }

    fn put(&mut self, step: usize, time: i64) {
        self.times[step] = time;
        self.moved.set(step);
        self.stale.set(self.shop.steps[step].train);
    }

    /// Makes a step and all that follows from it later. If that reaches the `cause`, there is a circle.
    fn raise(&mut self, step: usize, time: i64, cause: Option<usize>) -> bool {
        let shop = self.shop;
        self.queue.clear();
        let lift = |this: &mut Self, step: usize, time: i64| {
            if time <= this.times[step] {
                return true;
            }
            let own = &shop.steps[step];
            // With forks, a step that is too late only rules out the routes through it.
            if cause == Some(step)
                || coarse(time)
                    > if shop.jobs[own.train].has_forks() {
                        NEVER
                    } else {
                        own.latest
                    }
            {
                return false;
            }
            this.queue.push(Reverse((this.times[step], step)));
            this.trail.push(Change::Time(step, this.times[step]));
            this.put(step, time);
            true
        };
        if !lift(self, step, time) {
            return false;
        }
        while let Some(Reverse((_, step))) = self.queue.pop() {
            self.work += 2;
            for to in shop.steps[step].edges_out.iter().map(|&edge| shop.edges[edge].to) {
                if self.arrival(to).is_some_and(|time| !lift(self, to, time)) {
                    return false;
                }
            }
            for index in 0..self.lags[step].len() {
                let (to, length) = self.lags[step][index];
                if !lift(self, to, self.times[step] + length) {
                    return false;
                }
            }
        }
        true
    }

    /// What no plan with these decisions gets below. With fairness, an estimate.
    pub fn cost(&mut self) -> f64 {
        while let Some(train) = self.stale.pop() {
            let job = &self.shop.jobs[train];
            let cost = match job.has_forks() {
                true => self.choose_route(train),
                false => job
                    .costly
                    .iter()
                    .map(|&step| self.shop.steps[step].cost_at(self.time(step)))
                    .sum(),
            };
            if cost.is_infinite() {
                self.stale.set(train);
                return cost;
            }
            self.work += job.costly.len() as u64;
            self.total += cost - std::mem::replace(&mut self.costs[train], cost);
        }
        self.total + self.unfairness()
    }

    fn unfairness(&mut self) -> f64 {
        let Some(fairness) = &self.shop.fairness else {
            return 0.0;
        };
        self.work += fairness.members.len() as u64 / 2;
        fairness.estimate(|step| self.time(step))
    }

    /// The same without the rounding that changes leave in a sum.
    pub fn exact_cost(&mut self) -> f64 {
        if self.cost().is_finite() {
            self.total = self.costs.iter().sum();
        }
        self.cost()
    }

    /// As of the last [`Self::cost`].
    pub fn cost_of(&self, train: usize) -> f64 {
        self.costs[train]
    }

    /// Takes the cheapest open route and, of those, the fastest. Returns its cost.
    fn choose_route(&mut self, train: usize) -> f64 {
        let (shop, job) = (self.shop, &self.shop.jobs[train]);
        let mut best: Vec<(f64, usize)> = Vec::with_capacity(job.steps.len());
        for step in job.steps.clone() {
            let own = &shop.steps[step];
            let way = |&edge: &usize| {
                let Lag { from, least, .. } = shop.edges[edge];
                (best[from - job.steps.start].0, self.times[from] + fine(least), edge)
            };
            let ways = own.edges_in.iter().filter(|&&edge| self.is_open[edge]).map(way);
            let none = if step == job.steps.start { 0.0 } else { f64::INFINITY };
            let (cost, _, edge) = ways
                .min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))
                .unwrap_or((none, 0, 0));
            let here = if self.time(step) > own.latest {
                f64::INFINITY
            } else {
                own.cost_at(self.time(step))
            };
            best.push((cost + here, edge));
        }
        self.work += job.edges.len() as u64;
        let (cost, mut step) = (best[best.len() - 1].0, job.steps.end - 1);
        let mut is_new = false;
        for edge in job.edges.clone().rev().filter(|_| cost.is_finite()) {
            let is_taken = step > job.steps.start && best[step - job.steps.start].1 == edge;
            step = if is_taken { shop.edges[edge].from } else { step };
            is_new |= std::mem::replace(&mut self.is_taken[edge], is_taken) != is_taken;
        }
        job.claims
            .iter()
            .filter(|_| is_new)
            .for_each(|&claim| self.changed.set(shop.claims[claim].resource));
        cost
    }

    /// An edge that is taken, though the time of its end is that of a faster way there.
    pub fn kink(&self) -> Option<usize> {
        let mut edges = self
            .shop
            .jobs
            .iter()
            .filter(|job| job.has_forks())
            .flat_map(|job| job.edges.clone());
        edges.find(|&edge| self.is_taken[edge] && self.shortfall(self.shop.edges[edge]) > 0)
    }
}
