//! A DISPLIB problem as a shop, and a schedule of that shop as DISPLIB events.
//!
//! An operation is a step, and its resources are claimed on each edge that leads on from it. The operations on the
//! tracks of one station share a step.

use std::collections::{BTreeMap, BTreeSet};

use super::DisplibEvent;
use super::pools::Pools;
use crate::model::{DisplibProblem, Operation, Penalty, ResourceUse};
use crate::solvers::shop::{Claim, Cost, Job, Lag, NEVER, Resource, Schedule, Shop, Step, Tracks};

/// One of the operations that a step stands for.
struct TrackOperation {
    track: usize,
    operation: usize,
}

/// What a step of the shop is in the problem.
struct StepMeaning {
    /// One operation, or one for each track of a station. The step that ends a train has none.
    operations: Vec<TrackOperation>,
    /// At a station, the claims that choose the track: one for each edge that leads on.
    choosing_claims: Vec<usize>,
}

pub(super) struct Encoding {
    pub shop: Shop,
    /// The meaning of each step.
    meanings: Vec<StepMeaning>,
}

/// One train as a graph, whose steps count from its first. A last step without an operation follows all exits.
struct TrainGraph<'a> {
    operations: &'a [Operation],
    /// The operations of each step but the last.
    groups: Vec<Vec<usize>>,
    edges: Vec<Lag>,
    /// How many edges lead into each step, and how many out of it.
    edges_in: Vec<usize>,
    edges_out: Vec<usize>,
}

impl<'a> TrainGraph<'a> {
    fn new(operations: &'a [Operation], groups: Vec<Vec<usize>>) -> Self {
        let end = groups.len();
        let mut step_of = vec![end; operations.len()];
        for (step, group) in groups.iter().enumerate() {
            for &operation in group {
                step_of[operation] = step;
            }
        }
        let mut edges = Vec::new();
        for (from, group) in groups.iter().enumerate() {
            let operation = &operations[group[0]];
            let next_steps: BTreeSet<usize> = operation.successors.iter().map(|&next| step_of[next]).collect();
            if next_steps.is_empty() {
                edges.push(Lag {
                    from,
                    to: end,
                    least: 0,
                });
            }
            let least = operation.duration;
            edges.extend(next_steps.into_iter().map(|to| Lag { from, to, least }));
        }
        let mut edges_in = vec![0; end + 1];
        let mut edges_out = vec![0; end + 1];
        for edge in &edges {
            edges_out[edge.from] += 1;
            edges_in[edge.to] += 1;
        }
        Self {
            operations,
            groups,
            edges,
            edges_in,
            edges_out,
        }
    }

    fn end(&self) -> usize {
        self.groups.len()
    }

    /// The first operation of a step. Any others differ from it only in their resource.
    fn operation(&self, step: usize) -> &'a Operation {
        &self.operations[self.groups[step][0]]
    }

    fn is_station(&self, step: usize) -> bool {
        self.groups[step].len() > 1
    }

    fn steps(&self) -> Vec<Step> {
        let cost_of = |penalty: &Penalty| Cost {
            from: penalty.threshold,
            slope: penalty.per_second as f64,
            jump: penalty.once as f64,
        };
        let mut steps = Vec::new();
        let mut holds_for_ever = false;
        for operation in (0..self.end()).map(|step| self.operation(step)) {
            let mut step = Step::new(
                operation.earliest,
                operation.latest.map_or(NEVER, |latest| latest.min(NEVER)),
            );
            step.costs = operation.penalties.iter().map(cost_of).collect();
            steps.push(step);
            // An exit never ends, so what it holds is never free again.
            holds_for_ever |= operation.successors.is_empty() && !operation.resources.is_empty();
        }
        steps.push(Step::new(if holds_for_ever { NEVER } else { 0 }, NEVER));
        steps
    }

    /// Whether the operation after an edge is sure to come, and to keep a resource until its release is over.
    fn keeps_on(&self, edge: Lag, used: ResourceUse) -> bool {
        let is_only_way = self.edges_out[edge.from] == 1 && self.edges_in[edge.to] == 1 && self.edges_out[edge.to] == 1;
        if !is_only_way || self.is_station(edge.from) || self.is_station(edge.to) {
            return false;
        }
        let next = self.operation(edge.to);
        let covers =
            |onward: &ResourceUse| onward.resource == used.resource && used.release <= next.duration + onward.release;
        !next.successors.is_empty() && next.resources.iter().any(covers)
    }
}

