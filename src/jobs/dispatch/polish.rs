//! Drives a rough plan for least energy.
//!
//! Each leg is optimised for a few running times, and the LP chooses among them. A leg that it mixes, or that runs
//! around another train, is then optimised within windows that leave every other leg its half of the slack. Where that
//! finds no drive, or one that runs into another train, the leg keeps its rough one and the LP is solved again. So there
//! always is a valid plan.

use std::sync::Arc;

use rayon::prelude::*;

use super::model::{Model, seconds};
use super::pursuit::{Place, Pursuit, pursuits};
use super::realise::Rough;
use super::ties::{Cause, Ties};
use super::timing::{Choices, Goal, Timed, Timing};
use crate::error::{Error, Result};
use crate::jobs::Trip;
use crate::jobs::fleet::LegKey;
use crate::model::Window;
use crate::solvers::shop::Stop;
use crate::trajectory::{Drive, Passing};

/// A leg takes at most this share more than its fastest run, unless its timetable or its rough drive does.
const STRETCH: f64 = 0.6;
/// A leg that has to lose time before some point is optimised only up to this many times its least time. Beyond that
/// the problem is far from convex, and the solver seldom finds a better drive.
const LONGEST_AROUND: f64 = 2.2;
/// The supplements that are tried first where energy has a weight.
pub(super) const SUPPLEMENTS: [f64; 5] = [0.015, 0.05, 0.12, 0.27, STRETCH];
/// A plan with no more legs than this gets more running times to choose from.
const FEW_LEGS: usize = 120;
/// A train leaves no earlier to lose time before a point that it reaches within this many seconds.
const NEAR: f64 = 60.0;
const KEPT: f64 = 4e-3;
const ROUNDS: usize = 6;

/// A plan as it is driven.
#[derive(Clone)]
pub(super) struct Polished {
    pub trips: Vec<Trip>,
    /// By closure.
    pub closed: Vec<Window>,
    /// By train, the seconds by which it ends later only to even things out.
    pub padding: Vec<f64>,
    /// Whether time ran out before every leg was optimised.
    pub is_hurried: bool,
}

struct Polish<'a> {
    timing: Timing<'a>,
    legs: Vec<Choices>,
    stop: Stop<'a>,
}

