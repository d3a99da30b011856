//! L·D·Lᵀ of a sparse symmetric matrix of 2 × 2 blocks, in a fixed order.
//!
//! The analysis lists where each update goes, so a factorisation is straight arithmetic without search or allocation.

use super::ordering::Pattern;

/// Row by row.
type Block = [f64; 4];

pub(super) struct Ldl {
    pattern: Pattern,
    size: usize,
    /// The diagonal blocks, then those of the pattern. Of a diagonal block, entry 1 is not read.
    blocks: Vec<Block>,
    /// The block that each update changes, in the order of the factorisation.
    targets: Vec<u32>,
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
    pub fn slot(&self, a: u32, b: u32) -> u32 {
        let (row, column) = (a.max(b), a.min(b));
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
        let (mut negative, mut targets) = (0, self.targets.iter());
        for column in 0..self.size {
            let [a, _, b, c] = self.blocks[column];
            let determinant = a * c - b * b;
            let scale = 1.0 / determinant;
            if !(scale.is_finite() && determinant.is_finite()) {
                return None;
            }
            negative += if determinant < 0.0 { 1 } else { 2 * usize::from(a < 0.0) };
            let inverse = [c * scale, -b * scale, -b * scale, a * scale];
            self.blocks[column] = inverse;
            let first = self.size + self.pattern.starts[column] as usize;
            let count = self.size + self.pattern.starts[column + 1] as usize - first;
            for index in 0..count {
                self.unscaled[index] = self.blocks[first + index];
                let scaled = times_transposed(&self.unscaled[index], &inverse);
                self.blocks[first + index] = scaled;
                for (other, &target) in self.unscaled[..=index].iter().zip(&mut targets) {
                    let (update, block) = (times_transposed(&scaled, other), &mut self.blocks[target as usize]);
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
        for (index, d) in diagonal.iter().enumerate() {
            let [p, q] = x[index];
            for (&row, l) in column(index) {
                let own = &mut x[row as usize];
                *own = [own[0] - l[0] * p - l[1] * q, own[1] - l[2] * p - l[3] * q];
            }
            x[index] = [d[0] * p + d[1] * q, d[2] * p + d[3] * q];
        }
        for index in (0..self.size).rev() {
            let mut own = x[index];
            for (&row, l) in column(index).rev() {
                let [p, q] = x[row as usize];
                own = [own[0] - (l[0] * p + l[2] * q), own[1] - (l[1] * p + l[3] * q)];
            }
            x[index] = own;
        }
    }
}

/// a·bᵀ.
#[inline]
fn times_transposed(a: &Block, b: &Block) -> Block {
    [
        a[0] * b[0] + a[1] * b[1],
        a[0] * b[2] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[1],
        a[2] * b[2] + a[3] * b[3],
    ]
}
