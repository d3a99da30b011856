//! The search and the MILP, each against trying every sequence of events on small seeded problems.

use super::encoding::Encoding;
use super::{DisplibEvent, dispatch_displib, replay};
use crate::error::Error;
use crate::model::{DisplibProblem, Operation, Origin, Penalty, ResourceUse};
use crate::solvers::shop::Prover;

/// Three trains through layers of one or two operations, which may be alike or differ.
fn problem(seed: u64) -> DisplibProblem {
    let random = &mut fastrand::Rng::with_seed(seed);
    let operation = |random: &mut fastrand::Rng| {
        let mut resources: Vec<(usize, i64)> = (0..[0, 1, 1, 1, 2][random.usize(..5)])
            .map(|_| (random.usize(..4), [0, 0, 3][random.usize(..3)]))
            .collect();
        resources.sort_unstable();
        resources.dedup_by_key(|own| own.0);
        let resources = resources
            .into_iter()
            .map(|(resource, release)| ResourceUse { resource, release })
            .collect();
        let toll = Penalty {
            threshold: random.i64(..12).max(0),
            per_second: 0,
            once: 5,
        };
        let penalties = (random.u8(..8) == 0).then_some(toll).into_iter().collect();
        Operation {
            earliest: random.i64(0..6),
            duration: random.i64(0..7),
            resources,
            penalties,
            ..Operation::default()
        }
    };
    let train = |_| {
        let mut all = vec![Operation {
            earliest: 0,
            latest: (random.u8(..3) == 0).then_some(0),
            ..operation(random)
        }];
        let mut layer = 0..1;
        for depth in 0..3 {
            let first = if depth == 2 {
                Operation::default()
            } else {
                operation(random)
            };
            let second = match random.u8(..4) {
                _ if depth == 2 => None,
                0 => Some(operation(random)),
                1 => Some(Operation {
                    resources: first
                        .resources
                        .iter()
                        .map(|own| ResourceUse {
                            resource: own.resource ^ 1,
                            release: own.release,
                        })
                        .collect(),
                    ..first.clone()
                }),
                _ => None,
            };
            all.extend(std::iter::once(first).chain(second));
            let next = layer.end..all.len();
            layer.for_each(|own| all[own].successors = next.clone().collect());
            layer = next;
        }
        all[layer.start].penalties.push(Penalty {
            threshold: random.i64(0..15),
            per_second: random.i64(1..4),
            once: 0,
        });
        all
    };
    let resources = (0..4).map(|own| own.to_string()).collect();
    DisplibProblem {
        name: String::new(),
        trains: (0..3).map(train).collect(),
        resources,
        origin: Origin::default(),
    }
}

/// The least cost over every way to go on from some events, each as early as it can be.
fn least(problem: &DisplibProblem, events: &mut Vec<DisplibEvent>) -> Option<i64> {
    let (mut best, now) = (
        replay::cost(problem, events).ok(),
        events.last().map_or(0, |last| last.time),
    );
    for (train, operations) in problem.trains.iter().enumerate() {
        let before = events.iter().rev().find(|own| own.train == train).copied();
        for operation in before.map_or(vec![0], |own| operations[own.operation].successors.clone()) {
            let own = &operations[operation];
            let mut time = before
                .map_or(0, |own| own.time + operations[own.operation].duration)
                .max(now)
                .max(own.earliest);
            for (index, other) in events.iter().enumerate().filter(|own| own.1.train != train) {
                let end = events[index + 1..]
                    .iter()
                    .find(|next| next.train == other.train)
                    .map_or(1000, |next| next.time);
                let shared = problem.trains[other.train][other.operation]
                    .resources
                    .iter()
                    .filter(|used| own.resources.iter().any(|own| own.resource == used.resource));
                time = shared.map(|used| end + used.release).fold(time, i64::max);
            }
            if time <= own.latest.unwrap_or(999) {
                events.push(DisplibEvent { time, train, operation });
                best = best.into_iter().chain(least(problem, events)).min();
                events.pop();
            }
        }
    }
    best
}

#[test]
fn the_search_and_the_milp_each_equal_enumeration() {
    let mut impossible = 0;
    for seed in 0..60 {
        let problem = problem(seed);
        let expected = least(&problem, &mut Vec::new());
        match dispatch_displib(&problem, &crate::Options::default()) {
            Ok(own) => assert_eq!(
                (Some(own.objective), Some(own.bound)),
                (expected, expected),
                "seed {seed}"
            ),
            Err(error) => assert!(
                matches!(error, Error::Infeasible(_)) && expected.is_none(),
                "seed {seed}: {error}"
            ),
        }
        let shop = Encoding::new(&problem).shop;
        let mut prover = Prover::new(&shop, None).unwrap();
        while !prover.is_finished {
            prover.advance(None, 1000.0, &|| false);
        }
        assert_eq!(
            prover.bound().min(1000.0) as i64,
            expected.unwrap_or(1000),
            "seed {seed}"
        );
        impossible += usize::from(expected.is_none());
    }
    assert!((1..20).contains(&impossible));
}
