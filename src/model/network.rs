//! The railway as physical track: links that meet at nodes, and the stations on them.

use super::{Curve, Direction, Span, StationId, Steps, Tunnel};

/// An index into [`Network::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NodeId(pub usize);

/// An index into [`Network::links`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct LinkId(pub usize);

/// An index into [`Network::bundles`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct BundleId(pub usize);

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Network {
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    pub bundles: Vec<Bundle>,
    pub stations: Vec<NetworkStation>,
}

/// A place where links join. Trains that have no link in common there do not meet.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node {
    pub name: String,
}

/// One physical track. An *offset* is a position on it, in metres from its first node.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Link {
    pub name: String,
    pub ends: [NodeId; 2],
    pub length: f64,
    pub profile: Profile,
    /// The one direction in which trains may use the link.
    pub direction: Option<Direction>,
    pub bundle: BundleId,
    /// The first parallel link with the same length and profile, which may be this one. A train drives twins alike.
    pub twin: LinkId,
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
    /// By direction, in ascending order.
    pub signals: [Vec<f64>; 2],
    /// Whether the gradient is the mean under the train, and not that at its front.
    pub averages_gradient: bool,
}

/// Parallel links of which a train takes one: the tracks of a station, or a pair of tracks on the open line.
///
/// A *position* on a bundle runs from 0 to its `extent`, and stands for the same share of each link. So a train has the
/// same timing points whichever link it takes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bundle {
    pub links: Vec<LinkId>,
    /// No more than the length of any link. A tail that has cleared a position has therefore done so on every link.
    pub extent: f64,
    /// The chainage of its first and its second node, by which users know it.
    pub chainage: Span,
    /// The station whose tracks the links are. Each of them then holds one train.
    pub station: Option<StationId>,
    /// In ascending order of position.
    pub stopping_points: Vec<StoppingPoint>,
}

/// Where the front of a train stops at a station.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StoppingPoint {
    pub station: StationId,
    pub position: f64,
}

/// A range of positions on a bundle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BundleSpan {
    pub bundle: BundleId,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NetworkStation {
    pub id: String,
    pub name: String,
    /// Where trains stop.
    pub chainage: f64,
    /// Empty for a halt, whose stopping points lie on the running lines.
    pub tracks: Vec<Platform>,
}

/// A track of a station.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Platform {
    pub id: String,
    pub link: LinkId,
}

impl NetworkStation {
    pub fn is_halt(&self) -> bool {
        self.tracks.is_empty()
    }

    /// The index of the track that lies on a link.
    pub fn track_on(&self, link: LinkId) -> Option<usize> {
        self.tracks.iter().position(|track| track.link == link)
    }
}

impl Bundle {
    pub fn position_at_chainage(&self, chainage: f64) -> f64 {
        (chainage - self.chainage.low) * (self.extent / self.chainage.length())
    }

    /// The running line for a direction. Single track has one for both.
    pub fn right_line(&self, direction: Direction) -> LinkId {
        self.links[(direction as usize).min(self.links.len() - 1)]
    }

    /// The index of one of its links.
    pub fn index_of(&self, link: LinkId) -> usize {
        self.links.iter().position(|&member| member == link).unwrap_or(0)
    }
}

impl Network {
    pub fn link(&self, id: LinkId) -> &Link {
        &self.links[id.0]
    }

    pub fn bundle(&self, id: BundleId) -> &Bundle {
        &self.bundles[id.0]
    }

    pub fn station(&self, id: StationId) -> &NetworkStation {
        &self.stations[id.0]
    }

    /// The metres of a link for each metre of position on its bundle. It is at least 1.
    pub fn stretch(&self, link: LinkId) -> f64 {
        let link = self.link(link);
        link.length / self.bundle(link.bundle).extent
    }

    /// The station track that a link is.
    pub fn platform(&self, link: LinkId) -> Option<(&NetworkStation, &Platform)> {
        let station = self.station(self.bundle(self.link(link).bundle).station?);
        Some((station, &station.tracks[station.track_on(link)?]))
    }

    /// Whether the links of a bundle differ for a train that drives over them.
    pub fn is_mixed(&self, bundle: BundleId) -> bool {
        let links = &self.bundle(bundle).links;
        links
            .iter()
            .any(|&link| self.link(link).twin != self.link(links[0]).twin)
    }

    pub fn has_signals(&self) -> bool {
        let mut signals = self.links.iter().flat_map(|link| &link.profile.signals);
        signals.any(|positions| !positions.is_empty())
    }
}

impl<T: Copy> Steps<T> {
    /// Cuts a span where the rows change. Each piece comes with the index of its row.
    pub fn pieces(&self, span: Span) -> impl DoubleEndedIterator<Item = (Span, usize)> {
        let rows = self.rows();
        let first = self.index(span.low);
        let last = self.index(span.high);
        let piece = move |index: usize| Span {
            low: if index == first { span.low } else { rows[index].from },
            high: if index == last { span.high } else { rows[index + 1].from },
        };
        let all = (first..=last).map(move |index| (piece(index), index));
        all.filter(|(piece, _)| piece.length() > 0.0)
    }
}