impl Encoding {
    pub fn new(problem: &DisplibProblem) -> Self {
        let pools = Pools::new(problem);
        let mut encoding = Self {
            shop: Shop {
                resources: vec![Resource::default(); problem.resources.len()],
                second: 1.0,
                precision: 0.5,
                is_whole: true,
                ..Shop::default()
            },
            meanings: Vec::new(),
        };
        for (train, operations) in problem.trains.iter().enumerate() {
            let graph = TrainGraph::new(operations, pools.steps_of(train, operations));
            let job = encoding.shop.add_job(graph.steps(), &graph.edges).clone();
            encoding.add_meanings(&graph, &pools);
            encoding.add_claims(&graph, &job, &pools);
        }
        encoding
    }

    fn add_meanings(&mut self, graph: &TrainGraph<'_>, pools: &Pools) {
        let with_track = |&operation: &usize| TrackOperation {
            track: pools
                .place_of(&graph.operations[operation])
                .map_or(0, |place| place.track),
            operation,
        };
        let end = Vec::new();
        for group in graph.groups.iter().chain([&end]) {
            self.meanings.push(StepMeaning {
                operations: group.iter().map(with_track).collect(),
                choosing_claims: Vec::new(),
            });
        }
    }

    /// A resource that several operations in a row are sure to keep is claimed once for all of them.
    fn add_claims(&mut self, graph: &TrainGraph<'_>, job: &Job, pools: &Pools) {
        // For each step, the resources that the train comes with, and the shop's step at which it took each.
        let mut brought: Vec<BTreeMap<usize, usize>> = vec![BTreeMap::new(); graph.end()];
        for (index, &edge) in graph.edges.iter().enumerate() {
            let step = job.steps.start + edge.from;
            for &used in &graph.operation(edge.from).resources {
                let enter = brought[edge.from].remove(&used.resource).unwrap_or(step);
                if graph.keeps_on(edge, used) {
                    brought[edge.to].insert(used.resource, enter);
                    continue;
                }
                let place = pools.places[used.resource];
                let tracks: Tracks = if graph.is_station(edge.from) {
                    let choices = self.meanings[step].operations.iter();
                    choices.fold(0, |tracks, choice| tracks | 1 << choice.track)
                } else {
                    1 << place.track
                };
                let claim = self.shop.add_claim(Claim {
                    resource: place.pool,
                    edge: job.edges.start + index,
                    enter,
                    leave: job.steps.start + edge.to,
                    // The release of an exit puts any later train beyond the last time that there is.
                    release: if edge.to == graph.end() { 1 } else { used.release },
                    tracks,
                    ..Claim::default()
                });
                if graph.is_station(edge.from) {
                    self.meanings[enter].choosing_claims.push(claim);
                }
            }
        }
    }

    /// The events of a schedule, in the order in which they happen.
    pub fn events(&self, schedule: &Schedule) -> Vec<DisplibEvent> {
        let event_at = |&step: &usize| {
            let meaning = &self.meanings[step];
            let track = meaning.choosing_claims.iter().find_map(|&claim| schedule.tracks[claim]);
            let is_chosen = |choice: &&TrackOperation| track.is_none_or(|track| choice.track == track);
            Some(DisplibEvent {
                time: schedule.times[step],
                train: self.shop.train_at(step),
                operation: meaning.operations.iter().find(is_chosen)?.operation,
            })
        };
        schedule.sequence.iter().filter_map(event_at).collect()
    }
}
