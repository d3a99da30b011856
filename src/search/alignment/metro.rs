//! The problem that the stages work on. They reach the traffic, its rules and the fleet only through [`Metro`].

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::legs::{TrainLeg, TrainLegs};
use super::windows::{Cause, Tie, Windows};
use crate::criteria::power_balance::{DrivenTimetable, PowerSupply};
use crate::jobs::{Fleet, LegKey, Trip};
use crate::model::{Direction, StationId, Timing, TrainId, Window};
use crate::traffic::{Conflict, Moment, Path, Traffic};
use crate::trajectory::Drive;

/// A timetable to be aligned, with its rules and its power supply.
pub(crate) struct Metro<'a> {
    fleet: &'a Fleet<'a>,
    pub(super) traffic: &'a Traffic<'a>,
    pub(super) windows: Windows,
    baseline: &'a [Trip],
    /// What the physics of each kind of leg depends on.
    kinds: Vec<LegKey>,
    pub(super) legs: TrainLegs,
    pub supply: PowerSupply,
    /// The timetable as it was given.
    pub given: DrivenTimetable,
}

/// Where an event lies: on which of all the legs, and at which of that leg's marks.
#[derive(Clone, Copy)]
pub(super) struct LegMark {
    pub leg: usize,
    pub mark: usize,
}

/// A window on the time of a single event.
pub(super) struct MarkWindow {
    pub place: LegMark,
    pub window: Window,
}

/// A stop of one train.
pub(super) struct PlatformStop {
    pub station: StationId,
    pub direction: Direction,
    /// The feeding section that the station is in.
    pub section: usize,
    /// The leg that ends here. None at the train's first stop.
    pub arriving: Option<usize>,
    /// The leg that begins here. None at the train's last stop.
    pub departing: Option<usize>,
}

impl<'a> Metro<'a> {
    /// The trains keep the order and the tracks that they have in the `baseline`.
    pub fn new(fleet: &'a Fleet<'a>, traffic: &'a Traffic<'a>, baseline: &'a [Trip], supply: PowerSupply) -> Self {
        let mut kinds = Vec::new();
        let mut kind_of_key = HashMap::new();
        let mut all = Vec::new();
        let mut trains = Vec::new();
        let mut departures = Vec::new();
        for (train, trip) in traffic.scenario.train_ids().zip(baseline) {
            trains.push(all.len()..all.len() + trip.legs.len());
            for (index, (departure, drive)) in trip.legs.iter().enumerate() {
                let key = fleet.key(traffic, train, index, &trip.tracks);
                let kind = *kind_of_key.entry(key).or_insert_with_key(|key: &LegKey| {
                    kinds.push(key.clone());
                    kinds.len() - 1
                });
                departures.push(*departure);
                all.push(TrainLeg {
                    train,
                    kind,
                    baseline: Arc::clone(drive),
                    is_rigid: has_fixed_passing(traffic, train, index),
                });
            }
        }
        let legs = TrainLegs {
            all,
            trains: trains.into(),
        };
        let given = DrivenTimetable {
            trains: Arc::clone(&legs.trains),
            departures,
            drives: legs.all.iter().map(|leg| Arc::clone(&leg.baseline)).collect(),
        };
        Self {
            fleet,
            traffic,
            windows: Windows::new(traffic, &legs, &paths_of(baseline)),
            baseline,
            kinds,
            legs,
            supply,
            given,
        }
    }

    pub fn leg_count(&self) -> usize {
        self.legs.all.len()
    }

    /// A timetable, train by train.
    pub fn trips(&self, timetable: &DrivenTimetable) -> Vec<Trip> {
        let driven = |leg: usize| (timetable.departures[leg], Arc::clone(&timetable.drives[leg]));
        let trip = |legs: Range<usize>, baseline: &Trip| Trip {
            legs: legs.map(driven).collect(),
            tracks: baseline.tracks.clone(),
        };
        let trains = self.legs.trains.iter().zip(self.baseline);
        trains.map(|(legs, baseline)| trip(legs.clone(), baseline)).collect()
    }

    /// The conflicts of the timetable as it was given.
    pub fn given_conflicts(&self) -> Vec<Conflict> {
        self.traffic.conflicts(&paths_of(self.baseline))
    }

    pub(super) fn paths(&self, timetable: &DrivenTimetable) -> Vec<Path> {
        paths_of(&self.trips(timetable))
    }

    pub(super) fn period(&self) -> Option<f64> {
        self.traffic.scenario.rules.period
    }

    pub(super) fn kind_count(&self) -> usize {
        self.kinds.len()
    }

    /// The least-energy drive of a kind of leg in so many seconds. None if the optimiser finds none.
    pub(super) fn drive(&self, kind: usize, running_time: i64) -> Option<Arc<Drive>> {
        self.fleet.drive(&self.kinds[kind], running_time as f64, &[]).ok()
    }

    pub(super) fn place(&self, event: Moment) -> LegMark {
        let (leg_of_train, mark) = self.traffic.itinerary(event.train).mark_of(event.point);
        LegMark {
            leg: self.legs.numbers(event.train).start + leg_of_train,
            mark,
        }
    }

    /// The windows on single times. The first and the last time of every train have one.
    pub(super) fn time_windows(&self) -> impl Iterator<Item = MarkWindow> {
        self.windows.given.iter().map(|&(event, window)| MarkWindow {
            place: self.place(event),
            window,
        })
    }

    /// The windows on the difference of two times.
    pub(super) fn constraints(&self) -> &[Tie] {
        &self.windows.ties
    }

    /// The stops of all trains, train by train.
    pub(super) fn stops(&self) -> Vec<PlatformStop> {
        let mut stops = Vec::new();
        for (itinerary, legs) in self.traffic.itineraries.iter().zip(self.legs.trains.iter()) {
            let visits = std::iter::once(0).chain(itinerary.legs.iter().map(|hop| hop.to));
            for (next_leg, visit) in (legs.start..).zip(visits) {
                let station = itinerary.visits[visit].station;
                let position = self.traffic.scenario.corridor.station(station).position;
                stops.push(PlatformStop {
                    station,
                    direction: itinerary.direction,
                    section: self.supply.section_at(position),
                    arriving: (next_leg > legs.start).then(|| next_leg - 1),
                    departing: (next_leg < legs.end).then_some(next_leg),
                });
            }
        }
        stops
    }
}

/// Whether a constraint is on the running time of one leg.
pub(super) fn is_on_running_time(constraint: &Tie) -> bool {
    matches!(constraint.cause, Cause::Fastest | Cause::Running)
}

fn paths_of(trips: &[Trip]) -> Vec<Path> {
    trips.iter().map(Trip::path).collect()
}

/// Whether a train must pass some station at a fixed time, on its leg with this index.
fn has_fixed_passing(traffic: &Traffic<'_>, train: TrainId, leg: usize) -> bool {
    let itinerary = traffic.itinerary(train);
    let hop = &itinerary.legs[leg];
    let calls = &traffic.scenario.train(train).calls;
    itinerary.visits[hop.from + 1..hop.to]
        .iter()
        .filter_map(|visit| visit.call)
        .any(|call| calls[call].is_fixed && matches!(calls[call].timing, Timing::Pass(_)))
}
