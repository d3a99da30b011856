//! Shares a run's time out over its legs, and drives them in the strategy that is asked for.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Alternative, DrivenRun, RunRequest, Strategy, no_drive};
use crate::error::{Error, Result};
use crate::model::Window;
use crate::physics::{Run, Work};
use crate::tolerances::TOO_SHORT;
use crate::traffic::DrivenLeg;
use crate::trajectory::{
    Accuracy, Draft, Drive, FLAT_OUT_MARGIN, Heuristics, Leg, Program, Row, Term, Trouble, WeightedTerm, capped,
    optimise, optimise_jointly,
};

/// The drives of least energy whose times add up to the running time.
struct Optimal {
    drives: Vec<Drive>,
    /// In joules, without the auxiliaries.
    bound: Option<f64>,
}

pub(super) fn drive(legs: &[Arc<Leg>], time: f64, request: &RunRequest, accuracy: &Accuracy) -> Result<DrivenRun> {
    let capped = capped(legs, time);
    let optimal = share_out(legs, time, accuracy).map_err(|trouble| match legs {
        [leg] if capped.is_none() => too_slow(leg, time).unwrap_or_else(|| no_drive(trouble)),
        _ => no_drive(trouble),
    })?;

    let mut alternatives = vec![alternative(
        Strategy::Optimal,
        optimal.drives.iter().map(|drive| &drive.run),
    )];
    alternatives.extend(capped.iter().map(|runs| alternative(Strategy::Capped, runs.iter())));
    alternatives.push(alternative(
        Strategy::FlatOut,
        legs.iter().map(|leg| &leg.envelope.fastest),
    ));

    let drives_of = |runs: Vec<Run>| legs.iter().zip(runs).map(|(leg, run)| Drive::new(leg, run)).collect();
    let drives = match request.strategy {
        Strategy::Constructive | Strategy::MultiStart | Strategy::Genetic => drives_of(by_heuristic(
            &Heuristics::new(legs, time, accuracy)?,
            request,
            &mut alternatives,
        )?),
        Strategy::Optimal => Ok(optimal.drives),
        Strategy::FlatOut => legs.iter().map(Drive::fastest).collect(),
        Strategy::Capped => {
            let runs = capped.ok_or_else(|| no_drive(Trouble("no cap on the speed gives this time".into())))?;
            drives_of(runs)
        }
    };
    let mut driven: Vec<DrivenLeg> = Vec::new();
    for drive in drives.map_err(no_drive)? {
        let departure = driven.last().map_or(0.0, DrivenLeg::arrival);
        driven.push(DrivenLeg {
            departure,
            drive: Arc::new(drive),
        });
    }

    // The bound says nothing about a run that arrives early.
    let is_on_time = driven
        .last()
        .is_some_and(|last| (last.arrival() - time).abs() <= 2.0 * TOO_SHORT);
    let engine = &legs[0].course.engine;
    let auxiliaries = engine.auxiliary_power * engine.inertia * time;
    Ok(DrivenRun {
        legs: driven,
        alternatives,
        bound: optimal.bound.filter(|_| is_on_time).map(|bound| bound + auxiliaries),
    })
}

/// The runs of one of Naldini's heuristics. Each starts from the one before it, and all are added to the `alternatives`.
fn by_heuristic(
    heuristics: &Heuristics<'_>,
    request: &RunRequest,
    alternatives: &mut Vec<Alternative>,
) -> Result<Vec<Run>> {
    let mut random = fastrand::Rng::with_seed(request.seed);
    let mut best = heuristics
        .constructive()
        .ok_or_else(|| no_drive(Trouble("no caps on the speed give this time".into())))?;
    for stage in [Strategy::Constructive, Strategy::MultiStart, Strategy::Genetic] {
        best = match stage {
            Strategy::MultiStart => heuristics.multi_start(best, &mut random),
            Strategy::Genetic => heuristics.genetic(best, &mut random),
            _ => best,
        };
        alternatives.push(alternative(stage, best.runs.iter()));
        if stage == request.strategy {
            break;
        }
    }
    Ok(best.runs)
}

fn alternative<'a>(strategy: Strategy, runs: impl Iterator<Item = &'a Run>) -> Alternative {
    Alternative {
        strategy,
        work: runs.fold(Work::default(), |sum, run| sum + run.work),
    }
}

/// A train that enters and leaves at speed may have no room to lose time.
fn too_slow(leg: &Leg, time: f64) -> Option<Error> {
    let most = leg.maximum_time();
    let message =
        format!("the train has {time:.3} s for its run, and at its speeds at both ends can take at most {most:.3} s");
    (most < time - TOO_SHORT).then_some(Error::Infeasible(message))
}

fn share_out(legs: &[Arc<Leg>], time: f64, accuracy: &Accuracy) -> std::result::Result<Optimal, Trouble> {
    let least: f64 = legs.iter().map(|leg| leg.minimum_time()).sum();
    let evenly: Vec<f64> = legs.iter().map(|leg| leg.minimum_time() * time / least).collect();
    let has_choice = legs.len() > 1 && time > least + FLAT_OUT_MARGIN;
    let Some(program) = has_choice
        .then(|| solve_jointly(legs, &evenly, time, accuracy))
        .flatten()
    else {
        let drives = drive_each(legs, |leg| optimise(&legs[leg], evenly[leg], &[], accuracy))?;
        let bound: Option<f64> = drives.iter().map(|drive| drive.bound.filter(|_| drive.is_convex)).sum();
        return Ok(Optimal {
            bound: bound.filter(|_| !has_choice),
            drives,
        });
    };

    // The supplements of the NLP are scaled to add up exactly.
    let supplement = |draft: &Draft| (draft.running_time() - draft.leg.minimum_time()).max(1e-9);
    let scale = (time - least) / program.drafts.iter().map(supplement).sum::<f64>();
    let time_of = |leg: usize| legs[leg].minimum_time() + scale * supplement(&program.drafts[leg]);
    let drives = drive_each(legs, |leg| optimise_jointly(&program, leg, time_of(leg), &[], accuracy))?;
    let unused_time = time - program.drafts.iter().map(Draft::running_time).sum::<f64>();
    Ok(Optimal {
        drives,
        bound: program
            .drafts
            .iter()
            .all(Draft::is_convex)
            .then(|| program.bound(unused_time)),
    })
}

/// One NLP for all legs, started from the times `evenly`. None if it is not solved.
fn solve_jointly(legs: &[Arc<Leg>], evenly: &[f64], time: f64, accuracy: &Accuracy) -> Option<Program> {
    let running_time = |(index, leg): (usize, &Arc<Leg>)| WeightedTerm {
        term: Term::Elapsed {
            leg: index,
            mark: leg.course.last_mark(),
        },
        factor: 1.0,
    };
    let total_time = Row {
        terms: legs.iter().enumerate().map(running_time).collect(),
        window: Window::at_most(time),
    };
    let mut program = Program {
        drafts: legs
            .par_iter()
            .zip(evenly)
            .map(|(leg, &time)| Draft::new(leg, time))
            .collect(),
        rows: vec![total_time],
        ..Program::default()
    };
    program.solve(accuracy).ok()?;
    Some(program)
}

fn drive_each(
    legs: &[Arc<Leg>],
    drive: impl Fn(usize) -> std::result::Result<Drive, Trouble> + Sync + Send,
) -> std::result::Result<Vec<Drive>, Trouble> {
    let drives: Vec<_> = (0..legs.len()).into_par_iter().map(drive).collect();
    drives.into_iter().collect()
}
