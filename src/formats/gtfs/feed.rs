//! The files of a feed, in a folder or a zip, and their rows.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::formats::archive::Archive;
use crate::formats::fields::same_key;
use crate::formats::limits::{self, FEED_BYTES};
use crate::formats::table::{Cell, HEADER_ROWS, delimited};
use crate::formats::{text, times};
use crate::model::Origin;

pub(super) const STOP_TIMES: &str = "stop_times.txt";

pub(crate) struct Feed {
    pub(super) path: PathBuf,
    /// The names of its files as they are spelt, each with its index in the zip.
    pub(super) names: BTreeMap<String, usize>,
    archive: Option<Archive<Vec<u8>>>,
    /// Those of `trips.txt`, once it is read.
    pub(super) trip_ids: HashSet<String>,
    pub origin: Origin,
}

/// A row of a file, with the columns that were asked for.
pub(super) struct Row<'a> {
    file: &'a str,
    pub line: usize,
    pub separator: u8,
    columns: &'a [(&'static str, Option<usize>)],
    cells: &'a [Cell],
}

impl Feed {
    pub fn open(path: &Path) -> Result<Self> {
        let (mut origin, name) = (Origin::default(), path.display().to_string());
        let (archive, entries) = if path.is_dir() {
            let entries = path
                .read_dir()
                .map_err(|cause| Error::Input(format!("cannot read {name}: {cause}")))?;
            let files = entries.flatten().filter(|entry| entry.path().is_file());
            (
                None,
                files.filter_map(|entry| entry.file_name().into_string().ok()).collect(),
            )
        } else {
            let archive = Archive::open(text::read_bytes(path, FEED_BYTES, &mut origin)?, &name)?;
            let entries: Vec<String> = archive.names();
            (Some(archive), entries)
        };
        // A zip may hold the feed's folder, and not its files.
        let folder = |entry: &String| entry.to_ascii_lowercase().strip_suffix(STOP_TIMES).map(str::len);
        let folders = entries.iter().filter_map(|entry| Some(&entry[..folder(entry)?]));
        let folders: Vec<&str> = folders.filter(|own| own.is_empty() || own.ends_with('/')).collect();
        let [folder] = folders[..] else {
            return Err(Error::Input(format!(
                "{name} is not one GTFS feed: it has {} files {STOP_TIMES}",
                folders.len()
            )));
        };
        let inside = entries
            .iter()
            .enumerate()
            .filter_map(|(index, entry)| Some((entry.strip_prefix(folder)?.to_owned(), index)));
        let names = inside
            .filter(|own| !own.0.is_empty() && !own.0.contains('/') && !own.0.starts_with('.'))
            .collect();
        Ok(Self {
            path: path.to_owned(),
            names,
            archive,
            trip_ids: HashSet::new(),
            origin,
        })
    }

    /// A file's name as the feed spells it.
    pub(super) fn spelling(&self, file: &str) -> Option<&String> {
        self.names.keys().find(|name| name.eq_ignore_ascii_case(file))
    }

    pub(super) fn place(&self, file: &str) -> String {
        self.path.join(file).display().to_string()
    }

    pub(super) fn bytes(&mut self, file: &str) -> Result<Vec<u8>> {
        let absent = || Error::Input(format!("{} lacks the file {file}", self.path.display()));
        let name = self
            .names
            .get_key_value(file)
            .map(|own| own.0)
            .or(self.spelling(file))
            .ok_or_else(absent)?
            .clone();
        match &mut self.archive {
            Some(archive) => archive.read(self.names[&name], FEED_BYTES, FEED_BYTES),
            None => text::read_bytes(&self.path.join(name), FEED_BYTES, &mut self.origin),
        }
    }

