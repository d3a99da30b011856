//! The master problem's rows between trains: orders, choices of track and station capacity.

use super::master::Master;
use super::part::SeparationId;
use crate::model::{LinkId, Window};
use crate::search::contradiction::Rule;
use crate::solvers::{Column, Condition, Solution};
use crate::tolerances::{CHECKED, SOLVED};
use crate::traffic::{Constraint, Meeting, Occupation, Order, Resource, Schedule, Traffic, TrainStep};

/// What leaving the reference's track costs, in kWh. It only breaks ties.
pub(super) const TRACK_CHANGE: f64 = 1e-6;

/// Which orders may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Policy {
    /// None: where the reference has a conflict, the order that is nearer to holding is kept.
    Keep,
    /// Those at which the reference has a conflict.
    Repair,
    /// All.
    Free,
}

/// By [`Order`], the conditions under which a meeting must be kept in it. None for an order that is ruled out.
pub(super) type OrderConditions = [Option<Vec<Condition>>; 2];

impl<'a> Master<'a> {
    fn traffic(&self) -> &'a Traffic<'a> {
        &self.part.problem.traffic
    }

    /// The links that are open to a train on a step.
    pub fn choices(&self, at: TrainStep) -> &'a [LinkId] {
        &self.part.problem.trains[at.train.0].choices[at.step]
    }

    fn is_open(&self, at: TrainStep) -> bool {
        self.moves(at.train) && self.choices(at).len() > 1
    }

    fn train_steps(&self, meeting: &Meeting) -> [TrainStep; 2] {
        self.traffic().occupations(meeting).map(Occupation::train_step)
    }

    fn has_track_choice(&self, meeting: &Meeting) -> bool {
        self.traffic().resource(meeting).is_by_link() && self.train_steps(meeting).iter().any(|&at| self.is_open(at))
    }

    /// The switches of the links that are open to a train on a step. One of them is on.
    pub fn track_switches(&mut self, at: TrainStep) -> Vec<Column> {
        if let Some(known) = self.tracks.get(&at) {
            return known.clone();
        }
        let mut switches = Vec::new();
        for (number, &link) in self.choices(at).iter().enumerate() {
            let cost = if link == self.brief.reference[at.train].links[at.step] {
                0.0
            } else {
                TRACK_CHANGE
            };
            switches.push(
                self.model
                    .add_switch(format!("z{}_{}_{number}", at.train.0, at.step), cost),
            );
        }
        self.model.count(
            "track",
            &[Condition {
                switches: switches.clone(),
                is_on: true,
            }],
            Window::exactly(1.0),
        );
        self.tracks.insert(at, switches.clone());
        switches
    }

    /// The one order that the policy allows, if it allows only one.
    fn kept_order(&self, meeting: &Meeting) -> Option<Order> {
        let nearest = || self.traffic().nearest_order(meeting, self.brief.reference, 0.0);
        match self.brief.policy {
            Policy::Free => None,
            Policy::Keep if !self.has_track_choice(meeting) => Some(nearest().order),
            Policy::Keep | Policy::Repair => Some(nearest())
                .filter(|kept| kept.slack >= -CHECKED)
                .map(|kept| kept.order),
        }
    }

    /// The one order that the windows leave. If they leave neither, the one that is nearer to fitting.
    fn forced_order(&self, meeting: &Meeting) -> Option<Order> {
        let shortfall = |separation: &Constraint| {
            separation.window.low - self.window(separation.later).high + self.window(separation.earlier).low
        };
        let [listed, reversed] = Order::BOTH.map(|order| {
            self.part
                .problem
                .separations(meeting, order)
                .iter()
                .map(shortfall)
                .fold(0.0, f64::max)
        });
        (listed.max(reversed) > SOLVED).then_some(if reversed < listed {
            Order::Reversed
        } else {
            Order::AsListed
        })
    }

    fn order_conditions(&mut self, meeting: &Meeting) -> OrderConditions {
        if let Some(known) = self.orders.get(meeting) {
            return known.clone();
        }
        let only = self.kept_order(meeting).or_else(|| self.forced_order(meeting));
        let [first, second] = meeting.occupations;
        let name = format!("{}_{first}_{second}_{}", meeting.resource, meeting.periods);
        let conditions = if self.has_track_choice(meeting) {
            let switches = Order::BOTH.map(|order| {
                let is_allowed = only.is_none_or(|only| only == order);
                is_allowed.then(|| self.model.add_switch(format!("x{name}_{}", order as usize), 0.0))
            });
            self.order_on_one_track(meeting, &switches.iter().flatten().copied().collect::<Vec<Column>>());
            switches.map(|switch| switch.map(|switch| vec![Condition::on(switch)]))
        } else if let Some(only) = only {
            Order::BOTH.map(|order| (order == only).then(Vec::new))
        } else {
            let switch = self.model.add_switch(format!("y{name}"), 0.0);
            [Some(vec![Condition::on(switch)]), Some(vec![Condition::off(switch)])]
        };
        self.orders.insert(*meeting, conditions.clone());
        conditions
    }

    /// If both trains of a meeting take one track, one of the switches of its `orders` is on.
    fn order_on_one_track(&mut self, meeting: &Meeting, orders: &[Column]) {
        let (open, settled): (Vec<TrainStep>, Vec<TrainStep>) =
            self.train_steps(meeting).iter().partition(|&&at| self.is_open(at));
        let switches: Vec<Vec<Column>> = open.iter().map(|&at| self.track_switches(at)).collect();
        for (number, &link) in self.choices(open[0]).iter().enumerate() {
            if settled
                .iter()
                .all(|at| self.brief.reference[at.train].links[at.step] == link)
            {
                let elsewhere = switches.iter().map(|of_train| Condition::off(of_train[number]));
                let either: Vec<Condition> = elsewhere.chain(orders.iter().copied().map(Condition::on)).collect();
                self.model.count("share", &either, Window::at_least(1.0));
            }
        }
    }

    /// The values that a meeting's switches have in a plan.
    pub fn order_values(
        &self,
        meeting: &Meeting,
        conditions: &OrderConditions,
        schedule: &Schedule,
    ) -> Vec<(Column, f64)> {
        let nearest = self
            .traffic()
            .nearest_order(meeting, schedule, self.part.problem.buffer);
        let is_apart = nearest.slack >= -CHECKED || !self.has_track_choice(meeting);
        let mut values = Vec::new();
        for (order, conditions) in Order::BOTH.into_iter().zip(conditions) {
            for condition in conditions.iter().flatten().filter(|condition| condition.is_on) {
                values.push((condition.switches[0], f64::from(is_apart && order == nearest.order)));
            }
        }
        values
    }

    pub fn add_separation(&mut self, id: SeparationId) {
        let Some(when) = self.order_conditions(&id.meeting)[id.order as usize].clone() else {
            return;
        };
        if self.separations.insert(id) {
            let constraint = self.part.problem.separations(&id.meeting, id.order)[id.index];
            self.add_rule(
                "separation",
                Rule {
                    constraint,
                    is_upper: false,
                },
                when,
                CHECKED,
            );
        }
    }

    /// Adds the separation of an order that a schedule breaks worst, among those that the model lacks.
    fn add_worst(&mut self, meeting: Meeting, order: Order, schedule: &Schedule) {
        let separations = self.part.problem.separations(&meeting, order);
        let slack = |id: &SeparationId| separations[id.index].slack(schedule);
        let ids = (0..separations.len()).map(|index| SeparationId { meeting, order, index });
        let broken = ids.filter(|id| slack(id) < -SOLVED && !self.separations.contains(id));
        if let Some(worst) = broken.min_by(|a, b| slack(a).total_cmp(&slack(b))) {
            self.add_separation(worst);
        }
    }

    /// Adds the rows between trains that a solution breaks.
    pub fn separate_trains(&mut self, schedule: &Schedule, solution: &Solution) {
        let traffic = self.traffic();
        let buffer = self.part.problem.buffer;
        // Trains that have swapped places need not be near each other any more.
        let before = if self.brief.policy == Policy::Free {
            schedule
        } else {
            self.brief.reference
        };
        let mut side_by_side = Vec::new();
        for meeting in traffic.meetings_between(schedule, before, buffer) {
            if !traffic.trains(&meeting).iter().any(|&train| self.moves(train)) {
                continue;
            }
            let nearest = traffic.nearest_order(&meeting, schedule, buffer);
            let is_apart = nearest.slack >= -SOLVED;
            if !is_apart && matches!(traffic.resource(&meeting), Resource::Station(_)) {
                side_by_side.push(meeting);
            }
            let is_in_order = || self.kept_order(&meeting).is_none_or(|kept| kept == nearest.order);
            if !traffic.applies(&meeting, schedule) || is_apart && is_in_order() {
                continue;
            }
            // A new meeting gets a separation in each order, and a known one in the order that was chosen.
            for (order, when) in Order::BOTH.into_iter().zip(self.order_conditions(&meeting)) {
                if when.is_some_and(|when| when.iter().all(|condition| condition.holds(solution) != Some(false))) {
                    self.add_worst(meeting, order, schedule);
                }
            }
        }
        for in_station in side_by_side.chunk_by(|a, b| a.resource == b.resource) {
            for with_one_train in in_station.chunk_by(|a, b| a.occupations[0] == b.occupations[0]) {
                self.separate_capacity(with_one_train, in_station, schedule);
            }
        }
    }

    /// Of more trains than a station has tracks, some two must follow each other (Nygreen 2011, chapter 5). The rows on
    /// tracks imply that, but only by trying every way to number the tracks.
    ///
    /// `in_station` has the pairs that are in one station together, and `with_one_train` those of one first train.
    fn separate_capacity(&mut self, with_one_train: &[Meeting], in_station: &[Meeting], schedule: &Schedule) {
        let traffic = self.traffic();
        let Resource::Station(bundle) = traffic.resource(&in_station[0]) else {
            return;
        };
        let tracks = traffic.network().bundle(bundle).links.len();
        let Some(mut pairs) = crowd(with_one_train, in_station, tracks).filter(|_| tracks > 1) else {
            return;
        };
        // Two trains on set tracks have no switch to count. If those tracks differ, they need none.
        if pairs
            .iter()
            .any(|pair| !self.has_track_choice(pair) && traffic.applies(pair, schedule))
        {
            return;
        }
        pairs.retain(|pair| self.has_track_choice(pair));
        if pairs.is_empty() || !self.crowds.insert(pairs.clone()) {
            return;
        }
        let mut conditions = Vec::new();
        for pair in pairs {
            for order in Order::BOTH {
                conditions.extend(
                    self.order_conditions(&pair)[order as usize]
                        .clone()
                        .into_iter()
                        .flatten(),
                );
                self.add_worst(pair, order, schedule);
            }
        }
        self.model.count("capacity", &conditions, Window::at_least(1.0));
    }
}

/// All pairs among one train and `others` more, which are all in a station together. They are picked greedily.
fn crowd(with_one_train: &[Meeting], in_station: &[Meeting], others: usize) -> Option<Vec<Meeting>> {
    let mut members: Vec<Meeting> = Vec::new();
    let mut pairs = Vec::new();
    for next in with_one_train {
        let between = |member: &Meeting| Meeting {
            occupations: [member.occupations[1], next.occupations[1]],
            periods: next.periods - member.periods,
            ..*next
        };
        if members
            .iter()
            .all(|member| in_station.binary_search(&between(member)).is_ok())
        {
            pairs.extend(members.iter().map(between).chain([*next]));
            members.push(*next);
        }
        if members.len() == others {
            return Some(pairs);
        }
    }
    None
}
