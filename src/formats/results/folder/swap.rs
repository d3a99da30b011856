//! Replaces a result in one atomic step, by exchanging two folders.
//!
//! The stage is completed with hard links to the files that stay, moves beside the folder, and is exchanged with it.
//! That commits the write. The original folder, hidden for the moment, then gets links to the new files and is
//! exchanged back. So it keeps its identity: a shell or a server that stands in it, its owner and its access rules.
//!
//! The hidden one of the two folders is called the spare. Whichever it is when a process dies, it can be removed.

use std::collections::BTreeSet;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::change::{Change, stage_of};
use super::list::{FileList, LIST};
use super::lock::LOCK;
use super::{WORK, disk, is_plain_file, is_plain_folder, obstacle_above, parent_of, subfolders_above};

#[derive(PartialEq)]
pub(super) enum Attempt {
    Swapped,
    /// The folder is unchanged, and the new files are still staged.
    NotPossible,
}

struct Swap {
    /// The canonical path, so that a symbolic link to the folder stays a link.
    folder: PathBuf,
    spare: PathBuf,
}

/// Puts the staged files in place, if a swap is safe and the system can do it. After a failure the folder is as it was.
pub(super) fn commit(folder: &Path, change: &Change<'_>) -> io::Result<Attempt> {
    let Some(swap) = Swap::new(folder) else {
        return Ok(Attempt::NotPossible);
    };
    let stage = stage_of(&swap.folder);
    // The stage cannot move out if the folder is a mount point, or its parent is not writable.
    let is_ready =
        swap.is_safe(change) && swap.complete_stage(change).is_ok() && disk::rename(&stage, &swap.spare).is_ok();
    if !is_ready {
        return Ok(Attempt::NotPossible);
    }
    if swap.exchange().is_err() {
        disk::rename(&swap.spare, &stage)?;
        return Ok(Attempt::NotPossible);
    }
    if let Err(cause) = swap.flush_parent() {
        swap.exchange()?;
        return Err(cause);
    }
    // The new result is whole and on disk, even if the original folder cannot return.
    drop(swap.bring_original_back(change));
    Ok(Attempt::Swapped)
}

/// Removes the spare of a folder, if it has one. A spare that cannot be removed only rules out further swaps.
pub(super) fn remove_spare(folder: &Path) {
    if let Some(swap) = Swap::new(folder)
        && is_plain_folder(&swap.spare)
    {
        drop(swap.remove_spare());
    }
}

impl Swap {
    fn new(folder: &Path) -> Option<Self> {
        let folder = folder.canonicalize().ok()?;
        // A checksum stands for the folder's name, which may already be as long as a name can be.
        let name = crc32fast::hash(folder.file_name()?.as_bytes());
        let spare = folder.with_file_name(format!(".railglide-{name:08x}"));
        Some(Self { folder, spare })
    }

    fn exchange(&self) -> io::Result<()> {
        disk::exchange(&self.folder, &self.spare)
    }

    fn flush_parent(&self) -> io::Result<()> {
        disk::flush_folder(parent_of(&self.folder))
    }

    /// Whether nothing would be lost if a kill kept the original folder from returning.
    fn is_safe(&self, change: &Change<'_>) -> bool {
        if std::env::current_dir().is_ok_and(|working| working.starts_with(&self.folder)) {
            return false;
        }
        let mut names: BTreeSet<&str> = change.written.iter().map(|file| file.name).collect();
        names.extend(change.removed.iter().map(String::as_str));
        names.extend(change.kept.entries().map(|entry| entry.name.as_str()));
        self.holds_only(&names).unwrap_or(false)
    }

