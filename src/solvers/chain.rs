//! Shows why a network has no solution: a chain of precedences that pushes an event past its latest time.
//!
//! With the switches set, the earliest times follow by relaxing the precedences in turn (Bellman and Ford), rounding
//! up to the grid. The precedences behind a time that is too late cannot hold together, and none can be left out.

use std::collections::HashMap;

use super::{Effort, EventMilp, Precedence, Session, Solution, Solved, TimeId};
use crate::model::Window;

const PASSES: usize = 500;

#[derive(Debug)]
pub(crate) struct Chain<'a, T> {
    /// Where it starts, with the earliest time that a rule gives that event. None if it is a circle.
    pub start: Option<ChainStart>,
    /// Each precedence, with the earliest time that it leaves its later event.
    pub steps: Vec<ChainStep<'a, T>>,
    /// The seconds by which it fails.
    pub short: f64,
    /// Whether the switches were a choice. They are then those that miss least.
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

/// An event's earliest time, with the precedence and the earlier record that gave it.
struct Record {
    event: TimeId,
    time: f64,
    from: Option<(usize, usize)>,
}

impl<T> EventMilp<T> {
    /// The switches with which the precedences that `may_bend` miss least in all.
    fn least_missing(&self, may_bend: impl Fn(&T) -> bool, effort: Effort<'_>) -> Option<Solution> {
        let mut elastic: EventMilp<()> = EventMilp::new();
        // The columns keep their numbers.
        for (index, &(event, column)) in self.events.iter().enumerate() {
            elastic.fill_up_to(column.0, &self.switches);
            elastic.add_event(format!("t{index}"), event);
        }
        elastic.fill_up_to(self.switches.last().map_or(0, |last| last.0 + 1), &self.switches);
        for (window, terms) in &self.logic {
            elastic.milp.add_row("logic", *window, terms.iter().copied());
        }
        for precedence in &self.precedences {
            let slack = may_bend(&precedence.cause).then(|| {
                elastic
                    .milp
                    .add_column(String::new(), Window::at_least(0.0), 1.0, false)
            });
            elastic.add_precedence_row("precedence", precedence, slack);
        }
        match elastic.milp.solve(
            &mut Session::default(),
            |_, window, is_whole| (window, is_whole),
            &[],
            effort,
        ) {
            Solved::Found(solution) => Some(solution),
            Solved::Infeasible | Solved::Unknown => None,
        }
    }

    fn fill_up_to(&mut self, columns: usize, switches: &[super::Column]) {
        for column in (self.milp.columns()..columns).map(super::Column) {
            let is_switch = switches.binary_search(&column).is_ok();
            self.milp
                .add_column(String::new(), Window::new(0.0, f64::from(is_switch)), 0.0, is_switch);
        }
    }

    /// A chain that fails, if there is one.
    pub fn explain(&self, may_bend: impl Fn(&T) -> bool, effort: Effort<'_>) -> Option<Chain<'_, T>> {
        self.failing_chain(None).or_else(|| {
            let chain = self.failing_chain(Some(&self.least_missing(may_bend, effort)?))?;
            Some(Chain {
                is_best_choice: true,
                ..chain
            })
        })
    }

    /// Without `switches`, only what holds whatever they are.
    pub fn failing_chain(&self, switches: Option<&Solution>) -> Option<Chain<'_, T>> {
        let holds = |own: &Precedence<T>| {
            own.when
                .iter()
                .all(|condition| switches.and_then(|set| condition.holds(set)) == Some(true))
        };
        let mut active: Vec<usize> = (0..self.precedences.len())
            .filter(|&index| holds(&self.precedences[index]))
            .collect();
        active.sort_by(|&a, &b| {
            self.event(self.precedences[a].earlier)
                .window
                .low
                .total_cmp(&self.event(self.precedences[b].earlier).window.low)
        });
        let first = |(index, own): (usize, &(super::TimeVariable, _))| Record {
            event: TimeId(index),
            time: own.0.round_up(own.0.given.low),
            from: None,
        };
        let mut records: Vec<Record> = self.events.iter().enumerate().map(first).collect();
        let mut current: Vec<usize> = (0..records.len()).collect();
        for _ in 0..PASSES {
            let before = records.len();
            for &index in &active {
                let own = &self.precedences[index];
                let time = self
                    .event(own.later)
                    .round_up(records[current[own.earlier.0]].time + own.seconds);
                if time > records[current[own.later.0]].time + 1e-6 {
                    records.push(Record {
                        event: own.later,
                        time,
                        from: Some((index, current[own.earlier.0])),
                    });
                    current[own.later.0] = records.len() - 1;
                }
            }
            let lateness = current.iter().map(|&record| {
                (
                    records[record].time - self.event(records[record].event).given.high,
                    record,
                )
            });
            // Of equally late events the one recorded first has the shortest chain.
            match lateness
                .filter(|own| own.0 > 1e-6)
                .max_by(|a, b| (a.0 as f32).total_cmp(&(b.0 as f32)).then(b.1.cmp(&a.1)))
            {
                Some((short, record)) => return Some(self.trace(&records, record, short)),
                None if records.len() == before => return None,
                None => {}
            }
        }
        // Times that still rise are in a circle.
        Some(self.trace(&records, records.len() - 1, 0.0)).filter(|chain| chain.start.is_none())
    }

    fn trace(&self, records: &[Record], mut record: usize, short: f64) -> Chain<'_, T> {
        let mut steps: Vec<ChainStep<'_, T>> = Vec::new();
        let mut seen: HashMap<TimeId, usize> = HashMap::new();
        while let Some((precedence, earlier)) = records[record].from {
            seen.insert(records[record].event, steps.len());
            steps.push(ChainStep {
                precedence: &self.precedences[precedence],
                time: records[record].time,
            });
            record = earlier;
            let circle = seen
                .get(&records[record].event)
                .map_or(&[][..], |&first| &steps[first..]);
            let gain: f64 = circle.iter().map(|step| step.precedence.seconds).sum();
            if gain > 1e-6 {
                return Chain {
                    start: None,
                    steps: circle.iter().rev().copied().collect(),
                    short: gain,
                    is_best_choice: false,
                };
            }
        }
        steps.reverse();
        let event = records[record].event;
        Chain {
            start: Some(ChainStart {
                event,
                time: self.event(event).given.low,
            }),
            steps,
            short,
            is_best_choice: false,
        }
    }
}
