//! The lists `links`, `nodes` and `stations` of a network.

use std::collections::HashMap;

use super::line::{read_alignment, read_signals, speed, steps};
use super::names::Names;
use super::ruler::Ruler;
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::model::{
    BundleId, Direction, Line, Link, LinkId, Network, NetworkStation, Node, NodeId, Platform, Profile, limits, some_of,
};

const LINK_KEYS: [&str; 16] = [
    "id",
    "from",
    "to",
    "length_m",
    "direction",
    "one_train",
    "speed_limits",
    "backward_speed_limits",
    "gradients",
    "elevations",
    "curves",
    "signals_m",
    "tunnels",
    "neutral_sections",
    "restrictions",
    "average_gradient",
];

/// The network, as yet without its bundles.
pub(super) fn read_network(top: &Table<'_>, warnings: &mut Vec<String>) -> Result<Network> {
    let list = top.need("links")?;
    let rows = list.rows(&LINK_KEYS, limits::LINKS)?;
    if rows.is_empty() {
        return Err(list.error("needs at least one link"));
    }
    let mut reader = NetworkReader {
        network: Network::default(),
        links: Names::empty("link"),
        nodes: HashMap::new(),
    };
    for row in &rows {
        reader.add_link(row)?;
    }
    reader.network.connect_nodes();
    for (link, row) in reader.network.links.iter().zip(&rows) {
        for (&node, key) in link.ends.iter().zip(["from", "to"]) {
            if reader.network.node(node).leaving.len() > limits::LINKS_AT_NODE {
                return Err(row
                    .need(key)?
                    .error(format!("joins more links than the limit of {}", limits::LINKS_AT_NODE)));
            }
        }
    }
    reader.read_nodes(top)?;
    reader.read_stations(top.need("stations")?)?;
    warnings.extend(dead_ends(&reader.network).map(|warning| format!("{}: {warning}", list.place())));
    Ok(reader.network)
}

struct NetworkReader {
    network: Network,
    links: Names,
    nodes: HashMap<String, NodeId>,
}

impl NetworkReader {
    fn add_link(&mut self, row: &Table<'_>) -> Result<()> {
        let name = row.need("id")?.name()?;
        if !self.links.add(&name) {
            return Err(row.need("id")?.error("is also the id of an earlier link"));
        }
        let length = row
            .need("length_m")?
            .number(limits::SHORTEST_LINK..=limits::LEG_KM * 1e3)?;
        let directions = [
            ("both", None),
            ("forward", Some(Direction::Increasing)),
            ("backward", Some(Direction::Decreasing)),
        ];
        let link = Link {
            name,
            ends: [self.node_named(row.need("from")?)?, self.node_named(row.need("to")?)?],
            length,
            profile: read_profile(row, length)?,
            direction: row.read("direction", |field| field.choice(&directions))?.flatten(),
            holds_one_train: row.flag("one_train")?,
            on_lines: Vec::new(),
            bundle: BundleId(0),
            twin: LinkId(self.network.links.len()),
        };
        self.network.links.push(link);
        Ok(())
    }

    /// A node exists by being named as the end of a link.
    fn node_named(&mut self, field: Field<'_>) -> Result<NodeId> {
        let nodes = &mut self.network.nodes;
        Ok(*self.nodes.entry(field.name()?).or_insert_with_key(|name| {
            nodes.push(Node::new(name.clone()));
            NodeId(nodes.len() - 1)
        }))
    }

    fn read_nodes(&mut self, top: &Table<'_>) -> Result<()> {
        let names = Names::new("end of any link", self.network.nodes.iter().map(|node| &node.name));
        let mut is_described = vec![false; self.network.nodes.len()];
        for row in top.rows("nodes", &["id", "moves", "independent"], 2 * limits::LINKS)? {
            let id = NodeId(names.find(row.need("id")?)?);
            if std::mem::replace(&mut is_described[id.0], true) {
                return Err(row.need("id")?.error("is also the id of an earlier node"));
            }
            self.network.nodes[id.0].moves = row.read("moves", |list| self.read_moves(list, id))?;
            self.network.nodes[id.0].is_independent = row.flag("independent")?;
        }
        Ok(())
    }

