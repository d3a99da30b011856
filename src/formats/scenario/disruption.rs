//! What only `dispatch` acts on: `now`, `positions`, `closures`, `possessions` and `temporary_restrictions`.

use super::Names;
use super::line::{direction, restriction, span};
use super::rules::DAY;
use crate::error::Result;
use crate::formats::fields::{Field, Table, tidy};
use crate::formats::limits;
use crate::model::{Closure, KMH, Scenario, Sighting, Site, Span, Station, StationId, TrainId, Window, clock};

const KEYS: [&str; 5] = ["now", "positions", "closures", "possessions", "temporary_restrictions"];
const CLOSURE_KEYS: [&str; 11] = [
    "id",
    "station",
    "track",
    "from_km",
    "to_km",
    "direction",
    "track_pair",
    "wrong_line",
    "from",
    "until",
    "duration_s",
];

pub(super) fn read_disruption(top: &Table<'_>, scenario: &mut Scenario) -> Result<()> {
    if let Some(field) = KEYS
        .iter()
        .find_map(|key| top.get(key))
        .filter(|_| scenario.rules.period.is_some())
    {
        return Err(
            field.error("happens once, so it cannot stand beside `period_s`. Give the trains a `repeat` in its place")
        );
    }
    scenario.disruption.now = top.read("now", |field| field.time())?;
    read_positions(top, scenario)?;
    let stations = Names::new(
        "station",
        scenario.corridor.stations.iter().map(|station| station.id.clone()),
    );
    let mut ids = Names::new("closure", std::iter::empty());
    for (key, kind, keys) in [
        ("closures", "closure", &CLOSURE_KEYS[..10]),
        ("possessions", "possession", &CLOSURE_KEYS[..]),
    ] {
        for (index, row) in top.rows(key, keys, limits::CLOSURES)?.iter().enumerate() {
            let id = row
                .read("id", |field| field.name())?
                .unwrap_or_else(|| format!("{kind} {}", index + 1));
            if !ids.add(id.clone()) {
                return Err(row
                    .get("id")
                    .unwrap_or(row.field)
                    .error("gives a second closure or possession this id"));
            }
            let during = during(row)?;
            let duration = (key == "possessions")
                .then(|| row.need("duration_s")?.number(1.0..=during.width()))
                .transpose()?;
            scenario.disruption.closures.push(Closure {
                id,
                site: site(row, scenario, &stations)?,
                during,
                duration,
            });
        }
    }
    for row in top.rows(
        KEYS[4],
        &["from_km", "to_km", "kmh", "direction", "from", "until"],
        limits::CLOSURES,
    )? {
        open_line(&row, scenario, &[])?;
        scenario
            .disruption
            .restrictions
            .push((restriction(&row)?, during(&row)?));
    }
    Ok(())
}

fn during(row: &Table<'_>) -> Result<Window> {
    let (from, until) = (row.need("from")?.time()?, row.need("until")?);
    match until.time()? {
        end if end >= from + 1.0 => Ok(Window::new(from, end)),
        end => Err(until.error(format!(
            "must be after `from`, which is {}. Hours run past 24, so the next day's is {}",
            clock(from, 3),
            clock(end + DAY, 3)
        ))),
    }
}

/// A row's span, which must hold some of the corridor outside `areas`.
fn open_line(row: &Table<'_>, scenario: &Scenario, areas: &[Station]) -> Result<Span> {
    let (span, stations) = (span(row)?, &scenario.corridor.stations);
    let whole = Span::between(stations[0].position, stations[stations.len() - 1].position);
    if !span.overlaps(whole) {
        let (low, high) = (tidy(whole.low / 1e3), tidy(whole.high / 1e3));
        return Err(row.need("from_km")?.error(format!(
            "and to_km lie outside the corridor, which is from km {low} to {high}"
        )));
    }
    match areas
        .iter()
        .find(|own| own.area.contains(span.low) && own.area.contains(span.high))
    {
        Some(own) => Err(row
            .need("from_km")?
            .error(format!("and to_km lie within {}. Name it as the `station`", own.id))),
        None => Ok(span),
    }
}

fn track(field: Field<'_>, station: &Station) -> Result<usize> {
    Names::new(
        &format!("track of {}", station.id),
        station.tracks.iter().map(|track| track.id.clone()),
    )
    .find(field)
}

