//! The master problem's rows on legs: cuts under their energy, and what a slower track costs in time.

use std::collections::{HashMap, HashSet};

use super::cuts::Cut;
use super::master::{Master, Purpose};
use super::part::LegId;
use super::reading::TimedMark;
use crate::model::{KWH, Window};
use crate::solvers::{Condition, Solution, TimeId};
use crate::tolerances::SOLVED;
use crate::traffic::{Event, Schedule, TrainStep};
use crate::trajectory::{LegKey, TrackClass};

/// A cut that is broken by less than this many kWh is left out.
const SLIGHT: f64 = 1e-6;

/// Which rows on legs a master problem has.
#[derive(Default)]
pub(super) struct EnergyRows {
    /// The cuts of each leg: the tracks that they are for, and their number on the curve for those tracks.
    cuts: HashSet<(LegId, LegKey, usize)>,
    /// By leg and step of its lattice, the sum of the energies at the ends of its chord.
    chords: HashMap<(LegId, i64), f64>,
    /// The least times on slower tracks, each between two times of the model.
    slow_runs: HashSet<(LegKey, TimeId, TimeId)>,
    pub has_local_cut: bool,
}

/// From one departure on the grid to the next, a leg's time can be at most `shortest` + k · `step`, for a whole k.
pub(super) struct Lattice {
    start: TimeId,
    end: TimeId,
    /// The least time between those two that is not spent running.
    dwell: f64,
    pub shortest: f64,
    pub step: f64,
}

/// The leg on the tracks of a solution.
struct Variant {
    key: LegKey,
    /// The conditions under which the leg has those tracks, or worse ones.
    when: Vec<Condition>,
}