    /// The same as [`Self::each`], for a file that may be absent or empty.
    pub(super) fn each_if_any(
        &mut self,
        file: &str,
        columns: [&[&'static str]; 2],
        visit: impl FnMut(&Row<'_>) -> Result<()>,
    ) -> Result<()> {
        if self.spelling(file).is_none() {
            Ok(())
        } else {
            self.each(file, columns, visit)
        }
    }

    /// Visits each row of a file, which must have the first of the `columns` and may have the second.
    pub(super) fn each(
        &mut self,
        file: &str,
        [needed, optional]: [&[&'static str]; 2],
        mut visit: impl FnMut(&Row<'_>) -> Result<()>,
    ) -> Result<()> {
        let name = self.place(file);
        let text = text::decode(&self.bytes(file)?, &name, None, &mut self.origin)?;
        let find = |cells: &[Cell], key: &str| cells.iter().position(|cell| same_key(cell.text(), key));
        let score = |cells: &[Cell]| needed.iter().filter(|key| find(cells, key).is_some()).count();
        let separator = delimited::separator(&text, score);
        let rows = || {
            delimited::rows(&text, separator).map(|row| {
                row.map(|row| (row.line, row.cells))
                    .map_err(|cause| Error::Input(format!("{name} is not valid CSV: {cause}")))
            })
        };
        let top: Vec<(usize, Vec<Cell>)> = rows().take(HEADER_ROWS).collect::<Result<_>>()?;
        let Some((skip, (line, header))) = top.iter().enumerate().rev().max_by_key(|own| score(&own.1.1)) else {
            return Ok(());
        };
        if let Some(key) = needed.iter().find(|key| find(header, key).is_none()) {
            return Err(Error::Input(format!("{name}:{line}: the header has no column `{key}`")));
        }
        let columns: Vec<(&'static str, Option<usize>)> = needed
            .iter()
            .chain(optional)
            .map(|key| (*key, find(header, key)))
            .collect();
        for row in rows().skip(skip + 1) {
            let (line, cells) = row?;
            if cells.iter().skip(header.len()).any(|cell| !cell.text().is_empty()) {
                let (width, advice) = (header.len(), "Put a cell that holds the separator in quotes");
                return Err(Error::Input(format!(
                    "{name}:{line}: this row has more cells than the {width} of the header. {advice}"
                )));
            } else if cells != *header {
                visit(&Row {
                    file: &name,
                    line,
                    separator,
                    columns: &columns,
                    cells: &cells,
                })?;
            }
        }
        Ok(())
    }
}

impl Row<'_> {
    pub fn index(&self, key: &str) -> Option<usize> {
        self.columns.iter().find(|own| own.0 == key)?.1
    }

    /// Empty if the column is absent.
    pub fn text(&self, key: &str) -> &str {
        self.index(key)
            .and_then(|index| self.cells.get(index))
            .map_or("", Cell::text)
    }

    pub fn fault(&self, key: &str, allowed: impl Display) -> Error {
        let value: String = self.text(key).chars().take(60).collect();
        Error::Input(format!(
            "{}:{}: {key} = {value:?} must be {allowed}",
            self.file, self.line
        ))
    }

    pub fn id(&self, key: &str) -> Result<String> {
        let id = self.text(key);
        let is_sound =
            !id.is_empty() && id.chars().count() <= limits::NAME_CHARACTERS - 10 && !id.contains(char::is_control);
        let fault = || {
            self.fault(
                key,
                format!("text of 1 to {} characters, on one line", limits::NAME_CHARACTERS - 10),
            )
        };
        is_sound.then(|| id.to_owned()).ok_or_else(fault)
    }

    pub fn number(&self, key: &str, low: f64, high: f64) -> Result<Option<f64>> {
        let parse = |text: &str| {
            text.replace(',', ".")
                .parse()
                .ok()
                .filter(|number| (low..=high).contains(number))
        };
        let number = |text: &str| parse(text).ok_or_else(|| self.fault(key, format!("a number from {low} to {high}")));
        Some(self.text(key))
            .filter(|text| !text.is_empty())
            .map(number)
            .transpose()
    }

    pub fn need_number(&self, key: &str, low: f64, high: f64) -> Result<f64> {
        self.number(key, low, high)?
            .ok_or_else(|| self.fault(key, format!("a number from {low} to {high}")))
    }

    pub fn time(&self, key: &str) -> Result<Option<f64>> {
        let time = |text: &str| times::parse(text).ok_or_else(|| self.fault(key, "a time, as HH:MM:SS"));
        Some(self.text(key))
            .filter(|text| !text.is_empty())
            .map(time)
            .transpose()
    }
}
