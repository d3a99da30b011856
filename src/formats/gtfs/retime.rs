//! A feed with a scenario's times. Every other byte stays as it is.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::feed::{Feed, STOP_TIMES};
use super::stop_times::{self, RowTimes, TimeColumns};
use super::stops::FeedStops;
use super::trips::{FeedTrip, TripSelection};
use crate::error::{Error, Result};
use crate::formats::results::Files;
use crate::formats::text;
use crate::model::{ImportNotes, NetworkStation, Scenario, Train, clock, some_of};

/// The times to write into one row. None leaves a cell as it is.
struct TimeEdit {
    arrival: Option<f64>,
    departure: Option<f64>,
}

impl TimeEdit {
    fn between(old: RowTimes, new: RowTimes) -> Self {
        Self {
            arrival: new.arrival.filter(|&time| Some(time) != old.arrival),
            departure: new.departure.filter(|&time| Some(time) != old.departure),
        }
    }
}

/// Every file of the feed, with the times of the scenario. A train is the trip, or the run of a trip, that has its id.
pub(crate) fn retimed(feed: &mut Feed, scenario: &Scenario, notes: &mut ImportNotes) -> Result<Files> {
    let stops = FeedStops::read(feed)?;
    let trip_ids = possible_trip_ids(scenario);
    let selection = TripSelection::read(feed, |row| trip_ids.contains(row.text("trip_id")))?;
    let timed = stop_times::read(feed, &stops, selection, notes)?;
    let retimer = TripRetimer {
        scenario,
        stops: &stops,
        source: feed.path.display().to_string(),
    };
    let edits = retimer.edits(&timed.trips, notes)?;

    let mut files = Files::new();
    for name in feed.file_names() {
        let bytes = if name.eq_ignore_ascii_case(STOP_TIMES) {
            edited_stop_times(feed, timed.columns, &edits)?
        } else {
            feed.bytes(&name)?
        };
        files.insert(name, bytes);
    }
    Ok(files)
}

/// The id of each train, and also the part of it before an `@`, in case the train is a run of a repeated trip.
fn possible_trip_ids(scenario: &Scenario) -> HashSet<&str> {
    let mut ids = HashSet::new();
    for train in &scenario.trains {
        ids.insert(train.id.as_str());
        if let Some((trip_id, _start)) = train.id.rsplit_once('@') {
            ids.insert(trip_id);
        }
    }
    ids
}

/// Finds the new times of trips from the trains of a scenario.
struct TripRetimer<'a> {
    scenario: &'a Scenario,
    stops: &'a FeedStops,
    /// The path of the feed, for messages.
    source: String,
}

