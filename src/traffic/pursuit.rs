//! Keeps a train behind the tail of the one ahead between two posts, where no constraint on events says anything.

use std::ops::RangeInclusive;

use super::{Event, HoldKind, Meeting, Problem, Resource, Traffic, deepest_intrusion};
use crate::model::{LinkId, Span, TrainId};
use crate::physics::{Course, Run};

/// The seconds by which a follower may come too soon. The checker allows a little more.
const SLACK: f64 = 8e-3;
/// The seconds that a follower is held beyond what one place asks for, so that it also stays clear nearby.
pub(crate) const BEHIND_TAIL: f64 = 1.0;

/// One train behind another, on the way from one post to the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pursuit {
    pub leader: TrainId,
    /// The follower at the post where this way ends.
    pub follower: Event,
    /// The metres along the follower's route.
    pub span: Span,
    /// What to add to those for the leader's front when its tail is there.
    leader_ahead: f64,
    /// The seconds by which the leader's repetition is earlier, in a periodic timetable.
    leader_earlier: f64,
}

/// A run with its departure.
pub(crate) struct TimedRun<'a> {
    pub departure: f64,
    pub run: &'a Run,
}

/// A follower must not be so many metres into its leg before a time.
pub(crate) struct NotBefore {
    pub distance: f64,
    pub time: f64,
}

impl Traffic<'_> {
    /// The ways on which the second train of a meeting follows the first. `links` is by train and step.
    pub fn pursuits(&self, meeting: &Meeting, links: &[Vec<LinkId>]) -> Vec<Pursuit> {
        let [leading, following] = self.occupations(meeting);
        let is_queue = matches!(self.resource(meeting), Resource::Queue { .. });
        if !is_queue || links[leading.train.0][leading.step] != links[following.train.0][following.step] {
            return Vec::new();
        }
        let leader = self.itinerary(leading.train);
        let follower = self.itinerary(following.train);
        let entry = follower.route.steps[following.step].along.low;
        let shift = leader.route.steps[leading.step].along.low - entry;
        let leader_reach = leader.reach_around(leading.step);
        let holds = following.holds.iter();
        let mut from = entry.max(follower.front_around(following.step).low);
        let mut pursuits = Vec::new();
        for hold in holds.filter(|hold| hold.kind == HoldKind::Tail && hold.enter != Event::OUTSET) {
            let to = follower.points[hold.enter].along;
            let span = Span {
                low: from.max(leader_reach.low - shift),
                high: to.min(leader_reach.high - shift),
            };
            if span.length() > 0.1 {
                pursuits.push(Pursuit {
                    leader: leading.train,
                    follower: Event {
                        train: following.train,
                        point: hold.enter,
                    },
                    span,
                    leader_ahead: shift + leader.train_length,
                    leader_earlier: meeting.periods as f64 * self.scenario.rules.period.unwrap_or(0.0),
                });
            }
            from = to;
        }
        pursuits
    }
}

impl Problem<'_> {
    fn course(&self, train: TrainId, leg: usize) -> &Course {
        &self.leg(train, leg).leg.course
    }

    /// The leg on which a train's front comes to a place along its route.
    fn leg_at(&self, train: TrainId, along: f64) -> usize {
        let itinerary = self.traffic.itinerary(train);
        let reaching = itinerary
            .legs
            .partition_point(|hop| itinerary.points[hop.last()].along < along);
        reaching.min(itinerary.legs.len() - 1)
    }

    /// The metres that a train has driven on a leg when its front is at a place along its route.
    fn distance_at(&self, train: TrainId, leg: usize, along: f64) -> f64 {
        let itinerary = self.traffic.itinerary(train);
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
    pub fn follower_leg(&self, problem: &Problem<'_>) -> usize {
        problem.traffic.itinerary(self.follower.train).points[self.follower.point].leg
    }

    /// The legs on which the leader clears this way.
    pub fn leader_legs(&self, problem: &Problem<'_>) -> RangeInclusive<usize> {
        let ends = [self.span.low, self.span.high];
        let [first, last] = ends.map(|along| problem.leg_at(self.leader, along + self.leader_ahead));
        first..=last
    }

    /// Where the follower is furthest from staying behind the leader's tail, if it does not. `follower` is its run, and
    /// `leader` gives the leader's run on a leg.
    pub fn intrusion<'r>(
        &self,
        problem: &Problem<'_>,
        follower: &TimedRun<'_>,
        leader: impl Fn(usize) -> TimedRun<'r>,
    ) -> Option<NotBefore> {
        let time_at = |train: TrainId, leg: usize, timed: &TimedRun<'_>, along: f64| {
            let distance = problem.distance_at(train, leg, along);
            timed.departure + timed.run.at(problem.course(train, leg), distance).time
        };
        let cleared = |along: f64| {
            let front = along + self.leader_ahead;
            // A place beyond a reversal is cleared when the leader departs, which its next leg's start stands for.
            let leg = problem.leg_at(self.leader, front);
            time_at(self.leader, leg, &leader(leg), front) - self.leader_earlier
        };
        let leg = self.follower_leg(problem);
        let reached = |along: f64| time_at(self.follower.train, leg, follower, along);
        let deepest = deepest_intrusion(self.span, cleared, reached, SLACK)?;
        Some(NotBefore {
            distance: problem.distance_at(self.follower.train, leg, deepest.place),
            time: deepest.cleared,
        })
    }
}
