//! The `positions` list, which says where trains are at the time `now`.

use super::Names;
use super::trains::Roster;
use crate::error::Result;
use crate::formats::fields::{Field, Table, tidy};
use crate::formats::limits;
use crate::model::{Corridor, KMH, Scenario, Sighting, Span, Station, StationId, StationTrack, Train, TrainPosition};

const KEYS: [&str; 6] = ["train", "km", "station", "speed_kmh", "track", "wrong_line"];

pub(super) fn read_positions(top: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<Vec<TrainPosition>> {
    let rows = top.rows("positions", &KEYS, limits::TRAINS)?;
    if !rows.is_empty() && top.get("now").is_none() {
        return Err(top
            .need("positions")?
            .error("needs the key `now`, the time at which they hold"));
    }
    let mut is_seen = vec![false; scenario.trains.len()];
    let mut positions = Vec::new();
    for row in &rows {
        let field = row.need("train")?;
        let id = roster.train(field)?;
        if is_seen[id.0] {
            return Err(field.error("is given a second position"));
        }
        is_seen[id.0] = true;
        let sighting = read_sighting(row, scenario.train(id), scenario, roster)?;
        positions.push(TrainPosition { train: id, sighting });
    }
    Ok(positions)
}

fn read_sighting(row: &Table<'_>, train: &Train, scenario: &Scenario, roster: &Roster) -> Result<Sighting> {
    let corridor = &scenario.corridor;
    let position = match (row.get("km"), row.get("station")) {
        (Some(km), None) => on_the_way(km.km()?, km, train, corridor)?,
        (None, Some(station)) => {
            let position = corridor.station(roster.station(station)?).position;
            on_the_way(position, station, train, corridor)?
        }
        _ => return Err(row.field.error("needs either `km` or `station`")),
    };
    // Only a train that is placed at a station may be assumed to stand.
    let speeds = 0.0..=tidy(scenario.vehicle_of(train).max_speed / KMH);
    let kmh = match row.get("km") {
        Some(_) => row.need("speed_kmh")?.number(speeds)?,
        None => row.number("speed_kmh", speeds)?.unwrap_or(0.0),
    };
    let is_diverted = row.flag("wrong_line")?;
    let mut track = None;
    if let Some(field) = row.get("track") {
        let station = station_around(position, field, corridor)?;
        track = Some(StationTrack {
            station,
            track: Names::of_tracks(corridor.station(station)).find(field)?,
        });
    }
    Ok(Sighting {
        chainage: position,
        speed: kmh * KMH,
        track,
        is_diverted,
    })
}

/// Returns the position that `field` gives, if it lies between the train's first call and its last.
fn on_the_way(position: f64, field: Field<'_>, train: &Train, corridor: &Corridor) -> Result<f64> {
    let origin = corridor.station(train.calls[0].station).position;
    let destination = corridor.station(train.calls[train.calls.len() - 1].station).position;
    if !Span::between(origin, destination).contains(position) {
        return Err(field.error(format!(
            "is not on the way of {}, which runs from km {} to {}",
            train.id,
            tidy(origin / 1e3),
            tidy(destination / 1e3)
        )));
    }
    Ok(position)
}

/// The station with tracks whose area holds a position. The field `track` needs there to be one.
fn station_around(position: f64, track: Field<'_>, corridor: &Corridor) -> Result<StationId> {
    let is_around = |station: &Station| !station.is_halt() && station.area.contains(position);
    match corridor.stations.iter().position(is_around) {
        Some(index) => Ok(StationId(index)),
        None => Err(track.error(format!(
            "needs a position within a station that has tracks, and km {} is in none",
            tidy(position / 1e3)
        ))),
    }
}
