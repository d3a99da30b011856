//! The rules between trains: how one train holds each resource on its route.
//!
//! - Headways are timed at the front: between following trains at each post, and between opposing ones on each link.
//! - Under every separation, no front comes to a place before the tail of the train ahead has left it.
//! - Blocking times are in [`blocking`](super::blocking), and the rule at nodes in [`crossing`](super::crossing).

use std::collections::BTreeSet;

use super::posts::Post;
use super::{Event, Hold, HoldKind, Itinerary, Occupation, Resource, Traffic};
use crate::model::{BundleId, RouteStep, Rules, SAME_POINT, Separation, Span, TrainId};

/// The seconds between a tail leaving a link and an opposing front entering it. Without them, two trains could change
/// places at a node in the same instant.
const OPPOSING_CLEARANCE: f64 = 0.25;
/// The seconds between a tail and the front behind it, so that the rounding of times cannot make them touch.
pub(super) const FOLLOWING_CLEARANCE: f64 = 0.05;

/// The numbers of the holds on a link as a whole.
pub(super) const FRONT_HOLD: usize = 0;
pub(super) const TAIL_HOLD: usize = 1;
pub(super) const BLOCK_HOLD: usize = 2;
/// A post has this many numbers for its holds.
pub(super) const HOLDS_AT_POST: usize = 4;

/// Works out the occupations of one train.
pub(super) struct Occupier<'a> {
    pub traffic: &'a Traffic<'a>,
    pub train: TrainId,
    pub itinerary: &'a Itinerary,
    pub rules: &'a Rules,
}

impl<'a> Occupier<'a> {
    pub fn new(traffic: &'a Traffic<'a>, train: TrainId) -> Self {
        Self {
            traffic,
            train,
            itinerary: traffic.itinerary(train),
            rules: &traffic.scenario.rules,
        }
    }

    /// Calls `add` with each occupation. A link of the `closed` bundles may be closed at some time.
    pub fn occupy(&self, closed: &BTreeSet<BundleId>, add: &mut impl FnMut(Resource, Occupation)) {
        for index in self.itinerary.steps.clone() {
            let step = &self.itinerary.route.steps[index];
            let occupation = |holds: Vec<Hold>| Occupation::new(self.train, index, Some(step.direction), holds);
            if let Some(node) = self.crossing_after(index) {
                add(
                    Resource::Crossing(node),
                    Occupation::new(self.train, index, None, self.crossing_holds(index)),
                );
            }
            if self.traffic.network().bundle(step.bundle).holds_one_train {
                add(Resource::Station(step.bundle), occupation(self.link_holds(index)));
                continue;
            }
            let network = self.traffic.network();
            let is_two_way = network
                .bundle(step.bundle)
                .links
                .iter()
                .any(|&link| network.link(link).direction.is_none());
            if is_two_way || closed.contains(&step.bundle) {
                add(Resource::Line(step.bundle), occupation(self.link_holds(index)));
            }
            if self.keeps_headways() {
                let holds = self.queue_holds(index);
                if !holds.is_empty() {
                    add(
                        Resource::Queue {
                            bundle: step.bundle,
                            direction: step.direction,
                        },
                        Occupation {
                            reliefs: self.reliefs(step, &holds),
                            vehicle: Some(self.traffic.scenario.train(self.train).vehicle),
                            ..occupation(holds)
                        },
                    );
                }
            }
            if self.traffic.has_blocking_rule() {
                for block in self.sections(index) {
                    let resource = Resource::Block {
                        bundle: step.bundle,
                        direction: step.direction,
                        post: block.post,
                    };
                    add(resource, occupation(vec![self.reservation(index, block.span)]));
                }
            }
        }
    }

    fn keeps_headways(&self) -> bool {
        self.rules.separation != Separation::Blocking
    }

    /// Whether the train is under way, and has its front beyond a place when the plan begins.
    pub fn begins_beyond(&self, along: f64) -> bool {
        let is_under_way = self.traffic.scenario.train(self.train).running.start.is_some();
        is_under_way && self.itinerary.points[0].along - along > 2.0 * SAME_POINT
    }

    /// The point at which the front crosses a boundary. A train that waits at a boundary has not yet crossed it.
    pub fn point_across(&self, along: f64) -> usize {
        if self.begins_beyond(along) {
            Event::OUTSET
        } else {
            self.itinerary.points_at(along).leave
        }
    }

