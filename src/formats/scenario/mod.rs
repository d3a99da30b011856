//! The scenario format, in TOML or JSON.
//!
//! A file is read in two passes. First [`Sources`] puts each spreadsheet that the file names in the place of its name.
//! Then one module for each key turns the document into the model, and checks it.

mod calls;
mod connections;
mod disruption;
mod driving;
mod line;
mod names;
mod positions;
mod rules;
mod sheets;
mod sources;
mod speed_limits;
mod stations;
mod supply;
mod trains;
mod vehicle;
pub(crate) mod write;

use std::path::Path;

pub(crate) use line::{STEEPEST, TIGHTEST_RADIUS, curvature};
use names::Names;
pub(crate) use sources::Sources;
pub(crate) use vehicle::Plausible;

use super::document::Node;
use super::fields::{Field, Table};
use crate::error::{Error, Result};
use crate::model::{Corridor, Line, Scenario, Station, Vehicle};

pub(crate) const FORMAT: usize = 1;
const KEYS: [&str; 17] = [
    "format",
    "name",
    "rules",
    "line",
    "stations",
    "vehicles",
    "trains",
    "connections",
    "turn_rounds",
    "delays",
    "now",
    "positions",
    "closures",
    "possessions",
    "temporary_restrictions",
    "feeding_sections",
    "$schema",
];

impl Scenario {
    /// The JSON Schema of a scenario file, for editors.
    pub const SCHEMA: &'static str = include_str!("../../../docs/scenario.schema.json");

    /// Reads a scenario file, in TOML or JSON, with the files that it names.
    pub fn read(path: impl AsRef<Path>) -> std::result::Result<Self, Error> {
        let (document, sources) = Sources::open(path.as_ref(), 0)?;
        read(document, &super::stem(path.as_ref()), sources)
    }

    /// Reads a scenario from text, which cannot name other files.
    pub fn parse(text: &str) -> std::result::Result<Self, Error> {
        read(Node::parse(text, "scenario")?, "scenario", Sources::none())
    }

    /// The scenario as TOML, complete in itself.
    pub fn to_toml(&self) -> String {
        write::to_toml(self)
    }

    /// The scenario's name.
    pub fn name(&self) -> &str {
        &self.name
    }
}

/// The document's outermost table.
fn top_table(document: &Node) -> Result<Table<'_>> {
    // The version is checked first, as a later format has keys that this release does not know.
    let root = Field::root(document);
    if let Some(format) = root.member("format")
        && format.whole(FORMAT..=FORMAT).is_err()
    {
        return Err(format.error(format!(
            "is not a format that this release reads: it reads format {FORMAT}"
        )));
    }
    root.table(&KEYS)
}

pub(super) fn read(mut document: Node, default_name: &str, mut sources: Sources) -> Result<Scenario> {
    top_table(&document)?.need("format")?;
    let corridor = read_corridor(&mut document, &mut sources)?;
    sheets::fill_timetable(&mut document, &mut sources)?;
    let top = top_table(&document)?;
    let vehicles = read_vehicles(&top, &corridor.line, &mut sources)?;
    let name = top.read("name", |field| field.name())?;
    let mut scenario = Scenario {
        rules: top.read("rules", rules::read_rules)?.unwrap_or_default(),
        feeding_sections: supply::read_sections(&top)?,
        origin: sources.origin,
        ..Scenario::without_trains(name.unwrap_or_else(|| default_name.to_owned()), corridor, vehicles)
    };
    let roster = trains::read_trains(&top, &mut scenario)?;
    scenario.connections = connections::read_connections(&top, &scenario, &roster)?;
    scenario.disruption = disruption::read_disruption(&top, &scenario, &roster)?;
    scenario.lay_links();
    Ok(scenario)
}

fn read_vehicles(top: &Table<'_>, line: &Line, sources: &mut Sources) -> Result<Vec<Vehicle>> {
    let mut vehicles: Vec<Vehicle> = Vec::new();
    for field in top.need("vehicles")?.members()? {
        if vehicles.iter().any(|earlier| earlier.name == field.key) {
            return Err(field.error("is given twice"));
        }
        let vehicle = sources.vehicle(field, field.key)?;
        if let Some(warning) = line.tunnel_warning(&vehicle) {
            sources.origin.warnings.push(warning);
        }
        vehicles.push(vehicle);
    }
    Ok(vehicles)
}

/// Reads only the line and the stations. What the document leaves out comes from the file that its `line` names.
pub(crate) fn read_corridor(document: &mut Node, sources: &mut Sources) -> Result<Corridor> {
    // An unknown key is reported before any other file is opened.
    top_table(document)?;
    sheets::fill_corridor(document, sources)?;
    let base = sources.base_route(document)?;
    let top = top_table(document)?;

    let mut line = Line::default();
    let mut base_stops = None;
    if let Some(route) = base {
        line = route.line;
        base_stops = Some(route.stops);
    }
    if let Some(field) = top.get("line")
        && !field.is_text()
    {
        line = line::read_line(field, line)?;
    }
    let stations = match base_stops {
        Some(stops) if top.get("stations").is_none() => stops,
        _ => stations::read_stations(&top)?,
    };
    if let Some(position) = row_far_beyond(&line, &stations) {
        sources.origin.warnings.push(format!(
            "{}: the line has a row at km {}, far beyond the last station. Is it in metres?",
            top.need("line")?.place(),
            position / 1e3
        ));
    }
    Ok(Corridor { line, stations })
}

/// The position of a speed limit or gradient that lies so far past the last station that its unit is in doubt.
fn row_far_beyond(line: &Line, stations: &[Station]) -> Option<f64> {
    let end = stations.last()?.position;
    let length = end - stations.first()?.position;
    let too_far = end + 20.0 * length.max(25e3);
    [&line.speed_limits, &line.gradients]
        .into_iter()
        .filter_map(|steps| steps.rows().last())
        .map(|row| row.from)
        // A table that was not given has one row, at zero.
        .find(|&position| position > too_far && position != 0.0)
}
