//! Holds a train for the rules that no aspect shows: headways, crossings, and the tail of the train ahead.
//!
//! The train brakes for a waiting place, and drives on as soon as that brings it to no mark too soon. If a full stop
//! there is not enough, it stands.

use super::TOLERANCE;
use super::driver::LegDriver;
use super::interlocking::WaitingPlace;
use super::motion::{Driven, Hindrance, Motion, halt_before};
use crate::physics::Regime;
use crate::traffic::BEHIND_TAIL;

/// The halvings of the braking distance with which the place is found at which to release the brakes.
const HALVINGS: usize = 14;
/// How often a halt is lengthened at most. Only the tail of a train ahead can ask for more than once.
const MOST_LENGTHENINGS: usize = 20;

impl LegDriver<'_> {
    /// The seconds by which a train comes too soon to any of the marks of a waiting place, or on the way between them.
    pub fn shortfall(&self, motion: &Motion, place: &WaitingPlace) -> f64 {
        let mut shortfall: f64 = 0.0;
        for mark in place.marks.clone() {
            let opens = self.openings[mark].time();
            if opens > motion.departure {
                shortfall = shortfall.max(opens - motion.time_at_mark(mark));
            }
        }
        if shortfall > TOLERANCE {
            return shortfall;
        }
        let simulator = self.simulator;
        let pursuits = self.rules().pursuits.iter();
        for following in pursuits.filter(|following| place.marks.contains(&following.mark)) {
            let pursuit = following.pursuit;
            let leader = |leg: usize| {
                self.others.legs[simulator.interlocking.index_of(pursuit.leader, leg)]
                    .motion
                    .timed()
            };
            if let Some(limit) = pursuit.intrusion(&simulator.problem, &motion.timed(), leader) {
                shortfall = shortfall.max(limit.time + BEHIND_TAIL - motion.time_at(limit.distance));
            }
        }
        shortfall
    }

    /// A motion up to a waiting place, which is so slow that not even full power makes the train too soon after that.
    pub fn held_before(&self, motion: &Motion, place: &WaitingPlace) -> Driven<Motion> {
        let course = &motion.leg.course;
        let distance = course.mark_distance(place.marks.start);
        let end = course.mark_distance(place.marks.end.min(course.last_mark()));
        let halt = halt_before(distance);
        let mut braked = motion.clone();
        let braking_point = braked.brake_for(halt, distance)?;
        let braking_point = braking_point.ok_or(Hindrance::CannotStop(distance))?;
        let after_halt = |seconds: f64| {
            let mut halted = braked.clone();
            halted.stand(seconds);
            halted.drive_on(Regime::Power, end).map(|()| halted)
        };
        let released_at = |release: f64| {
            let mut slowed = braked.clone();
            slowed.cut_at(release);
            slowed.drive_on(Regime::Power, end).map(|()| slowed)
        };
        let mut held = after_halt(0.0)?;
        let mut standing = 0.0;
        for _ in 0..MOST_LENGTHENINGS {
            let seconds = self.shortfall(&held, place);
            if seconds <= TOLERANCE {
                break;
            }
            standing += seconds;
            held = after_halt(standing)?;
        }
        if standing == 0.0 {
            let mut too_soon = braking_point;
            let mut late_enough = halt.distance;
            for _ in 0..HALVINGS {
                let release = too_soon.midpoint(late_enough);
                let slowed = released_at(release)?;
                if self.shortfall(&slowed, place) > 0.0 {
                    too_soon = release;
                } else {
                    late_enough = release;
                    held = slowed;
                }
            }
        }
        held.cut_at(distance);
        Ok(held)
    }
}
