//! What each leg has to wait for, and where, once the order of the trains is set.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::deadlock::untie;
use super::works::{Encounter, encounters};
use crate::error::Result;
use crate::model::{LinkId, Span, TrainId};
use crate::traffic::{
    Cause, Constraint, Event, HoldKind, LegId, Meeting, Order, Problem, Pursuit, RouteSignal, Schedule, Traffic,
};

/// A train has no room to halt before a place that is fewer metres than this from its stop.
pub(super) const ROOM_TO_HALT: f64 = 1.0;

/// A constraint that holds a train back at one mark of a leg.
#[derive(Clone, Copy)]
pub(super) struct Wait {
    pub mark: usize,
    pub constraint: Constraint,
    /// The index of the encounter with a closure, if the wait holds only once the closure is known to come first.
    pub encounter: Option<usize>,
}

impl Wait {
    /// Whether it keeps a signal at red.
    pub fn is_for_block(&self) -> bool {
        matches!(
            self.constraint.cause,
            Cause::Separation {
                kind: HoldKind::Block,
                ..
            }
        )
    }
}

/// Where a train is held, for as long as it would otherwise come too soon to one of the marks that follow.
#[derive(Clone)]
pub(super) struct WaitingPlace {
    /// The place is before the first of these.
    pub marks: Range<usize>,
    /// Whether the train waits at the stop before, in place of here.
    pub is_at_stop: bool,
}

/// The way from one signal or stop to the next. Without signals, each link of the open line begins a block.
pub(super) struct Block {
    /// The distances along the leg.
    pub span: Span,
    pub signal: Option<RouteSignal>,
    /// The first is at the start of the block. Together they have all its marks.
    pub places: Vec<WaitingPlace>,
}

impl Block {
    pub fn first_mark(&self) -> usize {
        self.places[0].marks.start
    }
}

/// A pursuit, with the mark of the leg that it begins at or after.
pub(super) struct LegPursuit {
    pub mark: usize,
    pub pursuit: Pursuit,
}

pub(super) struct LegRules {
    pub id: LegId,
    pub blocks: Vec<Block>,
    /// The first mark that is far enough from the stop for the train to halt before it.
    pub first_mark_with_room: usize,
    pub waits: Vec<Wait>,
    pub pursuits: Vec<LegPursuit>,
    /// The legs that wait for this one.
    pub dependents: Vec<usize>,
    /// The first leg with the same physics and the same blocks.
    pub first_alike: usize,
}

pub(super) struct Interlocking {
    /// Train by train.
    pub legs: Vec<LegRules>,
    /// By train, the index of its first leg.
    first_legs: Vec<usize>,
    pub encounters: Vec<Encounter>,
}

impl Interlocking {
    /// The trains follow each other as in the schedule `order`. Fails if that is a deadlock.
    pub fn new(problem: &Problem<'_>, order: &Schedule) -> Result<Self> {
        let traffic = &problem.traffic;
        let mut interlocking = Self {
            legs: Vec::new(),
            first_legs: Vec::new(),
            encounters: Vec::new(),
        };
        interlocking.add_legs(problem);
        let is_wait = |constraint: &&Constraint| matches!(constraint.cause, Cause::Dwell | Cause::Connection(_));
        for &constraint in problem.constraints().iter().filter(is_wait) {
            interlocking.add_wait(traffic, constraint, None);
        }
        let links: Vec<Vec<LinkId>> = order.paths.iter().map(|path| path.links.clone()).collect();
        for meeting in successions(traffic, order) {
            for constraint in traffic.all_separations(&meeting, Order::AsListed, 0.0) {
                interlocking.add_wait(traffic, constraint, None);
            }
            // A block holds one train, so only without blocks can one train run into another between two posts.
            if !traffic.has_blocking_rule() {
                for pursuit in traffic.pursuits(&meeting, &links) {
                    interlocking.add_pursuit(problem, pursuit);
                }
            }
        }
        let encounters = encounters(traffic, order);
        for (index, encounter) in encounters.iter().enumerate() {
            for &constraint in encounter.works_first.iter().filter(|_| encounter.restriction.is_none()) {
                interlocking.add_wait(traffic, constraint, Some(index));
            }
        }
        interlocking.encounters = encounters;
        for leg in &mut interlocking.legs {
            leg.dependents.sort_unstable();
            leg.dependents.dedup();
        }
        untie(traffic, &mut interlocking.legs)?;
        Ok(interlocking)
    }

    pub fn index_of(&self, train: TrainId, leg: usize) -> usize {
        self.first_legs[train.0] + leg
    }

    /// The index of the leg on which an event happens.
    pub fn leg_of(&self, traffic: &Traffic<'_>, event: Event) -> usize {
        self.index_of(event.train, traffic.itinerary(event.train).points[event.point].leg)
    }

