//! What users ask for, each as a short recipe over the layers below.

mod align;
mod check;
mod compare;
mod dispatch;
mod displib;
mod fleet;
mod journey;
mod memo;
mod moves;
mod options;
mod plan;
mod profile;
mod run;
mod sweep;
mod tune;

pub use align::{AlignMethod, AlignRequest, AlignStage, AlignSummary, SectionBalance, align};
pub use check::{Findings, check};
pub(crate) use compare::compare;
pub use compare::{Comparison, LegComparison};
pub use dispatch::{
    DispatchDelay, DispatchMeasure, DispatchMeasureKind, DispatchRequest, DispatchScore, DispatchSummary, dispatch,
};
pub use displib::{DisplibEvent, DisplibSolution, dispatch_displib};
pub(crate) use fleet::{Fleet, LegKey};
pub(crate) use options::Context;
pub use options::{Collocation, Objective, Options, Progress, Solver};
pub(crate) use plan::{Aligning, Detail, Dispatching, Trip};
pub use plan::{MovedMeet, Plan};
pub(crate) use profile::least_times;
pub use profile::profile;
pub use run::{Goal, RunRequest, Strategy, profile_run};
pub use tune::tune;
