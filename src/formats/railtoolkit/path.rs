//! A railtoolkit running path. Its resistance is taken as the gradient, and its ends as the stops.

use super::{name_of, pick};
use crate::error::Result;
use crate::formats::fields::Field;
use crate::formats::limits::{KM, LEG_KM, TABLE_ROWS};
use crate::formats::scenario::STEEPEST;
use crate::model::{KMH, Line, Origin, Route, Station, StepRow, Steps};

/// One of the `characteristic_sections`, which holds up to the next. The last only marks the path's end.
#[derive(Clone, Copy)]
struct PathRow {
    position: f64,
    kmh: f64,
    permille: f64,
}

impl PathRow {
    /// What holds until a row says otherwise.
    const OPEN: Self = Self {
        position: 0.0,
        kmh: f64::INFINITY,
        permille: 0.0,
    };

    /// A row is a list of three values, or a table that may leave out what is the same as `before`.
    fn read(row: Field<'_>, before: Self) -> Result<Self> {
        if row.is_table() {
            return before.changed(row.need("position")?, row.member("speed"), row.member("resistance"));
        }
        let [position, speed, resistance] = row.tuple("[position in m, limit in km/h, resistance in ‰]")?;
        before.changed(position, Some(speed), Some(resistance))
    }

    fn changed(mut self, position: Field<'_>, speed: Option<Field<'_>>, resistance: Option<Field<'_>>) -> Result<Self> {
        self.position = position.number(-KM * 1e3..=KM * 1e3)?;
        if let Some(speed) = speed {
            self.kmh = speed.number(1.0..=650.0)?;
        }
        if let Some(resistance) = resistance {
            self.permille = resistance.number(-STEEPEST..=STEEPEST)?;
        }
        Ok(self)
    }
}

pub(crate) fn read_path(root: Field<'_>, id: Option<&str>, origin: Origin) -> Result<Route> {
    let path = pick(root, "paths", id)?;
    let list = path.need("characteristic_sections")?;
    let rows = read_rows(list)?;
    let length = rows.last().map_or(0.0, |last| last.position - rows[0].position);
    if !(1.0..=LEG_KM * 1e3).contains(&length) {
        return Err(list.error(format!("needs at least two rows, from 1 m to {LEG_KM} km apart")));
    }
    let sections = &rows[..rows.len() - 1];
    let line = Line {
        speed_limits: steps(sections, |row| row.kmh * KMH),
        gradients: steps(sections, |row| row.permille * 1e-3),
        ..Line::default()
    };
    let start = rows[0].position;
    let stops = vec![
        Station::halt("start".into(), start),
        Station::halt("end".into(), start + length),
    ];
    Ok(Route {
        name: name_of(path)?,
        line,
        stops,
        origin,
    })
}

fn read_rows(list: Field<'_>) -> Result<Vec<PathRow>> {
    let mut rows: Vec<PathRow> = Vec::new();
    for field in list.list(TABLE_ROWS)? {
        let row = PathRow::read(field, rows.last().copied().unwrap_or(PathRow::OPEN))?;
        if let Some(before) = rows.last()
            && row.position <= before.position
        {
            return Err(field.error(format!(
                "must ascend, but {} m follows {} m",
                row.position, before.position
            )));
        }
        rows.push(row);
    }
    Ok(rows)
}

/// One column of the rows, with a step only where it changes.
fn steps(rows: &[PathRow], value: impl Fn(&PathRow) -> f64) -> Steps<f64> {
    let mut steps: Vec<StepRow<f64>> = rows
        .iter()
        .map(|row| StepRow {
            from: row.position,
            value: value(row),
        })
        .collect();
    steps.dedup_by_key(|step| step.value);
    Steps::new(steps, 0.0)
}
