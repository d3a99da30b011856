//! The optimal-control problem as its author states it.

use crate::{Bounds, Dynamics, Error, Guess, Interval, MAX_DEGREE, Scheme, Settings, Solution, Transcription};

/// A stretch of the independent variable with one set of dynamics and bounds.
///
/// Its ends are fixed. For a free duration, scale the rates by a further state whose own rate is zero.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Phase<D> {
    /// Rates, running cost and path constraints.
    pub dynamics: D,
    /// Adjoining intervals in ascending order.
    pub mesh: Vec<Interval>,
    /// Whether the states start as those of the phase before it end. Default: no.
    pub continues: bool,
    /// Whether each control has one value per interval, and not one per node. Default: no.
    ///
    /// Held controls cannot ring on a singular arc, and stay within their bounds between the nodes.
    pub holds_controls: bool,
    /// The states' bounds at the mesh points inside the phase. Like all bounds, free by default.
    pub states: Vec<Bounds>,
    /// The states' bounds at the collocation points inside the intervals.
    pub nodes: Vec<Bounds>,
    /// The states' bounds at the start.
    pub start: Vec<Bounds>,
    /// The states' bounds at the end.
    pub end: Vec<Bounds>,
    /// The controls' bounds.
    pub controls: Vec<Bounds>,
    /// The path constraints' bounds.
    pub paths: Vec<Bounds>,
    /// The typical size of each state, then of each control. Default: 1.
    pub scales: Vec<f64>,
}

impl<D: Dynamics> Phase<D> {
    /// A phase without bounds.
    pub fn new(dynamics: D, mesh: Vec<Interval>) -> Self {
        let shape = dynamics.shape();
        let free = |count: usize| vec![Bounds::FREE; count];
        Self {
            mesh,
            continues: false,
            holds_controls: false,
            states: free(shape.states),
            nodes: free(shape.states),
            start: free(shape.states),
            end: free(shape.states),
            controls: free(shape.controls),
            paths: free(shape.paths),
            scales: vec![1.0; shape.inputs()],
            dynamics,
        }
    }

    /// Bounds a state throughout the phase.
    pub fn bound_state(&mut self, state: usize, bounds: Bounds) {
        for list in [&mut self.states, &mut self.nodes, &mut self.start, &mut self.end] {
            list[state] = list[state].intersect(bounds);
        }
    }

    /// Whether the lists of bounds and scales, and the sparsity, have the sizes that the dynamics declare.
    fn fits_shape(&self) -> bool {
        let shape = self.dynamics.shape();
        let state_bounds = [&self.states, &self.nodes, &self.start, &self.end];
        state_bounds.iter().all(|list| list.len() == shape.states)
            && self.controls.len() == shape.controls
            && self.paths.len() == shape.paths
            && self.scales.len() == shape.inputs()
            && shape
                .jacobian
                .iter()
                .all(|&(output, input)| output < shape.outputs() && input < shape.inputs())
            && shape
                .hessian
                .iter()
                .all(|&(first, second)| first.max(second) < shape.inputs())
    }

    /// What is wrong with the phase, given the one before it, in words that go on from its name.
    fn fault(&self, before: Option<&Self>) -> Option<&'static str> {
        let shape = self.dynamics.shape();
        let is_sound = |part: &Interval| {
            part.length() > 0.0
                && part.length().is_finite()
                && part.warp.abs() <= 1.0
                && (1..=MAX_DEGREE).contains(&part.degree)
        };
        if !self.fits_shape() {
            Some("has bounds, scales or sparsity that do not fit its shape")
        } else if self.mesh.is_empty() || !self.mesh.iter().all(is_sound) {
            Some("needs intervals of positive length, each with 1 to 16 points and a warp from -1 to 1")
        } else if self
            .mesh
            .array_windows()
            .any(|[interval, next]| interval.end != next.start)
        {
            Some("has a gap in its mesh")
        } else if !self.scales.iter().all(|scale| scale.is_finite() && *scale > 0.0) {
            Some("needs positive scales")
        } else if self.continues && before.is_none_or(|before| before.states.len() != shape.states) {
            Some("continues no phase with as many states")
        } else {
            None
        }
    }
}

