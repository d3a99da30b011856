//! The scenario format, in TOML or JSON.

mod line;
mod rules;
mod stations;
mod trains;
mod vehicle;
mod write;

use std::collections::HashMap;
use std::path::Path;

pub(crate) use line::curvature;
pub(crate) use vehicle::{Plausible, read_vehicle};
pub(crate) use write::to_toml;

use super::document::Node;
use super::fields::{Field, Table, suggestion};
use crate::error::{Error, Result};
use crate::model::{Line, Origin, Scenario, Station, Vehicle};

pub(crate) const FORMAT: usize = 1;
const KEYS: [&str; 11] = [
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
    "$schema",
];

impl Scenario {
    /// Reads a scenario file, in TOML or JSON.
    pub fn read(path: impl AsRef<Path>) -> std::result::Result<Self, Error> {
        let mut origin = Origin::default();
        let document = Node::read(path.as_ref(), &mut origin)?;
        let name = path.as_ref().file_stem().unwrap_or_default().to_string_lossy();
        read(&document, &name, origin)
    }

    /// Reads a scenario from text, in TOML or JSON.
    pub fn parse(text: &str) -> std::result::Result<Self, Error> {
        read(&Node::parse(text, "scenario")?, "scenario", Origin::default())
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
    if let Some(format) = root.member("format").filter(|format| format.whole(FORMAT..=FORMAT).is_err()) {
        return Err(format.error(format!("is not a format that this release reads: it reads format {FORMAT}")));
    }
    root.table(&KEYS)
}

fn read(document: &Node, default_name: &str, mut origin: Origin) -> Result<Scenario> {
    let top = top(document)?;
    top.need("format")?;
    let (line, stations) = read_infrastructure(document)?;
    let mut vehicles: Vec<Vehicle> = Vec::new();
    for field in top.need("vehicles")?.members()? {
        if vehicles.iter().any(|other| other.name == field.key) {
            return Err(field.error("is given twice"));
        }
        vehicles.push(read_vehicle(field, field.key)?);
        origin.warnings.extend(line.tunnel_warning(&vehicles[vehicles.len() - 1]));
    }
    let mut scenario = Scenario {
        name: top.read("name", |field| field.name())?.unwrap_or_else(|| default_name.to_owned()),
        rules: top.read("rules", rules::read_rules)?.unwrap_or_default(),
        line,
        stations,
        vehicles,
        trains: Vec::new(),
        links: Vec::new(),
        delays: Vec::new(),
        origin,
    };
    trains::read_timetable(&top, &mut scenario)?;
    Ok(scenario)
}

/// The line and the stations alone.
pub(crate) fn read_infrastructure(document: &Node) -> Result<(Line, Vec<Station>)> {
    let top = top(document)?;
    Ok((top.read("line", line::read_line)?.unwrap_or_default(), stations::read_stations(&top)?))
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
        let mut this = Self { kind, names: Vec::new(), indices: HashMap::new() };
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