    /// Whether the folder has no other files than these, and only subfolders that the stage can stand in for.
    fn holds_only(&self, names: &BTreeSet<&str>) -> io::Result<bool> {
        let stage = stage_of(&self.folder).metadata()?;
        let subfolders: BTreeSet<&str> = names.iter().copied().flat_map(subfolders_above).collect();
        let mut prefixes = vec![String::new()];
        while let Some(prefix) = prefixes.pop() {
            let path = self.folder.join(&prefix);
            let found = path.metadata()?;
            let is_like_stage = found.dev() == stage.dev() && found.uid() == stage.uid() && found.gid() == stage.gid();
            let is_writable = found.mode() & 0o200 != 0;
            if !is_like_stage || !is_writable {
                return Ok(false);
            }
            for entry in fs::read_dir(path)? {
                let entry = entry?;
                let name = format!("{prefix}{}", entry.file_name().display());
                let kind = entry.file_type()?;
                let is_known = name == WORK || name == LOCK || (kind.is_file() && names.contains(name.as_str()));
                if kind.is_dir() && subfolders.contains(name.as_str()) {
                    prefixes.push(name + "/");
                } else if !is_known {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Gives the stage the files that stay, the lock and the folder's permissions.
    fn complete_stage(&self, change: &Change<'_>) -> io::Result<()> {
        let stage = stage_of(&self.folder);
        let mut linked: BTreeSet<&str> = change.kept.entries().map(|entry| entry.name.as_str()).collect();
        linked.retain(|name| is_plain_file(&self.folder.join(name)));
        linked.insert(LOCK);
        let mut subfolders = change.subfolders();
        subfolders.extend(linked.iter().copied().flat_map(subfolders_above));

        for subfolder in &subfolders {
            disk::create_folders(&stage.join(subfolder))?;
        }
        for name in linked {
            disk::link(&self.folder.join(name), &stage.join(name))?;
        }
        for subfolder in subfolders.iter().chain(&[""]) {
            if let Ok(original) = self.folder.join(subfolder).metadata() {
                disk::set_permissions(&stage.join(subfolder), original.permissions())?;
            }
        }
        disk::flush_tree(&stage, subfolders)
    }

    /// Updates the original folder, which is the spare at this point, and gives it its name again.
    fn bring_original_back(&self, change: &Change<'_>) -> io::Result<()> {
        let replaced = change.written.iter().map(|file| file.name);
        self.empty_spare_of(replaced.chain(change.removed.iter().map(String::as_str)))?;
        change.remove_emptied_subfolders(&self.spare);
        for subfolder in change.subfolders() {
            disk::create_folders(&self.spare.join(subfolder))?;
        }
        for file in &change.written {
            disk::link(&self.folder.join(file.name), &self.spare.join(file.name))?;
        }
        let mut subfolders = change.subfolders();
        subfolders.extend(change.removed.iter().flat_map(|name| subfolders_above(name)));
        disk::flush_tree(&self.spare, subfolders)?;
        self.exchange()
    }

    /// Removes files from the spare, and then its list, by which a later run would find any that are left.
    fn empty_spare_of<'a>(&self, names: impl Iterator<Item = &'a str>) -> io::Result<()> {
        let files = names.filter(|name| *name != LIST).map(|name| self.spare.join(name));
        disk::remove_files(&files.collect::<Vec<_>>())?;
        disk::remove_file(&self.spare.join(LIST))
    }

    /// Removes only files that a list names, in case the user saved one into the spare while it was the folder.
    fn remove_spare(&self) -> io::Result<()> {
        if self.spare.metadata()?.uid() != self.folder.metadata()?.uid() {
            return Ok(());
        }
        // The last exchange must be on disk, or a power cut could give the emptied spare the folder's name.
        self.flush_parent()?;
        let lists = [&self.spare, &self.folder].map(|folder| FileList::read(folder).unwrap_or_default());
        let entries = lists.iter().flat_map(FileList::entries);
        let mut names: BTreeSet<&str> = entries.map(|entry| entry.name.as_str()).collect();
        names.retain(|name| obstacle_above(&self.spare, name).is_none());
        self.empty_spare_of(names.iter().copied())?;
        disk::remove_tree(&self.spare.join(WORK))?;
        disk::remove_file(&self.spare.join(LOCK))?;
        disk::remove_empty_tree(&self.spare);
        Ok(())
    }
}
