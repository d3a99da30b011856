//! The ways to drive one block, among which the searches choose (Naldini 2022, section 5.3).

use super::Simulator;
use super::motion::{BrakingCurve, Driven, Motion, drive_under, halt_before};
use crate::model::Span;
use crate::physics::{Piece, Regime, State, kinetic, speed};
use crate::trajectory::Leg;

const REGIMES: [Regime; 4] = [Regime::Power, Regime::Hold, Regime::Coast, Regime::Brake];
/// An option lasts at most this many seconds, or this many times as long as the quickest one of a long block.
const LONGEST: f64 = 600.0;
const LONGEST_OVER_QUICKEST: f64 = 1.5;
/// Two options that differ by less than this in seconds, and in J/kg, are the same.
const ALIKE: f64 = 1e-3;

/// One block of one train.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BlockId {
    /// The leg, counted over all trains.
    pub leg: usize,
    pub block: usize,
}

/// How a train enters a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BlockEntry {
    /// To the nearest m/s.
    pub speed: u32,
    /// Whether the aspect is yellow.
    pub must_stop: bool,
}

/// A regime for each third of a block. Speed limits and signals overrule it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BlockOption(pub [Regime; 3]);

/// What an option takes, from a whole speed of entry.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OptionRun {
    pub option: BlockOption,
    pub time: f64,
    /// In J/kg.
    pub traction: f64,
    exit_energy: f64,
}

/// The option by which a block was driven.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TakenOption {
    pub entry: BlockEntry,
    pub option: BlockOption,
    /// What the train really used in the block, in J/kg.
    pub traction: f64,
}

/// Picks the option for a block. It must give the same answer whenever it is asked the same.
pub(crate) trait Chooser: Sync {
    /// `previous` is the option of the block before, unless the train has just left a stop.
    fn choose(&self, block: BlockId, entry: BlockEntry, previous: Option<BlockOption>) -> BlockOption;
}

fn ends_of_thirds(block: Span) -> [f64; 3] {
    let third = block.length() / 3.0;
    [block.low + third, block.high - third, block.high]
}

impl BlockOption {
    pub const FLAT_OUT: Self = Self([Regime::Power; 3]);

    /// Drives what is left of a block.
    pub(super) fn drive(self, motion: &mut Motion, block: Span) -> Driven<()> {
        for (regime, end) in self.0.into_iter().zip(ends_of_thirds(block)) {
            if motion.end().distance < end {
                motion.drive_on(regime, end)?;
            }
        }
        Ok(())
    }
}

/// An option whose first thirds have been driven.
struct Begun {
    option: BlockOption,
    pieces: Vec<Piece>,
}

impl Begun {
    fn run(&self) -> OptionRun {
        let work = Piece::total_work(&self.pieces);
        OptionRun {
            option: self.option,
            time: work.time,
            traction: work.traction,
            exit_energy: self.pieces.last().map_or(0.0, Piece::end_energy),
        }
    }
}

/// Keeps the first of those that drive alike.
fn distinct(options: impl Iterator<Item = Begun>) -> Vec<Begun> {
    let mut runs: Vec<OptionRun> = Vec::new();
    let is_new = |begun: &Begun| {
        let run = begun.run();
        let differs = |other: &OptionRun| {
            let time = (run.time - other.time).abs();
            let traction = (run.traction - other.traction).abs();
            time.max(traction).max((run.exit_energy - other.exit_energy).abs()) > ALIKE
        };
        let is_new = runs.iter().all(differs);
        runs.push(run);
        is_new
    };
    options.filter(is_new).collect()
}

/// The highest kinetic energy with which a train can come to a distance.
fn top_energy_at(leg: &Leg, distance: f64) -> f64 {
    leg.envelope.fastest.at(&leg.course, distance).energy
}

impl Simulator<'_> {
    /// Every block of every train.
    pub fn blocks(&self) -> Vec<BlockId> {
        let legs = self.interlocking.legs.iter().enumerate();
        legs.flat_map(|(leg, rules)| (0..rules.blocks.len()).map(move |block| BlockId { leg, block }))
            .collect()
    }

    /// The first block that is driven just as this one is, so that the two can share their options.
    pub fn first_alike(&self, id: BlockId) -> BlockId {
        BlockId {
            leg: self.interlocking.legs[id.leg].first_alike,
            ..id
        }
    }

    /// The options of a block that differ from each other and do not last too long. The first is flat out.
    pub fn options(&self, id: BlockId, entry: BlockEntry) -> Vec<OptionRun> {
        let leg = &self.drives[id.leg].fastest.leg;
        let block = self.interlocking.legs[id.leg].blocks[id.block].span;
        let start = State {
            distance: block.low,
            energy: kinetic(entry.speed.into()).min(top_energy_at(leg, block.low)),
        };
        let mut options = vec![Begun {
            option: BlockOption::FLAT_OUT,
            pieces: Vec::new(),
        }];
        for (third, end) in ends_of_thirds(block).into_iter().enumerate() {
            let driven_on = |begun: &Begun, regime: Regime| {
                let state = begun.pieces.last().map_or(start, Piece::end_state);
                let mut option = begun.option;
                option.0[third] = regime;
                let pieces = [begun.pieces.clone(), drive_under(leg, regime, state, end).ok()?].concat();
                Some(Begun { option, pieces })
            };
            let longer = options
                .iter()
                .flat_map(|begun| REGIMES.map(|regime| driven_on(begun, regime)));
            options = distinct(longer.flatten());
        }
        if entry.must_stop {
            let curve = BrakingCurve::new(leg, halt_before(block.high));
            for begun in &mut options {
                if let Ok(Some(distance)) = curve.braking_point(&begun.pieces) {
                    Piece::cut_at(&leg.course, &mut begun.pieces, distance);
                    begun.pieces.extend(curve.from(distance));
                }
            }
            options = distinct(options.into_iter());
        }
        let mut runs: Vec<OptionRun> = options.iter().map(Begun::run).collect();
        let quickest = runs.first().map_or(0.0, |flat_out| flat_out.time);
        runs.retain(|run| run.time <= LONGEST.max(LONGEST_OVER_QUICKEST * quickest));
        runs
    }

    /// The most traction work, in J/kg, that running flat out takes in a block from any whole speed of entry.
    pub fn greatest_traction(&self, id: BlockId) -> f64 {
        let leg = &self.drives[id.leg].fastest.leg;
        let block = self.interlocking.legs[id.leg].blocks[id.block].span;
        let traction_from = |entry_speed: u32| {
            let start = State {
                distance: block.low,
                energy: kinetic(entry_speed.into()),
            };
            let pieces = drive_under(leg, Regime::Power, start, block.high);
            pieces.map_or(0.0, |pieces| Piece::total_work(&pieces).traction)
        };
        let top_speed = speed(top_energy_at(leg, block.low)) as u32;
        (0..=top_speed).map(traction_from).fold(0.0, f64::max)
    }
}
