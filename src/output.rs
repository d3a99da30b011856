//! Saves plans with their figures, and works on those that are saved.

use std::path::{Path, PathBuf};

use crate::error::Error;
use crate::formats::results::{self, Folder, Saved, Summary, write_file};
use crate::formats::{Example, suggestion};
use crate::jobs::{self, Comparison, DisplibSolution, LegComparison, Plan, Study};
use crate::model::{Recording, TrainId};
use crate::report;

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
    /// The stations, by id or name, of the path along which diagrams are drawn. Default: none, for all of a corridor or
    /// the main paths of a network.
    pub path: Vec<String>,
}

impl Output {
    /// Into a folder, with figures.
    ///
    /// # Errors
    /// If the folder plainly cannot take a result, so that this shows before a long job.
    pub fn new(folder: impl Into<PathBuf>) -> Result<Self, Error> {
        let folder = folder.into();
        Folder::open(&folder, &[])?;
        Ok(Self {
            folder,
            plots: true,
            png: false,
            path: Vec::new(),
        })
    }
}

impl Plan {
    /// Saves the plan in place of any earlier result in the folder. Other files there stay.
    ///
    /// # Errors
    /// [`Error::Input`], with nothing written, if that would replace an input or a file that railglide did not write.
    pub fn save(&self, output: &Output) -> Result<(), Error> {
        let folder = Folder::open(&output.folder, &self.scenario.origin.files)?;
        let mut files = results::files(self);
        if output.plots {
            files.append(&mut report::files(
                &Saved::from_files(&files, self.scenario.clone())?,
                output.png,
                &output.path,
            )?);
        }
        folder.write(&files, |_| true)
    }

    /// Saves [`Self::model`], if there is one. A file that is there is replaced only if it is an earlier model.
    ///
    /// # Errors
    /// If another file is there, or it cannot be written.
    pub fn save_model(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let Some(model) = self.model() else { return Ok(()) };
        let heading = model.lines().next().unwrap_or_default();
        write_file(path.as_ref(), model.as_bytes(), |old| {
            old.starts_with(heading.as_bytes())
        })
    }
}

impl Study {
    /// Saves the study in place of any earlier result in the folder. Other files there stay.
    ///
    /// # Errors
    /// As [`Plan::save`].
    pub fn save(&self, output: &Output) -> Result<(), Error> {
        let folder = Folder::open(&output.folder, &self.scenario.origin.files)?;
        let summary = self.summary();
        let mut files = results::study_files(self, &summary);
        if output.plots {
            files.append(&mut report::study_files(&summary, &self.draws(), output.png)?);
        }
        folder.write(&files, |_| true)
    }
}

impl DisplibSolution {
    /// Saves `solution.json` and `summary.json`, in place of any earlier result in the folder. There are no figures.
    ///
    /// # Errors
    /// As [`Plan::save`].
    pub fn save(&self, output: &Output) -> Result<(), Error> {
        Folder::open(&output.folder, &self.inputs)?.write(&results::displib_files(self), |_| true)
    }
}

/// A plan as it was saved.
pub struct Results {
    folder: PathBuf,
    saved: Saved,
}

impl std::fmt::Debug for Results {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Results")
            .field("folder", &self.folder)
            .finish_non_exhaustive()
    }
}

impl Results {
    /// Reads a folder that [`Plan::save`] wrote.
    ///
    /// # Errors
    /// [`Error::Input`] if it is no such folder, or a file in it is damaged.
    pub fn read(folder: impl Into<PathBuf>) -> Result<Self, Error> {
        let folder = folder.into();
        Ok(Self {
            saved: Saved::read(&folder)?,
            folder,
        })
    }

    /// Its figures.
    pub fn summary(&self) -> &Summary {
        &self.saved.summary
    }

    /// Draws the figures and the report again, in place of any that are in the output folder.
    ///
    /// # Errors
    /// As [`Plan::save`].
    pub fn plot(&self, output: &Output) -> Result<(), Error> {
        let is_drawn = |name: &str| name == report::PAGE || name.starts_with(report::FOLDER);
        Folder::open(&output.folder, &[])?.write(&report::files(&self.saved, output.png, &output.path)?, is_drawn)
    }

    /// Lays a recording over the train with this id, which may be left out if there is only one.
    ///
    /// # Errors
    /// [`Error::Input`] if there is no such train, or the recording covers none of its legs.
    pub fn compare(&self, train: Option<&str>, recording: &Recording) -> Result<Comparison, Error> {
        let trains = &self.saved.summary.trains;
        let ids = || trains.iter().map(|train| train.id.as_str());
        let index = match train {
            None if trains.len() == 1 => 0,
            None => {
                return Err(Error::Input(format!(
                    "say which train to compare with, such as --train {}",
                    trains[0].id
                )));
            }
            Some(id) => ids()
                .position(|known| known == id)
                .ok_or_else(|| Error::Input(format!("there is no train {id:?}. {}", suggestion(id, ids()))))?,
        };
        let scenario = self.saved.as_run(TrainId(index));
        let reference = |leg: &results::LegSummary| LegComparison {
            from: leg.from.clone(),
            to: leg.to.clone(),
            reference_running_time_s: leg.running_time_s,
            reference_energy_kwh: leg.energy_kwh,
            ..LegComparison::default()
        };
        jobs::compare(
            &scenario,
            TrainId(index),
            trains[index].legs.iter().map(reference).collect(),
            recording,
        )
    }

    /// Saves a comparison as `comparison.csv`, and its figure beside that.
    ///
    /// # Errors
    /// As [`Plan::save`].
    pub fn save_comparison(&self, comparison: &Comparison, output: &Output) -> Result<(), Error> {
        let mut files = if output.plots {
            report::comparison_files(&self.saved, comparison, output.png)?
        } else {
            results::Files::new()
        };
        files.insert(
            "comparison.csv".into(),
            results::comparison_table(comparison).into_bytes(),
        );
        Folder::open(&output.folder, &comparison.inputs)?.write(&files, |name| name.starts_with("comparison."))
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
