//! Turns a solved draft into a run that keeps its times exactly.
//!
//! The leg is driven from one binding time to the next. On each stretch one lever scales the speeds of the plan until
//! the time is met. The optimum is stationary, so that costs energy only to second order. Where the plan cannot be
//! read or has no lever, as when time is worth nothing, a plain style of driving takes its place.

use super::plain::{DrivingStyle, MarkTime, TimedStretch};
use super::reading::Reading;
use super::tidy::tidy;
use super::{Accuracy, Draft, Leg, Passing};
use crate::physics::{Driver, Guide, Regime, Run, Side, State};

/// How many seconds a run may miss a time by.
pub(super) const TIME_SLACK: f64 = 7e-3;
/// A run this near its solution's energy, relative to the turnover, is not searched for again.
const NEAR: f64 = 3e-4;
/// Once told to stop, a search drives the leg at most this often more. Each time it mends one missed passing.
const ROUNDS_AFTER_STOP: usize = 12;

/// How one stretch hands the train over to the next.
#[derive(Clone, Copy)]
enum Handover {
    /// At whatever speed the plan gives.
    AsRead,
    /// Led towards a kinetic energy this share below the solution's. A train that must lose time after a mark cannot
    /// do so from its braking curve.
    Below(f64),
}

/// The handovers that are tried, in turn, on a leg with passings.
const HANDOVERS: [Handover; 5] = [
    Handover::AsRead,
    Handover::Below(0.0),
    Handover::Below(2e-3),
    Handover::Below(0.03),
    Handover::Below(0.3),
];

/// What is asked of a run.
#[derive(Clone, Copy)]
pub(super) struct Demand<'a> {
    pub time: f64,
    /// In ascending order.
    pub passings: &'a [Passing],
    pub accuracy: &'a Accuracy,
}

impl Demand<'_> {
    /// The plan of a solved draft, adjusted to the times.
    pub fn planned_run(&self, draft: &Draft) -> Option<Run> {
        let reading = Reading::new(draft);
        let targets: Vec<MarkTime> = self
            .passings
            .iter()
            .filter_map(|passing| binding_time(draft, passing))
            .collect();
        let cost = |run: &Run| run.work.cost(&draft.leg.course.engine) * draft.inertia();
        let handovers = if self.passings.is_empty() {
            &HANDOVERS[..1]
        } else {
            &HANDOVERS
        };
        let mut best: Option<Run> = None;
        for &handover in handovers {
            let run = self.keep_passings(&draft.leg, targets.clone(), |stretch, mark| {
                drive_as_planned(stretch, &reading, draft, mark, handover)
            });
            best = best.into_iter().chain(run).min_by(|a, b| cost(a).total_cmp(&cost(b)));
            let is_near = best
                .as_ref()
                .is_some_and(|run| cost(run) <= draft.energy() + NEAR * draft.turnover());
            if is_near || self.accuracy.is_late() {
                break;
            }
        }
        best
    }

    /// The cheapest run that needs no optimiser.
    pub fn plain_run(&self, leg: &Leg) -> Option<Run> {
        self.keep_passings(leg, Vec::new(), |stretch, _| cheapest_plain(stretch, &[]))
    }

    /// Drives through `targets`, and makes a further target of the passing that is then missed by most, until none is.
    /// `drive` drives one stretch, which ends at the mark that it is given.
    fn keep_passings<'a>(
        &self,
        leg: &'a Leg,
        mut targets: Vec<MarkTime>,
        drive: impl Fn(&TimedStretch<'a>, usize) -> Option<Driver<'a>>,
    ) -> Option<Run> {
        targets.push(MarkTime {
            mark: leg.course.last_mark(),
            time: self.time,
        });
        let mut late_rounds = 0;
        for _ in 0..=self.passings.len() {
            let pieces = TimedStretch::chain(leg, &targets, self.accuracy.time_precision(), |stretch, mark| {
                if stretch.time > 0.0 { drive(stretch, mark) } else { None }
            })?;
            let run = tidy(pieces);
            let Some(missed) = self.worst_missed(leg, &run) else {
                return Some(run);
            };
            targets.insert(targets.partition_point(|target| target.mark < missed.mark), missed);
            late_rounds += usize::from(self.accuracy.is_late());
            if late_rounds > ROUNDS_AFTER_STOP {
                break;
            }
        }
        None
    }

    /// The passing that a run misses by most, with the nearest time that would keep it.
    fn worst_missed(&self, leg: &Leg, run: &Run) -> Option<MarkTime> {
        let mut worst = None;
        let mut worst_miss = TIME_SLACK;
        for &Passing { mark, window } in self.passings {
            let time = run.at(&leg.course, leg.course.mark_distance(mark)).time;
            let miss = window.miss(time);
            if miss > TIME_SLACK && miss >= worst_miss {
                worst = Some(MarkTime {
                    mark,
                    time: window.clamp(time),
                });
                worst_miss = miss;
            }
        }
        worst
    }
}

