//! Who occupies what and when: the timing points of each train, the rules between trains, and conflicts.
//!
//! Every rule between two trains, with their order known, is a set of [`Gap`]s: one time less another is at least so
//! many seconds. The checker, the NLP, the MILP and the time windows all read the same gaps.

mod blocking;
mod conflict;
mod itinerary;
mod layout;
mod occupation;
mod succession;

pub(crate) use blocking::BlockingTime;
pub use conflict::{Conflict, ConflictKind};
pub(crate) use itinerary::{Hop, Itinerary, Moment, Path, Point, PointKind};
pub(crate) use layout::Layout;
pub(crate) use occupation::{Gap, Meeting, Occupation, Order, Resource, Tie, Traffic};

/// A separation that is short by no more than this many seconds is kept. It covers the rounding of times.
pub(crate) const CONFLICT_SLACK: f64 = 0.02;
