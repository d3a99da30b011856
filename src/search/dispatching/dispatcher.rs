//! What stays the same while a scenario is dispatched, and the step from orders to a checked plan.

use std::sync::Arc;

use super::caught::exemptions;
use super::ordering::Ordered;
use super::parts::WholePlan;
use super::polish::{Polished, polish, unpolished};
use super::shop_model::ShopModel;
use super::timing::Aim;
use crate::criteria::{DelayCost, DispatchObjective, DispatchRequest, DispatchScore};
use crate::error::Result;
use crate::model::{LinkId, Scenario, TrainId};
use crate::search::{Candidate, Context};
use crate::solvers::shop::Stop;
use crate::tolerances::CHECKED;
use crate::traffic::{DrivenSchedule, Exemptions, Freedom, Problem, Setting, Situation, Tracks, Traffic, Trip};
use crate::trajectory::Fleet;

/// The weights on energy of a sweep, in units of the dearest second of delay.
pub(super) const SWEEP: [f64; 8] = [0.0, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0];

/// The seconds by which rounding may take a plan over the cap on the operators' excess.
const EXCESS_ROUNDING: f64 = 0.05;

pub(crate) struct Dispatcher<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) fleet: &'a Fleet<'a>,
    pub(super) request: &'a DispatchRequest,
    pub(super) situation: Situation,
    /// By train, the earliest that it can end with the line to itself, and not before its time.
    unavoidable: Vec<f64>,
    pub(super) exemptions: Arc<Exemptions>,
    /// Whether only the best plan's cost is wanted. No leg is then optimised unless that changes the cost.
    pub(super) is_for_cost_alone: bool,
}

/// A plan that has been driven and checked.
#[derive(Clone)]
pub(crate) struct Dispatched {
    pub(super) ordered: Ordered,
    pub(super) polished: Polished,
    pub(super) exemptions: Arc<Exemptions>,
    pub score: DispatchScore,
}

impl Candidate for Dispatched {
    fn cost(&self) -> f64 {
        self.score.objective
    }
}

impl Dispatched {
    /// The scenario with each train's extra stops, and the restrictions that it obeys.
    pub fn scenario(&self) -> &Scenario {
        &self.ordered.rough.scenario
    }

    pub fn driven(&self) -> &DrivenSchedule {
        &self.polished.driven
    }

    /// By train, the seconds by which it ends later only to even things out.
    pub fn padding(&self) -> &[f64] {
        &self.polished.padding
    }

    /// Whether time ran out before every leg was optimised.
    pub fn is_hurried(&self) -> bool {
        self.polished.is_hurried
    }
}

impl<'a> Dispatcher<'a> {
    pub fn new(
        context: &'a Context<'a>,
        fleet: &'a Fleet<'a>,
        request: &'a DispatchRequest,
        scenario: &Scenario,
        mut situation: Situation,
    ) -> Result<Self> {
        situation.is_planned_ahead = request.objective == DispatchObjective::Deviation;
        let dispatcher = Self {
            context,
            fleet,
            request,
            situation,
            unavoidable: Vec::new(),
            exemptions: Arc::default(),
            is_for_cost_alone: false,
        };
        let problem = dispatcher.problem(scenario, Tracks::Open)?;
        let exemptions = Arc::new(exemptions(&problem)?);
        let unavoidable = problem.requirements.earliest_ends(scenario);
        Ok(Self {
            unavoidable,
            exemptions,
            ..dispatcher
        })
    }

    pub fn for_cost_alone(self) -> Self {
        Self {
            is_for_cost_alone: true,
            ..self
        }
    }

    /// The same dispatcher for the same trains on other routes. What delay is unavoidable stays as it was.
    pub(super) fn on_routes<'s>(&self, context: &'s Context<'s>, scenario: &Scenario) -> Result<Dispatcher<'s>>
    where
        'a: 's,
    {
        let dispatcher = Dispatcher::new(context, self.fleet, self.request, scenario, self.situation.clone())?;
        Ok(Dispatcher {
            unavoidable: self.unavoidable.clone(),
            is_for_cost_alone: self.is_for_cost_alone,
            ..dispatcher
        })
    }

