//! Shares the time out between searching and driving, and picks the best plan that has been driven.

use std::time::{Duration, Instant};

use super::dispatcher::{Dispatched, Dispatcher};
use super::ordering::{Found, Ordered, Ordering};
use super::parts::WholePlan;
use super::timing::Aim;

use crate::error::{Error, Result};
use crate::model::Scenario;
use crate::search::{Context, Limits, PATIENCE, SearchState};

use crate::traffic::Schedule;

/// About what it takes to drive one leg of a plan and of the two rules' plans.
const LEG_TIME: Duration = Duration::from_millis(6);
/// The same for the few legs that must be driven around other trains.
const HARD_LEGS: Duration = Duration::from_secs(3);
/// Two plans that differ by less than this share of the better rule's cost are as good.
const PRECISION: f64 = 2e-6;
/// With fairness, further orders are driven while the gap is above this.
const WIDE_GAP: f64 = 0.01;

/// The best plan, beside those of the simple rules.
pub(crate) struct Choice {
    pub best: Dispatched,
    pub first_come_first_served: Option<Dispatched>,
    pub timetable_order: Option<Dispatched>,
    /// What no plan's objective is below.
    pub bound: f64,
    pub is_cut_short: bool,
    /// Whether time ran out before every leg of these plans was optimised.
    pub is_hurried: bool,
}

/// A stage of the search ends when so much time is left, but no sooner than at this share of the time limit.
#[derive(Clone, Copy)]
struct Reserve {
    time: Duration,
    share: f64,
}

/// How carefully a plan's legs are driven.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Finish {
    /// For least energy.
    Polished,
    /// Only as well as it takes to know what the plan costs.
    Costed,
}

struct Chooser<'a> {
    finish: Finish,
    dispatcher: &'a Dispatcher<'a>,
    context: &'a Context<'a>,
    ordering: Ordering<'a>,
    aim: Aim,
    /// What driving is expected to take.
    driving_time: Duration,
    plans: SearchState<Dispatched>,
    /// Why the first plan that could not be driven was not.
    failure: Option<Error>,
}

impl Dispatcher<'_> {
    pub(super) fn aim(&self) -> Aim {
        Aim {
            energy_weight: self.request.energy_weight,
            is_fair: self.request.weighs_fairness(),
            counts_earliness: self.situation.is_planned_ahead,
        }
    }

    /// Drives plans for least energy that have only been costed, as far as there is time for that.
    pub(super) fn polish_costed(&self, choice: &mut Choice) {
        if self.aim().may_delay() || self.is_for_cost_alone {
            return;
        }
        let is_late = || self.context.is_over_within(HARD_LEGS / 20, 0.05);
        let rules = [&mut choice.first_come_first_served, &mut choice.timetable_order];
        for plan in std::iter::once(&mut choice.best).chain(rules.into_iter().flatten()) {
            if let Ok(polished) = self.for_exemptions_of(plan).drive(&plan.ordered, self.aim(), &is_late) {
                *plan = polished;
            }
        }
        choice.is_hurried = is_late();
        choice.is_cut_short |= choice.is_hurried;
    }

    pub(super) fn choose(&self, scenario: &Scenario, finish: Finish) -> Result<Choice> {
        let model = self.relaxed_model(scenario)?;
        let aim = self.aim();
        let legs: usize = model.problem.trains.iter().map(|train| train.legs.len()).sum();
        let chooser = Chooser {
            // Where energy or fairness has a weight, the cost is known only once the plan is polished.
            finish: if aim.may_delay() { Finish::Polished } else { finish },
            dispatcher: self,
            context: self.context,
            ordering: Ordering::new(&model, self.request.keep_order),
            aim,
            driving_time: HARD_LEGS + LEG_TIME * legs as u32 * if aim.may_delay() { 3 } else { 1 },
            plans: SearchState::default(),
            failure: None,
        };
        chooser.choose()
    }

    /// The timetable as a schedule on the stops and the tracks of a plan.
    pub fn timetable_of(&self, plan: &WholePlan) -> Result<Schedule> {
        Ok(self.exact_model(&plan.scenario, &plan.driven.links())?.timetabled())
    }
}

