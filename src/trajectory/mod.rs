//! Least-energy driving: legs as phases of an optimal-control problem, and its optimum as driving regimes.
//!
//! A [`Program`] collocates any number of legs, tied by rows on their times, and refines their meshes. Each solved
//! [`Draft`] is then read as a plan for the [`Driver`](crate::physics::Driver), whose run is the result.

mod accuracy;
mod advice;
mod draft;
mod drive;
mod dynamics;
mod evidence;
mod fleet;
mod formulation;
mod heuristics;
mod leeway;
mod leg;
mod leg_key;
mod memo;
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
mod speed_grid;
mod targets;
#[cfg(test)]
mod tests;
mod tidy;

pub(crate) use accuracy::Accuracy;

pub(crate) use draft::Draft;
pub(crate) use drive::{Drive, Trouble};
pub(crate) use evidence::Evidence;
pub(crate) use fleet::{Fleet, drivable};
pub(crate) use heuristics::Heuristics;
pub(crate) use leeway::leeway;
pub(crate) use leg::Leg;
pub(crate) use leg_key::{LegKey, LegStep, Marks, SpeedGate, TrackClass};
pub(crate) use memo::{Memo, TickWindow, Ticks};
pub(crate) use optimum::{Passing, optimise, optimise_jointly};
pub(crate) use plain::capped;
pub(crate) use program::{Clock, Program, Row, Term, WeightedTerm};
#[cfg(feature = "internals")]
pub(crate) use race::Race;
pub(crate) use slowing::Slowed;
pub(crate) use speed_grid::{GridRun, grid_runs};

/// A running time within this many seconds of the minimum is driven flat out.
pub(crate) const FLAT_OUT_MARGIN: f64 = 1e-3;
