//! The links that a train of a saved result runs over, in a network.

use std::collections::HashMap;

use plots::NamedValue;

use crate::formats::results::RouteRow;
use crate::model::{Direction, LinkId, Network, SAME_POINT, Span, StationId, TrainRoute};

/// The front's way over one link.
#[derive(Clone, Copy)]
pub(super) struct SavedPassage {
    pub link: LinkId,
    pub direction: Direction,
    /// The offsets at which the front comes and goes.
    pub offsets: [f64; 2],
    /// The km that the train has run by then.
    pub run: Span,
    /// When the front leaves.
    pub leave: f64,
}

/// A station on a route, so many km from its start.
#[derive(Clone, Copy)]
pub(super) struct RouteStation {
    pub station: StationId,
    pub km: f64,
}

#[derive(Clone, Default)]
pub(super) struct SavedRoute {
    pub passages: Vec<SavedPassage>,
}

impl SavedPassage {
    /// The km run when the front is at an offset, which may lie beyond the passage.
    pub fn km_at(&self, offset: f64) -> f64 {
        self.run.low + self.direction.sign() * (offset - self.offsets[0]) / 1e3
    }

    /// Whether the train reverses between this passage and the `next`.
    pub fn turns_into(&self, next: &Self) -> bool {
        self.link == next.link && self.direction != next.direction
    }
}

impl SavedRoute {
    /// Rows with a link that the network does not have are passed over.
    pub fn of_rows(rows: &[RouteRow], links: &HashMap<&str, LinkId>) -> Self {
        let mut route = Self::default();
        for row in rows {
            let Some(&link) = links.get(row.link.as_str()) else {
                continue;
            };
            let is_forward = row.direction == Direction::Increasing.name_on_link();
            route.push(
                link,
                if is_forward {
                    Direction::Increasing
                } else {
                    Direction::Decreasing
                },
                [row.from_m, row.to_m],
                row.leave_s,
            );
        }
        route
    }

    /// A route without times, between two places along it, on the first link of each bundle.
    pub fn of_steps(network: &Network, route: &TrainRoute, along: Span) -> Self {
        let mut saved = Self::default();
        for step in &route.steps {
            let link = network.bundle(step.bundle).links[0];
            let ends = [step.along.low.max(along.low), step.along.high.min(along.high)];
            saved.push(
                link,
                step.direction,
                ends.map(|end| step.position_at(end) * network.stretch(link)),
                0.0,
            );
        }
        saved
    }

    fn push(&mut self, link: LinkId, direction: Direction, offsets: [f64; 2], leave: f64) {
        let start = self.passages.last().map_or(0.0, |last| last.run.high);
        let run = Span {
            low: start,
            high: start + (offsets[1] - offsets[0]).abs() / 1e3,
        };
        self.passages.push(SavedPassage {
            link,
            direction,
            offsets,
            run,
            leave,
        });
    }

    /// The runs from reversal to reversal.
    pub fn runs(&self) -> impl Iterator<Item = &[SavedPassage]> {
        self.passages.chunk_by(|passage, next| !passage.turns_into(next))
    }

    /// What two routes have in common if they differ only in their times.
    pub fn key(passages: &[SavedPassage]) -> Vec<(LinkId, [i64; 2])> {
        passages
            .iter()
            .map(|passage| (passage.link, passage.offsets.map(|offset| offset.round() as i64)))
            .collect()
    }

    /// The names of the stations on the route, by the km run. Its two ends come first, and so keep their labels.
    pub fn landmarks(&self, network: &Network) -> Vec<NamedValue> {
        let mut stations = stations_on(network, &self.passages);
        stations.dedup_by_key(|stop| stop.station);
        let count = stations.len();
        stations[count.min(1)..].rotate_right(usize::from(count > 1));
        stations
            .iter()
            .map(|stop| NamedValue::new(stop.km, &network.station(stop.station).name))
            .collect()
    }

    /// The metres that the train has climbed when it has run some km.
    pub fn height(&self, network: &Network) -> impl Fn(f64) -> f64 {
        let mut climbed = 0.0;
        let mut parts = Vec::new();
        for passage in &self.passages {
            let height = network.link(passage.link).profile.gradients.integral();
            let base = climbed - height(passage.offsets[0]);
            climbed = base + height(passage.offsets[1]);
            parts.push((passage, base, height));
        }
        move |km| {
            let index = parts.partition_point(|(passage, ..)| passage.run.high < km);
            parts
                .get(index)
                .or(parts.last())
                .map_or(0.0, |(passage, base, height)| {
                    base + height(passage.offsets[0] + passage.direction.sign() * (km - passage.run.low) * 1e3)
                })
        }
    }
}

/// The stations that some passages come to, in the order of travel.
pub(super) fn stations_on(network: &Network, passages: &[SavedPassage]) -> Vec<RouteStation> {
    let mut stations = Vec::new();
    for passage in passages {
        let covered = Span::between(passage.offsets[0], passage.offsets[1]);
        for point in &network.bundle(network.link(passage.link).bundle).stopping_points[passage.direction as usize] {
            let offset = point.position * network.stretch(passage.link);
            if covered.low - SAME_POINT <= offset && offset <= covered.high + SAME_POINT {
                stations.push(RouteStation {
                    station: point.station,
                    km: passage.km_at(offset),
                });
            }
        }
    }
    stations
}
