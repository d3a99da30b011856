//! Drives a rough plan for least energy.
//!
//! Each leg is optimised for a few running times, and the LP chooses among them. A leg that the LP mixes, or that runs
//! around another train, is then optimised within windows that leave every other leg its half of the slack. Where that
//! finds no drive, or one that runs into another train, the leg keeps its rough drive and the LP is solved again. So
//! there always is a valid plan.

mod choices;
mod driving;

use std::sync::Arc;

use rayon::prelude::*;

use super::precedences::Precedences;

use super::realise::Rough;
use super::shop_model::ShopModel;
use super::timing::{Aim, LegChoices, Spacing, Timed, TimingLp};
use crate::error::{Error, Result};
use crate::model::{TrainId, Window};
use crate::solvers::shop::Stop;
use crate::traffic::{DrivenLeg, DrivenSchedule, Pursuit, TimedRun, Trip};

/// A leg takes at most this share more than its fastest run, unless its timetable or its rough drive does.
const STRETCH: f64 = 0.6;
/// The supplements that are tried first where energy has a weight.
pub(super) const SUPPLEMENTS: [f64; 5] = [0.015, 0.05, 0.12, 0.27, STRETCH];
/// After so many rounds with a leg that fails, every leg keeps its rough drive.
const ROUNDS: usize = 6;

/// A plan as it is driven.
#[derive(Clone)]
pub(super) struct Polished {
    pub driven: DrivenSchedule,
    /// By train, the seconds by which it ends later only to even things out.
    pub padding: Vec<f64>,
    /// Whether time ran out before every leg was optimised.
    pub is_hurried: bool,
}

struct Polisher<'a> {
    lp: TimingLp<'a>,
    /// In ascending order of their steps.
    legs: Vec<LegChoices>,
    aim: Aim,
    stop: Stop<'a>,
}

pub(super) fn polish(model: &ShopModel<'_>, rough: &Rough, aim: Aim, stop: Stop<'_>) -> Result<Polished> {
    let contradiction = || Error::NoResult("the plan's orders contradict each other".into());
    let precedences = Precedences::new(model, &rough.orders).ok_or_else(contradiction)?;
    let latest = precedences.backwards(model, &rough.times);
    let lp = TimingLp {
        model,
        precedences: &precedences,
        rough,
        latest: &latest,
        spacings: Vec::new(),
    };
    let mut polisher = Polisher {
        lp,
        legs: Vec::new(),
        aim,
        stop,
    };
    polisher.gather_drives()?;
    let unfair = aim
        .is_fair
        .then(|| polisher.lp.solve(&polisher.legs, aim.without_fairness(), &|| false))
        .flatten();
    let (timed, legs) = polisher.settle();

    let traffic = model.traffic();
    let mut trips: Vec<Trip> = rough
        .links
        .iter()
        .map(|links| Trip {
            legs: Vec::new(),
            links: links.clone(),
        })
        .collect();
    for (choices, leg) in polisher.legs.iter().zip(legs) {
        trips[choices.train.0].legs.push(leg);
    }

    let padding = |train: TrainId| {
        let last = model.last_step(train);
        let due = traffic.scenario.train(train).end_time();
        unfair
            .as_ref()
            .map_or(0.0, |unfair| (timed.times[last] - unfair.times[last].max(due)).max(0.0))
    };
    Ok(Polished {
        driven: DrivenSchedule {
            trips,
            closed: closed_at(model, &timed.times),
        },
        padding: traffic.scenario.train_ids().map(padding).collect(),
        is_hurried: stop(),
    })
}

/// A rough plan as it stands, replayed.
pub(super) fn unpolished(model: &ShopModel<'_>, rough: &Rough) -> Result<Polished> {
    let drive_train = |train: TrainId| {
        let drive_leg = |leg: usize| {
            Ok(DrivenLeg {
                departure: rough.times[model.departure_step(train, leg)],
                drive: rough.drive(model, train, leg)?,
            })
        };
        Ok(Trip {
            legs: (0..rough.legs[train.0].len()).map(drive_leg).collect::<Result<_>>()?,
            links: rough.links[train.0].clone(),
        })
    };
    let driven = DrivenSchedule {
        trips: rough.scenario.train_ids().map(drive_train).collect::<Result<_>>()?,
        closed: closed_at(model, &rough.times),
    };
    Ok(Polished {
        padding: vec![0.0; driven.trips.len()],
        driven,
        is_hurried: false,
    })
}

