//! Dispatches a whole scenario: cuts it into independent parts, searches them side by side, and joins their plans.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::choice::Choice;
use super::dispatcher::{Dispatched, Dispatcher, SWEEP};
use super::routes::ProposedRoutes;
use crate::criteria::{DelayCost, DispatchScore};
use crate::error::Result;
use crate::model::{Closure, Scenario, TrainId, Window};
use crate::search::independence::{Punctuality, independent_parts};
use crate::search::rerouting::RouteSummary;
use crate::traffic::{DrivenSchedule, Exemptions, Traffic, Trip};

/// The best plan for all trains, beside what the simple rules give.
pub(crate) struct Outcome {
    pub plan: WholePlan,
    pub score: DispatchScore,
    /// From a method that chooses speeds, the delay cost in its own model.
    pub model_cost: Option<f64>,
    pub first_come_first_served: Option<DispatchScore>,
    pub timetable_order: Option<DispatchScore>,
    /// With a sweep: weights on energy, each with what the plan's orders give for it.
    pub trade_off: Vec<(f64, DispatchScore)>,
    /// What no plan's objective is below.
    pub bound: f64,
    pub routes: RouteSummary,
    pub is_cut_short: bool,
    /// Whether time ran out before every leg of these plans was optimised.
    pub is_hurried: bool,
}

/// The plan of a part, or those of all parts as one.
#[derive(Clone)]
pub(crate) struct WholePlan {
    /// With each train's route, its extra stops, and the restrictions that it obeys.
    pub scenario: Scenario,
    pub driven: DrivenSchedule,
    /// By train, the seconds by which it ends later only to even things out.
    pub padding: Vec<f64>,
    pub exemptions: Arc<Exemptions>,
}

/// Some trains that no other can come near, and what has been found for them.
struct Part {
    /// By train of the part, its id in the whole scenario.
    trains: Vec<TrainId>,
    best: WholePlan,
    first_come_first_served: Option<WholePlan>,
    timetable_order: Option<WholePlan>,
    /// None if the timetable stands as it is, and costs nothing.
    search: Option<Choice>,
    routes: RouteSummary,
}

impl Part {
    fn searched(trains: Vec<TrainId>, choice: Choice, routes: RouteSummary) -> Self {
        Self {
            trains,
            best: WholePlan::of(&choice.best),
            first_come_first_served: choice.first_come_first_served.as_ref().map(WholePlan::of),
            timetable_order: choice.timetable_order.as_ref().map(WholePlan::of),
            search: Some(choice),
            routes,
        }
    }

    fn punctual(trains: Vec<TrainId>, plan: WholePlan, routes: RouteSummary) -> Self {
        Self {
            trains,
            first_come_first_served: Some(plan.clone()),
            timetable_order: Some(plan.clone()),
            best: plan,
            search: None,
            routes,
        }
    }

    fn bound(&self) -> f64 {
        self.search.as_ref().map_or(0.0, |choice| choice.bound)
    }
}

impl WholePlan {
    fn of(plan: &Dispatched) -> Self {
        Self {
            scenario: plan.scenario().clone(),
            driven: plan.driven().clone(),
            padding: plan.padding().to_vec(),
            exemptions: Arc::clone(&plan.exemptions),
        }
    }
}

