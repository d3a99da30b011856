//! The Newton system [H + Σ, Jᵀ; J, −Δ] in the NLP's stage order, with the border after it.

use super::ldl::Ldl;
use super::ordering::{BlockEntry, Pattern};
use crate::Structure;

/// The position of a fixed variable, which is not in the system.
const ABSENT: u32 = u32::MAX;
/// A border this small is not worth ordering.
const SMALL_BORDER: usize = 6;

/// What the signs of a factorisation's pivots show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Inertia {
    /// One eigenvalue is negative for each row, so the step leads towards a minimum.
    OfMinimum,
    Wrong,
    Singular,
}

pub(super) struct Kkt {
    ldl: Ldl,
    /// Each unknown's position in the blocks. Fixed variables point past them.
    positions: Vec<u32>,
    /// Where each entry of the three parts of the matrix lies in [`Ldl::entries`].
    diagonal_slots: Vec<u32>,
    jacobian_slots: Vec<u32>,
    hessian_slots: Vec<u32>,
    /// The diagonal slots of the halves of blocks that hold no unknown.
    padding: Vec<u32>,
    rows: usize,
    permuted: Vec<[f64; 2]>,
}

impl Kkt {
    pub fn new(structure: &Structure) -> Self {
        let variables = structure.variables.len() as u32;
        let Placement {
            positions,
            blocks: size,
        } = Placement::new(structure);
        let ldl = Ldl::new(Pattern::of_factor(size, size, block_entries(structure, &positions)));
        let slot = |row: u32, column: u32| {
            let row = positions[row as usize];
            let column = positions[column as usize];
            if row == ABSENT || column == ABSENT {
                ldl.spare_slot()
            } else {
                ldl.slot(row, column)
            }
        };
        let mut is_used = vec![false; 2 * size];
        for &position in positions.iter().filter(|&&position| position != ABSENT) {
            is_used[position as usize] = true;
        }
        Self {
            diagonal_slots: (0..positions.len() as u32)
                .map(|unknown| slot(unknown, unknown))
                .collect(),
            jacobian_slots: structure
                .jacobian
                .iter()
                .map(|&(row, column)| slot(variables + row, column))
                .collect(),
            hessian_slots: structure
                .hessian
                .iter()
                .map(|&(row, column)| slot(row, column))
                .collect(),
            padding: (0..2 * size as u32)
                .filter(|&position| !is_used[position as usize])
                .map(|position| ldl.slot(position, position))
                .collect(),
            positions: positions
                .iter()
                .map(|&position| position.min(2 * size as u32))
                .collect(),
            rows: structure.rows.len(),
            permuted: vec![[0.0; 2]; size + 1],
            ldl,
        }
    }

    /// Factorises the matrix with an added diagonal.
    pub fn factorise(&mut self, jacobian: &[f64], hessian: &[f64], diagonal: &[f64]) -> Inertia {
        let entries = self.ldl.entries();
        entries.fill(0.0);
        for &slot in &self.padding {
            entries[slot as usize] = 1.0;
        }
        let parts = [&self.diagonal_slots, &self.jacobian_slots, &self.hessian_slots];
        for (slots, numbers) in parts.into_iter().zip([diagonal, jacobian, hessian]) {
            for (&slot, number) in slots.iter().zip(numbers) {
                entries[slot as usize] += number;
            }
        }
        match self.ldl.factorise() {
            Some(negative) if negative == self.rows => Inertia::OfMinimum,
            Some(_) => Inertia::Wrong,
            None => Inertia::Singular,
        }
    }

    /// Replaces the right-hand side with the solution, which is zero for fixed variables.
    pub fn solve(&mut self, x: &mut [f64]) {
        let size = self.permuted.len() - 1;
        self.permuted.fill([0.0; 2]);
        for (&position, value) in self.positions.iter().zip(&*x) {
            self.permuted.as_flattened_mut()[position as usize] = *value;
        }
        self.ldl.solve(&mut self.permuted[..size]);
        self.permuted[size] = [0.0; 2];
        for (&position, value) in self.positions.iter().zip(x) {
            *value = self.permuted.as_flattened()[position as usize];
        }
    }
}

/// Where the unknowns lie in the matrix of 2 × 2 blocks.
struct Placement {
    /// For each variable and then each row, twice its block plus its half of that block.
    positions: Vec<u32>,
    blocks: usize,
}

impl Placement {
    /// Each pivot of the stages has a block, and then each unknown of the border has one.
    fn new(structure: &Structure) -> Self {
        let mut positions = vec![ABSENT; structure.variables.len() + structure.rows.len()];
        for (block, &(first, second)) in (0_u32..).zip(&structure.pivots) {
            positions[first] = 2 * block;
            if let Some(second) = second {
                positions[second] = 2 * block + 1;
            }
        }
        let is_fixed = |unknown: usize| structure.variables.get(unknown).is_some_and(|bounds| bounds.is_fixed());
        let border: Vec<usize> = (0..positions.len())
            .filter(|&unknown| positions[unknown] == ABSENT && !is_fixed(unknown))
            .collect();
        let stages = structure.pivots.len();
        let blocks = stages + border.len();
        for (block, &unknown) in (stages as u32..).zip(&border) {
            positions[unknown] = 2 * block;
        }
        if border.len() > SMALL_BORDER {
            let order = Pattern::of_factor(blocks, stages, block_entries(structure, &positions)).border_order(stages);
            for (block, index) in (stages as u32..).zip(order) {
                positions[border[index]] = 2 * block;
            }
        }
        Self { positions, blocks }
    }
}

/// The blocks below the diagonal in which the Jacobian or the Hessian has an entry.
fn block_entries<'a>(structure: &'a Structure, positions: &'a [u32]) -> impl Iterator<Item = BlockEntry> + 'a {
    let variables = structure.variables.len() as u32;
    let block_of = |first: u32, second: u32| {
        let later = positions[first as usize].max(positions[second as usize]);
        let earlier = positions[first as usize].min(positions[second as usize]);
        let entry = BlockEntry {
            row: later / 2,
            column: earlier / 2,
        };
        (later != ABSENT && entry.row != entry.column).then_some(entry)
    };
    let jacobian = structure
        .jacobian
        .iter()
        .filter_map(move |&(row, column)| block_of(variables + row, column));
    let hessian = structure
        .hessian
        .iter()
        .filter_map(move |&(row, column)| block_of(row, column));
    jacobian.chain(hessian)
}
