//! The scenario as it stands at `now`: without the trains that have ended, and with the others where they are.

use super::past::{Past, Ran, Stage, THERE};
use crate::error::{Error, Result};
use crate::model::{Scenario, Sighting, Stopping, TrainId, clock, limits, some_of};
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
    /// By train and call.
    calls: Vec<Vec<Stopping>>,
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
            situation: Situation::with_delays(scenario, &scenario.disruption.delays),
        };
        present.warn_of_idle_delays();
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

    fn warn_of_idle_delays(&mut self) {
        for delay in self.scenario.disruption.delays.clone() {
            let train = self.scenario.train(delay.train);
            if train.departs_from(delay.station) {
                continue;
            }
            let ends_there = train.calls_at(delay.station).eq([train.calls.len() - 1]);
            let cause = if ends_there {
                "it ends there"
            } else {
                "it has no time there"
            };
            let station = &self.scenario.network.station(delay.station).id;
            self.warn(format!(
                "the delay of {} at {station} has no effect, as {cause}",
                train.id
            ));
        }
    }

    /// Delays a train so that it does not leave one of its calls before a time.
    fn hold(&mut self, id: TrainId, call: usize, until: f64) {
        if let Some(departure) = self.scenario.train(id).calls[call].timing.departure() {
            let delay = &mut self.situation.delays[id.0][call];
            *delay = delay.max(until - departure);
        }
    }

    /// What is left of a dwell that began before now becomes a delay.
    fn carry_over_dwells(&mut self, snapshot: &Snapshot<'_>) {
        let scenario = snapshot.scenario;
        for id in scenario.train_ids().filter(|id| snapshot.sightings[id.0].is_none()) {
            let calls = scenario.train(id).calls.iter().enumerate().skip(1);
            for (index, call) in calls.filter(|(_, call)| call.timing.is_stop()) {
                if let Some(arrival) = snapshot
                    .arrival(id, index)
                    .filter(|_| snapshot.beyond(id, index) == 0.0)
                {
                    self.hold(id, index, arrival + least_dwell(call, &scenario.rules));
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
            let Some([arriving, departing]) = scenario.connection_calls(connection) else {
                continue;
            };
            if snapshot.beyond(connection.from, arriving) >= 0.0 {
                let planned = feeder.calls[arriving].timing.arrival().unwrap_or(snapshot.now);
                let arrival = snapshot
                    .arrival(connection.from, arriving)
                    .unwrap_or(planned.min(snapshot.now));
                self.hold(connection.to, departing, arrival + connection.gap.low);
            } else if snapshot.beyond(connection.to, departing) > 0.0 {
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
                    let place = train.route.place_at(start.along);
                    if scenario.network.is_corridor {
                        format!("at km {:.1}", place.chainage / 1e3)
                    } else {
                        scenario.network.at_place(place)
                    }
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
            let worked_out = || runs[id.0].as_ref().map_or(Stage::Waiting, |ran| ran.stage_at(now));
            settled(scenario, id, sightings[id.0].map_or_else(worked_out, Stage::UnderWay))
        };
        let stages = scenario.train_ids().map(stage).collect();
        Ok(Self {
            scenario,
            now,
            sightings,
            runs,
            stages,
            calls: scenario
                .trains
                .iter()
                .map(|train| train.call_stoppings(&scenario.network))
                .collect(),
        })
    }

    /// The metres by which a train is beyond one of its calls.
    fn beyond(&self, id: TrainId, call: usize) -> f64 {
        match self.stages[id.0] {
            Stage::Waiting => f64::NEG_INFINITY,
            Stage::UnderWay(sighting) => sighting.along - self.calls[id.0][call].along,
            Stage::Ended => f64::INFINITY,
        }
    }

    /// When a train came to one of its calls, if it has and that is known.
    fn arrival(&self, id: TrainId, call: usize) -> Option<f64> {
        let ran = self.runs[id.0].as_ref().filter(|_| self.beyond(id, call) >= 0.0)?;
        Some(ran.arrival_at(call)?.min(self.now))
    }
}

/// A train that all but stands at a station stands at it, and at its last one it has ended.
fn settled(scenario: &Scenario, id: TrainId, stage: Stage) -> Stage {
    let Stage::UnderWay(sighting) = stage else { return stage };
    let train = scenario.train(id);
    let stoppings = train.route.stoppings(&scenario.network, &train.calls);
    let is_there = |stopping: &&Stopping| (stopping.along - THERE..=stopping.onward + THERE).contains(&sighting.along);
    if stoppings.last().is_some_and(|last| is_there(&last)) {
        return Stage::Ended;
    }
    match stoppings.iter().find(is_there) {
        Some(stopping) if sighting.speed < STANDING => Stage::UnderWay(Sighting {
            along: stopping.along,
            speed: 0.0,
            ..sighting
        }),
        _ => stage,
    }
}
