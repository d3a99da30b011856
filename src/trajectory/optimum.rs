//! The least-energy drive of a leg, with what shows that it is one.

use std::sync::Arc;

use phases::Solver;

use super::realise::{self, Passing};
use super::{Accuracy, Draft, Evidence, FLAT_OUT_MARGIN, Leg, Program, Row, Term, slivers};
use crate::model::Window;
use crate::physics::{Run, Sample, replay};

/// A window that is kept with fewer seconds to spare has shaped the drive.
const BINDING: f64 = 1.0;

/// A leg as it is driven: replayed and found valid.
#[derive(Debug)]
pub(crate) struct Drive {
    pub leg: Arc<Leg>,
    pub run: Run,
    pub samples: Vec<Sample>,
    /// The time at each mark.
    pub times: Vec<f64>,
    /// The marks at which a window on the time has shaped it.
    pub held: Vec<usize>,
    /// In joules, auxiliaries apart, as the optimiser counts it.
    pub energy: f64,
    /// What no drive with these times gets below, if the run was optimised.
    pub bound: Option<f64>,
    /// The joules that one more second saves. None when flat out, where the slope has no limit.
    pub price: Option<f64>,
    pub evidence: Option<Evidence>,
    pub solver: Option<Solver>,
}

/// Why no valid drive was found. It does not show that there is none.
#[derive(Clone, Debug)]
pub(crate) struct Trouble(pub String);

impl Drive {
    pub fn new(leg: &Arc<Leg>, run: Run) -> Result<Self, Trouble> {
        let engine = &leg.course.engine;
        Ok(Self {
            leg: Arc::clone(leg),
            samples: replay(&leg.course, &run).map_err(Trouble)?,
            times: run.mark_times(&leg.course),
            energy: run.work.cost(engine) * engine.inertia,
            run,
            held: Vec::new(),
            bound: None,
            price: None,
            evidence: None,
            solver: None,
        })
    }

    /// No other run takes this time, so it is its own bound.
    pub fn fastest(leg: &Arc<Leg>) -> Result<Self, Trouble> {
        let drive = Self::new(leg, realise::tidy(leg.envelope.fastest.pieces.clone()))?;
        Ok(Self {
            bound: Some(drive.energy),
            ..drive
        })
    }

    /// What [`Self::error`] is relative to, in joules.
    pub fn turnover(&self) -> f64 {
        self.leg.turnover(&self.run.work) * self.leg.course.engine.inertia
    }

    /// How far the energy may be above the least possible, relative to the turnover.
    pub fn error(&self) -> Option<f64> {
        self.bound.map(|bound| (self.energy - bound).abs() / self.turnover())
    }
}

impl Program {
    /// One leg in `time`, with windows on some of its passing times.
    pub fn of_leg(draft: Draft, time: f64, passings: &[Passing]) -> Self {
        let course = &draft.leg.course;
        // A train that stands at either end can lose time there for nothing, so being early never pays.
        let may_idle = passings.is_empty() && course.start_energy() * course.end_energy() == 0.0;
        let whole = (
            course.last_mark(),
            if may_idle {
                Window::at_most(time)
            } else {
                Window::exactly(time)
            },
        );
        let row = |&(mark, window): &Passing| Row {
            terms: vec![(Term::Elapsed(0, mark), 1.0)],
            window,
        };
        Self {
            rows: passings.iter().chain([&whole]).map(row).collect(),
            drafts: vec![draft],
            ..Self::default()
        }
    }
}

/// The least-energy drive in `time`, within windows on passing times in ascending order.
pub(crate) fn optimise(leg: &Arc<Leg>, time: f64, passings: &[Passing], accuracy: &Accuracy) -> Result<Drive, Trouble> {
    if time <= leg.minimum_time() + FLAT_OUT_MARGIN {
        return Drive::fastest(leg);
    }
    let attempt = |accuracy: &Accuracy| {
        let mut program = Program::of_leg(Draft::new(leg, time), time, passings);
        let failure = program.solve(accuracy).err();
        finish(program, time, passings, accuracy)
            .map_err(|trouble| failure.map_or(trouble, |error| Trouble(error.to_string())))
    };
    let mut drive = attempt(accuracy).or_else(|trouble| {
        // Where passing times make a train crawl, Ipopt fails too, and takes minutes over it.
        let may_retry = accuracy.solver == Solver::Auto && passings.is_empty() && phases::ipopt_available().is_ok();
        may_retry
            .then(|| {
                attempt(&Accuracy {
                    solver: Solver::Ipopt,
                    ..*accuracy
                })
                .ok()
            })
            .flatten()
            .ok_or(trouble)
    })?;
    let binds = |(mark, window): &&Passing| {
        [window.low, window.high]
            .iter()
            .any(|bound| (drive.times[*mark] - bound).abs() < BINDING)
    };
    drive.held = passings.iter().filter(binds).map(|own| own.0).collect();
    Ok(drive)
}

