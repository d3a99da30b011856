//! Writes results without ever losing a file.
//!
//! A hidden list in the folder holds the name and checksum of each file that railglide wrote. Only those are replaced
//! or removed. New files are first written in full beside the folder's own, and then renamed into place, the summary
//! last. So a folder with a summary is whole, and a run that fails leaves the one before it as it was.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use super::SUMMARY;
use crate::error::{Error, Result};

const LIST: &str = ".railglide";
const LIST_HEADER: &str = "# The files that railglide wrote here, and so may replace.";

/// Contents by relative path, with `/` between its parts.
pub(crate) type Files = BTreeMap<String, Vec<u8>>;

pub(crate) struct Folder<'a> {
    path: &'a Path,
    inputs: Vec<PathBuf>,
    /// Relative paths with their checksums.
    ours: BTreeSet<(String, String)>,
}

fn checksum(bytes: &[u8]) -> String {
    format!("{:08x}-{}", crc32fast::hash(bytes), bytes.len())
}

pub(super) fn is_inside(relative: &str) -> bool {
    Path::new(relative)
        .components()
        .all(|part| matches!(part, Component::Normal(_)))
}

fn refusal(path: &Path, cause: &str) -> Error {
    Error::Input(format!(
        "{} {cause}, so it will not be overwritten. Move it, or choose another place for the output",
        path.display()
    ))
}

impl<'a> Folder<'a> {
    /// Fails at once if the folder plainly cannot take a result.
    pub fn open(path: &'a Path, inputs: &[PathBuf]) -> Result<Self> {
        if let Some(file) = path.ancestors().find(|own| own.exists()).filter(|own| !own.is_dir()) {
            return Err(refusal(file, "is not a folder"));
        }
        let list = fs::read_to_string(path.join(LIST)).unwrap_or_default();
        if path.join(LIST).symlink_metadata().is_ok() && !list.starts_with(LIST_HEADER) {
            return Err(refusal(&path.join(LIST), "was not written by railglide"));
        }
        let entries = list
            .lines()
            .skip(1)
            .filter_map(|line| line.split_once(' '))
            .filter(|entry| is_inside(entry.1));
        let ours = entries.map(|(sum, name)| (name.to_owned(), sum.to_owned())).collect();
        Ok(Self {
            path,
            inputs: inputs.iter().filter_map(|input| input.canonicalize().ok()).collect(),
            ours,
        })
    }

    fn may_replace(&self, name: &str) -> Result<()> {
        let path = self.path.join(name);
        let mut parents = path.ancestors().skip(1).take(name.matches('/').count());
        if let Some(parent) = parents.find(|own| own.symlink_metadata().is_ok_and(|found| !found.is_dir())) {
            return Err(refusal(parent, "is not a plain folder"));
        }
        let Ok(found) = path.symlink_metadata() else {
            return Ok(());
        };
        if path.canonicalize().is_ok_and(|own| self.inputs.contains(&own)) {
            return Err(refusal(&path, "is an input"));
        }
        let mut sums = self
            .ours
            .range((name.to_owned(), String::new())..)
            .take_while(|own| own.0 == name)
            .peekable();
        if !found.is_file() || sums.peek().is_none() {
            return Err(refusal(&path, "was not written by railglide"));
        }
        let sum = checksum(&fs::read(&path).map_err(|cause| Error::writing(&path, &cause))?);
        if sums.any(|own| own.1 == sum) {
            Ok(())
        } else {
            Err(refusal(&path, "has been changed since railglide wrote it"))
        }
    }

    /// Writes `files`, and removes those of railglide's earlier files that are `outdated` and not among them.
    pub fn write(&self, files: &Files, outdated: impl Fn(&str) -> bool) -> Result<()> {
        files.keys().try_for_each(|name| self.may_replace(name))?;
        let (stale, kept): (Vec<_>, Vec<_>) = self
            .ours
            .iter()
            .filter(|own| !files.contains_key(&own.0))
            .partition(|own| outdated(&own.0));
        let stale: Vec<&str> = stale
            .iter()
            .map(|own| own.0.as_str())
            .filter(|name| self.may_replace(name).is_ok())
            .collect();
        let new: Vec<(String, String)> = files
            .iter()
            .map(|(name, bytes)| (name.clone(), checksum(bytes)))
            .collect();
        let commit = || -> io::Result<()> {
            fs::create_dir_all(self.path)?;
            let stage = tempfile::Builder::new().prefix(".railglide-").tempdir_in(self.path)?;
            for (number, bytes) in files.values().enumerate() {
                fs::write(stage.path().join(number.to_string()), bytes)?;
            }
            // Should the renaming be cut off, both the old and the new files are known as ours.
            self.list(stage.path(), self.ours.iter().chain(&new))?;
            if files.contains_key(SUMMARY) {
                remove(&self.path.join(SUMMARY))?;
            }
            for path in stale.iter().map(|name| self.path.join(name)) {
                remove(&path)?;
                // Only an empty folder goes.
                path.ancestors()
                    .skip(1)
                    .take_while(|own| *own != self.path)
                    .for_each(|own| drop(fs::remove_dir(own)));
            }
            let (last, first): (Vec<_>, Vec<_>) = files.keys().enumerate().partition(|own| own.1 == SUMMARY);
            for (number, name) in first.into_iter().chain(last) {
                let target = self.path.join(name);
                fs::create_dir_all(target.parent().unwrap_or(self.path))?;
                fs::rename(stage.path().join(number.to_string()), target)?;
            }
            self.list(stage.path(), kept.iter().copied().chain(&new))
        };
        commit().map_err(|cause| Error::writing(self.path, &cause))
    }

    fn list<'b>(&self, stage: &Path, entries: impl Iterator<Item = &'b (String, String)>) -> io::Result<()> {
        let lines: String = entries.map(|(name, sum)| format!("{sum} {name}\n")).collect();
        fs::write(stage.join(LIST), format!("{LIST_HEADER}\n{lines}"))?;
        fs::rename(stage.join(LIST), self.path.join(LIST))
    }
}

fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(|cause| {
        if cause.kind() == io::ErrorKind::NotFound {
            Ok(())
        } else {
            Err(cause)
        }
    })
}

/// Writes one file atomically. One that is there is replaced only if it is the same, or `is_ours` by its contents.
pub(crate) fn write_file(path: &Path, bytes: &[u8], is_ours: impl Fn(&[u8]) -> bool) -> Result<()> {
    if let Ok(found) = path.symlink_metadata()
        && !(found.is_file() && fs::read(path).is_ok_and(|old| old == bytes || is_ours(&old)))
    {
        return Err(refusal(path, "exists already"));
    }
    let write = || -> io::Result<()> {
        let parent = path
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        fs::create_dir_all(parent)?;
        // Created as any file is, so that it gets the usual permissions.
        let mut file = tempfile::Builder::new()
            .prefix(".railglide-")
            .make_in(parent, |own| fs::File::create_new(own))?;
        file.write_all(bytes)?;
        file.persist(path).map(drop).map_err(|error| error.error)
    };
    write().map_err(|cause| Error::writing(path, &cause))
}
