//! Joins several lines into one network, at the stations that they share.
//!
//! Each line is turned into links as a corridor is. A shared station has one set of tracks, or as a halt is one node,
//! and the open line of every line that has the station leads to it.

use std::collections::{HashMap, HashSet};

use super::{Corridor, links};
use crate::model::{
    DirectedLink, Direction, LineStretch, Link, LinkId, Network, NetworkStation, Node, NodeId, Platform, SAME_POINT,
    StationId,
};

/// One of a scenario's `lines`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NamedLine {
    pub id: String,
    pub corridor: Corridor,
    /// The shared stations through which this line's km run against those of the first line that has them.
    pub reversed_at: Vec<StationId>,
}

/// A station of the joined network.
struct Junction {
    id: StationId,
    /// The nodes at its lower and its higher km, on the first line that has it. They are one for a halt.
    ends: [NodeId; 2],
}

struct Joiner {
    network: Network,
    junctions: HashMap<String, Junction>,
    /// The ways of leaving a node that lead to the other side of it than their direction says.
    reversed: HashSet<DirectedLink>,
}

/// The network has no bundles yet. A station that several lines have is a halt on all of them, or has the same tracks.
pub(super) fn join(lines: &[NamedLine], longest_train: f64, has_blocks: bool) -> Network {
    let mut counts: HashMap<&str, usize> = HashMap::new();
    for station in lines.iter().flat_map(|line| &line.corridor.stations) {
        *counts.entry(&station.id).or_default() += 1;
    }
    let mut joiner = Joiner {
        network: Network::default(),
        junctions: HashMap::new(),
        reversed: HashSet::new(),
    };
    for (number, line) in lines.iter().enumerate() {
        let laid = links::lay(&line.corridor, longest_train, |station| counts[station.id.as_str()] > 1);
        joiner.add(number, line, &laid.network.spelled_out(has_blocks));
    }
    joiner.finish()
}

impl Joiner {
    fn add(&mut self, number: usize, line: &NamedLine, laid: &Network) {
        let is_reversed = |station: usize| line.reversed_at.contains(&StationId(station));
        let ends: Vec<Option<[NodeId; 2]>> = ends_of_stations(&line.corridor, laid);

        // By node and by link of the line, their ids in the joined network.
        let mut nodes: Vec<Option<NodeId>> = vec![None; laid.nodes.len()];
        let mut reversed_nodes = HashSet::new();
        for (index, station) in laid.stations.iter().enumerate() {
            let Some(junction) = self.junctions.get(&station.id) else {
                continue;
            };
            for (side, node) in ends[index].into_iter().flatten().enumerate() {
                nodes[node.0] = Some(junction.ends[if is_reversed(index) { 1 - side } else { side }]);
                reversed_nodes.extend(is_reversed(index).then_some(node));
            }
        }
        let mut joined_node = |(node, known): (&Node, Option<NodeId>)| {
            known.unwrap_or_else(|| {
                self.network.nodes.push(Node {
                    name: format!("{} {}", line.id, node.name),
                    ..node.clone()
                });
                NodeId(self.network.nodes.len() - 1)
            })
        };
        let nodes: Vec<NodeId> = laid.nodes.iter().zip(nodes).map(&mut joined_node).collect();

        let mut links = Vec::new();
        for (id, link) in laid.link_ids().zip(&laid.links) {
            let bundle = laid.bundle(link.bundle);
            let mut on_line = LineStretch {
                line: number,
                chainage: [bundle.chainage.low, bundle.chainage.high],
            };
            let junction = bundle
                .station
                .and_then(|station| self.junctions.get(&laid.station(station).id));
            if let Some(junction) = junction {
                let shared = self.network.station(junction.id).tracks[bundle.index_of(id)].link;
                if reversed_nodes.contains(&link.ends[0]) {
                    on_line.chainage.reverse();
                }
                self.network.links[shared.0].on_lines.push(on_line);
                links.push(shared);
                continue;
            }
            let joined = LinkId(self.network.links.len());
            for direction in Direction::BOTH
                .into_iter()
                .filter(|&way| reversed_nodes.contains(&link.entry(way)))
            {
                self.reversed.insert(DirectedLink {
                    link: joined,
                    direction,
                });
            }
            self.network.links.push(Link {
                name: if link.holds_one_train {
                    link.name.clone()
                } else {
                    format!("{}/{}", line.id, link.name)
                },
                ends: link.ends.map(|node| nodes[node.0]),
                on_lines: vec![on_line],
                ..link.clone()
            });
            links.push(joined);
        }

        for (station, ends) in laid.stations.iter().zip(ends) {
            self.add_station(station, &links, ends.map(|ends| ends.map(|node| nodes[node.0])));
        }
    }

    /// `links` has the id in the joined network for each link of the station's line.
    fn add_station(&mut self, station: &NetworkStation, links: &[LinkId], ends: Option<[NodeId; 2]>) {
        let id = match self.junctions.get(&station.id) {
            Some(junction) => junction.id,
            None => {
                let id = StationId(self.network.stations.len());
                self.network.stations.push(NetworkStation {
                    chainage: None,
                    tracks: Vec::new(),
                    ..station.clone()
                });
                self.junctions
                    .extend(ends.map(|ends| (station.id.clone(), Junction { id, ends })));
                id
            }
        };
        for platform in &station.tracks {
            let link = links[platform.link.0];
            let joined = &self.network.links[link.0];
            let name = if joined.holds_one_train {
                &platform.id
            } else {
                &joined.name
            };
            let station = &mut self.network.stations[id.0];
            if station.track_on(link).is_none() {
                station.tracks.push(Platform {
                    id: name.clone(),
                    link,
                    offsets: platform.offsets,
                });
            }
        }
    }

    /// Lists the moves at the nodes where a line is reversed: from any link on one side to any on the other.
    fn finish(mut self) -> Network {
        self.network.connect_nodes();
        let leads_up = |way: &DirectedLink| (way.direction == Direction::Increasing) != self.reversed.contains(way);
        for node in &mut self.network.nodes {
            if node.leaving.iter().any(|way| self.reversed.contains(way)) {
                let mut moves = Vec::new();
                for up in node.leaving.iter().filter(|way| leads_up(way)) {
                    let down = node.leaving.iter().filter(|way| !leads_up(way));
                    moves.extend(down.map(|down| [up.link.min(down.link), up.link.max(down.link)]));
                }
                moves.sort_unstable();
                node.moves = Some(moves);
            }
        }
        self.network
    }
}

/// By station, the nodes at its lower and its higher km. A halt has none unless the line is cut there.
fn ends_of_stations(corridor: &Corridor, laid: &Network) -> Vec<Option<[NodeId; 2]>> {
    let mut ends = vec![None; corridor.stations.len()];
    for bundle in &laid.bundles {
        let nodes = laid.link(bundle.links[0]).ends;
        for point in &bundle.stopping_points[Direction::Increasing as usize] {
            if bundle.station == Some(point.station) {
                ends[point.station.0] = Some(nodes);
            } else if point.position <= SAME_POINT {
                ends[point.station.0] = Some([nodes[0]; 2]);
            } else if point.position >= bundle.extent - SAME_POINT {
                ends[point.station.0] = Some([nodes[1]; 2]);
            }
        }
    }
    ends
}
