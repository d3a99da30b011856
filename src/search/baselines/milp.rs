//! The methods that are a MILP alone, into which conflicts enter as they show: Nygreen's flow, and Luan's speed models.
//!
//! If the MILP is not solved to the end, the plan is one of its solutions with the conflicts resolved that it had left.

use super::{Brief, Chosen};
use crate::search::PATIENCE;
use crate::solvers::shop::{BlockSpeeds, PacedLeg, Prover, Shop, Solution};

/// Without a time limit, the work that one MILP may take.
const WORK: u64 = PATIENCE / 2;

pub(super) fn with_flows(shop: &Shop, brief: &Brief<'_>) -> Chosen {
    solve(
        &Shop {
            has_station_flows: true,
            ..shop.clone()
        },
        None,
        brief,
    )
}

/// Where the blocks have options, the fastest ones are solved first, and their plan is the one to beat.
///
/// The plan's cost is that in the model of speeds. A bound on that says nothing of true driving, so there is none.
pub(super) fn with_paces(shop: &Shop, brief: &Brief<'_>) -> Chosen {
    let fastest: Option<Vec<PacedLeg>> = shop.paces.iter().map(fastest_options).collect();
    let first_step = fastest.and_then(|paces| solve(&Shop { paces, ..shop.clone() }, None, brief).plan);
    Chosen::without_bound(solve(shop, first_step, brief).plan)
}

/// The leg with only the first option of each block. Those make up its fastest run.
fn fastest_options(leg: &PacedLeg) -> Option<PacedLeg> {
    let mut fastest = leg.clone();
    for block in &mut fastest.blocks {
        let BlockSpeeds::Options(options) = &mut block.speeds else {
            return None;
        };
        options.truncate(1);
    }
    Some(fastest)
}

fn solve(shop: &Shop, known: Option<Solution>, brief: &Brief<'_>) -> Chosen {
    let Some(mut prover) = Prover::new(shop, brief.deadline) else {
        return Chosen::CONTRADICTION;
    };
    let stop = brief.limits.stop;
    let most_work = brief.limits.patience.map_or(u64::MAX, |_| WORK);
    let cost_of = |plan: &Option<Solution>| plan.as_ref().map_or(f64::INFINITY, |plan| plan.cost);
    let mut best = known;
    let mut latest = None;
    while !prover.is_finished && prover.work <= most_work && !stop() {
        let found = prover.advance(best.as_ref(), cost_of(&best), stop);
        // Resolving a conflict holds a train at any speed. So under paces, such a plan is no ceiling for the MILP.
        if shop.paces.is_empty() && cost_of(&found) < cost_of(&best) {
            best = found;
        } else if found.is_some() {
            latest = found;
        }
        (brief.limits.report)(best.as_ref().map(|plan| plan.cost), prover.bound());
    }
    let is_beaten = prover.bound() < cost_of(&best) - shop.precision && cost_of(&latest) < cost_of(&best);
    Chosen {
        plan: if is_beaten { latest } else { best },
        bound: prover.bound(),
    }
}
