//! Plans from simple rules. None can end in a deadlock: that would be a circle of lags, out of which the search backs.

use super::branching::Rule;
use super::search::{Descent, Ending, Search, Solution};
use super::state::{Decision, State};
use super::{Lag, NEVER, Shop, Step, Stop};

/// First come first served looks at about this many trains at a time.
const BATCH: usize = 64;
/// The dead ends that a rule may back out of, for each train.
const FAILURES: usize = 200;

/// When a train makes its first claim, and when it has ended.
pub(super) fn during(state: &State<'_>, train: usize) -> (i64, i64) {
    let (shop, job) = (state.shop, &state.shop.jobs[train]);
    let claims = || job.claims.iter().map(|&claim| &shop.claims[claim]).filter(|claim| state.is_taken[claim.edge]);
    let start = claims().map(|claim| state.time(claim.enter) - claim.lead).min();
    let end =
        claims().map(|claim| state.time(claim.leave) + claim.release + shop.resources[claim.resource].opposing).max();
    (start.unwrap_or(0), end.unwrap_or(0))
}

/// The trains by their first claim, each with the time of that.
fn by_start(state: &State<'_>) -> Vec<(i64, usize)> {
    let mut trains: Vec<(i64, usize)> =
        (0..state.shop.jobs.len()).map(|train| (during(state, train).0, train)).collect();
    trains.sort_unstable();
    trains
}

/// Adds trains to those that are watched, and drops those that have ended by `time`.
fn admit(search: &mut Search<'_>, watched: &mut Vec<usize>, new: impl Iterator<Item = usize>, time: i64) {
    search.state.cost();
    watched.retain(|&train| search.state.shop.period.is_some() || during(&search.state, train).1 >= time);
    watched.extend(new);
    search.scanner.watch(&mut search.state, watched.iter().copied());
}

/// Resolves whatever is left between all trains.
fn finish(mut search: Search<'_>, stop: Stop<'_>) -> Option<Solution> {
    let trains = search.state.shop.jobs.len();
    search.scanner.watch(&mut search.state, 0..trains);
    search.dive(Descent::new(Rule::FirstCome, FAILURES * trains.min(BATCH), stop)).then(|| search.solution())
}

/// At each conflict the train that comes later waits, unless that leads to a deadlock.
pub(super) fn first_come(shop: &Shop, stop: Stop<'_>) -> Option<Solution> {
    in_order(shop, &[], stop)
}

/// The same for the conflicts that some decisions leave. One that cannot hold with those before it is passed over.
pub(crate) fn in_order(shop: &Shop, decisions: &[Decision], stop: Stop<'_>) -> Option<Solution> {
    let mut search = Search::new(shop)?;
    decisions.iter().for_each(|&decision| _ = search.state.try_to(decision));
    search.state.cost();
    let (trains, mut watched) = (by_start(&search.state), Vec::new());
    for (number, batch) in trains.chunks(BATCH).enumerate() {
        admit(&mut search, &mut watched, batch.iter().map(|own| own.1), batch[0].0);
        let until = trains.get((number + 1) * BATCH).map_or(NEVER, |next| next.0);
        search.dive(Descent { until, ..Descent::new(Rule::FirstCome, FAILURES * batch.len(), stop) }).then_some(())?;
    }
    finish(search, stop)
}

/// Each train waits for all that start before it. Those with a deadline come first, and are planned together. If the
/// others can wait where they start, that always gives a plan.
pub(super) fn by_priority(shop: &Shop, seed: u64, stop: Stop<'_>) -> Option<Solution> {
    let mut search = Search::new(shop)?;
    search.random.seed(seed);
    let (bound, free): (Vec<_>, Vec<_>) =
        by_start(&search.state).into_iter().partition(|own| has_deadline(shop, own.1));
    let mut watched = Vec::new();
    admit(&mut search, &mut watched, bound.iter().map(|own| own.1), 0);
    let rule = Rule::Cheapest(seed.min(8) as f64);
    search.dive(Descent::new(rule, FAILURES * (1 + seed as usize), stop)).then_some(())?;
    for (start, train) in free {
        admit(&mut search, &mut watched, std::iter::once(train), start);
        search.dive(Descent::new(Rule::Yielding(train), FAILURES, stop)).then_some(())?;
    }
    finish(search, stop)
}

/// Whether a train cannot wait for ever before its first claim.
fn has_deadline(shop: &Shop, train: usize) -> bool {
    let job = &shop.jobs[train];
    let first = job.claims.iter().map(|&claim| shop.claims[claim].enter).min().unwrap_or(job.steps.end);
    shop.steps[first..job.steps.end].iter().any(|step| step.latest < NEVER)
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
            let steps = shop.steps[job.steps.clone()].iter().map(|step| Step::new(step.earliest, step.latest));
            alone.add_job(steps.collect(), &edges.collect::<Vec<Lag>>());
            State::new(&alone).is_none()
        };
        return (0..shop.jobs.len()).find(is_hopeless).into_iter().collect();
    };
    let mut have_none = |trains: &[usize]| {
        search.scanner.watch(&mut search.state, trains.iter().copied());
        let point = search.state.checkpoint();
        let ending = search.descend(Descent::new(Rule::FirstCome, 10 * FAILURES, stop), |_| None);
        search.state.restore(point);
        ending == Ending::Exhausted
    };
    let mut trains: Vec<usize> = (0..shop.jobs.len()).filter(|&train| has_deadline(shop, train)).collect();
    if trains.len() > 4 * BATCH || !have_none(&trains) {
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
