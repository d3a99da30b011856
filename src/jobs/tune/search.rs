//! Alternates between the MILP's proposals and the NLP's prices, until the bounds meet or stop closing.

use std::collections::BTreeSet;
use std::time::Instant;

use super::cuts::Pool;
use super::master::{Master, Wholeness};
use super::meets::{Policy, TRACK_CHANGE};
use super::pricing::{FEW_LEGS, KEPT, Priced};
use super::{Job, Tuned, explain, finish};
use crate::error::{Error, Result};
use crate::jobs::Trip;
use crate::model::{KWH, TrainId};
use crate::solvers::{Effort, Milp, Solution, Solved};
use crate::traffic::Path;

/// The gap, relative to the turnover, at which the search of a large timetable ends.
const LARGE_GAP: f64 = 4e-4;
const ADVICE: &str =
    "though none is ruled out. Give a train that has to wait for another a stop there, or widen the windows";
const ROUNDS: usize = 30;
/// Rounds in which the gap closes by less than a tenth, after which the search ends.
const PATIENCE: usize = 2;
/// Branch-and-bound nodes for one MILP that must prove its result, and for one that only has to find one.
const PROVING_NODES: usize = 50_000;
const FINDING_NODES: usize = 200;
/// How many trains, by departure, have their orders reopened at one time in a large timetable, pass by pass.
/// Without a time limit there is one pass.
const NEIGHBOURHOODS: [usize; 5] = [5, 8, 12, 16, 24];

#[derive(Default)]
struct Outcome {
    best: Option<Priced>,
    /// In kWh.
    bound: Option<f64>,
    /// Why there is no plan, if that was shown.
    proof: Option<String>,
    model: Option<Milp>,
}

struct Search<'a> {
    job: &'a Job<'a>,
    is_small: bool,
    /// In kWh.
    gap: f64,
    stop: &'a dyn Fn() -> bool,
}

pub(super) fn tune(job: &Job<'_>, baseline: Vec<Trip>) -> Result<Tuned> {
    let (context, mut pool) = (job.fleet.context, Pool::default());
    if let Some(proof) = explain::own_rules(job, &mut pool) {
        return Err(Error::Infeasible(proof));
    }
    context.report("optimising each train alone");
    let alone = job.price_alone()?;
    alone.samples.iter().for_each(|(key, sample)| pool.add(key, sample));
    // Driving the plan at the end takes about twice as long as all that came so far.
    let reserve = 2 * context.started.elapsed();
    let stop = || context.is_over(reserve);
    let is_small = alone.samples.len() <= FEW_LEGS;
    let gap = job.turnover
        * if is_small {
            job.pricer.accuracy.tolerance
        } else {
            LARGE_GAP
        };
    let outcome = Search {
        job,
        is_small,
        gap,
        stop: &stop,
    }
    .run(&mut pool);

    context.report("driving the plan");
    let is_cut_short = stop();
    let cost = |trips: &Vec<Trip>| trips.iter().map(Trip::cost).sum::<f64>();
    let found = outcome.best.as_ref().map(|best| finish::drive(job, best));
    let unchanged = job
        .demands
        .fault(&job.traffic, &job.baseline)
        .is_none()
        .then_some(baseline);
    let trips = match (found, unchanged) {
        (Some(Ok(trips)), Some(unchanged)) if cost(&unchanged) <= cost(&trips) => unchanged,
        (Some(Ok(trips)), _) | (_, Some(trips)) => trips,
        (Some(Err(error)), None) if !is_cut_short => return Err(error),
        (_, None) => {
            let cause = if is_cut_short { "in the time allowed" } else { ADVICE };
            return Err(outcome.proof.map_or_else(
                || Error::NoResult(format!("no valid plan was found, {cause}")),
                Error::Infeasible,
            ));
        }
    };
    let alone_bound: f64 = alone
        .samples
        .iter()
        .filter_map(|(_, own)| own.cut.at(|mark| Some(own.times[mark])))
        .sum();
    let bound = outcome.bound.map_or(alone_bound, |bound| bound.max(alone_bound)).min(
        trips
            .iter()
            .flat_map(|trip| &trip.legs)
            .map(|leg| leg.1.energy / KWH)
            .sum(),
    );
    Ok(Tuned {
        trips,
        bound,
        alone,
        model: outcome.model,
        is_cut_short,
    })
}

