//! The line and stations along one way through a network.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::Choice;
use super::limits::speed_limits;
use super::network::{Edge, Network, Piece};
use crate::error::{Error, Result};
use crate::formats::limits;
use crate::model::{Curve, Direction, Line, Notes, Origin, Route, Span, Station, Steps, Track, Tunnel, some_of};

/// A way with a chainage along it.
pub(super) struct Way<'a> {
    pub network: &'a Network,
    /// Each with the chainage at its start.
    pub pieces: Vec<(f64, Piece)>,
    pub span: Span,
}

/// Where a position on a piece's edge lies in the chainage.
pub(super) fn chainage(&(start, piece): &(f64, Piece), at: f64) -> f64 {
    ((start + (at - piece.start.at) * piece.start.direction.sign()) * 1e3).round() / 1e3
}

fn taken(piece: &Piece) -> Span {
    Span::between(piece.start.at, piece.end)
}

/// Rows without those that say nothing new. Of two at one place the later holds.
pub(super) fn tidied<T: Copy>(rows: Vec<(f64, T)>, is_same: impl Fn(T, T) -> bool) -> Vec<(f64, T)> {
    let mut kept: Vec<(f64, T)> = Vec::new();
    for row in rows {
        kept.pop_if(|last| last.0 >= row.0);
        if kept.last().is_none_or(|last| !is_same(last.1, row.1)) {
            kept.push(row);
        }
    }
    kept
}

impl<'a> Way<'a> {
    fn new(network: &'a Network, pieces: &[Piece]) -> Self {
        let (first, edge) = (pieces[0].start, &network.edges[pieces[0].start.edge]);
        let is_ascending = edge
            .mileage
            .is_some_and(|own| (own[1] - own[0]) * first.direction.sign() > 0.0);
        let low = edge.mileage_at(first.at).filter(|_| is_ascending).unwrap_or(0.0);
        let mut high = low;
        let placed = |piece: &Piece| {
            let start = high;
            high += taken(piece).length();
            (start, *piece)
        };
        let pieces = pieces.iter().map(placed).collect();
        Self {
            network,
            pieces,
            span: Span { low, high },
        }
    }

    pub fn each(&self) -> impl DoubleEndedIterator<Item = (&(f64, Piece), &'a Edge)> {
        self.pieces
            .iter()
            .map(|own| (own, &self.network.edges[own.1.start.edge]))
    }

    /// A value that holds up an edge from each change to the next, and changes its sign with the direction.
    /// Before an edge's first change, that of the edge below it goes on.
    fn steps(&self, of: impl Fn(&Edge) -> &[(f64, f64)]) -> Option<Vec<(f64, f64)>> {
        let mut rows: Vec<(f64, Option<f64>, Direction)> = Vec::new();
        for (own, edge) in self.each().filter(|own| taken(&own.0.1).length() > 0.0) {
            let (changes, span, direction) = (of(edge), taken(&own.1), own.1.start.direction);
            let mut cuts: Vec<f64> = changes
                .iter()
                .map(|change| change.0)
                .filter(|at| span.low < *at && *at < span.high)
                .collect();
            cuts = [&[span.low], &cuts[..], &[span.high]].concat();
            let value = |at: f64| {
                changes[..changes.partition_point(|change| change.0 <= at)]
                    .last()
                    .map(|change| change.1 * direction.sign())
            };
            rows.extend(cuts.windows(2).map(|pair| {
                (
                    chainage(own, pair[0]).min(chainage(own, pair[1])),
                    value(pair[0]),
                    direction,
                )
            }));
        }
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        for index in 1..rows.len() {
            let back = rows.len() - 1 - index;
            rows[index].1 = rows[index]
                .1
                .or(rows[index - 1].1.filter(|_| rows[index].2 == Direction::Increasing));
            rows[back].1 = rows[back]
                .1
                .or(rows[back + 1].1.filter(|_| rows[back].2 == Direction::Decreasing));
        }
        let any = rows.iter().any(|row| row.1.is_some());
        any.then(|| {
            tidied(
                rows.iter().map(|row| (row.0, row.1.unwrap_or(0.0) + 0.0)).collect(),
                |a, b| a == b,
            )
        })
    }

