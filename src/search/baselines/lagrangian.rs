//! Lagrangian relaxation (Luan 2019, section 4.4): the priced paths give a bound, and an order in which to insert the
//! trains.

use std::collections::HashSet;

use fastrand::Rng;

use super::{Brief, Chosen};
use crate::error::{Error, Result};
use crate::search::{Method, Proposal, SearchState};
use crate::solvers::shop::{Parts, Relaxation, Resolver, Shop, Solution};

const ROUNDS: u64 = 100;
/// The most pairs of a step and a minute that one train may have.
const MOST_CELLS: usize = 10_000_000;
/// The share of a bound that may be rounding error.
const BOUND_TOLERANCE: f64 = 1e-9;

struct Lagrangian<'a> {
    relaxation: Relaxation<'a>,
    resolver: Resolver<'a>,
    random: Rng,
    tried: HashSet<Vec<usize>>,
}

pub(super) fn choose(shop: &Shop, brief: &Brief<'_>) -> Result<Chosen> {
    let trains = Parts::trains(shop);
    let Some((relaxation, resolver)) = Relaxation::new(shop).zip(Resolver::new(shop, &trains, brief.limits.stop))
    else {
        return Ok(Chosen::CONTRADICTION);
    };
    if relaxation.size() > MOST_CELLS {
        return Err(Error::Input(format!(
            "a train has {} pairs of a timing point and a minute, and the limit of the method lagrangian is {MOST_CELLS}",
            relaxation.size()
        )));
    }
    let random = Rng::with_seed(brief.request.seed);
    Ok(brief.run(
        shop,
        &mut Lagrangian {
            relaxation,
            resolver,
            random,
            tried: HashSet::new(),
        },
        None,
    ))
}

impl Method<Solution> for Lagrangian<'_> {
    fn step(&mut self, state: &SearchState<Solution>) -> Proposal<Solution> {
        let relaxed = self.relaxation.round();
        // The trains that the prices have held up least come first. Works have no cost, and get random ranks.
        let by_start = self.resolver.by_start().into_iter();
        let (mut order, works): (Vec<usize>, Vec<usize>) = by_start.partition(|&train| relaxed.speeds[train].is_some());
        let speed = |train: usize| relaxed.speeds[train].unwrap_or(0.0);
        order.sort_by(|&a, &b| speed(b).total_cmp(&speed(a)));
        for job in works {
            order.insert(self.random.usize(..=order.len()), job);
        }
        let plan = self.tried.insert(order.clone()).then(|| self.resolver.in_turn(&order));
        Proposal {
            bound: relaxed.bound * (1.0 - BOUND_TOLERANCE.copysign(relaxed.bound)),
            is_finished: state.round + 1 == ROUNDS,
            ..Proposal::of(plan.flatten())
        }
    }
}
