//! Collocation points on [0, 1], with their quadrature weights and differentiation matrices.
//!
//! With N points the state is a polynomial of degree N through N + 1 support points: the N points and the one end of
//! the interval (for Legendre-Gauss, the start) that is not among them.

use std::sync::OnceLock;

use crate::quadrature::Quadrature;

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

/// The points, weights and polynomials of one scheme and degree.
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
        let Quadrature { points, weights } = match touches {
            Touches::Neither => Quadrature::gauss(degree),
            Touches::Start => Quadrature::radau(degree),
            Touches::End => Quadrature::radau(degree).mirrored(),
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
        let weight = |point: &f64| {
            1.0 / at
                .iter()
                .filter(|other| *other != point)
                .map(|other| point - other)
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

    /// The slope of each Lagrange polynomial at one of the points.
    fn slopes_at(&self, point: usize) -> Vec<f64> {
        let slope = |k: usize| self.barycentric[k] / self.barycentric[point] / (self.at[point] - self.at[k]);
        let mut slopes: Vec<f64> = (0..self.at.len())
            .map(|k| if k == point { 0.0 } else { slope(k) })
            .collect();
        slopes[point] = -slopes.iter().sum::<f64>();
        slopes
    }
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
                    .map(|(x, weight)| weight * x.powi(power))
                    .sum();
                assert!(
                    (integral - 1.0 / f64::from(power + 1)).abs() < 1e-13,
                    "{touches:?} {degree}"
                );
                for (row, x) in rule.derivative.iter().zip(&rule.points.at) {
                    let slope: f64 = row
                        .iter()
                        .zip(&rule.support.at)
                        .map(|(slope, point)| slope * point.powi(degree as i32))
                        .sum();
                    assert!((slope - degree as f64 * x.powi(degree as i32 - 1)).abs() < 1e-10);
                }
            }
        }
    }
}
