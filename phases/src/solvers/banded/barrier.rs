//! The barrier problem: slacks for the inequality rows, a logarithm for each finite bound, and its residuals.

use crate::{Bounds, Iterate, Nlp, Structure, Values};

/// A start further than this from a bound is there on purpose, as where a function is singular at the bound.
const INSIDE: f64 = 1e-5;

/// One finite bound on a variable or slack. Its gap is `sign`·(x − `value`).
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub index: usize,
    pub sign: f64,
    value: f64,
}

pub(super) struct Barrier<'a> {
    pub structure: &'a Structure,
    /// The inequality rows. Their slacks follow the variables in x.
    pub slack_rows: Vec<usize>,
    pub sides: Vec<Side>,
    /// The variables whose bounds allow just one value.
    fixed: Vec<usize>,
}

/// A primal and dual iterate, with the NLP evaluated at it.
#[derive(Clone)]
pub(super) struct Point {
    /// Variables, then slacks.
    pub x: Vec<f64>,
    /// The rows' multipliers.
    pub y: Vec<f64>,
    /// The multiplier and the gap of each side. Gaps are carried along, as x − bound would lose their digits.
    pub z: Vec<f64>,
    pub gaps: Vec<f64>,
    pub values: Values,
    /// Each row less its slack or its fixed value.
    pub violations: Vec<f64>,
}

/// A direction for x, y and z.
pub(super) struct Step {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub z: Vec<f64>,
}

/// The shares of a [`Step`] that are taken for x, and for the multipliers.
#[derive(Clone, Copy)]
pub(super) struct StepLengths {
    pub primal: f64,
    pub dual: f64,
}

/// How far a point is from meeting the optimality conditions.
#[derive(Clone, Copy, Debug)]
pub(super) struct Residuals {
    pub primal: f64,
    pub dual: f64,
    /// The mean, least and greatest of gap × multiplier.
    pub mean_gap: f64,
    least_gap: f64,
    greatest_gap: f64,
}

impl Residuals {
    /// The distance from the optimum of the barrier problem with parameter `mu`.
    pub fn error(&self, mu: f64) -> f64 {
        let centring = (self.greatest_gap - mu).max(mu - self.least_gap);
        if (self.primal + self.dual).is_nan() {
            f64::NAN
        } else {
            self.primal.max(self.dual).max(centring)
        }
    }
}

impl<'a> Barrier<'a> {
    pub fn new(structure: &'a Structure) -> Self {
        let slack_rows = (0..structure.rows.len())
            .filter(|&row| !structure.rows[row].is_fixed())
            .collect();
        let mut barrier = Self {
            structure,
            slack_rows,
            sides: Vec::new(),
            fixed: Vec::new(),
        };
        let mut sides = Vec::new();
        let mut fixed = Vec::new();
        for (index, bounds) in barrier.bounds().enumerate() {
            if bounds.is_fixed() {
                fixed.push(index);
                continue;
            }
            if bounds.lower.is_finite() {
                sides.push(Side {
                    index,
                    sign: 1.0,
                    value: bounds.lower,
                });
            }
            if bounds.upper.is_finite() {
                sides.push(Side {
                    index,
                    sign: -1.0,
                    value: bounds.upper,
                });
            }
        }
        barrier.sides = sides;
        barrier.fixed = fixed;
        barrier
    }

    /// The bounds of the variables and slacks.
    fn bounds(&self) -> impl Iterator<Item = Bounds> {
        self.structure
            .variables
            .iter()
            .copied()
            .chain(self.slack_rows.iter().map(|&row| self.structure.rows[row]))
    }

    /// A point near `start` and near the central path at `mu`.
    ///
    /// A variable at a bound moves in by μ over the multiplier that `start` implies for that bound, so that a good
    /// start stays good.
    pub fn start(&self, nlp: &dyn Nlp, start: &Iterate, mu: f64) -> Point {
        let mut point = Point {
            x: start.x.clone(),
            y: start.y.clone(),
            z: Vec::new(),
            gaps: Vec::new(),
            values: Values::new(self.structure),
            violations: vec![0.0; start.y.len()],
        };
        nlp.evaluate(&point.x, 1.0, &point.y, &mut point.values);
        point
            .x
            .extend(self.slack_rows.iter().map(|&row| point.values.rows[row]));
        let mut slopes = vec![0.0; point.x.len()];
        self.lagrangian_slopes(&point, &mut slopes);
        for ((x, bounds), slope) in point.x.iter_mut().zip(self.bounds()).zip(slopes) {
            let most = (0.1 * mu).min(0.1) * (bounds.upper - bounds.lower).min(1.0);
            let push = |multiplier: f64, gap: f64| {
                let wanted = if multiplier * most > mu { mu / multiplier } else { most };
                if gap > INSIDE { wanted.min(2.0 * gap) } else { wanted }
            };
            *x = x
                .max(bounds.lower + push(slope, *x - bounds.lower))
                .min(bounds.upper - push(-slope, bounds.upper - *x));
        }
        let gap = |side: &Side| (side.sign * (point.x[side.index] - side.value)).max(f64::EPSILON);
        point.gaps = self.sides.iter().map(gap).collect();
        point.z = point.gaps.iter().map(|gap| mu / gap).collect();
        self.evaluate(nlp, &mut point);
        point
    }

