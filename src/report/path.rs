//! A path through the railway, along which a diagram of time and distance is drawn.
//!
//! A corridor is one path, with its own chainage. In a network a path follows a run of links, and its km count from its
//! start. The links beside it belong to it too: those on which some train gets from one place of the path to the next,
//! such as the other direction's track.

use std::collections::{HashMap, HashSet};

use plots::NamedValue;

use super::route::{SavedPassage, SavedRoute, stations_on};
use super::trains::{SavedTrains, in_km};
use crate::error::{Error, Result};
use crate::formats::find_station;
use crate::model::{
    Call, Direction, Extent, KMH, Layout, LinkId, Network, NodeId, Routing, Span, Station, StationId, Timing, Way,
};

/// The most paths that a report offers.
const MOST_PATHS: usize = 24;
/// A way beside a path may be so many times as long, and so many km more.
const LONGEST_BYPASS: f64 = 3.0;
const BYPASS_ALLOWANCE: f64 = 2.0;

pub(super) struct DiagramPath {
    /// Empty for a corridor.
    pub name: String,
    pub span: Span,
    /// The most important come first, and so keep their labels.
    pub stations: Vec<NamedValue>,
    pub single_track: Vec<Span>,
    /// The km of the first and the second node of each link. None for a corridor.
    pub(super) links: Option<HashMap<LinkId, [f64; 2]>>,
    pub(super) nodes: HashMap<NodeId, f64>,
}

/// A place that a run has in common with a path.
#[derive(Clone, Copy)]
struct Anchor {
    /// The km of the run, and those of the path.
    run: f64,
    path: f64,
}

impl SavedTrains<'_> {
    /// The path through some stations if any are `chosen`. Then each of the `lines`, and the longest runs of trains
    /// that no earlier path covers.
    pub fn paths(&self, chosen: &[String]) -> Result<Vec<DiagramPath>> {
        let scenario = &self.saved.scenario;
        let network = &*scenario.network;
        let stations = chosen.iter().map(|name| find_station(network, &scenario.name, name));
        let stations: Vec<StationId> = stations.collect::<Result<_>>()?;
        if stations.len() == 1 {
            return Err(Error::Input("a path needs at least two stations".into()));
        } else if let Some(corridor) = scenario.corridor() {
            return Ok(vec![self.corridor_path(&corridor.stations, &stations)]);
        }

        let mut seen = HashSet::new();
        let routes = self.all.iter().flat_map(|train| [&train.route, &train.baseline_route]);
        let mut runs: Vec<&[SavedPassage]> = routes
            .flat_map(SavedRoute::runs)
            .filter(|run| seen.insert(SavedRoute::key(run)))
            .collect();
        let length = |run: &[SavedPassage]| run[run.len() - 1].run.high - run[0].run.low;
        runs.sort_by(|a, b| length(b).total_cmp(&length(a)));

        let mut paths = Vec::new();
        if !stations.is_empty() {
            let route = route_through(network, &stations)
                .map_err(|fault| Error::Input(format!("there is no such path: a train {fault}")))?;
            paths.push(DiagramPath::along(network, &route.passages, &runs));
        }
        if let Layout::Lines(lines) = &*scenario.layout {
            for line in lines.iter().take(MOST_PATHS) {
                let stations = line
                    .corridor
                    .stations
                    .iter()
                    .filter_map(|station| find_station(network, "", &station.id).ok());
                let Ok(route) = route_through(network, &stations.collect::<Vec<StationId>>()) else {
                    continue;
                };
                let path = DiagramPath::along(network, &route.passages, &runs);
                paths.push(DiagramPath {
                    name: format!("{}, {}", line.id, path.name),
                    ..path
                });
            }
        }
        for run in &runs {
            let is_covered = |path: &DiagramPath| run.iter().all(|passage| path.has_link(passage.link));
            if paths.len() < MOST_PATHS && !paths.iter().any(is_covered) {
                paths.push(DiagramPath::along(network, run, &runs));
            }
        }
        Ok(paths)
    }

    /// The km that the trains cover, or those between some `chosen` stations.
    fn corridor_path(&self, stations: &[Station], chosen: &[StationId]) -> DiagramPath {
        let mut ends: Vec<f64> = chosen
            .iter()
            .map(|station| stations[station.0].position / 1e3)
            .collect();
        if ends.is_empty() {
            ends.extend(
                self.all
                    .iter()
                    .flat_map(|train| [train.after.first().km, train.after.last().km]),
            );
        }
        let span = Span {
            low: ends.iter().copied().fold(f64::INFINITY, f64::min),
            high: ends.into_iter().fold(f64::NEG_INFINITY, f64::max),
        };
        let bundles = self.saved.scenario.network.bundles.iter();
        let single = bundles.filter(|bundle| !bundle.holds_one_train && bundle.links.len() == 1);
        DiagramPath {
            name: String::new(),
            span,
            stations: stations_within(stations, span),
            single_track: single.map(|bundle| in_km(bundle.chainage)).collect(),
            links: None,
            nodes: HashMap::new(),
        }
    }
}

