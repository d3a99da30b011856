//! The railway as physical track: links that meet at nodes, and the stations on them.

mod bundle;
mod bundling;
mod link;
mod moves;
mod places;

pub(crate) use bundle::{Bundle, BundleId, BundleSpan, StoppingPoint};
pub(crate) use link::{LineStretch, Link, LinkId, LinkSpan, Profile, Signal};
pub(crate) use moves::{DirectedLink, Node, NodeId};
pub(crate) use places::{Extent, Place, Stretch};

use super::StationId;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Network {
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    pub bundles: Vec<Bundle>,
    pub stations: Vec<NetworkStation>,
    /// Whether this is one line with one chainage, on which every train has just one way.
    pub is_corridor: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NetworkStation {
    pub id: String,
    pub name: String,
    /// Where trains stop, on a corridor.
    pub chainage: Option<f64>,
    /// Empty for a halt of a corridor, whose stopping points only the bundles list.
    pub tracks: Vec<Platform>,
}

/// A track of a station: a stopping point on a link.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Platform {
    pub id: String,
    pub link: LinkId,
    /// By direction, the offset at which the front stops.
    pub offsets: [f64; 2],
}

impl NetworkStation {
    pub fn is_named(&self, place: &super::ServicePlace) -> bool {
        self.id == place.id || self.name.to_lowercase() == place.name.to_lowercase()
    }

    /// The index of the first track that lies on a link.
    pub fn track_on(&self, link: LinkId) -> Option<usize> {
        self.tracks.iter().position(|track| track.link == link)
    }
}

impl Network {
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }

    pub fn link(&self, id: LinkId) -> &Link {
        &self.links[id.0]
    }

    pub fn bundle(&self, id: BundleId) -> &Bundle {
        &self.bundles[id.0]
    }

    pub fn station(&self, id: StationId) -> &NetworkStation {
        &self.stations[id.0]
    }

    pub fn link_ids(&self) -> impl Iterator<Item = LinkId> + use<> {
        (0..self.links.len()).map(LinkId)
    }

    /// The metres of a link for each metre of position on its bundle. It is at least 1.
    pub fn stretch(&self, link: LinkId) -> f64 {
        let link = self.link(link);
        link.length / self.bundle(link.bundle).extent
    }

    /// The station track that a link is, if it holds one train.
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
        signals.any(|signals| !signals.is_empty())
    }
}