impl TripRetimer<'_> {
    /// The edits to `stop_times.txt`, by line. Every train must belong to one of the trips.
    fn edits(&self, trips: &[FeedTrip], notes: &mut ImportNotes) -> Result<BTreeMap<usize, TimeEdit>> {
        let trains = &self.scenario.trains;
        let mut unmatched: HashMap<&str, &Train> = trains.iter().map(|train| (train.id.as_str(), train)).collect();
        let mut edits = BTreeMap::new();
        let mut unchanged_trips = Vec::new();
        for trip in trips {
            let Some(times) = self.common_times(trip, &mut unmatched)? else {
                unchanged_trips.push(&trip.id);
                continue;
            };
            for (stop_time, new) in trip.stop_times.iter().zip(times) {
                edits.insert(stop_time.line, TimeEdit::between(stop_time.written, new));
            }
        }
        if !unmatched.is_empty() {
            let ids = trains.iter().map(|train| train.id.as_str());
            let absent: Vec<&str> = ids.filter(|id| unmatched.contains_key(id)).collect();
            return Err(Error::Input(format!(
                "{} has no sound trip for these trains: {}. Is it the feed that was imported?",
                self.source,
                some_of(&absent)
            )));
        }
        if !unchanged_trips.is_empty() {
            notes.warnings.push(format!(
                "These trips keep their old times, \
                 since frequencies.txt has one pattern for runs that were not all tuned alike: {}",
                some_of(&unchanged_trips)
            ));
        }
        Ok(edits)
    }

    /// The new times of a trip, if all its runs are trains that agree on them. Takes those trains out of `unmatched`.
    fn common_times(&self, trip: &FeedTrip, unmatched: &mut HashMap<&str, &Train>) -> Result<Option<Vec<RowTimes>>> {
        let mut times_by_run = Vec::new();
        for run in trip.repeated_runs().chain([trip.written_run()]) {
            let Some(train) = unmatched.remove(run.id.as_str()) else {
                continue;
            };
            let times = self.times_of_train(trip, train, run.shift).map_err(|cause| {
                Error::Input(format!(
                    "trip {} of {} {cause}, as train {}",
                    trip.id, self.source, run.id
                ))
            })?;
            times_by_run.push(times);
        }
        let has_every_run = times_by_run.len() >= trip.starts.len();
        let runs_agree = times_by_run.windows(2).all(|pair| pair[0] == pair[1]);
        if has_every_run && runs_agree {
            Ok(times_by_run.into_iter().next())
        } else {
            Ok(None)
        }
    }

    /// The times of each row of a trip, with those of a train that runs `shift` later than the trip is written.
    fn times_of_train(&self, trip: &FeedTrip, train: &Train, shift: f64) -> std::result::Result<Vec<RowTimes>, String> {
        let as_written = |time: f64| (time - shift).round();
        let visits = trip.stop_times.iter().map(|stop| stop.visit);
        let mut times: Vec<RowTimes> = visits
            .map(|visit| RowTimes {
                arrival: visit.arrival,
                departure: visit.departure,
            })
            .collect();
        let [origin_arrival, destination_departure] = train.outer_times;
        let mut next_row = 0;
        for (index, call) in train.calls.iter().enumerate() {
            let Some((arrival, departure)) = call.timing.arrival().zip(call.timing.departure()) else {
                continue;
            };
            let station = self.scenario.network.station(call.station);
            let row = self
                .row_of_call(trip, next_row, station, as_written(departure))
                .ok_or_else(|| format!("does not call at {} in turn", station.id))?;
            // A train that is only part of its trip says nothing of how the trip comes to it, or goes on from it.
            if index > 0 {
                times[row].arrival = Some(as_written(arrival));
            } else if row == 0 {
                times[row].arrival = Some(as_written(origin_arrival.unwrap_or(arrival)));
            }
            if index + 1 < train.calls.len() {
                times[row].departure = Some(as_written(departure));
            } else if row + 1 == times.len() {
                times[row].departure = Some(as_written(destination_departure.unwrap_or(departure)));
            }
            next_row = row + 1;
        }
        if !are_in_order(&times) {
            return Err("would have its times out of order".into());
        }
        Ok(times)
    }

    /// The row at a station, from `first_row` on. A trip may call there twice, so the row nearest in time is taken.
    fn row_of_call(
        &self,
        trip: &FeedTrip,
        first_row: usize,
        station: &NetworkStation,
        departure: f64,
    ) -> Option<usize> {
        let visit = |row: usize| trip.stop_times[row].visit;
        let seconds_off = |row: usize| visit(row).last_time().map_or(f64::MAX, |time| (time - departure).abs());
        (first_row..trip.stop_times.len())
            .filter(|&row| station.is_named(&self.stops.places[visit(row).place]))
            .min_by(|&a, &b| seconds_off(a).total_cmp(&seconds_off(b)))
    }
}

/// Whether no time goes back, or is before the start of the day.
fn are_in_order(rows: &[RowTimes]) -> bool {
    let times = || rows.iter().flat_map(|row| [row.arrival, row.departure]).flatten();
    times().is_sorted() && times().all(|time| time >= 0.0)
}

fn edited_stop_times(feed: &mut Feed, columns: TimeColumns, edits: &BTreeMap<usize, TimeEdit>) -> Result<Vec<u8>> {
    let mut bytes = feed.bytes(STOP_TIMES)?;
    let path = feed.path_of(STOP_TIMES);
    // UTF-16 becomes the UTF-8 that GTFS asks for.
    if bytes.contains(&0) {
        bytes = text::decode(&bytes, &path, None, &mut feed.origin)?.into_bytes();
    }
    // A line ends with LF, CR LF or a lone CR, and keeps that ending.
    let lines = bytes.chunk_by(|&last, &next| last != b'\n' && (last != b'\r' || next == b'\n'));
    let mut edited = Vec::with_capacity(bytes.len());
    for (line, number) in lines.zip(1..) {
        let Some(edit) = edits.get(&number) else {
            edited.extend(line);
            continue;
        };
        let Some(line) = edited_line(line, columns, edit) else {
            return Err(Error::Input(format!(
                "{path}:{number}: this row has a line break in a cell before its times. Take that out"
            )));
        };
        edited.extend(line);
    }
    Ok(edited)
}

/// None if the line has too few cells to hold both times.
fn edited_line(line: &[u8], columns: TimeColumns, edit: &TimeEdit) -> Option<Vec<u8>> {
    let body_length = line.iter().rposition(|byte| !b"\r\n".contains(byte))? + 1;
    let (body, ending) = line.split_at(body_length);
    let mut is_quoted = false;
    let ends_cell = |&byte: &u8| {
        is_quoted ^= byte == b'"';
        byte == columns.separator && !is_quoted
    };
    let mut cells: Vec<Vec<u8>> = body.split(ends_cell).map(<[u8]>::to_vec).collect();
    write_time(cells.get_mut(columns.arrival)?, edit.arrival);
    write_time(cells.get_mut(columns.departure)?, edit.departure);
    Some([&cells.join(&columns.separator), ending].concat())
}

/// Puts a time into a cell, in quotes if the cell had them.
fn write_time(cell: &mut Vec<u8>, time: Option<f64>) {
    if let Some(time) = time {
        let quote = if cell.starts_with(b"\"") { "\"" } else { "" };
        *cell = format!("{quote}{}{quote}", clock(time, 0)).into_bytes();
    }
}
