//! Finds one corridor in the network that some services run on.
//!
//! Its spine is the shortest way between two ends. A station that other trains call at between two of the spine's is put
//! in if the way through it is about as long, so stops that an express skips are in, and branches are not.

use std::cmp::Reverse;
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BinaryHeap, HashMap};

use crate::error::{Error, Result};
use crate::formats::suggestion;
use crate::model::{Place, Services};

/// How much longer or shorter the way through a station may be for it to lie on the corridor.
const DETOUR: f64 = 1.25;
/// The length of every step, in metres, where distances are not known.
const STEP: f64 = 1000.0;

struct Graph {
    /// The sequences of places, the most run first.
    patterns: Vec<(Vec<usize>, usize)>,
    /// The median metres between places that follow each other, both ways.
    steps: BTreeMap<(usize, usize), f64>,
    is_measured: bool,
}

pub(super) struct Corridor {
    /// In order, each with its position.
    pub places: Vec<(usize, f64)>,
    pub is_measured: bool,
}

/// The one of some places that is called so, or whose name has that in it.
pub(super) fn find<'a>(name: &str, places: impl Iterator<Item = (usize, &'a Place)> + Clone) -> Result<usize> {
    let tests: [&dyn Fn(&Place) -> bool; 3] = [&|own| own.id == name, &|own| own.is_called(name), &|own| {
        own.name.to_lowercase().contains(&name.to_lowercase())
    }];
    let mut matches = tests.into_iter().map(|test| {
        places
            .clone()
            .filter(|own| test(own.1))
            .collect::<Vec<(usize, &Place)>>()
    });
    match matches.find(|found| !found.is_empty()).as_deref() {
        Some([only]) => Ok(only.0),
        Some(several) => {
            let names: Vec<String> = several
                .iter()
                .map(|own| format!("{} [{}]", own.1.name, own.1.id))
                .collect();
            Err(Error::Input(format!(
                "the station {name:?} may be any of {}. Give its id",
                crate::model::some_of(&names)
            )))
        }
        None => Err(Error::Input(format!(
            "these trains have no station {name:?}. {}",
            suggestion(name, places.map(|own| own.1.name.as_str()))
        ))),
    }
}

impl Graph {
    fn new(services: &Services) -> Self {
        let mut counts: BTreeMap<Vec<usize>, usize> = BTreeMap::new();
        let mut lengths: BTreeMap<(usize, usize), Vec<f64>> = BTreeMap::new();
        for service in &services.all {
            let mut pattern: Vec<usize> = service.visits.iter().map(|visit| visit.place).collect();
            pattern.dedup();
            *counts.entry(pattern).or_default() += 1;
            for pair in service.visits.windows(2).filter(|pair| pair[0].place != pair[1].place) {
                for key in [(pair[0].place, pair[1].place), (pair[1].place, pair[0].place)] {
                    lengths.entry(key).or_default().extend(pair[1].distance);
                }
            }
        }
        let is_measured = lengths.values().all(|own| !own.is_empty());
        let median = |mut all: Vec<f64>| {
            all.sort_by(f64::total_cmp);
            if is_measured {
                all[all.len() / 2].round().max(10.0)
            } else {
                STEP
            }
        };
        let mut patterns: Vec<(Vec<usize>, usize)> = counts.into_iter().filter(|own| own.0.len() > 1).collect();
        patterns.sort_by_key(|own| Reverse(own.1 * own.0.len()));
        Self {
            patterns,
            steps: lengths.into_iter().map(|(key, all)| (key, median(all))).collect(),
            is_measured,
        }
    }

    fn shortest(&self, from: usize, to: usize) -> Option<Vec<usize>> {
        let (mut before, mut queue): (HashMap<usize, usize>, _) =
            (HashMap::new(), BinaryHeap::from([Reverse((0, from, from))]));
        while let Some(Reverse((metres, place, last))) = queue.pop() {
            if let Entry::Vacant(entry) = before.entry(place) {
                entry.insert(last);
                let steps = self.steps.range((place, 0)..(place + 1, 0));
                queue.extend(steps.map(|(key, step)| Reverse((metres + *step as u64, key.1, place))));
            }
        }
        before.get(&to)?;
        let mut way: Vec<usize> =
            std::iter::successors(Some(to), |place| (*place != from).then(|| before[place])).collect();
        way.reverse();
        Some(way)
    }

