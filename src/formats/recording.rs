//! A recorded or simulated run, as a table of position or time, and speed.

use std::path::Path;

use super::fields::{Field, Table};
use super::table::{self, Column, Quantity};
use super::times;
use crate::error::Error;
use crate::model::{KMH, Origin, Reading, Recording, limits};

const COLUMNS: [Column; 4] = [
    Column::optional(
        "distance_m",
        &["distance", "dist", "odometer", "s"],
        Quantity::Length(1.0),
    ),
    Column::optional(
        "km",
        &["", "position", "pos", "chainage", "location"],
        Quantity::Length(1e3),
    ),
    Column::optional(
        "time_s",
        &[
            "time",
            "t",
            "clock",
            "timestamp",
            "time stamp",
            "elapsed",
            "elapsed time",
        ],
        Quantity::Time,
    ),
    Column::needed("speed_kmh", &["speed", "", "v", "velocity"], Quantity::Speed),
];

impl Recording {
    /// Reads a CSV file with a column of speed, and one of position, of distance driven or of time.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut origin = Origin::default();
        let document = table::read(path.as_ref(), &COLUMNS, &mut origin)?;
        // A recorder's file nearly always has other columns, so they are not worth a warning.
        origin.warnings.retain(|warning| !warning.contains("not used"));
        let readings = read_readings(Field::root(&document))?;
        Ok(Self {
            name: path.as_ref().display().to_string(),
            readings,
            origin,
        })
    }
}

fn read_readings(list: Field<'_>) -> Result<Vec<Reading>, Error> {
    let keys = COLUMNS.map(|column| column.key);
    let rows: Vec<Table<'_>> = list
        .list(limits::VISITS)?
        .map(|row| Field::row(row.node).table(&keys))
        .collect::<Result<_, _>>()?;
    if rows.len() < 2 || rows[0].first_of(&["km", "distance_m", "time_s"]).is_none() {
        return Err(list.error(
            "needs at least two rows, with a position (km), a distance (distance_m) or a time (time_s) beside the speed",
        ));
    }
    let mut readings: Vec<Reading> = Vec::new();
    for row in &rows {
        // Every row must have what the first has, and anything else in it is passed over.
        let field = |key: &str| rows[0].get(key).map(|_| row.need(key)).transpose();
        let time_before = readings.last().and_then(|reading| reading.time);
        readings.push(Reading {
            time: field("time_s")?.map(|time| read_time(time, time_before)).transpose()?,
            position: field("km")?.map(|km| km.km()).transpose()?,
            distance: field("distance_m")?
                .map(|distance| distance.number(-1e10..=1e10))
                .transpose()?,
            speed: row.need("speed_kmh")?.number(0.0..=1000.0)? * KMH,
        });
    }
    Ok(readings)
}

/// A time that is before that of the row above must be a clock's step over midnight.
fn read_time(field: Field<'_>, before: Option<f64>) -> Result<f64, Error> {
    let time = field.number(-1e12..=1e12)?;
    match before {
        Some(before) if time < before => {
            times::past_midnight(before, time).ok_or_else(|| field.error("is before the time of the row above"))
        }
        _ => Ok(time),
    }
}
