//! Nodes, and the moves from link to link that they permit.

use super::{LinkId, Network};
use crate::model::Direction;

/// An index into [`Network::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NodeId(pub usize);

/// A place where links join.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node {
    pub name: String,
    /// The pairs of links between which trains may pass, either way. Each pair and the list are in ascending order.
    /// Without the list, trains pass between any link that ends here and any that starts here.
    pub moves: Option<Vec<[LinkId; 2]>>,
    /// Whether trains that have no link in common here do not meet, as at a flyover.
    pub is_independent: bool,
    /// Every way of leaving the node, whether or not the link permits that direction.
    pub leaving: Vec<DirectedLink>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct DirectedLink {
    pub link: LinkId,
    pub direction: Direction,
}

impl Node {
    pub fn new(name: String) -> Self {
        Self {
            name,
            moves: None,
            is_independent: false,
            leaving: Vec::new(),
        }
    }

    /// Whether a train that comes to the node one way may leave it another way.
    pub fn permits(&self, from: DirectedLink, to: DirectedLink) -> bool {
        let turns_back = from.link == to.link && from.direction != to.direction;
        match &self.moves {
            Some(moves) => {
                !turns_back
                    && moves
                        .binary_search(&[from.link.min(to.link), from.link.max(to.link)])
                        .is_ok()
            }
            None => from.direction == to.direction,
        }
    }
}

impl Network {
    /// Tells each node which links leave it.
    pub fn connect_nodes(&mut self) {
        self.nodes.iter_mut().for_each(|node| node.leaving.clear());
        for (index, link) in self.links.iter().enumerate() {
            for direction in Direction::BOTH {
                self.nodes[link.entry(direction).0].leaving.push(DirectedLink {
                    link: LinkId(index),
                    direction,
                });
            }
        }
    }

    /// The node at which a train leaves a link.
    pub fn node_ahead(&self, on: DirectedLink) -> &Node {
        self.node(self.link(on.link).exit(on.direction))
    }

    /// The ways in which the node at the end of a link lets a train go on, if the next link permits its direction.
    pub fn moves_from(&self, from: DirectedLink) -> impl Iterator<Item = DirectedLink> {
        let node = self.node_ahead(from);
        node.leaving.iter().copied().filter(move |&to| node.permits(from, to))
    }
}
