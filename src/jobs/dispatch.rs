//! Reschedules a timetable after delays and closures.

use serde::{Deserialize, Serialize};

use super::supply::with_credit_for_reuse;
use super::unused_keys::Job;
use super::{Detail, Dispatching, Plan};
use crate::criteria::{DelayCost, DispatchDelay, DispatchMethod, DispatchObjective, DispatchRequest, DispatchScore};
use crate::error::Error;
use crate::model::Scenario;
use crate::options::Options;
use crate::search::dispatching::{DispatchMeasure, Dispatcher, PossessionSlot, Present, measures};
use crate::search::rerouting::settle;
use crate::search::{Context, moved_meets};
use crate::tolerances::to_millisecond;
use crate::traffic::DrivenSchedule;
use crate::trajectory::Fleet;

/// What `dispatch` adds to a summary. That of `simulate` has it too, without the simple rules.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DispatchSummary {
    /// This plan.
    pub plan: DispatchScore,
    /// The plan in which the train that comes later waits. None if that rule finds none.
    pub first_come_first_served: Option<DispatchScore>,
    /// The plan in which trains keep their timetabled order. None if that rule finds none.
    pub timetable_order: Option<DispatchScore>,
    /// The seconds of delay, over all trains, that only even things out.
    pub padding_s: f64,
    /// By train.
    pub trains: Vec<DispatchDelay>,
    /// By operator.
    pub operators: Vec<DispatchDelay>,
    /// In order of time.
    pub measures: Vec<DispatchMeasure>,
    /// With a sweep: weights on energy, each with what this plan's orders give for it.
    pub trade_off: Vec<(f64, DispatchScore)>,
    /// What the plans' `objective` is.
    #[serde(default)]
    pub minimised: DispatchObjective,
    /// How the orders were chosen.
    #[serde(default)]
    pub method: DispatchMethod,
    /// From a method that chooses speeds: the delay cost of this plan in that method's own model.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model_cost: Option<f64>,
    /// With [`DispatchRequest::possession_step_s`]: what each fixed start of each possession would cost.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub possession_slots: Vec<PossessionSlot>,
}

impl DispatchSummary {
    /// The figures of one plan, with no other beside it. `padding` is, by train, the delay that only evens things out.
    pub(super) fn of(criterion: DelayCost<'_>, driven: &DrivenSchedule, padding: &[f64]) -> Self {
        let trains = criterion.by_train(driven, padding);
        Self {
            plan: criterion.score(driven),
            padding_s: to_millisecond(trains.iter().map(|train| train.padding_s).sum()),
            operators: criterion.by_operator(&trains),
            trains,
            measures: measures(criterion.traffic, driven),
            ..Self::default()
        }
    }
}

/// Reschedules a scenario after its delays and closures: routes, orders, tracks, times, extra stops and possessions.
///
/// No train departs early, or dwells for less than its least time. The plan is free of conflicts and deadlocks. With
/// the default method it costs no more than first come first served or the timetable's order, which its summary has
/// beside it.
///
/// # Errors
/// [`Error::Infeasible`] if a train cannot climb or stop, or closures, positions and caps are shown to leave no plan.
/// [`Error::NoResult`] if the search ends without a valid plan.
///
/// ```
/// let text = railglide::examples().iter().find(|example| example.name == "late-crossing").unwrap().text;
/// let scenario = railglide::Scenario::parse(text)?;
/// let plan = railglide::dispatch(&scenario, &Default::default(), &Default::default())?;
/// let figures = plan.summary().dispatch.unwrap();
/// assert!(figures.plan.delay_cost < figures.timetable_order.unwrap().delay_cost);
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn dispatch(scenario: &Scenario, request: &DispatchRequest, options: &Options) -> Result<Plan, Error> {
    request.check()?;
    options.run(|context| {
        with_credit_for_reuse(context, scenario, |context, fleet| {
            dispatch_with(context, fleet, scenario, request)
        })
    })
}

fn dispatch_with(
    context: &Context<'_>,
    fleet: &Fleet<'_>,
    scenario: &Scenario,
    request: &DispatchRequest,
) -> Result<Plan, Error> {
    let settled = settle(context, fleet, scenario);
    let present = Present::of(context, fleet, &settled.scenario)?;
    let dispatcher = Dispatcher::new(context, fleet, request, &present.scenario, present.situation)?;
    let mut fixed_starts = dispatcher.with_fixed_starts(&present.scenario)?;
    let without_fairness = dispatcher.operators_without_fairness(&present.scenario);
    let outcome = fixed_starts.or_better_than(dispatcher.dispatch(&present.scenario)?);
    let best = &outcome.plan;
    let dispatcher = dispatcher.for_plan(best);
    let driven = &best.driven;
    let problem = dispatcher.problem_of(&best.scenario, driven)?;
    let traffic = &problem.traffic;

    let criterion = dispatcher.criterion(traffic);
    let rounding = criterion.rounding(driven);
    let mut summary = DispatchSummary {
        plan: outcome.score.clone(),
        minimised: request.objective,
        method: request.method,
        model_cost: outcome.model_cost.map(to_millisecond),
        possession_slots: fixed_starts.slots,
        first_come_first_served: outcome.first_come_first_served,
        timetable_order: outcome.timetable_order,
        trade_off: outcome.trade_off,
        ..DispatchSummary::of(criterion, driven, &best.padding)
    };
    for (operator, unfair) in summary.operators.iter_mut().zip(without_fairness.into_iter().flatten()) {
        operator.compensation = Some(to_millisecond(operator.delay_cost - unfair.delay_cost));
    }
    let dispatching = Dispatching {
        summary,
        conflicts: dispatcher.conflicts_unhindered(&present.scenario),
        moved_meets: moved_meets(traffic, &dispatcher.timetable_of(best)?, &traffic.schedule_of(driven)),
        ..Dispatching::default()
    };
    let job = if request.objective == DispatchObjective::Deviation {
        Job::PlanWorks
    } else {
        Job::Dispatch
    };
    let mut warnings = job.unused_keys(scenario);
    warnings.extend(request.unused_settings());
    warnings.extend(dispatcher.exemption_warnings(&present.scenario));

    let mut plan = Plan::checked(
        context,
        problem,
        driven.clone(),
        Detail::Dispatch(Box::new(dispatching)),
    )?;
    // With less credit for braking, the search has bounded another objective.
    let bound = fleet
        .credit
        .is_none()
        .then(|| plan.vetted(outcome.bound, outcome.score.objective, rounding))
        .flatten();
    if let Detail::Dispatch(dispatching) = &mut plan.detail {
        dispatching.bound = bound;
        dispatching.allowance = bound.map_or(0.0, |bound| outcome.bound - bound);
    }
    plan.note_routes(scenario, outcome.routes);
    plan.is_cut_short |= outcome.is_cut_short;
    plan.warn(warnings);
    plan.warn(plan.trains_without_departure());
    if outcome.is_hurried {
        plan.note_hurry();
    }
    Ok(plan)
}
