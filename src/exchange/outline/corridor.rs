//! Finds one corridor in the network that some services run on.
//!
//! The corridor's spine is the shortest way between two ends. A station that other trains call at between two of the
//! spine's is put in if the way through it is about as long. Thus the stops that an express skips are in, and branches
//! are not.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use petgraph::algo::dijkstra;
use petgraph::graph::{NodeIndex, UnGraph};
use petgraph::visit::EdgeRef;

use super::LineStop;
use super::steps::{Step, steps, whole_metres};
use crate::error::{Error, Result};
use crate::formats::suggestion;
use crate::model::{PublishedTimetable, ServicePlace, some_of};

/// The share by which two ways through different stations may differ in length, and still be one line.
const SAME_LENGTH: f64 = 0.04;

/// The stops of the corridor between two stations, in order of position. An end that is not named is where the most-run trains lead.
pub(in crate::exchange) fn find_corridor(
    timetable: &PublishedTimetable,
    from_name: Option<&str>,
    to_name: Option<&str>,
) -> Result<Vec<LineStop>> {
    let graph = ServiceGraph::new(timetable);
    let served: Vec<usize> = (0..timetable.places.len())
        .filter(|&place| graph.is_served(place))
        .collect();
    let find = |name: &str| find_place(name, &timetable.places, &served);
    let from = from_name.map(find).transpose()?;
    let to = to_name.map(find).transpose()?;

    let way = match from.zip(to) {
        Some((from, to)) => graph.shortest_ways(from).way_to(to),
        None => graph.longest_way_on_main_pattern(from.or(to))?,
    };
    let Some(mut spine) = way.filter(|way| way.len() > 1) else {
        return Err(Error::Input(format!(
            "these trains give no way from {} to {}",
            from_name.unwrap_or("their other end"),
            to_name.unwrap_or("their other end")
        )));
    };
    // The spine starts at a named end if there is one, so its last end is the first to be open.
    let open_end_count = [from, to].iter().filter(|end| end.is_none()).count();
    for _ in 0..open_end_count {
        graph.extend(&mut spine);
        spine.reverse();
    }
    if from.is_some_and(|place| place != spine[0]) || to == Some(spine[0]) {
        spine.reverse();
    }
    Ok(graph.stops_along(&spine))
}

/// The one of the `candidates` that has this id, or else is called so, or else has that in its name.
pub(in crate::exchange) fn find_place(name: &str, places: &[ServicePlace], candidates: &[usize]) -> Result<usize> {
    let matching = |is_match: &dyn Fn(&ServicePlace) -> bool| -> Vec<usize> {
        candidates
            .iter()
            .copied()
            .filter(|&index| is_match(&places[index]))
            .collect()
    };
    let mut matches = matching(&|place| place.id == name);
    if matches.is_empty() {
        matches = matching(&|place| place.is_called(name));
    }
    if matches.is_empty() {
        matches = matching(&|place| place.name.to_lowercase().contains(&name.to_lowercase()));
    }
    match matches[..] {
        [only] => Ok(only),
        [] => {
            let advice = suggestion(name, candidates.iter().map(|&index| places[index].name.as_str()));
            Err(Error::Input(format!("these trains have no station {name:?}. {advice}")))
        }
        _ => {
            let label = |&index: &usize| format!("{} [{}]", places[index].name, places[index].id);
            let labels: Vec<String> = matches.iter().map(label).collect();
            Err(Error::Input(format!(
                "the station {name:?} may be any of {}. Give its id",
                some_of(&labels)
            )))
        }
    }
}

/// The network as the services show it.
struct ServiceGraph {
    /// A node for each place, and an edge with the whole metres between each two that a service visits in turn.
    steps: UnGraph<(), f64>,
    /// The sequences of places that services visit. Those with the most visits in all come first.
    patterns: Vec<Vec<usize>>,
    /// False if the positions only give the order, because the source lacks distances.
    is_measured: bool,
    /// Whether any length is a straight line or an estimate.
    is_rough: bool,
}

impl ServiceGraph {
    fn new(timetable: &PublishedTimetable) -> Self {
        let found = steps(timetable);
        let mut steps = UnGraph::default();
        for _ in &timetable.places {
            steps.add_node(());
        }
        for (&[lower, higher], step) in &found {
            steps.add_edge(NodeIndex::new(lower), NodeIndex::new(higher), step.metres);
        }
        Self {
            steps,
            patterns: patterns(timetable),
            is_measured: super::is_measured(timetable),
            is_rough: found.values().any(|step| step.is_rough),
        }
    }

