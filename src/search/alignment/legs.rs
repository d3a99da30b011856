//! The legs of all trains, numbered train by train, and the numbers of the times at their ends.

use std::ops::Range;
use std::sync::Arc;

use crate::model::TrainId;
use crate::trajectory::Drive;

/// One train from one stop to the next.
pub(super) struct TrainLeg {
    pub train: TrainId,
    /// Legs of one kind have the same physics, and so share their drives.
    pub kind: usize,
    /// The drive in the timetable as it was given.
    pub baseline: Arc<Drive>,
    /// Whether the leg has a fixed passing time, and so keeps its drive.
    pub is_rigid: bool,
}

pub(super) struct TrainLegs {
    pub all: Vec<TrainLeg>,
    /// For each train, the numbers of its legs.
    pub trains: Arc<[Range<usize>]>,
}

impl TrainLegs {
    pub fn numbers(&self, train: TrainId) -> Range<usize> {
        self.trains[train.0].clone()
    }

    /// The number of departures and arrivals.
    pub fn end_count(&self) -> usize {
        2 * self.all.len()
    }
}

/// The number of a leg's departure, among the departures and arrivals of all legs.
pub(super) fn departure_of(leg: usize) -> usize {
    2 * leg
}

/// The number of a leg's arrival, among the departures and arrivals of all legs.
pub(super) fn arrival_of(leg: usize) -> usize {
    2 * leg + 1
}

/// The leg that a departure or an arrival belongs to.
pub(super) fn leg_of(end: usize) -> usize {
    end / 2
}
