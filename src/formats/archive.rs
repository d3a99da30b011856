//! Zip files, unpacked only as far as a limit.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::limits;
use crate::error::{Error, Result};

#[derive(Clone)]
pub(crate) struct Archive<B> {
    pub zip: ZipArchive<Cursor<B>>,
    name: String,
}

impl<B: AsRef<[u8]>> Archive<B> {
    pub fn open(bytes: B, name: &str) -> Result<Self> {
        let zip = ZipArchive::new(Cursor::new(bytes))
            .map_err(|cause| Error::Input(format!("{name} is not a sound zip file: {cause}")))?;
        if zip.len() > limits::ARCHIVE_FILES {
            return Err(Error::Input(format!(
                "{name} holds more than the limit of {} files",
                limits::ARCHIVE_FILES
            )));
        }
        Ok(Self {
            zip,
            name: name.to_owned(),
        })
    }

    /// The paths of the entries, by index.
    pub fn names(&self) -> Vec<String> {
        self.zip
            .file_names_raw()
            .map(|name| String::from_utf8_lossy(name).replace('\\', "/"))
            .collect()
    }

    /// An entry, if it fits into what is `left` of a limit of `most` bytes.
    pub fn read(&mut self, index: usize, left: u64, most: u64) -> Result<Vec<u8>> {
        let name = &self.name;
        let damaged = |cause: &dyn std::fmt::Display| Error::Input(format!("{name} cannot be unpacked: {cause}"));
        let too_large = || Error::Input(format!("{name} unpacks to more than the limit of {} MiB", most >> 20));
        let entry = self.zip.by_index(index).map_err(|cause| damaged(&cause))?;
        let size = entry.size();
        if size > left {
            return Err(too_large());
        }
        // The stated size may be false, so one byte more is asked for, and no more than that.
        let mut bytes = Vec::new();
        entry
            .take(size + 1)
            .read_to_end(&mut bytes)
            .map_err(|cause| damaged(&cause))?;
        if bytes.len() as u64 > size {
            return Err(damaged(&"an entry is larger than it says"));
        }
        Ok(bytes)
    }

    /// Fails unless all the entries together unpack to at most so many bytes.
    pub fn check_size(&mut self, most: u64) -> Result<()> {
        let mut left = most;
        for index in 0..self.zip.len() {
            left -= self.read(index, left, most)?.len() as u64;
        }
        Ok(())
    }
}
