//! Moves between functions of the independent variable and the NLP's scaled vectors.

use super::{Cell, Transcription};
use crate::{Dynamics, Guess, Iterate, Outcome, Segment, Solution};

impl<D: Dynamics> Transcription<'_, D> {
    /// The NLP's starting point for a guess.
    pub fn start(&self, guess: &dyn Guess) -> Iterate {
        let mut point = Iterate {
            x: vec![0.0; self.variable_scales.len()],
            y: vec![0.0; self.row_scales.len()],
        };
        let mut inputs = Vec::new();
        let mut costates = Vec::new();
        for cell in &self.cells {
            let shape = self.problem.phases[cell.phase].dynamics.shape();
            inputs.resize(shape.inputs(), 0.0);
            costates.resize(shape.states, 0.0);
            self.start_cell(cell, guess, &mut point, &mut inputs, &mut costates);
        }
        for (index, parameter) in self.problem.parameters.iter().enumerate() {
            point.x[self.first_parameter + index] = guess.parameter(index).unwrap_or(parameter.guess);
        }
        for (index, multiplier) in point.y[self.first_event..].iter_mut().enumerate() {
            *multiplier = guess.multiplier(index);
        }
        for ((x, scale), bounds) in point
            .x
            .iter_mut()
            .zip(&self.variable_scales)
            .zip(&self.structure.variables)
        {
            *x = bounds.clamp(*x / scale);
        }
        for (y, scale) in point.y.iter_mut().zip(&self.row_scales) {
            *y *= scale / self.problem.objective_scale;
        }
        point
    }

    /// Writes the guess for one interval, unscaled. `inputs` and `costates` are buffers.
    fn start_cell(
        &self,
        cell: &Cell,
        guess: &dyn Guess,
        point: &mut Iterate,
        inputs: &mut [f64],
        costates: &mut [f64],
    ) {
        let states = costates.len();
        let count = self.control_count(cell);
        let degree = cell.interval.degree;
        if cell.start == self.ends[cell.phase].start && !self.problem.phases[cell.phase].continues {
            guess.fill(cell.phase, cell.interval.start, inputs, costates);
            point.x[cell.start..][..states].copy_from_slice(&inputs[..states]);
        }
        for (node, (&tau, weight)) in cell.rule.points.at.iter().zip(&cell.rule.weights).enumerate() {
            guess.fill(cell.phase, cell.interval.position(tau), inputs, costates);
            for (state, layout) in self.states_of(cell).enumerate() {
                match layout.support.get(cell.rule.support_of(node)) {
                    Some(&variable) => {
                        point.x[variable] = inputs[state];
                        point.y[layout.row + node] = costates[state];
                    }
                    None => point.y[layout.row] += weight * costates[state],
                }
            }
            for (control, value) in inputs[states..].iter().enumerate() {
                let share = if count == degree { 1.0 } else { *weight };
                point.x[cell.controls + control * count + node.min(count - 1)] += share * value;
            }
        }
        guess.fill(cell.phase, cell.interval.end, inputs, costates);
        point.x[cell.end..][..states].copy_from_slice(&inputs[..states]);
        if cell.rule.adjoint.at.len() > degree {
            for (layout, costate) in self
                .states_of(cell)
                .zip(&*costates)
                .filter(|(layout, _)| !layout.support.is_empty())
            {
                point.y[layout.row + degree] = *costate;
            }
        }
    }

    /// The solution, in the problem's units.
    pub fn read(&self, outcome: &Outcome) -> Solution {
        let scale = self.problem.objective_scale;
        let x: Vec<f64> = outcome
            .point
            .x
            .iter()
            .zip(&self.variable_scales)
            .map(|(x, variable_scale)| x * variable_scale)
            .collect();
        let y: Vec<f64> = outcome
            .point
            .y
            .iter()
            .zip(&self.row_scales)
            .map(|(y, row_scale)| y * scale / row_scale)
            .collect();
        let mut phases: Vec<Vec<Segment>> = vec![Vec::new(); self.problem.phases.len()];
        for cell in &self.cells {
            phases[cell.phase].push(self.read_cell(cell, &x, &y));
        }
        Solution {
            objective: outcome.objective * scale,
            phases,
            parameters: x[self.first_parameter..].to_vec(),
            multipliers: y[self.first_event..].to_vec(),
            iterations: outcome.iterations,
            solver: outcome.solver,
            variables: x.len(),
        }
    }

    fn read_cell(&self, cell: &Cell, x: &[f64], y: &[f64]) -> Segment {
        let shape = self.problem.phases[cell.phase].dynamics.shape();
        let rule = cell.rule;
        let count = self.control_count(cell);
        let mut segment = Segment::new(cell.interval, rule, shape, count);
        for (state, layout) in self.states_of(cell).enumerate() {
            let start = x[cell.start + state];
            let end = x[cell.end + state];
            let value = |k: usize| {
                layout
                    .support
                    .get(k)
                    .map_or(start + (end - start) * rule.support.at[k], |&variable| x[variable])
            };
            let costate = |k: usize| y[layout.row + if layout.support.is_empty() { 0 } else { k }];
            segment
                .values
                .extend((0..rule.support.at.len()).map(value).chain([end]));
            segment.values.extend((0..rule.adjoint.at.len()).map(costate));
        }
        segment.values.extend(&x[cell.controls..][..shape.controls * count]);
        for path in 0..shape.paths {
            let rows = y[cell.paths + path * cell.interval.degree..]
                .iter()
                .zip(rule.points.at.iter().zip(&rule.weights));
            segment
                .values
                .extend(rows.map(|(y, (&tau, weight))| y / (weight * cell.interval.stretch(tau))));
        }
        segment
    }
}
