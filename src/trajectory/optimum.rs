//! The least-energy drive of a leg.

use std::sync::Arc;

use phases::Solver;

use super::realise::{Demand, TIME_SLACK};
use super::{Accuracy, Draft, Drive, FLAT_OUT_MARGIN, Leg, Program, Row, Term, Trouble, WeightedTerm, slivers};
use crate::model::Window;
use crate::physics::Run;

/// A window that is kept with fewer seconds to spare has shaped the drive.
const BINDING: f64 = 1.0;
/// The most times that a solution is turned into a run, each time from a finer mesh.
const REALISATIONS: usize = 3;

/// A window on the time at a mark, counted from the start of the leg.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Passing {
    pub mark: usize,
    pub window: Window,
}

impl Passing {
    fn has_shaped(&self, drive: &Drive) -> bool {
        let time = drive.times[self.mark];
        (time - self.window.low).abs() < BINDING || (time - self.window.high).abs() < BINDING
    }
}

impl Program {
    /// One leg in `time`, with windows on some of its passing times.
    pub fn of_leg(draft: Draft, time: f64, passings: &[Passing]) -> Self {
        let course = &draft.leg.course;
        // A train that stands at either end can lose time there for nothing, so being early never pays.
        let may_idle = passings.is_empty() && course.start_energy() * course.end_energy() == 0.0;
        let arrival = Passing {
            mark: course.last_mark(),
            window: if may_idle {
                Window::at_most(time)
            } else {
                Window::exactly(time)
            },
        };
        let row = |&Passing { mark, window }: &Passing| {
            let term = Term::Elapsed { leg: 0, mark };
            Row {
                terms: vec![WeightedTerm { term, factor: 1.0 }],
                window,
            }
        };
        Self {
            rows: passings.iter().chain([&arrival]).map(row).collect(),
            drafts: vec![draft],
            ..Self::default()
        }
    }
}

/// The least-energy drive in `time`, within windows on passing times in ascending order.
///
/// If `accuracy` says to stop before an NLP is solved, the result is the cheapest plain drive, which has no bound.
pub(crate) fn optimise(leg: &Arc<Leg>, time: f64, passings: &[Passing], accuracy: &Accuracy) -> Result<Drive, Trouble> {
    if time <= leg.minimum_time() + FLAT_OUT_MARGIN {
        return Drive::fastest(leg);
    }
    let demand = Demand {
        time,
        passings,
        accuracy,
    };
    let mut drive = solve(leg, &demand).or_else(|trouble| solve_with_ipopt(leg, &demand).ok_or(trouble))?;
    let shaping = passings.iter().filter(|passing| passing.has_shaped(&drive));
    drive.held = shaping.map(|passing| passing.mark).collect();
    Ok(drive)
}

/// As [`optimise`], for the leg `index` of a larger program that is solved.
pub(crate) fn optimise_jointly(
    program: &Program,
    index: usize,
    time: f64,
    passings: &[Passing],
    accuracy: &Accuracy,
) -> Result<Drive, Trouble> {
    let draft = &program.drafts[index];
    if time <= draft.leg.minimum_time() + FLAT_OUT_MARGIN {
        return Drive::fastest(&draft.leg);
    }
    let mut alone = Program::of_leg(draft.clone(), time, passings);
    alone.solver = program.solver;
    best_drive(
        alone,
        &Demand {
            time,
            passings,
            accuracy,
        },
    )
}

fn solve(leg: &Arc<Leg>, demand: &Demand<'_>) -> Result<Drive, Trouble> {
    let mut program = Program::of_leg(Draft::new(leg, demand.time), demand.time, demand.passings);
    // A plain drive may be found even where the NLP fails. If not, the solver's failure is the better explanation.
    let outcome = program.solve(demand.accuracy);
    best_drive(program, demand).map_err(|trouble| match outcome {
        Ok(()) => trouble,
        Err(error) => Trouble(error.to_string()),
    })
}