    fn read_moves(&self, list: Field<'_>, node: NodeId) -> Result<Vec<[LinkId; 2]>> {
        let link_here = |field: Field<'_>| {
            let id = LinkId(self.links.find(field)?);
            if self.network.link(id).ends.contains(&node) {
                return Ok(id);
            }
            let node = self.network.node(node);
            let names: Vec<&str> = node
                .leaving
                .iter()
                .map(|way| self.network.link(way.link).name.as_str())
                .collect();
            Err(field.error(format!(
                "names a link that has no end at {}. These do: {}",
                node.name,
                some_of(&names)
            )))
        };
        let mut moves = Vec::new();
        for pair in list.list(limits::LINKS_AT_NODE.pow(2))? {
            let [one, other] = pair.tuple("[link, link] for each move")?;
            let mut links = [link_here(one)?, link_here(other)?];
            links.sort_unstable();
            if links[0] == links[1] && self.network.link(links[0]).ends != [node; 2] {
                return Err(other.error("leads from a link onto itself. A train reverses at a stop, and not at a node"));
            }
            moves.push(links);
        }
        if moves.is_empty() {
            return Err(list.error("needs at least one move. Leave it out for the usual ones"));
        }
        moves.sort_unstable();
        moves.dedup();
        Ok(moves)
    }

    fn read_stations(&mut self, list: Field<'_>) -> Result<()> {
        let mut ids = Names::empty("station");
        for row in list.rows(&["id", "name", "tracks"], limits::STATIONS)? {
            let id = row.need("id")?.name()?;
            if !ids.add(&id) {
                return Err(row.need("id")?.error("is also the id of an earlier station"));
            }
            self.network.stations.push(NetworkStation {
                name: row.read("name", |field| field.name())?.unwrap_or_else(|| id.clone()),
                id,
                chainage: None,
                tracks: self.read_tracks(row.need("tracks")?)?,
            });
        }
        Ok(())
    }

    fn read_tracks(&self, list: Field<'_>) -> Result<Vec<Platform>> {
        let mut ids = Names::empty("track");
        let mut tracks = Vec::new();
        for row in list.rows(&["id", "link", "at_m", "backward_at_m"], limits::TRACKS)? {
            let id = row.need("id")?.name()?;
            if !ids.add(&id) {
                return Err(row
                    .need("id")?
                    .error("is also the id of an earlier track of this station"));
            }
            let link = LinkId(self.links.find(row.need("link")?)?);
            let ruler = Ruler::Link {
                length: self.network.link(link).length,
            };
            let forward = ruler.place(row.need("at_m")?)?;
            let backward = row.read("backward_at_m", |field| ruler.place(field))?;
            tracks.push(Platform {
                id,
                link,
                offsets: [forward, backward.unwrap_or(forward)],
            });
        }
        if tracks.is_empty() {
            return Err(list.error("needs at least one track: a stopping point on a link"));
        }
        Ok(tracks)
    }
}

fn read_profile(row: &Table<'_>, length: f64) -> Result<Profile> {
    let ruler = Ruler::Link { length };
    let mut line = read_alignment(row, ruler, Line::default())?;
    let mut profile = Profile::of_whole(&line, length);
    if let Some(list) = row.get("backward_speed_limits") {
        let rows = list.rows(&["from_m", "kmh"], limits::TABLE_ROWS)?;
        line.speed_limits = steps(&rows, ruler, |row| speed(row.need("kmh")?), f64::INFINITY)?;
        let [_, backward] = Profile::of_whole(&line, length).speed_limits;
        profile.speed_limits[Direction::Decreasing as usize] = backward;
    }
    if let Some(field) = row.get("signals_m") {
        let table = field.table(&Direction::BOTH.map(Direction::name_on_link))?;
        for direction in Direction::BOTH {
            let signals = table.read(direction.name_on_link(), |list| read_signals(list, ruler))?;
            profile.signals[direction as usize] = signals.unwrap_or_default();
        }
    }
    Ok(profile)
}

/// A warning about the links that lead to neither a station nor another link, which a misspelt node does.
fn dead_ends(network: &Network) -> Option<String> {
    let mut has_station = vec![false; network.links.len()];
    for platform in network.stations.iter().flat_map(|station| &station.tracks) {
        has_station[platform.link.0] = true;
    }
    let mut ends = Vec::new();
    for (link, _) in network
        .links
        .iter()
        .zip(has_station)
        .filter(|&(_, has_station)| !has_station)
    {
        let loose = link
            .ends
            .iter()
            .map(|&node| network.node(node))
            .filter(|node| node.leaving.len() == 1);
        ends.extend(loose.map(|node| format!("{} at {}", link.name, node.name)));
    }
    (!ends.is_empty()).then(|| {
        format!(
            "these links lead nowhere, as they have no station and no other link has that node: {}",
            some_of(&ends)
        )
    })
}
