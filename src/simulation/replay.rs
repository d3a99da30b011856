//! What comes of a simulation: its trips, replayed through the physics, and the aspects that the trains have met.

use std::sync::Arc;

use rayon::prelude::*;

use super::aspect::Reading;
use super::driver::{Heed, LegDriver};
use super::motion::Driving;
use super::{Aspect, MetAspect, Simulated, Simulator, Style};
use crate::error::{Error, Result};
use crate::physics::Work;
use crate::tolerances::CHECKED;
use crate::traffic::{DrivenLeg, DrivenSchedule, Trip};
use crate::trajectory::{Drive, Trouble};

impl Simulator<'_> {
    pub fn replay(&self, trains: &Simulated) -> Result<DrivenSchedule> {
        let traffic = &self.problem.traffic;
        let no_legs = |train| Trip {
            legs: Vec::new(),
            links: self.order[train].links.clone(),
        };
        let mut trips: Vec<Trip> = traffic.scenario.train_ids().map(no_legs).collect();
        for (rules, run) in self.interlocking.legs.iter().zip(&trains.legs) {
            let train = rules.id.train;
            let motion = &run.motion;
            let invalid =
                |Trouble(cause)| Error::NoResult(format!("the run of {} is not valid: {cause}", traffic.name(train)));
            let drive = match &motion.driving {
                Driving::Known(drive) => Arc::clone(drive),
                Driving::Pieced(run) => Arc::new(Drive::of_pieces(&motion.leg, run.pieces.clone()).map_err(invalid)?),
            };
            trips[train.0].legs.push(DrivenLeg {
                departure: motion.departure,
                drive,
            });
        }
        Ok(DrivenSchedule {
            trips,
            closed: self.closed(),
        })
    }

    /// The seconds by which trains are late at their stops, summed over all arrivals. Rounding does not count.
    pub fn delay_at_stops(&self, trains: &Simulated) -> f64 {
        let traffic = &self.problem.traffic;
        let mut delay = 0.0;
        for (rules, run) in self.interlocking.legs.iter().zip(&trains.legs) {
            let itinerary = traffic.itinerary(rules.id.train);
            let call = itinerary.visits[itinerary.legs[rules.id.leg].to].call;
            let due = call.and_then(|call| traffic.scenario.train(rules.id.train).calls[call].timing.arrival());
            delay += due.map_or(0.0, |due| (run.motion.end_time() - due - CHECKED).max(0.0));
        }
        delay
    }

    /// Every aspect that a train has met, train by train. `style` is the one in which they were driven.
    pub fn aspects(&self, trains: &Simulated, style: Style<'_>) -> Vec<MetAspect> {
        let on_leg = |index: usize| {
            let rules = &self.interlocking.legs[index];
            let run = &trains.legs[index];
            let driver = self.driver(trains, index, style, &run.openings);
            run.readings.iter().filter_map(move |reading| {
                Some(MetAspect {
                    leg: rules.id,
                    along: rules.blocks[reading.block].signal?.along,
                    aspect: reading.aspect,
                    time: reading.time,
                    speed: reading.speed,
                    loss: driver.loss(reading).unwrap_or_default(),
                })
            })
        };
        (0..trains.legs.len()).into_par_iter().flat_map_iter(on_leg).collect()
    }
}

impl LegDriver<'_> {
    /// What a leg takes more if the driver heeds a restrictive aspect, and finds all free after that.
    fn loss(&self, reading: &Reading) -> Option<Work> {
        if reading.aspect == Aspect::Green {
            return None;
        }
        let work_with = |heed: Heed| {
            let motion = Self { heed, ..*self }.drive().ok()?.motion;
            Some(Work {
                time: motion.end_time(),
                ..motion.run().work
            })
        };
        let before = Heed::up_to(reading);
        Some(work_with(Heed(before.0 + 1))? - work_with(before)?)
    }
}
