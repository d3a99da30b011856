//! Both solvers on the same NLP, for the benchmarks.

use std::time::Instant;

use phases::{Nlp, Solver, Transcription};

use super::formulation::Formulation;
use super::{Accuracy, Program};

/// How the two solvers did on one NLP.
#[derive(Clone, Copy, Debug)]
pub struct Race {
    /// The size of the NLP.
    pub variables: usize,
    /// The built-in solver.
    pub banded: Lap,
    /// Ipopt.
    pub ipopt: Lap,
}

/// One solve.
#[derive(Clone, Copy, Debug)]
pub struct Lap {
    /// The wall time.
    pub seconds: f64,
    /// The iterations taken.
    pub iterations: usize,
    /// The scaled objective at the optimum.
    pub objective: f64,
}

impl Program {
    /// Solves the NLP on the present meshes with each solver, starting from plain runs.
    pub fn race(&self, accuracy: &Accuracy) -> Result<Race, phases::Error> {
        let mut cold = self.clone();
        cold.multipliers.clear();
        for draft in &mut cold.drafts {
            draft.forget();
        }
        let formulation = Formulation::new(&cold, accuracy.scheme);
        let nlp = Transcription::new(&formulation.problem)?;
        let start = nlp.start(&formulation);
        let lap = |solver: Solver| -> Result<Lap, phases::Error> {
            let settings = Accuracy {
                solver,
                tolerance: 0.0,
                ..accuracy.clone()
            }
            .settings();
            let started = Instant::now();
            let outcome = settings.solve(&nlp, &start)?;
            Ok(Lap {
                seconds: started.elapsed().as_secs_f64(),
                iterations: outcome.iterations,
                objective: outcome.objective,
            })
        };
        Ok(Race {
            variables: nlp.structure().variables.len(),
            banded: lap(Solver::Banded)?,
            ipopt: lap(Solver::Ipopt)?,
        })
    }
}
