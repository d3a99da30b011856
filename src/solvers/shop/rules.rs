//! Plans from simple rules. None can end in a deadlock: that would be a circle of lags, out of which the search backs.

use std::collections::BTreeMap;

use super::Before;
use super::branching::Rule;
use super::search::{Descent, Ending, Search, Solution};
use super::state::{Checkpoint, Decision, State};
use super::{Lag, NEVER, Shop, Step, Stop, Tracks};

/// First come first served takes in this many trains at a time.
const BATCH: usize = 16;
/// With more trains than this, a search that watches them all takes too long for each conflict.
pub(crate) const MANY_TRAINS: usize = 64;
/// The dead ends that a rule may back out of, for each train.
const FAILURES: usize = 50;
/// The most trains among which the cause of there being no plan is looked for.
const SUSPECTS: usize = 256;

/// When a train makes its first claim, and when it has ended.
pub(super) fn during(state: &State<'_>, train: usize) -> (i64, i64) {
    let (shop, job) = (state.shop, &state.shop.jobs[train]);
    let claims = || {
        job.claims
            .iter()
            .map(|&claim| &shop.claims[claim])
            .filter(|claim| state.is_taken[claim.edge])
    };
    let start = claims().map(|claim| state.time(claim.enter) - claim.lead).min();
    let end = claims()
        .map(|claim| state.time(claim.leave) + claim.release + shop.resources[claim.resource].opposing)
        .max();
    (start.unwrap_or(0), end.unwrap_or(0))
}

/// Whether a train cannot wait for ever before its first claim.
fn has_deadline(shop: &Shop, train: usize) -> bool {
    let job = &shop.jobs[train];
    let first = job
        .claims
        .iter()
        .map(|&claim| shop.claims[claim].enter)
        .min()
        .unwrap_or(job.steps.end);
    shop.steps[first..job.steps.end].iter().any(|step| step.latest < NEVER)
}

/// A plan that is built up train by train.
struct Building<'a> {
    search: Search<'a>,
    /// The trains with a deadline, which come first.
    bound: Vec<usize>,
    /// The others by their first claim, each with the time of that.
    free: Vec<(i64, usize)>,
    watched: Vec<usize>,
    /// How often it has been tried before.
    tries: usize,
    stop: Stop<'a>,
}

impl<'a> Building<'a> {
    fn new(shop: &'a Shop, decisions: &[Decision], stop: Stop<'a>) -> Option<Self> {
        let mut search = Search::new(shop)?;
        decisions.iter().for_each(|&decision| _ = search.state.try_to(decision));
        search.state.cost();
        let (bound, free): (Vec<usize>, Vec<usize>) =
            (0..shop.jobs.len()).partition(|&train| has_deadline(shop, train));
        let mut free: Vec<(i64, usize)> = free
            .into_iter()
            .map(|train| (during(&search.state, train).0, train))
            .collect();
        free.sort_unstable();
        Some(Self {
            search,
            bound,
            free,
            watched: Vec::new(),
            tries: 0,
            stop,
        })
    }

    /// Adds trains to those that are watched, drops those that have ended by `time`, and resolves their conflicts.
    fn admit(&mut self, new: impl IntoIterator<Item = usize>, time: i64, (rule, until): (Rule, i64)) -> bool {
        let state = &mut self.search.state;
        state.cost();
        self.watched
            .retain(|&train| state.shop.period.is_some() || during(state, train).1 >= time);
        let known = self.watched.len();
        self.watched.extend(new);
        self.search.scanner.watch(state, self.watched.iter().copied());
        let failures = FAILURES * (self.watched.len() - known).clamp(4, 2 * BATCH) * (1 + self.tries);
        self.search.dive(Descent {
            until,
            ..Descent::new(rule, failures, self.stop)
        })
    }

    /// Each of some free trains waits for all that start before it. If they can wait where they start, that cannot fail.
    fn in_turn(&mut self, trains: std::ops::Range<usize>) -> bool {
        let is_ready = if trains.start == 0 {
            self.plan_bound()
        } else {
            self.admit([], 0, (Rule::FirstCome, NEVER))
        };
        is_ready
            && trains.into_iter().all(|index| {
                let (start, train) = self.free[index];
                self.admit([train], start, (Rule::Yielding(train), NEVER))
            })
    }

