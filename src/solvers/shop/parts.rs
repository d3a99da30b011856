//! Cuts a shop into parts: by train, by time or by region (Luan 2019, section 7.3).

use std::collections::BTreeMap;

use super::state::{Decision, ShopState};
use super::{NEVER, Shop, Stop};
use crate::model::Window;
use crate::solvers::{Column, Effort, Milp, Session, Solved};

/// ζ: what a train counts for that crosses a border. A track by which a region is off the mean size counts for the rest.
const CROSSING_WEIGHT: f64 = 0.5;
/// The nodes in which the ILP looks for better regions.
const REGION_NODES: usize = 50;
/// With more tracks than this, the regions are runs of tracks in the order in which the trains come to them.
const MOST_TRACKS_FOR_ILP: usize = 150;

/// Sets of steps. A claim belongs to the part of the step at which it begins.
#[derive(Clone, Debug)]
pub(crate) struct Parts {
    pub(super) of_step: Vec<usize>,
    pub count: usize,
    /// Whether each part is the train of the same number.
    pub(super) are_trains: bool,
}

impl Parts {
    pub fn trains(shop: &Shop) -> Self {
        Self {
            of_step: shop.steps.iter().map(|step| step.train).collect(),
            count: shop.jobs.len(),
            are_trains: true,
        }
    }

    /// Slices of so many seconds, by when each step would be if no train hindered another.
    pub fn slices(shop: &Shop, seconds: f64) -> Option<Self> {
        let root = ShopState::new(shop)?;
        let length = ((seconds * shop.second) as i64).max(1);
        Some(Self::numbered(
            root.unhindered.iter().map(|time| time.min(&NEVER) / length).collect(),
        ))
    }

    /// At most so many regions of tracks. A step lies in the region of the last track that its train has claimed.
    pub fn regions(shop: &Shop, count: usize, stop: Stop<'_>) -> Self {
        let in_order_of_travel = |claims: &[usize]| {
            let mut claims = claims.to_vec();
            claims.sort_by_key(|&claim| shop.claims[claim].enter);
            claims
        };
        let claims: Vec<Vec<usize>> = shop.jobs.iter().map(|job| in_order_of_travel(&job.claims)).collect();
        let resources = |claims: &Vec<usize>| claims.iter().map(|&claim| shop.claims[claim].resource).collect();
        let routes: Vec<Vec<usize>> = claims.iter().map(resources).collect();
        let regions = Regions::new(&routes, count).choose(stop);

        let mut of_step = vec![0; shop.steps.len()];
        for (job, claims) in shop.jobs.iter().zip(&claims) {
            for (index, &claim) in claims.iter().enumerate() {
                let claim = &shop.claims[claim];
                let first = if index == 0 { job.steps.start } else { claim.enter };
                of_step[first..job.steps.end].fill(regions[&claim.resource] as i64);
            }
        }
        Self::numbered(of_step)
    }

    /// One part for each label that a step has, in ascending order of those.
    fn numbered(labels: Vec<i64>) -> Self {
        let mut distinct = labels.clone();
        distinct.sort_unstable();
        distinct.dedup();
        Self {
            of_step: labels
                .into_iter()
                .map(|label| distinct.partition_point(|&other| other < label))
                .collect(),
            count: distinct.len(),
            are_trains: false,
        }
    }

    pub(super) fn of_claim(&self, shop: &Shop, claim: usize) -> usize {
        self.of_step[shop.claims[claim].enter]
    }

    /// The parts that a decision is about. Unless it is an order, that is one part twice.
    pub(super) fn of_decision(&self, shop: &Shop, decision: Decision) -> [usize; 2] {
        match decision {
            Decision::Order(order) => [order.first, order.second].map(|claim| self.of_claim(shop, claim)),
            Decision::Shun(claim) | Decision::Among(claim, _) => [self.of_claim(shop, claim); 2],
            Decision::Take(edge) | Decision::Avoid(edge) => [self.of_step[shop.edges[edge].from]; 2],
            Decision::Hold(step, _) => [self.of_step[step]; 2],
        }
    }
}

/// The choice of a region for each track (Luan's equations 7.2 to 7.6).
struct Regions {
    count: usize,
    /// In the order in which the routes come to them.
    tracks: Vec<usize>,
    /// For two places in that list, the trains that run from one track to the other.
    moves: BTreeMap<[usize; 2], f64>,
}

