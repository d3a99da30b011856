//! Looks up the ids by which one part of a scenario refers to another.

use std::collections::HashMap;

use crate::error::Result;
use crate::formats::fields::{Field, suggestion};
use crate::model::{Layout, LinkId, Scenario, StationId, TrainId};

/// The ids of one kind of thing. Letter case counts only between ids that differ in nothing else.
pub(super) struct Names {
    /// What a message calls the things, such as "station".
    kind: String,
    names: Vec<String>,
    /// The indices into `names`, by id in lower case.
    indices: HashMap<String, Vec<usize>>,
}

impl Names {
    pub fn empty(kind: &str) -> Self {
        Self {
            kind: kind.to_owned(),
            names: Vec::new(),
            indices: HashMap::new(),
        }
    }

    pub fn new(kind: &str, ids: impl Iterator<Item = impl AsRef<str>>) -> Self {
        let mut names = Self::empty(kind);
        for id in ids {
            names.add(id.as_ref());
        }
        names
    }

    /// Gives a name the next index, and says whether the name is new.
    pub fn add(&mut self, name: &str) -> bool {
        let alike = self.indices.entry(name.to_lowercase()).or_default();
        let is_new = alike.iter().all(|&index| self.names[index] != name);
        alike.push(self.names.len());
        self.names.push(name.to_owned());
        is_new
    }

    /// The index of the name that a field holds.
    pub fn find(&self, field: Field<'_>) -> Result<usize> {
        let name = field.name()?;
        let found = match self.indices.get(&name.to_lowercase()).map(Vec::as_slice) {
            None => None,
            Some([only]) => Some(*only),
            Some(alike) => alike.iter().copied().find(|&index| self.names[index] == name),
        };
        found.ok_or_else(|| {
            let advice = suggestion(&name, self.names.iter().map(String::as_str));
            field.error(format!("is no {}. {advice}", self.kind))
        })
    }
}

/// What the rest of a scenario needs in order to refer to its railway and its trains.
pub(super) struct Roster {
    stations: Names,
    /// By station.
    tracks: Vec<Names>,
    links: Names,
    lines: Names,
    /// Every train, with each repetition of a series.
    trains: Names,
    /// For the first train of a series, the number of trains in the series. For any other train, 1.
    series_lengths: Vec<usize>,
}

impl Roster {
    /// The names of a scenario that has no trains yet.
    pub fn new(scenario: &Scenario) -> Self {
        let count = scenario
            .corridor()
            .map_or(scenario.network.stations.len(), |corridor| corridor.stations.len());
        let stations = (0..count).map(StationId);
        let tracks = |id| {
            Names::new(
                &format!("track of {}", scenario.station_id(id)),
                scenario.track_ids(id).into_iter(),
            )
        };
        let lines = match &*scenario.layout {
            Layout::Lines(lines) => &lines[..],
            Layout::Corridor(_) | Layout::Links => &[],
        };
        Self {
            stations: Names::new("station", stations.clone().map(|id| scenario.station_id(id))),
            tracks: stations.map(tracks).collect(),
            links: Names::new("link", scenario.network.links.iter().map(|link| &link.name)),
            lines: Names::new("line", lines.iter().map(|line| &line.id)),
            trains: Names::empty("train"),
            series_lengths: Vec::new(),
        }
    }

    /// Adds a train that begins a series of so many, and says whether its id is new.
    pub fn add_train(&mut self, id: &str, series_length: usize) -> bool {
        self.series_lengths.push(series_length);
        self.trains.add(id)
    }

    pub fn station(&self, field: Field<'_>) -> Result<StationId> {
        self.stations.find(field).map(StationId)
    }

    pub fn track(&self, station: StationId, field: Field<'_>) -> Result<usize> {
        self.tracks[station.0].find(field)
    }

    pub fn link(&self, field: Field<'_>) -> Result<LinkId> {
        self.links.find(field).map(LinkId)
    }

    pub fn line(&self, field: Field<'_>) -> Result<usize> {
        self.lines.find(field)
    }

    pub fn train(&self, field: Field<'_>) -> Result<TrainId> {
        self.trains.find(field).map(TrainId)
    }

    /// How many trains a train's id stands for. Their indices follow on from that of the train.
    pub fn series_length(&self, train: TrainId) -> usize {
        self.series_lengths[train.0]
    }
}
