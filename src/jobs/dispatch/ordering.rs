//! Chooses orders and tracks on the relaxed shop, and judges them by what they cost when they are driven.

use rayon::prelude::*;

use super::fairness::fairness;
use super::model::{Model, ms};
use super::polish::SUPPLEMENTS;
use super::realise::{Failure, Rough, realise};
use crate::jobs::profile::named_track;
use crate::model::{KWH, TrainId};
use crate::search::{Limits, PATIENCE, solve_shop};
use crate::solvers::shop::{self, Before, Cost, CostLine, Curve, Decision, Prover, Shop, Solution, Stop, Tracks};

/// A second past the cap on knock-on delay costs this many times the dearest second of delay.
const OVER_THE_CAP: f64 = 1e3;
/// How often a plan is searched for again with more room, where its runs took longer than the shop thought.
const RETRIES: i32 = 12;
/// The plans near the best that are driven to see what they cost: at one time, and in all.
const BATCH: usize = 4;
const NEIGHBOURS: usize = 40;
/// Without a time limit, the work that the MILP may spend on fairness and energy.
const PROOF_WORK: u64 = 60_000_000;

/// Orders and tracks that can be driven.
#[derive(Clone)]
pub(super) struct Ordered {
    pub solution: Solution,
    pub rough: Rough,
    /// As driven, with an estimate for fairness and without energy.
    pub cost: f64,
}

/// How a search ended.
pub(super) struct Found {
    pub best: Option<Ordered>,
    /// What the delay cost cannot get below.
    pub bound: f64,
    /// Why the best plan of the shop cannot be driven.
    pub failure: Option<Failure>,
    pub is_cut_short: bool,
}

pub(super) struct Ordering<'a> {
    pub model: &'a Model<'a>,
    /// The model's shop with all that was asked for, but energy.
    pub shop: Shop,
    /// The timetable's orders on the open line.
    timetabled: Vec<Before>,
}

/// The claims whose track the timetable names, each with that track, if the train can use it.
fn named_tracks(model: &Model<'_>) -> impl Iterator<Item = (usize, Tracks)> {
    model.platforms.iter().filter_map(|&(claim, train, visit)| {
        let named = model.shop.claims[claim].tracks & 1 << named_track(&model.traffic, train, visit)?;
        (named != 0).then_some((claim, named))
    })
}

