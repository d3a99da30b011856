//! Depth-first branch and bound on the earliest conflict.

use super::branching::{Branch, BranchRule};
use super::scanner::{Scanner, ShopConflict};
use super::state::{Checkpoint, Decision, ShopState};
use super::{NEVER, Shop, Solution, Stop};

/// A descent asks whether to stop after this many nodes, or after this much work if that comes first.
const NODES_BETWEEN_ASKING: u64 = 256;
const WORK_BETWEEN_ASKING: u64 = 5_000_000;

/// How far a descent goes.
#[derive(Clone, Copy)]
pub(super) struct Descent<'a> {
    pub rule: BranchRule,
    /// Only plans that cost less than this count.
    pub cutoff: f64,
    /// How many dead ends the descent may back out of.
    pub failures: usize,
    /// Conflicts after this time are left.
    pub until: i64,
    pub stop: Stop<'a>,
}

impl<'a> Descent<'a> {
    pub fn new(rule: BranchRule, failures: usize, stop: Stop<'a>) -> Self {
        Self {
            rule,
            cutoff: f64::INFINITY,
            failures,
            until: NEVER,
            stop,
        }
    }

    pub fn below(self, cutoff: f64) -> Self {
        Self { cutoff, ..self }
    }
}

/// How a descent ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DescentEnd {
    /// A plan was accepted, and the state holds it.
    Accepted,
    /// There is no further plan below the cutoff.
    Exhausted,
    GivenUp,
}

/// What a descent does at a plan.
pub(super) enum AtPlan {
    Accept,
    LookBelow { cutoff: f64 },
}

/// What a branch and bound has found.
pub(crate) struct TreeOutcome {
    pub best: Option<Solution>,
    /// Whether the whole tree was searched. No plan then beats the cutoff, nor `best` by more than the precision.
    pub is_exhausted: bool,
}

/// A conflict on the way from the root, with the branches that are yet to be tried.
struct OpenNode {
    checkpoint: Checkpoint,
    /// The best comes last.
    branches: Vec<Branch>,
}

/// The way from the root to the present node.
#[derive(Default)]
struct TreePath {
    nodes: Vec<OpenNode>,
    /// The resource of the last dead end. The next is likeliest there, and looking there first skips the conflicts
    /// that have no part in it.
    focus: Option<usize>,
    /// The resource of the last conflict.
    last_resource: Option<usize>,
}

impl TreePath {
    /// Backs out of the nodes that have no branch left below `cutoff`, and says whether there were any.
    fn back_out(&mut self, cutoff: f64) -> bool {
        let mut is_dead_end = false;
        while let Some(node) = self.nodes.last_mut() {
            node.branches.retain(|branch| branch.bound < cutoff);
            if !node.branches.is_empty() {
                break;
            }
            self.nodes.pop();
            self.focus = self.last_resource;
            is_dead_end = true;
        }
        is_dead_end
    }

    /// Takes the best branch that is left at the deepest node, and returns it with the state that it starts from.
    fn next_branch(&mut self) -> Option<(Checkpoint, Decision)> {
        let node = self.nodes.last_mut()?;
        Some((node.checkpoint, node.branches.pop()?.decision))
    }

    /// Where a period is too short, each train can be put off by one lap after another, without end.
    fn seems_endless(&self, shop: &Shop) -> bool {
        shop.period.is_some() && self.nodes.len() > 100 + 4 * shop.claims.len()
    }
}

#[derive(Clone)]
pub(super) struct BranchAndBound<'a> {
    pub state: ShopState<'a>,
    pub scanner: Scanner,
    pub random: fastrand::Rng,
}

impl<'a> BranchAndBound<'a> {
    /// Watches every train. None if the windows and links contradict each other.
    pub fn new(shop: &'a Shop) -> Option<Self> {
        let mut state = ShopState::new(shop)?;
        Some(Self {
            scanner: Scanner::of_all(&mut state),
            state,
            random: fastrand::Rng::with_seed(0),
        })
    }

