//! The `stations` list.

use super::Names;
use super::line::speed;
use super::ruler::Ruler;
use crate::error::Result;
use crate::formats::fields::{Field, Sourced, Table};
use crate::formats::limits;
use crate::model::{Station, Track};

pub(super) const KEYS: [&str; 6] = ["id", "name", "km", "from_km", "to_km", "tracks"];
/// The least distance between two stations, in metres.
const SPACING: f64 = 1.0;

/// The stations in ascending order of position.
pub(super) fn read_stations(top: &Table<'_>) -> Result<Vec<Station>> {
    let list = top.need("stations")?;
    let mut ids = Names::empty("station");
    let mut stations = Vec::new();
    for row in list.rows(&KEYS, limits::STATIONS)? {
        let station = read_station(&row)?;
        if !ids.add(&station.id) {
            return Err(row.need("id")?.error("is also the id of an earlier station"));
        }
        stations.push(Sourced {
            item: station,
            field: row.need("km")?,
        });
    }
    if stations.len() < 2 {
        return Err(list.error("needs at least two stations"));
    }
    stations.sort_by(|a, b| a.item.position.total_cmp(&b.item.position));
    for [before, station] in stations.array_windows() {
        check_apart(&before.item, &station.item, station.field)?;
    }
    Ok(stations.into_iter().map(|station| station.item).collect())
}

/// `km` is the field that gives the position of `station`.
fn check_apart(before: &Station, station: &Station, km: Field<'_>) -> Result<()> {
    if station.position - before.position < SPACING {
        return Err(km.error(format!("puts {} within {SPACING} m of {}", station.id, before.id)));
    }
    if before.area.high > station.area.low {
        return Err(km.error(format!(
            "is where {} overlaps {}: stations must lie apart",
            id_with_area(station),
            id_with_area(before)
        )));
    }
    Ok(())
}

fn id_with_area(station: &Station) -> String {
    let area = station.area;
    format!("{} (km {} to {})", station.id, area.low / 1000.0, area.high / 1000.0)
}

fn read_station(row: &Table<'_>) -> Result<Station> {
    let mut station = Station::halt(row.need("id")?.name()?, row.need("km")?.km()?);
    if let Some(name) = row.get("name") {
        station.name = name.name()?;
    }
    let Some(tracks) = row.get("tracks") else {
        return match row.first_of(&["from_km", "to_km"]) {
            Some(field) => Err(field.error("needs `tracks` too. A halt on the open line has neither")),
            None => Ok(station),
        };
    };
    if row.get("from_km").is_none() {
        return Err(tracks.error("needs the station's limits too: `from_km` and `to_km`"));
    }
    station.area = Ruler::Chainage.span(row)?;
    if !station.area.contains(station.position) {
        return Err(row.need("km")?.error(format!(
            "must lie from from_km to to_km, so from {} to {}",
            station.area.low / 1000.0,
            station.area.high / 1000.0
        )));
    }
    station.tracks = read_tracks(tracks, station.area.length())?;
    Ok(station)
}

/// Reads either a list of tracks, or a count of plain ones. `extent` is the length of the station's area.
fn read_tracks(field: Field<'_>, extent: f64) -> Result<Vec<Track>> {
    if !field.is_list() {
        let count = field.whole(1..=limits::TRACKS)?;
        return Ok(Track::numbered(count));
    }
    let mut tracks: Vec<Track> = Vec::new();
    for row in field.list(limits::TRACKS)? {
        let row = row.table(&["id", "speed_limit_kmh", "length_m"])?;
        let id = row.need("id")?.name()?;
        if tracks.iter().any(|earlier| earlier.id == id) {
            return Err(row
                .need("id")?
                .error("is also the id of an earlier track of this station"));
        }
        tracks.push(Track {
            id,
            speed_limit: row.read("speed_limit_kmh", speed)?.unwrap_or(f64::INFINITY),
            length: row.number("length_m", extent / 4.0..=extent * 4.0)?,
        });
    }
    if tracks.is_empty() {
        return Err(field.error("needs at least one track. For a halt, leave it out"));
    }
    Ok(tracks)
}
