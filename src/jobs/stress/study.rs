//! What `stress` returns.

use std::time::Duration;

use super::outcome::Outcome;
use super::request::{StressMethod, StressRequest, Timetables};
use crate::criteria::DispatchScore;
use crate::error::Result;
use crate::model::{Delay, Scenario};
use crate::options::Objective;
use crate::search::Context;

/// One timetable under one method.
#[derive(Clone, Debug)]
pub(super) struct CaseLabel {
    pub timetable: String,
    pub method: StressMethod,
    pub buffer: Option<f64>,
    pub planned_energy_kwh: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Draw {
    pub number: u64,
    pub delays: Vec<Delay>,
    /// By case.
    pub outcomes: Vec<Result<Outcome>>,
}

/// Timetables under random delays. Each plan in it has been replayed through the physics and checked for conflicts.
#[derive(Clone, Debug)]
pub struct Study {
    /// The timetable in question, with the inputs and the warnings of the whole study.
    pub(crate) scenario: Scenario,
    pub(super) request: StressRequest,
    pub(super) objective: Objective,
    pub(super) cases: Vec<CaseLabel>,
    /// At least one, with successive numbers.
    pub(super) draws: Vec<Draw>,
    pub(super) elapsed: Duration,
}

/// What one method has made of one timetable in one draw.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DrawRow {
    /// The number of the draw.
    pub draw: u64,
    /// The method.
    pub method: StressMethod,
    /// `given`, `tuned`, or one of a sweep, such as `buffer 30 s`.
    pub timetable: String,
    /// The figures of the plan, or why there is none.
    pub score: std::result::Result<DispatchScore, crate::Error>,
    /// Whether the time limit ended the search.
    pub cut_short: bool,
    /// What no plan's objective is below, if the method shows that.
    pub lower_bound: Option<f64>,
}

/// A delay that was drawn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DrawnDelay {
    /// The number of the draw.
    pub draw: u64,
    /// The train's id.
    pub train: String,
    /// The id of the station at which it is held.
    pub station: String,
    /// For how long after its time.
    pub seconds: f64,
}

impl Study {
    pub(super) fn new(
        context: &Context<'_>,
        timetables: &Timetables,
        request: &StressRequest,
        cases: Vec<CaseLabel>,
        draws: Vec<Draw>,
    ) -> Self {
        let mut scenario = timetables.planned.clone();
        let given_files = timetables.given.iter().flat_map(|given| given.origin.files.clone());
        scenario.origin.files.extend(given_files);
        Self {
            scenario,
            request: request.clone(),
            objective: context.options.objective,
            cases,
            draws,
            elapsed: context.elapsed(),
        }
    }

    /// Adds those of some warnings that are new.
    pub(super) fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        let known = &mut self.scenario.origin.warnings;
        for warning in warnings {
            if !known.contains(&warning) {
                known.push(warning);
            }
        }
    }

    /// A row for each draw, timetable and method, in that order.
    pub fn draws(&self) -> Vec<DrawRow> {
        let mut rows = Vec::new();
        for draw in &self.draws {
            for (case, outcome) in self.cases.iter().zip(&draw.outcomes) {
                rows.push(DrawRow {
                    draw: draw.number,
                    method: case.method,
                    timetable: case.timetable.clone(),
                    score: outcome
                        .as_ref()
                        .map(|outcome| outcome.score.clone())
                        .map_err(Clone::clone),
                    lower_bound: outcome.as_ref().ok().and_then(|outcome| outcome.bound),
                    cut_short: outcome.as_ref().is_ok_and(|outcome| outcome.is_cut_short),
                });
            }
        }
        rows
    }

    /// The delays of each draw. They come on top of the scenario's own `delays`.
    pub fn delays(&self) -> impl Iterator<Item = DrawnDelay> {
        self.draws.iter().flat_map(|draw| {
            draw.delays.iter().map(|delay| DrawnDelay {
                draw: draw.number,
                train: self.scenario.train(delay.train).id.clone(),
                station: self.scenario.station_id(delay.station).to_owned(),
                seconds: delay.seconds,
            })
        })
    }
}
