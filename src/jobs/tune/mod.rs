//! Moves a timetable's intermediate times to save energy, free of conflicts (after Wang and Goverde 2019).
//!
//! The timetable is driven as it stands, its times are relaxed to windows, and each train is optimised alone. Then a
//! MILP, which sees energy through cuts, proposes departures, tracks and orders; the NLP prices the proposal with the
//! trains that hinder each other solved together; and its multipliers become further cuts, until the two bounds meet.

mod cuts;
mod energy;
mod explain;
mod finish;
mod master;
mod meets;
mod pricing;
mod rules;
mod search;
mod windows;

use rayon::prelude::*;

use super::fleet::Fleet;
use super::plan::Tuning;
use super::{Detail, Options, Plan, Trip, profile};
use crate::error::{Error, Result};
use crate::model::{KWH, Scenario, TrainId};
use crate::solvers::Milp;
use crate::traffic::{Path, Traffic};
use pricing::Pricer;
use rules::Demands;

const MODEL_HEADING: &str = "The MILP of railglide tune.
The objective is in kWh. Columns: e is a leg's energy, t a time, y an order, x a track's order, z a choice of track.
A time counts from its earliest, in steps of the grid or in seconds. Names hold the part, train and point, from 0.";

/// What stays the same while one part of the timetable is tuned.
struct Job<'a> {
    fleet: &'a Fleet<'a>,
    pricer: &'a Pricer<'a>,
    traffic: Traffic<'a>,
    demands: Demands,
    baseline: Vec<Path>,
    /// All energy drawn and returned as timetabled, in kWh. Gaps are relative to it.
    turnover: f64,
}

/// A part of the timetable, tuned.
struct Tuned {
    trips: Vec<Trip>,
    /// In kWh, auxiliaries apart.
    bound: f64,
    alone: pricing::Priced,
    model: Option<Milp>,
    is_cut_short: bool,
}

/// Moves intermediate times to use the least energy, and keeps the trains apart.
///
/// Each train keeps its first and last time, and its fixed calls. Trains keep their order unless
/// [`Options::reorder`] is set. A timetable with conflicts is repaired where its windows allow.
///
/// # Errors
/// [`Error::Infeasible`] if a leg cannot be driven in its time, or the rules cannot all be kept.
/// [`Error::NoResult`] if the search ends, at its limits, without a valid plan.
///
/// ```
/// let scenario = railglide::Scenario::parse(railglide::examples()[0].text)?;
/// let plan = railglide::tune(&scenario, &railglide::Options::default())?;
/// let summary = plan.summary();
/// assert!(summary.energy_kwh < 0.87 * summary.baseline_energy_kwh.unwrap());
/// assert!(summary.conflicts_after.is_empty());
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn tune(scenario: &Scenario, options: &Options) -> std::result::Result<Plan, Error> {
    options.run(|context| {
        let fleet = Fleet::new(scenario, context);
        let traffic = Traffic::new(scenario, &fleet.layout);
        let baseline = profile::as_timetabled(&fleet, &traffic)?;
        let parts = independent_parts(scenario);
        let pricer = Pricer::new(&fleet, &traffic, &parts);
        let tuned: Vec<Result<Tuned>> = parts
            .par_iter()
            .map(|trains| {
                tune_part(
                    &fleet,
                    &pricer,
                    &scenario.part(trains),
                    trains.iter().map(|train| baseline[train.0].clone()).collect(),
                )
            })
            .collect();
        let tuned: Vec<Tuned> = tuned.into_iter().collect::<Result<_>>()?;
        assemble(&fleet, traffic, baseline, &parts, tuned)
    })
}

