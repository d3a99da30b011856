//! Which column of a sheet holds what, and how its cells become values.

use super::Cell;
use super::column::{Column, HeadingMatch, Quantity, words};
use super::numbers::NumberStyle;
use crate::error::{Error, Result};
use crate::formats::document::Value;
use crate::formats::times;
use crate::model::{Origin, clock};

/// The most unused headings that a message lists.
const LISTED_HEADINGS: usize = 12;
const PERMILLE_PER_PERCENT: f64 = 10.0;

/// How many of the columns a row names.
pub(super) fn score(cells: &[Cell], columns: &[Column]) -> usize {
    let headings: Vec<String> = cells.iter().map(|cell| words(cell.text())).collect();
    let is_named = |column: &&Column| headings.iter().any(|heading| column.matches(heading).is_some());
    columns.iter().filter(is_named).count()
}

/// Whether a row names every column that is needed, and at least two columns if there are two.
pub(super) fn is_header(cells: &[Cell], columns: &[Column]) -> bool {
    let needed: Vec<Column> = columns.iter().copied().filter(|column| column.is_needed).collect();
    score(cells, &needed) == needed.len() && score(cells, columns) >= columns.len().min(2)
}

/// A column that was asked for, as it stands in a sheet.
pub(super) struct FoundColumn<'a> {
    pub key: &'static str,
    /// The index of the column's cell in each row.
    pub index: usize,
    pub heading: &'a str,
    quantity: Quantity,
    /// What turns a number in the heading's unit into one in the key's.
    factor: f64,
}

/// Finds the columns in a header, and warns of the headings that name none. `place` is the header's file and line.
pub(super) fn read<'a>(
    cells: &'a [Cell],
    columns: &[Column],
    place: &str,
    origin: &mut Origin,
) -> Result<Vec<FoundColumn<'a>>> {
    let mut found: Vec<FoundColumn<'a>> = Vec::new();
    let mut unused = Vec::new();
    for (index, cell) in cells.iter().enumerate() {
        if cell.is_empty() {
            continue;
        }
        let heading = cell.text();
        let words = words(heading);
        let Some((column, matched)) = columns
            .iter()
            .find_map(|column| Some((column, column.matches(&words)?)))
        else {
            unused.push(format!("{:?}", heading.chars().take(40).collect::<String>()));
            continue;
        };
        if let Some(earlier) = found.iter().find(|earlier| earlier.key == column.key) {
            return Err(Error::Input(format!(
                "{place}: the columns {:?} and {heading:?} both give `{}`. Keep one",
                earlier.heading, column.key
            )));
        }
        let quantity = column.quantity;
        let factor = match (matched, quantity.key_unit()) {
            (HeadingMatch::WithUnit(unit), key_unit) => unit / key_unit.unwrap_or(1.0),
            (HeadingMatch::WithoutUnit, None) => 1.0,
            (HeadingMatch::WithoutUnit, Some(_)) => return Err(missing_unit(heading, quantity, place)),
        };
        found.push(FoundColumn {
            key: column.key,
            index,
            heading,
            quantity,
            factor,
        });
    }
    unused.truncate(LISTED_HEADINGS);
    let is_found = |column: &Column| found.iter().any(|present| present.key == column.key);
    if let Some(column) = columns.iter().find(|column| column.is_needed && !is_found(column)) {
        return Err(missing_column(column, &unused, place));
    }
    if !unused.is_empty() {
        origin
            .warnings
            .push(format!("{place}: these columns are not used: {}", unused.join(", ")));
    }
    Ok(found)
}

fn missing_unit(heading: &str, quantity: Quantity, place: &str) -> Error {
    let units: Vec<&str> = quantity.units().iter().take(3).map(|&(name, _)| name).collect();
    Error::Input(format!(
        "{place}: the column {heading:?} has no unit. Add one, as in \"{heading} ({})\": {}",
        units[0],
        units.join(", ").replace("m s", "m/s")
    ))
}

fn missing_column(column: &Column, unused: &[String], place: &str) -> Error {
    let names: Vec<&str> = column.names.iter().copied().filter(|name| !name.is_empty()).collect();
    let mut message = format!(
        "{place}: the header has no column `{}`, which may also be called {}",
        column.key,
        names.join(", ")
    );
    if !unused.is_empty() {
        message += &format!(". Not understood: {}", unused.join(", "));
    }
    Error::Input(message)
}

impl FoundColumn<'_> {
    pub fn is_number(&self) -> bool {
        !matches!(self.quantity, Quantity::Text | Quantity::Clock)
    }

    /// A cell's value in the unit of the column's key. The message of an error goes on from the heading.
    pub fn value(&self, cell: &Cell, style: NumberStyle) -> std::result::Result<Value, String> {
        match (cell, self.quantity) {
            (Cell::Time(seconds), Quantity::Clock) => Ok(Value::Text(clock(*seconds, 3))),
            (Cell::Time(seconds), Quantity::Time | Quantity::Duration) => Ok(Value::Number(*seconds)),
            (Cell::Time(_), _) => Err("is formatted as a date or time, which it cannot be".into()),
            (Cell::Percent(percent), Quantity::Slope) => Ok(Value::Number(PERMILLE_PER_PERCENT * percent)),
            (Cell::Percent(percent), Quantity::Number) => Ok(Value::Number(*percent)),
            (Cell::Percent(_), _) => Err("is formatted as a percentage, which it cannot be".into()),
            (Cell::Formula, _) => Err("is a formula without a result. Open the workbook, and save it again".into()),
            (Cell::Number(number), Quantity::Clock) => Err(format!(
                "= {number} is a plain number. Format the cell as a time, such as 7:05"
            )),
            (Cell::Number(number), _) => Ok(Value::Number(number * self.factor)),
            // Text that cannot be understood stays text, for the reader of the row to refuse with what is allowed.
            (Cell::Text(text), _) => Ok(self
                .understood(text, style)?
                .unwrap_or_else(|| Value::Text(text.clone()))),
        }
    }

    /// What a text means in this column, if that is something other than the text itself.
    fn understood(&self, text: &str, style: NumberStyle) -> std::result::Result<Option<Value>, String> {
        let scaled = |digits: &str, factor: f64| Ok(style.parse(digits)?.map(|number| Value::Number(number * factor)));
        match self.quantity {
            Quantity::Text => Ok(None),
            Quantity::Clock if times::parse(text).is_some() => Ok(None),
            Quantity::Clock => Ok(times::parse_stamp(text).map(|time| Value::Text(clock(time, 3)))),
            Quantity::Time if text.contains(':') => Ok(times::parse_stamp(text).map(Value::Number)),
            // A sign in the cell wins over the heading's unit.
            Quantity::Slope if text.ends_with(['%', '‰']) => {
                let factor = if text.ends_with('%') { PERMILLE_PER_PERCENT } else { 1.0 };
                scaled(text.trim_end_matches(['%', '‰']), factor)
            }
            _ => scaled(text, self.factor),
        }
    }
}
