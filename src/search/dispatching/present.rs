//! The scenario as it stands at `now`: without the trains that have ended, and with the others where they are.

use super::past::{Past, Ran, Stage, THERE};
use crate::error::{Error, Result};
use crate::model::{Scenario, Sighting, StationId, Timing, TrainId, clock, limits, some_of};
use crate::search::Context;
use crate::traffic::{Situation, least_dwell};
use crate::trajectory::Fleet;

/// A train that is slower than this, in m/s, at a station stands there.
const STANDING: f64 = 1.0;

pub(crate) struct Present {
    /// Its warnings say what has been assumed.
    pub scenario: Scenario,
    pub situation: Situation,
}

/// All trains at `now`.
struct Snapshot<'a> {
    scenario: &'a Scenario,
    now: f64,
    /// By train.
    sightings: Vec<Option<Sighting>>,
    runs: Vec<Option<Ran>>,
    stages: Vec<Stage>,
}

impl Present {
    pub fn of(context: &Context<'_>, fleet: &Fleet<'_>, scenario: &Scenario) -> Result<Self> {
        if scenario.trains.len() > limits::DISPATCHED_TRAINS {
            let count = scenario.trains.len();
            return Err(Error::Input(format!(
                "there are {count} trains, and the limit for dispatch is {}",
                limits::DISPATCHED_TRAINS
            )));
        }
        let mut present = Self {
            scenario: scenario.clone(),
            situation: Situation::default(),
        };
        present.add_given_delays();
        let Some(now) = scenario.disruption.now else {
            return Ok(present);
        };
        let snapshot = Snapshot::take(context, fleet, scenario, now, &present.situation.delays)?;
        present.carry_over_dwells(&snapshot);
        present.carry_over_connections(&snapshot);
        present.place_trains(&snapshot)?;
        for possession in scenario
            .disruption
            .closures
            .iter()
            .filter(|closure| closure.duration.is_some())
        {
            if possession.latest_start() < now {
                let id = &possession.id;
                present.warn(format!(
                    "{id} can no longer be placed after now, so it is taken to have begun as late as it could"
                ));
            }
        }
        Ok(present)
    }

    fn warn(&mut self, warning: String) {
        self.scenario.origin.warnings.push(warning);
    }

    fn add_given_delays(&mut self) {
        self.situation.delays = self
            .scenario
            .trains
            .iter()
            .map(|train| vec![0.0; train.calls.len()])
            .collect();
        for delay in self.scenario.disruption.delays.clone() {
            let train = self.scenario.train(delay.train);
            let Some(call) = train.call_index(delay.station) else {
                continue;
            };
            self.situation.delays[delay.train.0][call] += delay.seconds;
            let cause = match train.calls[call].timing {
                _ if call + 1 == train.calls.len() => "it ends there",
                Timing::Untimed => "it has no time there",
                _ => continue,
            };
            let station = &self.scenario.network.station(delay.station).id;
            self.warn(format!(
                "the delay of {} at {station} has no effect, as {cause}",
                train.id
            ));
        }
    }

    /// Delays a train so that it does not leave a station before a time.
    fn hold(&mut self, id: TrainId, station: StationId, until: f64) {
        let train = self.scenario.train(id);
        let Some(call) = train.call_index(station) else { return };
        if let Some(departure) = train.calls[call].timing.departure() {
            let delay = &mut self.situation.delays[id.0][call];
            *delay = delay.max(until - departure);
        }
    }

    /// What is left of a dwell that began before now becomes a delay.
    fn carry_over_dwells(&mut self, snapshot: &Snapshot<'_>) {
        let scenario = snapshot.scenario;
        for id in scenario.train_ids().filter(|id| snapshot.sightings[id.0].is_none()) {
            for call in scenario.train(id).calls[1..]
                .iter()
                .filter(|call| call.timing.is_stop())
            {
                if let Some(arrival) = snapshot
                    .arrival(id, call.station)
                    .filter(|_| snapshot.beyond(id, call.station) == 0.0)
                {
                    self.hold(id, call.station, arrival + least_dwell(call, &scenario.rules));
                }
            }
        }
    }

    /// The same for connections and turn-rounds.
    fn carry_over_connections(&mut self, snapshot: &Snapshot<'_>) {
        let scenario = snapshot.scenario;
        for connection in &scenario.connections {
            let station = connection.station;
            let feeder = scenario.train(connection.from);
            if snapshot.beyond(connection.from, station) >= 0.0 {
                let planned = feeder
                    .call_at(station)
                    .and_then(|call| call.timing.arrival())
                    .unwrap_or(snapshot.now);
                let arrival = snapshot
                    .arrival(connection.from, station)
                    .unwrap_or(planned.min(snapshot.now));
                self.hold(connection.to, station, arrival + connection.gap.low);
            } else if snapshot.beyond(connection.to, station) > 0.0 {
                let onward = &scenario.train(connection.to).id;
                self.warn(format!(
                    "{onward} has left {} without waiting for {}",
                    scenario.network.station(station).id,
                    feeder.id
                ));
            }
        }
    }

