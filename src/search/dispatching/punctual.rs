//! Trains that nothing disturbs. If their timetable can be driven as it stands, no plan and no rule has any delay.

use std::sync::Arc;

use super::dispatcher::Dispatcher;
use super::parts::WholePlan;
use crate::model::{Scenario, Timing};
use crate::search::Timetabled;
use crate::traffic::{DrivenSchedule, Tracks};

impl Dispatcher<'_> {
    /// The timetable as a plan, if it is valid and no other could be better.
    pub(super) fn as_timetabled(&self, scenario: &Scenario) -> Option<WholePlan> {
        let disruption = &scenario.disruption;
        let is_disturbed = disruption.now.is_some()
            || !disruption.closures.is_empty()
            || !disruption.restrictions.is_empty()
            || self.situation.delays.iter().flatten().any(|&seconds| seconds > 0.0);
        // A passing time does not bind in dispatching, so a plan can do with less energy than the timetable.
        let mut calls = scenario.trains.iter().flat_map(|train| &train.calls);
        let has_passing_times = calls.any(|call| matches!(call.timing, Timing::Pass(_)));
        let trades_delay =
            self.request.energy_weight > 0.0 || self.context.options.sweep || self.request.method.chooses_speeds();
        if is_disturbed || has_passing_times || trades_delay || self.is_for_cost_alone {
            return None;
        }
        let traffic = self.problem(scenario, Tracks::Open).ok()?.traffic;
        let driven = DrivenSchedule::from(
            Timetabled {
                traffic: &traffic,
                fleet: self.fleet,
            }
            .drive()
            .ok()?,
        );
        let is_valid = self
            .problem_of(scenario, &driven)
            .ok()?
            .check_driven(&driven)
            .is_empty();
        is_valid.then(|| WholePlan {
            scenario: scenario.clone(),
            driven,
            padding: vec![0.0; scenario.trains.len()],
            exemptions: Arc::clone(&self.exemptions),
        })
    }
}
