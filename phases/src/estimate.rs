//! How far a solution is from the continuous problem's, interval by interval.
//!
//! The dynamics are integrated again along the polynomials, by a Gauss rule with one more point. What the state then
//! misses, times its costate, is the error's effect on the cost. Held controls lose more: the Hamiltonian could be
//! lowered by letting them vary. For a convex problem the sum of that gap bounds the loss from above.
//! Free controls can make any polynomial fit the dynamics, so there the state's highest Legendre mode counts too.

use crate::nlp::Scratch;
use crate::nodes::{Rule, Touches};
use crate::{Dynamics, Phase, Problem, Segment, Shape, Solution};

/// The errors of one interval.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The largest error of a state, or violation of a bound between the nodes, relative to the scale.
    pub relative: f64,
    /// The effect of the integration error on the cost, without its sign.
    pub integration: f64,
    /// The cost that holding the controls may lose. Only controls with two finite bounds count.
    pub control: f64,
    /// The integral of the running cost.
    pub cost: f64,
}

impl<D: Dynamics> Problem<D> {
    /// The estimates for each interval of each phase of a solution of this problem.
    pub fn estimate(&self, solution: &Solution) -> Vec<Vec<Estimate>> {
        let mut estimator = Estimator::default();
        let phases = self.phases.iter().zip(&solution.phases);
        phases
            .map(|(phase, segments)| {
                segments
                    .iter()
                    .map(|segment| estimator.estimate(phase, segment))
                    .collect()
            })
            .collect()
    }
}

/// The buffers that the estimates of all intervals share.
#[derive(Default)]
struct Estimator {
    scratch: Scratch,
    /// The integral of each output.
    integrals: Vec<f64>,
    /// The Hamiltonian's slope by each input.
    slopes: Vec<f64>,
}

impl Estimator {
    /// Evaluates the dynamics on the solution at `tau`, and returns the largest violation of a bound there.
    fn evaluate<D: Dynamics>(&mut self, phase: &Phase<D>, segment: &Segment, tau: f64) -> f64 {
        let Scratch {
            inputs,
            weights,
            evaluation,
        } = &mut self.scratch;
        segment.fill_inputs(tau, inputs);
        let mut violation: f64 = 0.0;
        for ((input, bounds), scale) in inputs
            .iter_mut()
            .zip(phase.nodes.iter().chain(&phase.controls))
            .zip(&phase.scales)
        {
            let allowed = bounds.clamp(*input);
            violation = violation.max((allowed - *input).abs() / scale);
            *input = allowed;
        }
        for (state, weight) in weights[..phase.states.len()].iter_mut().enumerate() {
            *weight = segment.costate(state, tau);
        }
        phase
            .dynamics
            .evaluate(segment.interval.position(tau), inputs, weights, evaluation);
        let paths = evaluation.values[phase.states.len() + 1..].iter().zip(&phase.paths);
        paths.fold(violation, |worst, (value, bounds)| {
            worst.max((bounds.clamp(*value) - value).abs())
        })
    }

    /// What the Hamiltonian, as last evaluated, gains to first order if each control goes to its better bound.
    fn gap<D: Dynamics>(&mut self, phase: &Phase<D>) -> f64 {
        let Scratch {
            inputs,
            weights,
            evaluation,
        } = &self.scratch;
        self.slopes.clear();
        self.slopes.resize(inputs.len(), 0.0);
        for (&(output, input), slope) in phase.dynamics.shape().jacobian.iter().zip(&evaluation.jacobian) {
            self.slopes[input] += weights[output] * slope;
        }
        let controls = inputs
            .iter()
            .zip(&self.slopes)
            .skip(phase.states.len())
            .zip(&phase.controls);
        let gains = controls.map(|((value, slope), bounds)| {
            let better = if *slope > 0.0 { bounds.lower } else { bounds.upper };
            slope * (value - better)
        });
        gains.filter(|gain| gain.is_finite()).sum()
    }

    /// Sizes and clears the buffers. The running cost has the weight one in the Hamiltonian.
    fn prepare(&mut self, shape: &Shape) {
        self.scratch.evaluation.fit(shape);
        self.scratch.inputs.resize(shape.inputs(), 0.0);
        for buffer in [&mut self.scratch.weights, &mut self.integrals] {
            buffer.clear();
            buffer.resize(shape.outputs(), 0.0);
        }
        self.scratch.weights[shape.states] = 1.0;
    }

    fn estimate<D: Dynamics>(&mut self, phase: &Phase<D>, segment: &Segment) -> Estimate {
        let shape = phase.dynamics.shape();
        let interval = segment.interval;
        self.prepare(shape);
        let mut estimate = Estimate::default();
        for (&tau, weight) in segment.rule.points.at.iter().zip(&segment.rule.weights) {
            self.evaluate(phase, segment, tau);
            estimate.cost += weight * interval.stretch(tau) * self.scratch.evaluation.values[shape.states];
        }
        let finer = Rule::get(Touches::Neither, interval.degree + 1);
        for (&tau, weight) in finer.points.at.iter().zip(&finer.weights) {
            let weight = weight * interval.stretch(tau);
            estimate.relative = estimate.relative.max(self.evaluate(phase, segment, tau));
            for (integral, value) in self.integrals.iter_mut().zip(&self.scratch.evaluation.values) {
                *integral += weight * value;
            }
            if phase.holds_controls {
                estimate.control += weight * self.gap(phase);
            }
        }
        let mut effect = self.integrals[shape.states] - estimate.cost;
        for state in 0..shape.states {
            let missed = segment.start(state) + self.integrals[state] - segment.end(state);
            estimate.relative = estimate.relative.max(missed.abs() / phase.scales[state]);
            if !phase.holds_controls {
                let mode = segment.rule.support.highest_mode(segment.support(state));
                estimate.relative = estimate.relative.max(mode.abs() / phase.scales[state]);
            }
            effect += missed * segment.costate(state, 0.5);
        }
        estimate.integration = effect.abs();
        estimate
    }
}
