//! The headway behind one train at a post: that of the rules, of a part of the line, or for one train that follows.

use super::occupying::{HOLDS_AT_POST, Occupier};
use super::{Follower, Hold, HoldKind, Relief};
use crate::model::{BundleSpan, RouteStep, SAME_POINT, VehicleId};

impl Occupier<'_> {
    /// The longest headway that any train keeps behind this one, at a place of a step.
    pub fn headway_at(&self, step: &RouteStep, along: f64) -> f64 {
        if self.rules.local_headways.is_empty() {
            return self.rules.headway;
        }
        self.vehicles()
            .map(|follower| self.headway_for(follower, step, along))
            .fold(0.0, f64::max)
    }

    fn vehicles(&self) -> impl Iterator<Item = VehicleId> {
        (0..self.traffic.scenario.vehicles.len()).map(VehicleId)
    }

    fn headway_for(&self, follower: VehicleId, step: &RouteStep, along: f64) -> f64 {
        let leader = self.traffic.scenario.train(self.train).vehicle;
        let position = step.position_at(along);
        let covers = |part: &BundleSpan| {
            part.bundle == step.bundle && (part.span.low - SAME_POINT..=part.span.high + SAME_POINT).contains(&position)
        };
        let local = self.rules.local_headways.iter().rfind(|local| {
            let is_for_these =
                local.leader.is_none_or(|only| only == leader) && local.follower.is_none_or(|only| only == follower);
            is_for_these && local.zone.iter().any(covers)
        });
        local.map_or(self.rules.headway, |local| local.seconds)
    }

    /// What comes off some of the train's `holds` on a step, for the trains that may follow more closely.
    pub fn reliefs(&self, step: &RouteStep, holds: &[Hold]) -> Vec<Relief> {
        let headways: Vec<Hold> = holds
            .iter()
            .copied()
            .filter(|hold| hold.kind == HoldKind::Headway)
            .collect();
        let mut reliefs = self.short_headway_reliefs(&headways);
        if self.rules.local_headways.iter().any(|local| local.follower.is_some()) {
            for hold in &headways {
                let along = step.along.low + self.traffic.posts.on(step)[hold.number / HOLDS_AT_POST].after_entry;
                reliefs.extend(self.vehicles().map(|vehicle| Relief {
                    follower: Follower::Vehicle(vehicle),
                    number: hold.number,
                    seconds: hold.release - self.headway_for(vehicle, step, along),
                }));
            }
        }
        reliefs.retain(|relief| relief.seconds > 0.0);
        reliefs
    }

    fn short_headway_reliefs(&self, headways: &[Hold]) -> Vec<Relief> {
        let scenario = self.traffic.scenario;
        let itinerary = self.itinerary;
        let visit_for = |call: usize| itinerary.visit_for(call).map(|visit| itinerary.visits[visit]);
        let mut reliefs = Vec::new();
        for short in scenario.short_headways_behind(self.train) {
            let Some([from, to]) = short.calls(scenario.train(self.train)) else {
                continue;
            };
            // A train under way has no visit for a call that it has left behind.
            let Some(last) = visit_for(to) else { continue };
            let points = visit_for(from).map_or(0, |visit| visit.arrival)..=last.departure;
            reliefs.extend(
                headways
                    .iter()
                    .filter(|hold| points.contains(&hold.leave))
                    .map(|hold| Relief {
                        follower: Follower::Train(short.second),
                        number: hold.number,
                        seconds: hold.release - short.headway,
                    }),
            );
        }
        reliefs
    }
}
