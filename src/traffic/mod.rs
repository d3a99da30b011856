//! Who occupies what and when: every rule of the railway, as events, constraints and occupations, and the checker.
//!
//! A train has an [`Event`] at each of its timing points. Every rule on times is a [`Constraint`] between two events.
//! Trains [occupy](Occupation) resources, and two occupations in a given order yield constraints too. A [`Problem`]
//! holds all of this for one job. The checker and every solver read the rules from there, and none derives its own.

mod blocking;
mod bodies;
mod check;
mod conflict;
mod crossing;
mod event;
mod freedom;
mod headways;
mod itinerary;
mod meeting;
mod occupation;
mod occupying;
mod passage;
mod posts;
mod problem;
mod pursuit;
mod schedule;
mod succession;
#[cfg(test)]
mod tests;
mod timetabled;
mod timing_points;
mod track_choice;
mod trip;
mod wording;
mod works;

pub(crate) use blocking::{BlockingTime, RouteSignal};
pub(crate) use bodies::Overlap;
use bodies::deepest_intrusion;
pub(crate) use check::Violation;
pub use conflict::{Conflict, ConflictKind};
pub(crate) use event::{Cause, Constraint, Event, EventWindow, LegId};
pub(crate) use freedom::{Freedom, Requirements, Situation, Witness, least_dwell, whole_seconds};
pub(crate) use itinerary::{Hop, Itinerary, LegMark, StationVisit};
pub(crate) use meeting::{Meeting, Order};
pub(crate) use occupation::{Follower, Hold, HoldKind, Occupation, Relief, Resource, Setting, Traffic};
pub(crate) use passage::Passage;
pub(crate) use posts::ExtraPost;
pub(crate) use problem::{PosedLeg, Problem, Tracks};
pub(crate) use pursuit::{BEHIND_TAIL, Pursuit, TimedRun};
pub(crate) use schedule::{Path, Schedule};
pub(crate) use timing_points::PointKind;
pub(crate) use track_choice::TrainStep;
pub(crate) use trip::{DrivenLeg, DrivenSchedule, Trace, Trip};
pub(crate) use works::{Exemptions, LetOut, TooFast};
