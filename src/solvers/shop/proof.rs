//! The lower bound: a MILP that knows only the conflicts that its own solutions have had.
//!
//! Trains that no known conflict ties are solved apart, so the bound is a sum over groups that grow and merge. A
//! solution without a conflict is optimal.

use std::collections::BTreeSet;
use std::time::Instant;

use rayon::prelude::*;

use super::branching::BranchRule;
use super::cut::ShopCut;
use super::formulation::Formulation;
use super::horizon::LatestTimes;
use super::rules::{MANY_TRAINS, in_batches};
use super::search::{BranchAndBound, Descent};
use super::state::Decision;
use super::{Shop, Solution, Stop};
use crate::solvers::{Effort, Session, Solved};

/// The nodes of a first solve. Each solve that runs out of them triples them.
const FIRST_NODES: usize = 100;
/// A group with more cuts than this, or more edges to choose from, is not solved, and keeps the bounds of its parts.
const MOST_CUTS: usize = 3_000;
/// The dead ends in which a solution of the MILP may be made into a plan.
const REPAIR_FAILURES: usize = 20;
/// The work of that repair for each step, where there are many trains.
const REPAIR_VISITS: u64 = 30;
/// The share of a MILP's bound that may be rounding error.
const BOUND_TOLERANCE: f64 = 1e-9;
/// How far a MILP's bound must be above a whole number to count for the next.
const WHOLE_TOLERANCE: f64 = 1e-3;

/// Trains that share one MILP.
#[derive(Clone, Debug)]
struct TrainGroup {
    /// In ascending order. A group that has joined another has none.
    trains: Vec<usize>,
    cuts: BTreeSet<ShopCut>,
    /// What these trains cost at least, in any plan.
    bound: f64,
    /// What the last solution decided.
    decisions: Vec<Decision>,
    /// Whether solving again would change nothing.
    is_solved: bool,
    /// The nodes that the next solve may take.
    nodes: usize,
}

impl TrainGroup {
    const EMPTY: Self = Self {
        trains: Vec::new(),
        cuts: BTreeSet::new(),
        bound: 0.0,
        decisions: Vec::new(),
        is_solved: true,
        nodes: 0,
    };

    fn absorb(&mut self, other: Self) {
        self.trains.extend(other.trains);
        self.cuts.extend(other.cuts);
        self.decisions.extend(other.decisions);
        self.bound += other.bound;
        self.nodes = self.nodes.max(other.nodes);
        self.is_solved = false;
    }

    fn is_too_large(&self, shop: &Shop) -> bool {
        let jobs = self.trains.iter().map(|&train| &shop.jobs[train]);
        let route_choices: usize = jobs.map(|job| job.edges.len() + 1 - job.steps.len()).sum();
        self.cuts.len().max(route_choices) > MOST_CUTS
    }
}

/// A group that is to be solved.
#[derive(Clone, Copy)]
struct OpenGroup {
    index: usize,
    /// What the group may cost in a plan that is no worse than the ceiling, with all other groups at their bounds.
    budget: f64,
}

/// What one solve of a group gave.
struct GroupSolve {
    group: OpenGroup,
    solved: Solved,
    decisions: Vec<Decision>,
    work: u64,
}

pub(crate) struct Prover<'a> {
    shop: &'a Shop,
    /// The shop before any decision.
    root: BranchAndBound<'a>,
    groups: Vec<TrainGroup>,
    /// The index of each train's group.
    group_of: Vec<usize>,
    /// What each train's costs and curves cannot get below.
    floors: Vec<f64>,
    deadline: Option<Instant>,
    /// The simplex iterations so far, weighted by the size of their models.
    pub work: u64,
    /// Whether the bound has met the ceiling, or can get no higher.
    pub is_finished: bool,
}

