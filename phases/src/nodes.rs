//! Collocation points on [0, 1], with their quadrature weights and differentiation matrices.
//!
//! With N points the state is a polynomial of degree N through N + 1 support points: the N points and the one end of
//! the interval (for Legendre-Gauss, the start) that is not among them.

use std::sync::OnceLock;

/// The most collocation points in one interval.
pub const MAX_DEGREE: usize = 16;

/// The family of collocation points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Legendre-Gauss: order 2N, and no point touches an end of its interval.
    #[default]
    Gauss,
    /// Legendre-Gauss-Radau: order 2N − 1. It holds the start of each interval, or the end where the start is warped.
    Radau,
}

/// Which end of the interval is a collocation point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Touches {
    Neither,
    Start,
    End,
}

#[derive(Debug)]
pub(crate) struct Rule {
    pub touches: Touches,
    pub points: Basis,
    pub weights: Vec<f64>,
    pub support: Basis,
    /// The points on which the costate is known: the collocation points and, for Legendre-Gauss, the end.
    pub adjoint: Basis,
    /// `derivative[j][k]` is the slope at point `j` of the Lagrange polynomial of support point `k`.
    pub derivative: Vec<Vec<f64>>,
    /// The support points' Lagrange polynomials at 1.
    pub at_end: Vec<f64>,
}

impl Rule {
    /// One more degree than [`MAX_DEGREE`] exists, for error estimates.
    pub fn get(touches: Touches, degree: usize) -> &'static Self {
        static RULES: [[OnceLock<Rule>; MAX_DEGREE + 2]; 3] =
            [const { [const { OnceLock::new() }; MAX_DEGREE + 2] }; 3];
        RULES[touches as usize][degree].get_or_init(|| Self::new(touches, degree))
    }

    fn new(touches: Touches, degree: usize) -> Self {
        let (points, weights): (Vec<f64>, Vec<f64>) = match touches {
            Touches::Neither => gauss(degree).into_iter().unzip(),
            Touches::Start => radau(degree).into_iter().unzip(),
            Touches::End => radau(degree)
                .into_iter()
                .rev()
                .map(|(point, weight)| (1.0 - point, weight))
                .unzip(),
        };
        let with_end = [points.as_slice(), &[1.0]].concat();
        let support = Basis::new(if touches == Touches::Start {
            with_end.clone()
        } else {
            [&[0.0], points.as_slice()].concat()
        });
        let first = usize::from(touches != Touches::Start);
        Self {
            touches,
            derivative: (0..degree).map(|point| support.slopes_at(first + point)).collect(),
            at_end: (0..=degree).map(|index| support.polynomial(index, 1.0)).collect(),
            adjoint: Basis::new(if touches == Touches::Neither {
                with_end
            } else {
                points.clone()
            }),
            points: Basis::new(points),
            weights,
            support,
        }
    }

    /// The index among the support points of a collocation point.
    pub fn support_of(&self, point: usize) -> usize {
        point + usize::from(self.touches != Touches::Start)
    }
}

/// Lagrange polynomials through distinct points.
#[derive(Debug)]
pub(crate) struct Basis {
    pub at: Vec<f64>,
    barycentric: Vec<f64>,
}

impl Basis {
    fn new(at: Vec<f64>) -> Self {
        let weight = |own: &f64| {
            1.0 / at
                .iter()
                .filter(|other| *other != own)
                .map(|other| own - other)
                .product::<f64>()
        };
        Self {
            barycentric: at.iter().map(weight).collect(),
            at,
        }
    }

    fn polynomial(&self, index: usize, tau: f64) -> f64 {
        let others = self.at.iter().enumerate().filter(|(other, _)| *other != index);
        others.fold(self.barycentric[index], |product, (_, point)| product * (tau - point))
    }

    pub fn interpolate(&self, values: &[f64], tau: f64) -> f64 {
        values
            .iter()
            .enumerate()
            .map(|(index, value)| value * self.polynomial(index, tau))
            .sum()
    }

