//! How a driver reads signals and obeys them (Naldini 2022, sections 2.3.1 and 5.2).
//!
//! A signal shows how many blocks beyond it are free, up to the train's next stop. Short of green, the train must be
//! able to stop before the first block that is held. The driver learns nothing more until the next signal is in sight,
//! so without a sighting distance a yellow ends in a stop.

use super::aspect::Reading;
use super::driver::Attempt;
use super::interlocking::{Block, LegRules, ROOM_TO_HALT};
use super::motion::{BrakingCurve, Driven, halt_before};
use super::{Aspect, TOLERANCE};
use crate::error::{Error, Result};
use crate::model::{KMH, Layout, Rules};
use crate::physics::{State, kinetic, speed};
use crate::traffic::Problem;

/// With just so many free blocks, a train leaves the first of them at no more than this speed.
const FREE_BLOCKS_FOR_LIMIT: usize = 3;
const LIMIT: f64 = 160.0 * KMH;

impl Block {
    /// How many of the blocks after this one its signal warns of.
    fn blocks_warned_of(&self, rules: &Rules) -> usize {
        self.signal.map_or(0, |signal| signal.aspects(rules) - 2)
    }
}

impl Attempt<'_> {
    fn rules(&self) -> &Rules {
        &self.driver.simulator.problem.traffic.scenario.rules
    }

    /// When the signal at the start of the block `seen_from` shows a block to be free.
    fn shown_free(&self, block: usize, seen_from: usize) -> f64 {
        let heed = self.driver.heed;
        let is_heeded = if block == seen_from {
            heed.block(block)
        } else {
            heed.warning_at(seen_from)
        };
        let opening = self.driver.openings[self.blocks()[block].first_mark()];
        if is_heeded { opening.signal } else { f64::NEG_INFINITY }
    }

    /// The first block that the signal of a block shows to be held at a time.
    fn first_held(&self, index: usize, time: f64) -> Option<usize> {
        let blocks = self.blocks();
        let mut shown = (index..blocks.len()).take(1 + blocks[index].blocks_warned_of(self.rules()));
        shown.find(|&block| self.shown_free(block, index) > time + TOLERANCE)
    }

    fn note(&mut self, block: usize, aspect: Aspect, distance: f64) {
        self.readings.push(Reading {
            block,
            aspect,
            time: self.motion.time_at(distance),
            speed: speed(self.motion.energy_at(distance)),
        });
    }

    /// Reads the signal of a block as the front passes it. What it shows takes the place of any earlier aspect.
    pub fn pass_signal(&mut self, index: usize) {
        let block = &self.blocks()[index];
        if block.signal.is_none() {
            return;
        }
        if std::mem::take(&mut self.is_braking) {
            self.motion.cut_at(block.span.low);
        }
        let held = self.first_held(index, self.motion.time_at(block.span.low));
        let aspect = held.map_or(Aspect::Green, |held| Aspect::short_of_green(held - index));
        self.note(index, aspect, block.span.low);
        // Where nothing has warned of a red, the train is held before it as it is for any other rule.
        self.held_block = held.filter(|&held| held > index && self.blocks()[held].span.low >= ROOM_TO_HALT);
    }

    /// Brakes within a block, where the held block ahead asks for that.
    pub fn obey_aspect(&mut self, index: usize) -> Driven<()> {
        let Some(held) = self.held_block else { return Ok(()) };
        let end = self.blocks()[index].span.high;
        let is_shown = held - index <= self.blocks()[index].blocks_warned_of(self.rules());
        if is_shown && held - index == FREE_BLOCKS_FOR_LIMIT && self.motion.energy_at(end) > kinetic(LIMIT) {
            let at_limit = State {
                distance: end,
                energy: kinetic(LIMIT),
            };
            self.is_braking |= self.motion.brake_for(at_limit, end)?.is_some();
        }
        let halt = halt_before(self.blocks()[held].span.low);
        self.is_braking |= self.motion.brake_for(halt, end)?.is_some();
        Ok(())
    }

    /// Watches the signal of a block from where it comes into sight, and drives on each time that it shows more.
    pub fn approach_signal(&mut self, index: usize) -> Driven<()> {
        while let Some(held) = self.held_block {
            let signal = self.blocks()[index].span.low;
            let in_sight = (signal - self.rules().blocking.sight_distance)
                .max(self.blocks()[index - 1].span.low)
                .min(self.motion.end().distance);
            let first_seen = self.motion.time_at(in_sight);
            let improves = self.shown_free(held, index).max(first_seen);
            if held == index && improves > first_seen + TOLERANCE {
                self.note(index, Aspect::Red, in_sight);
            } else if held > index && improves >= self.motion.time_at(signal) {
                break;
            }
            if std::mem::take(&mut self.is_braking) {
                self.release_brakes(improves, in_sight);
            }
            self.held_block = self.first_held(index, improves);
            self.drive_on(index - 1)?;
        }
        Ok(())
    }

    /// Ends the braking at a time, which is no sooner than the train comes to the distance `from`.
    fn release_brakes(&mut self, time: f64, from: f64) {
        let standing = time - self.motion.end_time();
        if standing > -TOLERANCE && self.motion.end().energy == 0.0 {
            self.motion.stand(standing.max(0.0));
        } else {
            self.motion.cut_at(self.motion.distance_at(time, from));
        }
    }

    /// Records a red if the first signal kept the train at its stop.
    pub fn note_red_at_stop(&mut self) {
        let Some(first) = self.readings.first() else { return };
        let block = first.block;
        let ready = self.driver.openings[0].rule;
        let held_at_stop = self.motion.departure - ready;
        let is_red_then = self.shown_free(block, block) > first.time - held_at_stop + TOLERANCE;
        if is_red_then && self.blocks()[block].places[0].is_at_stop {
            let red = Reading {
                block,
                aspect: Aspect::Red,
                time: ready,
                speed: 0.0,
            };
            self.readings.insert(0, red);
        }
    }
}

