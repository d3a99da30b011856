//! Track as both versions of railML describe it, and the way through it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use crate::error::{Error, Result};
use crate::formats::suggestion;
use crate::model::{Direction, Place, Span};

/// The metres that a way may be longer, to avoid one diverging switch.
pub(super) const DIVERGING: f64 = 1000.0;
/// What a station on a way is worth, in metres, when its ends are not chosen.
const STATION: f64 = 100e3;
/// With more ends than this, the user has to choose one.
const ENDS_TRIED: usize = 200;

#[derive(Clone, Debug)]
pub(super) struct SpeedChange {
    pub at: f64,
    pub direction: Direction,
    /// It holds until the next change with this key.
    pub key: String,
    /// The names of the profiles or train categories that it is for.
    pub profiles: Vec<String>,
    /// Infinite at the end of a limit, and NaN where the file does not give it.
    pub speed: f64,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// It speaks for all trains, with any that follow it at its place, and so ends all such earlier changes.
    Whole,
    /// One of those that follow.
    WithWhole,
    /// For one profile.
    Profile,
    /// It lies on top of any profile.
    Restriction,
}

/// A track or net element, with positions in metres along it. Each list ascends.
#[derive(Clone, Debug, Default)]
pub(super) struct Edge {
    pub id: String,
    pub name: String,
    pub ends: [f64; 2],
    /// The line's mileage at its two ends.
    pub mileage: Option<[f64; 2]>,
    pub is_side_track: bool,
    pub speeds: Vec<SpeedChange>,
    pub gradients: Vec<(f64, f64)>,
    pub curvatures: Vec<(f64, f64)>,
    pub signals: Vec<(f64, Direction)>,
    pub tunnels: Vec<(Span, Option<f64>)>,
    /// Indices into [`Network::places`].
    pub places: Vec<(f64, usize)>,
    pub links: Vec<Link>,
}

/// A point on an edge, and a direction along it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Heading {
    pub edge: usize,
    pub at: f64,
    pub direction: Direction,
}

/// Where a train can leave an edge for another.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub from: Heading,
    pub to: Heading,
    /// In metres.
    pub penalty: f64,
    pub speed: Option<f64>,
}

#[derive(Default)]
pub(super) struct Network {
    pub edges: Vec<Edge>,
    pub places: Vec<Place>,
    /// Those places that are block posts, junctions and the like.
    pub passed: Vec<usize>,
    /// Open ends and buffer stops, facing into the network.
    pub ends: Vec<(String, Heading)>,
}

/// The part of an edge that a way takes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub start: Heading,
    pub end: f64,
    /// That of the switch by which it is entered.
    pub speed: Option<f64>,
}

impl Heading {
    fn ahead(&self, at: f64) -> Option<f64> {
        Some((at - self.at) * self.direction.sign()).filter(|metres| *metres >= 0.0)
    }

    pub fn reversed(self) -> Self {
        Self {
            direction: self.direction.opposite(),
            ..self
        }
    }
}

/// Where the search has come to: its cost, and from which earlier state by which link.
struct State {
    heading: Heading,
    cost: f64,
    origin: Option<(usize, Link)>,
}

impl Network {
    /// The cheapest way to each link's end, the cheapest first.
    fn search(&self, starts: &[Heading], is_allowed: &dyn Fn(usize) -> bool) -> Vec<State> {
        let mut states: Vec<State> = starts
            .iter()
            .map(|&heading| State {
                heading,
                cost: 0.0,
                origin: None,
            })
            .collect();
        let mut queue: BinaryHeap<Reverse<(u64, usize)>> = (0..states.len()).map(|index| Reverse((0, index))).collect();
        let mut best: HashMap<(usize, usize), f64> = HashMap::new();
        while let Some(Reverse((_, index))) = queue.pop() {
            let heading = states[index].heading;
            for (number, link) in self.edges[heading.edge].links.iter().enumerate() {
                let is_open = link.from.direction == heading.direction && is_allowed(link.to.edge);
                let Some(cost) = self.cost(&states[index], link.from.at).filter(|_| is_open) else {
                    continue;
                };
                let (cost, known) = (
                    cost + link.penalty + 1.0,
                    best.entry((heading.edge, number)).or_insert(f64::INFINITY),
                );
                if cost < *known {
                    *known = cost;
                    queue.push(Reverse((cost.to_bits(), states.len())));
                    states.push(State {
                        heading: link.to,
                        cost,
                        origin: Some((index, *link)),
                    });
                }
            }
        }
        states
    }

    fn cost(&self, state: &State, at: f64) -> Option<f64> {
        let weight = if self.edges[state.heading.edge].is_side_track {
            2.0
        } else {
            1.0
        };
        Some(state.cost + weight * state.heading.ahead(at)?)
    }

    /// The pieces of the cheapest way to any of the points.
    fn way(
        &self,
        states: &[State],
        by_edge: &HashMap<usize, Vec<usize>>,
        goals: &[Heading],
    ) -> Option<(f64, Vec<Piece>)> {
        let arrivals = goals.iter().flat_map(|goal| {
            by_edge
                .get(&goal.edge)
                .into_iter()
                .flatten()
                .map(|&index| (index, goal.at))
        });
        let priced = arrivals.filter_map(|(index, at)| Some((self.cost(&states[index], at)?, index, at)));
        let (cost, mut index, mut end) = priced.filter(|own| own.0 > 0.0).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut pieces = Vec::new();
        loop {
            let state = &states[index];
            pieces.push(Piece {
                start: state.heading,
                end,
                speed: state.origin.and_then(|own| own.1.speed),
            });
            let Some((before, link)) = state.origin else { break };
            (index, end) = (before, link.from.at);
        }
        pieces.reverse();
        Some((cost, pieces))
    }

