//! Turns a solved draft into a run that keeps its times exactly.
//!
//! The leg is driven from one binding time to the next. On each stretch one lever scales the speeds of the plan until
//! the time is met. The optimum is stationary, so that costs energy only to second order. Where the plan cannot be
//! read or has no lever, as when time is worth nothing, a plain style of driving takes its place.

use super::plain::{Stretch, Style};
use super::reading::Reading;
use super::{Draft, Leg};
use crate::model::Window;
use crate::physics::{Driver, Guide, Piece, Regime, Run, Side};

/// How many seconds a run may miss a time by.
pub(super) const TIME_SLACK: f64 = 7e-3;
/// Arcs shorter than this many metres are rounding, and join their neighbour.
const ROUNDING: f64 = 1e-3;

/// The shares by which a stretch may end below the solution's kinetic energy. A train that must lose time after a mark
/// cannot do so from its braking curve.
const HANDOVER_MARGINS: [f64; 4] = [0.0, 2e-3, 0.03, 0.3];
/// A run this near its solution's energy, relative to the turnover, is not searched for again.
const NEAR: f64 = 3e-4;

/// A time window at a mark, counted from the start of the leg.
pub(crate) type Passing = (usize, Window);

/// The plan of `draft`, in `time` and within `passings`, which are in ascending order.
pub(super) fn planned<'a>(draft: &'a Draft, time: f64, passings: &[Passing], slack: f64) -> Option<Run> {
    let reading = Reading::new(draft);
    let course = &draft.leg.course;
    // A window binds where the price of time changes.
    let binds = |&(mark, window): &Passing| {
        let (before, after) = (draft.price_after(mark - 1), draft.price_after(mark));
        let bound = if after > before { window.low } else { window.high };
        ((after - before).abs() > 1e-3 * after.abs().max(before.abs()) && (draft.time_at(mark) - bound).abs() < 0.5)
            .then_some(bound)
    };
    let targets: Vec<(usize, f64)> = passings
        .iter()
        .filter_map(|passing| Some((passing.0, binds(passing)?)))
        .collect();
    let cost = |run: &Run| run.work.cost(&course.engine) * draft.inertia();
    let mut best: Option<Run> = None;
    for margin in [None]
        .into_iter()
        .chain(HANDOVER_MARGINS.map(Some).into_iter().filter(|_| !passings.is_empty()))
    {
        let drive = |stretch: &Stretch<'a>, mark: usize| {
            let state = |margin: f64| (mark < course.last_mark()).then(|| draft.state_at(mark).0 * (1.0 - margin));
            match margin.and_then(state) {
                Some(energy) => handed_over(stretch, &reading, energy),
                None => as_read(stretch, &reading, &[])
                    .or_else(|| handed_over(stretch, &reading, state(0.0)?))
                    .or_else(|| cheapest(stretch, &[])),
            }
        };
        let run = keeping(&draft.leg, time, passings, targets.clone(), &drive, slack);
        best = best.into_iter().chain(run).min_by(|a, b| cost(a).total_cmp(&cost(b)));
        if best
            .as_ref()
            .is_some_and(|run| cost(run) <= draft.energy() + NEAR * draft.turnover())
        {
            break;
        }
    }
    best
}

/// The stretch as the solution drives it, under any further guides.
fn as_read<'a>(stretch: &Stretch<'a>, reading: &Reading<'_>, further: &[Guide]) -> Option<Driver<'a>> {
    let fixed = [&stretch.within(&stretch.leg.envelope.floor), further].concat();
    // Where a coasting train only just arrives, its guide has no room, and the thresholds must do alone.
    [1.0, 0.0].into_iter().find_map(|on_guides| {
        let found = stretch.meet_time(1e-4, 8.0, |driver, lever| {
            let guides = [
                reading.guides(stretch.start.at..stretch.end, on_guides * lever),
                fixed.clone(),
            ]
            .concat();
            driver.drive(&|section| reading.thresholds(section, lever), guides, stretch.end)
        });
        found.map(|found| found.0).filter(|driver| is_punctual(stretch, driver))
    })
}

