//! What one write does to a folder, and the staging of its new files.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use super::list::{FileList, LIST, ListedFile, checksum, list_text};
use super::{Files, WORK, disk, subfolders_above};
use crate::formats::results::SUMMARY;

pub(super) struct NewFile<'a> {
    pub name: &'a str,
    pub checksum: String,
    bytes: Cow<'a, [u8]>,
}

pub(super) struct Change<'a> {
    /// The new files and the new list. A summary comes last, because it vouches for all the others.
    pub written: Vec<NewFile<'a>>,
    /// The earlier files that stay.
    #[cfg_attr(not(any(target_os = "linux", target_os = "macos")), expect(dead_code))]
    pub kept: FileList,
    /// The earlier files that go without a successor.
    pub removed: BTreeSet<String>,
}

/// Where the new files wait, under their final names.
///
/// The stage lies inside the folder, so that they are on its file system and inherit its group and access rules.
pub(super) fn stage_of(folder: &Path) -> PathBuf {
    folder.join(WORK).join("new")
}

impl<'a> NewFile<'a> {
    fn new(name: &'a str, bytes: Cow<'a, [u8]>) -> Self {
        Self {
            name,
            checksum: checksum(&bytes),
            bytes,
        }
    }

    fn listed(&self) -> ListedFile {
        ListedFile {
            name: self.name.to_owned(),
            checksum: self.checksum.clone(),
        }
    }
}

impl<'a> Change<'a> {
    pub fn new(files: &'a Files, kept: FileList, removed: BTreeSet<String>) -> Self {
        let mut written: Vec<NewFile<'a>> = files
            .iter()
            .map(|(name, bytes)| NewFile::new(name, Cow::Borrowed(bytes)))
            .collect();
        let listed: Vec<ListedFile> = written.iter().map(NewFile::listed).collect();
        let list = list_text(kept.entries().chain(&listed));
        written.push(NewFile::new(LIST, Cow::Owned(list.into_bytes())));
        written.sort_by_key(|file| file.name == SUMMARY);
        Self { written, kept, removed }
    }

    /// The subfolders that the new files need, each before those inside it.
    pub fn subfolders(&self) -> BTreeSet<&'a str> {
        self.written
            .iter()
            .flat_map(|file| subfolders_above(file.name))
            .collect()
    }

    /// Writes the new files to the stage, and flushes their contents to disk.
    pub fn stage(&self, folder: &Path) -> io::Result<()> {
        let stage = stage_of(folder);
        disk::create_folders(&stage)?;
        for subfolder in self.subfolders() {
            disk::create_folders(&stage.join(subfolder))?;
        }
        let paths: Vec<PathBuf> = self.written.iter().map(|file| stage.join(file.name)).collect();
        for (file, path) in self.written.iter().zip(&paths) {
            disk::write(path, &file.bytes)?;
        }
        disk::flush_files(&paths)
    }

    /// Removes the subfolders that the removed files have left empty.
    pub fn remove_emptied_subfolders(&self, folder: &Path) {
        let subfolders: BTreeSet<&str> = self.removed.iter().flat_map(|name| subfolders_above(name)).collect();
        for subfolder in subfolders.into_iter().rev() {
            disk::remove_folder_if_empty(&folder.join(subfolder));
        }
    }
}
