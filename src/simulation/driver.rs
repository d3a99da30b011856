//! Drives one leg, given the times at which the other trains leave it free.
//!
//! The leg is driven block by block. How the driver reads the signals is in [`sighting`](super::sighting), and how the
//! train is held for the other rules in [`holding`](super::holding).

use super::aspect::Reading;
use super::interlocking::{Block, LegRules};
use super::motion::{Driven, Hindrance, Motion};
use super::{Aspect, BlockEntry, BlockId, KnownDrives, Simulated, Simulator, Style, TOLERANCE, TakenOption};
use crate::error::{Error, Result};
use crate::physics::speed;

/// How often a departure is put off before the leg counts as one that cannot be timed.
const MOST_ATTEMPTS: usize = 100;

/// The times from which a train may pass a mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Opening {
    /// When the signal there clears.
    pub signal: f64,
    /// What every other rule asks for.
    pub rule: f64,
}

impl Opening {
    pub fn time(self) -> f64 {
        self.signal.max(self.rule)
    }
}

/// A leg as it has been driven.
#[derive(Debug)]
pub(super) struct LegRun {
    pub motion: Motion,
    /// By mark.
    pub times: Vec<f64>,
    /// By mark, what the leg was driven for.
    pub openings: Vec<Opening>,
    pub readings: Vec<Reading>,
    /// By block, if the style has options.
    pub options: Vec<TakenOption>,
}

/// How much of a leg a driver heeds. To see what an aspect costs, the leg is driven as if all were free from there on.
///
/// Each block counts twice: for its own signal with the rules within it, and then for that signal's warning.
#[derive(Clone, Copy)]
pub(super) struct Heed(pub usize);

impl Heed {
    pub const ALL: Self = Self(usize::MAX);

    /// Everything before a reading.
    pub fn up_to(reading: &Reading) -> Self {
        Self(2 * reading.block + usize::from(reading.aspect != Aspect::Red))
    }

    pub fn block(self, block: usize) -> bool {
        2 * block < self.0
    }

    pub fn warning_at(self, block: usize) -> bool {
        2 * block + 1 < self.0
    }
}

/// All that one leg is driven from.
#[derive(Clone, Copy)]
pub(super) struct LegDriver<'a> {
    pub simulator: &'a Simulator<'a>,
    /// The leg, counted over all trains.
    pub index: usize,
    pub style: Style<'a>,
    pub openings: &'a [Opening],
    /// The trains that this one may run into.
    pub others: &'a Simulated,
    pub heed: Heed,
}

/// A leg under way from one time of departure.
pub(super) struct Attempt<'a> {
    pub driver: LegDriver<'a>,
    pub motion: Motion,
    /// When the train is to arrive, if it follows a plan.
    due: f64,
    /// The block ahead that the driver knows to be held.
    pub held_block: Option<usize>,
    /// Whether the motion ends in braking for that block.
    pub is_braking: bool,
    pub readings: Vec<Reading>,
    options: Vec<TakenOption>,
}

enum Ending {
    Arrived,
    /// The train has to leave its stop so many seconds later.
    TooSoon(f64),
}

