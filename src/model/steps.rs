//! Values that hold from one position to the next.

/// Rows in ascending order of position. The first also holds before its position.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Steps<T> {
    rows: Vec<(f64, T)>,
}

impl<T: Copy> Steps<T> {
    /// `absent` holds everywhere if there are no rows.
    pub fn new(rows: Vec<(f64, T)>, absent: T) -> Self {
        Self {
            rows: if rows.is_empty() { vec![(0.0, absent)] } else { rows },
        }
    }

    pub fn rows(&self) -> &[(f64, T)] {
        &self.rows
    }

    pub fn index(&self, position: f64) -> usize {
        self.rows.partition_point(|row| row.0 <= position).saturating_sub(1)
    }

    pub fn at(&self, position: f64) -> T {
        self.rows[self.index(position)].1
    }

    /// The values that hold anywhere from `low` to `high`.
    pub fn over(&self, low: f64, high: f64) -> impl Iterator<Item = T> {
        self.rows[self.index(low)..=self.index(high)].iter().map(|row| row.1)
    }

    /// The positions of the rows from `low` to `high`.
    pub fn breaks(&self, low: f64, high: f64) -> impl Iterator<Item = f64> {
        let rows = &self.rows[self.rows.partition_point(|row| row.0 < low)..];
        rows.iter()
            .map(|row| row.0)
            .take_while(move |&position| position <= high)
    }
}

impl Steps<f64> {
    /// The least of these values and of any (from, to, value) that covers the position.
    pub fn lowered(&self, zones: impl Iterator<Item = (f64, f64, f64)>) -> Self {
        let mut zones: Vec<(f64, f64, f64)> = zones.collect();
        zones.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut positions: Vec<f64> = self.rows.iter().map(|row| row.0).collect();
        positions.extend(zones.iter().flat_map(|zone| [zone.0, zone.1]));
        positions.sort_by(f64::total_cmp);
        let mut rows = vec![(f64::MIN, self.rows[0].1)];
        // The open zones by value. No value is negative, so the bits sort as the numbers do.
        let mut open = std::collections::BTreeMap::new();
        for position in positions {
            while let Some((_, to, value)) = zones.pop_if(|zone| zone.0 <= position) {
                open.insert((value.to_bits(), zones.len()), to);
            }
            while open.first_key_value().is_some_and(|(_, &to)| to <= position) {
                open.pop_first();
            }
            let least = open
                .first_key_value()
                .map_or(f64::INFINITY, |(key, _)| f64::from_bits(key.0));
            let value = self.at(position).min(least);
            if rows.last().is_some_and(|last| last.1 != value) {
                rows.push((position, value));
            }
        }
        Self { rows }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlapping_zones_give_the_least_value() {
        let base = Steps::new(vec![(0.0, 9.0), (50.0, 3.0)], 0.0);
        let lowered = base.lowered([(-10.0, 30.0, 7.0), (10.0, 20.0, 2.0), (40.0, 60.0, 5.0)].into_iter());
        let values = [-20.0, -5.0, 15.0, 25.0, 35.0, 45.0, 55.0, 65.0].map(|position| lowered.at(position));
        assert_eq!(values, [9.0, 7.0, 2.0, 7.0, 9.0, 5.0, 3.0, 3.0]);
    }
}
