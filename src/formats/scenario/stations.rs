//! The `stations` list.

use super::Names;
use super::line::{span, speed};
use crate::error::Result;
use crate::formats::document::Value;
use crate::formats::fields::{Field, Table};
use crate::formats::limits;
use crate::model::{Station, Track};

/// The least distance between two stations, in metres.
const SPACING: f64 = 1.0;

/// In ascending order of position.
pub(super) fn read_stations(top: &Table<'_>) -> Result<Vec<Station>> {
    let list = top.need("stations")?;
    let mut names = Names::new("station", std::iter::empty());
    let mut stations = Vec::new();
    for row in top.rows(
        "stations",
        &["id", "name", "km", "from_km", "to_km", "tracks"],
        limits::STATIONS,
    )? {
        let station = read_station(&row)?;
        if !names.add(station.id.clone()) {
            return Err(row.need("id")?.error("is also the id of an earlier station"));
        }
        stations.push((station, row.need("km")?));
    }
    if stations.len() < 2 {
        return Err(list.error("needs at least two stations"));
    }
    stations.sort_by(|a, b| a.0.position.total_cmp(&b.0.position));
    for pair in stations.windows(2) {
        let ((before, _), (station, km)) = (&pair[0], &pair[1]);
        if station.position - before.position < SPACING {
            return Err(km.error(format!("puts {} within {SPACING} m of {}", station.id, before.id)));
        } else if before.area.high > station.area.low {
            let extent = |own: &Station| {
                format!(
                    "{} (km {} to {})",
                    own.id,
                    own.area.low / 1000.0,
                    own.area.high / 1000.0
                )
            };
            return Err(km.error(format!(
                "is where {} overlaps {}: stations must lie apart",
                extent(station),
                extent(before)
            )));
        }
    }
    Ok(stations.into_iter().map(|own| own.0).collect())
}

fn read_station(row: &Table<'_>) -> Result<Station> {
    let mut station = Station::halt(row.need("id")?.name()?, row.need("km")?.km()?);
    station.name = row.read("name", |field| field.name())?.unwrap_or(station.name);
    let Some(tracks) = row.get("tracks") else {
        return match row.get("from_km").or(row.get("to_km")) {
            Some(field) => Err(field.error("needs `tracks` too. A halt on the open line has neither")),
            None => Ok(station),
        };
    };
    if row.get("from_km").is_none() {
        return Err(tracks.error("needs the station's limits too: `from_km` and `to_km`"));
    }
    station.area = span(row)?;
    if !station.area.contains(station.position) {
        let (low, high) = (station.area.low / 1000.0, station.area.high / 1000.0);
        return Err(row
            .need("km")?
            .error(format!("must lie from from_km to to_km, so from {low} to {high}")));
    }
    station.tracks = read_tracks(tracks, station.area.length())?;
    Ok(station)
}

fn read_tracks(field: Field<'_>, extent: f64) -> Result<Vec<Track>> {
    if !matches!(field.node.value, Value::List(_)) {
        return Ok((1..=field.whole(1..=limits::TRACKS)?)
            .map(|number| Track::plain(number.to_string()))
            .collect());
    }
    let mut tracks: Vec<Track> = Vec::new();
    for row in field.list(limits::TRACKS)? {
        let row = row.table(&["id", "speed_limit_kmh", "length_m"])?;
        let id = row.need("id")?.name()?;
        if tracks.iter().any(|other| other.id == id) {
            return Err(row
                .need("id")?
                .error("is also the id of an earlier track of this station"));
        }
        let speed_limit = row.read("speed_limit_kmh", speed)?.unwrap_or(f64::INFINITY);
        tracks.push(Track {
            id,
            speed_limit,
            length: row.number("length_m", extent / 4.0..=extent * 4.0)?,
        });
    }
    if tracks.is_empty() {
        Err(field.error("needs at least one track. For a halt, leave it out"))
    } else {
        Ok(tracks)
    }
}
