//! The second stage: the departures at which the seconds between the paired peaks of power are least in sum (Das Gupta
//! 2016, section 6.2).

use super::{FrozenDrives, LegPair, SharedTimetable};
use crate::criteria::power_balance::PowerTrace;
use crate::search::{Method, Proposal, SearchState};
use crate::solvers::tension::ConvexCost;

/// Proposes the timetable in which the peaks of paired trains are nearest.
pub(crate) struct PeakAlignment<'a> {
    pub(super) frozen: &'a FrozenDrives<'a>,
    pub(super) pairs: &'a [LegPair],
    stop: &'a dyn Fn() -> bool,
}

impl Method<SharedTimetable> for PeakAlignment<'_> {
    fn step(&mut self, _: &SearchState<SharedTimetable>) -> Proposal<SharedTimetable> {
        Proposal::of([self.frozen.shifted(&self.departures())]).last()
    }
}

impl<'a> PeakAlignment<'a> {
    pub fn new(frozen: &'a FrozenDrives<'a>, pairs: &'a [LegPair], stop: &'a dyn Fn() -> bool) -> Self {
        Self { frozen, pairs, stop }
    }

    pub(super) fn departures(&self) -> Vec<i64> {
        let start = self.frozen.start;
        let peaks: Vec<PowerPeaks> = start.traces.distinct.iter().map(PowerPeaks::of).collect();
        let distance_between_peaks = |pair: &LegPair| {
            let traction_peak = peaks[start.traces.index(pair.accelerating)].traction;
            let braking_peak = peaks[start.traces.index(pair.braking)].braking;
            // At this difference of the two departures, the peaks coincide.
            let ideal = (traction_peak - braking_peak).round() as i64 - pair.shift;
            ConvexCost {
                from: pair.accelerating,
                to: pair.braking,
                first: ideal - 1,
                slopes: &[-1, 1],
            }
        };
        let costs: Vec<ConvexCost<'_>> = self.pairs.iter().map(distance_between_peaks).collect();
        let mut departures = start.timetable.whole_departures();
        self.frozen.tension.minimise(&mut departures, &costs, self.stop);
        departures
    }
}

/// The seconds from a leg's departure to the peak of traction in its first half, and to that of braking in its second.
struct PowerPeaks {
    traction: f64,
    braking: f64,
}

impl PowerPeaks {
    fn of(trace: &PowerTrace) -> Self {
        let half = trace.seconds() / 2;
        Self {
            traction: peak(&trace.traction[..=half]),
            braking: half as f64 + peak(&trace.braking[half..]),
        }
    }
}

/// The middle of the seconds around the greatest power in which the power is at least 1/e of that.
fn peak(power: &[f64]) -> f64 {
    // Of several seconds with the greatest power, the first counts.
    let top = (0..power.len())
        .rev()
        .max_by(|&a, &b| power[a].total_cmp(&power[b]))
        .unwrap_or(0);
    let is_high = |joules: &&f64| **joules * std::f64::consts::E >= power[top];
    let before = power[..top].iter().rev().take_while(is_high).count();
    let after = power[top..].iter().take_while(is_high).count();
    top as f64 + (after as f64 - before as f64) / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_peak_of_a_decay_is_at_half_its_time_constant() {
        let mut decay: Vec<f64> = (0..200).map(|second| (-f64::from(second) / 19.9).exp()).collect();
        assert_eq!(peak(&decay), 10.0);
        decay.reverse();
        assert_eq!(peak(&decay), 190.0);
    }
}
