//! Which column of a table holds what, and in which unit.

use super::Cell;
use super::numbers::Style;
use crate::error::{Error, Result};
use crate::formats::document::Value;
use crate::formats::times;
use crate::model::{KMH, Origin, clock};

/// What a column holds. A measure has the size, in SI, of the unit that its key names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    Text,
    Number,
    /// A time of day.
    Clock,
    /// That, or seconds.
    Time,
    Length(f64),
    Speed,
    Slope,
    Force,
    /// Seconds.
    Duration,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Column {
    /// Its key in the rows that are read.
    pub key: &'static str,
    /// Its headings without their unit, in lower case and with spaces. An empty one lets the unit alone stand for it.
    pub names: &'static [&'static str],
    pub quantity: Quantity,
    pub is_needed: bool,
}

impl Column {
    pub const fn needed(key: &'static str, names: &'static [&'static str], quantity: Quantity) -> Self {
        Self {
            key,
            names,
            quantity,
            is_needed: true,
        }
    }

    pub const fn optional(key: &'static str, names: &'static [&'static str], quantity: Quantity) -> Self {
        Self {
            key,
            names,
            quantity,
            is_needed: false,
        }
    }

    pub const fn made_needed(self) -> Self {
        Self {
            is_needed: true,
            ..self
        }
    }

    pub const fn made_optional(self) -> Self {
        Self {
            is_needed: false,
            ..self
        }
    }
}

const MILE: f64 = 1609.344;

impl Quantity {
    /// Its units, as [`words`] gives them, each in SI.
    #[rustfmt::skip]
    fn units(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Length(_) => &[
                ("km", 1e3), ("m", 1.0), ("miles", MILE), ("ft", 0.3048), ("mi", MILE), ("mile", MILE), ("feet", 0.3048),
                ("yd", 0.9144), ("yards", 0.9144), ("chains", 20.1168), ("metres", 1.0), ("meters", 1.0),
                ("kilometres", 1e3), ("kilometers", 1e3),
            ],
            Self::Speed => &[("kmh", KMH), ("mph", MILE / 3600.0), ("m s", 1.0), ("km h", KMH), ("kph", KMH), ("ms", 1.0), ("mps", 1.0)],
            Self::Slope => &[("permille", 1e-3), ("percent", 1e-2), ("‰", 1e-3), ("%", 1e-2), ("permil", 1e-3), ("per mille", 1e-3), ("promille", 1e-3), ("mm m", 1e-3)],
            Self::Force => &[("kn", 1e3), ("n", 1.0), ("lbf", 4.448_221_615)],
            Self::Time | Self::Duration => &[("s", 1.0), ("min", 60.0), ("h", 3600.0), ("sec", 1.0), ("seconds", 1.0), ("ms", 1e-3), ("hh mm ss", 1.0), ("hh mm", 1.0)],
            Self::Clock => &[("time", 1.0), ("hh mm ss", 1.0), ("hh mm", 1.0)],
            Self::Text | Self::Number => &[],
        }
    }

    /// The unit, in SI, in which its rows are given on. None if a heading needs no unit.
    fn own_unit(self) -> Option<f64> {
        match self {
            Self::Length(unit) => Some(unit),
            Self::Speed => Some(KMH),
            Self::Slope => Some(1e-3),
            Self::Force => Some(1e3),
            Self::Duration => Some(1.0),
            Self::Text | Self::Number | Self::Clock | Self::Time => None,
        }
    }
}

/// A heading in lower case, with single spaces between its words and nothing else.
fn words(heading: &str) -> String {
    let (mut spaced, mut before) = (String::new(), ' ');
    for letter in heading.chars().take(200) {
        // A capital starts a word, but for the N of kN.
        let is_sign = matches!(letter, '%' | '‰');
        if is_sign
            || letter.is_uppercase()
                && before.is_lowercase()
                && !(before == 'k' && spaced.ends_with(" k") || spaced == "k")
        {
            spaced.push(' ');
        }
        spaced.extend(
            if letter.is_alphanumeric() || is_sign {
                letter
            } else {
                ' '
            }
            .to_lowercase(),
        );
        before = letter;
    }
    spaced
        .split_whitespace()
        .filter(|word| *word != "in")
        .collect::<Vec<&str>>()
        .join(" ")
}

impl Column {
    /// If a heading is this column's, the unit that it gives.
    fn unit_in(&self, heading: &str) -> Option<Option<f64>> {
        let heading = heading.replace(' ', "");
        let unit = |name: &&str| match heading.strip_prefix(&name.replace(' ', ""))? {
            "" => (!name.is_empty()).then_some(None),
            rest => self
                .quantity
                .units()
                .iter()
                .find(|unit| unit.0.replace(' ', "") == rest)
                .map(|unit| Some(unit.1)),
        };
        self.names.iter().filter_map(unit).max_by_key(Option::is_some)
    }
}

/// Whether a row names every column that is needed, and at least two if there are two.
pub(super) fn is_header(cells: &[Cell], columns: &[Column]) -> bool {
    let needed: Vec<Column> = columns.iter().copied().filter(|column| column.is_needed).collect();
    score(cells, &needed) == needed.len() && score(cells, columns) >= columns.len().min(2)
}

/// How many of the columns a row names.
pub(super) fn score(cells: &[Cell], columns: &[Column]) -> usize {
    let headings: Vec<String> = cells
        .iter()
        .filter_map(|cell| {
            if let Cell::Text(text) = cell {
                Some(words(text))
            } else {
                None
            }
        })
        .collect();
    columns
        .iter()
        .filter(|column| headings.iter().any(|heading| column.unit_in(heading).is_some()))
        .count()
}

pub(super) struct Found<'a> {
    pub column: &'a Column,
    pub index: usize,
    pub heading: &'a str,
    /// What turns its numbers into the column's own unit.
    factor: f64,
}

