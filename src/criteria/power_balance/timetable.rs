//! What a balance is kept of: departures, and the drive that follows each.

use std::ops::Range;
use std::sync::Arc;

use crate::traffic::Trip;
use crate::trajectory::Drive;

/// The legs of all trains, numbered train by train.
#[derive(Clone)]
pub(crate) struct DrivenTimetable {
    /// For each train, the numbers of its legs.
    pub trains: Arc<[Range<usize>]>,
    /// For each leg, the time at which it begins.
    pub departures: Vec<f64>,
    /// For each leg, how it is driven.
    pub drives: Vec<Arc<Drive>>,
}

impl DrivenTimetable {
    pub fn of(trips: &[Trip]) -> Self {
        let mut trains: Vec<Range<usize>> = Vec::new();
        for trip in trips {
            let first = trains.last().map_or(0, |legs| legs.end);
            trains.push(first..first + trip.legs.len());
        }
        let legs = || trips.iter().flat_map(|trip| &trip.legs);
        Self {
            trains: trains.into(),
            departures: legs().map(|leg| leg.departure).collect(),
            drives: legs().map(|leg| Arc::clone(&leg.drive)).collect(),
        }
    }
    pub fn running_time(&self, leg: usize) -> f64 {
        self.drives[leg].run.time()
    }

    pub fn arrival(&self, leg: usize) -> f64 {
        self.departures[leg] + self.running_time(leg)
    }

    /// The departures, each to the nearest second.
    pub fn whole_departures(&self) -> Vec<i64> {
        self.departures.iter().map(|time| time.round() as i64).collect()
    }

    /// The same drives at other times.
    pub fn with_departures(&self, departures: &[i64]) -> Self {
        Self {
            trains: Arc::clone(&self.trains),
            departures: departures.iter().map(|&time| time as f64).collect(),
            drives: self.drives.clone(),
        }
    }
}
