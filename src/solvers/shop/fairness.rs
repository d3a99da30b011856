//! How unevenly delay falls on operators and trains (Luan 2019, equations 3.17 to 3.24).

use crate::model::Window;
use crate::solvers::{Column, Milp};

/// A train, whose burden is `weight` for each unit of time that its `step` is after `from`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub step: usize,
    pub from: i64,
    pub weight: f64,
    pub operator: usize,
}

/// Each operator's mean burden is at most (1 + `share`) times that of all trains, plus `burden` over its count of trains.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slack {
    pub share: f64,
    pub burden: f64,
}

impl Slack {
    fn allowance(self, mean: f64, trains: f64) -> f64 {
        (1.0 + self.share) * mean + self.burden / trains
    }
}

/// The costs of the [`Excesses`] of some trains.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fairness {
    pub members: Vec<Member>,
    /// How many operators there are.
    pub operators: usize,
    /// What a unit of each excess costs, for each train that there is.
    pub operator_weight: f64,
    pub train_weight: f64,
    /// The most that the operators' excess may be.
    pub operator_cap: Option<f64>,
    pub operator_slack: Option<Slack>,
    /// The most that it costs to add a unit to a burden, by holding its train.
    pub padding_price: f64,
}

impl Member {
    pub fn burden(&self, time: f64) -> f64 {
        self.weight * (time - self.from as f64).max(0.0)
    }
}

/// How far the worst burdens are above the mean burden of all trains.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Excesses {
    /// The excess of the worst operator's mean burden.
    pub operators: f64,
    /// The excess of the worst train's burden.
    pub trains: f64,
    /// The most by which an operator's mean burden is above what the slack allows it.
    pub over_slack: f64,
}

/// The burdens of one operator's trains.
#[derive(Clone, Copy, Default)]
struct Tally {
    burden: f64,
    trains: f64,
}

impl Fairness {
    /// `burden_of` gives the burden of the member with some index.
    pub fn excesses(&self, burden_of: impl Fn(usize) -> f64) -> Excesses {
        let mut tallies = vec![Tally::default(); self.operators];
        let mut worst_train = 0.0_f64;
        for (index, member) in self.members.iter().enumerate() {
            let burden = burden_of(index);
            tallies[member.operator].burden += burden;
            tallies[member.operator].trains += 1.0;
            worst_train = worst_train.max(burden);
        }
        let mean = tallies.iter().map(|tally| tally.burden).sum::<f64>() / self.members.len() as f64;
        let operator_means = tallies.iter().map(|tally| tally.burden / tally.trains);
        let worst_operator = operator_means.fold(0.0, f64::max);
        let over_slack =
            |tally: &Tally| Some(tally.burden / tally.trains - self.operator_slack?.allowance(mean, tally.trains));
        Excesses {
            operators: (worst_operator - mean).max(0.0),
            over_slack: tallies.iter().filter_map(over_slack).fold(0.0, f64::max),
            trains: (worst_train - mean).max(0.0),
        }
    }

    pub fn cost(&self, excesses: Excesses) -> f64 {
        self.members.len() as f64 * (self.operator_weight * excesses.operators + self.train_weight * excesses.trains)
    }

    /// About what the excesses will cost once trains are held wherever that pays, or the cap demands it.
    pub fn estimate(&self, time_of: impl Fn(usize) -> i64) -> f64 {
        let excesses = self.excesses(|index| {
            let member = &self.members[index];
            member.burden(time_of(member.step) as f64)
        });
        let over_cap = self.operator_cap.map_or(0.0, |cap| (excesses.operators - cap).max(0.0));
        let operator_price = self.operator_weight.min(self.padding_price);
        let train_price = self.train_weight.min(self.padding_price);
        let per_train = operator_price * (excesses.operators - over_cap)
            + self.padding_price * (over_cap + excesses.over_slack)
            + train_price * excesses.trains;
        self.members.len() as f64 * per_train
    }

    /// Adds the excesses and their costs to a model that has a column for each member's burden.
    pub fn add_to(&self, milp: &mut Milp, burdens: &[Column]) {
        let count = self.members.len() as f64;
        let mean = milp.add_column("mean".into(), Window::at_least(0.0), 0.0, false);
        let total = burdens.iter().map(|&burden| (burden, 1.0));
        milp.add_row("mean", Window::exactly(0.0), total.chain([(mean, -count)]));

        let cap = Window::new(0.0, self.operator_cap.unwrap_or(f64::INFINITY));
        let operator_excess = milp.add_column("operators".into(), cap, count * self.operator_weight, false);
        let train_excess = milp.add_column("trains".into(), Window::at_least(0.0), count * self.train_weight, false);
        let mut fleets: Vec<Vec<Column>> = vec![Vec::new(); self.operators];
        for (member, &burden) in self.members.iter().zip(burdens) {
            fleets[member.operator].push(burden);
            let terms = [(train_excess, 1.0), (mean, 1.0), (burden, -1.0)];
            milp.add_row("train_excess", Window::at_least(0.0), terms);
        }
        for fleet in &fleets {
            let less_fleet_mean = fleet.iter().map(|&burden| (burden, -1.0 / fleet.len() as f64));
            if let Some(slack) = self.operator_slack {
                let terms = less_fleet_mean.clone().chain([(mean, 1.0 + slack.share)]);
                milp.add_row(
                    "operator_slack",
                    Window::at_least(-slack.allowance(0.0, fleet.len() as f64)),
                    terms,
                );
            }
            let terms = less_fleet_mean.chain([(operator_excess, 1.0), (mean, 1.0)]);
            milp.add_row("operator_excess", Window::at_least(0.0), terms);
        }
    }
}
