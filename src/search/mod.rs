//! The search for the best plan: one loop, and a module for each method that proposes plans to it.

pub(crate) mod alignment;
pub(crate) mod baselines;
mod context;
mod contradiction;
pub(crate) mod dispatching;
mod energy_curves;
mod independence;
mod job_shop;
mod moved_meets;
pub(crate) mod rerouting;
pub(crate) mod retiming;
mod rounds;
pub(crate) mod simulating;
mod time_windows;
mod timetabled;

pub(crate) use context::Context;
pub(crate) use energy_curves::{CurvedLeg, EnergyCurves};
pub(crate) use independence::{Punctuality, independent_parts};
pub(crate) use job_shop::{PATIENCE, solve_shop};
pub use moved_meets::MovedMeet;
pub(crate) use moved_meets::moved_meets;
pub(crate) use rounds::{Candidate, Ending, Limits, Method, Proposal, SearchState};
pub(crate) use time_windows::{TimeWindows, time_windows};
pub(crate) use timetabled::Timetabled;
