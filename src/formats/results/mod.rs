//! A plan as a folder of files.

mod as_run;
mod aspects;
mod balance;
mod csv;
mod displib;
mod figures;
mod folder;
mod journeys;
mod names;
mod profiles;
mod routes;
mod saved;
mod study;
mod summary;
mod tables;
mod timetable;
mod timetables;

use rayon::prelude::*;

pub use aspects::{AspectRow, SimulateSummary};
pub use balance::Balance;
pub use displib::DisplibSummary;
pub(crate) use displib::displib_files;
pub(crate) use folder::{Files, Folder, write_file};
pub(crate) use names::file_names;
pub use profiles::ProfilePoint;
pub(crate) use saved::{BlockRow, CostateRow, MeshRow, PowerRow, RouteRow, Saved};
pub(crate) use study::study_files;
pub use summary::{LegSummary, Status, StrategySummary, Summary, TrainSummary};
pub(crate) use tables::comparison as comparison_table;
pub use timetable::TimetableRow;

use crate::jobs::{Detail, Plan, Tuning};
use crate::traffic::{Path, Trip};

pub(crate) const SUMMARY: &str = "summary.json";
/// The scenario as it was given, from which figures are redrawn.
pub(crate) const SCENARIO: &str = "data/scenario.toml";
/// The plan as a scenario.
const RETIMED: &str = "tuned.toml";
const ASPECTS: &str = "aspects.csv";
const ROUTES: &str = "routes.csv";
/// In a network, the routes of the timetable as it was given, and of each train optimised alone.
const BASELINE_ROUTES: &str = "data/baseline-routes.csv";
const ALONE_ROUTES: &str = "data/alone-routes.csv";
/// A job that moves times writes costates for no more legs than this. They would dwarf its other files.
const LEGS_WITH_COSTATES: usize = 200;

/// Every file of a plan but its figures.
pub(crate) fn files(plan: &Plan) -> Files {
    let mut files = Files::new();
    let mut add = |path: &str, text: String| drop(files.insert(path.to_owned(), text.into_bytes()));
    add(SUMMARY, plan.summary().to_json());
    add(SCENARIO, plan.scenario.to_toml());
    add("timetable.csv", timetable::table(plan));
    let path_as_written = |trip: &Trip| Path {
        times: plan.times_of(trip),
        links: trip.links.clone(),
    };
    add(
        ROUTES,
        routes::table(plan, &plan.itineraries, plan.trips().iter().map(path_as_written)),
    );
    if let Some(baseline) = plan.detail.baseline().filter(|_| !plan.scenario.network.is_corridor) {
        add(
            BASELINE_ROUTES,
            routes::table(plan, &baseline.itineraries, baseline.trips.iter().map(Trip::path)),
        );
    }
    add("advice.csv", profiles::advice_table(plan));
    if !plan.blocking.is_empty() {
        add("blocking.csv", tables::blocking(plan, &plan.ways(), &plan.blocking));
    }
    if plan.detail.signalled().is_some() {
        add(ASPECTS, aspects::table(plan));
    }
    if !plan.sweeps.is_empty() {
        add("sweep.csv", tables::sweep(plan));
    }
    let leg_count: usize = plan.trips().iter().map(|trip| trip.legs.len()).sum();
    if !plan.detail.moves_times() || leg_count <= LEGS_WITH_COSTATES {
        add("costate.csv", tables::costate(plan));
        add("data/mesh.csv", tables::mesh(plan));
    }
    if let Some(retimed) = plan
        .detail
        .moves_times()
        .then(|| plan.retimed())
        .filter(|retimed| !retimed.trains.is_empty())
    {
        add(RETIMED, retimed.to_toml());
    }
    match &plan.detail {
        Detail::Tune(tuning) => add_tuning(plan, tuning, &mut add),
        Detail::Align(aligning) => add("power.csv", tables::power(aligning)),
        Detail::Dispatch(dispatching) => {
            let summary = &dispatching.summary;
            if !summary.trade_off.is_empty() {
                add("trade-off.csv", tables::trade_off(&summary.trade_off));
            }
            if !summary.possession_slots.is_empty() {
                add("possessions.csv", tables::possessions(&summary.possession_slots));
            }
        }
        Detail::Profile | Detail::Run(_) => {}
    }

    let mut profiles = plan.profile_files();
    profiles.extend(plan.baseline_files());
    profiles.retain(|file| file.is_first_use);
    files.par_extend(
        profiles
            .par_iter()
            .map(|file| (file.path.clone(), file.table(&plan.scenario.network).into_bytes())),
    );
    files
}

fn add_tuning(plan: &Plan, tuning: &Tuning, add: &mut impl FnMut(&str, String)) {
    add("windows.csv", tables::windows(plan, &tuning.windows));
    journeys::add_files(plan, &tuning.windows, add);
    let Some(uncoupled) = &tuning.uncoupled else { return };
    add(
        "data/alone.csv",
        tables::paths(plan, &uncoupled.itineraries, &uncoupled.schedule),
    );
    let network = &plan.scenario.network;
    let paths = &uncoupled.schedule.paths;
    if !network.is_corridor {
        add(
            ALONE_ROUTES,
            routes::table(plan, &uncoupled.itineraries, paths.iter().cloned()),
        );
    }
    if !uncoupled.blocking.is_empty() {
        let trains = uncoupled.itineraries.iter().zip(paths);
        let ways: Vec<_> = trains
            .map(|(itinerary, path)| routes::TrainWay::new(network, itinerary, &path.links))
            .collect();
        add(
            "data/alone-blocking.csv",
            tables::blocking(plan, &ways, &uncoupled.blocking),
        );
    }
}
