//! The earliest times that some decisions leave. Decisions can be taken back in reverse order.
//!
//! Times here are fine times: their low bits count the lags that lead up to them. That orders the steps at one instant,
//! and makes a circle of lags fail even if it has no length, so trains cannot swap places. Where a route is still open,
//! a step has the time of the fastest way there, so the cost is a lower bound.

mod cost;
mod flags;
mod routes;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use flags::Flags;

use super::{Before, Lag, NEVER, Shop, Tracks};

const TIE_BITS: u32 = 22;

/// A time or a duration of the shop in fine time, with room for the count of lags.
pub(super) fn fine(time: i64) -> i64 {
    time << TIE_BITS
}

/// A fine time in the shop's units.
pub(super) fn coarse(time: i64) -> i64 {
    time >> TIE_BITS
}

/// The length of a lag in fine time, which counts the lag itself.
fn fine_length(lag: Lag) -> i64 {
    fine(lag.least) + 1
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Decision {
    /// Both claims are made, in this order.
    Order(Before),
    /// An edge is on its train's route.
    Take(usize),
    /// An edge is not on its train's route.
    Avoid(usize),
    /// A claim's train stays off the claim's resource.
    Shun(usize),
    /// A claim gets one of these tracks.
    Among(usize, Tracks),
    /// A step is not before this time.
    Hold(usize, i64),
}

/// How to undo one change.
#[derive(Clone, Copy, Debug)]
enum Undo {
    Time { step: usize, time: i64 },
    Reopen { edge: usize },
    Tracks { claim: usize, tracks: Tracks },
    DropLag { from: usize },
}

/// A point to go back to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Checkpoint {
    trail: usize,
    /// How many decisions had been taken.
    pub decisions: usize,
}

/// A lag as it is stored at the step where it starts.
#[derive(Clone, Copy, Debug)]
struct OutgoingLag {
    to: usize,
    /// In fine time.
    length: i64,
}

/// A step whose successors have yet to learn that it is later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Raised {
    /// The times before the change are a topological order, so going by them visits few steps twice.
    previous_time: i64,
    step: usize,
}

#[derive(Clone, Debug)]
pub(super) struct ShopState<'a> {
    pub shop: &'a Shop,
    /// The fine time of each step.
    pub times: Vec<i64>,
    /// The time of each step before any decision, in the shop's units.
    pub unhindered: Arc<[i64]>,
    /// The tracks that each claim may still get.
    pub tracks: Vec<Tracks>,
    /// Whether each edge is on the cheapest route that is open, as of the last [`Self::cost`].
    pub is_taken: Vec<bool>,
    pub decisions: Vec<Decision>,
    /// The steps whose time may have changed since the last scan.
    pub moved: Flags,
    /// The resources that may have changed in other ways since the last scan.
    pub changed: Flags,
    /// The steps visited so far: a measure of time that is the same on every machine.
    pub work: u64,
    /// Whether the decisions still allow each edge.
    is_open: Vec<bool>,
    /// For each step, the links and the decided lags that start there.
    lags: Vec<Vec<OutgoingLag>>,
    trail: Vec<Undo>,
    queue: BinaryHeap<Reverse<Raised>>,
    train_costs: Vec<f64>,
    total_cost: f64,
    /// The trains whose cost is out of date.
    stale: Flags,
}

impl<'a> ShopState<'a> {
    /// None if the windows and links contradict each other.
    pub fn new(shop: &'a Shop) -> Option<Self> {
        let mut state = Self {
            shop,
            times: shop.steps.iter().map(|step| fine(step.earliest)).collect(),
            tracks: shop.claims.iter().map(|claim| claim.tracks).collect(),
            is_taken: vec![true; shop.edges.len()],
            unhindered: Arc::default(),
            decisions: Vec::new(),
            moved: Flags::new(shop.steps.len()),
            changed: Flags::new(shop.resources.len()),
            work: 0,
            is_open: vec![true; shop.edges.len()],
            lags: vec![Vec::new(); shop.steps.len()],
            trail: Vec::new(),
            queue: BinaryHeap::new(),
            train_costs: vec![0.0; shop.jobs.len()],
            total_cost: 0.0,
            stale: Flags::new(shop.jobs.len()),
        };
        let is_sound = (0..shop.jobs.len()).all(|train| state.settle(train, shop.jobs[train].steps.clone()))
            && (0..shop.claims.len()).all(|claim| state.add_slow_lags(claim))
            && shop.links.iter().all(|&link| state.add_lag(link))
            && state.cost().is_finite();
        state.trail.clear();
        state.unhindered = state.times.iter().copied().map(coarse).collect();
        is_sound.then_some(state)
    }

    /// The time of a step in the shop's units.
    pub fn time(&self, step: usize) -> i64 {
        coarse(self.times[step])
    }

    /// By how much a lag is not kept, in fine time.
    pub fn shortfall(&self, lag: Lag) -> i64 {
        self.times[lag.from] + fine_length(lag) - self.times[lag.to]
    }

    /// Whether the times keep an order, be it decided or not.
    pub fn keeps(&self, order: Before) -> bool {
        self.shop.lags(order, |lag| self.shortfall(lag) <= 0)
    }

