//! Plans from simple rules. None can end in a deadlock: that would be a circle of lags, out of which the search backs.

use std::ops::Range;

use super::branching::BranchRule;
use super::search::{BranchAndBound, Descent};
use super::standing::StandingTrains;
use super::state::{Checkpoint, Decision, ShopState};
use super::{NEVER, Shop, Solution, Stop};

/// First come first served takes in this many trains at a time.
const BATCH: usize = 16;
/// With more trains than this, a search that watches them all takes too long for each conflict.
pub(crate) const MANY_TRAINS: usize = 64;
/// The dead ends that a rule may back out of, for each train.
pub(super) const FAILURES_PER_TRAIN: usize = 50;

/// When a train makes its first claim, and when its last claim has ended.
#[derive(Clone, Copy, Debug)]
pub(super) struct Presence {
    pub start: i64,
    pub end: i64,
}

impl Presence {
    /// The state's cost must be up to date, since that chooses the routes.
    pub fn of(state: &ShopState<'_>, train: usize) -> Self {
        let shop = state.shop;
        let made = shop.jobs[train].claims.iter().filter(|&&claim| state.is_made(claim));
        let claims = made.map(|&claim| &shop.claims[claim]);
        let starts = claims.clone().map(|claim| state.time(claim.enter) - claim.lead);
        let ends =
            claims.map(|claim| state.time(claim.leave) + claim.release + shop.resources[claim.resource].opposing);
        Self {
            start: starts.min().unwrap_or(0),
            end: ends.max().unwrap_or(0),
        }
    }
}

/// Whether a train cannot wait for ever before its first claim.
pub(super) fn has_deadline(shop: &Shop, train: usize) -> bool {
    let job = &shop.jobs[train];
    let entries = job.claims.iter().map(|&claim| shop.claims[claim].enter);
    let first = entries.min().unwrap_or(job.steps.end);
    shop.steps[first..job.steps.end].iter().any(|step| step.latest < NEVER)
}

/// A train that can wait for ever before its first claim.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PatientTrain {
    /// When the train makes its first claim, unless it is held up.
    start: i64,
    train: usize,
}

/// The point before a batch was admitted.
struct BatchMark {
    /// The batch's first index among the patient trains.
    first: usize,
    checkpoint: Checkpoint,
    watched: Vec<usize>,
}

/// Builds a plan up train by train.
struct PlanBuilder<'a> {
    search: BranchAndBound<'a>,
    /// The trains with a deadline, which come first.
    urgent: Vec<usize>,
    /// The other trains, the earliest first.
    patient: Vec<PatientTrain>,
    watched: Vec<usize>,
    /// How often a plan has been tried for before. Each further try searches harder.
    tries: usize,
    stop: Stop<'a>,
}

impl<'a> PlanBuilder<'a> {
    fn new(shop: &'a Shop, decisions: &[Decision], stop: Stop<'a>) -> Option<Self> {
        let mut search = BranchAndBound::new(shop)?;
        search.state.try_each(decisions.iter().copied());
        search.state.cost();
        let mut urgent = Vec::new();
        let mut patient = Vec::new();
        for train in 0..shop.jobs.len() {
            if has_deadline(shop, train) {
                urgent.push(train);
            } else {
                let start = Presence::of(&search.state, train).start;
                patient.push(PatientTrain { start, train });
            }
        }
        patient.sort_unstable();
        Some(Self {
            search,
            urgent,
            patient,
            watched: Vec::new(),
            tries: 0,
            stop,
        })
    }

    /// Watches more trains, drops the trains that have ended before `times`, and resolves the conflicts up to the end
    /// of `times`. Says whether that succeeded. If not, no decision is left of it.
    fn admit(&mut self, trains: &[usize], times: Range<i64>, rule: BranchRule) -> bool {
        let state = &mut self.search.state;
        state.cost();
        if state.shop.period.is_none() {
            self.watched
                .retain(|&train| Presence::of(state, train).end >= times.start);
        }
        self.watched.extend(trains);
        self.search.watch(&self.watched);
        let failures = FAILURES_PER_TRAIN * trains.len().clamp(4, 2 * BATCH) * (1 + self.tries);
        self.search.dive(Descent {
            until: times.end,
            ..Descent::new(rule, failures, self.stop)
        })
    }

    /// Admits some patient trains together, and with the first of them the urgent trains.
    fn admit_batch(&mut self, batch: Range<usize>, rule: BranchRule) -> bool {
        let mut trains = Vec::new();
        if batch.start == 0 {
            trains.extend(&self.urgent);
        }
        trains.extend(self.patient[batch.clone()].iter().map(|patient| patient.train));
        let from = self.patient.get(batch.start).map_or(0, |first| first.start);
        let until = self.patient.get(batch.end).map_or(NEVER, |next| next.start);
        self.admit(&trains, from..until, rule)
    }