impl<'a> LegDriver<'a> {
    pub fn rules(&self) -> &'a LegRules {
        &self.simulator.interlocking.legs[self.index]
    }

    fn known(&self) -> &'a KnownDrives {
        &self.simulator.drives[self.index]
    }

    pub fn drive(&self) -> Result<LegRun> {
        let mut departure = self.earliest_departure();
        let mut due = self.due();
        for _ in 0..MOST_ATTEMPTS {
            let mut attempt = Attempt {
                driver: *self,
                motion: Motion::at_rest(&self.known().fastest.leg, departure),
                due,
                held_block: None,
                is_braking: false,
                readings: Vec::new(),
                options: Vec::new(),
            };
            match attempt.drive().map_err(|hindrance| self.describe(hindrance))? {
                Ending::Arrived => return Ok(attempt.into_run()),
                // With the arrival put off as well, the train drives just as it did.
                Ending::TooSoon(seconds) => {
                    departure += seconds;
                    due += seconds;
                }
            }
        }
        Err(self.simulator.unsettled(self.index))
    }

    /// The marks for which the train waits at its stop.
    fn marks_awaited_at_stop(&self) -> impl Iterator<Item = usize> {
        let blocks = self.rules().blocks.iter().enumerate();
        let heeded = blocks.filter(|&(index, _)| self.heed.block(index));
        let places = heeded.flat_map(|(_, block)| &block.places);
        places
            .filter(|place| place.is_at_stop)
            .flat_map(|place| place.marks.clone())
    }

    fn earliest_departure(&self) -> f64 {
        let ready = self.openings[0].rule;
        let slowest = match self.style {
            Style::Plan => &self.known().planned.drive,
            Style::FlatOut => &self.known().fastest,
            Style::Options(_) => return ready,
        };
        let departure_for = |mark: usize| self.openings[mark].time() - slowest.times[mark];
        let awaited = self.marks_awaited_at_stop().map(departure_for).fold(ready, f64::max);
        if awaited > ready + TOLERANCE { awaited } else { ready }
    }

    /// The planned arrival, or the earliest one that the other trains leave. There is no use in hurrying for less.
    fn due(&self) -> f64 {
        let Style::Plan = self.style else {
            return f64::NEG_INFINITY;
        };
        let fastest = &self.known().fastest;
        let arrival_after = |mark: usize| self.openings[mark].time() + fastest.run.time() - fastest.times[mark];
        let arrivals = self.marks_awaited_at_stop().map(arrival_after);
        arrivals.fold(self.known().planned.arrival(), f64::max)
    }

    fn describe(&self, hindrance: Hindrance) -> Error {
        let traffic = &self.simulator.problem.traffic;
        let train = traffic.name(self.rules().id.train);
        let course = &self.known().fastest.leg.course;
        let place = |distance: f64| traffic.network().name_of_place(course.place_at(distance));
        Error::NoResult(match hindrance {
            Hindrance::Stalls(distance) => format!(
                "{train} is slowed or halted for another train, and then stalls on the climb at {}",
                place(distance)
            ),
            Hindrance::CannotStop(distance) => format!(
                "{train} has to halt for another train at {}, and its brakes cannot stop it on that descent",
                place(distance)
            ),
        })
    }
}

impl<'a> Attempt<'a> {
    pub fn blocks(&self) -> &'a [Block] {
        &self.driver.rules().blocks
    }

    fn drive(&mut self) -> Driven<Ending> {
        let heed = self.driver.heed;
        for (index, block) in self.blocks().iter().enumerate() {
            let readings_before = self.readings.len();
            self.drive_block(index)?;
            for place in block.places.iter().filter(|_| heed.block(index)) {
                let seconds = self.driver.shortfall(&self.motion, place);
                if seconds <= TOLERANCE {
                    continue;
                } else if place.is_at_stop {
                    return Ok(Ending::TooSoon(seconds));
                }
                self.motion = self.driver.held_before(&self.motion, place)?;
                self.is_braking = false;
                // The train comes to the signal later now, and reads it again. A red that held it stays on record.
                let first_reading = self.readings.get(readings_before);
                let was_red =
                    first_reading.is_some_and(|reading| reading.block == index && reading.aspect == Aspect::Red);
                self.readings.truncate(readings_before + usize::from(was_red));
                self.options.truncate(index);
                self.drive_block(index)?;
            }
        }
        Ok(Ending::Arrived)
    }

    /// Passes the signal of a block, and drives up to the next.
    fn drive_block(&mut self, index: usize) -> Driven<()> {
        self.pass_signal(index);
        if let Style::Options(chooser) = self.driver.style {
            let entry = BlockEntry {
                speed: speed(self.motion.energy_at(self.blocks()[index].span.low)).round() as u32,
                must_stop: self.held_block == Some(index + 1),
            };
            let id = BlockId {
                leg: self.driver.index,
                block: index,
            };
            self.options.push(TakenOption {
                entry,
                option: chooser.choose(id, entry, self.options.last().map(|taken| taken.option)),
                traction: 0.0,
            });
        }
        self.drive_on(index)?;
        self.approach_signal(index + 1)
    }

    /// Drives what is left of a block, in the train's style but ready to stop where the last aspect asks for that.
    pub fn drive_on(&mut self, index: usize) -> Driven<()> {
        let block = self.blocks()[index].span;
        if let Some(taken) = self.options.get(index) {
            taken.option.drive(&mut self.motion, block)?;
        } else if self.motion.end().distance < block.high {
            self.motion.pace(self.driver.known(), self.due)?;
        }
        self.obey_aspect(index)
    }

    fn into_run(mut self) -> LegRun {
        self.note_red_at_stop();
        let blocks = self.blocks();
        if !self.options.is_empty() {
            for piece in &self.motion.run().pieces {
                let block = blocks.partition_point(|block| block.span.low <= piece.start) - 1;
                self.options[block].traction += piece.work.traction;
            }
        }
        let openings = self.driver.openings;
        LegRun {
            times: (0..openings.len()).map(|mark| self.motion.time_at_mark(mark)).collect(),
            motion: self.motion,
            openings: openings.to_vec(),
            readings: self.readings,
            options: self.options,
        }
    }
}
