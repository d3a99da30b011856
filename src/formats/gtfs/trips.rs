//! Routes, and trips with their stop times.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::distances::Point;
use super::feed::{Feed, Row, STOP_TIMES};
use super::stops::Stops;
use crate::error::{Error, Result};
use crate::formats::{limits, times};
use crate::model::{Notes, Visit};

pub(super) struct Route {
    pub name: String,
    pub kind: u32,
}

impl Route {
    /// What runs on it, as the name of a preset. None if that is no train.
    pub fn preset(&self) -> Option<&'static str> {
        match self.kind {
            0 | 900..=906 => Some("tram"),
            1 | 12 | 400..=405 | 500 | 600 => Some("metro"),
            101..=105 => Some("intercity"),
            2 | 100 | 106..=117 | 300 => Some("regional"),
            _ => None,
        }
    }
}

pub(super) struct StopTime {
    pub visit: Visit,
    /// Its arrival and departure as they stand, before any is put past midnight.
    pub written: [Option<f64>; 2],
    pub line: usize,
    sequence: f64,
    pub point: Option<Point>,
    /// Its `shape_dist_traveled`.
    pub mark: Option<f64>,
}

pub(super) struct Trip {
    pub id: String,
    pub route: String,
    pub service: String,
    pub shape: String,
    pub rows: Vec<StopTime>,
    /// Its first departures, if it is a pattern in `frequencies.txt`.
    pub starts: Vec<f64>,
}

/// Where the times stand in a row of `stop_times.txt`.
#[derive(Clone, Copy, Default)]
pub(super) struct Layout {
    pub separator: u8,
    pub columns: [usize; 2],
}

pub(super) fn routes(feed: &mut Feed) -> Result<BTreeMap<String, Route>> {
    let mut routes = BTreeMap::new();
    feed.each(
        "routes.txt",
        [&["route_id", "route_type"], &["route_short_name", "route_long_name"]],
        |row| {
            let name = [row.text("route_short_name"), row.text("route_long_name")]
                .into_iter()
                .find(|own| !own.is_empty());
            let route = Route {
                name: name.unwrap_or("").to_owned(),
                kind: row.need_number("route_type", 0.0, 9999.0)? as u32,
            };
            routes.insert(row.id("route_id")?, route);
            Ok(())
        },
    )?;
    Ok(routes)
}

/// The trips that are `wanted`, by their route and id, still without times.
pub(super) fn heads(feed: &mut Feed, wanted: impl Fn(&str, &str) -> bool) -> Result<Vec<Trip>> {
    let (mut trips, mut seen) = (Vec::new(), HashSet::new());
    feed.each(
        "trips.txt",
        [&["trip_id", "route_id", "service_id"], &["shape_id"]],
        |row| {
            let is_new = seen.insert(row.text("trip_id").to_owned());
            if wanted(row.text("route_id"), row.text("trip_id")) {
                let (id, route, service) = (row.id("trip_id")?, row.id("route_id")?, row.id("service_id")?);
                if !is_new {
                    return Err(row.fault("trip_id", "different from that of every earlier trip"));
                }
                trips.push(Trip {
                    id,
                    route,
                    service,
                    shape: row.text("shape_id").to_owned(),
                    rows: Vec::new(),
                    starts: Vec::new(),
                });
            }
            Ok(())
        },
    )?;
    feed.trip_ids = seen;
    Ok(trips)
}

fn stop_time(row: &Row<'_>, stops: &Stops) -> Result<StopTime> {
    let stop = stops
        .by_id
        .get(row.text("stop_id"))
        .ok_or_else(|| row.fault("stop_id", "a stop of stops.txt"))?;
    let visit = Visit {
        place: stop.place,
        arrival: row.time("arrival_time")?,
        departure: row.time("departure_time")?,
        stops: row.text("pickup_type") != "1" || row.text("drop_off_type") != "1",
        least_dwell: None,
        distance: None,
    };
    // Distances that cannot be read are found in another way.
    let mark = row.number("shape_dist_traveled", 0.0, 1e12).ok().flatten();
    let (sequence, written) = (
        row.need_number("stop_sequence", 0.0, 1e15)?,
        [visit.arrival, visit.departure],
    );
    Ok(StopTime {
        visit,
        written,
        line: row.line,
        sequence,
        point: stop.point,
        mark,
    })
}

