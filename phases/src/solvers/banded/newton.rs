//! Newton steps for the barrier problem, with slacks and bound multipliers eliminated.

use super::barrier::{Barrier, Point, Residuals, Step, StepLengths, largest};
use super::kkt::{Inertia, Kkt};

pub(super) struct Newton {
    kkt: Kkt,
    /// The Lagrangian's gradient by variables and slacks.
    pub residual: Vec<f64>,
    pub step: Step,
    /// What the last factorisation added to the Hessian's diagonal.
    shift: f64,
    /// Whether the last factorisation used `convex` in place of the Hessian.
    is_convexified: bool,
    /// The Hessian's positive diagonal alone.
    convex: Vec<f64>,
    /// Σ z/gap by variables and slacks, with the shift.
    curvature: Vec<f64>,
    /// The change in gap × multiplier that each side aims at, over its gap.
    aims: Vec<f64>,
    inverse_gaps: Vec<f64>,
    /// The added diagonal, the right-hand side and the solution of the KKT system, by variables and rows.
    diagonal: Vec<f64>,
    right: Vec<f64>,
    solution: Vec<f64>,
}

impl Newton {
    pub fn new(barrier: &Barrier<'_>) -> Self {
        let variables = barrier.structure.variables.len();
        let rows = barrier.structure.rows.len();
        let primal = vec![0.0; variables + barrier.slack_rows.len()];
        let sides = vec![0.0; barrier.sides.len()];
        Self {
            kkt: Kkt::new(barrier.structure),
            residual: primal.clone(),
            step: Step {
                x: primal.clone(),
                y: vec![0.0; rows],
                z: sides.clone(),
            },
            shift: 0.0,
            is_convexified: false,
            convex: vec![0.0; barrier.structure.hessian.len()],
            curvature: primal,
            aims: sides.clone(),
            inverse_gaps: sides,
            diagonal: vec![0.0; variables + rows],
            right: vec![0.0; variables + rows],
            solution: vec![0.0; variables + rows],
        }
    }

    /// Factorises with the inertia of a minimum: the matrix as it is, or convexified, or shifted too. Says whether that
    /// worked.
    pub fn factorise(&mut self, barrier: &Barrier<'_>, point: &Point, may_convexify: bool) -> bool {
        for (inverse, gap) in self.inverse_gaps.iter_mut().zip(&point.gaps) {
            *inverse = gap.recip();
        }
        let mut shift = 0.0;
        let mut row_shift = 0.0;
        self.is_convexified = false;
        while shift < 1e12 {
            self.fill_diagonal(barrier, point, shift, row_shift);
            let hessian = if self.is_convexified {
                &self.convex
            } else {
                &point.values.hessian
            };
            let inertia = self.kkt.factorise(&point.values.jacobian, hessian, &self.diagonal);
            if inertia == Inertia::OfMinimum {
                self.shift = shift;
                return true;
            }
            if may_convexify && !self.is_convexified {
                self.convexify(barrier, point);
                continue;
            }
            // Rows that depend on each other show as a zero pivot, or as an inertia that no shift mends.
            if inertia == Inertia::Singular || shift > 1.0 {
                row_shift = 1e-10;
            }
            shift = if shift == 0.0 {
                (self.shift / 4.0).max(1e-8)
            } else {
                10.0 * shift
            };
        }
        false
    }

    /// The barrier's curvature, with `shift` added for the variables and `row_shift` taken off for the rows.
    fn fill_diagonal(&mut self, barrier: &Barrier<'_>, point: &Point, shift: f64, row_shift: f64) {
        let variables = barrier.structure.variables.len();
        self.curvature.fill(shift);
        for ((side, z), inverse) in barrier.sides.iter().zip(&point.z).zip(&self.inverse_gaps) {
            self.curvature[side.index] += z * inverse;
        }
        self.diagonal[..variables].copy_from_slice(&self.curvature[..variables]);
        self.diagonal[variables..].fill(-row_shift);
        for (&row, curvature) in barrier.slack_rows.iter().zip(&mut self.curvature[variables..]) {
            // A row without any bound has no barrier.
            *curvature = curvature.max(1e-30);
            self.diagonal[variables + row] -= curvature.recip();
        }
    }

    fn convexify(&mut self, barrier: &Barrier<'_>, point: &Point) {
        let entries = point.values.hessian.iter().zip(&barrier.structure.hessian);
        for (convex, (entry, (row, column))) in self.convex.iter_mut().zip(entries) {
            *convex = if row == column { entry.max(0.0) } else { 0.0 };
        }
        self.is_convexified = true;
    }

