//! The routes of a feed, and the choice among them.

use std::collections::{BTreeMap, BTreeSet};

use super::feed::{Feed, FeedColumns};
use super::row::FeedRow;
use super::trips::TripSelection;
use crate::error::{Error, Result};
use crate::formats::suggestion;
use crate::model::{ImportNotes, some_of};

pub(super) struct FeedRoute {
    /// The short name, or else the long one. It may be empty.
    pub name: String,
    pub route_type: u32,
}

/// The name of the preset for a `route_type`. None if that is no railway.
pub(super) fn preset_of_type(route_type: u32) -> Option<&'static str> {
    match route_type {
        0 | 900..1000 => Some("tram"),
        1 | 12 | 400..700 => Some("metro"),
        101 => Some("high-speed"),
        102..=105 => Some("intercity"),
        2 | 100..200 | 300..400 => Some("regional"),
        _ => None,
    }
}

impl FeedRoute {
    fn read(row: &FeedRow<'_>) -> Result<Self> {
        let name = match row.text("route_short_name") {
            "" => row.text("route_long_name"),
            short_name => short_name,
        };
        Ok(Self {
            name: name.to_owned(),
            route_type: row.need_number("route_type", 0.0..=9999.0)? as u32,
        })
    }

    fn is_railway(&self) -> bool {
        preset_of_type(self.route_type).is_some()
    }
}

/// Every route of the feed.
pub(super) struct FeedRoutes {
    by_id: BTreeMap<String, FeedRoute>,
}

impl FeedRoutes {
    /// A route whose row is faulty is left out, with a warning.
    pub fn read(feed: &mut Feed, notes: &mut ImportNotes) -> Result<Self> {
        let columns = FeedColumns {
            required: &["route_id", "route_type"],
            optional: &["route_short_name", "route_long_name"],
        };
        let mut by_id = BTreeMap::new();
        feed.each_row("routes.txt", columns, |row| {
            match row.id("route_id").and_then(|id| Ok((id, FeedRoute::read(row)?))) {
                Ok((id, route)) => drop(by_id.insert(id, route)),
                Err(fault) => notes.warnings.push(format!("A route is left out. {fault}")),
            }
            Ok(())
        })?;
        Ok(Self { by_id })
    }

    pub fn get(&self, id: &str) -> &FeedRoute {
        &self.by_id[id]
    }

    /// The trips of all routes. Only those of the routes with these `names`, or without names of any, count as trains.
    pub fn trips(&self, feed: &mut Feed, names: &[String], notes: &mut ImportNotes) -> Result<TripSelection> {
        let chosen = self.chosen(names)?;
        if names.is_empty() {
            self.warn_of_other_modes(notes);
        }
        let mut selection = TripSelection::read(feed, |row| self.by_id.contains_key(row.text("route_id")), notes)?;
        for trip in &mut selection.trips {
            if names.is_empty() || chosen.contains(trip.route_id.as_str()) {
                trip.classify(self.get(&trip.route_id));
            }
        }
        Ok(selection)
    }

    /// Whether a route is a railway that these names, or none, choose.
    pub fn is_chosen(&self, id: &str, names: &[String]) -> bool {
        self.get(id).is_railway() && (names.is_empty() || names.iter().any(|name| self.matching(name).contains(&id)))
    }

    fn warn_of_other_modes(&self, notes: &mut ImportNotes) {
        let others: Vec<&String> = self.by_id.keys().filter(|id| !self.get(id).is_railway()).collect();
        if !others.is_empty() {
            notes.warnings.push(format!(
                "These routes are no railways, and are left out: {}",
                some_of(&others)
            ));
        }
    }

    /// The ids of the railways that the user asks for by id or name. Each name must stand for at least one.
    fn chosen(&self, names: &[String]) -> Result<BTreeSet<&str>> {
        let mut chosen = BTreeSet::new();
        for name in names {
            let mut matches = self.matching(name);
            let Some(&first) = matches.first() else {
                let advice = suggestion(name, self.by_id.keys().map(String::as_str));
                return Err(Error::Input(format!("there is no route {name:?}. {advice}")));
            };
            matches.retain(|id| self.get(id).is_railway());
            if matches.is_empty() {
                return Err(Error::Input(format!(
                    "route {name:?} is no railway: its route_type is {}",
                    self.get(first).route_type
                )));
            }
            chosen.extend(matches);
        }
        Ok(chosen)
    }

    /// The route with exactly this id, or else all whose id or name it is in any case.
    fn matching(&self, name: &str) -> Vec<&str> {
        if let Some((id, _)) = self.by_id.get_key_value(name) {
            return vec![id];
        }
        let name = name.trim().to_lowercase();
        let matches = self
            .by_id
            .iter()
            .filter(|(id, route)| id.to_lowercase() == name || route.name.to_lowercase() == name);
        matches.map(|(id, _)| id.as_str()).collect()
    }
}
