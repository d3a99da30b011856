//! The search and the MILP, each against trying every sequence of events on small seeded problems.

use fastrand::Rng;

use super::encoding::Encoding;
use super::{DisplibEvent, dispatch_displib, replay};
use crate::error::Error;
use crate::model::{DisplibProblem, Operation, Origin, Penalty, ResourceUse};
use crate::solvers::shop::Prover;

const RESOURCES: usize = 4;
/// No plan of these problems has a time or a cost as high as this.
const OUT_OF_REACH: i64 = 1000;

fn random_operation(random: &mut Rng) -> Operation {
    let count = [0, 1, 1, 1, 2][random.usize(..5)];
    let random_use = |_| ResourceUse {
        resource: random.usize(..RESOURCES),
        release: [0, 0, 3][random.usize(..3)],
    };
    let mut resources: Vec<ResourceUse> = (0..count).map(random_use).collect();
    resources.sort_unstable();
    resources.dedup_by_key(|used| used.resource);
    let toll = Penalty {
        threshold: random.i64(..12).max(0),
        per_second: 0,
        once: 5,
    };
    let penalties = if random.u8(..8) == 0 { vec![toll] } else { Vec::new() };
    Operation {
        earliest: random.i64(0..6),
        duration: random.i64(0..7),
        resources,
        penalties,
        ..Operation::default()
    }
}

/// One operation, or two that differ, or two that are alike but for their resources.
fn random_layer(random: &mut Rng) -> Vec<Operation> {
    let first = random_operation(random);
    match random.u8(..4) {
        0 => vec![first, random_operation(random)],
        1 => {
            let mut twin = first.clone();
            for used in &mut twin.resources {
                used.resource ^= 1;
            }
            vec![first, twin]
        }
        _ => vec![first],
    }
}

/// An entry, two layers and an exit that is due at some time.
fn random_train(random: &mut Rng) -> Vec<Operation> {
    let entry = Operation {
        earliest: 0,
        latest: (random.u8(..3) == 0).then_some(0),
        ..random_operation(random)
    };
    let lateness = Penalty {
        threshold: random.i64(0..15),
        per_second: random.i64(1..4),
        once: 0,
    };
    let exit = Operation {
        penalties: vec![lateness],
        ..Operation::default()
    };
    let mut operations = vec![entry];
    let mut last_layer = 0..1;
    for layer in [random_layer(random), random_layer(random), vec![exit]] {
        operations.extend(layer);
        let next_layer = last_layer.end..operations.len();
        for operation in &mut operations[last_layer] {
            operation.successors = next_layer.clone().collect();
        }
        last_layer = next_layer;
    }
    operations
}

fn random_problem(seed: u64) -> DisplibProblem {
    let mut random = Rng::with_seed(seed);
    DisplibProblem {
        name: String::new(),
        trains: (0..3).map(|_| random_train(&mut random)).collect(),
        resources: (0..RESOURCES).map(|resource| resource.to_string()).collect(),
        origin: Origin::default(),
    }
}

/// When the other trains have released the resources of an operation, after these events.
fn free_from(problem: &DisplibProblem, events: &[DisplibEvent], train: usize, operation: &Operation) -> i64 {
    let mut time = 0;
    for (index, other) in events.iter().enumerate() {
        if other.train == train {
            continue;
        }
        let next = events[index + 1..].iter().find(|next| next.train == other.train);
        let end = next.map_or(OUT_OF_REACH, |next| next.time);
        for held in &problem.trains[other.train][other.operation].resources {
            if operation.resources.iter().any(|used| used.resource == held.resource) {
                time = time.max(end + held.release);
            }
        }
    }
    time
}

/// The least cost over every way to go on from some events, each as early as it can be.
fn least_cost(problem: &DisplibProblem, events: &mut Vec<DisplibEvent>) -> Option<i64> {
    let mut best = replay::cost(problem, events).ok();
    let now = events.last().map_or(0, |last| last.time);
    for (train, operations) in problem.trains.iter().enumerate() {
        let previous = events.iter().rfind(|event| event.train == train).copied();
        let ready = previous.map_or(0, |event| event.time + operations[event.operation].duration);
        let choices = previous.map_or(&[0][..], |event| &operations[event.operation].successors);
        for &operation in choices {
            let next = &operations[operation];
            let time = ready
                .max(now)
                .max(next.earliest)
                .max(free_from(problem, events, train, next));
            if time <= next.latest.unwrap_or(OUT_OF_REACH - 1) {
                events.push(DisplibEvent { time, train, operation });
                best = best.into_iter().chain(least_cost(problem, events)).min();
                events.pop();
            }
        }
    }
    best
}

/// The bound of the MILP alone, with no plan to start from.
fn proven_bound(problem: &DisplibProblem) -> i64 {
    let shop = Encoding::new(problem).shop;
    let mut prover = Prover::new(&shop, None).unwrap();
    while !prover.is_finished {
        prover.advance(None, OUT_OF_REACH as f64, &|| false);
    }
    (prover.bound() as i64).min(OUT_OF_REACH)
}

#[test]
fn the_search_equals_enumeration_and_the_milp_bounds_it() {
    let mut impossible = 0;
    let mut loose_bounds = 0;
    for seed in 0..60 {
        let problem = random_problem(seed);
        let expected = least_cost(&problem, &mut Vec::new());
        match dispatch_displib(&problem, &crate::Options::default()) {
            Ok(solution) => {
                assert_eq!(Some(solution.objective), expected, "seed {seed}");
                assert_eq!(Some(solution.bound), expected, "seed {seed}");
            }
            Err(error) => {
                assert!(matches!(error, Error::Infeasible(_)), "seed {seed}: {error}");
                assert_eq!(expected, None, "seed {seed}");
                impossible += 1;
            }
        }
        let optimum = expected.unwrap_or(OUT_OF_REACH);
        let bound = proven_bound(&problem);
        assert!(bound <= optimum, "seed {seed}: {bound} > {optimum}");
        loose_bounds += usize::from(bound < optimum);
    }
    assert!((1..20).contains(&impossible));
    // The MILP stops short of the optimum where its solution cannot hold and yet gives no new cut. That must stay rare.
    assert!(loose_bounds <= 2, "{loose_bounds} bounds are loose");
}