    /// Whether a claim is on its train's route, as of the last [`Self::cost`].
    pub fn is_made(&self, claim: usize) -> bool {
        self.is_taken[self.shop.claims[claim].edge]
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            trail: self.trail.len(),
            decisions: self.decisions.len(),
        }
    }

    /// The steps that have become later since a checkpoint. Some may come more than once.
    pub fn raised_since(&self, checkpoint: Checkpoint) -> impl Iterator<Item = usize> {
        self.trail[checkpoint.trail..].iter().filter_map(|undo| match undo {
            Undo::Time { step, .. } => Some(*step),
            _ => None,
        })
    }

    pub fn restore(&mut self, checkpoint: Checkpoint) {
        self.decisions.truncate(checkpoint.decisions);
        while self.trail.len() > checkpoint.trail
            && let Some(undo) = self.trail.pop()
        {
            match undo {
                Undo::Time { step, time } => self.set_time(step, time),
                Undo::Reopen { edge } => {
                    self.is_open[edge] = true;
                    self.stale.set(self.shop.train_on(edge));
                }
                Undo::Tracks { claim, tracks } => {
                    self.tracks[claim] = tracks;
                    self.changed.set(self.shop.claims[claim].resource);
                }
                Undo::DropLag { from } => {
                    self.lags[from].pop();
                }
            }
        }
    }

    /// Takes a decision, and says whether it can hold. If not, the state must be restored.
    pub fn decide(&mut self, decision: Decision) -> bool {
        let shop = self.shop;
        self.decisions.push(decision);
        match decision {
            Decision::Order(order) => {
                self.take(shop.claims[order.first].edge)
                    && self.take(shop.claims[order.second].edge)
                    && shop.lags(order, |lag| self.add_lag(lag))
            }
            Decision::Take(edge) => self.take(edge),
            Decision::Avoid(edge) => self.close(shop.train_on(edge), vec![edge]),
            Decision::Shun(claim) => self.shun(shop.train_of(claim), shop.claims[claim].resource),
            Decision::Among(claim, tracks) => self.narrow_tracks(claim, tracks),
            Decision::Hold(step, time) => self.raise(step, fine(time), None),
        }
    }

    /// Takes a decision if it can hold, and says whether it did.
    pub fn try_to(&mut self, decision: Decision) -> bool {
        let checkpoint = self.checkpoint();
        let is_feasible = self.decide(decision);
        if !is_feasible {
            self.restore(checkpoint);
        }
        is_feasible
    }

    /// Takes the decisions in turn, and passes over each that cannot hold with those before it.
    pub fn try_each(&mut self, decisions: impl IntoIterator<Item = Decision>) {
        for decision in decisions {
            self.try_to(decision);
        }
    }

    /// Says whether all the decisions can hold. If not, the state must be restored.
    pub fn decide_all(&mut self, decisions: impl IntoIterator<Item = Decision>) -> bool {
        decisions.into_iter().all(|decision| self.decide(decision))
    }

    fn narrow_tracks(&mut self, claim: usize, allowed: Tracks) -> bool {
        let tracks = self.tracks[claim];
        self.trail.push(Undo::Tracks { claim, tracks });
        self.tracks[claim] = tracks & allowed;
        self.changed.set(self.shop.claims[claim].resource);
        self.tracks[claim] != 0 && self.add_slow_lags(claim)
    }

    /// Adds the lags of each set of slow tracks that a claim can no longer avoid.
    fn add_slow_lags(&mut self, claim: usize) -> bool {
        let tracks = self.tracks[claim];
        let slow_sets = self.shop.claims[claim].slow.iter();
        let unavoidable = slow_sets.filter(|slow| tracks & !slow.tracks == 0);
        unavoidable.flat_map(|slow| &slow.lags).all(|&lag| self.add_lag(lag))
    }

    fn add_lag(&mut self, lag: Lag) -> bool {
        let length = fine_length(lag);
        self.lags[lag.from].push(OutgoingLag { to: lag.to, length });
        self.trail.push(Undo::DropLag { from: lag.from });
        self.raise(lag.to, self.times[lag.from] + length, Some(lag.from))
    }

    fn set_time(&mut self, step: usize, time: i64) {
        self.times[step] = time;
        self.moved.set(step);
        self.stale.set(self.shop.train_at(step));
    }

    /// Makes a step and all that follows from it later. If that reaches the step `cause`, there is a circle.
    fn raise(&mut self, step: usize, time: i64, cause: Option<usize>) -> bool {
        let shop = self.shop;
        self.queue.clear();
        if !self.raise_one(step, time, cause) {
            return false;
        }
        while let Some(Reverse(Raised { step, .. })) = self.queue.pop() {
            self.work += 2;
            for &edge in &shop.steps[step].edges_out {
                let next = shop.edges[edge].to;
                if let Some(time) = self.arrival(next)
                    && !self.raise_one(next, time, cause)
                {
                    return false;
                }
            }
            for index in 0..self.lags[step].len() {
                let lag = self.lags[step][index];
                if !self.raise_one(lag.to, self.times[step] + lag.length, cause) {
                    return false;
                }
            }
        }
        true
    }

    /// Makes one step no earlier than `time`, and queues it if that moves it. Says whether the step can be so late.
    #[inline]
    fn raise_one(&mut self, step: usize, time: i64, cause: Option<usize>) -> bool {
        let previous_time = self.times[step];
        if time <= previous_time {
            return true;
        }
        // With forks, a step that is too late only rules out the routes through it.
        let latest = if self.shop.job_at(step).has_forks() {
            NEVER
        } else {
            self.shop.steps[step].latest
        };
        if cause == Some(step) || coarse(time) > latest {
            return false;
        }
        self.queue.push(Reverse(Raised { previous_time, step }));
        self.trail.push(Undo::Time {
            step,
            time: previous_time,
        });
        self.set_time(step, time);
        true
    }
}
