//! The `trains` list. An entry with a `repeat` stands for a series of like trains.

use std::collections::HashMap;

use super::calls::{CALL_KEYS, read_calls};
use super::names::Roster;
use super::routes::{read_directions, read_way};
use super::ruler::Ruler;
use super::{Names, rules};
use super::{only_in_corridors, only_in_networks};
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::limits;
use crate::formats::times::DAY;
use crate::model::{Call, Direction, Scenario, Span, Train, VehicleId, clock};

const KEYS: [&str; 15] = [
    "id",
    "vehicle",
    "track_pair",
    "wrong_line",
    "calls",
    "repeat",
    "operator",
    "priority",
    "journey_s",
    "route",
    "via",
    "directions",
    "pattern",
    "coupled",
    "punctual_s",
];

/// How often a train runs.
#[derive(Clone, Copy)]
struct Repeat {
    interval: f64,
    count: usize,
}

impl Repeat {
    const ONCE: Self = Self {
        interval: 0.0,
        count: 1,
    };
}

/// Adds the trains to a scenario that has its rules, stations and vehicles. Returns the entry for each train.
pub(super) fn read_trains<'a>(top: &Table<'a>, scenario: &mut Scenario, roster: &mut Roster) -> Result<Vec<Field<'a>>> {
    let list = top.need("trains")?;
    let rows = list.rows(&KEYS, limits::TRAINS)?;
    if rows.is_empty() {
        return Err(list.error("needs at least one train"));
    }
    let mut reader = TrainReader {
        roster,
        vehicles: Names::new("vehicle", scenario.vehicles.iter().map(|vehicle| &vehicle.name)),
        visits: 0,
        patterns: HashMap::new(),
        scenario,
    };
    let mut entries = Vec::new();
    for row in &rows {
        reader.add_series(row)?;
        entries.resize(reader.scenario.trains.len(), row.field);
    }
    Ok(entries)
}

struct TrainReader<'a> {
    scenario: &'a mut Scenario,
    roster: &'a mut Roster,
    vehicles: Names,
    /// The stations that the trains so far call at or pass.
    visits: usize,
    /// By name, the index of the first train of each pattern.
    patterns: HashMap<String, usize>,
}

