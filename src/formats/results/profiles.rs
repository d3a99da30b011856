//! Speed profiles and driving advice.

use std::collections::HashMap;
use std::sync::Arc;

use super::csv::Csv;
use super::names::file_names;
use super::summary::net_kwh;
use crate::jobs::{Plan, Trip};
use crate::model::{KMH, KWH};
use crate::physics::Regime;

pub(super) const BASELINE: &str = "data/baseline";
/// With more trains than this, those that drive alike share a profile.
const OWN_PROFILES: usize = 100;

/// A row of a train's profile. Its forces and regime are those with which the train goes on.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[non_exhaustive]
pub struct ProfilePoint {
    /// The distance driven.
    pub distance_m: f64,
    /// The chainage of the train's front.
    pub km: f64,
    /// The time of day, or since the start of a single run.
    pub time_s: f64,
    /// The speed.
    pub speed_kmh: f64,
    /// The lowest limit under the train.
    pub limit_kmh: f64,
    /// The traction at the wheel.
    pub traction_kn: f64,
    /// The force of both brakes.
    pub braking_kn: f64,
    /// The net energy so far.
    pub energy_kwh: f64,
    /// How the train is driven.
    pub regime: Regime,
}

/// Where a train's profile is stored.
pub(super) struct Shelf {
    pub path: String,
    /// What to add to the file's times.
    pub offset: f64,
    pub is_own: bool,
}

pub(super) fn shelve(plan: &Plan, trips: &[Trip], folder: &str) -> Vec<Shelf> {
    let names = file_names(plan.scenario.trains.iter().map(|train| train.id.as_str()));
    let shares = trips.len() > OWN_PROFILES || folder == BASELINE;
    let mut owners = HashMap::new();
    let shelf = |(index, trip): (usize, &Trip)| {
        let start = trip.legs[0].0;
        let key: Vec<_> = trip
            .legs
            .iter()
            .map(|(departure, drive)| (((departure - start) * 1e5).round() as i64, Arc::as_ptr(drive)))
            .collect();
        let owner = if shares {
            *owners.entry(key).or_insert(index)
        } else {
            index
        };
        Shelf {
            path: format!("{folder}/{}.csv", names[owner]),
            offset: start - trips[owner].legs[0].0,
            is_own: owner == index,
        }
    };
    trips.iter().enumerate().map(shelf).collect()
}

fn points(trip: &Trip) -> Vec<ProfilePoint> {
    let (mut points, mut distance, mut energy) = (Vec::<ProfilePoint>::new(), 0.0, 0.0);
    for (departure, drive) in &trip.legs {
        let vehicle = &drive.leg.course.engine.vehicle;
        let kn = |force: f64| (force * vehicle.inertia() / 1e3).max(0.0);
        // Rounding may have the last arrival a hair after this departure.
        if let Some(arrival) = points.last_mut() {
            arrival.time_s = arrival.time_s.min(*departure);
            energy = arrival.energy_kwh + vehicle.auxiliary_power * (departure - arrival.time_s) / KWH;
        }
        points.extend(drive.samples.iter().enumerate().map(|(index, sample)| {
            let stands = index + 1 == drive.samples.len() && sample.speed == 0.0;
            let force = if stands { 0.0 } else { sample.force };
            ProfilePoint {
                distance_m: distance + sample.distance,
                km: sample.chainage / 1e3,
                time_s: departure + sample.work.time,
                speed_kmh: sample.speed / KMH,
                limit_kmh: sample.limit / KMH,
                traction_kn: kn(force),
                braking_kn: kn(-force),
                energy_kwh: energy + net_kwh(vehicle, &sample.work),
                regime: if stands { Regime::Stop } else { sample.regime },
            }
        }));
        distance += drive.leg.course.length();
    }
    points
}

pub(super) fn profile_table(trip: &Trip) -> String {
    let mut csv = Csv::new("distance_m,km,time_s,speed_kmh,limit_kmh,traction_kn,braking_kn,energy_kwh,regime");
    for point in points(trip) {
        csv.number(point.distance_m, 4)
            .number(point.km, 7)
            .number(point.time_s, 4)
            .number(point.speed_kmh, 5);
        csv.number(point.limit_kmh, 2)
            .number(point.traction_kn, 3)
            .number(point.braking_kn, 3);
        csv.number(point.energy_kwh, 5).text(point.regime.name()).end_row();
    }
    csv.finish()
}

/// The points at which the regime changes, and the last.
fn advice(trip: &Trip) -> Vec<ProfilePoint> {
    let mut points = points(trip);
    let last = points.pop();
    points.dedup_by_key(|point| point.regime);
    points.extend(last);
    points
}

pub(super) fn advice_table(plan: &Plan) -> String {
    let mut csv = Csv::new("train,km,time_s,speed_kmh,regime,distance_m,time");
    for (train, trip) in plan.scenario.trains.iter().zip(&plan.trips) {
        for point in advice(trip) {
            csv.text(&train.id)
                .number(point.km, 7)
                .number(point.time_s, 4)
                .number(point.speed_kmh, 5)
                .text(point.regime.name());
            csv.number(point.distance_m, 4).clock(Some(point.time_s)).end_row();
        }
    }
    csv.finish()
}

impl Plan {
    fn trip(&self, train: &str) -> Option<&Trip> {
        self.scenario
            .trains
            .iter()
            .position(|own| own.id == train)
            .map(|index| &self.trips[index])
    }

    /// The profile of the train with this id: a point at least every 25 m and 2 s in motion.
    pub fn profile(&self, train: &str) -> Option<Vec<ProfilePoint>> {
        self.trip(train).map(points)
    }

    /// The driving plan of the train with this id: the points at which its regime changes, and the last.
    pub fn advice(&self, train: &str) -> Option<Vec<ProfilePoint>> {
        self.trip(train).map(advice)
    }
}
