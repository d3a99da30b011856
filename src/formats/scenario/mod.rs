//! The scenario format, in TOML or JSON.

mod columns;
mod disruption;
mod line;
mod rules;
mod sources;
mod stations;
mod supply;
mod trains;
mod vehicle;
mod write;

use std::collections::HashMap;
use std::path::Path;

pub(crate) use line::{STEEPEST, TIGHTEST_RADIUS, curvature};
pub(crate) use sources::Sources;
pub(crate) use vehicle::Plausible;
pub(crate) use write::to_toml;

use super::document::Node;
use super::fields::{Field, Table, suggestion};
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
        to_toml(self)
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }
}

fn top(document: &Node) -> Result<Table<'_>> {
    // The version comes first, as a later format has keys that this release does not know.
    let root = Field::root(document);
    if let Some(format) = root
        .member("format")
        .filter(|format| format.whole(FORMAT..=FORMAT).is_err())
    {
        return Err(format.error(format!(
            "is not a format that this release reads: it reads format {FORMAT}"
        )));
    }
    root.table(&KEYS)
}

pub(super) fn read(mut document: Node, default_name: &str, mut sources: Sources) -> Result<Scenario> {
    top(&document)?.need("format")?;
    let (line, stations) = read_infrastructure(&mut document, &mut sources)?;
    sources.fill_timetable(&mut document)?;
    let top = top(&document)?;
    let mut vehicles: Vec<Vehicle> = Vec::new();
    for field in top.need("vehicles")?.members()? {
        if vehicles.iter().any(|other| other.name == field.key) {
            return Err(field.error("is given twice"));
        }
        vehicles.push(sources.vehicle(field, field.key)?);
        sources
            .origin
            .warnings
            .extend(line.tunnel_warning(&vehicles[vehicles.len() - 1]));
    }
    let mut scenario = Scenario {
        name: top
            .read("name", |field| field.name())?
            .unwrap_or_else(|| default_name.to_owned()),
        rules: top.read("rules", rules::read_rules)?.unwrap_or_default(),
        corridor: Corridor { line, stations },
        vehicles,
        trains: Vec::new(),
        connections: Vec::new(),
        disruption: Default::default(),
        feeding_sections: supply::read_sections(&top)?,
        origin: sources.origin,
    };
    trains::read_timetable(&top, &mut scenario)?;
    disruption::read_disruption(&top, &mut scenario)?;
    Ok(scenario)
}

/// The line and the stations alone.
pub(crate) fn read_infrastructure(document: &mut Node, sources: &mut Sources) -> Result<(Line, Vec<Station>)> {
    top(document)?;
    let base = sources.fill_infrastructure(document)?;
    let top = top(document)?;
    let (line, stops) = base.map_or((Line::default(), None), |route| (route.line, Some(route.stops)));
    let line = match top.get("line").filter(|field| !field.is_text()) {
        Some(field) => line::read_line(field, line)?,
        None => line,
    };
    let stations = stops
        .filter(|_| top.get("stations").is_none())
        .map_or_else(|| stations::read_stations(&top), Ok)?;
    let (end, length) = (
        stations[stations.len() - 1].position,
        stations[stations.len() - 1].position - stations[0].position,
    );
    let last_rows = [line.speed_limits.rows(), line.gradients.rows()].map(|rows| rows[rows.len() - 1].from);
    if let Some(far) = last_rows
        .into_iter()
        .find(|&from| from > end + 20.0 * length.max(25e3) && from != 0.0)
    {
        let (place, km) = (top.need("line")?.place(), far / 1e3);
        sources.origin.warnings.push(format!(
            "{place}: the line has a row at km {km}, far beyond the last station. Is it in metres?"
        ));
    }
    Ok((line, stations))
}

/// The ids of one kind of thing. Letter case counts only between ids that differ in nothing else.
struct Names<'a> {
    kind: &'a str,
    names: Vec<String>,
    /// By id in lower case.
    indices: HashMap<String, Vec<usize>>,
}

impl<'a> Names<'a> {
    fn new(kind: &'a str, names: impl Iterator<Item = String>) -> Self {
        let mut this = Self {
            kind,
            names: Vec::new(),
            indices: HashMap::new(),
        };
        for name in names {
            this.add(name);
        }
        this
    }

    /// Says whether the name is new.
    fn add(&mut self, name: String) -> bool {
        let alike = self.indices.entry(name.to_lowercase()).or_default();
        let is_new = alike.iter().all(|&index| self.names[index] != name);
        alike.push(self.names.len());
        self.names.push(name);
        is_new
    }

    fn find(&self, field: Field<'_>) -> Result<usize> {
        let name = field.name()?;
        let found = match self.indices.get(&name.to_lowercase()).map_or(&[][..], Vec::as_slice) {
            [only] => Some(*only),
            alike => alike.iter().copied().find(|&index| self.names[index] == name),
        };
        let advice = || suggestion(&name, self.names.iter().map(String::as_str));
        found.ok_or_else(|| field.error(format!("is no {}. {}", self.kind, advice())))
    }
}
