//! Numbers the variables and rows.

use super::{Cell, Destination, LinearTerm, Node, OBJECTIVE, PhaseEnds, Product, Transcription, take_front};
use crate::nodes::Touches;
use crate::{Bounds, Dynamics, Interval, Phase, Problem, Structure, Variable};

/// The place of one state of a [`Cell`].
pub(super) struct StateLayout<'a> {
    /// The state's first row. The nodes' rows come first, then any row for the end.
    pub row: usize,
    /// The state's variables at the support points; empty for an integral.
    pub support: &'a [usize],
}

impl<'a, D: Dynamics> Transcription<'a, D> {
    pub(super) fn lay_out(problem: &'a Problem<D>) -> Self {
        let mut transcription = Self {
            problem,
            structure: Structure::default(),
            variable_scales: Vec::new(),
            row_scales: Vec::new(),
            linear: Vec::new(),
            costs: Vec::new(),
            products: Vec::new(),
            nodes: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            cells: Vec::new(),
            indices: Vec::new(),
            ends: Vec::new(),
            first_parameter: 0,
            first_event: 0,
        };
        for (index, phase) in problem.phases.iter().enumerate() {
            transcription.add_phase(index, phase);
        }
        transcription.add_events();
        transcription.list_node_entries();
        transcription.order_pivots();
        transcription
    }

    pub(super) fn states_of<'b>(&'b self, cell: &'b Cell) -> impl Iterator<Item = StateLayout<'b>> {
        let shape = self.problem.phases[cell.phase].dynamics.shape();
        let mut rest = &self.indices[cell.states..];
        (0..shape.states).map(move |state| {
            let count = if shape.is_integral(state) {
                1
            } else {
                cell.interval.degree + 2
            };
            let indices = take_front(&mut rest, count);
            StateLayout {
                row: indices[0],
                support: &indices[1..],
            }
        })
    }

    /// The number of values that each control takes in a cell.
    pub(super) fn control_count(&self, cell: &Cell) -> usize {
        if self.problem.phases[cell.phase].holds_controls {
            1
        } else {
            cell.interval.degree
        }
    }

    /// Adds `count` variables that are alike.
    fn add_variables(&mut self, count: usize, bounds: Bounds, scale: f64) {
        for _ in 0..count {
            self.structure.variables.push(bounds.divided_by(scale));
            self.variable_scales.push(scale);
        }
    }

    /// Adds a variable for each state at a mesh point, and returns the first.
    fn add_mesh_point(&mut self, bounds: &[Bounds], scales: &[f64]) -> usize {
        let first = self.variable_scales.len();
        for (&bounds, &scale) in bounds.iter().zip(scales) {
            self.add_variables(1, bounds, scale);
        }
        first
    }

    fn add_row(&mut self, bounds: Bounds, scale: f64, terms: impl IntoIterator<Item = LinearTerm>) -> usize {
        let row = self.row_scales.len();
        self.structure.rows.push(bounds.divided_by(scale));
        self.row_scales.push(scale);
        for LinearTerm { variable, coefficient } in terms {
            self.structure.jacobian.push((row as u32, variable as u32));
            self.linear.push(coefficient * self.variable_scales[variable] / scale);
        }
        row
    }

    fn add_phase(&mut self, index: usize, phase: &Phase<D>) {
        let first = if phase.continues {
            let shared = self.ends[index - 1].end;
            for (variable, bounds) in (shared..).zip(&phase.start) {
                let known = &mut self.structure.variables[variable];
                *known = known.intersect(bounds.divided_by(self.variable_scales[variable]));
            }
            shared
        } else {
            self.add_mesh_point(&phase.start, &phase.scales)
        };
        let mut start = first;
        for (number, interval) in phase.mesh.iter().enumerate() {
            let bounds = if number + 1 == phase.mesh.len() {
                &phase.end
            } else {
                &phase.states
            };
            let end = self.add_mesh_point(bounds, &phase.scales);
            self.add_cell(index, *interval, start, end);
            start = end;
        }
        self.ends.push(PhaseEnds {
            start: first,
            end: start,
        });
    }

    fn add_cell(&mut self, phase_index: usize, interval: Interval, start: usize, end: usize) {
        let problem = self.problem;
        let phase = &problem.phases[phase_index];
        let mut cell = Cell {
            phase: phase_index,
            interval,
            rule: interval.rule(problem.scheme),
            start,
            end,
            controls: 0,
            paths: 0,
            states: self.indices.len(),
        };
        for state in 0..phase.states.len() {
            self.add_state(&cell, state);
        }
        cell.controls = self.variable_scales.len();
        for (&bounds, &scale) in phase.controls.iter().zip(&phase.scales[phase.states.len()..]) {
            self.add_variables(self.control_count(&cell), bounds, scale);
        }
        cell.paths = self.row_scales.len();
        for &bounds in &phase.paths {
            for _ in 0..interval.degree {
                self.add_row(bounds, 1.0, []);
            }
        }
        self.add_nodes(&cell);
        self.cells.push(cell);
    }

