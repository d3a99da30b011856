//! The local search of Algorithm 3, with the settings that won in the thesis.

use rayon::prelude::*;

use super::choosing::{Choosing, ForcedOption, Lottery};
use super::option_table::{Costed, OptionTable, ScoredOption};
use crate::search::Proposal;

/// The blocks at which one local search tries every option.
const BLOCKS: usize = 100;

#[derive(Clone, Copy)]
pub(super) struct LocalSearch<'a> {
    pub table: &'a OptionTable<'a>,
    /// The exponent on the score with which what follows a change is drawn.
    pub beta: f64,
    pub stop: &'a (dyn Fn() -> bool + Sync),
}

impl LocalSearch<'_> {
    pub fn lottery(&self, generator: &mut fastrand::Rng) -> Lottery<'static> {
        Lottery {
            seed: generator.u64(..),
            beta: self.beta,
            pheromone: None,
        }
    }

    /// Tries every option of some random blocks in turn, and goes on from the best. The work is the count of tries.
    pub fn improve(&self, mut best: Costed, generator: &mut fastrand::Rng) -> Proposal<Costed> {
        let mut blocks = self.table.blocks.clone();
        generator.shuffle(&mut blocks);
        let mut tries = 0;
        for block in blocks.into_iter().take(BLOCKS).take_while(|_| !(self.stop)()) {
            let Some(taken) = best.trains.option_in(block) else {
                continue;
            };
            let options = self.table.options(block, taken.entry);
            let repair = Choosing::by_lottery(self.table, self.lottery(generator));
            let change = |scored: &ScoredOption| {
                let option = scored.option;
                repair.change(&best, ForcedOption { block, option }).ok()
            };
            let others = options.par_iter().filter(|scored| scored.option != taken.option);
            let cheapest = others.filter_map(change).min_by(|a, b| a.cost.total_cmp(&b.cost));
            tries += options.len() as u64;
            best = cheapest.filter(|changed| changed.cost < best.cost).unwrap_or(best);
        }
        Proposal {
            work: tries.max(1),
            ..Proposal::of([best])
        }
    }
}
