//! Depth-first branch and bound on the earliest conflict.

use super::branching::{Branch, Rule, branches};
use super::scanner::{Conflict, Scanner};
use super::state::{Checkpoint, Decision, State, coarse, fine};
use super::{NEVER, Shop, Stop};

/// The work after which a search asks whether to stop, however few nodes that is.
const LOOK_UP: u64 = 5_000_000;

/// A decision, with the trains that it is about and when it takes effect.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Kept {
    pub decision: Decision,
    pub trains: [usize; 2],
    pub time: i64,
}

/// Decisions that leave no conflict.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Solution {
    pub cost: f64,
    /// In order of time.
    pub(super) kept: Vec<Kept>,
}

impl Solution {
    pub fn decisions(&self) -> impl Iterator<Item = Decision> {
        self.kept.iter().map(|own| own.decision)
    }
}

/// How far a search goes.
#[derive(Clone, Copy)]
pub(super) struct Descent<'a> {
    pub rule: Rule,
    /// Only plans that cost less count.
    pub cutoff: f64,
    /// How many dead ends it may back out of.
    pub failures: usize,
    /// Conflicts after this time are left.
    pub until: i64,
    pub stop: Stop<'a>,
}

impl<'a> Descent<'a> {
    pub fn new(rule: Rule, failures: usize, stop: Stop<'a>) -> Self {
        Self {
            rule,
            cutoff: f64::INFINITY,
            failures,
            until: NEVER,
            stop,
        }
    }
}

#[derive(Clone)]
pub(super) struct Search<'a> {
    pub state: State<'a>,
    pub scanner: Scanner,
    pub random: fastrand::Rng,
}

/// How a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    /// At a plan that was accepted. The state holds it.
    Accepted,
    /// There is no further plan below the cutoff.
    Exhausted,
    GivenUp,
}

impl<'a> Search<'a> {
    /// Watches every train. None if the windows and links contradict each other.
    pub fn new(shop: &'a Shop) -> Option<Self> {
        let mut state = State::new(shop)?;
        Some(Self {
            scanner: Scanner::of_all(&mut state),
            state,
            random: fastrand::Rng::with_seed(0),
        })
    }

