//! A solved problem, as functions of the independent variable.

use crate::nodes::Rule;
use crate::{Interval, Shape, Solver, Variable};

/// Where a solve starts from.
pub trait Guess {
    /// Writes the states and controls, and the costates, at a position in a phase.
    fn fill(&self, phase: usize, at: f64, inputs: &mut [f64], costates: &mut [f64]);

    /// A parameter's value, in place of the one that it was declared with.
    fn parameter(&self, _index: usize) -> Option<f64> {
        None
    }

    /// An event's multiplier.
    fn multiplier(&self, _event: usize) -> f64 {
        0.0
    }
}

/// The guess that everything is as near to zero as its bounds allow.
#[derive(Clone, Copy, Debug)]
pub struct Flat;

impl Guess for Flat {
    fn fill(&self, _: usize, _: f64, inputs: &mut [f64], costates: &mut [f64]) {
        inputs.fill(0.0);
        costates.fill(0.0);
    }
}

/// The solution on one interval, as polynomials in its coordinate τ from 0 to 1.
#[derive(Clone, Debug)]
pub struct Segment {
    /// The interval.
    pub interval: Interval,
    pub(crate) rule: &'static Rule,
    states: usize,
    controls: usize,
    /// The number of values that each control has.
    values_per_control: usize,
    /// Per state its support values, end value and costates; then the controls; then the path multipliers.
    pub(crate) values: Vec<f64>,
}

impl Segment {
    pub(crate) fn new(interval: Interval, rule: &'static Rule, shape: &Shape, values_per_control: usize) -> Self {
        let values = Vec::with_capacity((2 * shape.states + shape.controls + shape.paths) * (interval.degree + 2));
        Self {
            interval,
            rule,
            states: shape.states,
            controls: shape.controls,
            values_per_control,
            values,
        }
    }

    /// The number of values that each state has.
    fn stride(&self) -> usize {
        self.interval.degree + 2 + self.rule.adjoint.at.len()
    }

    /// A state at the interval's start.
    pub fn start(&self, state: usize) -> f64 {
        self.values[state * self.stride()]
    }

    /// A state at the interval's end.
    pub fn end(&self, state: usize) -> f64 {
        self.values[state * self.stride() + self.interval.degree + 1]
    }

    /// A state. One that is only integrated is known at the ends, and is linear in between.
    pub fn state(&self, state: usize, tau: f64) -> f64 {
        self.rule.support.interpolate(self.support(state), tau)
    }

    pub(crate) fn support(&self, state: usize) -> &[f64] {
        &self.values[state * self.stride()..][..=self.interval.degree]
    }

    /// A costate: the slope of the cost to go by that state.
    pub fn costate(&self, state: usize, tau: f64) -> f64 {
        let values = &self.values[state * self.stride() + self.interval.degree + 2..(state + 1) * self.stride()];
        self.rule.adjoint.interpolate(values, tau)
    }

    /// A control.
    pub fn control(&self, control: usize, tau: f64) -> f64 {
        match &self.values[self.states * self.stride() + control * self.values_per_control..][..self.values_per_control]
        {
            [held] => *held,
            values => self.rule.points.interpolate(values, tau),
        }
    }

    /// A path constraint's multiplier, per unit of the independent variable.
    pub fn path_multiplier(&self, path: usize, tau: f64) -> f64 {
        let first = self.states * self.stride() + self.controls * self.values_per_control + path * self.interval.degree;
        self.rule
            .points
            .interpolate(&self.values[first..][..self.interval.degree], tau)
    }

    /// Writes the states, and then the controls.
    pub(crate) fn fill_inputs(&self, tau: f64, inputs: &mut [f64]) {
        for (index, input) in inputs.iter_mut().enumerate() {
            *input = if index < self.states {
                self.state(index, tau)
            } else {
                self.control(index - self.states, tau)
            };
        }
    }
}

/// A local optimum on one mesh.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The cost.
    pub objective: f64,
    /// For each phase, its intervals.
    pub phases: Vec<Vec<Segment>>,
    /// The parameters.
    pub parameters: Vec<f64>,
    /// For each event, minus the slope of the cost by its bound.
    pub multipliers: Vec<f64>,
    /// The solver's iterations.
    pub iterations: usize,
    /// The solver that answered.
    pub solver: Solver,
    /// The size of the NLP.
    pub variables: usize,
}

impl Solution {
    /// The value of a variable.
    pub fn value(&self, variable: Variable) -> f64 {
        match variable {
            Variable::Start(phase, state) => self.phases[phase][0].start(state),
            Variable::End(phase, state) => self.phases[phase][self.phases[phase].len() - 1].end(state),
            Variable::Parameter(index) => self.parameters[index],
        }
    }

    /// The segment of a phase that holds a position (at a mesh point, the earlier), and τ there.
    pub fn locate(&self, phase: usize, at: f64) -> (&Segment, f64) {
        let segments = &self.phases[phase];
        let segment = &segments[segments
            .partition_point(|segment| segment.interval.end < at)
            .min(segments.len() - 1)];
        (segment, segment.interval.tau(at))
    }
}

impl Guess for Solution {
    fn fill(&self, phase: usize, at: f64, inputs: &mut [f64], costates: &mut [f64]) {
        let (segment, tau) = self.locate(phase, at);
        segment.fill_inputs(tau, inputs);
        for (state, costate) in costates.iter_mut().enumerate() {
            *costate = segment.costate(state, tau);
        }
    }

    fn parameter(&self, index: usize) -> Option<f64> {
        self.parameters.get(index).copied()
    }

    fn multiplier(&self, event: usize) -> f64 {
        self.multipliers.get(event).copied().unwrap_or(0.0)
    }
}
