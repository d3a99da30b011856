//! What makes one plan better than another.

mod delay;
mod dispatch_request;
mod energy;
mod fairness;
pub(crate) mod power_balance;

pub(crate) use delay::{DelayCost, PUNCTUAL};
pub use delay::{DispatchDelay, DispatchScore};
pub(crate) use dispatch_request::Hinge;
pub use dispatch_request::{DispatchMethod, DispatchRequest};
pub(crate) use energy::Energy;

use crate::traffic::DrivenSchedule;

/// A cost that is worked out from the driven trains alone, whichever method found them.
pub(crate) trait Criterion {
    fn cost(&self, driven: &DrivenSchedule) -> f64;
}
