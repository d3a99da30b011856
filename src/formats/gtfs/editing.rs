//! Writes times into `stop_times.txt`. Every other byte stays as it is.

use std::collections::BTreeMap;

use super::feed::{Feed, STOP_TIMES};
use super::stop_times::{RowTimes, TimeColumns};
use crate::error::{Error, Result};
use crate::formats::text;
use crate::model::clock;

/// The times to write into one row. None leaves a cell as it is.
pub(super) struct TimeEdit {
    arrival: Option<f64>,
    departure: Option<f64>,
}

impl TimeEdit {
    pub fn between(old: RowTimes, new: RowTimes) -> Self {
        Self {
            arrival: new.arrival.filter(|&time| Some(time) != old.arrival),
            departure: new.departure.filter(|&time| Some(time) != old.departure),
        }
    }
}

/// `edits` are by line.
pub(super) fn edited_stop_times(
    feed: &mut Feed,
    columns: TimeColumns,
    edits: &BTreeMap<usize, TimeEdit>,
) -> Result<Vec<u8>> {
    let mut bytes = feed.bytes(STOP_TIMES)?;
    let path = feed.path_of(STOP_TIMES);
    // UTF-16 becomes the UTF-8 that GTFS asks for.
    if bytes.contains(&0) {
        bytes = text::decode(&bytes, &path, None, &mut feed.origin)?.into_bytes();
    }
    // A line ends with LF, CR LF or a lone CR, and keeps that ending.
    let lines = bytes.chunk_by(|&last, &next| last != b'\n' && (last != b'\r' || next == b'\n'));
    let mut edited = Vec::with_capacity(bytes.len());
    for (line, number) in lines.zip(1..) {
        let Some(edit) = edits.get(&number) else {
            edited.extend(line);
            continue;
        };
        let Some(line) = edited_line(line, columns, edit) else {
            return Err(Error::Input(format!(
                "{path}:{number}: this row has a line break in a cell before its times. Take that out"
            )));
        };
        edited.extend(line);
    }
    Ok(edited)
}

/// None if the line has too few cells to hold both times.
fn edited_line(line: &[u8], columns: TimeColumns, edit: &TimeEdit) -> Option<Vec<u8>> {
    let body_length = line.iter().rposition(|byte| !b"\r\n".contains(byte))? + 1;
    let (body, ending) = line.split_at(body_length);
    let mut is_quoted = false;
    let ends_cell = |&byte: &u8| {
        is_quoted ^= byte == b'"';
        byte == columns.separator && !is_quoted
    };
    let mut cells: Vec<Vec<u8>> = body.split(ends_cell).map(<[u8]>::to_vec).collect();
    write_time(cells.get_mut(columns.arrival)?, edit.arrival);
    write_time(cells.get_mut(columns.departure)?, edit.departure);
    Some([&cells.join(&columns.separator), ending].concat())
}

/// Puts a time into a cell, in quotes if the cell had them.
fn write_time(cell: &mut Vec<u8>, time: Option<f64>) {
    if let Some(time) = time {
        let quote = if cell.starts_with(b"\"") { "\"" } else { "" };
        *cell = format!("{quote}{}{quote}", clock(time, 0)).into_bytes();
    }
}
