//! The Legendre-Gauss and Legendre-Gauss-Radau quadrature rules.

use crate::MAX_DEGREE;

/// Ascending points on [0, 1], and their weights.
pub(crate) struct Quadrature {
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Quadrature {
    /// The points are the roots of the Legendre polynomial of degree `count`.
    pub fn gauss(count: usize) -> Self {
        let weight = |x: f64| (1.0 - x * x) / (count as f64 * legendre(count - 1, x)).powi(2);
        Self::from_roots(&roots(|x| legendre(count, x)), weight)
    }

    /// The points are the roots of the sum of the Legendre polynomials of degrees `count` and `count` − 1. The first of
    /// them is the start.
    pub fn radau(count: usize) -> Self {
        let weight = |x: f64| (1.0 - x) / (count as f64 * legendre(count - 1, x)).powi(2) / 2.0;
        let mut all = vec![-1.0];
        all.extend(roots(|x| legendre(count, x) + legendre(count - 1, x)));
        Self::from_roots(&all, weight)
    }

    /// The rule with the start and the end of the interval swapped.
    pub fn mirrored(self) -> Self {
        Self {
            points: self.points.into_iter().rev().map(|point| 1.0 - point).collect(),
            weights: self.weights.into_iter().rev().collect(),
        }
    }

    /// Maps roots from [−1, 1] to [0, 1].
    fn from_roots(roots: &[f64], weight: impl Fn(f64) -> f64) -> Self {
        Self {
            points: roots.iter().map(|root| root.midpoint(1.0)).collect(),
            weights: roots.iter().copied().map(weight).collect(),
        }
    }
}

/// The Legendre polynomial of a degree at `x`, by Bonnet's recursion.
fn legendre(degree: usize, x: f64) -> f64 {
    let mut previous = 0.0;
    let mut current = 1.0;
    for reached in 0..degree {
        let reached = reached as f64;
        let next = ((2.0 * reached + 1.0) * x * current - reached * previous) / (reached + 1.0);
        previous = current;
        current = next;
    }
    current
}

/// The roots inside (−1, 1), by bisection between the sign changes on a grid that crowds towards the ends.
fn roots(polynomial: impl Fn(f64) -> f64) -> Vec<f64> {
    const GRID: usize = 20 * MAX_DEGREE + 1;
    let grid = |index: usize| -(std::f64::consts::PI * index as f64 / GRID as f64).cos();
    let is_negative = |x: f64| polynomial(x) < 0.0;
    let mut found = Vec::new();
    for index in 1..GRID - 1 {
        let mut low = grid(index);
        let mut high = grid(index + 1);
        if is_negative(low) == is_negative(high) {
            continue;
        }
        for _ in 0..60 {
            let middle = low.midpoint(high);
            if is_negative(middle) == is_negative(low) {
                low = middle;
            } else {
                high = middle;
            }
        }
        found.push(low);
    }
    found
}
