//! The trips of a feed, and the runs that each stands for.

use std::collections::HashSet;

use super::feed::{Feed, FeedColumns};
use super::row::FeedRow;
use super::stop_times::StopTime;
use crate::error::Result;
use crate::model::{Service, ServiceVisit, clock};

pub(super) struct FeedTrip {
    pub id: String,
    pub route_id: String,
    pub service_id: String,
    /// Empty if the trip has no shape.
    pub shape_id: String,
    pub stop_times: Vec<StopTime>,
    /// The first departure of each run, if `frequencies.txt` repeats the trip.
    pub starts: Vec<f64>,
}

/// One train that runs a trip.
pub(super) struct TripRun {
    pub id: String,
    /// The seconds by which the train runs later than `stop_times.txt` says.
    pub shift: f64,
}

/// Some of the trips of `trips.txt`, still without their times.
pub(super) struct TripSelection {
    pub trips: Vec<FeedTrip>,
    /// The ids of all trips in the file, selected or not.
    pub known_ids: HashSet<String>,
}

impl TripSelection {
    /// Reads the trips whose rows are wanted. The other rows are not checked.
    pub fn read(feed: &mut Feed, is_wanted: impl Fn(&FeedRow<'_>) -> bool) -> Result<Self> {
        let columns = FeedColumns {
            required: &["trip_id", "route_id", "service_id"],
            optional: &["shape_id"],
        };
        let mut trips = Vec::new();
        let mut known_ids = HashSet::new();
        feed.each_row("trips.txt", columns, |row| {
            let is_new = known_ids.insert(row.text("trip_id").to_owned());
            if is_wanted(row) {
                trips.push(FeedTrip::read(row)?);
                if !is_new {
                    return Err(row.fault("trip_id", "different from that of every earlier trip"));
                }
            }
            Ok(())
        })?;
        Ok(Self { trips, known_ids })
    }
}

impl FeedTrip {
    fn read(row: &FeedRow<'_>) -> Result<Self> {
        Ok(Self {
            id: row.id("trip_id")?,
            route_id: row.id("route_id")?,
            service_id: row.id("service_id")?,
            shape_id: row.text("shape_id").to_owned(),
            stop_times: Vec::new(),
            starts: Vec::new(),
        })
    }

    /// The run at the times of `stop_times.txt`.
    pub fn written_run(&self) -> TripRun {
        TripRun {
            id: self.id.clone(),
            shift: 0.0,
        }
    }

    /// The runs of `frequencies.txt`. Each has the trip's id, followed by `@` and its start.
    pub fn repeated_runs(&self) -> impl Iterator<Item = TripRun> {
        let written_start = self.stop_times.iter().find_map(|stop| stop.visit.last_time());
        self.starts.iter().map(move |&start| TripRun {
            id: format!("{}@{}", self.id, clock(start, 0)),
            shift: start - written_start.unwrap_or_default(),
        })
    }

    /// One service for each run of the trip.
    pub fn services(&self) -> Vec<Service> {
        if self.starts.is_empty() {
            vec![self.service(self.written_run())]
        } else {
            self.repeated_runs().map(|run| self.service(run)).collect()
        }
    }

    fn service(&self, run: TripRun) -> Service {
        let shifted = |stop: &StopTime| ServiceVisit {
            arrival: stop.visit.arrival.map(|time| time + run.shift),
            departure: stop.visit.departure.map(|time| time + run.shift),
            ..stop.visit
        };
        Service {
            visits: self.stop_times.iter().map(shifted).collect(),
            id: run.id,
            vehicle: None,
        }
    }
}
