//! Drives each leg at the LP's times, within windows that keep it clear of the other trains.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Polisher, STRETCH};
use crate::model::Window;
use crate::search::dispatching::shop_model::seconds;
use crate::search::dispatching::timing::{LegChoices, Timed};
use crate::tolerances::{SOLVED, to_millisecond};
use crate::traffic::DrivenLeg;
use crate::trajectory::{Drive, Passing};

/// A train leaves no earlier to lose time before a point that it reaches within this many seconds.
const NEAR: f64 = 60.0;
/// A leg with no more windows than this is given all at once.
const FEW_WINDOWS: usize = 24;
/// A leg keeps its rough drive if it still breaks a window after so many solves.
const MOST_SOLVES: usize = 6;

impl Polisher<'_> {
    /// By step, when it may be without regard to how the other legs are driven, of which some are `open` to change.
    fn windows(&self, timed: &Timed, open: &[bool]) -> Vec<Window> {
        let steps = &self.lp.model.shop.steps;
        let times = &timed.times;
        let mut windows: Vec<Window> = steps
            .iter()
            .map(|step| Window::new(seconds(step.earliest), seconds(step.latest)))
            .collect();
        let mut moves = vec![false; steps.len()];
        for (leg, _) in self.legs.iter().zip(open).filter(|&(_, &is_open)| is_open) {
            moves[leg.first_step..leg.last_step].fill(true);
        }
        for wait in self.lp.precedences.between_runs() {
            let slack = (times[wait.to] - times[wait.from] - wait.seconds).max(0.0);
            let share = if moves[wait.from] && moves[wait.to] {
                slack / 2.0
            } else {
                slack
            };
            windows[wait.to].low = windows[wait.to].low.max(times[wait.to] - share);
            windows[wait.from].high = windows[wait.from].high.min(times[wait.from] + share);
        }
        windows
    }

    /// Whether one of a leg's drives is the optimum for its running time. Only a rough one that is slowed is not.
    fn is_optimal(&self, leg: &LegChoices, drive: usize) -> bool {
        drive > 0 || self.lp.rough.legs[leg.train.0][leg.number].is_flat_out()
    }

    /// By leg, its drive and departure, if a drive was found.
    pub fn drive(&self, timed: &Timed) -> Vec<Option<DrivenLeg>> {
        let is_settled = |index: usize| {
            let leg = &self.legs[index];
            leg.is_pinned || timed.drives[index].is_some_and(|drive| self.is_optimal(leg, drive))
        };
        let widest = self.windows(timed, &[]);
        let may_leave_early = |leg: &LegChoices| !leg.is_pinned && early_departure(leg, timed, &widest).is_some();
        let open: Vec<bool> = (0..self.legs.len())
            .map(|index| !is_settled(index) || may_leave_early(&self.legs[index]))
            .collect();
        let windows = self.windows(timed, &open);

        let drive_leg = |(index, leg): (usize, &LegChoices)| {
            let departure = timed.times[leg.first_step];
            let chosen = timed.drives[index].map(|drive| DrivenLeg {
                departure,
                drive: Arc::clone(&leg.drives[drive]),
            });
            let better_from = |departure: f64| {
                let drive = self.within_windows(leg, departure, timed.times[leg.last_step], &windows)?;
                let is_better = chosen.as_ref().is_none_or(|chosen| drive.energy < chosen.drive.energy);
                is_better.then_some(DrivenLeg { departure, drive })
            };
            let early = early_departure(leg, timed, &windows)
                .filter(|_| open[index])
                .and_then(better_from);
            early
                .or_else(|| (!is_settled(index)).then(|| better_from(departure))?)
                .or(chosen.clone())
        };
        self.legs
            .par_iter()
            .with_max_len(1)
            .enumerate()
            .map(drive_leg)
            .collect()
    }

    /// The least-energy drive from a departure to an arrival, within the windows.
    fn within_windows(
        &self,
        choices: &LegChoices,
        departure: f64,
        arrival: f64,
        windows: &[Window],
    ) -> Option<Arc<Drive>> {
        let leg = choices.leg();
        let time = arrival - departure;
        let passing = |mark: usize| {
            // No window may ask for more than the fastest run gives, as the LP's can by a hair.
            let window = windows[choices.first_step + mark].shifted(-departure);
            let soonest = leg.fastest[mark];
            let latest = to_millisecond(time) - leg.minimum_time() + soonest;
            let low = if window.low > soonest {
                to_millisecond(window.low).min(latest)
            } else {
                f64::NEG_INFINITY
            };
            let high = if window.high < latest {
                to_millisecond(window.high).max(soonest).max(low)
            } else {
                f64::INFINITY
            };
            Passing {
                mark,
                window: Window::new(low, high),
            }
        };
        let passings: Vec<Passing> = (1..leg.course.last_mark())
            .map(passing)
            .filter(|passing| passing.window != Window::ANY)
            .collect();
        self.within_passings(choices, time, &passings)
    }

    /// A long leg has hundreds of windows, which would make its NLP slow. So they are posed only once they are broken.
    fn within_passings(&self, choices: &LegChoices, time: f64, passings: &[Passing]) -> Option<Arc<Drive>> {
        let mut posed: Vec<Passing> = Vec::new();
        for _ in 0..MOST_SOLVES {
            let drive = self.optimised(choices, time, &posed)?;
            let miss = |passing: &Passing| passing.window.miss(drive.times[passing.mark]);
            let slack = if posed.is_empty() { SOLVED } else { 2.0 * SOLVED };
            let broken = passings
                .chunk_by(|a, b| (miss(a) > slack) == (miss(b) > slack))
                .filter(|run| miss(&run[0]) > slack);
            let worst: Vec<&Passing> = broken
                .filter_map(|run| run.iter().max_by(|a, b| miss(a).total_cmp(&miss(b))))
                .collect();
            if worst.is_empty() {
                return Some(drive);
            } else if worst.iter().all(|passing| posed.contains(passing)) {
                return None;
            } else if passings.len() <= FEW_WINDOWS {
                posed = passings.to_vec();
            } else {
                posed.extend(worst);
                posed.sort_by_key(|passing| passing.mark);
                posed.dedup();
            }
        }
        None
    }
}

/// The earliest departure from which a leg can spread what it has to lose, and need not crawl.
fn early_departure(leg: &LegChoices, timed: &Timed, windows: &[Window]) -> Option<f64> {
    let leaving_for = |(window, elapsed): (&Window, &f64)| window.low - elapsed - STRETCH * (elapsed - NEAR).max(0.0);
    let by_windows = windows[leg.first_step..]
        .iter()
        .zip(&leg.leg().fastest)
        .map(leaving_for);
    let earliest = by_windows.fold(timed.times[leg.last_step] - leg.longest, f64::max);
    (earliest < timed.times[leg.first_step] - 5.0).then_some(earliest)
}
