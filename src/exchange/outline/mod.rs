//! The shape of a railway, as far as the trains that run on it show that.
//!
//! A place is an index into [`PublishedTimetable::places`](crate::model::PublishedTimetable::places).

mod corridor;
mod lines;
mod network;
mod sides;
mod steps;

pub(super) use corridor::{find_corridor, find_place};
pub(super) use network::find_network;

use std::collections::{BTreeSet, HashMap};

/// Lines that are joined at the places which they share. No two lie between the same two places.
#[derive(Default)]
pub(super) struct Outline {
    /// The stops of each, in order of position.
    pub lines: Vec<Vec<LineStop>>,
    /// For two places that a service visits in turn, those that it passes on the way. It is empty for a corridor.
    pub passed: HashMap<[usize; 2], Vec<usize>>,
    /// The places at which some service reverses.
    pub reversals: BTreeSet<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct LineStop {
    pub place: usize,
    pub position: f64,
    /// Whether the line's positions run through the place against those of the first line that has it.
    pub is_reversed: bool,
}

impl LineStop {
    fn new(place: usize, position: f64) -> Self {
        Self {
            place,
            position,
            is_reversed: false,
        }
    }
}

/// Whether a source has any distances. Without them, only the order of its places is known.
pub(super) fn is_measured(timetable: &crate::model::PublishedTimetable) -> bool {
    let mut later_visits = timetable
        .services
        .iter()
        .flat_map(|service| service.visits.iter().skip(1));
    later_visits.any(|visit| visit.distance.is_some())
}
