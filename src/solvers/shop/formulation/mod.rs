//! Some trains and the conflicts that are known between them, as a MILP in seconds.
//!
//! Only the steps that a cost, a fork, a link or a conflict names have a time.

mod border;
mod conflicts;
mod costs;
mod flow;
mod paces;

use std::collections::{BTreeMap, BTreeSet};

pub(super) use border::{Border, Crossing};

use super::cut::ShopCut;
use super::search::BranchAndBound;
use super::state::{Decision, ShopState};
use super::{Before, Job, Lag, Shop, Tracks};
use crate::model::Window;
use crate::solvers::{Column, Condition, EventMilp, Precedence, Solution, TimeId, TimeVariable};

/// The switch that puts a claim on one track.
#[derive(Clone, Copy)]
struct TrackSwitch {
    track: Tracks,
    switch: Column,
}

pub(super) struct Formulation<'a> {
    pub model: EventMilp<()>,
    /// The shop before any decision.
    root: &'a ShopState<'a>,
    shop: &'a Shop,
    /// For each step, the latest time at which a plan can still be good enough.
    latest: &'a [i64],
    /// The variables of the steps that have one.
    times: BTreeMap<usize, TimeId>,
    /// The switch that enforces each order that a cut names.
    orders: BTreeMap<Before, Column>,
    /// The switch that takes each edge of a train with forks.
    edges: BTreeMap<usize, Column>,
    /// The switches of the claims whose track matters.
    tracks: BTreeMap<usize, Vec<TrackSwitch>>,
    /// Given if only a part of the shop is solved.
    border: Option<&'a Border<'a>>,
    /// The lags across that border, with the columns by which each is missed.
    misses: Vec<(Crossing, Vec<Column>)>,
}

impl<'a> Formulation<'a> {
    /// The `trains` are in ascending order.
    pub fn new(
        root: &'a ShopState<'a>,
        latest: &'a [i64],
        trains: &[usize],
        cuts: &BTreeSet<ShopCut>,
        border: Option<&'a Border<'a>>,
    ) -> Self {
        let shop = root.shop;
        let mut formulation = Self {
            model: EventMilp::new(),
            root,
            shop,
            latest,
            times: BTreeMap::new(),
            orders: BTreeMap::new(),
            edges: BTreeMap::new(),
            tracks: BTreeMap::new(),
            border,
            misses: Vec::new(),
        };
        let jobs = || trains.iter().map(|&train| &shop.jobs[train]);
        for job in jobs().filter(|job| job.has_forks()) {
            formulation.add_routes(job);
        }
        for &step in jobs().flat_map(|job| &job.costly) {
            formulation.add_costs(step);
        }
        let (in_flows, others): (Vec<&ShopCut>, Vec<&ShopCut>) = cuts.iter().partition(|cut| flow::replaces(shop, cut));
        for cut in others {
            formulation.add_cut(cut);
        }
        formulation.add_station_flows(&in_flows);
        let is_included = |step: usize| trains.binary_search(&shop.train_at(step)).is_ok();
        for &link in &shop.links {
            if is_included(link.to) && is_included(link.from) {
                formulation.add_lag(link, Vec::new());
            }
        }
        for &train in trains {
            formulation.add_curves(train);
        }
        for &earliness in shop.earliness.iter().filter(|earliness| is_included(earliness.step)) {
            formulation.add_earliness(earliness);
        }
        for leg in shop.paces.iter().filter(|leg| is_included(leg.blocks[0].first_step)) {
            formulation.add_pace(leg);
        }
        formulation.add_steps_within_border();
        formulation.add_fairness();
        // Only here is it known which steps have a time.
        for job in jobs().filter(|job| !job.has_forks()) {
            formulation.add_running_times(job);
        }
        formulation
    }

    fn seconds(&self, time: i64) -> f64 {
        time as f64 / self.shop.second
    }

    /// The variable of a step, which is added if it is new.
    fn time_of(&mut self, step: usize) -> TimeId {
        let earliest = self.root.time(step);
        let window = match self.border.and_then(|border| border.fixed_time(step)) {
            Some(time) => Window::exactly(self.seconds(time)),
            None => Window::new(self.seconds(earliest), self.seconds(self.latest[step].max(earliest))),
        };
        let variable = TimeVariable {
            given: window,
            window,
            step: None,
        };
        let entry = self.times.entry(step);
        *entry.or_insert_with(|| self.model.add_event(String::new(), variable))
    }

    fn add_switch(&mut self, cost: f64) -> Column {
        self.model.add_switch(String::new(), cost)
    }

    fn add_continuous(&mut self, window: Window, cost: f64) -> Column {
        self.model.milp.add_column(String::new(), window, cost, false)
    }