impl TrainReader<'_> {
    fn add_series(&mut self, row: &Table<'_>) -> Result<()> {
        let first = self.read_train(row)?;
        self.check_pattern(&first, row)?;
        let repeat = match row.get("repeat") {
            Some(field) => read_repeat(field, first.start_time(), self.scenario.rules.period)?,
            None => Repeat::ONCE,
        };
        self.visits += repeat.count
            * if self.scenario.corridor().is_some() {
                stations_visited(&first)
            } else {
                first.calls.len()
            };
        if self.scenario.trains.len() + repeat.count > limits::TRAINS || self.visits > limits::VISITS {
            return Err(row.field.error(format!(
                "go past the limit of {} trains, or of {} stations passed in all",
                limits::TRAINS,
                limits::VISITS
            )));
        }
        for number in 0..repeat.count {
            let train = repetition(&first, number, repeat.interval);
            if !self
                .roster
                .add_train(&train.id, if number == 0 { repeat.count } else { 1 })
            {
                return Err(row
                    .need("id")?
                    .error(format!("gives a second train the id {}", train.id)));
            }

            self.scenario.trains.push(train);
        }
        Ok(())
    }

    /// The trains of a pattern have the same calls. The train is the next to be added.
    fn check_pattern(&mut self, train: &Train, row: &Table<'_>) -> Result<()> {
        let Some(pattern) = &train.pattern else { return Ok(()) };
        let trains = &self.scenario.trains;
        let index = *self.patterns.entry(pattern.clone()).or_insert(trains.len());
        let stop = |call: &Call| (call.station, call.timing.is_stop());
        match trains.get(index) {
            Some(first) if !first.calls.iter().map(stop).eq(train.calls.iter().map(stop)) => Err(row
                .need("pattern")?
                .error(format!("is also that of {}, which has other calls", first.id))),
            _ => Ok(()),
        }
    }

    fn read_train(&mut self, row: &Table<'_>) -> Result<Train> {
        let list = row.need("calls")?;
        let calls = list.rows(&CALL_KEYS, limits::STATIONS)?;
        if calls.len() < 2 {
            return Err(list.error("needs at least two calls"));
        }
        let vehicle = match row.get("vehicle") {
            None if self.scenario.vehicles.len() == 1 => VehicleId(0),
            _ => VehicleId(self.vehicles.find(row.need("vehicle")?)?),
        };
        match self.scenario.corridor() {
            Some(_) => only_in_networks(row, &["route", "via", "directions"])?,
            None => only_in_corridors(row, &["track_pair", "wrong_line"], "Name the links in `route` or `via`")?,
        }
        let way = read_way(row, self.roster)?;
        let mut train = Train {
            directions: read_directions(row, &way)?,
            way,
            track_pair: read_track_pair(row)?.unwrap_or(1),
            wrong_line: read_wrong_line(row)?,
            operator: row.read("operator", |field| field.name())?,
            pattern: row.read("pattern", |field| field.name())?,
            coupled: row
                .read("coupled", |list| {
                    list.list(limits::TRACKS)?.map(|id| id.name()).collect()
                })?
                .unwrap_or_default(),
            priority: row.number("priority", 0.001..=1000.0)?.unwrap_or(1.0),
            punctual: row.number("punctual_s", 0.0..=DAY)?,
            journey: row.read("journey_s", rules::duration_range)?,
            ..Train::new(row.need("id")?.name()?, vehicle, Direction::Increasing, Vec::new())
        };
        let mut warnings = Vec::new();
        read_calls(&calls, &mut train, self.scenario.corridor(), self.roster, &mut warnings)?;
        self.scenario.origin.warnings.extend(warnings);
        if let Some(period) = self.scenario.rules.period
            && train.end_time() - train.start_time() > limits::PERIODS * period
        {
            return Err(row
                .need("id")?
                .error(format!("runs for longer than the limit of {} periods", limits::PERIODS)));
        }
        Ok(train)
    }
}

fn read_wrong_line(row: &Table<'_>) -> Result<Vec<Span>> {
    row.rows("wrong_line", &["from_km", "to_km"], limits::CLOSURES)?
        .iter()
        .map(|row| Ruler::Chainage.span(row))
        .collect()
}

/// Which pair of a line's tracks a row names.
pub(super) fn read_track_pair(row: &Table<'_>) -> Result<Option<u8>> {
    row.read("track_pair", |field| Ok(field.whole(1..=limits::TRACK_PAIRS)? as u8))
}

/// The stations that a train calls at or passes on a corridor.
fn stations_visited(train: &Train) -> usize {
    let origin = train.calls[0].station;
    let destination = train.calls[train.calls.len() - 1].station;
    1 + origin.0.abs_diff(destination.0)
}

/// A train of a series. The first has the `number` 0, and keeps its id.
fn repetition(first: &Train, number: usize, interval: f64) -> Train {
    let mut train = first.shifted(interval * number as f64);
    if number > 0 {
        train.id = format!("{}-{}", first.id, number + 1);
    }
    train
}

fn read_repeat(field: Field<'_>, first_departure: f64, period: Option<f64>) -> Result<Repeat> {
    let table = field.table(&["every_s", "until"])?;
    let interval = table.need("every_s")?.number(1.0..=7.0 * DAY)?;
    let until = table.need("until")?;
    let latest_departure = until.time()?;
    if latest_departure < first_departure {
        return Err(until.error(format!(
            "must not be before the first departure, {}. Hours run past 24",
            clock(first_departure, 3)
        )));
    }
    let further_trains = ((latest_departure - first_departure) / interval + 1e-9) as usize;
    if let Some(period) = period
        && interval * further_trains as f64 >= period
    {
        return Err(field.error(format!(
            "must end within one period of {period} s, after which all trains repeat anyway"
        )));
    }
    Ok(Repeat {
        interval,
        count: 1 + further_trains,
    })
}
