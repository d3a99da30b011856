//! The energy that a timetable draws from the substations, when braking trains feed the others.
//!
//! Each drive becomes a trace of the energy that it takes and gives in each second. The traces are added up by feeding
//! section and second, and what braking does not cover is drawn.

mod balance;
mod clock;
mod supply;
mod tariff;
mod timetable;
mod trace;

pub use balance::PowerBalance;
pub(crate) use balance::{Measurement, PowerFlow, PowerSeries};
pub(crate) use clock::BalanceClock;
pub(crate) use supply::{MOST_SHIFT, PowerSupply, StandingLoad};
pub(crate) use tariff::PeakTariff;
pub(crate) use timetable::DrivenTimetable;
pub(crate) use trace::{PowerTrace, PowerTraces};
