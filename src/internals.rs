//! What the benchmarks need of the inside. It is no part of the API.

use crate::trajectory::{Accuracy, Draft, Program, Race};
use crate::{Error, Plan};

/// The NLP of the plan's first leg on its final mesh, solved by both solvers from the same plain start.
pub fn race(plan: &Plan) -> Result<Race, Error> {
    let drive = &plan.trips()[0].legs[0].drive;
    let accuracy = Accuracy {
        tolerance: plan.tolerance,
        solver: phases::Solver::Banded,
        scheme: phases::Scheme::Gauss,
        stop: None,
    };
    let mut program = Program::of_leg(Draft::new(&drive.leg, drive.run.time()), drive.run.time(), &[]);
    program
        .solve(&accuracy)
        .and_then(|()| program.race(&accuracy))
        .map_err(|error| Error::NoResult(error.to_string()))
}
