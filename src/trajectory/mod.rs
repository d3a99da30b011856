//! Least-energy driving: legs as phases of an optimal-control problem, and its optimum as driving regimes.
//!
//! A [`Program`] collocates any number of legs, tied by rows on their times, and refines their meshes. Each solved
//! [`Draft`] is then read as a plan for the [`Driver`](crate::physics::Driver), whose run is the result.

mod draft;
mod dynamics;
mod evidence;
mod meshing;
mod optimum;
mod plain;
mod program;
mod reading;
mod realise;
mod slivers;
mod slowing;
mod targets;

pub(crate) use draft::Draft;
pub(crate) use evidence::Evidence;
pub(crate) use optimum::{Drive, Trouble, optimise, optimise_jointly};
pub(crate) use plain::capped;
pub(crate) use program::{Accuracy, Program, Row, Term};
pub(crate) use realise::Passing;
pub(crate) use slowing::Slowed;

use crate::physics::{Course, Driver, Envelope, Obstacle, Section, Thresholds, Work};

/// A running time within this many seconds of the minimum is driven flat out.
pub(crate) const FLAT_OUT_MARGIN: f64 = 1e-3;

/// A course that can be driven.
#[derive(Debug)]
pub(crate) struct Leg {
    pub course: Course,
    pub envelope: Envelope,
    /// The time of the fastest run at each mark.
    pub fastest: Vec<f64>,
}

impl Leg {
    pub fn new(course: Course) -> Result<Self, Obstacle> {
        let envelope = Envelope::new(&course)?;
        Ok(Self {
            fastest: envelope.fastest.mark_times(&course),
            course,
            envelope,
        })
    }

    pub fn minimum_time(&self) -> f64 {
        self.envelope.fastest.time()
    }

    /// The time of the slowest run from the speed at the start to that at the end. Infinite if it can stop.
    pub fn maximum_time(&self) -> f64 {
        let mut driver = Driver::new(&self.course, &self.envelope.ceiling);
        let slowest = driver.drive(
            &|_| Thresholds([0.0; 3]),
            self.envelope.floor.clone(),
            self.course.length(),
        );
        slowest.map_or(f64::INFINITY, |()| driver.work().time)
    }

    /// What no run's energy is below, in joules: the work against gravity and the resistance at rest.
    pub fn least_energy(&self) -> f64 {
        let (course, engine) = (&self.course, &self.course.engine);
        let opposed = |own: &Section| (own.resistance.a + own.pull_at(own.start.midpoint(own.end))) * own.length();
        let work = course.sections.iter().map(opposed).sum::<f64>() + course.end_energy() - course.start_energy();
        engine.inertia * (work * engine.traction_price).max(work * engine.regeneration_price)
    }

    /// What errors in energy are relative to, in J/kg: all that is drawn and all that is returned.
    /// The net energy would not do, as it can be zero.
    pub fn turnover(&self, work: &Work) -> f64 {
        let engine = &self.course.engine;
        let gross = |work: &Work| work.traction * engine.traction_price + work.regeneration * engine.regeneration_price;
        gross(work).max(0.02 * gross(&self.envelope.fastest.work)).max(0.1)
    }
}
#[cfg(feature = "internals")]
pub(crate) use program::Race;
