//! A TTOBench track.

use super::measures::{AREA, LENGTH, Measure, MeasureColumn, SPEED, column, rows};
use super::{ETCS, id, warn_of_etcs};
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::limits;
use crate::formats::scenario::curvature;
use crate::model::{Curve, KMH, Line, Origin, Route, Span, Station, StepRow, Steps, Tunnel};

const KEYS: [&str; 8] = [
    "metadata",
    "altitude",
    "stops",
    "speed limits",
    "gradients",
    "curvatures",
    "tunnels",
    ETCS,
];
const POSITION: MeasureColumn = column("position", LENGTH);

pub(crate) fn read_track(root: Field<'_>, default_name: String, mut origin: Origin) -> Result<Route> {
    let table = root.table(&KEYS)?;
    let stops = stops(table.need("stops")?)?;
    let line = Line {
        speed_limits: speed_limits(&table)?,
        gradients: gradients(&table)?,
        curves: curves(&table, stops[stops.len() - 1].position)?,
        tunnels: tunnels(&table)?,
        ..Line::default()
    };
    warn_of_etcs(&table, &mut origin);
    Ok(Route {
        name: id(&table).unwrap_or(default_name),
        line,
        stops,
        origin,
    })
}

/// The stops are named by their number, from 0.
fn stops(field: Field<'_>) -> Result<Vec<Station>> {
    let table = field.table(&["unit", "values"])?;
    let unit = table.need("unit")?.choice(LENGTH)?;
    let mut stops: Vec<Station> = Vec::new();
    for value in table.need("values")?.list(limits::STATIONS)? {
        let value = value.renamed(field.key);
        let position = Measure { field: value, unit }.metres()?;
        if stops.last().is_some_and(|before| position < before.position + 1.0) {
            return Err(value.error("must be at least 1 m beyond the stop before"));
        }
        stops.push(Station::halt(stops.len().to_string(), position));
    }
    if stops.len() < 2 {
        return Err(field.error("needs at least two stops"));
    }
    Ok(stops)
}

fn speed_limits(table: &Table<'_>) -> Result<Steps<f64>> {
    table.need("speed limits")?;
    let columns = [POSITION, column("velocity", SPEED)];
    let rows = step_rows(table, "speed limits", columns, |[_, speed]| {
        speed.within(KMH..=650.0 * KMH)
    })?;
    Ok(Steps::new(rows, f64::INFINITY))
}

fn gradients(table: &Table<'_>) -> Result<Steps<f64>> {
    let columns = [POSITION, column("slope", &[("permil", 1e-3)])];
    let rows = step_rows(table, "gradients", columns, |[_, slope]| slope.within(-0.15..=0.15))?;
    Ok(Steps::new(rows, 0.0))
}

fn curves(table: &Table<'_>, last_stop: f64) -> Result<Steps<Curve>> {
    let columns = [
        POSITION,
        column("radius at start", LENGTH),
        column("radius at end", LENGTH),
    ];
    let mut rows = step_rows(table, "curvatures", columns, |[_, start, end]| {
        Ok(Curve {
            start: curvature(start.field, start.unit)?,
            end: curvature(end.field, end.unit)?,
        })
    })?;
    // A transition curve needs a next row at which to end. The last one ends with the track.
    if let Some(&StepRow { from, value: curve }) = rows.last()
        && curve.start != curve.end
    {
        rows.push(StepRow {
            from: last_stop.max(from + 1.0),
            value: Curve {
                start: curve.end,
                end: curve.end,
            },
        });
    }
    Ok(Steps::new(rows, Curve::default()))
}

fn tunnels(table: &Table<'_>) -> Result<Vec<Tunnel>> {
    let columns = [POSITION, column("length", LENGTH), column("cross section", AREA)];
    let mut tunnels = Vec::new();
    for [position, length, area] in rows(table, "tunnels", columns)? {
        let portal = position.metres()?;
        let span = Span::between(portal, portal + length.metres()?);
        let cross_section = area.within(1.0..=1000.0)?;
        if span.length() > 0.0 {
            tunnels.push(Tunnel { span, cross_section });
        }
    }
    Ok(tunnels)
}

/// Reads a table whose first column is an ascending position.
fn step_rows<'a, T, const N: usize>(
    table: &Table<'a>,
    key: &str,
    columns: [MeasureColumn; N],
    read_value: impl Fn([Measure<'a>; N]) -> Result<T>,
) -> Result<Vec<StepRow<T>>> {
    let mut steps: Vec<StepRow<T>> = Vec::new();
    for row in rows(table, key, columns)? {
        let position = row[0];
        let from = position.metres()?;
        if steps.last().is_some_and(|before| from <= before.from) {
            return Err(position
                .field
                .error(format!("must be beyond that of the row before, in the {key}")));
        }
        steps.push(StepRow {
            from,
            value: read_value(row)?,
        });
    }
    Ok(steps)
}
