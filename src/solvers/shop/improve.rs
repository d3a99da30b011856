//! Improves a plan by deciding a few trains, a region or a time again, with the other decisions kept (after Luan 2019,
//! chapter 7).
//!
//! The work is done on one slice of the day at a time. Within it, plans that cost a little more are accepted too, less
//! and less readily, and the best one is returned.

use super::branching::Rule;
use super::rules::during;
use super::search::{Descent, Kept, Search, Solution};
use super::state::Decision;
use super::{Shop, Stop};

/// How many trains a slice has.
const SLICE: std::ops::RangeInclusive<usize> = 6..=24;
/// The most that a plan may cost more and still be accepted, typically, as a share of what a wait costs on average.
const HEAT: f64 = 0.5;
/// The dead ends that one attempt may back out of.
const FAILURES: usize = 10;

/// New decisions for some trains.
pub(crate) struct Patch {
    /// In ascending order.
    trains: Vec<usize>,
    kept: Vec<Kept>,
    /// What it saves. It may be zero.
    pub gain: f64,
}

fn touches(trains: &[usize], kept: &Kept) -> bool {
    kept.trains.iter().any(|train| trains.binary_search(train).is_ok())
}

/// Some trains that are close in time, with every decision on other trains taken.
struct Slice<'a> {
    search: Search<'a>,
    /// In ascending order.
    trains: Vec<usize>,
    /// The same, and those that they may come near.
    watched: Vec<usize>,
    /// The mean time that one of them is under way.
    journey: i64,
    current: Solution,
    stop: Stop<'a>,
}

impl<'a> Slice<'a> {
    /// Of `size` trains around one that waits. None if none does.
    fn new(root: &Search<'a>, known: &Solution, (size, seed): (usize, u64), stop: Stop<'a>) -> Option<Self> {
        let mut search = Search {
            random: fastrand::Rng::with_seed(seed),
            ..root.clone()
        };
        let (shop, start) = (search.state.shop, search.state.checkpoint());
        let centre = *search.random.choice(&known.kept)?;
        search.state.decide_all(known.decisions());
        search.state.cost();
        let spans: Vec<(i64, i64)> = (0..shop.jobs.len()).map(|train| during(&search.state, train)).collect();
        search.state.restore(start);
        search.state.cost();
        let spans: Vec<(i64, i64)> = (0..spans.len())
            .map(|train| (during(&search.state, train).0, spans[train].1))
            .collect();
        let mut trains: Vec<usize> = (0..shop.jobs.len()).collect();
        let distance = |own: (i64, i64)| {
            (
                (own.0 - centre.time).max(centre.time - own.1).max(0),
                (own.0.midpoint(own.1) - centre.time).abs(),
            )
        };
        trains.sort_by_key(|&train| (!centre.trains.contains(&train), distance(spans[train])));
        trains.truncate(size);
        trains.sort_unstable();
        let journey = trains.iter().map(|&train| spans[train].1 - spans[train].0).sum::<i64>() / trains.len() as i64;
        let hull = trains.iter().fold(spans[trains[0]], |hull, &train| {
            (hull.0.min(spans[train].0), hull.1.max(spans[train].1))
        });
        let is_near =
            |train: &usize| shop.period.is_some() || spans[*train].0 <= hull.1 + journey && hull.0 <= spans[*train].1;
        let watched: Vec<usize> = (0..shop.jobs.len()).filter(is_near).collect();
        search.scanner.watch(&mut search.state, watched.iter().copied());
        let (kept, outside): (Vec<Kept>, Vec<Kept>) = known.kept.iter().partition(|own| touches(&trains, own));
        search.state.decide_all(outside.iter().map(|own| own.decision));
        Some(Self {
            search,
            trains,
            watched,
            journey: journey.max(1),
            current: Solution { cost: known.cost, kept },
            stop,
        })
    }

    /// Some trains that wait for each other or are waited for, starting with those of `seed`.
    fn related(&mut self, seed: &Kept, count: usize) -> Vec<usize> {
        let (random, mut trains) = (&mut self.search.random, seed.trains.to_vec());
        if random.bool() {
            trains.swap_remove(usize::from(random.u8(..4) == 0));
        }
        for _ in 0..4 * count {
            let Some(other) = random.choice(&self.current.kept).filter(|_| trains.len() < count) else {
                break;
            };
            match other.trains.map(|train| trains.contains(&train)) {
                [true, false] => trains.push(other.trains[1]),
                [false, true] => trains.push(other.trains[0]),
                _ => trains.extend(random.choice(&self.trains).filter(|_| random.u8(..8) == 0)),
            }
        }
        trains.sort_unstable();
        trains
    }