/// By closure, when it takes place. `times` is by step.
fn closed_at(model: &ShopModel<'_>, times: &[f64]) -> Vec<Window> {
    let traffic = model.traffic();
    let closures = traffic.scenario.disruption.closures.iter().enumerate();
    let start = |closure: usize| times[model.step_at(traffic.closure_id(closure), 0)];
    closures
        .map(|(index, closure)| Window::new(0.0, closure.length()).shifted(start(index)))
        .collect()
}

impl Polisher<'_> {
    /// Solves the LP and drives its legs, and pins those that fail, until none does.
    fn settle(&mut self) -> (Timed, Vec<DrivenLeg>) {
        let pursuits = self.lp.model.pursuits(&self.lp.rough.orders);
        let as_rough = Timed {
            times: self.lp.rough.times.clone(),
            drives: vec![Some(0); self.legs.len()],
        };
        for round in 1..=ROUNDS + 1 {
            // With no drive to choose, the LP is quick, and a cap on fairness needs it.
            let has_time = self.aim.is_fair || !(self.stop)();
            let solved = has_time
                .then(|| self.lp.solve(&self.legs, self.aim, &|| false))
                .flatten();
            let timed = solved.unwrap_or_else(|| as_rough.clone());
            let driven = self.drive(&timed);
            let mut failed: Vec<usize> = (0..driven.len()).filter(|&leg| driven[leg].is_none()).collect();
            let too_close: Vec<&Pursuit> = pursuits
                .par_iter()
                .map(|ordered| &ordered.pursuit)
                .filter(|pursuit| self.is_too_close(pursuit, &driven))
                .collect();
            for pursuit in too_close {
                failed.extend(self.keep_spacing(pursuit));
            }
            if failed.is_empty() {
                return (timed, driven.into_iter().flatten().collect());
            }
            if round >= ROUNDS {
                failed = (0..self.legs.len()).collect();
            }
            for leg in failed {
                self.legs[leg].drives.truncate(1);
                self.legs[leg].is_pinned = true;
            }
        }
        let rough_leg = |leg: &LegChoices| DrivenLeg {
            departure: as_rough.times[leg.first_step],
            drive: Arc::clone(&leg.drives[0]),
        };
        let legs = self.legs.iter().map(rough_leg).collect();
        (as_rough, legs)
    }

    fn index_of(&self, train: TrainId, leg: usize) -> usize {
        let departure = self.lp.model.departure_step(train, leg);
        self.legs.partition_point(|choices| choices.first_step < departure)
    }

    /// The indices of the follower's leg and then of the leader's.
    fn legs_of(&self, pursuit: &Pursuit) -> Vec<usize> {
        let problem = &self.lp.model.problem;
        let follower = self.index_of(pursuit.follower.train, pursuit.follower_leg(problem));
        let leader = pursuit
            .leader_legs(problem)
            .map(|leg| self.index_of(pursuit.leader, leg));
        std::iter::once(follower).chain(leader).collect()
    }

    fn is_too_close(&self, pursuit: &Pursuit, driven: &[Option<DrivenLeg>]) -> bool {
        let run = |train: TrainId, leg: usize| {
            let index = self.index_of(train, leg);
            match &driven[index] {
                Some(leg) => TimedRun {
                    departure: leg.departure,
                    run: &leg.drive.run,
                },
                None => TimedRun {
                    departure: 0.0,
                    run: &self.legs[index].drives[0].run,
                },
            }
        };
        let problem = &self.lp.model.problem;
        let follower = run(pursuit.follower.train, pursuit.follower_leg(problem));
        self.legs_of(pursuit).iter().all(|&leg| driven[leg].is_some())
            && pursuit
                .intrusion(problem, &follower, |leg| run(pursuit.leader, leg))
                .is_some()
    }

    /// Keeps the two trains of a pursuit as far apart as in the rough plan. Returns the legs that must be pinned for
    /// that.
    fn keep_spacing(&mut self, pursuit: &Pursuit) -> Vec<usize> {
        let legs = self.legs_of(pursuit);
        for &leader in &legs[1..] {
            let spacing = Spacing {
                earlier_step: self.legs[leader].first_step,
                later_step: self.legs[legs[0]].first_step,
            };
            self.lp.spacings.push(spacing);
        }
        legs
    }
}
