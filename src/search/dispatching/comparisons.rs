//! Further plans that a result is set beside: those with a possession at fixed times, and the one without fairness.

use serde::{Deserialize, Serialize};

use super::dispatcher::Dispatcher;
use super::parts::Outcome;
use crate::criteria::{DispatchDelay, DispatchRequest, DispatchScore};
use crate::error::{Error, Result};
use crate::model::{Scenario, Window};
use crate::traffic::Traffic;

/// The most starts of all possessions together that are tried.
const MOST_SLOTS: usize = 500;

/// What a plan costs in which one possession has a fixed start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PossessionSlot {
    /// The possession's id.
    pub possession: String,
    /// When it begins.
    pub start_s: f64,
    /// The figures of the best plan that was found. None if there is none.
    pub plan: Option<DispatchScore>,
}

/// A possession with one of its starts.
struct Slot<'a> {
    possession: &'a str,
    /// The seconds after its earliest start.
    offset: f64,
    start: f64,
}

/// The plans with fixed starts.
#[derive(Default)]
pub(crate) struct FixedStarts {
    pub slots: Vec<PossessionSlot>,
    best: Option<Outcome>,
    is_cut_short: bool,
}

impl FixedStarts {
    /// The `joint` plan, in which the starts were free, unless a fixed start has given a better one.
    pub fn or_better_than(&mut self, mut joint: Outcome) -> Outcome {
        joint.is_cut_short |= self.is_cut_short;
        match self.best.take() {
            Some(fixed) if fixed.score.objective < joint.score.objective => Outcome {
                plan: fixed.plan,
                score: fixed.score,
                ..joint
            },
            _ => joint,
        }
    }
}

fn slots(scenario: &Scenario, step: f64) -> Result<Vec<Slot<'_>>> {
    let mut slots: Vec<Slot<'_>> = Vec::new();
    for closure in scenario
        .disruption
        .closures
        .iter()
        .filter(|closure| closure.duration.is_some())
    {
        let possession = closure.whole_id();
        if slots.last().is_some_and(|slot| slot.possession == possession) {
            continue;
        }
        let earliest = closure.during.low - closure.part_of.as_ref().map_or(0.0, |whole| whole.after);
        let offsets = (0..=MOST_SLOTS).map(|count| count as f64 * step);
        let offsets = offsets.take_while(|offset| closure.during.low + offset <= closure.latest_start());
        slots.extend(offsets.map(|offset| Slot {
            possession,
            offset,
            start: earliest + offset,
        }));
    }
    if slots.len() > MOST_SLOTS {
        return Err(Error::Input(format!(
            "a step of {step} s gives the possessions more starts than the limit of {MOST_SLOTS}. Give a longer --possession-step"
        )));
    } else if slots.is_empty() {
        return Err(Error::Input(format!(
            "{} has no `possessions`, so there is nothing for --possession-step to place",
            scenario.name
        )));
    }
    slots.retain(|slot| scenario.disruption.now.is_none_or(|now| slot.start >= now));
    Ok(slots)
}

impl Dispatcher<'_> {
    /// Dispatches with each possession fixed at each of its starts, if the request asks for that. The others stay free.
    pub fn with_fixed_starts(&self, scenario: &Scenario) -> Result<FixedStarts> {
        let mut starts = FixedStarts::default();
        let Some(step) = self.request.possession_step_s else {
            return Ok(starts);
        };
        let slots = slots(scenario, step)?;
        for (index, slot) in slots.iter().enumerate() {
            let mut fixed = scenario.clone();
            for part in fixed
                .disruption
                .closures
                .iter_mut()
                .filter(|closure| closure.whole_id() == slot.possession)
            {
                part.during = Window::new(0.0, part.length()).shifted(part.during.low + slot.offset);
            }
            // The joint plan, which is still to come, gets as much time as all of these together.
            let context = self.context.within(1.0 / (2 * slots.len() - index) as f64);
            let outcome = self
                .on_routes(&context, &fixed)
                .and_then(|dispatcher| dispatcher.dispatch(&fixed))
                .ok();
            starts.slots.push(PossessionSlot {
                possession: slot.possession.to_owned(),
                start_s: slot.start,
                plan: outcome.as_ref().map(|outcome| outcome.score.clone()),
            });
            let Some(mut outcome) = outcome else { continue };
            starts.is_cut_short |= outcome.is_cut_short;
            if starts
                .best
                .as_ref()
                .is_none_or(|best| outcome.score.objective < best.score.objective)
            {
                outcome.plan.scenario.disruption.clone_from(&scenario.disruption);
                starts.best = Some(outcome);
            }
        }
        Ok(starts)
    }

    /// By operator, the figures of the plan without fairness, if fairness counts and that plan is found.
    pub fn operators_without_fairness(&self, scenario: &Scenario) -> Option<Vec<DispatchDelay>> {
        if !self.request.weighs_fairness() {
            return None;
        }
        let request = DispatchRequest {
            operator_fairness: 0.0,
            train_fairness: 0.0,
            max_operator_excess_s: None,
            operator_slack: None,
            ..self.request.clone()
        };
        let context = self.context.within(0.25);
        let dispatcher = self.for_request(&context, &request).for_cost_alone();
        let plan = dispatcher.dispatch(scenario).ok()?.plan;
        let traffic = Traffic::new(&plan.scenario);
        let criterion = dispatcher.criterion(&traffic);
        Some(criterion.by_operator(&criterion.by_train(&plan.driven, &plan.padding)))
    }
}
