//! Puts into words why a timetable's rules cannot all be kept.

use std::collections::{BTreeSet, HashMap};

use super::Job;
use super::cuts::Pool;
use super::master::Master;
use super::meets::Policy;
use super::rules::Cause;
use crate::model::{ConnectionKind, clock};
use crate::solvers::{Chain, ChainStart, ChainStep, Effort, TimeId as EventId};
use crate::traffic::Moment;

/// What fails before any two trains are kept apart.
pub(super) fn own_rules(job: &Job<'_>, pool: &mut Pool) -> Option<String> {
    let master = Master::new(job, pool, &job.baseline, vec![true; job.baseline.len()], Policy::Keep);
    master
        .network
        .failing_chain(None)
        .map(|chain| in_words(&master, &chain))
}

/// Why a MILP is infeasible.
pub(super) fn between_trains(master: &Master<'_>, effort: Effort<'_>) -> String {
    let chain = master.network.explain(
        |cause| matches!(cause, Cause::Meeting(..) | Cause::Connection(_)),
        effort,
    );
    let words = chain.map_or_else(
        || "no choice of departures, tracks and orders keeps the trains apart".into(),
        |chain| in_words(master, &chain),
    );
    if master.policy == Policy::Free {
        words
    } else {
        words + "\nThe trains keep their timetabled order here. With --reorder they need not."
    }
}

fn in_words(master: &Master<'_>, chain: &Chain<'_, Cause>) -> String {
    let (traffic, scenario) = (&master.job.traffic, master.job.traffic.scenario);
    let moments: HashMap<EventId, Moment> = master.events.iter().map(|(&moment, &id)| (id, moment)).collect();
    let name = |event: EventId| scenario.train(moments[&event].train).id.as_str();
    let does = |event: EventId| {
        traffic
            .itinerary(moments[&event].train)
            .action(scenario, moments[&event].point)
    };
    let bound = |event: EventId| {
        if master.network.event(event).given.width() == 0.0 {
            "which is fixed"
        } else {
            "by its limit on shifts"
        }
    };
    let mut lines: Vec<String> = Vec::new();
    lines.extend(chain.start.map(|ChainStart { event, time }| {
        format!(
            "{} cannot {} before {}, {}",
            name(event),
            does(event),
            clock(time, 1),
            bound(event)
        )
    }));
    let is_driving = |step: &ChainStep<'_, Cause>| {
        step.precedence.cause == Cause::Running
            || step.precedence.cause == Cause::Dwell
                && step.precedence.seconds >= 0.0
                && moments[&step.precedence.later] > moments[&step.precedence.earlier]
    };
    for steps in chain.steps.chunk_by(|a, b| is_driving(a) && is_driving(b)) {
        let (first, ChainStep { precedence: last, time }) = (steps[0].precedence, steps[steps.len() - 1]);
        let has_grid = steps
            .iter()
            .any(|step| master.network.event(step.precedence.later).step.is_some());
        let seconds: f64 = steps.iter().map(|step| step.precedence.seconds).sum();
        let rule = match first.cause {
            _ if is_driving(&steps[0]) => format!(
                "it needs {seconds:.1} s to run and dwell{}",
                if has_grid { ", and departs on the grid" } else { "" }
            ),
            Cause::Meeting(meeting, order) if scenario.rules.buffer > 0.0 => {
                format!(
                    "{}, with a buffer of {} s",
                    traffic.describe(&meeting, order),
                    scenario.rules.buffer
                )
            }
            Cause::Meeting(meeting, order) => traffic.describe(&meeting, order),
            Cause::Connection(link) => {
                let link = &scenario.connections[link];
                let kind = if link.kind == ConnectionKind::Connection {
                    "connection"
                } else {
                    "turn-round"
                };
                let limit = if moments[&first.later].train == link.to {
                    format!("at least {}", link.gap.low)
                } else {
                    format!("at most {}", link.gap.high)
                };
                format!(
                    "the {kind} from {} to {} takes {limit} s",
                    scenario.train(link.from).id,
                    scenario.train(link.to).id
                )
            }
            Cause::Running | Cause::Dwell => format!("it may dwell for at most {:.0} s", -seconds),
        };
        lines.push(match chain.start {
            Some(_) => format!(
                "{rule}, so {} cannot {} before {}",
                name(last.later),
                does(last.later),
                clock(time, 1)
            ),
            None => format!("{rule}, before {} can {}", name(last.later), does(last.later)),
        });
    }
    lines.push(
        match chain
            .start
            .map(|start| chain.steps.last().map_or(start.event, |last| last.precedence.later))
        {
            Some(end) => format!(
                "but it must by {}, {}",
                clock(master.network.event(end).given.high, 1),
                bound(end)
            ),
            None => "and that is where this circle began".into(),
        },
    );
    let events = chain
        .start
        .iter()
        .map(|start| start.event)
        .chain(chain.steps.iter().map(|step| step.precedence.later));
    let trains: BTreeSet<_> = events.map(|event| (moments[&event].train, name(event))).collect();
    let trains: Vec<&str> = trains.into_iter().map(|own| own.1).collect();
    let choice = if chain.is_best_choice {
        ", even with the best choice of orders and tracks"
    } else {
        ""
    };
    format!(
        "these rules for {} cannot hold together, by {:.1} s{choice}:\n  {}",
        trains.join(", "),
        chain.short,
        lines.join("\n  ")
    )
}