    /// The trains with a deadline together or, failing that, one by one while the others stand.
    fn plan_bound(&mut self) -> bool {
        let (shop, mut left, together) = (
            self.search.state.shop,
            self.bound.clone(),
            (Rule::Cheapest(self.tries.min(8) as f64), NEVER),
        );
        if self.admit(left.clone(), 0, together) {
            return true;
        }
        self.watched.clear();
        let mut held: BTreeMap<usize, Vec<(usize, Tracks)>> = BTreeMap::new();
        for &claim in left.iter().flat_map(|&train| &shop.jobs[train].claims) {
            let own = &shop.claims[claim];
            let is_standing = shop.steps[own.enter].latest < NEVER && !shop.resources[own.resource].is_queue;
            let free = held
                .get(&own.resource)
                .into_iter()
                .flatten()
                .fold(own.tracks, |free, other| free & !other.1);
            let track = Some(free & free.wrapping_neg())
                .filter(|own| *own != 0)
                .unwrap_or(own.tracks);
            if is_standing && self.search.state.try_to(Decision::Among(claim, track)) {
                held.entry(own.resource).or_default().push((claim, track));
            }
        }
        let mut passed = 0;
        while passed < left.len() {
            let (train, point) = (left[0], self.search.state.checkpoint());
            let is_out = way_out(shop, train, &held).is_some_and(|own| self.search.state.decide_all(own));
            if is_out && (self.admit([train], 0, (Rule::Yielding(train), NEVER)) || (self.watched.pop(), false).1) {
                held.values_mut()
                    .for_each(|own| own.retain(|own| shop.train_of(own.0) != train));
                (passed, _) = (0, left.remove(0));
            } else {
                self.search.state.restore(point);
                left.rotate_left(1);
                passed += 1;
            }
        }
        self.admit(left, 0, together)
    }

    /// Resolves whatever is left between all trains.
    fn finish(mut self) -> Option<Solution> {
        self.watched.clear();
        self.admit(0..self.search.state.shop.jobs.len(), 0, (Rule::FirstCome, NEVER))
            .then(|| self.search.solution())
    }
}

/// A route and tracks for a train that keep clear of what other trains hold, by resource.
fn way_out(shop: &Shop, train: usize, held: &BTreeMap<usize, Vec<(usize, Tracks)>>) -> Option<Vec<Decision>> {
    let job = &shop.jobs[train];
    let free = |claim: usize| {
        let others = held.get(&shop.claims[claim].resource).into_iter().flatten();
        others
            .filter(|own| {
                shop.exclude(Before {
                    first: own.0,
                    second: claim,
                    laps: 0,
                })
            })
            .fold(shop.claims[claim].tracks, |free, own| free & !own.1)
    };
    let (mut is_open, mut ways) = (vec![true; job.edges.len()], vec![None; job.steps.len()]);
    job.claims
        .iter()
        .filter(|&&claim| free(claim) == 0)
        .for_each(|&claim| is_open[shop.claims[claim].edge - job.edges.start] = false);
    for edge in job.edges.clone().filter(|edge| is_open[edge - job.edges.start]) {
        let [from, to] = [shop.edges[edge].from, shop.edges[edge].to].map(|step| step - job.steps.start);
        ways[to] = ways[to].or((from == 0 || ways[from].is_some()).then_some(edge));
    }
    let route = std::iter::successors(Some(ways[ways.len() - 1]?), |&edge| {
        ways[shop.edges[edge].from - job.steps.start]
    });
    let narrowed = job
        .claims
        .iter()
        .filter(|&&claim| ![0, shop.claims[claim].tracks].contains(&free(claim)));
    Some(
        route
            .map(Decision::Take)
            .chain(narrowed.map(|&claim| Decision::Among(claim, free(claim))))
            .collect(),
    )
}

