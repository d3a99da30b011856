//! Trains that obey signals, on given routes and in a given order (after Naldini 2022, chapters 4 and 5).
//!
//! The order turns every rule of the [`Problem`] into a time before which a train may not pass a point, and the
//! [`interlocking`] lists these leg by leg. Given the other trains' times, one leg is then [driven](driver) by itself:
//! blocks show as aspects, and the train is held for every other rule. Legs are driven again, the earliest first, until
//! no time changes. So a delay costs only the legs that it reaches, and a periodic timetable settles as any other does.

mod aspect;
mod block_option;
mod deadlock;
mod draws;
mod driver;
mod holding;
mod interlocking;
mod motion;
mod pacing;
mod replay;
mod settling;
mod sighting;
mod works;

use std::sync::Arc;

pub use aspect::Aspect;
pub(crate) use aspect::MetAspect;
pub(crate) use block_option::{BlockEntry, BlockId, BlockOption, Chooser, OptionRun, TakenOption};
pub(crate) use draws::{assumed_delay, draw_delays, generator_for};
pub(crate) use settling::Simulated;
pub(crate) use works::place_closures;

use crate::error::Result;
use crate::model::Window;
use crate::traffic::{DrivenLeg, Problem, Schedule, Trip};
use crate::trajectory::Drive;
use interlocking::Interlocking;

/// The seconds by which a train may come too soon without being held. The checker allows a little more.
const TOLERANCE: f64 = 0.019;

/// How trains drive where nothing hinders them.
#[derive(Clone, Copy)]
pub(crate) enum Style<'a> {
    /// As planned, and flat out while late.
    Plan,
    FlatOut,
    /// By one option in each block.
    Options(&'a dyn Chooser),
}

/// The ways to drive one leg that every run can share.
struct KnownDrives {
    planned: DrivenLeg,
    fastest: Arc<Drive>,
}

/// A timetable that is ready to be run, under any delays and in any style.
pub(crate) struct Simulator<'a> {
    /// It is posed for delays, on chosen tracks, and for trains that obey signals.
    pub problem: Problem<'a>,
    interlocking: Interlocking,
    /// By leg of the interlocking.
    drives: Vec<KnownDrives>,
    /// The times that give the order of the trains, and those of the closures and temporary restrictions.
    order: &'a Schedule,
}

impl<'a> Simulator<'a> {
    /// Fails if the order is a deadlock, or if a train cannot stop between a warning and the signal that it warns of.
    pub fn new(problem: Problem<'a>, planned: &[Trip], order: &'a Schedule) -> Result<Self> {
        let interlocking = Interlocking::new(&problem, order)?;
        let mut drives = Vec::new();
        for leg in &interlocking.legs {
            let posed = problem.leg(leg.id.train, leg.id.leg);
            sighting::check_braking_distances(&problem, leg)?;
            drives.push(KnownDrives {
                planned: planned[leg.id.train.0].legs[leg.id.leg].clone(),
                fastest: problem.fleet.drive(&posed.key, 0.0, &[])?,
            });
        }
        Ok(Self {
            problem,
            interlocking,
            drives,
            order,
        })
    }

    /// By closure, when it takes place.
    fn closed(&self) -> Vec<Window> {
        let traffic = &self.problem.traffic;
        let during = |closure: usize| {
            let times = &self.order[traffic.closure_id(closure)].times;
            Window::new(times[0], times[1])
        };
        (0..traffic.scenario.disruption.closures.len()).map(during).collect()
    }
}
