//! A sheet of an xlsx workbook.

use std::collections::HashSet;
use std::io::Cursor;

use calamine::{DataRef, Reader, Style, Xlsx};

use super::{Cell, Column, Grid, HEADER_ROWS, header};
use crate::error::{Error, Result};
use crate::formats::archive::Archive;
use crate::formats::fields::{same_key, suggestion};
use crate::formats::limits;

const DAY: f64 = 86_400.0;
/// A time cell past this many days is a date with a time of day.
const DAYS_OF_A_DURATION: f64 = 60.0;

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The sheet that is named, or else the one whose header has the columns, with its name.
pub(super) fn parse(bytes: &[u8], name: &str, sheet: Option<&str>, columns: &[Column]) -> Result<(Grid, String)> {
    Archive::open(bytes, name)?.check_size(limits::XML_BYTES)?;
    let mut book = Book::new(Cursor::new(bytes))
        .map_err(|cause| Error::Input(format!("{name} is not a sound xlsx workbook: {cause}")))?;
    let sheets = book.sheet_names();
    let chosen = match (sheet, sheets.as_slice()) {
        (Some(asked), _) => sheets.iter().find(|own| same_key(own, asked)).ok_or_else(|| {
            let advice = suggestion(asked, sheets.iter().map(String::as_str));
            Error::Input(format!("{name} has no sheet {asked:?}. {advice}"))
        })?,
        (None, [only]) => only,
        (None, _) => {
            let fits = |sheet: &&String| {
                let top = rows(&mut book, sheet, HEADER_ROWS).unwrap_or_default();
                top.iter().any(|row| header::is_header(&row.1, columns))
            };
            let fitting: Vec<&String> = sheets.iter().filter(fits).collect();
            let [only] = fitting[..] else {
                let count = if fitting.is_empty() {
                    "no sheet has"
                } else {
                    "several sheets have"
                };
                let all = sheets[..sheets.len().min(24)].join(", ");
                return Err(Error::Input(format!(
                    "in {name}, {count} the columns of this table. Name one, as in \"FILE.xlsx#SHEET\": {all}"
                )));
            };
            only
        }
    };
    let rows = rows(&mut book, chosen, usize::MAX).map_err(|cause| Error::Input(format!("{name}#{chosen} {cause}")))?;
    Ok((
        Grid {
            rows,
            has_semicolons: false,
            has_commas: false,
        },
        chosen.clone(),
    ))
}

/// Cell by cell, so that one stray cell far away costs nothing.
fn rows(book: &mut Book<'_>, sheet: &str, most: usize) -> std::result::Result<Vec<(usize, Vec<Cell>)>, String> {
    let damaged = |cause: calamine::XlsxError| format!("cannot be read: {cause}");
    // The reader gives a cell's formula or its style, so there is a pass for each.
    let (mut reader, mut unsaved) = (book.worksheet_cells_reader(sheet).map_err(damaged)?, HashSet::new());
    while let Some(found) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
        unsaved.extend((found.formula.is_some() && found.value == DataRef::Empty).then_some(found.pos));
    }
    drop(reader);
    let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut rows, mut count): (Vec<(usize, Vec<Cell>)>, usize) = (Vec::new(), 0);
    while let Some((found, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
        let (line, column) = (found.get_position().0 as usize + 1, found.get_position().1 as usize);
        let cell = match cell(found.get_value()) {
            Some(Cell::Number(number)) if reader.styles().get(style).is_some_and(shows_percent) => {
                Some(Cell::Percent(100.0 * number))
            }
            other => other.or(unsaved.contains(&found.get_position()).then_some(Cell::Formula)),
        };
        let Some(cell) = cell.filter(|cell| column < limits::COLUMNS && !cell.is_empty()) else {
            continue;
        };
        if rows.last().is_none_or(|row| row.0 != line) {
            if rows.len() == most {
                break;
            }
            rows.push((line, Vec::new()));
        }
        let Some((_, cells)) = rows.last_mut() else { continue };
        count += (column + 1).saturating_sub(cells.len());
        if count > limits::CELLS {
            return Err(format!("has more than the limit of {} cells", limits::CELLS));
        }
        cells.resize(cells.len().max(column + 1), Cell::Text(String::new()));
        cells[column] = cell;
    }
    Ok(rows)
}

/// A percent sign in quotes, or after a backslash, is only a label.
fn shows_percent(style: &Style) -> bool {
    let has_sign = |code: &str| {
        code.replace("\\%", "")
            .split('"')
            .step_by(2)
            .any(|part| part.contains('%'))
    };
    style
        .number_format
        .as_ref()
        .is_some_and(|own| matches!(own.format_id, Some(9 | 10)) || has_sign(&own.format_code))
}

fn cell(data: &DataRef<'_>) -> Option<Cell> {
    // No name or number is longer, and a shared text may fill any number of cells.
    let text = |text: &str| Cell::Text(text.trim().chars().take(limits::NAME_CHARACTERS + 1).collect());
    Some(match data {
        DataRef::Int(number) => Cell::Number(*number as f64),
        DataRef::Float(number) => Cell::Number(*number),
        DataRef::String(own) | DataRef::DateTimeIso(own) | DataRef::DurationIso(own) => text(own),
        DataRef::SharedString(own) => text(own),
        DataRef::Bool(flag) => text(&flag.to_string()),
        DataRef::DateTime(time) => {
            let days = if time.as_f64() > DAYS_OF_A_DURATION {
                time.as_f64().fract()
            } else {
                time.as_f64()
            };
            Cell::Time((days * DAY * 1e3).round() / 1e3)
        }
        DataRef::Error(error) => text(&error.to_string()),
        DataRef::Empty => return None,
    })
}
