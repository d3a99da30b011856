//! Finds two trains in the same place, or a train on closed track, from the driven profiles alone.
//!
//! This check knows nothing of timing points, occupations or headways, so a fault in those cannot hide from it. Two
//! trains stay apart on a link exactly if the same one is first at every offset, and its tail has left each offset
//! before the other's front comes.

use rayon::prelude::*;

use super::meeting::coincidences;
use super::{DrivenSchedule, ExtraPost, Passage, Trace, Traffic};
use crate::model::{Direction, LinkId, Span, TrainId, Window};

/// Each end of a train counts as this many metres shorter, so that one which waits at a boundary has not crossed it.
const EDGE: f64 = 0.02;
/// An intrusion is looked for until it is known to this share, or its place to [`EDGE`].
const PRECISION: f64 = 0.02;
/// The seconds by which a front may come before the tail ahead of it has left.
const SLACK: f64 = 0.012;

/// A front that comes to a place too soon.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Intrusion {
    pub place: f64,
    /// When the train ahead has cleared the place.
    pub cleared: f64,
    /// How much sooner the other one is there.
    pub seconds: f64,
}

/// The place within a span at which `reached` is furthest before `cleared`, if that is by more than `slack`.
///
/// Each of the two times must either rise or fall along the span. A part of the span can then be ruled out from its
/// ends, so trains that are well apart take only a few evaluations.
pub(crate) fn deepest_intrusion(
    span: Span,
    cleared: impl Fn(f64) -> f64,
    reached: impl Fn(f64) -> f64,
    slack: f64,
) -> Option<Intrusion> {
    let probe = |place: f64| {
        let cleared = cleared(place);
        Intrusion {
            place,
            cleared,
            seconds: cleared - reached(place),
        }
    };
    let deeper = |a: Intrusion, b: Intrusion| if b.seconds > a.seconds { b } else { a };
    let mut open = vec![[probe(span.low), probe(span.high)]];
    let mut deepest = deeper(open[0][0], open[0][1]);
    while let Some([low, high]) = open.pop() {
        let earliest_reached = (low.cleared - low.seconds).min(high.cleared - high.seconds);
        let at_most = low.cleared.max(high.cleared) - earliest_reached;
        let is_settled = at_most <= slack.max(deepest.seconds + slack.abs() + PRECISION * deepest.seconds.abs());
        if !is_settled && high.place - low.place > EDGE {
            let middle = probe(low.place.midpoint(high.place));
            deepest = deeper(deepest, middle);
            open.extend([[low, middle], [middle, high]]);
        }
    }
    (deepest.seconds > slack).then_some(deepest)
}

/// Two trains, or a train and a closure, in the same place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Overlap {
    /// The one that is ahead, or nearer to being first, and the other.
    pub trains: [TrainId; 2],
    /// The periods by which the second is shifted.
    pub periods: i64,
    pub link: LinkId,
    /// The way in which both run, if they follow each other.
    pub direction: Option<Direction>,
    /// Its place is an offset on the link.
    pub deepest: Intrusion,
}

/// A train on one link, or a closure of it.
struct Occupant<'a> {
    id: TrainId,
    /// The offsets that it covers at some time.
    covered: Span,
    presence: Presence<'a>,
}

enum Presence<'a> {
    Closed(Window),
    Train {
        trace: &'a Trace<'a>,
        passage: Passage,
        length: f64,
        /// From when the train is on its way in this direction, until it has ended or reversed.
        during: Window,
    },
}

impl Occupant<'_> {
    /// When the front has come onto an offset.
    fn reaches(&self, offset: f64) -> f64 {
        match &self.presence {
            Presence::Closed(during) => during.low,
            Presence::Train {
                trace, passage, during, ..
            } => {
                let distance = passage.distance_at(offset) + EDGE;
                if distance <= passage.run.low {
                    during.low
                } else {
                    trace.time_at(distance).max(during.low)
                }
            }
        }
    }

    /// When the tail has left an offset.
    fn clears(&self, offset: f64) -> f64 {
        match &self.presence {
            Presence::Closed(during) => during.high,
            Presence::Train {
                trace,
                passage,
                length,
                during,
            } => {
                let distance = passage.distance_at(offset) + length - EDGE;
                if distance > passage.run.high {
                    during.high
                } else {
                    trace.time_at(distance).max(during.low)
                }
            }
        }
    }

    fn during(&self) -> Window {
        let Span { low, high } = self.covered;
        Window::new(
            self.reaches(low).min(self.reaches(high)),
            self.clears(low).max(self.clears(high)),
        )
    }

    fn direction(&self) -> Option<Direction> {
        match &self.presence {
            Presence::Closed(_) => None,
            Presence::Train { passage, .. } => Some(passage.direction),
        }
    }
}

