//! Avoid most critical completion time: of all open conflicts, the order that would cause the greatest knock-on delay
//! is ruled out first (Luan 2019, section 3.3.2, after D'Ariano and others 2007).

use super::branching::BranchRule;
use super::rules::FAILURES_PER_TRAIN;
use super::scanner::ShopConflict;
use super::search::{BranchAndBound, Descent};
use super::state::Decision;
use super::{NEVER, Shop, Solution, Stop};

/// The plan of that rule. Where it would end in a deadlock, it backs out.
pub(crate) fn amcc(shop: &Shop, stop: Stop<'_>) -> Option<Solution> {
    let failures = FAILURES_PER_TRAIN * shop.jobs.len().min(32);
    BranchAndBound::new(shop)?.first_plan(Descent::new(BranchRule::Amcc, failures, stop))
}

impl BranchAndBound<'_> {
    /// The crowd that has the worst order of all. Of two that are as grave, it is the one that is found first.
    pub(super) fn gravest_conflict(&mut self) -> Option<ShopConflict> {
        let mut gravest = None;
        let mut worst = -1;
        for conflict in self.scanner.all(&self.state) {
            let ShopConflict::Crowd(slots) = &conflict else {
                continue;
            };
            let orders = slots.iter().flat_map(|first| {
                let others = slots.iter().filter(move |second| *second != first);
                others.map(|second| Decision::Order(first.before(second)))
            });
            let knock_on = orders.map(|order| self.knock_on(order)).max().unwrap_or(0);
            if knock_on > worst {
                worst = knock_on;
                gravest = Some(conflict);
            }
        }
        gravest
    }

    /// The greatest knock-on delay at the steps that have a cost, and that a decision would make later.
    pub(super) fn knock_on(&mut self, decision: Decision) -> i64 {
        let state = &mut self.state;
        let shop = state.shop;
        let checkpoint = state.checkpoint();
        let mut worst = NEVER;
        if state.decide(decision) {
            let late = |step: usize| {
                let due = shop.steps[step].costs.first()?.from;
                Some(state.time(step) - due.max(state.unhindered[step]))
            };
            worst = state.raised_since(checkpoint).filter_map(late).fold(0, i64::max);
        }
        state.restore(checkpoint);
        state.cost();
        worst
    }
}
