//! Roots of functions of one number, by Brent's method from argmin.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, IterState, Problem, Solver, State};
use argmin::solver::brent::BrentRoot;

struct Function<F>(RefCell<F>);

impl<F: FnMut(f64) -> f64> CostFunction for Function<F> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, x: &f64) -> Result<f64, Error> {
        Ok(self.0.borrow_mut()(*x))
    }
}

/// Where `f`, which changes sign between `a` and `b`, is within `tolerance` of zero, or else jumps across it.
pub(crate) fn root(mut f: impl FnMut(f64) -> f64, a: f64, b: f64, tolerance: f64) -> f64 {
    let mut best = (f64::INFINITY, a);
    // Brent's method stops on an exact zero.
    let rounded = |x: f64| {
        let value = f(x);
        if value.abs() <= best.0 {
            best = (value.abs(), x);
        }
        if value.abs() <= tolerance { 0.0 } else { value }
    };
    // The solver is stepped here, as an executor would cost more than the few evaluations that it makes.
    let mut problem = Problem::new(Function(RefCell::new(rounded)));
    let mut solver = BrentRoot::new(a, b, 1e-13 * (b - a).abs());
    let mut state = solver.init(&mut problem, IterState::new());
    for _ in 0..100 {
        match state {
            Ok((current, _)) if !current.terminated() => state = solver.next_iter(&mut problem, current),
            _ => break,
        }
    }
    drop(problem);
    best.1
}

/// A root within ±`reach` of a function that does not rise, searched from zero outwards in growing steps.
/// Without one, the point where the search ended.
pub(crate) fn solve_decreasing(mut f: impl FnMut(f64) -> f64, step: f64, reach: f64, tolerance: f64) -> f64 {
    let mut near = (0.0_f64, f(0.0));
    let mut step = step.copysign(near.1);
    while near.1.abs() > tolerance && near.0.abs() < reach {
        let x = (near.0 + step).clamp(-reach, reach);
        let far = (x, f(x));
        if far.1.abs() > tolerance && far.1 * near.1 < 0.0 {
            let known = |x: f64| {
                [near, far]
                    .into_iter()
                    .find(|point| point.0 == x)
                    .map_or_else(|| f(x), |point| point.1)
            };
            return root(known, near.0, far.0, tolerance);
        }
        // A little past where the secant meets zero.
        let secant = far.1 / (near.1 - far.1);
        step *= if secant > 0.0 {
            (1.05 * secant).clamp(0.01, 20.0)
        } else {
            8.0
        };
        step = step.abs().max(0.02 * far.0.abs()).copysign(step);
        near = far;
    }
    near.0
}
