//! The times of events and the precedences between them, which may hang on switches, as a MILP.

use super::{Column, Milp, Solution};
use crate::model::Window;

/// A time this close to a point of its grid, in steps, is on that point.
const GRID_TOLERANCE: f64 = 1e-7;

/// A [`TimeVariable`] of an [`EventMilp`], counted in the order in which they were added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TimeId(pub usize);

/// The time of an event, which is to be chosen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeVariable {
    /// What a rule asks of the time directly.
    pub given: Window,
    /// What that rule and the train's other times leave. Both ends are finite.
    pub window: Window,
    /// The time is a multiple of this.
    pub step: Option<f64>,
}

impl TimeVariable {
    /// The first time on the variable's grid that is not before `time`.
    pub fn round_up(&self, time: f64) -> f64 {
        self.step
            .map_or(time, |step| step * (time / step - GRID_TOLERANCE).ceil())
    }

    /// The time from which the variable's column counts, which keeps the MILP's numbers small.
    fn origin(&self) -> f64 {
        self.round_up(self.window.low)
    }

    /// The seconds in one unit of the variable's column.
    fn unit(&self) -> f64 {
        self.step.unwrap_or(1.0)
    }
}

/// That one of some switches is on, of which at most one can be; or that none is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Condition {
    pub switches: Vec<Column>,
    pub is_on: bool,
}

impl Condition {
    pub fn on(switch: Column) -> Self {
        Self {
            switches: vec![switch],
            is_on: true,
        }
    }

    pub fn off(switch: Column) -> Self {
        Self {
            switches: vec![switch],
            is_on: false,
        }
    }

    pub fn negated(&self) -> Self {
        Self {
            switches: self.switches.clone(),
            is_on: !self.is_on,
        }
    }

    /// None if a switch is newer than the solution.
    pub fn holds(&self, solution: &Solution) -> Option<bool> {
        let values = self.switches.iter().map(|&switch| solution.get(switch));
        let is_any_on = values.sum::<Option<f64>>()? > 0.5;
        Some(is_any_on == self.is_on)
    }
}

/// A constant plus a weighted sum of columns.
#[derive(Default)]
struct AffineSum {
    constant: f64,
    terms: Vec<(Column, f64)>,
}

impl AffineSum {
    /// The sum that is `weight` for each of the conditions that fails.
    fn of_failures(conditions: &[Condition], weight: f64) -> Self {
        let mut sum = Self::default();
        for condition in conditions {
            if condition.is_on {
                sum.constant += weight;
            }
            let factor = if condition.is_on { -weight } else { weight };
            sum.terms
                .extend(condition.switches.iter().map(|&switch| (switch, factor)));
        }
        sum
    }
}

/// `later` − `earlier` ≥ `seconds`, if all the conditions hold.
#[derive(Clone, Debug)]
pub(crate) struct Precedence<T> {
    pub later: TimeId,
    pub earlier: TimeId,
    pub seconds: f64,
    pub when: Vec<Condition>,
    /// The rule behind the precedence.
    pub cause: T,
}

/// A time with its column.
#[derive(Clone, Copy, Debug)]
pub(super) struct TimeColumn {
    pub variable: TimeVariable,
    pub column: Column,
}

/// A row on switches alone.
#[derive(Debug)]
pub(super) struct LogicRow {
    pub window: Window,
    pub terms: Vec<(Column, f64)>,
}

/// A MILP that remembers its times, switches and precedences, so that it can say why it has no solution.
#[derive(Debug)]
pub(crate) struct EventMilp<T> {
    pub milp: Milp,
    pub(super) times: Vec<TimeColumn>,
    pub(super) precedences: Vec<Precedence<T>>,
    /// In ascending order.
    pub(super) switches: Vec<Column>,
    pub(super) logic: Vec<LogicRow>,
}

impl<T> EventMilp<T> {
    pub fn new() -> Self {
        Self {
            milp: Milp::default(),
            times: Vec::new(),
            precedences: Vec::new(),
            switches: Vec::new(),
            logic: Vec::new(),
        }
    }

    pub fn add_event(&mut self, name: String, variable: TimeVariable) -> TimeId {
        let seconds = variable.window.high - variable.origin();
        let most = variable
            .step
            .map_or(seconds, |step| (seconds / step + GRID_TOLERANCE).floor());
        let column = self
            .milp
            .add_column(name, Window::new(0.0, most), 0.0, variable.step.is_some());
        self.times.push(TimeColumn { variable, column });
        TimeId(self.times.len() - 1)
    }

