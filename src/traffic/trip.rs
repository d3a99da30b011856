//! Trains as they are driven.

use std::sync::Arc;

use super::{Path, Schedule, Traffic};
use crate::model::{LinkId, SAME_POINT, TrainId, Window};
use crate::physics::Engine;
use crate::trajectory::Drive;

/// A drive from one stop to the next, at a time of day.
#[derive(Clone, Debug)]
pub(crate) struct DrivenLeg {
    pub departure: f64,
    pub drive: Arc<Drive>,
}

impl DrivenLeg {
    pub fn arrival(&self) -> f64 {
        self.departure + self.drive.run.time()
    }
}

/// One train as it is driven.
#[derive(Clone, Debug)]
pub(crate) struct Trip {
    pub legs: Vec<DrivenLeg>,
    /// By step of the route.
    pub links: Vec<LinkId>,
}

/// A whole plan as it is driven.
#[derive(Clone, Debug, Default)]
pub(crate) struct DrivenSchedule {
    /// By train.
    pub trips: Vec<Trip>,
    /// By closure, when it takes place. Empty in a job that does not act on closures.
    pub closed: Vec<Window>,
}

impl From<Vec<Trip>> for DrivenSchedule {
    fn from(trips: Vec<Trip>) -> Self {
        Self {
            trips,
            closed: Vec::new(),
        }
    }
}

impl Trip {
    pub fn path(&self) -> Path {
        let times = self
            .legs
            .iter()
            .flat_map(|leg| leg.drive.times.iter().map(|elapsed| leg.departure + elapsed));
        Path {
            times: times.collect(),
            links: self.links.clone(),
        }
    }

    pub fn engine(&self) -> &Engine {
        &self.legs[0].drive.leg.course.engine
    }

    pub fn departure(&self) -> f64 {
        self.legs[0].departure
    }

    pub fn arrival(&self) -> f64 {
        self.legs[self.legs.len() - 1].arrival()
    }

    /// The time from the first departure to the last arrival.
    pub fn duration(&self) -> f64 {
        self.arrival() - self.departure()
    }

    pub fn is_optimised(&self) -> bool {
        self.drives().all(|drive| drive.bound.is_some())
    }

    pub fn drives(&self) -> impl Iterator<Item = &Drive> {
        self.legs.iter().map(|leg| &*leg.drive)
    }
}

impl Traffic<'_> {
    /// The schedule of some trains' paths, with the closures at the times `closed` if this traffic has works.
    pub fn schedule(&self, mut paths: Vec<Path>, closed: &[Window]) -> Schedule {
        let disruption = &self.scenario.disruption;
        if self.setting.works.is_some() {
            let closures = disruption.closures.iter().zip(closed);
            paths.extend(closures.map(|(closure, &during)| Path::standing(during, closure.links.clone())));
            paths.extend(
                disruption
                    .restrictions
                    .iter()
                    .map(|temporary| Path::standing(temporary.during, Vec::new())),
            );
        }
        Schedule {
            paths,
            now: disruption.now,
        }
    }

    /// The schedule of trips that were driven on other timing points: those of the same trains in `other`. A train
    /// that has another route there is given its timetabled times.
    pub fn schedule_from(&self, other: &Traffic<'_>, trips: &[Trip]) -> Schedule {
        let path = |(train, trip): (TrainId, &Trip)| {
            if !self.itinerary(train).route.is_same_way(&other.itinerary(train).route) {
                return self.timetabled_path(train, self.preferred_links_of(train));
            }
            let path = trip.path();
            Path {
                times: self.itinerary(train).times_from(other.itinerary(train), &path.times),
                ..path
            }
        };
        self.schedule(self.scenario.train_ids().zip(trips).map(path).collect(), &[])
    }

    /// The times at which the driven trains really come to their timing points.
    pub fn schedule_of(&self, driven: &DrivenSchedule) -> Schedule {
        self.schedule(driven.trips.iter().map(Trip::path).collect(), &driven.closed)
    }
}

/// When a train is where, read from the replayed samples of its drives and from nothing else.
pub(crate) struct Trace<'a> {
    trip: &'a Trip,
    /// By leg, the distance driven when it ends.
    leg_ends: Vec<f64>,
}

impl<'a> Trace<'a> {
    pub fn new(trip: &'a Trip) -> Self {
        let mut driven = 0.0;
        let leg_end = |drive: &Drive| {
            driven += drive.leg.course.length();
            driven
        };
        Self {
            trip,
            leg_ends: trip.drives().map(leg_end).collect(),
        }
    }

    /// When the train departs from its stop at a distance. At its last stop, its arrival stands in.
    pub fn departure_at(&self, distance: f64) -> f64 {
        let legs_done = self.leg_ends.partition_point(|&end| end < distance + SAME_POINT);
        self.trip
            .legs
            .get(legs_done)
            .map_or(self.trip.arrival(), |leg| leg.departure)
    }

    /// When the front first gets to a distance. Beyond the trip, its first departure or its last arrival stands in.
    pub fn time_at(&self, distance: f64) -> f64 {
        let index = self.leg_ends.partition_point(|&end| end < distance);
        let Some(leg) = self.trip.legs.get(index) else {
            return self.trip.arrival();
        };
        let into_leg = distance - index.checked_sub(1).map_or(0.0, |before| self.leg_ends[before]);
        let samples = &leg.drive.samples;
        let next = samples
            .partition_point(|sample| sample.distance < into_leg)
            .min(samples.len() - 1);
        if next == 0 {
            return leg.departure;
        }
        // The acceleration between two samples is taken as constant.
        let from = &samples[next - 1];
        let to = &samples[next];
        let share = ((into_leg - from.distance) / (to.distance - from.distance)).min(1.0);
        let speed = (from.speed.powi(2) + share * (to.speed.powi(2) - from.speed.powi(2)))
            .max(0.0)
            .sqrt();
        let share_of_time = share * (from.speed + to.speed) / (from.speed + speed).max(f64::MIN_POSITIVE);
        leg.departure + from.work.time + share_of_time * (to.work.time - from.work.time)
    }
}

impl DrivenSchedule {
    /// By train and step of its route, the link that it takes.
    pub fn links(&self) -> Vec<Vec<LinkId>> {
        self.trips.iter().map(|trip| trip.links.clone()).collect()
    }
}
