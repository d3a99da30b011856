//! What `summary.json` holds.

use serde::{Deserialize, Serialize};

use super::Balance;
use crate::jobs::{AlignSummary, DispatchSummary, Strategy, Variation};
use crate::search::MovedMeet;
use crate::search::dispatching::DispatchMeasure;
use crate::traffic::Conflict;

pub(crate) const FORMAT: u32 = 1;

/// What has been shown about a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It is valid, and its objective meets its lower bound within the tolerance.
    Optimal,
    /// It is valid.
    Feasible,
}

/// One train from one stop to the next.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LegSummary {
    /// The station's id at its start.
    pub from: String,
    /// The same at its end.
    pub to: String,
    /// Its time in motion.
    pub running_time_s: f64,
    /// That of the fastest run.
    pub minimum_time_s: f64,
    /// Its net energy.
    pub energy_kwh: f64,
    /// With [`Objective::Wheel`](crate::Objective::Wheel): its traction work at the wheel.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traction_kwh: Option<f64>,
    /// The change in the objective for one more second, so mostly negative. None at the minimum time.
    pub marginal_kwh_per_s: Option<f64>,
    /// The share of its distance on which the regime is the one that the costate asks for.
    pub pontryagin_agreement: Option<f64>,
    /// The intervals of the mesh on which it was solved. 0 if it was not optimised.
    pub mesh_intervals: usize,
    /// From `tune` and `align`: its running time as timetabled, unless a stop was added at one of its ends.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_running_time_s: Option<f64>,
}

/// One train.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TrainSummary {
    /// Its id.
    pub id: String,
    /// Its net energy.
    pub energy_kwh: f64,
    /// Its traction work at the wheel.
    pub traction_kwh: f64,
    /// Its time in motion.
    pub running_time_s: f64,
    /// The relative path of its profile.
    pub profile: String,
    /// What to add to the times in that file, which trains that drive alike may share.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub time_offset_s: f64,
    /// From `tune` and `align`: its energy as timetabled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_energy_kwh: Option<f64>,
    /// The same with [`Objective::Wheel`](crate::Objective::Wheel): its traction work as timetabled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_traction_kwh: Option<f64>,
    /// From `tune`: its objective if it had the line to itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uncoupled_energy_kwh: Option<f64>,
    /// From `tune` and `align`: the relative path of its profile as timetabled, and what to add to the times there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_profile: Option<(String, f64)>,
    /// Where its energy goes.
    pub balance: Balance,
    /// Its legs.
    pub legs: Vec<LegSummary>,
}

/// A single run, driven in one way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StrategySummary {
    /// The way.
    pub strategy: Strategy,
    /// Its time in motion.
    pub running_time_s: f64,
    /// Its net energy.
    pub energy_kwh: f64,
    /// Its traction work at the wheel.
    pub traction_kwh: f64,
}

/// The figures of a plan, as `summary.json` holds them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the result format.
    pub format: u32,
    /// The command: `profile`, `tune`, `dispatch`, `simulate` or `align`.
    pub command: String,
    /// The name of the scenario or line.
    pub name: String,
    /// What has been shown.
    pub status: Status,
    /// The net energy of all trains.
    pub energy_kwh: f64,
    /// Their traction work at the wheel.
    pub traction_kwh: f64,
    /// Which of those two was minimised: `energy_kwh` or `traction_kwh`. From `align`, or for the supply: `drawn_kwh`.
    pub minimised: String,
    /// What that is shown not to get below.
    pub lower_bound_kwh: Option<f64>,
    /// How far it is above the bound, relative to itself or, if that is more, to a quarter of all energy drawn and
    /// returned.
    pub gap: Option<f64>,
    /// From `dispatch`: what was minimised. The gap is then relative to this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub objective: Option<f64>,
    /// From `dispatch`: what that is shown not to get below.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<f64>,
    /// From `dispatch` and `simulate`: delays and punctuality, beside those of the simple rules.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dispatch: Option<DispatchSummary>,
    /// From `simulate`: the aspects that the trains have met.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub simulation: Option<super::SimulateSummary>,
    /// From `align`: the power balance after each stage.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub align: Option<AlignSummary>,
    /// Where there are feeding sections, or what they draw was minimised: the power balance.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub supply: Option<crate::SupplySummary>,
    /// From `tune` and `align`: the net energy as timetabled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_energy_kwh: Option<f64>,
    /// The same with [`Objective::Wheel`](crate::Objective::Wheel): the traction work as timetabled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_traction_kwh: Option<f64>,
    /// From `tune`: the objective if each train had the line to itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uncoupled_energy_kwh: Option<f64>,
    /// The tolerance asked for.
    pub tolerance: f64,
    /// The error reached: the most that any leg may be above the optimum for its own times, relative to all energy
    /// that it draws and returns.
    pub error: Option<f64>,
    /// Whether the regimes of every optimised leg agree with Pontryagin's principle.
    pub pontryagin_agrees: Option<bool>,
    /// The solver that answered: `banded`, `ipopt` if any leg needed it, or `none`.
    pub solver: String,
    /// The time taken, without reading, drawing and writing.
    pub solve_time_s: f64,
    /// Whether the time limit or an interrupt ended the search.
    #[serde(default)]
    pub cut_short: bool,
    /// The conflicts of the timetable as it was given. From `dispatch`: with each train on its own delays.
    pub conflicts_before: Vec<Conflict>,
    /// From `tune`: those with each train optimised alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conflicts_uncoupled: Option<Vec<Conflict>>,
    /// Those of this plan. Only `profile` leaves any.
    pub conflicts_after: Vec<Conflict>,
    /// The meets and overtakings that moved.
    #[serde(default)]
    pub moved_meets: Vec<MovedMeet>,
    /// From `tune` with [`Options::add_stops`](crate::Options::add_stops): the stops that the timetable did not have.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub added_stops: Vec<DispatchMeasure>,
    /// On a network: the trains that were sent another way, and the routes over which the bound holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub routes: Option<crate::RouteSummary>,
    /// For a single run: what each way of driving it takes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub strategies: Vec<StrategySummary>,
    /// What was read but not modelled, or read on an assumption.
    pub warnings: Vec<String>,
    /// What the scenario says that it assumes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub assumptions: Vec<String>,
    /// From `tune`, if there are assumptions: the saving with other figures for the trains and the line.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sensitivity: Vec<Variation>,
    /// Where the energy goes.
    pub balance: Balance,
    /// The trains.
    pub trains: Vec<TrainSummary>,
}

fn is_zero(number: &f64) -> bool {
    *number == 0.0
}

impl Summary {
    /// The text of `summary.json`.
    pub(super) fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }
}
