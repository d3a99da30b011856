//! Reschedules after delays and closures (after Nygreen 2011, Luan 2019 and Naldini 2022).
//!
//! Orders and tracks are chosen on a relaxed job shop, which also gives the bound. They are then driven with true
//! physics: first as early as they can be, which shows what they cost, and then for least energy.

mod by_method;
mod caught;
mod choice;
mod comparisons;
mod dispatcher;
mod holding;
mod least_times;
mod measures;
mod no_plan;
mod objectives;
mod ordering;
mod paces;
mod parts;
mod past;
mod polish;
mod precedences;
mod present;
mod proof;
mod punctual;
mod supply;

mod realise;
mod routes;
mod shop_model;
mod timing;
mod unhindered;

pub use comparisons::PossessionSlot;
pub(crate) use dispatcher::Dispatcher;
pub use measures::{DispatchMeasure, DispatchMeasureKind};
pub(crate) use measures::{added_stops, measures};
pub(crate) use present::Present;
