//! Some trains and the conflicts that are known between them, as a MILP.
//!
//! Only the steps that a cost or a conflict names have a time. A station's capacity is kept by covers: of more claims
//! than it has tracks, one comes before another (Nygreen 2011, chapter 5).

use std::collections::{BTreeMap, BTreeSet};

use super::Before;
use super::state::{Decision, State};
use super::{Lag, Shop, Tracks};
use crate::model::Window;
use crate::solvers::{Column, Condition, EventMilp, Precedence, Solution, TimeId, TimeVariable};

/// What a relaxation was found to lack. Claims come with their laps.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cut {
    /// One of these comes before another.
    Crowd(Vec<(usize, i64)>),
    /// These have tracks, and two that share one are in some order.
    Tracks(Vec<(usize, i64)>),
    /// These orders do not all hold.
    Circle(Vec<Before>),
}

impl Cut {
    pub fn claims(&self) -> Vec<usize> {
        match self {
            Self::Crowd(slots) | Self::Tracks(slots) => slots.iter().map(|own| own.0).collect(),
            Self::Circle(orders) => orders.iter().flat_map(|own| [own.first, own.second]).collect(),
        }
    }
}

fn pair(first: (usize, i64), second: (usize, i64)) -> Before {
    Before {
        first: first.0,
        second: second.0,
        laps: second.1 - first.1,
    }
}

pub(super) struct Formulation<'a> {
    pub network: EventMilp<()>,
    root: &'a State<'a>,
    shop: &'a Shop,
    /// By step, the latest time at which a plan can still be good enough.
    latest: &'a [i64],
    events: BTreeMap<usize, TimeId>,
    orders: BTreeMap<Before, Column>,
    edges: BTreeMap<usize, Column>,
    tracks: BTreeMap<usize, Vec<(Tracks, Column)>>,
}

impl<'a> Formulation<'a> {
    pub fn new(root: &'a State<'a>, latest: &'a [i64], trains: &[usize], cuts: &BTreeSet<Cut>) -> Self {
        let (shop, network) = (root.shop, EventMilp::new());
        let (events, orders, edges, tracks) = Default::default();
        let mut this = Self {
            network,
            root,
            shop,
            latest,
            events,
            orders,
            edges,
            tracks,
        };
        let has = |step: usize| trains.binary_search(&shop.steps[step].train).is_ok();
        trains
            .iter()
            .filter(|&&train| shop.jobs[train].has_forks())
            .for_each(|&train| this.add_routes(train));
        trains
            .iter()
            .flat_map(|&train| &shop.jobs[train].costly)
            .for_each(|&step| this.add_costs(step));
        cuts.iter().for_each(|cut| this.add_cut(cut));
        shop.links
            .iter()
            .filter(|link| has(link.to) && has(link.from))
            .for_each(|&link| this.add_lag(link, Vec::new()));
        let first_curve = |train: usize| shop.curves.partition_point(|curve| shop.train_at(curve.to) < train);
        for curve in trains
            .iter()
            .flat_map(|&train| &shop.curves[first_curve(train)..first_curve(train + 1)])
        {
            let ends = [curve.to, curve.from].map(|step| this.event(step));
            let cost = this.network.milp.add_column(String::new(), Window::ANY, 1.0, false);
            for &super::CostLine { at_zero: value, slope } in &curve.lines {
                let slope = slope * shop.second;
                this.network.add_row(
                    "curve",
                    &[(ends[0], -slope), (ends[1], slope)],
                    Some(cost),
                    value,
                    &[],
                    0.0,
                );
            }
        }
        this.add_fairness();
        trains
            .iter()
            .filter(|&&train| !shop.jobs[train].has_forks())
            .for_each(|&train| this.add_chain(train));
        this
    }

    fn seconds(&self, time: i64) -> f64 {
        time as f64 / self.shop.second
    }

    fn event(&mut self, step: usize) -> TimeId {
        let earliest = self.root.time(step);
        let window = Window::new(self.seconds(earliest), self.seconds(self.latest[step].max(earliest)));
        let event = TimeVariable {
            given: window,
            window,
            step: None,
        };
        *self
            .events
            .entry(step)
            .or_insert_with(|| self.network.add_event(String::new(), event))
    }

    fn add_lag(&mut self, lag: Lag, when: Vec<Condition>) {
        let (later, earlier, seconds) = (self.event(lag.to), self.event(lag.from), self.seconds(lag.least));
        if self.network.reach(later, earlier).low >= seconds {
            return;
        }
        // What the lag asks of the later step even if the earlier is on time needs no big M.
        let (own, least) = (
            self.network.event(later).window.low,
            self.network.event(earlier).window.low + seconds,
        );
        if least > own && !when.is_empty() {
            self.network
                .add_row("floor", &[(later, 1.0)], None, least, &when, least - own);
        }
        self.network.precede(
            "lag",
            Precedence {
                later,
                earlier,
                seconds,
                when,
                cause: (),
            },
        );
    }

