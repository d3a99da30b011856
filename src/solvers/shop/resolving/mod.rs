//! Solves one part of a shop again, while the rest is kept, ignored or priced (Luan 2019, section 7.4).

mod bargaining;

use std::collections::BTreeSet;

pub(crate) use bargaining::Bargaining;

use super::branching::BranchRule;
use super::rules::has_deadline;
use super::search::{BranchAndBound, Descent};
use super::state::Decision;
use super::{Parts, Shop, Solution, Stop};

/// The dead ends in which one part is solved.
const FAILURES: usize = 400;

pub(crate) struct Resolver<'a> {
    shop: &'a Shop,
    pub parts: &'a Parts,
    /// The shop before any decision.
    root: BranchAndBound<'a>,
    /// By part.
    claims: Vec<Vec<usize>>,
    stop: Stop<'a>,
}

impl<'a> Resolver<'a> {
    /// None if the windows and links contradict each other.
    pub fn new(shop: &'a Shop, parts: &'a Parts, stop: Stop<'a>) -> Option<Self> {
        let mut claims = vec![Vec::new(); parts.count];
        for claim in 0..shop.claims.len() {
            claims[parts.of_claim(shop, claim)].push(claim);
        }
        Some(Self {
            shop,
            parts,
            root: BranchAndBound::new(shop)?,
            claims,
            stop,
        })
    }

    /// The parts in the order in which they would first claim a track.
    pub fn by_start(&self) -> Vec<usize> {
        let start = |claim: &usize| self.root.state.time(self.shop.claims[*claim].enter);
        let mut order: Vec<usize> = (0..self.parts.count).collect();
        order.sort_by_key(|&part| self.claims[part].iter().map(start).min());
        order
    }

    /// By part, the most that a plan puts off any of its claims.
    pub fn delays(&self, plan: &Solution) -> Vec<i64> {
        let mut state = self.root.state.clone();
        state.try_each(plan.decisions());
        state.cost();
        let delay = |&claim: &usize| {
            let leave = self.shop.claims[claim].leave;
            state
                .is_made(claim)
                .then(|| state.time(leave) - state.unhindered[leave])
        };
        self.claims
            .iter()
            .map(|claims| claims.iter().filter_map(delay).max().unwrap_or(0))
            .collect()
    }

    /// Solves the parts in turn. Each keeps what those before it have decided, and ignores those after it.
    ///
    /// A part that is a train gives way to those before it. Trains that are under way cannot, and so come first.
    pub fn in_turn(&self, order: &[usize]) -> Option<Solution> {
        let shop = self.shop;
        let is_under_way =
            |&part: &usize| self.parts.are_trains && has_deadline(shop, part) && !shop.jobs[part].costly.is_empty();
        let (mut settled, waiting): (Vec<usize>, Vec<usize>) = order.iter().partition(|part| is_under_way(part));
        let mut search = self.root.clone();
        self.settle(&mut search, &settled)?;
        for part in waiting {
            settled.push(part);
            if self.parts.are_trains {
                self.watch(&mut search, &settled);
                let yielding = self.descent(BranchRule::Yielding { train: part });
                search.dive(yielding).then_some(())?;
            } else {
                self.settle(&mut search, &settled)?;
            }
            if (self.stop)() {
                return None;
            }
        }
        search.first_plan(self.descent(BranchRule::CHEAPEST))
    }

    /// Takes the cheapest decisions that are found for the conflicts among some parts.
    fn settle(&self, search: &mut BranchAndBound<'_>, parts: &[usize]) -> Option<()> {
        self.watch(search, parts);
        let known = search.state.decisions.len();
        let best = search
            .best(self.descent(BranchRule::CHEAPEST), known, &self.trains_in(parts))
            .best?;
        search.state.decide_all(best.decisions()).then_some(())
    }

    /// Solves a part together with those in conflict with it, and keeps all other decisions of the `known` plan.
    ///
    /// That plan need have no conflict only among the `settled` parts. The new one has none among those and this part,
    /// and costs less than `cutoff`.
    pub fn with_rivals(
        &self,
        known: Option<&Solution>,
        settled: &[usize],
        part: usize,
        cutoff: f64,
    ) -> Option<Solution> {
        let decisions: Vec<Decision> = known.into_iter().flat_map(Solution::decisions).collect();
        let parts_of = |decision: &Decision| self.parts.of_decision(self.shop, *decision);
        let mut watched = settled.to_vec();
        watched.extend((!settled.contains(&part)).then_some(part));

        let mut search = self.root.clone();
        self.watch(&mut search, &watched);
        let checkpoint = search.state.checkpoint();
        let of_others = || decisions.iter().filter(|decision| !parts_of(decision).contains(&part));
        search.state.try_each(of_others().copied());
        search.state.cost();
        let in_conflict = search
            .scanner
            .all(&search.state)
            .into_iter()
            .flat_map(|conflict| conflict.claims());
        let rivals: BTreeSet<usize> = in_conflict.map(|claim| self.parts.of_claim(self.shop, claim)).collect();

        search.state.restore(checkpoint);
        let is_kept = |decision: &&Decision| !parts_of(decision).iter().all(|part| rivals.contains(part));
        search.state.try_each(of_others().filter(is_kept).copied());
        let descent = self.descent(BranchRule::CHEAPEST).below(cutoff);
        search.best(descent, 0, &self.trains_in(&watched)).best
    }

    fn descent(&self, rule: BranchRule) -> Descent<'a> {
        Descent::new(rule, FAILURES, self.stop)
    }

    fn watch(&self, search: &mut BranchAndBound<'_>, parts: &[usize]) {
        let claims = parts.iter().flat_map(|&part| &self.claims[part]);
        search.scanner.watch_claims(&mut search.state, claims.copied());
    }

    /// The trains that have a claim in some parts.
    fn trains_in(&self, parts: &[usize]) -> Vec<usize> {
        let claims = parts.iter().flat_map(|&part| &self.claims[part]);
        let trains: BTreeSet<usize> = claims.map(|&claim| self.shop.train_of(claim)).collect();
        trains.into_iter().collect()
    }
}
