//! The scenario format, in TOML or JSON.
//!
//! A file is read in two passes. First [`Sources`] puts each spreadsheet that the file names in the place of its name.
//! Then one module for each key turns the document into the model, and checks it.

mod calls;
mod connections;
mod disruption;
mod driving;
mod extent;
mod line;
mod lines;
mod links;
mod names;
mod positions;
mod random_delays;
mod routes;
mod ruler;
mod rules;
mod sheets;
mod short_headways;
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

use super::document::{Node, Value};
use super::fields::{Field, Table};
use crate::error::{Error, Result};
use crate::model::{Corridor, Layout, Line, Scenario, Station, Vehicle, limits};
use std::sync::Arc;

pub(crate) const CORRIDOR_FORMAT: usize = 1;
const NETWORK_FORMAT: usize = 2;
const KEYS: [&str; 23] = [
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
    "links",
    "nodes",
    "lines",
    "short_headways",
    "assumptions",
    "random_delays",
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
        && format.whole(CORRIDOR_FORMAT..=NETWORK_FORMAT).is_err()
    {
        return Err(format.error(format!(
            "is not a format that this release reads: it reads format {CORRIDOR_FORMAT} and format {NETWORK_FORMAT}"
        )));
    }
    root.table(&KEYS)
}

/// Whether a document says that it is in the format for networks.
pub(super) fn is_network(document: &Node) -> bool {
    Field::root(document)
        .member("format")
        .is_some_and(|format| format.whole(NETWORK_FORMAT..=NETWORK_FORMAT).is_ok())
}

/// Refuses any of some keys in a table of a corridor.
fn only_in_networks(table: &Table<'_>, keys: &[&str]) -> Result<()> {
    table.first_of(keys).map_or(Ok(()), |field| {
        Err(field.error(format!("is for a network, which needs `format = {NETWORK_FORMAT}`")))
    })
}

/// Refuses any of some keys in a table of a network, with `advice` on what serves there.
fn only_in_corridors(table: &Table<'_>, keys: &[&str], advice: &str) -> Result<()> {
    table.first_of(keys).map_or(Ok(()), |field| {
        Err(field.error(format!("is for a corridor in format {CORRIDOR_FORMAT}. {advice}")))
    })
}

pub(super) fn read(mut document: Node, default_name: &str, mut sources: Sources) -> Result<Scenario> {
    top_table(&document)?.need("format")?;
    let mut scenario = read_railway(&mut document, default_name, &mut sources)?;
    sheets::fill_timetable(&mut document, &mut sources)?;
    let top = top_table(&document)?;
    scenario.vehicles = read_vehicles(&top, &mut sources)?;
    scenario.origin = sources.origin;
    scenario.origin.assumptions = top.read("assumptions", read_assumptions)?.unwrap_or_default();
    if let Some(field) = top.get("rules") {
        scenario.rules = rules::read_rules(field)?;
        if let Some(crossing) = field
            .member("crossing_headway_s")
            .filter(|_| scenario.corridor().is_some())
        {
            return Err(crossing.error(format!(
                "is for the nodes of a network, which needs `format = {NETWORK_FORMAT}`"
            )));
        }
    }
    scenario.join_lines();

    let mut roster = names::Roster::new(&scenario);
    scenario.rules.local_headways = top
        .read("rules", |field| rules::read_local_headways(field, &scenario, &roster))?
        .unwrap_or_default();
    scenario.feeding_sections = supply::read_sections(&top, &scenario, &roster)?;
    let entries = trains::read_trains(&top, &mut scenario, &mut roster)?;
    scenario.connections = connections::read_connections(&top, &scenario, &roster)?;
    scenario.short_headways = short_headways::read_short_headways(&top, &scenario, &roster)?;
    scenario.disruption = disruption::read_disruption(&top, &scenario, &roster)?;
    scenario.random_delays = random_delays::read_random_delays(&top, &scenario, &roster)?;
    if scenario.corridor().is_some() {
        scenario.lay_links();
    } else {
        scenario.bundle_links();
        routes::route_trains(&mut scenario, &entries)?;
    }
    top.read("rules", |field| rules::check_moving_block(field, &scenario))?;
    scenario.disruption.positions = positions::read_positions(&top, &mut scenario, &roster)?;
    let tunnel_warnings: Vec<String> = scenario
        .vehicles
        .iter()
        .filter_map(|vehicle| scenario.tunnel_warning(vehicle))
        .collect();
    scenario.origin.warnings.extend(tunnel_warnings);
    scenario.origin.warnings.extend(rules::idle_headways(&scenario));
    Ok(scenario)
}

/// A scenario with only its name and its railway, in the form in which that is given.
pub(super) fn read_railway(document: &mut Node, default_name: &str, sources: &mut Sources) -> Result<Scenario> {
    let top = top_table(document)?;
    let name = top
        .read("name", |field| field.name())?
        .unwrap_or_else(|| default_name.to_owned());
    let with_layout = |layout: Layout| Scenario::without_trains(name, layout, Vec::new());
    if !is_network(document) {
        only_in_networks(&top, &["links", "nodes", "lines"])?;
        return Ok(with_layout(Layout::Corridor(Box::new(read_corridor(
            document, sources,
        )?))));
    }
    only_in_corridors(&top, &["line"], "A network has `links` or `lines`")?;
    let Some(lines) = top.get("lines") else {
        let network = Arc::new(links::read_network(&top, &mut sources.origin.warnings)?);
        return Ok(Scenario {
            network,
            ..with_layout(Layout::Links)
        });
    };
    if let Some(field) = top.first_of(&["links", "nodes", "stations"]) {
        return Err(field.error("cannot stand beside `lines`, each of which has its own `stations`"));
    }
    Ok(with_layout(Layout::Lines(lines::read_lines(lines, sources)?)))
}

fn read_assumptions(list: Field<'_>) -> Result<Vec<String>> {
    let sentence = |item: Field<'_>| match &item.node.value {
        Value::Text(text) => Ok(text.replace(char::is_control, " ")),
        _ => Err(item.error("must be a sentence, in quotes")),
    };
    list.list(limits::ASSUMPTIONS)?.map(sentence).collect()
}

fn read_vehicles(top: &Table<'_>, sources: &mut Sources) -> Result<Vec<Vehicle>> {
    let mut vehicles: Vec<Vehicle> = Vec::new();
    for field in top.need("vehicles")?.members()? {
        if vehicles.iter().any(|earlier| earlier.name == field.key) {
            return Err(field.error("is given twice"));
        }
        vehicles.push(sources.vehicle(field, field.key)?);
    }
    Ok(vehicles)
}

/// Reads only the line and the stations. What the document leaves out comes from the file that its `line` names.
pub(crate) fn read_corridor(document: &mut Node, sources: &mut Sources) -> Result<Corridor> {
    // An unknown key is reported before any other file is opened.
    top_table(document)?;
    if is_network(document) {
        let format = top_table(document)?.need("format")?;
        return Err(
            format.error("is a network, which is no single line. Name the stations to run between (--from, --to)")
        );
    }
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
