//! CSV, with whichever separator it was saved with.

use super::{Cell, Grid, HEADER_ROWS};
use crate::error::{Error, Result};
use crate::model::limits::{CELLS, COLUMNS};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// The separator under which one of the first rows has the best `score` as a header.
pub(crate) fn separator(text: &str, score: impl Fn(&[Cell]) -> usize) -> u8 {
    let declared = text.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
    let best = |separator: &u8| {
        rows(text, *separator)
            .take(HEADER_ROWS)
            .map_while(|row| row.ok())
            .map(|row| score(&row.1))
            .max()
    };
    declared
        .or_else(|| SEPARATORS.into_iter().rev().max_by_key(best))
        .unwrap_or(b',')
}

/// The rows that are neither empty nor comments, each with its line. A cell loses the space around it.
pub(crate) fn rows(text: &str, separator: u8) -> impl Iterator<Item = csv::Result<(usize, Vec<Cell>)>> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let cell = |text: &str| {
        // A quote that follows a space was not read as one, and `="007"` is how spreadsheets are told to keep zeros.
        let text = text.trim();
        let quoted = text
            .strip_prefix('=')
            .unwrap_or(text)
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'));
        Cell::Text(
            quoted
                .filter(|inner| !inner.contains('"'))
                .unwrap_or(text)
                .trim()
                .to_owned(),
        )
    };
    let row = move |record: csv::StringRecord| {
        // A record's position is that of any blank lines before it.
        let (line, start) = record
            .position()
            .map_or((0, 0), |own| (own.line() as usize, own.byte() as usize));
        (
            line + text.as_bytes()[start..]
                .iter()
                .take_while(|&&byte| byte == b'\n')
                .count(),
            record.iter().take(COLUMNS).map(cell).collect::<Vec<Cell>>(),
        )
    };
    let is_blank = |cells: &[Cell]| {
        cells.iter().all(Cell::is_empty) || matches!(&cells[0], Cell::Text(first) if first.starts_with("# "))
    };
    reader
        .into_records()
        .map(move |record| record.map(row))
        .filter(move |row| !row.as_ref().is_ok_and(|row| is_blank(&row.1)))
}

pub(super) fn parse(text: &str, name: &str, score: impl Fn(&[Cell]) -> usize) -> Result<Grid> {
    let (separator, mut found, mut cells) = (separator(text, score), Vec::new(), 0);
    for row in rows(text, separator) {
        let row = row.map_err(|cause| Error::Input(format!("{name} is not valid CSV: {cause}")))?;
        cells += row.1.len();
        if cells > CELLS {
            return Err(Error::Input(format!("{name} has more than the limit of {CELLS} cells")));
        }
        found.push(row);
    }
    Ok(Grid {
        rows: found,
        has_semicolons: separator == b';',
        has_commas: separator == b',',
    })
}
