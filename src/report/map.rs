//! A schematic map of a network, with what the plan saves and where trains conflict.
//!
//! A station is one dot, however many tracks it has. So each link is cut into edges at its stopping points.

use std::collections::{BTreeMap, BTreeSet};

use plots::{Axis, Colour, Figure, Mark, Panel, Point, Ticks, colours};

use super::Sheet;
use super::schematic::{Spring, lay_out};
use super::style::{CONFLICT, shortened};
use super::trains::{SavedProfile, SavedTrain, SavedTrains};
use crate::model::{LinkId, Network, NodeId, Regime, SAME_POINT, Span};
use crate::traffic::Conflict;

const WIDTH: f64 = 1100.0;
/// The pixels between parallel tracks.
const TRACK_SPACING: f64 = 6.0;
const SAVING_COLOURS: [Colour; 3] = [colours::SKY.faded(0.55), colours::SKY, colours::BLUE];
const MOST_NODE_NAMES: usize = 60;

/// A node or a station, at an offset of some link. The nodes are numbered first, and after them the stations.
struct Vertex {
    offset: f64,
    number: usize,
}

/// A part of a link between two vertices.
struct MapEdge {
    link: LinkId,
    offsets: Span,
    ends: [usize; 2],
}

struct NetworkMap<'a> {
    network: &'a Network,
    /// In ascending order of link and offset.
    edges: Vec<MapEdge>,
    /// By vertex, in pixels.
    places: Vec<Point>,
    /// By edge, its line.
    lines: Vec<[Point; 4]>,
}

pub(super) fn map(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let network = &*trains.saved.scenario.network;
    if network.is_corridor {
        return Vec::new();
    }
    let map = NetworkMap::new(network);
    let corners = || map.lines.iter().flatten();
    let top = corners().map(|point| point.y).fold(f64::NEG_INFINITY, f64::max) + 40.0;
    let bottom = corners().map(|point| point.y).fold(f64::INFINITY, f64::min) - 40.0;
    let bare = |from: f64, to: f64| Axis::new("", from, to).with(Ticks::Named(Vec::new()));
    let mut panel = Panel::new(bare(-0.47 * WIDTH, 0.47 * WIDTH), bare(bottom, top), top - bottom);

    map.draw_track(trains, &mut panel);
    map.draw_stations(&mut panel);
    let summary = &trains.saved.summary;
    if summary.command != "profile" {
        let name = if summary.dispatch.is_some() {
            "Conflict if no train gave way"
        } else {
            "Conflict as timetabled, now resolved"
        };
        panel.extend(map.crosses(trains, &summary.conflicts_before, colours::ORANGE, name));
    }
    panel.extend(map.crosses(trains, &summary.conflicts_after, CONFLICT, "Conflict"));

    let mut figure = Figure::new(trains.title("map"), vec![panel]);
    figure.subtitle = "Schematic: neither lengths nor angles are to scale.".into();
    if summary.baseline_energy_kwh.is_some() {
        figure.subtitle += " What a train saves between two stops is spread evenly over that way.";
    }
    vec![Sheet {
        name: "map".into(),
        section: "Map",
        figure,
    }]
}

impl<'a> NetworkMap<'a> {
    fn new(network: &'a Network) -> Self {
        let edges: Vec<MapEdge> = network.link_ids().flat_map(|link| edges_of(network, link)).collect();
        // The root keeps the links of a throat in sight beside those of the open line.
        let spring = |edge: &MapEdge| Spring {
            ends: edge.ends,
            length: 12.0 + edge.offsets.length().sqrt(),
        };
        let places = lay_out(
            network.nodes.len() + network.stations.len(),
            &edges.iter().map(spring).collect::<Vec<Spring>>(),
        );
        let extent = |coordinate: fn(&Point) -> f64| {
            let values = || {
                edges
                    .iter()
                    .flat_map(|edge| edge.ends)
                    .map(|vertex| coordinate(&places[vertex]))
            };
            Span {
                low: values().fold(f64::INFINITY, f64::min),
                high: values().fold(f64::NEG_INFINITY, f64::max),
            }
        };
        let across = extent(|point| point.x);
        let down = extent(|point| point.y);
        let scale = (0.8 * WIDTH / across.length().max(1.0)).min(820.0 / down.length().max(1.0));
        let in_pixels =
            |point: &Point| Point::new(scale * (point.x - across.low.midpoint(across.high)), scale * point.y);
        let places: Vec<Point> = places.iter().map(in_pixels).collect();

        let mut parallel: BTreeMap<[usize; 2], Vec<usize>> = BTreeMap::new();
        for (index, MapEdge { ends, .. }) in edges.iter().enumerate() {
            parallel
                .entry([ends[0].min(ends[1]), ends[0].max(ends[1])])
                .or_default()
                .push(index);
        }
        let mut lines = vec![[Point::new(0.0, 0.0); 4]; edges.len()];
        for side_by_side in parallel.values() {
            for (rank, &index) in side_by_side.iter().enumerate() {
                let ends = edges[index].ends;
                let aside = TRACK_SPACING * (rank as f64 - (side_by_side.len() - 1) as f64 / 2.0);
                lines[index] = line_beside(
                    ends.map(|vertex| places[vertex]),
                    if ends[0] < ends[1] { aside } else { -aside },
                );
            }
        }
        Self {
            network,
            edges,
            places,
            lines,
        }
    }

