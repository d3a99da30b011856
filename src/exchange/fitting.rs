//! Moves published times until every leg can be driven.
//!
//! Times that are rounded to the minute make some legs too short and others too long. A train keeps its first and last
//! time, and its departures on the way move as little as they can, in the sense of least squares.

use super::trains::TrainDraft;
use crate::error::Result;
use crate::jobs;
use crate::model::{ImportNotes, Scenario, Timing};

/// The supplement that a leg is given when its times have to move.
const SUPPLEMENT: f64 = 0.03;
/// The shortest that an assumed dwell is cut to, for a train that could not keep its times otherwise.
const SHORTEST_DWELL: f64 = 5.0;
/// The seconds by which a leg may be shorter than its least time, and still be left as it is.
const TOLERANCE: f64 = 1e-3;

/// Puts the drafts that can be driven into the scenario, and warns of the others.
pub(super) fn add_drivable_trains(
    scenario: &mut Scenario,
    drafts: Vec<TrainDraft>,
    notes: &mut ImportNotes,
) -> Result<()> {
    scenario.trains = drafts.iter().map(|draft| draft.train.clone()).collect();
    scenario.lay_links();
    let least_times = jobs::least_times(scenario)?;
    scenario.trains.clear();

    let mut largest_moves = Vec::new();
    for (mut draft, least_times) in drafts.into_iter().zip(least_times) {
        let published = draft.train.clone();
        match least_times.and_then(|least_times| fit(&mut draft, &least_times)) {
            Ok(largest_move) => {
                if draft.train != published {
                    largest_moves.push(largest_move);
                }
                scenario.trains.push(draft.train);
            }
            Err(cause) => notes
                .warnings
                .push(format!("Train {} is left out: it {cause}", published.id)),
        }
    }
    if let Some(largest) = largest_moves.iter().copied().reduce(f64::max) {
        notes.assumed.push(format!(
            "Where a train has a leg too short to drive ({} in all), as when times are rounded, \
             its departures on the way are moved by at most {largest:.0} s, and its assumed dwells are cut if need be",
            largest_moves.len()
        ));
    }
    Ok(())
}

/// Gives a train at least its `least_times` from each call to the next.
/// Returns the largest move of a departure, or else the end of a sentence that says why the train cannot run.
fn fit(draft: &mut TrainDraft, least_times: &[f64]) -> std::result::Result<f64, String> {
    let timings = || draft.train.calls.iter().map(|call| call.timing);
    let departures: Vec<f64> = timings().filter_map(Timing::departure).collect();
    let dwell_of = |timing: Timing| Some(timing.departure()? - timing.arrival()?);
    let mut dwells: Vec<f64> = timings().filter_map(dwell_of).collect();
    let running_time = |leg: usize| departures[leg + 1] - dwells[leg + 1] - departures[leg];
    if (0..least_times.len()).all(|leg| running_time(leg) >= least_times[leg] - TOLERANCE) {
        return Ok(0.0);
    }

    let journey_time = departures[departures.len() - 1] - departures[0];
    let shortfall = |intervals: &[f64]| intervals.iter().sum::<f64>() - journey_time;
    let mut intervals = least_intervals(least_times, &dwells, 0.0);
    while shortfall(&intervals) > 0.0 {
        if !cut_assumed_dwells(&mut dwells, &draft.is_dwell_assumed) {
            return Err(format!(
                "needs {:.0} s more than it is given, with this vehicle and these limits",
                shortfall(&intervals)
            ));
        }
        intervals = least_intervals(least_times, &dwells, 0.0);
    }
    let with_supplement = least_intervals(least_times, &dwells, SUPPLEMENT);
    if shortfall(&with_supplement) <= 0.0 {
        intervals = with_supplement;
    }

    let mut largest_move = 0.0;
    let moved = spaced(&departures, &intervals);
    for (index, call) in draft.train.calls.iter_mut().enumerate() {
        let departure = moved[index];
        call.timing = if call.timing.is_stop() {
            let arrival = departure - dwells[index];
            Timing::Stop { arrival, departure }
        } else {
            Timing::Pass(departure)
        };
        largest_move = f64::max(largest_move, (departure - departures[index]).abs());
    }
    Ok(largest_move)
}

