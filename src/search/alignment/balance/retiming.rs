//! Retimes one train after another against the load of all the others.

use std::ops::Range;

use super::net_load::{Burst, NetLoad};
use super::prices::LoadPrices;
use super::shifts::{REACH, ShiftCosts, ShiftProblem};
use crate::criteria::power_balance::{BalanceClock, PowerTraces, StandingLoad};
use crate::search::alignment::FrozenDrives;
use crate::solvers::tension::{Tension, WholeWindow};

/// The most times that each train is retimed.
const PASSES: usize = 10;
/// A pass that saves less than this share of what is drawn is the last.
const LEAST_SAVING: f64 = 1e-3;
/// A train moves only to save more than this many joules.
const WORTHWHILE_JOULES: f32 = 100.0;

/// What else it costs, in joules, if the leg of some number departs in some second. Infinity forbids that.
pub(crate) type Toll<'a> = &'a dyn Fn(usize, i64) -> f32;

/// The departures as they improve, with the load that they give. A train is known by the numbers of its legs.
pub(crate) struct Retiming<'a> {
    toll: Toll<'a>,
    trains: &'a [Range<usize>],
    tension: &'a Tension,
    traces: &'a PowerTraces,
    clock: BalanceClock,
    /// The bursts of each distinct trace.
    bursts: Vec<Vec<Burst>>,
    /// For each leg, the load of its train in the dwell that follows.
    standing: Vec<Option<StandingLoad>>,
    load: NetLoad,
    departures: Vec<i64>,
}

impl<'a> Retiming<'a> {
    /// The departures at the start must keep every window. Each counts as the second in which it lies.
    pub fn new(frozen: &'a FrozenDrives<'_>, prices: LoadPrices, toll: Toll<'a>) -> Self {
        let supply = frozen.supply;
        let timetable = &frozen.start.timetable;
        let traces = &frozen.start.traces;
        let mut retiming = Self {
            trains: &timetable.trains,
            tension: &frozen.tension,
            traces,
            clock: supply.clock,
            bursts: traces
                .distinct
                .iter()
                .map(|trace| Burst::all_of(trace, supply))
                .collect(),
            standing: supply.standing_loads(timetable),
            load: NetLoad::new(supply, prices),
            departures: (0..timetable.departures.len()).map(|leg| traces.start(leg)).collect(),
            toll,
        };
        for train in retiming.trains {
            retiming.add_load(train, 1.0);
        }
        retiming
    }

    /// Passes over the trains, forwards and backwards in time by turns, until that saves little. Returns the
    /// departures.
    pub fn descend(mut self, stop: &dyn Fn() -> bool) -> Vec<i64> {
        let drawn = self.load.drawn();
        let mut order = self.trains.to_vec();
        order.sort_by_key(|train| self.departures[train.start]);
        for _ in 0..PASSES {
            let mut saving = 0.0;
            for train in &order {
                if stop() {
                    break;
                }
                saving += f64::from(self.retime(train));
            }
            if saving <= LEAST_SAVING * drawn {
                break;
            }
            order.reverse();
        }
        self.departures
    }

    /// Gives a train its best shifts. Returns the joules that this saves.
    fn retime(&mut self, train: &Range<usize>) -> f32 {
        self.add_load(train, -1.0);
        let problem = self.shift_problem(train);
        let best = problem.solve();
        let saving = problem.cost_of_staying() - best.cost;
        let has_moved = saving > WORTHWHILE_JOULES && saving.is_finite() && self.try_shifts(train, &best.shifts);
        self.add_load(train, 1.0);
        if has_moved { saving } else { 0.0 }
    }

    /// Shifts a train's legs, unless that breaks a window. Says whether it did.
    ///
    /// A train may be bound to itself by more than its dwells and its journey: to its own repetition, or by a window on
    /// a time within a leg.
    fn try_shifts(&mut self, train: &Range<usize>, shifts: &[i64]) -> bool {
        let before = self.departures[train.clone()].to_vec();
        for (leg, shift) in train.clone().zip(shifts) {
            self.departures[leg] += shift;
        }
        let keeps_windows = train
            .clone()
            .flat_map(|leg| self.tension.differences_at(leg))
            .all(|difference| difference.holds(&self.departures));
        if !keeps_windows {
            self.departures[train.clone()].copy_from_slice(&before);
        }
        keeps_windows
    }

