//! Values that hold from one position to the next.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ordered_float::OrderedFloat;

use super::Span;

/// A value that holds from a position up to that of the next row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StepRow<T> {
    pub from: f64,
    pub value: T,
}

/// A value that holds over a span: from its low end up to, but not at, its high end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ValueZone {
    pub span: Span,
    pub value: f64,
}

/// Rows in ascending order of position. The first also holds before its position.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Steps<T> {
    rows: Vec<StepRow<T>>,
}

impl<T: Copy> Steps<T> {
    /// `absent` holds everywhere if there are no rows.
    pub fn new(mut rows: Vec<StepRow<T>>, absent: T) -> Self {
        if rows.is_empty() {
            rows.push(StepRow {
                from: 0.0,
                value: absent,
            });
        }
        Self { rows }
    }

    /// There is always at least one row.
    pub fn rows(&self) -> &[StepRow<T>] {
        &self.rows
    }

    /// The index of the row that holds at a position.
    pub fn index(&self, position: f64) -> usize {
        self.rows.partition_point(|row| row.from <= position).saturating_sub(1)
    }

    pub fn at(&self, position: f64) -> T {
        self.rows[self.index(position)].value
    }

    /// The values that hold anywhere from `low` to `high`.
    pub fn over(&self, low: f64, high: f64) -> impl Iterator<Item = T> {
        self.rows[self.index(low)..=self.index(high)]
            .iter()
            .map(|row| row.value)
    }

    /// The positions of the rows from `low` to `high`.
    pub fn breaks(&self, low: f64, high: f64) -> impl Iterator<Item = f64> {
        let first = self.rows.partition_point(|row| row.from < low);
        self.rows[first..]
            .iter()
            .map(|row| row.from)
            .take_while(move |&position| position <= high)
    }
}

/// A zone that a sweep along the line has entered. Zones are ordered by their value.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct EnteredZone {
    value: OrderedFloat<f64>,
    end: OrderedFloat<f64>,
}

impl Steps<f64> {
    /// The rows that hold within a span, of which the first begins at its low end. No two in a row are equal.
    pub fn within(&self, span: Span) -> Self {
        let pieces = self.pieces(span).map(|(piece, index)| StepRow {
            from: piece.low,
            ..self.rows[index]
        });
        let mut rows: Vec<StepRow<f64>> = pieces.collect();
        rows.dedup_by_key(|row| row.value);
        Self::new(rows, self.at(span.low))
    }

    /// At each position, the least of this table's value and of the zones that cover the position.
    ///
    /// The first row of the result stands at `f64::MIN`, since a zone may begin before the first row of this table.
    pub fn lowered(&self, zones: impl Iterator<Item = ValueZone>) -> Self {
        let mut zones: Vec<ValueZone> = zones.collect();
        zones.sort_by_key(|zone| OrderedFloat(zone.span.low));
        let mut positions: Vec<f64> = self.rows.iter().map(|row| row.from).collect();
        positions.extend(zones.iter().flat_map(|zone| [zone.span.low, zone.span.high]));
        positions.sort_by(f64::total_cmp);

        let mut ahead = zones.into_iter().peekable();
        let mut entered = BinaryHeap::new();
        let mut rows = vec![StepRow {
            from: f64::MIN,
            value: self.rows[0].value,
        }];
        for position in positions {
            while let Some(zone) = ahead.next_if(|zone| zone.span.low <= position) {
                entered.push(Reverse(EnteredZone {
                    value: zone.value.into(),
                    end: zone.span.high.into(),
                }));
            }
            // A zone that has ended does no harm until its value is the least, so it is removed only then.
            while entered.peek().is_some_and(|Reverse(zone)| *zone.end <= position) {
                entered.pop();
            }
            let least = entered.peek().map_or(f64::INFINITY, |Reverse(zone)| *zone.value);
            let value = self.at(position).min(least);
            if rows.last().is_some_and(|last| last.value != value) {
                rows.push(StepRow { from: position, value });
            }
        }
        Self { rows }
    }

    /// The integral from the first row's position to a given one. For gradients, that is the height.
    ///
    /// Making the function takes one pass over the rows, and each call of it one binary search.
    pub fn integral(&self) -> impl Fn(f64) -> f64 {
        let mut total = 0.0;
        let mut total_at_row = vec![total];
        for [row, next] in self.rows.array_windows() {
            total += row.value * (next.from - row.from);
            total_at_row.push(total);
        }
        move |position| {
            let index = self.index(position);
            let row = self.rows[index];
            total_at_row[index] + row.value * (position - row.from)
        }
    }
}

impl<T: Copy> Steps<T> {
    /// Cuts a span where the rows change. Each piece comes with the index of its row.
    pub fn pieces(&self, span: Span) -> impl DoubleEndedIterator<Item = (Span, usize)> {
        let rows = self.rows();
        let first = self.index(span.low);
        let last = self.index(span.high);
        let piece = move |index: usize| Span {
            low: if index == first { span.low } else { rows[index].from },
            high: if index == last { span.high } else { rows[index + 1].from },
        };
        let all = (first..=last).map(move |index| (piece(index), index));
        all.filter(|(piece, _)| piece.length() > 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(from: f64, value: f64) -> StepRow<f64> {
        StepRow { from, value }
    }

    fn zone(low: f64, high: f64, value: f64) -> ValueZone {
        ValueZone {
            span: Span { low, high },
            value,
        }
    }

    #[test]
    fn overlapping_zones_give_the_least_value() {
        let base = Steps::new(vec![row(0.0, 9.0), row(50.0, 3.0)], 0.0);
        let zones = [zone(-10.0, 30.0, 7.0), zone(10.0, 20.0, 2.0), zone(40.0, 60.0, 5.0)];
        let lowered = base.lowered(zones.into_iter());
        let values = [-20.0, -5.0, 15.0, 25.0, 35.0, 45.0, 55.0, 65.0].map(|position| lowered.at(position));
        assert_eq!(values, [9.0, 7.0, 2.0, 7.0, 9.0, 5.0, 3.0, 3.0]);
    }

    #[test]
    fn the_integral_is_zero_at_the_first_row_and_goes_on_past_both_ends() {
        let steps = Steps::new(vec![row(10.0, 2.0), row(20.0, -1.0), row(25.0, 0.5)], 0.0);
        let totals = [0.0, 10.0, 15.0, 20.0, 25.0, 35.0].map(steps.integral());
        assert_eq!(totals, [-20.0, 0.0, 10.0, 20.0, 15.0, 20.0]);
    }
}
