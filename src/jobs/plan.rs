//! What a job returns.

use std::sync::Arc;
use std::time::Duration;

use super::options::{Context, Objective};
use super::run::Alternative;
use super::sweep::Sweep;
use crate::model::{Call, Scenario, Timing, TrainId, Window};
use crate::traffic::{BlockingTime, Conflict, Itinerary, Path, Traffic};
use crate::trajectory::Drive;

/// One train as it is driven.
#[derive(Clone, Debug)]
pub(crate) struct Trip {
    /// For each leg, its departure and its drive.
    pub legs: Vec<(f64, Arc<Drive>)>,
    /// For each visit.
    pub tracks: Vec<usize>,
}

impl Trip {
    pub fn path(&self) -> Path {
        let times = self
            .legs
            .iter()
            .flat_map(|(departure, drive)| drive.times.iter().map(move |time| departure + time));
        Path {
            times: times.collect(),
            tracks: self.tracks.clone(),
        }
    }

    /// From the first departure to the last arrival.
    pub fn duration(&self) -> f64 {
        self.legs
            .last()
            .map_or(0.0, |(departure, drive)| departure + drive.run.time() - self.legs[0].0)
    }

    /// What the auxiliaries add to the objective, in joules.
    pub fn auxiliary_cost(&self) -> f64 {
        let engine = &self.legs[0].1.leg.course.engine;
        engine.auxiliary_power * engine.inertia * self.duration()
    }

    /// The objective, in joules.
    pub fn cost(&self) -> f64 {
        self.legs.iter().map(|leg| leg.1.energy).sum::<f64>() + self.auxiliary_cost()
    }

    /// The sum of the legs' own bounds, if all have one.
    pub fn bound(&self) -> Option<f64> {
        Some(self.legs.iter().map(|leg| leg.1.bound).sum::<Option<f64>>()? + self.auxiliary_cost())
    }

    pub fn turnover(&self) -> f64 {
        self.legs.iter().map(|leg| leg.1.turnover()).sum::<f64>() + self.auxiliary_cost()
    }
}

/// A meet or an overtaking that a plan has moved.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct MovedMeet {
    /// The two trains' ids.
    pub trains: [String; 2],
    /// The id of the station where it was, if at one.
    pub from: Option<String>,
    /// The same for where it is now.
    pub to: Option<String>,
    /// All of this in words.
    pub description: String,
}

/// What `tune` adds to a plan.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tuning {
    pub baseline: Vec<Trip>,
    pub baseline_conflicts: Vec<Conflict>,
    /// Each train optimised alone, with its objective in joules.
    pub alone: Vec<Path>,
    pub alone_costs: Vec<f64>,
    pub alone_conflicts: Vec<Conflict>,
    pub alone_blocking: Vec<BlockingTime>,
    /// For each train and point: the window that its own running times leave, and the one that is free of conflicts.
    pub windows: Vec<Vec<[Window; 2]>>,
    pub moves: Vec<MovedMeet>,
    pub model: Option<String>,
    pub is_cut_short: bool,
}

/// What `dispatch` adds to a plan.
#[derive(Clone, Debug)]
pub(crate) struct Dispatching {
    pub summary: super::DispatchSummary,
    /// What no plan's objective is below.
    pub bound: f64,
    /// With each train on its own delays.
    pub conflicts: Vec<Conflict>,
    pub moves: Vec<MovedMeet>,
    pub is_cut_short: bool,
}

/// What `align` adds to a plan.
#[derive(Clone, Debug)]
pub(crate) struct Aligning {
    pub summary: super::AlignSummary,
    pub baseline: Vec<Trip>,
    pub baseline_conflicts: Vec<Conflict>,
    /// The first second, and the power from then on: as timetabled, and as aligned.
    pub power: (i64, [crate::criteria::power_balance::PowerSeries; 2]),
    pub is_cut_short: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Detail {
    Profile,
    /// One run, with other ways to drive it.
    Run(Vec<Alternative>),
    Tune(Box<Tuning>),
    Align(Box<Aligning>),
    Dispatch(Box<Dispatching>),
}

/// How every train drives and when: replayed through the physics, and checked for conflicts.
#[derive(Clone, Debug)]
pub struct Plan {
    /// As it was given.
    pub(crate) scenario: Scenario,
    pub(crate) itineraries: Vec<Itinerary>,
    pub(crate) trips: Vec<Trip>,
    pub(crate) conflicts: Vec<Conflict>,
    pub(crate) blocking: Vec<BlockingTime>,
    /// What no plan's objective is below, in joules.
    pub(crate) bound: Option<f64>,
    pub(crate) sweeps: Vec<Sweep>,
    pub(crate) detail: Detail,
    pub(crate) objective: Objective,
    pub(crate) tolerance: f64,
    pub(crate) elapsed: Duration,
}

impl Plan {
    /// A plan whose bound is that of its legs.
    pub(super) fn new(traffic: Traffic<'_>, trips: Vec<Trip>, detail: Detail, context: &Context<'_>) -> Self {
        let paths: Vec<Path> = trips.iter().map(Trip::path).collect();
        let sweeps = if context.options.sweep && !matches!(detail, Detail::Dispatch(_)) {
            super::sweep::sweeps(&trips, context)
        } else {
            Vec::new()
        };
        Self {
            scenario: traffic.scenario.clone(),
            conflicts: traffic.conflicts(&paths),
            blocking: traffic.blocking_times(&paths),
            itineraries: traffic.itineraries,
            bound: trips.iter().map(Trip::bound).sum(),
            sweeps,
            trips,
            detail,
            objective: context.options.objective,
            tolerance: context.accuracy.tolerance,
            elapsed: context.started.elapsed(),
        }
    }

