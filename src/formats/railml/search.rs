//! The cheapest ways through the tracks, without reversing.
//!
//! The cost of a way is in metres: its length, with more for side tracks and diverging switches. Where a train can go
//! next depends on where it came onto its track, so the nodes of the graph are the passages from track to track.
//! Dijkstra's algorithm gives the least cost of each passage. It leaves open which of several equally cheap ways is
//! taken, so the ways are then traced by a fixed rule, and one file always gives one line.

use std::collections::HashMap;

use petgraph::algo::dijkstra;
use petgraph::graph::{DiGraph, NodeIndex};

use super::topology::{RailmlTopology, TrackHeading, TrackPassage};
use crate::model::Span;

/// The metres that a way may be longer, to avoid one diverging switch.
const DIVERGING_COST: f64 = 1000.0;
/// What every passage costs. It makes a way dearer with each track, even one of no length.
const PASSAGE_COST: f64 = 1.0;
/// What a metre of side track costs.
const SIDE_TRACK_COST: f64 = 2.0;

/// The part of one track that a way takes.
#[derive(Clone, Copy, Debug)]
pub(super) struct TrackPiece {
    pub start: TrackHeading,
    /// The position at which the way leaves the track, or ends.
    pub end: f64,
    /// The speed limit of the switch by which the way comes onto the track.
    pub entry_limit: Option<f64>,
}

impl TrackPiece {
    pub fn span(&self) -> Span {
        Span::between(self.start.position, self.end)
    }
}

pub(super) struct CheapestWay {
    pub pieces: Vec<TrackPiece>,
    pub cost: f64,
}

/// The passages onto the tracks that a way may use, as a graph whose weights are costs.
pub(super) struct PassageGraph<'a> {
    topology: &'a RailmlTopology,
    graph: DiGraph<(), f64>,
    /// For each track, the passages that leave it.
    exits: Vec<Vec<PassageNodes>>,
}

/// A passage, with a node on either side of it.
struct PassageNodes {
    passage: TrackPassage,
    before: NodeIndex,
    beyond: NodeIndex,
}

/// The cheapest ways from some starts to everywhere.
pub(super) struct WayTree<'a> {
    topology: &'a RailmlTopology,
    /// The starts, and then each passage that can be reached, by ascending cost.
    entries: Vec<TrackEntry>,
    /// For each track, the indices of the entries onto it.
    entries_by_track: HashMap<usize, Vec<usize>>,
}

/// Where a way starts or comes onto a track, and what it has cost by then.
#[derive(Clone, Copy)]
struct TrackEntry {
    heading: TrackHeading,
    cost: f64,
    /// None at a start.
    origin: Option<EntryOrigin>,
}

/// How a way comes to an entry. Of two equally cheap ways, that with the lesser origin is taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct EntryOrigin {
    /// The index of the entry onto the track before.
    previous: usize,
    /// The index of the passage among those of the track before.
    passage: usize,
}

/// A passage that a search has reached, with the least cost of being through it.
struct ReachedPassage {
    /// The track that the passage leaves.
    track: usize,
    /// The index of the passage among those of that track.
    index: usize,
    cost: f64,
}

/// The cost of running along a track to a position. None if the position is behind.
fn running_cost(topology: &RailmlTopology, from: TrackHeading, position: f64) -> Option<f64> {
    let is_side_track = topology.tracks[from.track].is_side_track;
    let per_metre = if is_side_track { SIDE_TRACK_COST } else { 1.0 };
    Some(per_metre * from.metres_to(position)?)
}

/// The cost of running along a track up to one of its passages. None if the passage is behind, or faces the other way.
fn approach_cost(topology: &RailmlTopology, from: TrackHeading, passage: &TrackPassage) -> Option<f64> {
    if passage.from.direction != from.direction {
        return None;
    }
    running_cost(topology, from, passage.from.position)
}

fn passage_cost(passage: &TrackPassage) -> f64 {
    if passage.diverges {
        DIVERGING_COST + PASSAGE_COST
    } else {
        PASSAGE_COST
    }
}

