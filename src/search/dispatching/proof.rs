//! The bound on the whole objective, where that has fairness, energy or earliness besides the delay.

use rayon::prelude::*;

use super::ordering::{Ordered, Ordering};
use super::polish::SUPPLEMENTS;
use crate::model::{KWH, TrainId};
use crate::solvers::shop::{CostLine, Curve, Prover, Shop, Stop};
use crate::tolerances::to_millisecond;
use crate::trajectory::Drive;

/// Without a time limit, the work that the MILP may spend.
const PROOF_WORK: u64 = 60_000_000;

pub(super) struct Proof {
    pub bound: f64,
    /// A plan that the MILP has found, and that may be better than the known one.
    pub proposed: Option<Ordered>,
}

impl Ordering<'_> {
    /// `known` is the best plan, and `ceiling` its objective.
    pub fn prove(&self, known: &Ordered, ceiling: f64, stop: Stop<'_>) -> Proof {
        let context = self.model.dispatcher.context;
        let scale = if ceiling.is_finite() { ceiling.abs() } else { known.cost };
        let shop = Shop {
            curves: self.energy_curves(stop),
            earliness: self.model.earliness.clone(),
            precision: (5e-5 * scale).max(0.01),
            ..self.shop.clone()
        };
        let Some(mut prover) = Prover::new(&shop, context.deadline()) else {
            return Proof {
                bound: f64::NEG_INFINITY,
                proposed: None,
            };
        };
        prover.learn(&known.solution);
        let most_work = if context.options.time_limit.is_some() {
            u64::MAX
        } else {
            PROOF_WORK
        };
        let mut proposed = None;
        while !prover.is_finished && !stop() && prover.work <= most_work {
            proposed = prover.advance(Some(&known.solution), ceiling, stop).or(proposed);
        }
        let is_open = prover.bound() < ceiling - shop.precision;
        let proposed = proposed
            .filter(|_| is_open)
            .and_then(|solution| self.drive(&shop, &solution).ok());
        Proof {
            bound: prover.bound(),
            proposed,
        }
    }

    /// What the weighted energy of all legs is not below, however they are timed.
    pub fn least_energy_cost(&self) -> f64 {
        let legs = self.model.problem.trains.iter().flat_map(|train| &train.legs);
        self.model.dispatcher.request.energy_weight * legs.map(|posed| posed.leg.least_energy()).sum::<f64>() / KWH
    }

    /// Each leg's weighted energy against its time in milliseconds, from below, and each train's auxiliaries.
    fn energy_curves(&self, stop: Stop<'_>) -> Vec<Curve> {
        let model = self.model;
        let fleet = model.problem.fleet;
        let weight = model.dispatcher.request.energy_weight / KWH;
        if weight == 0.0 {
            return Vec::new();
        }
        for posed in model.problem.trains.iter().flat_map(|train| &train.legs) {
            let times = SUPPLEMENTS
                .par_iter()
                .map(|share| to_millisecond((1.0 + share) * posed.leg.minimum_time()));
            times
                .filter(|_| !stop())
                .for_each(|time| drop(fleet.drive(&posed.key, time, &[])));
        }
        let drives = fleet.free_drives();
        let line = |joules: f64, watts: f64| CostLine {
            at_zero: weight * joules,
            slope: weight * watts / 1e3,
        };
        let tangent = |drive: &Drive| {
            let tangent = drive.tangent()?;
            Some(line(tangent.at(0.0), -tangent.price))
        };

        let mut curves = Vec::new();
        for (index, train) in model.problem.trains.iter().enumerate() {
            let id = TrainId(index);
            for (number, posed) in train.legs.iter().enumerate() {
                let tangents = drives
                    .get(&posed.key)
                    .into_iter()
                    .flatten()
                    .filter_map(|drive| tangent(drive));
                let from = model.departure_step(id, number);
                let lines = tangents.chain([line(posed.leg.least_energy(), 0.0)]).collect();
                curves.push(Curve {
                    from,
                    to: from + posed.leg.course.last_mark(),
                    lines,
                });
            }
            let engine = &train.legs[0].leg.course.engine;
            let auxiliaries = vec![line(0.0, engine.auxiliary_power * engine.inertia)];
            curves.push(Curve {
                from: model.step_at(id, 0),
                to: model.last_step(id),
                lines: auxiliaries,
            });
        }
        curves
    }
}
