//! The sets of holds of which only so many can be made at a time. Those are what the relaxation puts prices on.

use std::collections::BTreeMap;

use super::minute_of;
use crate::solvers::shop::state::ShopState;
use crate::solvers::shop::{Before, Hold, Shop};

/// Two claims that may share their track with others are a contest of their own if they come within so many minutes.
const NEAR: i64 = 30;

/// One hold of a claim.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub claim: usize,
    pub hold: Hold,
}

pub(super) struct Contest {
    pub members: Vec<Member>,
    pub capacity: f64,
}

pub(super) fn contests(root: &ShopState<'_>) -> Vec<Contest> {
    let shop = root.shop;
    let mut by_hold: BTreeMap<[usize; 2], Vec<Member>> = BTreeMap::new();
    for (index, claim) in shop
        .claims
        .iter()
        .enumerate()
        .filter(|(_, claim)| claim.reliefs.is_empty())
    {
        for hold in shop.holds_of(claim).filter(|hold| hold.lead >= 0 && hold.release >= 0) {
            by_hold
                .entry([claim.resource, hold.number])
                .or_default()
                .push(Member { claim: index, hold });
        }
    }

    let mut contests = Vec::new();
    for members in by_hold.into_values() {
        let exclusive: Vec<Member> = members
            .iter()
            .copied()
            .filter(|member| excludes_all(shop, member))
            .collect();
        let tracks = exclusive
            .iter()
            .fold(0, |tracks, member| tracks | shop.claims[member.claim].tracks);
        if exclusive.len() > tracks.count_ones() as usize {
            contests.push(Contest {
                members: apart_within_each_train(shop, exclusive),
                capacity: f64::from(tracks.count_ones()),
            });
        }
        contests.extend(pairs(root, members));
    }
    contests
}

fn excludes_all(shop: &Shop, member: &Member) -> bool {
    let claim = &shop.claims[member.claim];
    !claim.shares && claim.exempt.is_empty() && claim.approaches.is_none()
}

/// A train is not in its own way, so its holds in one contest must not overlap.
fn apart_within_each_train(shop: &Shop, mut members: Vec<Member>) -> Vec<Member> {
    members.sort_by_key(|member| (member.hold.enter, shop.claims[member.claim].edge));
    members.dedup_by_key(|member| (member.hold.enter, shop.claims[member.claim].edge));
    let mut apart = Vec::new();
    for of_train in members.chunk_by(|a, b| shop.train_of(a.claim) == shop.train_of(b.claim)) {
        let is_made_once = of_train
            .iter()
            .all(|member| member.hold.enter == of_train[0].hold.enter);
        if !shop.job_at(of_train[0].hold.enter).has_forks() {
            apart.push(of_train[0]);
        } else if is_made_once {
            apart.extend(of_train);
        } else {
            // With forks, the claims of a route follow each other, and only their margins can overlap.
            apart.extend(of_train.iter().map(|&member| Member {
                hold: Hold {
                    lead: 0,
                    release: 0,
                    ..member.hold
                },
                ..member
            }));
        }
    }
    apart
}

/// The contests between two rivals on one track, of which at least one may share it with others.
fn pairs(root: &ShopState<'_>, mut members: Vec<Member>) -> Vec<Contest> {
    let shop = root.shop;
    members.retain(|member| shop.claims[member.claim].tracks.is_power_of_two());
    members.sort_by_key(|member| root.time(member.hold.enter));
    let mut contests = Vec::new();
    for (index, &one) in members.iter().enumerate() {
        let reach = root.time(one.hold.leave) + NEAR * minute_of(shop);
        for &other in members[index + 1..]
            .iter()
            .take_while(|other| root.time(other.hold.enter) <= reach)
        {
            let is_priced_already = excludes_all(shop, &one) && excludes_all(shop, &other);
            let have_one_track = shop.claims[one.claim].tracks == shop.claims[other.claim].tracks;
            if !is_priced_already
                && have_one_track
                && shop.exclude(Before {
                    first: one.claim,
                    second: other.claim,
                    laps: 0,
                })
            {
                contests.push(Contest {
                    members: vec![one, other],
                    capacity: 1.0,
                });
            }
        }
    }
    contests
}
