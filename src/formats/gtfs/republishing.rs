//! The times that a trip is published with, once trains run it at other times.
//!
//! A published time stands for a working time within its minute, so it stays while the train keeps within that. Any
//! other time is written to the second. A row that has one time keeps one, which is the departure.

use std::collections::HashMap;

use super::stop_times::RowTimes;
use super::stops::FeedStops;
use super::trips::FeedTrip;
use crate::model::{Scenario, Train};

/// When a train comes to the stop of a row, and leaves it. A train that starts or ends there gives only one of them.
#[derive(Clone, Copy, Default)]
struct WorkingTimes {
    arrival: Option<f64>,
    departure: Option<f64>,
}

/// A leg as it is published. Trips that run coupled have it in common.
#[derive(PartialEq, Eq, Hash)]
struct PublishedLeg {
    places: [usize; 2],
    seconds: [i64; 2],
}

/// A trip with what the trains say of it.
#[derive(Clone)]
pub(super) struct RetimedTrip<'a> {
    pub trip: &'a FeedTrip,
    /// By row.
    working: Vec<WorkingTimes>,
}

impl<'a> RetimedTrip<'a> {
    pub fn new(trip: &'a FeedTrip) -> Self {
        Self {
            trip,
            working: vec![WorkingTimes::default(); trip.stop_times.len()],
        }
    }

    /// Takes the times of a train that runs `shift` later than the trip is written. The error goes on from the trip's name.
    pub fn add_train(
        &mut self,
        train: &Train,
        shift: f64,
        scenario: &Scenario,
        stops: &FeedStops,
    ) -> Result<(), String> {
        let rows = &self.trip.stop_times;
        let mut next_row = 0;
        for (index, call) in train.calls.iter().enumerate() {
            let Some((arrival, departure)) = call.timing.arrival().zip(call.timing.departure()) else {
                continue;
            };
            let [arrival, departure] = [arrival, departure].map(|time| (time - shift).round().max(0.0));
            let station = scenario.network.station(call.station);
            let is_there = |row: &usize| station.is_named(&stops.places[rows[*row].visit.place]);
            let seconds_off = |row: usize| {
                rows[row]
                    .visit
                    .last_time()
                    .map_or(f64::MAX, |time| (time - departure).abs())
            };
            // A trip may call at a station twice, so the row nearest in time is taken, or an earlier one without a time.
            let first = (next_row..rows.len())
                .find(is_there)
                .filter(|&row| index > 0 && !rows[row].visit.is_timed());
            let nearest = || {
                (next_row..rows.len())
                    .filter(is_there)
                    .min_by(|&a, &b| seconds_off(a).total_cmp(&seconds_off(b)))
            };
            let row = first
                .or_else(nearest)
                .ok_or_else(|| format!("does not call at {} in turn", station.id))?;
            if index > 0 {
                self.working[row].arrival = Some(arrival);
            }
            if index + 1 < train.calls.len() {
                self.working[row].departure = Some(departure);
            }
            next_row = row + 1;
        }
        Ok(())
    }

    /// Each leg from one time to the next, with the rows at its ends.
    fn legs(&self) -> Vec<(PublishedLeg, [usize; 2])> {
        let rows = &self.trip.stop_times;
        let timed: Vec<usize> = (0..rows.len()).filter(|&row| rows[row].visit.is_timed()).collect();
        let leg = |&[from, to]: &[usize; 2]| {
            let times = [rows[from].visit.last_time(), rows[to].visit.first_time()];
            let published = PublishedLeg {
                places: [rows[from].visit.place, rows[to].visit.place],
                seconds: times.map(|time| time.unwrap_or_default() as i64),
            };
            (published, [from, to])
        };
        timed.array_windows().map(leg).collect()
    }

    /// Takes the times of another trip, on the legs on which the two run coupled.
    pub fn couple_to(&mut self, leading: &Self) {
        let leading_legs: HashMap<PublishedLeg, [usize; 2]> = leading.legs().into_iter().collect();
        let leading_times = leading.new_times();
        for (leg, [from, to]) in self.legs() {
            if let Some(&[leading_from, leading_to]) = leading_legs.get(&leg) {
                let [start, end] = [leading_times[leading_from], leading_times[leading_to]];
                self.working[from].departure = self.working[from].departure.or(start.departure).or(start.arrival);
                self.working[to].arrival = self.working[to].arrival.or(end.arrival).or(end.departure);
            }
        }
    }

    pub fn published(&self, row: usize) -> RowTimes {
        let visit = self.trip.stop_times[row].visit;
        RowTimes {
            arrival: visit.arrival,
            departure: visit.departure,
        }
    }

    /// By row, the times to publish. No cell that is empty gets one.
    pub fn new_times(&self) -> Vec<RowTimes> {
        let rounding = self.trip.rounding();
        let new_time = |published: Option<f64>, working: Option<f64>| {
            let published = published?;
            Some(
                working
                    .filter(|time| !(published..published + rounding).contains(time))
                    .unwrap_or(published),
            )
        };
        let new_row = |(row, working): (usize, &WorkingTimes)| {
            let visit = self.trip.stop_times[row].visit;
            let has_one_time = visit.first_time() == visit.last_time();
            let one_time = working.departure.or(working.arrival).filter(|_| has_one_time);
            RowTimes {
                arrival: new_time(visit.arrival, one_time.or(working.arrival)),
                departure: new_time(visit.departure, one_time.or(working.departure)),
            }
        };
        let mut rows: Vec<RowTimes> = self.working.iter().enumerate().map(new_row).collect();
        if (0..rows.len()).any(|row| rows[row] != self.published(row)) {
            self.put_in_order(&mut rows);
        }
        rows
    }

    /// A time that is written to the second may lie after a later one that stays rounded, and is then brought forward.
    /// A time that no train gives makes way for the others.
    fn put_in_order(&self, rows: &mut [RowTimes]) {
        let mut cells: Vec<Cell<'_>> = Vec::new();
        for (row, working) in rows.iter_mut().zip(&self.working) {
            let has_one_time = row.arrival == row.departure;
            let is_served = working.arrival.or(working.departure).is_some();
            for (time, working) in [
                (&mut row.arrival, working.arrival),
                (&mut row.departure, working.departure),
            ] {
                let is_given = working.is_some() || has_one_time && is_served;
                cells.extend(time.as_mut().map(|time| Cell { time, is_given }));
            }
        }
        let mut next = f64::INFINITY;
        for cell in cells.iter_mut().rev() {
            *cell.time = cell.time.min(next);
            if cell.is_given {
                next = *cell.time;
            }
        }
        let mut before = 0.0;
        for cell in cells {
            *cell.time = cell.time.max(before);
            before = *cell.time;
        }
    }
}

/// A time in a row, and whether a train gives it.
struct Cell<'a> {
    time: &'a mut f64,
    is_given: bool,
}
