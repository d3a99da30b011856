//! The ways of looking for plans that a search in rounds has at hand.

use super::branching::BranchRule;
use super::improve::{Patch, improve, patched};
use super::rules::by_priority;
use super::search::{BranchAndBound, Descent, TreeOutcome};
use super::{Shop, Solution, Stop};

/// The dead ends in which the branch and bound may search a whole problem.
const SMALL_TREE: usize = 300;

/// Looks for plans of one shop. Each way takes a fixed amount of work, and the same seed gives the same plan.
pub(crate) struct Explorer<'a> {
    /// The shop before any decision, which is dearer to set up than to copy.
    root: BranchAndBound<'a>,
}

impl<'a> Explorer<'a> {
    /// None if the windows and links contradict each other.
    pub fn new(shop: &'a Shop) -> Option<Self> {
        Some(Self {
            root: BranchAndBound::new(shop)?,
        })
    }

    /// Searches a small tree on all trains for the best plan that beats `ceiling` by the precision.
    pub fn search_tree(&mut self, ceiling: f64, stop: Stop<'_>) -> TreeOutcome {
        let shop = self.root.state.shop;
        let descent = Descent::new(BranchRule::CHEAPEST, SMALL_TREE, stop).below(ceiling - shop.precision);
        let trains: Vec<usize> = (0..shop.jobs.len()).collect();
        self.root.best(descent, 0, &trains)
    }

    /// Tries for a first plan where first come first served has found none. A higher seed tries harder.
    pub fn first_plan(&self, seed: u64, stop: Stop<'_>) -> Option<Solution> {
        by_priority(self.root.state.shop, seed, stop)
    }

    /// Works on some trains of a plan for so much `work`, and returns the best decisions that it found for them.
    pub fn improve(&self, known: &Solution, seed: u64, work: u64, stop: Stop<'_>) -> Option<Patch> {
        improve(&self.root, known, seed, work, stop)
    }

    /// The plan with a patch, and with any conflicts resolved that this makes elsewhere, unless it then costs more.
    pub fn patched(&self, known: &Solution, patch: &Patch, stop: Stop<'_>) -> Option<Solution> {
        patched(&self.root, known, patch, stop)
    }
}