impl<'a> Ordering<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        let (request, mut shop) = (model.job.request, model.shop.clone());
        let mut times: Vec<i64> = shop.steps.iter().map(|step| step.earliest).collect();
        for (job, own) in shop.jobs.iter().zip(model.timetabled()) {
            times[job.steps.start + 1..]
                .iter_mut()
                .zip(&own)
                .for_each(|(time, planned)| *time = ms(*planned));
            times[job.steps.start] = times[job.steps.start + 1];
        }
        let timetabled = shop.orders_at(&times, model.open_line.iter().copied());
        if request.keep_order {
            named_tracks(model).for_each(|(claim, track)| shop.claims[claim].tracks = track);
            shop.keep(&timetabled);
        }
        for (train, cap) in model
            .traffic
            .scenario
            .train_ids()
            .filter_map(|train| Some((train, model.job.latest_arrival(train)?)))
        {
            let slope = OVER_THE_CAP * request.steepest() * model.traffic.scenario.train(train).priority.max(1.0) / 1e3;
            shop.steps[model.last_step(train)].costs.push(Cost {
                from: ms(cap),
                slope,
                jump: 0.0,
            });
        }
        shop.fairness = request.weighs_fairness().then(|| fairness(model));
        Self {
            model,
            shop,
            timetabled,
        }
    }

    /// The plan of first come first served or, if it `keeps_order`, of the timetable's order. That keeps the
    /// timetable's tracks too, unless it costs more.
    pub fn by_rule(&self, keeps_order: bool, stop: Stop<'_>) -> Option<Ordered> {
        let plan = |kept: &[Decision]| {
            let rule = |shop: &Shop, _: Option<&Solution>| shop::in_order(shop, kept, stop);
            self.settle(&self.model.shop, rule(&self.model.shop, None)?, &rule).ok()
        };
        if !keeps_order {
            return plan(&[]);
        }
        let orders: Vec<Decision> = self.timetabled.iter().copied().map(Decision::Order).collect();
        let tracks: Vec<Decision> = named_tracks(self.model)
            .map(|own| Decision::Among(own.0, own.1))
            .collect();
        let as_named = (!tracks.is_empty())
            .then(|| plan(&[&tracks[..], &orders].concat()))
            .flatten();
        let as_free = as_named
            .as_ref()
            .is_none_or(|own| own.cost > 0.0)
            .then(|| plan(&orders))
            .flatten();
        as_named
            .into_iter()
            .chain(as_free)
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    /// Plans that differ from one in a single decision, and could cost less than `cutoff`, the cheapest first.
    pub fn near(&self, known: &Ordered, cutoff: f64, stop: Stop<'_>) -> Vec<Ordered> {
        // What padding adds is not known beforehand, so only the delay rules a plan out.
        let shop = Shop {
            fairness: None,
            ..self.shop.clone()
        };
        let Some(start) = shop::in_order(&shop, &known.solution.decisions().collect::<Vec<Decision>>(), stop) else {
            return Vec::new();
        };
        shop::neighbours(&shop, &start, cutoff, stop)
            .iter()
            .take(BATCH)
            .filter_map(|own| self.drive(&shop, own).ok())
            .collect()
    }

    fn drive(&self, shop: &Shop, solution: &Solution) -> Result<Ordered, Failure> {
        let rough = realise(self.model, &shop.schedule(solution).ok_or(Failure::Other)?)?;
        let delay: f64 = rough
            .arrivals
            .iter()
            .map(|&(step, time)| self.shop.steps[step].cost_at(ms(time)))
            .sum();
        let time = |step: usize| {
            rough
                .arrivals
                .binary_search_by_key(&step, |own| own.0)
                .map_or(0, |index| ms(rough.arrivals[index].1))
        };
        let cost = delay + self.shop.fairness.as_ref().map_or(0.0, |own| own.estimate(time));
        Ok(Ordered {
            solution: solution.clone(),
            rough,
            cost,
        })
    }

    /// Drives a solution. Where that misses a time that cannot move, `again` solves the shop with more room there.
    fn settle(
        &self,
        shop: &Shop,
        mut solution: Solution,
        again: &dyn Fn(&Shop, Option<&Solution>) -> Option<Solution>,
    ) -> Result<Ordered, Failure> {
        let (mut shop, mut retry) = (std::borrow::Cow::Borrowed(shop), 0);
        loop {
            match self.drive(&shop, &solution) {
                Err(failure @ Failure::Late(order, by)) if retry < RETRIES => {
                    shop.to_mut().claims[order.first].release += ms(by + 2_f64.powi(retry));
                    (solution, retry) = (again(&shop, Some(&solution)).ok_or(failure)?, retry + 1);
                }
                outcome => return outcome,
            }
        }
    }

    /// Starts from the `known` plans.
    pub fn search(&self, known: &[&Ordered], limits: &Limits<'_>, stop: Stop<'_>) -> Found {
        let deadline = self.model.job.fleet.context.deadline();
        let solve = |shop: &Shop, known: Vec<Solution>, limits: &Limits<'_>| solve_shop(shop, known, limits, deadline);
        let adapted =
            |shop: &Shop, own: &Solution| shop::in_order(shop, &own.decisions().collect::<Vec<Decision>>(), stop);
        let mut starts: Vec<Solution> = known.iter().map(|own| own.solution.clone()).collect();
        let from = |shop: &Shop, starts: &[Solution]| starts.iter().filter_map(|own| adapted(shop, own)).collect();
        // Unfairness only adds to the cost, so the bound without it holds, and the plan without it is a good start.
        let plain = self.shop.fairness.as_ref().map(|_| {
            let shop = Shop {
                fairness: None,
                ..self.shop.clone()
            };
            solve(
                &shop,
                from(&shop, &starts),
                &Limits {
                    patience: Some(PATIENCE / 10),
                    ..*limits
                },
            )
        });
        starts.extend(plain.as_ref().and_then(|own| own.best().cloned()));
        let patience = plain.as_ref().map_or(limits.patience, |_| Some(PATIENCE / 5));
        let outcome = solve(&self.shop, from(&self.shop, &starts), &Limits { patience, ..*limits });
        let again = |shop: &Shop, own: Option<&Solution>| {
            let limits = Limits {
                patience: Some(PATIENCE / 20),
                stop,
                report: &|_, _| (),
                ..*limits
            };
            solve(
                shop,
                own.and_then(|own| adapted(shop, own)).into_iter().collect(),
                &limits,
            )
            .best()
            .cloned()
        };
        let settled = outcome
            .best()
            .cloned()
            .map(|solution| self.settle(&self.shop, solution, &again))
            .transpose();
        let (failure, mut best) = (settled.as_ref().err().copied(), settled.ok().flatten());
        let is_closed =
            outcome.best().map_or(f64::INFINITY, |own| own.cost) <= outcome.bound + 2.0 * self.shop.precision;
        let is_cut_short = !is_closed && (limits.stop)();
        // What the shop leaves out, such as a restart, may make another order the better one.
        let (mut centre, mut tried) = (outcome.best().cloned(), 0);
        while let Some(solution) = centre.take().filter(|own| {
            best.as_ref()
                .is_none_or(|best| best.cost > own.cost * (1.0 + 1e-4) + 0.05)
        }) {
            let cost = |best: &Option<Ordered>| best.as_ref().map_or(f64::INFINITY, |own| own.cost);
            for batch in shop::neighbours(&self.shop, &solution, cost(&best), stop).chunks(BATCH) {
                if tried >= NEIGHBOURS || stop() || batch[0].cost >= cost(&best) {
                    break;
                }
                tried += batch.len();
                let driven: Vec<Ordered> = batch
                    .par_iter()
                    .filter_map(|own| self.drive(&self.shop, own).ok())
                    .collect();
                if let Some(better) = driven
                    .into_iter()
                    .min_by(|a, b| a.cost.total_cmp(&b.cost))
                    .filter(|own| own.cost < cost(&best) - 0.05)
                {
                    (centre, best) = (Some(better.solution.clone()), Some(better));
                    break;
                }
            }
        }
        Found {
            best,
            bound: plain.map_or(outcome.bound, |own| own.bound.max(outcome.bound)),
            failure,
            is_cut_short,
        }
    }

    /// With fairness or energy: the bound of the whole objective, given a plan that costs `ceiling`, and a plan that
    /// may be better.
    pub fn prove(
        &self,
        known: &Ordered,
        ceiling: f64,
        (is_impatient, stop): (bool, Stop<'_>),
    ) -> (f64, Option<Ordered>) {
        let shop = Shop {
            curves: self.curves(stop),
            precision: (5e-5 * if ceiling.is_finite() { ceiling.abs() } else { known.cost }).max(0.01),
            ..self.shop.clone()
        };
        let Some(mut prover) = Prover::new(&shop, self.model.job.fleet.context.deadline()) else {
            return (f64::NEG_INFINITY, None);
        };
        prover.learn(&known.solution);
        let mut proposed = None;
        while !(prover.is_finished || stop() || is_impatient && prover.work > PROOF_WORK) {
            proposed = prover.advance(Some(&known.solution), ceiling, stop).or(proposed);
        }
        let is_open = prover.bound() < ceiling - shop.precision;
        (
            prover.bound(),
            proposed
                .filter(|_| is_open)
                .and_then(|own| self.drive(&shop, &own).ok()),
        )
    }

    /// Each leg's weighted energy against its time, from below.
    fn curves(&self, stop: Stop<'_>) -> Vec<Curve> {
        let (model, weight) = (self.model, self.model.job.request.energy_weight / KWH);
        if weight == 0.0 {
            return Vec::new();
        }
        for (key, leg) in model.keys.iter().flatten().zip(model.legs.iter().flatten()) {
            let times = SUPPLEMENTS
                .par_iter()
                .map(|share| ((1.0 + share) * leg.minimum_time() * 1e3).round() / 1e3);
            times
                .filter(|_| !stop())
                .for_each(|time| drop(model.job.fleet.drive(key, time, &[])));
        }
        let drives = model.job.fleet.free_drives();
        let of_train = |train: TrainId| {
            let (itinerary, engine) = (model.traffic.itinerary(train), &model.legs[train.0][0].course.engine);
            let curve = |(index, hop): (usize, &crate::traffic::Hop)| {
                let (key, leg) = (&model.keys[train.0][index], &model.legs[train.0][index]);
                let tangent = |drive: &crate::trajectory::Drive| {
                    Some((drive.bound? + drive.price? * drive.run.time(), -drive.price? / 1e3))
                };
                let tangents = drives.get(key).into_iter().flatten().filter_map(|drive| tangent(drive));
                let lines = tangents.chain([(leg.least_energy(), 0.0)]).map(|line| CostLine {
                    at_zero: weight * line.0,
                    slope: weight * line.1,
                });
                Curve {
                    from: model.step(train, hop.first()),
                    to: model.step(train, hop.last()),
                    lines: lines.collect(),
                }
            };
            let auxiliaries = vec![CostLine {
                at_zero: 0.0,
                slope: weight * engine.auxiliary_power * engine.inertia / 1e3,
            }];
            let whole = Curve {
                from: model.step(train, 0),
                to: model.last_step(train),
                lines: auxiliaries,
            };
            itinerary
                .legs
                .iter()
                .enumerate()
                .map(curve)
                .chain([whole])
                .collect::<Vec<Curve>>()
        };
        model.traffic.scenario.train_ids().flat_map(of_train).collect()
    }
}
