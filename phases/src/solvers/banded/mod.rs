//! A primal-dual interior-point method for NLPs with stages.
//!
//! Each iteration factorises the KKT matrix once, in the stage order, with only the Hessian's positive diagonal
//! wherever the whole of it would not give the inertia of a minimum. The barrier parameter follows Mehrotra's predictor and corrector for as long as the residuals
//! keep falling. When they stall it is held until the barrier problem is solved, under a filter line search, as in
//! Wächter and Biegler (2006) and Nocedal, Wächter and Waltz (2009). All memory is taken before the first iteration.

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

struct Search<'a> {
    nlp: &'a dyn Nlp,
    barrier: Barrier<'a>,
    newton: Newton,
    point: Point,
    trial: Point,
    /// The barrier parameter while it is held.
    held: Option<f64>,
    /// Pairs of infeasibility and barrier objective that a step must better, while the parameter is held.
    filter: Vec<(f64, f64)>,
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
        let (mut least, mut stalled) = (f64::INFINITY, 0);
        for iteration in 0..settings.max_iterations {
            let residuals = self.barrier.residuals(&self.point, &mut self.newton.residual);
            let error = residuals.error(0.0);
            if !error.is_finite() {
                return Err(not_converged(iteration, "a function is not finite"));
            }
            (least, stalled) = if error < 0.9 * least {
                (error, 0)
            } else {
                (least, stalled + 1)
            };
            if error <= settings.tolerance || (stalled >= 4 && error <= ACCEPTABLE * settings.tolerance) {
                return Ok(iteration);
            }
            if settings.is_stopped() {
                return Err(Error::Stopped);
            }
            if self.choose_mode(&residuals, stalled + usize::from(settings.is_cautious), floor) {
                (least, stalled) = (least.min(error), 0);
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

    /// Holds, lowers or frees the barrier parameter, which is freed only at a new least residual. Says whether it was freed.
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
        let (mut primal, dual) = self.barrier.longest_steps(&self.point, &self.newton.step, fraction);
        let infeasibility = self.barrier.infeasibility(&self.point);
        for attempt in 0..40 {
            self.barrier.step(
                self.nlp,
                &self.point,
                &self.newton.step,
                (primal, dual),
                &mut self.trial,
            );
            let after = self.barrier.infeasibility(&self.trial);
            let is_finite = after.is_finite() && self.trial.values.objective.is_finite();
            // Far down the line the filter only blocks: take the step and start afresh.
            let is_last = attempt >= 12;
            if is_finite && (self.accepts(infeasibility, after, mu) || is_last) {
                if is_last {
                    self.filter.clear();
                }
                std::mem::swap(&mut self.point, &mut self.trial);
                self.barrier.keep_duals_near(&mut self.point, mu);
                return true;
            }
            primal /= 2.0;
        }
        false
    }

    fn accepts(&mut self, before: f64, after: f64, mu: f64) -> bool {
        if after > (2.0 * before).max(1.0) {
            return false;
        } else if self.held.is_none() {
            return true;
        }
        let (old, new) = (
            self.barrier.objective(&self.point, mu),
            self.barrier.objective(&self.trial, mu),
        );
        let betters = |&(infeasibility, objective): &(f64, f64)| {
            after < (1.0 - 1e-5) * infeasibility || new <= objective - 1e-8 * infeasibility + 1e-14 * objective.abs()
        };
        let is_accepted = betters(&(before, old)) && self.filter.iter().all(betters);
        if is_accepted && new > old && self.filter.len() < FILTER_SIZE {
            self.filter.push((before, old));
        }
        is_accepted
    }
}