impl Traffic<'_> {
    /// Every overlap of a driven plan.
    pub fn overlaps(&self, driven: &DrivenSchedule) -> Vec<Overlap> {
        self.near_misses(driven, 0.0, |_| false)
    }

    /// Every place at which a front comes within `margin` seconds of a tail, but for the pairs that are `known`.
    pub fn near_misses(
        &self,
        driven: &DrivenSchedule,
        margin: f64,
        known: impl Fn([TrainId; 2]) -> bool + Sync,
    ) -> Vec<Overlap> {
        let traces: Vec<Trace<'_>> = driven.trips.iter().map(Trace::new).collect();
        let mut overlaps = Vec::new();
        for (index, occupants) in self.occupants(driven, &traces).iter().enumerate() {
            let link = LinkId(index);
            let windows = occupants
                .iter()
                .map(Occupant::during)
                .map(|during| Window::new(during.low, during.high + margin));
            let found = coincidences(windows, self.scenario.rules.period)
                .into_par_iter()
                .filter_map(|coincidence| {
                    let pair = coincidence.indices.map(|index| &occupants[index]);
                    let are_two = pair[0].id != pair[1].id || coincidence.periods != 0;
                    let is_of_interest =
                        are_two && self.must_keep_apart(pair, link) && !known(pair.map(|occupant| occupant.id));
                    is_of_interest
                        .then(|| self.overlap(pair, coincidence.periods, link, SLACK - margin))
                        .flatten()
                });
            overlaps.par_extend(found);
        }
        overlaps
    }

    /// By link, the trains and then the closures.
    fn occupants<'t>(&self, driven: &DrivenSchedule, traces: &'t [Trace<'t>]) -> Vec<Vec<Occupant<'t>>> {
        let scenario = self.scenario;
        let network = self.network();
        let mut occupants: Vec<Vec<Occupant<'t>>> = network.links.iter().map(|_| Vec::new()).collect();
        for (id, trace) in scenario.train_ids().zip(traces) {
            let train = scenario.train(id);
            let trip = &driven.trips[id.0];
            let length = scenario.vehicle_of(train).length;
            let since = train
                .running
                .start
                .and(scenario.disruption.now)
                .unwrap_or(trip.departure());
            for passage in self.itinerary(id).passages(network, &trip.links) {
                let low = passage.distances.low.max(passage.run.low - length);
                let high = passage.distances.high.min(passage.run.high);
                if passage.run.length() > 0.0 && high - low > 2.0 * EDGE {
                    let from = if passage.run.low < EDGE {
                        since
                    } else {
                        trace.departure_at(passage.run.low)
                    };
                    let during = Window::new(from, trace.departure_at(passage.run.high));
                    let covered = Span::between(passage.offset_at(low), passage.offset_at(high));
                    let presence = Presence::Train {
                        trace,
                        passage,
                        length,
                        during,
                    };
                    occupants[passage.link.0].push(Occupant { id, covered, presence });
                }
            }
        }
        for (index, (closure, &during)) in scenario.disruption.closures.iter().zip(&driven.closed).enumerate() {
            for &link in &closure.links {
                let covered = Span {
                    low: 0.0,
                    high: network.link(link).length,
                };
                occupants[link.0].push(Occupant {
                    id: self.closure_id(index),
                    covered,
                    presence: Presence::Closed(during),
                });
            }
        }
        occupants
    }

    /// Closures may overlap each other, and a train that is let out of them.
    fn must_keep_apart(&self, [first, second]: [&Occupant<'_>; 2], link: LinkId) -> bool {
        let bundle = self.network().link(link).bundle;
        self.is_train(first.id) && self.closures_left(first.id, bundle).all(|closure| closure != second.id)
    }

    fn overlap(&self, pair: [&Occupant<'_>; 2], periods: i64, link: LinkId, slack: f64) -> Option<Overlap> {
        let [one, other] = pair;
        let shared = Span {
            low: one.covered.low.max(other.covered.low),
            high: one.covered.high.min(other.covered.high),
        };
        if shared.length() <= 2.0 * EDGE {
            return None;
        }
        let period = self.scenario.rules.period.unwrap_or(0.0);
        let in_order = |first: &Occupant<'_>, second: &Occupant<'_>, periods: i64| {
            let reached = |offset: f64| second.reaches(offset) + periods as f64 * period;
            Some(Overlap {
                trains: [first.id, second.id],
                periods,
                link,
                direction: first.direction().filter(|_| first.direction() == second.direction()),
                deepest: deepest_intrusion(shared, |offset| first.clears(offset), reached, slack)?,
            })
        };
        // Of two trains that follow each other, the one that comes first where they begin to share the link is ahead.
        let entry = one
            .direction()
            .filter(|_| one.direction() == other.direction())
            .map(|way| shared.entry(way));
        let deciding = entry.unwrap_or(shared.low.midpoint(shared.high));
        let [likely, unlikely] = if one.reaches(deciding) <= other.reaches(deciding) + periods as f64 * period {
            [in_order(one, other, periods)?, in_order(other, one, -periods)?]
        } else {
            [in_order(other, one, -periods)?, in_order(one, other, periods)?]
        };
        Some(
            if entry.is_some() || likely.deepest.seconds <= unlikely.deepest.seconds {
                likely
            } else {
                unlikely
            },
        )
    }

    /// The posts that would have kept a following train out of the one ahead: at the deepest place, and on either side.
    pub fn posts_against(&self, overlap: &Overlap) -> Vec<ExtraPost> {
        /// The metres from the deepest place.
        const SPREAD: [f64; 3] = [0.0, -120.0, 120.0];
        let network = self.network();
        let bundle = network.link(overlap.link).bundle;
        if overlap.direction.is_none() || network.bundle(bundle).holds_one_train {
            return Vec::new();
        }
        let deepest = (overlap.deepest.place / network.stretch(overlap.link)).round();
        let positions = SPREAD.into_iter().map(|aside| deepest + aside);
        let inside = positions.filter(|&position| position > 0.0 && position < network.bundle(bundle).extent);
        let posts = inside.map(|position| ExtraPost {
            trains: overlap.trains,
            bundle,
            position,
        });
        posts.filter(|post| !self.setting.extra_posts.contains(post)).collect()
    }
}
