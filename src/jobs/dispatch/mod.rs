//! Reschedules after delays and closures (after Nygreen 2011, Luan 2019 and Naldini 2022).
//!
//! Orders and tracks are chosen on a relaxed shop, which also gives the bound. They are then driven with true physics:
//! first as early as they can be, which shows what they cost, and then for least energy.

mod alone;
mod fairness;
mod figures;
mod measures;
mod model;
mod ordering;
mod polish;
mod realise;
mod request;
mod situation;
mod ties;
mod timing;
mod works;

use std::time::Duration;

pub use figures::{DispatchSummary, Lateness, Measure, MeasureKind, Performance};
use model::{Model, seconds};
use ordering::{Ordered, Ordering};
use polish::Polished;
use rayon::prelude::*;
pub use request::DispatchRequest;
use timing::Goal;

use super::fleet::Fleet;
use super::options::progress;
use super::plan::Dispatching;
use super::{Detail, Options, Plan, Trip};
use crate::error::{Error, Result};
use crate::model::{KWH, Scenario, TrainId};
use crate::schedule::shop::{Limits, PATIENCE, Stop};
use crate::traffic::{CONFLICT_SLACK, Conflict, Path};

/// The weights on energy of a sweep, in units of the dearest second of delay.
const SWEEP: [f64; 8] = [0.0, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0];
/// About what it takes to drive one leg of a plan and of the two rules' plans.
const LEG_TIME: Duration = Duration::from_millis(6);
/// The same for the few legs that must be driven around other trains.
const HARD_LEGS: Duration = Duration::from_secs(3);
/// Two plans that differ by less than this share of the better rule's cost are as good.
const PRECISION: f64 = 2e-6;

/// What stays the same while a scenario is dispatched.
struct Job<'a> {
    fleet: &'a Fleet<'a>,
    request: &'a DispatchRequest,
    /// By train and call.
    delays: Vec<Vec<f64>>,
    /// By train, the earliest that it can end with the line to itself, and not before its time.
    unavoidable: Vec<f64>,
}

/// A plan that has been driven and checked.
#[derive(Clone)]
struct Driven {
    ordered: Ordered,
    polished: Polished,
    performance: Performance,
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
        let present = situation::present(&fleet, scenario)?;
        let mut job = Job { fleet: &fleet, request, delays: situation::delays(&present), unavoidable: Vec::new() };
        job.unavoidable = fairness::unavoidable(&Model::new(&job, &present, None)?);
        job.run(&Model::new(&job, &present, None)?)
    })
}

