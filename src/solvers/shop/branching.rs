//! The ways out of a conflict, in the order in which a rule tries them. Every plan takes at least one of them.

use std::cmp::Ordering;

use super::scanner::{ShopConflict, Slot};
use super::search::BranchAndBound;
use super::state::{Decision, ShopState, coarse, fine};

/// A crowd of more claims than this is resolved only in the ways that move them least.
const SMALL_CROWD: usize = 4;
/// What a second of waiting is taken to cost beyond what it costs at once, because it uses up a reserve.
const RESERVE_PRICE: f64 = 0.1;

/// Which branch of a conflict is tried first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum BranchRule {
    /// The last train to come waits.
    FirstCome,
    /// This train waits for all others.
    Yielding { train: usize },
    /// The branch that adds least to the cost, where each addition is enlarged by a random share of up to `noise`.
    Cheapest { noise: f64 },
    /// The branch that causes the least knock-on delay. Conflicts are taken the gravest first, and not by time.
    Amcc,
}

impl BranchRule {
    pub const CHEAPEST: Self = Self::Cheapest { noise: 0.0 };

    fn is_cheapest(self) -> bool {
        matches!(self, Self::Cheapest { .. })
    }
}

/// Branches are tried in ascending order of these fields.
#[derive(Clone, Copy, Debug, Default)]
struct Rank {
    is_last_resort: bool,
    /// What the rule makes of the branch.
    score: f64,
    /// How far the branch puts a train back, in the shop's units.
    push: i64,
}

impl Rank {
    fn compare(&self, other: &Self) -> Ordering {
        self.is_last_resort
            .cmp(&other.is_last_resort)
            .then(self.score.total_cmp(&other.score))
            .then(self.push.cmp(&other.push))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub decision: Decision,
    /// What no plan with this decision gets below.
    pub bound: f64,
    rank: Rank,
}

impl Branch {
    fn unranked(decision: Decision, bound: f64) -> Self {
        Self {
            decision,
            bound,
            rank: Rank::default(),
        }
    }
}

/// The branches of one conflict.
pub(super) struct Branching {
    /// The best comes last.
    pub branches: Vec<Branch>,
    /// Whether no branch was left out, other than for its bound.
    pub is_complete: bool,
}

impl Branching {
    fn between(decisions: [Decision; 2], cost: f64) -> Self {
        Self {
            branches: decisions.map(|decision| Branch::unranked(decision, cost)).into(),
            is_complete: true,
        }
    }
}

impl BranchAndBound<'_> {
    /// The branches of a conflict that may lead to a plan below `cutoff`.
    pub(super) fn branch(&mut self, conflict: &ShopConflict, rule: BranchRule, cutoff: f64) -> Branching {
        let cost = self.state.cost();
        let mut branching = match *conflict {
            ShopConflict::Crowd(ref slots) => branch_on_crowd(&self.state, slots, rule, cost),
            ShopConflict::Tracks { claim, tracks, .. } => {
                // A simple rule takes the tracks that are free, however slow.
                let first_try = if rule.is_cheapest() { !tracks } else { tracks };
                Branching::between([!first_try, first_try].map(|set| Decision::Among(claim, set)), cost)
            }
            ShopConflict::Route(edge) => Branching::between([Decision::Take(edge), Decision::Avoid(edge)], cost),
        };
        let branches = &mut branching.branches;
        if let BranchRule::Cheapest { noise } = rule {
            self.price(branches, cost, noise);
            branches.retain(|branch| branch.bound < cutoff);
        }
        if rule == BranchRule::Amcc && matches!(conflict, ShopConflict::Crowd(_)) {
            for branch in &mut *branches {
                branch.rank.score = self.knock_on(branch.decision) as f64;
            }
        }
        branches.sort_by(|a, b| b.rank.compare(&a.rank));
        if let Some(decision) = self.last_in_queue(conflict, rule) {
            branches.push(Branch::unranked(decision, 0.0));
        }
        branching
    }

    /// Tries each branch out, for its bound and its score. The state costs `cost` without any of them.
    fn price(&mut self, branches: &mut [Branch], cost: f64, noise: f64) {
        let state = &mut self.state;
        let checkpoint = state.checkpoint();
        for branch in branches {
            branch.bound = if state.decide(branch.decision) {
                state.cost()
            } else {
                f64::INFINITY
            };
            state.restore(checkpoint);
            let added = branch.bound - cost + RESERVE_PRICE * branch.rank.push as f64 / state.shop.second;
            branch.rank.score = added * (1.0 + noise * self.random.f64());
        }
    }

