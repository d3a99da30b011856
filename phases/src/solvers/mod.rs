//! The choice between the two solvers.

mod banded;
mod ipopt;

use std::fmt;
use std::sync::Arc;

use crate::{Error, Iterate, Nlp, Outcome};

/// An NLP solver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Solver {
    /// The banded solver and, if that fails, Ipopt where it is installed.
    #[default]
    Auto,
    /// The built-in interior-point method, which uses the stage structure.
    Banded,
    /// Ipopt, loaded at run time. Solves with Ipopt take turns, as it is not thread-safe.
    Ipopt,
}

impl fmt::Display for Solver {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Auto => "auto",
            Self::Banded => "banded",
            Self::Ipopt => "ipopt",
        })
    }
}

/// How an NLP is solved.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The solver. Default: [`Solver::Auto`].
    pub solver: Solver,
    /// The largest scaled residual of the optimality conditions. Default: 1e-9.
    pub tolerance: f64,
    /// The most iterations. Default: 500.
    pub max_iterations: usize,
    /// The first barrier parameter. A small one suits a start near the optimum. Default: 0.1.
    pub barrier: f64,
    /// Whether the banded solver keeps to its slower, safer steps: a barrier parameter that falls only once its
    /// problem is solved, and a shifted Hessian in place of a convexified one. Default: no.
    pub is_cautious: bool,
    /// Asked before a solve and at each iteration. Once it says true, the solve ends in [`Error::Stopped`].
    /// Default: none.
    pub stop: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl fmt::Debug for Settings {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Settings")
            .field("solver", &self.solver)
            .field("tolerance", &self.tolerance)
            .field("max_iterations", &self.max_iterations)
            .field("barrier", &self.barrier)
            .field("is_cautious", &self.is_cautious)
            .finish_non_exhaustive()
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            solver: Solver::Auto,
            tolerance: 1e-9,
            max_iterations: 500,
            barrier: 0.1,
            is_cautious: false,
            stop: None,
        }
    }
}

impl Settings {
    /// Finds a local optimum from `start`.
    pub fn solve(&self, nlp: &dyn Nlp, start: &Iterate) -> Result<Outcome, Error> {
        let structure = nlp.structure();
        if start.x.len() != structure.variables.len() || start.y.len() != structure.rows.len() {
            return Err(Error::Malformed("the starting point has the wrong size".into()));
        }
        if self.is_stopped() {
            return Err(Error::Stopped);
        }
        match self.solver {
            Solver::Banded => banded::solve(nlp, start, self),
            Solver::Ipopt => ipopt::solve(nlp, start, self),
            Solver::Auto => self.solve_with_either(nlp, start),
        }
    }

    /// Whether [`Self::stop`] asks for the solve to end.
    pub fn is_stopped(&self) -> bool {
        self.stop.as_ref().is_some_and(|stop| stop())
    }

    /// If both solvers fail, the error is that of the banded one, as Ipopt may simply be missing.
    fn solve_with_either(&self, nlp: &dyn Nlp, start: &Iterate) -> Result<Outcome, Error> {
        let failure = match banded::solve(nlp, start, self) {
            outcome @ (Ok(_) | Err(Error::Stopped)) => return outcome,
            Err(failure) => failure,
        };
        match ipopt::solve(nlp, start, self) {
            outcome @ (Ok(_) | Err(Error::Stopped)) => outcome,
            Err(_) => Err(failure),
        }
    }
}

/// Loads Ipopt, or says how to install it.
pub fn ipopt_available() -> Result<(), Error> {
    ipopt::load().map(|_| ())
}
