//! The energy that trains draw, less what they return, as the optimiser counts it. All figures are in joules.

use super::Criterion;
use crate::traffic::{DrivenSchedule, Trip};
use crate::trajectory::Drive;

/// The energy of all trains, with their auxiliaries.
pub(crate) struct Energy;

impl Criterion for Energy {
    fn cost(&self, driven: &DrivenSchedule) -> f64 {
        driven.trips.iter().map(Trip::energy).sum()
    }
}

impl Trip {
    /// What the auxiliaries use from the first departure to the last arrival.
    pub fn auxiliary_energy(&self) -> f64 {
        let engine = self.engine();
        engine.auxiliary_power * engine.inertia * self.duration()
    }

    pub fn energy(&self) -> f64 {
        self.drives().map(|drive| drive.energy).sum::<f64>() + self.auxiliary_energy()
    }

    /// What no driving with the same times gets below, if that is known of every leg.
    pub fn least_energy(&self) -> Option<f64> {
        let bound = |drive: &Drive| drive.bound.filter(|_| drive.is_convex);
        Some(self.drives().map(bound).sum::<Option<f64>>()? + self.auxiliary_energy())
    }

    /// All that is drawn and all that is returned. Errors and gaps are relative to it.
    pub fn turnover(&self) -> f64 {
        self.drives().map(Drive::turnover).sum::<f64>() + self.auxiliary_energy()
    }
}