    /// Adds a state's variables inside a cell, and the linear part of its rows.
    fn add_state(&mut self, cell: &Cell, state: usize) {
        const ZERO: Bounds = Bounds::fixed(0.0);
        let phase = &self.problem.phases[cell.phase];
        let rule = cell.rule;
        let scale = phase.scales[state];
        let start = cell.start + state;
        let end = cell.end + state;
        self.indices.push(self.row_scales.len());
        if phase.dynamics.shape().is_integral(state) {
            self.add_row(ZERO, scale, [LinearTerm::new(start, 1.0), LinearTerm::new(end, -1.0)]);
            return;
        }
        // With Radau points the end of the interval is a support point. With Gauss points it has a further row.
        let end_is_support = rule.touches != Touches::Neither;
        let first_inner = self.variable_scales.len();
        let inner_count = cell.interval.degree - usize::from(end_is_support);
        self.add_variables(inner_count, phase.nodes[state], scale);
        let inner = first_inner..first_inner + inner_count;
        let support = std::iter::once(start)
            .chain(inner)
            .chain([end])
            .take(cell.interval.degree + 1);
        for (slopes, weight) in rule.derivative.iter().zip(&rule.weights) {
            let terms = support
                .clone()
                .zip(slopes)
                .map(|(variable, slope)| LinearTerm::new(variable, -weight * slope));
            self.add_row(ZERO, scale, terms);
        }
        if !end_is_support {
            let terms = support
                .clone()
                .zip(&rule.at_end)
                .map(|(variable, &value)| LinearTerm::new(variable, value));
            self.add_row(ZERO, scale, terms.chain([LinearTerm::new(end, -1.0)]));
        }
        self.indices.extend(support);
    }

    /// Lists, for each collocation point of a cell, where the dynamics take their inputs and put their outputs.
    fn add_nodes(&mut self, cell: &Cell) {
        let shape = self.problem.phases[cell.phase].dynamics.shape();
        let count = self.control_count(cell);
        // The lists are taken out because `states_of` borrows the whole transcription.
        let mut inputs = std::mem::take(&mut self.inputs);
        let mut outputs = std::mem::take(&mut self.outputs);
        for (node, (&tau, weight)) in cell.rule.points.at.iter().zip(&cell.rule.weights).enumerate() {
            self.nodes.push(Node {
                phase: cell.phase,
                at: cell.interval.position(tau),
            });
            let weight = weight * cell.interval.stretch(tau);
            for (state, layout) in self.states_of(cell).enumerate() {
                // No output depends on an integral, so any variable can stand in for it.
                let variable = layout.support.get(cell.rule.support_of(node));
                inputs.push(variable.copied().unwrap_or(cell.start + state));
                let row = layout.row + if layout.support.is_empty() { 0 } else { node };
                outputs.push(Destination {
                    row,
                    factor: weight / self.row_scales[row],
                });
            }
            inputs.extend((0..shape.controls).map(|control| cell.controls + control * count + node.min(count - 1)));
            outputs.push(Destination {
                row: OBJECTIVE,
                factor: weight / self.problem.objective_scale,
            });
            for path in 0..shape.paths {
                let row = cell.paths + path * cell.interval.degree + node;
                outputs.push(Destination { row, factor: 1.0 });
            }
        }
        self.inputs = inputs;
        self.outputs = outputs;
    }

    fn index_of(&self, variable: Variable) -> usize {
        match variable {
            Variable::Start(phase, state) => self.ends[phase].start + state,
            Variable::End(phase, state) => self.ends[phase].end + state,
            Variable::Parameter(index) => self.first_parameter + index,
        }
    }

    /// Adds the parameters, the events and the linear costs.
    fn add_events(&mut self) {
        let problem = self.problem;
        self.first_parameter = self.variable_scales.len();
        for parameter in &problem.parameters {
            self.add_variables(1, parameter.bounds, parameter.scale);
        }
        self.first_event = self.row_scales.len();
        for event in &problem.events {
            let terms: Vec<LinearTerm> = event
                .terms
                .iter()
                .map(|&(variable, coefficient)| LinearTerm::new(self.index_of(variable), coefficient))
                .collect();
            let row = self.add_row(event.bounds, event.scale, terms);
            for &(first, second, coefficient) in &event.products {
                let factors = [first, second].map(|variable| self.index_of(variable));
                let scale = factors
                    .iter()
                    .map(|&factor| self.variable_scales[factor])
                    .product::<f64>()
                    / event.scale;
                self.products.push(Product {
                    row,
                    factors,
                    coefficient: coefficient * scale,
                });
            }
        }
        for &(variable, cost) in &problem.costs {
            let index = self.index_of(variable);
            let scaled = cost * self.variable_scales[index] / problem.objective_scale;
            self.costs.push(LinearTerm::new(index, scaled));
        }
    }

    /// Lists the entries that are not constant, in the order in which evaluation fills them.
    fn list_node_entries(&mut self) {
        let Structure { jacobian, hessian, .. } = &mut self.structure;
        let mut add_curvature =
            |first: usize, second: usize| hessian.push((first.max(second) as u32, first.min(second) as u32));
        for &Product { row, factors, .. } in &self.products {
            let [first, second] = factors;
            jacobian.extend(factors.map(|variable| (row as u32, variable as u32)));
            add_curvature(first, second);
        }
        let mut inputs = self.inputs.as_slice();
        let mut outputs = self.outputs.as_slice();
        for node in &self.nodes {
            let shape = self.problem.phases[node.phase].dynamics.shape();
            let variables = take_front(&mut inputs, shape.inputs());
            let destinations = take_front(&mut outputs, shape.outputs());
            for &(output, input) in &shape.jacobian {
                let row = destinations[output].row;
                if row != OBJECTIVE {
                    jacobian.push((row as u32, variables[input] as u32));
                }
            }
            for &(first, second) in &shape.hessian {
                add_curvature(variables[first], variables[second]);
            }
        }
    }
}
