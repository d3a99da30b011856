//! The job shop as a method: a plan at once, and then better plans and a higher bound in rounds.
//!
//! In a round, the MILP works on the bound while several slices of the best plan are improved beside it. Now and then
//! a small branch and bound on all trains tries to settle the problem. Work is counted in steps visited, so the result
//! does not depend on the machine or the number of threads.

#[cfg(test)]
mod tests;

use std::time::Instant;

use rayon::prelude::*;

use super::{Candidate, Limits, Method, Proposal, SearchState};
use crate::solvers::shop::{self, Explorer, MANY_TRAINS, Patch, Prover, Shop, Solution, Stop};

/// The patience of a search that has no time limit.
pub(crate) const PATIENCE: u64 = 600_000_000;
/// The slices of one round.
const SLICES: u64 = 6;
/// The work for one slice in the first round. It grows by half in each round.
const FIRST_WORK: u64 = 20_000;
/// The most work for one slice.
const MOST_WORK: u64 = 5_000_000;
/// Setting a slice up takes about this many visits to each step, so a slice gets at least as much work.
const SETUP_VISITS: u64 = 10;
/// The branch and bound on all trains first runs in this round, and then at this interval.
const FIRST_TREE_ROUND: u64 = 2;
const TREE_INTERVAL: u64 = 8;

impl Candidate for Solution {
    fn cost(&self) -> f64 {
        self.cost
    }
}

/// Searches a shop, starting from any `known` plans. The precision is the shop's, and not that of the `limits`.
///
/// The bound is infinite if there is shown to be no plan. With fairness the costs are estimates, and the bound is that
/// of the trains alone. `deadline` is when the `limits` stop at the latest, since some parts of HiGHS heed nothing
/// else.
pub(crate) fn solve_shop(
    shop: &Shop,
    known: Vec<Solution>,
    limits: &Limits<'_>,
    deadline: Option<Instant>,
) -> SearchState<Solution> {
    let mut state = SearchState::default();
    let Some(mut method) = JobShopMethod::new(shop, limits.stop, deadline) else {
        state.bound = f64::INFINITY;
        return state;
    };
    for plan in known {
        state.offer(plan);
    }
    let limits = Limits {
        precision: shop.precision,
        ..*limits
    };
    state.run(&mut method, &limits);
    state
}

/// The plans that lead in turn during one round, so that each part of the round builds on the parts before it.
struct Leaders<'a> {
    before: Option<&'a Solution>,
    /// Each costs no more than the one before it.
    found: Vec<Solution>,
}

impl<'a> Leaders<'a> {
    fn after(before: Option<&'a Solution>) -> Self {
        Self {
            before,
            found: Vec::new(),
        }
    }

    fn best(&self) -> Option<&Solution> {
        self.found.last().or(self.before)
    }

    fn ceiling(&self) -> f64 {
        self.best().map_or(f64::INFINITY, |best| best.cost)
    }

    fn offer(&mut self, plan: Option<Solution>) {
        if let Some(plan) = plan
            && plan.cost <= self.ceiling()
            && self.best() != Some(&plan)
        {
            self.found.push(plan);
        }
    }
}

/// What the slices of one round have found.
#[derive(Default)]
struct Explored {
    /// A first plan, if there was none.
    first_plan: Option<Solution>,
    /// The patches for the best plan, the best first.
    patches: Vec<Patch>,
}

struct JobShopMethod<'a> {
    shop: &'a Shop,
    explorer: Explorer<'a>,
    prover: Prover<'a>,
    stop: Stop<'a>,
    /// The work for each slice of the next round.
    slice_work: u64,
    most_slice_work: u64,
    /// The work that the prover may have done in all. It gets half as much as the slices.
    proof_credit: u64,
}

