//! The time that a movement takes, and the work of each force during it.

use std::ops::{Add, Mul, Sub};

use super::Engine;

/// Time and work per unit of inertia, summed over a distance; or their rates.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Work {
    pub time: f64,
    pub traction: f64,
    pub regeneration: f64,
    pub friction: f64,
    /// The work against running resistance, tunnels, curves and gravity.
    pub opposed: f64,
}

impl Work {
    /// The energy that the optimiser counts, auxiliaries apart.
    pub fn cost(&self, engine: &Engine) -> f64 {
        self.traction * engine.traction_price - self.regeneration * engine.regeneration_price
    }
}

impl Add for Work {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            time: self.time + other.time,
            traction: self.traction + other.traction,
            regeneration: self.regeneration + other.regeneration,
            friction: self.friction + other.friction,
            opposed: self.opposed + other.opposed,
        }
    }
}

impl Mul<f64> for Work {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self {
            time: self.time * factor,
            traction: self.traction * factor,
            regeneration: self.regeneration * factor,
            friction: self.friction * factor,
            opposed: self.opposed * factor,
        }
    }
}

impl Sub for Work {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.add(other.mul(-1.0))
    }
}
