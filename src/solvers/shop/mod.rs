//! Trains as a job shop with blocking: each runs through steps, by one of several routes, and claims resources on the
//! way. A train may wait before any step, and holds its claims meanwhile.
//!
//! A plan is a list of [`Decision`]s, and its times are the earliest that they leave. Conflicts are decided only once
//! they show: by a rule, by a branch and bound on a few trains with the rest kept, and by a MILP that gives the bound.

mod branching;
mod fairness;
mod formulation;
mod improve;
mod order;
mod proof;
mod rules;
mod scanner;
mod search;
mod solve;
mod state;

use std::ops::Range;

pub(crate) use fairness::{Fairness, Member};
pub(crate) use improve::neighbours;
pub(crate) use order::Schedule;
pub(crate) use proof::Prover;
pub(crate) use rules::{culprits, in_order};
pub(crate) use search::Solution;
pub(crate) use solve::{Limits, PATIENCE, solve};
pub(crate) use state::{Before, Decision};

/// No time is later than this, in the shop's units.
pub(crate) const NEVER: i64 = 1 << 38;

/// Says when to stop searching.
pub(crate) type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// A set of a resource's tracks, one bit for each.
pub(crate) type Tracks = u128;

/// What a step costs if it is at `from` or later.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    pub from: i64,
    /// For each unit of time.
    pub slope: f64,
    /// Once.
    pub jump: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Step {
    pub earliest: i64,
    pub latest: i64,
    pub costs: Vec<Cost>,
    train: usize,
    edges_in: Vec<usize>,
    edges_out: Vec<usize>,
    /// The first edge of its train that leads beyond it.
    first_across: usize,
    /// Those that it enters or leaves.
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
        let due = self.costs.iter().filter(|own| time >= own.from);
        due.map(|own| own.slope * (time - own.from) as f64 + own.jump).sum()
    }
}

/// The step `to` is at least `least` after the step `from`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lag {
    pub from: usize,
    pub to: usize,
    pub least: i64,
}

#[derive(Clone, Debug)]
pub(crate) struct Job {
    /// In topological order, from its one entry to its one exit.
    pub steps: Range<usize>,
    /// In ascending order of their `from`.
    pub edges: Range<usize>,
    claims: Vec<usize>,
    costly: Vec<usize>,
}

impl Job {
    fn has_forks(&self) -> bool {
        self.edges.len() >= self.steps.len()
    }
}

/// A place in a queue, with the steps at which a train reaches and leaves it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Post {
    pub number: usize,
    pub reach: usize,
    pub leave: usize,
}

/// A train holds one track of a resource from `lead` before one step until `release` after another.
#[derive(Clone, Debug, Default)]
pub(crate) struct Claim {
    pub resource: usize,
    /// It is made only if the train's route has this edge.
    pub edge: usize,
    pub enter: usize,
    pub leave: usize,
    pub lead: i64,
    pub release: i64,
    pub tracks: Tracks,
    pub preferred: Tracks,
    /// Tracks that slow the train, each set with the lags that it adds.
    pub slow: Vec<(Tracks, Vec<Lag>)>,
    /// Sides 0 and 1 oppose each other.
    pub side: u8,
    /// Whether it may overlap others of its side that say the same.
    pub shares: bool,
    /// The trains whose claims it may overlap in any case.
    pub exempt: Vec<usize>,
    /// In a queue, consecutive places.
    pub posts: Vec<Post>,
    /// In a queue, how far along it begins.
    pub start: f64,
    /// Whether the train is in the queue from the outset, so that none from behind can come before it.
    pub is_inside: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Resource {
    /// The time between two claims from opposing sides.
    pub opposing: i64,
    /// Makes it a queue: trains share it, but keep their order and this headway at each of their posts.
    pub headway: Option<i64>,
}

/// A convex cost on the time from one step to a later one of a train without forks: the greatest of some lines.
#[derive(Clone, Debug)]
pub(crate) struct Curve {
    pub from: usize,
    pub to: usize,
    /// Each with its value at zero and its slope.
    pub lines: Vec<(f64, f64)>,
}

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
    /// By train. Only the MILP sees these.
    pub curves: Vec<Curve>,
    /// The units of time in a second.
    pub second: f64,
    /// Two costs that are closer than this are the same.
    pub precision: f64,
    /// Whether every cost is a whole number.
    pub is_whole: bool,
}

