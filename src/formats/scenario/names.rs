//! Looks up the ids by which one part of a scenario refers to another.

use std::collections::HashMap;

use crate::error::Result;
use crate::formats::fields::{Field, suggestion};
use crate::model::Station;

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

    pub fn new<'a>(kind: &str, ids: impl Iterator<Item = &'a String>) -> Self {
        let mut names = Self::empty(kind);
        for id in ids {
            names.add(id);
        }
        names
    }

    pub fn of_tracks(station: &Station) -> Self {
        let kind = format!("track of {}", station.id);
        Self::new(&kind, station.tracks.iter().map(|track| &track.id))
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
