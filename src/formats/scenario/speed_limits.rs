//! The line's `speed_limits`, whose rows may each be for one direction.

use super::line::{speed, steps};
use super::ruler::Ruler;
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::limits::{KM, TABLE_ROWS};
use crate::model::{Direction, Restriction, Span, StepRow, Steps};

/// A line has one table of limits for both directions, so a limit that is lower one way becomes a restriction.
pub(super) struct TwoWayLimits {
    /// The higher of the two directions' limits.
    pub higher: Steps<f64>,
    /// The lower limit, wherever the directions differ.
    pub one_way: Vec<Restriction>,
}

pub(super) fn read_speed_limits(list: Field<'_>, ruler: Ruler) -> Result<TwoWayLimits> {
    let rows = list.rows(&[ruler.from(), "kmh", "direction"], TABLE_ROWS)?;
    let increasing = limits_in(Direction::Increasing, &rows, ruler)?;
    let decreasing = limits_in(Direction::Decreasing, &rows, ruler)?;
    if increasing == decreasing {
        return Ok(TwoWayLimits {
            higher: increasing,
            one_way: Vec::new(),
        });
    }
    Ok(merged(&increasing, &decreasing))
}

/// The limits from the rows that are for this direction, or for both.
fn limits_in(way: Direction, rows: &[Table<'_>], ruler: Ruler) -> Result<Steps<f64>> {
    let mut binding = Vec::new();
    for row in rows {
        if row
            .read("direction", |field| ruler.direction(field))?
            .is_none_or(|only| only == way)
        {
            binding.push(row);
        }
    }
    if let Some(first) = rows.first()
        && binding.is_empty()
    {
        return Err(first.field.error(format!(
            "has no row for the direction {:?}. Give one, or a row without a direction",
            ruler.name_of(way)
        )));
    }
    steps(binding, ruler, |row| speed(row.need("kmh")?), f64::INFINITY)
}

fn merged(increasing: &Steps<f64>, decreasing: &Steps<f64>) -> TwoWayLimits {
    let all_rows = increasing.rows().iter().chain(decreasing.rows());
    let mut cuts: Vec<f64> = all_rows.map(|row| row.from).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();

    let mut rows = Vec::new();
    let mut one_way = Vec::new();
    for (index, &from) in cuts.iter().enumerate() {
        let higher = increasing.at(from).max(decreasing.at(from));
        rows.push(StepRow { from, value: higher });
        // The first row also holds before its position, and the last for ever.
        let span = Span {
            low: if index == 0 { -KM * 1e3 } else { from },
            high: cuts.get(index + 1).copied().unwrap_or(KM * 1e3),
        };
        for (direction, limits) in Direction::BOTH.into_iter().zip([increasing, decreasing]) {
            let speed = limits.at(from);
            if speed < higher && span.length() > 0.0 {
                one_way.push(Restriction {
                    span,
                    speed,
                    direction: Some(direction),
                });
            }
        }
    }
    TwoWayLimits {
        higher: Steps::new(rows, f64::INFINITY),
        one_way,
    }
}
