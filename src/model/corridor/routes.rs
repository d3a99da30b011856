//! Puts a corridor's trains, closures and temporary restrictions on its links.

use std::collections::HashMap;
use std::sync::Arc;

use super::Corridor;
use super::links::{LaidCorridor, Segment};
use crate::model::{
    BundleId, BundleSpan, Direction, Disruption, Extent, LinkId, SAME_POINT, Site, Span, StationId, Train, TrainRoute,
};

/// What the route of a train depends on, as long as it keeps to the right line.
#[derive(PartialEq, Eq, Hash)]
struct RouteKey {
    ends: [StationId; 2],
    track_pair: u8,
}

pub(super) fn place_trains(laid: &mut LaidCorridor, corridor: &Corridor, trains: &mut [Train]) {
    let mut shared: HashMap<RouteKey, Arc<TrainRoute>> = HashMap::new();
    for train in trains {
        let key = RouteKey {
            ends: [train.calls[0].station, train.calls[train.calls.len() - 1].station],
            track_pair: train.track_pair,
        };
        let usual = shared
            .entry(key)
            .or_insert_with_key(|key| Arc::new(laid.route(corridor, key, train.direction)));
        train.route = Arc::clone(usual);
        if !train.wrong_line.is_empty() {
            laid.divert(Arc::make_mut(&mut train.route), &train.wrong_line);
        }
    }
}

pub(super) fn place_works(laid: &mut LaidCorridor, disruption: &mut Disruption) {
    for closure in &mut disruption.closures {
        match closure.site {
            Site::Links(_) | Site::Station { .. } => closure.put_on(&laid.network),
            Site::Line {
                span,
                direction,
                pair,
                has_wrong_line,
            } => {
                closure.links = laid.running_lines(span, direction, pair);
                closure.zone = laid.zone(span);
                if has_wrong_line {
                    closure.links.iter().for_each(|&link| laid.open_other_line(link));
                }
            }
        }
    }
    for temporary in &mut disruption.restrictions {
        temporary.zone = laid.zone_of(&temporary.extent);
    }
}

impl LaidCorridor {
    fn segments_over(&self, span: Span) -> &[Segment] {
        let first = self.segments.partition_point(|segment| segment.span.high <= span.low);
        let end = self.segments.partition_point(|segment| segment.span.low < span.high);
        &self.segments[first..end.max(first)]
    }

    fn route(&self, corridor: &Corridor, key: &RouteKey, direction: Direction) -> TrainRoute {
        // A station's own tracks belong to the route even where the train stops at their very end.
        let inner_end = |id: StationId, inwards: f64| {
            let station = corridor.station(id);
            if station.is_halt() {
                station.position + inwards * SAME_POINT
            } else {
                station.area.low.midpoint(station.area.high)
            }
        };
        let span = Span::between(
            inner_end(key.ends[0], direction.sign()),
            inner_end(key.ends[1], -direction.sign()),
        );
        let mut segments: Vec<&Segment> = self.segments_over(span).iter().collect();
        if direction == Direction::Decreasing {
            segments.reverse();
        }

        let mut route = TrainRoute::default();
        for segment in segments {
            let id = segment.bundles[segment.bundles.len().min(key.track_pair.into()) - 1];
            let bundle = self.network.bundle(id);
            route.push(&self.network, id, direction).link =
                bundle.station.is_none().then(|| bundle.right_line(direction));
        }
        route
    }

    /// Moves a route to the other direction's track on each stretch that overlaps one of the spans.
    fn divert(&mut self, route: &mut TrainRoute, spans: &[Span]) {
        for step in &mut route.steps {
            let inside = Span {
                low: step.chainage.low + SAME_POINT,
                high: step.chainage.high - SAME_POINT,
            };
            if let Some(link) = step.link.filter(|_| spans.iter().any(|span| span.overlaps(inside))) {
                self.open_other_line(link);
                step.link = Some(self.network.bundle(step.bundle).right_line(step.direction.opposite()));
            }
        }
    }

    /// Lets trains run both ways on the track beside a running line.
    fn open_other_line(&mut self, link: LinkId) {
        let bundle = self.network.link(link).bundle;
        for &other in self.network.bundles[bundle.0]
            .links
            .iter()
            .filter(|&&other| other != link)
        {
            self.network.links[other.0].direction = None;
        }
    }

    /// The running lines of every stretch that overlaps a span: all, or those of one direction or one pair.
    fn running_lines(&self, span: Span, direction: Option<Direction>, pair: Option<u8>) -> Vec<LinkId> {
        let mut links = Vec::new();
        for segment in self.segments_over(span) {
            for (number, &id) in (1..).zip(&segment.bundles) {
                let bundle = self.network.bundle(id);
                let is_other_pair = segment.bundles.len() > 1 && pair.is_some_and(|only| only != number);
                if bundle.station.is_some() || is_other_pair {
                    continue;
                }
                match direction {
                    Some(direction) => links.push(bundle.right_line(direction)),
                    None => links.extend(&bundle.links),
                }
            }
        }
        links
    }

    pub fn zone_of(&self, extent: &Extent) -> Vec<BundleSpan> {
        match extent {
            Extent::Chainage(span) => self.zone(*span),
            Extent::Links(parts) => self.network.zone_of(parts),
        }
    }

    /// A span of chainage as positions on all the bundles that it covers, in ascending order.
    fn zone(&self, span: Span) -> Vec<BundleSpan> {
        let part = |&id: &BundleId| {
            let bundle = self.network.bundle(id);
            let position = |chainage: f64| bundle.position_at_chainage(chainage).clamp(0.0, bundle.extent);
            BundleSpan {
                bundle: id,
                span: Span {
                    low: position(span.low),
                    high: position(span.high),
                },
            }
        };
        self.segments_over(span)
            .iter()
            .flat_map(|segment| &segment.bundles)
            .map(part)
            .collect()
    }
}
