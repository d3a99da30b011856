//! The list `random_delays`, from which `stress` draws.

use super::names::{Names, Roster};
use super::rules::duration_range;
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::limits;
use crate::formats::times::DAY;
use crate::model::{DelayLaw, RandomDelay, Scenario, Selector, TrainId, VehicleId};

const SELECTOR_KEYS: [&str; 3] = ["train", "operator", "vehicle"];
const LAW_KEYS: [&str; 4] = ["weibull", "uniform_s", "lognormal", "measured_s"];

pub(super) fn read_random_delays(top: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<Vec<RandomDelay>> {
    let keys = [&SELECTOR_KEYS[..], &["station", "share"], &LAW_KEYS].concat();
    let mut delays = Vec::new();
    for row in top.rows("random_delays", &keys, limits::RANDOM_DELAYS)? {
        let delay = RandomDelay {
            trains: read_selector(&row, scenario, roster)?,
            station: row.read("station", |field| roster.station(field))?,
            share: row.read("share", |field| field.share(0.0))?.unwrap_or(1.0),
            law: read_law(&row)?,
        };
        if !delay.befalls_any(scenario) {
            return Err(match row.get("station") {
                Some(station) => station.error("is no station from which a train of this row has a time to depart"),
                None => row.field.error("has a row for a vehicle that no train has"),
            });
        }
        match delay.trains {
            // The id of a repeating train stands for all its repetitions.
            Selector::Train(first) => {
                delays.extend((0..roster.series_length(first)).map(|number| RandomDelay {
                    trains: Selector::Train(TrainId(first.0 + number)),
                    ..delay.clone()
                }));
            }
            _ => delays.push(delay),
        }
        if delays.len() > limits::RANDOM_DELAYS {
            let most = limits::RANDOM_DELAYS;
            return Err(row.field.error(format!(
                "go past the limit of {most}, with one for each repetition of a train. Select by `operator` or `vehicle`"
            )));
        }
    }
    Ok(delays)
}

/// The one of some keys that a row has, if it has any.
fn at_most_one<'a>(row: &Table<'a>, keys: &[&str]) -> Result<Option<Field<'a>>> {
    let mut given = keys.iter().filter_map(|key| row.get(key));
    match (given.next(), given.next()) {
        (Some(first), Some(second)) => Err(second.error(format!("cannot stand beside `{}`. Keep one", first.key))),
        (first, _) => Ok(first),
    }
}

fn read_selector(row: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<Selector> {
    let Some(field) = at_most_one(row, &SELECTOR_KEYS)? else {
        return Ok(Selector::All);
    };
    match field.key {
        "train" => roster.train(field).map(Selector::Train),
        "vehicle" => {
            let vehicles = Names::new("vehicle", scenario.vehicles.iter().map(|vehicle| &vehicle.name));
            Ok(Selector::Vehicle(VehicleId(vehicles.find(field)?)))
        }
        _ => {
            let mut operators: Vec<&String> = scenario.trains.iter().flat_map(|train| &train.operator).collect();
            operators.sort_by_cached_key(|name| name.to_lowercase());
            operators.dedup_by_key(|name| name.to_lowercase());
            let index = Names::new("operator", operators.iter()).find(field)?;
            Ok(Selector::Operator(operators[index].clone()))
        }
    }
}

fn read_law(row: &Table<'_>) -> Result<DelayLaw> {
    let Some(field) = at_most_one(row, &LAW_KEYS)? else {
        return Err(row
            .field
            .error("has a row without a distribution. It needs `weibull`, `uniform_s`, `lognormal` or `measured_s`"));
    };
    match field.key {
        "weibull" => {
            let table = field.table(&["scale_s", "shape", "shift_s"])?;
            Ok(DelayLaw::Weibull {
                scale: table.need("scale_s")?.number(0.1..=DAY)?,
                shape: table.need("shape")?.number(0.1..=100.0)?,
                shift: table.number("shift_s", 0.0..=DAY)?.unwrap_or(0.0),
            })
        }
        "uniform_s" => duration_range(field).map(DelayLaw::Uniform),
        "lognormal" => {
            let table = field.table(&["median_s", "sigma"])?;
            Ok(DelayLaw::Lognormal {
                median: table.need("median_s")?.number(0.1..=DAY)?,
                sigma: table.need("sigma")?.number(0.0..=5.0)?,
            })
        }
        _ => read_measured(field),
    }
}

fn read_measured(list: Field<'_>) -> Result<DelayLaw> {
    let seconds = list.list(limits::TABLE_ROWS)?.map(|item| item.number(-DAY..=DAY));
    let seconds: Vec<f64> = seconds.collect::<Result<_>>()?;
    if seconds.is_empty() {
        return Err(list.error("needs at least one delay, in seconds"));
    }
    Ok(DelayLaw::Measured(seconds.into()))
}
