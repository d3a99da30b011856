//! The `line` table.

use super::ruler::Ruler;
use super::speed_limits::read_speed_limits;
use crate::error::Result;
use crate::formats::fields::{Field, Sourced, Table};
use crate::formats::limits::{TABLE_ROWS, TRACK_PAIRS};
use crate::model::{Curve, Direction, KMH, Line, Restriction, Signal, StepRow, Steps, Tunnel};

/// The least radius in metres. Röckl's formula has its pole at 30 m.
pub(crate) const TIGHTEST_RADIUS: f64 = 35.0;
/// The steepest gradient in ‰.
pub(crate) const STEEPEST: f64 = 150.0;

pub(super) const KEYS: [&str; 11] = [
    "file",
    "speed_limits",
    "gradients",
    "elevations",
    "curves",
    "tracks",
    "signals_km",
    "tunnels",
    "neutral_sections",
    "restrictions",
    "average_gradient",
];

/// Each key that is given takes the place of that part of the `base`.
pub(super) fn read_line(field: Field<'_>, base: Line) -> Result<Line> {
    let table = field.table(&KEYS)?;
    let mut line = read_alignment(&table, Ruler::Chainage, base)?;
    if let Some(list) = table.get("tracks") {
        line.tracks = steps(
            &list.rows(&["from_km", "count"], TABLE_ROWS)?,
            Ruler::Chainage,
            track_count,
            2,
        )?;
    }
    if let Some(field) = table.get("signals_km") {
        line.signals = signals(field)?;
    }
    Ok(line)
}

/// The tables that a line and a link both have.
pub(super) fn read_alignment(table: &Table<'_>, ruler: Ruler, base: Line) -> Result<Line> {
    let [from, to] = [ruler.from(), ruler.to()];
    let curve_rows = table.rows("curves", &[from, "radius_m", "end_radius_m"], TABLE_ROWS)?;
    check_last_curve(&curve_rows, ruler)?;
    let limits = table.read("speed_limits", |list| read_speed_limits(list, ruler))?;

    let mut line = base;
    if let Some(gradients) = read_gradients(table, ruler)? {
        line.gradients = gradients;
    }
    if let Some(list) = table.get("tunnels") {
        line.tunnels = read_each(list, &[from, to, "cross_section_m2"], |row| tunnel(row, ruler))?;
    }
    if let Some(list) = table.get("neutral_sections") {
        line.neutral_sections = read_each(list, &[from, to], |row| ruler.span(row))?;
    }
    if let Some(list) = table.get("restrictions") {
        line.restrictions = read_each(list, &[from, to, "kmh", "direction"], |row| restriction(row, ruler))?;
    }
    if let Some(limits) = limits {
        line.speed_limits = limits.higher;
        line.restrictions = [limits.one_way, line.restrictions].concat();
    }
    if table.get("curves").is_some() {
        line.curves = steps(&curve_rows, ruler, curve, Curve::default())?;
    }
    if let Some(field) = table.get("average_gradient") {
        line.averages_gradient = field.flag()?;
    }
    Ok(line)
}

fn read_each<T>(list: Field<'_>, keys: &[&'static str], read: impl Fn(&Table<'_>) -> Result<T>) -> Result<Vec<T>> {
    list.rows(keys, TABLE_ROWS)?.iter().map(read).collect()
}

/// Reads rows that each hold from where they begin. They may come in any order, but no two at one place.
pub(super) fn steps<'a, 'b: 'a, T: Copy>(
    rows: impl IntoIterator<Item = &'a Table<'b>>,
    ruler: Ruler,
    read_value: impl Fn(&Table<'_>) -> Result<T>,
    absent: T,
) -> Result<Steps<T>> {
    let mut steps = Vec::new();
    for row in rows {
        let field = row.need(ruler.from())?;
        let item = StepRow {
            from: ruler.place(field)?,
            value: read_value(row)?,
        };
        steps.push(Sourced { item, field });
    }
    steps.sort_by(|a, b| a.item.from.total_cmp(&b.item.from));
    for [before, step] in steps.array_windows() {
        if step.item.from == before.item.from {
            let line = before.field.node.line;
            return Err(step.field.error(format!(
                "is also that of the row on line {line}: each row needs its own"
            )));
        }
    }
    Ok(Steps::new(steps.into_iter().map(|step| step.item).collect(), absent))
}

/// The gradients as they are given, or else as they follow from the elevations.
fn read_gradients(table: &Table<'_>, ruler: Ruler) -> Result<Option<Steps<f64>>> {
    let gradient = |row: &Table<'_>| Ok(row.need("permille")?.number(-STEEPEST..=STEEPEST)? / 1000.0);
    match (table.get("gradients"), table.get("elevations")) {
        (Some(_), Some(elevations)) => Err(elevations.error("cannot stand beside `gradients`. Keep one")),
        (None, Some(elevations)) => gradients_of_elevations(elevations, ruler).map(Some),
        (Some(list), None) => steps(
            &list.rows(&[ruler.from(), "permille"], TABLE_ROWS)?,
            ruler,
            gradient,
            0.0,
        )
        .map(Some),
        (None, None) => Ok(None),
    }
}

