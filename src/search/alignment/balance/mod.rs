//! The last stage: it improves the departures against the true balance.
//!
//! One train at a time is taken out of the balance, and put back with the shifts of all its legs that draw least, which
//! dynamic programming finds exactly within a few seconds either way. Storage has no part in that choice.

mod net_load;
mod retiming;
mod shifts;

use retiming::Retiming;

use super::{FrozenDrives, MeasuredTimetable, Metro, SharedTimetable};
use crate::search::{Method, Proposal, SearchState};

/// If the best timetable still draws more than this share of what the given one does, the given one is improved too.
const DISAPPOINTING_SHARE: f64 = 0.99;

/// Proposes the best timetable so far with better departures and, where that may do better, the given one likewise.
pub(crate) struct BalanceDescent<'a> {
    metro: &'a Metro<'a>,
    given: &'a MeasuredTimetable,
    /// Whether the running times of the first stage leave no departure room to shift.
    is_tight: bool,
    stop: &'a dyn Fn() -> bool,
}

impl Method<SharedTimetable> for BalanceDescent<'_> {
    fn step(&mut self, state: &SearchState<SharedTimetable>) -> Proposal<SharedTimetable> {
        let from_best = state.best().and_then(|best| self.improved(best));
        let drawn = from_best.as_ref().map_or(state.ceiling(), |found| found.drawn_kwh());
        let from_given = if self.is_tight || drawn > DISAPPOINTING_SHARE * self.given.drawn_kwh() {
            self.improved(self.given)
        } else {
            None
        };
        // Of two timetables that draw the same, the search prefers the one that is proposed last.
        Proposal::of(from_given.into_iter().chain(from_best)).last()
    }
}

impl<'a> BalanceDescent<'a> {
    pub fn new(metro: &'a Metro<'a>, given: &'a MeasuredTimetable, is_tight: bool, stop: &'a dyn Fn() -> bool) -> Self {
        Self {
            metro,
            given,
            is_tight,
            stop,
        }
    }

    /// None unless the departures at the `start` are whole and keep every window.
    fn improved(&self, start: &MeasuredTimetable) -> Option<SharedTimetable> {
        let frozen = FrozenDrives::new(self.metro, start)?;
        let is_whole = start.timetable.departures.iter().all(|time| time.fract() == 0.0);
        if !is_whole || !frozen.keeps_windows() {
            return None;
        }
        let departures = Retiming::new(&frozen).descend(self.stop);
        Some(frozen.shifted(&departures))
    }
}
