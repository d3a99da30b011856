//! A train's `calls`.

use super::driving::{read_driving, read_via};
use super::names::Roster;
use super::rules;
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::limits;
use crate::formats::times::{self, DAY};
use crate::model::{Call, Corridor, Direction, KMH, Timing, Train, Window, clock};

pub(super) const CALL_KEYS: [&str; 15] = [
    "station",
    "arrival",
    "departure",
    "pass",
    "track",
    "dwell_s",
    "fixed",
    "max_shift_s",
    "min_supplement_percent",
    "via",
    "driving",
    "running_s",
    "not_before",
    "not_after",
    "speed_kmh",
];

/// Where a call stands among those of its train.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CallRole {
    First,
    Intermediate,
    Last,
}

impl CallRole {
    pub fn of(index: usize, count: usize) -> Self {
        if index == 0 {
            Self::First
        } else if index + 1 == count {
            Self::Last
        } else {
            Self::Intermediate
        }
    }
}

/// The stop at which a leg begins.
#[derive(Clone, Copy)]
struct LegStart {
    position: f64,
    departure: f64,
}

/// Gives a train its calls, and the direction and outer times that follow from them.
pub(super) fn read_calls(
    rows: &[Table<'_>],
    train: &mut Train,
    corridor: Option<&Corridor>,
    roster: &Roster,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let mut times = TimeReader::new(warnings);
    let mut leg_start = None;
    for (index, row) in rows.iter().enumerate() {
        let role = CallRole::of(index, rows.len());
        let timing = times.read_timing(row, role)?;
        let call = read_call(row, timing, roster)?;
        if corridor.is_none() {
            super::only_in_corridors(row, &["via"], "Give the leg's `driving`")?;
        }
        if role == CallRole::First {
            if let Some(field) = row.get("running_s") {
                return Err(field.error("is for the leg that ends at a call, so it cannot stand at the first"));
            }
        } else if let Some(corridor) = corridor {
            train.direction = direction_to(&call, train, corridor, row)?;
        }
        if let Timing::Stop { arrival, departure } = timing {
            // In a network, the length of a leg is checked once the train has its route.
            let position = corridor.map_or(0.0, |corridor| corridor.station(call.station).position);
            if let Some(start) = leg_start {
                check_leg(start, position, arrival, row)?;
            }
            leg_start = Some(LegStart { position, departure });
        }
        train.calls.push(call);
    }
    train.outer_times = [times.arrival_at_first, times.departure_from_last];
    Ok(())
}

fn read_call(row: &Table<'_>, timing: Timing, roster: &Roster) -> Result<Call> {
    let station = roster.station(row.need("station")?)?;
    if !timing.is_stop()
        && let Some(field) = row.first_of(&[
            "dwell_s",
            "min_supplement_percent",
            "running_s",
            "not_before",
            "not_after",
        ])
    {
        return Err(field.error("needs a stop, with an arrival and a departure"));
    }
    if let Some(field) = row.get("speed_kmh").filter(|_| timing.is_stop()) {
        return Err(field.error("is for a call that the train passes, and here it stops"));
    }
    Ok(Call {
        speed: row.read("speed_kmh", speed_range)?,
        via: read_via(row)?,
        driving: read_driving(row)?,
        track: row.read("track", |field| roster.track(station, field))?,
        dwell: row.read("dwell_s", rules::duration_range)?,
        running: row.read("running_s", rules::duration_range)?,
        is_fixed: row.flag("fixed")?,
        max_shift: rules::max_shift(row)?,
        not_before: row.read("not_before", |field| field.time())?,
        not_after: row.read("not_after", |field| field.time())?,
        min_supplement: rules::min_supplement(row)?,
        ..Call::new(station, timing)
    })
}

fn speed_range(field: Field<'_>) -> Result<Window> {
    let [least, most] = field.tuple("[least, most], in km/h")?;
    let least = least.number(0.0..=650.0)?;
    Ok(Window::new(least * KMH, most.number(least.max(1.0)..=650.0)? * KMH))
}

/// The direction from a train's last call so far to its next, which must be the way that it has run until then.
fn direction_to(next: &Call, train: &Train, corridor: &Corridor, row: &Table<'_>) -> Result<Direction> {
    let from = corridor.station(train.calls[train.calls.len() - 1].station);
    let to = corridor.station(next.station);
    let direction = Direction::from_to(from.position, to.position);
    let turns_back = train.calls.len() > 1 && direction != train.direction;
    if from.id == to.id || turns_back {
        return Err(row.need("station")?.error(format!(
            "does not lie beyond {}. A train runs one way: make its return a train of its own, or use format 2",
            from.id
        )));
    }
    Ok(direction)
}

fn check_leg(start: LegStart, position: f64, arrival: f64, row: &Table<'_>) -> Result<()> {
    let seconds = arrival - start.departure;
    let metres = (position - start.position).abs();
    if seconds > limits::LEG_SECONDS || metres > limits::LEG_KM * 1e3 {
        return Err(row.need("station")?.error(format!(
            "ends a leg past the limit of {} km or {} s",
            limits::LEG_KM,
            limits::LEG_SECONDS
        )));
    }
    Ok(())
}

/// Reads the times of one train's calls in turn, and makes sure that they ascend.
pub(super) struct TimeReader<'a> {
    /// The last time that was read.
    latest: f64,
    /// An arrival that is given at the first call. It is kept, and binds nothing.
    pub arrival_at_first: Option<f64>,
    /// A departure that is given at the last call. It is kept, and binds nothing.
    pub departure_from_last: Option<f64>,
    warnings: &'a mut Vec<String>,
}

