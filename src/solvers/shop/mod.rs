//! Trains as a job shop with blocking: each runs through steps, by one of several routes, and claims resources on the
//! way. A train may wait before any step, and holds its claims meanwhile.
//!
//! A plan is a list of [`Decision`]s, and its times are the earliest that they leave. Conflicts are decided only once
//! they show: by a rule, by a branch and bound on a few trains with the rest kept, and by a MILP that gives the bound.

mod amcc;
mod branching;
mod claim;
mod culprits;
mod cut;
mod explorer;
mod fairness;
mod formulation;
mod horizon;
mod improve;
mod lagrange;
mod order;
mod pace;
mod parts;
mod proof;
mod resolving;
mod rules;
mod scanner;
mod search;
mod solution;
mod standing;
mod state;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use amcc::amcc;
pub(crate) use claim::{Before, Claim, Follower, Hold, Relief, Resource, SlowTracks};
pub(crate) use culprits::culprits;
pub(crate) use explorer::Explorer;
pub(crate) use fairness::{Excesses, Fairness, Member, Slack};
pub(crate) use improve::{Patch, neighbours};
pub(crate) use lagrange::Relaxation;
pub(crate) use order::Schedule;
pub(crate) use pace::{BlockSpeeds, FreeSpeeds, PacedBlock, PacedLeg, SpeedOption};
pub(crate) use parts::Parts;
pub(crate) use proof::Prover;
pub(crate) use resolving::{Bargaining, Resolver};
pub(crate) use rules::{MANY_TRAINS, in_order};
pub(crate) use solution::{KeptDecision, Solution};
pub(crate) use state::Decision;

/// No time is later than this, in the shop's units.
pub(crate) const NEVER: i64 = 1 << 38;

/// Says when to stop searching.
pub(crate) type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// A set of a resource's tracks, one bit for each.
pub(crate) type Tracks = u128;

/// The track of a set that has the lowest number.
fn lowest_track(tracks: Tracks) -> Tracks {
    tracks & tracks.wrapping_neg()
}

/// What a step costs if it is at `from` or later.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    pub from: i64,
    /// The cost of each unit of time after `from`.
    pub slope: f64,
    /// The cost that is due once.
    pub jump: f64,
}

/// A moment of a train's run, whose time is to be chosen.
#[derive(Clone, Debug, Default)]
pub(crate) struct Step {
    pub earliest: i64,
    pub latest: i64,
    /// When the step is timetabled. A train that could be early gains no place by that under first come first served.
    pub due: i64,
    pub costs: Vec<Cost>,
    train: usize,
    edges_in: Vec<usize>,
    edges_out: Vec<usize>,
    /// The first edge of the train that leads to a later step than this one.
    first_across: usize,
    /// The resources whose conflicts depend on the time of this step.
    resources: Vec<usize>,
}

impl Step {
    pub fn new(earliest: i64, latest: i64) -> Self {
        Self {
            earliest,
            latest,
            ..Self::default()
        }
    }

    pub fn cost_at(&self, time: i64) -> f64 {
        let due = self.costs.iter().filter(|cost| time >= cost.from);
        due.map(|cost| cost.slope * (time - cost.from) as f64 + cost.jump).sum()
    }
}

/// The step `to` is at least `least` after the step `from`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lag {
    pub from: usize,
    pub to: usize,
    pub least: i64,
}

/// The steps and edges of one train.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    /// In topological order, from the train's one entry to its one exit.
    pub steps: Range<usize>,
    /// In ascending order of their `from`.
    pub edges: Range<usize>,
    claims: Vec<usize>,
    /// The steps that have a cost.
    costly: Vec<usize>,
}

impl Job {
    /// Whether the train has more than one route.
    fn has_forks(&self) -> bool {
        self.edges.len() >= self.steps.len()
    }
}

/// A cost that is linear in a duration.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CostLine {
    pub at_zero: f64,
    /// The cost of each unit of time.
    pub slope: f64,
}

/// A convex cost on the time from one step to a later one of a train without forks: the greatest of some lines.
#[derive(Clone, Debug)]
pub(crate) struct Curve {
    pub from: usize,
    pub to: usize,
    pub lines: Vec<CostLine>,
}

