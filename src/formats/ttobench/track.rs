//! A TTOBench track.

use super::{AREA, ETCS, LENGTH, SPEED, Units, metadata, position, rows, within};
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::limits;
use crate::formats::scenario::curvature;
use crate::model::{Curve, KMH, Line, Origin, Route, Span, Station, Steps, Tunnel};

pub(crate) fn read_track(root: Field<'_>, name: String, mut origin: Origin) -> Result<Route> {
    let table = root.table(&[
        "metadata",
        "altitude",
        "stops",
        "speed limits",
        "gradients",
        "curvatures",
        "tunnels",
        ETCS,
    ])?;
    let stops = stops(table.need("stops")?)?;
    table.need("speed limits")?;
    let limits = steps(
        &table,
        "speed limits",
        [("position", LENGTH), ("velocity", SPEED)],
        |row| within(row[1], KMH, 650.0 * KMH),
    )?;
    let gradients = steps(
        &table,
        "gradients",
        [("position", LENGTH), ("slope", &[("permil", 1e-3)])],
        |row| within(row[1], -0.15, 0.15),
    )?;
    let radii = [
        ("position", LENGTH),
        ("radius at start", LENGTH),
        ("radius at end", LENGTH),
    ];
    let curve = |row: &[(Field<'_>, f64); 3]| {
        Ok(Curve {
            start: curvature(row[1].0, row[1].1)?,
            end: curvature(row[2].0, row[2].1)?,
        })
    };
    let mut curves = steps(&table, "curvatures", radii, curve)?;
    // The last transition ends with the track.
    if let Some(&(from, last)) = curves.last().filter(|last| last.1.start != last.1.end) {
        curves.push((
            stops[stops.len() - 1].position.max(from + 1.0),
            Curve {
                start: last.end,
                end: last.end,
            },
        ));
    }
    let mut tunnels = Vec::new();
    let columns = [("position", LENGTH), ("length", LENGTH), ("cross section", AREA)];
    for [from, length, area] in table.read("tunnels", |field| rows(field, columns))?.unwrap_or_default() {
        let span = Span::between(position(from)?, position(from)? + position(length)?);
        tunnels.extend(
            Some(Tunnel {
                span,
                cross_section: within(area, 1.0, 1000.0)?,
            })
            .filter(|_| span.length() > 0.0),
        );
    }
    let line = Line {
        speed_limits: Steps::new(
            limits
                .into_iter()
                .map(|(from, value)| crate::model::StepRow { from, value })
                .collect(),
            f64::INFINITY,
        ),
        gradients: Steps::new(
            gradients
                .into_iter()
                .map(|(from, value)| crate::model::StepRow { from, value })
                .collect(),
            0.0,
        ),
        curves: Steps::new(
            curves
                .into_iter()
                .map(|(from, value)| crate::model::StepRow { from, value })
                .collect(),
            Curve::default(),
        ),
        tunnels,
        ..Line::default()
    };
    Ok(Route {
        name: metadata(&table, &mut origin).unwrap_or(name),
        line,
        stops,
        origin,
    })
}

/// The stops are named by their number, from 0.
fn stops(field: Field<'_>) -> Result<Vec<Station>> {
    let table = field.table(&["unit", "values"])?;
    let (unit, mut stops) = (table.need("unit")?.choice(LENGTH)?, Vec::<Station>::new());
    for value in table.need("values")?.list(limits::STATIONS)?.map(|value| Field {
        key: field.key,
        ..value
    }) {
        let at = position((value, unit))?;
        if stops.last().is_some_and(|last| at < last.position + 1.0) {
            return Err(value.error("must be at least 1 m beyond the stop before"));
        }
        stops.push(Station::halt(stops.len().to_string(), at));
    }
    if stops.len() < 2 {
        Err(field.error("needs at least two stops"))
    } else {
        Ok(stops)
    }
}

fn steps<'a, T, const N: usize>(
    table: &Table<'a>,
    key: &str,
    columns: [(&'static str, Units); N],
    value: impl Fn(&[(Field<'a>, f64); N]) -> Result<T>,
) -> Result<Vec<(f64, T)>> {
    let mut steps: Vec<(f64, T)> = Vec::new();
    for row in table.read(key, |field| rows(field, columns))?.unwrap_or_default() {
        let at = position(row[0])?;
        if steps.last().is_some_and(|last| at <= last.0) {
            return Err(row[0]
                .0
                .error(format!("must be beyond that of the row before, in the {key}")));
        }
        steps.push((at, value(&row)?));
    }
    Ok(steps)
}
