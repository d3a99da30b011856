//! The tractive effort and running resistance of railML 2, from tables of force against speed.

use crate::error::Result;
use crate::formats::limits::FORCE_ROWS;
use crate::formats::xml::Element;
use crate::model::{Effort, EffortRow, KMH, Resistance};

/// The highest speed of a table, in m/s.
const HIGHEST_SPEED: f64 = 270.0;
/// The highest force of a vehicle, in N.
const HIGHEST_FORCE: f64 = 1e7;
/// Of two rows whose speeds are closer than this many m/s, only the first is kept.
const SAME_SPEED: f64 = 2e-3;

/// The effort of a `<propulsion>`: from its table, or else from its greatest force and its power.
pub(super) fn traction(propulsion: &Element) -> Result<Effort> {
    let table = force_table(propulsion.first("tractiveEffort"))?;
    let force = propulsion.number("maxTractEffort", 0.0..=HIGHEST_FORCE)?;
    if !table.is_empty() {
        return Ok(Effort::tabulated(table));
    }
    let Some(force) = force else {
        return Err(propulsion.error("has neither a table of <tractiveEffort> nor `maxTractEffort`"));
    };
    let power = propulsion.number("power", 0.0..=1e8)?.filter(|&power| power > 0.0);
    Ok(Effort::new(force, power.unwrap_or(f64::INFINITY)))
}

/// Davis's formula through the first, middle and last rows of a train's table. None if that has fewer than three.
pub(super) fn resistance(train: &Element) -> Result<Option<Resistance>> {
    let table = force_table(train.first("trainResistance"))?;
    let [first, _, .., last] = table[..] else {
        return Ok(None);
    };
    let middle = table[table.len() / 2];
    // These are Newton's divided differences. No term of a resistance may be negative.
    let lower_slope = (middle.force - first.force) / (middle.speed - first.speed);
    let upper_slope = (last.force - middle.force) / (last.speed - middle.speed);
    let c = ((upper_slope - lower_slope) / (last.speed - first.speed)).max(0.0);
    let b = (lower_slope - c * (first.speed + middle.speed)).max(0.0);
    let a = (first.force - first.speed * (b + c * first.speed)).max(0.0);
    Ok(Some(Resistance { a, b, c }))
}

/// The `<valueTable>` in an element, by ascending speed. It is empty if either is absent.
fn force_table(parent: Option<&Element>) -> Result<Vec<EffortRow>> {
    let Some(table) = parent.and_then(|parent| parent.first("valueTable")) else {
        return Ok(Vec::new());
    };
    let speed_unit = speed_unit(table)?;
    let force_unit = force_unit(table)?;
    let mut rows = Vec::new();
    for line in table.all("valueLine") {
        let values = line.first("values").ok_or_else(|| line.error("lacks <values>"))?;
        rows.push(EffortRow {
            speed: line.need_number("xValue", 0.0..=HIGHEST_SPEED / speed_unit)? * speed_unit,
            force: values.need_number("yValue", 0.0..=HIGHEST_FORCE / force_unit)? * force_unit,
        });
    }
    rows.sort_by(|a, b| a.speed.total_cmp(&b.speed));
    rows.dedup_by(|later, earlier| later.speed - earlier.speed < SAME_SPEED);
    if rows.len() > FORCE_ROWS {
        return Err(table.error(format!("has more than the limit of {FORCE_ROWS} rows")));
    }
    Ok(rows)
}

/// The unit of a table's speeds, in m/s.
fn speed_unit(table: &Element) -> Result<f64> {
    if table.has("xValueUnit", "km/h") {
        Ok(KMH)
    } else if table.has("xValueUnit", "m/s") {
        Ok(1.0)
    } else {
        Err(table.fault("xValueUnit", "km/h or m/s"))
    }
}

/// The unit of a table's forces, in N.
fn force_unit(table: &Element) -> Result<f64> {
    if table.has("yValueUnit", "N") {
        Ok(1.0)
    } else if table.has("yValueUnit", "kN") {
        Ok(1e3)
    } else {
        Err(table.fault("yValueUnit", "N or kN"))
    }
}
