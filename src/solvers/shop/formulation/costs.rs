//! The objective of the MILP: the costs of steps, the curves and fairness.

use super::Formulation;
use crate::model::Window;
use crate::solvers::shop::{Earliness, Member};
use crate::solvers::{Column, Condition};

impl Formulation<'_> {
    pub(super) fn add_costs(&mut self, step: usize) {
        let shop = self.shop;
        let time = self.time_of(step);
        let latest = self.model.event(time).window.high;
        let if_visited = self.if_visited(step);
        for cost in &shop.steps[step].costs {
            if cost.from > self.latest[step] {
                continue;
            }
            if cost.slope > 0.0 {
                let from = self.seconds(cost.from);
                let lateness = self.add_continuous(Window::at_least(0.0), cost.slope * shop.second);
                self.model
                    .add_row("late", &[(time, -1.0)], &[lateness], -from, &if_visited, latest - from);
            }
            if cost.jump > 0.0 {
                let last_free = self.seconds(cost.from - 1);
                let is_paid = self.add_switch(cost.jump);
                let mut if_unpaid = if_visited.clone();
                if_unpaid.push(Condition::off(is_paid));
                self.model
                    .add_row("due", &[(time, -1.0)], &[], -last_free, &if_unpaid, latest - last_free);
            }
        }
    }

    /// The conditions under which a step is on its train's route. There are none for a train without forks.
    fn if_visited(&self, step: usize) -> Vec<Condition> {
        let edges_in = self.shop.steps[step].edges_in.iter();
        let switches: Vec<Column> = edges_in.filter_map(|edge| self.edges.get(edge).copied()).collect();
        if switches.is_empty() {
            Vec::new()
        } else {
            vec![Condition { switches, is_on: true }]
        }
    }

    pub(super) fn add_curves(&mut self, train: usize) {
        let shop = self.shop;
        let first_curve = |train: usize| shop.curves.partition_point(|curve| shop.train_at(curve.to) < train);
        for curve in &shop.curves[first_curve(train)..first_curve(train + 1)] {
            let end = self.time_of(curve.to);
            let start = self.time_of(curve.from);
            let cost = self.add_continuous(Window::ANY, 1.0);
            for line in &curve.lines {
                let slope = line.slope * shop.second;
                let times = [(end, -slope), (start, slope)];
                self.model.add_row("curve", &times, &[cost], line.at_zero, &[], 0.0);
            }
        }
    }

    pub(super) fn add_earliness(&mut self, earliness: Earliness) {
        let time = self.time_of(earliness.step);
        let early = self.add_continuous(Window::at_least(0.0), earliness.slope * self.shop.second);
        self.model.add_row(
            "early",
            &[(time, 1.0)],
            &[early],
            self.seconds(earliness.until),
            &[],
            0.0,
        );
    }

    pub(super) fn add_fairness(&mut self) {
        if let Some(fairness) = &self.shop.fairness {
            let burdens: Vec<Column> = fairness.members.iter().map(|member| self.add_burden(member)).collect();
            fairness.add_to(&mut self.model.milp, &burdens);
        }
    }

    /// Adds a column that equals a member's burden.
    ///
    /// A higher burden can lower an excess, so the column is bounded from above too: by the train's lateness if it is
    /// late, and else by zero.
    fn add_burden(&mut self, member: &Member) -> Column {
        let time = self.time_of(member.step);
        let rate = member.weight * self.shop.second;
        let from = self.seconds(member.from);
        let burden = self.add_continuous(Window::at_least(0.0), 0.0);
        self.model
            .add_row("burden", &[(time, -rate)], &[burden], -rate * from, &[], 0.0);

        let if_late = [Condition::on(self.add_switch(0.0))];
        let if_punctual = [if_late[0].negated()];
        let negated = self.add_continuous(Window::ANY, 0.0);
        self.model
            .milp
            .add_row("negated", Window::exactly(0.0), [(burden, 1.0), (negated, 1.0)]);
        let window = self.model.event(time).window;
        let most_early = rate * (from - window.low).max(0.0);
        let most_late = rate * (window.high - from).max(0.0);
        self.model
            .add_row("late", &[(time, rate)], &[negated], rate * from, &if_late, most_early);
        self.model
            .add_row("punctual", &[], &[negated], 0.0, &if_punctual, most_late);
        burden
    }
}
