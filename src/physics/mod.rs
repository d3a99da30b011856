//! How a train moves: forces, the line as it meets it, and runs made of driving regimes.
//!
//! Forces are per unit of inertia, so in m/s², and energies in J/kg. The state over distance is the kinetic energy
//! e = v²/2.

mod alignment;
mod course;
mod driver;
mod engine;
mod envelope;
mod motion;
mod piece;
mod replay;
mod search;

pub(crate) use alignment::{Alignment, Siding};
pub(crate) use course::{Course, Section};
pub(crate) use driver::{Driver, Guide, Side, Thresholds};
pub(crate) use engine::{Engine, ForceCurve};
pub(crate) use envelope::{Envelope, Obstacle};
pub use motion::Regime;
pub(crate) use motion::{Law, Work};
pub(crate) use piece::{Piece, Run};
pub(crate) use replay::{Sample, replay};
pub(crate) use search::{root, solve_decreasing};

pub(crate) fn kinetic(speed: f64) -> f64 {
    0.5 * speed * speed
}

pub(crate) fn speed(kinetic: f64) -> f64 {
    (2.0 * kinetic.max(0.0)).sqrt()
}