    /// Calls `found` at each plan, which returns the new cutoff, or nothing to accept the plan. Unless one is
    /// accepted, the state ends as it began.
    pub fn descend(
        &mut self,
        mut descent: Descent<'_>,
        mut found: impl FnMut(&mut State<'a>) -> Option<f64>,
    ) -> Ending {
        let (root, mut is_complete, mut focus) = (self.state.checkpoint(), true, None);
        let mut stack: Vec<(Checkpoint, Vec<Branch>)> = Vec::new();
        let (mut is_viable, mut resource, mut asked) = (true, None, self.state.work);
        for node in 1_u64.. {
            if is_viable && self.state.cost() < descent.cutoff {
                // Where the last dead end was, the next is likeliest: looking there first skips what has no part in it.
                let first = self
                    .scanner
                    .first(&mut self.state, focus)
                    .filter(|own| own.0 <= descent.until);
                resource = first.map(|own| own.1);
                focus = focus.filter(|_| focus == resource);
                match first
                    .map(|own| own.2.clone())
                    .or_else(|| self.state.kink().map(Conflict::Route))
                {
                    Some(conflict) => {
                        let (mut all, is_whole) = branches(
                            &mut self.state,
                            &conflict,
                            (descent.rule, &mut self.random),
                            descent.cutoff,
                        );
                        is_complete &= is_whole;
                        all.extend(
                            self.last_in_queue(&conflict, descent.rule)
                                .map(|own| Branch::first(own, 0.0)),
                        );
                        stack.push((self.state.checkpoint(), all));
                    }
                    None => match found(&mut self.state) {
                        Some(cutoff) => descent.cutoff = cutoff,
                        None => return Ending::Accepted,
                    },
                }
            }
            let depth = stack.len();
            while stack
                .pop_if(|own| (own.1.retain(|branch| branch.bound < descent.cutoff), own.1.is_empty()).1)
                .is_some()
            {}
            if stack.len() < depth {
                focus = resource;
                descent.failures = descent.failures.saturating_sub(1);
            }
            // Where a period is too short, each train can be put off by one lap after another.
            let stack_is_endless =
                self.state.shop.period.is_some() && stack.len() > 100 + 4 * self.state.shop.claims.len();
            let Some((point, branch)) = stack.last_mut().and_then(|own| Some((own.0, own.1.pop()?))) else {
                break;
            };
            let is_due = node % 256 == 0 || self.state.work > asked + LOOK_UP;
            asked = if is_due { self.state.work } else { asked };
            if descent.failures == 0 || stack_is_endless || is_due && (descent.stop)() {
                is_complete = false;
                break;
            }
            self.state.restore(point);
            is_viable = self.state.decide(branch.decision);
        }
        self.state.restore(root);
        if is_complete {
            Ending::Exhausted
        } else {
            Ending::GivenUp
        }
    }

    /// Where a rule has a train wait for one that others already queue behind: the order that puts it last at once.
    fn last_in_queue(&mut self, conflict: &Conflict, rule: Rule) -> Option<Decision> {
        let (Conflict::Crowd(slots), shop) = (conflict, self.state.shop) else {
            return None;
        };
        let (&[first, second], resource) = (&slots[..], shop.claims[slots[0].claim].resource) else {
            return None;
        };
        let (ahead, waiting, room) = match rule {
            Rule::FirstCome => (first, second, 0),
            Rule::Yielding(train) if shop.train_of(first.claim) == train => (second, first, first.end - first.start),
            Rule::Yielding(_) => (first, second, second.end - second.start),
            Rule::Cheapest(_) => return None,
        };
        let is_plain = shop.period.is_none() && !shop.resources[resource].is_queue;
        let (reach, track) = (
            room + fine(shop.resources[resource].opposing + 1),
            self.state.tracks[waiting.claim],
        );
        let mut last = ahead;
        for slot in self
            .scanner
            .slots(&self.state, resource, 0)
            .iter()
            .filter(|_| is_plain && track.is_power_of_two())
        {
            let is_next = (last.end..last.end + reach).contains(&slot.start) && self.state.tracks[slot.claim] == track;
            last = if is_next && shop.exclude(slot.before(&waiting)) {
                *slot
            } else {
                last
            };
        }
        let order = last.before(&waiting);
        (last != ahead && !self.state.holds(order)).then_some(Decision::Order(order))
    }

    /// Goes to the first plan, and says whether there is one.
    pub fn dive(&mut self, descent: Descent<'_>) -> bool {
        self.descend(descent, |_| None) == Ending::Accepted
    }

    /// The cheapest plan that is found, with the decisions from the `first` on and the routes of `trains`.
    pub fn best(&mut self, descent: Descent<'_>, first: usize, trains: &[usize]) -> (Option<Solution>, Ending) {
        let mut best = None;
        let ending = self.descend(descent, |state| {
            let found = best.insert(harvest(state, first, trains.iter().copied()));
            Some(found.cost - state.shop.precision)
        });
        (best, ending)
    }

    /// The plan that the state holds.
    pub fn solution(&mut self) -> Solution {
        let trains = 0..self.state.shop.jobs.len();
        harvest(&mut self.state, 0, trains)
    }
}

/// The decisions from the `first` on that hold a train up or give it a track, and the routes of `trains`.
fn harvest(state: &mut State<'_>, first: usize, trains: impl Iterator<Item = usize>) -> Solution {
    let (shop, cost) = (state.shop, state.exact_cost());
    let about = |decision: Decision, steps: [usize; 2]| Kept {
        decision,
        trains: steps.map(|step| shop.steps[step].train),
        time: coarse(state.times[steps[1]]),
    };
    let enter = |claim: usize| shop.claims[claim].enter;
    let needed = |&decision: &Decision| match decision {
        Decision::Order(order) => {
            let binds = !shop.lags(order, |lag| state.shortfall(lag) < 0);
            binds.then(|| about(decision, [order.first, order.second].map(enter)))
        }
        Decision::Among(claim, _) => Some(about(decision, [enter(claim); 2])),
        Decision::Hold(step, _) => Some(about(decision, [step; 2])),
        Decision::Take(_) | Decision::Avoid(_) | Decision::Shun(_) => None,
    };
    let mut kept: Vec<Kept> = state.decisions[first..].iter().filter_map(needed).collect();
    let edges = trains
        .map(|train| &shop.jobs[train])
        .filter(|job| job.has_forks())
        .flat_map(|job| job.edges.clone());
    let chosen = edges.filter(|&edge| state.is_taken[edge] && shop.steps[shop.edges[edge].from].edges_out.len() > 1);
    kept.extend(chosen.map(|edge| about(Decision::Take(edge), [shop.edges[edge].from; 2])));
    kept.sort_by_key(|own| own.time);
    Solution { cost, kept }
}
