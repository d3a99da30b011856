//! Events, the precedences between them and the choices of order, as LP and MILP. It knows no physics.

mod chain;
mod highs;
mod milp;
mod network;
pub(crate) mod shop;
pub(crate) mod tension;
mod windows;

pub(crate) use chain::Chain;
pub(crate) use milp::{Column, Effort, Milp, Session, Solution, Solved};
pub(crate) use network::{Condition, Event, EventId, Network, Precedence};
pub(crate) use windows::Sharing;
