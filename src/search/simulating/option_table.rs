//! Scores the options of each block, and works out what a whole run costs.

use std::sync::Arc;

use rayon::prelude::*;

use crate::search::Candidate;
use crate::simulation::{BlockEntry, BlockId, BlockOption, OptionRun, Simulated, Simulator};
use crate::trajectory::Memo;

/// The seconds of delay for each train that weigh as much as the most energy. The thesis gives no value.
const NOMINAL_DELAY: f64 = 900.0;

/// An option with its score σ of equation (5.6), from 0 for the worst to 1 for the best.
#[derive(Clone, Copy, Debug)]
pub(super) struct ScoredOption {
    pub option: BlockOption,
    pub score: f64,
}

/// All trains as they are driven by one option in each block.
#[derive(Clone)]
pub(crate) struct Costed {
    pub trains: Simulated,
    pub cost: f64,
}

impl Candidate for Costed {
    fn cost(&self) -> f64 {
        self.cost
    }
}

pub(crate) struct OptionTable<'a> {
    pub(super) simulator: &'a Simulator<'a>,
    /// The weight on energy. The rest is on time.
    energy_share: f64,
    pub(super) blocks: Vec<BlockId>,
    /// By block, in J/kg.
    greatest_traction: Vec<f64>,
    options: Memo<(BlockId, BlockEntry), Arc<[ScoredOption]>>,
}

impl<'a> OptionTable<'a> {
    pub fn new(simulator: &'a Simulator<'a>, energy_share: f64) -> Self {
        let blocks = simulator.blocks();
        let known = Memo::default();
        let greatest =
            |&block: &BlockId| known.get(simulator.first_alike(block), || simulator.greatest_traction(block));
        Self {
            simulator,
            energy_share,
            greatest_traction: blocks.par_iter().map(greatest).collect(),
            blocks,
            options: Memo::default(),
        }
    }

    /// The first is the quickest. There are none where the train would stall.
    pub(super) fn options(&self, block: BlockId, entry: BlockEntry) -> Arc<[ScoredOption]> {
        let key = (self.simulator.first_alike(block), entry);
        self.options.get(key, || {
            let runs = self.simulator.options(block, entry);
            let frugality = merit(&runs, |run| run.traction);
            let quickness = merit(&runs, |run| run.time);
            let scored = |run: &OptionRun| ScoredOption {
                option: run.option,
                score: self.energy_share * frugality(run) + (1.0 - self.energy_share) * quickness(run),
            };
            runs.iter().map(scored).collect()
        })
    }

    /// The cost of equations (5.3) to (5.5): the mean share of its greatest energy that a block takes, and the delay at
    /// all stops for each train, in units of the nominal delay. It is infinite if a train ignores a restriction.
    pub fn costed(&self, trains: Simulated) -> Costed {
        let share_used = |(&block, &greatest): (&BlockId, &f64)| match trains.option_in(block) {
            Some(taken) if greatest > 0.0 => taken.traction / greatest,
            _ => 0.0,
        };
        let shares = self.blocks.iter().zip(&self.greatest_traction).map(share_used);
        let energy = shares.sum::<f64>() / self.blocks.len() as f64;
        let count = self.simulator.problem.trains.len() as f64;
        let delay = self.simulator.delay_at_stops(&trains) / (count * NOMINAL_DELAY);
        let is_valid = self.simulator.unheeded_restrictions(&trains).next().is_none();
        let cost = self.energy_share * energy + (1.0 - self.energy_share) * delay;
        Costed {
            trains,
            cost: if is_valid { cost } else { f64::INFINITY },
        }
    }
}

/// Scales a figure of an option from 1, for the least among some options, to 0 for the most.
fn merit(runs: &[OptionRun], figure: fn(&OptionRun) -> f64) -> impl Fn(&OptionRun) -> f64 {
    let least = runs.iter().map(figure).fold(f64::INFINITY, f64::min);
    let most = runs.iter().map(figure).fold(f64::NEG_INFINITY, f64::max);
    move |run| {
        if most > least {
            (most - figure(run)) / (most - least)
        } else {
            1.0
        }
    }
}
