//! Shares the time out between searching and driving, and picks the best plan that has been driven.

use std::time::{Duration, Instant};

use super::model::Model;
use super::ordering::{Found, Ordered, Ordering};
use super::timing::Goal;
use super::{Driven, Job};
use crate::error::{Error, Result};
use crate::jobs::Trip;
use crate::jobs::options::{Context, progress};
use crate::model::{KWH, TrainId};
use crate::search::{Limits, PATIENCE};
use crate::traffic::CONFLICT_SLACK;

/// About what it takes to drive one leg of a plan and of the two rules' plans.
const LEG_TIME: Duration = Duration::from_millis(6);
/// The same for the few legs that must be driven around other trains.
const HARD_LEGS: Duration = Duration::from_secs(3);
/// Two plans that differ by less than this share of the better rule's cost are as good.
const PRECISION: f64 = 2e-6;
/// With fairness, further orders are driven while the gap is above this.
const WIDE_GAP: f64 = 0.01;

pub(super) struct Choice {
    pub best: Driven,
    /// First come first served, and the timetable's order.
    pub by_rule: [Option<Driven>; 2],
    pub bound: f64,
    pub is_cut_short: bool,
}

struct Choosing<'a> {
    job: &'a Job<'a>,
    context: &'a Context<'a>,
    ordering: Ordering<'a>,
    goal: Goal,
    /// What driving is expected to take.
    reserve: Duration,
    best: Option<Driven>,
    /// Why the first plan that could not be driven was not.
    failure: Option<Error>,
}

impl Choice {
    pub fn make(model: &Model<'_>) -> Result<Self> {
        let (job, context, request) = (model.job, model.job.fleet.context, model.job.request);
        let goal = Goal {
            energy_weight: request.energy_weight,
            is_fair: request.weighs_fairness(),
        };
        let legs = model.legs.iter().map(Vec::len).sum::<usize>() as u32 * if goal.may_delay() { 3 } else { 1 };
        let (ordering, reserve) = (Ordering::new(model), HARD_LEGS + LEG_TIME * legs);
        let mut this = Choosing {
            job,
            context,
            ordering,
            goal,
            reserve,
            best: None,
            failure: None,
        };

        context.report("applying the simple rules");
        let by_rule = |keeps_order: bool| this.ordering.by_rule(keeps_order, &|| context.is_over(Duration::ZERO));
        let rules: [Option<Ordered>; 2] = rayon::join(|| by_rule(false), || by_rule(true)).into();
        let known: Vec<&Ordered> = rules.iter().flatten().filter(|_| !request.keep_order).collect();
        let least = known.iter().map(|own| own.solution.cost).reduce(f64::min);
        this.ordering.shop.precision = least.map_or(0.0, |own| PRECISION * own).max(model.shop.precision);
        let mut found = this.search(&known, (2 * reserve, 0.65), (reserve, 0.5));

        context.report("driving the plan");
        let started = Instant::now();
        found.best.iter().for_each(|own| this.try_out(own));
        let driving = started.elapsed();
        context.report("driving the simple rules' plans");
        let by_rule = rules.each_ref().map(|own| {
            job.drive(own.as_ref()?, Goal { is_fair: false, ..goal }, &|| this.is_late())
                .ok()
        });
        by_rule
            .iter()
            .flatten()
            .filter(|_| !request.keep_order)
            .for_each(|own| this.offer(own.clone()));
        if goal.may_delay() {
            this.weigh_all(&mut found, &known);
        } else if found.is_cut_short {
            this.search_on(
                &mut found,
                2 * driving + context.options.time_limit.unwrap_or_default() / 20,
            );
        }
        let limits = Limits {
            patience: this.patience(),
            stop: &|| this.is_late(),
            precision: 0.0,
            report: &|_, _| (),
        };
        let best = this.best.clone().ok_or_else(|| {
            this.failure
                .clone()
                .unwrap_or_else(|| this.ordering.no_plan(&found, &limits))
        })?;
        Ok(Self {
            best,
            by_rule,
            bound: found.bound,
            is_cut_short: found.is_cut_short,
        })
    }
}

