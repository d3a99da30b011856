//! The order in which the banded solver eliminates the variables and rows.
//!
//! Intervals are eliminated from last to first. In each, a state is paired with the row that defines it, and the
//! controls follow. That is a Riccati recursion: no pivot is zero, and the fill stays inside the interval.

use super::Transcription;
use crate::nodes::Touches;
use crate::{Dynamics, Shape};

impl<D: Dynamics> Transcription<'_, D> {
    /// Fills [`Structure::pivots`](crate::Structure::pivots).
    pub(super) fn order_pivots(&mut self) {
        // Among the unknowns of the KKT system, the rows come after the variables.
        let first_row = self.variable_scales.len();
        let is_free = |variable: &usize| !self.structure.variables[*variable].is_fixed();
        let mut pivots = Vec::new();
        // A cell's free controls, and any row that they must meet.
        let mut unpaired = Vec::new();
        for cell in self.cells.iter().rev() {
            let shape = self.problem.phases[cell.phase].dynamics.shape();
            let path_rows = cell.paths..cell.paths + shape.paths * cell.interval.degree;
            pivots.extend(path_rows.map(|row| (first_row + row, None)));
            let controls = cell.controls..cell.controls + shape.controls * self.control_count(cell);
            unpaired.clear();
            unpaired.extend(controls.filter(is_free));
            let mut may_steer = !unpaired.is_empty();
            for (state, layout) in self.states_of(cell).enumerate() {
                let end = cell.end + state;
                let inner = layout
                    .support
                    .iter()
                    .skip(1)
                    .copied()
                    .filter(|&variable| variable != end);
                let first_pivot = pivots.len();
                for (variable, row) in inner.chain([end]).zip(first_row + layout.row..) {
                    if is_free(&variable) {
                        pivots.push((variable, Some(row)));
                    } else if may_steer && is_steered(shape, state) {
                        // The interval's controls can meet one fixed state. Any other goes to the border.
                        unpaired.push(row);
                        may_steer = false;
                    }
                }
                if cell.rule.touches == Touches::Neither {
                    pivots[first_pivot..].reverse();
                }
            }
            pivots.extend(unpaired.chunks(2).map(|pair| (pair[0], pair.get(1).copied())));
        }
        self.structure.pivots = pivots;
    }
}

/// Whether the rate of a state depends on a control.
fn is_steered(shape: &Shape, state: usize) -> bool {
    shape
        .jacobian
        .iter()
        .any(|&(output, input)| output == state && input >= shape.states)
}
