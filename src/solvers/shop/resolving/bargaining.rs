//! The alternating direction method of multipliers (Luan 2019, section 7.4.1).
//!
//! Each part is solved alone, against the times that the others last had, and pays for the lags across its border that
//! it misses. Their prices then rise. There is a plan once the parts agree on the orders, and those leave no conflict.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use crate::solvers::shop::cut::ShopCut;
use crate::solvers::shop::formulation::{Border, Crossing, Formulation};
use crate::solvers::shop::search::BranchAndBound;
use crate::solvers::shop::state::Decision;
use crate::solvers::shop::{Parts, Shop, Solution, Stop};
use crate::solvers::{Effort, Session, Solved};

/// A miss of this many seconds raises its price by the cost of a second. This sets ρ, which the thesis does not give.
const FULL_PRICE_MISS: f64 = 60.0;
/// The most seconds by which a part may put a step off.
const REACH: f64 = 4.0 * 3600.0;
const NODES: usize = 200;

pub(crate) struct Bargaining<'a> {
    shop: &'a Shop,
    parts: &'a Parts,
    root: BranchAndBound<'a>,
    /// By step.
    times: Vec<i64>,
    latest: Vec<i64>,
    prices: BTreeMap<Crossing, f64>,
    /// By part: the conflicts that it knows of, and how it last resolved them.
    cuts: Vec<BTreeSet<ShopCut>>,
    decisions: Vec<Vec<Decision>>,
    deadline: Option<Instant>,
}

impl<'a> Bargaining<'a> {
    /// The shop has no forks. None if its windows and links contradict each other.
    pub fn new(shop: &'a Shop, parts: &'a Parts, deadline: Option<Instant>) -> Option<Self> {
        let root = BranchAndBound::new(shop)?;
        let times = root.state.unhindered.to_vec();
        let reach = (REACH * shop.second) as i64;
        Some(Self {
            shop,
            parts,
            root,
            latest: shop
                .steps
                .iter()
                .zip(&times)
                .map(|(step, time)| step.latest.min(time + reach))
                .collect(),
            times,
            prices: BTreeMap::new(),
            cuts: vec![BTreeSet::new(); parts.count],
            decisions: vec![Vec::new(); parts.count],
            deadline,
        })
    }

    /// Solves each part once, and raises the prices. Returns the plan on which the parts then agree, if they do.
    pub fn round(&mut self, stop: Stop<'_>) -> Option<Solution> {
        let mut misses = BTreeMap::new();
        for part in (0..self.parts.count).take_while(|_| !stop()) {
            self.solve_part(part, &mut misses, stop);
        }
        for (crossing, seconds) in misses {
            *self.prices.entry(crossing).or_default() += self.penalty() * seconds;
        }

        let mut search = self.root.clone();
        let decisions = || self.decisions.iter().flatten().copied();
        let cuts = ShopCut::against_all(&self.root.state, &mut search, decisions());
        let do_agree = search.state.decisions.len() == decisions().count();
        let plan = (do_agree && cuts.is_empty()).then(|| search.solution());
        for cut in cuts {
            for claim in cut.claims() {
                self.cuts[self.parts.of_claim(self.shop, claim)].insert(cut.clone());
            }
        }
        plan
    }

    fn penalty(&self) -> f64 {
        self.shop.cost_of_a_second() / FULL_PRICE_MISS
    }

    /// Gives the steps of a part their new times, and notes by how many seconds those miss each lag across its border.
    fn solve_part(&mut self, part: usize, misses: &mut BTreeMap<Crossing, f64>, stop: Stop<'_>) {
        let border = Border {
            parts: self.parts,
            part,
            times: &self.times,
            prices: &self.prices,
            penalty: self.penalty(),
        };
        let formulation = Formulation::new(
            &self.root.state,
            &self.latest,
            &self.trains_of(part),
            &self.cuts[part],
            Some(&border),
        );
        let effort = Effort {
            gap: self.shop.precision,
            nodes: NODES,
            stop,
        };
        let milp = &formulation.model.milp;
        let Solved::Found(solution) = milp.solve(
            &mut Session::until(self.deadline),
            |_, window, is_whole| (window, is_whole),
            &[],
            effort,
        ) else {
            return;
        };
        let mut worst: BTreeMap<Crossing, f64> = BTreeMap::new();
        for (crossing, seconds) in formulation.misses(&solution) {
            let known = worst.entry(crossing).or_default();
            *known = known.max(seconds);
        }
        misses.extend(worst);

        // A part chooses the tracks of its own claims only, and no order between two others.
        let mut decisions = formulation.decisions(&solution);
        decisions.retain(|&decision| self.parts.of_decision(self.shop, decision).contains(&part));
        let times: Vec<(usize, i64)> = formulation.times(&solution).collect();
        self.decisions[part] = decisions;
        for (step, time) in times {
            self.times[step] = time;
        }
    }

    /// The trains that have a step in a part or a link to one, in ascending order.
    fn trains_of(&self, part: usize) -> Vec<usize> {
        let is_within = |step: &usize| self.parts.of_step[*step] == part;
        let links = self.shop.links.iter().map(|link| [link.from, link.to]);
        let linked = links.filter(|ends| ends.iter().any(is_within)).flatten();
        let steps = (0..self.shop.steps.len()).filter(is_within).chain(linked);
        let trains: BTreeSet<usize> = steps.map(|step| self.shop.train_at(step)).collect();
        trains.into_iter().collect()
    }
}
