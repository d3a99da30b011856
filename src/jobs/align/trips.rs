//! The first stage: the running times of least traction energy (Das Gupta 2016, section 6.1).
//!
//! Each kind of leg has a convex curve through its least-energy drives at whole seconds. A wide window gets a few of
//! them at first, and more around the times that are chosen, until those and their neighbours are all exact.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rayon::prelude::*;

use super::windows::Cause;
use super::{Job, Timetable};
use crate::solvers::tension::{Convex, Difference, OPEN, Tension};
use crate::trajectory::Drive;

/// A range of at most so many seconds is driven at every one.
const NARROW: i64 = 24;
/// A wider one is first driven at these shares of its width.
const SPREAD: [f64; 7] = [0.0, 0.02, 0.07, 0.17, 0.33, 0.6, 1.0];
const ROUNDS: usize = 30;
const ATTEMPTS: usize = 16;

/// The drives of one kind of leg, by their time. None where the optimiser found none.
type Drives = BTreeMap<i64, Option<Arc<Drive>>>;

/// The joules drawn for traction.
pub(super) fn drawn(drive: &Drive) -> f64 {
    let engine = &drive.leg.course.engine;
    drive.run.work.traction * engine.inertia / engine.vehicle.traction_efficiency
}

/// The first time of the lower hull, and its slope in joules from each second to the next. It ends level.
fn curve(drives: &Drives) -> (i64, Vec<i64>) {
    let mut hull: Vec<(i64, f64)> = Vec::new();
    let slope = |a: (i64, f64), b: (i64, f64)| (b.1 - a.1) / (b.0 - a.0) as f64;
    for point in drives
        .iter()
        .filter_map(|(time, drive)| Some((*time, drawn(drive.as_ref()?))))
    {
        while hull.len() > 1 && slope(hull[hull.len() - 2], hull[hull.len() - 1]) >= slope(hull[hull.len() - 1], point)
        {
            hull.pop();
        }
        hull.push(point);
    }
    let slopes = hull.windows(2).flat_map(|pair| {
        std::iter::repeat_n(
            (slope(pair[0], pair[1]).round() as i64).min(0),
            (pair[1].0 - pair[0].0) as usize,
        )
    });
    (hull.first().map_or(0, |first| first.0), slopes.chain([0]).collect())
}

struct Trips<'a> {
    job: &'a Job<'a>,
    /// By kind of leg.
    drives: Vec<Drives>,
    /// By kind, the shortest and the longest time that any of its legs may take.
    ranges: Vec<(i64, i64)>,
}

impl Job<'_> {
    /// None if no times are found that keep every window.
    pub fn trip_times(&self, stop: &dyn Fn() -> bool) -> Option<Timetable> {
        let mut trips = Trips {
            job: self,
            drives: vec![Drives::new(); self.runs.kinds.len()],
            ranges: Vec::new(),
        };
        let mut kept = BTreeSet::new();
        for attempt in 0..ATTEMPTS {
            let mut narrowed = Vec::new();
            if let Some(timetable) = trips.attempt(&kept, &mut narrowed, stop) {
                return Some(timetable);
            }
            // The legs whose windows narrowed last have left no room, and so keep their drives.
            let count = kept.len();
            for legs in narrowed.into_iter().rev() {
                if kept.len() == count || attempt >= ATTEMPTS / 2 {
                    kept.extend(legs);
                }
            }
            (kept.len() > count).then_some(())?;
        }
        None
    }
}

