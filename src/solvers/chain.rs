//! Shows why an [`EventMilp`] has no solution: a chain of precedences that pushes an event past its latest time.
//!
//! With the switches set, the earliest times follow by relaxing the precedences in turn (Bellman and Ford), rounding
//! up to the grid. The precedences behind a time that is too late cannot hold together, and none can be left out.

use std::collections::HashMap;

use super::{Column, Effort, EventMilp, Precedence, Session, Solution, Solved, TimeId};
use crate::model::Window;

/// Times that still rise after this many passes over the precedences are taken to be in a circle.
const PASSES: usize = 500;
/// Two times that are closer than this, in seconds, are the same.
const TOLERANCE: f64 = 1e-6;

#[derive(Debug)]
pub(crate) struct Chain<'a, T> {
    /// None if the chain is a circle.
    pub start: Option<ChainStart>,
    pub steps: Vec<ChainStep<'a, T>>,
    /// The seconds by which the chain fails.
    pub short: f64,
    /// Whether the switches were a choice. They are then set so that the precedences miss least.
    pub is_best_choice: bool,
}

/// The event at which a chain starts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ChainStart {
    pub event: TimeId,
    /// The earliest time that a rule gives the event.
    pub time: f64,
}

/// One precedence of a chain.
#[derive(Debug)]
pub(crate) struct ChainStep<'a, T> {
    pub precedence: &'a Precedence<T>,
    /// The earliest time that the chain leaves the precedence's later event.
    pub time: f64,
}

// A derived implementation would ask that the cause can be copied too.
impl<T> Clone for ChainStep<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for ChainStep<'_, T> {}

impl<T> EventMilp<T> {
    /// A chain that fails, if there is one. Where it depends on the switches, they are set so that the precedences
    /// whose cause `may_bend` miss least.
    pub fn explain(&self, may_bend: impl Fn(&T) -> bool, effort: Effort<'_>) -> Option<Chain<'_, T>> {
        self.failing_chain(None).or_else(|| {
            let switches = self.least_missing(may_bend, effort)?;
            Some(Chain {
                is_best_choice: true,
                ..self.failing_chain(Some(&switches))?
            })
        })
    }

    /// A chain that fails with these `switches` or, without them, whatever the switches are.
    pub fn failing_chain(&self, switches: Option<&Solution>) -> Option<Chain<'_, T>> {
        let active = self.active_precedences(switches);
        let mut history = TimeHistory::new(self);
        for _ in 0..PASSES {
            let mut has_risen = false;
            for precedence in &active {
                has_risen |= history.relax(precedence);
            }
            if let Some(record) = history.most_overdue() {
                return Some(history.trace(record, history.lateness(record)));
            } else if !has_risen {
                return None;
            }
        }
        let chain = history.trace(history.records.len() - 1, 0.0);
        chain.start.is_none().then_some(chain)
    }

    /// The precedences that hold with these `switches` or, without them, whatever the switches are. They are in order
    /// of time, in which one pass carries a delay a long way.
    pub(super) fn active_precedences(&self, switches: Option<&Solution>) -> Vec<&Precedence<T>> {
        let is_active = |precedence: &&Precedence<T>| {
            let mut conditions = precedence.when.iter();
            conditions.all(|condition| switches.and_then(|solution| condition.holds(solution)) == Some(true))
        };
        let mut active: Vec<&Precedence<T>> = self.precedences.iter().filter(is_active).collect();
        let start_of = |precedence: &Precedence<T>| self.event(precedence.earlier).window.low;
        active.sort_by(|a, b| start_of(a).total_cmp(&start_of(b)));
        active
    }

    /// The switches with which the precedences that `may_bend` miss least in all.
    fn least_missing(&self, may_bend: impl Fn(&T) -> bool, effort: Effort<'_>) -> Option<Solution> {
        // The elastic model keeps the numbers of the columns, so that conditions mean the same in both.
        let mut elastic: EventMilp<()> = EventMilp::new();
        for (index, time) in self.times.iter().enumerate() {
            self.copy_switches(&mut elastic, time.column.0);
            elastic.add_event(format!("t{index}"), time.variable);
        }
        self.copy_switches(&mut elastic, self.switches.last().map_or(0, |last| last.0 + 1));
        for row in &self.logic {
            elastic.milp.add_row("logic", row.window, row.terms.iter().copied());
        }
        for precedence in &self.precedences {
            let add_slack = || {
                elastic
                    .milp
                    .add_column(String::new(), Window::at_least(0.0), 1.0, false)
            };
            let slack = may_bend(&precedence.cause).then(add_slack);
            elastic.add_precedence_row("precedence", precedence, slack);
        }
        let unchanged = |_, window, is_whole| (window, is_whole);
        match elastic.milp.solve(&mut Session::default(), unchanged, &[], effort) {
            Solved::Found(solution) => Some(solution),
            Solved::Infeasible | Solved::Unknown => None,
        }
    }

