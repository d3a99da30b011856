//! Every step that changes the disk. Each passes through [`step`], where the tests make it fail.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

#[cfg(test)]
use super::tests::step;
use super::{is_plain_file, is_plain_folder};

/// Flushing or removing a file mostly waits for the disk, which serves many such requests at once.
const WAITING_THREADS: usize = 16;
/// Above this many files, one flush of the whole file system is quicker than one for each. It also waits for the
/// data of other programs, so it does not pay for a few.
#[cfg(target_os = "linux")]
const MOST_SINGLE_FLUSHES: usize = 256;

#[cfg(not(test))]
fn step() -> io::Result<()> {
    Ok(())
}

pub(super) fn create_folders(path: &Path) -> io::Result<()> {
    step()?;
    fs::create_dir_all(path)
}

pub(super) fn open_or_create(path: &Path) -> io::Result<File> {
    step()?;
    File::options().write(true).create(true).truncate(false).open(path)
}

pub(super) fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    step()?;
    fs::write(path, bytes)
}

pub(super) fn link(original: &Path, link: &Path) -> io::Result<()> {
    step()?;
    fs::hard_link(original, link)
}

pub(super) fn copy(from: &Path, to: &Path) -> io::Result<()> {
    step()?;
    fs::copy(from, to).map(drop)
}

pub(super) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    step()?;
    fs::rename(from, to)
}

/// Gives each of two folders the name of the other, atomically.
#[cfg(any(target_os = "linux", target_os = "macos"))]
pub(super) fn exchange(first: &Path, second: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};

    step()?;
    Ok(renameat_with(CWD, first, CWD, second, RenameFlags::EXCHANGE)?)
}

#[cfg(any(target_os = "linux", target_os = "macos"))]
pub(super) fn set_permissions(path: &Path, permissions: fs::Permissions) -> io::Result<()> {
    step()?;
    fs::set_permissions(path, permissions)
}

/// A file that is not there counts as removed.
pub(super) fn remove_file(path: &Path) -> io::Result<()> {
    step()?;
    ignoring(&[ErrorKind::NotFound], fs::remove_file(path))
}

/// Removes the files in no particular order.
pub(super) fn remove_files(paths: &[PathBuf]) -> io::Result<()> {
    step()?;
    in_parallel(paths, |path| ignoring(&[ErrorKind::NotFound], fs::remove_file(path)))
}

/// A folder that is not there counts as removed.
pub(super) fn remove_tree(path: &Path) -> io::Result<()> {
    if is_plain_folder(path) {
        // A backup has thousands of files at its top, which `remove_dir_all` would remove one by one.
        let entries = fs::read_dir(path)?.flatten().map(|entry| entry.path());
        remove_files(&entries.filter(|entry| is_plain_file(entry)).collect::<Vec<_>>())?;
    }
    step()?;
    ignoring(&[ErrorKind::NotFound], fs::remove_dir_all(path))
}

pub(super) fn remove_folder_if_empty(path: &Path) {
    drop(step().and_then(|()| fs::remove_dir(path)));
}

/// Removes a folder and its subfolders, as far as they hold no files.
#[cfg(any(target_os = "linux", target_os = "macos"))]
pub(super) fn remove_empty_tree(path: &Path) {
    for entry in fs::read_dir(path).into_iter().flatten().flatten() {
        if is_plain_folder(&entry.path()) {
            remove_empty_tree(&entry.path());
        }
    }
    remove_folder_if_empty(path);
}

/// Waits until the contents of files on one file system are on disk.
pub(super) fn flush_files(paths: &[PathBuf]) -> io::Result<()> {
    step()?;
    #[cfg(target_os = "linux")]
    if paths.len() > MOST_SINGLE_FLUSHES {
        return Ok(rustix::fs::syncfs(File::open(&paths[0])?)?);
    }
    in_parallel(paths, flush_file)
}

fn in_parallel(paths: &[PathBuf], action: fn(&Path) -> io::Result<()>) -> io::Result<()> {
    let run = |batch: &[PathBuf]| batch.iter().try_for_each(|path| action(path));
    let batch_size = paths.len().div_ceil(WAITING_THREADS).max(1);
    std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for batch in paths.chunks(batch_size) {
            match std::thread::Builder::new().spawn_scoped(scope, move || run(batch)) {
                Ok(thread) => threads.push(thread),
                Err(_) => run(batch)?,
            }
        }
        for thread in threads {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        }
        Ok(())
    })
}

/// On macOS `sync_all` would empty the drive's cache for every file. The flush of their folder does that once.
#[cfg(unix)]
fn flush_file(path: &Path) -> io::Result<()> {
    let flushed = rustix::fs::fsync(File::open(path)?).map_err(io::Error::from);
    ignoring(&[ErrorKind::Unsupported, ErrorKind::InvalidInput], flushed)
}

#[cfg(not(unix))]
fn flush_file(path: &Path) -> io::Result<()> {
    File::options().write(true).open(path)?.sync_all()
}

/// Waits until the names in a folder are on disk, where the system offers that and the folder may be opened.
pub(super) fn flush_folder(path: &Path) -> io::Result<()> {
    step()?;
    let flushed = File::open(Path::new(".").join(path)).and_then(|folder| folder.sync_all());
    ignoring(
        &[
            ErrorKind::Unsupported,
            ErrorKind::InvalidInput,
            ErrorKind::PermissionDenied,
        ],
        flushed,
    )
}

/// Flushes those of the subfolders that exist, and then the folder.
pub(super) fn flush_tree(folder: &Path, subfolders: BTreeSet<&str>) -> io::Result<()> {
    for subfolder in subfolders.into_iter().rev() {
        let path = folder.join(subfolder);
        if is_plain_folder(&path) {
            flush_folder(&path)?;
        }
    }
    flush_folder(folder)
}

fn ignoring(harmless: &[ErrorKind], outcome: io::Result<()>) -> io::Result<()> {
    match outcome {
        Err(cause) if harmless.contains(&cause.kind()) => Ok(()),
        outcome => outcome,
    }
}