impl<'a> TimeReader<'a> {
    pub fn new(warnings: &'a mut Vec<String>) -> Self {
        Self {
            latest: f64::NEG_INFINITY,
            arrival_at_first: None,
            departure_from_last: None,
            warnings,
        }
    }

    pub fn read_timing(&mut self, row: &Table<'_>, role: CallRole) -> Result<Timing> {
        if let Some(pass) = row.get("pass") {
            if role != CallRole::Intermediate || row.first_of(&["arrival", "departure"]).is_some() {
                return Err(
                    pass.error("cannot stand beside an arrival or departure, nor at a train's first or last call")
                );
            }
            return self.read_time(pass).map(Timing::Pass);
        }
        let arrival = row.read("arrival", |field| self.read_time(field))?;
        let departure = row.read("departure", |field| self.read_time(field))?;
        match (role, arrival, departure) {
            (CallRole::First, _, Some(departure)) => {
                self.arrival_at_first = arrival;
                Ok(Timing::Stop {
                    arrival: departure,
                    departure,
                })
            }
            (CallRole::First, _, None) => Err(row.field.error("lacks the key `departure` at the first call")),
            (CallRole::Last, Some(arrival), _) => {
                self.departure_from_last = departure;
                Ok(Timing::Stop {
                    arrival,
                    departure: arrival,
                })
            }
            (CallRole::Last, None, _) => Err(row.field.error("lacks the key `arrival` at the last call")),
            (CallRole::Intermediate, Some(arrival), Some(departure)) => Ok(Timing::Stop { arrival, departure }),
            (CallRole::Intermediate, None, None) => Ok(Timing::Untimed),
            (CallRole::Intermediate, ..) => Err(row.field.error(format!(
                "at {} needs both `arrival` and `departure`, or `pass` alone",
                row.need("station")?.name()?
            ))),
        }
    }

    /// A time that is not before the latest so far. A time just after midnight is taken to be on the next day.
    fn read_time(&mut self, field: Field<'_>) -> Result<f64> {
        let mut time = field.time()?;
        if let Some(next_day) = times::past_midnight(self.latest, time) {
            // Only the train's first time after midnight is warned of.
            if self.latest < DAY {
                self.warnings.push(format!(
                    "{}: {} is taken to be after midnight, as {}",
                    field.place(),
                    clock(time, 3),
                    clock(next_day, 3)
                ));
            }
            time = next_day;
        } else if time < self.latest {
            let before = clock(self.latest, 3);
            return Err(field.error(format!("is out of order: the train's time before it is {before}")));
        }
        self.latest = time;
        Ok(time)
    }
}
