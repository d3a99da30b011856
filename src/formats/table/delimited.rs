//! CSV, with whichever separator it was saved with.

use csv::{ReaderBuilder, StringRecord};

use super::{Cell, HEADER_ROWS, SheetGrid, SheetRow};
use crate::error::{Error, Result};
use crate::model::limits::{CELLS, COLUMNS};

/// In order of preference.
const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// The separator that the file declares, or else the one under which a top row has the best `score` as a header.
pub(crate) fn separator(text: &str, score: impl Fn(&[Cell]) -> usize) -> u8 {
    if let Some(declared) = text.strip_prefix("sep=").and_then(|rest| rest.bytes().next()) {
        return declared;
    }
    let best_score = |&separator: &u8| {
        let top_rows = rows(text, separator).take(HEADER_ROWS).map_while(|row| row.ok());
        top_rows.map(|row| score(&row.cells)).max()
    };
    // Of equal scores `max_by_key` takes the last, which the reversal makes the preferred one.
    SEPARATORS.into_iter().rev().max_by_key(best_score).unwrap_or(b',')
}

/// The rows that are neither empty nor comments.
pub(crate) fn rows(text: &str, separator: u8) -> impl Iterator<Item = csv::Result<SheetRow>> {
    ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
        .into_records()
        .map(move |record| record.map(|record| row_of(&record, text)))
        .filter(|row| !row.as_ref().is_ok_and(is_blank))
}

fn row_of(record: &StringRecord, text: &str) -> SheetRow {
    // A record's position is that of any blank lines before it.
    let line = record.position().map_or(0, |position| {
        let rest = &text.as_bytes()[position.byte() as usize..];
        position.line() as usize + rest.iter().take_while(|&&byte| byte == b'\n').count()
    });
    SheetRow {
        line,
        cells: record.iter().take(COLUMNS).map(cell_of).collect(),
    }
}

/// A cell loses the space around it, and any quotes that the parser left.
///
/// The parser leaves a quote that follows a space, and `="007"`, which is how spreadsheets are told to keep zeros.
fn cell_of(text: &str) -> Cell {
    let text = text.trim();
    let quoted = text.strip_prefix('=').unwrap_or(text);
    let content = match quoted.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) if !inner.contains('"') => inner.trim(),
        _ => text,
    };
    Cell::Text(content.to_owned())
}

fn is_blank(row: &SheetRow) -> bool {
    row.cells.iter().all(Cell::is_empty) || row.cells[0].text().starts_with("# ")
}

pub(super) fn parse(text: &str, name: &str, score: impl Fn(&[Cell]) -> usize) -> Result<SheetGrid> {
    let separator = separator(text, score);
    let mut grid = SheetGrid {
        name: name.into(),
        rows: Vec::new(),
        separator: Some(separator),
    };
    let mut cell_count = 0;
    for row in rows(text, separator) {
        let row = row.map_err(|cause| Error::Input(format!("{name} is not valid CSV: {cause}")))?;
        cell_count += row.cells.len();
        if cell_count > CELLS {
            return Err(Error::Input(format!("{name} has more than the limit of {CELLS} cells")));
        }
        grid.rows.push(row);
    }
    Ok(grid)
}
