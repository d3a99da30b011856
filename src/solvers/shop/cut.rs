//! What a solution of the MILP was found to lack, in a form that rules it out next time.

use super::scanner::{ShopConflict, Slot};
use super::search::BranchAndBound;
use super::state::{Decision, ShopState};
use super::{Before, Shop};

/// A claim that is shifted by `lap` periods.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LappedClaim {
    pub claim: usize,
    pub lap: i64,
}

impl LappedClaim {
    pub fn before(self, other: Self) -> Before {
        Before {
            first: self.claim,
            second: other.claim,
            laps: other.lap - self.lap,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ShopCut {
    /// One of these claims comes before another.
    Crowd(Vec<LappedClaim>),
    /// These claims get tracks, and two that share a track are in some order.
    Tracks(Vec<LappedClaim>),
    /// These orders do not all hold.
    Circle(Vec<Before>),
}

impl ShopCut {
    /// The cut that rules out a conflict. The MILP has all routes from the start, so a route needs none.
    pub fn against(shop: &Shop, conflict: ShopConflict) -> Option<Self> {
        match conflict {
            ShopConflict::Crowd(slots) => {
                // The claims may be a crowd only on the tracks that this solution gave them.
                let tracks = slots
                    .iter()
                    .fold(0, |tracks, slot| tracks | shop.claims[slot.claim].tracks);
                if (tracks.count_ones() as usize) < slots.len() {
                    Some(Self::Crowd(claims_of(&slots)))
                } else {
                    Some(Self::Tracks(claims_of(&slots)))
                }
            }
            ShopConflict::Tracks { claim, slots, .. } if slots.is_empty() => {
                Some(Self::Tracks(vec![LappedClaim { claim, lap: 0 }]))
            }
            ShopConflict::Tracks { slots, .. } => Some(Self::Tracks(claims_of(&slots))),
            ShopConflict::Route(_) => None,
        }
    }

    /// Takes some decisions in a search as far as they can hold, and returns the cuts against what is wrong with them.
    pub fn against_all(
        root: &ShopState<'_>,
        search: &mut BranchAndBound<'_>,
        decisions: impl Iterator<Item = Decision>,
    ) -> Vec<Self> {
        let mut cuts = Vec::new();
        for decision in decisions {
            if !search.state.try_to(decision) {
                cuts.extend(Self::circle(root, &search.state.decisions, decision));
            }
        }
        search.state.cost();
        let conflicts = search.scanner.all(&search.state).into_iter();
        cuts.extend(conflicts.filter_map(|conflict| Self::against(root.shop, conflict)));
        cuts
    }

    /// The cut that asks for this order or for its reverse.
    pub fn either_way(order: Before) -> Self {
        let order = if order.first < order.second {
            order
        } else {
            order.reversed()
        };
        let first = LappedClaim {
            claim: order.first,
            lap: 0,
        };
        let second = LappedClaim {
            claim: order.second,
            lap: order.laps,
        };
        Self::Crowd(vec![first, second])
    }

    /// The fewest of the orders `taken` that cannot hold together with the order `refused`, whatever else is decided.
    pub fn circle(root: &ShopState<'_>, taken: &[Decision], refused: Decision) -> Option<Self> {
        let order_of = |decision: &Decision| match decision {
            Decision::Order(order) => Some(*order),
            _ => None,
        };
        let mut needed = vec![order_of(&refused)?];
        let mut suspects: Vec<Before> = taken.iter().filter_map(order_of).collect();
        let mut state = root.clone();
        while state.decide_all(needed.iter().copied().map(Decision::Order)) {
            // The first suspect that fails is part of the circle, and the suspects after it are not needed for that.
            let failing = suspects
                .iter()
                .position(|&order| !state.decide(Decision::Order(order)))?;
            needed.push(suspects[failing]);
            suspects.truncate(failing);
            state.restore(root.checkpoint());
        }
        needed.sort_unstable();
        Some(Self::Circle(needed))
    }

    pub fn claims(&self) -> Vec<usize> {
        match self {
            Self::Crowd(claims) | Self::Tracks(claims) => claims.iter().map(|lapped| lapped.claim).collect(),
            Self::Circle(orders) => orders.iter().flat_map(|order| [order.first, order.second]).collect(),
        }
    }
}

/// The claims of some slots, sorted and with laps counted from the first, so that equal cuts compare as equal.
fn claims_of(slots: &[Slot]) -> Vec<LappedClaim> {
    let lapped = |slot: &Slot| LappedClaim {
        claim: slot.claim,
        lap: slot.lap,
    };
    let mut claims: Vec<LappedClaim> = slots.iter().map(lapped).collect();
    claims.sort_unstable();
    let first_lap = claims.first().map_or(0, |first| first.lap);
    for claim in &mut claims {
        claim.lap -= first_lap;
    }
    claims
}
