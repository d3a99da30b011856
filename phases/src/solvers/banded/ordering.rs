//! The sparsity of the factors, and the order of the border.

use std::collections::BTreeSet;

/// The pattern below the diagonal of a block matrix, column by column, with ascending rows.
pub(super) struct Pattern {
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
}

impl Pattern {
    /// The pattern of the factor of a matrix with these (row, column) entries below its diagonal, as far as column
    /// `eliminated`. Later columns hold only what the matrix and the earlier columns put there.
    pub fn of_factor(size: usize, eliminated: usize, entries: impl Iterator<Item = (u32, u32)>) -> Self {
        const NONE: u32 = u32::MAX;
        // Linked lists: each column's entries, and the columns whose first row it is.
        let (mut first_entry, mut links) = (vec![NONE; size], Vec::<(u32, u32)>::new());
        for (row, column) in entries {
            let next = std::mem::replace(&mut first_entry[column as usize], links.len() as u32);
            links.push((row, next));
        }
        let (mut first_child, mut sibling, mut seen) = (vec![NONE; size], vec![NONE; size], vec![NONE; size]);
        let (mut starts, mut rows) = (vec![0_u32], Vec::with_capacity(links.len()));
        for column in 0..size {
            let begin = rows.len();
            seen[column] = column as u32;
            let mut add = |row: u32, rows: &mut Vec<u32>| {
                if std::mem::replace(&mut seen[row as usize], column as u32) != column as u32 {
                    rows.push(row);
                }
            };
            let (mut link, mut child) = (first_entry[column], first_child[column]);
            while link != NONE {
                add(links[link as usize].0, &mut rows);
                link = links[link as usize].1;
            }
            while child != NONE {
                for index in starts[child as usize]..starts[child as usize + 1] {
                    add(rows[index as usize], &mut rows);
                }
                child = sibling[child as usize];
            }
            rows[begin..].sort_unstable();
            starts.push(rows.len() as u32);
            if let Some(&parent) = rows.get(begin).filter(|_| column < eliminated) {
                sibling[column] = std::mem::replace(&mut first_child[parent as usize], column as u32);
            }
        }
        Self { starts, rows }
    }

    pub fn column(&self, column: usize) -> &[u32] {
        &self.rows[self.starts[column] as usize..self.starts[column + 1] as usize]
    }

    /// The index in `rows` of an entry that exists.
    pub fn find(&self, row: u32, column: u32) -> usize {
        self.starts[column as usize] as usize + self.column(column as usize).partition_point(|&other| other < row)
    }

    /// The columns from `first` on, counted from there, by minimum degree once those before are eliminated.
    pub fn border_order(&self, first: usize) -> Vec<usize> {
        let size = self.starts.len() - 1 - first;
        let mut neighbours: Vec<BTreeSet<usize>> = vec![BTreeSet::new(); size];
        let local = |row: &u32| *row as usize - first;
        for clique in (0..first).map(|column| self.column(column)) {
            if clique.first().is_some_and(|&row| row as usize >= first) {
                for a in clique.iter().map(local) {
                    neighbours[a].extend(clique.iter().map(local).filter(|&b| b != a));
                }
            }
        }
        for a in 0..size {
            for b in self.column(first + a).iter().map(local) {
                neighbours[a].insert(b);
                neighbours[b].insert(a);
            }
        }
        let mut queue: BTreeSet<(usize, usize)> = neighbours.iter().map(BTreeSet::len).zip(0..).collect();
        let mut order = Vec::with_capacity(size);
        while let Some((_, next)) = queue.pop_first() {
            let clique = std::mem::take(&mut neighbours[next]);
            for &a in &clique {
                queue.remove(&(neighbours[a].len(), a));
                neighbours[a].remove(&next);
                neighbours[a].extend(clique.iter().filter(|&&b| b != a));
                queue.insert((neighbours[a].len(), a));
            }
            order.push(next);
        }
        order
    }
}
