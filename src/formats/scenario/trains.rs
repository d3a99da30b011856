//! The timetable: `trains`, and what refers to them.

use super::Names;
use super::rules::{self, DAY};
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::{limits, times};
use crate::model::{
    Call, Connection, ConnectionKind, Delay, Direction, Scenario, StationId, Timing, Train, TrainId, VehicleId, Window,
    clock,
};

const CALL_KEYS: [&str; 11] = [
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
    "running_s",
];
pub(super) const CONNECTIONS: [(&str, ConnectionKind); 2] = [
    ("connections", ConnectionKind::Connection),
    ("turn_rounds", ConnectionKind::TurnRound),
];

struct Reader<'a> {
    scenario: &'a mut Scenario,
    stations: Names<'a>,
    vehicles: Names<'a>,
    /// Every train, with the repetitions of a service.
    trains: Names<'a>,
    /// For each train, how many trains from it on are one service.
    repetitions: Vec<usize>,
    visits: usize,
}

pub(super) fn read_timetable(top: &Table<'_>, scenario: &mut Scenario) -> Result<()> {
    let mut reader = Reader {
        stations: Names::new(
            "station",
            scenario.corridor.stations.iter().map(|station| station.id.clone()),
        ),
        vehicles: Names::new("vehicle", scenario.vehicles.iter().map(|vehicle| vehicle.name.clone())),
        trains: Names::new("train", std::iter::empty()),
        repetitions: Vec::new(),
        visits: 0,
        scenario,
    };
    let rows = top.rows(
        "trains",
        &[
            "id",
            "vehicle",
            "track_pair",
            "calls",
            "repeat",
            "operator",
            "priority",
            "journey_s",
        ],
        limits::TRAINS,
    )?;
    if rows.is_empty() {
        return Err(top.need("trains")?.error("needs at least one train"));
    }
    for row in &rows {
        reader.add_service(row)?;
    }
    for (key, kind) in CONNECTIONS {
        for row in top.rows(key, &["station", "from", "to", "min_s", "max_s"], limits::TRAINS)? {
            reader.add_links(&row, kind)?;
        }
    }
    for row in top.rows("delays", &["train", "station", "seconds"], limits::TRAINS)? {
        let (train, station) = reader.call_of(row.need("train")?, row.need("station")?, |_| true, "call")?;
        let seconds = row.need("seconds")?.number(0.0..=DAY)?;
        reader.scenario.disruption.delays.push(Delay {
            train,
            station,
            seconds,
        });
    }
    Ok(())
}

