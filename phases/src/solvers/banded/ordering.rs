//! The sparsity of the factors, and the order of the border.

use std::collections::BTreeSet;

/// The end of a linked list.
const NONE: u32 = u32::MAX;

/// A block below the diagonal.
#[derive(Clone, Copy)]
pub(super) struct BlockEntry {
    pub row: u32,
    pub column: u32,
}

/// One entry in the linked list of a column's rows.
struct RowLink {
    row: u32,
    next: u32,
}

/// The pattern below the diagonal of a block matrix, column by column, with ascending rows.
pub(super) struct Pattern {
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
}

impl Pattern {
    /// The pattern of the factor of a matrix with these entries below its diagonal, as far as column
    /// `eliminated`. Later columns hold only what the matrix and the earlier columns put there.
    pub fn of_factor(size: usize, eliminated: usize, entries: impl Iterator<Item = BlockEntry>) -> Self {
        let mut first_link = vec![NONE; size];
        let mut links = Vec::new();
        for BlockEntry { row, column } in entries {
            let next = std::mem::replace(&mut first_link[column as usize], links.len() as u32);
            links.push(RowLink { row, next });
        }
        // The elimination tree, as linked lists. A column's children are those whose first row it is.
        let mut first_child = vec![NONE; size];
        let mut sibling = vec![NONE; size];
        // The last column to which each row was added.
        let mut seen = vec![NONE; size];
        let mut starts = vec![0_u32];
        let mut rows = Vec::with_capacity(links.len());
        for column in 0..size {
            let begin = rows.len();
            seen[column] = column as u32;
            let mut add = |row: u32, rows: &mut Vec<u32>| {
                if std::mem::replace(&mut seen[row as usize], column as u32) != column as u32 {
                    rows.push(row);
                }
            };
            let mut link = first_link[column];
            while link != NONE {
                add(links[link as usize].row, &mut rows);
                link = links[link as usize].next;
            }
            let mut child = first_child[column];
            while child != NONE {
                for index in starts[child as usize]..starts[child as usize + 1] {
                    add(rows[index as usize], &mut rows);
                }
                child = sibling[child as usize];
            }
            rows[begin..].sort_unstable();
            starts.push(rows.len() as u32);
            if column < eliminated
                && let Some(&parent) = rows.get(begin)
            {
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
        let mut neighbours = self.border_graph(first);
        let rank = |neighbours: &[BTreeSet<usize>], column: usize| Rank {
            degree: neighbours[column].len(),
            column,
        };
        let mut queue: BTreeSet<Rank> = (0..neighbours.len()).map(|column| rank(&neighbours, column)).collect();
        let mut order = Vec::with_capacity(neighbours.len());
        while let Some(Rank { column: next, .. }) = queue.pop_first() {
            // Eliminating a column joins all its neighbours to each other.
            let clique = std::mem::take(&mut neighbours[next]);
            for &member in &clique {
                queue.remove(&rank(&neighbours, member));
                neighbours[member].remove(&next);
                neighbours[member].extend(clique.iter().filter(|&&other| other != member));
                queue.insert(rank(&neighbours, member));
            }
            order.push(next);
        }
        order
    }

    /// The neighbours of each column from `first` on, counted from there, once the columns before are eliminated.
    fn border_graph(&self, first: usize) -> Vec<BTreeSet<usize>> {
        let size = self.starts.len() - 1 - first;
        let mut neighbours = vec![BTreeSet::new(); size];
        let in_border = |row: &u32| *row as usize - first;
        for clique in (0..first).map(|column| self.column(column)) {
            if clique.first().is_some_and(|&row| row as usize >= first) {
                for member in clique.iter().map(in_border) {
                    neighbours[member].extend(clique.iter().map(in_border).filter(|&other| other != member));
                }
            }
        }
        for column in 0..size {
            for row in self.column(first + column).iter().map(in_border) {
                neighbours[column].insert(row);
                neighbours[row].insert(column);
            }
        }
        neighbours
    }
}

/// A column of the border, ordered by its number of neighbours.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    degree: usize,
    column: usize,
}
