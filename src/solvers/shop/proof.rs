//! The lower bound: a MILP that knows only the conflicts that its own solutions have had.
//!
//! Trains that no known conflict ties are solved apart, so the bound is a sum over groups that grow and merge. A
//! solution without a conflict is optimal.

use std::collections::BTreeSet;
use std::time::Instant;

use rayon::prelude::*;

use super::Before;
use super::branching::Rule;
use super::formulation::{Cut, Formulation};
use super::rules::{MANY_TRAINS, in_batches};
use super::scanner::{Conflict, Scanner, Slot};
use super::search::{Descent, Search, Solution};
use super::state::Decision;
use super::{NEVER, Shop, Stop};
use crate::solvers::{Effort, Session, Solved};

/// The nodes of a first solve. Each solve that runs out of them multiplies them.
const FIRST_NODES: usize = 100;
/// A group with more cuts than this, or more edges to choose from, is not solved, and keeps the bounds of its parts.
const MOST_CUTS: usize = 3_000;

#[derive(Clone, Debug, Default)]
struct Group {
    /// In ascending order. None once it has joined another.
    trains: Vec<usize>,
    cuts: BTreeSet<Cut>,
    bound: f64,
    decisions: Vec<Decision>,
    is_solved: bool,
    nodes: usize,
}

pub(crate) struct Prover<'a> {
    root: Search<'a>,
    groups: Vec<Group>,
    /// By train.
    group_of: Vec<usize>,
    /// By train, what its costs and its curves cannot get below.
    floors: Vec<f64>,
    deadline: Option<Instant>,
    /// The simplex iterations so far, weighted by the size of their models.
    pub work: u64,
    /// Whether it has found a plan that meets its bound, or can get no further.
    pub is_finished: bool,
}

impl<'a> Prover<'a> {
    /// None if the windows and links contradict each other.
    pub fn new(shop: &'a Shop, deadline: Option<Instant>) -> Option<Self> {
        let (root, trains) = (Search::new(shop)?, 0..shop.jobs.len());
        let mut floors: Vec<f64> = trains.clone().map(|train| root.state.cost_of(train)).collect();
        for curve in &shop.curves {
            let rising = curve.lines.iter().filter(|line| line.slope >= 0.0);
            floors[shop.steps[curve.to].train] += rising.map(|line| line.at_zero).fold(f64::NEG_INFINITY, f64::max);
        }
        let alone = |train: usize| Group {
            trains: vec![train],
            bound: floors[train],
            is_solved: shop.is_regular(),
            nodes: FIRST_NODES,
            ..Group::default()
        };
        let groups = trains.clone().map(alone).collect();
        let mut this = Self {
            root,
            groups,
            group_of: trains.clone().collect(),
            floors,
            deadline,
            work: 0,
            is_finished: false,
        };
        for link in &shop.links {
            this.join(&[link.from, link.to].map(|step| shop.steps[step].train));
        }
        if shop.fairness.is_some() {
            this.join(&trains.collect::<Vec<usize>>());
        }
        Some(this)
    }

    /// What no plan gets below. Infinite if there is shown to be none.
    pub fn bound(&self) -> f64 {
        self.groups.iter().map(|group| group.bound).sum()
    }

    fn join(&mut self, trains: &[usize]) -> &mut Group {
        let home = trains
            .iter()
            .map(|&train| self.group_of[train])
            .max_by_key(|&own| self.groups[own].trains.len())
            .unwrap_or(0);
        for &train in trains {
            if self.group_of[train] != home {
                let other = std::mem::replace(
                    &mut self.groups[self.group_of[train]],
                    Group {
                        is_solved: true,
                        ..Group::default()
                    },
                );
                other.trains.iter().for_each(|&own| self.group_of[own] = home);
                let group = &mut self.groups[home];
                group.trains.extend(other.trains);
                group.cuts.extend(other.cuts);
                group.decisions.extend(other.decisions);
                (group.bound, group.nodes, group.is_solved) =
                    (group.bound + other.bound, group.nodes.max(other.nodes), false);
            }
        }
        self.groups[home].trains.sort_unstable();
        &mut self.groups[home]
    }

    /// Says whether it is new.
    fn add(&mut self, cut: Cut) -> bool {
        let trains: Vec<usize> = cut
            .claims()
            .into_iter()
            .map(|claim| self.root.state.shop.train_of(claim))
            .collect();
        let group = self.join(&trains);
        let is_new = group.cuts.insert(cut);
        group.is_solved &= !is_new;
        is_new
    }

    /// Starts with the conflicts that a plan has decided between two claims on one track.
    pub fn learn(&mut self, plan: &Solution) {
        let shop = self.root.state.shop;
        for decision in plan.decisions() {
            if let Decision::Order(order @ Before { first, second, laps }) = decision
                && (shop.claims[first].tracks | shop.claims[second].tracks).is_power_of_two()
                && shop.exclude(order)
            {
                self.add(Cut::Crowd(if first < second {
                    vec![(first, 0), (second, laps)]
                } else {
                    vec![(second, 0), (first, -laps)]
                }));
            }
        }
    }