    /// The indices of a link's edges.
    fn edges_on(&self, link: LinkId) -> std::ops::Range<usize> {
        self.edges.partition_point(|edge| edge.link < link)..self.edges.partition_point(|edge| edge.link <= link)
    }

    /// By edge, the kWh saved on it. None where no train runs.
    fn savings(&self, trains: &SavedTrains<'_>) -> Vec<Option<f64>> {
        let mut savings = vec![None; self.edges.len()];
        for train in &trains.all {
            let legs = leg_savings(train);
            for passage in &train.route.passages {
                let covered = Span::between(passage.offsets[0], passage.offsets[1]);
                for edge in self
                    .edges_on(passage.link)
                    .filter(|&edge| self.edges[edge].offsets.overlaps(covered))
                {
                    let offsets = self.edges[edge].offsets;
                    let run = Span::between(
                        passage.km_at(offsets.low.max(covered.low)),
                        passage.km_at(offsets.high.min(covered.high)),
                    );
                    let saved = legs
                        .iter()
                        .map(|leg| leg.per_km * (leg.run.high.min(run.high) - leg.run.low.max(run.low)).max(0.0));
                    *savings[edge].get_or_insert(0.0) += saved.sum::<f64>();
                }
            }
        }
        savings
    }

    fn draw_track(&self, trains: &SavedTrains<'_>, panel: &mut Panel) {
        let per_km = |(saving, edge): (Option<f64>, &MapEdge)| Some(1e3 * saving? / edge.offsets.length());
        let rates: Vec<Option<f64>> = self.savings(trains).into_iter().zip(&self.edges).map(per_km).collect();
        let step = rates.iter().flatten().copied().fold(0.0, f64::max) / SAVING_COLOURS.len() as f64;
        let decimals = (1.0 - step.log10().floor()).clamp(0.0, 3.0) as usize;
        let mut marks: Vec<(usize, Mark)> = Vec::new();
        for (rate, line) in rates.into_iter().zip(&self.lines) {
            let mark = |colour: Colour, width: f64| Mark::line(line.to_vec(), colour, width);
            marks.push(match rate {
                None => (0, mark(colours::GREY.faded(0.45), 1.5).named("No train")),
                Some(rate) if rate < -0.005 => (1, mark(colours::VERMILION, 3.5).named("Uses more")),
                Some(_) if step < 0.001 => (2, mark(colours::BLUE, 3.0).named("Track in use")),
                Some(rate) => {
                    let class = ((rate / step) as usize).min(SAVING_COLOURS.len() - 1);
                    let name = format!("Saves up to {:.decimals$} kWh per km", step * (class + 1) as f64);
                    (2 + class, mark(SAVING_COLOURS[class], 3.0 + class as f64).named(name))
                }
            });
        }
        // The legend lists the marks in the order in which they are drawn.
        marks.sort_by_key(|&(rank, _)| rank);
        panel.extend(marks.into_iter().map(|(_, mark)| mark));
        let closures = trains
            .saved
            .scenario
            .disruption
            .closures
            .iter()
            .filter(|_| trains.saved.summary.dispatch.is_some());
        for edge in closures
            .flat_map(|closure| &closure.links)
            .flat_map(|&link| self.edges_on(link))
        {
            panel.add(Mark::dashed(self.lines[edge].to_vec(), colours::INK, 3.0).named("Closed for a time"));
        }
    }

