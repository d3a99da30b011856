//! Dispatches by one of the simple rules alone. No search improves its plan.

use std::time::Duration;

use super::choice::Choice;
use super::dispatcher::{Dispatched, Dispatcher};
use super::ordering::{Ordered, Ordering};
use crate::criteria::DispatchMethod;
use crate::error::{Error, Result};
use crate::model::Scenario;

impl Dispatcher<'_> {
    /// The plan of the request's method, which is a rule. The trains keep their routes.
    pub(super) fn follow_rule(&self, scenario: &Scenario) -> Result<Choice> {
        let model = self.relaxed_model(scenario)?;
        let ordering = Ordering::new(&model, false);
        let is_time_up = || self.context.is_over(Duration::ZERO);
        let method = self.request.method;
        let plan_by = |rule: DispatchMethod| -> Result<Dispatched> {
            let ordered: Option<Ordered> = match rule {
                DispatchMethod::Timetable => ordering.in_timetable_order(&is_time_up),
                _ => ordering.first_come_first_served(&is_time_up),
            };
            let ordered = ordered.ok_or_else(|| no_plan(rule, "finds no plan"))?;
            self.drive(&ordered, self.aim().without_fairness(), &is_time_up)
        };
        let best = plan_by(method)?;
        if !self.keeps_caps(&best) {
            return Err(no_plan(
                method,
                "gives a plan that is over the cap on delay or on fairness",
            ));
        }
        let beside = |rule: DispatchMethod| match rule {
            _ if self.is_for_cost_alone => None,
            _ if rule == method => Some(best.clone()),
            _ => plan_by(rule).ok(),
        };
        Ok(Choice {
            first_come_first_served: beside(DispatchMethod::FirstCome),
            timetable_order: beside(DispatchMethod::Timetable),
            bound: f64::NEG_INFINITY,
            is_cut_short: best.is_hurried(),
            is_hurried: best.is_hurried(),
            best,
        })
    }
}

fn no_plan(rule: DispatchMethod, outcome: &str) -> Error {
    let name = match rule {
        DispatchMethod::Timetable => "the timetable's order",
        _ => "first come first served",
    };
    Error::NoResult(format!(
        "{name} {outcome}, though none is ruled out. The method `search` may find one"
    ))
}
