//! The routes of a feed, and the choice among them.

use std::collections::BTreeMap;

use super::feed::{Feed, FeedColumns};
use crate::error::{Error, Result};
use crate::formats::suggestion;
use crate::model::{ImportNotes, some_of};

pub(super) struct FeedRoute {
    /// The short name, or else the long one. It may be empty.
    pub name: String,
    route_type: u32,
}

/// The routes to import, by id. All of them are railways.
pub(super) type ChosenRoutes<'a> = BTreeMap<&'a str, &'a FeedRoute>;

impl FeedRoute {
    /// The name of the preset for the trains of this route. None if the route is no railway.
    pub fn preset(&self) -> Option<&'static str> {
        match self.route_type {
            0 | 900..=906 => Some("tram"),
            1 | 12 | 400..=405 | 500 | 600 => Some("metro"),
            101..=105 => Some("intercity"),
            2 | 100 | 106..=117 | 300 => Some("regional"),
            _ => None,
        }
    }

    fn is_railway(&self) -> bool {
        self.preset().is_some()
    }
}

/// Every route of the feed, by id.
pub(super) fn read(feed: &mut Feed) -> Result<BTreeMap<String, FeedRoute>> {
    let columns = FeedColumns {
        required: &["route_id", "route_type"],
        optional: &["route_short_name", "route_long_name"],
    };
    let mut routes = BTreeMap::new();
    feed.each_row("routes.txt", columns, |row| {
        let name = match row.text("route_short_name") {
            "" => row.text("route_long_name"),
            short_name => short_name,
        };
        let route = FeedRoute {
            name: name.to_owned(),
            route_type: row.need_number("route_type", 0.0..=9999.0)? as u32,
        };
        routes.insert(row.id("route_id")?, route);
        Ok(())
    })?;
    Ok(routes)
}

/// All routes that are railways. A warning names the others.
pub(super) fn railways<'a>(routes: &'a BTreeMap<String, FeedRoute>, notes: &mut ImportNotes) -> ChosenRoutes<'a> {
    let mut railways = ChosenRoutes::new();
    let mut others = Vec::new();
    for (id, route) in routes {
        if route.is_railway() {
            railways.insert(id, route);
        } else {
            others.push(id);
        }
    }
    if !others.is_empty() {
        notes.warnings.push(format!(
            "These routes are no railways, and are left out: {}",
            some_of(&others)
        ));
    }
    railways
}

/// The railways that the user asks for by id or name. Each name must stand for at least one.
pub(super) fn named<'a>(routes: &'a BTreeMap<String, FeedRoute>, names: &[String]) -> Result<ChosenRoutes<'a>> {
    let mut chosen = ChosenRoutes::new();
    for name in names {
        let mut matches = matching(routes, name);
        let Some(&first) = matches.values().next() else {
            let advice = suggestion(name, routes.keys().map(String::as_str));
            return Err(Error::Input(format!("there is no route {name:?}. {advice}")));
        };
        matches.retain(|_, route| route.is_railway());
        if matches.is_empty() {
            return Err(Error::Input(format!(
                "route {name:?} is no railway: its route_type is {}",
                first.route_type
            )));
        }
        chosen.extend(matches);
    }
    Ok(chosen)
}

/// The route with exactly this id, or else all whose id or name it is in any case.
fn matching<'a>(routes: &'a BTreeMap<String, FeedRoute>, name: &str) -> BTreeMap<&'a str, &'a FeedRoute> {
    if let Some((id, route)) = routes.get_key_value(name) {
        return BTreeMap::from([(id.as_str(), route)]);
    }
    let name = name.trim().to_lowercase();
    routes
        .iter()
        .filter(|(id, route)| id.to_lowercase() == name || route.name.to_lowercase() == name)
        .map(|(id, route)| (id.as_str(), route))
        .collect()
}
