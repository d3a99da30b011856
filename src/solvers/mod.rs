//! Times, the precedences between them and the choices of order, as LP, MILP, job shop and tension problem.
//!
//! The solvers know no physics and no railway rule.

mod chain;
mod event_milp;
mod highs;
mod milp;
mod rounding;
pub(crate) mod shop;
pub(crate) mod tension;
mod windows;

pub(crate) use chain::{Chain, ChainStep};
pub(crate) use event_milp::{Condition, EventMilp, Precedence, TimeId, TimeVariable};
pub(crate) use milp::{Column, Effort, Milp, Session, Solution, Solved};
pub(crate) use windows::Sharing;
