//! Parallel links among which the searches choose without changing a train's route.

use super::{LinkId, Network};
use crate::model::{Direction, Span, StationId};

/// An index into [`Network::bundles`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct BundleId(pub usize);

/// Parallel links of which a train takes one: the tracks of a station, or a corridor's pair of running lines. Any
/// other link is a bundle by itself.
///
/// A *position* on a bundle runs from 0 to its `extent`, and stands for the same share of each link. So a train has the
/// same timing points whichever link it takes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bundle {
    pub links: Vec<LinkId>,
    /// No more than the length of any link. A tail that has cleared a position has therefore done so on every link.
    pub extent: f64,
    /// The chainage of its first and its second node, by which users know it. Off a corridor, it counts from zero.
    pub chainage: Span,
    /// Whether each link holds one train.
    pub holds_one_train: bool,
    /// The station whose tracks the links are, if they hold one train each.
    pub station: Option<StationId>,
    /// By direction, in the order of travel.
    pub stopping_points: [Vec<StoppingPoint>; 2],
}

/// Where the front of a train stops at a station.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StoppingPoint {
    pub station: StationId,
    pub position: f64,
    /// An index into the station's tracks, unless that depends on the link that the train takes.
    pub track: Option<usize>,
}

/// A range of positions on a bundle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BundleSpan {
    pub bundle: BundleId,
    pub span: Span,
}

impl Bundle {
    pub fn position_at_chainage(&self, chainage: f64) -> f64 {
        (chainage - self.chainage.low) * (self.extent / self.chainage.length())
    }

    /// The metres from where a train enters the bundle to a position.
    pub fn after_entry(&self, direction: Direction, position: f64) -> f64 {
        match direction {
            Direction::Increasing => position,
            Direction::Decreasing => self.extent - position,
        }
    }

    /// The running line for a direction. Single track has one for both.
    pub fn right_line(&self, direction: Direction) -> LinkId {
        self.links[(direction as usize).min(self.links.len() - 1)]
    }

    /// The index of one of its links.
    pub fn index_of(&self, link: LinkId) -> usize {
        self.links.iter().position(|&member| member == link).unwrap_or(0)
    }

    /// Its link, if it has only one.
    pub fn only_link(&self) -> Option<LinkId> {
        (self.links.len() == 1).then_some(self.links[0])
    }
}

impl Network {
    /// Whether a stopping point of a bundle serves a call at a station, which may name a `track`.
    pub fn serves(&self, bundle: BundleId, point: &StoppingPoint, station: StationId, track: Option<usize>) -> bool {
        let has_track = |track: usize| match point.track {
            Some(only) => only == track,
            None => self.link(self.station(station).tracks[track].link).bundle == bundle,
        };
        point.station == station && track.is_none_or(has_track)
    }
}
