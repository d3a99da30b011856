//! The MILP's rows on legs: cuts under their energy, and what a slower track costs in time.

use rayon::prelude::*;

use super::cuts::{Curve, Cut};
use super::master::Master;
use super::pricing::{KEPT, Priced};
use crate::jobs::fleet::LegKey;
use crate::jobs::memo::Ticks;
use crate::model::{KWH, TrainId, Window};
use crate::solvers::{Column, Condition, Solution, TimeId as EventId};
use crate::traffic::{Moment, Path};
use crate::trajectory::{Leg, Passing};

/// Off the grid, a leg is sampled at supplements of (k/`SAMPLES`)², which gives cuts of about equal error.
const SAMPLES: f64 = 40.0;
/// A passing time is sampled at powers of two, in seconds, from where it would be. This is the least.
const LEAST_MOVE: f64 = 0.25;
/// A cut that is broken by less than this many kWh is left out.
const SLIGHT: f64 = 1e-6;

/// From one departure on the grid to the next, a leg's time can only be `shortest` + k·`step` at most.
struct Lattice {
    start: EventId,
    end: EventId,
    /// What lies between those two besides running.
    dwell: f64,
    shortest: f64,
    step: f64,
}

impl Master<'_> {
    fn lattice(&self, train: TrainId, leg: usize) -> Option<Lattice> {
        let (hop, demands) = (
            &self.job.traffic.itinerary(train).legs[leg],
            &self.job.demands.trains[train.0].legs[leg],
        );
        let [start, end] = [hop.first(), hop.last() + usize::from(demands.dwell.is_some())]
            .map(|point| self.events[&Moment { train, point }]);
        let [first, last] = [start, end].map(|id| self.network.event(id));
        let step = first.step.or(last.step).filter(|_| {
            [first, last]
                .iter()
                .all(|own| own.step.is_some() || own.window.width() == 0.0)
        })?;
        let dwell = demands.dwell.map_or(0.0, |dwell| dwell.low);
        let any = last.round_up(last.window.low) - first.round_up(first.window.low) - dwell;
        Some(Lattice {
            start,
            end,
            dwell,
            shortest: any + step * ((demands.least_time() - KEPT - any) / step).ceil(),
            step,
        })
    }

    /// The conditions under which a leg has the tracks that it has in `paths`, or worse.
    fn variant(&mut self, train: TrainId, leg: usize, paths: &[Path]) -> Vec<Condition> {
        let (job, mut when) = (self.job, Vec::new());
        for &visit in &job.demands.trains[train.0].legs[leg].open {
            let class = |track: usize| {
                job.fleet
                    .class(job.traffic.itinerary(train).visits[visit].station, track)
            };
            let own = class(paths[train.0].tracks[visit]);
            if own != job.demands.trains[train.0].classes[visit] {
                let switches = self
                    .track_switches((train, visit))
                    .into_iter()
                    .enumerate()
                    .filter(|switch| class(switch.0) == own);
                when.push(Condition {
                    switches: switches.map(|switch| switch.1).collect(),
                    is_on: true,
                });
            }
        }
        when
    }

    /// Adds the running times that legs on slower tracks break.
    pub fn separate_running(&mut self, solution: &Solution, paths: &[Path]) {
        for (train, number) in self.energies.keys().copied().collect::<Vec<_>>() {
            let when = self.variant(train, number, paths);
            if when.is_empty() {
                continue;
            }
            let (key, marks) = (
                self.key(train, number, paths),
                self.timed_marks(train, number, solution),
            );
            let (first, last) = (marks[0], marks[marks.len() - 1]);
            let Ok(leg) = self.job.fleet.leg(&key) else {
                if self.slow_legs.insert((key, first.1, last.1)) {
                    self.network
                        .count("undrivable", &when, Window::at_most(when.len() as f64 - 1.0));
                }
                continue;
            };
            let whole = (
                first,
                last,
                self.job.demands.trains[train.0].legs[number].stretch * leg.minimum_time(),
            );
            let parts = marks
                .windows(2)
                .map(|pair| (pair[0], pair[1], leg.fastest[pair[1].0] - leg.fastest[pair[0].0]));
            for (from, to, least) in std::iter::once(whole).chain(parts) {
                if to.2 - from.2 < least - KEPT && self.slow_legs.insert((key.clone(), from.1, to.1)) {
                    self.add_running(from.1, to.1, least, when.clone());
                }
            }
        }
    }

    /// Takes in what pricing found.
    pub fn learn(&mut self, priced: &Priced) {
        priced
            .separations
            .iter()
            .for_each(|separation| self.add_separation(*separation));
        priced
            .samples
            .iter()
            .for_each(|(key, sample)| self.pool.add(key, sample));
    }

    /// Adds the first rows on energy: the shortest time on each lattice, and two cuts far apart.
    pub fn seed_energy(&mut self) {
        for ((train, number), column) in self.energies.clone() {
            if let Some(own) = self.lattice(train, number) {
                self.network.add_row(
                    "lattice",
                    &[(own.end, 1.0), (own.start, -1.0)],
                    None,
                    own.shortest + own.dwell - 1e-6,
                    &[],
                    0.0,
                );
            }
            let (hop, demands) = (
                &self.job.traffic.itinerary(train).legs[number],
                &self.job.demands.trains[train.0].legs[number],
            );
            let planned = self.reference[train.0].times[hop.last()] - self.reference[train.0].times[hop.first()];
            for time in [demands.leg.minimum_time(), planned, 2.0 * planned] {
                self.add_best_cut(
                    (train, number),
                    column,
                    &demands.key,
                    Vec::new(),
                    f64::NEG_INFINITY,
                    |mark| (mark + 1 == hop.points.len()).then_some(time),
                );
            }
        }
    }

    /// Samples legs near the times that a solution wants: first their running times, then their passing times.
    fn sample_at(&mut self, solution: &Solution, paths: &[Path]) {
        for of_passings in [false, true] {
            let mut wanted: Vec<(LegKey, f64, Option<Passing>)> = Vec::new();
            for &(train, number) in self.energies.keys() {
                let (key, marks) = (
                    self.key(train, number, paths),
                    self.timed_marks(train, number, solution),
                );
                let elapsed: Vec<(usize, f64)> = marks[1..].iter().map(|own| (own.0, own.2 - marks[0].2)).collect();
                let (Some((&(_, time), passings)), Ok(leg)) = (elapsed.split_last(), self.job.fleet.leg(&key)) else {
                    continue;
                };
                let lattice = self.lattice(train, number);
                let curve = self.pool.curve(&key);
                let asks = if of_passings {
                    passing_asks(&leg, curve, time, passings)
                } else {
                    plain_asks(&leg, lattice, time)
                };
                for (time, moved) in asks {
                    let is_new = curve
                        .asked
                        .insert((Ticks::new(time), moved.map(|(mark, by, _)| (mark, Ticks::new(by)))));
                    wanted.extend(is_new.then(|| {
                        (
                            key.clone(),
                            time,
                            moved.map(|(mark, _, window)| Passing { mark, window }),
                        )
                    }));
                }
            }
            let pricer = self.job.pricer;
            let samples: Vec<_> = wanted
                .par_iter()
                .with_max_len(1)
                .map(|(key, time, passing)| pricer.sample(key, *time, *passing))
                .collect();
            wanted
                .iter()
                .zip(&samples)
                .for_each(|(own, sample)| sample.iter().for_each(|sample| self.pool.add(&own.0, sample)));
        }
    }

    /// Adds the cuts that a solution breaks. Returns by how many kWh in all its energies are too low.
    pub fn separate_energy(&mut self, solution: &Solution, paths: &[Path], with_chords: bool) -> f64 {
        self.sample_at(solution, paths);
        let mut missing = 0.0;
        for ((train, number), column) in self.energies.clone() {
            let (marks, energy) = (self.timed_marks(train, number, solution), solution.values[column.0]);
            let elapsed = |mark: usize| marks.iter().find(|own| own.0 == mark).map(|own| own.2 - marks[0].2);
            let (key, when) = (self.key(train, number, paths), self.variant(train, number, paths));
            let by_chord = if with_chords {
                self.add_chord((train, number), column, solution)
            } else {
                0.0
            };
            missing += by_chord + self.add_best_cut((train, number), column, &key, when, energy + by_chord, elapsed);
        }
        missing
    }

    /// Between two lattice points the chord lies above every cut, and no departure on the grid lies below it.
    fn add_chord(&mut self, (train, number): (TrainId, usize), column: Column, solution: &Solution) -> f64 {
        let (Some(own), Some(curve)) = (
            self.lattice(train, number),
            self.pool.get(&self.job.demands.trains[train.0].legs[number].key),
        ) else {
            return 0.0;
        };
        let time = [(own.end, 1.0), (own.start, -1.0)]
            .iter()
            .filter_map(|term| Some(term.1 * self.network.time(term.0, solution)?))
            .sum::<f64>()
            - own.dwell;
        let index = ((time - own.shortest) / own.step).floor().max(0.0);
        let from = own.shortest + own.step * index;
        let (low, high) = (curve.floor(from), curve.floor(from + own.step));
        let slope = (high - low) / own.step;
        let missing = low + slope * (time - from) - solution.values[column.0];
        if !missing.is_finite()
            || missing <= SLIGHT
            || self.chords.insert((column, index as i64), low + high) == Some(low + high)
        {
            return 0.0;
        }
        self.network.add_row(
            "chord",
            &[(own.end, -slope), (own.start, slope)],
            Some(column),
            low - slope * (from + own.dwell),
            &[],
            0.0,
        );
        missing
    }

    /// Adds the highest cut at some times, if it is above `energy` and new. Returns by how much it is above.
    fn add_best_cut(
        &mut self,
        (train, number): (TrainId, usize),
        column: Column,
        key: &LegKey,
        when: Vec<Condition>,
        energy: f64,
        elapsed: impl Fn(usize) -> Option<f64>,
    ) -> f64 {
        let samples = self.pool.get(key).map_or(&[][..], |curve| &curve.samples);
        let values = samples
            .iter()
            .enumerate()
            .filter_map(|(index, sample)| Some((index, sample.cut.at(&elapsed)?)));
        let Some((index, value)) = values
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|best| best.1 > energy + SLIGHT)
        else {
            return 0.0;
        };
        if !self.cuts.insert((column, key.clone(), index)) {
            return 0.0;
        }
        let Cut { constant, slopes } = samples[index].cut.clone();
        let (first, leg) = (
            self.job.traffic.itinerary(train).legs[number].first(),
            &self.job.demands.trains[train.0].legs[number].leg,
        );
        let event = |mark: usize| {
            self.events[&Moment {
                train,
                point: first + mark,
            }]
        };
        let times: Vec<(EventId, f64)> = slopes
            .iter()
            .flat_map(|&(mark, slope)| [(event(mark), -slope), (event(0), slope)])
            .collect();
        // The most that the cut can be, from the shortest and longest time between each mark and the next.
        let (mut highest, mut from) = (constant, 0);
        for (place, &(mark, _)) in slopes.iter().enumerate() {
            let slope: f64 = slopes[place..].iter().map(|own| own.1).sum();
            highest += slope
                * if slope < 0.0 {
                    leg.fastest[mark] - leg.fastest[from]
                } else {
                    self.network.reach(event(mark), event(from)).high
                };
            from = mark;
        }
        self.network.add_row(
            "cut",
            &times,
            Some(column),
            constant,
            &when,
            (highest - leg.least_energy() / KWH).max(0.0),
        );
        value - energy
    }
}

