//! Makes a link of each track of a corridor. All links point towards higher chainage.

use std::collections::HashSet;

use super::Corridor;
use super::profiles::ProfileCutter;
use crate::model::{
    Bundle, BundleId, Direction, Link, LinkId, Network, NetworkStation, Node, NodeId, Platform, Profile, SAME_POINT,
    Span, Station, StationId, StoppingPoint,
};

/// A corridor as a network, with the way back from a chainage to the bundles.
pub(super) struct LaidCorridor {
    pub network: Network,
    /// In ascending order of chainage.
    pub segments: Vec<Segment>,
}

/// A station's area, or a stretch of open line with one count of tracks.
pub(super) struct Segment {
    pub span: Span,
    /// One for each pair of tracks, or for a single track.
    pub bundles: Vec<BundleId>,
}

/// A link before it has its place in the network.
struct NewLink {
    name: String,
    length: f64,
    profile: Profile,
    direction: Option<Direction>,
}

struct Builder<'a> {
    corridor: &'a Corridor,
    profiles: ProfileCutter<'a>,
    laid: LaidCorridor,
    link_names: HashSet<String>,
}

/// The open line is cut at station limits and where the count of tracks changes, but at a halt only if `is_junction`.
pub(super) fn lay(corridor: &Corridor, longest_train: f64, is_junction: impl Fn(&Station) -> bool) -> LaidCorridor {
    let stations = corridor.stations.iter().map(|station| NetworkStation {
        id: station.id.clone(),
        name: station.name.clone(),
        chainage: Some(station.position),
        tracks: Vec::new(),
    });
    let network = Network {
        stations: stations.collect(),
        is_corridor: true,
        ..Network::default()
    };
    let mut builder = Builder {
        corridor,
        profiles: ProfileCutter::new(&corridor.line, longest_train),
        laid: LaidCorridor {
            network,
            segments: Vec::new(),
        },
        link_names: HashSet::new(),
    };
    let mut previous_end: Option<f64> = None;
    for (index, station) in corridor.stations.iter().enumerate() {
        let is_terminus = index == 0 || index + 1 == corridor.stations.len();
        if station.is_halt() && !is_terminus && !is_junction(station) {
            continue;
        }
        match previous_end {
            Some(low) => builder.add_open_line(Span {
                low,
                high: station.area.low,
            }),
            None => builder.add_node(station.area.low),
        }
        if !station.is_halt() {
            builder.add_station(StationId(index));
        }
        previous_end = Some(station.area.high);
    }
    builder.laid
}

