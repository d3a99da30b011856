//! Dispatches by a simple rule or by one of the papers' methods alone. No search improves its plan.

use std::time::Duration;

use super::choice::Choice;
use super::dispatcher::{Dispatched, Dispatcher};
use super::ordering::{Ordered, Ordering};
use crate::criteria::DispatchMethod;
use crate::error::{Error, Result};
use crate::model::Scenario;
use crate::search::baselines::Brief;
use crate::search::{Limits, PATIENCE};
use crate::solvers::shop::{Shop, Solution};

/// Under a time limit, the share of it that is kept back from a method, to drive its plan.
const DRIVING_SHARE: f64 = 0.25;

/// The orders that a method has chosen.
struct Proposed {
    ordered: Option<Ordered>,
    /// What no plan's objective is below.
    bound: f64,
    is_cut_short: bool,
}

impl Dispatcher<'_> {
    /// The plan of the request's method, which is not the default search. The trains keep their routes.
    pub(super) fn follow_method(&self, scenario: &Scenario) -> Result<Choice> {
        let model = self.relaxed_model(scenario)?;
        let for_rules = Ordering::new(&model, false);
        let is_time_up = || self.context.is_over(Duration::ZERO);
        let by_rule = |rule: DispatchMethod| match rule {
            DispatchMethod::Timetable => for_rules.in_timetable_order(&is_time_up),
            _ => for_rules.first_come_first_served(&is_time_up),
        };
        let drive = |ordered: &Ordered| self.drive(ordered, self.aim().without_fairness(), &is_time_up);

        let method = self.request.method;
        let proposed = if method.is_simple_rule() {
            Proposed {
                ordered: by_rule(method),
                bound: f64::NEG_INFINITY,
                is_cut_short: false,
            }
        } else {
            self.propose(&Ordering::new(&model, self.request.keep_order))?
        };
        let best = drive(&proposed.ordered.ok_or_else(|| no_plan(method, "finds no plan"))?)?;
        if !self.keeps_caps(&best) {
            return Err(no_plan(
                method,
                "gives a plan that is over the cap on delay or on fairness",
            ));
        }
        let beside = |rule: DispatchMethod| -> Option<Dispatched> {
            match rule {
                _ if self.is_for_cost_alone => None,
                _ if rule == method => Some(best.clone()),
                _ => drive(&by_rule(rule)?).ok(),
            }
        };
        Ok(Choice {
            first_come_first_served: beside(DispatchMethod::FirstCome),
            timetable_order: beside(DispatchMethod::Timetable),
            bound: proposed.bound,
            is_cut_short: proposed.is_cut_short || best.is_hurried(),
            is_hurried: best.is_hurried(),
            best,
        })
    }

    fn propose(&self, ordering: &Ordering<'_>) -> Result<Proposed> {
        let context = self.context;
        let shop = Shop {
            paces: ordering.model.paces()?,
            ..ordering.shop.clone()
        };
        let searching = context.within(1.0 - DRIVING_SHARE);
        let stop = || searching.is_over(Duration::ZERO);
        let brief = Brief {
            request: self.request,
            limits: Limits {
                precision: shop.precision,
                patience: context.options.time_limit.is_none().then_some(PATIENCE),
                stop: &stop,
                report: &|cost, bound| context.report_search(cost, bound),
            },
            deadline: searching.deadline(),
            price: &|plan| Some(ordering.drive(&shop, plan).ok()?.cost),
        };
        let chosen = brief.choose(&shop)?;
        let is_cut_short = stop();
        let choose_again = |shop: &Shop, _: Option<&Solution>| brief.choose(shop).ok()?.plan;
        Ok(Proposed {
            ordered: chosen
                .plan
                .and_then(|plan| ordering.drive_with_retries(&shop, plan, &choose_again).ok()),
            bound: chosen.bound + ordering.least_energy_cost(),
            is_cut_short,
        })
    }
}

fn no_plan(method: DispatchMethod, outcome: &str) -> Error {
    let name = match method {
        DispatchMethod::Timetable => "the timetable's order".to_owned(),
        DispatchMethod::FirstCome => "first come first served".to_owned(),
        _ => format!("the method {}", method.name()),
    };
    Error::NoResult(format!(
        "{name} {outcome}, though none is ruled out. The method `search` may find one"
    ))
}
