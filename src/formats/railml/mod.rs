//! railML: infrastructure, rolling stock and timetable of version 2, and infrastructure of version 3.
//!
//! The tracks of either version are read into one topology. One way through it is chosen, and becomes the line.

mod attributes;
mod elements3;
mod forces;
mod limits;
mod periods;
mod points;
mod route;
mod search;
mod speeds2;
mod stations;
mod stock;
mod timetable;
mod topology;
mod tracks2;
mod tracks3;
mod way;
mod way_choice;
mod write;

use std::path::Path;

use attributes::clean_name;
use jiff::civil::Date;
use points::OperationalPoints;
pub(crate) use write::timetable as write_timetable;

use super::xml::Element;
use crate::error::{Error, Result};
use crate::model::{ImportNotes, Origin, PublishedTimetable, Route, Vehicle};

/// A file may hold all the parts of railML, or just one of them.
const ROOTS: [&str; 4] = ["railml", "infrastructure", "rollingstock", "timetable"];

/// What the user chooses.
pub(crate) struct RailmlChoice<'a> {
    /// The station or end of track at which the way starts.
    pub from: Option<&'a str>,
    /// The station or end of track at which the way ends.
    pub to: Option<&'a str>,
    /// The tracks that the way may use. If none is named, it may use all.
    pub path: &'a [String],
    pub speed_profile: Option<&'a str>,
    /// The speed limit where the file has none.
    pub default_limit: Option<f64>,
    /// The number of tracks on the open line.
    pub tracks: Option<u8>,
    pub date: Option<Date>,
}

/// The parts that a file has.
pub(crate) struct RailmlContents {
    pub name: String,
    pub route: Option<Route>,
    pub vehicles: Vec<Vehicle>,
    pub timetable: PublishedTimetable,
}

pub(crate) fn read(
    path: &Path,
    choice: &RailmlChoice<'_>,
    origin: &mut Origin,
    notes: &mut ImportNotes,
) -> Result<RailmlContents> {
    let root = Element::read(path, origin)?;
    if !ROOTS.iter().any(|name| root.is(name)) {
        return Err(root.error("is not the root of a railML file, which is <railml> or <railML>"));
    }
    let name = line_name(&root, path);
    let mut points = OperationalPoints::read(&root)?;
    let mut vehicles = Vec::new();
    let mut services = Vec::new();
    let topology;
    if is_version_3(&root) {
        topology = tracks3::read(&root, &mut points, notes)?;
        warn_of_unread_parts(&root, notes);
    } else {
        topology = tracks2::read(&root, &mut points, notes)?;
        vehicles = stock::read(&root, notes);
        services = timetable::read(&root, &mut points, &vehicles, choice.date, notes);
    }
    points.note_undescribed(notes);
    points.mark_stops_as_stations(&services);

    let route = if topology.tracks.is_empty() {
        None
    } else {
        let route = route::build(&topology, &points, name.clone(), choice, notes);
        Some(route.map_err(|error| Error::Input(format!("{}: {error}", path.display())))?)
    };
    if route.is_none() && vehicles.is_empty() && services.is_empty() {
        return Err(root.error(format!(
            "has no track with a length, no vehicle that can run, and no train on the day{}",
            notes.likely_causes()
        )));
    }
    Ok(RailmlContents {
        name,
        route,
        vehicles,
        timetable: PublishedTimetable {
            places: points.places,
            services,
            transfers: Vec::new(),
        },
    })
}

fn is_version_3(root: &Element) -> bool {
    root.first("netElement").is_some() || root.get("version").is_some_and(|version| version.starts_with('3'))
}

/// The name of the infrastructure, or else that of the file.
fn line_name(root: &Element, path: &Path) -> String {
    match root.first("infrastructure").and_then(|part| part.get("name")) {
        Some(name) => clean_name(name),
        None => clean_name(&super::stem(path)),
    }
}

fn warn_of_unread_parts(root: &Element, notes: &mut ImportNotes) {
    for part in ["rollingstock", "timetable"] {
        if root.first(part).is_some() {
            let warning = format!("<{part}> is left out: of railML 3, only the infrastructure is read");
            notes.warnings.push(warning);
        }
    }
}
