//! The search for the best plan: one loop, and a module for each method that proposes plans to it.

pub(crate) mod alignment;
mod job_shop;
mod rounds;

pub(crate) use job_shop::{PATIENCE, solve_shop};
pub(crate) use rounds::{Candidate, Ending, Limits, Method, Proposal, SearchState};
