//! A solution in full: its times, its tracks, and the order on every track.

use std::collections::{BTreeMap, BTreeSet};

use super::scanner::{Scanner, Slot};
use super::state::{Decision, ShopState, fine};
use super::{Before, Shop, Solution, Tracks};

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    /// The time of each step.
    pub times: Vec<i64>,
    /// The steps that are taken, in an order in which they can happen.
    pub sequence: Vec<usize>,
    /// The track of each claim that is made.
    pub tracks: Vec<Option<usize>>,
    /// Any times that keep these orders are free of conflicts.
    pub orders: Vec<Before>,
}

/// One hold of a slot. Passages sort by the number of the hold, and then by time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Passage {
    number: usize,
    /// When the hold begins, in fine time.
    start: i64,
    slot: Slot,
    opposing: i64,
}

impl Shop {
    /// None if the solution is not one of this shop.
    pub fn schedule(&self, solution: &Solution) -> Option<Schedule> {
        let mut state = ShopState::new(self)?;
        let mut scanner = Scanner::of_all(&mut state);
        let is_valid = state.decide_all(solution.decisions())
            && state.cost().is_finite()
            && state.kink().is_none()
            && scanner.all(&state).is_empty();
        if !is_valid {
            return None;
        }
        let orders = self.orders(&state, &mut scanner, 0..self.resources.len());

        let entries = self.jobs.iter().map(|job| job.steps.start);
        let taken_edges = (0..self.edges.len()).filter(|&edge| state.is_taken[edge]);
        let mut sequence: Vec<usize> = entries.chain(taken_edges.map(|edge| self.edges[edge].to)).collect();
        sequence.sort_by_key(|&step| (state.times[step], step));

        let track_of = |claim: usize| {
            state
                .is_made(claim)
                .then_some(scanner.tracks[claim].trailing_zeros() as usize)
        };
        Some(Schedule {
            times: (0..self.steps.len()).map(|step| state.time(step)).collect(),
            sequence,
            tracks: (0..self.claims.len()).map(track_of).collect(),
            orders,
        })
    }

    /// Makes links of some orders. An order that cannot hold with those before it is passed over.
    pub fn keep(&mut self, orders: &[Before]) {
        let Some(mut state) = ShopState::new(self) else { return };
        let mut links = Vec::new();
        for &order in orders {
            if state.try_to(Decision::Order(order)) {
                links.extend(self.lags_of(order));
            }
        }
        self.links.extend(links);
    }

    /// The orders are read from the holds, since two envelopes may begin in the other order than their holds.
    fn orders(
        &self,
        state: &ShopState<'_>,
        scanner: &mut Scanner,
        resources: impl Iterator<Item = usize>,
    ) -> Vec<Before> {
        let mut orders = BTreeSet::new();
        for resource in resources {
            let mut by_track: BTreeMap<Tracks, Vec<Passage>> = BTreeMap::new();
            for slot in scanner.slots(state, resource, 1).to_vec() {
                let passages = by_track.entry(scanner.tracks[slot.claim]).or_default();
                passages.extend(self.passages(slot, &state.times));
            }
            for passages in by_track.values_mut() {
                passages.sort_unstable();
                let by_number = passages.chunk_by(|a, b| a.number == b.number);
                for order in by_number.flat_map(|passages| self.orders_at_hold(passages)) {
                    // Times with a conflict may have two holds in opposite orders. On a track the lower number decides.
                    if self.resources[resource].is_queue || !orders.contains(&order.reversed()) {
                        orders.insert(order);
                    }
                }
            }
        }
        orders.into_iter().collect()
    }

    fn passages(&self, slot: Slot, times: &[i64]) -> impl Iterator<Item = Passage> {
        let shift = slot.lap * fine(self.period.unwrap_or(0));
        self.holds_of(&self.claims[slot.claim]).map(move |hold| Passage {
            number: hold.number,
            start: times[hold.enter] - fine(hold.lead) + shift,
            slot,
            opposing: hold.opposing,
        })
    }

    /// Orders that keep apart the passages of one hold number, which come in order of time.
    ///
    /// Mostly each passage comes before the next. Further orders are needed where neighbours may overlap, and where an
    /// opposing time reaches past a claim that opposes neither side, such as a closure.
    fn orders_at_hold(&self, passages: &[Passage]) -> Vec<Before> {
        let excludes = |earlier: &Passage, later: &Passage| self.exclude(earlier.slot.before(&later.slot));
        let mut orders = Vec::new();
        // For each passage, the index from which the orders keep all passages behind it.
        let mut clear_from = vec![0; passages.len()];
        // Passages behind the present one that keep their own followers behind it too.
        let mut shields: Vec<&Passage> = Vec::new();
        for (index, passage) in passages.iter().enumerate().rev() {
            shields.clear();
            clear_from[index] = index + 1;
            let mut shielded_from = passages.len();
            for (later_index, later) in passages.iter().enumerate().skip(index + 1) {
                if later_index >= shielded_from {
                    break;
                }
                if !shields.iter().any(|shield| excludes(shield, later)) {
                    if !excludes(passage, later) {
                        clear_from[index] = later_index + 1;
                        continue;
                    }
                    orders.push(passage.slot.before(&later.slot));
                }
                if self.outlasts(later, passage) {
                    shields.push(later);
                    shielded_from = shielded_from.min(clear_from[later_index]);
                }
            }
        }
        orders
    }

    /// Whether a passage that is kept behind an earlier one ends no sooner than that one, as seen from either side.
    fn outlasts(&self, later: &Passage, earlier: &Passage) -> bool {
        let later_claim = &self.claims[later.slot.claim];
        let earlier_claim = &self.claims[earlier.slot.claim];
        if self.relief(earlier_claim, earlier.number, later_claim) > 0 {
            return false;
        }
        let has_opposing_time = earlier.opposing > 0 && earlier_claim.side <= 1;
        let renews_opposing_time = later_claim.side == earlier_claim.side && later.opposing >= earlier.opposing;
        !has_opposing_time || renews_opposing_time || earlier_claim.opposes(later_claim)
    }
}