struct Elevation<'a> {
    position: f64,
    height: f64,
    field: Field<'a>,
}

fn gradients_of_elevations(list: Field<'_>, ruler: Ruler) -> Result<Steps<f64>> {
    let mut points = Vec::new();
    for row in list.rows(&[ruler.at(), "elevation_m"], TABLE_ROWS)? {
        let field = row.need("elevation_m")?;
        points.push(Elevation {
            position: ruler.place(row.need(ruler.at())?)?,
            height: field.number(-1000.0..=6000.0)?,
            field,
        });
    }
    if points.len() < 2 {
        return Err(list.error("needs at least two rows"));
    }
    points.sort_by(|a, b| a.position.total_cmp(&b.position));
    let mut gradients = Vec::new();
    for [start, end] in points.array_windows() {
        let slope = (end.height - start.height) / (end.position - start.position);
        if slope.is_nan() || slope.abs() * 1e3 > STEEPEST {
            let line = start.field.node.line;
            return Err(end.field.error(format!(
                "must lie beyond the row on line {line}, within {STEEPEST}‰ of it"
            )));
        }
        gradients.push(StepRow {
            from: start.position,
            value: slope,
        });
    }
    Ok(Steps::new(gradients, 0.0))
}

pub(super) fn speed(field: Field<'_>) -> Result<f64> {
    Ok(field.number(1.0..=650.0)? * KMH)
}

fn restriction(row: &Table<'_>, ruler: Ruler) -> Result<Restriction> {
    Ok(Restriction {
        span: ruler.span(row)?,
        speed: speed(row.need("kmh")?)?,
        direction: row.read("direction", |field| ruler.direction(field))?,
    })
}

fn tunnel(row: &Table<'_>, ruler: Ruler) -> Result<Tunnel> {
    Ok(Tunnel {
        span: ruler.span(row)?,
        cross_section: row.need("cross_section_m2")?.number(1.0..=1000.0)?,
    })
}

fn track_count(row: &Table<'_>) -> Result<u8> {
    let field = row.need("count")?;
    match field.whole(1..=2 * TRACK_PAIRS) {
        Ok(count) if count == 1 || count % 2 == 0 => Ok(count as u8),
        _ => Err(field.error(format!("must be 1, or an even number up to {}", 2 * TRACK_PAIRS))),
    }
}

/// The curvature for a signed radius, which is 0 or infinite on straight track. `unit` is the radius's unit in metres.
pub(crate) fn curvature(field: Field<'_>, unit: f64) -> Result<f64> {
    match field
        .number(f64::NEG_INFINITY..=f64::INFINITY)
        .map(|radius| radius * unit)
    {
        Ok(radius) if radius == 0.0 || radius.abs() > 1e9 => Ok(0.0),
        Ok(radius) if radius.abs() >= TIGHTEST_RADIUS => Ok(1.0 / radius),
        _ => Err(field.error(format!(
            "must be 0 for straight track, or a radius of at least {TIGHTEST_RADIUS} m"
        ))),
    }
}

fn curve(row: &Table<'_>) -> Result<Curve> {
    let start = curvature(row.need("radius_m")?, 1.0)?;
    let end = row.read("end_radius_m", |field| curvature(field, 1.0))?;
    Ok(Curve {
        start,
        end: end.unwrap_or(start),
    })
}

/// A transition curve ends at the next row, so the last row cannot be one.
fn check_last_curve(rows: &[Table<'_>], ruler: Ruler) -> Result<()> {
    let start = |row: &Table<'_>| {
        row.get(ruler.from())
            .and_then(|field| ruler.place(field).ok())
            .unwrap_or(f64::MIN)
    };
    let last = rows.iter().max_by(|a, b| start(a).total_cmp(&start(b)));
    match last.and_then(|row| row.get("end_radius_m")) {
        Some(field) => Err(field.error("needs a further row, at which the transition ends")),
        None => Ok(()),
    }
}

fn signals(field: Field<'_>) -> Result<[Vec<Signal>; 2]> {
    let table = field.table(&Direction::BOTH.map(Direction::name))?;
    let facing = |direction: Direction| {
        let signals = table.read(direction.name(), |list| read_signals(list, Ruler::Chainage));
        signals.map(Option::unwrap_or_default)
    };
    Ok([facing(Direction::Increasing)?, facing(Direction::Decreasing)?])
}

/// A signal is its position, or a table that also gives its aspects.
pub(super) fn read_signals(list: Field<'_>, ruler: Ruler) -> Result<Vec<Signal>> {
    let signal = |field: Field<'_>| {
        if !field.is_table() {
            return ruler.place(field).map(Signal::at);
        }
        let table = field.table(&[ruler.at(), "aspects"])?;
        Ok(Signal {
            offset: ruler.place(table.need(ruler.at())?)?,
            aspects: table.read("aspects", |field| field.whole(2..=8))?,
        })
    };
    let mut signals: Vec<Signal> = list.list(TABLE_ROWS)?.map(signal).collect::<Result<_>>()?;
    signals.sort_by(|a, b| a.offset.total_cmp(&b.offset));
    signals.dedup();
    Ok(signals)
}
