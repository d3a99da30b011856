//! Events and the precedences between them, which may hang on switches.

use super::{Column, Milp, Solution};
use crate::model::Window;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TimeId(pub usize);

/// A time to be chosen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeVariable {
    /// What a rule asks of it directly.
    pub given: Window,
    /// What that and its train's other times leave. Both ends are finite.
    pub window: Window,
    /// It is a multiple of this.
    pub step: Option<f64>,
}

impl TimeVariable {
    /// The first time on its grid that is not before `time`.
    pub fn round_up(&self, time: f64) -> f64 {
        self.step.map_or(time, |step| step * (time / step - 1e-7).ceil())
    }

    /// Its column counts from here, in steps if it has them, which keeps the MILP's numbers small.
    fn origin(&self) -> f64 {
        self.round_up(self.window.low)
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
        Some(
            (self
                .switches
                .iter()
                .map(|&switch| solution.get(switch))
                .sum::<Option<f64>>()?
                > 0.5)
                == self.is_on,
        )
    }

    /// `factor` where it fails and 0 where it holds: a constant, and terms.
    fn failure(&self, factor: f64) -> (f64, impl Iterator<Item = (Column, f64)>) {
        (
            if self.is_on { factor } else { 0.0 },
            self.switches
                .iter()
                .map(move |&switch| (switch, if self.is_on { -factor } else { factor })),
        )
    }
}

/// `later` − `earlier` ≥ `seconds`, if all the conditions hold.
#[derive(Clone, Debug)]
pub(crate) struct Precedence<T> {
    pub later: TimeId,
    pub earlier: TimeId,
    pub seconds: f64,
    pub when: Vec<Condition>,
    /// The rule behind it.
    pub cause: T,
}

#[derive(Debug)]
pub(crate) struct EventMilp<T> {
    pub milp: Milp,
    pub(super) events: Vec<(TimeVariable, Column)>,
    pub(super) precedences: Vec<Precedence<T>>,
    pub(super) switches: Vec<Column>,
    /// The rows on switches alone.
    pub(super) logic: Vec<(Window, Vec<(Column, f64)>)>,
}

impl<T> EventMilp<T> {
    pub fn new() -> Self {
        Self {
            milp: Milp::default(),
            events: Vec::new(),
            precedences: Vec::new(),
            switches: Vec::new(),
            logic: Vec::new(),
        }
    }

    pub fn add_event(&mut self, name: String, event: TimeVariable) -> TimeId {
        let reach = event.window.high - event.origin();
        let window = Window::new(0.0, event.step.map_or(reach, |step| (reach / step + 1e-7).floor()));
        self.events
            .push((event, self.milp.add_column(name, window, 0.0, event.step.is_some())));
        TimeId(self.events.len() - 1)
    }

    pub fn add_switch(&mut self, name: String, cost: f64) -> Column {
        self.switches
            .push(self.milp.add_column(name, Window::new(0.0, 1.0), cost, true));
        self.switches[self.switches.len() - 1]
    }

    pub fn is_switch(&self, column: Column) -> bool {
        self.switches.binary_search(&column).is_ok()
    }

    pub fn event(&self, event: TimeId) -> &TimeVariable {
        &self.events[event.0].0
    }

    pub fn time(&self, event: TimeId, solution: &Solution) -> Option<f64> {
        let (event, column) = &self.events[event.0];
        Some(event.origin() + solution.get(*column)? * event.step.unwrap_or(1.0))
    }

    /// An event's column, with its value for a time.
    pub fn column_at(&self, event: TimeId, time: f64) -> (Column, f64) {
        let (event, column) = &self.events[event.0];
        (*column, (time - event.origin()) / event.step.unwrap_or(1.0))
    }

    /// Bounds the number of `conditions` that hold.
    pub fn count(&mut self, kind: &'static str, conditions: &[Condition], window: Window) {
        let holding: Vec<Condition> = conditions.iter().map(Condition::negated).collect();
        let window = window.shifted(-holding.iter().map(|own| own.failure(1.0).0).sum::<f64>());
        let terms: Vec<(Column, f64)> = holding.iter().flat_map(|own| own.failure(1.0).1).collect();
        self.milp.add_row(kind, window, terms.clone());
        self.logic.push((window, terms));
    }

    /// Σ factor·time + `extra` ≥ `least`, but lowered by `relief` for each of the conditions that fails.
    pub fn add_row(
        &mut self,
        kind: &'static str,
        times: &[(TimeId, f64)],
        extra: Option<Column>,
        least: f64,
        when: &[Condition],
        relief: f64,
    ) {
        let origins: f64 = times
            .iter()
            .map(|&(event, factor)| factor * self.event(event).origin())
            .sum();
        let least = least - origins - when.iter().map(|own| own.failure(relief).0).sum::<f64>();
        let scaled = times
            .iter()
            .map(|&(event, factor)| (self.events[event.0].1, factor * self.event(event).step.unwrap_or(1.0)));
        let terms: Vec<(Column, f64)> = scaled
            .chain(extra.map(|column| (column, 1.0)))
            .chain(when.iter().flat_map(|own| own.failure(relief).1))
            .collect();
        self.milp.add_row(kind, Window::at_least(least), terms);
    }

    /// The least and the greatest that one event less another can be, by their windows.
    pub fn reach(&self, later: TimeId, earlier: TimeId) -> Window {
        let (later, earlier) = (self.event(later).window, self.event(earlier).window);
        Window::new(later.low - earlier.high, later.high - earlier.low)
    }

    pub fn precede(&mut self, kind: &'static str, precedence: Precedence<T>) {
        self.add_precedence_row(kind, &precedence, None);
        self.precedences.push(precedence);
    }

    /// The big M is no more than the windows need.
    pub(super) fn add_precedence_row<U>(&mut self, kind: &'static str, own: &Precedence<U>, slack: Option<Column>) {
        let relief = (own.seconds - self.reach(own.later, own.earlier).low).max(0.0);
        self.add_row(
            kind,
            &[(own.later, 1.0), (own.earlier, -1.0)],
            slack,
            own.seconds,
            &own.when,
            relief,
        );
    }
}