    fn is_served(&self, place: usize) -> bool {
        self.steps.neighbors(NodeIndex::new(place)).next().is_some()
    }

    /// The metres between two places. None if no service visits one straight after the other.
    fn step(&self, from: usize, to: usize) -> Option<f64> {
        let edge = self.steps.find_edge(NodeIndex::new(from), NodeIndex::new(to))?;
        Some(self.steps[edge])
    }

    fn length(&self, way: &[usize]) -> f64 {
        way.array_windows().filter_map(|&[from, to]| self.step(from, to)).sum()
    }

    /// The metres from the start of a way to each of its places.
    fn positions_along(&self, way: &[usize]) -> Vec<f64> {
        (0..way.len()).map(|index| self.length(&way[..=index])).collect()
    }

    fn shortest_ways(&self, start: usize) -> ShortestWays<'_> {
        let distances = dijkstra(&self.steps, NodeIndex::new(start), None, |step| *step.weight());
        ShortestWays {
            steps: &self.steps,
            distances: distances.into_iter().collect(),
        }
    }

    /// The shortest way from a start to the farthest place of the most-run pattern through it.
    /// Without a `start`, the way starts where the most-run pattern of all does.
    fn longest_way_on_main_pattern(&self, start: Option<usize>) -> Result<Option<Vec<usize>>> {
        let has_start = |pattern: &&Vec<usize>| start.is_none_or(|place| pattern.contains(&place));
        let Some(main_pattern) = self.patterns.iter().find(has_start) else {
            return Err(Error::Input("no train calls at two stations".into()));
        };
        let shortest = self.shortest_ways(start.unwrap_or(main_pattern[0]));
        let ways = main_pattern.iter().filter_map(|&place| shortest.way_to(place));
        Ok(ways.max_by(|a, b| self.length(a).total_cmp(&self.length(b))))
    }

    /// Goes on beyond the spine's last station for as long as trains do.
    fn extend(&self, spine: &mut Vec<usize>) {
        let mut known: Vec<usize> = self.stops_along(spine).iter().map(|stop| stop.place).collect();
        while let Some(next) = self.onward_place(spine[spine.len() - 1], &known) {
            spine.push(next);
            known.push(next);
        }
    }

    /// A new place beyond the `end`, for a train that has one of the `known` places on the other side.
    fn onward_place(&self, end: usize, known: &[usize]) -> Option<usize> {
        for &[before, place, after] in self.patterns.iter().flat_map(|pattern| pattern.array_windows()) {
            if place == end && known.contains(&before) != known.contains(&after) {
                return Some(if known.contains(&before) { after } else { before });
            }
        }
        None
    }

    /// The places of the spine and those that lie between them, in order.
    fn stops_along(&self, spine: &[usize]) -> Vec<LineStop> {
        let mut positions: BTreeMap<usize, f64> = spine.iter().copied().zip(self.positions_along(spine)).collect();
        for pattern in &self.patterns {
            let known: Vec<usize> = (0..pattern.len())
                .filter(|&index| positions.contains_key(&pattern[index]))
                .collect();
            for &[first, last] in known.array_windows() {
                if last > first + 1 {
                    self.insert_if_parallel(&pattern[first..=last], &mut positions);
                }
            }
        }
        let mut stops: Vec<LineStop> = positions
            .into_iter()
            .map(|(place, position)| LineStop::new(place, position))
            .collect();
        stops.sort_by(|a, b| a.position.total_cmp(&b.position));
        self.remeasured(&stops)
    }

    /// Gives positions to the inner places of a way between two known places, if the way runs along the corridor.
    fn insert_if_parallel(&self, way: &[usize], positions: &mut BTreeMap<usize, f64>) {
        let from = positions[&way[0]];
        let to = positions[&way[way.len() - 1]];
        if from == to {
            return;
        }
        let length = self.length(way);
        let is_parallel = if self.is_measured {
            // Where each of two ways has stations that the other lacks, they may well be two lines.
            let along = Step {
                metres: (to - from).abs(),
                is_rough: self.is_rough,
                trains: 0,
            };
            let has_stations_between = positions
                .values()
                .any(|position| (position - from) * (position - to) < 0.0);
            along.agrees_with(length, self.is_rough)
                && (!has_stations_between || (length / along.metres - 1.0).abs() < SAME_LENGTH)
        } else {
            // Without distances, the order is sure only if no known place lies between the two.
            positions
                .values()
                .all(|position| (position - from) * (position - to) >= 0.0)
        };
        if is_parallel {
            // The two ends have their positions already, and keep them.
            for (&place, along) in way.iter().zip(self.positions_along(way)) {
                positions.entry(place).or_insert(from + (to - from) * along / length);
            }
        }
    }

    /// Puts neighbours as far apart as the trains that call at both find them.
    fn remeasured(&self, stops: &[LineStop]) -> Vec<LineStop> {
        let mut position = 0.0;
        let mut remeasured = vec![LineStop { position, ..stops[0] }];
        for [previous, stop] in stops.array_windows() {
            let estimate = whole_metres(stop.position - previous.position);
            position += self.step(previous.place, stop.place).unwrap_or(estimate);
            remeasured.push(LineStop { position, ..*stop });
        }
        remeasured
    }
}

