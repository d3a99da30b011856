//! Stops, gathered into stations.

use std::collections::HashMap;

use super::feed::{Feed, FeedColumns};
use super::geography::Coordinates;
use super::row::FeedRow;
use crate::error::Result;
use crate::model::{ServicePlace, limits};

/// Stops of one name without a parent are one station within this many metres.
const SAME_STATION: f64 = 500.0;
/// A stop is compared with only this many stations of its name, so that a very common name costs little time.
const NAMESAKES_TRIED: usize = 50;

#[derive(Default)]
pub(super) struct FeedStops {
    /// The stations.
    pub places: Vec<ServicePlace>,
    pub by_id: HashMap<String, FeedStop>,
}

/// A station, or one of its platforms.
#[derive(Clone, Copy)]
pub(super) struct FeedStop {
    /// The station, as an index into [`FeedStops::places`].
    pub place: usize,
    pub coordinates: Option<Coordinates>,
}

/// A row of `stops.txt`.
struct StopRecord {
    id: String,
    name: String,
    coordinates: Option<Coordinates>,
    /// Empty if the stop has no parent station.
    parent_id: String,
}

impl StopRecord {
    fn read(row: &FeedRow<'_>) -> Result<Self> {
        let id = row.id("stop_id")?;
        let name = match row.text("stop_name") {
            "" => id.clone(),
            name => {
                let printable = name.replace(char::is_control, " ");
                printable.chars().take(limits::NAME_CHARACTERS).collect()
            }
        };
        let latitude = row.number("stop_lat", -90.0..=90.0)?;
        let longitude = row.number("stop_lon", -180.0..=180.0)?;
        Ok(Self {
            id,
            name,
            coordinates: latitude
                .zip(longitude)
                .map(|(latitude, longitude)| Coordinates { latitude, longitude }),
            parent_id: row.text("parent_station").to_owned(),
        })
    }

    /// The latest of some stations that is near enough for this stop to be part of it.
    fn station_nearby(&self, stations: &[FeedStop]) -> Option<FeedStop> {
        let here = self.coordinates?;
        let is_near = |there: Coordinates| here.metres_to(there) < SAME_STATION;
        let mut latest = stations.iter().rev().take(NAMESAKES_TRIED);
        latest.find(|station| station.coordinates.is_some_and(is_near)).copied()
    }
}

impl FeedStops {
    pub fn read(feed: &mut Feed) -> Result<Self> {
        let columns = FeedColumns {
            required: &["stop_id"],
            optional: &["stop_name", "stop_lat", "stop_lon", "parent_station"],
        };
        let mut records = Vec::new();
        feed.each_row("stops.txt", columns, |row| {
            records.push(StopRecord::read(row)?);
            Ok(())
        })?;
        Ok(Self::gather(records))
    }

    /// Puts each stop into its parent, or into a station of its name nearby, or else makes it a station.
    fn gather(mut records: Vec<StopRecord>) -> Self {
        // Parents must be known before their children.
        records.sort_by_key(|record| !record.parent_id.is_empty());
        let mut stops = Self::default();
        let mut stations_by_name: HashMap<String, Vec<FeedStop>> = HashMap::new();
        for record in records {
            let parent = stops.by_id.get(&record.parent_id).copied();
            let namesakes = stations_by_name.entry(record.name.to_lowercase()).or_default();
            let station = parent.or_else(|| record.station_nearby(namesakes));
            let stop = FeedStop {
                place: station.map_or(stops.places.len(), |station| station.place),
                coordinates: record.coordinates.or(parent.and_then(|parent| parent.coordinates)),
            };
            stops.by_id.insert(record.id.clone(), stop);
            if station.is_none() {
                namesakes.push(stop);
                stops.places.push(ServicePlace {
                    id: record.id,
                    name: record.name,
                });
            }
        }
        stops
    }
}
