//! The way of a train over the network.
//!
//! A place on a route is given by the metres *along* it, from the entry of its first bundle. They are the sum of the
//! bundles' extents, and so do not depend on the station tracks that the train takes.
//!
//! A train that reverses has two steps on one bundle, as if it ran to the far end and back. Its front leaps along the
//! route at that [`Turn`], from where it arrived to where its tail stood.

use super::{BundleId, BundleSpan, Call, Direction, LinkId, Network, Place, SAME_PLACE, Span, StationId, Stretch};

/// Two stopping points that are closer than this many metres along a route are one.
pub(super) const SAME_STOP: f64 = 0.1;

/// The run over one bundle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RouteStep {
    pub bundle: BundleId,
    pub direction: Direction,
    /// The link that the train takes unless it is diverted. None where the track is a choice.
    pub link: Option<LinkId>,
    /// The choice that the train's `route` or `via` makes.
    pub named: Option<LinkId>,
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

    pub fn along_at_chainage(&self, chainage: f64) -> f64 {
        self.along_at((chainage - self.chainage.low) * (self.along.length() / self.chainage.length()))
    }

    /// The part of the bundle between two places along the route.
    pub fn stretch(&self, along: Span) -> Stretch {
        Stretch {
            bundle: self.bundle,
            chainage: Span::between(self.chainage_at(along.low), self.chainage_at(along.high)),
        }
    }
}

/// A reversal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Turn {
    /// The step on which the train arrives. It departs on the next.
    pub step: usize,
    /// The metres along the route at which its front arrives, and at which its new front departs.
    pub arrival: f64,
    pub departure: f64,
}

/// A station on a train's route.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stopping {
    pub station: StationId,
    pub step: usize,
    pub along: f64,
    /// The metres along the route from which the train goes on. They differ from `along` only if it reverses.
    pub onward: f64,
    pub reverses: bool,
    /// An index into the station's tracks, unless that depends on the link that the train takes.
    pub track: Option<usize>,
    /// An index into the train's calls.
    pub call: Option<usize>,
}

/// The bundles that a train runs over, from that of its first call to that of its last.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TrainRoute {
    pub steps: Vec<RouteStep>,
    /// In the order of travel.
    pub turns: Vec<Turn>,
}

impl TrainRoute {
    /// Adds a step with a choice of link, and returns it.
    pub fn push(&mut self, network: &Network, bundle: BundleId, direction: Direction) -> &mut RouteStep {
        let start = self.steps.last().map_or(0.0, |last| last.along.high);
        let along = Span {
            low: start,
            high: start + network.bundle(bundle).extent,
        };
        let chainage = network.bundle(bundle).chainage;
        self.steps.push_mut(RouteStep {
            bundle,
            direction,
            link: None,
            named: None,
            along,
            chainage,
        })
    }

    /// The index of the step that reaches a place. Beyond the route, the first or the last stands in.
    pub fn step_at(&self, along: f64) -> usize {
        let reaching = self.steps.partition_point(|step| step.along.high < along);
        reaching.min(self.steps.len() - 1)
    }

    pub fn place_at(&self, along: f64) -> Place {
        let step = &self.steps[self.step_at(along)];
        Place {
            bundle: step.bundle,
            chainage: step.chainage_at(along),
        }
    }