impl<'a> Prover<'a> {
    /// None if the windows and links contradict each other.
    pub fn new(shop: &'a Shop, deadline: Option<Instant>) -> Option<Self> {
        let root = BranchAndBound::new(shop)?;
        let trains: Vec<usize> = (0..shop.jobs.len()).collect();
        let mut floors: Vec<f64> = trains.iter().map(|&train| root.state.cost_of(train)).collect();
        for curve in &shop.curves {
            let rising = curve.lines.iter().filter(|line| line.slope >= 0.0);
            floors[shop.train_at(curve.to)] += rising.map(|line| line.at_zero).fold(f64::NEG_INFINITY, f64::max);
        }
        let alone = |&train: &usize| TrainGroup {
            trains: vec![train],
            bound: floors[train],
            is_solved: shop.is_regular(),
            nodes: FIRST_NODES,
            ..TrainGroup::EMPTY
        };
        let mut prover = Self {
            shop,
            root,
            groups: trains.iter().map(alone).collect(),
            group_of: trains.clone(),
            floors,
            deadline,
            work: 0,
            is_finished: false,
        };
        for link in &shop.links {
            prover.join(&[shop.train_at(link.from), shop.train_at(link.to)]);
        }
        if shop.fairness.is_some() {
            prover.join(&trains);
        }
        Some(prover)
    }

    /// What no plan gets below. Infinite if there is shown to be no plan.
    pub fn bound(&self) -> f64 {
        self.groups.iter().map(|group| group.bound).sum()
    }

    /// Starts with the conflicts that a plan has decided between two claims on one track.
    pub fn learn(&mut self, plan: &Solution) {
        let shop = self.shop;
        for decision in plan.decisions() {
            if let Decision::Order(order) = decision
                && (shop.claims[order.first].tracks | shop.claims[order.second].tracks).is_power_of_two()
                && shop.exclude(order)
            {
                self.add_cut(ShopCut::either_way(order));
            }
        }
    }

    /// One round: solves the groups that have changed, and adds the conflicts of their solution. `ceiling` is what the
    /// `known` plan costs. Returns a plan that the solution leads to.
    pub fn advance(&mut self, known: Option<&Solution>, ceiling: f64, stop: Stop<'_>) -> Option<Solution> {
        let start = known.and_then(|plan| self.with_tracks(plan));
        self.solve_groups(start.as_ref(), ceiling, stop);
        self.is_finished |= self.bound() >= ceiling - self.shop.precision;
        if self.is_finished || stop() {
            return None;
        }
        let mut search = self.root.clone();
        let mut has_new_cut = false;
        for cut in self.follow_solution(&mut search) {
            has_new_cut |= self.add_cut(cut);
        }
        self.is_finished = !has_new_cut && self.groups.iter().all(|group| group.is_solved);
        self.work += self.shop.steps.len() as u64;
        self.repair(search, ceiling, stop)
    }