impl Trips<'_> {
    /// With the drives of some legs `kept`. Notes, round by round, the legs whose windows have `narrowed`.
    fn attempt(
        &mut self,
        kept: &BTreeSet<usize>,
        narrowed: &mut Vec<Vec<usize>>,
        stop: &dyn Fn() -> bool,
    ) -> Option<Timetable> {
        let (job, mut timetable) = (self.job, self.job.given.clone());
        let ends = |(departure, drive): (&f64, &Arc<Drive>)| {
            [0.0, drive.run.time()].map(|after| (departure + after).round() as i64)
        };
        let mut times: Vec<i64> = timetable
            .departures
            .iter()
            .zip(&timetable.drives)
            .flat_map(ends)
            .collect();
        let keeping = |&run: &usize| {
            let time = times[2 * run + 1] - times[2 * run];
            Difference {
                from: 2 * run,
                to: 2 * run + 1,
                low: time,
                high: time,
            }
        };
        let keeping: Vec<Difference> = kept.iter().map(keeping).collect();
        let (mut bounds, mut differences) = (vec![(-OPEN, OPEN); times.len()], Vec::<Difference>::new());
        for round in 0..ROUNDS {
            // A time within a leg moves against the leg's ends as its running time does, so its windows may narrow.
            let (anchor, mut legs) = (|moment| job.at_nearer_end(moment, &timetable.drives), Vec::new());
            for (index, own) in job
                .windows
                .ties
                .iter()
                .map(|tie| Job::difference(tie, anchor))
                .enumerate()
            {
                match differences.get_mut(index) {
                    None => differences.push(own),
                    Some(known) if times[own.to] - times[own.from] < own.low => {
                        known.low = own.low;
                        legs.extend([own.from / 2, own.to / 2]);
                    }
                    Some(_) => {}
                }
            }
            for (index, (known, own)) in bounds.iter_mut().zip(job.bounds(times.len(), anchor)).enumerate() {
                if round == 0 || !(own.0..=own.1).contains(&times[index]) {
                    *known = (known.0.max(own.0), known.1.min(own.1));
                    legs.extend((round > 0).then_some(index / 2));
                }
            }
            let has_new = round > 0 && round < ROUNDS / 2 && !stop() && self.refine(&times);
            if round > 0 && legs.is_empty() && !has_new {
                return Some(timetable);
            }
            narrowed.extend(Some(legs).filter(|own| !own.is_empty()));
            let tension = Tension::new(bounds.clone(), differences.iter().chain(&keeping).copied())?;
            if round == 0 {
                self.begin(&tension, &differences, &times)?;
            }
            times = tension.near(&times)?;
            self.minimise(&tension, &mut times, stop);
            timetable = self.timetable(&times, kept)?;
        }
        None
    }

    /// Says whether any is new.
    fn drive(&mut self, wanted: BTreeSet<(usize, i64)>) -> bool {
        let (fleet, kinds) = (self.job.fleet, &self.job.runs.kinds);
        let new: Vec<(usize, i64)> = wanted
            .into_iter()
            .filter(|own| !self.drives[own.0].contains_key(&own.1))
            .collect();
        let driven: Vec<_> = new
            .par_iter()
            .with_max_len(1)
            .map(|&(kind, time)| fleet.drive(&kinds[kind], time as f64, &[]).ok())
            .collect();
        new.iter()
            .zip(driven)
            .for_each(|(own, drive)| _ = self.drives[own.0].insert(own.1, drive));
        !new.is_empty()
    }

    fn begin(&mut self, tension: &Tension, differences: &[Difference], times: &[i64]) -> Option<()> {
        let ([earliest, latest], runs) = (tension.range()?, &self.job.runs.all);
        let mut ranges: Vec<(i64, i64)> = (0..runs.len())
            .map(|run| (0, latest[2 * run + 1] - earliest[2 * run]))
            .collect();
        for (_, own) in self
            .job
            .windows
            .ties
            .iter()
            .zip(differences)
            .filter(|own| matches!(own.0.cause, Cause::Fastest | Cause::Running))
        {
            let range = &mut ranges[own.from / 2];
            *range = (range.0.max(own.low), range.1.min(own.high));
        }
        self.ranges = vec![(OPEN, 0); self.drives.len()];
        for (index, (run, own)) in runs.iter().zip(ranges).enumerate().filter(|own| !own.1.0.is_rigid) {
            // Far beyond its least time a leg saves next to nothing.
            let longest = own.1.min((3 * own.0).max(times[2 * index + 1] - times[2 * index]));
            self.ranges[run.kind] = (self.ranges[run.kind].0.min(own.0), self.ranges[run.kind].1.max(longest));
        }
        let spread = |(kind, &(low, high)): (usize, &(i64, i64))| -> Vec<(usize, i64)> {
            match high - low <= NARROW {
                true => (low..=high).map(|time| (kind, time)).collect(),
                false => SPREAD
                    .iter()
                    .map(|share| (kind, low + (share * (high - low) as f64).round() as i64))
                    .collect(),
            }
        };
        self.drive(self.ranges.iter().enumerate().flat_map(spread).collect());
        Some(())
    }

    /// Each kind with each time that one of its legs takes.
    fn chosen(&self, times: &[i64]) -> BTreeSet<(usize, i64)> {
        let legs = self
            .job
            .runs
            .all
            .iter()
            .zip(times.chunks(2))
            .filter(|own| !own.0.is_rigid);
        legs.map(|(run, ends)| (run.kind, ends[1] - ends[0])).collect()
    }

    /// Drives the times next to those chosen, and halfway to the next that are known. Says whether any is new.
    fn refine(&mut self, times: &[i64]) -> bool {
        let near = |(kind, time): (usize, i64)| {
            let (known, (low, high)) = (&self.drives[kind], self.ranges[kind]);
            let halves = [known.range(..time).next_back(), known.range(time + 1..).next()]
                .into_iter()
                .flatten()
                .map(move |own| own.0.midpoint(time));
            halves
                .chain([time - 1, time + 1])
                .filter(move |own| (low..=high).contains(own))
                .map(move |own| (kind, own))
        };
        self.drive(self.chosen(times).into_iter().flat_map(near).collect())
    }

    fn minimise(&self, tension: &Tension, times: &mut [i64], stop: &dyn Fn() -> bool) {
        let (runs, curves): (_, Vec<_>) = (&self.job.runs, self.drives.iter().map(curve).collect());
        let legs = runs.all.iter().enumerate().filter(|own| !own.1.is_rigid);
        let mut costs: Vec<Convex<'_>> = legs
            .map(|(index, run)| Convex {
                from: 2 * index,
                to: 2 * index + 1,
                first: curves[run.kind].0,
                slopes: &curves[run.kind].1,
            })
            .collect();
        let power = |pair: &[usize]| {
            [runs.all[pair[0]]
                .baseline
                .leg
                .course
                .engine
                .vehicle
                .auxiliary_power
                .round() as i64]
        };
        let auxiliaries: Vec<[i64; 1]> = runs.firsts.windows(2).map(power).collect();
        let trains = runs.firsts.windows(2).zip(&auxiliaries).filter(|own| own.1[0] > 0);
        costs.extend(trains.map(|(pair, slopes)| Convex {
            from: 2 * pair[0],
            to: 2 * pair[1] - 1,
            first: 0,
            slopes,
        }));
        tension.minimise(times, &costs, stop);
    }

    fn timetable(&mut self, times: &[i64], kept: &BTreeSet<usize>) -> Option<Timetable> {
        self.drive(self.chosen(times));
        let drive = |(index, (run, ends)): (usize, (&super::Run, &[i64]))| {
            let time = ends[1] - ends[0];
            match run.is_rigid || kept.contains(&index) && (run.baseline.run.time() - time as f64).abs() < 0.01 {
                true => Some(Arc::clone(&run.baseline)),
                false => self.drives[run.kind][&time].clone(),
            }
        };
        let drives = self
            .job
            .runs
            .all
            .iter()
            .zip(times.chunks(2))
            .enumerate()
            .map(drive)
            .collect::<Option<_>>()?;
        Some(Timetable {
            departures: times.iter().step_by(2).map(|&time| time as f64).collect(),
            drives,
        })
    }
}
