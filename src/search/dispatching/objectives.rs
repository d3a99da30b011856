//! The objectives that are no sum of costs. Each is a search over requests for the least delay cost.

use super::dispatcher::Dispatcher;
use super::parts::Outcome;
use crate::criteria::{DispatchObjective, DispatchRequest, DispatchScore};
use crate::error::{Error, Result};
use crate::model::{Scenario, Window};

/// The search for the least worst delay ends within this many seconds of it.
const SAME_DELAY: f64 = 0.04;
/// The most caps on delay that are tried.
const MOST_CAPS: usize = 24;
/// The weights on energy that are searched, in units of the dearest second of delay, and the number that are tried.
const WEIGHTS: Window = Window::new(0.01, 1e3);
const WEIGHT_TRIALS: usize = 8;
/// Under a time limit, the share of the time left that one trial gets.
const TRIAL_SHARE: f64 = 0.3;

impl Dispatcher<'_> {
    /// The best plan under the request's objective.
    pub fn dispatch(&self, scenario: &Scenario) -> Result<Outcome> {
        match self.request.objective {
            DispatchObjective::WorstDelay => self.least_worst_delay(scenario),
            DispatchObjective::Energy => self.least_energy(scenario),
            _ => self.least_cost(scenario),
        }
    }

    /// The plan of least delay cost, with the request changed as `amend` says.
    fn trial(&self, scenario: &Scenario, amend: impl FnOnce(&mut DispatchRequest)) -> Result<Outcome> {
        let mut request = DispatchRequest {
            objective: DispatchObjective::Delay,
            max_delay_cost: None,
            ..self.request.clone()
        };
        amend(&mut request);
        self.for_request(&self.context.within(TRIAL_SHARE), &request)
            .least_cost(scenario)
    }

    fn is_time_up(&self) -> bool {
        self.context.is_over_within(std::time::Duration::MAX, 0.1)
    }

    /// Lowers the cap on delay. Under each cap the delay cost is least, so no train waits longer than it has to.
    fn least_worst_delay(&self, scenario: &Scenario) -> Result<Outcome> {
        let mut best = self.trial(scenario, |_| ())?;
        // On another route a train may be sooner than it can be on its own.
        let alone = scenario.train_ids().filter(|_| best.routes.trains_with_choice == 0);
        let mut bound = alone
            .map(|train| self.unavoidable_delay(scenario, train))
            .fold(0.0, f64::max);
        // No plan has been found under this cap, whether or not one is ruled out.
        let mut failed = bound - SAME_DELAY;
        let mut is_cut_short = best.is_cut_short;
        for round in 0..MOST_CAPS {
            let worst = best.score.worst_delay_s;
            if worst - failed.max(bound) <= SAME_DELAY * 1.01 {
                break;
            } else if self.is_time_up() {
                is_cut_short = true;
                break;
            }
            // The best plan is often optimal already, which only a cap just below it can show.
            let cap = match round {
                0 => bound + SAME_DELAY / 4.0,
                _ if round % 2 == 1 => worst - SAME_DELAY,
                _ => worst.midpoint(failed),
            };
            match self.trial(scenario, |request| request.max_delay_s = Some(cap)) {
                Ok(outcome) if outcome.score.worst_delay_s < worst => best = outcome,
                Err(Error::Infeasible(_)) => (bound, failed) = (cap, cap),
                _ => failed = cap,
            }
        }
        best.is_cut_short |= is_cut_short;
        Ok(best.judged_by(|score| score.worst_delay_s, bound))
    }

    /// Searches the weight on energy at which the delay cost just reaches its cap.
    ///
    /// A weight w whose objective has the bound B shows that the energy is at least (B − cap) / w. Weights miss the plans
    /// that are not on the convex hull, so a last trial has the cap as a row in the LP that times the plan.
    fn least_energy(&self, scenario: &Scenario) -> Result<Outcome> {
        let cap = self.request.max_delay_cost.unwrap_or(f64::INFINITY);
        let mut best = self.trial(scenario, |_| ())?;
        if !self.request.allows_delay_cost(best.score.delay_cost) {
            let least = best.score.delay_cost;
            return Err(if self.request.allows_delay_cost(best.bound) {
                Error::NoResult(format!(
                    "no plan with a delay cost of at most {cap} was found, though none is ruled out. The best has {least:.1}"
                ))
            } else {
                Error::Infeasible(format!(
                    "there is no plan with a delay cost of at most {cap}: it is at least {:.1}, and the best plan has {least:.1}",
                    best.bound
                ))
            });
        }

        let mut bound = f64::NEG_INFINITY;
        let mut weights = Window::new(
            WEIGHTS.low * self.request.steepest(),
            WEIGHTS.high * self.request.steepest(),
        );
        for trial in 0..=WEIGHT_TRIALS {
            let is_last = trial == WEIGHT_TRIALS || self.is_time_up();
            let weight = if is_last {
                2.0 * weights.high
            } else {
                (weights.low * weights.high).sqrt()
            };
            let Ok(outcome) = self.trial(scenario, |request| {
                request.energy_weight = weight;
                request.max_delay_cost = is_last.then_some(cap);
            }) else {
                break;
            };
            bound = bound.max((outcome.bound - cap) / weight);
            let is_cut_short = best.is_cut_short || outcome.is_cut_short || is_last && trial < WEIGHT_TRIALS;
            if self.request.allows_delay_cost(outcome.score.delay_cost) {
                weights.low = weight;
                if outcome.score.energy_kwh < best.score.energy_kwh {
                    best = outcome;
                }
            } else {
                weights.high = weight;
            }
            best.is_cut_short = is_cut_short;
            if is_last {
                break;
            }
        }
        Ok(best.judged_by(|score| score.energy_kwh, bound))
    }
}

impl Outcome {
    /// The same plans, each with another figure as its objective, and with a `bound` on that.
    fn judged_by(mut self, figure: fn(&DispatchScore) -> f64, bound: f64) -> Self {
        let beside = self.first_come_first_served.iter_mut().chain(&mut self.timetable_order);
        for score in beside.chain([&mut self.score]) {
            score.objective = figure(score);
        }
        self.routes.bound_on_routes_taken = None;
        Self { bound, ..self }
    }
}