    fn add_chain(&mut self, train: usize) {
        let job = &self.shop.jobs[train];
        let steps: Vec<usize> = self.events.range(job.steps.clone()).map(|own| *own.0).collect();
        for pair in steps.windows(2) {
            let edges = &self.shop.edges[job.edges.start..][pair[0] - job.steps.start..pair[1] - job.steps.start];
            self.add_lag(
                Lag {
                    from: pair[0],
                    to: pair[1],
                    least: edges.iter().map(|edge| edge.least).sum(),
                },
                Vec::new(),
            );
        }
    }

    /// One unit of flow from the entry to the exit.
    fn add_routes(&mut self, train: usize) {
        let (shop, job) = (self.shop, &self.shop.jobs[train]);
        for edge in job.edges.clone() {
            let is_in_time = self.root.time(shop.edges[edge].to) <= self.latest[shop.edges[edge].to];
            let window = Window::new(f64::from(self.root.is_forced(edge)), f64::from(is_in_time));
            let switch = self.network.add_switch(String::new(), 0.0);
            self.network.milp.add_row("open", window, [(switch, 1.0)]);
            self.edges.insert(edge, switch);
            self.add_lag(shop.edges[edge], self.taken(edge).into_iter().collect());
        }
        for (index, step) in shop.steps[job.steps.clone()]
            .iter()
            .enumerate()
            .take(job.steps.len() - 1)
        {
            let flows = [(&step.edges_out, 1.0), (&step.edges_in, -1.0)];
            let terms = flows
                .into_iter()
                .flat_map(|(edges, sign)| edges.iter().map(move |edge| (*edge, sign)));
            let terms: Vec<(Column, f64)> = terms.map(|(edge, sign)| (self.edges[&edge], sign)).collect();
            self.network
                .milp
                .add_row("flow", Window::exactly(f64::from(index == 0)), terms);
        }
    }

    /// Nothing if every route has the edge.
    fn taken(&self, edge: usize) -> Option<Condition> {
        self.edges
            .get(&edge)
            .filter(|_| !self.root.is_forced(edge))
            .map(|&switch| Condition::on(switch))
    }

    fn add_costs(&mut self, step: usize) {
        let (own, event) = (&self.shop.steps[step], self.event(step));
        let switches: Vec<Column> = own
            .edges_in
            .iter()
            .filter_map(|edge| self.edges.get(edge).copied())
            .collect();
        let visited: Vec<Condition> = (!switches.is_empty())
            .then_some(Condition { switches, is_on: true })
            .into_iter()
            .collect();
        let latest = self.network.event(event).window.high;
        for cost in own.costs.iter().filter(|cost| cost.from <= self.latest[step]) {
            let from = self.seconds(cost.from);
            if cost.slope > 0.0 {
                let late = self.network.milp.add_column(
                    String::new(),
                    Window::at_least(0.0),
                    cost.slope * self.shop.second,
                    false,
                );
                self.network
                    .add_row("late", &[(event, -1.0)], Some(late), -from, &visited, latest - from);
            }
            if cost.jump > 0.0 {
                let (due, before) = (
                    self.network.add_switch(String::new(), cost.jump),
                    self.seconds(cost.from - 1),
                );
                let when: Vec<Condition> = visited.iter().cloned().chain([Condition::off(due)]).collect();
                self.network
                    .add_row("due", &[(event, -1.0)], None, -before, &when, latest - before);
            }
        }
    }

    fn add_fairness(&mut self) {
        let Some(fairness) = &self.shop.fairness else { return };
        let mut burdens = Vec::new();
        for member in &fairness.members {
            let (event, rate, from) = (
                self.event(member.step),
                member.weight * self.shop.second,
                self.seconds(member.from),
            );
            let burden = self
                .network
                .milp
                .add_column(String::new(), Window::at_least(0.0), 0.0, false);
            self.network
                .add_row("burden", &[(event, -rate)], Some(burden), -rate * from, &[], 0.0);
            // It is no more than that if the train is late, and else none.
            let (is_late, window) = (
                Condition::on(self.network.add_switch(String::new(), 0.0)),
                self.network.event(event).window,
            );
            let spare = self.network.milp.add_column(String::new(), Window::ANY, 0.0, false);
            self.network
                .milp
                .add_row("negated", Window::exactly(0.0), [(burden, 1.0), (spare, 1.0)]);
            let [early, late] = [from - window.low, window.high - from].map(|own| rate * own.max(0.0));
            self.network.add_row(
                "late",
                &[(event, rate)],
                Some(spare),
                rate * from,
                std::slice::from_ref(&is_late),
                early,
            );
            self.network
                .add_row("punctual", &[], Some(spare), 0.0, &[is_late.negated()], late);
            burdens.push(burden);
        }
        fairness.add_to(&mut self.network.milp, &burdens);
    }

    fn order(&mut self, order: Before) -> Condition {
        if let Some(&switch) = self.orders.get(&order) {
            return Condition::on(switch);
        }
        let switch = self.network.add_switch(String::new(), 0.0);
        self.orders.insert(order, switch);
        self.shop
            .lags(order, |lag| (self.add_lag(lag, vec![Condition::on(switch)]), true).1);
        let unused = [order.first, order.second]
            .into_iter()
            .filter_map(|claim| self.taken(self.shop.claims[claim].edge));
        let rivals: Vec<Condition> = unused
            .map(|own| own.negated())
            .chain(self.orders.get(&order.reversed()).map(|&own| Condition::on(own)))
            .collect();
        for rival in rivals {
            self.network
                .count("either", &[Condition::on(switch), rival], Window::at_most(1.0));
        }
        Condition::on(switch)
    }

