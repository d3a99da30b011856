//! The stages of `align`, in their order.

use std::sync::Arc;
use std::time::Duration;

use super::summary::StageResults;
use super::verdict::{self, GivenTimetable};
use super::{AlignMethod, AlignRequest};
use crate::error::{Error, Result};
use crate::search::alignment::{
    BalanceDescent, FrozenDrives, Metro, MostOverlap, PeakAlignment, TripTimes, find_pairs, run_stage,
};
use crate::search::{Context, Limits, SearchState};

/// The time that is kept back from the search for each leg, to check and write the result.
const RESERVE_PER_LEG: Duration = Duration::from_micros(20);
/// The time that is kept back from the overlap MILP, for the last stage.
const RESERVE_AFTER_OVERLAP: Duration = Duration::from_millis(500);

pub(super) fn search(
    metro: &Metro<'_>,
    request: &AlignRequest,
    context: &Context<'_>,
    warnings: &mut Vec<String>,
) -> Result<StageResults> {
    let stop = &|| context.is_over(RESERVE_PER_LEG * metro.leg_count() as u32);
    let limits = &Limits {
        precision: 0.0,
        patience: None,
        stop,
        report: &|_, _| (),
    };
    let mut state = SearchState::default();

    context.report("choosing running times");
    let given = GivenTimetable::new(metro);
    let trip_times = match run_stage(&mut state, &mut TripTimes::new(metro, stop), limits) {
        Some(timetable) => timetable,
        None => given.stand_in(metro, &mut state, warnings)?,
    };

    context.report("bringing paired trains together");
    let pairs = find_pairs(metro, &trip_times.timetable, request.pair_radius_s);
    let frozen = FrozenDrives::new(metro, &trip_times)
        .ok_or_else(|| Error::NoResult("the running times that were found break a window".into()))?;
    let mut peaks = PeakAlignment::new(&frozen, &pairs, stop);
    let mut overlap_bound = None;
    let paired = match request.method {
        AlignMethod::Peaks => run_stage(&mut state, &mut peaks, limits),
        AlignMethod::Overlap => {
            let stop_milp = || context.is_over(RESERVE_AFTER_OVERLAP);
            let mut overlap = MostOverlap::new(peaks, context.options.time_limit.is_some(), &stop_milp)?;
            let paired = run_stage(&mut state, &mut overlap, limits);
            overlap_bound = overlap.bound;
            paired
        }
    };

    context.report("improving the balance");
    let is_tight = frozen.is_tight();
    if is_tight {
        warnings.push(verdict::NO_ROOM_TO_SHIFT.into());
    }
    state.run(&mut BalanceDescent::new(metro, &given.measured, is_tight, stop), limits);

    let result = given.or_better(metro, &state, warnings)?;
    let peak = result.balance.whole.peak_kw;
    if let Some(cap) = request.max_peak_kw.filter(|&cap| peak > cap) {
        return Err(Error::NoResult(format!(
            "no timetable with a peak of at most {cap} kW was found, though none is ruled out. The lowest peak that was \
             found is {peak:.0} kW"
        )));
    }
    Ok(StageResults {
        result,
        given,
        paired: paired.unwrap_or_else(|| Arc::clone(&trip_times)),
        trip_times,
        method: request.method,
        pairs,
        overlap_bound,
        is_cut_short: stop(),
    })
}
