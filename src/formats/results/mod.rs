//! A plan as a folder of files.

mod csv;
mod displib;
mod folder;
mod journeys;
mod names;
mod profiles;
mod saved;
mod summary;
mod tables;
mod timetable;

use rayon::prelude::*;

pub use displib::DisplibSummary;
pub(crate) use displib::displib_files;
pub(crate) use folder::{Files, Folder, write_file};
pub(crate) use names::file_names;
pub use profiles::ProfilePoint;
pub(crate) use saved::{BlockRow, CostateRow, MeshRow, PowerRow, Saved};
pub use summary::{Balance, LegSummary, Status, StrategySummary, Summary, TrainSummary};
pub(crate) use tables::comparison as comparison_table;
pub use timetable::TimetableRow;

use crate::jobs::{Detail, Plan};

pub(crate) const SUMMARY: &str = "summary.json";
/// The scenario as it was given, from which figures are redrawn.
pub(crate) const SCENARIO: &str = "data/scenario.toml";
/// A job that moves times writes costates for no more legs than this. They would dwarf its other files.
const LEGS_WITH_COSTATES: usize = 200;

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
    let mut profiles: Vec<_> = profiles::shelve(plan, &plan.trips, "profiles")
        .into_iter()
        .zip(&plan.trips)
        .collect();
    if let Some(tuning) = plan.tuning() {
        add("tuned.toml", plan.retimed().to_toml());
        add("windows.csv", tables::windows(plan, &tuning.windows));
        add("data/alone.csv", tables::paths(plan, &tuning.alone));
        if !tuning.alone_blocking.is_empty() {
            add(
                "data/alone-blocking.csv",
                tables::blocking(plan, &tuning.alone_blocking),
            );
        }
        journeys::files(plan, &tuning.windows)
            .into_iter()
            .for_each(|(path, text)| add(&path, text));
    }
    if let Some(baseline) = plan.baseline() {
        profiles.extend(
            profiles::shelve(plan, baseline, profiles::BASELINE)
                .into_iter()
                .zip(baseline),
        );
    }
    if let Detail::Align(own) = &plan.detail {
        add("tuned.toml", plan.retimed().to_toml());
        add("power.csv", tables::power(own.power.0, &own.power.1));
    }
    if let Some(own) = plan.dispatching() {
        let retimed = plan.retimed();
        if !retimed.trains.is_empty() {
            add("tuned.toml", retimed.to_toml());
        }
        if !own.summary.trade_off.is_empty() {
            add("trade-off.csv", tables::trade_off(&own.summary.trade_off));
        }
    }
    if matches!(plan.detail, Detail::Profile | Detail::Run(_))
        || plan.trips.iter().map(|trip| trip.legs.len()).sum::<usize>() <= LEGS_WITH_COSTATES
    {
        add("costate.csv", tables::costate(plan));
        add("data/mesh.csv", tables::mesh(plan));
    }
    let written = profiles.into_par_iter().filter(|(shelf, _)| shelf.is_own);
    files.par_extend(written.map(|(shelf, trip)| (shelf.path, profiles::profile_table(trip).into_bytes())));
    files
}
