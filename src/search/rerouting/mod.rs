//! Chooses among the routes that are open to the trains.
//!
//! A job's own search works on one route for each train, and chooses among the links of a bundle by itself. This module
//! lies around that search. It keeps a short list of routes for each train, proposes a choice from where the trains
//! would clash, and has the job solve the choices that could be best.

mod clashes;
mod enumeration;
mod options;
mod search;
mod summary;
mod timetabled;
mod untangling;

pub(crate) use options::{Choice, Licence, RouteOptions};
pub(crate) use search::{Estimate, RoutedJob, Solved, search_routes};
pub(crate) use summary::reroutings;
pub use summary::{Rerouting, RouteSummary};
pub(crate) use timetabled::{Settled, cheapest_as_timetabled, settle};
pub(crate) use untangling::{Forecast, Outlook};