    /// Adds an event that is always `shift` after an `earlier` one, and so has its column. The shift keeps its grid.
    pub fn add_tied_event(&mut self, earlier: TimeId, shift: f64, given: Window, window: Window) -> TimeId {
        let TimeColumn { variable, column } = self.times[earlier.0];
        let tied = variable.window.shifted(shift);
        self.times.push(TimeColumn {
            variable: TimeVariable {
                given,
                window: tied,
                step: variable.step,
            },
            column,
        });
        let id = TimeId(self.times.len() - 1);
        if window.low > tied.low + GRID_TOLERANCE {
            self.add_row("earliest", &[(id, 1.0)], &[], window.low, &[], 0.0);
        }
        if window.high < tied.high - GRID_TOLERANCE {
            self.add_row("latest", &[(id, -1.0)], &[], -window.high, &[], 0.0);
        }
        id
    }

    pub fn add_switch(&mut self, name: String, cost: f64) -> Column {
        let switch = self.milp.add_column(name, Window::new(0.0, 1.0), cost, true);
        self.switches.push(switch);
        switch
    }

    pub fn is_switch(&self, column: Column) -> bool {
        self.switches.binary_search(&column).is_ok()
    }

    pub fn event(&self, event: TimeId) -> &TimeVariable {
        &self.times[event.0].variable
    }

    /// None if the event is newer than the solution.
    pub fn time(&self, event: TimeId, solution: &Solution) -> Option<f64> {
        let TimeColumn { variable, column } = self.times[event.0];
        Some(variable.origin() + solution.get(column)? * variable.unit())
    }

    /// An event's column, with its value for a time.
    pub fn column_at(&self, event: TimeId, time: f64) -> (Column, f64) {
        let TimeColumn { variable, column } = self.times[event.0];
        (column, (time - variable.origin()) / variable.unit())
    }

    /// Bounds the number of `conditions` that hold.
    pub fn count(&mut self, kind: &'static str, conditions: &[Condition], window: Window) {
        let negations: Vec<Condition> = conditions.iter().map(Condition::negated).collect();
        let AffineSum { constant, terms } = AffineSum::of_failures(&negations, 1.0);
        let window = window.shifted(-constant);
        self.milp.add_row(kind, window, terms.iter().copied());
        self.logic.push(LogicRow { window, terms });
    }

    /// Σ factor·time + Σ `extra` ≥ `least`, but lowered by `relief` for each of the conditions `when` that fails.
    pub fn add_row(
        &mut self,
        kind: &'static str,
        times: &[(TimeId, f64)],
        extra: &[Column],
        least: f64,
        when: &[Condition],
        relief: f64,
    ) {
        let mut at_origins = 0.0;
        let mut terms = Vec::new();
        for &(event, factor) in times {
            let TimeColumn { variable, column } = self.times[event.0];
            at_origins += factor * variable.origin();
            terms.push((column, factor * variable.unit()));
        }
        terms.extend(extra.iter().map(|&column| (column, 1.0)));
        let reliefs = AffineSum::of_failures(when, relief);
        terms.extend(reliefs.terms);
        self.milp
            .add_row(kind, Window::at_least(least - at_origins - reliefs.constant), terms);
    }

    /// The least and the greatest that one event less another can be, by their windows.
    pub fn reach(&self, later: TimeId, earlier: TimeId) -> Window {
        let later = self.event(later).window;
        let earlier = self.event(earlier).window;
        Window::new(later.low - earlier.high, later.high - earlier.low)
    }

    pub fn precede(&mut self, kind: &'static str, precedence: Precedence<T>) {
        self.add_precedence_row(kind, &precedence, None);
        self.precedences.push(precedence);
    }

    /// Adds the row of a precedence, which may miss by the column `slack`. The big M is no more than the windows need.
    pub(super) fn add_precedence_row<U>(
        &mut self,
        kind: &'static str,
        precedence: &Precedence<U>,
        slack: Option<Column>,
    ) {
        let Precedence {
            later,
            earlier,
            seconds,
            ..
        } = *precedence;
        let relief = (seconds - self.reach(later, earlier).low).max(0.0);
        let times = [(later, 1.0), (earlier, -1.0)];
        self.add_row(kind, &times, slack.as_slice(), seconds, &precedence.when, relief);
    }
}