    /// The metres along a corridor's route at which it first comes to a chainage, or nearest to that.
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
        nearest.map_or(0.0, |step| step.along_at_chainage(chainage))
    }

    /// The reversal at the end of a step.
    pub fn turn_on(&self, step: usize) -> Option<&Turn> {
        let index = self.turns.binary_search_by_key(&step, |turn| turn.step).ok()?;
        Some(&self.turns[index])
    }

    /// The last reversal before a step.
    pub fn turn_before(&self, step: usize) -> Option<&Turn> {
        self.turns[..self.turns.partition_point(|turn| turn.step < step)].last()
    }

    /// The metres along the route that the front can cover between the reversals before and after a step.
    pub fn between_turns(&self, step: usize) -> Span {
        let next = self.turns.get(self.turns.partition_point(|turn| turn.step < step));
        Span {
            low: self.turn_before(step).map_or(f64::NEG_INFINITY, |turn| turn.departure),
            high: next.map_or(f64::INFINITY, |turn| turn.arrival),
        }
    }

    /// Whether two routes run over the same bundles in the same directions.
    pub fn is_same_way(&self, other: &Self) -> bool {
        let key = |step: &RouteStep| (step.bundle, step.direction, step.link);
        self.steps.iter().map(key).eq(other.steps.iter().map(key))
    }

    /// The names by which a scenario gives this route, if a train takes some `links` by step.
    pub fn as_given(&self, links: &[LinkId]) -> Vec<LinkId> {
        let steps = links.iter().enumerate();
        steps
            .filter(|&(step, _)| self.turn_on(step).is_none())
            .map(|(_, &link)| link)
            .collect()
    }

    /// The direction of each step from one on, if the links alone may not say which way round the route goes: where a
    /// link comes back to its start, or two in a row share both their nodes. Otherwise there are none.
    pub fn open_directions(&self, network: &Network, first_step: usize) -> Vec<Direction> {
        let steps = &self.steps[first_step..];
        let ends = |step: &RouteStep| {
            let [one, other] = network.link(network.bundle(step.bundle).links[0]).ends;
            [one.min(other), one.max(other)]
        };
        let has_loop = steps.iter().any(|step| ends(step)[0] == ends(step)[1]);
        let has_ring = steps
            .array_windows()
            .any(|[step, next]| step.bundle != next.bundle && ends(step) == ends(next));
        steps
            .iter()
            .filter(|_| has_loop || has_ring)
            .map(|step| step.direction)
            .collect()
    }

    /// The metres along the route that lie in a zone, step by step.
    ///
    /// With a `direction`, the zone counts only for a train that runs that way. It is in ascending order of bundle.
    pub fn spans_in(&self, zone: &[BundleSpan], direction: Option<Direction>) -> impl Iterator<Item = Span> {
        self.steps.iter().filter_map(move |step| {
            let part = zone[zone.binary_search_by_key(&step.bundle, |part| part.bundle).ok()?].span;
            let binds = direction.is_none_or(|only| only == step.direction);
            binds.then(|| Span::between(step.along_at(part.low), step.along_at(part.high)))
        })
    }

    /// The metres along the route from where it first enters a zone to where it last leaves it.
    pub fn span_in(&self, zone: &[BundleSpan], direction: Option<Direction>) -> Option<Span> {
        self.spans_in(zone, direction).reduce(|first, later| Span {
            low: first.low,
            high: later.high,
        })
    }

    /// Every station from the first of some calls to the last, in the order of travel. Each call is at the first
    /// stopping point after the call before that serves it.
    pub fn stoppings(&self, network: &Network, calls: &[Call]) -> Vec<Stopping> {
        let mut stoppings: Vec<Stopping> = Vec::new();
        let mut next_call = 0;
        for (index, step) in self.steps.iter().enumerate() {
            let run = self.between_turns(index);
            for point in &network.bundle(step.bundle).stopping_points[step.direction as usize] {
                let Some(call) = calls.get(next_call) else {
                    return stoppings;
                };
                let along = step.along_at(point.position);
                let is_call = network.serves(step.bundle, point, call.station, call.track);
                if along < run.low + SAME_STOP || along > run.high + SAME_PLACE || stoppings.is_empty() && !is_call {
                    continue;
                }
                if let Some(last) = stoppings.last() {
                    let is_same_place = along - last.onward < SAME_STOP;
                    let has_reversed_here = last.reverses && last.step + 1 == index;
                    if is_same_place && is_call && last.call.is_none() {
                        stoppings.pop();
                    } else if is_same_place || has_reversed_here && last.station == point.station && !is_call {
                        continue;
                    }
                }
                let turn = self.turn_on(index).filter(|turn| turn.arrival - along < SAME_STOP);
                stoppings.push(Stopping {
                    station: point.station,
                    step: index,
                    along,
                    onward: turn.map_or(along, |turn| turn.departure.max(along)),
                    reverses: turn.is_some(),
                    track: point.track,
                    call: is_call.then_some(next_call),
                });
                next_call += usize::from(is_call);
            }
        }
        stoppings
    }
}
