//! The first stage: the running times of least traction energy (Das Gupta 2016, section 6.1).
//!
//! Each kind of leg has a convex curve through its least-energy drives at whole seconds. A wide window gets a few
//! drives at first, and more around the times that are chosen, until those and their neighbours are all exact.
//!
//! Throughout, `times` are the departures and arrivals of all legs, numbered as in [`legs`](super::legs).

mod curve;

use std::collections::BTreeSet;
use std::sync::Arc;

use curve::{EMPTY_RANGE, EnergyCurve, SampledDrives, first_samples};
use rayon::prelude::*;

use super::differences::LegEndWindows;
use super::legs::{TrainLeg, TrainLegs, arrival_of, departure_of};
use super::{MeasuredTimetable, Metro, SharedTimetable};
use crate::criteria::power_balance::DrivenTimetable;
use crate::search::{Method, Proposal, SearchState};
use crate::solvers::tension::{ConvexCost, Difference, Tension, WholeWindow};
use crate::trajectory::Drive;

/// The most times that the LP is solved in one attempt. Only the first half of the rounds refine the curves.
const ROUNDS: usize = 30;
/// The most attempts, each with more legs held to the running times that they were given.
const ATTEMPTS: usize = 16;
/// Beyond so many times its shortest running time, a leg saves next to nothing.
const LONGEST_USEFUL: i64 = 3;
/// A held leg keeps its drive if that is within so many seconds of its whole running time.
const SAME_RUNNING_TIME: f64 = 0.01;

/// A kind of leg with a running time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct TimedKind {
    kind: usize,
    time: i64,
}

/// Proposes the timetable of least traction energy, or nothing if it finds no times that keep every window.
pub(crate) struct TripTimes<'a> {
    metro: &'a Metro<'a>,
    stop: &'a dyn Fn() -> bool,
    /// For each kind of leg, the drives that have been tried.
    drives: Vec<SampledDrives>,
    /// For each kind of leg, the running times that are worth trying.
    ranges: Vec<WholeWindow>,
    /// The legs that are held to the running times that they were given.
    held: BTreeSet<usize>,
    /// For each round of the present attempt in which windows narrowed, the legs at the ends of those windows.
    narrowed: Vec<Vec<usize>>,
}

impl Method<SharedTimetable> for TripTimes<'_> {
    fn step(&mut self, _: &SearchState<SharedTimetable>) -> Proposal<SharedTimetable> {
        let found = self.solve();
        Proposal::of(found.map(|timetable| MeasuredTimetable::new(timetable, &self.metro.supply))).last()
    }
}

impl<'a> TripTimes<'a> {
    pub fn new(metro: &'a Metro<'a>, stop: &'a dyn Fn() -> bool) -> Self {
        Self {
            metro,
            stop,
            drives: vec![SampledDrives::default(); metro.kind_count()],
            ranges: Vec::new(),
            held: BTreeSet::new(),
            narrowed: Vec::new(),
        }
    }

    fn solve(&mut self) -> Option<DrivenTimetable> {
        for attempt in 0..ATTEMPTS {
            if let Some(timetable) = self.attempt() {
                return Some(timetable);
            }
            // The legs whose windows narrowed last have left no room, and so are held. The later attempts hold every
            // leg whose windows narrowed.
            let held_before = self.held.len();
            for legs in self.narrowed.drain(..).rev() {
                if self.held.len() == held_before || attempt >= ATTEMPTS / 2 {
                    self.held.extend(legs);
                }
            }
            if self.held.len() == held_before {
                break;
            }
        }
        None
    }

    /// Chooses times and drives them in turn, until the drives keep every window and the curves are exact there.
    fn attempt(&mut self) -> Option<DrivenTimetable> {
        let metro = self.metro;
        let mut times = whole_leg_ends(&metro.given);
        let holds: Vec<Difference> = self.held.iter().map(|&leg| hold(leg, &times)).collect();
        let mut windows = LegEndWindows::new(metro, &metro.given.drives);
        let mut tension = windows.tension(&holds)?;
        self.begin_curves(&windows.running_times(metro, &tension)?, &times);

        let mut timetable = self.choose_and_drive(&tension, &mut times)?;
        for round in 1..ROUNDS {
            // An event within a leg moves against the leg's ends as the running time changes, so its windows may
            // narrow.
            let narrowed = windows.narrow(metro, &timetable.drives, &times);
            let has_new_drives = round < ROUNDS / 2 && !(self.stop)() && self.refine_curves(&times);
            if !narrowed.is_empty() {
                self.narrowed.push(narrowed);
                tension = windows.tension(&holds)?;
            } else if !has_new_drives {
                return Some(timetable);
            }
            timetable = self.choose_and_drive(&tension, &mut times)?;
        }
        None
    }

    /// Moves the times to the best that keep the `tension`, and returns their timetable.
    fn choose_and_drive(&mut self, tension: &Tension, times: &mut Vec<i64>) -> Option<DrivenTimetable> {
        *times = tension.near(times)?;
        self.minimise(tension, times);
        self.driven(times)
    }