    /// The dispatcher for another request, which leaves the trains the same freedom.
    pub(super) fn for_request<'s>(&self, context: &'s Context<'s>, request: &'s DispatchRequest) -> Dispatcher<'s>
    where
        'a: 's,
    {
        Dispatcher {
            context,
            fleet: self.fleet,
            request,
            situation: self.situation.clone(),
            unavoidable: self.unavoidable.clone(),
            exemptions: Arc::clone(&self.exemptions),
            is_for_cost_alone: self.is_for_cost_alone,
        }
    }

    /// The dispatcher for some of the trains, given in ascending order.
    pub(super) fn for_trains<'s>(&self, context: &'s Context<'s>, trains: &[TrainId]) -> Dispatcher<'s>
    where
        'a: 's,
    {
        let mut exemptions = Exemptions::default();
        exemptions.add(&self.exemptions, |train| trains.binary_search(&train).ok().map(TrainId));
        let situation = self.situation.of_trains(trains);
        Dispatcher {
            context,
            fleet: self.fleet,
            request: self.request,
            situation,
            unavoidable: trains.iter().map(|train| self.unavoidable[train.0]).collect(),
            exemptions: Arc::new(exemptions),
            is_for_cost_alone: self.is_for_cost_alone,
        }
    }

    /// The dispatcher for the routes of a part's plan.
    pub(super) fn for_exemptions_of(&self, plan: &Dispatched) -> Self {
        Self {
            situation: self.situation.clone(),
            unavoidable: self.unavoidable.clone(),
            exemptions: Arc::clone(&plan.exemptions),
            ..*self
        }
    }

    /// The same for a whole plan.
    pub fn for_plan(self, plan: &WholePlan) -> Self {
        Self {
            exemptions: Arc::clone(&plan.exemptions),
            ..self
        }
    }

    /// With open tracks the problem also leaves the stops open, so that no plan which can be driven beats its bound.
    pub fn problem<'s>(&'s self, scenario: &'s Scenario, tracks: Tracks<'_>) -> Result<Problem<'s>> {
        let setting = Setting {
            may_stop_anywhere: matches!(tracks, Tracks::Open),
            works: Some(Arc::clone(&self.exemptions)),
            ..Setting::default()
        };
        Problem::new(
            Traffic::with(scenario, setting),
            self.fleet,
            Freedom::Delay(&self.situation),
            tracks,
        )
    }

    /// The problem with the stops and the tracks of a plan.
    pub fn problem_of<'s>(&'s self, scenario: &'s Scenario, driven: &DrivenSchedule) -> Result<Problem<'s>> {
        self.problem(scenario, Tracks::Chosen(&driven.links()))
    }

    pub(super) fn relaxed_model<'s>(&'s self, scenario: &'s Scenario) -> Result<ShopModel<'s>> {
        let problem = self.problem(scenario, Tracks::Open)?;
        let preferred = problem.traffic.preferred_links();
        Ok(ShopModel::new(self, problem, preferred))
    }

    /// The model with one plan's stops and `links`. Its claims have the same numbers as those of the relaxed one.
    pub(super) fn exact_model<'s>(&'s self, scenario: &'s Scenario, links: &[Vec<LinkId>]) -> Result<ShopModel<'s>> {
        Ok(ShopModel::new(
            self,
            self.problem(scenario, Tracks::Chosen(links))?,
            links.to_vec(),
        ))
    }

    pub fn criterion<'s>(&'s self, traffic: &'s Traffic<'s>) -> DelayCost<'s> {
        DelayCost {
            traffic,
            request: self.request,
            unavoidable: &self.unavoidable,
            energy_weight: self.request.energy_weight,
        }
    }

    /// What the caps on delay and on knock-on delay leave a train.
    pub(super) fn latest_arrival(&self, scenario: &Scenario, train: TrainId) -> Option<f64> {
        let by_knock_on = self.request.max_knock_on_s.map(|cap| self.unavoidable[train.0] + cap);
        let by_delay = self
            .request
            .max_delay_s
            .map(|cap| scenario.train(train).end_time() + cap);
        by_knock_on.into_iter().chain(by_delay).reduce(f64::min)
    }

    /// The delay at its last station that a train has even with the line to itself.
    pub(super) fn unavoidable_delay(&self, scenario: &Scenario, train: TrainId) -> f64 {
        self.unavoidable[train.0] - scenario.train(train).end_time()
    }

    /// Whether a plan keeps the caps on delay and on fairness.
    pub(super) fn keeps_caps(&self, plan: &Dispatched) -> bool {
        let is_in_time = |(train, trip): (usize, &Trip)| {
            self.latest_arrival(plan.scenario(), TrainId(train))
                .is_none_or(|latest| trip.arrival() <= latest + CHECKED)
        };
        let cap = self.request.max_operator_excess_s;
        let is_fair = cap.is_none_or(|cap| plan.score.operator_excess_s <= cap + EXCESS_ROUNDING);
        let is_within_slack = plan.score.over_operator_slack_s <= EXCESS_ROUNDING;
        is_fair
            && is_within_slack
            && self.request.allows_delay_cost(plan.score.delay_cost)
            && plan.driven().trips.iter().enumerate().all(is_in_time)
    }

    /// Drives orders for least energy, and checks the result.
    pub(super) fn drive(&self, ordered: &Ordered, aim: Aim, stop: Stop<'_>) -> Result<Dispatched> {
        let rough = &ordered.rough;
        let model = self.exact_model(&rough.scenario, &rough.links)?;
        let polished = if self.is_for_cost_alone && !aim.may_delay() {
            unpolished(&model, rough)?
        } else {
            polish(&model, rough, aim, stop)?
        };
        let traffic = &model.problem.traffic;
        model
            .problem
            .ensure_valid(&model.problem.requirements, &polished.driven)?;
        let score = DelayCost {
            energy_weight: aim.energy_weight,
            ..self.criterion(traffic)
        }
        .score(&polished.driven);
        Ok(Dispatched {
            ordered: ordered.clone(),
            polished,
            exemptions: Arc::clone(&self.exemptions),
            score,
        })
    }

    /// What a plan's orders give for another weight on energy. A time limit does not end this.
    pub(super) fn redrive(&self, plan: &Dispatched, energy_weight: f64) -> Option<Dispatched> {
        let fleet = self.fleet.with_accuracy(self.context.unhurried_accuracy());
        let aim = Aim {
            energy_weight,
            ..self.aim()
        };
        let unhurried = Dispatcher {
            fleet: &fleet,
            ..self.for_exemptions_of(plan)
        };
        let driven = unhurried
            .drive(&plan.ordered, aim, &|| unhurried.context.is_interrupted())
            .ok()?;
        (!driven.is_hurried()).then_some(driven)
    }
}
