//! Lets one process at a time change a folder, so that none takes another's running write for a killed one.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::{disk, is_plain_file};

pub(super) const LOCK: &str = ".railglide-lock";
/// An attempt is lost each time that another process takes its turn first.
const ATTEMPTS: usize = 10_000;

/// The system releases the lock when its holder dies, so a lock file that is left behind blocks nobody.
pub(super) struct FolderLock {
    path: PathBuf,
    _file: File,
}

impl FolderLock {
    /// Waits until no other process holds the lock.
    pub fn acquire(folder: &Path) -> io::Result<Self> {
        let path = folder.join(LOCK);
        for _ in 0..ATTEMPTS {
            let is_foreign = |found: std::fs::Metadata| !found.is_file() || found.len() > 0;
            if path.symlink_metadata().is_ok_and(is_foreign) {
                return Err(io::Error::other(format!("{LOCK} was not written by railglide")));
            }
            let file = disk::open_or_create(&path)?;
            match file.lock() {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                // Some network file systems have no locks, and must still take results.
                Ok(()) | Err(_) => {}
            }
            // The previous holder removes the file as it leaves, and a lock on a removed file excludes nobody.
            if is_plain_file(&path) && is_at(&file, &path)? {
                return Ok(Self { path, _file: file });
            }
        }
        Err(io::Error::other("other processes keep writing there"))
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        drop(disk::remove_file(&self.path));
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;

    let inode = file.metadata()?.ino();
    Ok(path.metadata().is_ok_and(|found| found.ino() == inode))
}

#[cfg(not(unix))]
fn is_at(_file: &File, _path: &Path) -> io::Result<bool> {
    Ok(true)
}
