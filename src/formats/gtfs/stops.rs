//! Stops, gathered into stations.

use std::collections::HashMap;

use super::distances::{Point, apart};
use super::feed::Feed;
use crate::error::Result;
use crate::model::{Place, limits};

/// Stops of one name without a parent are one station within this many metres.
const SAME_STATION: f64 = 500.0;

#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub place: usize,
    pub point: Option<Point>,
}

#[derive(Default)]
pub(super) struct Stops {
    pub places: Vec<Place>,
    pub by_id: HashMap<String, Stop>,
}

impl Stops {
    pub fn read(feed: &mut Feed) -> Result<Self> {
        let mut rows: Vec<(Place, Option<Point>, String)> = Vec::new();
        feed.each(
            "stops.txt",
            [&["stop_id"], &["stop_name", "stop_lat", "stop_lon", "parent_station"]],
            |row| {
                let id = row.id("stop_id")?;
                let name: String = row
                    .text("stop_name")
                    .replace(char::is_control, " ")
                    .chars()
                    .take(limits::NAME_CHARACTERS)
                    .collect();
                let point = row
                    .number("stop_lat", -90.0, 90.0)?
                    .zip(row.number("stop_lon", -180.0, 180.0)?);
                let place = Place {
                    name: if name.is_empty() { id.clone() } else { name },
                    id,
                };
                rows.push((place, point.map(Point::from), row.text("parent_station").to_owned()));
                Ok(())
            },
        )?;
        rows.sort_by_key(|row| !row.2.is_empty());
        let (mut stops, mut by_name): (Self, HashMap<String, Vec<Stop>>) = Default::default();
        for (place, point, parent) in rows {
            let parent = stops.by_id.get(&parent).copied();
            let namesakes = by_name.entry(place.name.to_lowercase()).or_default();
            let is_near = |other: &&Stop| point.zip(other.point).is_some_and(|(a, b)| apart(a, b) < SAME_STATION);
            let station = parent.or_else(|| namesakes.iter().rev().take(50).find(is_near).copied());
            let stop = Stop {
                place: station.map_or(stops.places.len(), |own| own.place),
                point: point.or(parent.and_then(|own| own.point)),
            };
            stops.by_id.insert(place.id.clone(), stop);
            if station.is_none() {
                namesakes.push(stop);
                stops.places.push(place);
            }
        }
        Ok(stops)
    }
}
