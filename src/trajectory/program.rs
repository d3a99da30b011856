//! Legs and the rows on their times as one NLP, solved and refined in turn.
//!
//! Every row is elastic, at a price far above that of any second that a train can save. So the NLP has an interior
//! even at a leg's minimum time, and rows that contradict each other show as a miss and not as a failed solve.

use phases::{Bounds, Event, Guess, Problem, Scheme, Settings, Solution, Solver, Variable};

use super::Draft;
use super::dynamics::{Motion, TIME};
use crate::model::Window;

/// The price of missing a row, in J/kg for each second.
const MISS_PRICE: f64 = 2e4;
const LENIENT_PRICE: f64 = 30.0;
const ROUNDS: usize = 12;
const TIME_SCALE: f64 = 100.0;

/// How closely, and with what, legs are solved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    /// The error in energy allowed, relative to the turnover.
    pub tolerance: f64,
    pub solver: Solver,
    pub scheme: Scheme,
    /// After this no solve is begun but the first.
    pub deadline: Option<std::time::Instant>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Term {
    /// A time that belongs to no leg, such as a departure.
    Clock(usize),
    /// In the leg of the first index, the time from its start to the mark of the second.
    Elapsed(usize, usize),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row {
    pub terms: Vec<(Term, f64)>,
    pub window: Window,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub drafts: Vec<Draft>,
    /// Whether missing a row costs only a small share of the usual price.
    pub is_lenient: bool,
    /// Each clock's window and its value: first a guess, then the solution.
    pub clocks: Vec<(Window, f64)>,
    pub rows: Vec<Row>,
    /// Further costs, in joules for each second.
    pub costs: Vec<(Term, f64)>,
    /// For each row as last solved, the joules that lowering its bound by a second would cost.
    pub multipliers: Vec<f64>,
    /// The slowest solver that was needed.
    pub solver: Option<Solver>,
}

/// The program as phases. Clocks are counted from their last values, which keeps their digits.
struct Formulation<'a> {
    problem: Problem<Motion<'a>>,
    program: &'a Program,
    /// The first phase of each leg.
    firsts: Vec<usize>,
}

impl Program {
    pub fn value(&self, term: Term) -> f64 {
        match term {
            Term::Clock(clock) => self.clocks[clock].1,
            Term::Elapsed(leg, mark) => self.drafts[leg].time_at(mark),
        }
    }

    fn sum(&self, row: &Row) -> f64 {
        row.terms.iter().map(|&(term, factor)| factor * self.value(term)).sum()
    }

    /// What the objective is not below, in joules, if the legs had `more` seconds between them.
    pub fn bound(&self, more: f64) -> f64 {
        let least = |draft: &Draft| (draft.energy() - draft.error()).max(draft.leg.least_energy());
        let costs: f64 = self.costs.iter().map(|&(term, cost)| cost * self.value(term)).sum();
        let price = self.drafts.first().map_or(0.0, |draft| draft.price_in(0));
        self.drafts.iter().map(least).sum::<f64>() + costs - more * price
    }

