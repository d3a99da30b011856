//! Follows a planned drive, and catches up with it after a delay.
//!
//! A late train runs flat out for just as long as it takes to arrive on time. It then coasts until it has the speed
//! that the plan has at the same place, and drives on as planned.

use std::sync::Arc;

use super::KnownDrives;
use super::motion::{Driven, Driving, Motion, drive_under};
use crate::physics::{Piece, Regime, Run, Side, State, root};
use crate::trajectory::Leg;

/// A train that would arrive no more than this many seconds late keeps to its plan.
const ON_TIME: f64 = 0.05;
/// A train that catches up arrives up to this many seconds early.
const AHEAD_OF_TIME: f64 = 0.5;
/// Kinetic energies that are closer than this many J/kg are the same.
const SAME_ENERGY: f64 = 1e-5;
/// The metres that are driven before the first look for the plan's speed. Each further look is twice as far on.
const FIRST_STRIDE: f64 = 400.0;

impl Motion {
    /// Drives on to the end of the leg, so as to arrive when the train is `due` or else as soon as it can.
    pub(super) fn pace(&mut self, known: &KnownDrives, due: f64) -> Driven<()> {
        let seconds = due - self.end_time();
        let planned = &known.planned.drive;
        let is_at_start = self.run().pieces.is_empty();
        if is_at_start && planned.run.time() <= seconds + ON_TIME {
            self.driving = Driving::Known(Arc::clone(planned));
        } else if is_at_start && known.fastest.run.time() >= seconds - AHEAD_OF_TIME {
            self.driving = Driving::Known(Arc::clone(&known.fastest));
        } else {
            let pieces = catch_up(&self.leg, &planned.run, self.end(), seconds)?;
            self.extend(pieces);
        }
        Ok(())
    }
}

/// The rest of a leg from a state, in so many seconds if that can be done.
fn catch_up(leg: &Leg, plan: &Run, from: State, seconds: f64) -> Driven<Vec<Piece>> {
    let length = leg.course.length();
    let flat_out = drive_under(leg, Regime::Power, from, length)?;
    let time_of = |pieces: &[Piece]| Piece::total_work(pieces).time;
    if time_of(&flat_out) >= seconds - AHEAD_OF_TIME {
        return Ok(flat_out);
    }
    let easing_off_at = |distance: f64| {
        let mut pieces = flat_out.clone();
        Piece::cut_at(&leg.course, &mut pieces, distance);
        let state = pieces.last().map_or(from, Piece::end_state);
        pieces.extend(rejoin(leg, plan, state).ok()?);
        Some(pieces)
    };
    let is_on_time = |pieces: &Vec<Piece>| time_of(pieces) <= seconds + ON_TIME;
    if let Some(at_once) = easing_off_at(from.distance).filter(is_on_time) {
        return Ok(at_once);
    }
    let aim = seconds - AHEAD_OF_TIME / 2.0;
    let lateness = |distance: f64| easing_off_at(distance).map_or(seconds, |pieces| time_of(&pieces) - aim);
    let distance = root(lateness, from.distance, length, AHEAD_OF_TIME / 2.0);
    let caught_up = easing_off_at(distance).filter(is_on_time);
    Ok(caught_up.unwrap_or(flat_out))
}

/// The rest of a leg from a state: coasting from above the plan's speed or power from below it, and then the plan.
fn rejoin(leg: &Leg, plan: &Run, from: State) -> Driven<Vec<Piece>> {
    let course = &leg.course;
    let surplus = from.energy - plan.at(course, from.distance).energy;
    if surplus.abs() <= SAME_ENERGY {
        return Ok(Piece::from_distance(course, &plan.pieces, from.distance));
    }
    let regime = if surplus > 0.0 { Regime::Coast } else { Regime::Power };
    let side = if surplus > 0.0 { Side::Fast } else { Side::Slow };
    let mut pieces = Vec::new();
    let mut state = from;
    let mut stride = FIRST_STRIDE;
    while state.distance < course.length() {
        let further = drive_under(leg, regime, state, course.length().min(state.distance + stride))?;
        let meeting = Piece::first_meeting(course, &further, &plan.pieces, side);
        pieces.extend(further);
        if let Some(distance) = meeting {
            Piece::cut_at(course, &mut pieces, distance);
            pieces.extend(Piece::from_distance(course, &plan.pieces, distance));
            break;
        }
        state = pieces.last().map_or(state, Piece::end_state);
        stride *= 2.0;
    }
    Ok(pieces)
}