impl Master<'_> {
    fn legs(&self) -> Vec<LegId> {
        self.energies.keys().copied().collect()
    }

    fn event_at(&self, leg: LegId, mark: usize) -> Event {
        Event {
            train: leg.train,
            point: self.hop(leg).first() + mark,
        }
    }

    pub fn lattice(&self, leg: LegId) -> Option<Lattice> {
        let hop = self.hop(leg);
        let posed = self.posed(leg);
        let end_point = hop.last() + usize::from(posed.dwell.is_some());
        let [start, end] = [hop.first(), end_point].map(|point| {
            self.times[&Event {
                train: leg.train,
                point,
            }]
        });
        let [first, last] = [start, end].map(|id| self.model.event(id));
        if [first, last]
            .iter()
            .any(|time| time.step.is_none() && time.window.width() != 0.0)
        {
            return None;
        }
        let step = first.step.or(last.step)?;
        let dwell = posed.dwell.map_or(0.0, |dwell| dwell.low);
        let on_lattice = last.round_up(last.window.low) - first.round_up(first.window.low) - dwell;
        let shortest = on_lattice + step * ((posed.least_time() - SOLVED - on_lattice) / step).ceil();
        Some(Lattice {
            start,
            end,
            dwell,
            shortest,
            step,
        })
    }

    fn variant(&mut self, leg: LegId, schedule: &Schedule) -> Variant {
        let problem = &self.part.problem;
        let class_of = |link| TrackClass::of(problem.traffic.network(), link);
        let mut when = Vec::new();
        for &step in &self.posed(leg).open_steps {
            let class = class_of(schedule[leg.train].links[step]);
            if class != problem.trains[leg.train.0].classes[step] {
                let at = TrainStep { train: leg.train, step };
                let switches = self.track_switches(at).into_iter().zip(self.choices(at));
                let of_class = switches
                    .filter(|&(_, &link)| class_of(link) == class)
                    .map(|(switch, _)| switch);
                when.push(Condition {
                    switches: of_class.collect(),
                    is_on: true,
                });
            }
        }
        Variant {
            key: self.key(leg, schedule),
            when,
        }
    }

    /// Adds the least running times that legs on slower tracks break.
    pub fn separate_running_times(&mut self, schedule: &Schedule, solution: &Solution) {
        for id in self.legs() {
            let Variant { key, when } = self.variant(id, schedule);
            if when.is_empty() {
                continue;
            }
            let marks = self.timed_marks(id, solution);
            let [first, last] = [marks[0], marks[marks.len() - 1]];
            let Ok(leg) = self.part.problem.fleet.leg(&key) else {
                if self.energy_rows.slow_runs.insert((key, first.id, last.id)) {
                    self.model
                        .count("undrivable", &when, Window::at_most(when.len() as f64 - 1.0));
                }
                continue;
            };
            let least_time = self.posed(id).least_ratio * leg.minimum_time();
            let mut require = |from: TimedMark, to: TimedMark, least: f64| {
                if to.time - from.time < least - SOLVED
                    && self.energy_rows.slow_runs.insert((key.clone(), from.id, to.id))
                {
                    self.add_least_time(
                        self.event_at(id, from.mark),
                        self.event_at(id, to.mark),
                        least,
                        when.clone(),
                    );
                }
            };
            require(first, last, least_time);
            for pair in marks.windows(2) {
                require(pair[0], pair[1], leg.fastest[pair[1].mark] - leg.fastest[pair[0].mark]);
            }
        }
    }

    /// Adds the first rows on energy: the shortest time on each lattice, and three cuts far apart.
    pub fn seed_energy(&mut self) {
        for leg in self.legs() {
            if let Some(lattice) = self.lattice(leg) {
                let times = [(lattice.end, 1.0), (lattice.start, -1.0)];
                self.model.add_row(
                    "lattice",
                    &times,
                    &[],
                    lattice.shortest + lattice.dwell - 1e-6,
                    &[],
                    0.0,
                );
            }
            let hop = self.hop(leg);
            let posed = self.posed(leg);
            let reference = &self.brief.reference[leg.train].times;
            let planned = reference[hop.last()] - reference[hop.first()];
            for time in [posed.leg.minimum_time(), planned, 2.0 * planned] {
                let best_tracks = Variant {
                    key: posed.key.clone(),
                    when: Vec::new(),
                };
                self.add_best_cut(leg, best_tracks, f64::NEG_INFINITY, |mark| {
                    (mark + 1 == hop.points.len()).then_some(time)
                });
            }
        }
    }

    /// Adds the cuts that a solution breaks. Returns by how many kWh in all its energies are too low.
    pub fn separate_energy(&mut self, schedule: &Schedule, solution: &Solution, with_chords: bool) -> f64 {
        self.sample_near(schedule, solution);
        let mut missing = 0.0;
        for leg in self.legs() {
            let marks = self.timed_marks(leg, solution);
            let elapsed = |mark: usize| {
                marks
                    .iter()
                    .find(|timed| timed.mark == mark)
                    .map(|timed| timed.time - marks[0].time)
            };
            let energy: f64 = self
                .energy_columns(leg)
                .iter()
                .map(|column| solution.values[column.0])
                .sum();
            let variant = self.variant(leg, schedule);
            let by_chord = if with_chords {
                self.add_chord(leg, solution)
            } else {
                0.0
            };
            let by_rows = by_chord + self.add_best_cut(leg, variant, energy + by_chord, elapsed);
            // A row on a common column is added once, and raises the energy of every leg that has the column.
            missing += by_rows * self.model.milp.cost(self.plain_energy(leg).column);
        }
        missing
    }

    /// Between two lattice points the chord lies above every cut, and no departure on the grid lies below it.
    /// Returns by how much the chord is above the solution's energy, if it is added.
    fn add_chord(&mut self, leg: LegId, solution: &Solution) -> f64 {
        let Some(lattice) = self.lattice(leg) else { return 0.0 };
        let Some(curve) = self.pool.get(&self.posed(leg).key) else {
            return 0.0;
        };
        let time_of = |id: TimeId| self.model.time(id, solution).unwrap_or(0.0);
        let time = time_of(lattice.end) - time_of(lattice.start) - lattice.dwell;
        let index = ((time - lattice.shortest) / lattice.step).floor().max(0.0);
        let from = lattice.shortest + lattice.step * index;
        let [left, right] = [from, from + lattice.step].map(|time| curve.floor(time));
        let slope = (right - left) / lattice.step;
        let energy = self.plain_energy(leg);
        let missing = left + slope * (time - from) - solution.values[energy.column.0];
        if !missing.is_finite() || missing <= SLIGHT {
            return 0.0;
        }
        if self.energy_rows.chords.insert((energy.leg, index as i64), left + right) == Some(left + right) {
            return 0.0;
        }
        let times = [(lattice.end, -slope), (lattice.start, slope)];
        self.model.add_row(
            "chord",
            &times,
            &[energy.column],
            left - slope * (from + lattice.dwell),
            &[],
            0.0,
        );
        missing
    }

    /// Adds the highest cut at some times, if it is above `energy` and new. Returns by how much it is above.
    fn add_best_cut(
        &mut self,
        leg: LegId,
        variant: Variant,
        energy: f64,
        elapsed: impl Fn(usize) -> Option<f64>,
    ) -> f64 {
        let samples = self.pool.get(&variant.key).map_or(&[][..], |curve| &curve.samples);
        let is_usable = |cut: &Cut| !cut.is_local || self.brief.purpose == Purpose::Plans;
        let usable = samples.iter().enumerate().filter(|(_, sample)| is_usable(&sample.cut));
        let values = usable.filter_map(|(index, sample)| Some((index, sample.cut.at(&elapsed)?)));
        let Some((index, value)) = values.max_by(|(_, a), (_, b)| a.total_cmp(b)) else {
            return 0.0;
        };
        let cut = samples[index].cut.clone();
        let is_common = cut.is_plain() && variant.when.is_empty();
        let plain = self.plain_energy(leg);
        let owner = if is_common { plain.leg } else { leg };
        if value <= energy + SLIGHT || !self.energy_rows.cuts.insert((owner, variant.key, index)) {
            return 0.0;
        }
        let columns = if is_common {
            vec![plain.column]
        } else {
            self.energy_columns(leg)
        };
        self.energy_rows.has_local_cut |= cut.is_local;
        let time_at = |mark: usize| self.times[&self.event_at(leg, mark)];
        let terms = cut
            .slopes
            .iter()
            .flat_map(|term| [(time_at(term.mark), -term.slope), (time_at(0), term.slope)]);
        let terms: Vec<(TimeId, f64)> = terms.collect();
        let relief = (self.highest_value(leg, &cut) - self.posed(leg).leg.least_energy() / KWH).max(0.0);
        self.model
            .add_row("cut", &terms, &columns, cut.constant, &variant.when, relief);
        value - energy
    }

    /// The most that a cut can be, from the shortest and the longest time between each of its marks and the next.
    fn highest_value(&self, leg: LegId, cut: &Cut) -> f64 {
        let fastest = &self.posed(leg).leg.fastest;
        let time_at = |mark: usize| self.times[&self.event_at(leg, mark)];
        let mut highest = cut.constant;
        let mut from = 0;
        for (index, term) in cut.slopes.iter().enumerate() {
            let slope: f64 = cut.slopes[index..].iter().map(|later| later.slope).sum();
            let shortest = fastest[term.mark] - fastest[from];
            let longest = self.model.reach(time_at(term.mark), time_at(from)).high;
            highest += slope * if slope < 0.0 { shortest } else { longest };
            from = term.mark;
        }
        highest
    }
}