impl<'a> PassageGraph<'a> {
    /// `is_allowed` says of each track whether a way may use it.
    pub fn new(topology: &'a RailmlTopology, is_allowed: &[bool]) -> Self {
        let mut graph = DiGraph::new();
        let mut exits = Vec::new();
        for track in &topology.tracks {
            let mut track_exits = Vec::new();
            for &passage in &track.passages {
                let before = graph.add_node(());
                let beyond = graph.add_node(());
                if is_allowed[passage.to.track] {
                    graph.add_edge(before, beyond, passage_cost(&passage));
                }
                track_exits.push(PassageNodes {
                    passage,
                    before,
                    beyond,
                });
            }
            exits.push(track_exits);
        }
        let mut passages = Self { topology, graph, exits };
        for track in 0..topology.tracks.len() {
            for index in 0..passages.exits[track].len() {
                let PassageNodes { passage, beyond, .. } = passages.exits[track][index];
                passages.join_to_exits(beyond, passage.to);
            }
        }
        passages
    }

    /// Adds an edge from a node to each passage that a train can come to from this heading.
    fn join_to_exits(&mut self, node: NodeIndex, heading: TrackHeading) {
        for exit in &self.exits[heading.track] {
            if let Some(cost) = approach_cost(self.topology, heading, &exit.passage) {
                self.graph.add_edge(node, exit.before, cost);
            }
        }
    }

    /// The cheapest ways from any of the starts.
    pub fn search(&mut self, starts: &[TrackHeading]) -> WayTree<'a> {
        // No edge leads to a source, so one that stays in the graph has no effect on later searches.
        let source = self.graph.add_node(());
        for &start in starts {
            self.join_to_exits(source, start);
        }
        let costs = dijkstra(&self.graph, source, None, |edge| *edge.weight());

        let mut reached = Vec::new();
        for (track, track_exits) in self.exits.iter().enumerate() {
            for (index, exit) in track_exits.iter().enumerate() {
                if let Some(&cost) = costs.get(&exit.beyond) {
                    reached.push(ReachedPassage { track, index, cost });
                }
            }
        }
        WayTree::trace(self.topology, starts, reached)
    }
}

impl<'a> WayTree<'a> {
    /// Finds the origin of each passage. The cheapest come first, since an origin is cheaper than what it leads to.
    fn trace(topology: &'a RailmlTopology, starts: &[TrackHeading], mut reached: Vec<ReachedPassage>) -> Self {
        let mut tree = Self {
            topology,
            entries: Vec::new(),
            entries_by_track: HashMap::new(),
        };
        for &heading in starts {
            tree.push(TrackEntry {
                heading,
                cost: 0.0,
                origin: None,
            });
        }
        reached.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        for equally_cheap in reached.chunk_by(|a, b| a.cost == b.cost) {
            let mut entries: Vec<TrackEntry> = equally_cheap
                .iter()
                .filter_map(|passage| tree.entry_beyond(passage))
                .collect();
            entries.sort_by_key(|entry| entry.origin);
            for entry in entries {
                tree.push(entry);
            }
        }
        tree
    }

    fn push(&mut self, entry: TrackEntry) {
        let on_track = self.entries_by_track.entry(entry.heading.track).or_default();
        on_track.push(self.entries.len());
        self.entries.push(entry);
    }

    fn entries_onto(&self, track: usize) -> impl Iterator<Item = usize> {
        self.entries_by_track.get(&track).into_iter().flatten().copied()
    }

    /// Every way of coming through one of a track's passages: one from each entry onto the track that leads to it.
    fn ways_through(&self, track: usize, passage_index: usize) -> impl Iterator<Item = TrackEntry> {
        let passage = &self.topology.tracks[track].passages[passage_index];
        self.entries_onto(track).filter_map(move |previous| {
            let entry = self.entries[previous];
            let approach = approach_cost(self.topology, entry.heading, passage)?;
            Some(TrackEntry {
                heading: passage.to,
                // The costs are added in the order of the graph's edges, so that the sums are equal to the last bit.
                cost: entry.cost + approach + passage_cost(passage),
                origin: Some(EntryOrigin {
                    previous,
                    passage: passage_index,
                }),
            })
        })
    }

    /// The first way through a passage that has the least cost.
    fn entry_beyond(&self, reached: &ReachedPassage) -> Option<TrackEntry> {
        self.ways_through(reached.track, reached.index)
            .find(|entry| entry.cost == reached.cost)
    }

