//! The timetables in a scenario file or in a folder of results, for the jobs that run them.

use std::path::Path;

use super::saved::read_summary;
use super::{RETIMED, SCENARIO};
use crate::error::Error;
use crate::jobs::Timetables;
use crate::model::Scenario;
use crate::options::Objective;

impl Timetables {
    /// Reads a scenario file, or the plan in a folder that [`Plan::save`](crate::Plan::save) wrote. After `tune` or
    /// `align`, that folder also has the timetable as it was given.
    ///
    /// # Errors
    /// [`Error::Input`] if the path is neither, or a file is damaged.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        if !path.is_dir() {
            return Scenario::read(path).map(Self::from);
        }
        let summary = read_summary(path)?;
        let has_moved_times = summary.command != "profile";
        let has_baseline = summary.baseline_energy_kwh.is_some();
        let mut planned = Scenario::read(path.join(if has_moved_times { RETIMED } else { SCENARIO }))?;
        let given = has_baseline.then(|| Scenario::read(path.join(SCENARIO))).transpose()?;
        let inputs = [super::SUMMARY, SCENARIO].map(|name| path.join(name));
        planned.origin.files.extend(inputs);
        Ok(Self {
            planned,
            given,
            objective: (summary.minimised == "traction_kwh").then_some(Objective::Wheel),
        })
    }
}
