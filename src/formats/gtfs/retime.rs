//! A feed with a scenario's times. Every other byte stays as it is.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::feed::{Feed, STOP_TIMES};
use super::stops::Stops;
use super::trips::{self, Layout, Trip};
use crate::error::{Error, Result};
use crate::formats::results::Files;
use crate::formats::text;
use crate::model::{Notes, Scenario, Train, clock, some_of};

/// The arrival and departure of each row of a trip.
type Times = Vec<[Option<f64>; 2]>;

/// The trip's times with those of the train, which runs `shift` later than the trip is written.
fn times(
    scenario: &Scenario,
    train: &Train,
    trip: &Trip,
    shift: f64,
    stops: &Stops,
) -> std::result::Result<Times, String> {
    let mut times: Times = trip
        .rows
        .iter()
        .map(|row| [row.visit.arrival, row.visit.departure])
        .collect();
    let mut next = 0;
    for (index, call) in train.calls.iter().enumerate() {
        let Some(own) = call.timing.arrival().zip(call.timing.departure()) else {
            continue;
        };
        let (station, own) = (
            scenario.corridor.station(call.station),
            [own.0, own.1].map(|time| (time - shift).round()),
        );
        let rows = (next..times.len()).filter(|&row| station.is_named(&stops.places[trip.rows[row].visit.place]));
        // A trip may call twice at one station.
        let miss = |row: &usize| {
            times[*row][1]
                .or(times[*row][0])
                .map_or(f64::MAX, |time| (time - own[1]).abs())
        };
        let row = rows
            .min_by(|a, b| miss(a).total_cmp(&miss(b)))
            .ok_or_else(|| format!("does not call at {} in turn", station.id))?;
        let kept = [
            index == 0 && row > 0,
            index + 1 == train.calls.len() && row + 1 < times.len(),
        ];
        for side in [0, 1].into_iter().filter(|&side| !kept[side]) {
            let outer = [index == 0, index + 1 == train.calls.len()][side]
                .then_some(train.outer_times[side])
                .flatten();
            times[row][side] = Some(outer.map_or(own[side], |time| (time - shift).round()));
        }
        next = row + 1;
    }
    let is_sound =
        times.iter().flatten().flatten().is_sorted() && times.iter().flatten().flatten().all(|time| *time >= 0.0);
    if is_sound {
        Ok(times)
    } else {
        Err("would have its times out of order".into())
    }
}

/// A line with other text in some of its cells. None if it has too few.
fn edited(line: &[u8], layout: Layout, texts: &[Option<String>; 2]) -> Option<Vec<u8>> {
    let (body, ending) = line.split_at(line.iter().rposition(|byte| !b"\r\n".contains(byte))? + 1);
    let mut is_quoted = false;
    let is_cut = |byte: &u8| {
        is_quoted ^= *byte == b'"';
        *byte == layout.separator && !is_quoted
    };
    let mut cells: Vec<Vec<u8>> = body.split(is_cut).map(<[u8]>::to_vec).collect();
    for (column, text) in layout.columns.into_iter().zip(texts) {
        let (cell, Some(text)) = (cells.get_mut(column)?, text) else {
            continue;
        };
        *cell = if cell.starts_with(b"\"") {
            format!("\"{text}\"")
        } else {
            text.clone()
        }
        .into_bytes();
    }
    Some([&cells.join(&layout.separator), ending].concat())
}

fn rewritten(feed: &mut Feed, layout: Layout, changes: &BTreeMap<usize, [Option<String>; 2]>) -> Result<Vec<u8>> {
    let (mut bytes, name) = (feed.bytes(STOP_TIMES)?, feed.place(STOP_TIMES));
    // UTF-16 becomes the UTF-8 that GTFS asks for.
    if bytes.contains(&0) {
        bytes = text::decode(&bytes, &name, None, &mut feed.origin)?.into_bytes();
    }
    let lines = bytes.chunk_by(|&last, &next| last != b'\n' && (last != b'\r' || next == b'\n'));
    let mut new = Vec::with_capacity(bytes.len());
    for (line, number) in lines.zip(1..) {
        let fault = || {
            Error::Input(format!(
                "{name}:{number}: this row has a line break in a cell before its times. Take that out"
            ))
        };
        match changes.get(&number) {
            Some(texts) => new.extend(edited(line, layout, texts).ok_or_else(fault)?),
            None => new.extend(line),
        }
    }
    Ok(new)
}

/// Every file of the feed. A train is the trip that has its id.
pub(crate) fn retimed(feed: &mut Feed, scenario: &Scenario, notes: &mut Notes) -> Result<Files> {
    let (stops, source) = (Stops::read(feed)?, feed.path.display().to_string());
    let mut trains: HashMap<&str, &Train> = scenario.trains.iter().map(|train| (train.id.as_str(), train)).collect();
    let ids: HashSet<&str> = trains
        .keys()
        .flat_map(|&id| [id, id.rsplit_once('@').map_or(id, |own| own.0)])
        .collect();
    let mut trips = trips::heads(feed, |_, id| ids.contains(id))?;
    let layout = trips::add_times(feed, &stops, &mut trips, notes)?;
    let (mut changes, mut unlike) = (BTreeMap::new(), Vec::new());
    for trip in &trips {
        let runs = trip
            .starts
            .iter()
            .map(|&start| (super::run_id(trip, start), start - trip.start()));
        let mut all: Vec<Times> = Vec::new();
        for (id, shift) in runs.chain([(trip.id.clone(), 0.0)]) {
            let Some(train) = trains.remove(id.as_str()) else {
                continue;
            };
            let fault = |cause: String| Error::Input(format!("trip {} of {source} {cause}, as train {id}", trip.id));
            all.push(times(scenario, train, trip, shift, &stops).map_err(fault)?);
        }
        let Some(times) = all
            .first()
            .filter(|first| all.len() >= trip.starts.len() && all.iter().all(|own| own == *first))
        else {
            unlike.push(trip.id.as_str());
            continue;
        };
        for (row, new) in trip.rows.iter().zip(times) {
            let old = row.written;
            changes.insert(
                row.line,
                [0, 1].map(|side| new[side].filter(|_| new[side] != old[side]).map(|time| clock(time, 0))),
            );
        }
    }
    if !trains.is_empty() {
        let absent: Vec<&str> = scenario
            .trains
            .iter()
            .map(|train| train.id.as_str())
            .filter(|id| trains.contains_key(id))
            .collect();
        return Err(Error::Input(format!(
            "{source} has no sound trip for these trains: {}. Is it the feed that was imported?",
            some_of(&absent)
        )));
    } else if !unlike.is_empty() {
        let cause = "since frequencies.txt has one pattern for runs that were not all tuned alike";
        notes.warnings.push(format!(
            "These trips keep their old times, {cause}: {}",
            some_of(&unlike)
        ));
    }
    let mut files = Files::new();
    for name in feed.names.keys().cloned().collect::<Vec<String>>() {
        let bytes = if name.eq_ignore_ascii_case(STOP_TIMES) {
            rewritten(feed, layout, &changes)
        } else {
            feed.bytes(&name)
        };
        files.insert(name, bytes?);
    }
    Ok(files)
}
