//! The thesis's pairs of one braking and one accelerating train, the second stage that brings their peaks together,
//! and its measure (Das Gupta 2016, sections 4.1 and 6.2).

use std::collections::{BTreeMap, BTreeSet};

use super::power::{Trace, Traces, section_at};
use super::{Job, Timetable};
use crate::model::{Direction, KWH, StationId};
use crate::physics::Regime;
use crate::solvers::tension::{Convex, Tension};
use crate::trajectory::Drive;

/// Two legs at opposite platforms of one station.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pair {
    pub accelerating: usize,
    pub braking: usize,
    /// The seconds of whole periods by which the braking leg is shifted.
    pub shift: i64,
    /// What is left of a joule after its transfer.
    pub kept: f64,
}

/// The middle of the seconds around the greatest power in which the power is at least 1/e of that.
fn peak(power: &[f64]) -> f64 {
    let top = (0..power.len())
        .rev()
        .max_by(|&a, &b| power[a].total_cmp(&power[b]))
        .unwrap_or(0);
    let is_high = |second: &&f64| **second * std::f64::consts::E >= power[top];
    let (before, after) = (
        power[..top].iter().rev().take_while(is_high).count(),
        power[top..].iter().take_while(is_high).count(),
    );
    top as f64 + (after as f64 - before as f64) / 2.0
}

/// The whole seconds for which a drive accelerates from its start, and brakes to its end.
pub(super) fn phases(drive: &Drive) -> [i64; 2] {
    let time = |pieces: &mut dyn Iterator<Item = &crate::physics::Piece>, regimes: &[Regime]| {
        pieces
            .take_while(|own| regimes.contains(&own.regime))
            .map(|own| own.work.time)
            .sum::<f64>()
            .floor() as i64
    };
    [
        time(&mut drive.run.pieces.iter(), &[Regime::Power]),
        time(&mut drive.run.pieces.iter().rev(), &[Regime::Brake, Regime::Regen]),
    ]
}