    /// A plan with its times, routes and tracks worked out. None if its decisions do not fit this shop.
    fn with_tracks(&self, plan: &Solution) -> Option<BranchAndBound<'a>> {
        let mut search = self.root.clone();
        if !search.state.decide_all(plan.decisions()) || !search.state.cost().is_finite() {
            return None;
        }
        search.scanner.all(&search.state);
        Some(search)
    }

    /// Takes the decisions of all groups as far as they can hold, and returns the cuts against what is wrong with them.
    fn follow_solution(&self, search: &mut BranchAndBound<'_>) -> Vec<ShopCut> {
        let decisions = self.groups.iter().flat_map(|group| &group.decisions);
        ShopCut::against_all(&self.root.state, search, decisions.copied())
    }

    /// Resolves the conflicts that the MILP's decisions leave.
    fn repair(&mut self, mut search: BranchAndBound<'_>, ceiling: f64, stop: Stop<'_>) -> Option<Solution> {
        let shop = self.shop;
        if shop.jobs.len() > MANY_TRAINS {
            self.work += REPAIR_VISITS * shop.steps.len() as u64;
            return in_batches(shop, &search.state.decisions, BranchRule::CHEAPEST, stop);
        }
        // Costs that are estimates cannot be held against the ceiling.
        let cutoff = if shop.is_regular() { ceiling } else { f64::INFINITY };
        search.first_plan(Descent::new(BranchRule::CHEAPEST, REPAIR_FAILURES, stop).below(cutoff))
    }

    /// Merges the groups of some trains into the largest of them, and returns that.
    fn join(&mut self, trains: &[usize]) -> &mut TrainGroup {
        let groups = trains.iter().map(|&train| self.group_of[train]);
        let home = groups.max_by_key(|&group| self.groups[group].trains.len()).unwrap_or(0);
        for &train in trains {
            if self.group_of[train] != home {
                let other = std::mem::replace(&mut self.groups[self.group_of[train]], TrainGroup::EMPTY);
                for &member in &other.trains {
                    self.group_of[member] = home;
                }
                self.groups[home].absorb(other);
            }
        }
        self.groups[home].trains.sort_unstable();
        &mut self.groups[home]
    }

    /// Says whether the cut is new.
    fn add_cut(&mut self, cut: ShopCut) -> bool {
        let trains: Vec<usize> = cut.claims().iter().map(|&claim| self.shop.train_of(claim)).collect();
        let group = self.join(&trains);
        let is_new = group.cuts.insert(cut);
        group.is_solved &= !is_new;
        is_new
    }

    /// Solves the groups that have changed, side by side, from the plan `start` if there is one.
    fn solve_groups(&mut self, start: Option<&BranchAndBound<'_>>, ceiling: f64, stop: Stop<'_>) {
        let bound = self.bound();
        if bound >= ceiling - self.shop.precision {
            return;
        }
        let mut open = Vec::new();
        let mut latest = LatestTimes::new(&self.root.state);
        for (index, group) in self.groups.iter().enumerate() {
            if group.is_solved {
                continue;
            } else if group.is_too_large(self.shop) {
                self.is_finished = true;
                continue;
            }
            let budget = ceiling - (bound - group.bound);
            let floor: f64 = group.trains.iter().map(|&train| self.floors[train]).sum();
            for &train in &group.trains {
                latest.narrow(train, self.floors[train], budget - floor + self.shop.precision);
            }
            open.push(OpenGroup { index, budget });
        }
        let solve_in_time =
            |&group: &OpenGroup| (!stop()).then(|| self.solve_group(group, &latest.by_step, start, stop));
        let solves: Vec<GroupSolve> = open.par_iter().filter_map(solve_in_time).collect();
        for solve in solves {
            self.record(solve, start.is_some() && ceiling.is_finite());
        }
    }

    fn solve_group(
        &self,
        open: OpenGroup,
        latest: &[i64],
        start: Option<&BranchAndBound<'_>>,
        stop: Stop<'_>,
    ) -> GroupSolve {
        let group = &self.groups[open.index];
        let formulation = Formulation::new(&self.root.state, latest, &group.trains, &group.cuts, None);
        let milp = &formulation.model.milp;
        let start = start.map(|plan| formulation.start(plan)).unwrap_or_default();
        let effort = Effort {
            gap: self.shop.precision / 2.0,
            nodes: group.nodes,
            stop,
        };
        let mut session = Session::until(self.deadline);
        let solved = milp.solve(&mut session, |_, window, is_whole| (window, is_whole), &start, effort);
        let decisions = match &solved {
            Solved::Found(solution) => formulation.decisions(solution),
            Solved::Infeasible | Solved::Unknown => Vec::new(),
        };
        GroupSolve {
            group: open,
            solved,
            decisions,
            // The constants put this on the scale of the steps that the branch and bound visits.
            work: (50 + session.iterations()) * (200 + milp.size() as u64) / 10,
        }
    }

    /// Takes in what a solve has shown. `is_plan_within_budget` says that the MILP was known to have a solution.
    fn record(&mut self, solve: GroupSolve, is_plan_within_budget: bool) {
        let precision = self.shop.precision;
        let budget = solve.group.budget;
        let group = &mut self.groups[solve.group.index];
        match solve.solved {
            Solved::Found(solution) => {
                let mut shown = solution.bound - BOUND_TOLERANCE * solution.bound.abs();
                if self.shop.is_whole {
                    shown = (shown - WHOLE_TOLERANCE).ceil();
                }
                // The MILP says nothing of the times that were left out, where the group costs more than this.
                let beyond_latest = budget + precision;
                group.bound = group.bound.max(shown.min(beyond_latest));
                group.decisions = solve.decisions;
                group.is_solved = solution.objective - solution.bound <= precision;
            }
            // This can only come from rounding, and shows nothing.
            Solved::Infeasible if is_plan_within_budget => self.is_finished = true,
            Solved::Infeasible => {
                group.bound = budget;
                group.is_solved = true;
            }
            Solved::Unknown => {}
        }
        if !group.is_solved {
            group.nodes = group.nodes.saturating_mul(3);
        }
        self.work += solve.work;
    }
}