fn site(row: &Table<'_>, scenario: &Scenario, stations: &Names<'_>) -> Result<Site> {
    if let Some(field) = row.get("station") {
        let id = StationId(stations.find(field)?);
        if let Some(other) = CLOSURE_KEYS[3..8].iter().find_map(|key| row.get(key)) {
            return Err(other.error("is for the open line, and cannot stand beside `station`"));
        } else if scenario.corridor.station(id).is_halt() {
            return Err(field.error("is a halt without tracks. Close the line there, with `from_km` and `to_km`"));
        }
        return Ok(Site::Station(
            id,
            row.read("track", |own| track(own, scenario.corridor.station(id)))?,
        ));
    } else if let Some(field) = row.get("track") {
        return Err(field.error("needs a `station`. On the open line, a track is named by its `direction`"));
    } else if row.get("from_km").is_none() {
        return Err(row.field.error("needs a `station`, or `from_km` and `to_km`"));
    }
    let (direction, has_wrong_line) = (
        row.read("direction", direction)?,
        row.read("wrong_line", |own| own.flag())? == Some(true),
    );
    if has_wrong_line && direction.is_none() {
        return Err(row
            .need("wrong_line")?
            .error("needs the `direction` whose track is closed"));
    }
    let pair = row
        .read("track_pair", |field| field.whole(1..=2))?
        .map(|pair| pair as u8);
    Ok(Site::Line {
        span: open_line(row, scenario, &scenario.corridor.stations)?,
        direction,
        pair,
        has_wrong_line,
    })
}

fn read_positions(top: &Table<'_>, scenario: &mut Scenario) -> Result<()> {
    let rows = top.rows(
        "positions",
        &["train", "km", "station", "speed_kmh", "track", "wrong_line"],
        limits::TRAINS,
    )?;
    if !rows.is_empty() && scenario.disruption.now.is_none() {
        return Err(top
            .need("positions")?
            .error("needs the key `now`, the time at which they hold"));
    }
    let trains = Names::new("train", scenario.trains.iter().map(|train| train.id.clone()));
    let stations = Names::new(
        "station",
        scenario.corridor.stations.iter().map(|station| station.id.clone()),
    );
    let mut is_seen = vec![false; scenario.trains.len()];
    for row in &rows {
        let id = TrainId(trains.find(row.need("train")?)?);
        if std::mem::replace(&mut is_seen[id.0], true) {
            return Err(row.need("train")?.error("is given a second position"));
        }
        let (field, position) = match (row.get("km"), row.get("station")) {
            (Some(field), None) => (field, field.km()?),
            (None, Some(field)) => (field, scenario.corridor.stations[stations.find(field)?].position),
            _ => return Err(row.field.error("needs either `km` or `station`")),
        };
        let train = scenario.train(id);
        let [first, last] =
            [0, train.calls.len() - 1].map(|call| scenario.corridor.station(train.calls[call].station).position);
        if !Span::between(first, last).contains(position) {
            let (first, last) = (tidy(first / 1e3), tidy(last / 1e3));
            return Err(field.error(format!(
                "is not on the way of {}, which runs from km {first} to {last}",
                train.id
            )));
        }
        let top_speed = tidy(scenario.vehicle_of(train).max_speed / KMH);
        let speed = match row.get("km") {
            Some(_) => row.need("speed_kmh")?.number(0.0..=top_speed)?,
            None => row.number("speed_kmh", 0.0..=top_speed)?.unwrap_or(0.0),
        };
        let inside = scenario
            .corridor
            .stations
            .iter()
            .position(|own| !own.is_halt() && own.area.contains(position));
        let on_track = |field: Field<'_>| match inside {
            Some(station) => Ok((StationId(station), track(field, &scenario.corridor.stations[station])?)),
            None => Err(field.error(format!(
                "needs a position within a station that has tracks, and km {} is in none",
                tidy(position / 1e3)
            ))),
        };
        let is_diverted = row.read("wrong_line", |own| own.flag())? == Some(true);
        let sighting = Sighting {
            position,
            speed: speed * KMH,
            track: row.read("track", on_track)?,
            is_diverted,
        };
        scenario.disruption.positions.push((id, sighting));
    }
    Ok(())
}