    /// Goes on beyond the spine's last station for as long as trains do.
    fn extend(&self, spine: &mut Vec<usize>) {
        let mut known: Vec<usize> = self.filled(spine).into_iter().map(|own| own.0).collect();
        loop {
            let onward = |three: &[usize]| {
                let ways = [(three[0], three[2]), (three[2], three[0])]
                    .into_iter()
                    .filter(|_| Some(&three[1]) == spine.last());
                ways.filter(|own| known.contains(&own.0) && !known.contains(&own.1))
                    .map(|own| own.1)
                    .next()
            };
            let Some(next) = self.patterns.iter().flat_map(|own| own.0.windows(3)).find_map(onward) else {
                return;
            };
            spine.push(next);
            known.push(next);
        }
    }

    fn length(&self, way: &[usize]) -> f64 {
        way.windows(2).map(|pair| self.steps[&(pair[0], pair[1])]).sum()
    }

    fn filled(&self, spine: &[usize]) -> Vec<(usize, f64)> {
        let mut positions: BTreeMap<usize, f64> = (0..spine.len())
            .map(|index| (spine[index], self.length(&spine[..=index])))
            .collect();
        for (pattern, _) in &self.patterns {
            let known: Vec<usize> = (0..pattern.len())
                .filter(|&index| positions.contains_key(&pattern[index]))
                .collect();
            for way in known
                .windows(2)
                .map(|pair| &pattern[pair[0]..=pair[1]])
                .filter(|way| way.len() > 2)
            {
                let (from, to, length) = (positions[&way[0]], positions[&way[way.len() - 1]], self.length(way));
                let is_next = || positions.values().all(|at| (at - from) * (at - to) >= 0.0);
                if from != to
                    && if self.is_measured {
                        (1.0 / DETOUR..DETOUR).contains(&(length / (to - from).abs()))
                    } else {
                        is_next()
                    }
                {
                    for index in 1..way.len() - 1 {
                        positions
                            .entry(way[index])
                            .or_insert(from + (to - from) * self.length(&way[..=index]) / length);
                    }
                }
            }
        }
        let mut places: Vec<(usize, f64)> = positions.into_iter().collect();
        places.sort_by(|a, b| a.1.total_cmp(&b.1));
        // Neighbours are as far apart as the trains that call at both find them.
        let step = |pair: &[(usize, f64)]| {
            self.steps
                .get(&(pair[0].0, pair[1].0))
                .copied()
                .unwrap_or((pair[1].1 - pair[0].1).round().max(10.0))
        };
        let steps = [0.0].into_iter().chain(places.windows(2).map(step));
        let measured = steps.scan(0.0, |sum, step| {
            *sum += step;
            Some(*sum)
        });
        places.iter().map(|own| own.0).zip(measured).collect()
    }
}

/// An end that is not chosen is where the most-run trains lead.
pub(super) fn corridor(services: &Services, ends: [Option<&str>; 2]) -> Result<Corridor> {
    let graph = Graph::new(services);
    let served = || {
        services
            .places
            .iter()
            .enumerate()
            .filter(|own| graph.steps.range((own.0, 0)..(own.0 + 1, 0)).next().is_some())
    };
    let [from, to] = ends.map(|name| name.map(|name| find(name, served())).transpose());
    let (from, to) = (from?, to?);
    let given = from.or(to);
    let main = graph
        .patterns
        .iter()
        .find(|own| given.is_none_or(|place| own.0.contains(&place)));
    let main = &main
        .ok_or_else(|| Error::Input("no train calls at two stations".into()))?
        .0;
    let start = given.unwrap_or(main[0]);
    let farthest = main
        .iter()
        .filter_map(|&place| graph.shortest(start, place))
        .max_by(|a, b| graph.length(a).total_cmp(&graph.length(b)));
    let way = from
        .zip(to)
        .map_or(farthest, |(from, to)| graph.shortest(from, to))
        .filter(|way| way.len() > 1);
    let [first, last] = ends.map(|name| name.unwrap_or("their other end"));
    let mut spine = way.ok_or_else(|| Error::Input(format!("these trains give no way from {first} to {last}")))?;
    for _ in 0..usize::from(from.is_none()) + usize::from(to.is_none()) {
        graph.extend(&mut spine);
        spine.reverse();
    }
    if from.is_some_and(|place| place != spine[0]) || to.is_some_and(|place| place == spine[0]) {
        spine.reverse();
    }
    Ok(Corridor {
        places: graph.filled(&spine),
        is_measured: graph.is_measured,
    })
}
