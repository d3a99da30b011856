//! Tables from spreadsheets, as a list of rows like any in a document.
//!
//! The header may have a title above it, and names its columns in any case and spacing, with their units. Empty rows
//! and columns that are not asked for are passed over.

pub(super) mod delimited;
mod header;
mod numbers;
mod workbook;

use std::path::Path;
use std::sync::Arc;

use header::Found;
pub(crate) use header::{Column, Quantity};

use super::document::{Node, Value};
use super::{limits, text};
use crate::error::{Error, Result};
use crate::model::Origin;

/// The rows in which the header is looked for.
pub(super) const HEADER_ROWS: usize = 30;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    Text(String),
    /// A spreadsheet's own number, which has no spelling.
    Number(f64),
    /// The seconds in a cell that a spreadsheet shows as a time.
    Time(f64),
    /// The number that a spreadsheet shows before a percent sign.
    Percent(f64),
    /// A formula that was saved without its result.
    Formula,
}

impl Cell {
    /// A dash is how people leave a cell empty.
    fn is_empty(&self) -> bool {
        matches!(self, Self::Text(text) if matches!(text.as_str(), "" | "-" | "–" | "—"))
    }

    pub fn text(&self) -> &str {
        if let Self::Text(text) = self { text } else { "" }
    }
}

/// The rows that are not empty, each with its line.
pub(crate) struct Grid {
    pub rows: Vec<(usize, Vec<Cell>)>,
    /// Whether the separator is one that goes with decimal commas.
    pub has_semicolons: bool,
    /// Whether it is one that would cut a number with a decimal comma in two.
    pub has_commas: bool,
}

/// Reads a CSV file, or a sheet of `FILE.xlsx#SHEET`, into a list of tables with each quantity in its column's own unit.
pub(crate) fn read(path: &Path, columns: &[Column], origin: &mut Origin) -> Result<Node> {
    let text::FilePart {
        file: path,
        part: sheet,
    } = text::FilePart::of(path);
    let (bytes, name) = (
        text::read_bytes(&path, limits::FILE_BYTES, origin)?,
        path.display().to_string(),
    );
    if bytes.starts_with(b"PK\x03\x04") {
        let (grid, sheet) = workbook::parse(&bytes, &name, sheet.as_deref(), columns)?;
        return to_node(&grid, format!("{name}#{sheet}").into(), columns, origin);
    } else if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(Error::Input(format!(
            "{name} is an xls or an encrypted workbook. Save it as plain xlsx or CSV"
        )));
    }
    let text = text::decode(&bytes, &name, None, origin)?;
    to_node(
        &delimited::parse(&text, &name, |cells| header::score(cells, columns))?,
        name.into(),
        columns,
        origin,
    )
}

fn to_node(grid: &Grid, file: Arc<str>, columns: &[Column], origin: &mut Origin) -> Result<Node> {
    let scores = grid
        .rows
        .iter()
        .take(HEADER_ROWS)
        .map(|row| header::score(&row.1, columns))
        .enumerate();
    let best = scores
        .min_by_key(|own| std::cmp::Reverse(own.1))
        .map_or(0, |best| best.0);
    let (line, cells) = grid
        .rows
        .get(best)
        .ok_or_else(|| Error::Input(format!("{file} is empty")))?;
    let found = header::read(cells, columns, &format!("{file}:{line}"), origin)?;
    let is_repeat = |row: &&(usize, Vec<Cell>)| row.1 == *cells;
    let has_data = |row: &&(usize, Vec<Cell>)| {
        found
            .iter()
            .any(|own| row.1.get(own.index).is_some_and(|cell| !cell.is_empty()))
    };
    let rows = || {
        grid.rows[best + 1..]
            .iter()
            .filter(|row| !is_repeat(row))
            .filter(has_data)
    };
    let numeric = rows().flat_map(|row| {
        found
            .iter()
            .filter(|own| own.is_number())
            .filter_map(|own| row.1.get(own.index))
    });
    let style = numbers::Style::of(numeric, grid.has_semicolons);
    let width = cells.len();
    let row = |(line, cells): &(usize, Vec<Cell>)| {
        if grid.has_commas && cells.iter().skip(width).any(|cell| !cell.is_empty()) {
            let cause = "If a decimal comma splits a number, put it in quotes or separate the cells by semicolons";
            return Err(Error::Input(format!(
                "{file}:{line}: this row has more cells than the {width} of the header. {cause}"
            )));
        }
        let node = |value: Value| Node {
            value,
            file: Arc::clone(&file),
            line: *line,
        };
        let filled = found
            .iter()
            .filter_map(|own| Some((own, cells.get(own.index).filter(|cell| !cell.is_empty())?)));
        let member = |(own, cell): (&Found<'_>, &Cell)| match own.value(cell, style) {
            Ok(value) => Ok(super::document::Member {
                key: own.column.key.to_owned(),
                node: node(value),
            }),
            Err(cause) => Err(Error::Input(format!("{file}:{line}: {} {cause}", own.heading))),
        };
        Ok(node(Value::Table(filled.map(member).collect::<Result<_>>()?)))
    };
    let rows: Vec<Node> = rows().map(row).collect::<Result<_>>()?;
    if rows.is_empty() {
        return Err(Error::Input(format!(
            "{file}:{line}: there are no rows under this header"
        )));
    }
    Ok(Node {
        value: Value::List(rows),
        file,
        line: *line,
    })
}
