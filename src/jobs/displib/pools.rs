//! Finds the stations of a DISPLIB problem.
//!
//! Operations that differ only in their one resource are the tracks of a station. Their resources form a pool, of which
//! a train claims any one track, so that the search does not try each in turn.

use std::collections::BTreeMap;

use crate::model::{DisplibProblem, Operation};
use crate::solvers::shop::Tracks;

/// Where a resource of the problem is in the shop.
#[derive(Clone, Copy)]
pub(super) struct PoolTrack {
    /// The shop's resource.
    pub pool: usize,
    pub track: usize,
}

/// What operations must have in common to be the tracks of one station.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Likeness<'a> {
    predecessors: Vec<usize>,
    successors: &'a [usize],
    earliest: i64,
    latest: Option<i64>,
    duration: i64,
    usage: Usage,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Usage {
    /// The operation has one resource and no penalty.
    OneTrack { release: i64 },
    /// The operation is like no other.
    Unique { operation: usize },
}

/// The operations that a train can reach, in groups of those that are alike. Each group is in ascending order.
fn alike(operations: &[Operation]) -> Vec<Vec<usize>> {
    let mut predecessors: Vec<Vec<usize>> = vec![Vec::new(); operations.len()];
    let mut groups: BTreeMap<Likeness<'_>, Vec<usize>> = BTreeMap::new();
    for (index, operation) in operations.iter().enumerate() {
        let is_reached = index == 0 || !predecessors[index].is_empty();
        if !is_reached {
            continue;
        }
        for &successor in &operation.successors {
            predecessors[successor].push(index);
        }
        let usage = match operation.resources[..] {
            [only] if operation.penalties.is_empty() => Usage::OneTrack { release: only.release },
            _ => Usage::Unique { operation: index },
        };
        let likeness = Likeness {
            predecessors: predecessors[index].clone(),
            successors: &operation.successors,
            earliest: operation.earliest,
            latest: operation.latest,
            duration: operation.duration,
            usage,
        };
        groups.entry(likeness).or_default().push(index);
    }
    groups.into_values().collect()
}

/// The resources of a problem, gathered into pools.
pub(super) struct Pools {
    /// The place of each resource.
    pub places: Vec<PoolTrack>,
    /// The operations of each train, in groups of those that are alike.
    alike: Vec<Vec<Vec<usize>>>,
}

impl Pools {
    /// Resources share a pool if operations that are alike use them, as far as a pool has room.
    pub fn new(problem: &DisplibProblem) -> Self {
        let alike: Vec<Vec<Vec<usize>>> = problem.trains.iter().map(|operations| alike(operations)).collect();
        let resources = 0..problem.resources.len();
        let mut members: Vec<Vec<usize>> = resources.clone().map(|resource| vec![resource]).collect();
        let mut places: Vec<PoolTrack> = resources.map(|pool| PoolTrack { pool, track: 0 }).collect();
        for (operations, groups) in problem.trains.iter().zip(&alike) {
            for pair in groups.iter().flat_map(|group| group.windows(2)) {
                let pool_of = |operation: usize| places[operations[operation].resources[0].resource].pool;
                let home = pool_of(pair[0]);
                let other = pool_of(pair[1]);
                if home == other || members[home].len() + members[other].len() > Tracks::BITS as usize {
                    continue;
                }
                for resource in std::mem::take(&mut members[other]) {
                    places[resource] = PoolTrack {
                        pool: home,
                        track: members[home].len(),
                    };
                    members[home].push(resource);
                }
            }
        }
        Self { places, alike }
    }

    /// The place of an operation's first resource.
    pub fn place_of(&self, operation: &Operation) -> Option<PoolTrack> {
        operation.resources.first().map(|used| self.places[used.resource])
    }

    /// A train's operations in groups that are alike and in one pool, in topological order. Each group is one step.
    pub fn steps_of(&self, train: usize, operations: &[Operation]) -> Vec<Vec<usize>> {
        let pool_of = |operation: usize| self.place_of(&operations[operation]).map(|place| place.pool);
        let mut groups: Vec<Vec<usize>> = self.alike[train]
            .iter()
            .flat_map(|group| group.chunk_by(|&a, &b| pool_of(a) == pool_of(b)))
            .map(<[usize]>::to_vec)
            .collect();
        // The operations of a group have the same successors, so none of those comes before the last of the group.
        groups.sort_unstable();
        groups
    }
}