/// Gives the trips their times. One whose times make no sense is left out, with a warning.
pub(super) fn add_times(feed: &mut Feed, stops: &Stops, trips: &mut Vec<Trip>, notes: &mut Notes) -> Result<Layout> {
    let indices: HashMap<String, usize> = trips
        .iter()
        .enumerate()
        .map(|(index, trip)| (trip.id.clone(), index))
        .collect();
    let (mut layout, mut faults): (Layout, BTreeMap<usize, Error>) = Default::default();
    let (known, mut strays, mut first_stray) = (std::mem::take(&mut feed.trip_ids), 0, None);
    let needed = ["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"];
    feed.each(
        STOP_TIMES,
        [&needed, &["pickup_type", "drop_off_type", "shape_dist_traveled"]],
        |row| {
            let Some(&index) = indices.get(row.text("trip_id")) else {
                if !known.contains(row.text("trip_id")) {
                    strays += 1;
                    first_stray.get_or_insert_with(|| row.fault("trip_id", "a trip of trips.txt"));
                }
                return Ok(());
            };
            layout = Layout {
                separator: row.separator,
                columns: [1, 2].map(|own| row.index(needed[own]).unwrap_or_default()),
            };
            match stop_time(row, stops) {
                Ok(own) => trips[index].rows.push(own),
                Err(error) => drop(faults.entry(index).or_insert(error)),
            }
            Ok(())
        },
    )?;
    notes
        .warnings
        .extend(first_stray.map(|first| format!("{strays} stop times are left out. {first}")));
    let mut count = 0;
    feed.each_if_any(
        "frequencies.txt",
        [&["trip_id", "start_time", "end_time", "headway_secs"], &[]],
        |row| {
            let Some(&index) = indices.get(row.text("trip_id")) else {
                return Ok(());
            };
            let time = |key: &str| row.time(key)?.ok_or_else(|| row.fault(key, "a time, as HH:MM:SS"));
            let (start, end, every) = (
                time("start_time")?,
                time("end_time")?,
                row.need_number("headway_secs", 1.0, 1e6)?,
            );
            let runs = ((times::past_midnight(start, end).unwrap_or(end) - start) / every).ceil() as usize;
            count += runs * trips[index].rows.len().max(1);
            if count > limits::VISITS {
                return Err(row.fault(
                    "headway_secs",
                    format!("long enough for the limit of {} stops in all", limits::VISITS),
                ));
            }
            trips[index]
                .starts
                .extend((0..runs).map(|number| start + every * number as f64));
            Ok(())
        },
    )?;
    let (file, mut index) = (feed.place(STOP_TIMES), 0);
    trips.retain_mut(|trip| {
        let fault = faults
            .get(&index)
            .map(Error::to_string)
            .or_else(|| trip.order(&file).err());
        index += 1;
        notes.warnings.extend(
            fault
                .as_ref()
                .map(|fault| format!("Trip {} is left out. {fault}", trip.id)),
        );
        fault.is_none()
    });
    Ok(layout)
}

impl Trip {
    /// Puts its rows in order, or says what is wrong with them.
    fn order(&mut self, file: &str) -> std::result::Result<(), String> {
        self.rows.sort_by(|a, b| a.sequence.total_cmp(&b.sequence));
        if let Some(pair) = self.rows.windows(2).find(|pair| pair[0].sequence == pair[1].sequence) {
            return Err(format!(
                "{file}:{}: stop_sequence = {} is also that of line {}",
                pair[1].line, pair[1].sequence, pair[0].line
            ));
        }
        let mut latest = None;
        for row in &mut self.rows {
            row.visit
                .follow(&mut latest, times::past_midnight)
                .map_err(|cause| format!("{file}:{}: {cause}", row.line))?;
            // Where nobody may get on or off, a train that is given time still stands.
            row.visit.stops |= row
                .visit
                .arrival
                .zip(row.visit.departure)
                .is_some_and(|own| own.0 < own.1);
        }
        let timed = self
            .rows
            .iter()
            .filter(|row| row.visit.arrival.or(row.visit.departure).is_some())
            .count();
        if timed < 2 {
            Err(format!("{file} has fewer than two times for it"))
        } else {
            Ok(())
        }
    }

    /// Its first departure in `stop_times.txt`.
    pub fn start(&self) -> f64 {
        self.rows
            .iter()
            .find_map(|row| row.visit.departure.or(row.visit.arrival))
            .unwrap_or_default()
    }
}
