//! The MILP that proposes departures, tracks and orders.
//!
//! It starts with each train's own rules and a column for each leg's energy. Separations, choices of track and cuts
//! are added only when a solution breaks them, so it is always a relaxation, and its bound is one for the timetable.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::Job;
use super::cuts::Pool;
use super::meets::{Orders, Policy};
use super::pricing::Separation;
use super::rules::Cause;
use crate::jobs::fleet::{LegKey, TOO_SHORT};
use crate::model::{KWH, TrainId, Window};
use crate::solvers::{
    Column, Condition, Effort, EventMilp, Precedence, Session, Solution, Solved, TimeId as EventId,
    TimeVariable as Event,
};
use crate::traffic::{Meeting, Moment, Path};

/// A value this near a whole number is whole.
const WHOLE: f64 = 1e-5;

/// Which whole columns a solve keeps whole.
#[derive(Clone, Copy)]
pub(super) enum Wholeness<'a> {
    Nothing,
    Switches,
    Everything,
    /// Everything, with the switches as in a solution and each departure within some steps of its own there.
    Around(&'a Solution, f64),
}

pub(super) struct Master<'a> {
    pub job: &'a Job<'a>,
    pub pool: &'a mut Pool,
    /// The times and tracks of the trains that do not move, and the orders to keep.
    pub reference: &'a [Path],
    pub moving: Vec<bool>,
    pub policy: Policy,
    /// A solve gives up once its bound is above this.
    pub cutoff: f64,
    pub network: EventMilp<Cause>,
    session: Session,
    pub events: BTreeMap<Moment, EventId>,
    /// By train and leg.
    pub energies: BTreeMap<(TrainId, usize), Column>,
    /// By train and visit, a switch for each track.
    pub tracks: BTreeMap<(TrainId, usize), Vec<Column>>,
    pub meetings: HashMap<Meeting, Orders>,
    pub separations: BTreeSet<Separation>,
    /// The cuts that each leg's energy has, by their number on their curve, and the lattice steps that have a chord.
    pub cuts: HashSet<(Column, LegKey, usize)>,
    pub chords: HashMap<(Column, i64), f64>,
    /// The conditional running times and the capacity cuts that are in.
    pub slow_legs: HashSet<(LegKey, EventId, EventId)>,
    pub crowds: HashSet<Vec<Meeting>>,
}

impl<'a> Master<'a> {
    pub fn new(job: &'a Job<'a>, pool: &'a mut Pool, reference: &'a [Path], moving: Vec<bool>, policy: Policy) -> Self {
        let mut this = Self {
            job,
            pool,
            reference,
            moving,
            policy,
            cutoff: f64::INFINITY,
            network: EventMilp::new(),
            session: Session::default(),
            events: BTreeMap::new(),
            energies: BTreeMap::new(),
            tracks: BTreeMap::new(),
            meetings: HashMap::new(),
            separations: BTreeSet::new(),
            cuts: HashSet::new(),
            chords: HashMap::new(),
            slow_legs: HashSet::new(),
            crowds: HashSet::new(),
        };
        for train in job.traffic.scenario.train_ids() {
            if this.moving[train.0] {
                this.add_train(train);
            }
        }
        for tie in &job.demands.ties {
            if this.moving[tie.later.train.0] || this.moving[tie.earlier.train.0] {
                let (later, earlier) = (this.event(tie.later), this.event(tie.earlier));
                for (later, earlier, seconds) in [(later, earlier, tie.window.low), (earlier, later, -tie.window.high)]
                    .into_iter()
                    .filter(|own| own.2.is_finite())
                {
                    this.network.precede(
                        "tie",
                        Precedence {
                            later,
                            earlier,
                            seconds,
                            when: Vec::new(),
                            cause: tie.cause,
                        },
                    );
                }
            }
        }
        this
    }