    /// One round: solves the groups that have changed, and adds the conflicts of their solution. `ceiling` is what the
    /// `known` plan costs. Returns a plan that the solution leads to.
    pub fn advance(&mut self, known: Option<&Solution>, ceiling: f64, stop: Stop<'_>) -> Option<Solution> {
        let mut plan = self.root.clone();
        let is_known = known.is_some_and(|own| plan.state.decide_all(own.decisions()) && plan.state.cost().is_finite());
        plan.scanner.all(&plan.state);
        self.solve_groups(is_known.then_some(&plan), ceiling, stop);
        self.is_finished |= self.bound() >= ceiling - self.root.state.shop.precision;
        if self.is_finished || stop() {
            return None;
        }
        let (mut search, mut is_new) = (self.root.clone(), false);
        let decisions: Vec<Decision> = self
            .groups
            .iter()
            .flat_map(|group| group.decisions.iter().copied())
            .collect();
        for decision in decisions {
            if !search.state.try_to(decision) {
                is_new |= self
                    .circle(&search.state.decisions, decision)
                    .is_some_and(|cut| self.add(cut));
            }
        }
        search.state.cost();
        for cut in Scanner::all(&mut search.scanner.clone(), &search.state)
            .into_iter()
            .filter_map(|own| cut_of(search.state.shop, own))
        {
            is_new |= self.add(cut);
        }
        self.is_finished = !is_new && self.groups.iter().all(|group| group.is_solved);
        self.work += self.root.state.shop.steps.len() as u64;
        if self.root.state.shop.jobs.len() > MANY_TRAINS {
            self.work += 30 * self.root.state.shop.steps.len() as u64;
            return in_batches(self.root.state.shop, &search.state.decisions, Rule::Cheapest(0.0), stop);
        }
        let cutoff = if self.root.state.shop.is_regular() {
            ceiling
        } else {
            f64::INFINITY
        };
        search
            .dive(Descent {
                cutoff,
                ..Descent::new(Rule::Cheapest(0.0), 20, stop)
            })
            .then(|| search.solution())
    }

    /// The fewest orders that cannot hold together with the `last`, whatever else is decided.
    fn circle(&self, taken: &[Decision], last: Decision) -> Option<Cut> {
        let order = |decision: &Decision| {
            if let Decision::Order(order) = decision {
                Some(*order)
            } else {
                None
            }
        };
        let (mut needed, mut left): (Vec<Before>, Vec<Before>) =
            (vec![order(&last)?], taken.iter().filter_map(order).collect());
        let (mut state, start) = (self.root.state.clone(), self.root.state.checkpoint());
        while state.decide_all(needed.iter().map(|&own| Decision::Order(own))) {
            let index = left.iter().position(|&own| !state.decide(Decision::Order(own)))?;
            needed.push(left[index]);
            left.truncate(index);
            state.restore(start);
        }
        needed.sort_unstable();
        Some(Cut::Circle(needed))
    }

    fn solve_groups(&mut self, plan: Option<&Search<'_>>, ceiling: f64, stop: Stop<'_>) {
        let (shop, bound, horizon) = (self.root.state.shop, self.bound(), self.horizon());
        let choices = |group: &Group| {
            group
                .trains
                .iter()
                .map(|&train| &shop.jobs[train])
                .map(|job| job.edges.len() + 1 - job.steps.len())
                .sum::<usize>()
        };
        let (open, large): (Vec<usize>, Vec<usize>) = (0..self.groups.len())
            .filter(|&index| !self.groups[index].is_solved && bound < ceiling - shop.precision)
            .partition(|&index| self.groups[index].cuts.len().max(choices(&self.groups[index])) <= MOST_CUTS);
        self.is_finished |= !large.is_empty();
        let mut latest = vec![0; shop.steps.len()];
        open.iter()
            .map(|&index| &self.groups[index])
            .for_each(|own| self.narrow(&mut latest, &own.trains, ceiling - (bound - own.bound), horizon));
        let gap = shop.precision / 2.0;
        let solve = |&index: &usize| {
            let group = &self.groups[index];
            let model = Formulation::new(&self.root.state, &latest, &group.trains, &group.cuts);
            let start = plan
                .map(|own| model.start(&own.state, &own.scanner.tracks))
                .unwrap_or_default();
            let (mut session, effort) = (
                Session::until(self.deadline),
                Effort {
                    gap,
                    nodes: group.nodes,
                    stop: &|| stop(),
                },
            );
            let solved =
                model
                    .network
                    .milp
                    .solve(&mut session, |_, window, is_whole| (window, is_whole), &start, effort);
            let decisions = if let Solved::Found(solution) = &solved {
                model.decisions(solution)
            } else {
                Vec::new()
            };
            (
                index,
                solved,
                decisions,
                (50 + session.iterations()) * (200 + model.network.milp.size() as u64) / 10,
            )
        };
        for (index, solved, decisions, work) in open.par_iter().filter(|_| !stop()).map(solve).collect::<Vec<_>>() {
            let group = &mut self.groups[index];
            match solved {
                Solved::Found(solution) => {
                    let shown = solution.bound - 1e-9 * solution.bound.abs();
                    let shown = if shop.is_whole { (shown - 1e-3).ceil() } else { shown };
                    // The MILP leaves out the times at which the group costs more than its budget.
                    let own = shown.min(ceiling - (bound - group.bound) + shop.precision);
                    (group.bound, group.decisions) = (group.bound.max(own), decisions);
                    group.is_solved = solution.objective - solution.bound <= 2.0 * gap;
                }
                // The plan that is known is a solution, so that can only be rounding, and shows nothing.
                Solved::Infeasible if plan.is_some() && ceiling.is_finite() => self.is_finished = true,
                Solved::Infeasible => (group.bound, group.is_solved) = (ceiling - (bound - group.bound), true),
                Solved::Unknown => {}
            }
            group.nodes = group.nodes.saturating_mul(if group.is_solved { 1 } else { 3 });
            self.work += work;
        }
    }