/// The same for a leg of a larger program that is solved.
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
    finish(
        Program {
            solver: program.solver,
            ..Program::of_leg(draft.clone(), time, passings)
        },
        time,
        passings,
        accuracy,
    )
}

/// Realises a program of one leg, and refines it further while the run is not within the tolerance of its bound.
fn finish(mut program: Program, time: f64, passings: &[Passing], accuracy: &Accuracy) -> Result<Drive, Trouble> {
    let leg = Arc::clone(&program.drafts[0].leg);
    let (slack, mut finer) = (accuracy.tolerance.clamp(1e-6, 1e-4), *accuracy);
    let mut best: Result<Drive, Trouble> = Err(Trouble("no plan keeps the times".into()));
    for round in 0..3 {
        let draft = &program.drafts[0];
        let planned = || {
            draft
                .is_solved()
                .then(|| realise::planned(draft, time, passings, slack))
                .flatten()
        };
        let plain = || {
            (round == 0)
                .then(|| realise::plain(&leg, time, passings, slack))
                .flatten()
        };
        for candidate in [&planned as &dyn Fn() -> Option<Run>, &plain] {
            match (candidate().map(|run| Drive::new(&leg, run)), &best) {
                (Some(Ok(drive)), Ok(known)) if drive.energy >= known.energy => {}
                (Some(found @ Ok(_)), _) | (Some(found @ Err(_)), Err(_)) => best = found,
                _ => {}
            }
            if let Some(drive) = best.as_mut().ok().filter(|_| draft.is_solved()) {
                certify(drive, draft);
                drive.solver = program.solver;
                if drive.error().is_some_and(|error| error <= accuracy.tolerance) {
                    let smoother = without_slivers(drive, draft, passings, accuracy.tolerance, slack);
                    return smoother.map_or(best, Ok);
                }
            }
        }
        let reached = draft.error() / draft.turnover();
        if !draft.is_solved() || accuracy.is_late() || reached < accuracy.tolerance / 100.0 {
            break;
        }
        finer.tolerance = finer.tolerance.min(reached) / 6.0;
        if program.refine_to(&finer).is_err() {
            break;
        }
    }
    best
}

/// The drive in the same time with fewer slivers, if that stays within the tolerance.
fn without_slivers(drive: &Drive, draft: &Draft, passings: &[Passing], tolerance: f64, slack: f64) -> Option<Drive> {
    let (leg, time) = (&drive.leg, drive.run.time());
    let budget = (0.9 * (tolerance - drive.error()?)).min(0.3 * tolerance) * leg.turnover(&drive.run.work);
    let prune = |run: &Run| slivers::pruned(leg, run, drive.price? / draft.inertia(), budget);
    let (mut run, mut aim) = (prune(&drive.run)?, time);
    // The plan aims off by the time that pruning adds.
    for _ in 0..2 {
        if (run.time() - time).abs() > 2.0 * slack {
            aim -= run.time() - time;
            run = prune(&realise::planned(draft, aim, passings, slack)?)?;
        }
    }
    let mut smoother = Drive {
        solver: drive.solver,
        ..Drive::new(leg, run).ok()?
    };
    certify(&mut smoother, draft);
    let is_punctual = passings
        .iter()
        .all(|own| own.1.miss(smoother.times[own.0]) <= realise::TIME_SLACK);
    (is_punctual && (smoother.run.time() - time).abs() <= 10.0 * slack && smoother.error()? <= tolerance)
        .then_some(smoother)
}

/// Gives a drive the draft's tangent, lowered by the draft's error, as its bound.
fn certify(drive: &mut Drive, draft: &Draft) {
    let shift = |mark: usize| drive.times[mark] - draft.time_at(mark);
    let gained: f64 = (1..drive.times.len())
        .map(|mark| draft.price_after(mark - 1) * (shift(mark) - shift(mark - 1)))
        .sum();
    let tangent = draft.energy() - draft.error() - gained;
    drive.bound = Some(tangent.max(draft.leg.least_energy()));
    drive.price = Some(draft.price_in(usize::MAX));
    drive.evidence = Some(Evidence::new(draft, &drive.run));
}
