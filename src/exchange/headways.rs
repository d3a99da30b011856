//! Lets an assumed headway give way to the published times, for each pair of trains and each place alone.

use std::collections::BTreeMap;

use crate::model::{ImportNotes, Scenario, ShortHeadway, TrainId, some_of};
use crate::tolerances::CHECKED;
use crate::traffic::{Cause, Constraint, Event, HoldKind, Schedule, Traffic};

/// A short headway is a multiple of so many seconds.
const STEP: f64 = 5.0;
/// The seconds that are kept in hand where a train passes, since other jobs drive a leg a little differently.
const MARGIN: f64 = 1.5;

/// Two trains are too close between two calls of the first, which may be one.
#[derive(Clone, Copy)]
struct CloseRun {
    calls: [usize; 2],
    seconds: f64,
}

/// The short headways under which a schedule keeps every headway.
pub(super) fn short_headways(traffic: &Traffic<'_>, schedule: &Schedule) -> Vec<ShortHeadway> {
    let mut by_pair: BTreeMap<[TrainId; 2], Vec<CloseRun>> = BTreeMap::new();
    for meeting in traffic.meetings_in(schedule, MARGIN) {
        let order = traffic.nearest_order(&meeting, schedule, 0.0).order;
        for separation in traffic
            .all_separations(&meeting, order, 0.0)
            .filter(|_| !traffic.are_opposed(&meeting))
        {
            if let Some(close) = close_run(traffic, schedule, &separation) {
                by_pair
                    .entry([separation.earlier.train, separation.later.train])
                    .or_default()
                    .push(close);
            }
        }
    }
    let mut short_headways = Vec::new();
    for ([first, second], mut runs) in by_pair {
        runs.sort_by_key(|run| run.calls);
        runs.dedup_by(|next, kept| {
            let is_adjacent = next.calls[0] <= kept.calls[1] + 1;
            if is_adjacent {
                kept.calls[1] = kept.calls[1].max(next.calls[1]);
                kept.seconds = kept.seconds.min(next.seconds);
            }
            is_adjacent
        });
        for run in runs {
            let [from, to] = run.calls.map(|call| traffic.scenario.train(first).calls[call].station);
            let headway = STEP * (run.seconds / STEP).floor().max(0.0);
            short_headways.push(ShortHeadway {
                first,
                second,
                from,
                to,
                headway,
            });
        }
    }
    short_headways
}

/// None unless the separation is a headway that is not kept, between trains that do keep their order.
fn close_run(traffic: &Traffic<'_>, schedule: &Schedule, separation: &Constraint) -> Option<CloseRun> {
    let is_headway = matches!(
        separation.cause,
        Cause::Separation {
            kind: HoldKind::Headway,
            ..
        }
    ) && separation.window.low > 0.0;
    let is_passing = |event: Event| traffic.itinerary(event.train).is_passing(event.point);
    let margin = if is_passing(separation.earlier) || is_passing(separation.later) {
        MARGIN
    } else {
        -CHECKED / 2.0
    };
    let gap = separation.difference(schedule);
    if !is_headway || gap < 0.0 || gap - margin >= separation.window.low {
        return None;
    }
    let Event { train, point } = separation.earlier;
    let itinerary = traffic.itinerary(train);
    let hop = &itinerary.legs[itinerary.points[point].leg];
    let from = if point == hop.last() { hop.to } else { hop.from };
    let to = if point == hop.first() { hop.from } else { hop.to };
    Some(CloseRun {
        calls: [itinerary.visits[from].call?, itinerary.visits[to].call?],
        seconds: gap - margin,
    })
}

pub(super) fn note(scenario: &Scenario, notes: &mut ImportNotes) {
    let mut note = format!("The headway is {} s (--headway-s)", scenario.rules.headway);
    let describe = |short: &ShortHeadway| {
        let [first, second] = [short.first, short.second].map(|train| &scenario.train(train).id);
        format!("{second} behind {first} ({} s)", short.headway)
    };
    let pairs: Vec<String> = scenario.short_headways.iter().map(describe).collect();
    if !pairs.is_empty() {
        note += &format!(
            ". It is shorter only where the published times are closer, as `short_headways` lists: {}",
            some_of(&pairs)
        );
    }
    notes.assumed.push(note);
}