    fn line(&self, choice: &Choice<'_>, notes: &mut Notes) -> Result<Line> {
        let mut line = Line::default();
        (line.speed_limits, line.restrictions) = speed_limits(self, choice, notes)?;
        let (gradients, curves) = (self.steps(|edge| &edge.gradients), self.steps(|edge| &edge.curvatures));
        notes.assumed.extend(
            gradients
                .is_none()
                .then(|| "The line is level: the file has no gradients on it".to_owned()),
        );
        line.gradients = Steps::new(
            gradients
                .unwrap_or_default()
                .into_iter()
                .map(|(from, value)| crate::model::StepRow { from, value })
                .collect(),
            0.0,
        );
        let curves = curves.into_iter().flatten().map(|(at, own)| crate::model::StepRow {
            from: at,
            value: Curve { start: own, end: own },
        });
        line.curves = Steps::new(curves.collect(), Curve::default());
        let mut unmeasured = 0;
        for (own, edge) in self.each() {
            for &(at, direction) in edge.signals.iter().filter(|signal| taken(&own.1).contains(signal.0)) {
                line.signals[usize::from(direction != own.1.start.direction)].push(chainage(own, at));
            }
            for &(span, area) in edge.tunnels.iter().filter(|tunnel| tunnel.0.overlaps(taken(&own.1))) {
                let span = Span::between(chainage(own, span.low), chainage(own, span.high));
                let is_new = span.length() > 0.0 && line.tunnels.last().is_none_or(|last| !last.span.overlaps(span));
                line.tunnels.extend(
                    area.filter(|_| is_new)
                        .map(|cross_section| Tunnel { span, cross_section }),
                );
                unmeasured += usize::from(area.is_none());
            }
        }
        for signals in &mut line.signals {
            signals.sort_by(f64::total_cmp);
            signals.dedup();
        }
        notes
            .warnings
            .extend((unmeasured > 0).then(|| format!("{unmeasured} tunnels have no cross section, and are left out")));
        Ok(line)
    }

    /// The places on it, in order, each with its position.
    fn places(&self) -> Vec<(f64, usize)> {
        let mut found: BTreeMap<usize, f64> = BTreeMap::new();
        for (own, edge) in self.each() {
            for &(at, place) in edge.places.iter().filter(|place| taken(&own.1).contains(place.0)) {
                found.entry(place).or_insert(chainage(own, at));
            }
        }
        let mut places: Vec<(f64, usize)> = found
            .into_iter()
            .filter(|own| !self.network.passed.contains(&own.0))
            .map(|own| (own.1, own.0))
            .collect();
        places.sort_by(|a, b| a.0.total_cmp(&b.0));
        places.dedup_by(|later, earlier| later.0 - earlier.0 < 2.0);
        places
    }

    /// For each place, the other edges that it is on: each as the group of connected edges beside the way that it is
    /// in, and the metres from the place to its nearer end.
    fn beside(&self) -> HashMap<usize, Vec<(usize, f64)>> {
        let (edges, on_way): (_, BTreeSet<usize>) = (
            &self.network.edges,
            self.pieces.iter().map(|own| own.1.start.edge).collect(),
        );
        let mut groups: Vec<Option<usize>> = vec![None; edges.len()];
        for first in 0..edges.len() {
            let mut left = vec![first];
            while let Some(edge) = left.pop() {
                if groups[edge].is_none() && !on_way.contains(&edge) {
                    groups[edge] = Some(first);
                    left.extend(edges[edge].links.iter().map(|link| link.to.edge));
                }
            }
        }
        let mut beside: HashMap<usize, Vec<(usize, f64)>> = HashMap::new();
        for (edge, group) in edges
            .iter()
            .zip(groups)
            .filter_map(|(edge, group)| Some((edge, group?)))
        {
            for &(at, place) in &edge.places {
                beside
                    .entry(place)
                    .or_default()
                    .push((group, (at - edge.ends[0]).min(edge.ends[1] - at)));
            }
        }
        beside
    }