    /// Each of some patient trains waits for all that start before it. If they can wait where they start, that cannot
    /// fail.
    fn admit_in_turn(&mut self, mut indices: Range<usize>) -> bool {
        let is_ready = if indices.start == 0 {
            self.admit_urgent()
        } else {
            self.admit(&[], 0..NEVER, BranchRule::FirstCome)
        };
        is_ready
            && indices.all(|index| {
                let PatientTrain { start, train } = self.patient[index];
                self.admit(&[train], start..NEVER, BranchRule::Yielding { train })
            })
    }

    /// Admits the urgent trains together or, failing that, one by one while the others stand.
    fn admit_urgent(&mut self) -> bool {
        let together = BranchRule::Cheapest {
            noise: self.tries.min(8) as f64,
        };
        let mut left = self.urgent.clone();
        if self.admit(&left, 0..NEVER, together) {
            return true;
        }
        self.watched.clear();
        let mut standing = StandingTrains::place(&mut self.search.state, &left);
        let mut stuck = 0;
        while stuck < left.len() {
            if self.let_out(left[0], &standing) {
                standing.remove(left.remove(0));
                stuck = 0;
            } else {
                left.rotate_left(1);
                stuck += 1;
            }
        }
        self.admit(&left, 0..NEVER, together)
    }

    /// Admits a train on a way past the standing trains, if it has one. Otherwise no decision is left of the attempt.
    fn let_out(&mut self, train: usize, standing: &StandingTrains<'_>) -> bool {
        let checkpoint = self.search.state.checkpoint();
        if let Some(way) = standing.way_out(train)
            && self.search.state.decide_all(way)
        {
            if self.admit(&[train], 0..NEVER, BranchRule::Yielding { train }) {
                return true;
            }
            self.watched.pop();
        }
        self.search.state.restore(checkpoint);
        false
    }

    /// After a batch has ended in a deadlock, admits its trains in turn. While that fails too, it starts again from
    /// ever further back.
    fn recover(&mut self, batch: Range<usize>, marks: &mut Vec<BatchMark>) -> bool {
        let mut trains_back = 0;
        loop {
            let restart = batch.start.saturating_sub(trains_back);
            marks.retain(|mark| mark.first <= restart);
            let Some(mark) = marks.last() else { return false };
            self.search.state.restore(mark.checkpoint);
            self.watched.clone_from(&mark.watched);
            if self.admit_in_turn(mark.first..batch.end) {
                return true;
            } else if mark.first == 0 {
                return false;
            }
            trains_back = 2 * (batch.start - mark.first) + BATCH;
        }
    }

    /// Resolves whatever is left between all trains.
    fn finish(mut self) -> Option<Solution> {
        self.watched.clear();
        let trains: Vec<usize> = (0..self.search.state.shop.jobs.len()).collect();
        let is_resolved = self.admit(&trains, 0..NEVER, BranchRule::FirstCome);
        is_resolved.then(|| self.search.solution())
    }
}

/// At each conflict that some decisions leave, the train that comes later waits. Where that ends in a deadlock, the
/// trains of that time each wait for all that start before them. A decision that cannot hold is passed over.
pub(crate) fn in_order(shop: &Shop, decisions: &[Decision], stop: Stop<'_>) -> Option<Solution> {
    in_batches(shop, decisions, BranchRule::FirstCome, stop)
}

/// [`in_order`] by any rule. Only the trains of one time are watched, so the work grows in step with the problem.
pub(super) fn in_batches(shop: &Shop, decisions: &[Decision], rule: BranchRule, stop: Stop<'_>) -> Option<Solution> {
    let mut builder = PlanBuilder::new(shop, decisions, stop)?;
    let patient_trains = builder.patient.len();
    let mut marks = Vec::new();
    // The urgent trains come with the first batch, so there is one even without a patient train.
    for first in (0..patient_trains.max(1)).step_by(BATCH) {
        let batch = first..patient_trains.min(first + BATCH);
        marks.push(BatchMark {
            first,
            checkpoint: builder.search.state.checkpoint(),
            watched: builder.watched.clone(),
        });
        if !builder.admit_batch(batch.clone(), rule) && !builder.recover(batch, &mut marks) {
            return None;
        }
    }
    builder.finish()
}

/// Each train waits for all that start before it. Each further try searches harder for the trains with a deadline.
pub(super) fn by_priority(shop: &Shop, tries: u64, stop: Stop<'_>) -> Option<Solution> {
    let mut builder = PlanBuilder::new(shop, &[], stop)?;
    builder.tries = tries.min(20) as usize;
    builder.search.random.seed(tries);
    builder.search.random.shuffle(&mut builder.urgent);
    if !builder.admit_in_turn(0..builder.patient.len()) {
        return None;
    }
    builder.finish()
}