impl Reader<'_> {
    fn add_service(&mut self, row: &Table<'_>) -> Result<()> {
        let train = self.train(row)?;
        let (every, count) = row
            .read("repeat", |field| repeat(field, train.start_time()))?
            .unwrap_or((0.0, 1));
        if let Some(period) = self
            .scenario
            .rules
            .period
            .filter(|period| every * (count - 1) as f64 >= *period)
        {
            return Err(row.need("repeat")?.error(format!(
                "must end within one period of {period} s, after which all trains repeat anyway"
            )));
        }
        self.visits += count
            * (1 + train.calls[0]
                .station
                .0
                .abs_diff(train.calls[train.calls.len() - 1].station.0));
        if self.repetitions.len() + count > limits::TRAINS || self.visits > limits::VISITS {
            let (trains, visits) = (limits::TRAINS, limits::VISITS);
            return Err(row.field.error(format!(
                "go past the limit of {trains} trains, or of {visits} stations passed in all"
            )));
        }
        for number in 0..count {
            let (mut copy, shift) = (train.clone(), every * number as f64);
            if number > 0 {
                copy.id = format!("{}-{}", train.id, number + 1);
            }
            copy.calls
                .iter_mut()
                .for_each(|call| call.timing = call.timing.shifted(shift));
            copy.outer_times = copy.outer_times.map(|time| Some(time? + shift));
            if !self.trains.add(copy.id.clone()) {
                return Err(row
                    .need("id")?
                    .error(format!("gives a second train the id {}", copy.id)));
            }
            self.repetitions.push(if number == 0 { count } else { 1 });
            self.scenario.trains.push(copy);
        }
        Ok(())
    }

    fn train(&mut self, row: &Table<'_>) -> Result<Train> {
        let rows = row.rows("calls", &CALL_KEYS, limits::STATIONS)?;
        if rows.len() < 2 {
            return Err(row.need("calls")?.error("needs at least two calls"));
        }
        let vehicle = VehicleId(match row.get("vehicle") {
            None if self.scenario.vehicles.len() == 1 => 0,
            _ => self.vehicles.find(row.need("vehicle")?)?,
        });
        let mut train = Train {
            track_pair: row.read("track_pair", |field| field.whole(1..=2))?.unwrap_or(1) as u8,
            operator: row.read("operator", |field| field.name())?,
            priority: row.number("priority", 0.001..=1000.0)?.unwrap_or(1.0),
            journey: row.read("journey_s", rules::range)?,
            ..Train::new(row.need("id")?.name()?, vehicle, Direction::Increasing, Vec::new())
        };
        let (mut latest, mut last_stop) = (f64::NEG_INFINITY, (0.0, 0.0));
        for (index, row) in rows.iter().enumerate() {
            let ends = [index == 0, index + 1 == rows.len()];
            let timing = self.timing(row, ends, &mut latest, &mut train.outer_times)?;
            let call = self.call(row, timing)?;
            if let Some(field) = row.get("running_s").filter(|_| index == 0) {
                return Err(field.error("is for the leg that ends at a call, so it cannot stand at the first"));
            }
            self.check_order(&mut train, &call, row)?;
            if let Timing::Stop { arrival, departure } = timing {
                let position = self.scenario.corridor.station(call.station).position;
                if index > 0
                    && (arrival - last_stop.1 > limits::LEG_SECONDS
                        || (position - last_stop.0).abs() > limits::LEG_KM * 1e3)
                {
                    let (km, seconds) = (limits::LEG_KM, limits::LEG_SECONDS);
                    return Err(row
                        .need("station")?
                        .error(format!("ends a leg past the limit of {km} km or {seconds} s")));
                }
                last_stop = (position, departure);
            }
            train.calls.push(call);
        }
        if self
            .scenario
            .rules
            .period
            .is_some_and(|period| train.end_time() - train.start_time() > limits::PERIODS * period)
        {
            return Err(row
                .need("id")?
                .error(format!("runs for longer than the limit of {} periods", limits::PERIODS)));
        }
        Ok(train)
    }

    fn check_order(&self, train: &mut Train, call: &Call, row: &Table<'_>) -> Result<()> {
        let Some(before) = train
            .calls
            .last()
            .map(|before| self.scenario.corridor.station(before.station))
        else {
            return Ok(());
        };
        let station = self.scenario.corridor.station(call.station);
        let direction = Direction::from_to(before.position, station.position);
        if before.id == station.id || train.calls.len() > 1 && direction != train.direction {
            let message = format!(
                "does not lie beyond {}. A train runs one way: make its return a train of its own",
                before.id
            );
            return Err(row.need("station")?.error(message));
        }
        train.direction = direction;
        Ok(())
    }

    /// A time that is not before the `latest` so far.
    fn time(&mut self, field: Field<'_>, latest: &mut f64) -> Result<f64> {
        let mut time = field.time()?;
        if let Some(wrapped) = times::past_midnight(*latest, time) {
            if *latest < DAY {
                let warning = format!(
                    "{}: {} is taken to be after midnight, as {}",
                    field.place(),
                    clock(time, 3),
                    clock(wrapped, 3)
                );
                self.scenario.origin.warnings.push(warning);
            }
            time = wrapped;
        } else if time < *latest {
            return Err(field.error(format!(
                "is out of order: the train's time before it is {}",
                clock(*latest, 3)
            )));
        }
        *latest = time;
        Ok(time)
    }

    fn timing(
        &mut self,
        row: &Table<'_>,
        [is_first, is_last]: [bool; 2],
        latest: &mut f64,
        outer: &mut [Option<f64>; 2],
    ) -> Result<Timing> {
        if let Some(pass) = row.get("pass") {
            if is_first || is_last || row.get("arrival").or(row.get("departure")).is_some() {
                return Err(
                    pass.error("cannot stand beside an arrival or departure, nor at a train's first or last call")
                );
            }
            return Ok(Timing::Pass(self.time(pass, latest)?));
        }
        let arrival = row.read("arrival", |field| self.time(field, latest))?;
        let departure = row.read("departure", |field| self.time(field, latest))?;
        let time = match (arrival, departure) {
            (_, Some(time)) if is_first => (outer[0] = arrival, time).1,
            (Some(time), _) if is_last => (outer[1] = departure, time).1,
            _ if is_first => return Err(row.field.error("lacks the key `departure` at the first call")),
            _ if is_last => return Err(row.field.error("lacks the key `arrival` at the last call")),
            (Some(arrival), Some(departure)) => return Ok(Timing::Stop { arrival, departure }),
            (None, None) => return Ok(Timing::Untimed),
            _ => {
                return Err(row.field.error(format!(
                    "at {} needs both `arrival` and `departure`, or `pass` alone",
                    row.need("station")?.name()?
                )));
            }
        };
        Ok(Timing::Stop {
            arrival: time,
            departure: time,
        })
    }

    fn call(&self, row: &Table<'_>, timing: Timing) -> Result<Call> {
        let station = StationId(self.stations.find(row.need("station")?)?);
        let track = |field: Field<'_>| {
            let station = self.scenario.corridor.station(station);
            Names::new(
                &format!("track of {}", station.id),
                station.tracks.iter().map(|track| track.id.clone()),
            )
            .find(field)
        };
        if let Some(field) = row
            .get("dwell_s")
            .or(row.get("min_supplement_percent"))
            .or(row.get("running_s"))
            .filter(|_| !timing.is_stop())
        {
            return Err(field.error("needs a stop, with an arrival and a departure"));
        }
        let via = |own: &Table<'_>| {
            Ok((
                own.need("km")?.km()?,
                own.need("after_s")?.number(0.0..=limits::LEG_SECONDS)?,
            ))
        };
        Ok(Call {
            via: row
                .rows("via", &["km", "after_s"], limits::STATIONS)?
                .iter()
                .map(via)
                .collect::<Result<_>>()?,
            track: row.read("track", track)?,
            dwell: row.read("dwell_s", rules::range)?,
            running: row.read("running_s", rules::range)?,
            is_fixed: row.read("fixed", |field| field.flag())?.unwrap_or(false),
            max_shift: rules::max_shift(row)?,
            min_supplement: rules::min_supplement(row)?,
            ..Call::new(station, timing)
        })
    }

    /// A train and a station at which it has a call that `fits`.
    fn call_of(
        &self,
        train: Field<'_>,
        station: Field<'_>,
        fits: impl Fn((&Train, &Call)) -> bool,
        what: &str,
    ) -> Result<(TrainId, StationId)> {
        let (id, at) = (
            TrainId(self.trains.find(train)?),
            StationId(self.stations.find(station)?),
        );
        let own = self.scenario.train(id);
        match own.call_at(at).filter(|call| fits((own, call))) {
            Some(_) => Ok((id, at)),
            None => Err(train.error(format!("does not {what} at {}", self.scenario.corridor.station(at).id))),
        }
    }

    /// Between two services that repeat, their trains are linked in turn, from the first departure that follows.
    fn add_links(&mut self, row: &Table<'_>, kind: ConnectionKind) -> Result<()> {
        let is_at = |end: Option<&Call>, call: &Call| end.is_some_and(|end| end.station == call.station);
        let turns = kind == ConnectionKind::TurnRound;
        let arrives = |(train, call): (&Train, &Call)| {
            call.timing.is_stop() && !is_at(train.calls.first(), call) && (!turns || is_at(train.calls.last(), call))
        };
        let departs = |(train, call): (&Train, &Call)| {
            call.timing.is_stop() && !is_at(train.calls.last(), call) && (!turns || is_at(train.calls.first(), call))
        };
        let (from, station) = self.call_of(
            row.need("from")?,
            row.need("station")?,
            arrives,
            if turns { "end" } else { "arrive" },
        )?;
        let (to, _) = self.call_of(
            row.need("to")?,
            row.need("station")?,
            departs,
            if turns { "start" } else { "depart" },
        )?;
        if from == to && !turns {
            return Err(row.need("to")?.error("must be another train than `from`"));
        }
        let low = row.number("min_s", 0.0..=DAY)?.unwrap_or(0.0);
        let gap = Window::new(low, row.number("max_s", low..=DAY)?.unwrap_or(f64::INFINITY));
        let missed = |number: &usize| {
            let link = Connection {
                kind,
                station,
                from,
                to: TrainId(to.0 + number),
                gap,
            };
            self.scenario.rules.period.is_none() && self.scenario.planned_gap(&link) < 0.0
        };
        let skipped = (0..self.repetitions[to.0] - 1).take_while(missed).count();
        let (count, to) = (
            self.repetitions[from.0].min(self.repetitions[to.0] - skipped),
            TrainId(to.0 + skipped),
        );
        if self.scenario.connections.len() + count > limits::VISITS {
            return Err(row.field.error(format!("go past the limit of {}", limits::VISITS)));
        }
        let link = |number: usize| Connection {
            kind,
            station,
            from: TrainId(from.0 + number),
            to: TrainId(to.0 + number),
            gap,
        };
        self.scenario.connections.extend((0..count).map(link));
        Ok(())
    }
}

/// The interval, and the number of trains.
fn repeat(field: Field<'_>, first: f64) -> Result<(f64, usize)> {
    let table = field.table(&["every_s", "until"])?;
    let (every, until) = (table.need("every_s")?.number(1.0..=7.0 * DAY)?, table.need("until")?);
    let last = until.time()?;
    if last < first {
        return Err(until.error(format!(
            "must not be before the first departure, {}. Hours run past 24",
            clock(first, 3)
        )));
    }
    Ok((every, 1 + ((last - first) / every + 1e-9) as usize))
}
