//! What can go wrong.

use crate::Solver;

/// Why a problem has no solution to show.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem contradicts itself.
    #[error("the problem is malformed: {0}")]
    Malformed(String),
    /// No Ipopt library could be loaded.
    #[error(
        "Ipopt is not installed (tried {tried}). Install it with `apt-get install coinor-libipopt1v5` on Debian or \
         Ubuntu, or `brew install ipopt` on macOS, or set IPOPT_LIBRARY to the library's path"
    )]
    IpoptMissing {
        /// The names that were tried.
        tried: String,
    },
    /// The solver stopped short of its tolerance. This does not show that the problem is infeasible.
    #[error("the {solver} solver stopped after {iterations} iterations: {reason}")]
    NotConverged {
        /// The solver that ran last.
        solver: Solver,
        /// The iterations that it took.
        iterations: usize,
        /// Why it stopped.
        reason: String,
    },
    /// [`Settings::stop`](crate::Settings::stop) asked for the solve to end.
    #[error("the solve was stopped before it had converged")]
    Stopped,
    /// Refinement ran out of rounds.
    #[error("the error is still {reached:e} after {rounds} rounds of refinement")]
    NotRefined {
        /// The largest relative error left.
        reached: f64,
        /// The meshes tried.
        rounds: usize,
    },
}
