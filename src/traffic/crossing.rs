//! The rule at a node where tracks cross or join on the level.
//!
//! Two trains that have a link in common there are kept apart by the rules of that link. Any other two take turns: the
//! second front comes a crossing headway after the first tail has cleared the node.

use super::occupying::{FOLLOWING_CLEARANCE, Occupier, TAIL_HOLD};
use super::{Hold, HoldKind, Occupation, Traffic};
use crate::model::{BundleId, Direction, NodeId, Span};

impl Occupier<'_> {
    /// The node at the end of a step, if the train goes on over it and may meet others there.
    pub fn crossing_after(&self, index: usize) -> Option<NodeId> {
        let network = self.traffic.network();
        let route = &self.itinerary.route;
        let step = &route.steps[index];
        let node = network.link(network.bundle(step.bundle).links[0]).exit(step.direction);
        let goes_on = index + 1 < route.steps.len() && route.turn_on(index).is_none();
        // Two trains without a link in common need four ends of links.
        let may_meet = !network.node(node).is_independent && network.node(node).leaving.len() >= 4;
        (goes_on && may_meet).then_some(node)
    }

    /// How the train holds the node at the end of a step.
    pub fn crossing_holds(&self, index: usize) -> Vec<Hold> {
        let along = self.itinerary.route.steps[index].along.high;
        let tail = Hold::new(
            TAIL_HOLD,
            HoldKind::Tail,
            self.point_across(along),
            self.itinerary.point_clear_of(along),
        );
        let mut holds = vec![Hold {
            release: self.rules.at_crossings().max(FOLLOWING_CLEARANCE),
            ..tail
        }];
        if self.traffic.has_blocking_rule() {
            holds.push(self.reservation(index + 1, Span::between(along, along)));
        }
        holds
    }
}

impl Traffic<'_> {
    /// The ends of bundles by which the train of an occupation comes to a node, and leaves it. Each end has a number of
    /// its own, since both ends of a turning loop are at one node.
    pub fn approaches(&self, occupation: &Occupation) -> [usize; 2] {
        let end = |bundle: BundleId, towards_node: Direction| {
            2 * bundle.0 + usize::from(towards_node == Direction::Increasing)
        };
        let steps = &self.itinerary(occupation.train).route.steps;
        let arriving = &steps[occupation.step];
        let leaving = &steps[occupation.step + 1];
        [
            end(arriving.bundle, arriving.direction),
            end(leaving.bundle, leaving.direction.opposite()),
        ]
    }

    /// Whether two occupations of a node have no link in common there.
    pub(super) fn do_cross(&self, [first, second]: [&Occupation; 2]) -> bool {
        let others = self.approaches(second);
        !self.approaches(first).iter().any(|end| others.contains(end))
    }
}
