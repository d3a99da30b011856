//! A sheet of an xlsx workbook.

use std::collections::HashSet;
use std::io::Cursor;

use calamine::{DataRef, Reader, Style, Xlsx, XlsxError};

use super::{Cell, Column, HEADER_ROWS, SheetGrid, SheetRow, header};
use crate::error::{Error, Result};
use crate::formats::archive::Archive;
use crate::formats::fields::{LISTED_NAMES, same_key, suggestion};
use crate::formats::limits;
use crate::formats::times::DAY;

/// A time cell past this many days is a date with a time of day.
const DAYS_OF_A_DURATION: f64 = 60.0;
/// The ids of the built-in number formats `0%` and `0.00%`.
const PERCENT_FORMATS: [u32; 2] = [9, 10];

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// Reads the sheet that is named, or else the one whose header has the columns.
pub(super) fn parse(bytes: &[u8], name: &str, sheet: Option<&str>, columns: &[Column]) -> Result<SheetGrid> {
    Archive::open(bytes, name)?.check_size(limits::XML_BYTES)?;
    let mut book = Workbook::new(Cursor::new(bytes))
        .map_err(|cause| Error::Input(format!("{name} is not a sound xlsx workbook: {cause}")))?;
    let sheets = book.sheet_names();
    let chosen = match (sheet, sheets.as_slice()) {
        (Some(asked), _) => sheet_named(asked, &sheets, name)?,
        (None, [only]) => only,
        (None, _) => sheet_with_columns(&mut book, &sheets, columns, name)?,
    };
    let name = format!("{name}#{chosen}");
    let rows = read_rows(&mut book, chosen, usize::MAX).map_err(|cause| Error::Input(format!("{name} {cause}")))?;
    Ok(SheetGrid {
        name: name.into(),
        rows,
        separator: None,
    })
}

fn sheet_named<'a>(asked: &str, sheets: &'a [String], file: &str) -> Result<&'a String> {
    sheets.iter().find(|sheet| same_key(sheet, asked)).ok_or_else(|| {
        let advice = suggestion(asked, sheets.iter().map(String::as_str));
        Error::Input(format!("{file} has no sheet {asked:?}. {advice}"))
    })
}

fn sheet_with_columns<'a>(
    book: &mut Workbook<'_>,
    sheets: &'a [String],
    columns: &[Column],
    file: &str,
) -> Result<&'a String> {
    let has_columns = |sheet: &&String| {
        let top_rows = read_rows(book, sheet, HEADER_ROWS).unwrap_or_default();
        top_rows.iter().any(|row| header::is_header(&row.cells, columns))
    };
    let fitting: Vec<&String> = sheets.iter().filter(has_columns).collect();
    let how_many = match fitting[..] {
        [only] => return Ok(only),
        [] => "no sheet has",
        _ => "several sheets have",
    };
    let listed = sheets[..sheets.len().min(LISTED_NAMES)].join(", ");
    Err(Error::Input(format!(
        "in {file}, {how_many} the columns of this table. Name one, as in \"FILE.xlsx#SHEET\": {listed}"
    )))
}

fn damaged(cause: XlsxError) -> String {
    format!("cannot be read: {cause}")
}

/// The first `most` rows that are not empty. The message of an error goes on from the sheet's name.
///
/// The sheet is read cell by cell, so that one stray cell far away costs nothing.
fn read_rows(book: &mut Workbook<'_>, sheet: &str, most: usize) -> std::result::Result<Vec<SheetRow>, String> {
    // The reader gives either a cell's formula or its style, so there is a pass for each.
    let unsaved = formulas_without_result(book, sheet).map_err(damaged)?;
    let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut rows: Vec<SheetRow> = Vec::new();
    let mut cell_count = 0;
    while let Some((found, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
        let position = CellPosition::new(found.get_position());
        let cell = match cell_of(found.get_value()) {
            Some(Cell::Number(share)) if reader.styles().get(style).is_some_and(shows_percent) => {
                Cell::Percent(100.0 * share)
            }
            Some(cell) => cell,
            None if unsaved.contains(&position) => Cell::Formula,
            None => continue,
        };
        if position.column >= limits::COLUMNS || cell.is_empty() {
            continue;
        }
        if rows.last().is_none_or(|row| row.line != position.line) {
            if rows.len() == most {
                break;
            }
            rows.push(SheetRow {
                line: position.line,
                cells: Vec::new(),
            });
        }
        let Some(SheetRow { cells, .. }) = rows.last_mut() else {
            continue;
        };
        let width = cells.len().max(position.column + 1);
        cell_count += width - cells.len();
        if cell_count > limits::CELLS {
            return Err(format!("has more than the limit of {} cells", limits::CELLS));
        }
        cells.resize(width, Cell::Text(String::new()));
        cells[position.column] = cell;
    }
    Ok(rows)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct CellPosition {
    /// The number of the row, from 1.
    line: usize,
    /// The index of the column, from 0.
    column: usize,
}

impl CellPosition {
    /// From the reader's own pair of indices.
    fn new((row, column): (u32, u32)) -> Self {
        Self {
            line: row as usize + 1,
            column: column as usize,
        }
    }
}

fn formulas_without_result(
    book: &mut Workbook<'_>,
    sheet: &str,
) -> std::result::Result<HashSet<CellPosition>, XlsxError> {
    let mut reader = book.worksheet_cells_reader(sheet)?;
    let mut positions = HashSet::new();
    while let Some(cell) = reader.next_cell_with_formula_metadata()? {
        if cell.formula.is_some() && cell.value == DataRef::Empty {
            positions.insert(CellPosition::new(cell.pos));
        }
    }
    Ok(positions)
}

fn shows_percent(style: &Style) -> bool {
    let Some(format) = &style.number_format else {
        return false;
    };
    // A percent sign in quotes, or after a backslash, is only a label.
    let code = format.format_code.replace("\\%", "");
    let has_sign = code.split('"').step_by(2).any(|unquoted| unquoted.contains('%'));
    has_sign || format.format_id.is_some_and(|id| PERCENT_FORMATS.contains(&id))
}

fn cell_of(data: &DataRef<'_>) -> Option<Cell> {
    // A shared text may fill any number of cells, so it is cut just past the length of any name or number.
    let text_cell = |text: &str| Cell::Text(text.trim().chars().take(limits::NAME_CHARACTERS + 1).collect());
    Some(match data {
        DataRef::Int(number) => Cell::Number(*number as f64),
        DataRef::Float(number) => Cell::Number(*number),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text_cell(text),
        DataRef::SharedString(text) => text_cell(text),
        DataRef::Bool(flag) => text_cell(&flag.to_string()),
        DataRef::DateTime(time) => Cell::Time(seconds_of(time.as_f64())),
        DataRef::Error(error) => text_cell(&error.to_string()),
        DataRef::Empty => return None,
    })
}

/// The seconds in a time that a spreadsheet holds as days, to a millisecond and without any date.
fn seconds_of(days: f64) -> f64 {
    let days = if days > DAYS_OF_A_DURATION { days.fract() } else { days };
    (days * DAY * 1e3).round() / 1e3
}
