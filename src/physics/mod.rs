//! How a train moves: forces, the line as it meets it, and runs made of driving regimes.
//!
//! Forces are per unit of inertia, so in m/s², and energies in J/kg. The state over distance is the kinetic energy
//! e = v²/2.

mod alignment;
mod course;
mod cutter;
mod driver;
mod engine;
mod envelope;
mod guide;
mod integration;
mod law;
mod piece;

mod replay;
mod roots;
mod run;
#[cfg(test)]
pub(crate) mod specimens;
mod splice;
#[cfg(test)]
mod tests;
mod work;

pub(crate) use crate::model::Regime;
pub(crate) use alignment::{Alignment, LaidLink};
pub(crate) use course::{Course, Linear, Section};
pub(crate) use driver::{Driver, Thresholds};
pub(crate) use engine::{Engine, ForceCurve};
pub(crate) use envelope::{Envelope, Obstacle};
pub(crate) use guide::{Guide, Side};
pub(crate) use law::Law;
pub(crate) use piece::{Piece, State};
pub(crate) use replay::{ENERGY_SLACK, Sample, replay};
pub(crate) use roots::{root, solve_decreasing};
pub(crate) use run::{Run, RunState};
pub(crate) use work::Work;

/// The kinetic energy, in J/kg, at a speed.
pub(crate) fn kinetic(speed: f64) -> f64 {
    0.5 * speed * speed
}

/// The speed at a kinetic energy. An energy that rounding has made negative counts as rest.
pub(crate) fn speed(kinetic: f64) -> f64 {
    (2.0 * kinetic.max(0.0)).sqrt()
}