    /// Fills `copy` up to so many `columns`: with a switch where this model has one, and otherwise with a zero.
    fn copy_switches(&self, copy: &mut EventMilp<()>, columns: usize) {
        for column in (copy.milp.columns()..columns).map(Column) {
            let is_switch = self.is_switch(column);
            let window = Window::new(0.0, f64::from(is_switch));
            copy.milp.add_column(String::new(), window, 0.0, is_switch);
        }
    }
}

/// An earliest time that an event has had.
struct TimeRecord<'a, T> {
    event: TimeId,
    time: f64,
    /// None if a rule gives the time directly.
    reason: Option<Pushed<'a, T>>,
}

/// A precedence that made a time later, with the record that its earlier event had then.
struct Pushed<'a, T> {
    precedence: &'a Precedence<T>,
    earlier_record: usize,
}

/// The earliest times of the events as they rise, each with its reason.
struct TimeHistory<'a, T> {
    model: &'a EventMilp<T>,
    records: Vec<TimeRecord<'a, T>>,
    /// The newest record of each event.
    current: Vec<usize>,
}

impl<'a, T> TimeHistory<'a, T> {
    fn new(model: &'a EventMilp<T>) -> Self {
        let given = |event: TimeId| TimeRecord {
            event,
            time: model.event(event).round_up(model.event(event).given.low),
            reason: None,
        };
        Self {
            model,
            records: (0..model.times.len()).map(TimeId).map(given).collect(),
            current: (0..model.times.len()).collect(),
        }
    }

    /// Makes the later event of a precedence as late as that asks, and says whether the event moved.
    fn relax(&mut self, precedence: &'a Precedence<T>) -> bool {
        let event = precedence.later;
        let earlier_record = self.current[precedence.earlier.0];
        let time = self
            .model
            .event(event)
            .round_up(self.records[earlier_record].time + precedence.seconds);
        let is_later = time > self.records[self.current[event.0]].time + TOLERANCE;
        if is_later {
            let reason = Some(Pushed {
                precedence,
                earlier_record,
            });
            self.current[event.0] = self.records.len();
            self.records.push(TimeRecord { event, time, reason });
        }
        is_later
    }

    /// The seconds by which a record is past the latest time of its event.
    fn lateness(&self, record: usize) -> f64 {
        let record = &self.records[record];
        record.time - self.model.event(record.event).given.high
    }

    /// The record that is furthest past its latest time, if any is.
    fn most_overdue(&self) -> Option<usize> {
        // Of records that are equally late but for rounding, the first has the shortest chain.
        let roughly = |record: usize| self.lateness(record) as f32;
        let overdue = self
            .current
            .iter()
            .copied()
            .filter(|&record| self.lateness(record) > TOLERANCE);
        overdue.max_by(|&a, &b| roughly(a).total_cmp(&roughly(b)).then(b.cmp(&a)))
    }

    /// The chain that leads to a record and fails by `short`, or else a circle on the way there.
    fn trace(&self, last_record: usize, short: f64) -> Chain<'a, T> {
        let mut record = &self.records[last_record];
        // The steps are found from the last to the first.
        let mut steps: Vec<ChainStep<'a, T>> = Vec::new();
        let mut step_into: HashMap<TimeId, usize> = HashMap::new();
        while let Some(pushed) = &record.reason {
            step_into.insert(record.event, steps.len());
            steps.push(ChainStep {
                precedence: pushed.precedence,
                time: record.time,
            });
            record = &self.records[pushed.earlier_record];
            let Some(&first_step) = step_into.get(&record.event) else {
                continue;
            };
            let circle = &steps[first_step..];
            let length: f64 = circle.iter().map(|step| step.precedence.seconds).sum();
            if length > TOLERANCE {
                return Chain {
                    start: None,
                    steps: circle.iter().rev().copied().collect(),
                    short: length,
                    is_best_choice: false,
                };
            }
        }
        steps.reverse();
        let start = ChainStart {
            event: record.event,
            time: self.model.event(record.event).given.low,
        };
        Chain {
            start: Some(start),
            steps,
            short,
            is_best_choice: false,
        }
    }
}