    /// The row that is missed by most, and by how many seconds.
    pub fn worst_miss(&self) -> Option<(usize, f64)> {
        self.rows
            .iter()
            .map(|row| row.window.miss(self.sum(row)))
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Solves and refines until every leg's estimated error is within the tolerance, or refining gains no more.
    /// If that goes wrong it starts again, on a finer mesh.
    pub fn solve(&mut self, accuracy: &Accuracy) -> Result<(), phases::Error> {
        let whole = |program: &mut Self| {
            program
                .solve_on_mesh(accuracy)
                .and_then(|()| program.refine_to(accuracy))
        };
        let mut outcome = whole(self);
        let has_passings =
            self.rows.iter().flat_map(|row| &row.terms).any(
                |term| matches!(term.0, Term::Elapsed(leg, mark) if mark < self.drafts[leg].leg.course.last_mark()),
            );
        // Rows that cannot all hold are easier to solve where missing them is cheap, and still give true planes.
        let starts = [
            (has_passings, true, false),
            (true, false, false),
            (has_passings && self.drafts.len() > 1, true, true),
        ];
        for (_, follows_rows, is_lenient) in starts.into_iter().filter(|own| own.0) {
            if outcome.is_ok() || accuracy.is_late() {
                break;
            }
            let mut again = Self {
                is_lenient,
                ..self.restarted(follows_rows)
            };
            outcome = whole(&mut again);
            if again.error().is_finite() && again.error() <= self.error() {
                *self = again;
            }
            outcome = if self.error().is_finite() { Ok(()) } else { outcome };
        }
        outcome
    }

    /// In joules, and infinite until solved.
    fn error(&self) -> f64 {
        self.drafts
            .iter()
            .map(|draft| {
                if draft.is_solved() {
                    draft.error()
                } else {
                    f64::INFINITY
                }
            })
            .sum()
    }

    /// Refines a program that is solved. If a finer mesh fails, the solution stays as it was.
    pub fn refine_to(&mut self, accuracy: &Accuracy) -> Result<(), phases::Error> {
        for _ in (0..ROUNDS).take_while(|_| !accuracy.is_late()) {
            let mut is_finer = false;
            for draft in &mut self.drafts {
                let budget = accuracy.tolerance * draft.turnover();
                is_finer |= draft.error() > budget && draft.refine(0.5 * budget);
            }
            if !is_finer {
                break;
            }
            self.solve_on_mesh(accuracy)?;
        }
        Ok(())
    }

    /// One solve from the best that is known and, if that fails, a cautious one.
    pub fn solve_on_mesh(&mut self, accuracy: &Accuracy) -> Result<(), phases::Error> {
        let mut settings = accuracy.settings();
        // Ipopt is far too slow to be tried on every NLP that fails. `optimise` turns to it as a last resort.
        if settings.solver == Solver::Auto {
            settings.solver = Solver::Banded;
        }
        self.attempt(&settings, accuracy.scheme).or_else(|error| {
            if accuracy.is_late() {
                return Err(error);
            }
            (settings.is_cautious, settings.max_iterations) = (true, 2 * settings.max_iterations);
            self.attempt(&settings, accuracy.scheme)
        })
    }

    fn attempt(&mut self, settings: &Settings, scheme: Scheme) -> Result<(), phases::Error> {
        let formulation = self.formulate(scheme);
        let solution = formulation.problem.solve(settings, &formulation)?;
        let mut estimates = formulation.problem.estimate(&solution).into_iter();
        let Solution {
            phases,
            parameters,
            multipliers,
            solver,
            ..
        } = solution;
        let mut phases = phases.into_iter();
        for draft in &mut self.drafts {
            let count = draft.leg.course.sections.len();
            draft.adopt(
                phases.by_ref().take(count).collect(),
                estimates.by_ref().take(count).collect(),
            );
        }
        for (clock, change) in self.clocks.iter_mut().zip(parameters) {
            clock.1 = clock.0.clamp(clock.1 + change);
        }
        (self.multipliers, self.solver) = (multipliers, self.solver.max(Some(solver)));
        Ok(())
    }

    fn formulate(&self, scheme: Scheme) -> Formulation<'_> {
        let mut this = Formulation {
            problem: Problem::new(),
            program: self,
            firsts: Vec::new(),
        };
        for draft in &self.drafts {
            this.firsts.push(this.problem.phases.len());
            this.problem.phases.extend(draft.phases());
        }
        // About the energy of one interval.
        let intervals: usize = self.drafts.iter().map(Draft::intervals).sum();
        let scale = self.drafts.iter().map(Draft::turnover).sum::<f64>() / intervals as f64;
        (this.problem.scheme, this.problem.objective_scale) = (scheme, scale);
        for &(window, value) in &self.clocks {
            this.problem
                .add_parameter(Bounds::new(window.low - value, window.high - value), 0.0, TIME_SCALE);
        }
        this.problem.costs = self
            .costs
            .iter()
            .filter_map(|&(term, cost)| Some((this.variable(term)?, cost)))
            .collect();
        let price = if self.is_lenient { LENIENT_PRICE } else { MISS_PRICE }
            * self.drafts.iter().map(Draft::inertia).fold(0.0, f64::max);
        for row in &self.rows {
            this.add_row(row, price);
        }
        this
    }
}

