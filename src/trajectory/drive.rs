//! A leg as it is driven, with what shows how good the drive is.

use std::sync::Arc;

use phases::Solver;

use super::tidy::tidy;
use super::{Draft, Evidence, Leg};
use crate::physics::{Piece, Run, Sample, replay};

/// A run that has been replayed and found valid.
#[derive(Debug)]
pub(crate) struct Drive {
    pub leg: Arc<Leg>,
    pub run: Run,
    pub samples: Vec<Sample>,
    /// The time at each mark.
    pub times: Vec<f64>,
    /// The marks at which a window on the time has shaped the drive.
    pub held: Vec<usize>,
    /// In joules, auxiliaries apart, as the optimiser counts it.
    pub energy: f64,
    /// The energy that no drive with these times gets below, if the run was optimised.
    pub bound: Option<f64>,
    /// Whether the optimum is known to be global: see [`Draft::is_convex`]. This is true of the fastest drive, and
    /// false of any other that no solved draft stands behind.
    pub is_convex: bool,
    /// The joules that one more second saves. None when flat out, where the slope has no limit.
    pub price: Option<f64>,
    pub evidence: Option<Evidence>,
    pub solver: Option<Solver>,
}

/// A straight line of energy over running time, which no drive of a leg is below.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tangent {
    joules_at_no_time: f64,
    /// The joules that one more second saves.
    pub price: f64,
}

impl Tangent {
    pub fn at(self, running_time: f64) -> f64 {
        self.joules_at_no_time - self.price * running_time
    }
}

/// Why no valid drive was found. This does not show that there is none.
#[derive(Clone, Debug)]
pub(crate) struct Trouble(pub String);

impl Drive {
    pub fn new(leg: &Arc<Leg>, run: Run) -> Result<Self, Trouble> {
        let engine = &leg.course.engine;
        let samples = replay(&leg.course, &run).map_err(Trouble)?;
        Ok(Self {
            leg: Arc::clone(leg),
            samples,
            times: run.mark_times(&leg.course),
            energy: run.work.cost(engine) * engine.inertia,
            run,
            held: Vec::new(),
            bound: None,
            is_convex: false,
            price: None,
            evidence: None,
            solver: None,
        })
    }

    /// The drive of some successive pieces that no optimiser has shaped.
    pub fn of_pieces(leg: &Arc<Leg>, pieces: Vec<Piece>) -> Result<Self, Trouble> {
        Self::new(leg, tidy(pieces))
    }

    /// No other run takes the minimum time, so the energy of the fastest drive is also its bound.
    pub fn fastest(leg: &Arc<Leg>) -> Result<Self, Trouble> {
        let drive = Self::of_pieces(leg, leg.envelope.fastest.pieces.clone())?;
        Ok(Self {
            bound: Some(drive.energy),
            is_convex: true,
            ..drive
        })
    }

    /// The tangent of a drive that has no passing times, if its optimum is known to be global.
    pub fn tangent(&self) -> Option<Tangent> {
        let price = self.price.filter(|_| self.is_convex)?;
        Some(Tangent {
            joules_at_no_time: self.bound? + price * self.run.time(),
            price,
        })
    }

    /// What [`Self::error`] is relative to, in joules.
    pub fn turnover(&self) -> f64 {
        self.leg.turnover(&self.run.work) * self.leg.course.engine.inertia
    }

    /// How far the energy may be above the least possible, relative to the turnover.
    pub fn error(&self) -> Option<f64> {
        self.bound.map(|bound| (self.energy - bound).abs() / self.turnover())
    }

    pub(super) fn is_within(&self, tolerance: f64) -> bool {
        self.error().is_some_and(|error| error <= tolerance)
    }

    /// Takes the tangent of a solved draft, lowered by the draft's error, as the bound.
    pub(super) fn certify(&mut self, draft: &Draft) {
        let delay = |mark: usize| self.times[mark] - draft.time_at(mark);
        let saved_by_delays: f64 = (1..self.times.len())
            .map(|mark| draft.price_after(mark - 1) * (delay(mark) - delay(mark - 1)))
            .sum();
        let tangent = draft.energy() - draft.error() - saved_by_delays;
        self.bound = Some(tangent.max(draft.leg.least_energy()));
        self.is_convex = draft.is_convex();
        self.price = Some(draft.price_after(draft.leg.course.last_mark()));
        self.evidence = Some(Evidence::new(draft, &self.run));
    }
}
