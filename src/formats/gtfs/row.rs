//! The header and rows of a feed's file, and the values in them.

use std::cmp::Reverse;
use std::fmt::Display;
use std::ops::RangeInclusive;

use jiff::civil::Date;

use super::feed::{FeedColumns, invalid_csv};
use crate::error::{Error, Result};
use crate::formats::fields::same_key;
use crate::formats::table::{Cell, HEADER_ROWS, delimited};
use crate::formats::{limits, times};

/// The longest id. It leaves room for what tells the runs and the parts of a trip apart.
const ID_CHARACTERS: usize = limits::NAME_CHARACTERS - 14;
const A_TIME: &str = "a time, as HH:MM:SS";

/// The header of a file, with the places of the columns that were asked for.
pub(super) struct FeedHeader<'a> {
    path: &'a str,
    pub separator: u8,
    /// How many rows come before the header, such as a title.
    pub rows_above: usize,
    pub cells: Vec<Cell>,
    columns: Vec<FoundColumn>,
}

struct FoundColumn {
    name: &'static str,
    index: usize,
}

fn column_index(cells: &[Cell], name: &str) -> Option<usize> {
    cells.iter().position(|cell| same_key(cell.text(), name))
}

impl<'a> FeedHeader<'a> {
    /// The first of a file's top rows that has the most required columns. None if the file has no rows.
    pub fn find(text: &str, path: &'a str, wanted: FeedColumns<'_>) -> Result<Option<Self>> {
        let score = |cells: &[Cell]| {
            let found = wanted.required.iter().filter_map(|name| column_index(cells, name));
            found.count()
        };
        let separator = delimited::separator(text, score);
        let mut top_rows = delimited::rows(text, separator)
            .take(HEADER_ROWS)
            .collect::<csv::Result<Vec<_>>>()
            .map_err(|cause| invalid_csv(path, &cause))?;
        let scores: Vec<usize> = top_rows.iter().map(|row| score(&row.cells)).collect();
        let Some(rows_above) = (0..scores.len()).min_by_key(|&index| Reverse(scores[index])) else {
            return Ok(None);
        };
        let header_row = top_rows.swap_remove(rows_above);

        let mut columns = Vec::new();
        for &name in wanted.required.iter().chain(wanted.optional) {
            if let Some(index) = column_index(&header_row.cells, name) {
                columns.push(FoundColumn { name, index });
            } else if wanted.required.contains(&name) {
                return Err(Error::Input(format!(
                    "{path}:{}: the header has no column `{name}`",
                    header_row.line
                )));
            }
        }
        Ok(Some(Self {
            path,
            separator,
            rows_above,
            cells: header_row.cells,
            columns,
        }))
    }

    /// None if the file lacks the column, or it was not asked for.
    pub fn index_of(&self, name: &str) -> Option<usize> {
        let column = self.columns.iter().find(|column| column.name == name)?;
        Some(column.index)
    }
}

/// A row of a file. Its cells are looked up by the name of their column.
pub(super) struct FeedRow<'a> {
    pub header: &'a FeedHeader<'a>,
    pub line: usize,
    cells: &'a [Cell],
}

impl<'a> FeedRow<'a> {
    pub fn new(header: &'a FeedHeader<'a>, line: usize, cells: &'a [Cell]) -> Self {
        Self { header, line, cells }
    }

    /// Fails if the row has text beyond the last column, since its cells have then slipped. Every value is checked so.
    fn check_width(&self) -> Result<()> {
        let width = self.header.cells.len();
        if self.cells.iter().skip(width).any(|cell| !cell.text().is_empty()) {
            return Err(Error::Input(format!(
                "{}:{}: this row has more cells than the {width} of the header. \
             Put a cell that holds the separator in quotes",
                self.header.path, self.line
            )));
        }
        Ok(())
    }

    /// The text of a cell, which is empty if the column is absent.
    pub fn text(&self, column: &str) -> &str {
        let cell = self.header.index_of(column).and_then(|index| self.cells.get(index));
        cell.map_or("", Cell::text)
    }

    /// An error that quotes a cell, and says what is `allowed` in it.
    pub fn fault(&self, column: &str, allowed: impl Display) -> Error {
        let value: String = self.text(column).chars().take(60).collect();
        Error::Input(format!(
            "{}:{}: {column} = {value:?} must be {allowed}",
            self.header.path, self.line
        ))
    }

    pub fn id(&self, column: &str) -> Result<String> {
        self.check_width()?;
        self.unchecked_id(column)
    }

    /// An id, even from a row whose later cells have slipped.
    pub fn unchecked_id(&self, column: &str) -> Result<String> {
        let id = self.text(column);
        if id.is_empty() || id.chars().count() > ID_CHARACTERS || id.contains(char::is_control) {
            return Err(self.fault(column, format!("text of 1 to {ID_CHARACTERS} characters, on one line")));
        }
        Ok(id.to_owned())
    }

    /// None if the cell is empty.
    pub fn number(&self, column: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        if self.text(column).is_empty() {
            return Ok(None);
        }
        self.need_number(column, range).map(Some)
    }

    /// A number with a decimal point or a decimal comma.
    pub fn need_number(&self, column: &str, range: RangeInclusive<f64>) -> Result<f64> {
        self.check_width()?;
        match self.text(column).replace(',', ".").parse() {
            Ok(number) if range.contains(&number) => Ok(number),
            _ => Err(self.fault(column, format!("a number from {} to {}", range.start(), range.end()))),
        }
    }

    /// None if the cell is empty.
    pub fn time(&self, column: &str) -> Result<Option<f64>> {
        self.check_width()?;
        match self.text(column) {
            "" => Ok(None),
            text => times::parse(text).map(Some).ok_or_else(|| self.fault(column, A_TIME)),
        }
    }

    pub fn need_time(&self, column: &str) -> Result<f64> {
        self.time(column)?.ok_or_else(|| self.fault(column, A_TIME))
    }

    pub fn date(&self, column: &str) -> Result<Date> {
        self.check_width()?;
        times::date(self.text(column)).ok_or_else(|| self.fault(column, "a date, as YYYYMMDD"))
    }
}