impl Builder<'_> {
    fn add_node(&mut self, chainage: f64) {
        let name = format!("km {}", (chainage * 1e6).round() / 1e9 + 0.0);
        // A corridor does not say how its tracks cross.
        self.laid.network.nodes.push(Node {
            is_independent: true,
            ..Node::new(name)
        });
    }

    fn add_station(&mut self, id: StationId) {
        let station = self.corridor.station(id);
        let links = station.tracks.iter().map(|track| {
            let length = track.length.unwrap_or(station.area.length());
            NewLink {
                name: format!("{}:{}", station.id, track.id),
                length,
                profile: self.profiles.cut(station.area, length, track.speed_limit),
                direction: None,
            }
        });
        let links = links.collect();
        self.add_segment(station.area, vec![links], Some(id));

        let network = &mut self.laid.network;
        let bundle = &network.bundles[network.bundles.len() - 1];
        let position = bundle.position_at_chainage(station.position).clamp(0.0, bundle.extent);
        let platform = |(track, &link): (&crate::model::Track, &LinkId)| Platform {
            id: track.id.clone(),
            link,
            offsets: [position * network.stretch(link); 2],
        };
        let tracks = station.tracks.iter().zip(&bundle.links).map(platform).collect();
        network.stations[id.0].tracks = tracks;
    }

    fn add_open_line(&mut self, open_line: Span) {
        if open_line.length() <= SAME_POINT {
            return;
        }
        let tracks = &self.corridor.line.tracks;
        for (span, row) in tracks.pieces(open_line) {
            let name = self.stretch_name(span);
            let profile = self.profiles.cut(span, span.length(), f64::INFINITY);
            let link = |name: String, direction: Option<Direction>| NewLink {
                name,
                length: span.length(),
                profile: profile.clone(),
                direction,
            };
            let pair = |number: u8| {
                let suffix = if number == 1 {
                    String::new()
                } else {
                    format!("-{number}")
                };
                let one_way = |way: Direction| link(format!("{name}:{}{suffix}", way.name()), Some(way));
                Vec::from(Direction::BOTH.map(one_way))
            };
            let bundles = match tracks.rows()[row].value {
                1 => vec![vec![link(name.clone(), None)]],
                count => (1..=count / 2).map(pair).collect(),
            };
            self.add_segment(span, bundles, None);
        }
    }

    /// The ids of the stations on either side.
    fn stretch_name(&self, span: Span) -> String {
        let stations = &self.corridor.stations;
        let before = stations
            .partition_point(|station| station.position <= span.low)
            .saturating_sub(1);
        let after = stations
            .partition_point(|station| station.position < span.high)
            .min(stations.len() - 1);
        format!("{}-{}", stations[before].id, stations[after].id)
    }

    /// Adds links from the last node to a new one.
    fn add_segment(&mut self, span: Span, bundles: Vec<Vec<NewLink>>, station: Option<StationId>) {
        self.add_node(span.high);
        let first_link = self.laid.network.links.len();
        let mut segment = Segment {
            span,
            bundles: Vec::new(),
        };
        for links in bundles {
            let id = BundleId(self.laid.network.bundles.len());
            let mut bundle = Bundle {
                extent: links.iter().map(|link| link.length).fold(span.length(), f64::min),
                links: links
                    .into_iter()
                    .map(|link| self.add_link(link, id, first_link, station.is_some()))
                    .collect(),
                chainage: span,
                holds_one_train: station.is_some(),
                station,
                stopping_points: Default::default(),
            };
            let ascending = self.stopping_points(&bundle);
            bundle.stopping_points = [ascending.clone(), ascending.into_iter().rev().collect()];
            self.laid.network.bundles.push(bundle);
            segment.bundles.push(id);
        }
        self.laid.segments.push(segment);
    }

    /// The links from `first_parallel` on lie between the same two nodes.
    fn add_link(&mut self, new: NewLink, bundle: BundleId, first_parallel: usize, holds_one_train: bool) -> LinkId {
        let name = self.unique(new.name);
        let network = &mut self.laid.network;
        let id = LinkId(network.links.len());
        let is_twin = |link: &&Link| link.length == new.length && link.profile == new.profile;
        let twin = network.links[first_parallel..]
            .iter()
            .find(is_twin)
            .map_or(id, |link| link.twin);
        network.links.push(Link {
            name,
            ends: [NodeId(network.nodes.len() - 2), NodeId(network.nodes.len() - 1)],
            length: new.length,
            profile: new.profile,
            direction: new.direction,
            holds_one_train,
            on_lines: Vec::new(),
            bundle,
            twin,
        });
        id
    }

    fn unique(&mut self, name: String) -> String {
        let mut unique = name.clone();
        let mut number = 1;
        while !self.link_names.insert(unique.clone()) {
            number += 1;
            unique = format!("{name}/{number}");
        }
        unique
    }

    /// The bundle's own station, and the halts on it. A halt on a node belongs to the bundles on both sides.
    fn stopping_points(&self, bundle: &Bundle) -> Vec<StoppingPoint> {
        let stations = &self.corridor.stations;
        let first = stations.partition_point(|station| station.position < bundle.chainage.low - SAME_POINT);
        let end = stations.partition_point(|station| station.position <= bundle.chainage.high + SAME_POINT);
        let stops_here = |id: &StationId| self.corridor.station(*id).is_halt() || bundle.station == Some(*id);
        let stopping_point = |station: StationId| StoppingPoint {
            station,
            track: None,
            position: bundle
                .position_at_chainage(self.corridor.station(station).position)
                .clamp(0.0, bundle.extent),
        };
        (first..end)
            .map(StationId)
            .filter(stops_here)
            .map(stopping_point)
            .collect()
    }
}
