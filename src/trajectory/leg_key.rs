//! All that the physics of a leg depends on. Trains whose legs have the same key share them.

use std::cmp::Ordering;
use std::sync::Arc;

use ordered_float::OrderedFloat;

use crate::model::{Direction, LinkId, Network, StationId, VehicleId};

/// What a track means to a train. It is one real link, or for a lower bound the best of several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TrackClass {
    /// The link that gives the length, the gradients and the curves.
    pub shortest: LinkId,
    /// The link that gives the speed limits.
    pub fastest: LinkId,
}

impl TrackClass {
    pub fn of(network: &Network, link: LinkId) -> Self {
        let twin = network.link(link).twin;
        Self {
            shortest: twin,
            fastest: twin,
        }
    }

    /// A class that is as fast and as short as any of some parallel links.
    pub fn best_of(network: &Network, links: &[LinkId]) -> Self {
        let twins = || links.iter().map(|&link| network.link(link).twin);
        let by_length = |&a: &LinkId, &b: &LinkId| {
            network
                .link(a)
                .length
                .total_cmp(&network.link(b).length)
                .then(Self::compare_links(network, a, b))
        };
        Self {
            shortest: twins().min_by(by_length).unwrap_or(links[0]),
            fastest: twins()
                .min_by(|&a, &b| Self::compare_links(network, a, b))
                .unwrap_or(links[0]),
        }
    }

    /// Sorts the faster of two parallel links first, and of equally fast ones the shorter.
    pub fn compare_links(network: &Network, one: LinkId, other: LinkId) -> Ordering {
        let [one, other] = [one, other].map(|link| network.link(link));
        other
            .profile
            .top_speed
            .total_cmp(&one.profile.top_speed)
            .then(one.length.total_cmp(&other.length))
    }
}

/// A step of the route under a leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct LegStep {
    pub class: TrackClass,
    pub direction: Direction,
}

/// The timing points of a leg, in whole micrometres from the start of its first step.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Marks(Arc<[i64]>);

impl Marks {
    pub fn new(metres: impl Iterator<Item = f64>) -> Self {
        Self(metres.map(|along| (along * 1e6).round() as i64).collect())
    }

    pub fn metres(&self) -> Vec<f64> {
        self.0.iter().map(|&micrometres| micrometres as f64 / 1e6).collect()
    }
}

/// The speeds at which a train may pass one of a leg's marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct SpeedGate {
    pub mark: usize,
    pub least: OrderedFloat<f64>,
    pub most: OrderedFloat<f64>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct LegKey {
    pub vehicle: VehicleId,
    /// The stations at the leg's ends, for messages.
    pub ends: [StationId; 2],
    /// From the step under the tail at the start to the one under the front at the end.
    pub steps: Arc<[LegStep]>,
    pub marks: Marks,
    pub gates: Vec<SpeedGate>,
    pub start_speed: OrderedFloat<f64>,
    /// The temporary restrictions that bind the leg, in ascending order.
    pub restrictions: Vec<usize>,
}

impl LegKey {
    /// The same leg under one more temporary restriction.
    pub fn restricted(mut self, restriction: usize) -> Self {
        let place = self.restrictions.partition_point(|&other| other < restriction);
        self.restrictions.insert(place, restriction);
        self
    }
}