impl Search<'_> {
    fn effort(&self, share: f64, nodes: usize) -> Effort<'_> {
        Effort {
            gap: share * self.gap,
            nodes,
            stop: self.stop,
        }
    }

    fn run(&self, pool: &mut Pool) -> Outcome {
        let (baseline, started) = (&self.job.baseline, Instant::now());
        let mut outcome = self.close(pool, baseline, Policy::Keep, None);
        if outcome.proof.is_some() && !self.job.traffic.clashes(baseline, 0.0).is_empty() {
            outcome = self.close(pool, baseline, Policy::Repair, None);
        }
        if !self.job.fleet.context.options.reorder {
            return outcome;
        }
        let Some(mut best) = outcome.best.clone().filter(|_| !self.is_small) else {
            let reference = outcome.best.as_ref().map_or(baseline, |best| &best.paths).clone();
            return self.close(pool, &reference, Policy::Free, outcome.best);
        };
        // Polishing new orders takes about as long as the first search did.
        let reserve = started.elapsed().mul_f64(1.5);
        let stop = || (self.stop)() || self.job.fleet.context.is_over(reserve + reserve);
        if let Some(reordered) = (Search { stop: &stop, ..*self }).reorder(pool, &best) {
            best = self
                .close(pool, &reordered.paths.clone(), Policy::Keep, Some(reordered))
                .best
                .unwrap_or(best);
        }
        // What holds for every order: each train on its own grid, and the meets that its windows force.
        let mut master = Master::new(self.job, pool, &best.paths, vec![true; baseline.len()], Policy::Free);
        master.seed_energy();
        let relaxed = master.solve(Wholeness::Nothing, None, self.effort(1.0, 0));
        let bound = if let Solved::Found(solution) = relaxed {
            Some(master.true_bound(solution.bound))
        } else {
            None
        };
        let model = self.job.fleet.context.options.keep_model.then_some(master.network.milp);
        Outcome {
            best: Some(best),
            bound,
            proof: None,
            model,
        }
    }

    /// Closes the gap under one policy, starting from any plan that is known.
    fn close(&self, pool: &mut Pool, reference: &[Path], policy: Policy, known: Option<Priced>) -> Outcome {
        let all = vec![true; reference.len()];
        let mut master = Master::new(self.job, pool, reference, all.clone(), policy);
        master.seed_energy();
        known.iter().for_each(|known| master.learn(known));
        let (mut outcome, mut idle, mut last_gap) = (
            Outcome {
                best: known,
                ..Outcome::default()
            },
            0,
            f64::INFINITY,
        );
        for round in 1..=ROUNDS {
            let gap_now = |outcome: &Outcome| Some(outcome.best.as_ref()?.energy() - outcome.bound?);
            let progress = gap_now(&outcome)
                .map(|gap| format!(", gap {:.3}%", 100.0 * gap / self.job.turnover))
                .unwrap_or_default();
            self.job
                .fleet
                .context
                .report(&format!("coordinating the trains: round {round}{progress}"));
            let solution = match self.propose(
                &mut master,
                outcome.best.as_ref().map(|best| &best.paths[..]),
                &mut outcome.bound,
            ) {
                Solved::Found(solution) => solution,
                Solved::Infeasible if outcome.best.is_none() => {
                    outcome.proof = Some(explain::between_trains(
                        &master,
                        Effort {
                            gap: 0.05,
                            ..self.effort(1.0, PROVING_NODES)
                        },
                    ));
                    break;
                }
                Solved::Infeasible | Solved::Unknown => break,
            };
            if gap_now(&outcome).is_some_and(|gap| gap <= 1.5 * self.gap) {
                break;
            }
            let Some(priced) = self.price(&mut master, &solution) else {
                break;
            };
            if priced.miss <= KEPT && outcome.best.as_ref().is_none_or(|best| priced.energy() < best.energy()) {
                outcome.best = Some(priced);
            }
            let gap = gap_now(&outcome).unwrap_or(f64::INFINITY);
            (idle, last_gap) = if gap < 0.9 * last_gap || gap.is_infinite() {
                (0, gap)
            } else {
                (idle + 1, last_gap)
            };
            if gap <= 1.5 * self.gap || idle >= if self.is_small { 3 * PATIENCE } else { PATIENCE } || (self.stop)() {
                break;
            }
        }
        Outcome {
            model: self.job.fleet.context.options.keep_model.then_some(master.network.milp),
            ..outcome
        }
    }

    fn price(&self, master: &mut Master<'_>, solution: &Solution) -> Option<Priced> {
        let (paths, traffic) = (master.paths(solution), &self.job.traffic);
        // Without a grid whole trains are solved together, and each round of that is dear: start from what binds.
        let binds = |(meeting, order, index): &&super::pricing::Separation| {
            let (buffer, is_gridless) = (
                traffic.scenario.rules.buffer,
                traffic.scenario.rules.departure_step.is_none(),
            );
            is_gridless
                && traffic.applies(meeting, &paths)
                && traffic.best_order(meeting, &paths, buffer).0 == *order
                && traffic.gaps(meeting, *order, buffer)[*index].slack(&paths) < 2.0
        };
        let binding: BTreeSet<_> = master.separations.iter().filter(binds).copied().collect();
        let priced = self.job.price(&paths, &master.moving, binding).ok()?;
        master.learn(&priced);
        Some(priced)
    }

    /// A solution with everything whole, or proof that there is none. Raises `bound` on the way.
    fn propose(&self, master: &mut Master<'_>, start: Option<&[Path]>, bound: &mut Option<f64>) -> Solved {
        let mut solve = |master: &mut Master<'_>, wholeness: Wholeness<'_>, effort: Effort<'_>| {
            let solved = master.solve(wholeness, start, effort);
            if let Solved::Found(solution) = &solved {
                *bound = Some(
                    bound
                        .unwrap_or(f64::NEG_INFINITY)
                        .max(master.true_bound(solution.bound)),
                );
            }
            solved
        };
        let mut relaxed = solve(
            master,
            Wholeness::Nothing,
            self.effort(if self.is_small { 1.0 } else { 0.25 }, 0),
        );
        if matches!(relaxed, Solved::Found(_)) && self.is_small {
            return solve(master, Wholeness::Everything, self.effort(0.25, PROVING_NODES));
        } else if matches!(relaxed, Solved::Found(_)) && master.has_switches() {
            relaxed = solve(master, Wholeness::Switches, self.effort(0.5, FINDING_NODES));
        }
        let Solved::Found(relaxed) = relaxed else {
            return relaxed;
        };
        match self.round(master, &relaxed) {
            Some(rounded) => Solved::Found(rounded),
            None => solve(master, Wholeness::Everything, self.effort(2.0, PROVING_NODES)),
        }
    }

    /// Puts a solution's departures on the grid, as near to it as will do. Most are there already.
    fn round(&self, master: &mut Master<'_>, relaxed: &Solution) -> Option<Solution> {
        [0.0, 1.0, 4.0].into_iter().find_map(|reach| {
            match master.solve(
                Wholeness::Around(relaxed, reach),
                None,
                self.effort(0.25, FINDING_NODES),
            ) {
                Solved::Found(rounded) => Some(rounded),
                Solved::Infeasible | Solved::Unknown => None,
            }
        })
    }

    /// Reopens the orders of a few trains at a time with the rest frozen (Luan 2019, chapter 7), in ever larger
    /// sets. Returns the plan if that saved energy.
    fn reorder(&self, pool: &mut Pool, known: &Priced) -> Option<Priced> {
        let scenario = self.job.traffic.scenario;
        let mut trains: Vec<TrainId> = scenario.train_ids().collect();
        let phase = |train: &TrainId| {
            scenario
                .rules
                .period
                .map_or(scenario.train(*train).start_time(), |period| {
                    scenario.train(*train).start_time() % period
                })
        };
        trains.sort_by(|a, b| phase(a).total_cmp(&phase(b)));
        let mut best = known.clone();
        let sizes = if self.job.fleet.context.options.time_limit.is_some() {
            &NEIGHBOURHOODS[..]
        } else {
            &NEIGHBOURHOODS[..1]
        };
        for (pass, size) in sizes.iter().map(|size| trains.len().min(*size)).enumerate() {
            let (last, step) = (trains.len() - size, size.div_ceil(2));
            for first in (0..last + step)
                .step_by(step)
                .map(|first| first.min(last))
                .take_while(|_| !(self.stop)())
            {
                let saved = known.energy() - best.energy();
                self.job.fleet.context.report(&format!(
                    "moving meets: pass {}, train {} of {}, {saved:.1} kWh saved",
                    pass + 1,
                    first + 1,
                    trains.len()
                ));
                let mut moving = vec![false; trains.len()];
                trains[first..first + size]
                    .iter()
                    .for_each(|train| moving[train.0] = true);
                let share = size as f64 / trains.len() as f64;
                if let Some(better) = (Search {
                    gap: share * self.gap,
                    ..*self
                })
                .reorder_some(pool, &best, moving)
                {
                    best = better;
                }
            }
            if last == 0 {
                break;
            }
        }
        (best.energy() < known.energy()).then_some(best)
    }

    fn reorder_some(&self, pool: &mut Pool, known: &Priced, moving: Vec<bool>) -> Option<Priced> {
        let before: f64 = known
            .energies
            .iter()
            .zip(&moving)
            .filter(|own| *own.1)
            .map(|own| own.0)
            .sum();
        let mut master = Master::new(self.job, pool, &known.paths, moving.clone(), Policy::Free);
        master.cutoff = before - 3.0 * self.gap;
        master.seed_energy();
        let Solved::Found(_) = master.solve(Wholeness::Nothing, None, self.effort(1.0, 0)) else {
            return None;
        };
        let Solved::Found(ordered) =
            master.solve(Wholeness::Switches, Some(&known.paths), self.effort(1.0, FINDING_NODES))
        else {
            return None;
        };
        let rounded = self.round(&mut master, &ordered)?;
        let mut priced = self
            .price(&mut master, &rounded)
            .filter(|priced| priced.miss <= KEPT && priced.energy() < before)?;
        for ((energy, old), _) in priced
            .energies
            .iter_mut()
            .zip(&known.energies)
            .zip(&moving)
            .filter(|own| !*own.1)
        {
            *energy = *old;
        }
        Some(priced)
    }
}

impl Master<'_> {
    /// A bound of the MILP without the costs that only break ties.
    fn true_bound(&self, bound: f64) -> f64 {
        bound - TRACK_CHANGE * self.tracks.len() as f64
    }
}
