//! The measure in which a result's energies stand beside one another.
//!
//! The lower bound and the energy of a train alone are known only in the measure that was minimised. So every figure
//! that is compared with them is given in that measure too.

use serde::Serialize;

use crate::formats::results::{Summary, TrainSummary};

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum ReportMeasure {
    /// The energy drawn less that returned.
    Net,
    /// The traction work at the wheel.
    Wheel,
}

impl ReportMeasure {
    pub fn of(summary: &Summary) -> Self {
        if summary.minimised == "traction_kwh" {
            Self::Wheel
        } else {
            Self::Net
        }
    }

    pub fn axis_label(self) -> &'static str {
        match self {
            Self::Net => "Net energy (kWh)",
            Self::Wheel => "Energy at the wheel (kWh)",
        }
    }

    pub fn energy(self, train: &TrainSummary) -> f64 {
        match self {
            Self::Net => train.energy_kwh,
            Self::Wheel => train.traction_kwh,
        }
    }

    pub fn baseline_energy(self, train: &TrainSummary) -> Option<f64> {
        match self {
            Self::Net => train.baseline_energy_kwh,
            Self::Wheel => train.baseline_traction_kwh,
        }
    }
}