pub(super) fn polish(model: &Model<'_>, rough: &Rough, goal: Goal, stop: Stop<'_>) -> Result<Polished> {
    let ties = Ties::new(model, &rough.orders)
        .ok_or_else(|| Error::NoResult("the plan's orders contradict each other".into()))?;
    let latest = ties.backwards(model, &rough.times);
    let mut this = Polish {
        timing: Timing {
            model,
            ties: &ties,
            rough,
            latest: &latest,
            spacings: Vec::new(),
        },
        legs: Vec::new(),
        stop,
    };
    let all: Vec<_> = model
        .traffic
        .scenario
        .train_ids()
        .flat_map(|train| (0..rough.legs[train.0].len()).map(move |leg| (train, leg)))
        .collect();
    let legs: Vec<Result<Choices>> = all
        .par_iter()
        .map(|&(train, leg)| this.choices(train, leg, goal))
        .collect();
    this.legs = legs.into_iter().collect::<Result<_>>()?;
    for _ in 0..if all.len() <= FEW_LEGS { 6 } else { 1 } {
        if !this
            .timing
            .solve(&this.legs, goal, stop)
            .is_some_and(|timed| this.refine(&timed, goal))
        {
            break;
        }
    }
    let unfair = goal
        .is_fair
        .then(|| {
            this.timing
                .solve(&this.legs, Goal { is_fair: false, ..goal }, &|| false)
        })
        .flatten();
    let as_rough = Timed {
        times: rough.times.clone(),
        drives: vec![Some(0); all.len()],
    };
    let (pursuits, mut round) = (pursuits(model, &rough.orders), 0);
    let (timed, driven) = loop {
        round += 1;
        // With no drive to choose, the LP is quick, and a cap on fairness needs it.
        let solved = (round <= ROUNDS + 1 && (goal.is_fair || !stop()))
            .then(|| this.timing.solve(&this.legs, goal, &|| false))
            .flatten();
        let timed = solved.unwrap_or_else(|| Timed {
            times: as_rough.times.clone(),
            drives: as_rough.drives.clone(),
        });
        let driven = this.drive(&timed);
        let index = |place: Place| this.legs.partition_point(|own| own.first < place.first());
        let runs_into = |own: &&Pursuit| {
            let [leader, follower] =
                [own.leader, own.follower].map(|place| driven[index(place)].as_ref().map(|leg| (leg.0, &leg.1.run)));
            leader
                .zip(follower)
                .is_some_and(|(a, b)| !std::ptr::eq(a.1, b.1) && own.overlap(model, a, b, 0.05).is_some())
        };
        let too_close: Vec<&Pursuit> = pursuits
            .par_iter()
            .filter(|_| round <= ROUNDS + 1)
            .filter(runs_into)
            .collect();
        let mut failed: Vec<usize> = (0..driven.len()).filter(|&leg| driven[leg].is_none()).collect();
        failed.extend(
            too_close
                .iter()
                .flat_map(|own| [index(own.leader), index(own.follower)]),
        );
        if failed.is_empty() {
            break (timed, driven);
        }
        this.timing
            .spacings
            .extend(too_close.iter().map(|own| (own.leader.first(), own.follower.first())));
        for leg in if round >= ROUNDS {
            (0..driven.len()).collect()
        } else {
            failed
        } {
            this.legs[leg].drives.truncate(1);
            this.legs[leg].is_pinned = true;
        }
    };
    let mut trips: Vec<Trip> = rough
        .tracks
        .iter()
        .map(|tracks| Trip {
            legs: Vec::new(),
            tracks: tracks.clone(),
        })
        .collect();
    this.legs
        .iter()
        .zip(driven)
        .for_each(|(own, leg)| trips[own.train.0].legs.extend(leg));
    let padding = |train| {
        let (step, due) = (model.last_step(train), model.traffic.scenario.train(train).end_time());
        unfair
            .as_ref()
            .map_or(0.0, |own| (timed.times[step] - own.times[step].max(due)).max(0.0))
    };
    let closed = |&step: &usize| Window::new(0.0, ties.into[step + 1][0].seconds).shifted(timed.times[step]);
    Ok(Polished {
        trips,
        closed: model.works.starts.iter().map(closed).collect(),
        padding: model.traffic.scenario.train_ids().map(padding).collect(),
        is_hurried: stop(),
    })
}

fn to_ms(time: f64) -> f64 {
    (time * 1e3).round() / 1e3
}

