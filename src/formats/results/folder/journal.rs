//! Replaces a result file by file, in a way that can be undone from any point.
//!
//! The earlier files are first linked into a backup, and a journal records what is about to happen. The write counts
//! as done once the journal is gone. Until then [`roll_back`] restores the folder, and may itself be cut off and
//! repeated.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::change::{Change, stage_of};
use super::list::checksum;
use super::{WORK, disk, is_inside, is_missing, is_plain_file, is_plain_folder, obstacle_above, subfolders_above};
use crate::formats::results::SUMMARY;

#[derive(Serialize, Deserialize)]
struct Journal {
    /// The subfolders that the write creates, each before those inside it.
    new_subfolders: Vec<String>,
    /// In the order of writing. The backup of an entry is named by its index.
    entries: Vec<JournalEntry>,
}

/// A file that the write adds, replaces or removes.
#[derive(Serialize, Deserialize)]
struct JournalEntry {
    name: String,
    has_backup: bool,
    /// None if the file is only removed.
    new_checksum: Option<String>,
}

fn journal_path(folder: &Path) -> PathBuf {
    folder.join(WORK).join("journal")
}

/// Under this name a journal has no effect. Renaming turns it on and off atomically.
fn inactive_journal_path(folder: &Path) -> PathBuf {
    folder.join(WORK).join("inactive")
}

fn backup_path(folder: &Path, index: usize) -> PathBuf {
    folder.join(WORK).join(index.to_string())
}

/// Whether a write has begun to change the folder and has not finished.
pub(super) fn is_pending(folder: &Path) -> bool {
    is_plain_folder(&folder.join(WORK)) && is_plain_file(&journal_path(folder))
}

/// Moves the staged files into the folder. After a failure the caller must call [`roll_back`].
pub(super) fn commit(folder: &Path, change: &Change<'_>) -> io::Result<()> {
    let journal = Journal::new(folder, change);
    journal.begin(folder)?;

    // Without its summary, nobody takes the folder for a whole result while it changes.
    if change.written.iter().any(|file| file.name == SUMMARY) {
        disk::remove_file(&folder.join(SUMMARY))?;
        disk::flush_folder(folder)?;
    }
    for name in &change.removed {
        disk::remove_file(&folder.join(name))?;
    }
    for subfolder in &journal.new_subfolders {
        disk::create_folders(&folder.join(subfolder))?;
    }
    let stage = stage_of(folder);
    for file in &change.written {
        if file.name == SUMMARY {
            journal.flush_folders(folder)?;
        }
        disk::rename(&stage.join(file.name), &folder.join(file.name))?;
    }

    journal.end(folder)?;
    change.remove_emptied_subfolders(folder);
    Ok(())
}

/// Undoes the write whose journal is in the folder, if there is one. A file that the user has since changed stays.
pub(super) fn roll_back(folder: &Path) -> io::Result<()> {
    if !is_pending(folder) {
        return Ok(());
    }
    let journal: Journal = serde_json::from_slice(&fs::read(journal_path(folder))?)?;
    // The folder may have come from someone else, so its journal must not reach outside it.
    let is_safe = |name: &str| is_inside(name) && obstacle_above(folder, name).is_none();
    let entries = || {
        journal
            .entries
            .iter()
            .enumerate()
            .filter(|(_, entry)| is_safe(&entry.name))
    };

    // The summary is the last entry, so it is the first to go and the last to return.
    for (index, entry) in entries().rev() {
        let is_restored = entry.has_backup && is_missing(&backup_path(folder, index));
        if !is_restored && entry.is_written(folder) {
            disk::remove_file(&folder.join(&entry.name))?;
        }
    }
    for (index, entry) in entries() {
        let backup = backup_path(folder, index);
        let path = folder.join(&entry.name);
        if is_plain_file(&backup) && is_missing(&path) {
            disk::create_folders(super::parent_of(&path))?;
            disk::rename(&backup, &path)?;
        }
    }
    for subfolder in journal.new_subfolders.iter().rev().filter(|name| is_safe(name)) {
        disk::remove_folder_if_empty(&folder.join(subfolder));
    }
    journal.end(folder)
}

impl JournalEntry {
    /// Whether the file in the folder is the new one.
    fn is_written(&self, folder: &Path) -> bool {
        let path = folder.join(&self.name);
        let Some(new_checksum) = &self.new_checksum else {
            return false;
        };
        is_plain_file(&path) && fs::read(&path).is_ok_and(|bytes| checksum(&bytes) == *new_checksum)
    }
}

impl Journal {
    fn new(folder: &Path, change: &Change<'_>) -> Self {
        let entry = |name: &str, new_checksum: Option<String>| JournalEntry {
            name: name.to_owned(),
            has_backup: !is_missing(&folder.join(name)),
            new_checksum,
        };
        let removed = change.removed.iter().map(|name| entry(name, None));
        let written = change
            .written
            .iter()
            .map(|file| entry(file.name, Some(file.checksum.clone())));
        let subfolders = change.subfolders().into_iter();
        Self {
            new_subfolders: subfolders
                .filter(|name| is_missing(&folder.join(name)))
                .map(str::to_owned)
                .collect(),
            entries: removed.chain(written).collect(),
        }
    }

    /// Puts the backup and then the journal on disk.
    fn begin(&self, folder: &Path) -> io::Result<()> {
        let mut unflushed = Vec::new();
        for (index, entry) in self.entries.iter().enumerate().filter(|(_, entry)| entry.has_backup) {
            let path = folder.join(&entry.name);
            let backup = backup_path(folder, index);
            // Some file systems, such as FAT, have no hard links.
            if disk::link(&path, &backup).is_err() {
                disk::copy(&path, &backup)?;
                unflushed.push(backup);
            }
        }
        let inactive = inactive_journal_path(folder);
        disk::write(&inactive, &serde_json::to_vec(self)?)?;
        unflushed.push(inactive.clone());
        disk::flush_files(&unflushed)?;
        disk::flush_folder(&folder.join(WORK))?;

        disk::rename(&inactive, &journal_path(folder))?;
        disk::flush_folder(&folder.join(WORK))?;
        disk::flush_folder(folder)
    }

    /// Makes the present state of the folder final. If this fails, the journal still holds.
    fn end(&self, folder: &Path) -> io::Result<()> {
        self.flush_folders(folder)?;
        disk::rename(&journal_path(folder), &inactive_journal_path(folder))?;
        let flushed = disk::flush_folder(&folder.join(WORK));
        if flushed.is_err() {
            disk::rename(&inactive_journal_path(folder), &journal_path(folder))?;
        }
        flushed
    }

    fn flush_folders(&self, folder: &Path) -> io::Result<()> {
        let names = self.entries.iter().map(|entry| entry.name.as_str());
        let subfolders: BTreeSet<&str> = names
            .filter(|name| is_inside(name))
            .flat_map(subfolders_above)
            .collect();
        disk::flush_tree(folder, subfolders)
    }
}
