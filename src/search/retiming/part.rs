//! A set of trains that is retimed on its own, and what stays the same while that is searched.

use std::collections::HashMap;

use super::subproblem::Subproblems;
use crate::model::{ConnectionKind, Scenario, TrainId};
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
    pub schedule: Schedule,
    /// By train, in kWh and without the auxiliaries.
    pub energies: Vec<f64>,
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

/// Sets of trains, each in ascending order, such that no train can come near one of another set.
pub(crate) fn independent_parts(scenario: &Scenario) -> Vec<Vec<TrainId>> {
    let rules = &scenario.rules;
    let mut trains: Vec<TrainId> = scenario.train_ids().collect();
    if rules.period.is_some() {
        return vec![trains];
    }
    let blocking = rules.blocking.setup + rules.blocking.sight + rules.blocking.release;
    let margin = rules.headway.max(rules.opposing_headway).max(1.0) + rules.buffer + blocking;
    // A turn-round is between two fixed times, so only a connection keeps its two trains in one part.
    let mut connected_until: HashMap<TrainId, f64> = HashMap::new();
    for connection in scenario
        .connections
        .iter()
        .filter(|connection| connection.kind == ConnectionKind::Connection)
    {
        let end = scenario
            .train(connection.from)
            .end_time()
            .max(scenario.train(connection.to).end_time());
        for train in [connection.from, connection.to] {
            connected_until
                .entry(train)
                .and_modify(|until| *until = until.max(end))
                .or_insert(end);
        }
    }

    trains.sort_by(|&a, &b| {
        scenario
            .train(a)
            .start_time()
            .total_cmp(&scenario.train(b).start_time())
    });
    let mut parts: Vec<Vec<TrainId>> = Vec::new();
    let mut busy_until = f64::NEG_INFINITY;
    for id in trains {
        let train = scenario.train(id);
        match parts.last_mut() {
            Some(part) if train.start_time() <= busy_until => part.push(id),
            _ => parts.push(vec![id]),
        }
        busy_until = busy_until.max(connected_until.get(&id).copied().unwrap_or(train.end_time()) + margin);
    }
    parts.iter_mut().for_each(|part| part.sort_unstable());
    parts
}
