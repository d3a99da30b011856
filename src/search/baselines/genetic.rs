//! A genetic search over the orders of trains, each priced by driving it (Luan 2019, section 5.5.1).

use fastrand::Rng;
use rayon::prelude::*;

use super::{Brief, Chosen};
use crate::solvers::shop::{self, Decision, KeptDecision, Shop, Solution};

const GENERATIONS: usize = 10;
/// The members that live on, and the children of each generation. The thesis gives neither.
const SURVIVORS: usize = 6;
const CHILDREN: usize = 12;

struct Member {
    plan: Solution,
    cost: f64,
}

/// The first member is the plan of first come first served.
pub(super) fn choose(shop: &Shop, brief: &Brief<'_>) -> Chosen {
    let stop = brief.limits.stop;
    let priced = |plan: Solution| Member {
        cost: (brief.price)(&plan).unwrap_or(f64::INFINITY),
        plan,
    };
    let mut members = Vec::from_iter(shop::in_order(shop, &[], stop).map(priced));
    let mut random = Rng::with_seed(brief.request.seed);
    for _ in (0..GENERATIONS).take_while(|_| !stop()) {
        let genes: Vec<Vec<Decision>> = (0..CHILDREN).filter_map(|_| child(&members, &mut random)).collect();
        let plans: Vec<Solution> = genes
            .par_iter()
            .filter_map(|genes| shop::in_order(shop, genes, stop))
            .collect();
        let mut new: Vec<Solution> = Vec::new();
        for plan in plans {
            if !new.contains(&plan) && members.iter().all(|member| member.plan != plan) {
                new.push(plan);
            }
        }
        members.par_extend(new.into_par_iter().filter(|_| !stop()).map(priced));
        members.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        members.truncate(SURVIVORS);
    }
    Chosen::without_bound(members.into_iter().next().map(|member| member.plan))
}

/// One parent's decisions up to some time and another's from then on, with one pair of trains swapped.
///
/// The later decisions on that pair are left out, as they followed from its order. None if no train waits for another.
fn child(members: &[Member], random: &mut Rng) -> Option<Vec<Decision>> {
    let early = &random.choice(members)?.plan;
    let late = &random.choice(members)?.plan;
    let orders: Vec<KeptDecision> = early
        .dated_decisions()
        .filter(|kept| matches!(kept.decision, Decision::Order(_)))
        .collect();
    let swapped = *random.choice(&orders)?;
    let Decision::Order(order) = swapped.decision else {
        return None;
    };
    let crossover = random.choice(&orders)?.time;

    let before = early.dated_decisions().filter(|kept| kept.time <= crossover);
    let after = late.dated_decisions().filter(|kept| kept.time > crossover);
    let follows_from_swapped = |kept: &KeptDecision| {
        kept.time >= swapped.time && kept.trains.iter().all(|train| swapped.trains.contains(train))
    };
    let inherited = before.chain(after).filter(|kept| !follows_from_swapped(kept));
    Some(
        std::iter::once(Decision::Order(order.reversed()))
            .chain(inherited.map(|kept| kept.decision))
            .collect(),
    )
}
