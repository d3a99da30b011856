//! The nonlinear program that both solvers see: minimise f(x) with bounds on x and on c(x).
//!
//! The Lagrangian is f + yᵀc, so a multiplier is minus the objective's slope by the bound of its row.

use crate::{Bounds, Solver};

/// What stays the same during a solve. Entries that are listed twice add up.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Structure {
    /// The bounds on x.
    pub variables: Vec<Bounds>,
    /// The bounds on c.
    pub rows: Vec<Bounds>,
    /// The (row, variable) entries of the Jacobian.
    pub jacobian: Vec<(u32, u32)>,
    /// The (variable, variable) entries of the Lagrangian's Hessian, on or below the diagonal.
    pub hessian: Vec<(u32, u32)>,
    /// The order in which the stages are eliminated, as pivots of one or two unknowns of the KKT system, whose
    /// variables come before its rows. What is not listed is the border, and is eliminated last.
    pub pivots: Vec<(usize, Option<usize>)>,
}

/// The functions and their derivatives at one point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Values {
    /// f.
    pub objective: f64,
    /// The gradient of f.
    pub gradient: Vec<f64>,
    /// c.
    pub rows: Vec<f64>,
    /// The entries of the Jacobian of c.
    pub jacobian: Vec<f64>,
    /// The entries of the Lagrangian's Hessian.
    pub hessian: Vec<f64>,
    pub(crate) scratch: Scratch,
}

/// Room for the functions of one node, so that an evaluation allocates nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scratch {
    pub inputs: Vec<f64>,
    pub weights: Vec<f64>,
    pub evaluation: crate::Evaluation,
}

impl Values {
    /// Zeros of the right sizes.
    pub fn new(structure: &Structure) -> Self {
        Self {
            objective: 0.0,
            gradient: vec![0.0; structure.variables.len()],
            rows: vec![0.0; structure.rows.len()],
            jacobian: vec![0.0; structure.jacobian.len()],
            hessian: vec![0.0; structure.hessian.len()],
            scratch: Scratch::default(),
        }
    }
}

/// A sparse, twice differentiable program, scaled so that its numbers are near one.
pub trait Nlp {
    /// The bounds and sparsity.
    fn structure(&self) -> &Structure;

    /// Fills `out` at `x`. The Hessian is that of `objective_weight`·f + `multipliers`ᵀc.
    fn evaluate(&self, x: &[f64], objective_weight: f64, multipliers: &[f64], out: &mut Values);
}

/// A primal point with its multipliers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Iterate {
    /// The variables.
    pub x: Vec<f64>,
    /// The rows' multipliers.
    pub y: Vec<f64>,
}

/// A local optimum.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The optimal point.
    pub point: Iterate,
    /// f at that point.
    pub objective: f64,
    /// The iterations taken.
    pub iterations: usize,
    /// The solver that found the optimum.
    pub solver: Solver,
}
