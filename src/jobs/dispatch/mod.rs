//! Reschedules after delays and closures (after Nygreen 2011, Luan 2019 and Naldini 2022).
//!
//! Orders and tracks are chosen on a relaxed shop, which also gives the bound. They are then driven with true physics:
//! first as early as they can be, which shows what they cost, and then for least energy.

mod alone;
mod choice;
mod explain;
mod fairness;
mod measures;
mod model;
mod ordering;
mod polish;
mod pursuit;
mod realise;
mod request;
mod score;
mod situation;
mod ties;
mod timing;
mod works;

use std::time::Duration;

use choice::Choice;
use model::{Model, seconds};
use ordering::Ordered;
use polish::Polished;
use rayon::prelude::*;
pub use request::DispatchRequest;
pub use score::{DispatchDelay, DispatchMeasure, DispatchMeasureKind, DispatchScore, DispatchSummary};
use timing::Goal;
use works::Caught;

use super::fleet::Fleet;
use super::plan::Dispatching;
use super::{Detail, Options, Plan, Trip};
use crate::error::{Error, Result};
use crate::model::{Scenario, TrainId, some_of};
use crate::solvers::shop::Stop;
use crate::traffic::{CONFLICT_SLACK, Conflict, Path};

/// The weights on energy of a sweep, in units of the dearest second of delay.
const SWEEP: [f64; 8] = [0.0, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0];

/// What stays the same while a scenario is dispatched.
struct Job<'a> {
    fleet: &'a Fleet<'a>,
    request: &'a DispatchRequest,
    /// By train and call.
    delays: Vec<Vec<f64>>,
    /// By train, the earliest that it can end with the line to itself, and not before its time.
    unavoidable: Vec<f64>,
    caught: Caught,
    /// Where the past is worked out: each train that must be at a position at a time, with both.
    sighted: Vec<(TrainId, f64, f64)>,
}

/// A plan that has been driven and checked.
#[derive(Clone)]
struct Driven {
    ordered: Ordered,
    polished: Polished,
    score: DispatchScore,
}

/// Reschedules a scenario after its delays and closures: orders, tracks, times, extra stops and possessions.
///
/// No train departs early, or dwells for less than its least time. The plan is free of conflicts and deadlocks, and
/// costs no more than first come first served or the timetable's order, which its summary has beside it.
///
/// # Errors
/// [`Error::Infeasible`] if a train cannot climb or stop, or closures, positions and caps are shown to leave no plan.
/// [`Error::NoResult`] if the search ends without a valid plan.
///
/// ```
/// let text = railglide::examples().iter().find(|own| own.name == "late-crossing").unwrap().text;
/// let scenario = railglide::Scenario::parse(text)?;
/// let plan = railglide::dispatch(&scenario, &Default::default(), &Default::default())?;
/// let figures = plan.summary().dispatch.unwrap();
/// assert!(figures.plan.delay_cost < figures.timetable_order.unwrap().delay_cost);
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn dispatch(scenario: &Scenario, request: &DispatchRequest, options: &Options) -> std::result::Result<Plan, Error> {
    request.check()?;
    options.run(|context| {
        let fleet = Fleet::new(scenario, context).hurried();
        let (mut present, delays) = situation::present(&fleet, scenario, &|| context.is_over(Duration::MAX))?;
        let job = Job::new(&fleet, request, &present, delays)?;
        present.origin.warnings.extend(job.caught.warnings(&present));
        let model = Model::new(&job, &present, None)?;
        job.assemble(&model, Choice::make(&model)?)
    })
}

impl<'a> Job<'a> {
    /// For a scenario with these delays, by train and call.
    fn new(
        fleet: &'a Fleet<'a>,
        request: &'a DispatchRequest,
        scenario: &Scenario,
        delays: Vec<Vec<f64>>,
    ) -> Result<Self> {
        let this = Self {
            fleet,
            request,
            delays,
            unavoidable: Vec::new(),
            caught: Caught::default(),
            sighted: Vec::new(),
        };
        let model = Model::new(&this, scenario, None)?;
        works::check_diversions(&model.traffic)?;
        let (unavoidable, caught) = (fairness::unavoidable(&model), Caught::new(&model));
        Ok(Self {
            unavoidable,
            caught,
            ..this
        })
    }

    /// Drives orders for least energy, and checks the result.
    fn drive(&self, ordered: &Ordered, goal: Goal, stop: Stop<'_>) -> Result<Driven> {
        let rough = &ordered.rough;
        let model = Model::new(self, &rough.scenario, Some(&rough.tracks))?;
        let polished = polish::polish(&model, rough, goal, stop)?;
        let paths: Vec<Path> = polished.trips.iter().map(Trip::path).collect();
        if let Some(fault) =
            fault(&model, &paths).or_else(|| works::fault(&model, &paths, &polished.closed, &rough.diverted))
        {
            return Err(Error::NoResult(format!(
                "the plan that was found is not valid: {fault}"
            )));
        }
        let score = score::score(&model, &polished.trips, goal.energy_weight);
        Ok(Driven {
            ordered: ordered.clone(),
            polished,
            score,
        })
    }