    /// The stations, and the tracks between them. Two are joined by double track if a second track reaches both.
    fn stations(&self, choice: &Choice<'_>, notes: &mut Notes) -> (Vec<Station>, Steps<u8>) {
        let (places, beside) = (self.places(), self.beside());
        let others = |place: usize| beside.get(&place).map_or(&[][..], Vec::as_slice);
        let last_reached: HashMap<usize, usize> = (0..places.len())
            .flat_map(|index| others(places[index].1).iter().map(move |own| (own.0, index)))
            .collect();
        let (mut counts, mut doubled_until) = (Vec::new(), 0);
        for (index, &(at, place)) in places.iter().enumerate().take(places.len().saturating_sub(1)) {
            doubled_until = others(place)
                .iter()
                .map(|own| last_reached[&own.0])
                .fold(doubled_until, usize::max);
            counts.push((at, choice.tracks.unwrap_or(1 + u8::from(index < doubled_until))));
        }
        let tracks = Steps::new(
            tidied(counts, |a, b| a == b)
                .into_iter()
                .map(|(from, value)| crate::model::StepRow { from, value })
                .collect(),
            choice.tracks.unwrap_or(1),
        );
        if choice.tracks.is_none() {
            notes.assumed.push(
                "The line is double between stations that a second track joins, and else single (--tracks)".into(),
            );
        }
        let station = |(index, &(at, place)): (usize, &(f64, usize))| {
            let own = &self.network.places[place];
            let mut station = Station {
                name: own.name.clone(),
                ..Station::halt(own.id.clone(), at)
            };
            let neighbours = [index.wrapping_sub(1), index + 1]
                .into_iter()
                .filter_map(|own| places.get(own));
            let room = neighbours.map(|own| 0.45 * (own.0 - at).abs()).fold(1000.0, f64::min);
            let count = (1 + others(place).len()).min(limits::TRACKS);
            if count > tracks.over(at - 1.0, at + 1.0).min().map_or(1, usize::from) {
                let reach = others(place)
                    .iter()
                    .map(|own| own.1)
                    .fold(room, f64::min)
                    .max(room.min(20.0));
                station.area = Span {
                    low: at - reach,
                    high: at + reach,
                };
                station.tracks = (1..=count).map(|number| Track::plain(number.to_string())).collect();
            }
            station
        };
        let mut stations: Vec<Station> = places.iter().enumerate().map(station).collect();
        for (side, (id, at)) in [("start", self.span.low), ("end", self.span.high)]
            .into_iter()
            .enumerate()
        {
            let is_free = stations
                .iter()
                .all(|own| own.id != id && (at < own.area.low - 1.0 || at > own.area.high + 1.0));
            if is_free && (places.len() < 2 || choice.ends[side].is_some()) {
                stations.insert(side * stations.len(), Station::halt(id.into(), at));
            }
        }
        (stations, tracks)
    }
}

pub(super) fn route(network: &Network, name: String, choice: &Choice<'_>, notes: &mut Notes) -> Result<Route> {
    let way = Way::new(network, &network.choose(choice.ends, choice.path)?);
    let tracks: Vec<&str> = way.each().map(|own| own.1.id.as_str()).collect();
    if way.span.length() < 2.0 || way.span.high > limits::KM * 1e3 {
        return Err(Error::Input(format!(
            "the way over {} ends {} m from its start, which is no line",
            some_of(&tracks),
            way.span.length()
        )));
    }
    notes.assumed.push(format!(
        "The way is over the tracks {} (--from, --to, --path). Its km are those driven, from km {} on, without any jumps of the mileage",
        some_of(&tracks),
        way.span.low / 1e3
    ));
    let mut line = way.line(choice, notes)?;
    let stops;
    (stops, line.tracks) = way.stations(choice, notes);
    Ok(Route {
        name,
        line,
        stops,
        origin: Origin::default(),
    })
}
