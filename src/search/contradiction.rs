//! Puts into words a chain of rules that cannot hold together.

use std::collections::BTreeSet;

use crate::model::{TrainId, clock, some_of};
use crate::solvers::{Chain, ChainStep, EventMilp, TimeId};
use crate::traffic::{Cause, Constraint, Event, Problem};

/// The most steps of a chain that are shown, half from each end.
const SHOWN: usize = 40;

/// One end of a constraint's window, which is one precedence of a model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    pub constraint: Constraint,
    pub is_upper: bool,
}

impl Rule {
    /// The rules of a constraint whose window is finite at that end.
    pub fn ends_of(constraint: Constraint) -> impl Iterator<Item = Self> {
        let ends = [false, true].map(|is_upper| Self { constraint, is_upper });
        ends.into_iter().filter(|rule| rule.seconds().is_finite())
    }

    /// The event that has to wait, and the one that it waits for.
    pub fn later_and_earlier(&self) -> [Event; 2] {
        let Constraint { earlier, later, .. } = self.constraint;
        if self.is_upper {
            [earlier, later]
        } else {
            [later, earlier]
        }
    }

    /// How long the one has to wait for the other.
    pub fn seconds(&self) -> f64 {
        if self.is_upper {
            -self.constraint.window.high
        } else {
            self.constraint.window.low
        }
    }

    fn is_driving(&self) -> bool {
        !self.is_upper && matches!(self.constraint.cause, Cause::Fastest | Cause::Running | Cause::Dwell)
    }
}

/// A failing chain, with what is needed to word it.
pub(crate) struct Contradiction<'a> {
    pub problem: &'a Problem<'a>,
    pub model: &'a EventMilp<Rule>,
    pub chain: &'a Chain<'a, Rule>,
    /// The event that a time of the model stands for.
    pub event: &'a dyn Fn(TimeId) -> Event,
    /// Why a time cannot leave its window, as in "which is fixed".
    pub limit: &'a dyn Fn(TimeId) -> &'static str,
}

impl Contradiction<'_> {
    /// The names of the trains in the chain.
    pub fn trains(&self) -> String {
        let first = self.chain.start.iter().map(|start| start.event);
        let times = first.chain(self.chain.steps.iter().map(|step| step.precedence.later));
        let trains: BTreeSet<TrainId> = times.map(|time| (self.event)(time).train).collect();
        let names: Vec<String> = trains
            .into_iter()
            .map(|train| self.problem.traffic.name(train))
            .collect();
        some_of(&names)
    }

    /// A line for each step, each on a new line and indented.
    pub fn steps(&self) -> String {
        let chain = self.chain;
        let mut lines = Vec::new();
        if let Some(start) = &chain.start {
            lines.push(format!(
                "{}, {}",
                self.cannot(start.event, start.time),
                (self.limit)(start.event)
            ));
        }
        let is_driving = |step: &ChainStep<'_, Rule>| step.precedence.cause.is_driving();
        for steps in chain.steps.chunk_by(|a, b| is_driving(a) && is_driving(b)) {
            let last = &steps[steps.len() - 1];
            let waiting = last.precedence.later;
            let rule = self.rule(steps);
            lines.push(match chain.start {
                Some(_) => format!("{rule}, so {}", self.cannot(waiting, last.time)),
                None => format!("{rule}, before {} can {}", self.name(waiting), self.action(waiting)),
            });
        }
        if lines.len() > SHOWN {
            let left_out = SHOWN / 2..lines.len() - SHOWN / 2;
            lines.splice(
                left_out.clone(),
                [format!("… {} more steps like these …", left_out.len())],
            );
        }
        lines.push(match &chain.start {
            Some(start) => {
                let end = chain.steps.last().map_or(start.event, |last| last.precedence.later);
                format!(
                    "but it must by {}, {}",
                    clock(self.model.event(end).given.high, 1),
                    (self.limit)(end)
                )
            }
            None => "and that is where this circle began".into(),
        });
        lines.iter().map(|line| format!("\n  {line}")).collect()
    }

    fn name(&self, time: TimeId) -> String {
        self.problem.traffic.name((self.event)(time).train)
    }

    fn action(&self, time: TimeId) -> String {
        self.problem.traffic.action((self.event)(time))
    }

    fn cannot(&self, time: TimeId, earliest: f64) -> String {
        format!(
            "{} cannot {} before {}",
            self.name(time),
            self.action(time),
            clock(earliest, 1)
        )
    }

    /// The rule of one step, or the runs and dwells of several in a row.
    fn rule(&self, steps: &[ChainStep<'_, Rule>]) -> String {
        let first = steps[0].precedence;
        let has_grid = steps
            .iter()
            .any(|step| self.model.event(step.precedence.later).step.is_some());
        if steps.len() > 1 || has_grid && first.cause.is_driving() {
            let seconds: f64 = steps.iter().map(|step| step.precedence.seconds).sum();
            let grid = if has_grid { ", and departs on the grid" } else { "" };
            return format!(
                "{} runs and dwells for at least {} s{grid}",
                self.name(first.later),
                (seconds * 10.0).round() / 10.0
            );
        }
        let rule = self.problem.traffic.rule(&first.cause.constraint, first.cause.is_upper);
        match first.cause.constraint.cause {
            Cause::Separation { .. } if self.problem.buffer > 0.0 => {
                format!("{rule}, with a buffer of {} s", self.problem.buffer)
            }
            _ => rule,
        }
    }
}
