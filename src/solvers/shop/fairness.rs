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

/// An excess is how far the worst operator's mean burden, or the worst train's burden, is above the mean of all trains.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fairness {
    pub members: Vec<Member>,
    pub operators: usize,
    /// What a unit of each excess costs, for each train that there is.
    pub operator_weight: f64,
    pub train_weight: f64,
    /// The most that the operators' excess may be.
    pub operator_cap: Option<f64>,
    /// The most that it costs to add a unit to a burden, by holding its train.
    pub padding_price: f64,
}

impl Member {
    pub fn burden(&self, time: f64) -> f64 {
        self.weight * (time - self.from as f64).max(0.0)
    }
}

impl Fairness {
    /// That of the operators, and that of the trains.
    pub fn excesses(&self, burden: impl Fn(usize) -> f64) -> [f64; 2] {
        let (mut sums, mut worst) = (vec![(0.0, 0.0); self.operators], 0.0_f64);
        for (index, member) in self.members.iter().enumerate() {
            let (own, sum) = (burden(index), &mut sums[member.operator]);
            (*sum, worst) = ((sum.0 + own, sum.1 + 1.0), worst.max(own));
        }
        let mean = sums.iter().map(|sum| sum.0).sum::<f64>() / self.members.len() as f64;
        [sums.iter().map(|sum| sum.0 / sum.1).fold(0.0, f64::max), worst].map(|own| (own - mean).max(0.0))
    }

    pub fn cost(&self, [operators, trains]: [f64; 2]) -> f64 {
        self.members.len() as f64 * (self.operator_weight * operators + self.train_weight * trains)
    }

    /// About what the excesses will cost once trains are held wherever that pays, or the cap demands it.
    pub fn estimate(&self, time: impl Fn(usize) -> i64) -> f64 {
        let [operators, trains] =
            self.excesses(|index| self.members[index].burden(time(self.members[index].step) as f64));
        let over = self.operator_cap.map_or(0.0, |cap| (operators - cap).max(0.0));
        let price = |weight: f64| weight.min(self.padding_price);
        self.members.len() as f64
            * (price(self.operator_weight) * (operators - over)
                + self.padding_price * over
                + price(self.train_weight) * trains)
    }

    /// Adds the excesses and their costs to a model that has a column for each member's burden.
    pub fn add_to(&self, milp: &mut Milp, burdens: &[Column]) {
        let count = self.members.len() as f64;
        let mean = milp.add_column("mean".into(), Window::at_least(0.0), 0.0, false);
        milp.add_row(
            "mean",
            Window::exactly(0.0),
            burdens.iter().map(|&own| (own, 1.0)).chain([(mean, -count)]),
        );
        let cap = Window::new(0.0, self.operator_cap.unwrap_or(f64::INFINITY));
        let operators = milp.add_column("operators".into(), cap, count * self.operator_weight, false);
        let trains = milp.add_column("trains".into(), Window::at_least(0.0), count * self.train_weight, false);
        let mut fleets: Vec<Vec<Column>> = vec![Vec::new(); self.operators];
        for (member, &burden) in self.members.iter().zip(burdens) {
            fleets[member.operator].push(burden);
            milp.add_row(
                "train_excess",
                Window::at_least(0.0),
                [(trains, 1.0), (mean, 1.0), (burden, -1.0)],
            );
        }
        for fleet in &fleets {
            let own = fleet.iter().map(|&burden| (burden, -1.0 / fleet.len() as f64));
            milp.add_row(
                "operator_excess",
                Window::at_least(0.0),
                own.chain([(operators, 1.0), (mean, 1.0)]),
            );
        }
    }
}