/// The shortest ways from one place to all others.
struct ShortestWays<'a> {
    steps: &'a UnGraph<(), f64>,
    /// The metres to each place that can be reached. They are whole numbers, so their sums are exact.
    distances: BTreeMap<NodeIndex, f64>,
}

impl ShortestWays<'_> {
    /// The places on the way to a goal, with both ends. None if the goal cannot be reached.
    fn way_to(&self, goal: usize) -> Option<Vec<usize>> {
        let goal = NodeIndex::new(goal);
        if !self.distances.contains_key(&goal) {
            return None;
        }
        let backwards = std::iter::successors(Some(goal), |&place| self.place_before(place));
        let mut way: Vec<usize> = backwards.map(NodeIndex::index).collect();
        way.reverse();
        Some(way)
    }

    /// None at the start. Where several ways are equally short, the place that comes first in the source is taken.
    fn place_before(&self, place: NodeIndex) -> Option<NodeIndex> {
        self.steps
            .edges(place)
            .filter(|step| self.distances[&step.target()] + step.weight() == self.distances[&place])
            .map(|step| step.target())
            .min()
    }
}

/// The sequences of two or more places that services visit. Those with the most visits in all come first.
fn patterns(timetable: &PublishedTimetable) -> Vec<Vec<usize>> {
    let mut visits_by_pattern: BTreeMap<Vec<usize>, usize> = BTreeMap::new();
    for service in &timetable.services {
        let mut pattern: Vec<usize> = service.visits.iter().map(|visit| visit.place).collect();
        pattern.dedup();
        let visit_count = pattern.len();
        if visit_count > 1 {
            *visits_by_pattern.entry(pattern).or_default() += visit_count * service.runs.len();
        }
    }
    let mut ranked: Vec<_> = visits_by_pattern.into_iter().collect();
    ranked.sort_by_key(|&(_, visit_count)| Reverse(visit_count));
    ranked.into_iter().map(|(pattern, _)| pattern).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Service, ServiceVisit};

    /// Services over places that are named by their index, with 1 km from each visit to the next.
    fn timetable(patterns: &[&[usize]]) -> PublishedTimetable {
        let place = |index: usize| ServicePlace {
            id: index.to_string(),
            name: index.to_string(),
        };
        let visit = |&place: &usize| ServiceVisit {
            distance: Some(1000.0),
            ..ServiceVisit::at(place)
        };
        let service = |pattern: &&[usize]| Service::new(String::new(), pattern.iter().map(visit).collect());
        PublishedTimetable {
            places: (0..6).map(place).collect(),
            services: patterns.iter().map(service).collect(),
            transfers: Vec::new(),
        }
    }

    #[test]
    fn of_equally_short_ways_that_through_the_first_place_is_taken() {
        let graph = ServiceGraph::new(&timetable(&[&[0, 2, 3], &[0, 1, 3], &[4, 5]]));
        assert_eq!(graph.shortest_ways(0).way_to(3), Some(vec![0, 1, 3]));
        assert_eq!(graph.shortest_ways(3).way_to(0), Some(vec![3, 1, 0]));
        assert_eq!(graph.shortest_ways(0).way_to(4), None);
    }
}