/// A number that events and the objective can refer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variable {
    /// In the phase of the first index, the state of the second, at the phase's start.
    Start(usize, usize),
    /// In the phase of the first index, the state of the second, at the phase's end.
    End(usize, usize),
    /// The parameter of this index.
    Parameter(usize),
}

/// A constraint on parameters and on states at the ends of phases: a polynomial of degree two at most.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event {
    /// Variables with their coefficients.
    pub terms: Vec<(Variable, f64)>,
    /// Products of two variables with their coefficients. Default: none.
    pub products: Vec<(Variable, Variable, f64)>,
    /// The bounds on the sum.
    pub bounds: Bounds,
    /// The typical size of the sum. Default: 1.
    pub scale: f64,
}

impl Event {
    /// A linear event.
    pub fn new(terms: Vec<(Variable, f64)>, bounds: Bounds) -> Self {
        Self {
            terms,
            products: Vec::new(),
            bounds,
            scale: 1.0,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Parameter {
    pub bounds: Bounds,
    pub guess: f64,
    pub scale: f64,
}

/// Minimise the phases' running costs plus a linear cost on their ends and on the parameters.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem<D> {
    /// The phases.
    pub phases: Vec<Phase<D>>,
    /// The constraints between them.
    pub events: Vec<Event>,
    /// The Mayer cost: variables with their coefficients.
    pub costs: Vec<(Variable, f64)>,
    /// The collocation points. Default: Legendre-Gauss.
    pub scheme: Scheme,
    /// The typical size of the objective. Default: 1.
    pub objective_scale: f64,
    pub(crate) parameters: Vec<Parameter>,
}

impl<D: Dynamics> Default for Problem<D> {
    fn default() -> Self {
        Self::new()
    }
}

impl<D: Dynamics> Problem<D> {
    /// An empty problem.
    pub fn new() -> Self {
        Self {
            phases: Vec::new(),
            events: Vec::new(),
            costs: Vec::new(),
            scheme: Scheme::default(),
            objective_scale: 1.0,
            parameters: Vec::new(),
        }
    }

    /// Adds a phase and returns its index.
    pub fn add_phase(&mut self, phase: Phase<D>) -> usize {
        self.phases.push(phase);
        self.phases.len() - 1
    }

    /// Adds an unknown that belongs to no phase, with a first guess and its typical size.
    pub fn add_parameter(&mut self, bounds: Bounds, guess: f64, scale: f64) -> Variable {
        self.parameters.push(Parameter { bounds, guess, scale });
        Variable::Parameter(self.parameters.len() - 1)
    }

    /// Solves on the mesh as it stands.
    pub fn solve(&self, settings: &Settings, guess: &dyn Guess) -> Result<Solution, Error> {
        let transcription = Transcription::new(self)?;
        let outcome = settings.solve(&transcription, &transcription.start(guess))?;
        Ok(transcription.read(&outcome))
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        for (index, phase) in self.phases.iter().enumerate() {
            if let Some(fault) = phase.fault(index.checked_sub(1).map(|before| &self.phases[before])) {
                return Err(Error::Malformed(format!("phase {index} {fault}")));
            }
        }
        let exists = |variable: &Variable| match *variable {
            Variable::Start(phase, state) | Variable::End(phase, state) => {
                self.phases.get(phase).is_some_and(|phase| state < phase.states.len())
            }
            Variable::Parameter(index) => index < self.parameters.len(),
        };
        let terms = self
            .events
            .iter()
            .flat_map(|event| &event.terms)
            .chain(&self.costs)
            .map(|&(variable, _)| variable);
        let factors = self
            .events
            .iter()
            .flat_map(|event| &event.products)
            .flat_map(|&(first, second, _)| [first, second]);
        match terms.chain(factors).find(|variable| !exists(variable)) {
            Some(variable) => Err(Error::Malformed(format!("{variable:?} does not exist"))),
            None => Ok(()),
        }
    }
}
