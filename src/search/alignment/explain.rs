//! Puts into words the window that a timetable breaks, and a chain of windows that contradict each other.

use std::collections::BTreeSet;

use super::Metro;
use super::windows::{Cause, Tie};
use crate::criteria::power_balance::DrivenTimetable;
use crate::model::{ConnectionKind, clock, some_of};
use crate::solvers::{Chain, ChainStart, ChainStep, EventMilp, TimeId};
use crate::traffic::{Moment, Order};

/// The most steps of a chain that are shown, half from each end.
const SHOWN: usize = 40;

/// A tie, and whether it is its upper end that counts.
pub(super) type Rule<'a> = (&'a Tie, bool);

impl Metro<'_> {
    /// The first window that a timetable breaks.
    pub fn fault(&self, timetable: &DrivenTimetable) -> Option<String> {
        let (scenario, paths) = (self.traffic.scenario, self.paths(timetable));
        let action = |moment: Moment| self.traffic.itinerary(moment.train).action(scenario, moment.point);
        if let Some((moment, window, time)) = self.windows.broken_time(&paths) {
            let (name, [time, from, to]) = (
                &scenario.train(moment.train).id,
                [time, window.low, window.high].map(|own| clock(own, 1)),
            );
            return Some(format!(
                "{name} would {} at {time}, and must from {from} to {to} (`max_shift_s`)",
                action(moment)
            ));
        }
        let (tie, seconds) = self.windows.broken_tie(&paths)?;
        let is_upper = seconds > tie.window.high;
        let limit = ((if is_upper { tie.window.high } else { tie.window.low }) * 10.0).round() / 10.0;
        Some(format!(
            "the rule that {} is missed by {:.2} s where {} is to {}",
            self.rule((tie, is_upper), limit),
            tie.window.miss(seconds),
            scenario.train(tie.later.train).id,
            action(tie.later)
        ))
    }

    /// The train of an event, and what it does.
    fn event(&self, event: TimeId) -> (&str, String) {
        let run = &self.legs.all[event.0 / 2];
        let itinerary = self.traffic.itinerary(run.train);
        let hop = &itinerary.legs[event.0 / 2 - self.legs.numbers(run.train).start];
        (
            &self.traffic.scenario.train(run.train).id,
            itinerary.action(self.traffic.scenario, [hop.first(), hop.last()][event.0 % 2]),
        )
    }

    fn rule(&self, (tie, is_upper): Rule<'_>, seconds: f64) -> String {
        let scenario = self.traffic.scenario;
        let name = |moment: Moment| &scenario.train(moment.train).id;
        let limit = format!("at {} {} s", if is_upper { "most" } else { "least" }, seconds + 0.0);
        match tie.cause {
            Cause::Fastest => format!("{} needs {limit} for its run", name(tie.later)),
            Cause::Running => format!(
                "{} runs for {limit} (`running_s` or `running_shift_s`)",
                name(tie.later)
            ),
            Cause::Dwell => format!("{} dwells for {limit} (`dwell_s`)", name(tie.later)),
            Cause::Journey => format!("{} takes {limit} from end to end (`journey_s`)", name(tie.later)),
            Cause::Connection(link) => {
                let link = &scenario.connections[link];
                let limit = if is_upper {
                    format!("at most {}", link.gap.high)
                } else {
                    format!("at least {}", link.gap.low)
                };
                let kind = if link.kind == ConnectionKind::Connection {
                    "connection"
                } else {
                    "turn-round"
                };
                format!(
                    "the {kind} from {} to {} takes {limit} s",
                    name(tie.earlier),
                    name(tie.later)
                )
            }
            Cause::Meeting(meeting) => self.traffic.describe(&meeting, Order::AsListed),
            Cause::LongestHeadway => {
                let next = if tie.later.train == tie.earlier.train {
                    "the next "
                } else {
                    ""
                };
                let most = scenario.rules.max_headway.unwrap_or_default();
                format!(
                    "{next}{} follows {} within {most} s (`max_headway_s`)",
                    name(tie.later),
                    name(tie.earlier)
                )
            }
        }
    }

    pub(super) fn in_words(&self, network: &EventMilp<Rule<'_>>, chain: &Chain<'_, Rule<'_>>) -> String {
        let why = |event: TimeId| {
            let legs = self.legs.numbers(self.legs.all[event.0 / 2].train);
            let is_end = event.0 == 2 * legs.start || event.0 + 1 == 2 * legs.end;
            match (network.event(event).given.width() <= 0.0, is_end) {
                (true, true) => "which stays, for it is `fixed` or there is no `end_shift_s`",
                (true, false) => "which is fixed",
                (false, true) => "by `end_shift_s` or `max_shift_s`",
                (false, false) => "by `max_shift_s`",
            }
        };
        let cannot = |event: TimeId, time: f64| {
            format!(
                "{} cannot {} before {}",
                self.event(event).0,
                self.event(event).1,
                clock(time, 0)
            )
        };
        let mut lines: Vec<String> = chain
            .start
            .iter()
            .map(|&ChainStart { event, time }| format!("{}, {}", cannot(event, time), why(event)))
            .collect();
        let is_driving = |step: &ChainStep<'_, Rule<'_>>| {
            matches!(
                step.precedence.cause,
                (
                    Tie {
                        cause: Cause::Fastest | Cause::Running | Cause::Dwell,
                        ..
                    },
                    false
                )
            )
        };
        for steps in chain.steps.chunk_by(|a, b| is_driving(a) && is_driving(b)) {
            let ChainStep { precedence: last, time } = steps[steps.len() - 1];
            let rule = match steps.len() {
                1 => self.rule(last.cause, if last.cause.1 { -last.seconds } else { last.seconds }),
                _ => format!(
                    "{} runs and dwells for at least {} s",
                    self.event(last.later).0,
                    steps.iter().map(|own| own.precedence.seconds).sum::<f64>()
                ),
            };
            lines.push(match chain.start {
                Some(_) => format!("{rule}, so {}", cannot(last.later, time)),
                None => {
                    format!(
                        "{rule}, which bounds when {} can {}",
                        self.event(last.later).0,
                        self.event(last.later).1
                    )
                }
            });
        }
        if lines.len() > SHOWN {
            let left_out = SHOWN / 2..lines.len() - SHOWN / 2;
            lines.splice(
                left_out.clone(),
                [format!("… {} more steps like these …", left_out.len())],
            );
        }
        lines.push(
            match chain
                .start
                .map(|start| chain.steps.last().map_or(start.event, |last| last.precedence.later))
            {
                Some(end) => format!(
                    "but it must by {}, {}",
                    clock(network.event(end).given.high, 0),
                    why(end)
                ),
                None => "and that is where this circle began".into(),
            },
        );
        let events = chain
            .start
            .iter()
            .map(|start| start.event)
            .chain(chain.steps.iter().map(|step| step.precedence.later));
        let trains: BTreeSet<_> = events
            .map(|event| (self.legs.all[event.0 / 2].train, self.event(event).0))
            .collect();
        let trains: Vec<&str> = trains.into_iter().map(|own| own.1).collect();
        format!(
            "in whole seconds and in the timetable's order, these windows for {} cannot hold together, by {} s:\n  {}",
            some_of(&trains),
            chain.short,
            lines.join("\n  ")
        )
    }
}
