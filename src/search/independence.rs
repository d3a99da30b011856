//! Cuts a scenario into sets of trains that cannot affect each other, so that each is solved by itself.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;

use super::rerouting::RouteOptions;
use crate::model::{BundleId, ConnectionKind, NodeId, Scenario, TrainId, Window};

/// Where trains can come near each other.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Shared {
    Bundle(BundleId),
    Node(NodeId),
}

/// Whether trains stay between their first and their last timetabled time.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Punctuality {
    Assured,
    Unknown,
}

/// Sets of trains, each in ascending order, such that no train can come near one of another set on any of its routes.
/// The sets are in the order of their first departures.
pub(crate) fn independent_parts(
    scenario: &Scenario,
    options: &RouteOptions,
    punctuality: Punctuality,
) -> Vec<Vec<TrainId>> {
    let rules = &scenario.rules;
    let blocking = rules.blocking.setup + rules.blocking.sight + rules.blocking.release;
    let margin = rules
        .greatest_headway()
        .max(rules.opposing_headway)
        .max(rules.at_crossings())
        .max(1.0)
        + rules.buffer
        + blocking;
    let during = |train: TrainId| match punctuality {
        Punctuality::Assured if rules.period.is_none() => Window::new(
            scenario.train(train).start_time(),
            scenario.train(train).end_time() + margin,
        ),
        _ => Window::ANY,
    };
    let mut trains: Vec<TrainId> = scenario.train_ids().collect();
    trains.sort_by(|&a, &b| {
        scenario
            .train(a)
            .start_time()
            .total_cmp(&scenario.train(b).start_time())
    });

    let mut sets = UnionFind::<usize>::new(trains.len());
    // At each place, the train that is under way longest of those that have started.
    let mut last_users: BTreeMap<Shared, TrainId> = BTreeMap::new();
    for &train in &trains {
        for place in places(scenario, options, train) {
            let last = last_users.entry(place).or_insert(train);
            if during(train).low <= during(*last).high {
                sets.union(train.0, last.0);
            }
            if during(train).high > during(*last).high {
                *last = train;
            }
        }
    }
    // Between punctual trains a turn-round joins two fixed times, so only a connection ties them together.
    for connection in &scenario.connections {
        if connection.kind == ConnectionKind::Connection || punctuality == Punctuality::Unknown {
            sets.union(connection.from.0, connection.to.0);
        }
    }

    // Only a timetable that is planned keeps its patterns.
    let mut first_of_pattern: BTreeMap<&str, usize> = BTreeMap::new();
    for (index, train) in scenario
        .trains
        .iter()
        .enumerate()
        .filter(|_| punctuality == Punctuality::Assured)
    {
        if let Some(pattern) = &train.pattern {
            sets.union(index, *first_of_pattern.entry(pattern).or_insert(index));
        }
    }
    // A possession takes all its links at one time, which is yet to be chosen.
    let closures = scenario.disruption.closures.iter();
    for possession in closures.filter(|closure| closure.duration.is_some() && punctuality == Punctuality::Unknown) {
        let bundles = possession
            .links
            .iter()
            .map(|&link| Shared::Bundle(scenario.network.link(link).bundle));
        let users: Vec<TrainId> = bundles.filter_map(|bundle| last_users.get(&bundle).copied()).collect();
        for [one, other] in users.array_windows() {
            sets.union(one.0, other.0);
        }
    }

    let mut parts: Vec<Vec<TrainId>> = Vec::new();
    let mut parts_by_set = BTreeMap::new();
    for train in trains {
        let part = *parts_by_set.entry(sets.find_mut(train.0)).or_insert(parts.len());
        parts.resize(parts.len().max(part + 1), Vec::new());
        parts[part].push(train);
    }
    parts.iter_mut().for_each(|part| part.sort_unstable());
    parts
}

fn places(scenario: &Scenario, options: &RouteOptions, train: TrainId) -> impl Iterator<Item = Shared> {
    let network = &scenario.network;
    options
        .routes(train)
        .iter()
        .flat_map(|route| &route.steps)
        .flat_map(|step| {
            let node = network.link(network.bundle(step.bundle).links[0]).exit(step.direction);
            let crossing = (!network.node(node).is_independent).then_some(Shared::Node(node));
            crossing.into_iter().chain([Shared::Bundle(step.bundle)])
        })
}
