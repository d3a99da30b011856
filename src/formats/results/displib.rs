//! A DISPLIB solution as a folder of files.

use serde::{Deserialize, Serialize};

use super::summary::FORMAT;
use super::{Files, SUMMARY, Status};
use crate::jobs::DisplibSolution;

const SOLUTION: &str = "solution.json";

/// The figures of a DISPLIB solution, as `summary.json` holds them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DisplibSummary {
    /// The version of the result format.
    pub format: u32,
    /// The command: `dispatch`.
    pub command: String,
    /// The name of the problem's file.
    pub name: String,
    /// Optimal if the objective is its lower bound.
    pub status: Status,
    /// The solution's cost.
    pub objective: i64,
    /// What no solution's cost is below.
    pub lower_bound: i64,
    /// How far the objective is above that, relative to itself.
    pub gap: f64,
    /// The time until the first valid plan.
    pub first_plan_time_s: f64,
    /// That plan's cost.
    pub first_plan_objective: i64,
    /// The time taken, without reading and writing.
    pub solve_time_s: f64,
    /// Whether the time limit or an interrupt ended the search.
    pub cut_short: bool,
    /// What was read on an assumption.
    pub warnings: Vec<String>,
}

impl DisplibSolution {
    /// Its figures.
    pub fn summary(&self) -> DisplibSummary {
        let seconds = |time: std::time::Duration| time.as_micros() as f64 / 1e6;
        DisplibSummary {
            format: FORMAT,
            command: "dispatch".into(),
            name: self.name.clone(),
            status: if self.bound == self.objective {
                Status::Optimal
            } else {
                Status::Feasible
            },
            objective: self.objective,
            lower_bound: self.bound,
            gap: (self.objective - self.bound) as f64 / self.objective.max(1) as f64,
            first_plan_time_s: seconds(self.first.elapsed),
            first_plan_objective: self.first.objective,
            solve_time_s: seconds(self.elapsed),
            cut_short: self.is_cut_short,
            warnings: self.warnings.clone(),
        }
    }
}

pub(crate) fn displib_files(solution: &DisplibSolution) -> Files {
    let events: Vec<String> = solution
        .events
        .iter()
        .filter_map(|event| serde_json::to_string(event).ok())
        .collect();
    let text = format!(
        "{{\"objective_value\": {}, \"events\": [\n{}\n]}}\n",
        solution.objective,
        events.join(",\n")
    );
    let summary = serde_json::to_string_pretty(&solution.summary()).unwrap_or_default() + "\n";
    Files::from([
        (SOLUTION.to_owned(), text.into_bytes()),
        (SUMMARY.to_owned(), summary.into_bytes()),
    ])
}
