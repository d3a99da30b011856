//! One physical track, and what a train meets along it.

use super::{BundleId, NodeId};
use crate::model::{Curve, Direction, Span, Steps, Tunnel};

/// An index into [`Network::links`](super::Network::links).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct LinkId(pub usize);

/// One physical track. An *offset* is a position on it, in metres from its first node.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Link {
    pub name: String,
    pub ends: [NodeId; 2],
    pub length: f64,
    pub profile: Profile,
    /// The one direction in which trains may use the link.
    pub direction: Option<Direction>,
    /// Whether the link holds one train at a time, as a station track does.
    pub holds_one_train: bool,
    /// The part of a line that the link was made from, if the scenario has `lines`.
    pub on_lines: Vec<LineStretch>,
    pub bundle: BundleId,
    /// The first parallel link with the same length and profile, which may be this one. A train drives twins alike.
    pub twin: LinkId,
}

/// Where a link lies on one of a scenario's `lines`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LineStretch {
    pub line: usize,
    /// The chainage of the link's first and second node.
    pub chainage: [f64; 2],
}

/// A range of offsets on a link.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LinkSpan {
    pub link: LinkId,
    pub span: Span,
}

/// What a train meets along a link, by offset.
///
/// The tables reach beyond the link's ends, to describe what lies under the tail of a train that starts there.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Profile {
    /// By direction.
    pub speed_limits: [Steps<f64>; 2],
    /// The limit of the track as a whole, which `speed_limits` already keep.
    pub top_speed: f64,
    /// Rise over run, towards higher offsets.
    pub gradients: Steps<f64>,
    pub curves: Steps<Curve>,
    pub tunnels: Vec<Tunnel>,
    /// Where there is neither traction nor regenerative braking.
    pub neutral_sections: Vec<Span>,
    /// By direction, in ascending order of offset.
    pub signals: [Vec<Signal>; 2],
    /// Whether the gradient is the mean under the train, and not that at its front.
    pub averages_gradient: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Signal {
    pub offset: f64,
    /// The count of its aspects, if that is not the one in the rules.
    pub aspects: Option<usize>,
}

impl Signal {
    pub fn at(offset: f64) -> Self {
        Self { offset, aspects: None }
    }
}

impl Link {
    /// All offsets of the link.
    pub fn span(&self) -> Span {
        Span {
            low: 0.0,
            high: self.length,
        }
    }

    pub fn permits(&self, direction: Direction) -> bool {
        self.direction.is_none_or(|only| only == direction)
    }

    /// The node at which a train leaves the link.
    pub fn exit(&self, direction: Direction) -> NodeId {
        self.ends[direction.opposite() as usize]
    }

    /// The node at which a train enters the link.
    pub fn entry(&self, direction: Direction) -> NodeId {
        self.ends[direction as usize]
    }
}
