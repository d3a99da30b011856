//! The corridor cut into stretches and blocks, and the points at which trains are timed.

use super::PointKind;
use crate::model::{Direction, Scenario, Separation, Site, Span, Station};

/// Timing points closer than this many metres are one.
pub(super) const SAME_POINT: f64 = 0.01;

/// Open line between station limits and changes of the track count.
#[derive(Clone, Debug)]
pub(crate) struct Stretch {
    pub span: Span,
    pub tracks: u8,
    /// By direction, in the order of travel: its ends, signals and halts.
    pub headway_points: [Vec<f64>; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    /// In ascending order.
    pub stretches: Vec<Stretch>,
    /// By direction, in the order of travel: the signals on the open line and the ends of stretches and stations.
    /// Empty if the scenario has no use for blocking times.
    pub block_ends: [Vec<f64>; 2],
    /// By vehicle and direction, in the order of travel.
    points: Vec<[Vec<(f64, PointKind)>; 2]>,
}

/// Sorts into the order of travel. Of points that are the same, the one that was first stays.
fn in_travel_order<T: Copy>(points: Vec<T>, direction: Direction, position: impl Fn(&T) -> f64) -> Vec<T> {
    let mut numbered: Vec<(usize, T)> = points.into_iter().enumerate().collect();
    numbered.sort_by(|a, b| (direction.sign() * position(&a.1)).total_cmp(&(direction.sign() * position(&b.1))));
    numbered.dedup_by(|next, kept| {
        let is_same = (position(&next.1) - position(&kept.1)).abs() <= SAME_POINT;
        if is_same && next.0 < kept.0 {
            *kept = *next;
        }
        is_same
    });
    numbered.into_iter().map(|own| own.1).collect()
}

/// Those of ascending positions that lie strictly inside a span.
fn inside(positions: &[f64], span: Span) -> &[f64] {
    &positions[positions.partition_point(|&at| at <= span.low)..positions.partition_point(|&at| at < span.high)]
}

impl Layout {
    pub fn new(scenario: &Scenario) -> Self {
        let stretches = stretches(scenario);
        let has_blocks = scenario.rules.separation != Separation::Headways
            || scenario.corridor.line.signals.iter().any(|own| !own.is_empty());
        let areas = || {
            scenario
                .corridor
                .stations
                .iter()
                .filter(|station| !station.is_halt())
                .map(|station| station.area)
        };
        let block_ends = Direction::BOTH.map(|direction| {
            let mut ends: Vec<f64> = areas()
                .chain(stretches.iter().map(|own| own.span))
                .flat_map(|span| [span.low, span.high])
                .collect();
            ends.extend(
                stretches
                    .iter()
                    .flat_map(|own| inside(&scenario.corridor.line.signals[direction as usize], own.span)),
            );
            in_travel_order(if has_blocks { ends } else { Vec::new() }, direction, |at| *at)
        });
        let points = |length: f64, direction: Direction| {
            let mut points: Vec<(f64, PointKind)> = scenario
                .corridor
                .stations
                .iter()
                .map(|own| (own.position, PointKind::Station))
                .collect();
            for (entry, exit) in areas().map(|area| (area.entry(direction), area.exit(direction))) {
                points.extend([(entry, PointKind::Entry), (exit, PointKind::Exit)]);
            }
            points.extend(
                scenario.corridor.line.signals[direction as usize]
                    .iter()
                    .map(|&at| (at, PointKind::Signal)),
            );
            points.extend(
                stretches
                    .iter()
                    .flat_map(|own| [own.span.low, own.span.high])
                    .map(|at| (at, PointKind::Boundary)),
            );
            points.extend(
                block_ends[direction as usize]
                    .iter()
                    .map(|at| (at + direction.sign() * length, PointKind::Clear)),
            );
            let closed = scenario
                .disruption
                .closures
                .iter()
                .filter(|_| scenario.disruption.now.is_some());
            let closed = closed.filter_map(|own| {
                if let Site::Line { span, .. } = own.site {
                    Some(span)
                } else {
                    None
                }
            });
            for (near, far) in scenario
                .disruption
                .restrictions
                .iter()
                .map(|own| own.0.span)
                .chain(closed)
                .map(|span| (span.entry(direction), span.exit(direction)))
            {
                points.extend([near, far + direction.sign() * length].map(|at| (at, PointKind::Boundary)));
            }
            in_travel_order(points, direction, |point| point.0)
        };
        let points = scenario
            .vehicles
            .iter()
            .map(|own| Direction::BOTH.map(|direction| points(own.length, direction)))
            .collect();
        Self {
            stretches,
            block_ends,
            points,
        }
    }

    /// The timing points of a vehicle from one station to another, both included; or from where it `begins` in between.
    pub fn points(
        &self,
        vehicle: crate::model::VehicleId,
        from: &Station,
        to: &Station,
        begins: Option<f64>,
    ) -> impl Iterator<Item = (f64, PointKind)> {
        let direction = Direction::from_to(from.position, to.position);
        let points = &self.points[vehicle.0][direction as usize];
        let index = |position: f64| points.partition_point(|point| direction.sign() * (position - point.0) > 0.0);
        let first = index(begins.map_or(from.position, |own| own + direction.sign() * 2.0 * SAME_POINT));
        begins
            .map(|own| (own, PointKind::Boundary))
            .into_iter()
            .chain(points[first..=index(to.position)].iter().copied())
    }
}

fn stretches(scenario: &Scenario) -> Vec<Stretch> {
    let stations = &scenario.corridor.stations;
    let changes: Vec<f64> = scenario
        .corridor
        .line
        .tracks
        .rows()
        .iter()
        .skip(1)
        .map(|row| row.from)
        .collect();
    let halts: Vec<f64> = stations
        .iter()
        .filter(|station| station.is_halt())
        .map(|station| station.position)
        .collect();
    let is_cut =
        |&(index, station): &(usize, &Station)| !station.is_halt() || index == 0 || index + 1 == stations.len();
    let areas: Vec<Span> = stations
        .iter()
        .enumerate()
        .filter(is_cut)
        .map(|own| own.1.area)
        .collect();
    let mut stretches = Vec::new();
    for open in areas
        .windows(2)
        .map(|pair| Span {
            low: pair[0].high,
            high: pair[1].low,
        })
        .filter(|open| open.length() > SAME_POINT)
    {
        let cuts = [&[open.low], inside(&changes, open), &[open.high]].concat();
        for span in cuts.windows(2).map(|pair| Span::between(pair[0], pair[1])) {
            let headway_points = Direction::BOTH.map(|direction| {
                let signals = inside(&scenario.corridor.line.signals[direction as usize], span);
                in_travel_order(
                    [&[span.low, span.high], inside(&halts, span), signals].concat(),
                    direction,
                    |at| *at,
                )
            });
            stretches.push(Stretch {
                span,
                tracks: scenario.corridor.line.tracks.at(span.low.midpoint(span.high)),
                headway_points,
            });
        }
    }
    stretches
}