    /// The legs whose running times may change, with their numbers.
    fn flexible_legs(&self) -> impl Iterator<Item = (usize, &'a TrainLeg)> + use<'a> {
        let legs = self.metro.legs.all.iter().enumerate();
        legs.filter(|(_, leg)| !leg.is_rigid)
    }

    /// Sets the range of each kind of leg from the running times that its legs are `allowed`, and drives a few of them.
    fn begin_curves(&mut self, allowed: &[WholeWindow], given_times: &[i64]) {
        self.ranges = vec![EMPTY_RANGE; self.drives.len()];
        for (number, leg) in self.flexible_legs() {
            let allowed = allowed[number];
            let longest_useful = (LONGEST_USEFUL * allowed.low).max(running_time(number, given_times));
            let range = &mut self.ranges[leg.kind];
            range.low = range.low.min(allowed.low);
            range.high = range.high.max(allowed.high.min(longest_useful));
        }
        let mut wanted = BTreeSet::new();
        for (kind, &range) in self.ranges.iter().enumerate() {
            wanted.extend(first_samples(range).into_iter().map(|time| TimedKind { kind, time }));
        }
        self.drive(wanted);
    }

    /// Drives the running times around those that are chosen. Says whether any is new.
    fn refine_curves(&mut self, times: &[i64]) -> bool {
        let mut wanted = BTreeSet::new();
        for TimedKind { kind, time } in self.chosen(times) {
            let around = self.drives[kind].samples_around(time);
            let in_range = around.filter(|&time| self.ranges[kind].contains(time));
            wanted.extend(in_range.map(|time| TimedKind { kind, time }));
        }
        self.drive(wanted)
    }

    /// Each kind of leg with each running time that one of its legs takes.
    fn chosen(&self, times: &[i64]) -> BTreeSet<TimedKind> {
        self.flexible_legs()
            .map(|(number, leg)| TimedKind {
                kind: leg.kind,
                time: running_time(number, times),
            })
            .collect()
    }

    /// Finds the `wanted` drives that have not been tried yet. Says whether there were any.
    fn drive(&mut self, wanted: BTreeSet<TimedKind>) -> bool {
        let metro = self.metro;
        let is_new = |wanted: &TimedKind| !self.drives[wanted.kind].by_time.contains_key(&wanted.time);
        let new: Vec<TimedKind> = wanted.into_iter().filter(is_new).collect();
        let drives: Vec<Option<Arc<Drive>>> = new
            .par_iter()
            .with_max_len(1)
            .map(|wanted| metro.drive(wanted.kind, wanted.time))
            .collect();
        for (wanted, drive) in new.iter().zip(drives) {
            self.drives[wanted.kind].by_time.insert(wanted.time, drive);
        }
        !new.is_empty()
    }

    /// Moves the times to the least energy of traction, by the present curves, and of auxiliaries.
    fn minimise(&self, tension: &Tension, times: &mut [i64]) {
        let curves: Vec<EnergyCurve> = self.drives.iter().map(SampledDrives::curve).collect();
        let mut costs: Vec<ConvexCost<'_>> = self
            .flexible_legs()
            .map(|(number, leg)| ConvexCost {
                from: departure_of(number),
                to: arrival_of(number),
                first: curves[leg.kind].first,
                slopes: &curves[leg.kind].slopes,
            })
            .collect();

        let TrainLegs { all, trains } = &self.metro.legs;
        let auxiliary_powers: Vec<i64> = trains
            .iter()
            .map(|legs| &all[legs.start].baseline.leg.course.engine.vehicle)
            .map(|vehicle| vehicle.auxiliary_power.round() as i64)
            .collect();
        for (legs, power) in trains.iter().zip(&auxiliary_powers) {
            if *power > 0 {
                costs.push(ConvexCost {
                    from: departure_of(legs.start),
                    to: arrival_of(legs.end - 1),
                    first: 0,
                    slopes: std::slice::from_ref(power),
                });
            }
        }
        tension.minimise(times, &costs, self.stop);
    }

    /// The timetable with these times. None if some leg cannot be driven in its time.
    fn driven(&mut self, times: &[i64]) -> Option<DrivenTimetable> {
        self.drive(self.chosen(times));
        let legs = &self.metro.legs;
        let mut departures = Vec::with_capacity(legs.all.len());
        let mut drives = Vec::with_capacity(legs.all.len());
        for (number, leg) in legs.all.iter().enumerate() {
            let time = running_time(number, times);
            let is_as_given = (leg.baseline.run.time() - time as f64).abs() < SAME_RUNNING_TIME;
            let drive = if leg.is_rigid || (is_as_given && self.held.contains(&number)) {
                &leg.baseline
            } else {
                self.drives[leg.kind].by_time[&time].as_ref()?
            };
            departures.push(times[departure_of(number)] as f64);
            drives.push(Arc::clone(drive));
        }
        Some(DrivenTimetable {
            trains: Arc::clone(&legs.trains),
            departures,
            drives,
        })
    }
}

/// The departure and the arrival of each leg, to the nearest second.
fn whole_leg_ends(timetable: &DrivenTimetable) -> Vec<i64> {
    (0..timetable.drives.len())
        .flat_map(|leg| [timetable.departures[leg], timetable.arrival(leg)])
        .map(|time| time.round() as i64)
        .collect()
}

fn running_time(leg: usize, times: &[i64]) -> i64 {
    times[arrival_of(leg)] - times[departure_of(leg)]
}

/// The difference that holds a leg to the running time that it has in `times`.
fn hold(leg: usize, times: &[i64]) -> Difference {
    Difference {
        from: departure_of(leg),
        to: arrival_of(leg),
        window: WholeWindow::exactly(running_time(leg, times)),
    }
}
