//! DISPLIB problems, solved by the engine that dispatches scenarios.

mod encoding;
mod replay;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::Duration;

use encoding::Encoding;
use serde::Serialize;

use super::Options;
use super::options::progress;
use crate::error::Error;
use crate::model::{DisplibProblem, some_of};
use crate::search::{Limits, PATIENCE, solve_shop};
use crate::solvers::shop::{self, Schedule};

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

/// A valid solution of a DISPLIB problem.
#[derive(Clone, Debug)]
pub struct DisplibSolution {
    pub(crate) name: String,
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) warnings: Vec<String>,
    pub(crate) events: Vec<DisplibEvent>,
    pub(crate) objective: i64,
    pub(crate) bound: i64,
    /// When the first plan was known, and its cost.
    pub(crate) first: (Duration, i64),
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
    options.run(|context| {
        let (encoding, first) = (Encoding::new(problem), OnceLock::new());
        let reserve = Duration::from_millis(50) + Duration::from_micros(20) * encoding.shop.steps.len() as u32;
        let stop = || context.is_over(reserve);
        let report = |cost: Option<f64>, bound: f64| {
            cost.inspect(|&cost| _ = first.set((context.started.elapsed(), cost as i64)));
            context.report(&progress(cost, bound));
        };
        let limits = Limits {
            patience: options.time_limit.is_none().then_some(PATIENCE),
            stop: &stop,
            precision: encoding.shop.precision,
            report: &report,
        };
        let outcome = solve_shop(&encoding.shop, Vec::new(), &limits, context.deadline());
        let Some(best) = outcome.best() else {
            return Err(match outcome.bound.is_infinite() {
                true => Error::Infeasible(no_solution(&encoding, &stop)),
                false => Error::NoResult("no valid plan was found within the limits, though none is ruled out".into()),
            });
        };
        let invalid = |fault: String| {
            Error::NoResult(format!(
                "the plan that was found is not valid, so none is given: {fault}"
            ))
        };
        let events = events(
            &encoding,
            &encoding
                .shop
                .schedule(best)
                .ok_or_else(|| invalid("it has a conflict".into()))?,
        );
        let objective = replay::cost(problem, &events).map_err(invalid)?;
        Ok(DisplibSolution {
            name: problem.name.clone(),
            inputs: problem.origin.files.clone(),
            warnings: problem.origin.warnings.clone(),
            events,
            objective,
            bound: outcome.bound.ceil() as i64,
            first: first.get().copied().unwrap_or((context.started.elapsed(), objective)),
            elapsed: context.started.elapsed(),
            is_cut_short: outcome.bound.ceil() < best.cost && stop(),
        })
    })
}

fn no_solution(encoding: &Encoding, stop: shop::Stop<'_>) -> String {
    let trains: Vec<String> = shop::culprits(&encoding.shop, stop)
        .iter()
        .map(usize::to_string)
        .collect();
    match &trains[..] {
        [] => {
            "there is no solution: every choice of routes and orders ends in a deadlock, or misses a `start_ub`".into()
        }
        [train] => format!("there is no solution: train {train} misses a `start_ub` on every route, even alone"),
        _ => format!(
            "there is no solution: for the trains {} alone, every choice of routes and orders ends in a deadlock, or misses a `start_ub`",
            some_of(&trains)
        ),
    }
}

fn events(encoding: &Encoding, schedule: &Schedule) -> Vec<DisplibEvent> {
    let event = |&step: &usize| {
        let (train, operations) = &encoding.steps[step];
        let track = encoding
            .choices
            .get(&step)
            .and_then(|claims| claims.iter().find_map(|&claim| schedule.tracks[claim]));
        let operation = operations
            .iter()
            .find(|own| track.is_none_or(|track| own.0 == track))?
            .1;
        Some(DisplibEvent {
            time: schedule.times[step],
            train: *train,
            operation,
        })
    };
    schedule.sequence.iter().filter_map(event).collect()
}