impl<'a> JobShopMethod<'a> {
    /// None if the windows and links contradict each other.
    fn new(shop: &'a Shop, stop: Stop<'a>, deadline: Option<Instant>) -> Option<Self> {
        let explorer = Explorer::new(shop)?;
        let mut prover = Prover::new(shop, deadline)?;
        // The MILP's bound cannot be compared with costs that are estimates.
        prover.is_finished = !shop.is_regular();
        let setup_work = SETUP_VISITS * shop.steps.len() as u64;
        Some(Self {
            shop,
            explorer,
            prover,
            stop,
            slice_work: FIRST_WORK.max(setup_work),
            most_slice_work: MOST_WORK.max(setup_work),
            proof_credit: 0,
        })
    }

    /// Runs the prover beside the slices, and returns the work of the slices. The `round` counts from 1.
    fn prove_and_improve(&mut self, round: u64, leaders: &mut Leaders<'_>) -> u64 {
        let stop = self.stop;
        let work = self.slice_work * SLICES;
        self.proof_credit += work / 2;
        let ceiling_before = leaders.ceiling();
        let best = leaders.best();
        let (proposed, explored) = rayon::join(
            || prove(&mut self.prover, self.proof_credit, best, stop),
            || explore(&self.explorer, best, round, self.slice_work, stop),
        );
        leaders.offer(explored.first_plan);
        leaders.offer(proposed.filter(|plan| plan.cost < ceiling_before));
        for patch in &explored.patches {
            leaders.offer(leaders.best().and_then(|best| self.explorer.patched(best, patch, stop)));
        }
        self.slice_work = (self.slice_work + self.slice_work / 2).min(self.most_slice_work);
        work
    }
}

impl Method<Solution> for JobShopMethod<'_> {
    fn step(&mut self, state: &SearchState<Solution>) -> Proposal<Solution> {
        let mut leaders = Leaders::after(state.best());
        let mut work = 0;
        if state.round > 0 {
            work = self.prove_and_improve(state.round, &mut leaders);
        } else if leaders.best().is_none() {
            leaders.offer(shop::in_order(self.shop, &[], self.stop));
        }

        let mut bound = self.prover.bound();
        let mut is_finished = false;
        let is_tree_due = state.round % TREE_INTERVAL == FIRST_TREE_ROUND && self.shop.jobs.len() <= MANY_TRAINS;
        if is_tree_due || leaders.best().is_none() {
            let tree = self.explorer.search_tree(leaders.ceiling(), self.stop);
            leaders.offer(tree.best);
            is_finished = tree.is_exhausted;
            // Where costs are estimates, the tree can show only that there is no plan.
            if tree.is_exhausted && (self.shop.is_regular() || leaders.best().is_none()) {
                bound = bound.max(leaders.ceiling() - self.shop.precision);
            }
        }
        Proposal {
            candidates: leaders.found,
            bound,
            work,
            is_finished,
        }
    }
}

/// Lets the prover work until it has used its credit, and returns the best new plan that it came across.
fn prove(prover: &mut Prover<'_>, credit: u64, best: Option<&Solution>, stop: Stop<'_>) -> Option<Solution> {
    let mut leaders = Leaders::after(best);
    while prover.work < credit && !prover.is_finished && !stop() {
        leaders.offer(prover.advance(leaders.best(), leaders.ceiling(), stop));
    }
    leaders.found.pop()
}

/// Improves the slices of one round or, while there is no plan, tries again for a first one.
fn explore(explorer: &Explorer<'_>, best: Option<&Solution>, round: u64, work: u64, stop: Stop<'_>) -> Explored {
    let seeds: Vec<u64> = ((round - 1) * SLICES + 1..=round * SLICES).collect();
    let seeds = seeds.into_par_iter().with_max_len(1);
    let mut explored = Explored::default();
    match best {
        Some(best) => {
            explored.patches = seeds
                .filter_map(|seed| explorer.improve(best, seed, work, stop))
                .collect();
            explored.patches.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        }
        None => explored.first_plan = seeds.find_map_first(|seed| explorer.first_plan(seed, stop)),
    }
    explored
}