    /// Drops the trains that have ended, and starts the others where they are.
    fn place_trains(&mut self, snapshot: &Snapshot<'_>) -> Result<()> {
        let scenario = snapshot.scenario;
        let left: Vec<TrainId> = scenario
            .train_ids()
            .filter(|id| !matches!(snapshot.stages[id.0], Stage::Ended))
            .collect();
        if left.is_empty() {
            let now = clock(snapshot.now, 3);
            return Err(Error::Input(format!(
                "now = {now} is after the last train has ended, so there is nothing to dispatch"
            )));
        }
        let mut assumed = Vec::new();
        for &id in &left {
            let train = &mut self.scenario.trains[id.0];
            let place = match snapshot.stages[id.0] {
                Stage::UnderWay(start) => {
                    train.running.start = Some(start);
                    format!("at km {:.1}", start.chainage / 1e3)
                }
                _ if train.start_time() + self.situation.delays[id.0][0] < snapshot.now => {
                    format!("still at {}", scenario.network.station(train.calls[0].station).id)
                }
                _ => continue,
            };
            if snapshot.sightings[id.0].is_none() {
                assumed.push(format!("{} {place}", train.id));
            }
        }
        if !assumed.is_empty() {
            self.warn(format!(
                "these have no position, so one is assumed: {}",
                some_of(&assumed)
            ));
        }
        self.situation.delays = left
            .iter()
            .map(|id| std::mem::take(&mut self.situation.delays[id.0]))
            .collect();
        self.scenario = Scenario {
            origin: self.scenario.origin.clone(),
            ..self.scenario.part(&left)
        };
        Ok(())
    }
}

impl<'a> Snapshot<'a> {
    fn take(
        context: &Context<'_>,
        fleet: &Fleet<'_>,
        scenario: &'a Scenario,
        now: f64,
        delays: &[Vec<f64>],
    ) -> Result<Self> {
        let mut sightings = vec![None; scenario.trains.len()];
        for position in &scenario.disruption.positions {
            sightings[position.train.0] = Some(position.sighting);
        }
        let has_started = |&id: &TrainId| scenario.train(id).start_time() < now || sightings[id.0].is_some();
        let started: Vec<TrainId> = scenario.train_ids().filter(has_started).collect();
        let past = Past {
            context,
            fleet,
            scenario,
            now,
            started: &started,
            sightings: &sightings,
            delays,
        };
        let unknown = || vec![None; scenario.trains.len()];
        let runs = if started.iter().any(|id| sightings[id.0].is_none()) {
            past.work_out()?
        } else if started.is_empty() || scenario.connections.is_empty() {
            unknown()
        } else {
            // Only the connections need the past, for when their trains arrived.
            past.work_out().unwrap_or_else(|_| unknown())
        };
        let stage = |id: TrainId| {
            let worked_out = || {
                runs[id.0]
                    .as_ref()
                    .map_or(Stage::Waiting, |ran| ran.stage_at(scenario, now))
            };
            settled(scenario, id, sightings[id.0].map_or_else(worked_out, Stage::UnderWay))
        };
        let stages = scenario.train_ids().map(stage).collect();
        Ok(Self {
            scenario,
            now,
            sightings,
            runs,
            stages,
        })
    }

    /// The metres by which a train is beyond a station.
    fn beyond(&self, id: TrainId, station: StationId) -> f64 {
        let along = |chainage: f64| self.scenario.train(id).route.along_at_chainage(chainage);
        match self.stages[id.0] {
            Stage::Waiting => f64::NEG_INFINITY,
            Stage::UnderWay(sighting) => {
                along(sighting.chainage) - along(self.scenario.network.station(station).chainage)
            }
            Stage::Ended => f64::INFINITY,
        }
    }

    /// When a train came to a station, if it has and that is known.
    fn arrival(&self, id: TrainId, station: StationId) -> Option<f64> {
        let ran = self.runs[id.0].as_ref().filter(|_| self.beyond(id, station) >= 0.0)?;
        Some(ran.arrival_at(station)?.min(self.now))
    }
}

/// A train that all but stands at a station stands at it, and at its last one it has ended.
fn settled(scenario: &Scenario, id: TrainId, stage: Stage) -> Stage {
    let Stage::UnderWay(sighting) = stage else { return stage };
    let is_there = |chainage: f64| (chainage - sighting.chainage).abs() <= THERE;
    let calls = &scenario.train(id).calls;
    if is_there(scenario.network.station(calls[calls.len() - 1].station).chainage) {
        return Stage::Ended;
    }
    match scenario
        .network
        .stations
        .iter()
        .find(|station| is_there(station.chainage))
    {
        Some(station) if sighting.speed < STANDING => Stage::UnderWay(Sighting {
            chainage: station.chainage,
            speed: 0.0,
            ..sighting
        }),
        _ => stage,
    }
}