    fn running_time(&self, leg: usize) -> i64 {
        self.traces.of(leg).seconds() as i64
    }

    /// Adds a train to the load for a `factor` of 1, and takes it out for −1.
    fn add_load(&mut self, train: &Range<usize>, factor: f32) {
        for leg in train.clone() {
            let departure = self.departures[leg];
            for burst in &self.bursts[self.traces.index(leg)] {
                self.load
                    .add(burst.section, departure + burst.offset, &burst.loads, factor);
            }
            if let Some(standing) = self.standing[leg] {
                let arrival = departure + self.running_time(leg);
                let dwell = (self.departures[leg + 1] - arrival).max(0);
                let loads = vec![standing.power as f32; dwell as usize];
                self.load.add(standing.section, arrival, &loads, factor);
            }
        }
    }

    /// The choice of shifts for a train that has been taken out of the load.
    fn shift_problem(&self, train: &Range<usize>) -> ShiftProblem {
        let later_legs = train.start + 1..train.end;
        ShiftProblem {
            legs: train.clone().map(|leg| self.shift_costs(leg, train)).collect(),
            dwells: later_legs.map(|leg| self.relative_shifts(leg - 1, leg)).collect(),
            journey: self.relative_shifts(train.start, train.end - 1),
        }
    }

    /// By how much more one leg may shift than an earlier leg of its train.
    fn relative_shifts(&self, earlier: usize, later: usize) -> WholeWindow {
        let mut differences = self.tension.differences_at(later);
        match differences.find(|difference| difference.other_end(later) == earlier) {
            Some(difference) => difference
                .window_for(later, &self.departures)
                .shifted(-self.departures[later]),
            None => WholeWindow::ANY,
        }
    }

    /// The departures that a leg is left by its own window, by the other trains and by the seconds of the balance.
    fn allowed_departures(&self, leg: usize, train: &Range<usize>) -> WholeWindow {
        let mut allowed = self.tension.windows[leg];
        for difference in self.tension.differences_at(leg) {
            if !train.contains(&difference.other_end(leg)) {
                allowed = allowed.intersection(difference.window_for(leg, &self.departures));
            }
        }
        if !self.clock.is_periodic {
            let last = self.clock.first + self.clock.length as i64 - self.running_time(leg);
            allowed = allowed.intersection(WholeWindow::new(self.clock.first, last));
        }
        allowed
    }

    /// What a leg draws at each shift, with what the shift changes in the dwells at its ends.
    fn shift_costs(&self, leg: usize, train: &Range<usize>) -> ShiftCosts {
        let allowed = self.allowed_departures(leg, train);
        let departure = self.departures[leg];
        let arrival = departure + self.running_time(leg);
        let bursts = &self.bursts[self.traces.index(leg)];
        let standing_before = if leg > train.start {
            self.standing[leg - 1]
        } else {
            None
        };
        ShiftCosts::from_fn(|shift| {
            if !allowed.contains(departure + shift) {
                return f32::INFINITY;
            }
            let cost_of = |burst: &Burst| {
                self.load
                    .cost(burst.section, departure + shift + burst.offset, &burst.loads)
            };
            let mut cost = bursts.iter().map(cost_of).sum::<f32>() + (self.toll)(leg, departure + shift);
            if let Some(standing) = standing_before {
                cost += self.standing_cost(standing, departure, shift);
            }
            if let Some(standing) = self.standing[leg] {
                cost -= self.standing_cost(standing, arrival, shift);
            }
            cost
        })
    }

    /// What a train draws by standing for `seconds` from a time on. Negative seconds count back, and cost negatively.
    fn standing_cost(&self, standing: StandingLoad, from: i64, seconds: i64) -> f32 {
        let loads = [standing.power as f32; REACH as usize];
        let loads = &loads[..seconds.unsigned_abs() as usize];
        seconds.signum() as f32 * self.load.cost(standing.section, from + seconds.min(0), loads)
    }
}
