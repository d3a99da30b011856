#![doc = include_str!("../docs/library.md")]

mod criteria;
mod error;
mod exchange;
mod formats;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod jobs;
mod model;
mod options;
mod output;
mod physics;
mod report;

mod search;
mod simulation;
mod solvers;
mod tolerances;
mod traffic;
mod trajectory;

pub use criteria::power_balance::PowerBalance;
pub use criteria::{DispatchDelay, DispatchMethod, DispatchObjective, DispatchRequest, DispatchScore, Split};
pub use error::Error;
pub use exchange::{Import, ImportOptions};
pub use formats::results::{
    AspectRow, Balance, DisplibSummary, LegSummary, ProfilePoint, SimulateSummary, Status, StrategySummary, Summary,
    TimetableRow, TrainSummary,
};
pub use formats::{DispatchInput, Example, examples};
pub use jobs::{
    AlignMethod, AlignRequest, AlignStage, AlignSummary, Comparison, DispatchSummary, DisplibEvent, DisplibSolution,
    DrawRow, DrawnDelay, Findings, Goal, LegComparison, Plan, RunRequest, SectionBalance, SimulateRequest,
    SimulateSearch, Statistic, Strategy, StressCase, StressDetail, StressFigures, StressMethod, StressRequest,
    StressSummary, Study, SupplySummary, Timetables, Variation,
};
pub use jobs::{
    align, check, dispatch, dispatch_displib, dispatch_displib_by, profile, profile_run, simulate, stress, tune,
};
pub use model::{DisplibProblem, Journey, Recording, Regime, Route, Scenario, Vehicle};
pub use options::{Collocation, Objective, Options, Progress, Solver};
pub use output::{Output, Results};
pub use search::MovedMeet;
pub use search::dispatching::{DispatchMeasure, DispatchMeasureKind, PossessionSlot};
pub use search::rerouting::{Rerouting, RouteSummary};
pub use search::simulating::SimulateMethod;
pub use simulation::Aspect;
pub use traffic::{Conflict, ConflictKind};
