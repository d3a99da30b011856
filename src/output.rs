//! Saves plans, with their figures.

use std::path::{Path, PathBuf};

use crate::error::Error;
use crate::formats::results::{self, Folder, write_file};
use crate::formats::Example;
use crate::jobs::Plan;

/// Where and how a plan is saved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// The folder, which is created if need be.
    pub folder: PathBuf,
    /// Whether to draw the figures and the report. Default: yes.
    pub plots: bool,
    /// Whether to draw each figure as PNG too. Default: no.
    pub png: bool,
}

impl Output {
    /// Into a folder, with figures.
    ///
    /// # Errors
    /// If the folder plainly cannot take a result, so that this shows before a long job.
    pub fn new(folder: impl Into<PathBuf>) -> Result<Self, Error> {
        let folder = folder.into();
        Folder::open(&folder, &[])?;
        Ok(Self { folder, plots: true, png: false })
    }
}

impl Plan {
    /// Saves the plan in place of any earlier result in the folder. Other files there stay.
    ///
    /// # Errors
    /// [`Error::Input`], with nothing written, if that would replace an input or a file that railglide did not write.
    pub fn save(&self, output: &Output) -> Result<(), Error> {
        let folder = Folder::open(&output.folder, &self.scenario.origin.files)?;
        let files = results::files(self);
        folder.write(&files, |_| true)
    }

    /// Saves [`Self::model`], if there is one. A file that is there is replaced only if it is an earlier model.
    ///
    /// # Errors
    /// If another file is there, or it cannot be written.
    pub fn save_model(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let Some(model) = self.model() else { return Ok(()) };
        let heading = model.lines().next().unwrap_or_default();
        write_file(path.as_ref(), model.as_bytes(), |old| old.starts_with(heading.as_bytes()))
    }
}

impl Example {
    /// Writes it to a file.
    ///
    /// # Errors
    /// If another file is there, or it cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write_file(path.as_ref(), self.text.as_bytes(), |_| false)
    }
}