    /// Sets the latest time of each step at which some trains cost no more than `budget`.
    fn narrow(&self, latest: &mut [i64], trains: &[usize], budget: f64, horizon: i64) {
        let (state, shop) = (&self.root.state, self.root.state.shop);
        let spare = budget - trains.iter().map(|&train| self.floors[train]).sum::<f64>() + shop.precision;
        for job in trains.iter().map(|&train| &shop.jobs[train]) {
            for step in job.steps.clone().rev() {
                let own = &shop.steps[step];
                let onward = own
                    .edges_out
                    .iter()
                    .map(|&edge| latest[shop.edges[edge].to] - shop.edges[edge].least)
                    .max();
                let (mut low, mut high) = (state.time(step), own.latest.min(onward.unwrap_or(horizon)));
                // With forks the train's floor may hold the cost of another step in this one's place.
                let most = spare
                    + if job.has_forks() {
                        self.floors[own.train]
                    } else {
                        own.cost_at(low)
                    };
                while !own.costs.is_empty() && low < high {
                    let middle = high - (high - low) / 2;
                    (low, high) = if own.cost_at(middle) <= most {
                        (middle, high)
                    } else {
                        (low, middle - 1)
                    };
                }
                latest[step] = high;
            }
        }
    }

    /// A time by which the trains could have run one after another, so that no best plan needs a later one.
    fn horizon(&self) -> i64 {
        let (state, shop) = (&self.root.state, self.root.state.shop);
        let gaps = shop.claims.iter().map(|own| {
            let slow: i64 = own.slow_lags().map(|lag| lag.least).sum();
            let held = shop
                .holds_of(own)
                .map(|hold| hold.lead.max(0) + hold.release.max(0) + hold.opposing);
            held.sum::<i64>() + slow
        });
        let lags = shop.edges.iter().chain(&shop.links).map(|lag| lag.least.max(0));
        let dues = shop.steps.iter().flat_map(|step| &step.costs).map(|cost| cost.from);
        let last = (0..shop.steps.len())
            .map(|step| state.time(step))
            .chain(dues)
            .max()
            .unwrap_or(0);
        let laps = shop.period.unwrap_or(0) * (shop.jobs.len() as i64 + 1) * 8;
        let end = gaps.chain(lags).fold(last + laps, i64::saturating_add);
        // To even things out, a train may be held until its burden is that of the worst.
        let weights = || shop.fairness.iter().flat_map(|own| &own.members).map(|own| own.weight);
        let ratio = (weights().fold(0.0, f64::max) / weights().fold(f64::INFINITY, f64::min)).max(1.0);
        let first = shop
            .fairness
            .iter()
            .flat_map(|own| &own.members)
            .map(|own| own.from)
            .fold(last, i64::min);
        let held = shop
            .fairness
            .as_ref()
            .map_or(0, |_| ((end - first) as f64 * ratio) as i64);
        end.saturating_add(held).min(NEVER)
    }
}

fn cut_of(shop: &Shop, conflict: Conflict) -> Option<Cut> {
    let named = |slots: &[Slot]| {
        let mut all: Vec<(usize, i64)> = slots.iter().map(|slot| (slot.claim, slot.lap)).collect();
        all.sort_unstable();
        all.iter().map(|own| (own.0, own.1 - all[0].1)).collect()
    };
    match conflict {
        // They may be a crowd only on the tracks that this solution gave them.
        Conflict::Crowd(slots) => {
            let tracks = slots.iter().fold(0, |all, slot| all | shop.claims[slot.claim].tracks);
            Some(if (tracks.count_ones() as usize) < slots.len() {
                Cut::Crowd
            } else {
                Cut::Tracks
            }(named(&slots)))
        }
        Conflict::Tracks(claim, _, slots) => Some(Cut::Tracks(if slots.is_empty() {
            vec![(claim, 0)]
        } else {
            named(&slots)
        })),
        Conflict::Route(_) => None,
    }
}
