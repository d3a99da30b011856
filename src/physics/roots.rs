//! Roots of functions of one number, by Brent's method from argmin.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, IterState, Problem, Solver, State};
use argmin::solver::brent::BrentRoot;

const MOST_ITERATIONS: usize = 100;

/// A closure in the form that argmin takes.
struct Function<F> {
    closure: RefCell<F>,
}

impl<F: FnMut(f64) -> f64> CostFunction for Function<F> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, x: &f64) -> Result<f64, Error> {
        Ok(self.closure.borrow_mut()(*x))
    }
}

/// The value of a function at one argument.
#[derive(Clone, Copy)]
struct Probe {
    x: f64,
    value: f64,
}

/// Where `function`, which changes sign between `from` and `to`, is within `tolerance` of zero, or else jumps across
/// it.
pub(crate) fn root(mut function: impl FnMut(f64) -> f64, from: f64, to: f64, tolerance: f64) -> f64 {
    let mut best = Probe {
        x: from,
        value: f64::INFINITY,
    };
    // Brent's method stops on an exact zero, so a value within the tolerance is reported as one.
    let rounded = |x: f64| {
        let value = function(x);
        if value.abs() <= best.value.abs() {
            best = Probe { x, value };
        }
        if value.abs() <= tolerance { 0.0 } else { value }
    };
    // The solver is stepped here, as an executor would cost more than the few evaluations that it makes.
    let mut problem = Problem::new(Function {
        closure: RefCell::new(rounded),
    });
    let mut solver = BrentRoot::new(from, to, 1e-13 * (to - from).abs());
    let mut state = solver.init(&mut problem, IterState::new());
    for _ in 0..MOST_ITERATIONS {
        match state {
            Ok((current, _)) if !current.terminated() => state = solver.next_iter(&mut problem, current),
            _ => break,
        }
    }
    drop(problem);
    best.x
}

/// A root within ±`reach` of a function that does not rise, searched from zero outwards in growing steps.
/// If there is no root, the result is the point where the search ended.
pub(crate) fn solve_decreasing(mut function: impl FnMut(f64) -> f64, step: f64, reach: f64, tolerance: f64) -> f64 {
    let mut near = Probe {
        x: 0.0,
        value: function(0.0),
    };
    let mut step = step.copysign(near.value);
    while near.value.abs() > tolerance && near.x.abs() < reach {
        let x = (near.x + step).clamp(-reach, reach);
        let far = Probe { x, value: function(x) };
        if far.value.abs() > tolerance && far.value * near.value < 0.0 {
            // Brent's method begins with the ends of the bracket, whose values are known.
            let remembering = |x: f64| match [near, far].into_iter().find(|probe| probe.x == x) {
                Some(probe) => probe.value,
                None => function(x),
            };
            return root(remembering, near.x, far.x, tolerance);
        }
        // The next step goes a little past where the secant meets zero.
        let secant = far.value / (near.value - far.value);
        step *= if secant > 0.0 {
            (1.05 * secant).clamp(0.01, 20.0)
        } else {
            8.0
        };
        step = step.abs().max(0.02 * far.x.abs()).copysign(step);
        near = far;
    }
    near.x
}