/// The end of a passing's window that the solution lies on. A window binds where the price of time changes.
fn binding_time(draft: &Draft, passing: &Passing) -> Option<MarkTime> {
    let mark = passing.mark;
    let before = draft.price_after(mark - 1);
    let after = draft.price_after(mark);
    let time = if after > before {
        passing.window.low
    } else {
        passing.window.high
    };
    let price_changes = (after - before).abs() > 1e-3 * after.abs().max(before.abs());
    let is_on_bound = (draft.time_at(mark) - time).abs() < 0.5;
    (price_changes && is_on_bound).then_some(MarkTime { mark, time })
}

/// Drives the stretch that ends at `mark` by the plan or, failing that, plainly.
fn drive_as_planned<'a>(
    stretch: &TimedStretch<'a>,
    reading: &Reading<'_>,
    draft: &Draft,
    mark: usize,
    handover: Handover,
) -> Option<Driver<'a>> {
    if mark == draft.leg.course.last_mark() {
        return as_read(stretch, reading, &[]).or_else(|| cheapest_plain(stretch, &[]));
    }
    let planned_energy = draft.state_at(mark).energy;
    match handover {
        Handover::Below(share) => handed_over(stretch, reading, planned_energy * (1.0 - share)),
        Handover::AsRead => as_read(stretch, reading, &[])
            .or_else(|| handed_over(stretch, reading, planned_energy))
            .or_else(|| cheapest_plain(stretch, &[])),
    }
}

/// The stretch as the solution drives it, under any further guides.
fn as_read<'a>(stretch: &TimedStretch<'a>, reading: &Reading<'_>, further: &[Guide]) -> Option<Driver<'a>> {
    let fixed = [&stretch.within(&stretch.leg.envelope.floor), further].concat();
    let search = |moves_guides: bool| {
        let found = stretch.meet_time(1e-4, 8.0, |driver, lever| {
            let mut guides = reading.guides(stretch.range(), if moves_guides { lever } else { 0.0 });
            guides.extend_from_slice(&fixed);
            driver.drive(&|section| reading.thresholds(section, lever), guides, stretch.end)
        })?;
        is_punctual(stretch, &found.driver).then_some(found.driver)
    };
    // Where a coasting train only just arrives, its guide has no room, and the thresholds must do alone.
    search(true).or_else(|| search(false))
}

/// The cheapest drive that ends with a kinetic energy, or else the cheapest that is led towards it.
fn handed_over<'a>(stretch: &TimedStretch<'a>, reading: &Reading<'_>, energy: f64) -> Option<Driver<'a>> {
    let course = &stretch.leg.course;
    let goal = State {
        distance: stretch.end,
        energy,
    };
    let towards = |regime: Regime, side: Side| Guide::towards(course, regime, side, goal, stretch.range());
    let braking = towards(Regime::Brake, Side::Slow);
    let powered = [towards(Regime::Power, Side::Fast), braking.clone()];
    let rolling = [towards(Regime::Coast, Side::Fast), braking];
    let drivers = [
        as_read(stretch, reading, &powered),
        cheapest_plain(stretch, &powered),
        cheapest_plain(stretch, &rolling),
    ];
    let misses_goal = |driver: &Driver<'_>| (driver.energy - energy).abs() > 0.01 * energy;
    let cost = |driver: &Driver<'_>| driver.work().cost(&course.engine);
    drivers
        .into_iter()
        .flatten()
        .min_by(|a, b| misses_goal(a).cmp(&misses_goal(b)).then(cost(a).total_cmp(&cost(b))))
}

fn cheapest_plain<'a>(stretch: &TimedStretch<'a>, guides: &[Guide]) -> Option<Driver<'a>> {
    let cost = |driver: &Driver<'_>| driver.work().cost(&stretch.leg.course.engine);
    DrivingStyle::ALL
        .into_iter()
        .filter_map(|style| stretch.drive(style, guides))
        .map(|found| found.driver)
        .filter(|driver| is_punctual(stretch, driver))
        .min_by(|a, b| cost(a).total_cmp(&cost(b)))
}

fn is_punctual(stretch: &TimedStretch<'_>, driver: &Driver<'_>) -> bool {
    (driver.work().time - stretch.time).abs() <= TIME_SLACK
}
