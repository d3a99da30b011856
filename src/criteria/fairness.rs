//! How unevenly delay falls on operators and on trains (Luan 2019, chapter 3).

use std::collections::HashMap;

use super::DelayCost;
use super::delay::tidy;
use crate::model::{Scenario, TrainId};
use crate::solvers::shop::{Excesses, Fairness, Member, Slack};
use crate::traffic::DrivenSchedule;

pub(super) struct Operators<'a> {
    /// In the order in which they first appear. Trains that name none are one operator, whose name is empty.
    pub names: Vec<&'a str>,
    /// By train, an index into the names.
    pub of_trains: Vec<usize>,
}

impl<'a> Operators<'a> {
    pub fn of(scenario: &'a Scenario) -> Self {
        let mut names = Vec::new();
        let mut indices: HashMap<String, usize> = HashMap::new();
        let mut of_trains = Vec::new();
        for train in &scenario.trains {
            let name = train.operator.as_deref().unwrap_or_default();
            let index = *indices.entry(name.to_lowercase()).or_insert(names.len());
            if index == names.len() {
                names.push(name);
            }
            of_trains.push(index);
        }
        Self { names, of_trains }
    }
}

pub(super) struct Unfairness {
    pub excesses: Excesses,
    pub cost: f64,
}

impl DelayCost<'_> {
    /// The time after which a train's last arrival is a burden.
    pub fn burden_begins(&self, train: TrainId) -> f64 {
        if self.request.fair_on_total_delay {
            self.traffic.scenario.train(train).end_time()
        } else {
            self.unavoidable[train.0]
        }
    }

    /// The terms of fairness for a job shop in milliseconds, in which `last_step` gives each train's last arrival.
    pub fn fairness_terms(&self, last_step: impl Fn(TrainId) -> usize) -> Fairness {
        let scenario = self.traffic.scenario;
        let operators = Operators::of(scenario);
        let member = |train: TrainId| Member {
            step: last_step(train),
            from: (self.burden_begins(train) * 1e3).round() as i64,
            weight: scenario.train(train).priority / 1e3,
            operator: operators.of_trains[train.0],
        };
        Fairness {
            members: scenario.train_ids().map(member).collect(),
            operators: operators.names.len(),
            operator_weight: self.request.operator_fairness,
            train_weight: self.request.train_fairness,
            operator_cap: self.request.max_operator_excess_s,
            operator_slack: self.request.operator_slack.map(|(percent, burden)| Slack {
                share: percent / 100.0,
                burden,
            }),
            padding_price: self.request.steepest(),
        }
    }

    pub(super) fn unfairness(&self, driven: &DrivenSchedule) -> Unfairness {
        let terms = self.fairness_terms(|_| 0);
        let burden = |index: usize| {
            let late = driven.trips[index].arrival() - self.burden_begins(TrainId(index));
            self.traffic.scenario.trains[index].priority * tidy(late.max(0.0))
        };
        let Excesses {
            operators,
            trains,
            over_slack,
        } = terms.excesses(burden);
        let excesses = Excesses {
            operators: tidy(operators),
            trains: tidy(trains),
            over_slack: tidy(over_slack),
        };
        Unfairness {
            cost: terms.cost(excesses),
            excesses,
        }
    }
}
