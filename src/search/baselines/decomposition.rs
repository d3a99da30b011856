//! The three loops that coordinate the parts of a problem (Luan 2019, chapter 7).

use std::cmp::Reverse;
use std::collections::HashSet;

use fastrand::Rng;

use super::{Brief, Chosen};
use crate::criteria::{DispatchMethod, Split};
use crate::error::{Error, Result};
use crate::search::{Method, Proposal, SearchState};
use crate::solvers::shop::{Bargaining, Parts, Resolver, Shop, Solution, Stop};

const PRIORITY_ROUNDS: u64 = 100;
const COOPERATIVE_ROUNDS: u64 = 30;
const ADMM_ROUNDS: u64 = 200;
/// A loop that has a plan ends after so many rounds without a better one.
const IDLE_ROUNDS: u64 = 5;

pub(super) fn choose(shop: &Shop, brief: &Brief<'_>) -> Result<Chosen> {
    let stop = brief.limits.stop;
    let method = brief.request.method;
    if method == DispatchMethod::Admm && shop.has_forks() {
        return Err(Error::Input(
            "the method admm needs a time for every step of a train, and here some trains have a choice of routes"
                .into(),
        ));
    }
    let parts = match brief.request.split {
        Split::Trains => Some(Parts::trains(shop)),
        Split::Regions(count) => Some(Parts::regions(shop, count, stop)),
        Split::Time(seconds) => Parts::slices(shop, seconds),
    };
    let chosen = parts.and_then(|parts| {
        let resolver = Resolver::new(shop, &parts, stop)?;
        let order = resolver.by_start();
        Some(match method {
            DispatchMethod::Priority => brief.run(
                shop,
                &mut Priority {
                    resolver,
                    order,
                    tried: HashSet::new(),
                },
                None,
            ),
            DispatchMethod::Cooperative => {
                let random = Rng::with_seed(brief.request.seed);
                let mut cooperative = Cooperative {
                    resolver,
                    order,
                    random,
                    precision: shop.precision,
                    stop,
                };
                brief.run(shop, &mut cooperative, Some(IDLE_ROUNDS))
            }
            _ => {
                let bargaining = Bargaining::new(shop, &parts, brief.deadline)?;
                brief.run(shop, &mut Admm { bargaining, stop }, Some(IDLE_ROUNDS))
            }
        })
    });
    Ok(chosen.unwrap_or(Chosen::CONTRADICTION))
}

/// Solves the parts in turn, and next puts the most delayed first.
struct Priority<'a> {
    resolver: Resolver<'a>,
    order: Vec<usize>,
    tried: HashSet<Vec<usize>>,
}

impl Method<Solution> for Priority<'_> {
    fn step(&mut self, state: &SearchState<Solution>) -> Proposal<Solution> {
        self.tried.insert(self.order.clone());
        let plan = self.resolver.in_turn(&self.order);
        match &plan {
            Some(plan) => {
                let delays = self.resolver.delays(plan);
                self.order.sort_by_key(|&part| Reverse(delays[part]));
            }
            None => self.order.rotate_right(1),
        }
        Proposal {
            is_finished: state.round + 1 == PRIORITY_ROUNDS || self.tried.contains(&self.order),
            ..Proposal::of(plan)
        }
    }
}

/// Solves each part again with those in conflict with it. The thesis calls this CDRSBK.
struct Cooperative<'a> {
    resolver: Resolver<'a>,
    order: Vec<usize>,
    random: Rng,
    precision: f64,
    stop: Stop<'a>,
}

impl Cooperative<'_> {
    /// A first plan, into which one part after another is taken.
    fn build(&self) -> Option<Solution> {
        let mut plan = None;
        for (index, &part) in self.order.iter().enumerate() {
            plan = Some(
                self.resolver
                    .with_rivals(plan.as_ref(), &self.order[..index], part, f64::INFINITY)?,
            );
            if (self.stop)() && index + 1 < self.order.len() {
                return None;
            }
        }
        plan
    }

    fn improve(&self, known: &Solution) -> Solution {
        let mut plan = known.clone();
        for &part in self.order.iter().take_while(|_| !(self.stop)()) {
            if let Some(better) = self
                .resolver
                .with_rivals(Some(&plan), &self.order, part, plan.cost + self.precision)
            {
                plan = better;
            }
        }
        plan
    }
}

impl Method<Solution> for Cooperative<'_> {
    fn step(&mut self, state: &SearchState<Solution>) -> Proposal<Solution> {
        let plan = state
            .best()
            .map_or_else(|| self.build(), |best| Some(self.improve(best)));
        self.random.shuffle(&mut self.order);
        Proposal {
            is_finished: state.round + 1 == COOPERATIVE_ROUNDS,
            ..Proposal::of(plan)
        }
    }
}

struct Admm<'a> {
    bargaining: Bargaining<'a>,
    stop: Stop<'a>,
}

impl Method<Solution> for Admm<'_> {
    fn step(&mut self, state: &SearchState<Solution>) -> Proposal<Solution> {
        Proposal {
            work: u64::from(state.best().is_some()),
            is_finished: state.round + 1 == ADMM_ROUNDS,
            ..Proposal::of(self.bargaining.round(self.stop))
        }
    }
}
