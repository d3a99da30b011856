//! The MAX-MIN ant system of section 5.4, with the settings of Table 5.1 for Gonesse.
//!
//! Pheromone lies on pairs of options that one train takes in successive blocks. It is kept as a share of its upper
//! limit, 1/(ρχZ). The deposit 1/(χZ) is then ρ, and the scale χ drops out.

use std::collections::HashMap;

use rayon::prelude::*;

use super::choosing::{Choosing, Lottery};
use super::local_search::LocalSearch;
use super::option_table::Costed;
use crate::search::{Method, Proposal, SearchState};
use crate::simulation::{BlockId, BlockOption};

const ANTS: usize = 10;
const ALPHA: i32 = 10;
const EVAPORATION: f64 = 0.8;
/// Once in so many rounds the best of the round lays the trail, and not the best so far.
const ROUNDS_PER_FRESH_TRAIL: u64 = 50;
/// The lower limit of equation (5.11), (1 − p)/((n − 1) p), for p = ∛0.05 and n = 25 options in a block.
const LEAST: f64 = 0.071;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Trail {
    block: BlockId,
    previous: Option<BlockOption>,
    option: BlockOption,
}

pub(super) struct Pheromone {
    levels: HashMap<Trail, f64>,
    /// The level on every other trail.
    untrodden: f64,
}

impl Pheromone {
    pub fn weight(&self, block: BlockId, previous: Option<BlockOption>, option: BlockOption) -> f64 {
        let trail = Trail {
            block,
            previous,
            option,
        };
        self.levels.get(&trail).unwrap_or(&self.untrodden).powi(ALPHA)
    }

    fn evaporate(&mut self) {
        for level in self.levels.values_mut().chain([&mut self.untrodden]) {
            *level = (*level * (1.0 - EVAPORATION)).max(LEAST);
        }
        self.levels.retain(|_, level| *level > self.untrodden);
    }

    fn deposit(&mut self, blocks: &[BlockId], run: &Costed) {
        let mut previous = None;
        for &block in blocks {
            let Some(taken) = run.trains.option_in(block) else {
                continue;
            };
            let trail = Trail {
                block,
                previous: previous.filter(|_| block.block > 0),
                option: taken.option,
            };
            let level = self.levels.entry(trail).or_insert(self.untrodden);
            *level = (*level + EVAPORATION).min(1.0);
            previous = Some(taken.option);
        }
    }
}

pub(super) struct Colony<'a> {
    local_search: LocalSearch<'a>,
    generator: fastrand::Rng,
    pheromone: Pheromone,
}

impl<'a> Colony<'a> {
    pub fn new(local_search: LocalSearch<'a>, generator: fastrand::Rng) -> Self {
        let pheromone = Pheromone {
            levels: HashMap::new(),
            untrodden: 1.0,
        };
        Self {
            local_search,
            generator,
            pheromone,
        }
    }
}

impl Method<Costed> for Colony<'_> {
    fn step(&mut self, state: &SearchState<Costed>) -> Proposal<Costed> {
        let table = self.local_search.table;
        let ant = |_| Lottery {
            pheromone: Some(&self.pheromone),
            ..self.local_search.lottery(&mut self.generator)
        };
        let ants: Vec<Lottery<'_>> = (0..ANTS).map(ant).collect();
        let runs = ants
            .par_iter()
            .filter_map(|&ant| Choosing::by_lottery(table, ant).construct().ok());
        let Some(best_ant) = runs.min_by(|a, b| a.cost.total_cmp(&b.cost)) else {
            return Proposal::of([]);
        };
        let proposal = self.local_search.improve(best_ant, &mut self.generator);
        let best_of_round = &proposal.candidates[0];
        let is_fresh_trail_due = (state.round + 1).is_multiple_of(ROUNDS_PER_FRESH_TRAIL);
        let better_before = state
            .best()
            .filter(|best| best.cost < best_of_round.cost && !is_fresh_trail_due);
        self.pheromone.evaporate();
        self.pheromone
            .deposit(&table.blocks, better_before.unwrap_or(best_of_round));
        proposal
    }
}
