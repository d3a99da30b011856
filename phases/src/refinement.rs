//! hp refinement, after Patterson, Hager and Rao (2015).
//!
//! An interval whose error is above the tolerance is expected to gain a factor of N for each further point. It gets
//! the points that this asks for while its degree stays moderate, and is cut into pieces of low degree otherwise.

use crate::{Dynamics, Error, Guess, Interval, Problem, Settings, Solution};

const LOW_DEGREE: usize = 3;
const HIGH_DEGREE: usize = 10;
const ROUNDS: usize = 25;

impl Interval {
    /// The intervals that should bring an error down by the factor `excess`.
    pub fn refined(&self, excess: f64) -> Vec<Self> {
        if excess <= 1.0 {
            return vec![*self];
        }
        let more = excess.log(self.degree.max(2) as f64).ceil().min(100.0) as usize;
        if self.degree + more <= HIGH_DEGREE {
            vec![Self {
                degree: self.degree + more,
                ..*self
            }]
        } else {
            Self {
                degree: LOW_DEGREE,
                ..*self
            }
            .split_evenly((self.degree + more).div_ceil(LOW_DEGREE).min(6))
        }
    }
}

impl<D: Dynamics> Problem<D> {
    /// Solves and refines the meshes in turn, until no interval's [`relative`](crate::Estimate::relative) error is
    /// above `tolerance`. Each solve starts from the one before.
    pub fn solve_to(&mut self, tolerance: f64, settings: &Settings, guess: &dyn Guess) -> Result<Solution, Error> {
        let mut solution = self.solve(settings, guess)?;
        for round in 1.. {
            let estimates = self.estimate(&solution);
            let reached = estimates
                .iter()
                .flatten()
                .fold(0.0, |worst: f64, estimate| worst.max(estimate.relative));
            if reached <= tolerance {
                break;
            } else if round == ROUNDS {
                return Err(Error::NotRefined { reached, rounds: round });
            }
            for (phase, estimates) in self.phases.iter_mut().zip(&estimates) {
                let pairs = phase.mesh.iter().zip(estimates);
                phase.mesh = pairs
                    .flat_map(|(interval, estimate)| interval.refined(estimate.relative / tolerance))
                    .collect();
            }
            solution = self.solve(settings, &solution)?;
        }
        Ok(solution)
    }
}
