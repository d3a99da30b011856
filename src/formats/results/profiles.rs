//! Speed profiles and driving advice.

use std::collections::HashMap;
use std::sync::Arc;

use super::balance::net_kwh;
use super::csv::Csv;
use super::names::file_names;
use super::routes::TrainWay;
use crate::jobs::Plan;
use crate::model::{KMH, KWH, LinkId, Network, Regime};
use crate::traffic::{DrivenLeg, Itinerary, Trip};
use crate::trajectory::Drive;

const PROFILES: &str = "profiles";
const BASELINE: &str = "data/baseline";
/// With more trains than this, those that drive alike share a profile.
const MOST_UNSHARED: usize = 100;

/// A row of a train's profile. Its forces and regime are those with which the train goes on.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[non_exhaustive]
pub struct ProfilePoint {
    /// The distance driven.
    pub distance_m: f64,
    /// The chainage of the train's front or, in a network, the distance driven.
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

/// The file that holds a train's profile.
pub(super) struct ProfileFile<'a> {
    pub path: String,
    /// What to add to the file's times.
    pub time_offset: f64,
    /// Whether the file is written from this train's trip, and not from that of an earlier one.
    pub is_first_use: bool,
    itinerary: &'a Itinerary,
    trip: &'a Trip,
}

/// What two trips have in common if they differ only in their time of day.
#[derive(PartialEq, Eq, Hash)]
struct Likeness<'a> {
    links: &'a [LinkId],
    drives: Vec<*const Drive>,
    /// In hundredths of a millisecond after the first.
    departures: Vec<i64>,
}

impl<'a> Likeness<'a> {
    fn of(trip: &'a Trip) -> Self {
        let since_start = |leg: &DrivenLeg| ((leg.departure - trip.departure()) * 1e5).round() as i64;
        Self {
            links: &trip.links,
            drives: trip.legs.iter().map(|leg| Arc::as_ptr(&leg.drive)).collect(),
            departures: trip.legs.iter().map(since_start).collect(),
        }
    }
}

impl Plan {
    /// By train.
    pub(super) fn profile_files(&self) -> Vec<ProfileFile<'_>> {
        self.files_in(
            PROFILES,
            &self.itineraries,
            self.trips(),
            self.trips().len() > MOST_UNSHARED,
        )
    }

    /// By train, for the timetable as it was given. Empty if the job has no baseline.
    pub(super) fn baseline_files(&self) -> Vec<ProfileFile<'_>> {
        let baseline = self.detail.baseline();
        baseline
            .map(|baseline| self.files_in(BASELINE, &baseline.itineraries, &baseline.trips, true))
            .unwrap_or_default()
    }

    fn files_in<'a>(
        &self,
        folder: &str,
        itineraries: &'a [Itinerary],
        trips: &'a [Trip],
        are_shared: bool,
    ) -> Vec<ProfileFile<'a>> {
        let names = file_names(self.scenario.trains.iter().map(|train| train.id.as_str()));
        let mut first_users = HashMap::new();
        let file = |(index, (itinerary, trip)): (usize, (&'a Itinerary, &'a Trip))| {
            let first_user = if are_shared {
                *first_users.entry(Likeness::of(trip)).or_insert(index)
            } else {
                index
            };
            ProfileFile {
                path: format!("{folder}/{}.csv", names[first_user]),
                time_offset: trip.departure() - trips[first_user].departure(),
                is_first_use: first_user == index,
                itinerary,
                trip,
            }
        };
        itineraries.iter().zip(trips).enumerate().map(file).collect()
    }

    fn trip_named(&self, id: &str) -> Option<&Trip> {
        let index = self.scenario.trains.iter().position(|train| train.id == id)?;
        Some(&self.trips()[index])
    }

    /// The profile of the train with this id: a point at least every 25 m and 2 s in motion.
    pub fn profile(&self, train: &str) -> Option<Vec<ProfilePoint>> {
        self.trip_named(train).map(|trip| points(&self.scenario.network, trip))
    }

    /// The driving plan of the train with this id: the points at which its regime changes, and the last.
    pub fn advice(&self, train: &str) -> Option<Vec<ProfilePoint>> {
        self.trip_named(train).map(|trip| advice(&self.scenario.network, trip))
    }
}

fn points(network: &Network, trip: &Trip) -> Vec<ProfilePoint> {
    let vehicle = &trip.engine().vehicle;
    let kn = |force: f64| (force * vehicle.inertia() / 1e3).max(0.0);
    let mut points: Vec<ProfilePoint> = Vec::new();
    let mut distance_before = 0.0;
    let mut energy_before = 0.0;
    for DrivenLeg { departure, drive } in &trip.legs {
        if let Some(arrival) = points.last_mut() {
            // Rounding may have the last arrival a hair after this departure.
            arrival.time_s = arrival.time_s.min(*departure);
            energy_before = arrival.energy_kwh + vehicle.auxiliary_power * (departure - arrival.time_s) / KWH;
        }
        for (index, sample) in drive.samples.iter().enumerate() {
            let stands = index + 1 == drive.samples.len() && sample.speed == 0.0;
            let force = if stands { 0.0 } else { sample.force };
            points.push(ProfilePoint {
                distance_m: distance_before + sample.distance,
                km: if network.is_corridor {
                    sample.chainage
                } else {
                    distance_before + sample.distance
                } / 1e3,
                time_s: departure + sample.work.time,
                speed_kmh: sample.speed / KMH,
                limit_kmh: sample.limit / KMH,
                traction_kn: kn(force),
                braking_kn: kn(-force),
                energy_kwh: energy_before + net_kwh(vehicle, &sample.work),
                regime: if stands { Regime::Stop } else { sample.regime },
            });
        }
        distance_before += drive.leg.course.length();
    }
    points
}

impl ProfileFile<'_> {
    pub fn table(&self, network: &Network) -> String {
        let mut csv =
            Csv::new("distance_m,km,time_s,speed_kmh,limit_kmh,traction_kn,braking_kn,energy_kwh,regime,link,offset_m");
        let way = TrainWay::new(network, self.itinerary, &self.trip.links);
        for point in points(network, self.trip) {
            csv.number(point.distance_m, 4)
                .number(point.km, 7)
                .number(point.time_s, 4);
            csv.number(point.speed_kmh, 5).number(point.limit_kmh, 2);
            csv.number(point.traction_kn, 3).number(point.braking_kn, 3);
            csv.number(point.energy_kwh, 5).text(point.regime.name());
            let passage = way.passage_at(point.distance_m, point.regime == Regime::Stop);
            csv.text(&network.link(passage.link).name)
                .number(passage.offset_at(point.distance_m), 3)
                .end_row();
        }
        csv.finish()
    }
}

/// The points at which the regime changes, and the last.
fn advice(network: &Network, trip: &Trip) -> Vec<ProfilePoint> {
    let mut points = points(network, trip);
    let last = points.pop();
    points.dedup_by_key(|point| point.regime);
    points.extend(last);
    points
}

pub(super) fn advice_table(plan: &Plan) -> String {
    let mut csv = Csv::new("train,km,time_s,speed_kmh,regime,distance_m,time");
    for (train, trip) in plan.scenario.trains.iter().zip(plan.trips()) {
        for point in advice(&plan.scenario.network, trip) {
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
