//! The list `short_headways`.

use super::names::Roster;
use crate::error::Result;
use crate::formats::fields::Table;
use crate::model::{Scenario, ShortHeadway, limits};

const KEYS: [&str; 5] = ["first", "second", "from", "to", "headway_s"];

/// In ascending order of their first trains.
pub(super) fn read_short_headways(top: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<Vec<ShortHeadway>> {
    let rows = top.rows("short_headways", &KEYS, limits::TABLE_ROWS)?;
    let mut short_headways: Vec<ShortHeadway> = rows
        .iter()
        .map(|row| read_short_headway(row, scenario, roster))
        .collect::<Result<_>>()?;
    short_headways.sort_by_key(|short| short.first);
    Ok(short_headways)
}

fn read_short_headway(row: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<ShortHeadway> {
    let first = roster.train(row.need("first")?)?;
    let second = roster.train(row.need("second")?)?;
    if first == second {
        return Err(row.need("second")?.error("must be another train than `first`"));
    }
    let train = scenario.train(first);
    let station_of_call = |key: &str| {
        let field = row.need(key)?;
        let station = roster.station(field)?;
        match train.calls_at(station).next() {
            Some(_) => Ok(station),
            None => Err(field.error(format!("is no station at which {} calls", train.id))),
        }
    };
    let short = ShortHeadway {
        first,
        second,
        from: station_of_call("from")?,
        to: station_of_call("to")?,
        headway: row.need("headway_s")?.number(0.0..=7200.0)?,
    };
    if short.calls(train).is_none() {
        return Err(row
            .need("to")?
            .error(format!("comes before `from` among the calls of {}", train.id)));
    }
    Ok(short)
}
