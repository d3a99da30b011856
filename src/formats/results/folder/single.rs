//! Writes one file that is no part of a result folder.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use super::{disk, is_missing, is_plain_file, parent_of, refusal};
use crate::error::{Error, Result};

/// Writes one file atomically. An existing file is replaced only if it is the same, or `is_ours` by its contents.
pub(crate) fn write_file(path: &Path, bytes: &[u8], is_ours: impl Fn(&[u8]) -> bool) -> Result<()> {
    let is_replaceable = || is_plain_file(path) && fs::read(path).is_ok_and(|old| old == bytes || is_ours(&old));
    if !is_missing(path) && !is_replaceable() {
        return Err(refusal(path, "exists already"));
    }
    replace(path, bytes).map_err(|cause| Error::writing(path, &cause))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let parent = parent_of(path);
    disk::create_folders(parent)?;
    let prefix = draft_prefix(path);
    remove_abandoned_drafts(parent, &prefix);

    // The draft is created as any file is, so that it gets the usual permissions.
    let mut draft = tempfile::Builder::new()
        .prefix(&prefix)
        .make_in(parent, |draft_path| File::create_new(draft_path))?;
    // The lock tells other processes that the draft is in use. Some file systems have no locks.
    drop(draft.as_file().try_lock());
    draft.write_all(bytes)?;
    disk::flush_files(&[draft.path().to_owned()])?;
    disk::rename(draft.path(), path)?;
    draft.disable_cleanup(true);
    // The earlier file is gone and the new one is whole, so a failure here has nothing to roll back.
    drop(disk::flush_folder(parent));
    Ok(())
}

/// How the names of the unfinished versions of a file begin.
pub(super) fn draft_prefix(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    format!(".railglide-draft-{:08x}-", crc32fast::hash(name.as_encoded_bytes()))
}

/// Removes the drafts that killed processes left behind.
fn remove_abandoned_drafts(parent: &Path, prefix: &str) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let path = entry.path();
        let is_draft = entry.file_name().to_string_lossy().starts_with(prefix) && is_plain_file(&path);
        if is_draft && File::open(&path).is_ok_and(|draft| draft.try_lock().is_ok()) {
            drop(disk::remove_file(&path));
        }
    }
}
