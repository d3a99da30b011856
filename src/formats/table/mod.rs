//! Tables from spreadsheets, as a list of rows like any in a document.
//!
//! The header may have a title above it, and names its columns in any case and spacing, with their units. Empty rows
//! and columns that are not asked for are passed over.

mod column;
pub(super) mod delimited;
mod header;
mod numbers;
mod workbook;

use std::cmp::Reverse;
use std::path::Path;
use std::sync::Arc;

pub(crate) use column::{Column, Quantity};
use header::FoundColumn;
use numbers::NumberStyle;

use super::document::{Member, Node, Value};
use super::limits;
use super::text::{self, FilePart};
use crate::error::{Error, Result};
use crate::model::Origin;

/// The rows in which the header is looked for.
pub(super) const HEADER_ROWS: usize = 30;
/// The first bytes of a zip file, and so of an xlsx workbook.
const ZIP_MARK: &[u8] = b"PK\x03\x04";
/// The first bytes of an xls workbook, and of an encrypted xlsx one.
const COMPOUND_FILE_MARK: &[u8] = b"\xd0\xcf\x11\xe0";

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

    /// The cell's text, which is empty for any other kind of cell.
    pub fn text(&self) -> &str {
        if let Self::Text(text) = self { text } else { "" }
    }
}

pub(crate) struct SheetRow {
    /// The row's line in a CSV file, or its number in a workbook.
    pub line: usize,
    pub cells: Vec<Cell>,
}

impl SheetRow {
    /// The cell in a column, unless it is empty.
    fn cell(&self, column: &FoundColumn<'_>) -> Option<&Cell> {
        self.cells.get(column.index).filter(|cell| !cell.is_empty())
    }
}

/// A CSV file, or one sheet of a workbook.
struct SheetGrid {
    /// What a message calls the sheet.
    name: Arc<str>,
    /// The rows that are not empty.
    rows: Vec<SheetRow>,
    /// What separates the cells, in a CSV file.
    separator: Option<u8>,
}

/// Reads a CSV file, or a sheet of `FILE.xlsx#SHEET`, into a list of tables. Each value is in the unit of its key.
pub(crate) fn read(path: &Path, columns: &[Column], origin: &mut Origin) -> Result<Node> {
    let FilePart { file, part: sheet } = FilePart::of(path);
    let bytes = text::read_bytes(&file, limits::FILE_BYTES, origin)?;
    let name = file.display().to_string();
    if bytes.starts_with(COMPOUND_FILE_MARK) {
        return Err(Error::Input(format!(
            "{name} is an xls or an encrypted workbook. Save it as plain xlsx or CSV"
        )));
    }
    let grid = if bytes.starts_with(ZIP_MARK) {
        workbook::parse(&bytes, &name, sheet.as_deref(), columns)?
    } else {
        let text = text::decode(&bytes, &name, None, origin)?;
        delimited::parse(&text, &name, |cells| header::score(cells, columns))?
    };
    grid.to_list(columns, origin)
}

impl SheetGrid {
    fn to_list(&self, columns: &[Column], origin: &mut Origin) -> Result<Node> {
        let Some(header_index) = self.header_index(columns) else {
            return Err(Error::Input(format!("{} is empty", self.name)));
        };
        let header = &self.rows[header_index];
        let found = header::read(&header.cells, columns, &self.place(header), origin)?;
        // A sheet that was made for printing repeats its header on every page.
        let rows: Vec<&SheetRow> = self.rows[header_index + 1..]
            .iter()
            .filter(|row| row.cells != header.cells && found.iter().any(|column| row.cell(column).is_some()))
            .collect();
        if rows.is_empty() {
            return Err(Error::Input(format!(
                "{}: there are no rows under this header",
                self.place(header)
            )));
        }
        let style = self.number_style(&rows, &found);
        let mut tables = Vec::with_capacity(rows.len());
        for row in rows {
            self.check_width(row, header.cells.len())?;
            tables.push(self.to_table(row, &found, style)?);
        }
        Ok(self.node(Value::List(tables), header))
    }

    /// The header is the first of the top rows that names the most columns.
    fn header_index(&self, columns: &[Column]) -> Option<usize> {
        let candidates = 0..self.rows.len().min(HEADER_ROWS);
        candidates.min_by_key(|&index| Reverse(header::score(&self.rows[index].cells, columns)))
    }

    fn number_style(&self, rows: &[&SheetRow], found: &[FoundColumn<'_>]) -> NumberStyle {
        let mut style = NumberStyle::new(self.separator == Some(b';'));
        for column in found.iter().filter(|column| column.is_number()) {
            for cell in rows.iter().filter_map(|row| row.cell(column)) {
                style.observe(cell.text());
            }
        }
        style
    }

    /// Where commas separate the cells, a row that is too wide most likely has a decimal comma in it.
    fn check_width(&self, row: &SheetRow, width: usize) -> Result<()> {
        if self.separator == Some(b',') && row.cells.iter().skip(width).any(|cell| !cell.is_empty()) {
            let advice = "If a decimal comma splits a number, put it in quotes or separate the cells by semicolons";
            let place = self.place(row);
            return Err(Error::Input(format!(
                "{place}: this row has more cells than the {width} of the header. {advice}"
            )));
        }
        Ok(())
    }

    fn to_table(&self, row: &SheetRow, found: &[FoundColumn<'_>], style: NumberStyle) -> Result<Node> {
        let mut members = Vec::new();
        for column in found {
            let Some(cell) = row.cell(column) else { continue };
            let value = column
                .value(cell, style)
                .map_err(|cause| Error::Input(format!("{}: {} {cause}", self.place(row), column.heading)))?;
            members.push(Member {
                key: column.key.to_owned(),
                node: self.node(value, row),
            });
        }
        Ok(self.node(Value::Table(members), row))
    }

    fn node(&self, value: Value, row: &SheetRow) -> Node {
        Node {
            value,
            file: Arc::clone(&self.name),
            line: row.line,
        }
    }

    fn place(&self, row: &SheetRow) -> String {
        format!("{}:{}", self.name, row.line)
    }
}