/// The km and names of a corridor's stations in a span of km. The most important come first, and so keep their labels.
pub(super) fn stations_within(stations: &[Station], span: Span) -> Vec<NamedValue> {
    let km = |station: &Station| station.position / 1e3;
    let is_inside = |station: &&Station| (span.low - 1e-5..=span.high + 1e-5).contains(&km(station));
    let is_end = |station: &Station| [span.low, span.high].iter().any(|end| (end - km(station)).abs() < 1e-4);
    let mut stations: Vec<&Station> = stations.iter().filter(is_inside).collect();
    stations.sort_by_key(|station| (!is_end(station), station.is_halt()));
    stations
        .into_iter()
        .map(|station| NamedValue::new(km(station), &station.name))
        .collect()
}

/// The quickest way through some stations, without reversing.
fn route_through(network: &Network, stations: &[StationId]) -> std::result::Result<SavedRoute, String> {
    let calls: Vec<Call> = stations
        .iter()
        .map(|&station| Call::new(station, Timing::Untimed))
        .collect();
    let route = Routing {
        network,
        calls: &calls,
        way: &Way::Open,
        directions: &[],
        committed: &[],
        train_length: 0.0,
        top_speed: 650.0 * KMH,
    }
    .quickest()?;
    let stoppings = route.stoppings(network, &calls);
    Ok(SavedRoute::of_steps(
        network,
        &route,
        Span {
            low: stoppings[0].along,
            high: stoppings[stoppings.len() - 1].along,
        },
    ))
}

impl DiagramPath {
    /// The path along one run, with the links beside it that `others` take.
    fn along(network: &Network, run: &[SavedPassage], others: &[&[SavedPassage]]) -> Self {
        let start = run[0].run.low;
        let mut links = HashMap::new();
        let mut nodes = HashMap::new();
        for passage in run {
            let link = network.link(passage.link);
            let ends = *links
                .entry(passage.link)
                .or_insert([0.0, link.length].map(|offset| passage.km_at(offset) - start));
            for (node, km) in link.ends.into_iter().zip(ends) {
                nodes.entry(node).or_insert(km);
            }
        }
        let mut stops = stations_on(network, run);
        stops.dedup_by_key(|stop| stop.station);
        let mut station_kms = HashMap::new();
        for stop in &stops {
            station_kms.entry(stop.station).or_insert(stop.km - start);
        }

        let nodes_of_run = nodes.clone();
        for other in others {
            for anchors in shared_stretches(network, other, &nodes_of_run, &station_kms) {
                let between = Span {
                    low: anchors[0].run + 1e-6,
                    high: anchors[anchors.len() - 1].run - 1e-6,
                };
                for passage in other.iter().filter(|passage| passage.run.overlaps(between)) {
                    let link = network.link(passage.link);
                    let mut km_of = |end: usize| {
                        let run = passage.km_at(end as f64 * link.length);
                        *nodes.entry(link.ends[end]).or_insert_with(|| km_between(&anchors, run))
                    };
                    let ends = [km_of(0), km_of(1)];
                    links.entry(passage.link).or_insert(ends);
                }
            }
        }

        let kms = |link: LinkId| Span::between(links[&link][0], links[&link][1]);
        let is_single = |&id: &LinkId| {
            let middle = kms(id).low.midpoint(kms(id).high);
            let has_neighbour = links.keys().any(|&other| other != id && kms(other).contains(middle));
            network.link(id).direction.is_none() && !network.link(id).holds_one_train && !has_neighbour
        };
        let single_track = run
            .iter()
            .map(|passage| passage.link)
            .filter(is_single)
            .map(kms)
            .collect();
        let mut stations: Vec<NamedValue> = stops
            .iter()
            .map(|stop| NamedValue::new(stop.km - start, &network.station(stop.station).name))
            .collect();
        let name = match &stations[..] {
            [first, .., last] => format!("{} to {}", first.name, last.name),
            _ => format!("from {}", network.link(run[0].link).name),
        };
        // The two ends keep their labels.
        let count = stations.len();
        stations[count.min(1)..].rotate_right(usize::from(count > 1));
        let span = Span {
            low: 0.0,
            high: run[run.len() - 1].run.high - start,
        };
        Self {
            name,
            span,
            stations,
            single_track,
            links: Some(links),
            nodes,
        }
    }

