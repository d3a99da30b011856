//! Says why there is no plan.

use super::model::{ms, seconds};
use super::ordering::{Found, Ordering};
use super::realise::Failure;
use crate::error::Error;
use crate::model::{TrainId, clock, some_of};
use crate::search::{Limits, solve_shop};
use crate::solvers::shop::{self, NEVER, Shop};

impl Ordering<'_> {
    /// A job of the shop in words, and whether it is a train whose position was assumed.
    fn name(&self, job: usize) -> (String, bool) {
        let scenario = self.model.traffic.scenario;
        let closure = job
            .checked_sub(scenario.trains.len())
            .and_then(|index| scenario.disruption.closures.get(index));
        match (
            scenario.trains.get(job).map(|train| (&train.id, train.running.start)),
            closure,
        ) {
            (Some((id, Some(start))), _) => {
                let is_assumed = scenario.disruption.positions.iter().all(|own| own.0 != TrainId(job));
                (
                    format!(
                        "{id} at km {:.3} and {:.0} km/h",
                        start.position / 1e3,
                        start.speed * 3.6
                    ),
                    is_assumed,
                )
            }
            (Some((id, None)), _) => (id.clone(), false),
            (None, Some(own)) => (
                format!(
                    "the {} {:?}",
                    if own.duration.is_some() {
                        "possession"
                    } else {
                        "closure"
                    },
                    own.id
                ),
                false,
            ),
            (None, None) => (
                format!(
                    "the restriction from {}",
                    clock(seconds(self.shop.steps[self.shop.jobs[job].steps.start].earliest), 0)
                ),
                false,
            ),
        }
    }

    /// It is shown if the search has ruled out every plan, or does so with the cap as a hard rule.
    pub fn no_plan(&self, found: &Found, limits: &Limits<'_>) -> Error {
        let (model, request, mut shop) = (
            self.model,
            self.model.job.request,
            Shop {
                fairness: None,
                ..self.shop.clone()
            },
        );
        let mut is_shown = found.bound.is_infinite();
        let cap = request.max_knock_on_s.filter(|_| !is_shown);
        if cap.is_some() {
            for train in model.traffic.scenario.train_ids() {
                shop.steps[model.last_step(train)].latest = model.job.latest_arrival(train).map_or(NEVER, ms);
            }
            is_shown = solve_shop(&shop, Vec::new(), limits, model.job.fleet.context.deadline())
                .bound
                .is_infinite();
        }
        let terms = [
            request.keep_order.then(|| " in the timetable's order".to_owned()),
            cap.map(|cap| format!(" with at most {cap} s of knock-on delay")),
            request
                .max_operator_excess_s
                .map(|cap| format!(" with an excess of at most {cap} s for any operator")),
        ];
        let terms = terms.into_iter().flatten().collect::<Vec<String>>().join(" and");
        let jobs = match found.failure {
            _ if is_shown => shop::culprits(&shop, limits.stop),
            Some(Failure::Late(order, _) | Failure::TooClose(order)) => {
                [order.first, order.second].map(|own| shop.train_of(own)).into()
            }
            Some(Failure::Other) | None => Vec::new(),
        };
        let (names, assumed): (Vec<String>, Vec<bool>) = jobs.into_iter().map(|job| self.name(job)).unzip();
        let names = some_of(&names);
        if assumed.contains(&true) {
            return Error::Input(format!(
                "these cannot be kept apart{terms}: {names}. A position among them is only assumed: give it in `positions`"
            ));
        }
        match (is_shown, assumed.is_empty()) {
            (false, true) => Error::NoResult(format!("no valid plan{terms} was found, though none is ruled out")),
            (false, false) => Error::NoResult(format!(
                "no valid plan{terms} was found: with true braking and restarts, these could not be kept apart: {names}"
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
}