impl Polish<'_> {
    fn key(&self, own: &Choices) -> &LegKey {
        &self.timing.model.keys[own.train.0][own.leg]
    }

    /// The least-energy drive, while there is time for one.
    fn optimised(&self, own: &Choices, time: f64, passings: &[Passing]) -> Option<Arc<Drive>> {
        let fleet = self.timing.model.job.fleet;
        let (key, time) = (self.key(own), to_ms(time));
        if !passings.is_empty() && time > LONGEST_AROUND * own.drives[0].leg.minimum_time() {
            return None;
        }
        let drive = if (self.stop)() {
            fleet.known_drive(key, time, passings)
        } else {
            fleet.drive(key, time, passings).ok()
        };
        drive.filter(|drive| (drive.run.time() - time).abs() < 0.01)
    }

    fn add(&self, own: &mut Choices, time: f64) -> bool {
        let is_known = own
            .drives
            .iter()
            .any(|drive| drive.held.is_empty() && (drive.run.time() - time).abs() < 0.01);
        let drive = (!is_known && time > own.drives[0].leg.minimum_time() + 0.05)
            .then(|| self.optimised(own, time, &[]))
            .flatten();
        drive.map(|drive| own.drives.push(drive)).is_some()
    }

    fn choices(&self, train: crate::model::TrainId, leg: usize, goal: Goal) -> Result<Choices> {
        let Timing {
            model,
            rough,
            ties,
            latest,
            ..
        } = &self.timing;
        let (hop, run, key) = (
            &model.traffic.itinerary(train).legs[leg],
            &rough.legs[train.0][leg],
            &model.keys[train.0][leg],
        );
        let (first, last, least) = (
            model.step(train, hop.first()),
            model.step(train, hop.last()),
            run.leg.minimum_time(),
        );
        let mut drives = vec![model.job.fleet.drive(key, 0.0, &[])?];
        if !run.is_flat_out() {
            drives.insert(0, Arc::new(run.drive().map_err(|trouble| Error::NoResult(trouble.0))?));
        }
        let due = model.shop.steps[last].costs.first().map(|cost| seconds(cost.from));
        let planned = due
            .map(|due| due - ties.earliest[first])
            .filter(|&time| time < 20.0 * least);
        let mut longest = ((1.0 + STRETCH) * least)
            .max(planned.unwrap_or(0.0))
            .max(drives[0].run.time().min(LONGEST_AROUND * least));
        if goal.energy_weight == 0.0 {
            longest = longest.min(latest[last] - ties.earliest[first]);
        }
        let mut own = Choices {
            train,
            leg,
            first,
            drives,
            longest,
            is_pinned: false,
        };
        let grid = SUPPLEMENTS
            .iter()
            .map(|share| least * (1.0 + share))
            .filter(|_| goal.energy_weight > 0.0);
        grid.chain(planned)
            .chain([longest])
            .filter(|&time| time <= longest)
            .for_each(|time| _ = self.add(&mut own, time));
        Ok(own)
    }

    /// Adds running times on both sides of those that the LP chose. Says whether there are any.
    fn refine(&mut self, timed: &Timed, goal: Goal) -> bool {
        let mut legs = std::mem::take(&mut self.legs);
        let finest = if legs.len() <= FEW_LEGS { 0.2 } else { 2.0 };
        let refine = |own: &mut Choices| {
            let time = timed.times[own.first + own.drives[0].times.len() - 1] - timed.times[own.first];
            let times = || own.drives.iter().map(|drive| drive.run.time());
            let below = times()
                .filter(|&other| other < time - 0.02)
                .fold(f64::NEG_INFINITY, f64::max);
            let above = times()
                .filter(|&other| other > time + 0.02)
                .fold(f64::INFINITY, f64::min);
            let is_at_one = times().any(|other| (other - time).abs() <= 0.02);
            let new = if is_at_one {
                vec![below.midpoint(time), above.midpoint(time)]
            } else {
                vec![time]
            };
            let is_open = goal.energy_weight > 0.0 || time < own.longest - finest;
            let new = new
                .into_iter()
                .filter(|own| is_open && own.is_finite() && (!is_at_one || (own - time).abs() > finest));
            new.fold(false, |any, time| self.add(own, time) | any)
        };
        let has_new = legs.par_iter_mut().map(refine).reduce(|| false, |a, b| a | b);
        self.legs = legs;
        has_new
    }

    /// By step, when it may be without regard to how the other legs are driven.
    fn windows(&self, timed: &Timed, is_open: &[bool]) -> Vec<Window> {
        let (steps, times) = (&self.timing.model.shop.steps, &timed.times);
        let mut windows: Vec<Window> = steps
            .iter()
            .map(|own| Window::new(seconds(own.earliest), seconds(own.latest)))
            .collect();
        let mut moves = vec![false; steps.len()];
        for (own, _) in self.legs.iter().zip(is_open).filter(|own| *own.1) {
            moves[own.first..own.first + own.drives[0].times.len() - 1].fill(true);
        }
        for tie in self.timing.ties.all().filter(|tie| tie.cause != Cause::Running) {
            let slack = (times[tie.to] - times[tie.from] - tie.seconds).max(0.0);
            let share = if moves[tie.from] && moves[tie.to] {
                slack / 2.0
            } else {
                slack
            };
            windows[tie.to].low = windows[tie.to].low.max(times[tie.to] - share);
            windows[tie.from].high = windows[tie.from].high.min(times[tie.from] + share);
        }
        windows
    }

    /// The earliest departure from which a leg can spread what it has to lose, and need not crawl.
    fn early_departure(&self, own: &Choices, timed: &Timed, windows: &[Window]) -> Option<f64> {
        let fastest = &own.drives[0].leg.fastest;
        let (departure, arrival) = (timed.times[own.first], timed.times[own.first + fastest.len() - 1]);
        let before = |(window, time): (&Window, &f64)| window.low - time - STRETCH * (time - NEAR).max(0.0);
        let earliest = windows[own.first..]
            .iter()
            .zip(fastest)
            .map(before)
            .fold(arrival - own.longest, f64::max);
        (earliest < departure - 5.0).then_some(earliest)
    }

    /// Each leg with its departure, if a drive was found.
    fn drive(&self, timed: &Timed) -> Vec<Option<(f64, Arc<Drive>)>> {
        let widest = self.windows(timed, &[]);
        let is_free =
            |own: &Choices, index: usize| index > 0 || self.timing.rough.legs[own.train.0][own.leg].is_flat_out();
        let is_open = |(own, drive): (&Choices, &Option<usize>)| {
            !own.is_pinned
                && (drive.is_none_or(|index| !is_free(own, index))
                    || self.early_departure(own, timed, &widest).is_some())
        };
        let is_open: Vec<bool> = self.legs.iter().zip(&timed.drives).map(is_open).collect();
        let windows = self.windows(timed, &is_open);
        let drive = |(index, own): (usize, &Choices)| {
            let departure = timed.times[own.first];
            let chosen = timed.drives[index].map(|drive| (departure, Arc::clone(&own.drives[drive])));
            let beats =
                |found: &(f64, Arc<Drive>)| chosen.as_ref().is_none_or(|chosen| found.1.energy < chosen.1.energy);
            let within = |departure: f64| self.within(own, departure, timed, &windows).filter(beats);
            let early = self
                .early_departure(own, timed, &windows)
                .filter(|_| is_open[index])
                .and_then(within);
            let is_settled = own.is_pinned || timed.drives[index].is_some_and(|drive| is_free(own, drive));
            early
                .or_else(|| (!is_settled).then(|| within(departure)).flatten())
                .or(chosen.clone())
        };
        self.legs.par_iter().with_max_len(1).enumerate().map(drive).collect()
    }

    /// The least-energy drive from a departure to the arrival that the LP chose, within the windows.
    fn within(&self, own: &Choices, departure: f64, timed: &Timed, windows: &[Window]) -> Option<(f64, Arc<Drive>)> {
        let leg = &own.drives[0].leg;
        let time = timed.times[own.first + leg.course.last_mark()] - departure;
        let passing = |mark: usize| {
            // No window may ask for more than the fastest run gives, as the LP's can by a hair.
            let (window, soonest) = (windows[own.first + mark].shifted(-departure), leg.fastest[mark]);
            let last = to_ms(time) - leg.minimum_time() + soonest;
            let low = if window.low > soonest {
                to_ms(window.low).min(last)
            } else {
                f64::NEG_INFINITY
            };
            let high = if window.high < last {
                to_ms(window.high).max(soonest).max(low)
            } else {
                f64::INFINITY
            };
            Some((mark, Window::new(low, high))).filter(|own| own.1 != Window::ANY)
        };
        let passings: Vec<Passing> = (1..leg.course.last_mark())
            .filter_map(passing)
            .map(|(mark, window)| Passing { mark, window })
            .collect();
        let keeps = |drive: &Arc<Drive>, slack: f64| {
            passings
                .iter()
                .all(|own| own.window.miss(drive.times[own.mark]) <= slack)
        };
        let free = self.optimised(own, time, &[]).filter(|drive| keeps(drive, KEPT));
        Some((
            departure,
            free.or_else(|| {
                self.optimised(own, time, &passings)
                    .filter(|drive| keeps(drive, 2.0 * KEPT))
            })?,
        ))
    }
}
