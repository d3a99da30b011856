//! Keeps a train behind the tail of the one ahead between two posts, where the shop says nothing.

use super::shop_model::{ShopModel, seconds};
use crate::model::{Span, TrainId};
use crate::physics::{Course, Run};
use crate::solvers::shop::Before;
use crate::traffic::{Event, HoldKind, Resource, deepest_intrusion};

/// The seconds by which a follower may come too soon. The checker allows a little more.
const SLACK: f64 = 8e-3;

/// One train behind another, on the way from one post to the next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pursuit {
    pub order: Before,
    pub leader: TrainId,
    /// The follower at the post where this way ends.
    pub follower: Event,
    /// The metres along the follower's route.
    span: Span,
    /// What to add to those for the leader's front when its tail is there.
    leader_ahead: f64,
}

/// A run with its departure.
pub(super) struct TimedRun<'a> {
    pub departure: f64,
    pub run: &'a Run,
}

/// A follower must not be so many metres into its leg before a time.
pub(super) struct NotBefore {
    pub distance: f64,
    pub time: f64,
}

/// In ascending order of the follower's event.
pub(super) fn pursuits(model: &ShopModel<'_>, orders: &[Before]) -> Vec<Pursuit> {
    let traffic = model.traffic();
    let mut pursuits = Vec::new();
    for &order in orders {
        let [ahead, behind] = [order.first, order.second].map(|claim| model.claimed(claim));
        let leading = ahead.occupation;
        let following = behind.occupation;
        let [leader_link, follower_link] =
            [leading, following].map(|on| model.preferred.get(on.train.0).map(|links| links[on.step]));
        if !matches!(ahead.resource, Resource::Queue { .. }) || leader_link != follower_link {
            continue;
        }
        let [leader, follower] = [leading, following].map(|occupation| traffic.itinerary(occupation.train));
        let entry = follower.route.steps[following.step].along.low;
        let shift = leader.route.steps[leading.step].along.low - entry;
        let leader_reach = leader.reach_around(leading.step);
        let mut from = entry.max(follower.front_around(following.step).low);
        for hold in following
            .holds
            .iter()
            .filter(|hold| hold.kind == HoldKind::Tail && hold.enter != Event::OUTSET)
        {
            let to = follower.points[hold.enter].along;
            let span = Span {
                low: from.max(leader_reach.low - shift),
                high: to.min(leader_reach.high - shift),
            };
            if span.length() > 0.1 {
                pursuits.push(Pursuit {
                    order,
                    leader: leading.train,
                    follower: Event {
                        train: following.train,
                        point: hold.enter,
                    },
                    span,
                    leader_ahead: shift + leader.train_length,
                });
            }
            from = to;
        }
    }
    pursuits.sort_by_key(|pursuit| pursuit.follower);
    pursuits
}

impl ShopModel<'_> {
    fn course(&self, train: TrainId, leg: usize) -> &Course {
        &self.problem.leg(train, leg).leg.course
    }

    /// The leg on which a train's front comes to a place along its route.
    fn leg_at(&self, train: TrainId, along: f64) -> usize {
        let itinerary = self.traffic().itinerary(train);
        let reaching = itinerary
            .legs
            .partition_point(|hop| itinerary.points[hop.last()].along < along);
        reaching.min(itinerary.legs.len() - 1)
    }

    /// The metres that a train has driven on a leg when its front is at a place along its route.
    fn distance_at(&self, train: TrainId, leg: usize, along: f64) -> f64 {
        let itinerary = self.traffic().itinerary(train);
        let points = &itinerary.points[itinerary.legs[leg].points.clone()];
        let next = points
            .partition_point(|point| point.along < along)
            .clamp(1, points.len() - 1);
        let share = (along - points[next - 1].along) / (points[next].along - points[next - 1].along);
        let [from, to] = [next - 1, next].map(|mark| self.course(train, leg).mark_distance(mark));
        from + share.clamp(0.0, 1.0) * (to - from)
    }
}

impl Pursuit {
    pub fn follower_leg(&self, model: &ShopModel<'_>) -> usize {
        model.traffic().itinerary(self.follower.train).points[self.follower.point].leg
    }

    /// The legs on which the leader clears this way.
    pub fn leader_legs(&self, model: &ShopModel<'_>) -> std::ops::RangeInclusive<usize> {
        let [first, last] =
            [self.span.low, self.span.high].map(|along| model.leg_at(self.leader, along + self.leader_ahead));
        first..=last
    }

    /// Where the follower is furthest from staying behind the leader's tail, if it does not. `run` gives a train's leg.
    pub fn intrusion<'r>(
        &self,
        model: &ShopModel<'_>,
        run: impl Fn(TrainId, usize) -> TimedRun<'r>,
    ) -> Option<NotBefore> {
        let time_at = |train: TrainId, leg: usize, along: f64| {
            let timed = run(train, leg);
            timed.departure
                + timed
                    .run
                    .at(model.course(train, leg), model.distance_at(train, leg, along))
                    .time
        };
        let earlier_by = seconds(self.order.laps * model.shop.period.unwrap_or(0));
        let cleared = |along: f64| {
            let front = along + self.leader_ahead;
            // A place beyond a reversal is cleared when the leader departs, which its next leg's start stands for.
            time_at(self.leader, model.leg_at(self.leader, front), front) - earlier_by
        };
        let follower = self.follower.train;
        let leg = self.follower_leg(model);
        let deepest = deepest_intrusion(self.span, cleared, |along| time_at(follower, leg, along), SLACK)?;
        Some(NotBefore {
            distance: model.distance_at(follower, leg, deepest.place),
            time: deepest.cleared,
        })
    }
}
