//! A set of trains that is retimed on its own, and what stays the same while that is searched.

use super::subproblem::Subproblems;
use crate::model::{Train, TrainId};
use crate::search::Context;
pub(super) use crate::traffic::LegId;
use crate::traffic::{Cause, Constraint, HoldKind, Meeting, Order, Problem, Schedule};

/// A part with more legs than this is searched less closely. Its plan is still driven at the full tolerance.
pub(super) const FEW_LEGS: usize = 120;
/// The seconds that a follower keeps in hand at an extra post, so that it also stays clear on either side of that.
const BETWEEN_POSTS: f64 = 0.5;

/// One constraint that keeps a meeting in an order, by its index among those that do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SeparationId {
    pub meeting: Meeting,
    pub order: Order,
    pub index: usize,
}

/// Each train optimised as if it had the line to itself.
#[derive(Clone, Debug)]
pub(crate) struct Unhindered {
    /// With the routes that they then take.
    pub trains: Vec<Train>,
    pub schedule: Schedule,
    /// By train, in kWh and without the auxiliaries.
    pub energies: Vec<f64>,
}

impl Unhindered {
    /// None if some train could not be solved.
    pub(super) fn of(part: &Part<'_>, priced: super::pricing::Priced) -> Option<Self> {
        let trains = part.problem.traffic.scenario.trains.clone();
        priced.miss.is_finite().then_some(Self {
            trains,
            schedule: priced.schedule,
            energies: priced.energies,
        })
    }
}

pub(super) struct Part<'a> {
    pub problem: Problem<'a>,
    pub context: &'a Context<'a>,
    pub subproblems: &'a Subproblems<'a>,
    /// The timetable as it is driven. It gives the orders, and the times of the trains that do not move.
    pub baseline: Schedule,
    /// By train, whether its times may move.
    pub movable: Vec<bool>,
    /// All energy drawn and returned as timetabled, in kWh. Gaps are relative to it.
    pub turnover: f64,
}

impl Part<'_> {
    /// The legs of the trains that are `moving`, in ascending order.
    pub fn legs(&self, moving: &[bool]) -> Vec<LegId> {
        let trains = self
            .problem
            .traffic
            .scenario
            .train_ids()
            .filter(|train| moving[train.0]);
        let legs_of =
            |train: TrainId| (0..self.problem.trains[train.0].legs.len()).map(move |leg| LegId { train, leg });
        trains.flat_map(legs_of).collect()
    }

    pub fn is_small(&self) -> bool {
        self.problem.trains.iter().map(|train| train.legs.len()).sum::<usize>() <= FEW_LEGS
    }

    /// The separations of a meeting as legs are driven to them. The master problem has them without the extra margin.
    pub fn separations_to_drive(&self, meeting: &Meeting, order: Order) -> Vec<Constraint> {
        let mut separations = self.problem.separations(meeting, order);
        for separation in &mut separations {
            if matches!(
                separation.cause,
                Cause::Separation {
                    kind: HoldKind::TailBetweenPosts,
                    ..
                }
            ) {
                separation.window.low += BETWEEN_POSTS;
            }
        }
        separations
    }

    /// The meetings on one track in `proposal` that come within `margin` of a conflict there, in `other` or in between.
    pub fn meetings_near(&self, proposal: &Schedule, other: &Schedule, margin: f64) -> Vec<Meeting> {
        let traffic = &self.problem.traffic;
        let mut meetings = traffic.meetings_between(proposal, other, self.problem.buffer + BETWEEN_POSTS + margin);
        meetings.retain(|meeting| traffic.applies(meeting, proposal));
        meetings
    }
}
