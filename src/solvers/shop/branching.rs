//! The ways out of a conflict, in the order in which a rule tries them. Every plan takes at least one of them.

use super::scanner::{Conflict, Slot};
use super::state::{Decision, State, coarse};

/// A crowd of more claims than this is resolved only in the ways that move them least.
const SMALL_CROWD: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rule {
    /// The last to come waits.
    FirstCome,
    /// This train waits for all others.
    Yielding(usize),
    /// What costs least so far, give or take this share of what it adds.
    Cheapest(f64),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub decision: Decision,
    /// What no plan below it gets below.
    pub bound: f64,
    /// Lower comes first.
    rank: (u8, f64, i64),
}

/// The branches whose bound is below `cutoff`, the best last, and whether none was left out but for its bound.
pub(super) fn branches(
    state: &mut State<'_>,
    conflict: &Conflict,
    (rule, random): (Rule, &mut fastrand::Rng),
    cutoff: f64,
) -> (Vec<Branch>, bool) {
    let cost = state.cost();
    let plain = |decision: Decision| Branch::first(decision, cost);
    let (mut all, is_complete) = match conflict {
        Conflict::Crowd(slots) => of_crowd(state, slots, rule, cost),
        // A simple rule takes the tracks that are free, however slow.
        Conflict::Tracks(claim, tracks, _) => {
            let order = if matches!(rule, Rule::Cheapest(_)) {
                [*tracks, !tracks]
            } else {
                [!tracks, *tracks]
            };
            (order.map(|own| plain(Decision::Among(*claim, own))).into(), true)
        }
        Conflict::Route(edge) => (vec![plain(Decision::Take(*edge)), plain(Decision::Avoid(*edge))], true),
    };
    if let Rule::Cheapest(noise) = rule {
        let point = state.checkpoint();
        for branch in &mut all {
            branch.bound = if state.decide(branch.decision) {
                state.cost()
            } else {
                f64::INFINITY
            };
            state.restore(point);
            // Time that costs nothing yet uses up a reserve.
            let added = branch.bound - cost + RESERVE * branch.rank.2 as f64 / state.shop.second;
            branch.rank.1 = added * (1.0 + noise * random.f64());
        }
        all.retain(|branch| branch.bound < cutoff);
    }
    all.sort_by(|a, b| {
        b.rank
            .0
            .cmp(&a.rank.0)
            .then(b.rank.1.total_cmp(&a.rank.1))
            .then(b.rank.2.cmp(&a.rank.2))
    });
    (all, is_complete)
}

impl Branch {
    pub fn first(decision: Decision, bound: f64) -> Self {
        Self {
            decision,
            bound,
            rank: (0, 0.0, 0),
        }
    }
}

/// What a second of waiting is taken to cost, beyond what it costs at once.
const RESERVE: f64 = 0.1;

fn of_crowd(state: &State<'_>, slots: &[Slot], rule: Rule, cost: f64) -> (Vec<Branch>, bool) {
    let (shop, mut all) = (state.shop, Vec::new());
    let turn = |waiting: &Slot| match rule {
        Rule::FirstCome => -coarse(waiting.start) as f64,
        Rule::Yielding(train) => f64::from(shop.train_of(waiting.claim) != train),
        Rule::Cheapest(_) => 0.0,
    };
    for (first, second) in slots
        .iter()
        .flat_map(|first| slots.iter().map(move |second| (first, second)))
    {
        if first != second && state.tracks[first.claim] & state.tracks[second.claim] != 0 {
            let (order, mut push) = (first.before(second), 0);
            shop.lags(order, |lag| (push = push.max(coarse(state.shortfall(lag))), true).1);
            all.push(Branch {
                decision: Decision::Order(order),
                bound: cost,
                rank: (0, turn(second), push),
            });
        }
    }
    let is_complete = slots.len() <= SMALL_CROWD || !matches!(rule, Rule::Cheapest(_));
    if !is_complete {
        all.sort_by_key(|branch| branch.rank.2);
        all.truncate(SMALL_CROWD * SMALL_CROWD);
    }
    for slot in slots
        .iter()
        .filter(|slot| !state.is_forced(shop.claims[slot.claim].edge))
    {
        // Another edge over the same resource seldom helps, so that comes last.
        for (tier, decision) in [
            (0, Decision::Shun(slot.claim)),
            (1, Decision::Avoid(shop.claims[slot.claim].edge)),
        ] {
            all.push(Branch {
                decision,
                bound: cost,
                rank: (tier, turn(slot), 0),
            });
        }
    }
    (all, is_complete)
}
