//! The `line` table.

use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::limits::{KM, TABLE_ROWS};
use crate::model::{Curve, Direction, KMH, Line, Restriction, Span, StepRow, Steps, Tunnel};

/// Röckl's formula has its pole at 30 m.
pub(crate) const TIGHTEST_RADIUS: f64 = 35.0;
/// In ‰.
pub(crate) const STEEPEST: f64 = 150.0;

/// Each key that is given takes the place of that of the `base`.
pub(super) fn read_line(field: Field<'_>, base: Line) -> Result<Line> {
    let table = field.table(&[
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
    ])?;
    let rows = |key: &str, known: &[&'static str]| table.rows(key, known, TABLE_ROWS);
    let gradient = |row: &Table<'_>| Ok(row.need("permille")?.number(-STEEPEST..=STEEPEST)? / 1000.0);
    let count = |row: &Table<'_>| row.need("count")?.choice(&[("1", 1), ("2", 2), ("4", 4)]);
    let tunnel = |row: &Table<'_>| {
        Ok(Tunnel {
            span: span(row)?,
            cross_section: row.need("cross_section_m2")?.number(1.0..=1000.0)?,
        })
    };
    let curves = rows("curves", &["from_km", "radius_m", "end_radius_m"])?;
    let start = |row: &&Table<'_>| row.get("from_km").and_then(|own| own.km().ok()).unwrap_or(f64::MIN);
    if let Some(end) = curves
        .iter()
        .max_by(|a, b| start(a).total_cmp(&start(b)))
        .and_then(|last| last.get("end_radius_m"))
    {
        return Err(end.error("needs a further row, at which the transition ends"));
    }
    let (limits, one_way) = speed_limits(rows("speed_limits", &["from_km", "kmh", "direction"])?)?;
    let gradients = match (table.get("gradients"), table.get("elevations")) {
        (Some(_), Some(field)) => return Err(field.error("cannot stand beside `gradients`. Keep one")),
        (_, Some(field)) => slopes(field, &rows("elevations", &["km", "elevation_m"])?)?,
        (Some(_), _) => steps(&rows("gradients", &["from_km", "permille"])?, gradient, 0.0)?,
        (None, None) => base.gradients,
    };
    let tunnels = rows("tunnels", &["from_km", "to_km", "cross_section_m2"])?
        .iter()
        .map(tunnel)
        .collect::<Result<_>>()?;
    let neutral_sections = rows("neutral_sections", &["from_km", "to_km"])?
        .iter()
        .map(span)
        .collect::<Result<_>>()?;
    let restrictions = rows("restrictions", &["from_km", "to_km", "kmh", "direction"])?;
    let restrictions = restrictions.iter().map(restriction).collect::<Result<_>>()?;
    let tracks = steps(&rows("tracks", &["from_km", "count"])?, count, 2)?;
    let curves = steps(&curves, curve, Curve::default())?;
    Ok(Line {
        speed_limits: table.get("speed_limits").map_or(base.speed_limits, |_| limits),
        gradients,
        curves: table.get("curves").map_or(base.curves, |_| curves),
        tracks: table.get("tracks").map_or(base.tracks, |_| tracks),
        signals: table.read("signals_km", signals)?.unwrap_or(base.signals),
        tunnels: table.get("tunnels").map_or(base.tunnels, |_| tunnels),
        neutral_sections: table
            .get("neutral_sections")
            .map_or(base.neutral_sections, |_| neutral_sections),
        restrictions: [
            one_way,
            table.get("restrictions").map_or(base.restrictions, |_| restrictions),
        ]
        .concat(),
        averages_gradient: table
            .read("average_gradient", |field| field.flag())?
            .unwrap_or(base.averages_gradient),
    })
}

/// Where the directions differ: the higher of their limits, and the lower as restrictions.
fn speed_limits(rows: Vec<Table<'_>>) -> Result<(Steps<f64>, Vec<Restriction>)> {
    let ways: Vec<Option<Direction>> = rows
        .iter()
        .map(|row| row.read("direction", direction))
        .collect::<Result<_>>()?;
    let of = |way: Direction| {
        let own = rows
            .iter()
            .zip(&ways)
            .filter(|own| own.1.is_none_or(|only| only == way))
            .map(|own| own.0);
        match rows.first().filter(|_| own.clone().next().is_none()) {
            Some(row) => Err(row.field.error(format!(
                "has no row for the direction {:?}. Give one, or a row without a direction",
                way.name()
            ))),
            None => steps(own, |row| speed(row.need("kmh")?), f64::INFINITY),
        }
    };
    let both = [of(Direction::Increasing)?, of(Direction::Decreasing)?];
    if both[0] == both[1] {
        return Ok((both[0].clone(), Vec::new()));
    }
    let mut cuts: Vec<f64> = both.iter().flat_map(|own| own.rows()).map(|row| row.from).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    let higher = |at: f64| both[0].at(at).max(both[1].at(at));
    // The first row also holds before it, and the last for ever.
    let ends = |index: usize| Span {
        low: if index == 0 { -KM * 1e3 } else { cuts[index] },
        high: cuts.get(index + 1).copied().unwrap_or(KM * 1e3),
    };
    let lower = |(index, &at): (usize, &f64)| {
        let way = Direction::BOTH
            .into_iter()
            .find(|&way| both[way as usize].at(at) < higher(at))?;
        Some(Restriction {
            span: ends(index),
            speed: both[way as usize].at(at),
            direction: Some(way),
        })
        .filter(|own| own.span.length() > 0.0)
    };
    Ok((
        Steps::new(
            cuts.iter()
                .map(|&at| StepRow {
                    from: at,
                    value: higher(at),
                })
                .collect(),
            f64::INFINITY,
        ),
        cuts.iter().enumerate().filter_map(lower).collect(),
    ))
}