impl Job<'_> {
    /// Each train towards higher km is paired with the opposing train whose dwell is nearest, within `radius`. The one
    /// that dwells first accelerates as the other brakes.
    pub fn pairs(&self, timetable: &Timetable, radius: f64) -> Vec<Pair> {
        // The middle of a dwell, with the legs that end and begin there.
        type Dwell = (f64, Option<usize>, Option<usize>);
        let mut platforms: BTreeMap<StationId, [Vec<Dwell>; 2]> = BTreeMap::new();
        let arrival = |run: usize| timetable.departures[run] + timetable.drives[run].run.time().round();
        for (own, runs) in self.traffic.itineraries.iter().zip(self.runs.firsts.windows(2)) {
            for (stop, visit) in std::iter::once(0).chain(own.legs.iter().map(|hop| hop.to)).enumerate() {
                let (ending, beginning) = (
                    Some(runs[0] + stop).filter(|_| stop > 0).map(|run| run - 1),
                    Some(runs[0] + stop).filter(|&run| run < runs[1]),
                );
                let times: Vec<f64> = ending
                    .map(arrival)
                    .into_iter()
                    .chain(beginning.map(|run| timetable.departures[run]))
                    .collect();
                let middle = times.iter().sum::<f64>() / times.len() as f64;
                platforms.entry(own.visits[visit].station).or_default()[own.direction as usize]
                    .push((middle, ending, beginning));
            }
        }
        let (period, mut pairs) = (self.traffic.scenario.rules.period, Vec::new());
        let laps = |time: f64| period.map_or(0.0, |period| period * time.div_euclid(period));
        for (station, both) in &platforms {
            let Some(section) = self.sections.get(section_at(
                &self.sections,
                self.traffic.scenario.corridor.station(*station).position,
            )) else {
                continue;
            };
            let shifts = period.map_or(vec![0.0], |period| vec![-period, 0.0, period]);
            let opposing = both[Direction::Decreasing as usize]
                .iter()
                .flat_map(|own| shifts.iter().map(move |shift| (own.0 - laps(own.0) + shift, own)));
            let mut opposing: Vec<(f64, &Dwell)> = opposing.collect();
            opposing.sort_by(|a, b| a.0.total_cmp(&b.0));
            for own in &both[Direction::Increasing as usize] {
                let (time, next) = (
                    own.0 - laps(own.0),
                    opposing.partition_point(|other| other.0 < own.0 - laps(own.0)),
                );
                let near = opposing[next.saturating_sub(1)..]
                    .iter()
                    .take(2)
                    .rev()
                    .min_by(|a, b| (a.0 - time).abs().total_cmp(&(b.0 - time).abs()));
                let Some(&(there, other)) = near.filter(|other| (other.0 - time).abs() <= radius) else {
                    continue;
                };
                let shift = (there - other.0 + laps(own.0)).round() as i64;
                let (legs, shift) = if there >= time {
                    (own.2.zip(other.1), shift)
                } else {
                    (other.2.zip(own.1), -shift)
                };
                pairs.extend(legs.map(|(accelerating, braking)| Pair {
                    accelerating,
                    braking,
                    shift,
                    kept: 1.0 - section.loss,
                }));
            }
        }
        pairs
    }

    /// The departures at which the sum of the seconds between paired peaks is least.
    pub fn align_peaks(
        tension: &Tension,
        timetable: &Timetable,
        traces: &Traces,
        pairs: &[Pair],
        stop: &dyn Fn() -> bool,
    ) -> Vec<i64> {
        let peaks = |trace: &Trace| {
            let half = trace.traction.len() / 2;
            [
                peak(&trace.traction[..=half]),
                half as f64 + peak(&trace.braking[half..]),
            ]
        };
        let peaks: Vec<[f64; 2]> = traces.distinct.iter().map(peaks).collect();
        let cost = |pair: &Pair| {
            let best = (peaks[traces.legs[pair.accelerating].0][0] - peaks[traces.legs[pair.braking].0][1]).round()
                as i64
                - pair.shift;
            Convex {
                from: pair.accelerating,
                to: pair.braking,
                first: best - 1,
                slopes: &[-1, 1],
            }
        };
        let mut times = timetable.whole();
        tension.minimise(&mut times, &pairs.iter().map(cost).collect::<Vec<Convex<'_>>>(), stop);
        times
    }
}

/// The thesis's effective energy in kWh: the traction energy of the legs in pairs, less what each braking leg can pass
/// to its own partner.
pub(super) fn effective(traces: &Traces, pairs: &[Pair]) -> f64 {
    let sums: Vec<f64> = traces.distinct.iter().map(|own| own.traction.iter().sum()).collect();
    let legs: BTreeSet<usize> = pairs
        .iter()
        .flat_map(|pair| [pair.accelerating, pair.braking])
        .collect();
    let passed = |pair: &Pair| {
        let ((taker, start), (giver, other)) = (traces.of(pair.accelerating), traces.of(pair.braking));
        let lead = start - other - pair.shift;
        let both = taker
            .traction
            .iter()
            .skip((-lead).max(0) as usize)
            .zip(giver.braking.iter().skip(lead.max(0) as usize));
        both.map(|(taken, given)| taken.min(pair.kept * given)).sum::<f64>()
    };
    (legs.iter().map(|&leg| sums[traces.legs[leg].0]).sum::<f64>() - pairs.iter().map(passed).sum::<f64>()) / KWH
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_peak_of_a_decay_is_at_half_its_time_constant() {
        let decay: Vec<f64> = (0..200).map(|second| (-f64::from(second) / 19.9).exp()).collect();
        assert_eq!(peak(&decay), 10.0);
        assert_eq!(peak(&decay.into_iter().rev().collect::<Vec<f64>>()), 190.0);
    }
}
