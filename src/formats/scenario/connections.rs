//! The lists `connections` and `turn_rounds`.

use super::names::Roster;
use crate::error::Result;
use crate::formats::fields::Table;
use crate::formats::limits;
use crate::formats::times::DAY;
use crate::model::{Connection, ConnectionKind, Scenario, StationId, Train, TrainId, Window};

pub(super) const CONNECTION_KINDS: [ConnectionKind; 2] = [ConnectionKind::Connection, ConnectionKind::TurnRound];
const KEYS: [&str; 5] = ["station", "from", "to", "min_s", "max_s"];

/// The key of the list in which connections of a kind stand.
pub(super) fn list_key(kind: ConnectionKind) -> &'static str {
    match kind {
        ConnectionKind::Connection => "connections",
        ConnectionKind::TurnRound => "turn_rounds",
    }
}

/// What a train must do at a station for a row to refer to it there.
#[derive(Clone, Copy)]
pub(super) enum CallNeed {
    /// Any call will do, even a pass.
    Call,
    Arrive,
    Depart,
    Start,
    End,
}

impl CallNeed {
    fn verb(self) -> &'static str {
        match self {
            Self::Call => "call",
            Self::Arrive => "arrive",
            Self::Depart => "depart",
            Self::Start => "start",
            Self::End => "end",
        }
    }

    fn is_met(self, train: &Train, station: StationId) -> bool {
        train.calls_at(station).any(|index| self.is_met_by(train, index))
    }

    fn is_met_by(self, train: &Train, index: usize) -> bool {
        let stops = train.calls[index].timing.is_stop();
        let is_first = index == 0;
        let is_last = index + 1 == train.calls.len();
        match self {
            Self::Call => true,
            Self::Arrive => stops && !is_first,
            Self::Depart => stops && !is_last,
            Self::Start => is_first,
            Self::End => is_last,
        }
    }
}

/// The train that a row names under `key`, which must meet a need at the row's `station`.
pub(super) fn calling_train(
    row: &Table<'_>,
    key: &str,
    need: CallNeed,
    scenario: &Scenario,
    roster: &Roster,
) -> Result<TrainId> {
    let train_field = row.need(key)?;
    let station_field = row.need("station")?;
    let train = roster.train(train_field)?;
    let station = roster.station(station_field)?;
    if !need.is_met(scenario.train(train), station) {
        let station = scenario.station_id(station);
        return Err(train_field.error(format!("does not {} at {station}", need.verb())));
    }
    Ok(train)
}

pub(super) fn read_connections(top: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<Vec<Connection>> {
    let mut connections = Vec::new();
    for kind in CONNECTION_KINDS {
        for row in top.rows(list_key(kind), &KEYS, limits::TRAINS)? {
            let named = read_connection(&row, kind, scenario, roster)?;
            connections.extend(between_series(named, scenario, roster));
            if connections.len() > limits::VISITS {
                return Err(row.field.error(format!("go past the limit of {}", limits::VISITS)));
            }
        }
    }
    Ok(connections)
}

fn read_connection(row: &Table<'_>, kind: ConnectionKind, scenario: &Scenario, roster: &Roster) -> Result<Connection> {
    let is_turn_round = kind == ConnectionKind::TurnRound;
    let inbound = if is_turn_round { CallNeed::End } else { CallNeed::Arrive };
    let outbound = if is_turn_round {
        CallNeed::Start
    } else {
        CallNeed::Depart
    };
    let from = calling_train(row, "from", inbound, scenario, roster)?;
    let to = calling_train(row, "to", outbound, scenario, roster)?;
    if from == to && !is_turn_round {
        return Err(row.need("to")?.error("must be another train than `from`"));
    }
    let least = row.number("min_s", 0.0..=DAY)?.unwrap_or(0.0);
    let most = row.number("max_s", least..=DAY)?.unwrap_or(f64::INFINITY);
    Ok(Connection {
        kind,
        station: roster.station(row.need("station")?)?,
        from,
        to,
        gap: Window::new(least, most),
    })
}

/// Connects the trains of two series in turn, starting with the first departure that follows the first arrival.
fn between_series(named: Connection, scenario: &Scenario, roster: &Roster) -> impl Iterator<Item = Connection> {
    let arrivals = roster.series_length(named.from);
    let departures = roster.series_length(named.to);
    let between = move |arrival: usize, departure: usize| Connection {
        from: TrainId(named.from.0 + arrival),
        to: TrainId(named.to.0 + departure),
        ..named
    };
    // In a periodic timetable no departure is missed, since it comes round again.
    let is_missed =
        |departure: usize| scenario.rules.period.is_none() && scenario.planned_gap(&between(0, departure)) < 0.0;
    let missed = (0..departures - 1)
        .take_while(|&departure| is_missed(departure))
        .count();
    (0..arrivals.min(departures - missed)).map(move |number| between(number, missed + number))
}
