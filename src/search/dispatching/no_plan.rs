//! Says why there is no plan.

use super::ordering::{Found, Ordering};
use super::realise::Failure;
use super::shop_model::ms;
use crate::error::Error;
use crate::model::{KMH, TrainId, some_of};
use crate::search::{Limits, solve_shop};
use crate::solvers::shop::{self, NEVER};

impl Ordering<'_> {
    /// That there is none is shown if the search has ruled out every plan, or does so with the cap as a hard rule.
    pub fn no_plan(&self, found: &Found, limits: &Limits<'_>) -> Error {
        let model = self.model;
        let request = model.dispatcher.request;
        let mut shop = self.shop_without_fairness();
        let mut is_shown = found.bound == f64::INFINITY;
        let request_if_capped = Some(request).filter(|_| !is_shown);
        if request.caps_arrivals() && !is_shown {
            let scenario = model.traffic().scenario;
            for train in scenario.train_ids() {
                shop.steps[model.last_step(train)].latest =
                    model.dispatcher.latest_arrival(scenario, train).map_or(NEVER, ms);
            }
            is_shown =
                solve_shop(&shop, Vec::new(), limits, model.dispatcher.context.deadline()).bound == f64::INFINITY;
        }
        let terms = [
            request.keep_order.then(|| " in the timetable's order".to_owned()),
            request_if_capped
                .and_then(|request| request.max_knock_on_s)
                .map(|cap| format!(" with at most {cap} s of knock-on delay")),
            request_if_capped
                .and_then(|request| request.max_delay_s)
                .map(|cap| format!(" with at most {cap} s of delay")),
            request
                .operator_slack
                .map(|_| " within the operators' slack".to_owned()),
            request
                .max_operator_excess_s
                .map(|cap| format!(" with an excess of at most {cap} s for any operator")),
        ];
        let terms = terms.into_iter().flatten().collect::<Vec<String>>().join(" and");

        let jobs = match found.failure {
            _ if is_shown => shop::culprits(&shop, limits.stop),
            Some(Failure::Late { order, .. } | Failure::TooClose(order)) => {
                vec![shop.train_of(order.first), shop.train_of(order.second)]
            }
            Some(Failure::Other) | None => Vec::new(),
        };
        let names = some_of(
            &jobs
                .iter()
                .map(|&job| self.name_with_position(TrainId(job)))
                .collect::<Vec<String>>(),
        );
        if jobs.iter().any(|&job| self.has_assumed_position(TrainId(job))) {
            let advice = "A position among them is only assumed: give it in `positions`";
            return Error::Input(format!("these cannot be kept apart{terms}: {names}. {advice}"));
        }
        match (is_shown, jobs.is_empty()) {
            (false, true) => Error::NoResult(format!("no valid plan{terms} was found, though none is ruled out")),
            (false, false) => Error::NoResult(format!(
                "no valid plan{terms} was found: with true braking and restarts, these could not be kept apart: {names}"
            )),
            (true, false) if self.are_deadlocked(&jobs) => Error::Infeasible(format!(
                "there is no plan{terms}: these are in a deadlock, as no order lets them pass each other: {names}"
            )),
            (true, false) => Error::Infeasible(format!(
                "there is no plan{terms}: even with no other train, no order keeps these apart in time: {names}"
            )),
            (true, true) => {
                let advice = if request.keep_order {
                    ". `check` shows whether the timetable itself has conflicts"
                } else {
                    ""
                };
                Error::Infeasible(format!(
                    "there is no plan{terms}: every choice ends in a deadlock, or misses a time or a cap{advice}"
                ))
            }
        }
    }

    /// Whether some trains that cannot be kept apart all stand, and have no time to keep.
    fn are_deadlocked(&self, jobs: &[usize]) -> bool {
        let trains = &self.model.traffic().scenario.trains;
        let stands = |&job: &usize| {
            trains
                .get(job)
                .is_some_and(|train| train.running.start.is_some() && !train.running.is_moving())
        };
        let request = self.model.dispatcher.request;
        jobs.len() > 1 && jobs.iter().all(stands) && !request.caps_arrivals() && !request.keep_order
    }

    fn name_with_position(&self, id: TrainId) -> String {
        let traffic = self.model.traffic();
        let name = traffic.name(id);
        let Some(train) = traffic.scenario.trains.get(id.0) else {
            return name;
        };
        let Some(start) = train.running.start else { return name };
        let place = traffic.network().name_of_place(train.route.place_at(start.along));
        format!("{name} at {place} and {:.0} km/h", start.speed / KMH)
    }

    fn has_assumed_position(&self, id: TrainId) -> bool {
        let scenario = self.model.traffic().scenario;
        let is_under_way = scenario
            .trains
            .get(id.0)
            .is_some_and(|train| train.running.start.is_some());
        is_under_way
            && scenario
                .disruption
                .positions
                .iter()
                .all(|position| position.train != id)
    }
}