impl Dispatcher<'_> {
    /// The plan for which the sum of the request's costs is least.
    pub(super) fn least_cost(&self, scenario: &Scenario) -> Result<Outcome> {
        let parts = self.search_parts(scenario)?;
        let choices = || parts.iter().filter_map(|part| part.search.as_ref());
        let is_hurried =
            |plan: &WholePlan| self.context.is_out_of_time() && !plan.driven.trips.iter().all(Trip::is_optimised);
        let score_of = |plans: Option<Vec<&WholePlan>>| {
            Some(self.score(&joined(scenario, &parts, &plans?), self.request.energy_weight))
        };
        let best: Vec<&WholePlan> = parts.iter().map(|part| &part.best).collect();
        let plan = self.shifted_for_supply(joined(scenario, &parts, &best))?;
        let routes = parts
            .iter()
            .fold(RouteSummary::of_no_trains(), |sum, part| sum.joined(&part.routes));
        let bound_on_routes: f64 = parts
            .iter()
            .map(|part| part.routes.bound_on_routes_taken.unwrap_or(part.bound()))
            .sum();
        let has_second_bound = routes.trains_with_choice > 0 && bound_on_routes.is_finite();
        Ok(Outcome {
            score: self.score(&plan, self.request.energy_weight),
            plan,
            model_cost: self
                .request
                .method
                .chooses_speeds()
                .then(|| choices().map(|choice| choice.best.ordered.solution.cost).sum()),
            first_come_first_served: score_of(parts.iter().map(|part| part.first_come_first_served.as_ref()).collect()),
            timetable_order: score_of(parts.iter().map(|part| part.timetable_order.as_ref()).collect()),
            trade_off: if self.context.options.sweep {
                self.trade_off(scenario, &parts)
            } else {
                Vec::new()
            },
            bound: parts.iter().map(Part::bound).sum(),
            routes: RouteSummary {
                bound_on_routes_taken: has_second_bound.then_some(bound_on_routes),
                ..routes
            },
            is_cut_short: choices().any(|choice| choice.is_cut_short),
            is_hurried: choices().any(|choice| choice.is_hurried)
                || parts.iter().any(|part| part.search.is_none() && is_hurried(&part.best)),
        })
    }

    fn search_parts(&self, scenario: &Scenario) -> Result<Vec<Part>> {
        let proposed = self.propose_routes(scenario);
        // Fairness, a cap on the whole delay cost and work that moves along the line each tie distant trains together.
        let has_moving_work = scenario
            .disruption
            .closures
            .iter()
            .any(|closure| closure.part_of.is_some());
        let sets = if self.request.weighs_fairness() || self.request.max_delay_cost.is_some() || has_moving_work {
            vec![scenario.train_ids().collect()]
        } else {
            independent_parts(scenario, &proposed.options, Punctuality::Unknown)
        };
        let trains_waiting = AtomicUsize::new(scenario.trains.len());
        let search = |trains: Vec<TrainId>| {
            // Under a time limit, a part leaves time for those that have not begun.
            let waiting = trains_waiting.fetch_sub(trains.len(), Ordering::Relaxed);
            let share = (rayon::current_num_threads() * trains.len()) as f64 / waiting as f64;
            let context = self.context.within(share.min(1.0));
            let routes = ProposedRoutes {
                options: proposed.options.part(&trains),
                choice: trains.iter().map(|train| proposed.choice[train.0]).collect(),
            };
            let dispatcher = self.for_trains(&context, &trains);
            let part = scenario.part(&trains);
            if let Some(plan) = dispatcher.as_timetabled(&part) {
                return Ok(Part::punctual(trains, plan, RouteSummary::of(&routes.options)));
            }
            let (choice, routes) = dispatcher.choose_routes(&part, routes)?;
            Ok(Part::searched(trains, choice, routes))
        };
        sets.into_par_iter()
            .map(search)
            .collect::<Vec<Result<Part>>>()
            .into_iter()
            .collect()
    }

    fn score(&self, plan: &WholePlan, energy_weight: f64) -> DispatchScore {
        let traffic = Traffic::new(&plan.scenario);
        let criterion = DelayCost {
            energy_weight,
            ..self.criterion(&traffic)
        };
        criterion.score_with(&plan.driven, self.context.energy_of(&plan.scenario, &plan.driven))
    }

    fn trade_off(&self, scenario: &Scenario, parts: &[Part]) -> Vec<(f64, DispatchScore)> {
        let point = |share: &f64| {
            let weight = share * self.request.steepest();
            self.context.report(&format!("sweeping the weight on energy: {weight}"));
            let redrive = |part: &Part| {
                let plan = self
                    .for_trains(self.context, &part.trains)
                    .redrive(&part.search.as_ref()?.best, weight)?;
                Some(WholePlan::of(&plan))
            };
            let plans: Vec<WholePlan> = parts.par_iter().map(redrive).collect::<Option<_>>()?;
            let plans: Vec<&WholePlan> = plans.iter().collect();
            Some((weight, self.score(&joined(scenario, parts, &plans), weight)))
        };
        SWEEP.iter().filter_map(point).collect()
    }
}

/// `plans` has one plan for each part.
fn joined(scenario: &Scenario, parts: &[Part], plans: &[&WholePlan]) -> WholePlan {
    let mut scenario = scenario.clone();
    let mut trips = vec![
        Trip {
            legs: Vec::new(),
            links: Vec::new()
        };
        scenario.trains.len()
    ];
    let mut padding = vec![0.0; scenario.trains.len()];
    let mut exemptions = Exemptions::default();
    for (part, plan) in parts.iter().zip(plans) {
        for (index, id) in part.trains.iter().enumerate() {
            scenario.trains[id.0] = plan.scenario.trains[index].clone();
            trips[id.0] = plan.driven.trips[index].clone();
            padding[id.0] = plan.padding[index];
        }
        exemptions.add(&plan.exemptions, |train| Some(part.trains[train.0]));
    }
    // A possession has its time from the one part that uses its track, if there is one.
    let closed_times = |(index, closure): (usize, &Closure)| -> Window {
        let uses_track = |plan: &&&WholePlan| {
            plan.driven
                .trips
                .iter()
                .flat_map(|trip| &trip.links)
                .any(|link| closure.links.contains(link))
        };
        plans.iter().find(uses_track).unwrap_or(&plans[0]).driven.closed[index]
    };
    let closed = scenario
        .disruption
        .closures
        .iter()
        .enumerate()
        .map(closed_times)
        .collect();
    WholePlan {
        scenario,
        driven: DrivenSchedule { trips, closed },
        padding,
        exemptions: Arc::new(exemptions),
    }
}
