//! The files of a feed, in a folder or a zip.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::row::{FeedHeader, FeedRow};
use crate::error::{Error, Result};
use crate::formats::archive::Archive;
use crate::formats::limits::FEED_BYTES;
use crate::formats::table::delimited;
use crate::formats::text;
use crate::model::Origin;

pub(super) const STOP_TIMES: &str = "stop_times.txt";

pub(crate) struct Feed {
    pub(super) path: PathBuf,
    /// The names of the files as the feed spells them, each with its index in the zip.
    files: BTreeMap<String, usize>,
    /// None if the feed is a folder.
    archive: Option<Archive<Vec<u8>>>,
    pub origin: Origin,
}

/// The columns that are read from a file.
#[derive(Clone, Copy)]
pub(super) struct FeedColumns<'a> {
    pub required: &'a [&'static str],
    pub optional: &'a [&'static str],
}

impl<'a> FeedColumns<'a> {
    pub fn required(required: &'a [&'static str]) -> Self {
        Self {
            required,
            optional: &[],
        }
    }
}

impl Feed {
    pub fn open(path: &Path) -> Result<Self> {
        let mut origin = Origin::default();
        let name = path.display().to_string();
        let archive = if path.is_dir() {
            None
        } else {
            let bytes = text::read_bytes(path, FEED_BYTES, &mut origin)?;
            Some(Archive::open(bytes, &name)?)
        };
        let entries = match &archive {
            Some(archive) => archive.names(),
            None => files_in_folder(path)?,
        };
        let folder = feed_folder(&entries, &name)?;
        let mut files = BTreeMap::new();
        for (index, entry) in entries.iter().enumerate() {
            if let Some(file) = entry.strip_prefix(folder)
                && is_visible_file(file)
            {
                files.insert(file.to_owned(), index);
            }
        }
        Ok(Self {
            path: path.to_owned(),
            files,
            archive,
            origin,
        })
    }

    pub(super) fn file_names(&self) -> Vec<String> {
        self.files.keys().cloned().collect()
    }

    /// A file's name as the feed spells it, which may be in another case.
    fn spelling(&self, file: &str) -> Option<String> {
        if self.files.contains_key(file) {
            return Some(file.to_owned());
        }
        self.files.keys().find(|name| name.eq_ignore_ascii_case(file)).cloned()
    }

    /// A file's path, for a message.
    pub(super) fn path_of(&self, file: &str) -> String {
        self.path.join(file).display().to_string()
    }

    pub(super) fn bytes(&mut self, file: &str) -> Result<Vec<u8>> {
        let Some(name) = self.spelling(file) else {
            return Err(Error::Input(format!("{} lacks the file {file}", self.path.display())));
        };
        match &mut self.archive {
            Some(archive) => archive.read(self.files[&name], FEED_BYTES, FEED_BYTES),
            None => text::read_bytes(&self.path.join(name), FEED_BYTES, &mut self.origin),
        }
    }

    /// The same as [`Self::each_row`], for a file that may be absent.
    pub(super) fn each_row_if_present(
        &mut self,
        file: &str,
        columns: FeedColumns<'_>,
        visit: impl FnMut(&FeedRow<'_>) -> Result<()>,
    ) -> Result<()> {
        if self.spelling(file).is_none() {
            return Ok(());
        }
        self.each_row(file, columns, visit)
    }

    /// Visits each row below the header of a file. An empty file has no rows.
    pub(super) fn each_row(
        &mut self,
        file: &str,
        columns: FeedColumns<'_>,
        mut visit: impl FnMut(&FeedRow<'_>) -> Result<()>,
    ) -> Result<()> {
        let path = self.path_of(file);
        let text = text::decode(&self.bytes(file)?, &path, None, &mut self.origin)?;
        let Some(header) = FeedHeader::find(&text, &path, columns)? else {
            return Ok(());
        };
        for record in delimited::rows(&text, header.separator).skip(header.rows_above + 1) {
            let record = record.map_err(|cause| invalid_csv(&path, &cause))?;
            // Files that were joined end to end repeat their header.
            if record.cells != header.cells {
                visit(&FeedRow::new(&header, record.line, &record.cells))?;
            }
        }
        Ok(())
    }
}

pub(super) fn invalid_csv(path: &str, cause: &csv::Error) -> Error {
    Error::Input(format!("{path} is not valid CSV: {cause}"))
}

fn files_in_folder(path: &Path) -> Result<Vec<String>> {
    let entries = path
        .read_dir()
        .map_err(|cause| Error::Input(format!("cannot read {}: {cause}", path.display())))?;
    let files = entries.flatten().filter(|entry| entry.path().is_file());
    Ok(files.filter_map(|entry| entry.file_name().into_string().ok()).collect())
}

/// What the paths of the feed's files start with, since a zip may hold them in a folder.
fn feed_folder<'a>(entries: &'a [String], feed_name: &str) -> Result<&'a str> {
    let mut folders = Vec::new();
    for entry in entries {
        if entry.to_ascii_lowercase().ends_with(STOP_TIMES) {
            let folder = &entry[..entry.len() - STOP_TIMES.len()];
            if folder.is_empty() || folder.ends_with('/') {
                folders.push(folder);
            }
        }
    }
    match folders[..] {
        [folder] => Ok(folder),
        _ => Err(Error::Input(format!(
            "{feed_name} is not one GTFS feed: it has {} files {STOP_TIMES}",
            folders.len()
        ))),
    }
}

/// Whether a path within the feed's folder is a file that is neither hidden nor in a further folder.
fn is_visible_file(path: &str) -> bool {
    !path.is_empty() && !path.contains('/') && !path.starts_with('.')
}
