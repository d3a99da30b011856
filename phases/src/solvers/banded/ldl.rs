//! L·D·Lᵀ of a sparse symmetric matrix of 2 × 2 blocks, in a fixed order.
//!
//! The analysis lists where each update goes, so a factorisation is straight arithmetic without search or allocation.

use super::ordering::Pattern;

/// A 2 × 2 matrix, row by row.
type Block = [f64; 4];

pub(super) struct Ldl {
    pattern: Pattern,
    size: usize,
    /// The diagonal blocks, then those of the pattern. Of a diagonal block, entry 1 is not read.
    blocks: Vec<Block>,
    /// The block that each update changes, in the order of the factorisation.
    targets: Vec<u32>,
    /// The blocks of the column under way, before they are divided by its pivot.
    unscaled: Vec<Block>,
}

impl Ldl {
    pub fn new(pattern: Pattern) -> Self {
        let size = pattern.starts.len() - 1;
        let mut targets = Vec::new();
        for rows in (0..size).map(|column| pattern.column(column)) {
            for (index, &row) in rows.iter().enumerate() {
                targets.extend(
                    rows[..index]
                        .iter()
                        .map(|&column| (size + pattern.find(row, column)) as u32),
                );
                targets.push(row);
            }
        }
        let widest = (0..size).map(|column| pattern.column(column).len()).max().unwrap_or(0);
        // One block more takes the entries that are left out.
        let blocks = vec![[0.0; 4]; size + pattern.rows.len() + 1];
        Self {
            pattern,
            size,
            blocks,
            targets,
            unscaled: vec![[0.0; 4]; widest],
        }
    }

    /// Where the entry at two scalar positions lies in [`Self::entries`].
    pub fn slot(&self, first: u32, second: u32) -> u32 {
        let row = first.max(second);
        let column = first.min(second);
        let block = if row / 2 == column / 2 {
            row / 2
        } else {
            (self.size + self.pattern.find(row / 2, column / 2)) as u32
        };
        4 * block + 2 * (row % 2) + column % 2
    }

    /// A slot that the factorisation ignores.
    pub fn spare_slot(&self) -> u32 {
        4 * (self.blocks.len() as u32 - 1)
    }

    /// The matrix before [`Self::factorise`], and the factors after.
    pub fn entries(&mut self) -> &mut [f64] {
        self.blocks.as_flattened_mut()
    }

    /// Returns the number of negative eigenvalues, or nothing if a pivot is singular.
    pub fn factorise(&mut self) -> Option<usize> {
        let mut negative = 0;
        let mut targets = self.targets.iter();
        for column in 0..self.size {
            let [upper, _, coupling, lower] = self.blocks[column];
            let determinant = upper * lower - coupling * coupling;
            let scale = 1.0 / determinant;
            if !(scale.is_finite() && determinant.is_finite()) {
                return None;
            }
            negative += if determinant < 0.0 {
                1
            } else {
                2 * usize::from(upper < 0.0)
            };
            let inverse = [lower * scale, -coupling * scale, -coupling * scale, upper * scale];
            self.blocks[column] = inverse;
            let first = self.size + self.pattern.starts[column] as usize;
            let count = self.size + self.pattern.starts[column + 1] as usize - first;
            for index in 0..count {
                self.unscaled[index] = self.blocks[first + index];
                let scaled = times_transposed(&self.unscaled[index], &inverse);
                self.blocks[first + index] = scaled;
                for (other, &target) in self.unscaled[..=index].iter().zip(&mut targets) {
                    let update = times_transposed(&scaled, other);
                    let block = &mut self.blocks[target as usize];
                    *block = std::array::from_fn(|entry| block[entry] - update[entry]);
                }
            }
        }
        Some(negative)
    }

    /// Replaces the right-hand side with the solution.
    pub fn solve(&self, x: &mut [[f64; 2]]) {
        let (diagonal, below) = self.blocks.split_at(self.size);
        let column = |index: usize| {
            let range = self.pattern.starts[index] as usize..self.pattern.starts[index + 1] as usize;
            self.pattern.rows[range.clone()].iter().zip(&below[range])
        };
        // Forwards through L and D. The diagonal blocks hold the inverse of D.
        for (index, inverse) in diagonal.iter().enumerate() {
            let [first, second] = x[index];
            for (&row, factor) in column(index) {
                let later = &mut x[row as usize];
                *later = [
                    later[0] - factor[0] * first - factor[1] * second,
                    later[1] - factor[2] * first - factor[3] * second,
                ];
            }
            x[index] = [
                inverse[0] * first + inverse[1] * second,
                inverse[2] * first + inverse[3] * second,
            ];
        }
        // Backwards through Lᵀ.
        for index in (0..self.size).rev() {
            let mut unknowns = x[index];
            for (&row, factor) in column(index).rev() {
                let [first, second] = x[row as usize];
                unknowns[0] -= factor[0] * first + factor[2] * second;
                unknowns[1] -= factor[1] * first + factor[3] * second;
            }
            x[index] = unknowns;
        }
    }
}

/// `left`·`right`ᵀ.
#[inline]
fn times_transposed(left: &Block, right: &Block) -> Block {
    [
        left[0] * right[0] + left[1] * right[1],
        left[0] * right[2] + left[1] * right[3],
        left[2] * right[0] + left[3] * right[1],
        left[2] * right[2] + left[3] * right[3],
    ]
}
