//! What the present times cost, with each train on the cheapest route that is open.

use super::{ShopState, fine};
use crate::solvers::shop::Job;

/// The best way from a train's entry to one of its steps.
#[derive(Clone, Copy)]
struct BestWay {
    /// The cost of the steps on the way, with the last. It is infinite if there is no way in time.
    cost: f64,
    /// The last edge. It has no meaning at the entry, or if there is no way.
    edge: usize,
}

impl ShopState<'_> {
    /// What no plan with these decisions gets below. With fairness, the cost is an estimate.
    pub fn cost(&mut self) -> f64 {
        let shop = self.shop;
        while let Some(train) = self.stale.pop() {
            let job = &shop.jobs[train];
            let cost = if job.has_forks() {
                self.choose_route(job)
            } else {
                let cost_at = |&step: &usize| shop.steps[step].cost_at(self.time(step));
                job.costly.iter().map(cost_at).sum()
            };
            if cost.is_infinite() {
                self.stale.set(train);
                return cost;
            }
            self.work += job.costly.len() as u64;
            self.total_cost += cost - self.train_costs[train];
            self.train_costs[train] = cost;
        }
        self.total_cost + self.unfairness()
    }

    /// The cost without the rounding errors that many changes leave in a sum.
    pub fn exact_cost(&mut self) -> f64 {
        if self.cost().is_finite() {
            self.total_cost = self.train_costs.iter().sum();
        }
        self.cost()
    }

    /// The cost of one train, as of the last [`Self::cost`].
    pub fn cost_of(&self, train: usize) -> f64 {
        self.train_costs[train]
    }

    fn unfairness(&mut self) -> f64 {
        let Some(fairness) = &self.shop.fairness else {
            return 0.0;
        };
        self.work += fairness.members.len() as u64 / 2;
        fairness.estimate(|step| self.time(step))
    }

    /// Takes the cheapest open route and, among equals, the fastest. Returns its cost.
    fn choose_route(&mut self, job: &Job) -> f64 {
        let shop = self.shop;
        let ways = self.best_ways(job);
        self.work += job.edges.len() as u64;
        let cost = ways[ways.len() - 1].cost;
        if !cost.is_finite() {
            return cost;
        }
        let mut step = job.steps.end - 1;
        let mut has_changed = false;
        for edge in job.edges.clone().rev() {
            let is_taken = step > job.steps.start && ways[step - job.steps.start].edge == edge;
            if is_taken {
                step = shop.edges[edge].from;
            }
            has_changed |= self.is_taken[edge] != is_taken;
            self.is_taken[edge] = is_taken;
        }
        if has_changed {
            for &claim in &job.claims {
                self.changed.set(shop.claims[claim].resource);
            }
        }
        cost
    }

    /// The best way to each step of a train.
    fn best_ways(&self, job: &Job) -> Vec<BestWay> {
        struct Approach {
            cost: f64,
            arrival: i64,
            edge: usize,
        }
        let shop = self.shop;
        let mut ways: Vec<BestWay> = Vec::with_capacity(job.steps.len());
        for index in job.steps.clone() {
            let step = &shop.steps[index];
            let approach_by = |&edge: &usize| {
                let lag = shop.edges[edge];
                Approach {
                    cost: ways[lag.from - job.steps.start].cost,
                    arrival: self.times[lag.from] + fine(lag.least),
                    edge,
                }
            };
            let without_edge = Approach {
                cost: if index == job.steps.start { 0.0 } else { f64::INFINITY },
                arrival: 0,
                edge: 0,
            };
            let open_edges = step.edges_in.iter().filter(|&&edge| self.is_open[edge]);
            let approach = open_edges
                .map(approach_by)
                .min_by(|a, b| a.cost.total_cmp(&b.cost).then(a.arrival.cmp(&b.arrival)))
                .unwrap_or(without_edge);
            let time = self.time(index);
            let cost_here = if time > step.latest {
                f64::INFINITY
            } else {
                step.cost_at(time)
            };
            ways.push(BestWay {
                cost: approach.cost + cost_here,
                edge: approach.edge,
            });
        }
        ways
    }
}
