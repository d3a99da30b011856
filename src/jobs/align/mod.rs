//! Retimes a metro so that braking trains feed accelerating ones.

mod request;
mod summary;
mod verdict;

use std::sync::Arc;
use std::time::Duration;

pub use request::{AlignMethod, AlignRequest};
use summary::StageResults;
pub use summary::{AlignStage, AlignSummary, SectionBalance};
use verdict::GivenTimetable;

use super::{Context, Detail, Fleet, Options, Plan, profile};
use crate::criteria::power_balance::PowerSupply;
use crate::error::{Error, Result};
use crate::model::Scenario;
use crate::search::alignment::{
    BalanceDescent, FrozenDrives, Metro, MostOverlap, PeakAlignment, TripTimes, find_pairs, run_stage,
};
use crate::search::{Limits, SearchState};
use crate::traffic::Traffic;

/// The time that is kept back from the search for each leg, to check and write the result.
const RESERVE_PER_LEG: Duration = Duration::from_micros(20);
/// The time that is kept back from the overlap MILP, for the last stage.
const RESERVE_AFTER_OVERLAP: Duration = Duration::from_millis(500);

/// Moves times by whole seconds, within their windows, so that less energy is drawn from the substations.
///
/// Trains keep their order and their tracks. The result is free of conflicts, and never draws more than the timetable
/// as it was given.
///
/// # Errors
/// [`Error::Infeasible`] if a leg cannot be driven in its time, or windows contradict each other.
/// [`Error::NoResult`] if the timetable breaks its own windows, and every repair that is found draws more.
///
/// ```
/// let text = railglide::examples().iter().find(|example| example.name == "shanghai-line-8").unwrap().text;
/// let first_hour = railglide::Scenario::parse(&text.replace("\"22:5", "\"05:5"))?;
/// let plan = railglide::align(&first_hour, &Default::default(), &Default::default())?;
/// let stages = plan.summary().align.unwrap().stages;
/// assert!(stages[3].balance.drawn_kwh < 0.95 * stages[0].balance.drawn_kwh);
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn align(scenario: &Scenario, request: &AlignRequest, options: &Options) -> std::result::Result<Plan, Error> {
    request.check()?;
    options.run(|context| {
        let fleet = Fleet::new(scenario, context);
        let traffic = Traffic::new(scenario, &fleet.layout);
        let supply = PowerSupply::new(scenario)?;
        let mut warnings = supply.warnings(scenario);
        warnings.extend(verdict::rounding_warnings(scenario));
        let baseline = profile::as_timetabled(&fleet, &traffic)?;
        let metro = Metro::new(&fleet, &traffic, &baseline, supply);

        let stages = search(&metro, request, context, &mut warnings)?;
        let trips = metro.trips(&stages.result.timetable);
        let detail = Detail::Align(Box::new(stages.detail(&metro, &baseline)));
        let mut plan = Plan::new(traffic, trips, detail, context);
        plan.bound = None;
        plan.scenario.origin.warnings.extend(warnings);
        verdict::without_conflicts(plan)
    })
}

fn search(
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

    Ok(StageResults {
        result: given.or_better(metro, &state, warnings)?,
        given,
        paired: paired.unwrap_or_else(|| Arc::clone(&trip_times)),
        trip_times,
        method: request.method,
        pairs,
        overlap_bound,
        is_cut_short: stop(),
    })
}
