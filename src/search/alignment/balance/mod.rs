//! The last stage: it improves the departures against the true balance.
//!
//! One train at a time is taken out of the balance, and put back with the shifts of all its legs that draw least, which
//! dynamic programming finds exactly within a few seconds either way.
//! Storage and the peak enter that choice through [prices], which are set anew in each round.

mod net_load;
mod prices;
mod retiming;
mod shifts;

pub(super) use prices::LoadPrices;
use prices::PeakPenalty;
pub(super) use retiming::{Retiming, Toll};

use super::{FrozenDrives, MeasuredTimetable, Metro, SharedTimetable};
use crate::criteria::power_balance::PeakTariff;
use crate::search::{Method, Proposal, SearchState};

/// If the best timetable still draws more than this share of what the given one does, the given one is improved too.
const DISAPPOINTING_SHARE: f64 = 0.99;

/// The most rounds with prices, and the number in a row that may find nothing better.
const PRICED_ROUNDS: u64 = 16;
const IDLE_ROUNDS: u32 = 3;
/// The power above this share of the peak that is aimed for has a price.
const PRICED_SHARE: f64 = 0.97;
/// The price of the peak in the first round. It doubles in each round that has not lowered the peak far enough.
const FIRST_PEAK_PRICE: f64 = 1.0;

/// Proposes the best timetable so far with better departures and, where that may do better, the given one likewise.
pub(crate) struct BalanceDescent<'a> {
    metro: &'a Metro<'a>,
    given: &'a MeasuredTimetable,
    /// Whether the running times of the first stage leave no departure room to shift.
    is_tight: bool,
    stop: &'a dyn Fn() -> bool,
    /// What the last round has left, which need not be the best.
    latest: Option<SharedTimetable>,
    peak_price: f64,
    idle_rounds: u32,
}

impl Method<SharedTimetable> for BalanceDescent<'_> {
    fn step(&mut self, state: &SearchState<SharedTimetable>) -> Proposal<SharedTimetable> {
        if state.round == 0 {
            self.first_round(state)
        } else {
            self.priced_round(state)
        }
    }
}

impl BalanceDescent<'_> {
    fn first_round(&self, state: &SearchState<SharedTimetable>) -> Proposal<SharedTimetable> {
        let plain = LoadPrices::default;
        let from_best = state.best().and_then(|best| self.improved(best, plain()));
        let drawn = from_best
            .as_ref()
            .or(state.best())
            .map_or(f64::INFINITY, |found| found.drawn_kwh());
        let from_given = if self.is_tight || drawn > DISAPPOINTING_SHARE * self.given.drawn_kwh() {
            self.improved(self.given, plain())
        } else {
            None
        };
        // Of two timetables that draw the same, the search prefers the one that is proposed last.
        let supply = &self.metro.supply;
        let has_prices =
            supply.tariff != PeakTariff::default() || supply.sections.iter().any(|section| section.storage.is_some());
        Proposal {
            is_finished: !has_prices,
            ..Proposal::of(from_given.into_iter().chain(from_best))
        }
    }

    fn priced_round(&mut self, state: &SearchState<SharedTimetable>) -> Proposal<SharedTimetable> {
        let supply = &self.metro.supply;
        let Some(start) = self.latest.take().or(state.best().cloned()) else {
            return Proposal::of([]).last();
        };
        let aim = supply.tariff.aim(start.balance.whole.peak_kw);
        let penalty = aim.map(|kw| PeakPenalty::above(PRICED_SHARE * kw * 1e3, self.peak_price));
        let Some(found) = self.improved(&start, LoadPrices::new(supply, &start.balance, penalty)) else {
            return Proposal::of([]).last();
        };

        if aim.is_some_and(|kw| found.balance.whole.peak_kw > kw) {
            self.peak_price *= 2.0;
        }
        self.idle_rounds = if found.cost < state.ceiling() * (1.0 - 1e-4) {
            0
        } else {
            self.idle_rounds + 1
        };
        self.latest = Some(found.clone());
        let keeps_cap = state
            .best()
            .is_some_and(|best| supply.tariff.allows(best.balance.whole.peak_kw));
        Proposal {
            is_finished: state.round == PRICED_ROUNDS || keeps_cap && self.idle_rounds >= IDLE_ROUNDS,
            ..Proposal::of([found])
        }
    }
}

impl<'a> BalanceDescent<'a> {
    pub fn new(metro: &'a Metro<'a>, given: &'a MeasuredTimetable, is_tight: bool, stop: &'a dyn Fn() -> bool) -> Self {
        Self {
            metro,
            given,
            is_tight,
            stop,
            latest: None,
            peak_price: FIRST_PEAK_PRICE,
            idle_rounds: 0,
        }
    }

    /// None unless the departures at the `start` are whole and keep every window.
    fn improved(&self, start: &MeasuredTimetable, prices: LoadPrices) -> Option<SharedTimetable> {
        let frozen = FrozenDrives::new(self.metro, start)?;
        let is_whole = start.timetable.departures.iter().all(|time| time.fract() == 0.0);
        if !is_whole || !frozen.keeps_windows() {
            return None;
        }
        let departures = Retiming::new(&frozen, prices, &|_, _| 0.0).descend(self.stop);
        Some(frozen.shifted(&departures))
    }
}
