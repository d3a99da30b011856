//! The way of a train over the network.
//!
//! A place on a route is given by the metres *along* it, from the entry of its first bundle. They are the sum of the
//! bundles' extents, and so do not depend on the station tracks that the train takes.

use super::{BundleId, BundleSpan, Direction, LinkId, Span};

/// The run over one bundle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RouteStep {
    pub bundle: BundleId,
    pub direction: Direction,
    /// The running line that the train takes unless it is diverted. None in a station, whose track is a choice.
    pub link: Option<LinkId>,
    /// The metres along the route at which the step begins and ends.
    pub along: Span,
    /// The chainage of the bundle.
    pub chainage: Span,
}

impl RouteStep {
    /// The metres along the route at a position on the bundle.
    pub fn along_at(&self, position: f64) -> f64 {
        match self.direction {
            Direction::Increasing => self.along.low + position,
            Direction::Decreasing => self.along.high - position,
        }
    }

    /// The position on the bundle at so many metres along the route.
    pub fn position_at(&self, along: f64) -> f64 {
        match self.direction {
            Direction::Increasing => along - self.along.low,
            Direction::Decreasing => self.along.high - along,
        }
    }

    pub fn chainage_at(&self, along: f64) -> f64 {
        self.chainage.low + self.position_at(along) * (self.chainage.length() / self.along.length())
    }
}

/// The bundles that a train runs over, from that of its first call to that of its last.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TrainRoute {
    pub steps: Vec<RouteStep>,
}

impl TrainRoute {
    /// The index of the step that reaches a place. Beyond the route, the first or the last stands in.
    pub fn step_at(&self, along: f64) -> usize {
        let reaching = self.steps.partition_point(|step| step.along.high < along);
        reaching.min(self.steps.len() - 1)
    }

    pub fn chainage_at(&self, along: f64) -> f64 {
        self.steps[self.step_at(along)].chainage_at(along)
    }

    /// The metres along the route at which it first comes to a chainage, or nearest to that.
    pub fn along_at_chainage(&self, chainage: f64) -> f64 {
        let distance_from = |step: &&RouteStep| {
            (step.chainage.low - chainage)
                .max(chainage - step.chainage.high)
                .max(0.0)
        };
        let nearest = self
            .steps
            .iter()
            .min_by(|a, b| distance_from(a).total_cmp(&distance_from(b)));
        nearest.map_or(0.0, |step| {
            step.along_at((chainage - step.chainage.low) * (step.along.length() / step.chainage.length()))
        })
    }

    /// The metres along the route from where it enters a zone to where it leaves it.
    ///
    /// With a `direction`, the zone counts only for a train that runs that way. It is in ascending order of bundle.
    pub fn span_in(&self, zone: &[BundleSpan], direction: Option<Direction>) -> Option<Span> {
        let part_of_step = |step: &RouteStep| {
            let part = zone[zone.binary_search_by_key(&step.bundle, |part| part.bundle).ok()?].span;
            let binds = direction.is_none_or(|only| only == step.direction);
            binds.then(|| Span::between(step.along_at(part.low), step.along_at(part.high)))
        };
        let parts = self.steps.iter().filter_map(part_of_step);
        parts.reduce(|first, later| Span {
            low: first.low,
            high: later.high,
        })
    }
}
