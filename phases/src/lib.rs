//! Multi-phase optimal control by pseudospectral collocation.
//!
//! A [`Problem`] is a list of [`Phase`]s, each with its own [`Dynamics`], bounds and mesh, tied together by shared
//! states and by [`Event`]s. It is transcribed on Legendre-Gauss or Radau points into one sparse [`Nlp`] with exact
//! first and second derivatives, which either [`Solver`] can solve. The [`Solution`] holds states, controls, costates
//! and multipliers, estimates its own error, and seeds the next solve on a finer mesh.
//!
//! ```
//! use phases::{Automatic, Bounds, Interval, Jet, Phase, Problem, Settings};
//!
//! // Move a unit mass from rest at 0 to rest at 1 in unit time, for the least ∫u²/2, which is 6.
//! let mass = Automatic::new(2, 1, 0, |_, [_, v, u]: [Jet<3>; 3]| vec![v, u, u * u * 0.5]);
//! let mut phase = Phase::new(mass, Interval::even(0.0, 1.0, 2, 3));
//! phase.start = vec![Bounds::fixed(0.0), Bounds::fixed(0.0)];
//! phase.end = vec![Bounds::fixed(1.0), Bounds::fixed(0.0)];
//! let mut problem = Problem::new();
//! problem.add_phase(phase);
//! let solution = problem.solve(&Settings::default(), &phases::Flat)?;
//! assert!((solution.objective - 6.0).abs() < 1e-8);
//! # Ok::<(), phases::Error>(())
//! ```

mod bounds;
mod dynamics;
mod error;
mod estimate;
mod jet;
mod mesh;
mod nlp;
mod nodes;
mod problem;
mod quadrature;
mod refinement;
mod solution;
mod solvers;
mod transcription;

pub use bounds::Bounds;
pub use dynamics::{Automatic, Dynamics, Evaluation, Shape};
pub use error::Error;
pub use estimate::Estimate;
pub use jet::Jet;
pub use mesh::Interval;
pub use nlp::{Iterate, Nlp, Outcome, Structure, Values};
pub use nodes::{MAX_DEGREE, Scheme};
pub use problem::{Event, Phase, Problem, Variable};
pub use solution::{Flat, Guess, Segment, Solution};
pub use solvers::{Settings, Solver, ipopt_available};
pub use transcription::Transcription;