    /// Adds a lag that holds if all the conditions do.
    fn add_lag(&mut self, lag: Lag, when: Vec<Condition>) {
        let later = self.time_of(lag.to);
        let earlier = self.time_of(lag.from);
        let seconds = self.seconds(lag.least);
        if self.model.reach(later, earlier).low >= seconds {
            return;
        }
        if let Some(border) = self.border.filter(|border| !border.surrounds(lag)) {
            return self.add_priced_lag(border, lag, &when);
        }

        // What the lag asks of the later step even if the earlier is on time needs no big M.
        let unhindered = self.model.event(later).window.low;
        let floor = self.model.event(earlier).window.low + seconds;
        if floor > unhindered && !when.is_empty() {
            self.model
                .add_row("floor", &[(later, 1.0)], &[], floor, &when, floor - unhindered);
        }
        let precedence = Precedence {
            later,
            earlier,
            seconds,
            when,
            cause: (),
        };
        self.model.precede("lag", precedence);
    }

    /// Joins the steps that have a time, for a train without forks.
    fn add_running_times(&mut self, job: &Job) {
        let edges = &self.shop.edges[job.edges.clone()];
        let steps: Vec<usize> = self.times.range(job.steps.clone()).map(|(&step, _)| step).collect();
        for (&from, &to) in steps.iter().zip(steps.iter().skip(1)) {
            let between = &edges[from - job.steps.start..to - job.steps.start];
            let least = between.iter().map(|edge| edge.least).sum();
            self.add_lag(Lag { from, to, least }, Vec::new());
        }
    }

    /// Sends one unit of flow from a train's entry to its exit.
    fn add_routes(&mut self, job: &Job) {
        let shop = self.shop;
        for edge in job.edges.clone() {
            let end = shop.edges[edge].to;
            let is_in_time = self.root.time(end) <= self.latest[end];
            let window = Window::new(f64::from(self.root.is_forced(edge)), f64::from(is_in_time));
            let switch = self.add_switch(0.0);
            self.model.milp.add_row("open", window, [(switch, 1.0)]);
            self.edges.insert(edge, switch);
            self.add_lag(shop.edges[edge], self.if_taken(edge).into_iter().collect());
        }
        let exit = job.steps.end - 1;
        for step in job.steps.start..exit {
            let outflow = shop.steps[step].edges_out.iter().map(|edge| (self.edges[edge], 1.0));
            let inflow = shop.steps[step].edges_in.iter().map(|edge| (self.edges[edge], -1.0));
            let supply = Window::exactly(f64::from(step == job.steps.start));
            self.model.milp.add_row("flow", supply, outflow.chain(inflow));
        }
    }

    /// The condition that an edge is taken. None if every route has the edge.
    fn if_taken(&self, edge: usize) -> Option<Condition> {
        let switch = *self.edges.get(&edge)?;
        (!self.root.is_forced(edge)).then(|| Condition::on(switch))
    }

    /// The values that the switches have in a plan, whose claims have been given their tracks.
    pub fn start(&self, plan: &BranchAndBound<'_>) -> Vec<(Column, f64)> {
        let state = &plan.state;
        let mut values = Vec::new();
        for (&order, &switch) in &self.orders {
            let is_on = state.is_made(order.first) && state.is_made(order.second) && state.keeps(order);
            values.push((switch, f64::from(is_on)));
        }
        for (&edge, &switch) in &self.edges {
            values.push((switch, f64::from(state.is_taken[edge])));
        }
        for (&claim, choices) in &self.tracks {
            for choice in choices {
                values.push((choice.switch, f64::from(plan.scanner.tracks[claim] == choice.track)));
            }
        }
        values
    }

    /// What a solution decides. Where the earliest times need not be the best, that includes its times.
    pub fn decisions(&self, solution: &Solution) -> Vec<Decision> {
        let is_on = |switch: Column| solution.get(switch).is_some_and(|value| value > 0.5);
        let mut decisions = Vec::new();
        for (&edge, &switch) in &self.edges {
            if is_on(switch) {
                decisions.push(Decision::Take(edge));
            }
        }
        for (&claim, choices) in &self.tracks {
            if let Some(chosen) = choices.iter().find(|choice| is_on(choice.switch)) {
                decisions.push(Decision::Among(claim, chosen.track));
            }
        }
        if !self.shop.is_regular() && self.border.is_none() {
            for (&step, &variable) in &self.times {
                if let Some(seconds) = self.model.time(variable, solution) {
                    // Rounding down keeps the MILP's tolerance from making a step too late.
                    let time = (seconds * self.shop.second - 0.01).floor() as i64;
                    decisions.push(Decision::Hold(step, time));
                }
            }
        }
        for (&order, &switch) in &self.orders {
            if is_on(switch) {
                decisions.push(Decision::Order(order));
            }
        }
        decisions
    }
}
