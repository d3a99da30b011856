//! Covers the tracks of a network with lines, the busiest first. Each goes straight on for as long as it can.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use super::LineStop;
use super::network::Tracks;
use super::sides::Sides;
use super::steps::{PlacePair, pair_of};

struct LineMaker<'a> {
    tracks: &'a Tracks,
    sides: &'a Sides,
    covered: HashSet<PlacePair>,
    /// By place, whether the first line through it leaves by its upper end.
    ascends: HashMap<usize, bool>,
}

pub(super) fn cover(tracks: &Tracks, sides: &Sides) -> Vec<Vec<LineStop>> {
    let mut seeds: Vec<PlacePair> = tracks.all_edges().map(|(one, other, _)| pair_of(one, other)).collect();
    seeds.sort_by_key(|&[one, other]| (Reverse(tracks[(one, other)].trains), one, other));
    let mut maker = LineMaker {
        tracks,
        sides,
        covered: HashSet::new(),
        ascends: HashMap::new(),
    };
    let mut lines = Vec::new();
    for seed in seeds {
        if maker.covered.insert(seed) {
            let mut places = seed.to_vec();
            for _ in 0..2 {
                maker.extend(&mut places);
                places.reverse();
            }
            lines.push(maker.stops(&places));
        }
    }
    lines
}

impl LineMaker<'_> {
    /// Goes on from the last place over the busiest track that is left, but to no place twice.
    fn extend(&mut self, places: &mut Vec<usize>) {
        while let [.., before, last] = places[..] {
            let is_straight_on = |next: usize| self.sides.is_upper(last, next) != self.sides.is_upper(last, before);
            let is_open = |&next: &usize| {
                is_straight_on(next) && !self.covered.contains(&pair_of(last, next)) && !places.contains(&next)
            };
            let onward = self.tracks.neighbors(last).filter(is_open);
            let Some(next) = onward.min_by_key(|&next| (Reverse(self.tracks[(last, next)].trains), next)) else {
                return;
            };
            self.covered.insert(pair_of(last, next));
            places.push(next);
        }
    }

    fn stops(&mut self, places: &[usize]) -> Vec<LineStop> {
        let mut stops = Vec::new();
        let mut position = 0.0;
        for (index, &place) in places.iter().enumerate() {
            let next = places.get(index + 1).copied();
            let ascends = match next {
                Some(next) => self.sides.is_upper(place, next),
                None => !self.sides.is_upper(place, places[index - 1]),
            };
            let is_reversed = *self.ascends.entry(place).or_insert(ascends) != ascends;
            stops.push(LineStop {
                place,
                position,
                is_reversed,
            });
            position += next.map_or(0.0, |next| self.tracks[(place, next)].metres);
        }
        stops
    }
}