/// What a step of a train without forks costs for being before a time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Earliness {
    pub step: usize,
    pub until: i64,
    /// The cost of each unit of time.
    pub slope: f64,
}

/// A whole problem. Steps, edges, trains, claims and resources are named by their indices here.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shop {
    pub steps: Vec<Step>,
    pub edges: Vec<Lag>,
    pub jobs: Vec<Job>,
    pub claims: Vec<Claim>,
    pub resources: Vec<Resource>,
    /// Lags that always hold, between trains without forks.
    pub links: Vec<Lag>,
    /// Every claim repeats after this time.
    pub period: Option<i64>,
    pub fairness: Option<Fairness>,
    /// In ascending order of their trains. Only the MILP sees the curves.
    pub curves: Vec<Curve>,
    /// Only the MILP sees these too.
    pub earliness: Vec<Earliness>,
    pub paces: Vec<PacedLeg>,
    /// Whether the MILP keeps the capacity of a station by a flow, and not by covers.
    pub has_station_flows: bool,
    /// The units of time in a second.
    pub second: f64,
    /// Two costs that are closer than this are the same.
    pub precision: f64,
    /// Whether every cost is a whole number.
    pub is_whole: bool,
}

impl Shop {
    /// Adds a train. Its edges count steps from its first, and none is negative. Every step must lie on a route.
    pub fn add_job(&mut self, steps: Vec<Step>, edges: &[Lag]) -> &Job {
        let train = self.jobs.len();
        let first_step = self.steps.len();
        let first_edge = self.edges.len();
        self.steps.extend(steps.into_iter().map(|step| Step { train, ..step }));
        for edge in edges {
            let from = first_step + edge.from;
            let to = first_step + edge.to;
            self.steps[from].edges_out.push(self.edges.len());
            self.steps[to].edges_in.push(self.edges.len());
            self.edges.push(Lag { from, to, ..*edge });
        }
        let steps = first_step..self.steps.len();
        let mut across = first_edge;
        for step in steps.clone() {
            across += self.edges[across..].iter().take_while(|edge| edge.to <= step).count();
            self.steps[step].first_across = across;
        }
        let has_cost = |&step: &usize| !self.steps[step].costs.is_empty();
        self.jobs.push(Job {
            costly: steps.clone().filter(has_cost).collect(),
            steps,
            edges: first_edge..self.edges.len(),
            claims: Vec::new(),
        });
        &self.jobs[train]
    }

    /// Adds a claim of a train that has been added, and returns its index.
    pub fn add_claim(&mut self, claim: Claim) -> usize {
        let hold_steps = claim.holds.iter().flat_map(|hold| [hold.enter, hold.leave]);
        let slow_steps = claim.slow_lags().flat_map(|lag| [lag.from, lag.to]);
        for step in [claim.enter, claim.leave]
            .into_iter()
            .chain(hold_steps)
            .chain(slow_steps)
        {
            let resources = &mut self.steps[step].resources;
            if !resources.contains(&claim.resource) {
                resources.push(claim.resource);
            }
        }
        let index = self.claims.len();
        self.jobs[self.steps[claim.enter].train].claims.push(index);
        self.claims.push(claim);
        index
    }

    pub fn train_at(&self, step: usize) -> usize {
        self.steps[step].train
    }

    pub fn train_of(&self, claim: usize) -> usize {
        self.train_at(self.claims[claim].enter)
    }

    fn train_on(&self, edge: usize) -> usize {
        self.train_at(self.edges[edge].from)
    }

    fn job_at(&self, step: usize) -> &Job {
        &self.jobs[self.train_at(step)]
    }

    /// Whether a later time never costs less, so that the earliest times are the best.
    pub fn is_regular(&self) -> bool {
        self.fairness.is_none() && self.curves.is_empty() && self.earliness.is_empty() && self.paces.is_empty()
    }

    pub fn has_forks(&self) -> bool {
        self.jobs.iter().any(Job::has_forks)
    }

    /// What the dearest second of delay costs at any one step, as it first sets in.
    fn cost_of_a_second(&self) -> f64 {
        let first_costs = self.steps.iter().filter_map(|step| step.costs.first());
        let slope = first_costs.map(|cost| cost.slope).fold(0.0, f64::max);
        if slope > 0.0 { slope * self.second } else { 1.0 }
    }
}