    fn assemble(
        &self,
        relaxed: &Model<'_>,
        Choice {
            best,
            by_rule,
            bound,
            is_cut_short,
        }: Choice,
    ) -> Result<Plan> {
        let (context, rough, polished) = (self.fleet.context, &best.ordered.rough, &best.polished);
        let model = Model::new(self, &rough.scenario, Some(&rough.tracks))?;
        let paths: Vec<Path> = polished.trips.iter().map(Trip::path).collect();
        let (trains, operators) = score::latenesses(&model, &paths, &polished.padding);
        let is_hurried = polished.is_hurried || by_rule.iter().flatten().any(|own| own.polished.is_hurried);
        let [first_come_first_served, timetable_order] = by_rule.map(|own| own.map(|own| own.score));
        let planned: Vec<Path> = model
            .timetabled()
            .into_iter()
            .zip(&paths)
            .map(|(times, own)| Path { times, ..own.clone() })
            .collect();
        let conflicts = self.conflicts_alone(relaxed, &|| context.is_over(Duration::ZERO));
        let summary = DispatchSummary {
            plan: best.score.clone(),
            first_come_first_served,
            timetable_order,
            padding_s: (trains.iter().map(|own| own.padding_s).sum::<f64>() * 1e3).round() / 1e3,
            trains,
            operators,
            measures: measures::measures(&model.traffic, &polished.trips, &polished.closed, &rough.diverted),
            trade_off: self.trade_off(&best.ordered),
        };
        let moves = super::moves::moves(&model.traffic, &planned, &paths);
        let detail = Dispatching {
            summary,
            bound: bound.min(best.score.objective),
            conflicts,
            moves,
            is_cut_short: is_cut_short || is_hurried,
        };
        let mut plan = Plan {
            bound: None,
            ..Plan::new(
                model.traffic,
                polished.trips.clone(),
                Detail::Dispatch(Box::new(detail)),
                context,
            )
        };
        let warning = "time ran out before every leg was optimised, so the energies are higher than they need be";
        plan.scenario
            .origin
            .warnings
            .extend(is_hurried.then(|| warning.to_owned()));
        let is_on_last_leg = |(train, own): (&crate::model::Train, &crate::traffic::Itinerary)| {
            (own.legs.len() == 1
                && train
                    .running
                    .start
                    .is_some_and(|start| own.has_left || start.speed > 0.0))
            .then(|| train.id.clone())
        };
        let left_out: Vec<String> = plan
            .scenario
            .trains
            .iter()
            .zip(&plan.itineraries)
            .filter_map(is_on_last_leg)
            .collect();
        let warning = (!left_out.is_empty()).then(|| {
            format!(
                "these make no further departure, so tuned.toml cannot hold them: {}",
                some_of(&left_out)
            )
        });
        plan.scenario.origin.warnings.extend(warning);
        Ok(plan)
    }

    fn trade_off(&self, ordered: &Ordered) -> Vec<(f64, DispatchScore)> {
        let context = self.fleet.context;
        let point = |share: &f64| {
            let goal = Goal {
                energy_weight: share * self.request.steepest(),
                is_fair: self.request.weighs_fairness(),
            };
            context.report(&format!("sweeping the weight on energy: {}", goal.energy_weight));
            let driven = self
                .drive(ordered, goal, &|| context.is_interrupted())
                .ok()
                .filter(|own| !own.polished.is_hurried)?;
            Some((goal.energy_weight, driven.score))
        };
        SWEEP
            .iter()
            .filter(|_| context.options.sweep)
            .filter_map(point)
            .collect()
    }

    /// The conflicts if every train ran with its own delays, as if it had the line to itself.
    fn conflicts_alone(&self, model: &Model<'_>, stop: Stop<'_>) -> Vec<Conflict> {
        let traffic = crate::traffic::Traffic::new(model.traffic.scenario, &self.fleet.layout);
        let path = |(train, tracks): (usize, &Vec<usize>)| {
            let legs = alone::legs(
                self.fleet,
                &traffic,
                (TrainId(train), tracks, &self.delays[train]),
                stop,
            )
            .ok()?;
            Some(
                Trip {
                    legs,
                    tracks: tracks.clone(),
                }
                .path(),
            )
        };
        let paths: Option<Vec<Path>> = model.preferred.par_iter().enumerate().map(path).collect();
        let free_tracks = |mut paths: Vec<Path>| {
            let mut tracks = model.preferred.clone();
            super::profile::take_free_tracks(self.fleet, &traffic, &paths, &mut tracks);
            paths.iter_mut().zip(tracks).for_each(|(path, own)| path.tracks = own);
            paths
        };
        paths
            .map(|own| traffic.conflicts(&free_tracks(own)))
            .unwrap_or_default()
    }
}

/// The first rule on trains that the paths break.
fn fault(model: &Model<'_>, paths: &[Path]) -> Option<String> {
    let (traffic, shop) = (&model.traffic, &model.shop);
    let time = |step: usize| {
        let train = shop.train_at(step);
        paths
            .get(train)?
            .times
            .get(step.checked_sub(model.step(TrainId(train), 0))?)
            .copied()
    };
    let is_early =
        |step: &usize| time(*step).is_some_and(|own| own < seconds(shop.steps[*step].earliest) - CONFLICT_SLACK);
    let is_short = |lag: &&crate::solvers::shop::Lag| {
        time(lag.to)
            .zip(time(lag.from))
            .is_some_and(|(to, from)| to - from < seconds(lag.least) - CONFLICT_SLACK)
    };
    let step = (0..shop.steps.len())
        .find(is_early)
        .or_else(|| shop.edges.iter().chain(&shop.links).find(is_short).map(|lag| lag.to));
    let early = step.map(|step| format!("{} departs too early", traffic.scenario.trains[shop.train_at(step)].id));
    early.or_else(|| {
        traffic
            .conflicts(paths)
            .into_iter()
            .next()
            .map(|conflict| conflict.description)
    })
}