    /// Takes back some decisions around `seed`, reverses that one if asked to, and returns the best plan that is then
    /// found below `cutoff`.
    fn attempt(&mut self, seed: Kept, reverses: bool, cutoff: f64) -> Option<Solution> {
        let count = 1 + self.search.random.usize(..4);
        let trains = self.related(&seed, count);
        let random = &mut self.search.random;
        let mut reach = |share: f64| (self.journey as f64 * share * random.f64().powi(2)) as i64;
        let (from, until, near) = (seed.time - reach(1.0), seed.time + reach(2.0), seed.time - reach(0.3));
        let kind = random.u8(..4);
        let is_free = |own: &Kept| match kind {
            0 => touches(&trains, own),
            1 => touches(&trains, own) && own.time >= from,
            2 => touches(&trains, own) && (from..=until).contains(&own.time),
            _ => (near..=until).contains(&own.time),
        };
        let noise = [0.0, 1.0, 4.0][random.usize(..3)];
        let (point, state) = (self.search.state.checkpoint(), &mut self.search.state);
        let opposite = match seed.decision {
            Decision::Order(order) => Decision::Order(order.reversed()),
            Decision::Take(edge) => Decision::Avoid(edge),
            Decision::Among(claim, tracks) => Decision::Among(claim, !tracks),
            other => other,
        };
        let kept = self
            .current
            .kept
            .iter()
            .filter(|own| !is_free(own) && **own != seed)
            .map(|own| own.decision);
        reverses
            .then_some(opposite)
            .into_iter()
            .chain(kept)
            .for_each(|decision| _ = state.try_to(decision));
        let descent = Descent {
            cutoff,
            ..Descent::new(Rule::Cheapest(noise), FAILURES, self.stop)
        };
        let found = self.search.best(descent, point.decisions, &self.watched).0;
        self.search.state.restore(point);
        found
    }
}

/// Works on a slice for so much `work`, and returns the best decisions that it found for it.
pub(super) fn improve(root: &Search<'_>, known: &Solution, (seed, work): (u64, u64), stop: Stop<'_>) -> Option<Patch> {
    let mut random = fastrand::Rng::with_seed(seed);
    let size = random.usize(SLICE);
    let mut slice = Slice::new(root, known, (size, random.u64(..)), stop)?;
    let (start, mut best) = (slice.search.state.work, slice.current.clone());
    let unhindered = slice.search.state.cost();
    let heat = HEAT * random.f64() * (known.cost - unhindered).max(0.0) / slice.current.kept.len().max(1) as f64;
    while let Some(&seed) = random.choice(&slice.current.kept).filter(|_| !stop()) {
        let left = 1.0 - (slice.search.state.work - start) as f64 / work as f64;
        if left <= 0.0 {
            break;
        }
        slice.search.state.work += 20;
        let cutoff = slice.current.cost + root.state.shop.precision - heat * left * (1.0 - random.f64()).ln();
        if let Some(found) = slice.attempt(seed, random.bool(), cutoff) {
            if found.cost <= best.cost {
                best = found.clone();
            }
            slice.current = found;
        }
    }
    Some(Patch {
        trains: slice.trains,
        kept: best.kept,
        gain: known.cost - best.cost,
    })
}

/// The plan with a patch, and with any conflicts resolved that this makes elsewhere, unless it then costs more.
pub(super) fn patched(root: &Search<'_>, known: &Solution, patch: &Patch, stop: Stop<'_>) -> Option<Solution> {
    let mut search = root.clone();
    let others = known.kept.iter().filter(|own| !touches(&patch.trains, own));
    let mut seen = std::collections::HashSet::new();
    patch
        .kept
        .iter()
        .chain(others)
        .filter(|own| seen.insert(own.decision))
        .for_each(|own| _ = search.state.try_to(own.decision));
    let cutoff = known.cost + root.state.shop.precision;
    let descent = Descent {
        cutoff,
        ..Descent::new(Rule::Cheapest(0.0), 50, stop)
    };
    search
        .dive(descent)
        .then(|| search.solution())
        .filter(|own| own.cost <= known.cost)
}

/// Plans below `cutoff` that differ from `known` in one decision and what follows from it, the cheapest first.
pub(crate) fn neighbours(shop: &Shop, known: &Solution, cutoff: f64, stop: Stop<'_>) -> Vec<Solution> {
    const MOST: usize = 400;
    let Some(root) = Search::new(shop) else {
        return Vec::new();
    };
    let Some(mut slice) = Slice::new(&root, known, (shop.jobs.len(), 0), stop) else {
        return Vec::new();
    };
    let mut found: Vec<Solution> = Vec::new();
    for &seed in known
        .kept
        .iter()
        .cycle()
        .take(MOST.min(4 * known.kept.len()))
        .take_while(|_| !stop())
    {
        found.extend(
            slice
                .attempt(seed, true, cutoff)
                .filter(|own| own != known && !found.contains(own)),
        );
    }
    found.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    found
}
