//! Which tracks leave a station at the same end.
//!
//! A train that goes straight on comes in at one end and leaves by the other. That sorts the tracks of a station into
//! its two ends, as far as the trains agree. One whose two tracks are at the same end has to reverse.

use std::collections::{BTreeMap, HashMap};

/// A way through a place, from one neighbour to another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Move {
    pub from: usize,
    pub through: usize,
    pub to: usize,
}

/// Where the track to one neighbour leaves a place.
#[derive(Clone, Copy)]
struct TrackEnd {
    /// The tracks whose ends are known relative to each other have one group.
    group: usize,
    is_upper: bool,
}

/// By place and neighbour.
#[derive(Default)]
pub(super) struct Sides {
    ends: HashMap<usize, BTreeMap<usize, TrackEnd>>,
}

impl Sides {
    fn end(&self, place: usize, neighbour: usize) -> TrackEnd {
        let known = self.ends.get(&place).and_then(|ends| ends.get(&neighbour));
        known.copied().unwrap_or(TrackEnd {
            group: neighbour,
            is_upper: false,
        })
    }

    /// Whether the track to a neighbour leaves a place at its upper end.
    pub fn is_upper(&self, place: usize, neighbour: usize) -> bool {
        self.end(place, neighbour).is_upper
    }

    /// Whether a train can still make a move without reversing.
    pub fn allow(&self, way: Move) -> bool {
        let [entry, exit] = [way.from, way.to].map(|neighbour| self.end(way.through, neighbour));
        entry.group != exit.group || entry.is_upper != exit.is_upper
    }

    /// Puts the two tracks of a move at opposite ends, unless they are known to be at one. Says whether they are opposite.
    pub fn add(&mut self, way: Move) -> bool {
        let [entry, exit] = [way.from, way.to].map(|neighbour| self.end(way.through, neighbour));
        if entry.group == exit.group {
            return entry.is_upper != exit.is_upper;
        }
        let ends = self.ends.entry(way.through).or_default();
        ends.extend([(way.from, entry), (way.to, exit)]);
        for end in ends.values_mut().filter(|end| end.group == exit.group) {
            *end = TrackEnd {
                group: entry.group,
                is_upper: end.is_upper != (entry.is_upper == exit.is_upper),
            };
        }
        true
    }
}
