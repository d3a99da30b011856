//! Whose delay is whose: operators, and the delay that a train would have had alone.

use super::Job;
use super::model::{Model, ms};
use crate::model::{Scenario, TrainId};
use crate::solvers::shop::{Fairness, Member};

/// The operators in the order in which they first appear, and each train's. Trains that name none are one operator.
pub(super) fn operators(scenario: &Scenario) -> (Vec<Option<&str>>, Vec<usize>) {
    let (mut names, mut numbers) = (Vec::new(), std::collections::HashMap::new());
    let mut of_trains = Vec::new();
    for name in scenario.trains.iter().map(|train| train.operator.as_deref()) {
        of_trains.push(
            *numbers
                .entry(name.map(str::to_lowercase))
                .or_insert_with(|| (names.push(name), names.len() - 1).1),
        );
    }
    (names, of_trains)
}

/// By train, the earliest that it can end with the line to itself, and not before its time.
pub(super) fn unavoidable(model: &Model<'_>) -> Vec<f64> {
    let end = |train: TrainId| {
        model
            .alone(train)
            .into_iter()
            .fold(model.traffic.scenario.train(train).end_time(), f64::max)
    };
    model.traffic.scenario.train_ids().map(end).collect()
}

pub(super) fn fairness(model: &Model<'_>) -> Fairness {
    let (scenario, request) = (model.traffic.scenario, model.job.request);
    let (names, of_trains) = operators(scenario);
    let member = |train: TrainId| Member {
        step: model.last_step(train),
        from: ms(if request.fair_on_total_delay {
            scenario.train(train).end_time()
        } else {
            model.job.unavoidable[train.0]
        }),
        weight: scenario.train(train).priority / 1e3,
        operator: of_trains[train.0],
    };
    Fairness {
        members: scenario.train_ids().map(member).collect(),
        operators: names.len(),
        operator_weight: request.operator_fairness,
        train_weight: request.train_fairness,
        operator_cap: request.max_operator_excess_s,
        padding_price: request.steepest(),
    }
}

impl Job<'_> {
    /// What the cap on knock-on delay leaves a train.
    pub fn latest_arrival(&self, train: TrainId) -> Option<f64> {
        self.request.max_knock_on_s.map(|cap| self.unavoidable[train.0] + cap)
    }
}