    /// Every way onto a track, in the order in which ties are broken. The dearer ways through each passage are among
    /// them, since a way that is dearer only by rounding can be level again at the goal.
    fn ways_onto(&self, track: usize) -> Vec<TrackEntry> {
        let mut ways = Vec::new();
        for entry in self.entries_onto(track).map(|index| self.entries[index]) {
            match entry.origin {
                None => ways.push(entry),
                Some(origin) => {
                    let track_before = self.entries[origin.previous].heading.track;
                    ways.extend(self.ways_through(track_before, origin.passage));
                }
            }
        }
        ways.sort_by_key(|entry| entry.origin);
        ways
    }

    /// The cheapest way to any of the goals, whose directions do not matter. Of equal goals, the first is taken.
    pub fn way_to(&self, goals: &[TrackHeading]) -> Option<CheapestWay> {
        goals
            .iter()
            .filter_map(|&goal| self.way_to_point(goal))
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    fn way_to_point(&self, goal: TrackHeading) -> Option<CheapestWay> {
        let mut last_entry = None;
        let mut least_cost = f64::INFINITY;
        for entry in self.ways_onto(goal.track) {
            let Some(running) = running_cost(self.topology, entry.heading, goal.position) else {
                continue;
            };
            let cost = entry.cost + running;
            // A way of no cost would be one from the goal to itself.
            if cost > 0.0 && cost < least_cost {
                least_cost = cost;
                last_entry = Some(entry);
            }
        }
        Some(CheapestWay {
            pieces: self.pieces_up_to(last_entry?, goal.position),
            cost: least_cost,
        })
    }

    /// The pieces of the way that comes onto its last track at `entry`, and ends there at the position `end`.
    fn pieces_up_to(&self, mut entry: TrackEntry, mut end: f64) -> Vec<TrackPiece> {
        let mut pieces = Vec::new();
        while let Some(origin) = entry.origin {
            let previous = self.entries[origin.previous];
            let passage = &self.topology.tracks[previous.heading.track].passages[origin.passage];
            pieces.push(TrackPiece {
                start: entry.heading,
                end,
                entry_limit: passage.speed_limit,
            });
            entry = previous;
            end = passage.from.position;
        }
        pieces.push(TrackPiece {
            start: entry.heading,
            end,
            entry_limit: None,
        });
        pieces.reverse();
        pieces
    }
}

#[cfg(test)]
mod tests {
    use super::super::topology::RailmlTrack;
    use super::*;
    use crate::model::Direction::Increasing;

    /// Track 0 forks into tracks 1 and 2, which join again into track 3. Each is 100 m long.
    fn passing_loop() -> RailmlTopology {
        let mut topology = RailmlTopology::default();
        for id in ["approach", "left", "right", "onward"] {
            topology
                .tracks
                .push(RailmlTrack::bare(id, Span::between(0.0, 100.0), None));
        }
        for [from, to] in [[0, 1], [0, 2], [2, 3], [1, 3]] {
            topology.add_passage(TrackPassage {
                from: topology.leaving(from, Increasing),
                to: topology.entering(to, Increasing),
                diverges: false,
                speed_limit: None,
            });
        }
        topology
    }

    fn tracks_taken(topology: &RailmlTopology, is_allowed: [bool; 4]) -> Option<Vec<usize>> {
        let tree = PassageGraph::new(topology, &is_allowed).search(&[topology.entering(0, Increasing)]);
        let way = tree.way_to(&[topology.leaving(3, Increasing)])?;
        Some(way.pieces.iter().map(|piece| piece.start.track).collect())
    }

    #[test]
    fn of_equal_ways_that_by_the_first_passage_is_taken() {
        let mut topology = passing_loop();
        assert_eq!(tracks_taken(&topology, [true; 4]), Some(vec![0, 1, 3]));
        topology.tracks[0].passages.reverse();
        assert_eq!(tracks_taken(&topology, [true; 4]), Some(vec![0, 2, 3]));
    }

    #[test]
    fn a_way_avoids_side_tracks_and_even_more_so_diverging_switches() {
        let mut topology = passing_loop();
        topology.tracks[1].is_side_track = true;
        assert_eq!(tracks_taken(&topology, [true; 4]), Some(vec![0, 2, 3]));
        topology.tracks[0].passages[1].diverges = true;
        assert_eq!(tracks_taken(&topology, [true; 4]), Some(vec![0, 1, 3]));
    }

    #[test]
    fn a_way_uses_only_the_allowed_tracks() {
        let topology = passing_loop();
        assert_eq!(tracks_taken(&topology, [true, false, true, true]), Some(vec![0, 2, 3]));
        assert_eq!(tracks_taken(&topology, [true, false, false, true]), None);
    }
}
