//! The drives of each leg among which the LP chooses.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Polisher, STRETCH, SUPPLEMENTS};
use crate::error::Result;
use crate::model::TrainId;
use crate::search::dispatching::shop_model::seconds;
use crate::search::dispatching::timing::{LegChoices, Timed, TimingLp};
use crate::tolerances::to_millisecond;
use crate::trajectory::{Drive, Passing};

/// A leg that has to lose time before some point is optimised only up to this many times its least time. Beyond that
/// the problem is far from convex, and the solver seldom finds a better drive.
const LONGEST_AROUND: f64 = 2.2;
/// A plan with no more legs than this gets more running times to choose from.
const FEW_LEGS: usize = 120;
/// Two running times that are closer than this many seconds are the same.
const SAME_TIME: f64 = 0.01;

impl Polisher<'_> {
    /// Gives each leg its drives to choose from: a few at first, and then more around those that the LP chooses.
    pub fn gather_drives(&mut self) -> Result<()> {
        let of_train = |(train, legs): (usize, &Vec<_>)| (0..legs.len()).map(move |number| (TrainId(train), number));
        let all: Vec<(TrainId, usize)> = self.lp.rough.legs.iter().enumerate().flat_map(of_train).collect();
        let legs: Vec<Result<LegChoices>> = all
            .par_iter()
            .map(|&(train, number)| self.first_choices(train, number))
            .collect();
        self.legs = legs.into_iter().collect::<Result<_>>()?;
        let refinements = if self.legs.len() <= FEW_LEGS { 6 } else { 1 };
        for _ in 0..refinements {
            let timed = self.lp.solve(&self.legs, self.aim, self.stop);
            if !timed.is_some_and(|timed| self.refine(&timed)) {
                break;
            }
        }
        Ok(())
    }

    /// The least-energy drive, while there is time for one.
    pub fn optimised(&self, leg: &LegChoices, time: f64, passings: &[Passing]) -> Option<Arc<Drive>> {
        let problem = &self.lp.model.problem;
        let key = &problem.leg(leg.train, leg.number).key;
        let time = to_millisecond(time);
        if !passings.is_empty() && time > LONGEST_AROUND * leg.leg().minimum_time() {
            return None;
        }
        let fleet = problem.fleet;
        let drive = if (self.stop)() {
            fleet.known_drive(key, time, passings)
        } else {
            fleet.drive(key, time, passings).ok()
        };
        drive.filter(|drive| (drive.run.time() - time).abs() < SAME_TIME)
    }

    /// Adds the free drive in a running time to a leg's choices. Says whether it is new.
    fn add_choice(&self, leg: &mut LegChoices, time: f64) -> bool {
        let is_known = leg
            .drives
            .iter()
            .any(|drive| drive.held.is_empty() && (drive.run.time() - time).abs() < SAME_TIME);
        if is_known || time <= leg.leg().minimum_time() + 0.05 {
            return false;
        }
        let Some(drive) = self.optimised(leg, time, &[]) else {
            return false;
        };
        leg.drives.push(drive);
        true
    }

    fn first_choices(&self, train: TrainId, number: usize) -> Result<LegChoices> {
        let TimingLp {
            model,
            rough,
            precedences,
            latest,
            ..
        } = self.lp;
        let slowed = &rough.legs[train.0][number];
        let least = slowed.leg.minimum_time();
        let first_step = model.departure_step(train, number);
        let last_step = first_step + slowed.leg.course.last_mark();
        let mut drives = vec![
            model
                .problem
                .fleet
                .drive(&model.problem.leg(train, number).key, 0.0, &[])?,
        ];
        if !slowed.is_flat_out() {
            drives.insert(0, rough.drive(model, train, number)?);
        }

        let earliest_departure = precedences.earliest[first_step];
        let due = model.shop.steps[last_step].costs.first().map(|cost| seconds(cost.from));
        let punctual = due
            .map(|due| due - earliest_departure)
            .filter(|&time| time < 20.0 * least);
        let as_rough = drives[0].run.time().min(LONGEST_AROUND * least);
        let mut longest = ((1.0 + STRETCH) * least).max(punctual.unwrap_or(0.0)).max(as_rough);
        let mut times = Vec::new();
        if self.aim.energy_weight > 0.0 {
            times.extend(SUPPLEMENTS.map(|share| least * (1.0 + share)));
        } else {
            longest = longest.min(latest[last_step] - earliest_departure);
        }
        times.extend(punctual.into_iter().chain([longest]));
        let mut leg = LegChoices {
            train,
            number,
            first_step,
            last_step,
            drives,
            longest,
            is_pinned: false,
        };
        for time in times.into_iter().filter(|&time| time <= longest) {
            self.add_choice(&mut leg, time);
        }
        Ok(leg)
    }

    /// Adds running times at and on both sides of those that the LP chose. Says whether there are any.
    fn refine(&mut self, timed: &Timed) -> bool {
        let mut legs = std::mem::take(&mut self.legs);
        let finest = if legs.len() <= FEW_LEGS { 0.2 } else { 2.0 };
        let refine_leg = |leg: &mut LegChoices| {
            let chosen = timed.times[leg.last_step] - timed.times[leg.first_step];
            if self.aim.energy_weight == 0.0 && chosen >= leg.longest - finest {
                return false;
            }
            let known: Vec<f64> = leg.drives.iter().map(|drive| drive.run.time()).collect();
            let is_chosen = |time: &f64| (time - chosen).abs() <= 2.0 * SAME_TIME;
            if !known.iter().any(is_chosen) {
                return self.add_choice(leg, chosen);
            }
            let others = || known.iter().copied().filter(|time| !is_chosen(time));
            let below = others().filter(|&time| time < chosen).reduce(f64::max);
            let above = others().filter(|&time| time > chosen).reduce(f64::min);
            let mut has_new = false;
            for halfway in below
                .into_iter()
                .chain(above)
                .map(|neighbour| neighbour.midpoint(chosen))
            {
                has_new |= (halfway - chosen).abs() > finest && self.add_choice(leg, halfway);
            }
            has_new
        };
        let has_new = legs
            .par_iter_mut()
            .map(refine_leg)
            .reduce(|| false, |one, other| one | other);
        self.legs = legs;
        has_new
    }
}
