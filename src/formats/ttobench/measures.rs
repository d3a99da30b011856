//! Numbers with units. TTOBench gives a unit with every value, and with every column of a table.

use std::ops::RangeInclusive;

use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::limits;
use crate::model::KMH;

/// The name of each unit that is allowed, with its size in SI. The first is the one that is written.
pub(super) type Units = &'static [(&'static str, f64)];

pub(super) const LENGTH: Units = &[("m", 1.0), ("km", 1e3)];
pub(super) const SPEED: Units = &[("km/h", KMH), ("m/s", 1.0)];
pub(super) const AREA: Units = &[("m^2", 1.0)];

/// A value in a file, with the unit that the file gives for it.
#[derive(Clone, Copy)]
pub(super) struct Measure<'a> {
    pub field: Field<'a>,
    /// The size of the unit in SI.
    pub unit: f64,
}

impl<'a> Measure<'a> {
    /// Reads `{ "unit": …, "value": … }`.
    pub fn of(field: Field<'a>, units: Units) -> Result<Self> {
        let table = field.table(&["unit", "value"])?;
        Ok(Self {
            field: table.need("value")?.renamed(field.key),
            unit: table.need("unit")?.choice(units)?,
        })
    }

    /// The value in SI, which must lie in a range in SI.
    pub fn within(self, range: RangeInclusive<f64>) -> Result<f64> {
        Ok(self.field.number(range.start() / self.unit..=range.end() / self.unit)? * self.unit)
    }

    /// A position or a length in metres. It is rounded to a micrometre, so that its unit makes no difference.
    pub fn metres(self) -> Result<f64> {
        Ok((self.within(0.0..=limits::LEG_KM * 1e3)? * 1e6).round() / 1e6)
    }
}

#[derive(Clone, Copy)]
pub(super) struct MeasureColumn {
    pub name: &'static str,
    units: Units,
}

pub(super) const fn column(name: &'static str, units: Units) -> MeasureColumn {
    MeasureColumn { name, units }
}

impl MeasureColumn {
    /// The unit in which the column is written.
    pub fn usual_unit(self) -> &'static str {
        let (name, _size) = self.units[0];
        name
    }
}

/// The rows of the `{ "units": …, "values": … }` under a key. There are none if the key is absent.
pub(super) fn rows<'a, const N: usize>(
    parent: &Table<'a>,
    key: &str,
    columns: [MeasureColumn; N],
) -> Result<Vec<[Measure<'a>; N]>> {
    let Some(field) = parent.get(key) else {
        return Ok(Vec::new());
    };
    let table = field.table(&["units", "values"])?;
    let names = columns.map(|column| column.name);
    let given_units = table.need("units")?.table(&names)?;
    let mut units = Vec::new();
    for column in columns {
        units.push(given_units.need(column.name)?.choice(column.units)?);
    }
    let form = format!("[{}]", names.join(", "));
    let mut rows = Vec::new();
    for row in table.need("values")?.list(limits::TABLE_ROWS)? {
        let values: [Field<'a>; N] = row.renamed(field.key).tuple(&form)?;
        rows.push(std::array::from_fn(|index| Measure {
            field: values[index].renamed(names[index]),
            unit: units[index],
        }));
    }
    Ok(rows)
}
