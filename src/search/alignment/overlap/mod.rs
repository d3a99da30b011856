//! The other second stage: the most seconds in which paired trains accelerate and brake together (Das Gupta 2016,
//! chapter 4).
//!
//! Let g be the gap from the one train's departure to the other's arrival, and α and β how long they accelerate and
//! brake. The overlap is the least of α, β, g and α + β − g, or else none.

mod milp;

use std::collections::HashMap;
use std::sync::Arc;

use super::{LegPair, PeakAlignment, SharedTimetable};
use crate::criteria::power_balance::DrivenTimetable;
use crate::error::{Error, Result};
use crate::physics::{Piece, Regime};
use crate::search::{Method, Proposal, SearchState};
use crate::solvers::Effort;
use crate::trajectory::Drive;

/// The most pairs that the MILP takes.
const MOST_PAIRS: usize = 1_500;
/// Without a time limit, the MILP's nodes times its pairs are at most this.
const WORK: usize = 400_000;
/// Overlaps are whole seconds, so a gap of less than one proves the optimum.
const CLOSED_GAP: f64 = 0.9;

/// Proposes the timetable with the most overlap that the MILP finds.
pub(crate) struct MostOverlap<'a> {
    /// The stage whose departures the MILP starts from.
    peaks: PeakAlignment<'a>,
    effort: Effort<'a>,
    /// After the step, the seconds that no overlap is above. This is no bound on the energy, which the search ranks by.
    pub bound: Option<i64>,
}

impl<'a> MostOverlap<'a> {
    /// With a time limit, only `stop` ends the MILP. Fails if there are too many pairs.
    pub fn new(peaks: PeakAlignment<'a>, has_time_limit: bool, stop: &'a dyn Fn() -> bool) -> Result<Self> {
        let pairs = peaks.pairs.len();
        if pairs > MOST_PAIRS {
            return Err(Error::Input(format!(
                "there are {pairs} pairs of trains, and the limit of the overlap MILP is {MOST_PAIRS}. Give it a \
                 shorter timetable, or use the method `peaks`"
            )));
        }
        let effort = Effort {
            gap: CLOSED_GAP,
            nodes: if has_time_limit {
                usize::MAX
            } else {
                WORK / pairs.max(1)
            },
            stop,
        };
        Ok(Self {
            peaks,
            effort,
            bound: None,
        })
    }
}

impl Method<SharedTimetable> for MostOverlap<'_> {
    fn step(&mut self, _: &SearchState<SharedTimetable>) -> Proposal<SharedTimetable> {
        let frozen = self.peaks.frozen;
        let overlaps = PairOverlap::of_all(&frozen.start.timetable, self.peaks.pairs);
        let found = milp::maximise(&frozen.tension, &self.peaks.departures(), &overlaps, self.effort);
        self.bound = Some(found.bound);
        Proposal::of([frozen.shifted(&found.departures)]).last()
    }
}

/// The seconds in which the paired trains of a timetable accelerate and brake together.
pub(crate) fn overlap_seconds(timetable: &DrivenTimetable, pairs: &[LegPair]) -> i64 {
    total_overlap(&PairOverlap::of_all(timetable, pairs), &timetable.whole_departures())
}

fn total_overlap(overlaps: &[PairOverlap], departures: &[i64]) -> i64 {
    overlaps.iter().map(|overlap| overlap.seconds(departures)).sum()
}

/// The overlap of one pair, as a function of its two departures.
#[derive(Clone, Copy, Debug)]
struct PairOverlap {
    accelerating_leg: usize,
    braking_leg: usize,
    /// The gap g when the two legs depart at the same time.
    offset: i64,
    /// α, in whole seconds.
    accelerating_time: i64,
    /// β, in whole seconds.
    braking_time: i64,
}

impl PairOverlap {
    fn of_all(timetable: &DrivenTimetable, pairs: &[LegPair]) -> Vec<Self> {
        let mut known = HashMap::new();
        let mut phases_of = |leg: usize| {
            let drive = &timetable.drives[leg];
            *known.entry(Arc::as_ptr(drive)).or_insert_with(|| EndPhases::of(drive))
        };
        let overlap = |pair: &LegPair| Self {
            accelerating_leg: pair.accelerating,
            braking_leg: pair.braking,
            offset: timetable.running_time(pair.braking).round() as i64 + pair.shift,
            accelerating_time: phases_of(pair.accelerating).accelerating,
            braking_time: phases_of(pair.braking).braking,
        };
        pairs.iter().map(overlap).collect()
    }

    /// The most that the overlap can be.
    fn most(&self) -> i64 {
        self.accelerating_time.min(self.braking_time)
    }

    /// The gap at which the one train stops accelerating just as the other begins to brake.
    fn widest_gap(&self) -> i64 {
        self.accelerating_time + self.braking_time
    }

    /// The overlap at a gap. It is negative where the two trains miss each other.
    fn at_gap(&self, gap: i64) -> i64 {
        self.most().min(gap).min(self.widest_gap() - gap)
    }

    fn seconds(&self, departures: &[i64]) -> i64 {
        let gap = departures[self.braking_leg] - departures[self.accelerating_leg] + self.offset;
        self.at_gap(gap).max(0)
    }
}

/// The whole seconds for which a drive accelerates from its start, and brakes to its end.
#[derive(Clone, Copy)]
struct EndPhases {
    accelerating: i64,
    braking: i64,
}

impl EndPhases {
    fn of(drive: &Drive) -> Self {
        let pieces = &drive.run.pieces;
        Self {
            accelerating: seconds_while_in(&[Regime::Power], pieces.iter()),
            braking: seconds_while_in(&[Regime::Brake, Regime::Regen], pieces.iter().rev()),
        }
    }
}

fn seconds_while_in<'a>(regimes: &[Regime], pieces: impl Iterator<Item = &'a Piece>) -> i64 {
    let leading = pieces.take_while(|piece| regimes.contains(&piece.regime));
    leading.map(|piece| piece.work.time).sum::<f64>().floor() as i64
}