    /// The coefficient of the highest Legendre polynomial in the interpolant.
    pub fn highest_mode(&self, values: &[f64]) -> f64 {
        let degree = self.at.len() - 1;
        let leading: f64 = values
            .iter()
            .zip(&self.barycentric)
            .map(|(value, weight)| value * weight)
            .sum();
        (1..=degree).fold(leading, |mode, k| mode * k as f64 / (degree + k) as f64)
    }

    fn slopes_at(&self, own: usize) -> Vec<f64> {
        let slope = |k: usize| self.barycentric[k] / self.barycentric[own] / (self.at[own] - self.at[k]);
        let mut slopes: Vec<f64> = (0..self.at.len())
            .map(|k| if k == own { 0.0 } else { slope(k) })
            .collect();
        slopes[own] = -slopes.iter().sum::<f64>();
        slopes
    }
}

/// The Legendre polynomials of degrees `n` and `n − 1` at `x`.
fn legendre(n: usize, x: f64) -> (f64, f64) {
    (1..n).fold((x, 1.0), |(current, previous), k| {
        let k = k as f64;
        (((2.0 * k + 1.0) * x * current - k * previous) / (k + 1.0), current)
    })
}

/// The roots of `f` inside (−1, 1), by bisection between the sign changes on a grid that crowds towards the ends.
fn roots(f: impl Fn(f64) -> f64) -> Vec<f64> {
    const GRID: usize = 20 * MAX_DEGREE + 1;
    let grid = |k: usize| -(std::f64::consts::PI * k as f64 / GRID as f64).cos();
    let brackets = (1..GRID - 1)
        .map(|k| (grid(k), grid(k + 1)))
        .filter(|&(a, b)| (f(a) < 0.0) != (f(b) < 0.0));
    let halve = |(a, b): (f64, f64), _| {
        let middle = a.midpoint(b);
        if (f(middle) < 0.0) == (f(a) < 0.0) {
            (middle, b)
        } else {
            (a, middle)
        }
    };
    brackets.map(|bracket| (0..60).fold(bracket, halve).0).collect()
}

fn gauss(n: usize) -> Vec<(f64, f64)> {
    let weight = |x: f64| (1.0 - x * x) / (n as f64 * legendre(n, x).1).powi(2);
    roots(|x| legendre(n, x).0)
        .into_iter()
        .map(|x| (x.midpoint(1.0), weight(x)))
        .collect()
}

fn radau(n: usize) -> Vec<(f64, f64)> {
    let weight = |x: f64| (1.0 - x) / (n as f64 * legendre(n, x).1).powi(2) / 2.0;
    let inner = roots(|x| legendre(n, x).0 + legendre(n, x).1);
    std::iter::once(-1.0)
        .chain(inner)
        .map(|x| (x.midpoint(1.0), weight(x)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_integrate_and_differentiate_polynomials_up_to_their_order() {
        for (touches, lost) in [(Touches::Neither, 1), (Touches::Start, 2), (Touches::End, 2)] {
            for degree in 1..=MAX_DEGREE + 1 {
                let rule = Rule::get(touches, degree);
                assert_eq!(rule.points.at.len(), degree);
                let power = (2 * degree - lost) as i32;
                let integral: f64 = rule
                    .points
                    .at
                    .iter()
                    .zip(&rule.weights)
                    .map(|(x, w)| w * x.powi(power))
                    .sum();
                assert!(
                    (integral - 1.0 / f64::from(power + 1)).abs() < 1e-13,
                    "{touches:?} {degree}"
                );
                for (row, x) in rule.derivative.iter().zip(&rule.points.at) {
                    let slope: f64 = row
                        .iter()
                        .zip(&rule.support.at)
                        .map(|(d, s)| d * s.powi(degree as i32))
                        .sum();
                    assert!((slope - degree as f64 * x.powi(degree as i32 - 1)).abs() < 1e-10);
                }
            }
        }
    }
}