/// The least time from each departure to the next: the run with a `supplement`, in whole seconds, and the next dwell.
fn least_intervals(least_times: &[f64], dwells: &[f64], supplement: f64) -> Vec<f64> {
    least_times
        .iter()
        .zip(&dwells[1..])
        .map(|(least, dwell)| (least * (1.0 + supplement)).ceil() + dwell)
        .collect()
}

/// Takes a second off each assumed dwell that can spare one. Returns whether any could.
fn cut_assumed_dwells(dwells: &mut [f64], is_assumed: &[bool]) -> bool {
    let mut any_cut = false;
    for (dwell, &is_assumed) in dwells.iter_mut().zip(is_assumed) {
        if is_assumed && *dwell >= SHORTEST_DWELL + 1.0 {
            *dwell -= 1.0;
            any_cut = true;
        }
    }
    any_cut
}

/// The times nearest to the `wanted` that are at least `intervals` apart, and keep both ends.
///
/// A time less all intervals before it is the start from which a train would just make that time. The times are far
/// enough apart exactly if these starts never fall, so this is an isotonic regression of the starts.
fn spaced(wanted: &[f64], intervals: &[f64]) -> Vec<f64> {
    let mut elapsed = vec![0.0];
    for interval in intervals {
        elapsed.push(elapsed[elapsed.len() - 1] + interval);
    }
    let wanted_starts: Vec<f64> = wanted
        .iter()
        .zip(&elapsed)
        .map(|(time, elapsed)| time - elapsed)
        .collect();
    let last = wanted_starts.len() - 1;

    let mut start = wanted_starts[0];
    let mut starts = vec![start];
    for pool in ascending_pools(&wanted_starts[1..last]) {
        start = pool.level().max(start).min(wanted_starts[last]);
        starts.extend(std::iter::repeat_n(start, pool.count));
    }
    starts.push(wanted_starts[last]);
    starts
        .iter()
        .zip(&elapsed)
        .map(|(start, elapsed)| start + elapsed)
        .collect()
}

/// Neighbouring values that are all replaced by their mean.
struct ValuePool {
    sum: f64,
    count: usize,
}

impl ValuePool {
    fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    /// The mean in whole seconds. A value that is alone has no need to move, so it is not rounded.
    fn level(&self) -> f64 {
        if self.count > 1 { self.mean().round() } else { self.sum }
    }
}

/// Merges neighbouring values until the means ascend. This is the pool-adjacent-violators algorithm.
fn ascending_pools(values: &[f64]) -> Vec<ValuePool> {
    let mut pools: Vec<ValuePool> = Vec::new();
    for &value in values {
        let mut pool = ValuePool { sum: value, count: 1 };
        while let Some(before) = pools.pop_if(|before| before.mean() > pool.mean()) {
            pool.sum += before.sum;
            pool.count += before.count;
        }
        pools.push(pool);
    }
    pools
}

#[cfg(test)]
mod tests {
    use super::spaced;

    #[test]
    fn a_short_leg_takes_its_time_from_both_neighbours_and_the_ends_stay() {
        let intervals = [80.0; 3];
        assert_eq!(
            spaced(&[0.0, 120.0, 180.0, 300.0], &intervals),
            [0.0, 110.0, 190.0, 300.0]
        );
        assert_eq!(
            spaced(&[0.0, 60.0, 180.0, 300.0], &intervals),
            [0.0, 80.0, 180.0, 300.0]
        );
        assert_eq!(
            spaced(&[0.0, 200.0, 200.0, 240.0], &intervals),
            [0.0, 80.0, 160.0, 240.0]
        );
    }
}