impl Shop {
    /// Adds a train. Its edges count steps from its own first, and every step lies on a route.
    pub fn add_job(&mut self, steps: Vec<Step>, edges: &[Lag]) -> &Job {
        let (first, first_edge, train) = (self.steps.len(), self.edges.len(), self.jobs.len());
        self.steps.extend(steps.into_iter().map(|step| Step { train, ..step }));
        for edge in edges {
            self.steps[first + edge.from].edges_out.push(self.edges.len());
            self.steps[first + edge.to].edges_in.push(self.edges.len());
            self.edges.push(Lag {
                from: first + edge.from,
                to: first + edge.to,
                ..*edge
            });
        }
        let (steps, mut across) = (first..self.steps.len(), first_edge);
        for step in steps.clone() {
            across += self.edges[across..].iter().take_while(|edge| edge.to <= step).count();
            self.steps[step].first_across = across;
        }
        let costly = steps
            .clone()
            .filter(|&step| !self.steps[step].costs.is_empty())
            .collect();
        self.jobs.push(Job {
            steps,
            edges: first_edge..self.edges.len(),
            claims: Vec::new(),
            costly,
        });
        &self.jobs[train]
    }

    pub fn add_claim(&mut self, claim: Claim) -> usize {
        let posts = claim.posts.iter().flat_map(|post| [post.reach, post.leave]);
        let lags = claim
            .slow
            .iter()
            .flat_map(|own| &own.1)
            .flat_map(|lag| [lag.from, lag.to]);
        for step in [claim.enter, claim.leave].into_iter().chain(posts).chain(lags) {
            if !self.steps[step].resources.contains(&claim.resource) {
                self.steps[step].resources.push(claim.resource);
            }
        }
        self.jobs[self.steps[claim.enter].train].claims.push(self.claims.len());
        self.claims.push(claim);
        self.claims.len() - 1
    }

    pub fn train_at(&self, step: usize) -> usize {
        self.steps[step].train
    }

    pub fn train_of(&self, claim: usize) -> usize {
        self.train_at(self.claims[claim].enter)
    }

    /// Whether a later time never costs less, so that the earliest times are the best.
    pub fn is_regular(&self) -> bool {
        self.fairness.is_none() && self.curves.is_empty()
    }

    /// Whether two claims on one track must be kept apart.
    fn exclude(&self, pair: Before) -> bool {
        let (a, b) = (&self.claims[pair.first], &self.claims[pair.second]);
        let is_one_train = pair.laps == 0 && self.train_of(pair.first) == self.train_of(pair.second);
        let is_exempt = a.exempt.contains(&self.train_of(pair.second)) || b.exempt.contains(&self.train_of(pair.first));
        !(is_one_train || is_exempt || a.shares && b.shares && a.side == b.side)
    }

    /// Calls `each` with every lag that an order asks for, while it returns true. Says whether it always did.
    pub fn lags(&self, order: Before, mut each: impl FnMut(Lag) -> bool) -> bool {
        let (first, second) = (&self.claims[order.first], &self.claims[order.second]);
        let (resource, shift) = (self.resources[first.resource], order.laps * self.period.unwrap_or(0));
        let mut lag = |from: usize, to: usize, least: i64| {
            each(Lag {
                from,
                to,
                least: least - shift,
            })
        };
        let Some(headway) = resource.headway else {
            let opposing = if first.side + second.side == 1 {
                resource.opposing
            } else {
                0
            };
            return lag(first.leave, second.enter, first.release + second.lead + opposing);
        };
        if second.is_inside && first.start < second.start {
            return lag(first.enter, second.enter, 1);
        }
        let skip = |own: &Claim, other: &Claim| other.posts[0].number.saturating_sub(own.posts[0].number);
        let mut pairs = first
            .posts
            .iter()
            .skip(skip(first, second))
            .zip(second.posts.iter().skip(skip(second, first)));
        pairs.all(
            |(ahead, behind)| match ahead.reach != ahead.leave && behind.reach != behind.leave {
                true => {
                    lag(ahead.reach, behind.reach, headway)
                        && lag(ahead.leave, behind.leave, headway)
                        && lag(ahead.leave, behind.reach, 0)
                }
                false => lag(ahead.leave, behind.reach, headway),
            },
        )
    }
}
