//! Shifts the legs of a dispatched plan so that braking trains feed accelerating ones, where that is worth its delay.

use super::dispatcher::Dispatcher;
use super::parts::WholePlan;
use crate::error::Result;
use crate::model::{KWH, Timing};
use crate::options::Objective;
use crate::search::alignment::shifted_for_supply;
use crate::tolerances::CHECKED;
use crate::traffic::{LegId, Traffic};

impl Dispatcher<'_> {
    /// The plan as it is, unless the job minimises what is drawn from the supply.
    pub(super) fn shifted_for_supply(&self, plan: WholePlan) -> Result<WholePlan> {
        if self.context.options.objective != Objective::Supply {
            return Ok(plan);
        }
        let dispatcher = self.for_request(self.context, self.request).for_plan(&plan);
        let problem = dispatcher.problem_of(&plan.scenario, &plan.driven)?;
        let cost = |leg: LegId, shift: f64| self.cost_of_shift(&problem.traffic, &plan, leg, shift);
        let driven = shifted_for_supply(self.context, &problem, plan.driven.clone(), &cost)?;
        Ok(WholePlan { driven, ..plan.clone() })
    }

    /// The delay cost of running a leg so much later, in joules. It is infinite where delay cannot be traded for energy.
    fn cost_of_shift(&self, traffic: &Traffic<'_>, plan: &WholePlan, id: LegId, shift: f64) -> f64 {
        let request = self.request;
        let train = plan.scenario.train(id.train);
        let trip = &plan.driven.trips[id.train.0];
        let arrival = trip.legs[id.leg].arrival();
        let is_last = id.leg + 1 == trip.legs.len();
        let is_over_cap = self
            .latest_arrival(&plan.scenario, id.train)
            .is_some_and(|latest| arrival + shift > latest + CHECKED);
        let is_earlier_still = self.situation.is_planned_ahead && shift < 0.0;
        if shift != 0.0 && (is_earlier_still || is_last && (is_over_cap || request.weighs_fairness())) {
            return f64::INFINITY;
        }

        let itinerary = traffic.itinerary(id.train);
        let Some(call) = itinerary.visits[itinerary.legs[id.leg].to].call else {
            return 0.0;
        };
        let Timing::Stop { arrival: due, .. } = train.calls[call].timing else {
            return 0.0;
        };
        let cost = request.arrival_cost(train, call);
        let rise = cost.at(arrival + shift - due) - cost.at(arrival - due);
        if request.energy_weight > 0.0 && request.max_delay_cost.is_none() {
            rise / request.energy_weight * KWH
        } else if rise > CHECKED * request.steepest() {
            f64::INFINITY
        } else {
            0.0
        }
    }
}
