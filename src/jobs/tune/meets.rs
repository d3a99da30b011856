//! The MILP's rows between trains: orders, choices of track and station capacity, each added once it is broken.

use super::master::Master;
use super::pricing::{KEPT, Separation};
use super::rules::Cause;
use crate::jobs::profile::named_track;
use crate::model::{TrainId, Window};
use crate::solvers::{Column, Condition, Precedence, Solution};
use crate::traffic::{CONFLICT_SLACK, Gap, Meeting, Order, Path, Resource};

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

/// By [`Order`], the conditions under which it must be kept. None for an order that is ruled out.
pub(super) type Orders = [Option<Vec<Condition>>; 2];

impl Master<'_> {
    fn gaps(&self, meeting: &Meeting, order: Order) -> Vec<Gap> {
        self.job
            .traffic
            .gaps(meeting, order, self.job.traffic.scenario.rules.buffer)
    }

    fn is_open(&self, (train, visit): (TrainId, usize)) -> bool {
        let station = self
            .job
            .traffic
            .scenario
            .corridor
            .station(self.job.traffic.itinerary(train).visits[visit].station);
        self.moving[train.0] && station.tracks.len() > 1 && named_track(&self.job.traffic, train, visit).is_none()
    }

    fn has_track_choice(&self, meeting: &Meeting) -> bool {
        self.job
            .traffic
            .visits(meeting)
            .is_some_and(|visits| visits.into_iter().any(|visit| self.is_open(visit)))
    }

    /// The switches of a visit's tracks, of which one is on.
    pub fn track_switches(&mut self, (train, visit): (TrainId, usize)) -> Vec<Column> {
        if let Some(known) = self.tracks.get(&(train, visit)) {
            return known.clone();
        }
        let count = self
            .job
            .traffic
            .scenario
            .corridor
            .station(self.job.traffic.itinerary(train).visits[visit].station)
            .tracks
            .len();
        let cost = |track: usize| {
            if track == self.reference[train.0].tracks[visit] {
                0.0
            } else {
                TRACK_CHANGE
            }
        };
        let costs: Vec<f64> = (0..count).map(cost).collect();
        let switches: Vec<Column> = (0..count)
            .map(|track| {
                self.network
                    .add_switch(format!("z{}_{visit}_{track}", train.0), costs[track])
            })
            .collect();
        self.network.count(
            "track",
            &[Condition {
                switches: switches.clone(),
                is_on: true,
            }],
            Window::exactly(1.0),
        );
        self.tracks.insert((train, visit), switches.clone());
        switches
    }

    /// The one order that the policy allows, if it allows only one.
    fn kept_order(&self, meeting: &Meeting) -> Option<Order> {
        let (order, slack) = self.job.traffic.best_order(meeting, self.reference, 0.0);
        match self.policy {
            Policy::Free => None,
            Policy::Keep if !self.has_track_choice(meeting) => Some(order),
            Policy::Keep | Policy::Repair => (slack >= -CONFLICT_SLACK).then_some(order),
        }
    }

    fn orders(&mut self, meeting: &Meeting) -> Orders {
        if let Some(known) = self.meetings.get(meeting) {
            return known.clone();
        }
        let window = |moment: crate::traffic::Moment| match self.moving[moment.train.0] {
            true => self.job.demands.event(moment).window,
            false => Window::exactly(self.reference[moment.train.0].times[moment.point]),
        };
        // By how much the windows leave an order short at best.
        let short = |order: Order| {
            self.gaps(meeting, order)
                .iter()
                .map(|gap| gap.seconds - window(gap.later).high + window(gap.earlier).low)
                .fold(0.0, f64::max)
        };
        let shorts = Order::BOTH.map(short);
        let only = self
            .kept_order(meeting)
            .or((shorts[0].max(shorts[1]) > KEPT).then(|| Order::BOTH[usize::from(shorts[1] < shorts[0])]));
        let name = format!(
            "{}_{}_{}_{}",
            meeting.resource, meeting.occupations[0], meeting.occupations[1], meeting.periods
        );
        let orders = if self.has_track_choice(meeting) {
            let switch = |order: Order| {
                only.is_none_or(|only| only == order)
                    .then(|| self.network.add_switch(format!("x{name}_{}", order as usize), 0.0))
            };
            let switches = Order::BOTH.map(switch);
            self.order_on_one_track(meeting, switches.iter().flatten().copied().collect());
            switches.map(|own| own.map(|switch| vec![Condition::on(switch)]))
        } else if let Some(only) = only {
            Order::BOTH.map(|order| (order == only).then(Vec::new))
        } else {
            let switch = self.network.add_switch(format!("y{name}"), 0.0);
            [Some(vec![Condition::on(switch)]), Some(vec![Condition::off(switch)])]
        };
        self.meetings.insert(*meeting, orders.clone());
        orders
    }

    /// If both trains take one track, one of the `orders` holds.
    fn order_on_one_track(&mut self, meeting: &Meeting, orders: Vec<Column>) {
        let Some(visits) = self.job.traffic.visits(meeting) else {
            return;
        };
        let switches = visits.map(|visit| self.is_open(visit).then(|| self.track_switches(visit)));
        let set = visits
            .iter()
            .zip(&switches)
            .find(|own| own.1.is_none())
            .map(|((train, visit), _)| self.reference[train.0].tracks[*visit]);
        for track in (0..switches.iter().flatten().map(Vec::len).max().unwrap_or(0))
            .filter(|&track| set.is_none_or(|set| set == track))
        {
            let apart = switches.iter().flatten().map(|own| Condition::off(own[track]));
            let either: Vec<Condition> = apart
                .chain(orders.iter().map(|&switch| Condition::on(switch)))
                .collect();
            self.network.count("share", &either, Window::at_least(1.0));
        }
    }

    /// The values of a meeting's switches in a plan.
    pub fn switches_in(&self, meeting: &Meeting, orders: &Orders, paths: &[Path]) -> Vec<(Column, f64)> {
        let (best, slack) = self
            .job
            .traffic
            .best_order(meeting, paths, self.job.traffic.scenario.rules.buffer);
        let is_kept = |order: Order| order == best && (slack >= -CONFLICT_SLACK || !self.has_track_choice(meeting));
        let conditions = Order::BOTH
            .into_iter()
            .zip(orders)
            .flat_map(|(order, own)| own.iter().flatten().map(move |condition| (order, condition)));
        conditions
            .filter(|own| own.1.is_on)
            .map(|(order, condition)| (condition.switches[0], f64::from(is_kept(order))))
            .collect()
    }

    pub fn add_separation(&mut self, (meeting, order, index): Separation) {
        let Some(when) = self.orders(&meeting)[order as usize]
            .clone()
            .filter(|_| self.separations.insert((meeting, order, index)))
        else {
            return;
        };
        let gap = self.gaps(&meeting, order)[index];
        let (later, earlier) = (self.event(gap.later), self.event(gap.earlier));
        // Fixed times that keep a gap but for rounding do keep it.
        let most = self.network.reach(later, earlier).high;
        let seconds = if gap.seconds <= most + CONFLICT_SLACK {
            gap.seconds.min(most)
        } else {
            gap.seconds
        };
        self.network.precede(
            "gap",
            Precedence {
                later,
                earlier,
                seconds,
                when,
                cause: Cause::Meeting(meeting, order),
            },
        );
    }

    /// Adds, for an order, the gap that is broken worst among those not yet in.
    fn add_worst(&mut self, meeting: Meeting, order: Order, paths: &[Path]) {
        let slacks = self
            .gaps(&meeting, order)
            .into_iter()
            .map(|gap| gap.slack(paths))
            .enumerate();
        let broken = slacks.filter(|own| own.1 < -KEPT && !self.separations.contains(&(meeting, order, own.0)));
        if let Some((index, _)) = broken.min_by(|a, b| a.1.total_cmp(&b.1)) {
            self.add_separation((meeting, order, index));
        }
    }

    /// Adds the rows between trains that a solution breaks.
    pub fn separate_trains(&mut self, solution: &Solution, paths: &[Path]) {
        let traffic = &self.job.traffic;
        let mut meetings = self.job.meetings_near(
            paths,
            if self.policy == Policy::Free {
                paths
            } else {
                self.reference
            },
            0.0,
        );
        meetings.retain(|meeting| traffic.trains(meeting).iter().any(|train| self.moving[train.0]));
        let mut overlaps = Vec::new();
        for meeting in meetings {
            let (best, slack) = traffic.best_order(&meeting, paths, traffic.scenario.rules.buffer);
            overlaps.extend((slack < -KEPT && traffic.visits(&meeting).is_some()).then_some(meeting));
            let kept = self.kept_order(&meeting);
            if !traffic.applies(&meeting, paths) || slack >= -KEPT && kept.is_none_or(|kept| kept == best) {
                continue;
            }
            // A new meeting gets a gap in each order, and a known one in the order chosen.
            for (order, when) in Order::BOTH.into_iter().zip(self.orders(&meeting)) {
                if when.is_some_and(|when| when.iter().all(|condition| condition.holds(solution) != Some(false))) {
                    self.add_worst(meeting, order, paths);
                }
            }
        }
        for station in overlaps.chunk_by(|a, b| a.resource == b.resource) {
            self.separate_capacity(station, paths);
        }
        self.separate_running(solution, paths);
    }

    /// Of more trains than a station has tracks, some two must follow each other (Nygreen 2011, chapter 5).
    /// The rows on tracks imply that, but only by trying every way to number the tracks.
    fn separate_capacity(&mut self, overlaps: &[Meeting], paths: &[Path]) {
        let Resource::Station { station, .. } = self.job.traffic.resource(&overlaps[0]) else {
            return;
        };
        let tracks = self.job.traffic.scenario.corridor.station(station).tracks.len();
        for own in overlaps
            .chunk_by(|a, b| a.occupations[0] == b.occupations[0])
            .filter(|own| own.len() >= tracks && tracks > 1)
        {
            // Greedily, trains that overlap the first and each other.
            let (mut members, mut pairs): (Vec<Meeting>, Vec<Meeting>) = (Vec::new(), Vec::new());
            for next in own {
                let between = |known: &Meeting| Meeting {
                    occupations: [known.occupations[1], next.occupations[1]],
                    periods: next.periods - known.periods,
                    ..*next
                };
                if members.len() < tracks
                    && members
                        .iter()
                        .all(|known| overlaps.binary_search(&between(known)).is_ok())
                {
                    pairs.extend(members.iter().map(between).chain([*next]));
                    members.push(*next);
                }
            }
            // Two trains on set tracks have no switch to count. If those tracks differ, they need none.
            let is_plain = pairs
                .iter()
                .all(|pair| self.has_track_choice(pair) || !self.job.traffic.applies(pair, paths));
            pairs.retain(|pair| self.has_track_choice(pair));
            if members.len() == tracks && is_plain && !pairs.is_empty() && self.crowds.insert(pairs.clone()) {
                let mut switches = Vec::new();
                for (&pair, order) in pairs.iter().flat_map(|pair| Order::BOTH.map(|order| (pair, order))) {
                    switches.extend(self.orders(&pair)[order as usize].clone().into_iter().flatten());
                    self.add_worst(pair, order, paths);
                }
                self.network.count("capacity", &switches, Window::at_least(1.0));
            }
        }
    }
}
