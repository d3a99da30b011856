//! The hidden list of the files that railglide wrote in a folder.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use super::{is_inside, is_missing, refusal};
use crate::error::Result;

pub(super) const LIST: &str = ".railglide";
const HEADER: &str = "# The files that railglide wrote here, and so may replace.";

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ListedFile {
    /// The path relative to the folder.
    pub name: String,
    pub checksum: String,
}

/// A list may give several checksums for one name. The file counts as railglide's if it has any of them.
#[derive(Default)]
pub(super) struct FileList {
    entries: BTreeSet<ListedFile>,
}

pub(super) fn checksum(bytes: &[u8]) -> String {
    format!("{:08x}-{}", crc32fast::hash(bytes), bytes.len())
}

/// The contents of a list with these entries.
pub(super) fn list_text<'a>(entries: impl Iterator<Item = &'a ListedFile>) -> String {
    let mut text = format!("{HEADER}\n");
    for entry in entries {
        text += &format!("{} {}\n", entry.checksum, entry.name);
    }
    text
}

impl FileList {
    /// The list of a folder, which is empty if the folder has none.
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(LIST);
        if is_missing(&path) {
            return Ok(Self::default());
        }
        let text = fs::read_to_string(&path).unwrap_or_default();
        if !text.starts_with(HEADER) {
            return Err(refusal(&path, "was not written by railglide"));
        }
        let mut list = Self::default();
        for line in text.lines().skip(1) {
            if let Some((checksum, name)) = line.split_once(' ')
                && is_inside(name)
            {
                list.insert(ListedFile {
                    name: name.to_owned(),
                    checksum: checksum.to_owned(),
                });
            }
        }
        Ok(list)
    }

    pub fn insert(&mut self, entry: ListedFile) {
        self.entries.insert(entry);
    }

    pub fn entries(&self) -> impl Iterator<Item = &ListedFile> {
        self.entries.iter()
    }

    pub fn checksums_of<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let first = ListedFile {
            name: name.to_owned(),
            checksum: String::new(),
        };
        let entries = self.entries.range(first..).take_while(move |entry| entry.name == name);
        entries.map(|entry| entry.checksum.as_str())
    }
}