impl Choosing<'_> {
    fn is_late(&self) -> bool {
        self.context.is_over_within(self.reserve / 20, 0.05)
    }

    fn patience(&self) -> Option<u64> {
        self.context.options.time_limit.is_none().then_some(PATIENCE)
    }

    fn ceiling(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |own| own.score.objective)
    }

    /// Searches, and then tries plans near the best, each until so much time or so large a share of it is left.
    fn search(&self, known: &[&Ordered], searching: (Duration, f64), trying: (Duration, f64)) -> Found {
        let (context, stop) = (self.context, || self.context.is_over_within(searching.0, searching.1));
        let report = |cost: Option<f64>, bound: f64| context.report(&progress(cost, bound));
        let limits = Limits {
            patience: self.patience(),
            stop: &stop,
            precision: 0.0,
            report: &report,
        };
        self.ordering
            .search(known, &limits, &|| context.is_over_within(trying.0, trying.1))
    }

    /// Uses what time is left, now that it is known how long driving takes.
    fn search_on(&mut self, found: &mut Found, reserve: Duration) {
        if self.context.is_over_within(2 * reserve, 1.0) {
            return;
        }
        let known: Vec<&Ordered> = found
            .best
            .iter()
            .chain(self.best.as_ref().map(|own| &own.ordered))
            .collect();
        let again = self.search(&known, (reserve.mul_f64(1.2), 1.0), (reserve, 1.0));
        again
            .best
            .iter()
            .filter(|own| own.cost < self.ceiling())
            .collect::<Vec<&Ordered>>()
            .into_iter()
            .for_each(|own| self.try_out(own));
        *found = Found {
            bound: found.bound.max(again.bound),
            ..again
        };
    }

    /// With fairness or energy in the objective: its bound, and the other orders that may then be better.
    fn weigh_all(&mut self, found: &mut Found, rules: &[&Ordered]) {
        let Some(known) = self
            .best
            .as_ref()
            .map(|own| &own.ordered)
            .or(found.best.as_ref())
            .cloned()
        else {
            return;
        };
        self.context.report("bounding the whole objective");
        let (context, reserve) = (self.context, self.reserve / 3);
        let stop = || context.is_over_within(reserve, 0.25);
        let (whole, proposed) = self
            .ordering
            .prove(&known, self.ceiling(), (self.patience().is_some(), &stop));
        let least: f64 = self
            .ordering
            .model
            .legs
            .iter()
            .flatten()
            .map(|leg| self.goal.energy_weight * leg.least_energy() / KWH)
            .sum();
        (found.bound, found.is_cut_short) = (whole.max(found.bound + least), found.is_cut_short || stop());
        proposed.iter().for_each(|own| self.try_out(own));
        // In the relaxed shop a train is held anywhere for nothing, so which order takes padding best shows only now.
        let is_open = |this: &Self| {
            this.goal.is_fair
                && found.bound.is_finite()
                && this.ceiling() > found.bound + WIDE_GAP * found.bound.abs()
                && !this.is_late()
        };
        let near = if is_open(self) {
            self.ordering.near(&known, self.ceiling() - least, &|| self.is_late())
        } else {
            Vec::new()
        };
        for other in rules.iter().copied().chain(&near) {
            if is_open(self) {
                self.try_out(other);
            }
        }
    }

    fn try_out(&mut self, ordered: &Ordered) {
        match self.job.drive(ordered, self.goal, &|| self.is_late()) {
            Ok(driven) => self.offer(driven),
            Err(error) => _ = self.failure.get_or_insert(error),
        }
    }

    /// Takes a plan that keeps the caps and is better.
    fn offer(&mut self, plan: Driven) {
        let is_in_time = |(train, trip): (usize, &Trip)| {
            self.job
                .latest_arrival(TrainId(train))
                .is_none_or(|latest| trip.legs[0].0 + trip.duration() <= latest + CONFLICT_SLACK)
        };
        let is_fair = self
            .job
            .request
            .max_operator_excess_s
            .is_none_or(|cap| plan.score.operator_excess_s <= cap + 0.05);
        if is_fair && plan.polished.trips.iter().enumerate().all(is_in_time) && plan.score.objective < self.ceiling() {
            self.best = Some(plan);
        }
    }
}
