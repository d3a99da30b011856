//! Drives a timetable as it stands: the baseline of every job that moves times.

use std::sync::Arc;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::model::{Call, LinkId, SAME_PLACE, TrainId, Window, some_of};
use crate::tolerances::{CHECKED, TOO_SHORT};
use crate::traffic::{DrivenLeg, Traffic, Trip};
use crate::trajectory::{Drive, Fleet, Leg, LegKey, Passing};

/// The most faults that an error lists.
const FAULTS_SHOWN: usize = 20;

/// A visit that has a time in the timetable.
struct TimedVisit {
    visit: usize,
    /// The number of its point within the leg.
    mark: usize,
    time: f64,
}

/// Whether even the fastest run needs more time between two visits than the timetable gives it.
fn is_too_short(leg: &Leg, [from, to]: &[TimedVisit; 2]) -> bool {
    to.time - from.time < leg.fastest[to.mark] - leg.fastest[from.mark] - TOO_SHORT
}

/// The trains of a traffic, with the times that the scenario gives them.
#[derive(Clone, Copy)]
pub(crate) struct Timetabled<'a> {
    pub traffic: &'a Traffic<'a>,
    pub fleet: &'a Fleet<'a>,
}

impl Timetabled<'_> {
    /// Every train for least energy. Where a call names no track, the train takes the fastest one that is free.
    pub fn drive(&self) -> Result<Vec<Trip>> {
        let preferred = self.traffic.preferred_links();
        let faults_of = |(train, links): (usize, &Vec<LinkId>)| self.faults(TrainId(train), links);
        let mut faults: Vec<String> = preferred.par_iter().enumerate().flat_map_iter(faults_of).collect();
        if faults.len() > FAULTS_SHOWN {
            let more = faults.split_off(FAULTS_SHOWN).len();
            faults.push(format!("… and {more} more"));
        }
        if !faults.is_empty() {
            return Err(Error::Infeasible(format!(
                "the timetable cannot be driven:\n  {}",
                faults.join("\n  ")
            )));
        }
        self.drive_anyhow()
    }

    /// The same for a timetable that may have faults. A leg that is too short for its train is driven flat out.
    pub fn drive_anyhow(&self) -> Result<Vec<Trip>> {
        let preferred = self.traffic.preferred_links();
        let trips = self.drive_on(&preferred)?;
        let schedule = self.traffic.schedule(trips.iter().map(Trip::path).collect(), &[]);
        let free = self
            .traffic
            .free_links(&schedule, |train, links| self.faults(train, links).is_empty());
        if free == preferred {
            Ok(trips)
        } else {
            self.drive_on(&free)
        }
    }

    /// Every train on some links, by train and step.
    pub fn drive_on(&self, links: &[Vec<LinkId>]) -> Result<Vec<Trip>> {
        let drive_train = |(train, links): (usize, &Vec<LinkId>)| self.drive_train(TrainId(train), links);
        let trips: Vec<Result<Trip>> = links.par_iter().enumerate().map(drive_train).collect();
        trips.into_iter().collect()
    }

    /// One train on some links, by step.
    pub fn drive_train(&self, train: TrainId, links: &[LinkId]) -> Result<Trip> {
        let legs = (0..self.traffic.itinerary(train).legs.len()).into_par_iter();
        let legs: Vec<Result<DrivenLeg>> = legs.map(|leg| self.drive_leg(train, leg, links)).collect();
        Ok(Trip {
            legs: legs.into_iter().collect::<Result<_>>()?,
            links: links.to_vec(),
        })
    }

    /// What makes one train's times impossible on some links.
    pub fn faults(&self, train: TrainId, links: &[LinkId]) -> Vec<String> {
        let itinerary = self.traffic.itinerary(train);
        let name = &self.traffic.scenario.train(train).id;
        let station = |visit: usize| &self.traffic.network().station(itinerary.visits[visit].station).id;
        let mut faults = Vec::new();
        for (number, hop) in itinerary.legs.iter().enumerate() {
            let leg = match self.fleet.leg(&self.traffic.leg_key(train, number, links)) {
                Ok(leg) => leg,
                Err(obstacle) => {
                    faults.push(format!(
                        "{name}, from {} to {}, {obstacle}",
                        station(hop.from),
                        station(hop.to)
                    ));
                    continue;
                }
            };
            for pair in self.timed_visits(train, number).array_windows() {
                if is_too_short(&leg, pair) {
                    let given = pair[1].time - pair[0].time;
                    let least = leg.fastest[pair[1].mark] - leg.fastest[pair[0].mark];
                    let [from, to] = [pair[0].visit, pair[1].visit].map(station);
                    faults.push(format!(
                        "{name} has {given:.1} s from {from} to {to}, and needs at least {least:.1} s"
                    ));
                }
            }
        }
        faults
    }

    /// By train, the least time from each timed call to the next on its preferred links, or why it cannot be driven.
    pub fn least_times(&self) -> Vec<std::result::Result<Vec<f64>, String>> {
        let links = self.traffic.preferred_links();
        links
            .par_iter()
            .enumerate()
            .map(|(train, links)| self.least_times_of(TrainId(train), links))
            .collect()
    }

    fn least_times_of(&self, train: TrainId, links: &[LinkId]) -> std::result::Result<Vec<f64>, String> {
        let mut times = Vec::new();
        for number in 0..self.traffic.itinerary(train).legs.len() {
            let leg = self.fleet.leg(&self.traffic.leg_key(train, number, links))?;
            let visits = self.timed_visits(train, number);
            times.extend(
                visits
                    .windows(2)
                    .map(|pair| leg.fastest[pair[1].mark] - leg.fastest[pair[0].mark]),
            );
        }
        Ok(times)
    }

    /// A warning about the legs whose `driving` no longer fits their times or their track.
    pub fn outdated_driving(&self, trips: &[Trip]) -> Option<String> {
        let mut outdated = Vec::new();
        for (train, trip) in self.traffic.scenario.train_ids().zip(trips) {
            for leg in 0..trip.legs.len() {
                let Some(call) = self.last_call(train, leg).filter(|call| !call.driving.is_empty()) else {
                    continue;
                };
                if self
                    .as_planned(train, leg, &self.traffic.leg_key(train, leg, &trip.links))
                    .is_none()
                {
                    let station = &self.traffic.network().station(call.station).id;
                    outdated.push(format!("{} to {station}", self.traffic.name(train)));
                }
            }
        }
        let cause = "the `driving` of these legs does not fit their times or their track, so they are optimised anew";
        (!outdated.is_empty()).then(|| format!("{cause}: {}", some_of(&outdated)))
    }

    fn last_call(&self, train: TrainId, leg: usize) -> Option<&Call> {
        let itinerary = self.traffic.itinerary(train);
        Some(&self.traffic.scenario.train(train).calls[itinerary.visits[itinerary.legs[leg].to].call?])
    }

    fn timed_visits(&self, train: TrainId, leg: usize) -> Vec<TimedVisit> {
        let itinerary = self.traffic.itinerary(train);
        let calls = &self.traffic.scenario.train(train).calls;
        let hop = &itinerary.legs[leg];
        let timed = |visit: usize| {
            let timing = calls[itinerary.visits[visit].call?].timing;
            if visit == hop.from {
                Some(TimedVisit {
                    visit,
                    mark: 0,
                    time: timing.departure()?,
                })
            } else {
                Some(TimedVisit {
                    visit,
                    mark: itinerary.visits[visit].arrival - hop.first(),
                    time: timing.arrival()?,
                })
            }
        };
        (hop.from..=hop.to).filter_map(timed).collect()
    }

    fn drive_leg(&self, train: TrainId, leg: usize, links: &[LinkId]) -> Result<DrivenLeg> {
        let timed = self.timed_visits(train, leg);
        let departure = timed[0].time;
        let time = timed[timed.len() - 1].time - departure;
        let passing = |passed: &TimedVisit| Passing {
            mark: passed.mark,
            window: Window::exactly(passed.time - departure),
        };
        let passings: Vec<Passing> = timed[1..timed.len() - 1].iter().map(passing).collect();
        let key = self.traffic.leg_key(train, leg, links);
        let drivable = self
            .fleet
            .leg(&key)
            .map_err(|obstacle| Error::Infeasible(format!("{} {obstacle}", self.traffic.name(train))))?;
        if timed.array_windows().any(|pair| is_too_short(&drivable, pair)) {
            let drive = self.fleet.drive(&key, 0.0, &[])?;
            return Ok(DrivenLeg { departure, drive });
        }
        let through_via = || {
            self.fleet
                .drive(&key, time, &self.with_via(train, leg, time, &passings)?)
                .ok()
        };
        let drive = match self.as_planned(train, leg, &key).or_else(through_via) {
            Some(drive) => drive,
            None => {
                let drive = self
                    .fleet
                    .drive(&key, time, &passings)
                    .or_else(|error| self.fleet.drive_otherwise(&key, time, &passings).ok_or(error));
                drive.map_err(|error| Error::NoResult(format!("{}: {error}", self.traffic.name(train))))?
            }
        };
        Ok(DrivenLeg { departure, drive })
    }

    /// The leg as its `driving` says, if that is valid and keeps the leg's times.
    fn as_planned(&self, train: TrainId, leg: usize, key: &LegKey) -> Option<Arc<Drive>> {
        let call = self.last_call(train, leg).filter(|call| !call.driving.is_empty())?;
        let drive = Drive::follow(&self.fleet.leg(key).ok()?, &call.driving).ok()?;
        let timed = self.timed_visits(train, leg);
        let is_kept = |visit: &TimedVisit| (timed[0].time + drive.times[visit.mark] - visit.time).abs() < CHECKED;
        timed.iter().all(is_kept).then(|| Arc::new(drive))
    }

    /// A leg's passing times with those of its `via`, unless it has none or they are for other times or other points.
    fn with_via(&self, train: TrainId, leg: usize, time: f64, passings: &[Passing]) -> Option<Vec<Passing>> {
        let itinerary = self.traffic.itinerary(train);
        let hop = &itinerary.legs[leg];
        let (end, inner) = self.last_call(train, leg)?.via.split_last()?;
        let mut all = passings.to_vec();
        for via in inner {
            let is_there = |point: usize| (itinerary.place_of(point).chainage - via.chainage).abs() < SAME_PLACE;
            let mark = (hop.first()..hop.last()).position(is_there)?;
            all.push(Passing {
                mark,
                window: Window::exactly(via.after),
            });
        }
        all.sort_by_key(|passing| passing.mark);
        all.dedup_by_key(|passing| passing.mark);
        let fits = (end.after - time).abs() < CHECKED && all.is_sorted_by_key(|passing| passing.window.low);
        fits.then_some(all)
    }
}
