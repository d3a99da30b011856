//! A plan in its shortest form: the decisions without which it would have other times, tracks or routes.

use super::state::{Decision, ShopState};

/// A decision, with the trains that it is about and the time at which it takes effect.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct KeptDecision {
    pub decision: Decision,
    /// For an order, the train that goes first and the train that waits. Otherwise one train twice.
    pub trains: [usize; 2],
    pub time: i64,
}

impl KeptDecision {
    /// Whether the decision is about any of some trains, which are in ascending order.
    pub fn touches(&self, trains: &[usize]) -> bool {
        self.trains.iter().any(|train| trains.binary_search(train).is_ok())
    }
}

/// Decisions that leave no conflict.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Solution {
    pub cost: f64,
    /// In order of time.
    pub(super) kept: Vec<KeptDecision>,
}

impl Solution {
    pub fn decisions(&self) -> impl Iterator<Item = Decision> {
        self.kept.iter().map(|kept| kept.decision)
    }

    /// When each decision takes effect, and between which trains.
    pub fn dated_decisions(&self) -> impl Iterator<Item = KeptDecision> {
        self.kept.iter().copied()
    }

    /// The decisions of a state, from the index `first_decision` on, that hold a train up or give it a track, and the
    /// routes of `trains`.
    pub(super) fn of(state: &mut ShopState<'_>, first_decision: usize, trains: impl Iterator<Item = usize>) -> Self {
        let shop = state.shop;
        let cost = state.exact_cost();
        let between = |decision: Decision, first_step: usize, second_step: usize| KeptDecision {
            decision,
            trains: [shop.train_at(first_step), shop.train_at(second_step)],
            time: state.time(second_step),
        };
        let at = |decision: Decision, step: usize| between(decision, step, step);
        let enter = |claim: usize| shop.claims[claim].enter;

        let mut kept = Vec::new();
        for &decision in &state.decisions[first_decision..] {
            match decision {
                Decision::Order(order) => {
                    let has_slack = shop.lags(order, |lag| state.shortfall(lag) < 0);
                    if !has_slack {
                        kept.push(between(decision, enter(order.first), enter(order.second)));
                    }
                }
                Decision::Among(claim, _) => kept.push(at(decision, enter(claim))),
                Decision::Hold(step, _) => kept.push(at(decision, step)),
                Decision::Take(_) | Decision::Avoid(_) | Decision::Shun(_) => {}
            }
        }
        let forked = trains.map(|train| &shop.jobs[train]).filter(|job| job.has_forks());
        for edge in forked.flat_map(|job| job.edges.clone()) {
            let start = shop.edges[edge].from;
            if state.is_taken[edge] && shop.steps[start].edges_out.len() > 1 {
                kept.push(at(Decision::Take(edge), start));
            }
        }
        kept.sort_by_key(|kept| kept.time);
        Self { cost, kept }
    }
}
