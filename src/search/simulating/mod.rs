//! Sets a timetable up to be run under signals, and searches for the driving in each block (Naldini 2022, chapter 5).

mod ants;
mod choosing;
mod local_search;
mod methods;
mod option_table;
mod rehearsal;
#[cfg(test)]
mod tests;

pub(crate) use choosing::Choosing;
pub use methods::SimulateMethod;
pub(crate) use methods::search_options;
pub(crate) use option_table::OptionTable;
pub(crate) use rehearsal::Rehearsal;