    /// The points of a station or an end, facing each way that a train can leave them.
    fn points(&self, name: &str) -> Result<Vec<Heading>> {
        let mut found: Vec<Heading> = self
            .ends
            .iter()
            .filter(|own| own.0.eq_ignore_ascii_case(name))
            .map(|own| own.1)
            .collect();
        for (edge, own) in self.edges.iter().enumerate() {
            for &(at, _) in own.places.iter().filter(|own| self.places[own.1].is_called(name)) {
                found.extend(Direction::BOTH.map(|direction| Heading { edge, at, direction }));
            }
        }
        let known = self
            .places
            .iter()
            .map(|own| own.id.as_str())
            .chain(self.ends.iter().map(|own| own.0.as_str()));
        if found.is_empty() {
            Err(Error::Input(format!(
                "no track has a station or end {name:?}. {}",
                suggestion(name, known)
            )))
        } else {
            Ok(found)
        }
    }

    /// The best way between two stations or ends, over the `tracks` if any are named. An end that is not chosen is the
    /// farthest that there is.
    pub fn choose(&self, [from, to]: [Option<&str>; 2], tracks: &[String]) -> Result<Vec<Piece>> {
        let is_named =
            |edge: &Edge, name: &String| edge.id.eq_ignore_ascii_case(name) || edge.name.eq_ignore_ascii_case(name);
        if let Some(name) = tracks
            .iter()
            .find(|name| !self.edges.iter().any(|edge| is_named(edge, name)))
        {
            let advice = suggestion(name, self.edges.iter().map(|edge| edge.id.as_str()));
            return Err(Error::Input(format!("there is no track {name:?}. {advice}")));
        }
        let is_allowed = |edge: usize| tracks.is_empty() || tracks.iter().any(|name| is_named(&self.edges[edge], name));
        // Where the tracks that may be used come to an end.
        let is_last = |end: &Heading| {
            !self.edges[end.edge]
                .links
                .iter()
                .any(|link| link.from == end.reversed() && is_allowed(link.to.edge))
        };
        let all_ends = self.edges.iter().enumerate().flat_map(|(edge, own)| {
            [0, 1].map(|side| Heading {
                edge,
                at: own.ends[side],
                direction: Direction::BOTH[side],
            })
        });
        let ends: Vec<Vec<Heading>> = all_ends
            .filter(|end| is_allowed(end.edge) && is_last(end))
            .map(|end| vec![end])
            .collect();
        let choices = |name: Option<&str>| name.map_or(Ok(ends.clone()), |name| Ok(vec![self.points(name)?]));
        let (mut starts, goals): (Vec<Vec<Heading>>, _) = (choices(from)?, choices(to)?);
        if starts.len() > ENDS_TRIED {
            return Err(Error::Input(format!(
                "the tracks have {} ends. Choose the way with --from, or --path",
                starts.len()
            )));
        }
        let mileage = |end: &Heading| self.edges[end.edge].mileage_at(end.at).unwrap_or(f64::MAX);
        starts.sort_by(|a, b| mileage(&a[0]).total_cmp(&mileage(&b[0])));
        let mut best: Option<(f64, Vec<Piece>)> = None;
        for start in &mut starts {
            start.retain(|own| is_allowed(own.edge));
            let (states, mut by_edge) = (self.search(start, &is_allowed), HashMap::<usize, Vec<usize>>::new());
            states
                .iter()
                .enumerate()
                .for_each(|(index, state)| by_edge.entry(state.heading.edge).or_default().push(index));
            for (cost, pieces) in goals.iter().filter_map(|goal| self.way(&states, &by_edge, goal)) {
                // Its stations and its length, less what its switches and side tracks cost.
                let worth = |own: &Piece| {
                    let span = Span::between(own.start.at, own.end);
                    let places = self.edges[own.start.edge]
                        .places
                        .iter()
                        .filter(|place| span.contains(place.0));
                    2.0 * span.length() + STATION * places.count() as f64
                };
                let merit = pieces.iter().map(worth).sum::<f64>() - cost;
                best = best.filter(|own| own.0 > merit - 1.0).or(Some((merit, pieces)));
            }
        }
        let [from, to] = [from, to].map(|name| name.unwrap_or("an end of the track"));
        best.map(|own| own.1)
            .ok_or_else(|| Error::Input(format!("no way leads from {from} to {to} without reversing")))
    }
}

impl Edge {
    pub fn mileage_at(&self, at: f64) -> Option<f64> {
        let [first, last] = self.mileage?;
        Some(first + (at - self.ends[0]) * (last - first).signum())
    }

    pub fn at_mileage(&self, mileage: f64) -> Option<f64> {
        let [first, last] = self.mileage?;
        Some((mileage - first) / (last - first))
            .filter(|share| (0.0..=1.0).contains(share))
            .map(|share| self.ends[0] + share * (self.ends[1] - self.ends[0]))
    }

    pub fn sort(&mut self) {
        self.speeds.sort_by(|a, b| a.at.total_cmp(&b.at));
        self.gradients.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.curvatures.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
}
