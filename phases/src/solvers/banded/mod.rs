//! A primal-dual interior-point method for NLPs with stages.
//!
//! Each iteration factorises the KKT matrix once, in the stage order, with only the Hessian's positive diagonal
//! wherever the whole of it would not give the inertia of a minimum. The barrier parameter follows Mehrotra's predictor
//! and corrector for as long as the residuals keep falling. When they stall it is held until the barrier problem is
//! solved, under a filter line search, as in Wächter and Biegler (2006) and Nocedal, Wächter and Waltz (2009). All
//! memory is taken before the first iteration.

mod barrier;
mod kkt;
mod ldl;
mod newton;
mod ordering;

use barrier::{Barrier, Point, Residuals};
use newton::Newton;

use crate::{Error, Iterate, Nlp, Outcome, Settings, Solver};

/// Iterations without a new least residual, after which the barrier parameter is held.
const PATIENCE: usize = 8;
/// A solve that stalls within this factor of its tolerance counts as converged.
const ACCEPTABLE: f64 = 100.0;
const FILTER_SIZE: usize = 32;
/// The line search halves a step at most this often.
const MOST_HALVINGS: usize = 40;
/// After this many halvings the filter only blocks, so the step is taken and the filter starts afresh.
const FILTERED_HALVINGS: usize = 12;

/// The two measures by which the filter judges a point.
#[derive(Clone, Copy)]
struct Merit {
    infeasibility: f64,
    /// The objective of the barrier problem.
    objective: f64,
}

impl Merit {
    /// Whether either measure is clearly below that of another point.
    fn betters(self, other: Self) -> bool {
        self.infeasibility < (1.0 - 1e-5) * other.infeasibility
            || self.objective <= other.objective - 1e-8 * other.infeasibility + 1e-14 * other.objective.abs()
    }
}

struct Search<'a> {
    nlp: &'a dyn Nlp,
    barrier: Barrier<'a>,
    newton: Newton,
    point: Point,
    trial: Point,
    /// The barrier parameter while it is held.
    held: Option<f64>,
    /// The earlier points that a step must better, while the parameter is held.
    filter: Vec<Merit>,
}

pub(super) fn solve(nlp: &dyn Nlp, start: &Iterate, settings: &Settings) -> Result<Outcome, Error> {
    let barrier = Barrier::new(nlp.structure());
    let point = barrier.start(nlp, start, settings.barrier);
    let newton = Newton::new(&barrier);
    let filter = Vec::with_capacity(FILTER_SIZE);
    let mut search = Search {
        nlp,
        trial: point.clone(),
        point,
        barrier,
        newton,
        held: settings.is_cautious.then_some(settings.barrier),
        filter,
    };
    let iterations = search.run(settings)?;
    let Point { mut x, y, values, .. } = search.point;
    x.truncate(start.x.len());
    Ok(Outcome {
        point: Iterate { x, y },
        objective: values.objective,
        iterations,
        solver: Solver::Banded,
    })
}

fn not_converged(iterations: usize, reason: &str) -> Error {
    Error::NotConverged {
        solver: Solver::Banded,
        iterations,
        reason: reason.into(),
    }
}

impl Search<'_> {
    /// Iterates until the point is optimal, and returns the iterations taken.
    fn run(&mut self, settings: &Settings) -> Result<usize, Error> {
        let floor = settings.tolerance / 10.0;
        let mut least = f64::INFINITY;
        let mut stalled = 0;
        for iteration in 0..settings.max_iterations {
            let residuals = self.barrier.residuals(&self.point, &mut self.newton.residual);
            let error = residuals.error(0.0);
            if !error.is_finite() {
                return Err(not_converged(iteration, "a function is not finite"));
            }
            if error < 0.9 * least {
                least = error;
                stalled = 0;
            } else {
                stalled += 1;
            }
            if error <= settings.tolerance || (stalled >= 4 && error <= ACCEPTABLE * settings.tolerance) {
                return Ok(iteration);
            }
            if settings.is_stopped() {
                return Err(Error::Stopped);
            }
            if self.choose_mode(&residuals, stalled + usize::from(settings.is_cautious), floor) {
                least = least.min(error);
                stalled = 0;
            }
            if !self.newton.factorise(&self.barrier, &self.point, !settings.is_cautious) {
                return Err(not_converged(iteration, "the KKT matrix is singular"));
            }
            let mu = match self.held {
                Some(mu) => self.newton.aim(&self.barrier, &self.point, mu),
                None => self
                    .newton
                    .predict_and_correct(&self.barrier, &self.point, &residuals, floor),
            };
            if !self.advance(mu) {
                return Err(not_converged(iteration, "no step makes progress"));
            }
        }
        Err(not_converged(
            settings.max_iterations,
            "it reached its limit of iterations",
        ))
    }

    /// Holds, lowers or frees the barrier parameter, and says whether it was freed. That happens only at a new least
    /// residual.
    fn choose_mode(&mut self, residuals: &Residuals, stalled: usize, floor: f64) -> bool {
        let before = self.held;
        self.held = match before {
            None if stalled >= PATIENCE => Some(residuals.mean_gap.max(residuals.error(0.0) / 100.0).clamp(floor, 0.1)),
            Some(mu) if residuals.error(mu) <= 10.0 * mu && stalled == 0 => None,
            Some(mu) if residuals.error(mu) <= 10.0 * mu => Some((0.2 * mu).max(floor)),
            unchanged => unchanged,
        };
        if self.held != before {
            self.filter.clear();
        }
        before.is_some() && self.held.is_none()
    }

    /// Moves along the step as far as the bounds and the filter allow.
    fn advance(&mut self, mu: f64) -> bool {
        let fraction = (1.0 - mu).clamp(0.99, 0.9999);
        let mut lengths = self.barrier.longest_steps(&self.point, &self.newton.step, fraction);
        let before = self.barrier.infeasibility(&self.point);
        for halvings in 0..MOST_HALVINGS {
            self.barrier
                .step(self.nlp, &self.point, &self.newton.step, lengths, &mut self.trial);
            let after = self.barrier.infeasibility(&self.trial);
            let is_finite = after.is_finite() && self.trial.values.objective.is_finite();
            let is_forced = halvings >= FILTERED_HALVINGS;
            if is_finite && (self.accepts(before, after, mu) || is_forced) {
                if is_forced {
                    self.filter.clear();
                }
                std::mem::swap(&mut self.point, &mut self.trial);
                self.barrier.keep_duals_near(&mut self.point, mu);
                return true;
            }
            lengths.primal /= 2.0;
        }
        false
    }

    /// Judges the trial point, given the infeasibility before and after the step, and updates the filter.
    fn accepts(&mut self, before: f64, after: f64, mu: f64) -> bool {
        if after > (2.0 * before).max(1.0) {
            return false;
        }
        if self.held.is_none() {
            return true;
        }
        let present = Merit {
            infeasibility: before,
            objective: self.barrier.objective(&self.point, mu),
        };
        let trial = Merit {
            infeasibility: after,
            objective: self.barrier.objective(&self.trial, mu),
        };
        let is_accepted = trial.betters(present) && self.filter.iter().all(|earlier| trial.betters(*earlier));
        if is_accepted && trial.objective > present.objective && self.filter.len() < FILTER_SIZE {
            self.filter.push(present);
        }
        is_accepted
    }
}
