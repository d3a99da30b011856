//! The capacity of a station as a flow (Nygreen 2011, section 5.3.2).
//!
//! Each train takes its track from the station, which has so many, or from a train that has left.

use std::collections::{BTreeMap, BTreeSet};

use super::Formulation;
use crate::model::Window;
use crate::solvers::Condition;
use crate::solvers::shop::cut::ShopCut;
use crate::solvers::shop::{Before, Shop, Tracks};

/// Whether a flow stands in for a cut. It takes all tracks as alike, and all trains as rivals.
pub(super) fn replaces(shop: &Shop, cut: &ShopCut) -> bool {
    let ShopCut::Crowd(crowd) = cut else { return false };
    let tracks = shop.claims[crowd[0].claim].tracks;
    let is_alike = crowd.iter().all(|lapped| shop.claims[lapped.claim].tracks == tracks);
    shop.has_station_flows && shop.period.is_none() && is_alike && !tracks.is_power_of_two()
}

impl Formulation<'_> {
    /// Adds a flow for each station, among the claims that have been in one of its `crowds`.
    pub(super) fn add_station_flows(&mut self, crowds: &[&ShopCut]) {
        let shop = self.shop;
        let mut stations: BTreeMap<(usize, Tracks), BTreeSet<usize>> = BTreeMap::new();
        for claim in crowds.iter().flat_map(|crowd| crowd.claims()) {
            let station = (shop.claims[claim].resource, shop.claims[claim].tracks);
            stations.entry(station).or_default().insert(claim);
        }
        for ((resource, tracks), claims) in stations {
            let are_rivals = |&first: &usize| {
                claims
                    .range(first + 1..)
                    .all(|&second| shop.exclude(Before { first, second, laps: 0 }))
            };
            if claims.iter().all(are_rivals) {
                self.add_flow(&claims, tracks.count_ones());
            } else {
                let is_here = |crowd: &&&ShopCut| shop.claims[crowd.claims()[0]].resource == resource;
                crowds.iter().filter(is_here).for_each(|crowd| self.add_cut(crowd));
            }
        }
    }

    fn add_flow(&mut self, claims: &BTreeSet<usize>, tracks: u32) {
        let mut from_station = Vec::new();
        let mut handed_on: BTreeMap<usize, Vec<Condition>> = BTreeMap::new();
        for &second in claims {
            let unused_track = self.add_share();
            from_station.push(unused_track.clone());
            let mut sources = vec![unused_track];
            sources.extend(self.if_unmade(second));
            for &first in claims.iter().filter(|&&first| first != second) {
                let hand_over = self.add_share();
                let is_unordered = self.if_ordered(Before { first, second, laps: 0 }).negated();
                self.model
                    .count("hand_over", &[hand_over.clone(), is_unordered], Window::at_most(1.0));
                handed_on.entry(first).or_default().push(hand_over.clone());
                sources.push(hand_over);
            }
            self.model.count("taken", &sources, Window::at_least(1.0));
        }
        for hand_overs in handed_on.values() {
            self.model.count("handed_on", hand_overs, Window::at_most(1.0));
        }
        self.model
            .count("station", &from_station, Window::at_most(f64::from(tracks)));
    }

    /// The share of a track that flows along one arc. With whole orders, the flow can always be whole too.
    fn add_share(&mut self) -> Condition {
        Condition::on(self.add_continuous(Window::new(0.0, 1.0), 0.0))
    }
}