/// The cheapest drive that ends with a kinetic energy, or else any that is led towards it.
fn handed_over<'a>(stretch: &Stretch<'a>, reading: &Reading<'_>, energy: f64) -> Option<Driver<'a>> {
    let course = &stretch.leg.course;
    let towards = |kind| Guide::towards(course, kind, (stretch.end, energy), (stretch.start.at, stretch.end));
    let [powered, rolling] =
        [Regime::Power, Regime::Coast].map(|own| [(own, Side::Fast), (Regime::Brake, Side::Slow)].map(towards));
    let drives = [
        as_read(stretch, reading, &powered),
        cheapest(stretch, &powered),
        cheapest(stretch, &rolling),
    ];
    let rank = |driver: &Driver<'_>| {
        (
            (driver.energy - energy).abs() > 0.01 * energy,
            driver.work().cost(&course.engine),
        )
    };
    drives
        .into_iter()
        .flatten()
        .min_by(|a, b| rank(a).0.cmp(&rank(b).0).then(rank(a).1.total_cmp(&rank(b).1)))
}

/// The cheapest plain run in `time` and within `passings`.
pub(super) fn plain(leg: &Leg, time: f64, passings: &[Passing], slack: f64) -> Option<Run> {
    keeping(
        leg,
        time,
        passings,
        Vec::new(),
        &|stretch, _| cheapest(stretch, &[]),
        slack,
    )
}

fn is_punctual(stretch: &Stretch<'_>, driver: &Driver<'_>) -> bool {
    (driver.work().time - stretch.time).abs() <= TIME_SLACK
}

fn cheapest<'a>(stretch: &Stretch<'a>, guides: &[Guide]) -> Option<Driver<'a>> {
    let drives = [Style::Cruise, Style::Roll, Style::Retard, Style::Cap]
        .into_iter()
        .filter_map(|style| Some(stretch.drive(style, guides)?.0));
    let cost = |driver: &Driver<'_>| driver.work().cost(&stretch.leg.course.engine);
    drives
        .filter(|driver| is_punctual(stretch, driver))
        .min_by(|a, b| cost(a).total_cmp(&cost(b)))
}

type Drives<'a, 'f> = &'f dyn Fn(&Stretch<'a>, usize) -> Option<Driver<'a>>;

/// Drives through `targets`, which are marks with times, and makes a target of any passing that is then missed.
fn keeping<'a>(
    leg: &'a Leg,
    time: f64,
    passings: &[Passing],
    mut targets: Vec<(usize, f64)>,
    drive: Drives<'a, '_>,
    slack: f64,
) -> Option<Run> {
    targets.push((leg.course.last_mark(), time));
    for _ in 0..=passings.len() {
        let (mut stretch, mut pieces, mut now) = (Stretch::whole(leg, time, slack), Vec::new(), 0.0);
        for &(mark, target) in &targets {
            (stretch.end, stretch.time) = (leg.course.mark_distance(mark), target - now);
            if stretch.end > stretch.start.at {
                stretch.start = drive(&stretch, mark).filter(|_| stretch.time > 0.0)?;
                now += stretch.start.work().time;
                pieces.append(&mut stretch.start.pieces);
            }
        }
        let run = tidy(pieces);
        let misses = passings.iter().map(|&(mark, window)| {
            let at = run.at(&leg.course, leg.course.mark_distance(mark)).1;
            (window.miss(at), mark, window.clamp(at))
        });
        match misses
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|worst| worst.0 > TIME_SLACK)
        {
            Some((_, mark, target)) => targets.insert(targets.partition_point(|own| own.0 < mark), (mark, target)),
            None => return Some(run),
        }
    }
    None
}

/// Names the arcs as a driver would: rounding is no arc, and braking without friction is regenerative.
pub(super) fn tidy(mut pieces: Vec<Piece>) -> Run {
    for arc in pieces
        .chunk_by_mut(|a, b| a.regime == b.regime)
        .filter(|arc| arc[0].regime == Regime::Brake)
    {
        if arc
            .iter()
            .all(|piece| piece.work.friction <= 0.0 && piece.work.regeneration > 0.0)
        {
            arc.iter_mut().for_each(|piece| piece.regime = Regime::Regen);
        }
    }
    let mut before = None;
    for arc in pieces.chunk_by_mut(|a, b| a.regime == b.regime) {
        let (length, time) = arc.iter().fold((0.0, 0.0), |sum, piece| {
            (sum.0 + piece.length(), sum.1 + piece.work.time)
        });
        // However short, the braking that ends a crawl is no part of it.
        let ends_crawl = |regime: &Regime| *regime == Regime::Hold && arc[arc.len() - 1].energy[1] == 0.0;
        match before.filter(|regime| length < ROUNDING && time < 0.01 && !ends_crawl(regime)) {
            Some(regime) => arc.iter_mut().for_each(|piece| piece.regime = regime),
            None => before = Some(arc[0].regime),
        }
    }
    Run::new(pieces)
}
