//! What makes one plan better than another.

mod arrival_cost;
mod delay;
mod dispatch_method;
mod dispatch_request;
mod energy;
mod fairness;
pub(crate) mod power_balance;

pub(crate) use arrival_cost::Hinge;
pub(crate) use delay::DelayCost;
pub use delay::{DispatchDelay, DispatchScore};
pub use dispatch_method::{DispatchMethod, Split};
pub use dispatch_request::{DispatchObjective, DispatchRequest};
pub(crate) use energy::Energy;

use crate::traffic::DrivenSchedule;

/// A cost that is worked out from the driven trains alone, whichever method found them.
pub(crate) trait Criterion {
    fn cost(&self, driven: &DrivenSchedule) -> f64;
}
