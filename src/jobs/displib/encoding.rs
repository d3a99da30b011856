//! A DISPLIB problem as a shop.
//!
//! Operations that differ only in their one resource are the tracks of a station. They become one step that claims any
//! of those tracks, so that the search does not try each in turn.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{DisplibProblem, Operation, ResourceUse};
use crate::solvers::shop::{Claim, Cost, Lag, NEVER, Resource, Shop, Step, Tracks};

pub(super) struct Encoding {
    pub shop: Shop,
    /// By step: its train, and its operation or the one for each track. None at the end of a train.
    pub steps: Vec<(usize, Vec<(usize, usize)>)>,
    /// By step that has tracks, its claims.
    pub choices: BTreeMap<usize, Vec<usize>>,
}

/// For each operation that a train can reach, those that are alike, starting with the first.
fn alike(operations: &[Operation]) -> Vec<Vec<usize>> {
    let mut before: Vec<Vec<usize>> = vec![Vec::new(); operations.len()];
    let mut groups = BTreeMap::<_, Vec<usize>>::new();
    for (index, own) in operations.iter().enumerate() {
        if index == 0 || !before[index].is_empty() {
            own.successors.iter().for_each(|&next| before[next].push(index));
            let kind = match own.resources[..] {
                [ResourceUse { release, .. }] if own.penalties.is_empty() => Ok(release),
                _ => Err(index),
            };
            let key = (
                before[index].clone(),
                &own.successors,
                own.earliest,
                own.latest,
                own.duration,
                kind,
            );
            groups.entry(key).or_default().push(index);
        }
    }
    groups.into_values().collect()
}

/// For each resource, its pool and its track there. Resources share a pool if operations that are alike use them.
fn pools(problem: &DisplibProblem, groups: &[Vec<Vec<usize>>]) -> Vec<(usize, usize)> {
    let mut members: Vec<Vec<usize>> = (0..problem.resources.len()).map(|own| vec![own]).collect();
    let mut places: Vec<(usize, usize)> = (0..members.len()).map(|own| (own, 0)).collect();
    for (operations, groups) in problem.trains.iter().zip(groups) {
        for pair in groups.iter().flat_map(|group| group.windows(2)) {
            let [home, other] = [pair[0], pair[1]].map(|own| places[operations[own].resources[0].resource].0);
            if home != other && members[home].len() + members[other].len() <= Tracks::BITS as usize {
                for resource in std::mem::take(&mut members[other]) {
                    places[resource] = (home, members[home].len());
                    members[home].push(resource);
                }
            }
        }
    }
    places
}

impl Encoding {
    pub fn new(problem: &DisplibProblem) -> Self {
        let groups: Vec<Vec<Vec<usize>>> = problem.trains.iter().map(|own| alike(own)).collect();
        let places = pools(problem, &groups);
        let resources = vec![Resource::default(); places.len()];
        let shop = Shop {
            resources,
            second: 1.0,
            precision: 0.5,
            is_whole: true,
            ..Shop::default()
        };
        let mut this = Self {
            shop,
            steps: Vec::new(),
            choices: BTreeMap::new(),
        };
        for (operations, groups) in problem.trains.iter().zip(groups) {
            let pool = |own: &usize| operations[*own].resources.first().map(|used| places[used.resource].0);
            let mut groups: Vec<Vec<usize>> = groups
                .iter()
                .flat_map(|group| group.chunk_by(|a, b| pool(a) == pool(b)))
                .map(<[usize]>::to_vec)
                .collect();
            // No successor of one of them can come before the last of them, as they all have the same successors.
            groups.sort_unstable();
            this.add_train(operations, &groups, &places);
        }
        this
    }

    fn add_train(&mut self, operations: &[Operation], groups: &[Vec<usize>], places: &[(usize, usize)]) {
        let step_of: BTreeMap<usize, usize> = groups
            .iter()
            .enumerate()
            .flat_map(|(step, group)| group.iter().map(move |&own| (own, step)))
            .collect();
        let (mut steps, mut edges, mut holds_on) = (Vec::new(), Vec::new(), false);
        for (from, own) in groups.iter().map(|group| &operations[group[0]]).enumerate() {
            let mut step = Step::new(own.earliest, own.latest.map_or(NEVER, |latest| latest.min(NEVER)));
            let cost = |own: &crate::model::Penalty| Cost {
                from: own.threshold,
                slope: own.per_second as f64,
                jump: own.once as f64,
            };
            step.costs = own.penalties.iter().map(cost).collect();
            steps.push(step);
            let next: BTreeSet<usize> = own.successors.iter().map(|next| step_of[next]).collect();
            edges.extend(next.iter().map(|&to| Lag {
                from,
                to,
                least: own.duration,
            }));
            edges.extend(next.is_empty().then_some(Lag {
                from,
                to: groups.len(),
                least: 0,
            }));
            holds_on |= next.is_empty() && !own.resources.is_empty();
        }
        // An exit never ends, so what it holds is never free again.
        steps.push(Step::new(if holds_on { NEVER } else { 0 }, NEVER));
        let (train, job) = (self.shop.jobs.len(), self.shop.add_job(steps, &edges).clone());
        let track = |own: &usize| {
            (
                operations[*own]
                    .resources
                    .first()
                    .map_or(0, |used| places[used.resource].1),
                *own,
            )
        };
        self.steps
            .extend(groups.iter().map(|group| (train, group.iter().map(track).collect())));
        self.steps.push((train, Vec::new()));
        let mut degrees = vec![[0, 0]; groups.len() + 1];
        for edge in &edges {
            degrees[edge.from][1] += 1;
            degrees[edge.to][0] += 1;
        }
        // Where each claim that goes on began, by the step that it has reached and its resource.
        let mut running: BTreeMap<(usize, usize), usize> = BTreeMap::new();
        for (index, edge) in edges.iter().enumerate() {
            let (group, first) = (&groups[edge.from], job.steps.start);
            for &ResourceUse { resource, release } in &operations[group[0]].resources {
                let tracks = if group.len() == 1 {
                    1 << places[resource].1
                } else {
                    group.iter().fold(0, |all, own| all | 1 << track(own).0)
                };
                let enter = running.remove(&(edge.from, resource)).unwrap_or(first + edge.from);
                let next = groups
                    .get(edge.to)
                    .filter(|next| group.len() == 1 && next.len() == 1 && degrees[edge.to] == [1, 1]);
                let onward = next.and_then(|next| {
                    let own = &operations[next[0]];
                    own.resources.iter().find(|used| {
                        used.resource == resource
                            && !own.successors.is_empty()
                            && release <= own.duration + used.release
                    })
                });
                // A resource that the next operation is sure to keep is claimed once for both.
                if onward.is_some() && degrees[edge.from][1] == 1 {
                    running.insert((edge.to, resource), enter);
                    continue;
                }
                let release = if edge.to == groups.len() { 1 } else { release };
                let (resource, edge, leave) = (places[resource].0, job.edges.start + index, first + edge.to);
                let claim = self.shop.add_claim(Claim {
                    resource,
                    edge,
                    enter,
                    leave,
                    release,
                    tracks,
                    ..Claim::default()
                });
                if group.len() > 1 {
                    self.choices.entry(enter).or_default().push(claim);
                }
            }
        }
    }
}