    /// Calls `found` at each plan. Unless that accepts one, the state ends as it began.
    pub fn descend(
        &mut self,
        mut descent: Descent<'_>,
        mut found: impl FnMut(&mut ShopState<'a>) -> AtPlan,
    ) -> DescentEnd {
        let root = self.state.checkpoint();
        let mut path = TreePath::default();
        let mut is_complete = true;
        let mut is_feasible = true;
        let mut work_when_asked = self.state.work;
        for visited in 1_u64.. {
            if is_feasible && self.state.cost() < descent.cutoff {
                if let Some(conflict) = self.next_conflict(&mut path, &descent) {
                    let branching = self.branch(&conflict, descent.rule, descent.cutoff);
                    is_complete &= branching.is_complete;
                    path.nodes.push(OpenNode {
                        checkpoint: self.state.checkpoint(),
                        branches: branching.branches,
                    });
                } else {
                    match found(&mut self.state) {
                        AtPlan::Accept => return DescentEnd::Accepted,
                        AtPlan::LookBelow { cutoff } => descent.cutoff = cutoff,
                    }
                }
            }
            if path.back_out(descent.cutoff) {
                descent.failures = descent.failures.saturating_sub(1);
            }
            let Some((checkpoint, decision)) = path.next_branch() else {
                break;
            };
            let is_time_to_ask =
                visited % NODES_BETWEEN_ASKING == 0 || self.state.work > work_when_asked + WORK_BETWEEN_ASKING;
            if is_time_to_ask {
                work_when_asked = self.state.work;
            }
            if descent.failures == 0 || path.seems_endless(self.state.shop) || is_time_to_ask && (descent.stop)() {
                is_complete = false;
                break;
            }
            self.state.restore(checkpoint);
            is_feasible = self.state.decide(decision);
        }
        self.state.restore(root);
        if is_complete {
            DescentEnd::Exhausted
        } else {
            DescentEnd::GivenUp
        }
    }

    /// The conflict to branch on. None if the state is a plan up to the descent's `until`.
    fn next_conflict(&mut self, path: &mut TreePath, descent: &Descent<'_>) -> Option<ShopConflict> {
        if descent.rule == BranchRule::Amcc
            && let Some(gravest) = self.gravest_conflict()
        {
            return Some(gravest);
        }
        let first = self.scanner.first(&mut self.state, path.focus);
        let first = first.filter(|found| found.site.time <= descent.until);
        path.last_resource = first.map(|found| found.site.resource);
        if path.focus != path.last_resource {
            path.focus = None;
        }
        match first {
            Some(found) => Some(found.conflict.clone()),
            None => self.state.kink().map(ShopConflict::Route),
        }
    }

    /// Goes to the first plan, and says whether there is one.
    pub fn dive(&mut self, descent: Descent<'_>) -> bool {
        self.descend(descent, |_| AtPlan::Accept) == DescentEnd::Accepted
    }

    /// Goes to the first plan, and returns it.
    pub fn first_plan(&mut self, descent: Descent<'_>) -> Option<Solution> {
        self.dive(descent).then(|| self.solution())
    }

    /// Looks for the cheapest plan. The plan has the decisions from `first_decision` on, and the routes of `trains`.
    pub fn best(&mut self, descent: Descent<'_>, first_decision: usize, trains: &[usize]) -> TreeOutcome {
        let mut best = None;
        let end = self.descend(descent, |state| {
            let plan = Solution::of(state, first_decision, trains.iter().copied());
            let cutoff = plan.cost - state.shop.precision;
            best = Some(plan);
            AtPlan::LookBelow { cutoff }
        });
        TreeOutcome {
            best,
            is_exhausted: end == DescentEnd::Exhausted,
        }
    }

    /// The plan that the state holds.
    pub fn solution(&mut self) -> Solution {
        let trains = 0..self.state.shop.jobs.len();
        Solution::of(&mut self.state, 0, trains)
    }

    /// Watches these trains in place of those before.
    pub fn watch(&mut self, trains: &[usize]) {
        self.scanner.watch(&mut self.state, trains.iter().copied());
    }
}
