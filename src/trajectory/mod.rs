//! Least-energy driving: legs as phases of an optimal-control problem, and its optimum as driving regimes.
//!
//! A [`Program`] collocates any number of legs, tied by rows on their times, and refines their meshes. Each solved
//! [`Draft`] is then read as a plan for the [`Driver`](crate::physics::Driver), whose run is the result.

mod accuracy;
#[allow(dead_code)]
mod advice;
mod draft;
mod drive;
mod dynamics;
mod evidence;
mod formulation;
#[allow(dead_code)]
mod leeway;
mod leg;
mod meshing;
mod optimum;
mod plain;
mod program;
#[cfg(feature = "internals")]
mod race;
mod reading;
mod realise;
mod slivers;
mod slowing;
mod smoothing;
mod targets;
#[cfg(test)]
mod tests;
mod tidy;

pub(crate) use accuracy::Accuracy;
#[allow(unused_imports)]
pub(crate) use advice::Instruction;
pub(crate) use draft::Draft;
pub(crate) use drive::{Drive, Trouble};
pub(crate) use evidence::Evidence;
#[allow(unused_imports)]
pub(crate) use leeway::leeway;
pub(crate) use leg::Leg;
pub(crate) use optimum::{Passing, optimise, optimise_jointly};
pub(crate) use plain::capped;
pub(crate) use program::{Clock, Program, Row, Term, WeightedTerm};
#[cfg(feature = "internals")]
pub(crate) use race::Race;
pub(crate) use slowing::Slowed;

/// A running time within this many seconds of the minimum is driven flat out.
pub(crate) const FLAT_OUT_MARGIN: f64 = 1e-3;
