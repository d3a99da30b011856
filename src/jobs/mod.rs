//! What users ask for. Each job poses a problem, runs a search on it, and returns the checked plan.

mod align;
mod check;
mod compare;
mod dispatch;
mod displib;
mod plan;
mod profile;
mod run;
mod sensitivity;
mod simulate;
mod stress;
mod supply;
mod sweep;
mod tune;
mod unused_keys;

pub use align::{AlignMethod, AlignRequest, AlignStage, AlignSummary, SectionBalance, align};
pub use check::{Findings, check};
pub(crate) use compare::compare;
pub use compare::{Comparison, LegComparison};
pub use dispatch::{DispatchSummary, dispatch};
pub use displib::{DisplibEvent, DisplibSolution, dispatch_displib, dispatch_displib_by};
pub use plan::Plan;
pub(crate) use plan::{Aligning, Baseline, Detail, Dispatching, Signalled, Tuning, Uncoupled};

pub use profile::profile;
pub use run::{Goal, RunRequest, Strategy, profile_run};
pub use sensitivity::Variation;
pub use simulate::{SimulateRequest, SimulateSearch, simulate};
pub use stress::{
    DrawRow, DrawnDelay, Statistic, StressCase, StressDetail, StressFigures, StressMethod, StressRequest,
    StressSummary, Study, Timetables, stress,
};
pub use supply::SupplySummary;
pub use tune::tune;
