//! A [`Program`] as an optimal-control problem: a phase for each section, and an event for each row.
//!
//! Every row is elastic, at a price far above that of any second that a train can save. So the NLP has an interior
//! even at a leg's minimum time, and rows that contradict each other show as a miss and not as a failed solve.
//!
//! Clocks are counted from their last values, which keeps their digits.

use phases::{Bounds, Event, Guess, Problem, Scheme, Variable};

use super::dynamics::{Motion, TIME};
use super::{Draft, Program, Row, Term, WeightedTerm};

/// The price of missing a row, in J/kg for each second, and that in a lenient program.
const MISS_PRICE: f64 = 2e4;
const LENIENT_PRICE: f64 = 30.0;
/// The typical size of a time, in seconds.
pub(super) const TIME_SCALE: f64 = 100.0;

pub(super) struct Formulation<'a> {
    pub problem: Problem<Motion<'a>>,
    program: &'a Program,
    /// The first phase of each leg.
    first_phases: Vec<usize>,
}

impl<'a> Formulation<'a> {
    pub fn new(program: &'a Program, scheme: Scheme) -> Self {
        let drafts = &program.drafts;
        let mut problem = Problem::new();
        let mut first_phases = Vec::with_capacity(drafts.len());
        for draft in drafts {
            first_phases.push(problem.phases.len());
            problem.phases.extend(draft.phases());
        }
        problem.scheme = scheme;
        // The objective is scaled by about the energy of one interval.
        let intervals: usize = drafts.iter().map(Draft::intervals).sum();
        problem.objective_scale = drafts.iter().map(Draft::turnover).sum::<f64>() / intervals as f64;
        for clock in &program.clocks {
            let change = Bounds::new(clock.window.low - clock.value, clock.window.high - clock.value);
            problem.add_parameter(change, 0.0, TIME_SCALE);
        }

        let mut formulation = Self {
            problem,
            program,
            first_phases,
        };
        formulation.problem.costs = formulation.linear_terms(&program.costs);
        let heaviest = drafts.iter().map(Draft::inertia).fold(0.0, f64::max);
        let miss_price = if program.is_lenient { LENIENT_PRICE } else { MISS_PRICE };
        for row in &program.rows {
            formulation.add_row(row, miss_price * heaviest);
        }
        formulation
    }

    /// The time at a leg's start is zero, and has no variable.
    fn variable(&self, term: Term) -> Option<Variable> {
        match term {
            Term::Clock(clock) => Some(Variable::Parameter(clock)),
            Term::Elapsed { leg, mark } => {
                let section = self.program.drafts[leg].leg.course.marks[mark].checked_sub(1)?;
                Some(Variable::End(self.first_phases[leg] + section, TIME))
            }
        }
    }

    fn linear_terms(&self, terms: &[WeightedTerm]) -> Vec<(Variable, f64)> {
        terms
            .iter()
            .filter_map(|weighted| Some((self.variable(weighted.term)?, weighted.factor)))
            .collect()
    }

    /// Adds a row, whose every second missed costs `miss_price` joules.
    fn add_row(&mut self, row: &Row, miss_price: f64) {
        let present_clocks: f64 = row
            .terms
            .iter()
            .filter(|weighted| matches!(weighted.term, Term::Clock(_)))
            .map(|weighted| weighted.factor * self.program.value(weighted.term))
            .sum();
        let window = row.window.shifted(-present_clocks);
        let mut terms = self.linear_terms(&row.terms);
        for (bound, sign) in [window.low, window.high].into_iter().zip([1.0, -1.0]) {
            if bound.is_finite() {
                let scale = self.problem.objective_scale / miss_price;
                let miss = self.problem.add_parameter(Bounds::at_least(0.0), 0.0, scale);
                self.problem.costs.push((miss, miss_price));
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
        let leg = self.first_phases.partition_point(|&first| first <= phase) - 1;
        let section = phase - self.first_phases[leg];
        self.program.drafts[leg].guess(section, at, inputs, costates);
    }

    fn multiplier(&self, event: usize) -> f64 {
        self.program.multipliers.get(event).copied().unwrap_or(0.0)
    }
}
