//! Dispatches on the best routes that are open to the trains.

use std::time::Duration;

use super::choice::{Choice, Finish};
use super::dispatcher::Dispatcher;
use super::ordering::Ordering;
use crate::criteria::DispatchMethod;
use crate::error::Result;
use crate::model::{KWH, Scenario, Timing, TrainId};
use crate::search::rerouting::{
    Estimate, Forecast, Licence, Outlook, RouteOptions, RouteSummary, RoutedJob, Solved, search_routes,
};
use crate::search::{Limits, PATIENCE, solve_shop};
use crate::solvers::shop;
use crate::traffic::{Event, Freedom, Problem, Tracks, Traffic};

/// Two plans whose costs are closer than this are as good.
const SAME_COST: f64 = 0.05;
/// The share of a time limit that may go into finding routes before any plan is driven.
const PROPOSING: f64 = 0.25;

/// The routes that the trains may take.
pub(super) struct ProposedRoutes {
    pub options: RouteOptions,
    /// By train, the index of the route that seems best.
    pub choice: Vec<usize>,
}

impl Dispatcher<'_> {
    pub(super) fn propose_routes(&self, scenario: &Scenario) -> ProposedRoutes {
        if self.request.method != DispatchMethod::Search {
            let options = RouteOptions::only_given(scenario, Licence::Dispatching);
            let choice = options.as_they_are();
            return ProposedRoutes { options, choice };
        }
        let mut options = RouteOptions::new(scenario, Licence::Dispatching);
        let outlook = Outlook {
            forecast: &|traffic, candidate, train| self.forecast(traffic, candidate, train),
            per_clash: 0.0,
            per_second: self.request.steepest(),
            per_rerouting: self.request.steepest(),
            seeks_gains: false,
            stop: &|| self.context.is_over_within(Duration::MAX, 1.0 - PROPOSING),
        };
        let choice = options.untangle(scenario, outlook).choice;
        ProposedRoutes { options, choice }
    }

    /// The best plan on any routes. The simple rules keep the routes that the trains have.
    pub(super) fn choose_routes(
        &self,
        scenario: &Scenario,
        proposed: ProposedRoutes,
    ) -> Result<(Choice, RouteSummary)> {
        let options = proposed.options;
        if self.request.method != DispatchMethod::Search {
            let mut choice = self.follow_method(scenario)?;
            // The method has kept the routes, so its bound says nothing of any others.
            if choice.bound.is_finite() && RouteOptions::new(scenario, Licence::Dispatching).has_choice() {
                choice.bound = f64::NEG_INFINITY;
            }
            return Ok((choice, RouteSummary::of(&options)));
        } else if !options.has_choice() {
            return Ok((self.choose(scenario, Finish::Polished)?, RouteSummary::of(&options)));
        }
        self.context.report("choosing routes");
        let routed = search_routes(self, scenario, &options, proposed.choice)?;
        let mut choice = routed.best.plan;
        let summary = RouteSummary {
            bound_on_routes_taken: Some(choice.bound).filter(|bound| bound.is_finite()),
            ..routed.summary
        };
        choice.bound = routed.bound;
        choice.is_cut_short |= routed.is_cut_short;
        if !choice
            .best
            .scenario()
            .trains
            .iter()
            .zip(&scenario.trains)
            .all(|(a, b)| a.route.is_same_way(&b.route))
        {
            choice.first_come_first_served = routed
                .unchanged
                .as_ref()
                .and_then(|plan| plan.first_come_first_served.clone());
            choice.timetable_order = routed.unchanged.and_then(|plan| plan.timetable_order);
        }
        self.context.report("driving the plan");
        self.polish_costed(&mut choice);
        Ok((choice, summary))
    }

    /// `candidate` is a train of the traffic, and stands for the scenario's `train`.
    fn forecast(&self, traffic: &Traffic<'_>, candidate: TrainId, train: TrainId) -> Option<Forecast> {
        let trip = self.unhindered_trip(
            traffic,
            candidate,
            &self.situation.delays[train.0],
            traffic.preferred_links_of(candidate),
        )?;
        let path = trip.path();
        let cost = self.cost_of_arrivals(traffic, candidate, |point| path.times[point])
            + self.request.energy_weight * trip.energy() / KWH;
        Some(Forecast { path, cost })
    }

    /// What a train's delays cost if it is at each timing point at some `time`.
    fn cost_of_arrivals(&self, traffic: &Traffic<'_>, id: TrainId, time: impl Fn(usize) -> f64) -> f64 {
        let train = traffic.scenario.train(id);
        let costs = traffic.itinerary(id).visits[1..].iter().filter_map(|visit| {
            let call = visit.call?;
            let Timing::Stop { arrival, .. } = train.calls[call].timing else {
                return None;
            };
            Some(
                self.request
                    .arrival_cost(train, call)
                    .at((time(visit.arrival) - arrival).max(0.0)),
            )
        });
        costs.sum()
    }
}

impl RoutedJob for Dispatcher<'_> {
    type Plan = Choice;

    fn least_cost(&self, train: TrainId, alone: &Scenario) -> f64 {
        let situation = self.situation.of_trains(&[train]);
        let Ok(problem) = Problem::new(
            Traffic::new(alone),
            self.fleet,
            Freedom::Delay(&situation),
            Tracks::Open,
        ) else {
            return f64::INFINITY;
        };
        let only = TrainId(0);
        let delay = self.cost_of_arrivals(&problem.traffic, only, |point| {
            problem.window(Event { train: only, point }).reachable.low
        });
        let least_energy: f64 = problem.trains[0]
            .legs
            .iter()
            .map(|posed| posed.leg.least_energy())
            .sum();
        delay + self.request.energy_weight * least_energy / KWH
    }

    fn estimate(&self, scenario: &Scenario) -> Estimate {
        let Ok(dispatcher) = self.on_routes(self.context, scenario) else {
            return Estimate::UNKNOWN;
        };
        let Ok(model) = dispatcher.relaxed_model(scenario) else {
            return Estimate::UNKNOWN;
        };
        let ordering = Ordering::new(&model, self.request.keep_order);
        let shop = ordering.shop_without_fairness();
        let stop = || self.is_over();
        let limits = Limits {
            precision: 0.0,
            patience: Some(PATIENCE / 200),
            stop: &stop,
            report: &|_, _| (),
        };
        let searched = solve_shop(
            &shop,
            Vec::from_iter(shop::in_order(&shop, &[], &stop)),
            &limits,
            self.context.deadline(),
        );
        let energy = ordering.least_energy_cost();
        Estimate {
            cost: searched.ceiling() + energy,
            bound: searched.bound + energy,
        }
    }

    fn solve(&self, scenario: &Scenario, share: f64) -> Result<Solved<Choice>> {
        let plan = self
            .on_routes(&self.context.within(share), scenario)?
            .choose(scenario, Finish::Costed)?;
        Ok(Solved {
            cost: plan.best.score.objective,
            bound: plan.bound,
            plan,
        })
    }

    fn precision(&self, cost: f64) -> f64 {
        let rounding = if cost.is_finite() { 1e-5 * cost.abs() } else { 0.0 };
        rounding.max(SAME_COST)
    }

    fn is_over(&self) -> bool {
        self.context.is_over_within(Duration::MAX, 0.5)
    }
}
