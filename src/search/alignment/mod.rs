//! The methods that retime a metro so that braking trains feed accelerating ones (after Das Gupta 2016).
//!
//! Trains keep their order and their tracks, so every rule is a window on the difference of two times. The methods
//! are stages of one step each:
//!
//! 1. [`TripTimes`] chooses the running times of least traction energy.
//! 2. With those frozen, [`PeakAlignment`] or [`MostOverlap`] shifts departures to bring paired trains together.
//! 3. [`BalanceDescent`] shifts them further, to lower what the true balance draws.

mod balance;
mod bound;
mod candidate;
mod contradiction;
mod differences;

mod legs;
mod metro;
mod overlap;
mod pairs;
mod peaks;
mod shifting;
mod trip_times;

pub(crate) use balance::BalanceDescent;
pub(crate) use candidate::{FrozenDrives, MeasuredTimetable, SharedTimetable, run_stage};
pub(crate) use metro::Metro;
pub(crate) use overlap::{MostOverlap, overlap_seconds};
pub(crate) use pairs::{LegPair, find_pairs, paired_kwh};
pub(crate) use peaks::PeakAlignment;
pub(crate) use shifting::shifted_for_supply;
pub(crate) use trip_times::TripTimes;
