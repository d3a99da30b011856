//! Saved results as figures and a page.

mod aspects;
mod axes;
mod blocking;
mod comparison;
mod delay;
mod diagram;
mod energy;
mod interactive;
mod map;
mod measure;
mod numerics;
mod occupation;
mod page;
mod path;
mod power;
mod projection;
mod route;
mod schematic;
mod sheet;
mod speed;
mod study;
mod style;
mod supplements;
mod sweep;
mod template;
mod time_path;
mod trains;
mod vehicle;

use rayon::prelude::*;

pub(crate) use comparison::comparison_files;
use sheet::Sheet;
pub(crate) use study::study_files;
use trains::SavedTrains;

use crate::error::Result;
use crate::formats::results::{Files, Saved};

pub(crate) const PAGE: &str = "report.html";
pub(crate) const FOLDER: &str = "plots/";

/// The kinds of figure, in the order of the page. Each gives no sheet if the result has nothing for it.
const KINDS: [fn(&SavedTrains<'_>) -> Vec<Sheet>; 14] = [
    map::map,
    power::over_time,
    diagram::time_distance,
    aspects::costs,
    delay::per_train,
    delay::trade_off,
    blocking::stairs,
    occupation::station_tracks,
    energy::per_train,
    supplements::per_leg,
    sweep::energy_against_time,
    speed::profiles,
    vehicle::forces,
    numerics::costates,
];

/// The figures and the page. With the stations of a `path`, the diagrams are drawn along that.
pub(crate) fn files(saved: &Saved, with_png: bool, path: &[String]) -> Result<Files> {
    let trains = SavedTrains::new(saved).along(path)?;
    let sheets: Vec<Sheet> = KINDS.par_iter().flat_map_iter(|kind| kind(&trains)).collect();
    let mut files = drawn(&sheets, with_png)?;
    let page = page::page(&trains, &sheets, &files)?;
    files.insert(PAGE.to_owned(), page.into_bytes());
    Ok(files)
}

fn drawn(sheets: &[Sheet], with_png: bool) -> Result<Files> {
    // Sheets differ so much in their work that each is a task of its own.
    let drawn: Vec<Result<Files>> = sheets
        .par_iter()
        .with_max_len(1)
        .map(|sheet| sheet.files(FOLDER, with_png))
        .collect();
    let mut files = Files::new();
    for sheet_files in drawn {
        files.extend(sheet_files?);
    }
    Ok(files)
}
