//! Stops, gathered into stations. A fault in a stop is kept until a train calls there.

use std::collections::HashMap;

use super::feed::{Feed, FeedColumns};
use super::geography::Coordinates;
use super::row::FeedRow;
use crate::error::Result;
use crate::model::{ServicePlace, limits};

const FILE: &str = "stops.txt";
/// Stops of one name without a parent are one station within this many metres.
const SAME_STATION: f64 = 500.0;
/// A stop is compared with only this many stations of its name, so that a very common name costs little time.
const NAMESAKES_TRIED: usize = 50;

pub(super) struct FeedStops {
    /// The stations.
    pub places: Vec<ServicePlace>,
    pub all: Vec<FeedStop>,
    pub index_by_id: HashMap<String, usize>,
    /// The path of the file, for messages.
    path: String,
}

/// A station, or one of its platforms.
pub(super) struct FeedStop {
    id: String,
    pub name: String,
    /// Empty if the stop has no parent station.
    parent_id: String,
    line: usize,
    /// The station, as an index into [`FeedStops::places`].
    pub place: usize,
    /// Or else why there is none, with the file and the line.
    pub position: std::result::Result<Coordinates, String>,
}

impl FeedStop {
    /// None if the row has no id that a scenario could hold.
    fn read(row: &FeedRow<'_>) -> Option<Self> {
        let id = row.unchecked_id("stop_id").ok()?;
        let name = match row.text("stop_name") {
            "" => id.clone(),
            name => name
                .replace(char::is_control, " ")
                .chars()
                .take(limits::NAME_CHARACTERS)
                .collect(),
        };
        Some(Self {
            id,
            name,
            parent_id: row.text("parent_station").to_owned(),
            line: row.line,
            place: 0,
            position: read_position(row).map_err(|fault| fault.to_string()),
        })
    }

    /// Its own id, and that of its parent station, which may be empty.
    pub fn ids(&self) -> [&str; 2] {
        [&self.id, &self.parent_id]
    }
}

fn read_position(row: &FeedRow<'_>) -> Result<Coordinates> {
    let latitude = row.need_number("stop_lat", -90.0..=90.0)?;
    let longitude = row.need_number("stop_lon", -180.0..=180.0)?;
    if latitude == 0.0 && longitude == 0.0 {
        return Err(row.fault("stop_lat", "a true position, which 0, 0 is not"));
    }
    Ok(Coordinates { latitude, longitude })
}

impl FeedStops {
    pub fn read(feed: &mut Feed) -> Result<Self> {
        let columns = FeedColumns {
            required: &["stop_id"],
            optional: &["stop_name", "stop_lat", "stop_lon", "parent_station"],
        };
        let mut unplaced = Vec::new();
        feed.each_row(FILE, columns, |row| {
            unplaced.extend(FeedStop::read(row));
            Ok(())
        })?;
        let mut stops = Self {
            places: Vec::new(),
            all: Vec::new(),
            index_by_id: HashMap::new(),
            path: feed.path_of(FILE),
        };
        stops.gather(unplaced);
        Ok(stops)
    }

    /// The file and the line of a stop, for a message.
    pub fn place_of(&self, stop: &FeedStop) -> String {
        format!("{}:{}", self.path, stop.line)
    }

    /// Puts each stop into its parent, or into a station of its name nearby, or else makes it a station.
    fn gather(&mut self, mut unplaced: Vec<FeedStop>) {
        // Parents must be known before their children.
        unplaced.sort_by_key(|stop| !stop.parent_id.is_empty());
        let mut stations_by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for mut stop in unplaced {
            let parent = self.index_by_id.get(&stop.parent_id).map(|&index| &self.all[index]);
            if let Some(position) = parent.and_then(|parent| parent.position.as_ref().ok()) {
                stop.position = stop.position.or(Ok(*position));
            }
            let namesakes = stations_by_name.entry(stop.name.to_lowercase()).or_default();
            match parent.or_else(|| self.station_nearby(&stop, namesakes)) {
                Some(station) => stop.place = station.place,
                None => {
                    stop.place = self.places.len();
                    namesakes.push(self.all.len());
                    self.places.push(ServicePlace {
                        id: stop.id.clone(),
                        name: stop.name.clone(),
                    });
                }
            }
            self.index_by_id.insert(stop.id.clone(), self.all.len());
            self.all.push(stop);
        }
    }

    /// The latest of some stations that is near enough for a stop to be part of it.
    fn station_nearby(&self, stop: &FeedStop, stations: &[usize]) -> Option<&FeedStop> {
        let here = stop.position.as_ref().ok()?;
        let mut latest = stations
            .iter()
            .rev()
            .take(NAMESAKES_TRIED)
            .map(|&index| &self.all[index]);
        latest.find(|station| {
            station
                .position
                .as_ref()
                .is_ok_and(|&there| here.metres_to(there) < SAME_STATION)
        })
    }
}