/// The gradients between points of known height.
fn slopes(list: Field<'_>, rows: &[Table<'_>]) -> Result<Steps<f64>> {
    let mut points = Vec::with_capacity(rows.len());
    for row in rows {
        let height = row.need("elevation_m")?;
        points.push((row.need("km")?.km()?, height.number(-1000.0..=6000.0)?, height));
    }
    if points.len() < 2 {
        return Err(list.error("needs at least two rows"));
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let slope = |pair: &[(f64, f64, Field<'_>)]| {
        let slope = (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0);
        let before = pair[0].2.node.line;
        let fault = || {
            pair[1].2.error(format!(
                "must lie beyond the row on line {before}, within {STEEPEST}‰ of it"
            ))
        };
        (slope.abs() * 1e3 <= STEEPEST)
            .then_some(StepRow {
                from: pair[0].0,
                value: slope,
            })
            .ok_or_else(fault)
    };
    Ok(Steps::new(points.windows(2).map(slope).collect::<Result<_>>()?, 0.0))
}

pub(super) fn speed(field: Field<'_>) -> Result<f64> {
    Ok(field.number(1.0..=650.0)? * KMH)
}

pub(super) fn restriction(row: &Table<'_>) -> Result<Restriction> {
    Ok(Restriction {
        span: span(row)?,
        speed: speed(row.need("kmh")?)?,
        direction: row.read("direction", direction)?,
    })
}

pub(super) fn direction(field: Field<'_>) -> Result<Direction> {
    field.choice(&Direction::BOTH.map(|direction| (direction.name(), direction)))
}

pub(super) fn span(row: &Table<'_>) -> Result<Span> {
    let (low, high) = (row.need("from_km")?.km()?, row.need("to_km")?.km()?);
    if high <= low {
        return Err(row
            .need("to_km")?
            .error(format!("must be greater than from_km, which is {}", low / 1000.0)));
    }
    Ok(Span { low, high })
}

/// Rows may come in any order, but no two at one place.
fn steps<'a, 'b: 'a, T: Copy>(
    rows: impl IntoIterator<Item = &'a Table<'b>>,
    value: impl Fn(&Table<'_>) -> Result<T>,
    absent: T,
) -> Result<Steps<T>> {
    let mut read = Vec::new();
    for row in rows {
        let from = row.need("from_km")?;
        read.push((from.km()?, value(row)?, from));
    }
    read.sort_by(|a, b| a.0.total_cmp(&b.0));
    match read.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(pair[1].2.error(format!(
            "is also that of the row on line {}: each row needs its own",
            pair[0].2.node.line
        ))),
        None => Ok(Steps::new(
            read.into_iter()
                .map(|row| StepRow {
                    from: row.0,
                    value: row.1,
                })
                .collect(),
            absent,
        )),
    }
}

/// The curvature for a radius in metres, which is signed, and 0 or infinite on straight track.
pub(crate) fn curvature(field: Field<'_>, unit: f64) -> Result<f64> {
    let radius = field
        .number(f64::NEG_INFINITY..=f64::INFINITY)
        .ok()
        .map(|radius| radius * unit);
    let radius = radius.filter(|radius| *radius == 0.0 || radius.abs() >= TIGHTEST_RADIUS);
    let fault = || {
        field.error(format!(
            "must be 0 for straight track, or a radius of at least {TIGHTEST_RADIUS} m"
        ))
    };
    radius
        .map(|radius| {
            if radius == 0.0 || radius.abs() > 1e9 {
                0.0
            } else {
                1.0 / radius
            }
        })
        .ok_or_else(fault)
}

fn curve(row: &Table<'_>) -> Result<Curve> {
    let start = curvature(row.need("radius_m")?, 1.0)?;
    Ok(Curve {
        start,
        end: row
            .read("end_radius_m", |field| curvature(field, 1.0))?
            .unwrap_or(start),
    })
}

fn signals(field: Field<'_>) -> Result<[Vec<f64>; 2]> {
    let table = field.table(&Direction::BOTH.map(Direction::name))?;
    let mut both = [Vec::new(), Vec::new()];
    for (positions, direction) in both.iter_mut().zip(Direction::BOTH) {
        *positions = table
            .read(direction.name(), |list| {
                list.list(TABLE_ROWS)?.map(|km| km.km()).collect()
            })?
            .unwrap_or_default();
        positions.sort_by(f64::total_cmp);
        positions.dedup();
    }
    Ok(both)
}
