//! Finds trains that wait for each other in a circle.
//!
//! A train that waits at a stop or a signal for something further on may be in the way of just that. It then draws up
//! to the place in question, and waits there. A circle that remains when every train has done so is a deadlock.

use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};

use super::interlocking::{LegRules, ROOM_TO_HALT, Wait, WaitingPlace};
use crate::error::{Error, Result};
use crate::model::some_of;
use crate::traffic::{Constraint, Event, Traffic};

/// The most rules that the message on a deadlock lists.
const RULES_SHOWN: usize = 8;

/// The events of all trains. An edge leads to each from those that it waits for.
struct WaitGraph {
    /// An edge without a constraint is a train's run from one point to the next.
    graph: DiGraph<(), Option<Constraint>>,
    /// By train, the node of its first point.
    first_nodes: Vec<usize>,
    /// By node. Two nodes have the same number if each waits for the other.
    circles: Vec<usize>,
}

impl LegRules {
    /// The mark before which the train waits if it would come too soon to a mark.
    fn waiting_mark(&self, mark: usize) -> usize {
        let mut places = self.blocks.iter().flat_map(|block| &block.places);
        let place = places.find(|place| place.marks.contains(&mark));
        place
            .filter(|place| !place.is_at_stop)
            .map_or(0, |place| place.marks.start)
    }

    /// Has the train wait one place further on for a mark: at the signal in place of the stop, or else at the mark.
    fn draw_up_to(&mut self, mark: usize) {
        for block in &mut self.blocks {
            let Some(index) = block.places.iter().position(|place| place.marks.contains(&mark)) else {
                continue;
            };
            let place = &mut block.places[index];
            if place.is_at_stop && block.span.low >= ROOM_TO_HALT {
                place.is_at_stop = false;
            } else if place.marks.start < mark {
                let further = WaitingPlace {
                    marks: mark..place.marks.end,
                    is_at_stop: false,
                };
                place.marks.end = mark;
                block.places.insert(index + 1, further);
            }
        }
    }

    /// The waits that cannot be part of the same period's run are left out: those for works and for earlier periods.
    fn binding_waits(&self) -> impl Iterator<Item = &Wait> {
        let binds = |wait: &&Wait| wait.encounter.is_none() && wait.constraint.window.low >= 0.0;
        self.waits.iter().filter(binds)
    }
}

impl WaitGraph {
    fn new(traffic: &Traffic<'_>, legs: &[LegRules]) -> Self {
        let mut graph = DiGraph::new();
        let mut first_nodes = Vec::new();
        for itinerary in &traffic.itineraries {
            first_nodes.push(graph.node_count());
            let mut previous = graph.add_node(());
            for _ in 1..itinerary.points.len() {
                let node = graph.add_node(());
                graph.add_edge(previous, node, None);
                previous = node;
            }
        }
        let mut waits = Self {
            graph,
            first_nodes,
            circles: Vec::new(),
        };
        for leg in legs {
            for wait in leg.binding_waits() {
                let [from, to] = waits.ends(leg, wait);
                waits.graph.add_edge(from, to, Some(wait.constraint));
            }
        }
        waits.circles = vec![0; waits.graph.node_count()];
        for (number, circle) in kosaraju_scc(&waits.graph).into_iter().enumerate() {
            circle.into_iter().for_each(|node| waits.circles[node.index()] = number);
        }
        waits
    }

    /// The event that is waited for, and the one that is held back.
    fn ends(&self, leg: &LegRules, wait: &Wait) -> [NodeIndex; 2] {
        let later = wait.constraint.later;
        let held = Event {
            point: later.point - wait.mark + leg.waiting_mark(wait.mark),
            ..later
        };
        [wait.constraint.earlier, held].map(|event| NodeIndex::new(self.first_nodes[event.train.0] + event.point))
    }

    fn circular_waits<'l>(&self, leg: &'l LegRules) -> impl Iterator<Item = &'l Wait> {
        leg.binding_waits().filter(move |wait| {
            let [from, to] = self.ends(leg, wait);
            self.circles[from.index()] == self.circles[to.index()]
        })
    }

    /// The constraints between different trains on the circle through a wait that has the fewest of them.
    fn shortest_circle(&self, leg: &LegRules, wait: &Wait) -> Vec<Constraint> {
        let between_trains = |edge: &Option<Constraint>| edge.filter(|rule| rule.earlier.train != rule.later.train);
        let [from, to] = self.ends(leg, wait);
        let cost = |edge: petgraph::graph::EdgeReference<'_, _>| usize::from(between_trains(edge.weight()).is_some());
        let (_, nodes) = astar(&self.graph, to, |node| node == from, cost, |_| 0).unwrap_or_default();
        let edges = nodes
            .array_windows()
            .filter_map(|&[node, next]| self.graph.find_edge(node, next));
        let circle = edges.map(|edge| &self.graph[edge]).filter_map(between_trains);
        circle.chain(between_trains(&Some(wait.constraint))).collect()
    }
}

/// Moves waiting places on until no train waits for itself. Fails if that cannot be done.
pub(super) fn untie(traffic: &Traffic<'_>, legs: &mut [LegRules]) -> Result<()> {
    loop {
        let graph = WaitGraph::new(traffic, legs);
        let mut has_moved = false;
        for leg in legs.iter_mut() {
            let marks = graph.circular_waits(leg).map(|wait| wait.mark);
            let can_draw_up = |&mark: &usize| leg.waiting_mark(mark) < mark && mark >= leg.first_mark_with_room;
            if let Some(mark) = marks.filter(can_draw_up).min() {
                leg.draw_up_to(mark);
                has_moved = true;
            }
        }
        if has_moved {
            continue;
        }
        let circle = legs
            .iter()
            .find_map(|leg| Some(graph.shortest_circle(leg, graph.circular_waits(leg).next()?)));
        return circle.map_or(Ok(()), |circle| Err(deadlock(traffic, &circle)));
    }
}

fn deadlock(traffic: &Traffic<'_>, circle: &[Constraint]) -> Error {
    let mut trains: Vec<_> = circle.iter().map(|constraint| constraint.later.train).collect();
    trains.sort_unstable();
    trains.dedup();
    let names: Vec<String> = trains.into_iter().map(|train| traffic.name(train)).collect();
    let rules = circle.iter().rev().take(RULES_SHOWN);
    let rules: Vec<String> = rules.map(|constraint| traffic.rule(constraint, false)).collect();
    Error::NoResult(format!(
        "in the timetable's order, these trains are in a deadlock: {}\n  {}\n\
         `check` shows whether the timetable has conflicts, and `dispatch` may find another order",
        some_of(&names),
        rules.join("\n  ")
    ))
}
