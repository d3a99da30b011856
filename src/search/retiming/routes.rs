//! Retimes one part of a timetable on the best routes that are open to its trains.

use std::collections::BTreeSet;

use super::cuts::CutPool;
use super::retimer::{Given, Retimed, Retimer, least_unhindered};
use super::strategy::Strategist;
use crate::error::{Error, Result};
use crate::model::{Scenario, TrainId};
use crate::search::Candidate;
use crate::search::rerouting::{Choice, Estimate, RouteOptions, RouteSummary, RoutedJob, Solved, search_routes};
use crate::traffic::Setting;

/// The routes that the trains of a part may take.
pub(super) struct PartRoutes {
    pub options: RouteOptions,
    /// The choice that seems best as timetabled.
    pub proposal: Choice,
    /// By train, whether it clashes with another as timetabled.
    pub has_clashed: Vec<bool>,
}

impl Retimer<'_> {
    /// With `reorder` all routes are open. Otherwise the trains keep theirs unless that leaves no plan. Then first those
    /// that clash may change them, and at last all.
    pub(super) fn retime_on_best_routes(&self, given: &Given<'_>, routes: PartRoutes) -> Result<Retimed> {
        let PartRoutes {
            options,
            proposal,
            has_clashed,
        } = routes;
        let search = |options: &RouteOptions, proposal: Choice| self.search(given.scenario, options, proposal);
        if self.context.options.reorder && options.has_choice() {
            return search(&options, proposal);
        }
        let summary = RouteSummary::of(&options.only_for(|_| false));
        let on_their_routes = self.retime(given).map(|retimed| Retimed {
            routes: summary,
            ..retimed
        });
        if on_their_routes.is_ok() || !options.has_choice() {
            return on_their_routes;
        }
        let of_clashing = options.only_for(|train| has_clashed[train.0]);
        let is_all = RouteSummary::of(&of_clashing) == RouteSummary::of(&options);
        let rerouted = (of_clashing.has_choice() && !is_all).then(|| search(&of_clashing, proposal.clone()).ok());
        rerouted.flatten().map_or_else(|| search(&options, proposal), Ok)
    }

    fn search(&self, scenario: &Scenario, options: &RouteOptions, proposal: Choice) -> Result<Retimed> {
        self.context.report("choosing routes");
        let routed = search_routes(self, scenario, options, proposal)?;
        let retimed = routed.best.plan;
        let alone = options.applied(scenario, &routed.cheapest_alone);
        let unhindered = self.given(&alone).and_then(|given| {
            let part = self.pose(&given, &alone, Setting::default(), &BTreeSet::new())?.part;
            Ok(super::Unhindered::of(&part, part.price_unhindered()))
        });
        Ok(Retimed {
            bound: routed.bound,
            unhindered: unhindered.ok().flatten(),
            routes: routed.summary,
            is_cut_short: retimed.is_cut_short || routed.is_cut_short,
            ..retimed
        })
    }
}

/// Costs are in kWh, without the auxiliaries, which are the same on every route.
impl RoutedJob for Retimer<'_> {
    type Plan = Retimed;

    fn least_cost(&self, _: TrainId, alone: &Scenario) -> f64 {
        let posed = self
            .given(alone)
            .and_then(|given| self.pose(&given, alone, Setting::default(), &BTreeSet::new()));
        let posed = match posed {
            Ok(posed) => posed,
            Err(Error::Infeasible(_)) => return f64::INFINITY,
            // No route is ruled out just because no drive was found on it.
            Err(_) => return self.least_work(alone),
        };
        match Strategist::new(&posed.part, &mut CutPool::default(), &|| false).contradiction_of_own_rules() {
            Some(_) => f64::INFINITY,
            None => least_unhindered(&posed.part, &posed.part.price_unhindered()),
        }
    }

    fn estimate(&self, scenario: &Scenario) -> Estimate {
        let setting = Setting {
            may_stop_anywhere: self.context.options.add_stops,
            ..Setting::default()
        };
        let posed = self
            .given(scenario)
            .and_then(|given| self.pose(&given, scenario, setting, &BTreeSet::new()));
        let posed = match posed {
            Ok(posed) => posed,
            Err(Error::Infeasible(_)) => return Estimate::NO_PLAN,
            Err(_) => return Estimate::UNKNOWN,
        };
        let mut pool = CutPool::default();
        for leg in &posed.part.price_unhindered().legs {
            pool.add(&leg.key, &leg.sample);
        }
        match Strategist::new(&posed.part, &mut pool, &|| Retimer::is_over(self)).relaxed_solution() {
            Ok((_, bound)) => Estimate { cost: bound, bound },
            Err(Some(_)) => Estimate::NO_PLAN,
            Err(None) => Estimate::UNKNOWN,
        }
    }

    fn solve(&self, scenario: &Scenario, _: f64) -> Result<Solved<Retimed>> {
        let given = self.given(scenario)?;
        let plan = self.retime(&given)?;
        Ok(Solved {
            cost: plan.plan.cost(),
            bound: plan.bound,
            plan,
        })
    }

    fn precision(&self, cost: f64) -> f64 {
        if cost.is_finite() {
            self.context.accuracy.tolerance * cost.abs()
        } else {
            0.0
        }
    }

    fn is_over(&self) -> bool {
        Retimer::is_over(self)
    }
}