/// The seconds, iterations and objective of banded and of Ipopt.
#[cfg(feature = "internals")]
pub(crate) type Race = [(f64, usize, f64); 2];

#[cfg(feature = "internals")]
impl Program {
    /// The NLP on the present meshes, from plain runs: its variables, and how each solver did.
    pub fn race(&self, accuracy: &Accuracy) -> Result<(usize, Race), phases::Error> {
        use phases::Nlp;
        let mut cold = Self {
            multipliers: Vec::new(),
            ..self.clone()
        };
        cold.drafts.iter_mut().for_each(Draft::forget);
        let formulation = cold.formulate(accuracy.scheme);
        let nlp = phases::Transcription::new(&formulation.problem)?;
        let start = nlp.start(&formulation);
        let run = |solver: Solver| {
            let (settings, started) = (
                Accuracy {
                    solver,
                    tolerance: 0.0,
                    ..*accuracy
                }
                .settings(),
                std::time::Instant::now(),
            );
            settings
                .solve(&nlp, &start)
                .map(|outcome| (started.elapsed().as_secs_f64(), outcome.iterations, outcome.objective))
        };
        Ok((
            nlp.structure().variables.len(),
            [run(Solver::Banded)?, run(Solver::Ipopt)?],
        ))
    }
}

impl Accuracy {
    pub fn is_late(&self) -> bool {
        self.deadline
            .is_some_and(|deadline| std::time::Instant::now() >= deadline)
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.solver = self.solver;
        settings.tolerance = (1e-2 * self.tolerance).clamp(1e-9, 1e-7);
        settings.max_iterations = if self.solver == Solver::Ipopt { 1000 } else { 150 };
        settings
    }
}

impl Formulation<'_> {
    /// Nothing for the time at a leg's start, which is zero.
    fn variable(&self, term: Term) -> Option<Variable> {
        match term {
            Term::Clock(clock) => Some(Variable::Parameter(clock)),
            Term::Elapsed(leg, mark) => {
                let section = self.program.drafts[leg].leg.course.marks[mark].checked_sub(1)?;
                Some(Variable::End(self.firsts[leg] + section, TIME))
            }
        }
    }

    fn add_row(&mut self, row: &Row, price: f64) {
        let clocks = row.terms.iter().filter(|term| matches!(term.0, Term::Clock(_)));
        let window = row.window.shifted(
            -clocks
                .map(|&(term, factor)| factor * self.program.value(term))
                .sum::<f64>(),
        );
        let mut terms: Vec<(Variable, f64)> = row
            .terms
            .iter()
            .filter_map(|&(term, factor)| Some((self.variable(term)?, factor)))
            .collect();
        for (bound, sign) in [(window.low, 1.0), (window.high, -1.0)] {
            if bound.is_finite() {
                let miss = self
                    .problem
                    .add_parameter(Bounds::at_least(0.0), 0.0, self.problem.objective_scale / price);
                self.problem.costs.push((miss, price));
                terms.push((miss, sign));
            }
        }
        let mut event = Event::new(terms, Bounds::new(window.low, window.high));
        event.scale = TIME_SCALE;
        self.problem.events.push(event);
    }
}

impl Guess for Formulation<'_> {
    fn fill(&self, phase: usize, at: f64, inputs: &mut [f64], costates: &mut [f64]) {
        let leg = self.firsts.partition_point(|&first| first <= phase) - 1;
        self.program.drafts[leg].guess(phase - self.firsts[leg], at, inputs, costates);
    }

    fn multiplier(&self, event: usize) -> f64 {
        self.program.multipliers.get(event).copied().unwrap_or(0.0)
    }
}
