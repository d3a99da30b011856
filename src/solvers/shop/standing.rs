//! Trains that stand on the line from the outset, and the ways by which one of them can get past the others.

use std::collections::BTreeMap;

use super::state::{Decision, ShopState};
use super::{Before, NEVER, Shop, Tracks, lowest_track};

/// A claim that cannot be put off, with the tracks that it keeps from others.
struct StandingClaim {
    claim: usize,
    tracks: Tracks,
}

pub(super) struct StandingTrains<'a> {
    shop: &'a Shop,
    by_resource: BTreeMap<usize, Vec<StandingClaim>>,
}

impl<'a> StandingTrains<'a> {
    /// Decides on a track for each claim that these trains cannot put off: if possible, one that no other has.
    pub fn place(state: &mut ShopState<'a>, trains: &[usize]) -> Self {
        let shop = state.shop;
        let mut by_resource: BTreeMap<usize, Vec<StandingClaim>> = BTreeMap::new();
        for &index in trains.iter().flat_map(|&train| &shop.jobs[train].claims) {
            let claim = &shop.claims[index];
            if shop.steps[claim.enter].latest >= NEVER || shop.resources[claim.resource].is_queue {
                continue;
            }
            let others = by_resource.entry(claim.resource).or_default();
            let free = others.iter().fold(claim.tracks, |free, other| free & !other.tracks);
            let tracks = if free == 0 { claim.tracks } else { lowest_track(free) };
            if state.try_to(Decision::Among(index, tracks)) {
                others.push(StandingClaim { claim: index, tracks });
            }
        }
        Self { shop, by_resource }
    }

    /// Frees the tracks of a train that has been let out.
    pub fn remove(&mut self, train: usize) {
        for claims in self.by_resource.values_mut() {
            claims.retain(|standing| self.shop.train_of(standing.claim) != train);
        }
    }

    /// The tracks of a claim on which no other train stands in its way.
    fn free_tracks(&self, index: usize) -> Tracks {
        let claim = &self.shop.claims[index];
        let is_in_the_way = |other: &&StandingClaim| {
            self.shop.exclude(Before {
                first: other.claim,
                second: index,
                laps: 0,
            })
        };
        let others = self.by_resource.get(&claim.resource).into_iter().flatten();
        others
            .filter(is_in_the_way)
            .fold(claim.tracks, |free, other| free & !other.tracks)
    }

    /// A route and tracks for a train that keep clear of the standing trains.
    pub fn way_out(&self, train: usize) -> Option<Vec<Decision>> {
        let shop = self.shop;
        let job = &shop.jobs[train];
        let mut is_blocked = vec![false; job.edges.len()];
        let mut track_choices = Vec::new();
        for &claim in &job.claims {
            let free = self.free_tracks(claim);
            if free == 0 {
                is_blocked[shop.claims[claim].edge - job.edges.start] = true;
            } else if free != shop.claims[claim].tracks {
                track_choices.push(Decision::Among(claim, free));
            }
        }

        let start_of = |edge: usize| shop.edges[edge].from - job.steps.start;
        let mut reached_by: Vec<Option<usize>> = vec![None; job.steps.len()];
        for edge in job.edges.clone().filter(|edge| !is_blocked[edge - job.edges.start]) {
            if start_of(edge) == 0 || reached_by[start_of(edge)].is_some() {
                reached_by[shop.edges[edge].to - job.steps.start].get_or_insert(edge);
            }
        }
        let last_edge = reached_by[job.steps.len() - 1]?;
        let route = std::iter::successors(Some(last_edge), |&edge| reached_by[start_of(edge)]);
        Some(route.map(Decision::Take).chain(track_choices).collect())
    }
}
