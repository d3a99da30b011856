//! Numbers the variables and rows, and orders them for elimination.
//!
//! Intervals are eliminated from last to first. In each, a state is paired with the row that defines it, and the
//! controls follow. That is a Riccati recursion: no pivot is zero, and the fill stays inside the interval.

use super::{Cell, Node, OBJECTIVE, Product, Transcription};
use crate::nodes::Touches;
use crate::{Bounds, Dynamics, Interval, Phase, Problem, Shape, Structure, Variable};

/// The place of one state of a [`Cell`].
pub(super) struct StateLayout<'a> {
    /// Its first row. The nodes' rows come first, then any row for the end.
    pub row: usize,
    /// Its variables at the support points; empty for an integral.
    pub support: &'a [usize],
}

impl<'a, D: Dynamics> Transcription<'a, D> {
    pub(super) fn lay_out(problem: &'a Problem<D>) -> Self {
        let mut this = Self {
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
            this.add_phase(index, phase);
        }
        this.add_events();
        this.list_node_entries();
        this.structure.pivots = this.pivots();
        this
    }

    pub(super) fn states_of<'b>(&'b self, cell: &'b Cell) -> impl Iterator<Item = StateLayout<'b>> {
        let shape = self.problem.phases[cell.phase].dynamics.shape();
        let mut rest = &self.indices[cell.states..];
        (0..shape.states).map(move |state| {
            let own;
            (own, rest) = rest.split_at(if shape.is_integral(state) {
                1
            } else {
                cell.interval.degree + 2
            });
            StateLayout {
                row: own[0],
                support: &own[1..],
            }
        })
    }

    /// The values that each control takes in a cell.
    pub(super) fn control_count(&self, cell: &Cell) -> usize {
        if self.problem.phases[cell.phase].holds_controls {
            1
        } else {
            cell.interval.degree
        }
    }

    /// Adds variables and returns the first.
    fn add_variables(&mut self, variables: impl IntoIterator<Item = (Bounds, f64)>) -> usize {
        let first = self.variable_scales.len();
        for (bounds, scale) in variables {
            self.structure.variables.push(bounds.divided_by(scale));
            self.variable_scales.push(scale);
        }
        first
    }

    fn add_row(&mut self, bounds: Bounds, scale: f64, terms: impl IntoIterator<Item = (usize, f64)>) -> usize {
        let row = self.row_scales.len();
        self.structure.rows.push(bounds.divided_by(scale));
        self.row_scales.push(scale);
        for (variable, coefficient) in terms {
            self.structure.jacobian.push((row as u32, variable as u32));
            self.linear.push(coefficient * self.variable_scales[variable] / scale);
        }
        row
    }

    fn add_phase(&mut self, index: usize, phase: &Phase<D>) {
        let scaled =
            |bounds: &'_ [Bounds]| -> Vec<(Bounds, f64)> { bounds.iter().copied().zip(phase.scales.clone()).collect() };
        let first = if phase.continues {
            let shared = self.ends[index - 1].1;
            for (variable, bounds) in (shared..).zip(&phase.start) {
                let own = &mut self.structure.variables[variable];
                *own = own.intersect(bounds.divided_by(self.variable_scales[variable]));
            }
            shared
        } else {
            self.add_variables(scaled(&phase.start))
        };
        let mut start = first;
        for (number, interval) in phase.mesh.iter().enumerate() {
            let bounds = if number + 1 == phase.mesh.len() {
                &phase.end
            } else {
                &phase.states
            };
            let end = self.add_variables(bounds.iter().copied().zip(phase.scales.iter().copied()));
            self.add_cell(index, *interval, start, end);
            start = end;
        }
        self.ends.push((first, start));
    }

    fn add_cell(&mut self, index: usize, interval: Interval, start: usize, end: usize) {
        let problem = self.problem;
        let (phase, rule) = (&problem.phases[index], interval.rule(problem.scheme));
        let mut cell = Cell {
            phase: index,
            interval,
            rule,
            start,
            end,
            controls: 0,
            paths: 0,
            states: self.indices.len(),
        };
        for state in 0..phase.states.len() {
            self.add_state(&cell, state);
        }
        let (count, scales) = (self.control_count(&cell), &phase.scales[phase.states.len()..]);
        let controls = phase.controls.iter().copied().zip(scales.iter().copied());
        cell.controls = self.add_variables(controls.flat_map(|control| std::iter::repeat_n(control, count)));
        cell.paths = self.row_scales.len();
        for &bounds in phase
            .paths
            .iter()
            .flat_map(|bounds| std::iter::repeat_n(bounds, interval.degree))
        {
            self.add_row(bounds, 1.0, []);
        }
        self.add_nodes(&cell);
        self.cells.push(cell);
    }

    fn add_state(&mut self, cell: &Cell, state: usize) {
        let phase = &self.problem.phases[cell.phase];
        let (rule, zero, scale) = (cell.rule, Bounds::fixed(0.0), phase.scales[state]);
        let (start, end) = (cell.start + state, cell.end + state);
        self.indices.push(self.row_scales.len());
        if phase.dynamics.shape().is_integral(state) {
            self.add_row(zero, scale, [(start, 1.0), (end, -1.0)]);
            return;
        }
        let reaches_end = rule.touches != Touches::Neither;
        let count = cell.interval.degree - usize::from(reaches_end);
        let inner = self.add_variables(std::iter::repeat_n((phase.nodes[state], scale), count));
        let support = std::iter::once(start)
            .chain(inner..inner + count)
            .chain(reaches_end.then_some(end));
        for (slopes, weight) in rule.derivative.iter().zip(&rule.weights) {
            self.add_row(
                zero,
                scale,
                support.clone().zip(slopes.iter().map(|slope| -weight * slope)),
            );
        }
        if !reaches_end {
            self.add_row(
                zero,
                scale,
                support.clone().zip(rule.at_end.iter().copied()).chain([(end, -1.0)]),
            );
        }
        self.indices.extend(support);
    }

