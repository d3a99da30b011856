//! Legs and the rows on their times as one NLP, solved and refined in turn.

use phases::{Error, Scheme, Settings, Solver};

use super::formulation::Formulation;
use super::{Accuracy, Draft, meshing};
use crate::model::Window;

/// The most times that the meshes are refined in one go.
const REFINEMENTS: usize = 12;

/// A time that rows and costs can refer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Term {
    /// The clock of this index.
    Clock(usize),
    /// The time from the start of a leg to one of its marks.
    Elapsed { leg: usize, mark: usize },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct WeightedTerm {
    pub term: Term,
    pub factor: f64,
}

/// A time that belongs to no leg, such as a departure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Clock {
    pub window: Window,
    /// A guess before the program is solved, and the solution after.
    pub value: f64,
}

/// A window on a weighted sum of times.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row {
    pub terms: Vec<WeightedTerm>,
    pub window: Window,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub drafts: Vec<Draft>,
    /// Whether missing a row costs only a small share of the usual price.
    pub is_lenient: bool,
    pub clocks: Vec<Clock>,
    pub rows: Vec<Row>,
    /// Costs beside the legs' energy, in joules for each second.
    pub costs: Vec<WeightedTerm>,
    /// For each row as last solved, the joules that lowering its bound by a second would cost.
    pub multipliers: Vec<f64>,
    /// The slowest solver that was needed.
    pub solver: Option<Solver>,
}

/// A way to start again, on finer meshes, after a solve has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Restart {
    /// From runs that roughly keep the rows.
    FollowingRows,
    /// From the runs that the drafts were last started from.
    FromSameRuns,
    /// From runs that roughly keep the rows, and with missed rows cheap. Rows that cannot all hold are easier to solve
    /// that way, and the tangents are still true.
    Leniently,
}

impl Program {
    pub fn value(&self, term: Term) -> f64 {
        match term {
            Term::Clock(clock) => self.clocks[clock].value,
            Term::Elapsed { leg, mark } => self.drafts[leg].time_at(mark),
        }
    }

    fn sum(&self, terms: &[WeightedTerm]) -> f64 {
        terms
            .iter()
            .map(|weighted| weighted.factor * self.value(weighted.term))
            .sum()
    }

    /// A lower bound on the objective, in joules, if the legs had `more` seconds between them.
    pub fn bound(&self, more: f64) -> f64 {
        let least = |draft: &Draft| (draft.energy() - draft.error()).max(draft.leg.least_energy());
        let price = self.drafts.first().map_or(0.0, |draft| draft.price_in(0));
        self.drafts.iter().map(least).sum::<f64>() + self.sum(&self.costs) - more * price
    }

    /// The most seconds by which any row is missed.
    pub fn worst_miss(&self) -> f64 {
        self.rows
            .iter()
            .map(|row| row.window.miss(self.sum(&row.terms)))
            .fold(0.0, f64::max)
    }

    /// Solves and refines until every leg's estimated error is within the tolerance, or refining gains no more.
    /// If that goes wrong, the program starts again on finer meshes.
    pub fn solve(&mut self, accuracy: &Accuracy) -> Result<(), Error> {
        let mut outcome = self.solve_and_refine(accuracy);
        for &restart in self.restarts() {
            if outcome.is_ok() || accuracy.is_late() {
                break;
            }
            let mut again = self.restarted(restart);
            outcome = again.solve_and_refine(accuracy);
            if again.error().is_finite() && again.error() <= self.error() {
                *self = again;
            }
            if self.error().is_finite() {
                outcome = Ok(());
            }
        }
        outcome
    }

    fn solve_and_refine(&mut self, accuracy: &Accuracy) -> Result<(), Error> {
        self.solve_on_mesh(accuracy)?;
        self.refine_to(accuracy)
    }

    /// The restarts that are worth trying, in their order.
    fn restarts(&self) -> &'static [Restart] {
        let is_passing = |weighted: &WeightedTerm| match weighted.term {
            Term::Clock(_) => false,
            Term::Elapsed { leg, mark } => mark < self.drafts[leg].leg.course.last_mark(),
        };
        if !self.rows.iter().flat_map(|row| &row.terms).any(is_passing) {
            &[Restart::FromSameRuns]
        } else if self.drafts.len() == 1 {
            &[Restart::FollowingRows, Restart::FromSameRuns]
        } else {
            &[Restart::FollowingRows, Restart::FromSameRuns, Restart::Leniently]
        }
    }

    /// The estimated error in joules, which is infinite until the program is solved.
    fn error(&self) -> f64 {
        if self.drafts.iter().all(Draft::is_solved) {
            self.drafts.iter().map(Draft::error).sum()
        } else {
            f64::INFINITY
        }
    }

    /// Refines a program that is solved. If a finer mesh fails, the solution stays as it was. Being stopped is no
    /// failure here, as the coarser solution is a valid one.
    pub fn refine_to(&mut self, accuracy: &Accuracy) -> Result<(), Error> {
        for _ in 0..REFINEMENTS {
            if accuracy.is_late() || !self.refine_meshes(accuracy.tolerance) {
                break;
            }
            match self.solve_on_mesh(accuracy) {
                Err(Error::Stopped) => break,
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// Refines the mesh of each leg that is not within the tolerance. Says whether any mesh became finer.
    fn refine_meshes(&mut self, tolerance: f64) -> bool {
        let mut is_finer = false;
        for draft in &mut self.drafts {
            let budget = tolerance * draft.turnover();
            if draft.error() > budget && draft.intervals() < meshing::most_intervals(draft, tolerance) {
                is_finer |= draft.refine(0.5 * budget);
            }
        }
        is_finer
    }

    /// One solve from the best that is known and, if that fails, a cautious one.
    pub fn solve_on_mesh(&mut self, accuracy: &Accuracy) -> Result<(), Error> {
        let mut settings = accuracy.settings();
        // Ipopt is far too slow to be tried on every NLP that fails. `optimise` turns to it as a last resort.
        if settings.solver == Solver::Auto {
            settings.solver = Solver::Banded;
        }
        match self.attempt(&settings, accuracy.scheme) {
            outcome @ (Ok(()) | Err(Error::Stopped)) => outcome,
            Err(_) => {
                settings.is_cautious = true;
                settings.max_iterations *= 2;
                self.attempt(&settings, accuracy.scheme)
            }
        }
    }

    fn attempt(&mut self, settings: &Settings, scheme: Scheme) -> Result<(), Error> {
        if settings.is_stopped() {
            return Err(Error::Stopped);
        }
        let formulation = Formulation::new(self, scheme);
        let solution = formulation.problem.solve(settings, &formulation)?;
        let mut estimates = formulation.problem.estimate(&solution).into_iter();
        let mut phases = solution.phases.into_iter();
        for draft in &mut self.drafts {
            let sections = draft.leg.course.sections.len();
            draft.adopt(
                phases.by_ref().take(sections).collect(),
                estimates.by_ref().take(sections).collect(),
            );
        }
        for (clock, change) in self.clocks.iter_mut().zip(solution.parameters) {
            clock.value = clock.window.clamp(clock.value + change);
        }
        self.multipliers = solution.multipliers;
        self.solver = self.solver.max(Some(solution.solver));
        Ok(())
    }
}