impl Regions {
    fn new(routes: &[Vec<usize>], count: usize) -> Self {
        let mut regions = Self {
            count,
            tracks: Vec::new(),
            moves: BTreeMap::new(),
        };
        let mut places = BTreeMap::new();
        for route in routes {
            let mut previous = None;
            for &track in route {
                let place = *places.entry(track).or_insert(regions.tracks.len());
                if place == regions.tracks.len() {
                    regions.tracks.push(track);
                }
                if let Some(previous) = previous.replace(place).filter(|&previous| previous != place) {
                    *regions
                        .moves
                        .entry([previous.min(place), previous.max(place)])
                        .or_default() += 1.0;
                }
            }
        }
        regions
    }

    /// The region of each track.
    fn choose(&self, stop: Stop<'_>) -> BTreeMap<usize, usize> {
        let in_runs: Vec<usize> = (0..self.tracks.len())
            .map(|place| place * self.count / self.tracks.len())
            .collect();
        let is_small = (1..=MOST_TRACKS_FOR_ILP).contains(&self.tracks.len());
        let solved = is_small.then(|| self.solve(&in_runs, stop)).flatten();
        self.tracks.iter().copied().zip(solved.unwrap_or(in_runs)).collect()
    }

    fn solve(&self, start: &[usize], stop: Stop<'_>) -> Option<Vec<usize>> {
        let mut milp = Milp::default();
        let mut switches: Vec<Vec<Column>> = Vec::new();
        for _ in &self.tracks {
            let add_switch = |_| milp.add_column(String::new(), Window::new(0.0, 1.0), 0.0, true);
            let of_track: Vec<Column> = (0..self.count).map(add_switch).collect();
            milp.add_row(
                "region",
                Window::exactly(1.0),
                of_track.iter().map(|&switch| (switch, 1.0)),
            );
            switches.push(of_track);
        }
        for (&[one, other], trains) in &self.moves {
            let crosses = milp.add_column(String::new(), Window::at_least(0.0), CROSSING_WEIGHT * trains, false);
            for (&here, &there) in switches[one].iter().zip(&switches[other]) {
                milp.add_row(
                    "border",
                    Window::at_least(0.0),
                    [(crosses, 1.0), (here, -1.0), (there, 1.0)],
                );
            }
        }
        let mean_size = self.tracks.len() as f64 / self.count as f64;
        for region in 0..self.count {
            let imbalance = milp.add_column(String::new(), Window::at_least(0.0), 1.0 - CROSSING_WEIGHT, false);
            for sign in [1.0, -1.0] {
                let size = switches.iter().map(|of_track| (of_track[region], sign));
                milp.add_row(
                    "size",
                    Window::at_least(sign * mean_size),
                    size.chain([(imbalance, 1.0)]),
                );
            }
        }

        let mut known = Vec::new();
        for (of_track, &chosen) in switches.iter().zip(start) {
            known.extend(
                of_track
                    .iter()
                    .enumerate()
                    .map(|(region, &switch)| (switch, f64::from(region == chosen))),
            );
        }
        let effort = Effort {
            gap: 1e-6,
            nodes: REGION_NODES,
            stop,
        };
        let Solved::Found(solution) = milp.solve(
            &mut Session::default(),
            |_, window, is_whole| (window, is_whole),
            &known,
            effort,
        ) else {
            return None;
        };
        let chosen = |of_track: &Vec<Column>| of_track.iter().position(|&switch| solution.get(switch) > Some(0.5));
        switches.iter().map(chosen).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The example of Luan (2019, section 7.5).
    #[test]
    fn the_regions_of_five_tracks_have_the_worked_costs() {
        let routes = [vec![1, 2, 4], vec![1, 3, 5], vec![1, 3, 5], vec![3, 5]];
        let cost = |regions: &BTreeMap<usize, usize>, count: usize| {
            let moves = routes.iter().flat_map(|route| route.array_windows());
            let crossings = moves.filter(|[from, to]| regions[from] != regions[to]).count();
            let size = |region: usize| regions.values().filter(|&&other| other == region).count() as f64;
            let imbalance: f64 = (0..count).map(|region| (size(region) - 5.0 / count as f64).abs()).sum();
            (crossings as f64).midpoint(imbalance)
        };
        let two = Regions::new(&routes, 2).choose(&|| false);
        assert_eq!(
            [1, 2, 3, 4, 5].map(|track| two[&track] == two[&1]),
            [true, false, true, false, true]
        );
        assert_eq!(cost(&two, 2), 1.0);
        assert!((cost(&Regions::new(&routes, 3).choose(&|| false), 3) - 13.0 / 6.0).abs() < 1e-9);
    }
}