    /// Where a rule has a train wait for one that others already queue behind: the order that puts it last at once.
    ///
    /// This is only a short cut, which comes on top of the other branches. Envelopes are therefore good enough for it.
    fn last_in_queue(&mut self, conflict: &ShopConflict, rule: BranchRule) -> Option<Decision> {
        let shop = self.state.shop;
        let ShopConflict::Crowd(slots) = conflict else {
            return None;
        };
        let [mut ahead, mut waiting] = slots[..] else {
            return None;
        };
        let room_needed = match rule {
            BranchRule::FirstCome => 0,
            BranchRule::Yielding { train } => {
                if shop.train_of(ahead.claim) == train {
                    std::mem::swap(&mut ahead, &mut waiting);
                }
                waiting.end - waiting.start
            }
            BranchRule::Cheapest { .. } | BranchRule::Amcc => return None,
        };
        let resource = shop.claims[ahead.claim].resource;
        let track = self.state.tracks[waiting.claim];
        if shop.period.is_some() || shop.resources[resource].is_queue || !track.is_power_of_two() {
            return None;
        }
        let least_gap = room_needed + fine(shop.resources[resource].opposing + 1);
        let mut last = ahead;
        for slot in self.scanner.slots(&self.state, resource, 0) {
            let follows_closely = (last.end..last.end + least_gap).contains(&slot.start);
            if follows_closely && self.state.tracks[slot.claim] == track && shop.exclude(slot.before(&waiting)) {
                last = *slot;
            }
        }
        // With holds the order may be kept already. Deciding it would then bring the same conflict back for ever.
        let order = last.before(&waiting);
        let jumps_the_timetable = rule == BranchRule::FirstCome
            && coming(&self.state, &waiting, &last) < coming(&self.state, &ahead, &waiting);
        (last != ahead && !jumps_the_timetable && !self.state.keeps(order)).then_some(Decision::Order(order))
    }
}

/// The fine time at which a train comes to the first place that it shares with a rival, and no sooner than it is due.
fn coming(state: &ShopState<'_>, slot: &Slot, rival: &Slot) -> i64 {
    let shop = state.shop;
    let claim = &shop.claims[slot.claim];
    let step = claim
        .first_hold_with(&shop.claims[rival.claim])
        .map_or(claim.enter, |hold| hold.enter);
    slot.start + state.times[step].max(fine(shop.steps[step].due)) - state.times[claim.enter]
}

/// One claim of a crowd comes before another, or a train takes a route without its claim.
fn branch_on_crowd(state: &ShopState<'_>, slots: &[Slot], rule: BranchRule, cost: f64) -> Branching {
    let shop = state.shop;
    let score_if_waiting = |slot: &Slot, rival: &Slot| match rule {
        BranchRule::FirstCome => -coarse(coming(state, slot, rival)) as f64,
        BranchRule::Yielding { train } => f64::from(shop.train_of(slot.claim) != train),
        BranchRule::Cheapest { .. } | BranchRule::Amcc => 0.0,
    };
    let branch = |decision: Decision, rank: Rank| Branch {
        decision,
        bound: cost,
        rank,
    };
    let mut branches = Vec::new();
    for first in slots {
        for second in slots {
            if first == second || state.tracks[first.claim] & state.tracks[second.claim] == 0 {
                continue;
            }
            let order = first.before(second);
            let mut rank = Rank {
                score: score_if_waiting(second, first),
                ..Rank::default()
            };
            shop.lags(order, |lag| {
                rank.push = rank.push.max(coarse(state.shortfall(lag)));
                true
            });
            branches.push(branch(Decision::Order(order), rank));
        }
    }
    let is_complete = slots.len() <= SMALL_CROWD || !rule.is_cheapest();
    if !is_complete {
        branches.sort_by_key(|branch| branch.rank.push);
        branches.truncate(SMALL_CROWD * SMALL_CROWD);
    }
    for slot in slots {
        let edge = shop.claims[slot.claim].edge;
        if state.is_forced(edge) {
            continue;
        }
        let mut rank = Rank {
            score: score_if_waiting(slot, slot),
            ..Rank::default()
        };
        branches.push(branch(Decision::Shun(slot.claim), rank));
        // Another edge over the same resource seldom helps.
        rank.is_last_resort = true;
        branches.push(branch(Decision::Avoid(edge), rank));
    }
    Branching { branches, is_complete }
}
