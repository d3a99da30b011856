//! The whole search: a plan at once, then better plans and a higher bound in rounds, until they meet or time is up.
//!
//! Each round does a fixed amount of work, so the result does not depend on the machine or the number of threads.

use rayon::prelude::*;

use super::branching::Rule;
use super::improve::{Patch, improve, patched};
use super::proof::Prover;
use super::rules::{MANY_TRAINS, by_priority, in_order};
use super::search::{Descent, Ending, Search, Solution};
use super::{Shop, Stop};

/// The slices of one round.
const SLICES: u64 = 6;
/// The work for one slice, in steps visited: in the first round, and at most.
const FIRST_WORK: u64 = 20_000;
const MOST_WORK: u64 = 5_000_000;
/// The patience of a search that has no time limit.
pub(crate) const PATIENCE: u64 = 600_000_000;
/// The dead ends in which the branch and bound may search a whole problem.
const SMALL_TREE: usize = 300;

#[derive(Clone, Copy)]
pub(crate) struct Limits<'a> {
    /// The work without a better plan after which to give up.
    pub patience: Option<u64>,
    pub stop: Stop<'a>,
    /// When that will be at the latest. Some parts of HiGHS heed nothing else.
    pub deadline: Option<std::time::Instant>,
    /// Is told the cost of the best plan, if there is one, and the bound.
    pub report: &'a (dyn Fn(Option<f64>, f64) + Sync),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Outcome {
    pub best: Option<Solution>,
    /// What no plan gets below. Infinite if there is shown to be none.
    pub bound: f64,
}

impl Outcome {
    fn ceiling(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.cost)
    }

    fn offer(&mut self, found: Option<Solution>) {
        if found.as_ref().is_some_and(|own| own.cost <= self.ceiling()) {
            self.best = found;
        }
    }
}

/// Starts from any `known` plans. With fairness the costs are estimates, and the bound is that of the trains alone.
pub(crate) fn solve(shop: &Shop, known: Vec<Solution>, limits: &Limits<'_>) -> Outcome {
    let (Some(mut root), Some(mut prover)) = (Search::new(shop), Prover::new(shop, limits.deadline)) else {
        return Outcome {
            best: None,
            bound: f64::INFINITY,
        };
    };
    let (stop, mut outcome) = (
        limits.stop,
        Outcome {
            best: None,
            bound: prover.bound(),
        },
    );
    known.into_iter().for_each(|own| outcome.offer(Some(own)));
    if outcome.best.is_none() {
        outcome.offer(in_order(shop, &[], stop));
        (limits.report)(outcome.best.as_ref().map(|best| best.cost), outcome.bound);
    }
    prover.is_finished = !shop.is_regular();
    let trains: Vec<usize> = (0..shop.jobs.len()).collect();
    // Setting a slice up takes about ten visits to each step.
    let least = 10 * shop.steps.len() as u64;
    let (mut work, mut idle, mut credit) = (FIRST_WORK.max(least), 0, 0);
    for round in 0.. {
        if round % 8 == 2 && trains.len() <= MANY_TRAINS || outcome.best.is_none() {
            let cutoff = outcome.ceiling() - shop.precision;
            let descent = Descent {
                cutoff,
                ..Descent::new(Rule::Cheapest(0.0), SMALL_TREE, stop)
            };
            let (found, ending) = root.best(descent, 0, &trains);
            outcome.offer(found);
            if ending == Ending::Exhausted {
                let bound = outcome.ceiling() - if shop.is_whole { 0.0 } else { shop.precision };
                let holds = shop.is_regular() || outcome.best.is_none();
                return Outcome {
                    bound: if holds { bound.max(outcome.bound) } else { outcome.bound },
                    ..outcome
                };
            }
        }
        (limits.report)(outcome.best.as_ref().map(|best| best.cost), outcome.bound);
        if outcome.bound >= outcome.ceiling() - shop.precision
            || stop()
            || limits.patience.is_some_and(|most| idle > most)
        {
            break;
        }
        credit += work * SLICES / 2;
        let before = outcome.ceiling();
        let prove = || {
            let mut own = outcome.clone();
            while prover.work < credit && !prover.is_finished && !stop() {
                let found = prover.advance(own.best.as_ref(), own.ceiling(), stop);
                own.offer(found);
            }
            own.best
        };
        let (proposed, (started, patches)) = rayon::join(prove, || explore(&root, &outcome, (round, work), stop));
        outcome.offer(started);
        outcome.offer(proposed.filter(|own| own.cost < before));
        for patch in &patches {
            outcome.offer(outcome.best.as_ref().and_then(|best| patched(&root, best, patch, stop)));
        }
        outcome.bound = outcome.bound.max(prover.bound());
        idle = if outcome.ceiling() < before - shop.precision {
            0
        } else {
            idle + work * SLICES
        };
        work = (work + work / 2).min(MOST_WORK.max(least));
    }
    Outcome {
        bound: outcome.bound.min(outcome.ceiling()),
        ..outcome
    }
}

/// One round's patches, the best first; or, while there is no plan, another try at a first one.
fn explore(
    root: &Search<'_>,
    outcome: &Outcome,
    (round, work): (u64, u64),
    stop: Stop<'_>,
) -> (Option<Solution>, Vec<Patch>) {
    let seeds = (round * SLICES + 1..=(round + 1) * SLICES)
        .collect::<Vec<u64>>()
        .into_par_iter()
        .with_max_len(1);
    let Some(best) = &outcome.best else {
        return (
            seeds.find_map_first(|seed| by_priority(root.state.shop, seed, stop)),
            Vec::new(),
        );
    };
    let mut patches: Vec<Patch> = seeds
        .filter_map(|seed| improve(root, best, (seed, work), stop))
        .collect();
    patches.sort_by(|a, b| b.gain.total_cmp(&a.gain));
    (None, patches)
}