    /// The ways in which some claims can all be had: an order between two, or a route that leaves one out.
    fn escapes(&mut self, slots: &[(usize, i64)]) -> Vec<Condition> {
        let mut ways: Vec<Condition> = slots
            .iter()
            .filter_map(|own| Some(self.taken(self.shop.claims[own.0].edge)?.negated()))
            .collect();
        for (a, b) in slots
            .iter()
            .flat_map(|a| slots.iter().map(move |b| (a, b)))
            .filter(|own| own.0 != own.1)
        {
            ways.push(self.order(pair(*a, *b)));
        }
        ways
    }

    fn tracks_of(&mut self, claim: usize) -> Vec<(Tracks, Column)> {
        if !self.tracks.contains_key(&claim) {
            let own = &self.shop.claims[claim];
            let bits = (0..Tracks::BITS)
                .map(|bit| 1 << bit)
                .filter(|bit| own.tracks & bit != 0);
            let all: Vec<(Tracks, Column)> = bits
                .map(|bit| (bit, self.network.add_switch(String::new(), 0.0)))
                .collect();
            let among = |set: Tracks| Condition {
                switches: all.iter().filter(|own| own.0 & set != 0).map(|own| own.1).collect(),
                is_on: true,
            };
            self.network.count("track", &[among(own.tracks)], Window::exactly(1.0));
            for super::SlowTracks { tracks: set, lags } in &own.slow {
                lags.iter().for_each(|&lag| self.add_lag(lag, vec![among(*set)]));
            }
            self.tracks.insert(claim, all);
        }
        self.tracks[&claim].clone()
    }

    fn add_cut(&mut self, cut: &Cut) {
        match cut {
            Cut::Crowd(slots) => {
                let ways = self.escapes(slots);
                self.network.count("crowd", &ways, Window::at_least(1.0));
            }
            Cut::Tracks(slots) => {
                let tracks: Vec<_> = slots.iter().map(|own| self.tracks_of(own.0)).collect();
                let pairs = (0..slots.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
                for (a, b) in pairs.filter(|&(a, b)| self.shop.exclude(pair(slots[a], slots[b]))) {
                    let ways = self.escapes(&[slots[a], slots[b]]);
                    for (own, other) in tracks[a]
                        .iter()
                        .filter_map(|own| Some((own, tracks[b].iter().find(|other| other.0 == own.0)?)))
                    {
                        let all = [&ways[..], &[Condition::off(own.1), Condition::off(other.1)]].concat();
                        self.network.count("apart", &all, Window::at_least(1.0));
                    }
                }
            }
            Cut::Circle(orders) => {
                let ways: Vec<Condition> = orders.iter().map(|&own| self.order(own).negated()).collect();
                self.network.count("circle", &ways, Window::at_least(1.0));
            }
        }
    }

    /// The switches as a plan has them.
    pub fn start(&self, plan: &State<'_>, tracks: &[Tracks]) -> Vec<(Column, f64)> {
        let is_made = |claim: usize| plan.is_taken[self.shop.claims[claim].edge];
        let orders = self
            .orders
            .iter()
            .map(|(own, switch)| (*switch, is_made(own.first) && is_made(own.second) && plan.holds(*own)));
        let edges = self.edges.iter().map(|(edge, switch)| (*switch, plan.is_taken[*edge]));
        let on_tracks = self
            .tracks
            .iter()
            .flat_map(|(claim, all)| all.iter().map(|own| (own.1, tracks[*claim] == own.0)));
        orders
            .chain(edges)
            .chain(on_tracks)
            .map(|(switch, is_on)| (switch, f64::from(is_on)))
            .collect()
    }

    /// What a solution decides. Where the earliest times need not be the best, that includes its times.
    pub fn decisions(&self, solution: &Solution) -> Vec<Decision> {
        let is_on = |switch: &Column| solution.get(*switch).is_some_and(|value| value > 0.5);
        let edges = self
            .edges
            .iter()
            .filter(|own| is_on(own.1))
            .map(|own| Decision::Take(*own.0));
        let tracks = self
            .tracks
            .iter()
            .filter_map(|(claim, all)| Some(Decision::Among(*claim, all.iter().find(|own| is_on(&own.1))?.0)));
        let held = |(step, event): (&usize, &TimeId)| {
            Some(Decision::Hold(
                *step,
                (self.network.time(*event, solution)? * self.shop.second - 0.01).floor() as i64,
            ))
        };
        let times = self.events.iter().filter(|_| !self.shop.is_regular()).filter_map(held);
        let orders = self
            .orders
            .iter()
            .filter(|own| is_on(own.1))
            .map(|own| Decision::Order(*own.0));
        edges.chain(tracks).chain(times).chain(orders).collect()
    }
}