    /// How the train holds the link of a step as a whole.
    pub fn link_holds(&self, index: usize) -> Vec<Hold> {
        let span = self.itinerary.route.steps[index].along;
        let enter = self.point_across(span.low);
        let mut holds = Vec::new();
        let front_has_left =
            self.traffic.scenario.train(self.train).running.is_moving() && self.begins_beyond(span.high);
        if self.keeps_headways() && !front_has_left {
            let front = Hold::new(
                FRONT_HOLD,
                HoldKind::Headway,
                enter,
                self.itinerary.points_at(span.high).leave,
            );
            holds.push(Hold {
                opposing: self.rules.opposing_headway,
                ..front
            });
        }
        let tail = Hold::new(
            TAIL_HOLD,
            HoldKind::Tail,
            enter,
            self.itinerary.point_clear_of(span.high),
        );
        holds.push(Hold {
            opposing: self.opposing_clearance(index),
            ..tail
        });
        if self.traffic.has_blocking_rule() {
            holds.push(self.reservation(index, span));
        }
        holds
    }

    /// A train without length needs none where it leaves the open line for a station. If the other one comes from the
    /// same track there, it is the clearance of that track which holds.
    fn opposing_clearance(&self, step: usize) -> f64 {
        let is_station = |step: &RouteStep| self.traffic.network().bundle(step.bundle).holds_one_train;
        let enters_station =
            matches!(&self.itinerary.route.steps[step..], [line, next, ..] if !is_station(line) && is_station(next));
        if self.itinerary.train_length == 0.0 && enters_station {
            0.0
        } else {
            OPPOSING_CLEARANCE
        }
    }

    fn queue_holds(&self, index: usize) -> Vec<Hold> {
        let step = &self.itinerary.route.steps[index];
        let reach = self.itinerary.reach_around(index);
        let mut holds = Vec::new();
        for (number, along, post) in self.traffic.posts.within(step, reach) {
            self.add_post_holds(index, number, along, post, &mut holds);
        }
        let first_free_number = HOLDS_AT_POST * self.traffic.posts.on(step).len();
        for (number, post) in (first_free_number..).zip(&self.traffic.setting.extra_posts) {
            let along = step.along_at(post.position);
            if post.trains.contains(&self.train) && post.bundle == step.bundle && reach.contains(along) {
                let enter = self.point_reaching(along);
                holds.push(self.tail_hold(number, HoldKind::TailBetweenPosts, enter, along));
            }
        }
        holds
    }

    fn add_post_holds(&self, step: usize, post_number: usize, along: f64, post: &Post, holds: &mut Vec<Hold>) {
        let number = HOLDS_AT_POST * post_number;
        let is_entry = post_number == 0;
        if self.itinerary.covers(step, along) {
            // After a reversal, the new front has stood at its place since the train arrived.
            let turn = self
                .itinerary
                .route
                .turn_before(step)
                .filter(|turn| along - turn.departure <= SAME_POINT);
            let at = self.itinerary.points_at(turn.map_or(along, |turn| turn.arrival));
            let headway = |number: usize, point: usize| Hold {
                release: self.headway_at(&self.itinerary.route.steps[step], along),
                ..Hold::new(number, HoldKind::Headway, point, point)
            };
            holds.push(headway(number, at.reach));
            if post.may_stop {
                holds.push(headway(number + 1, at.leave));
            }
            // Two trains that stop at the very end of a station are not yet on this link, but still take turns.
            if is_entry {
                holds.push(Hold::new(number + 2, HoldKind::Headway, at.reach, at.leave));
            }
        }
        let enter = if is_entry {
            self.point_across(along)
        } else {
            self.point_reaching(along)
        };
        holds.push(self.tail_hold(number + 3, HoldKind::Tail, enter, along));
    }

    /// The point from which the train covers a place within a link.
    fn point_reaching(&self, along: f64) -> usize {
        if self.begins_beyond(along) {
            Event::OUTSET
        } else {
            self.itinerary.points_at(along).reach
        }
    }

    fn tail_hold(&self, number: usize, kind: HoldKind, enter: usize, along: f64) -> Hold {
        let release = if self.itinerary.train_length > 0.0 {
            FOLLOWING_CLEARANCE
        } else {
            0.0
        };
        Hold {
            release,
            ..Hold::new(number, kind, enter, self.itinerary.point_clear_of(along))
        }
    }

    /// How the train holds a span that is no link, from when its front enters until its tail has left.
    pub fn zone_hold(&self, span: Span) -> Hold {
        let points = &self.itinerary.points;
        let last_before = points
            .partition_point(|point| point.along <= span.low + 2.0 * SAME_POINT)
            .saturating_sub(1);
        let leave = self
            .itinerary
            .points_at(span.high + self.itinerary.train_length)
            .reach
            .max(last_before);
        let enter = if self.begins_beyond(span.low) {
            Event::OUTSET
        } else {
            last_before
        };
        Hold::new(TAIL_HOLD, HoldKind::Tail, enter, leave)
    }
}