    fn evaluate(&self, nlp: &dyn Nlp, point: &mut Point) {
        let (variables, slacks) = point.x.split_at(self.structure.variables.len());
        nlp.evaluate(variables, 1.0, &point.y, &mut point.values);
        for ((violation, value), bounds) in point
            .violations
            .iter_mut()
            .zip(&point.values.rows)
            .zip(&self.structure.rows)
        {
            *violation = value - bounds.lower;
        }
        for (&row, slack) in self.slack_rows.iter().zip(slacks) {
            point.violations[row] = point.values.rows[row] - slack;
        }
    }

    /// ∇f + Jᵀy, by variables and slacks.
    fn lagrangian_slopes(&self, point: &Point, slopes: &mut [f64]) {
        let (variables, slacks) = slopes.split_at_mut(self.structure.variables.len());
        variables.copy_from_slice(&point.values.gradient);
        for (&(row, variable), entry) in self.structure.jacobian.iter().zip(&point.values.jacobian) {
            variables[variable as usize] += entry * point.y[row as usize];
        }
        for (slope, &row) in slacks.iter_mut().zip(&self.slack_rows) {
            *slope = -point.y[row];
        }
    }

    /// The residuals at a point. This also writes the Lagrangian's gradient, bounds included, to `dual`.
    pub fn residuals(&self, point: &Point, dual: &mut [f64]) -> Residuals {
        self.lagrangian_slopes(point, dual);
        let mut sum = 0.0;
        let mut least_gap = f64::INFINITY;
        let mut greatest_gap = 0.0;
        for ((side, z), gap) in self.sides.iter().zip(&point.z).zip(&point.gaps) {
            dual[side.index] -= side.sign * z;
            sum += z * gap;
            least_gap = smaller(least_gap, z * gap);
            greatest_gap = larger(greatest_gap, z * gap);
        }
        for &index in &self.fixed {
            dual[index] = 0.0;
        }
        // Large multipliers leave fewer digits for the dual residual.
        let scale = (point.y.iter().map(|y| y.abs()).sum::<f64>() / point.y.len().max(1) as f64).max(1.0);
        let mean_gap = sum / self.sides.len().max(1) as f64;
        Residuals {
            primal: largest(&point.violations),
            dual: largest(dual) / scale,
            mean_gap,
            least_gap,
            greatest_gap,
        }
    }

    pub fn infeasibility(&self, point: &Point) -> f64 {
        point.violations.iter().map(|violation| violation.abs()).sum()
    }

    pub fn objective(&self, point: &Point, mu: f64) -> f64 {
        point.values.objective - mu * point.gaps.iter().map(|gap| gap.ln()).sum::<f64>()
    }

    /// The longest primal and dual steps, up to one, that use at most `fraction` of any gap or multiplier.
    pub fn longest_steps(&self, point: &Point, step: &Step, fraction: f64) -> StepLengths {
        let mut primal = 1.0 / fraction;
        let mut dual = 1.0 / fraction;
        for (((side, gap), z), dz) in self.sides.iter().zip(&point.gaps).zip(&point.z).zip(&step.z) {
            let change = side.sign * step.x[side.index];
            if gap + primal * change < 0.0 {
                primal = -gap / change;
            }
            if z + dual * dz < 0.0 {
                dual = -z / dz;
            }
        }
        StepLengths {
            primal: fraction * primal,
            dual: fraction * dual,
        }
    }

    /// Sets `to` to the point that a step leads to, and evaluates the NLP there.
    pub fn step(&self, nlp: &dyn Nlp, from: &Point, step: &Step, lengths: StepLengths, to: &mut Point) {
        let StepLengths { primal, dual } = lengths;
        let moved = |to: &mut [f64], from: &[f64], change: &[f64], length: f64| {
            for ((to, from), change) in to.iter_mut().zip(from).zip(change) {
                *to = from + length * change;
            }
        };
        moved(&mut to.x, &from.x, &step.x, primal);
        moved(&mut to.y, &from.y, &step.y, dual);
        moved(&mut to.z, &from.z, &step.z, dual);
        for ((to, from), side) in to.gaps.iter_mut().zip(&from.gaps).zip(&self.sides) {
            *to = from + primal * side.sign * step.x[side.index];
        }
        self.evaluate(nlp, to);
    }

    /// Stops a multiplier from straying so far from μ over its gap that the Newton matrix is meaningless.
    pub fn keep_duals_near(&self, point: &mut Point, mu: f64) {
        for (z, gap) in point.z.iter_mut().zip(&point.gaps) {
            if *z * gap < 1e-6 * mu {
                *z = 1e-6 * mu / gap;
            }
        }
    }
}

// Unlike `f64::max` and `min`, these are single instructions.
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The greatest magnitude, or NaN if there is one.
pub(super) fn largest(numbers: &[f64]) -> f64 {
    f64::from_bits(numbers.iter().map(|number| number.abs().to_bits()).max().unwrap_or(0))
}