/// Fails if a train at full speed cannot stop at a signal from where it is first warned of that.
///
/// The signals that only stand for the station limits of a line are taken to be announced in good time.
pub(super) fn check_braking_distances(problem: &Problem<'_>, rules: &LegRules) -> Result<()> {
    let scenario = problem.traffic.scenario;
    let leg = &problem.leg(rules.id.train, rules.id.leg).leg;
    let has_implied_signals = !matches!(*scenario.layout, Layout::Links);
    let has_given_signal = |block: &Block| {
        block
            .signal
            .is_some_and(|signal| !(signal.is_at_node && has_implied_signals))
    };
    let Some(first) = rules.blocks.iter().position(|block| block.signal.is_some()) else {
        return Ok(());
    };
    for (index, block) in rules.blocks.iter().enumerate().skip(first + 1) {
        let last_warned = |earlier: usize| earlier + rules.blocks[earlier].blocks_warned_of(&scenario.rules);
        let warning = (first..index)
            .find(|&earlier| last_warned(earlier) >= index)
            .unwrap_or(index);
        // Just after a stop, the train has passed fewer signals than would warn it.
        let is_whole_warning = warning > first || last_warned(warning) == index;
        if !is_whole_warning || !rules.blocks[warning..=index].iter().all(has_given_signal) {
            continue;
        }
        let curve = BrakingCurve::new(leg, halt_before(block.span.low));
        let Ok(Some(braking_point)) = curve.braking_point(&leg.envelope.fastest.pieces) else {
            continue;
        };
        let needed = block.span.low - braking_point;
        let given = block.span.low - rules.blocks[warning].span.low + scenario.rules.blocking.sight_distance;
        if needed > given + ROOM_TO_HALT {
            let place = |block: &Block| scenario.network.name_of_place(leg.course.place_at(block.span.low));
            return Err(Error::Input(format!(
                "{} needs {needed:.0} m to stop at the signal at {}, and is warned only {given:.0} m before it, by the \
                 signal at {}. Give that signal or the one before it more `aspects`, move them apart, or lower the speed",
                problem.traffic.name(rules.id.train),
                place(block),
                place(&rules.blocks[warning])
            )));
        }
    }
    Ok(())
}