    fn add_legs(&mut self, problem: &Problem<'_>) {
        let mut alike = HashMap::new();
        for train in problem.traffic.scenario.train_ids() {
            self.first_legs.push(self.legs.len());
            let starts = block_starts(&problem.traffic, train);
            for (leg, posed) in problem.trains[train.0].legs.iter().enumerate() {
                let id = LegId { train, leg };
                let blocks = blocks_of(problem, id, &starts);
                let marks: Vec<usize> = blocks.iter().map(Block::first_mark).collect();
                let first_alike = *alike.entry((&posed.key, marks)).or_insert(self.legs.len());
                let course = &posed.leg.course;
                self.legs.push(LegRules {
                    id,
                    blocks,
                    first_mark_with_room: course
                        .marks
                        .partition_point(|&boundary| course.distance(boundary) < ROOM_TO_HALT),
                    waits: Vec::new(),
                    pursuits: Vec::new(),
                    dependents: Vec::new(),
                    first_alike,
                });
            }
        }
    }

    fn add_wait(&mut self, traffic: &Traffic<'_>, constraint: Constraint, encounter: Option<usize>) {
        let Constraint { earlier, later, .. } = constraint;
        let waiting = self.leg_of(traffic, later);
        self.legs[waiting].waits.push(Wait {
            mark: traffic.itinerary(later.train).mark_of(later.point).mark,
            constraint,
            encounter,
        });
        if traffic.is_train(earlier.train) {
            let awaited = self.leg_of(traffic, earlier);
            self.legs[awaited].dependents.push(waiting);
        }
    }

    fn add_pursuit(&mut self, problem: &Problem<'_>, pursuit: Pursuit) {
        let itinerary = problem.traffic.itinerary(pursuit.follower.train);
        let hop = &itinerary.legs[pursuit.follower_leg(problem)];
        let passed = itinerary.points[hop.points.clone()].partition_point(|point| point.along <= pursuit.span.low);
        let following = self.leg_of(&problem.traffic, pursuit.follower);
        self.legs[following].pursuits.push(LegPursuit {
            mark: passed.saturating_sub(1),
            pursuit,
        });
        for leg in pursuit.leader_legs(problem) {
            let leading = self.index_of(pursuit.leader, leg);
            self.legs[leading].dependents.push(following);
        }
    }
}

/// The meetings of trains that follow each other directly, each with the first train listed first.
///
/// A timetable with a conflict may have one train overtake another on the same track. The one that enters first then
/// stays ahead.
fn successions(traffic: &Traffic<'_>, order: &Schedule) -> Vec<Meeting> {
    let mut meetings = traffic.successions(order);
    let all: HashSet<Meeting> = meetings.iter().copied().collect();
    let lead_on_entry = |meeting: &Meeting| {
        let first = traffic.all_separations(meeting, Order::AsListed, 0.0).next();
        first.map_or(0.0, |separation| separation.slack(order))
    };
    meetings.retain(|meeting| {
        let [first, second] = meeting.occupations;
        let reversed = Meeting {
            occupations: [second, first],
            periods: -meeting.periods,
            ..*meeting
        };
        !all.contains(&reversed) || (lead_on_entry(meeting), second) > (lead_on_entry(&reversed), first)
    });
    meetings
}

/// A timing point at which a block begins.
struct BlockStart {
    point: usize,
    signal: Option<RouteSignal>,
}

/// In the order of travel.
fn block_starts(traffic: &Traffic<'_>, train: TrainId) -> Vec<BlockStart> {
    let itinerary = traffic.itinerary(train);
    let start = |along: f64, signal: Option<RouteSignal>| BlockStart {
        point: itinerary.points_at(along).leave,
        signal,
    };
    let mut starts: Vec<BlockStart> = if traffic.has_blocking_rule() {
        let signals = traffic.signals(train).into_iter();
        signals.map(|signal| start(signal.along, Some(signal))).collect()
    } else {
        let steps = itinerary.route.steps.iter();
        let open_line = steps.filter(|step| !traffic.network().bundle(step.bundle).holds_one_train);
        open_line.map(|step| start(step.along.low, None)).collect()
    };
    starts.dedup_by_key(|start| start.point);
    starts
}

fn blocks_of(problem: &Problem<'_>, id: LegId, starts: &[BlockStart]) -> Vec<Block> {
    let hop = &problem.traffic.itinerary(id.train).legs[id.leg];
    let course = &problem.leg(id.train, id.leg).leg.course;
    let first = starts.partition_point(|start| start.point < hop.first());
    let end = starts.partition_point(|start| start.point < hop.last());
    let departure = BlockStart {
        point: hop.first(),
        signal: None,
    };
    let has_start_at_stop = starts.get(first).is_some_and(|start| start.point == hop.first());
    let from_stop = (!has_start_at_stop).then_some(&departure);
    let starts: Vec<&BlockStart> = from_stop.into_iter().chain(&starts[first..end]).collect();
    // A train leaves its stop only if it will find the first signal clear.
    let blocks_awaited_at_stop = if has_start_at_stop { 1 } else { 2 };
    let block = |(index, start): (usize, &&BlockStart)| {
        let first_mark = start.point - hop.first();
        let next_mark = starts.get(index + 1).map(|next| next.point - hop.first());
        let span = Span {
            low: course.mark_distance(first_mark),
            high: course.mark_distance(next_mark.unwrap_or(course.last_mark())),
        };
        let place = WaitingPlace {
            marks: first_mark..next_mark.unwrap_or(course.marks.len()),
            is_at_stop: index < blocks_awaited_at_stop || span.low < ROOM_TO_HALT,
        };
        Block {
            span,
            signal: start.signal,
            places: vec![place],
        }
    };
    starts.iter().enumerate().map(block).collect()
}
