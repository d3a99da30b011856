//! Says why the rules of a master problem cannot all be kept.

use std::collections::HashMap;

use super::master::Master;
use super::methods::{PROVING_NODES, Pace};
use super::separation_rows::Policy;
use crate::search::contradiction::{Contradiction, Rule};
use crate::solvers::{Chain, Effort, TimeId};
use crate::traffic::{Cause, Event};

impl Master<'_> {
    /// What fails before any two trains are kept apart.
    pub fn contradiction_of_own_rules(&self) -> Option<String> {
        self.model.failing_chain(None).map(|chain| self.in_words(&chain))
    }

    /// Why the model, which has been found infeasible, is so.
    pub fn contradiction(&self, pace: Pace<'_>) -> String {
        let may_bend = |rule: &Rule| matches!(rule.constraint.cause, Cause::Separation { .. } | Cause::Connection(_));
        let words = match self.model.explain(
            may_bend,
            Effort {
                gap: 0.05,
                ..pace.effort(1.0, PROVING_NODES)
            },
        ) {
            Some(chain) => self.in_words(&chain),
            None => "no choice of departures, tracks and orders keeps the trains apart".into(),
        };
        match self.brief.policy {
            Policy::Free => words,
            Policy::Keep | Policy::Repair => {
                words + "\nThe trains keep their timetabled order here. With --reorder they need not."
            }
        }
    }

    fn in_words(&self, chain: &Chain<'_, Rule>) -> String {
        let events: HashMap<TimeId, Event> = self.times.iter().map(|(&event, &id)| (id, event)).collect();
        let is_fixed = |id: TimeId| self.model.event(id).given.width() == 0.0;
        let contradiction = Contradiction {
            problem: &self.part.problem,
            model: &self.model,
            chain,
            event: &|id| events[&id],
            limit: &|id| {
                if is_fixed(id) {
                    "which is fixed"
                } else {
                    "by its limit on shifts, `not_before` or `not_after`"
                }
            },
        };
        let choice = if chain.is_best_choice {
            ", even with the best choice of orders and tracks"
        } else {
            ""
        };
        format!(
            "these rules for {} cannot hold together, by {:.1} s{choice}:{}",
            contradiction.trains(),
            chain.short,
            contradiction.steps()
        )
    }
}