    /// Computes the step towards the central path at `mu`, and returns `mu`.
    pub fn aim(&mut self, barrier: &Barrier<'_>, point: &Point, mu: f64) -> f64 {
        for ((aim, z), inverse) in self.aims.iter_mut().zip(&point.z).zip(&self.inverse_gaps) {
            *aim = mu * inverse - z;
        }
        self.solve(barrier, point, mu > 0.0 && mu < 1e-6);
        mu
    }

    /// Computes Mehrotra's step, and returns the barrier parameter that it aims at.
    pub fn predict_and_correct(
        &mut self,
        barrier: &Barrier<'_>,
        point: &Point,
        residuals: &Residuals,
        floor: f64,
    ) -> f64 {
        self.aim(barrier, point, 0.0);
        if barrier.sides.is_empty() {
            return floor;
        }
        let StepLengths { primal, dual } = barrier.longest_steps(point, &self.step, 1.0);
        let mut sum = 0.0;
        for (((side, gap), z), dz) in barrier.sides.iter().zip(&point.gaps).zip(&point.z).zip(&self.step.z) {
            sum += (gap + primal * side.sign * self.step.x[side.index]) * (z + dual * dz);
        }
        let mean = sum / barrier.sides.len() as f64;
        let mu = (residuals.mean_gap * (mean / residuals.mean_gap).powi(3).min(1.0)).max(floor);
        // The second-order term is that of the full step, and misleads when the predictor is cut short.
        let trust = (2.0 * primal.min(dual)).min(1.0);
        for (index, (aim, side)) in self.aims.iter_mut().zip(&barrier.sides).enumerate() {
            let second_order = side.sign * self.step.x[side.index] * self.step.z[index];
            *aim += (mu - trust * second_order) * self.inverse_gaps[index];
        }
        self.solve(barrier, point, mu < 1e-6);
        mu
    }

    fn solve(&mut self, barrier: &Barrier<'_>, point: &Point, refines: bool) {
        let variables = barrier.structure.variables.len();
        // Until the system is solved, the primal step holds its right-hand side.
        for (right, residual) in self.step.x.iter_mut().zip(&self.residual) {
            *right = -residual;
        }
        for (side, aim) in barrier.sides.iter().zip(&self.aims) {
            self.step.x[side.index] += side.sign * aim;
        }
        self.right[..variables].copy_from_slice(&self.step.x[..variables]);
        for (right, violation) in self.right[variables..].iter_mut().zip(&point.violations) {
            *right = -violation;
        }
        for (slack, &row) in (variables..).zip(&barrier.slack_rows) {
            self.right[variables + row] += self.step.x[slack] / self.curvature[slack];
        }
        self.solution.copy_from_slice(&self.right);
        self.kkt.solve(&mut self.solution);
        if refines {
            self.refine(barrier, point);
        }
        self.step.x[..variables].copy_from_slice(&self.solution[..variables]);
        self.step.y.copy_from_slice(&self.solution[variables..]);
        for (slack, &row) in (variables..).zip(&barrier.slack_rows) {
            self.step.x[slack] = (self.step.x[slack] + self.step.y[row]) / self.curvature[slack];
        }
        for (index, (dz, side)) in self.step.z.iter_mut().zip(&barrier.sides).enumerate() {
            *dz = self.aims[index] - point.z[index] * self.inverse_gaps[index] * side.sign * self.step.x[side.index];
        }
    }

    /// One round of iterative refinement, where the fixed pivot order has cost digits.
    fn refine(&mut self, barrier: &Barrier<'_>, point: &Point) {
        let structure = barrier.structure;
        let x = &self.solution;
        // The right-hand side becomes what the solution leaves of it, and then the correction.
        let left = &mut self.right;
        let variables = structure.variables.len();
        for ((left, diagonal), x) in left.iter_mut().zip(&self.diagonal).zip(x) {
            *left -= diagonal * x;
        }
        for (&(row, variable), entry) in structure.jacobian.iter().zip(&point.values.jacobian) {
            left[variables + row as usize] -= entry * x[variable as usize];
            left[variable as usize] -= entry * x[variables + row as usize];
        }
        let hessian = if self.is_convexified {
            &self.convex
        } else {
            &point.values.hessian
        };
        for (&(row, column), entry) in structure.hessian.iter().zip(hessian) {
            left[row as usize] -= entry * x[column as usize];
            if row != column {
                left[column as usize] -= entry * x[row as usize];
            }
        }
        self.kkt.solve(left);
        if largest(left) < largest(x) {
            for (x, correction) in self.solution.iter_mut().zip(&self.right) {
                *x += correction;
            }
        }
    }
}