    fn add_nodes(&mut self, cell: &Cell) {
        let shape = self.problem.phases[cell.phase].dynamics.shape();
        let count = self.control_count(cell);
        let (mut inputs, mut outputs) = (std::mem::take(&mut self.inputs), std::mem::take(&mut self.outputs));
        for (node, (&tau, weight)) in cell.rule.points.at.iter().zip(&cell.rule.weights).enumerate() {
            self.nodes.push(Node {
                phase: cell.phase,
                at: cell.interval.position(tau),
            });
            let weight = weight * cell.interval.stretch(tau);
            for (state, layout) in self.states_of(cell).enumerate() {
                inputs.push(
                    layout
                        .support
                        .get(cell.rule.support_of(node))
                        .copied()
                        .unwrap_or(cell.start + state),
                );
                let row = layout.row + if layout.support.is_empty() { 0 } else { node };
                outputs.push((row, weight / self.row_scales[row]));
            }
            inputs.extend((0..shape.controls).map(|control| cell.controls + control * count + node.min(count - 1)));
            outputs.push((OBJECTIVE, weight / self.problem.objective_scale));
            outputs.extend((0..shape.paths).map(|path| (cell.paths + path * cell.interval.degree + node, 1.0)));
        }
        (self.inputs, self.outputs) = (inputs, outputs);
    }

    fn index_of(&self, variable: Variable) -> usize {
        match variable {
            Variable::Start(phase, state) => self.ends[phase].0 + state,
            Variable::End(phase, state) => self.ends[phase].1 + state,
            Variable::Parameter(index) => self.first_parameter + index,
        }
    }

    fn add_events(&mut self) {
        let problem = self.problem;
        self.first_parameter = self.add_variables(problem.parameters.iter().map(|own| (own.bounds, own.scale)));
        self.first_event = self.row_scales.len();
        for event in &problem.events {
            let terms: Vec<(usize, f64)> = event.terms.iter().map(|term| (self.index_of(term.0), term.1)).collect();
            let row = self.add_row(event.bounds, event.scale, terms);
            for &(a, b, coefficient) in &event.products {
                let factors = [self.index_of(a), self.index_of(b)];
                let scale = self.variable_scales[factors[0]] * self.variable_scales[factors[1]] / event.scale;
                self.products.push(Product {
                    row,
                    factors,
                    coefficient: coefficient * scale,
                });
            }
        }
        for &(variable, cost) in &problem.costs {
            let index = self.index_of(variable);
            self.costs
                .push((index, cost * self.variable_scales[index] / problem.objective_scale));
        }
    }

    /// Lists the entries that are not constant, in the order in which evaluation fills them.
    fn list_node_entries(&mut self) {
        let Structure { jacobian, hessian, .. } = &mut self.structure;
        let lower = |a: usize, b: usize| (a.max(b) as u32, a.min(b) as u32);
        for &Product { row, factors, .. } in &self.products {
            jacobian.extend(factors.map(|variable| (row as u32, variable as u32)));
            hessian.push(lower(factors[0], factors[1]));
        }
        let (mut inputs, mut outputs) = (self.inputs.as_slice(), self.outputs.as_slice());
        for node in &self.nodes {
            let shape = self.problem.phases[node.phase].dynamics.shape();
            let entries = shape
                .jacobian
                .iter()
                .map(|&(output, input)| (outputs[output].0, inputs[input]));
            jacobian.extend(
                entries
                    .filter(|entry| entry.0 != OBJECTIVE)
                    .map(|(row, input)| (row as u32, input as u32)),
            );
            hessian.extend(shape.hessian.iter().map(|&(i, j)| lower(inputs[i], inputs[j])));
            (inputs, outputs) = (&inputs[shape.inputs()..], &outputs[shape.outputs()..]);
        }
    }

    fn pivots(&self) -> Vec<(usize, Option<usize>)> {
        let rows = self.variable_scales.len();
        let is_free = |variable: &usize| !self.structure.variables[*variable].is_fixed();
        let (mut pivots, mut singles) = (Vec::new(), Vec::new());
        for cell in self.cells.iter().rev() {
            let shape = self.problem.phases[cell.phase].dynamics.shape();
            let degree = cell.interval.degree;
            pivots.extend((cell.paths..cell.paths + shape.paths * degree).map(|row| (rows + row, None)));
            singles.clear();
            singles.extend((cell.controls..cell.controls + shape.controls * self.control_count(cell)).filter(is_free));
            let mut may_steer = !singles.is_empty();
            for (state, layout) in self.states_of(cell).enumerate() {
                let inner = layout
                    .support
                    .iter()
                    .skip(1)
                    .copied()
                    .filter(|&variable| variable != cell.end + state);
                let defined = inner.chain([cell.end + state]).zip(rows + layout.row..);
                let first = pivots.len();
                for (variable, row) in defined {
                    if is_free(&variable) {
                        pivots.push((variable, Some(row)));
                    } else if is_steered(shape, state) && std::mem::take(&mut may_steer) {
                        // The interval's own controls can meet one fixed state. Any other goes to the border.
                        singles.push(row);
                    }
                }
                if cell.rule.touches == Touches::Neither {
                    pivots[first..].reverse();
                }
            }
            pivots.extend(singles.chunks(2).map(|pair| (pair[0], pair.get(1).copied())));
        }
        pivots
    }
}

fn is_steered(shape: &Shape, state: usize) -> bool {
    shape
        .jacobian
        .iter()
        .any(|&(output, input)| output == state && input >= shape.states)
}
