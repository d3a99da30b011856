//! The functions of one phase: the states' rates, the running cost and the path constraints.

use crate::Jet;

/// The sizes and the sparsity of a phase's functions.
///
/// The *inputs* are the states, then the controls. The *outputs* are the states' rates, then the running cost, then
/// the path constraints. A state on which no output depends is only integrated, and gets no variables at the nodes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shape {
    /// The number of states.
    pub states: usize,
    /// The number of controls.
    pub controls: usize,
    /// The number of path constraints.
    pub paths: usize,
    /// The (output, input) pairs whose derivative may be other than zero.
    pub jacobian: Vec<(usize, usize)>,
    /// The (input, input) pairs, each once in either order, whose second derivative may be other than zero.
    pub hessian: Vec<(usize, usize)>,
}

impl Shape {
    /// Every output depends on every input.
    pub fn dense(states: usize, controls: usize, paths: usize) -> Self {
        let inputs = states + controls;
        Self {
            states,
            controls,
            paths,
            jacobian: (0..states + 1 + paths)
                .flat_map(|output| (0..inputs).map(move |input| (output, input)))
                .collect(),
            hessian: (0..inputs).flat_map(|i| (0..=i).map(move |j| (i, j))).collect(),
        }
    }

    pub(crate) fn inputs(&self) -> usize {
        self.states + self.controls
    }

    pub(crate) fn outputs(&self) -> usize {
        self.states + 1 + self.paths
    }

    pub(crate) fn is_integral(&self, state: usize) -> bool {
        self.jacobian.iter().all(|&(_, input)| input != state)
    }
}

/// The outputs and their derivatives at one point, in the order of the [`Shape`]. The buffers may be longer.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Evaluation {
    /// The outputs.
    pub values: Vec<f64>,
    /// Their first derivatives.
    pub jacobian: Vec<f64>,
    /// The second derivatives of the weighted sum of the outputs.
    pub hessian: Vec<f64>,
}

impl Evaluation {
    /// Makes room for the functions of `shape`.
    pub(crate) fn fit(&mut self, shape: &Shape) {
        let grow = |buffer: &mut Vec<f64>, length: usize| buffer.resize(buffer.len().max(length), 0.0);
        grow(&mut self.values, shape.outputs());
        grow(&mut self.jacobian, shape.jacobian.len());
        grow(&mut self.hessian, shape.hessian.len());
    }
}

/// The functions of a phase, twice differentiable inside the bounds.
pub trait Dynamics {
    /// Their sizes and sparsity.
    fn shape(&self) -> &Shape;

    /// Fills `out` at position `at`, with one of `weights` for each output.
    fn evaluate(&self, at: f64, inputs: &[f64], weights: &[f64], out: &mut Evaluation);
}

/// Dynamics from a closure over [`Jet`]s, which takes the position and the `N` inputs and returns the outputs.
#[derive(Clone, Debug)]
pub struct Automatic<F, const N: usize> {
    shape: Shape,
    function: F,
}

impl<F: Fn(f64, [Jet<N>; N]) -> Vec<Jet<N>>, const N: usize> Automatic<F, N> {
    /// # Panics
    /// If `states + controls` is not `N`.
    pub fn new(states: usize, controls: usize, paths: usize, function: F) -> Self {
        assert_eq!(
            states + controls,
            N,
            "the closure takes one jet for each state and control"
        );
        Self {
            shape: Shape::dense(states, controls, paths),
            function,
        }
    }
}

impl<F: Fn(f64, [Jet<N>; N]) -> Vec<Jet<N>>, const N: usize> Dynamics for Automatic<F, N> {
    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn evaluate(&self, at: f64, inputs: &[f64], weights: &[f64], out: &mut Evaluation) {
        let outputs = (self.function)(at, std::array::from_fn(|index| Jet::variable(index, inputs[index])));
        for (value, output) in out.values.iter_mut().zip(&outputs) {
            *value = output.value;
        }
        for (entry, &(output, input)) in out.jacobian.iter_mut().zip(&self.shape.jacobian) {
            *entry = outputs[output].gradient[input];
        }
        for (entry, &(i, j)) in out.hessian.iter_mut().zip(&self.shape.hessian) {
            *entry = outputs
                .iter()
                .zip(weights)
                .map(|(output, weight)| weight * output.hessian[i][j])
                .sum();
        }
    }
}