    fn add_train(&mut self, train: TrainId) {
        let (job, demands) = (self.job, &self.job.demands.trains[train.0]);
        for (number, (hop, leg)) in job.traffic.itinerary(train).legs.iter().zip(&demands.legs).enumerate() {
            let [start, end] = [hop.first(), hop.last()].map(|point| self.add_event(Moment { train, point }));
            self.add_running(start, end, leg.least_time(), Vec::new());
            for point in hop
                .points
                .clone()
                .filter(|&point| demands.events[point].given != Window::ANY)
            {
                self.event(Moment { train, point });
            }
            let least = Window::at_least(leg.leg.least_energy() / KWH);
            self.energies.insert(
                (train, number),
                self.network
                    .milp
                    .add_column(format!("e{}_{number}", train.0), least, 1.0, false),
            );
        }
    }

    fn add_event(&mut self, moment: Moment) -> EventId {
        let frozen = Window::exactly(self.reference[moment.train.0].times[moment.point]);
        let event = if self.moving[moment.train.0] {
            *self.job.demands.event(moment)
        } else {
            Event {
                given: frozen,
                window: frozen,
                step: None,
            }
        };
        let id = self
            .network
            .add_event(format!("t{}_{}", moment.train.0, moment.point), event);
        self.events.insert(moment, id);
        id
    }

    pub fn add_running(&mut self, earlier: EventId, later: EventId, least: f64, when: Vec<Condition>) {
        // A time that the timetable may give, a hair below the minimum, must stay possible.
        let most = self.network.reach(later, earlier).high;
        let seconds = if least <= most + TOO_SHORT {
            least.min(most)
        } else {
            least
        };
        self.network.precede(
            "run",
            Precedence {
                later,
                earlier,
                seconds,
                when,
                cause: Cause::Running,
            },
        );
    }

    /// A moment's event, which is tied to its neighbours on its leg when it is new.
    pub fn event(&mut self, moment: Moment) -> EventId {
        if let Some(&known) = self.events.get(&moment) {
            return known;
        }
        let neighbours = [
            self.events.range(..moment).next_back(),
            self.events.range(moment..).next(),
        ]
        .map(|own| own.map(|(&at, &id)| (at.point, id)));
        let id = self.add_event(moment);
        if let ([Some(before), Some(after)], true) = (neighbours, self.moving[moment.train.0]) {
            let (leg, mark) = self.job.traffic.itinerary(moment.train).mark_of(moment.point);
            let fastest = &self.job.demands.trains[moment.train.0].legs[leg].leg.fastest;
            let at = |point: usize| fastest[mark + point - moment.point];
            self.add_running(before.1, id, at(moment.point) - at(before.0), Vec::new());
            self.add_running(id, after.1, at(after.0) - at(moment.point), Vec::new());
        }
        id
    }

    /// The marks of a leg that have a time in a solution, each with its event and that time.
    pub fn timed_marks(&self, train: TrainId, leg: usize, solution: &Solution) -> Vec<(usize, EventId, f64)> {
        let hop = &self.job.traffic.itinerary(train).legs[leg];
        let events = self.events.range(
            Moment {
                train,
                point: hop.first(),
            }..=Moment {
                train,
                point: hop.last(),
            },
        );
        events
            .filter_map(|(moment, &id)| Some((moment.point - hop.first(), id, self.network.time(id, solution)?)))
            .collect()
    }

    /// A solution's times and tracks. Between its events a train spreads its spare time as it would if left alone.
    pub fn paths(&self, solution: &Solution) -> Vec<Path> {
        let mut paths = self.reference.to_vec();
        for (&(train, visit), switches) in &self.tracks {
            let values = switches
                .iter()
                .enumerate()
                .filter_map(|(track, &switch)| Some((track, solution.get(switch)?)));
            paths[train.0].tracks[visit] = values
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(paths[train.0].tracks[visit], |best| best.0);
        }
        for &(train, number) in self.energies.keys() {
            let (marks, demands) = (
                self.timed_marks(train, number, solution),
                &self.job.demands.trains[train.0].legs[number],
            );
            let key = self.key(train, number, &paths);
            let leg = self.job.fleet.leg(&key).unwrap_or_else(|_| demands.leg.clone());
            let sample = self
                .pool
                .get(&key)
                .and_then(|curve| curve.nearest(marks[marks.len() - 1].2 - marks[0].2));
            // The least part keeps the shares defined where the sample has no time to spare.
            let spare = |mark: usize| {
                sample.map_or(0.0, |own| own.times[mark] - leg.fastest[mark]).max(0.0) + 1e-4 * leg.fastest[mark]
            };
            let times = &mut paths[train.0].times[self.job.traffic.itinerary(train).legs[number].first()..];
            for pair in marks.windows(2) {
                let ((from, _, start), (to, _, end)) = (pair[0], pair[1]);
                let extra = end - start - (leg.fastest[to] - leg.fastest[from]);
                for (mark, time) in times.iter_mut().enumerate().take(to).skip(from) {
                    let share = ((spare(mark) - spare(from)) / (spare(to) - spare(from)).max(1e-9)).clamp(0.0, 1.0);
                    *time = start + leg.fastest[mark] - leg.fastest[from] + share * extra;
                }
                times[to] = end;
            }
        }
        paths
    }