pub(super) fn read<'a>(
    cells: &'a [Cell],
    columns: &'a [Column],
    place: &str,
    origin: &mut Origin,
) -> Result<Vec<Found<'a>>> {
    let (mut found, mut unused): (Vec<Found<'a>>, Vec<String>) = (Vec::new(), Vec::new());
    for (index, cell) in cells.iter().enumerate().filter(|own| !own.1.is_empty()) {
        let heading = if let Cell::Text(text) = cell { text.as_str() } else { "" };
        let Some((column, unit)) = columns
            .iter()
            .find_map(|column| Some((column, column.unit_in(&words(heading))?)))
        else {
            unused.push(format!("{:?}", heading.chars().take(40).collect::<String>()));
            continue;
        };
        if let Some(other) = found.iter().find(|other| other.column.key == column.key) {
            return Err(Error::Input(format!(
                "{place}: the columns {:?} and {heading:?} both give `{}`. Keep one",
                other.heading, column.key
            )));
        }
        let factor = match (unit, column.quantity.own_unit()) {
            (None, Some(_)) => {
                let units: Vec<&str> = column.quantity.units().iter().take(3).map(|unit| unit.0).collect();
                return Err(Error::Input(format!(
                    "{place}: the column {heading:?} has no unit. Add one, as in \"{heading} ({})\": {}",
                    units[0],
                    units.join(", ").replace("m s", "m/s")
                )));
            }
            (unit, own) => unit.unwrap_or(1.0) / own.unwrap_or(1.0),
        };
        found.push(Found {
            column,
            index,
            heading,
            factor,
        });
    }
    if let Some(column) = columns
        .iter()
        .find(|column| column.is_needed && found.iter().all(|own| own.column.key != column.key))
    {
        let names: Vec<&str> = column.names.iter().copied().filter(|name| !name.is_empty()).collect();
        let others = if unused.is_empty() {
            String::new()
        } else {
            format!(". Not understood: {}", unused[..unused.len().min(12)].join(", "))
        };
        return Err(Error::Input(format!(
            "{place}: the header has no column `{}`, which may also be called {}{others}",
            column.key,
            names.join(", ")
        )));
    }
    if !unused.is_empty() {
        origin.warnings.push(format!(
            "{place}: these columns are not used: {}",
            unused[..unused.len().min(12)].join(", ")
        ));
    }
    Ok(found)
}

impl Found<'_> {
    pub fn is_number(&self) -> bool {
        !matches!(self.column.quantity, Quantity::Text | Quantity::Clock)
    }

    /// What is no number stays text, for the reader of the row to refuse. The error goes on from the heading.
    pub fn value(&self, cell: &Cell, style: Style) -> std::result::Result<Value, String> {
        Ok(match (cell, self.column.quantity) {
            (Cell::Time(seconds), Quantity::Clock) => Value::Text(clock(*seconds, 3)),
            (Cell::Time(seconds), Quantity::Time | Quantity::Duration) => Value::Number(*seconds),
            (Cell::Time(_), _) => return Err("is formatted as a date or time, which it cannot be".into()),
            (Cell::Percent(number), Quantity::Slope) => Value::Number(10.0 * number),
            (Cell::Percent(number), Quantity::Number) => Value::Number(*number),
            (Cell::Percent(_), _) => return Err("is formatted as a percentage, which it cannot be".into()),
            (Cell::Formula, _) => {
                return Err("is a formula without a result. Open the workbook, and save it again".into());
            }
            (Cell::Text(text), Quantity::Slope) if text.ends_with(['%', '‰']) => {
                let number = style.parse(text.trim_end_matches(['%', '‰']))?;
                number.map_or_else(
                    || Value::Text(text.clone()),
                    |own| Value::Number(own * if text.ends_with('%') { 10.0 } else { 1.0 }),
                )
            }
            (Cell::Number(number), Quantity::Clock) => {
                return Err(format!(
                    "= {number} is a plain number. Format the cell as a time, such as 7:05"
                ));
            }
            (Cell::Number(number), _) => Value::Number(number * self.factor),
            (Cell::Text(text), Quantity::Clock) if times::parse(text).is_none() => {
                Value::Text(times::parse_stamp(text).map_or_else(|| text.clone(), |time| clock(time, 3)))
            }
            (Cell::Text(text), Quantity::Text | Quantity::Clock) => Value::Text(text.clone()),
            (Cell::Text(text), Quantity::Time) if text.contains(':') => {
                times::parse_stamp(text).map_or_else(|| Value::Text(text.clone()), Value::Number)
            }
            (Cell::Text(text), _) => style.parse(text)?.map_or_else(
                || Value::Text(text.clone()),
                |number| Value::Number(number * self.factor),
            ),
        })
    }
}
