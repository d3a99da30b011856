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
        // Other columns are the rule in a recorder's file.
        origin.warnings.retain(|warning| !warning.contains("not used"));
        let root = Field::root(&document);
        let rows: Vec<Table<'_>> = root
            .list(limits::VISITS)?
            .map(|row| Field { key: "this row", ..row }.table(&COLUMNS.map(|own| own.key)))
            .collect::<Result<_, _>>()?;
        let has = |key: &str| rows[0].get(key).is_some();
        if rows.len() < 2 || !(has("km") || has("distance_m") || has("time_s")) {
            return Err(root.error("needs at least two rows, with a position (km), a distance (distance_m) or a time (time_s) beside the speed"));
        }
        let mut readings: Vec<Reading> = Vec::new();
        for row in &rows {
            let read = |key: &str, read: &dyn Fn(Field<'_>) -> Result<f64, Error>| {
                has(key).then(|| read(row.need(key)?)).transpose()
            };
            let mut time = read("time_s", &|field| field.number(-1e12..=1e12))?;
            if let Some((before, now)) = readings
                .last()
                .and_then(|last| last.time)
                .zip(time)
                .filter(|own| own.1 < own.0)
            {
                time = Some(
                    times::past_midnight(before, now)
                        .ok_or(row.need("time_s")?.error("is before the time of the row above"))?,
                );
            }
            readings.push(Reading {
                position: read("km", &|field| field.km())?,
                distance: read("distance_m", &|field| field.number(-1e10..=1e10))?,
                time,
                speed: row.need("speed_kmh")?.number(0.0..=1000.0)? * KMH,
            });
        }
        Ok(Self {
            name: path.as_ref().display().to_string(),
            readings,
            origin,
        })
    }
}
