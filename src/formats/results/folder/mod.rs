//! Writes results without ever losing a file.
//!
//! A hidden [`list`] in the folder holds the name and checksum of each file that railglide wrote. Only those files are
//! replaced or removed. A write takes the folder's [`lock`], stages all new files in a hidden subfolder, and flushes
//! them to disk. They then take the place of the earlier result in one of two ways:
//!
//! - By a [`swap`] of whole folders, where that is safe. The folder then holds a whole result at every moment.
//! - File by file, under a [`journal`] and with a backup. If the process dies on the way, the next write or read of the
//!   folder brings the earlier result back. Until then the folder is either whole or has no summary.
//!
//! In both ways a write that fails leaves the folder as it was.

mod change;
mod disk;
mod journal;
mod list;
mod lock;
mod single;
#[cfg(any(target_os = "linux", target_os = "macos"))]
mod swap;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use change::Change;
use list::{FileList, checksum};
use lock::FolderLock;
pub(crate) use single::write_file;

use crate::error::{Error, Result};

/// The subfolder that holds the staged files, the backup and the journal while a write lasts.
const WORK: &str = ".railglide-work";

/// Contents by relative path, with `/` between its parts.
pub(crate) type Files = BTreeMap<String, Vec<u8>>;

/// A folder that is to take a result.
pub(crate) struct Folder<'a> {
    path: &'a Path,
    /// The canonical paths of the job's input files, which are never replaced or removed.
    inputs: Vec<PathBuf>,
}

impl<'a> Folder<'a> {
    /// Fails at once if the folder plainly cannot take a result.
    pub fn open(path: &'a Path, inputs: &[PathBuf]) -> Result<Self> {
        if let Some(nearest) = path.ancestors().find(|ancestor| ancestor.exists())
            && !nearest.is_dir()
        {
            return Err(refusal(nearest, "is not a folder"));
        }
        Self::recover(path)?;
        FileList::read(path)?;
        Ok(Self {
            path,
            inputs: inputs.iter().filter_map(|input| input.canonicalize().ok()).collect(),
        })
    }

    /// Brings back the earlier result if a write was killed halfway. Call this before reading a result.
    ///
    /// Any other folder is not touched, so it may be read-only.
    pub fn recover(path: &Path) -> Result<()> {
        if !journal::is_pending(path) {
            return Ok(());
        }
        let outcome = FolderLock::acquire(path).and_then(|_lock| tidy(path));
        outcome.map_err(|cause| Error::writing(path, &cause))
    }

    /// Writes `files`, and removes those of railglide's earlier files that are `outdated` and not among them.
    pub fn write(&self, files: &Files, outdated: impl Fn(&str) -> bool) -> Result<()> {
        let missing: Vec<&Path> = self.path.ancestors().take_while(|folder| is_missing(folder)).collect();
        let outcome = self.lock_and_write(files, &outdated, &missing);
        if outcome.is_err() {
            for folder in missing {
                disk::remove_folder_if_empty(folder);
            }
        }
        outcome
    }

    /// `missing` are the folder and those of its ancestors that have yet to be created.
    fn lock_and_write(&self, files: &Files, outdated: &dyn Fn(&str) -> bool, missing: &[&Path]) -> Result<()> {
        let failure = |cause: io::Error| Error::writing(self.path, &cause);
        disk::create_folders(self.path).map_err(failure)?;
        for created in missing {
            disk::flush_folder(parent_of(created)).map_err(failure)?;
        }
        let _lock = FolderLock::acquire(self.path).map_err(failure)?;
        tidy(self.path).map_err(failure)?;

        let change = self.plan(files, outdated)?;
        let outcome = commit(self.path, &change);
        // This rolls a failed write back. Whatever it cannot do is left for the next write or read.
        drop(tidy(self.path));
        outcome.map_err(failure)
    }

    /// Decides what becomes of each file, and refuses if a new one would replace a file of the user's.
    fn plan<'f>(&self, files: &'f Files, outdated: &dyn Fn(&str) -> bool) -> Result<Change<'f>> {
        let earlier = FileList::read(self.path)?;
        for name in files.keys() {
            self.check_replaceable(name, &earlier)?;
        }
        let mut kept = FileList::default();
        let mut removed = BTreeSet::new();
        for entry in earlier.entries().filter(|entry| !files.contains_key(&entry.name)) {
            if !outdated(&entry.name) {
                kept.insert(entry.clone());
            } else if self.check_replaceable(&entry.name, &earlier).is_ok() {
                removed.insert(entry.name.clone());
            }
            // An outdated file that was edited or is an input stays, and belongs to the user from here on.
        }
        Ok(Change::new(files, kept, removed))
    }

    fn check_replaceable(&self, name: &str, earlier: &FileList) -> Result<()> {
        if let Some(obstacle) = obstacle_above(self.path, name) {
            return Err(refusal(&obstacle, "is not a plain folder"));
        }
        let path = self.path.join(name);
        let Ok(found) = path.symlink_metadata() else {
            return Ok(());
        };
        if path.canonicalize().is_ok_and(|real| self.inputs.contains(&real)) {
            return Err(refusal(&path, "is an input"));
        }
        if !found.is_file() || earlier.checksums_of(name).next().is_none() {
            return Err(refusal(&path, "was not written by railglide"));
        }
        let present = checksum(&fs::read(&path).map_err(|cause| Error::writing(&path, &cause))?);
        if earlier.checksums_of(name).any(|listed| listed == present) {
            Ok(())
        } else {
            Err(refusal(&path, "has been changed since railglide wrote it"))
        }
    }
}

fn commit(folder: &Path, change: &Change<'_>) -> io::Result<()> {
    change.stage(folder)?;
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    if swap::commit(folder, change)? == swap::Attempt::Swapped {
        return Ok(());
    }
    journal::commit(folder, change)
}

/// Rolls back any unfinished write, and removes what writes leave behind. The caller holds the lock.
fn tidy(folder: &Path) -> io::Result<()> {
    journal::roll_back(folder)?;
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    swap::remove_spare(folder);
    disk::remove_tree(&folder.join(WORK))
}

/// Whether a relative path stays inside the folder that it starts from.
pub(super) fn is_inside(relative: &str) -> bool {
    let mut parts = Path::new(relative).components();
    parts.all(|part| matches!(part, Component::Normal(_)))
}

/// The subfolders on the way to a file, outermost first: `a` and `a/b` for `a/b/c`.
fn subfolders_above(name: &str) -> impl DoubleEndedIterator<Item = &str> {
    name.match_indices('/').map(|(end, _)| &name[..end])
}

/// A file or a symbolic link that stands where `name` needs a subfolder. A link could lead out of the folder.
fn obstacle_above(folder: &Path, name: &str) -> Option<PathBuf> {
    let mut paths = subfolders_above(name).rev().map(|subfolder| folder.join(subfolder));
    paths.find(|path| path.symlink_metadata().is_ok_and(|found| !found.is_dir()))
}

fn is_missing(path: &Path) -> bool {
    !path.as_os_str().is_empty() && path.symlink_metadata().is_err()
}

fn is_plain_file(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|found| found.is_file())
}

fn is_plain_folder(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|found| found.is_dir())
}

fn parent_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

fn refusal(path: &Path, cause: &str) -> Error {
    Error::Input(format!(
        "{} {cause}, so it will not be overwritten. Move it, or choose another place for the output",
        path.display()
    ))
}