/// The last resort, if the choice of solver is free.
fn solve_with_ipopt(leg: &Arc<Leg>, demand: &Demand<'_>) -> Option<Drive> {
    // Where passing times make a train crawl, Ipopt fails too, and takes minutes over it.
    let is_promising = demand.accuracy.solver == Solver::Auto && demand.passings.is_empty();
    if !is_promising || demand.accuracy.is_late() || phases::ipopt_available().is_err() {
        return None;
    }
    let accuracy = &Accuracy {
        solver: Solver::Ipopt,
        ..demand.accuracy.clone()
    };
    solve(leg, &Demand { accuracy, ..*demand }).ok()
}

/// Realises a program of one leg, and refines it further while the run is not within the tolerance of its bound.
fn best_drive(mut program: Program, demand: &Demand<'_>) -> Result<Drive, Trouble> {
    let tolerance = demand.accuracy.tolerance;
    let mut finer = demand.accuracy.clone();
    let mut best = Cheapest {
        found: Err(Trouble("no plan keeps the times".into())),
    };
    for round in 0..REALISATIONS {
        let draft = &program.drafts[0];
        if draft.is_solved() {
            best.offer(demand.planned_run(draft), draft, program.solver);
        }
        if round == 0 && !best.is_within(tolerance) {
            best.offer(demand.plain_run(&draft.leg), draft, program.solver);
        }
        if best.is_within(tolerance) {
            return best
                .found
                .map(|drive| without_slivers(&drive, draft, demand).unwrap_or(drive));
        }
        let reached = draft.error() / draft.turnover();
        if !draft.is_solved() || demand.accuracy.is_late() || reached < tolerance / 100.0 {
            break;
        }
        finer.tolerance = finer.tolerance.min(reached) / 6.0;
        if program.refine_to(&finer).is_err() {
            break;
        }
    }
    best.found
}

/// The cheapest valid drive so far, or else the latest trouble.
struct Cheapest {
    found: Result<Drive, Trouble>,
}

impl Cheapest {
    /// Takes a run if it is better, and then measures the best drive against the draft if that is solved.
    fn offer(&mut self, run: Option<Run>, draft: &Draft, solver: Option<Solver>) {
        if let Some(run) = run {
            let candidate = Drive::new(&draft.leg, run);
            let is_better = match &self.found {
                Ok(known) => candidate.as_ref().is_ok_and(|drive| drive.energy < known.energy),
                Err(_) => true,
            };
            if is_better {
                self.found = candidate;
            }
        }
        if let Ok(drive) = &mut self.found
            && draft.is_solved()
        {
            drive.certify(draft);
            drive.solver = solver;
        }
    }

    fn is_within(&self, tolerance: f64) -> bool {
        self.found.as_ref().is_ok_and(|drive| drive.is_within(tolerance))
    }
}

/// The drive in the same time with fewer slivers, if that stays within the tolerance.
fn without_slivers(drive: &Drive, draft: &Draft, demand: &Demand<'_>) -> Option<Drive> {
    let leg = &drive.leg;
    let time = drive.run.time();
    let tolerance = demand.accuracy.tolerance;
    let precision = demand.accuracy.time_precision();
    let budget = (0.9 * (tolerance - drive.error()?)).min(0.3 * tolerance) * leg.turnover(&drive.run.work);
    let price = drive.price? / draft.inertia();
    let prune = |run: &Run| slivers::pruned(leg, run, price, budget, demand.accuracy);

    let mut run = prune(&drive.run)?;
    // The plan aims off by the time that pruning adds.
    let mut aim = Demand { time, ..*demand };
    for _ in 0..2 {
        if (run.time() - time).abs() > 2.0 * precision {
            aim.time -= run.time() - time;
            run = prune(&aim.planned_run(draft)?)?;
        }
    }
    let mut smoother = Drive::new(leg, run).ok()?;
    smoother.solver = drive.solver;
    smoother.certify(draft);
    let is_kept = |passing: &Passing| passing.window.miss(smoother.times[passing.mark]) <= TIME_SLACK;
    let is_punctual = demand.passings.iter().all(is_kept) && (smoother.run.time() - time).abs() <= 10.0 * precision;
    (is_punctual && smoother.is_within(tolerance)).then_some(smoother)
}