    fn draw_stations(&self, panel: &mut Panel) {
        let network = self.network;
        let drawn: BTreeSet<usize> = self.edges.iter().flat_map(|edge| edge.ends).collect();
        let label = |name: &str, at: Point, colour: Colour| {
            let places = [13.0, -13.0, 26.0, -26.0].map(|above| Point::new(at.x, at.y + above));
            Mark::label(shortened(name), places.to_vec(), colour)
        };
        let stations = drawn.range(network.nodes.len()..);
        let dots: Vec<Point> = stations.clone().map(|&vertex| self.places[vertex]).collect();
        let radius = if dots.len() > 100 { 3.0 } else { 5.0 };
        panel.add(Mark::dots(dots, colours::INK, radius).named("Station"));
        panel.extend(stations.map(|&vertex| {
            label(
                &network.stations[vertex - network.nodes.len()].name,
                self.places[vertex],
                colours::INK,
            )
        }));
        if drawn.len() <= MOST_NODE_NAMES {
            let junctions = drawn
                .range(..network.nodes.len())
                .filter(|&&node| network.nodes[node].leaving.len() > 2 && !network.nodes[node].is_independent);
            panel.extend(junctions.map(|&node| label(&network.nodes[node].name, self.places[node], colours::GREY)));
        }
    }

    fn crosses(&self, trains: &SavedTrains<'_>, conflicts: &[Conflict], colour: Colour, name: &str) -> Vec<Mark> {
        let place = |conflict: &Conflict| {
            let offset = conflict.km * 1e3;
            let edges = self.edges_on(*trains.links.get(conflict.link.as_deref()?)?);
            let edge = edges
                .clone()
                .find(|&edge| offset <= self.edges[edge].offsets.high)
                .or(edges.last())?;
            let offsets = self.edges[edge].offsets;
            let share = ((offset - offsets.low) / offsets.length()).clamp(0.0, 1.0);
            let [from, .., to] = self.lines[edge];
            Some(Point::new(
                from.x + share * (to.x - from.x),
                from.y + share * (to.y - from.y),
            ))
        };
        conflicts
            .iter()
            .filter_map(place)
            .map(|at| Mark::cross(at, colour).named(name))
            .collect()
    }
}

/// A link's edges. The stub between a station and a buffer stop has none.
fn edges_of(network: &Network, id: LinkId) -> Vec<MapEdge> {
    let link = network.link(id);
    let points = &network.bundle(link.bundle).stopping_points[0];
    let stations = points.iter().map(|point| Vertex {
        offset: point.position * network.stretch(id),
        number: network.nodes.len() + point.station.0,
    });
    let end_vertex = |node: NodeId, offset: f64| {
        let is_drawn = points.is_empty() || network.node(node).leaving.len() > 1;
        is_drawn.then_some(Vertex { offset, number: node.0 })
    };
    let first = end_vertex(link.ends[0], 0.0);
    let last = end_vertex(link.ends[1], link.length);
    let vertices: Vec<Vertex> = first.into_iter().chain(stations).chain(last).collect();
    let edge = |[from, to]: &[Vertex; 2]| MapEdge {
        link: id,
        offsets: Span {
            low: from.offset,
            high: to.offset.max(from.offset + SAME_POINT),
        },
        ends: [from.number, to.number],
    };
    vertices.array_windows().map(edge).collect()
}

/// A line that leaves the straight one between its ends, and runs so many pixels beside it.
fn line_beside([from, to]: [Point; 2], aside: f64) -> [Point; 4] {
    let length = (to.x - from.x).hypot(to.y - from.y).max(1e-9);
    let unit = Point::new((to.x - from.x) / length, (to.y - from.y) / length);
    let at = |along: f64| {
        Point::new(
            from.x + along * unit.x - aside * unit.y,
            from.y + along * unit.y + aside * unit.x,
        )
    };
    let ramp = (2.0 * aside.abs()).min(length / 3.0);
    [from, at(ramp), at(length - ramp), to]
}

/// What a train saves on each km of some of its way.
struct LegSaving {
    run: Span,
    per_km: f64,
}

/// Leg by leg or, if the train has been given further stops, for its whole way.
fn leg_savings(train: &SavedTrain<'_>) -> Vec<LegSaving> {
    let Some(before) = train.before else { return Vec::new() };
    let stops = |profile: SavedProfile<'_>| {
        let arrivals = profile.points[1..].iter().filter(|point| point.regime == Regime::Stop);
        std::iter::once(profile.first())
            .chain(arrivals)
            .copied()
            .collect::<Vec<_>>()
    };
    let mut before = stops(before);
    let mut after = stops(train.after);
    if before.len() != after.len() {
        for stops in [&mut before, &mut after].into_iter().filter(|stops| stops.len() > 2) {
            stops.drain(1..stops.len() - 1);
        }
    }
    let legs = before.array_windows().zip(after.array_windows());
    legs.map(|([left_before, came_before], [left, came])| {
        let saved = (came_before.energy_kwh - left_before.energy_kwh) - (came.energy_kwh - left.energy_kwh);
        LegSaving {
            run: Span::between(left.km, came.km),
            per_km: saved / (came.km - left.km).max(1e-6),
        }
    })
    .collect()
}
