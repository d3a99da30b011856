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
mod output;
mod physics;
mod report;
#[allow(dead_code, unused_imports)]
mod search;
mod solvers;
mod traffic;
mod trajectory;

pub use criteria::power_balance::PowerBalance;
pub use error::Error;
pub use exchange::{Import, ImportOptions};
pub use formats::results::{
    Balance, DisplibSummary, LegSummary, ProfilePoint, Status, StrategySummary, Summary, TimetableRow, TrainSummary,
};
pub use formats::{DispatchInput, Example, examples};
pub use jobs::{
    AlignMethod, AlignRequest, AlignStage, AlignSummary, Collocation, Comparison, DispatchDelay, DispatchMeasure,
    DispatchMeasureKind, DispatchRequest, DispatchScore, DispatchSummary, DisplibEvent, DisplibSolution, Findings,
    Goal, LegComparison, MovedMeet, Objective, Options, Plan, Progress, RunRequest, SectionBalance, Solver, Strategy,
};
pub use jobs::{align, check, dispatch, dispatch_displib, profile, profile_run, tune};
pub use model::{DisplibProblem, Journey, Recording, Route, Scenario, Vehicle};
pub use output::{Output, Results};
pub use physics::Regime;
pub use traffic::{Conflict, ConflictKind};
