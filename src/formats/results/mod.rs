//! A plan as a folder of files.

mod csv;
mod folder;
mod names;
mod profiles;
mod summary;
mod tables;
mod timetable;

use rayon::prelude::*;

pub(crate) use folder::{Files, Folder, write_file};
pub use profiles::ProfilePoint;
pub use summary::{Balance, LegSummary, Status, StrategySummary, Summary, TrainSummary};
pub use timetable::TimetableRow;

use crate::jobs::{Detail, Plan};

pub(crate) const SUMMARY: &str = "summary.json";
/// The scenario as it was given, from which figures are redrawn.
pub(crate) const SCENARIO: &str = "data/scenario.toml";

/// Every file of a plan but its figures.
pub(crate) fn files(plan: &Plan) -> Files {
    let mut files = Files::new();
    let mut add = |path: &str, text: String| drop(files.insert(path.to_owned(), text.into_bytes()));
    let summary = plan.summary();
    add(SUMMARY, summary.to_json());
    add(SCENARIO, plan.scenario.to_toml());
    add("timetable.csv", timetable::table(plan));
    add("advice.csv", profiles::advice_table(plan));
    if !plan.blocking.is_empty() {
        add("blocking.csv", tables::blocking(plan, &plan.blocking));
    }
    if !plan.sweeps.is_empty() {
        add("sweep.csv", tables::sweep(plan));
    }
    let mut profiles: Vec<_> = profiles::shelve(plan, &plan.trips, "profiles").into_iter().zip(&plan.trips).collect();
    match &plan.detail {
        Detail::Tune(tuning) => {
            add("tuned.toml", plan.retimed().to_toml());
            add("windows.csv", tables::windows(plan, &tuning.windows));
            add("data/alone.csv", tables::paths(plan, &tuning.alone));
            if !tuning.alone_blocking.is_empty() {
                add("data/alone-blocking.csv", tables::blocking(plan, &tuning.alone_blocking));
            }
            profiles.extend(profiles::shelve(plan, &tuning.baseline, profiles::BASELINE).into_iter().zip(&tuning.baseline));
            //journeys
        }
        Detail::Profile | Detail::Run(_) => {
            add("costate.csv", tables::costate(plan));
            add("data/mesh.csv", tables::mesh(plan));
        }
    }
    let written = profiles.into_par_iter().filter(|(shelf, _)| shelf.is_own);
    files.par_extend(written.map(|(shelf, trip)| (shelf.path, profiles::profile_table(trip).into_bytes())));
    files
}