    pub fn key(&self, train: TrainId, leg: usize, paths: &[Path]) -> LegKey {
        let demands = &self.job.demands.trains[train.0].legs[leg];
        if demands.open.is_empty() {
            demands.key.clone()
        } else {
            self.job
                .fleet
                .key(&self.job.traffic, train, leg, &paths[train.0].tracks)
        }
    }

    pub fn has_switches(&self) -> bool {
        (0..self.network.milp.columns()).any(|column| self.network.is_switch(Column(column)))
    }

    /// Solves and adds what the solution breaks, until it breaks nothing. A search starts from the plan `start`.
    pub fn solve(&mut self, wholeness: Wholeness<'_>, start: Option<&[Path]>, effort: Effort<'_>) -> Solved {
        let mut bound = f64::NEG_INFINITY;
        loop {
            let adjust = |column: Column, window: Window, is_whole: bool| match (
                wholeness,
                is_whole && self.network.is_switch(column),
            ) {
                (Wholeness::Nothing, _) | (Wholeness::Switches, false) => (window, false),
                (Wholeness::Around(near, reach), is_switch) if is_whole => {
                    let reach = if is_switch { 0.0 } else { reach };
                    let around = near
                        .get(column)
                        .map(|value| Window::new((value + WHOLE).floor() - reach, (value - WHOLE).ceil() + reach));
                    (window.intersect(around.unwrap_or(window)), true)
                }
                _ => (window, is_whole),
            };
            let start = start.map(|paths| self.start_from(paths)).unwrap_or_default();
            let solution = match self.network.milp.solve(&mut self.session, adjust, &start, effort) {
                Solved::Found(solution) => solution,
                other => return other,
            };
            bound = bound.max(solution.bound);
            if bound > self.cutoff {
                return Solved::Unknown;
            }
            let (size, paths) = (self.network.milp.size(), self.paths(&solution));
            self.separate_trains(&solution, &paths);
            let is_conflict_free = self.network.milp.size() == size;
            let missing = self.separate_energy(&solution, &paths, matches!(wholeness, Wholeness::Nothing));
            // A further MILP is worth its time only if this one is wrong by more than it was allowed to be.
            let allowed = if matches!(wholeness, Wholeness::Nothing) {
                0.2 * effort.gap
            } else {
                effort.gap
            };
            if is_conflict_free && (missing <= allowed || self.network.milp.size() == size) {
                return Solved::Found(Solution { bound, ..solution });
            } else if (effort.stop)() {
                return Solved::Unknown;
            }
        }
    }

    /// The whole columns' values in a plan.
    fn start_from(&self, paths: &[Path]) -> Vec<(Column, f64)> {
        let mut start: Vec<(Column, f64)> = self
            .events
            .iter()
            .map(|(moment, &id)| self.network.column_at(id, paths[moment.train.0].times[moment.point]))
            .collect();
        for (&(train, visit), switches) in &self.tracks {
            start.extend(
                switches
                    .iter()
                    .enumerate()
                    .map(|(track, &switch)| (switch, f64::from(track == paths[train.0].tracks[visit]))),
            );
        }
        start.extend(
            self.meetings
                .iter()
                .flat_map(|(meeting, orders)| self.switches_in(meeting, orders, paths)),
        );
        start.sort_by_key(|own| own.0);
        start
    }
}