impl Chooser<'_> {
    fn choose(mut self) -> Result<Choice> {
        let context = self.context;
        let may_reorder = !self.dispatcher.request.keep_order;
        context.report("applying the simple rules");
        let is_time_up = || context.is_over(Duration::ZERO);
        let rules: [Option<Ordered>; 2] = rayon::join(
            || self.ordering.first_come_first_served(&is_time_up),
            || self.ordering.in_timetable_order(&is_time_up),
        )
        .into();
        let known: Vec<&Ordered> = if may_reorder {
            rules.iter().flatten().collect()
        } else {
            Vec::new()
        };
        let least_cost = known
            .iter()
            .map(|ordered| ordered.solution.cost)
            .reduce(f64::min)
            .unwrap_or(0.0);
        self.ordering.shop.precision = self.ordering.shop.precision.max(PRECISION * least_cost);
        let searching = Reserve {
            time: 2 * self.driving_time,
            share: 0.65,
        };
        let mut found = self.search(
            &known,
            searching,
            Reserve {
                time: self.driving_time,
                share: 0.5,
            },
        );

        context.report("driving the plan");
        let started = Instant::now();
        if let Some(best) = &found.best {
            self.try_out(best);
        }
        let time_to_drive = started.elapsed();
        context.report("driving the simple rules' plans");
        let drive = |rule: &Option<Ordered>| {
            self.dispatcher
                .drive(rule.as_ref()?, self.aim.without_fairness(), &|| self.stops_polishing())
                .ok()
        };
        let by_rule = rules.each_ref().map(drive);
        if may_reorder {
            by_rule.iter().flatten().for_each(|plan| self.offer(plan.clone()));
        }
        if self.aim.may_delay() {
            self.weigh_whole_objective(&mut found, &known);
        } else if found.is_cut_short {
            self.search_on(
                &mut found,
                2 * time_to_drive + context.options.time_limit.unwrap_or_default() / 20,
            );
        }

        let Some(best) = self.plans.best() else {
            return Err(self.no_plan(&found));
        };
        let is_hurried =
            self.finish == Finish::Polished && by_rule.iter().flatten().chain([best]).any(Dispatched::is_hurried);
        let [first_come_first_served, timetable_order] = by_rule;
        Ok(Choice {
            best: best.clone(),
            first_come_first_served,
            timetable_order,
            bound: found.bound,
            is_cut_short: found.is_cut_short || is_hurried,
            is_hurried,
        })
    }

    fn no_plan(&self, found: &Found) -> Error {
        let limits = Limits {
            precision: 0.0,
            patience: self.patience(),
            stop: &|| self.is_late(),
            report: &|_, _| (),
        };
        self.failure
            .clone()
            .unwrap_or_else(|| self.ordering.no_plan(found, &limits))
    }

    fn is_late(&self) -> bool {
        self.context.is_over_within(self.driving_time / 20, 0.05)
    }

    fn stops_polishing(&self) -> bool {
        self.finish == Finish::Costed || self.is_late()
    }

    fn patience(&self) -> Option<u64> {
        // A plan that is only costed is one of many, each on other routes.
        let patience = if self.finish == Finish::Costed {
            PATIENCE / 40
        } else {
            PATIENCE
        };
        self.context.options.time_limit.is_none().then_some(patience)
    }

    /// Searches the shop, and then tries plans near its best.
    fn search(&self, known: &[&Ordered], searching: Reserve, trying: Reserve) -> Found {
        let context = self.context;
        let limits = Limits {
            precision: 0.0,
            patience: self.patience(),
            stop: &|| context.is_over_within(searching.time, searching.share),
            report: &|cost, bound| context.report_search(cost, bound),
        };
        self.ordering
            .search(known, &limits, &|| context.is_over_within(trying.time, trying.share))
    }

    /// Uses what time is left, now that it is known how long driving takes.
    fn search_on(&mut self, found: &mut Found, reserve: Duration) {
        if self.context.is_over_within(2 * reserve, 1.0) {
            return;
        }
        let known: Vec<&Ordered> = found
            .best
            .iter()
            .chain(self.plans.best().map(|best| &best.ordered))
            .collect();
        let again = self.search(
            &known,
            Reserve {
                time: reserve.mul_f64(1.2),
                share: 1.0,
            },
            Reserve {
                time: reserve,
                share: 1.0,
            },
        );
        if let Some(better) = again
            .best
            .as_ref()
            .filter(|ordered| ordered.cost < self.plans.ceiling())
        {
            self.try_out(better);
        }
        *found = Found {
            bound: found.bound.max(again.bound),
            ..again
        };
    }

    /// With fairness or energy in the objective: its bound, and the other orders that may then be better.
    fn weigh_whole_objective(&mut self, found: &mut Found, rules: &[&Ordered]) {
        let Some(known) = self
            .plans
            .best()
            .map(|best| &best.ordered)
            .or(found.best.as_ref())
            .cloned()
        else {
            return;
        };
        let context = self.context;
        context.report("bounding the whole objective");
        let reserve = self.driving_time / 3;
        let stop = || context.is_over_within(reserve, 0.25);
        let proof = self.ordering.prove(&known, self.plans.ceiling(), &stop);
        let least_energy_cost = self.ordering.least_energy_cost();
        found.bound = proof.bound.max(found.bound + least_energy_cost);
        found.is_cut_short |= stop();
        if let Some(proposed) = &proof.proposed {
            self.try_out(proposed);
        }

        // In the relaxed shop a train is held anywhere for nothing, so which order takes padding best shows only now.
        let bound = found.bound;
        let is_open = |chooser: &Self| {
            let is_wide = bound.is_finite() && chooser.plans.ceiling() > bound + WIDE_GAP * bound.abs();
            chooser.aim.is_fair && is_wide && !chooser.is_late()
        };
        if !is_open(self) {
            return;
        }
        let near = self
            .ordering
            .near(&known, self.plans.ceiling() - least_energy_cost, &|| self.is_late());
        for other in rules.iter().copied().chain(&near) {
            if is_open(self) {
                self.try_out(other);
            }
        }
    }

    fn try_out(&mut self, ordered: &Ordered) {
        match self.dispatcher.drive(ordered, self.aim, &|| self.stops_polishing()) {
            Ok(plan) => self.offer(plan),
            Err(error) => self.failure = self.failure.take().or(Some(error)),
        }
    }

    /// Takes a plan that keeps the caps and is better.
    fn offer(&mut self, plan: Dispatched) {
        if self.dispatcher.keeps_caps(&plan) && plan.score.objective < self.plans.ceiling() {
            self.plans.offer(plan);
        }
    }
}
