//! Moves intermediate times for least energy, by cutting planes (after Wang and Goverde 2019).
//!
//! The master problem is a MILP. It chooses departures, tracks and orders, and sees each leg's energy through cuts. The
//! subproblem is an NLP. It prices the master's choice, with the legs that hinder each other solved together, and its
//! multipliers give further cuts.
//!
//! A leg that gives way to another train is not convex in its times, so its cut holds only nearby. Such *local* cuts
//! guide the search for plans. The lower bound comes from the other cuts alone.

mod attempts;
mod cuts;
mod driving;
mod energy_rows;
mod extra_stops;
mod groups;
mod infeasibility;
mod master;
mod methods;
mod neighbourhoods;
mod part;
mod pricing;
mod reading;
mod repetitions;
mod retimer;
mod routes;
mod sampling;
mod separation_rows;
mod strategy;
mod subproblem;

#[cfg(test)]
mod tests;
mod whole;

pub(crate) use extra_stops::slow_passes;
pub(crate) use part::Unhindered;
pub(crate) use whole::retime;
