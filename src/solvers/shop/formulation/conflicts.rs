//! The rows of the MILP that keep trains apart.
//!
//! A station's capacity is kept by covers: of more claims than it has tracks, one comes before another (Nygreen 2011,
//! chapter 5). Tracks get switches only where that is not enough.

use super::{Formulation, TrackSwitch};
use crate::model::Window;
use crate::solvers::Condition;
use crate::solvers::shop::cut::{LappedClaim, ShopCut};
use crate::solvers::shop::{Before, Tracks};

impl Formulation<'_> {
    pub(super) fn add_cut(&mut self, cut: &ShopCut) {
        match cut {
            ShopCut::Crowd(claims) => {
                let ways = self.ways_apart(claims);
                self.model.count("crowd", &ways, Window::at_least(1.0));
            }
            ShopCut::Tracks(claims) => {
                for lapped in claims {
                    self.add_track_switches(lapped.claim);
                }
                for (index, &claim) in claims.iter().enumerate() {
                    for &other in &claims[..index] {
                        self.keep_apart_on_each_track(claim, other);
                    }
                }
            }
            ShopCut::Circle(orders) => {
                let ways: Vec<Condition> = orders.iter().map(|&order| self.if_ordered(order).negated()).collect();
                self.model.count("circle", &ways, Window::at_least(1.0));
            }
        }
    }

    /// The condition that an order is enforced. Its switch and its lags are added if they are new.
    pub(super) fn if_ordered(&mut self, order: Before) -> Condition {
        if let Some(&switch) = self.orders.get(&order) {
            return Condition::on(switch);
        }
        let switch = self.add_switch(0.0);
        self.orders.insert(order, switch);
        for lag in self.shop.lags_of(order) {
            self.add_lag(lag, vec![Condition::on(switch)]);
        }
        // An order needs both its claims, and rules out its reverse.
        let mut rivals: Vec<Condition> = Vec::new();
        rivals.extend(self.if_unmade(order.first));
        rivals.extend(self.if_unmade(order.second));
        if let Some(&reverse) = self.orders.get(&order.reversed()) {
            rivals.push(Condition::on(reverse));
        }
        for rival in rivals {
            self.model
                .count("either", &[Condition::on(switch), rival], Window::at_most(1.0));
        }
        Condition::on(switch)
    }

    /// The condition that a train's route leaves a claim out. None if no route does.
    pub(super) fn if_unmade(&self, claim: usize) -> Option<Condition> {
        Some(self.if_taken(self.shop.claims[claim].edge)?.negated())
    }

    /// The ways in which some claims are not all at one time: a route that leaves one out, or an order between two.
    fn ways_apart(&mut self, claims: &[LappedClaim]) -> Vec<Condition> {
        let mut ways: Vec<Condition> = claims
            .iter()
            .filter_map(|lapped| self.if_unmade(lapped.claim))
            .collect();
        for &first in claims {
            for &second in claims {
                if first != second {
                    ways.push(self.if_ordered(first.before(second)));
                }
            }
        }
        ways
    }

    /// Gives a claim a switch for each of its tracks, with the lags of the slow tracks, unless it has them already.
    fn add_track_switches(&mut self, index: usize) {
        if self.tracks.contains_key(&index) {
            return;
        }
        let claim = &self.shop.claims[index];
        let mut choices = Vec::new();
        for bit in 0..Tracks::BITS {
            let track = 1 << bit;
            if claim.tracks & track != 0 {
                let switch = self.add_switch(0.0);
                choices.push(TrackSwitch { track, switch });
            }
        }
        let if_among = |tracks: Tracks| {
            let among = choices.iter().filter(|choice| choice.track & tracks != 0);
            Condition {
                switches: among.map(|choice| choice.switch).collect(),
                is_on: true,
            }
        };
        self.model
            .count("track", &[if_among(claim.tracks)], Window::exactly(1.0));
        for slow in &claim.slow {
            for &lag in &slow.lags {
                self.add_lag(lag, vec![if_among(slow.tracks)]);
            }
        }
        self.tracks.insert(index, choices);
    }

    /// Two claims with track switches are apart in time, or they are not both on any one track.
    fn keep_apart_on_each_track(&mut self, first: LappedClaim, second: LappedClaim) {
        if !self.shop.exclude(first.before(second)) {
            return;
        }
        let ways_in_time = self.ways_apart(&[first, second]);
        for choice in &self.tracks[&first.claim] {
            let mut other_choices = self.tracks[&second.claim].iter();
            if let Some(other) = other_choices.find(|other| other.track == choice.track) {
                let mut ways = ways_in_time.clone();
                ways.extend([Condition::off(choice.switch), Condition::off(other.switch)]);
                self.model.count("apart", &ways, Window::at_least(1.0));
            }
        }
    }
}