/// At each conflict that some decisions leave, the train that comes later waits. Where that ends in a deadlock, the
/// trains of that time each wait for all that start before them. A decision that cannot hold is passed over.
pub(crate) fn in_order(shop: &Shop, decisions: &[Decision], stop: Stop<'_>) -> Option<Solution> {
    in_batches(shop, decisions, Rule::FirstCome, stop)
}

/// The same by any rule. It looks only at the trains of one time, so its work grows in step with the problem.
pub(super) fn in_batches(shop: &Shop, decisions: &[Decision], rule: Rule, stop: Stop<'_>) -> Option<Solution> {
    let mut this = Building::new(shop, decisions, stop)?;
    let mut marks: Vec<(usize, Checkpoint, Vec<usize>)> = Vec::new();
    for first in (0..this.free.len().max(1)).step_by(BATCH) {
        let batch = first..this.free.len().min(first + BATCH);
        marks.push((first, this.search.state.checkpoint(), this.watched.clone()));
        let new: Vec<usize> = this
            .bound
            .iter()
            .copied()
            .filter(|_| first == 0)
            .chain(this.free[batch.clone()].iter().map(|own| own.1))
            .collect();
        let start = |index: usize, otherwise: i64| this.free.get(index).map_or(otherwise, |own| own.0);
        let (mut back, times) = (0, (start(first, 0), start(batch.end, NEVER)));
        let mut is_done = this.admit(new, times.0, (rule, times.1));
        while !is_done {
            while marks.pop_if(|mark| mark.0 > first.saturating_sub(back)).is_some() {}
            let (from, point, watched) = marks.last()?.clone();
            this.search.state.restore(point);
            (this.watched, back) = (watched, 2 * (first - from) + BATCH);
            is_done = this.in_turn(from..batch.end);
            (is_done || from > 0).then_some(())?;
        }
    }
    this.finish()
}

/// Each train waits for all that start before it. Each further try searches harder for those with a deadline.
pub(super) fn by_priority(shop: &Shop, tries: u64, stop: Stop<'_>) -> Option<Solution> {
    let mut this = Building {
        tries: tries.min(20) as usize,
        ..Building::new(shop, &[], stop)?
    };
    this.search.random.seed(tries);
    this.search.random.shuffle(&mut this.bound);
    this.in_turn(0..this.free.len()).then(|| this.finish())?
}

/// For a shop without a plan: some trains that have none between them alone. Empty if that is not quickly shown.
pub(crate) fn culprits(shop: &Shop, stop: Stop<'_>) -> Vec<usize> {
    let Some(mut search) = Search::new(shop) else {
        let is_hopeless = |&train: &usize| {
            let (job, mut alone) = (&shop.jobs[train], Shop::default());
            let own = |step: usize| step - job.steps.start;
            let edges = shop.edges[job.edges.clone()].iter().map(|edge| Lag {
                from: own(edge.from),
                to: own(edge.to),
                ..*edge
            });
            let steps = shop.steps[job.steps.clone()]
                .iter()
                .map(|step| Step::new(step.earliest, step.latest));
            alone.add_job(steps.collect(), &edges.collect::<Vec<Lag>>());
            State::new(&alone).is_none()
        };
        return (0..shop.jobs.len()).find(is_hopeless).into_iter().collect();
    };
    let mut have_none = |trains: &[usize]| {
        search.scanner.watch(&mut search.state, trains.iter().copied());
        let point = search.state.checkpoint();
        let ending = search.descend(Descent::new(Rule::FirstCome, 40 * FAILURES, stop), |_| None);
        search.state.restore(point);
        ending == Ending::Exhausted
    };
    let mut trains: Vec<usize> = (0..shop.jobs.len())
        .filter(|&train| has_deadline(shop, train))
        .collect();
    if trains.len() > SUSPECTS || !have_none(&trains) {
        return Vec::new();
    }
    for index in (0..trains.len()).rev() {
        let train = trains.remove(index);
        if !have_none(&trains) {
            trains.insert(index, train);
        }
    }
    trains
}
