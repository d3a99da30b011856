//! Finds the whole network that some services run on.
//!
//! A step between two places is track of its own, unless shorter steps lead the same way and are together as long. So
//! an express shares the track of the stopping trains, while a line that goes another way round stays apart.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use petgraph::algo::astar;
use petgraph::graphmap::UnGraphMap;

use super::sides::{Move, Sides};
use super::steps::{PlacePair, Step, steps};
use super::{Outline, lines};
use crate::error::{Error, Result};
use crate::model::{PublishedTimetable, Service};

/// The track between neighbouring places.
pub(super) type Tracks = UnGraphMap<usize, Step>;

#[derive(Default)]
struct NetworkFinder {
    tracks: Tracks,
    sides: Sides,
    passed: HashMap<[usize; 2], Vec<usize>>,
}

/// The timetable must have distances.
pub(in crate::exchange) fn find_network(timetable: &PublishedTimetable) -> Result<Outline> {
    let mut steps: Vec<(PlacePair, Step)> = steps(timetable).into_iter().collect();
    steps.sort_by(|(_, a), (_, b)| a.metres.total_cmp(&b.metres));
    if steps.is_empty() {
        return Err(Error::Input("no train calls at two stations".into()));
    }
    let mut finder = NetworkFinder::default();
    for (places, step) in steps {
        finder.add_step(places, step);
    }
    let reversals = finder.add_moves(&timetable.services);
    finder.join_loose_ends();
    Ok(Outline {
        lines: lines::cover(&finder.tracks, &finder.sides),
        passed: finder.passed,
        reversals,
    })
}

fn moves(way: &[usize]) -> impl Iterator<Item = Move> {
    way.array_windows()
        .map(|&[from, through, to]| Move { from, through, to })
}

impl NetworkFinder {
    fn add_step(&mut self, [from, to]: PlacePair, step: Step) {
        let Some(way) = self.way_beside(from, to, step) else {
            self.tracks.add_edge(from, to, step);
            return;
        };
        for passing in moves(&way) {
            self.sides.add(passing);
        }
        for &[one, next] in way.array_windows() {
            self.tracks[(one, next)].trains += step.trains;
        }
        let inner = &way[1..way.len() - 1];
        self.passed.insert([from, to], inner.to_vec());
        self.passed.insert([to, from], inner.iter().rev().copied().collect());
    }

    /// The shortest way over the tracks so far, if it is as long as a step and needs no reversal.
    fn way_beside(&self, from: usize, to: usize, step: Step) -> Option<Vec<usize>> {
        if !self.tracks.contains_node(from) || !self.tracks.contains_node(to) {
            return None;
        }
        let (metres, way) = astar(
            &self.tracks,
            from,
            |place| place == to,
            |(_, _, track)| track.metres,
            |_| 0.0,
        )?;
        let is_rough = way
            .array_windows()
            .any(|&[one, next]| self.tracks[(one, next)].is_rough);
        let is_straight_on = moves(&way).all(|passing| self.sides.allow(passing));
        (step.agrees_with(metres, is_rough) && is_straight_on).then_some(way)
    }

    /// Every place that a service comes to.
    fn way_of(&self, service: &Service) -> Vec<usize> {
        let mut way: Vec<usize> = Vec::new();
        for visit in &service.visits {
            match way.last() {
                Some(&last) if last == visit.place => continue,
                Some(&last) => way.extend(self.passed.get(&[last, visit.place]).into_iter().flatten()),
                None => {}
            }
            way.push(visit.place);
        }
        way
    }

    /// Lets trains go straight on wherever they can, the commonest moves first. Returns the places where some cannot.
    fn add_moves(&mut self, services: &[Service]) -> BTreeSet<usize> {
        let mut trains_by_move: BTreeMap<Move, usize> = BTreeMap::new();
        for service in services {
            for way in moves(&self.way_of(service)) {
                *trains_by_move.entry(way).or_default() += service.runs.len();
            }
        }
        let mut ranked: Vec<(Move, usize)> = trains_by_move.into_iter().collect();
        ranked.sort_by_key(|&(_, trains)| Reverse(trains));
        ranked
            .into_iter()
            .filter(|&(way, _)| !self.sides.add(way))
            .map(|(way, _)| way.through)
            .collect()
    }

    /// Tracks between which no train runs are taken to leave a station at opposite ends.
    fn join_loose_ends(&mut self) {
        for through in self.tracks.nodes() {
            let neighbours: Vec<usize> = self.tracks.neighbors(through).collect();
            for &[from, to] in neighbours.array_windows() {
                self.sides.add(Move { from, through, to });
            }
        }
    }
}
