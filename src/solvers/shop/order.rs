//! A solution in full: its times, its tracks, and the order on every track.

use std::collections::{BTreeMap, BTreeSet};

use super::scanner::{Scanner, Slot};
use super::search::{Search, Solution};
use super::state::{Before, Decision, State, fine};
use super::{Shop, Tracks};

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    /// By step.
    pub times: Vec<i64>,
    /// The steps that are taken, in an order in which they can happen.
    pub sequence: Vec<usize>,
    /// By claim, if it is made.
    pub tracks: Vec<Option<usize>>,
    /// Any times that keep these are free of conflicts.
    pub orders: Vec<Before>,
}

impl Shop {
    /// None if it is no solution of this shop.
    pub fn schedule(&self, solution: &Solution) -> Option<Schedule> {
        let Search {
            mut state, mut scanner, ..
        } = Search::new(self)?;
        let is_valid = state.decide_all(solution.decisions()) && state.cost().is_finite() && state.kink().is_none();
        (is_valid && scanner.all(&state).is_empty()).then_some(())?;
        let orders = self.orders(&state, &mut scanner, 0..self.resources.len());
        let taken = self
            .edges
            .iter()
            .zip(&state.is_taken)
            .filter(|own| *own.1)
            .map(|own| own.0.to);
        let mut sequence: Vec<usize> = self.jobs.iter().map(|job| job.steps.start).chain(taken).collect();
        sequence.sort_by_key(|&step| (state.times[step], step));
        Some(Schedule {
            times: (0..self.steps.len()).map(|step| state.time(step)).collect(),
            sequence,
            tracks: self
                .claims
                .iter()
                .zip(&scanner.tracks)
                .map(|(claim, own)| state.is_taken[claim.edge].then_some(own.trailing_zeros() as usize))
                .collect(),
            orders,
        })
    }

    /// The orders that some times have on resources without a choice of track, the earliest first.
    pub fn orders_at(&self, times: &[i64], resources: impl Iterator<Item = usize>) -> Vec<Before> {
        let Some(Search {
            mut state, mut scanner, ..
        }) = Search::new(self)
        else {
            return Vec::new();
        };
        state.times = times.iter().map(|&time| fine(time)).collect();
        let mut orders = self.orders(&state, &mut scanner, resources);
        orders.sort_by_key(|own| times[self.claims[own.second].enter]);
        orders
    }

    fn orders(&self, state: &State<'_>, scanner: &mut Scanner, resources: impl Iterator<Item = usize>) -> Vec<Before> {
        let mut orders = BTreeSet::new();
        for resource in resources {
            let mut by_track: BTreeMap<Tracks, Vec<Slot>> = BTreeMap::new();
            for slot in scanner.slots(state, resource, 1).to_vec() {
                by_track.entry(scanner.tracks[slot.claim]).or_default().push(slot);
            }
            for slots in by_track.values() {
                match self.resources[resource].headway {
                    Some(_) => orders.extend(self.in_queue(slots, &state.times)),
                    None => orders.extend(self.on_track(slots)),
                }
            }
        }
        orders.into_iter().collect()
    }

    /// Makes links of some orders. One that cannot hold with those before it is passed over.
    pub fn keep(&mut self, orders: &[Before]) {
        let Some(mut state) = State::new(self) else { return };
        let mut links = Vec::new();
        for &order in orders.iter().filter(|&&order| state.try_to(Decision::Order(order))) {
            self.lags(order, |lag| (links.push(lag), true).1);
        }
        self.links.extend(links);
    }

    /// Each group of slots that may overlap comes before the next group.
    fn on_track(&self, slots: &[Slot]) -> Vec<Before> {
        let groups: Vec<&[Slot]> = slots.chunk_by(|a, b| !self.exclude(a.before(b))).collect();
        groups
            .windows(2)
            .flat_map(|pair| pair[0].iter().flat_map(|a| pair[1].iter().map(|b| a.before(b))))
            .collect()
    }

    /// At each post, each train comes before the next.
    fn in_queue(&self, slots: &[Slot], times: &[i64]) -> Vec<Before> {
        let shift = |slot: &Slot| slot.lap * fine(self.period.unwrap_or(0));
        let mut passages: Vec<(usize, i64, &Slot)> = slots
            .iter()
            .flat_map(|slot| {
                self.claims[slot.claim]
                    .posts
                    .iter()
                    .map(move |post| (post.number, times[post.reach] + shift(slot), slot))
            })
            .collect();
        passages.sort_unstable();
        passages
            .windows(2)
            .filter(|pair| pair[0].0 == pair[1].0)
            .map(|pair| pair[0].2.before(pair[1].2))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Claim, Lag, NEVER, Resource, Step, in_order};
    use super::*;

    /// Luan 2019, lines 628 and 650: entering at 4 and leaving at 7, with 2 before and 1 after, blocks from 2 to 8.
    #[test]
    fn a_claim_blocks_from_its_lead_until_its_release() {
        let start_of_other = |earliest: i64| {
            let mut shop = Shop {
                resources: vec![Resource::default()],
                second: 1.0,
                ..Shop::default()
            };
            for (first, least, lead, release) in [(Step::new(4, 4), 3, 2, 1), (Step::new(earliest, NEVER), 1, 0, 0)] {
                let job = shop
                    .add_job(vec![first, Step::new(0, NEVER)], &[Lag { from: 0, to: 1, least }])
                    .clone();
                let (edge, enter) = (job.edges.start, job.steps.start);
                shop.add_claim(Claim {
                    edge,
                    enter,
                    leave: enter + 1,
                    lead,
                    release,
                    tracks: 1,
                    ..Claim::default()
                });
            }
            shop.schedule(&in_order(&shop, &[], &|| false).unwrap()).unwrap().times[2]
        };
        assert_eq!(
            (0..10).map(start_of_other).collect::<Vec<i64>>(),
            [0, 1, 8, 8, 8, 8, 8, 8, 8, 9]
        );
    }
}