    pub(crate) fn tuning(&self) -> Option<&Tuning> {
        if let Detail::Tune(tuning) = &self.detail {
            Some(tuning)
        } else {
            None
        }
    }

    /// The trains as timetabled, if the job drove them so before it moved their times.
    pub(crate) fn baseline(&self) -> Option<&[Trip]> {
        match &self.detail {
            Detail::Tune(own) => Some(&own.baseline),
            Detail::Align(own) => Some(&own.baseline),
            _ => None,
        }
    }

    /// A trip's times as they are written. The drives of `align` end a few milliseconds from its whole seconds.
    pub(crate) fn times_of(&self, trip: &Trip) -> Vec<f64> {
        let is_whole = |time: f64| matches!(self.detail, Detail::Align(_)) && (time - time.round()).abs() < 0.012;
        trip.path()
            .times
            .into_iter()
            .map(|time| if is_whole(time) { time.round() } else { time })
            .collect()
    }

    pub(crate) fn dispatching(&self) -> Option<&Dispatching> {
        if let Detail::Dispatch(own) = &self.detail {
            Some(own)
        } else {
            None
        }
    }

    /// The scenario with the plan's times, to the millisecond, with its tracks, and with the passing times that
    /// keep its trains apart.
    ///
    /// After `dispatch` the delays and closures are part of those times, and are left out. A train that was under way
    /// begins at the first station where it then stands, and is left out if that is its last.
    pub fn retimed(&self) -> Scenario {
        let mut scenario = self.scenario.clone();
        for ((train, itinerary), trip) in scenario.trains.iter_mut().zip(&self.itineraries).zip(&self.trips) {
            let times = self.times_of(trip);
            let time = |point: usize| (times[point] * 1e3).round() / 1e3;
            let mut calls = Vec::new();
            let is_moving = std::mem::take(&mut train.running)
                .start
                .is_some_and(|own| itinerary.has_left || own.speed > 0.0);
            let first = if is_moving { itinerary.legs[0].to } else { 0 };
            for (index, (visit, &track)) in itinerary.visits.iter().zip(&trip.tracks).enumerate().skip(first) {
                let track = Some(track).filter(|_| !self.scenario.corridor.station(visit.station).is_halt());
                let untimed = track.map(|_| Call::new(visit.station, Timing::Untimed));
                let Some(call) = visit.call.map(|call| train.calls[call].clone()).or(untimed) else {
                    continue;
                };
                // A time that was kept stays as it was written.
                let moved = |old: f64, point: usize| {
                    if (old - times[point]).abs() < 0.01 {
                        old
                    } else {
                        time(point)
                    }
                };
                let timing = match call.timing {
                    _ if index == first && visit.call != Some(0) => {
                        train.outer_times[0] = None;
                        Timing::Stop {
                            arrival: time(visit.departure),
                            departure: time(visit.departure),
                        }
                    }
                    Timing::Pass(_) | Timing::Untimed if itinerary.stops_at(index) => Timing::Stop {
                        arrival: time(visit.arrival).min(time(visit.departure)),
                        departure: time(visit.departure),
                    },
                    Timing::Stop { arrival, departure } => {
                        let departure = moved(departure, visit.departure);
                        Timing::Stop {
                            arrival: moved(arrival, visit.arrival).min(departure),
                            departure,
                        }
                    }
                    Timing::Pass(old) => Timing::Pass(moved(old, visit.arrival)),
                    Timing::Untimed => Timing::Untimed,
                };
                let leg = itinerary
                    .legs
                    .binary_search_by_key(&visit.arrival, |hop| hop.last())
                    .ok()
                    .filter(|_| index > first);
                let via = leg
                    .map(|leg| via(itinerary, leg, &trip.legs[leg].1))
                    .unwrap_or_default();
                calls.push(Call {
                    timing,
                    track,
                    via,
                    running: call.running.filter(|_| index > first),
                    ..call
                });
            }
            train.calls = calls;
            // What binds nothing must still be in order.
            train.outer_times[1] = train.outer_times[1].map(|time| time.max(train.end_time()));
        }
        if self.dispatching().is_none() {
            return scenario;
        }
        let is_listed = |link: &crate::model::Connection| {
            let (from, to) = (scenario.train(link.from), scenario.train(link.to));
            from.call_index(link.station).is_some_and(|call| call > 0) && to.call_at(link.station).is_some()
        };
        let connections = scenario.connections.iter().copied().filter(is_listed).collect();
        let whole: Vec<TrainId> = scenario
            .train_ids()
            .filter(|&train| scenario.train(train).calls.len() > 1)
            .collect();
        Scenario {
            connections,
            disruption: Default::default(),
            ..scenario
        }
        .part(&whole)
    }

    /// The last MILP of `tune` in MPS format, if [`Options::keep_model`](crate::Options::keep_model) was set.
    pub fn model(&self) -> Option<&str> {
        self.tuning()?.model.as_deref()
    }
}

/// The points that a leg's drive was held to, and its end. Nothing for a leg that was driven freely.
fn via(itinerary: &Itinerary, leg: usize, drive: &Drive) -> Vec<(f64, f64)> {
    let (hop, last) = (&itinerary.legs[leg], drive.held.first().map(|_| drive.times.len() - 1));
    let point = |mark: usize| {
        (
            (itinerary.points[hop.first() + mark].position * 1e6).round() / 1e6,
            (drive.times[mark] * 1e3).round() / 1e3,
        )
    };
    drive.held.iter().copied().chain(last).map(point).collect()
}