/// A running time, and any mark with the seconds by which it moves and its window.
type Ask = (f64, Option<(usize, f64, Window)>);

/// The nearest of the running times whose supplement is (k/`levels`)².
fn level(leg: &Leg, time: f64, levels: f64) -> f64 {
    let level = (levels * (time / leg.minimum_time() - 1.0).max(0.0).sqrt())
        .round()
        .max(1.0);
    leg.minimum_time() * (1.0 + (level / levels).powi(2))
}

fn plain_asks(leg: &Leg, lattice: Option<Lattice>, time: f64) -> Vec<Ask> {
    let times = match lattice.filter(|own| own.step >= 2.0) {
        Some(own) => [1e-4, 1.0 - 1e-4]
            .map(|up| own.shortest + own.step * ((time - own.shortest) / own.step + up).floor().max(0.0)),
        None => [level(leg, time, SAMPLES); 2],
    };
    times
        .into_iter()
        .filter(|time| *time > leg.minimum_time())
        .map(|time| (time, None))
        .collect()
}

/// Until it has such cuts, the MILP takes it that a train may pass a point at any time for nothing.
fn passing_asks(leg: &Leg, curve: &Curve, time: f64, passings: &[(usize, f64)]) -> Vec<Ask> {
    let (Some(near), coarse) = (curve.nearest(time), level(leg, time, SAMPLES / 2.0)) else {
        return Vec::new();
    };
    let natural = |mark: usize, time: f64| {
        let share = (near.times[mark] - leg.fastest[mark]) / (near.running_time() - leg.minimum_time()).max(1e-3);
        leg.fastest[mark] + share.clamp(0.0, 1.0) * (time - leg.minimum_time())
    };
    let ask = |&(mark, elapsed): &(usize, f64)| {
        let (moved, from) = (elapsed - natural(mark, time), natural(mark, coarse));
        let room = if moved > 0.0 {
            coarse - leg.minimum_time() + leg.fastest[mark] - from
        } else {
            from - leg.fastest[mark]
        };
        // Further than this the train would only crawl, and the cut would be the same.
        let by = moved.abs().min(0.7 * room).min(0.25 * from).log2().floor().exp2();
        let window = if moved > 0.0 {
            Window::at_least(from + by)
        } else {
            Window::at_most(from - by)
        };
        (by >= LEAST_MOVE).then_some((coarse, Some((mark, by.copysign(moved), window))))
    };
    passings.iter().filter_map(ask).collect()
}