impl Job<'_> {
    fn run(&self, model: &Model<'_>) -> Result<Plan> {
        let (context, request, mut ordering) = (self.fleet.context, self.request, Ordering::new(model));
        let goal = Goal { energy_weight: request.energy_weight, is_fair: request.weighs_fairness() };
        let reserve = HARD_LEGS
            + LEG_TIME * model.legs.iter().map(Vec::len).sum::<usize>() as u32 * if goal.may_delay() { 3 } else { 1 };
        let is_impatient = context.options.time_limit.is_none();
        let (stop_search, stop_trying) =
            (|| context.is_over_within(reserve * 2, 0.65), || context.is_over_within(reserve, 0.5));
        let stop = || context.is_over_within(reserve / 20, 0.05);
        let report = |cost: Option<f64>, bound: f64| context.report(&progress(cost, bound));
        let limits = Limits { patience: is_impatient.then_some(PATIENCE), stop: &stop_search, report: &report };

        context.report("applying the simple rules");
        let rules = ordering.rules();
        let known: Vec<&Ordered> = rules.iter().flatten().filter(|_| !request.keep_order).collect();
        let best_rule = known.iter().copied().min_by(|a, b| a.cost.total_cmp(&b.cost));
        ordering.shop.precision = best_rule.map_or(0.0, |own| PRECISION * own.solution.cost).max(model.shop.precision);
        let (found, mut bound) = ordering.search(&known, &limits, &stop_trying);
        let mut is_cut_short =
            stop_search() && found.as_ref().is_none_or(|own| own.solution.cost > bound + 2.0 * ordering.shop.precision);

        context.report("driving the plan");
        let others = best_rule.filter(|own| found.as_ref().is_none_or(|found| own.cost < found.cost));
        let driven: Vec<Result<Driven>> = found.iter().chain(others).map(|own| self.drive(own, goal, &stop)).collect();
        let failure = driven.first().and_then(|own| own.as_ref().err().cloned());
        let mut plans: Vec<Driven> = driven.into_iter().flatten().collect();
        context.report("driving the simple rules' plans");
        let by_rule =
            rules.each_ref().map(|own| self.drive(own.as_ref()?, Goal { is_fair: false, ..goal }, &stop).ok());
        plans.extend(by_rule.iter().flatten().filter(|_| !request.keep_order).cloned());
        let cheapest = |plans: Vec<Driven>| {
            plans
                .into_iter()
                .filter(|own| self.keeps_caps(own))
                .min_by(|a, b| a.performance.objective.total_cmp(&b.performance.objective))
        };
        let mut best = cheapest(plans);
        if let Some(known) = best.as_ref().map(|own| &own.ordered).or(found.as_ref()).filter(|_| goal.may_delay()) {
            context.report("bounding the whole objective");
            let stop_proof = || context.is_over_within(reserve / 3, 0.25);
            let ceiling = best.as_ref().map_or(f64::INFINITY, |own| own.performance.objective);
            let (whole, proposed) = ordering.prove(known, ceiling, (is_impatient, &stop_proof));
            let least: f64 = model.legs.iter().flatten().map(|leg| goal.energy_weight * leg.least_energy() / KWH).sum();
            (bound, is_cut_short) = (whole.max(bound + least), is_cut_short || stop_proof());
            best =
                cheapest(best.into_iter().chain(proposed.and_then(|own| self.drive(&own, goal, &stop).ok())).collect());
        }
        let best =
            best.ok_or_else(|| failure.unwrap_or_else(|| ordering.no_plan(bound, &Limits { stop: &stop, ..limits })))?;
        is_cut_short |= best.polished.is_hurried || by_rule.iter().flatten().any(|own| own.polished.is_hurried);
        self.assemble(model, &best, by_rule, (bound, is_cut_short), &stop)
    }

    /// Drives orders for least energy, and checks the result.
    fn drive(&self, ordered: &Ordered, goal: Goal, stop: Stop<'_>) -> Result<Driven> {
        let rough = &ordered.rough;
        let model = Model::new(self, &rough.scenario, Some(&rough.tracks))?;
        let polished = polish::polish(&model, rough, goal, stop)?;
        let paths: Vec<Path> = polished.trips.iter().map(Trip::path).collect();
        if let Some(fault) =
            fault(&model, &paths).or_else(|| works::fault(&model.traffic, &paths, &polished.closed, &rough.diverted))
        {
            return Err(Error::NoResult(format!("the plan that was found is not valid: {fault}")));
        }
        let performance = figures::performance(&model, &polished.trips, goal.energy_weight);
        Ok(Driven { ordered: ordered.clone(), polished, performance })
    }

    fn keeps_caps(&self, plan: &Driven) -> bool {
        let is_in_time = |(train, trip): (usize, &Trip)| {
            self.latest_arrival(TrainId(train))
                .is_none_or(|latest| trip.legs[0].0 + trip.duration() <= latest + CONFLICT_SLACK)
        };
        self.request.max_operator_excess_s.is_none_or(|cap| plan.performance.operator_excess_s <= cap + 0.05)
            && plan.polished.trips.iter().enumerate().all(is_in_time)
    }

    fn assemble(
        &self,
        relaxed: &Model<'_>,
        best: &Driven,
        by_rule: [Option<Driven>; 2],
        (bound, is_cut_short): (f64, bool),
        stop: Stop<'_>,
    ) -> Result<Plan> {
        let (context, rough, polished) = (self.fleet.context, &best.ordered.rough, &best.polished);
        let model = Model::new(self, &rough.scenario, Some(&rough.tracks))?;
        let paths: Vec<Path> = polished.trips.iter().map(Trip::path).collect();
        let (trains, operators) = figures::latenesses(&model, &paths, &polished.padding);
        let is_hurried = polished.is_hurried || by_rule.iter().flatten().any(|own| own.polished.is_hurried);
        let [first_come_first_served, timetable_order] = by_rule.map(|own| own.map(|own| own.performance));
        let planned: Vec<Path> =
            model.timetabled().into_iter().zip(&paths).map(|(times, own)| Path { times, ..own.clone() }).collect();
        let conflicts = self.conflicts_alone(relaxed, stop);
        let summary = DispatchSummary {
            plan: best.performance.clone(),
            first_come_first_served,
            timetable_order,
            padding_s: (trains.iter().map(|own| own.padding_s).sum::<f64>() * 1e3).round() / 1e3,
            trains,
            operators,
            measures: measures::measures(&model.traffic, &polished.trips, &polished.closed, &rough.diverted),
            trade_off: self.trade_off(&best.ordered),
        };
        let moves = super::moves::moves(&model.traffic, &planned, &paths);
        let detail =
            Dispatching { summary, bound: bound.min(best.performance.objective), conflicts, moves, is_cut_short };
        let mut plan = Plan {
            bound: None,
            ..Plan::new(model.traffic, polished.trips.clone(), Detail::Dispatch(Box::new(detail)), context)
        };
        let warning = "time ran out before every leg was optimised, so the energies are higher than they need be";
        plan.scenario.origin.warnings.extend(is_hurried.then(|| warning.to_owned()));
        Ok(plan)
    }

    fn trade_off(&self, ordered: &Ordered) -> Vec<(f64, Performance)> {
        let context = self.fleet.context;
        let point = |share: &f64| {
            let goal = Goal { energy_weight: share * self.request.steepest(), is_fair: self.request.weighs_fairness() };
            context.report(&format!("sweeping the weight on energy: {}", goal.energy_weight));
            let driven =
                self.drive(ordered, goal, &|| context.is_interrupted()).ok().filter(|own| !own.polished.is_hurried)?;
            Some((goal.energy_weight, driven.performance))
        };
        SWEEP.iter().filter(|_| context.options.sweep).filter_map(point).collect()
    }

    /// The conflicts if every train ran with its own delays, as if it had the line to itself. None if that is not known.
    fn conflicts_alone(&self, model: &Model<'_>, stop: Stop<'_>) -> Vec<Conflict> {
        let traffic = crate::traffic::Traffic::new(model.traffic.scenario, &self.fleet.layout);
        let path = |(train, tracks): (usize, &Vec<usize>)| {
            let legs = alone::legs(
                self.fleet,
                &traffic,
                (TrainId(train), tracks, &self.delays[train]),
                alone::Until::End(stop),
            )
            .ok()?;
            Some(Trip { legs, tracks: tracks.clone() }.path())
        };
        let paths: Option<Vec<Path>> = model.preferred.par_iter().enumerate().map(path).collect();
        let free_tracks = |mut paths: Vec<Path>| {
            let mut tracks = model.preferred.clone();
            super::profile::take_free_tracks(self.fleet, &traffic, &paths, &mut tracks);
            paths.iter_mut().zip(tracks).for_each(|(path, own)| path.tracks = own);
            paths
        };
        paths.map(|own| traffic.conflicts(&free_tracks(own))).unwrap_or_default()
    }
}

/// The first rule on trains that the paths break.
fn fault(model: &Model<'_>, paths: &[Path]) -> Option<String> {
    let (traffic, shop) = (&model.traffic, &model.shop);
    let time = |step: usize| {
        let train = shop.train_at(step);
        paths.get(train)?.times.get(step.checked_sub(model.step(TrainId(train), 0))?).copied()
    };
    let is_early =
        |step: &usize| time(*step).is_some_and(|own| own < seconds(shop.steps[*step].earliest) - CONFLICT_SLACK);
    let is_short = |lag: &&crate::schedule::shop::Lag| {
        time(lag.to).zip(time(lag.from)).is_some_and(|(to, from)| to - from < seconds(lag.least) - CONFLICT_SLACK)
    };
    let step = (0..shop.steps.len())
        .find(is_early)
        .or_else(|| shop.edges.iter().chain(&shop.links).find(is_short).map(|lag| lag.to));
    let early = step.map(|step| format!("{} departs too early", traffic.scenario.trains[shop.train_at(step)].id));
    early.or_else(|| traffic.conflicts(paths).into_iter().next().map(|conflict| conflict.description))
}
