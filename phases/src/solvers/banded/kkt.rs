//! The Newton system [H + Σ, Jᵀ; J, −Δ] in the NLP's stage order, with the border after it.

use super::ldl::Ldl;
use super::ordering::Pattern;
use crate::Structure;

/// The position of a fixed variable, which is not in the system.
const ABSENT: u32 = u32::MAX;
/// A border this small is not worth ordering.
const SMALL_BORDER: usize = 6;

pub(super) struct Kkt {
    ldl: Ldl,
    /// Each unknown's position in the blocks. Fixed variables point past them.
    positions: Vec<u32>,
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
        let (positions, size) = positions(structure);
        let ldl = Ldl::new(Pattern::of_factor(size, size, block_entries(structure, &positions)));
        let slot = |a: u32, b: u32| match (positions[a as usize], positions[b as usize]) {
            (ABSENT, _) | (_, ABSENT) => ldl.spare_slot(),
            (a, b) => ldl.slot(a, b),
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
            hessian_slots: structure.hessian.iter().map(|&(a, b)| slot(a, b)).collect(),
            padding: (0..2 * size as u32)
                .filter(|&own| !is_used[own as usize])
                .map(|own| ldl.slot(own, own))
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

    /// Factorises with this added diagonal, and says whether the inertia is that of a minimum, unless it is singular.
    pub fn factorise(&mut self, jacobian: &[f64], hessian: &[f64], diagonal: &[f64]) -> Option<bool> {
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
        self.ldl.factorise().map(|negative| negative == self.rows)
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

/// Each unknown's position, and the number of blocks.
fn positions(structure: &Structure) -> (Vec<u32>, usize) {
    let mut positions = vec![ABSENT; structure.variables.len() + structure.rows.len()];
    for (block, &(first, second)) in (0_u32..).zip(&structure.pivots) {
        positions[first] = 2 * block;
        if let Some(second) = second {
            positions[second] = 2 * block + 1;
        }
    }
    let is_fixed = |unknown: usize| structure.variables.get(unknown).is_some_and(|bounds| bounds.is_fixed());
    let border: Vec<usize> = (0..positions.len())
        .filter(|&own| positions[own] == ABSENT && !is_fixed(own))
        .collect();
    let (stages, size) = (structure.pivots.len(), structure.pivots.len() + border.len());
    for (block, &unknown) in (stages as u32..).zip(&border) {
        positions[unknown] = 2 * block;
    }
    if border.len() > SMALL_BORDER {
        let order = Pattern::of_factor(size, stages, block_entries(structure, &positions)).border_order(stages);
        for (block, index) in (stages as u32..).zip(order) {
            positions[border[index]] = 2 * block;
        }
    }
    (positions, size)
}

fn block_entries<'a>(structure: &'a Structure, positions: &'a [u32]) -> impl Iterator<Item = (u32, u32)> + 'a {
    let variables = structure.variables.len() as u32;
    let jacobian = structure
        .jacobian
        .iter()
        .map(move |&(row, column)| (variables + row, column));
    let entries = jacobian.chain(structure.hessian.iter().copied());
    let placed = entries.map(|(a, b)| (positions[a as usize], positions[b as usize]));
    placed
        .filter(|&(a, b)| a.max(b) != ABSENT && a / 2 != b / 2)
        .map(|(a, b)| (a.max(b) / 2, a.min(b) / 2))
}
