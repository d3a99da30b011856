//! DISPLIB problems, solved by the engine that dispatches scenarios.

mod encoding;
mod pools;
mod replay;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::Duration;

use encoding::Encoding;
use serde::Serialize;

use crate::criteria::{DispatchMethod, DispatchRequest};
use crate::error::Error;
use crate::model::{DisplibProblem, some_of};
use crate::options::Options;
use crate::search::baselines::Brief;
use crate::search::{Limits, PATIENCE};
use crate::solvers::shop::{self, Stop};

/// The time that is kept back from the search for checking and writing the plan: in any case, and for each step.
const RESERVE: Duration = Duration::from_millis(50);
const RESERVE_PER_STEP: Duration = Duration::from_micros(20);

/// A train starts an operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct DisplibEvent {
    /// In whole seconds.
    pub time: i64,
    /// The train's place in the problem's list, from 0.
    pub train: usize,
    /// The operation's place in the train's list, from 0.
    pub operation: usize,
}

/// When the search knew its first plan, and what that cost.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FirstPlan {
    pub elapsed: Duration,
    pub objective: i64,
}

/// A valid solution of a DISPLIB problem.
#[derive(Clone, Debug)]
pub struct DisplibSolution {
    pub(crate) name: String,
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) warnings: Vec<String>,
    pub(crate) events: Vec<DisplibEvent>,
    pub(crate) objective: i64,
    pub(crate) bound: i64,
    pub(crate) first: FirstPlan,
    pub(crate) elapsed: Duration,
    pub(crate) is_cut_short: bool,
}

impl DisplibSolution {
    /// Its events, in the order in which they happen.
    pub fn events(&self) -> &[DisplibEvent] {
        &self.events
    }
}

/// Finds the routes, orders and times of least cost, or the best within [`Options::time_limit`].
///
/// # Errors
/// [`Error::Infeasible`] if the problem is shown to have no solution, and [`Error::NoResult`] if none was found.
///
/// ```
/// let train = r#"[{"min_duration": 60, "resources": [{"resource": "bridge"}], "successors": [1]}, {"successors": []}]"#;
/// let late = |train: usize| format!(r#"{{"type": "op_delay", "train": {train}, "operation": 1, "threshold": 60, "coeff": 1}}"#);
/// let text = format!(r#"{{"trains": [{train}, {train}], "objective": [{}, {}]}}"#, late(0), late(1));
/// let solution = railglide::dispatch_displib(&railglide::DisplibProblem::parse(&text)?, &Default::default())?;
/// assert_eq!((solution.summary().objective, solution.summary().lower_bound), (60, 60));
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn dispatch_displib(problem: &DisplibProblem, options: &Options) -> Result<DisplibSolution, Error> {
    dispatch_displib_by(problem, &DispatchRequest::default(), options)
}

/// [`dispatch_displib`] by the request's `method`, with its `split` and its `seed`.
///
/// # Errors
/// As there. Also [`Error::Input`] if the request has any other setting, or the method cannot serve the problem.
pub fn dispatch_displib_by(
    problem: &DisplibProblem,
    request: &DispatchRequest,
    options: &Options,
) -> Result<DisplibSolution, Error> {
    check_request(problem, request)?;
    options.run(|context| {
        let encoding = Encoding::new(problem);
        let reserve = RESERVE + RESERVE_PER_STEP * encoding.shop.steps.len() as u32;
        let stop = || context.is_over(reserve);
        let first_plan = OnceLock::new();
        let note_plan = |objective: i64| {
            *first_plan.get_or_init(|| FirstPlan {
                elapsed: context.elapsed(),
                objective,
            })
        };
        let report = |cost: Option<f64>, bound: f64| {
            if let Some(cost) = cost {
                note_plan(cost as i64);
            }
            context.report_search(cost, bound);
        };
        let limits = Limits {
            precision: encoding.shop.precision,
            patience: options.time_limit.is_none().then_some(PATIENCE),
            stop: &stop,
            report: &report,
        };
        let brief = Brief {
            request,
            limits,
            deadline: context.deadline(),
            price: &|plan| Some(plan.cost),
        };
        let chosen = brief.choose(&encoding.shop)?;
        let best = &chosen.plan.ok_or_else(|| no_plan(&encoding, chosen.bound, &stop))?;

        let schedule = encoding
            .shop
            .schedule(best)
            .ok_or_else(|| invalid_plan("it has a conflict"))?;
        let events = encoding.events(&schedule);
        let objective = replay::cost(problem, &events).map_err(|fault| invalid_plan(&fault))?;
        // Every cost is a whole number from 0 up, so none lies between the bound and the next such number.
        let bound = chosen.bound.ceil().max(0.0);
        Ok(DisplibSolution {
            name: problem.name.clone(),
            inputs: problem.origin.files.clone(),
            warnings: problem.origin.warnings.clone(),
            events,
            objective,
            bound: bound as i64,
            first: note_plan(objective),
            elapsed: context.elapsed(),
            is_cut_short: bound < best.cost && stop(),
        })
    })
}

fn check_request(problem: &DisplibProblem, request: &DispatchRequest) -> Result<(), Error> {
    request.check()?;
    let method = request.method;
    let plain = DispatchRequest {
        method,
        split: request.split,
        seed: request.seed,
        ..DispatchRequest::default()
    };
    let misfit = if *request != plain {
        "Leave out --keep-order, --speeds and the options on the objective".to_owned()
    } else if method == DispatchMethod::Timetable || method.chooses_speeds() {
        format!("The method {} cannot serve it", method.name())
    } else {
        return Ok(());
    };
    Err(Error::Input(format!(
        "{} is a DISPLIB problem, which has its own objective and no timetable or physics. {misfit}",
        problem.name
    )))
}

fn invalid_plan(fault: &str) -> Error {
    Error::NoResult(format!(
        "the plan that was found is not valid, so none is given: {fault}"
    ))
}

/// Says why a search that ended with this `bound` has no plan.
fn no_plan(encoding: &Encoding, bound: f64, stop: Stop<'_>) -> Error {
    if bound < f64::INFINITY {
        return Error::NoResult("no valid plan was found within the limits, though none is ruled out".into());
    }
    let culprits = shop::culprits(&encoding.shop, stop);
    let trains: Vec<String> = culprits.iter().map(usize::to_string).collect();
    let dead_end = "every choice of routes and orders ends in a deadlock, or misses a `start_ub`";
    let reason = match &trains[..] {
        [] => dead_end.to_owned(),
        [train] => format!("train {train} misses a `start_ub` on every route, even alone"),
        _ => format!("for the trains {} alone, {dead_end}", some_of(&trains)),
    };
    Error::Infeasible(format!("there is no solution: {reason}"))
}