/// Sets of trains, in ascending order, such that no train can come near one of another set.
fn independent_parts(scenario: &Scenario) -> Vec<Vec<TrainId>> {
    let (rules, mut trains) = (&scenario.rules, scenario.train_ids().collect::<Vec<TrainId>>());
    if rules.period.is_some() {
        return vec![trains];
    }
    let margin = rules.headway.max(rules.opposing_headway)
        + rules.buffer
        + rules.blocking.setup
        + rules.blocking.sight
        + rules.blocking.release;
    let mut ends: Vec<f64> = scenario.trains.iter().map(|train| train.end_time() + margin).collect();
    // A link between two fixed times ties nothing, and is checked with the whole plan.
    for link in scenario
        .connections
        .iter()
        .filter(|link| link.kind == crate::model::ConnectionKind::Connection)
    {
        let end = ends[link.from.0].max(ends[link.to.0]);
        (ends[link.from.0], ends[link.to.0]) = (end, end);
    }
    trains.sort_by(|a, b| {
        scenario
            .train(*a)
            .start_time()
            .total_cmp(&scenario.train(*b).start_time())
    });
    let (mut parts, mut end): (Vec<Vec<TrainId>>, f64) = (Vec::new(), f64::NEG_INFINITY);
    for train in trains {
        match parts.last_mut().filter(|_| scenario.train(train).start_time() <= end) {
            Some(part) => part.push(train),
            None => parts.push(vec![train]),
        }
        end = end.max(ends[train.0]);
    }
    parts.iter_mut().for_each(|part| part.sort_unstable());
    parts
}

fn tune_part(fleet: &Fleet<'_>, pricer: &Pricer<'_>, scenario: &Scenario, baseline: Vec<Trip>) -> Result<Tuned> {
    let traffic = Traffic::new(scenario, &fleet.layout);
    let demands = Demands::new(fleet, &traffic, None)?;
    let turnover = baseline.iter().map(Trip::turnover).sum::<f64>() / KWH;
    let job = Job {
        fleet,
        pricer,
        traffic,
        demands,
        baseline: baseline.iter().map(Trip::path).collect(),
        turnover,
    };
    search::tune(&job, baseline)
}

fn assemble(
    fleet: &Fleet<'_>,
    traffic: Traffic<'_>,
    baseline: Vec<Trip>,
    parts: &[Vec<TrainId>],
    tuned: Vec<Tuned>,
) -> Result<Plan> {
    let mut tuning = Tuning {
        alone: vec![Path::default(); baseline.len()],
        alone_costs: vec![0.0; baseline.len()],
        ..Tuning::default()
    };
    let (mut trips, mut model, mut bound) = (baseline.clone(), Milp::default(), 0.0);
    for (number, (trains, part)) in parts.iter().zip(tuned).enumerate() {
        for (((train, trip), path), energy) in trains
            .iter()
            .zip(part.trips)
            .zip(part.alone.paths)
            .zip(part.alone.energies)
        {
            (tuning.alone[train.0], tuning.alone_costs[train.0]) = (path, energy * KWH + trip.auxiliary_cost());
            bound += trip.auxiliary_cost();
            trips[train.0] = trip;
        }
        part.model
            .iter()
            .for_each(|own| model.append(own, &format!("p{number}_")));
        bound += part.bound * KWH;
        tuning.is_cut_short |= part.is_cut_short;
    }
    fleet.context.report("sharing out the time windows");
    let [before, after] = [&baseline, &trips].map(|own| own.iter().map(Trip::path).collect::<Vec<Path>>());
    let demands = Demands::new(fleet, &traffic, Some(&after))?;
    if let Some(fault) = demands.fault(&traffic, &after) {
        return Err(Error::NoResult(format!(
            "the plan that was found is not valid, so none is given: {fault}"
        )));
    }
    tuning.windows = windows::windows(&traffic, &demands, &after);
    tuning.moves = super::moves::moves(&traffic, &before, &after);
    (tuning.baseline_conflicts, tuning.alone_conflicts) =
        (traffic.conflicts(&before), traffic.conflicts(&tuning.alone));
    tuning.alone_blocking = traffic.blocking_times(&tuning.alone);
    tuning.model = fleet.context.options.keep_model.then(|| model.to_mps(MODEL_HEADING));
    tuning.baseline = baseline;
    Ok(Plan {
        bound: Some(bound),
        ..Plan::new(traffic, trips, Detail::Tune(Box::new(tuning)), fleet.context)
    })
}