    pub fn has_link(&self, link: LinkId) -> bool {
        self.links.as_ref().is_none_or(|links| links.contains_key(&link))
    }

    /// The km at an offset of a network's link, if that lies on the path.
    pub fn km_on(&self, network: &Network, link: LinkId, offset: f64) -> Option<f64> {
        let [first, second] = *self.links.as_ref()?.get(&link)?;
        Some(first + (second - first) * offset / network.link(link).length)
    }

    /// The same for a range of offsets.
    pub fn kms_on(&self, network: &Network, link: LinkId, offsets: Span) -> Option<Span> {
        Some(Span::between(
            self.km_on(network, link, offsets.low)?,
            self.km_on(network, link, offsets.high)?,
        ))
    }

    /// The km of the path that an extent covers.
    pub fn kms_of(&self, network: &Network, extent: &Extent) -> Vec<Span> {
        match extent {
            Extent::Chainage(span) => vec![in_km(*span)],
            Extent::Links(parts) => parts
                .iter()
                .filter_map(|part| self.kms_on(network, part.link, part.span))
                .collect(),
        }
    }
}

/// The stretches on which a run goes from one node or station of a path to the next, without another station between.
fn shared_stretches(
    network: &Network,
    run: &[SavedPassage],
    nodes: &HashMap<NodeId, f64>,
    stations: &HashMap<StationId, f64>,
) -> Vec<Vec<Anchor>> {
    // A station that is not on the path has no km there, and ends a stretch.
    let mut places: Vec<(f64, Option<f64>)> = stations_on(network, run)
        .iter()
        .map(|stop| (stop.km, stations.get(&stop.station).copied()))
        .collect();
    for passage in &run[..run.len() - 1] {
        let node = network.link(passage.link).exit(passage.direction);
        places.extend(nodes.get(&node).map(|&km| (passage.run.high, Some(km))));
    }
    places.sort_by(|(one, _), (other, _)| one.total_cmp(other));

    let mut stretches: Vec<Vec<Anchor>> = vec![Vec::new()];
    for (run, path) in places {
        let anchor = path.map(|path| Anchor { run, path });
        let last = stretches.last().and_then(|stretch| stretch.last());
        let goes_on = anchor.zip(last).is_some_and(|(anchor, last)| {
            anchor.run - last.run <= LONGEST_BYPASS * (anchor.path - last.path).abs() + BYPASS_ALLOWANCE
        });
        match stretches.last_mut() {
            Some(stretch) if goes_on => stretch.extend(anchor),
            _ => stretches.push(Vec::from_iter(anchor)),
        }
    }
    stretches.retain(|stretch| stretch.len() > 1);
    stretches
}

/// The km of a path at some km of a run. Beyond the anchors, the two go on side by side.
fn km_between(anchors: &[Anchor], run: f64) -> f64 {
    let next = anchors.partition_point(|anchor| anchor.run < run);
    let sign = Direction::from_to(anchors[0].path, anchors[anchors.len() - 1].path).sign();
    match (anchors[..next].last(), anchors.get(next)) {
        (Some(before), Some(after)) => {
            before.path + (after.path - before.path) * (run - before.run) / (after.run - before.run)
        }
        (Some(end), None) | (None, Some(end)) => end.path + sign * (run - end.run),
        (None, None) => run,
    }
}
