//! Lays a network out in the plane, so that the distances on the page follow those along its track.
//!
//! This is stress minimisation by stochastic gradient descent (Zheng, Pawar and Goodman 2019). A large network keeps
//! only the distances to a few pivots, so the work grows with its size and no faster.

use petgraph::algo::dijkstra;
use petgraph::graph::{NodeIndex, UnGraph};
use petgraph::unionfind::UnionFind;
use plots::Point;

/// The most pairs of vertices whose distance is kept.
const MOST_PAIRS: usize = 250_000;
const LEAST_PIVOTS: usize = 8;
const EPOCHS: usize = 40;
/// A small graph is laid out several times, and the best layout is kept.
const TRIES_IF_SMALL: u64 = 6;
const SMALL: usize = 150;

/// Two vertices that should be so far apart.
#[derive(Clone, Copy)]
pub(super) struct Spring {
    pub ends: [usize; 2],
    pub length: f64,
}

/// The place of each vertex. The parts that no edge joins lie above one another, each with its long side level.
pub(super) fn lay_out(vertices: usize, edges: &[Spring]) -> Vec<Point> {
    let mut sets = UnionFind::<usize>::new(vertices);
    for edge in edges {
        sets.union(edge.ends[0], edge.ends[1]);
    }
    let labels = sets.into_labeling();
    let mut members: Vec<usize> = (0..vertices).collect();
    members.sort_by_key(|&vertex| labels[vertex]);
    let mut edges = edges.to_vec();
    edges.sort_by_key(|edge| labels[edge.ends[0]]);
    let gap = 2.0 * edges.iter().map(|edge| edge.length).sum::<f64>() / edges.len().max(1) as f64;

    let mut places = vec![Point::new(0.0, 0.0); vertices];
    let mut top = 0.0;
    for part in edges.chunk_by(|a, b| labels[a.ends[0]] == labels[b.ends[0]]) {
        let label = labels[part[0].ends[0]];
        let members = &members[members.partition_point(|&vertex| labels[vertex] < label)
            ..members.partition_point(|&vertex| labels[vertex] <= label)];
        let local = |edge: &Spring| Spring {
            ends: edge
                .ends
                .map(|vertex| members.partition_point(|&member| member < vertex)),
            ..*edge
        };
        let laid = lay_out_connected(members.len(), &part.iter().map(local).collect::<Vec<Spring>>());
        let highest = laid.iter().map(|point| point.y).fold(f64::NEG_INFINITY, f64::max);
        let lowest = laid.iter().map(|point| point.y).fold(f64::INFINITY, f64::min);
        for (&vertex, point) in members.iter().zip(laid) {
            places[vertex] = Point::new(point.x, point.y - highest + top);
        }
        top -= highest - lowest + gap;
    }
    places
}

fn lay_out_connected(vertices: usize, edges: &[Spring]) -> Vec<Point> {
    let graph = UnGraph::<(), f64>::from_edges(
        edges
            .iter()
            .map(|edge| (edge.ends[0] as u32, edge.ends[1] as u32, edge.length)),
    );
    let pivots = (MOST_PAIRS / vertices).max(LEAST_PIVOTS).min(vertices);
    let mut springs = edges.to_vec();
    for pivot in (0..pivots).map(|number| number * vertices / pivots) {
        let distances = dijkstra(&graph, NodeIndex::new(pivot), None, |edge| *edge.weight());
        let others = (0..vertices).filter(|&vertex| vertex != pivot);
        springs.extend(others.map(|vertex| Spring {
            ends: [pivot, vertex],
            length: distances[&NodeIndex::new(vertex)],
        }));
    }
    springs.retain(|spring| spring.ends[0] != spring.ends[1]);
    let tries =
        (0..if vertices <= SMALL { TRIES_IF_SMALL } else { 1 }).map(|seed| relaxed(vertices, springs.clone(), seed));
    let best = tries.min_by(|a, b| stress(a, &springs).total_cmp(&stress(b, &springs)));
    levelled(best.unwrap_or_default())
}

fn distance(places: &[Point], spring: &Spring) -> f64 {
    let [one, other] = spring.ends.map(|vertex| places[vertex]);
    (one.x - other.x).hypot(one.y - other.y)
}

fn stress(places: &[Point], springs: &[Spring]) -> f64 {
    springs
        .iter()
        .map(|spring| (distance(places, spring) / spring.length - 1.0).powi(2))
        .sum()
}

/// Each spring in turn moves its two ends towards their distance, by less and less.
fn relaxed(vertices: usize, mut springs: Vec<Spring>, seed: u64) -> Vec<Point> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut places: Vec<Point> = (0..vertices).map(|_| Point::new(random.f64(), random.f64())).collect();
    let longest = springs.iter().map(|spring| spring.length).fold(1.0, f64::max);
    let shortest = springs.iter().map(|spring| spring.length).fold(longest, f64::min);
    let first_rate = longest.powi(2);
    let last_rate = 0.05 * shortest.powi(2);
    for epoch in 0..EPOCHS {
        let rate = first_rate * (last_rate / first_rate).powf(epoch as f64 / (EPOCHS - 1) as f64);
        random.shuffle(&mut springs);
        for spring in &springs {
            let apart = distance(&places, spring).max(1e-9);
            let share = (rate / spring.length.powi(2)).min(1.0) * (apart - spring.length) / (2.0 * apart);
            let [one, other] = spring.ends.map(|vertex| places[vertex]);
            let shift = Point::new(share * (one.x - other.x), share * (one.y - other.y));
            places[spring.ends[0]] = Point::new(one.x - shift.x, one.y - shift.y);
            places[spring.ends[1]] = Point::new(other.x + shift.x, other.y + shift.y);
        }
    }
    places
}

/// Turns a layout so that its principal axis is level, with the first vertex on the left.
fn levelled(places: Vec<Point>) -> Vec<Point> {
    let mean = |coordinate: fn(&Point) -> f64| places.iter().map(coordinate).sum::<f64>() / places.len() as f64;
    let centre = Point::new(mean(|point| point.x), mean(|point| point.y));
    let centred: Vec<Point> = places
        .iter()
        .map(|point| Point::new(point.x - centre.x, point.y - centre.y))
        .collect();
    let moment = |term: fn(&Point) -> f64| centred.iter().map(term).sum::<f64>();
    let angle = 0.5 * moment(|point| 2.0 * point.x * point.y).atan2(moment(|point| point.x.powi(2) - point.y.powi(2)));
    let (sine, cosine) = angle.sin_cos();
    let turned = |point: &Point| Point::new(cosine * point.x + sine * point.y, cosine * point.y - sine * point.x);
    let sign = if centred.first().is_some_and(|first| turned(first).x > 0.0) {
        -1.0
    } else {
        1.0
    };
    centred
        .iter()
        .map(turned)
        .map(|point| Point::new(sign * point.x, point.y))
        .collect()
}
