//! Tracks, trains and journeys of TTOBench, versions 1.1 to 1.5.

mod journey;
mod track;
mod train;
pub(super) mod write;

pub(super) use journey::read_journey;
pub(super) use track::read_track;
pub(super) use train::read_train;

use super::fields::{Field, Table};
use super::limits;
use crate::error::Result;
use crate::model::{KMH, Origin};

type Units = &'static [(&'static str, f64)];

const LENGTH: Units = &[("m", 1.0), ("km", 1e3)];
const SPEED: Units = &[("km/h", KMH), ("m/s", 1.0)];
const AREA: Units = &[("m^2", 1.0)];
const ETCS: &str = "ETCS braking data";

pub(super) fn is_track(root: Field<'_>) -> bool {
    root.member("stops").is_some() || root.member("metadata").is_some()
}

pub(super) fn is_train(root: Field<'_>) -> bool {
    root.member("mass").is_some_and(|mass| mass.is_table()) || root.member("metadata").is_some()
}

/// A table's rows, each value with its unit in SI.
fn rows<'a, const N: usize>(
    field: Field<'a>,
    columns: [(&'static str, Units); N],
) -> Result<Vec<[(Field<'a>, f64); N]>> {
    let table = field.table(&["units", "values"])?;
    let names = columns.map(|column| column.0);
    let (given, form) = (table.need("units")?.table(&names)?, format!("[{}]", names.join(", ")));
    let units = columns
        .iter()
        .map(|(name, units)| given.need(name)?.choice(units))
        .collect::<Result<Vec<f64>>>()?;
    let row = |row: Field<'a>| {
        let values: [Field<'a>; N] = Field { key: field.key, ..row }.tuple(&form)?;
        Ok(std::array::from_fn(|index| {
            (
                Field {
                    key: names[index],
                    ..values[index]
                },
                units[index],
            )
        }))
    };
    table.need("values")?.list(limits::TABLE_ROWS)?.map(row).collect()
}

/// A value in SI, within a range in SI.
fn within((field, unit): (Field<'_>, f64), low: f64, high: f64) -> Result<f64> {
    Ok(field.number(low / unit..=high / unit)? * unit)
}

fn position(value: (Field<'_>, f64)) -> Result<f64> {
    Ok((within(value, 0.0, limits::LEG_KM * 1e3)? * 1e6).round() / 1e6)
}

/// The id, with a warning about what is read but not modelled.
fn metadata(table: &Table<'_>, origin: &mut Origin) -> Option<String> {
    if let Some(etcs) = table.get(ETCS) {
        origin.warnings.push(format!(
            "{}: the {ETCS} are not modelled: the train brakes at its own limits",
            etcs.place()
        ));
    }
    table.get("metadata")?.member("id")?.name().ok()
}
