//! Picks the option for each block while the trains are driven.

use super::ants::Pheromone;
use super::option_table::{Costed, OptionTable, ScoredOption};
use crate::error::Result;
use crate::simulation::{BlockEntry, BlockId, BlockOption, Chooser, Simulated, Style, generator_for};

/// Draws options at random, each with a weight of σ^β, and of τ^α for an ant (equations 5.7 and 5.8).
#[derive(Clone, Copy)]
pub(super) struct Lottery<'a> {
    pub seed: u64,
    pub beta: f64,
    pub pheromone: Option<&'a Pheromone>,
}

#[derive(Clone, Copy)]
pub(super) struct ForcedOption {
    pub block: BlockId,
    pub option: BlockOption,
}

#[derive(Clone, Copy)]
pub(crate) struct Choosing<'a> {
    table: &'a OptionTable<'a>,
    /// A run whose options are kept in each block that the train enters as it did there.
    kept: Option<&'a Simulated>,
    forced: Option<ForcedOption>,
    /// What picks all other options. Without it, each is the one with the best score.
    lottery: Option<Lottery<'a>>,
}

impl<'a> Choosing<'a> {
    pub fn greedy(table: &'a OptionTable<'a>) -> Self {
        Self {
            table,
            kept: None,
            forced: None,
            lottery: None,
        }
    }

    pub(super) fn by_lottery(table: &'a OptionTable<'a>, lottery: Lottery<'a>) -> Self {
        Self {
            lottery: Some(lottery),
            ..Self::greedy(table)
        }
    }

    /// Drives all trains afresh.
    pub fn construct(&self) -> Result<Costed> {
        Ok(self.table.costed(self.table.simulator.run(Style::Options(self))?))
    }

    /// Changes one option of a run, and repairs what follows from that.
    pub(super) fn change(self, run: &'a Costed, forced: ForcedOption) -> Result<Costed> {
        let choosing = Self {
            forced: Some(forced),
            kept: Some(&run.trains),
            ..self
        };
        let simulator = self.table.simulator;
        let changed = simulator.run_changed(&run.trains, Style::Options(&choosing), forced.block)?;
        Ok(self.table.costed(changed))
    }
}

impl Chooser for Choosing<'_> {
    fn choose(&self, block: BlockId, entry: BlockEntry, previous: Option<BlockOption>) -> BlockOption {
        if let Some(forced) = self.forced.filter(|forced| forced.block == block) {
            return forced.option;
        }
        let taken = self.kept.and_then(|kept| kept.option_in(block));
        if let Some(taken) = taken.filter(|taken| taken.entry == entry) {
            return taken.option;
        }
        let options = self.table.options(block, entry);
        let chosen = match self.lottery {
            Some(lottery) => lottery.draw(&options, block, previous),
            // Among equals the first is taken, which is the quicker.
            None => options.iter().rev().max_by(|a, b| a.score.total_cmp(&b.score)),
        };
        chosen.map_or(BlockOption::FLAT_OUT, |scored| scored.option)
    }
}

impl Lottery<'_> {
    /// The luck of a block depends on the seed alone, since a leg may be driven several times over.
    fn draw<'o>(
        &self,
        options: &'o [ScoredOption],
        block: BlockId,
        previous: Option<BlockOption>,
    ) -> Option<&'o ScoredOption> {
        let weight = |scored: &ScoredOption| {
            let trail = self
                .pheromone
                .map(|pheromone| pheromone.weight(block, previous, scored.option));
            scored.score.powf(self.beta) * trail.unwrap_or(1.0)
        };
        let weights: Vec<f64> = options.iter().map(weight).collect();
        let numbers = [self.seed, block.leg as u64, block.block as u64].map(u64::to_le_bytes);
        let mut left = generator_for(&[numbers.as_flattened()]).f64() * weights.iter().sum::<f64>();
        let drawn = weights.iter().position(|weight| {
            left -= weight;
            left < 0.0
        });
        options.get(drawn.unwrap_or(0))
    }
}
