//! A [`Problem`] as an [`Nlp`].
//!
//! In an interval with weights w, differentiation matrix D and map s(τ), a state x with rate f has the rows
//! wⱼ·(s′(τⱼ)·fⱼ − Σₖ Dⱼₖ·xₖ) = 0. Written so, the multiplier of a row is the costate at its node. Legendre-Gauss adds
//! a row that carries the polynomial to the interval's end. A state that is only integrated has one quadrature row.
//!
//! Every row is thus a linear part, which is stored, plus outputs of the dynamics at nodes.

mod layout;
mod mapping;
mod pivots;

use crate::nodes::Rule;
use crate::{Dynamics, Error, Interval, Nlp, Problem, Structure, Values};

/// Stands for a row where an output goes to the objective.
const OBJECTIVE: usize = usize::MAX;

/// The scaled NLP of a problem on its present mesh.
#[derive(Debug)]
pub struct Transcription<'a, D> {
    problem: &'a Problem<D>,
    structure: Structure,
    variable_scales: Vec<f64>,
    row_scales: Vec<f64>,
    /// The coefficients of the first entries of the Jacobian.
    linear: Vec<f64>,
    /// The linear part of the objective.
    costs: Vec<LinearTerm>,
    products: Vec<Product>,
    nodes: Vec<Node>,
    /// For each node in turn, the variable of each input.
    inputs: Vec<usize>,
    /// For each node in turn, where each output goes.
    outputs: Vec<Destination>,
    cells: Vec<Cell>,
    /// The variables and rows that [`Cell`]s refer to.
    indices: Vec<usize>,
    ends: Vec<PhaseEnds>,
    first_parameter: usize,
    first_event: usize,
}

#[derive(Clone, Copy, Debug)]
struct LinearTerm {
    variable: usize,
    coefficient: f64,
}

impl LinearTerm {
    fn new(variable: usize, coefficient: f64) -> Self {
        Self { variable, coefficient }
    }
}

/// The row, or [`OBJECTIVE`], to which an output of the dynamics is added, and the factor on the output.
#[derive(Clone, Copy, Debug)]
struct Destination {
    row: usize,
    factor: f64,
}

/// The variables of a phase's first state, at the start and at the end of the phase.
#[derive(Debug)]
struct PhaseEnds {
    start: usize,
    end: usize,
}

/// A collocation point.
#[derive(Debug)]
struct Node {
    phase: usize,
    at: f64,
}

/// The product of two variables in the row of an event.
#[derive(Debug)]
struct Product {
    row: usize,
    factors: [usize; 2],
    coefficient: f64,
}

/// Where one interval lies in the NLP.
#[derive(Debug)]
struct Cell {
    phase: usize,
    interval: Interval,
    rule: &'static Rule,
    /// The variables of the first state at the start and at the end of the interval.
    start: usize,
    end: usize,
    /// The first control variable. The variables run control by control, node by node.
    controls: usize,
    /// The first path row. The rows run path by path, node by node.
    paths: usize,
    /// From here in `indices`, for each state: its first row and, unless it is an integral, its support variables.
    states: usize,
}

impl<'a, D: Dynamics> Transcription<'a, D> {
    /// Lays out the variables and rows.
    pub fn new(problem: &'a Problem<D>) -> Result<Self, Error> {
        problem.validate()?;
        let transcription = Self::lay_out(problem);
        let Structure { variables, rows, .. } = &transcription.structure;
        match variables.iter().chain(rows).find(|bounds| !bounds.is_valid()) {
            Some(bounds) => Err(Error::Malformed(format!("no value lies within {bounds:?}"))),
            None => Ok(transcription),
        }
    }

    /// The terms that come from the dynamics. They fill the entries after those of the linear terms and products.
    fn evaluate_nodes(&self, x: &[f64], objective_weight: f64, multipliers: &[f64], out: &mut Values) {
        let mut jacobian = out.jacobian[self.linear.len() + 2 * self.products.len()..].iter_mut();
        let mut hessian = out.hessian[self.products.len()..].iter_mut();
        let mut inputs = self.inputs.as_slice();
        let mut outputs = self.outputs.as_slice();
        let scratch = &mut out.scratch;
        for node in &self.nodes {
            let dynamics = &self.problem.phases[node.phase].dynamics;
            let shape = dynamics.shape();
            let variables = take_front(&mut inputs, shape.inputs());
            let destinations = take_front(&mut outputs, shape.outputs());
            let scale = |input: usize| self.variable_scales[variables[input]];
            let multiplier = |row: usize| {
                if row == OBJECTIVE {
                    objective_weight
                } else {
                    multipliers[row]
                }
            };
            scratch.inputs.clear();
            scratch.inputs.extend(
                variables
                    .iter()
                    .map(|&variable| x[variable] * self.variable_scales[variable]),
            );
            scratch.weights.clear();
            scratch
                .weights
                .extend(destinations.iter().map(|to| to.factor * multiplier(to.row)));
            scratch.evaluation.fit(shape);
            dynamics.evaluate(node.at, &scratch.inputs, &scratch.weights, &mut scratch.evaluation);

            for (to, value) in destinations.iter().zip(&scratch.evaluation.values) {
                if to.row == OBJECTIVE {
                    out.objective += to.factor * value;
                } else {
                    out.rows[to.row] += to.factor * value;
                }
            }
            for (&(output, input), slope) in shape.jacobian.iter().zip(&scratch.evaluation.jacobian) {
                let Destination { row, factor } = destinations[output];
                if row == OBJECTIVE {
                    out.gradient[variables[input]] += factor * slope * scale(input);
                } else if let Some(entry) = jacobian.next() {
                    *entry = factor * slope * scale(input);
                }
            }
            for ((&(i, j), curvature), entry) in shape.hessian.iter().zip(&scratch.evaluation.hessian).zip(&mut hessian)
            {
                *entry = curvature * scale(i) * scale(j);
            }
        }
    }
}

/// Takes the first `count` items off a slice.
#[inline]
fn take_front<'a, T>(rest: &mut &'a [T], count: usize) -> &'a [T] {
    let (front, back) = rest.split_at(count);
    *rest = back;
    front
}

impl<D: Dynamics> Nlp for Transcription<'_, D> {
    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn evaluate(&self, x: &[f64], objective_weight: f64, multipliers: &[f64], out: &mut Values) {
        out.objective = 0.0;
        out.gradient.fill(0.0);
        out.rows.fill(0.0);
        for &LinearTerm { variable, coefficient } in &self.costs {
            out.objective += coefficient * x[variable];
            out.gradient[variable] += coefficient;
        }
        out.jacobian[..self.linear.len()].copy_from_slice(&self.linear);
        for (&(row, variable), coefficient) in self.structure.jacobian.iter().zip(&self.linear) {
            out.rows[row as usize] += coefficient * x[variable as usize];
        }
        for (index, product) in self.products.iter().enumerate() {
            let Product { row, coefficient, .. } = *product;
            let [first, second] = product.factors;
            out.rows[row] += coefficient * x[first] * x[second];
            let slopes = [coefficient * x[second], coefficient * x[first]];
            out.jacobian[self.linear.len() + 2 * index..][..2].copy_from_slice(&slopes);
            out.hessian[index] = multipliers[row] * coefficient * if first == second { 2.0 } else { 1.0 };
        }
        self.evaluate_nodes(x, objective_weight, multipliers, out);
    }
}
