//! The trips of a feed, and the runs that each stands for.

use std::collections::HashMap;

use super::feed::{Feed, FeedColumns};
use super::routes::{FeedRoute, preset_of_type};
use super::row::FeedRow;
use super::stop_times::StopTime;
use crate::error::Result;
use crate::model::{ImportNotes, Service, ServiceRoute, ServiceRun, clock};

/// The steps, in seconds, to which publishers round their times. The coarsest comes first.
const ROUNDINGS: [f64; 2] = [60.0, 30.0];

pub(super) struct FeedTrip {
    pub id: String,
    pub route_id: String,
    pub service_id: String,
    /// Each is empty if the trip has none.
    pub shape_id: String,
    pub block_id: String,
    /// The trip's own `trip_route_type`, by which a bus can stand in for a train.
    route_type: Option<u32>,
    /// The name of the preset for its kind of train. None if it is no train.
    pub preset: Option<&'static str>,
    pub stop_times: Vec<StopTime>,
    /// The first departure of each run, if `frequencies.txt` repeats the trip.
    pub starts: Vec<f64>,
}

/// Some of the trips of `trips.txt`, still without their times.
pub(super) struct TripSelection {
    pub trips: Vec<FeedTrip>,
    /// The line of each trip in the file, selected or not, by its id.
    pub lines: HashMap<String, usize>,
}

impl TripSelection {
    /// Reads the trips whose rows are wanted, and warns of those that are faulty. The other rows are not checked.
    pub fn read(feed: &mut Feed, is_wanted: impl Fn(&FeedRow<'_>) -> bool, notes: &mut ImportNotes) -> Result<Self> {
        let columns = FeedColumns {
            required: &["trip_id", "route_id", "service_id"],
            optional: &["shape_id", "block_id", "trip_route_type"],
        };
        let mut trips = Vec::new();
        let mut lines = HashMap::new();
        feed.each_row("trips.txt", columns, |row| {
            let first_line = *lines.entry(row.text("trip_id").to_owned()).or_insert(row.line);
            if !is_wanted(row) {
                return Ok(());
            }
            let trip = if first_line == row.line {
                FeedTrip::read(row)
            } else {
                Err(row.fault("trip_id", format!("different from that of line {first_line}")))
            };
            match trip {
                Ok(trip) => trips.push(trip),
                Err(fault) => notes.warnings.push(format!("A trip is left out. {fault}")),
            }
            Ok(())
        })?;
        Ok(Self { trips, lines })
    }
}

impl FeedTrip {
    fn read(row: &FeedRow<'_>) -> Result<Self> {
        Ok(Self {
            id: row.id("trip_id")?,
            route_id: row.id("route_id")?,
            service_id: row.id("service_id")?,
            shape_id: row.text("shape_id").to_owned(),
            block_id: row.text("block_id").to_owned(),
            route_type: row.number("trip_route_type", 0.0..=9999.0)?.map(|number| number as u32),
            preset: None,
            stop_times: Vec::new(),
            starts: Vec::new(),
        })
    }

    /// Finds the trip's kind of train, by its own type or else by that of its route.
    pub fn classify(&mut self, route: &FeedRoute) {
        self.preset = preset_of_type(self.route_type.unwrap_or(route.route_type));
    }

    /// The seconds that each of its published times stands for. This is 1 if they are exact.
    pub fn rounding(&self) -> f64 {
        let times = || {
            self.stop_times
                .iter()
                .flat_map(|stop| [stop.visit.arrival, stop.visit.departure])
                .flatten()
        };
        ROUNDINGS
            .into_iter()
            .find(|step| times().all(|time| time % step == 0.0))
            .unwrap_or(1.0)
    }

    /// The run at the times of `stop_times.txt`.
    pub fn written_run(&self) -> ServiceRun {
        ServiceRun {
            id: self.id.clone(),
            shift: 0.0,
        }
    }

    /// The runs of `frequencies.txt`. Each has the trip's id, followed by `@` and its start.
    pub fn repeated_runs(&self) -> impl Iterator<Item = ServiceRun> {
        let written_start = self.stop_times.iter().find_map(|stop| stop.visit.last_time());
        self.starts.iter().map(move |&start| ServiceRun {
            id: format!("{}@{}", self.id, clock(start, 0)),
            shift: start - written_start.unwrap_or_default(),
        })
    }

    /// The trains that the trip stands for.
    pub fn runs(&self) -> Vec<ServiceRun> {
        if self.starts.is_empty() {
            vec![self.written_run()]
        } else {
            self.repeated_runs().collect()
        }
    }

    /// The rows of each part of the trip that has two times, with the number of its first row. Only faulty times make
    /// more than one.
    pub fn parts(&self) -> impl Iterator<Item = (usize, &[StopTime])> {
        let parts = self.stop_times.chunk_by(|_, next| !next.begins_part);
        let numbered = parts.scan(1, |number, rows| {
            Some((std::mem::replace(number, *number + rows.len()), rows))
        });
        numbered.filter(|(_, rows)| rows.iter().filter(|row| row.visit.is_timed()).count() > 1)
    }

    pub fn services(&self, route: &FeedRoute) -> Vec<Service> {
        self.parts()
            .map(|(part, rows)| Service {
                part,
                ..self.service(rows, route)
            })
            .collect()
    }

    /// Where nobody gets on or off, a time is no promise, and is left out unless the trip starts or ends there.
    fn service(&self, rows: &[StopTime], route: &FeedRoute) -> Service {
        let mut visits: Vec<_> = rows.iter().map(|stop| stop.visit).collect();
        let last = visits.len() - 1;
        for pass in visits[1..last].iter_mut().filter(|visit| !visit.stops) {
            pass.arrival = None;
            pass.departure = None;
        }
        Service {
            route: self.preset.map(|preset| ServiceRoute {
                id: self.route_id.clone(),
                name: route.name.clone(),
                preset,
            }),
            rounding: self.rounding(),
            runs: self.runs(),
            block: Some(self.block_id.clone()).filter(|id| !id.is_empty() && self.starts.is_empty()),
            ..Service::new(self.id.clone(), visits)
        }
    }
}
