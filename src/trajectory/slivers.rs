//! Takes arcs too short to drive out of a run, where that costs next to nothing.
//!
//! The true optimum has such arcs: a moment of coasting between power and braking, or of holding at a short limit.
//! One goes by letting its two neighbours meet, or by shifting either neighbour until it meets its own other one.

use super::Leg;
use crate::physics::{Course, Piece, Regime, Run, Work, root, speed};

/// An arc shorter than this many seconds is a sliver.
const SHORTEST: f64 = 1.0;
/// How far, in J/kg, a new arc may be past a bound.
const SLACK: f64 = 1e-4;

/// An arc's regime, with the distance and kinetic energy at one of its ends.
type End = (Regime, (f64, f64));

fn start_of(arc: &[Piece]) -> End {
    (arc[0].regime, (arc[0].start, arc[0].energy[0]))
}

fn end_of(arc: &[Piece]) -> End {
    let last = &arc[arc.len() - 1];
    (last.regime, (last.end, last.energy[1]))
}

fn work(pieces: &[Piece]) -> Work {
    pieces.iter().fold(Work::default(), |sum, piece| sum + piece.work)
}

fn arcs(pieces: &[Piece]) -> impl Iterator<Item = &[Piece]> {
    pieces.chunk_by(|a, b| a.regime == b.regime)
}

fn slivers(pieces: &[Piece]) -> usize {
    arcs(pieces).filter(|arc| work(arc).time < SHORTEST).count()
}

/// The run without the slivers that can go for `budget` J/kg in all, where a second is worth `price` J/kg.
/// Its time changes a little. None if no sliver goes.
pub(super) fn pruned(leg: &Leg, run: &Run, price: f64, mut budget: f64) -> Option<Run> {
    let mut list: Vec<Vec<Piece>> = arcs(&run.pieces).map(<[Piece]>::to_vec).collect();
    let (count, worth) = (list.len(), |pieces: &[Piece]| {
        work(pieces).cost(&leg.course.engine) + price * work(pieces).time
    });
    let mut index = 0;
    while index < list.len() {
        let sliver = &list[index];
        let near = |offset: isize| {
            list.get(index.checked_add_signed(offset)?)
                .filter(|_| work(sliver).time < SHORTEST)
        };
        // Each way replaces a range of arcs by two that meet.
        let ways = [
            near(-1)
                .zip(near(1))
                .map(|(before, after)| (index - 1..index + 2, start_of(before), end_of(after))),
            near(-2).zip(near(-1)).map(|(first, before)| {
                (
                    index - 2..index + 1,
                    start_of(first),
                    (before[0].regime, end_of(sliver).1),
                )
            }),
            near(1)
                .zip(near(2))
                .map(|(after, last)| (index..index + 3, (after[0].regime, start_of(sliver).1), end_of(last))),
        ];
        let tried = ways.into_iter().flatten().filter_map(|(range, from, to)| {
            let (old, new) = (
                list[range.clone()].concat(),
                meet(&leg.course, from, to, sliver[0].start)?,
            );
            let context = |own: &[Piece]| {
                [
                    list[range.start.saturating_sub(1)..range.start].concat(),
                    own.to_vec(),
                    list[range.end..].iter().take(1).flatten().copied().collect(),
                ]
                .concat()
            };
            let is_better =
                slivers(&context(&new)) < slivers(&context(&old)) && new.iter().all(|piece| is_allowed(leg, piece));
            is_better.then(|| {
                (
                    worth(&new) - worth(&old),
                    range.start.saturating_sub(1)..list.len().min(range.end + 1),
                    context(&new),
                )
            })
        });
        match tried.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 <= budget) {
            Some((cost, range, pieces)) => {
                (budget, index) = (budget - cost.max(0.0), range.start);
                list.splice(range, arcs(&pieces).map(<[Piece]>::to_vec));
            }
            None => index += 1,
        }
    }
    (list.len() < count).then(|| Run::new(list.concat()))
}

/// One arc forwards and one backwards, to where they meet nearest to a distance.
fn meet(course: &Course, from: End, to: End, near: f64) -> Option<Vec<Piece>> {
    let (forward, backward) = (
        Piece::trace(course, from.0, from.1, to.1.0),
        Piece::trace(course, to.0, to.1, from.1.0),
    );
    let (low, high) = (backward.first()?.start, forward.last()?.end);
    if from.0 == to.0 {
        return (high == to.1.0 && (forward.last()?.energy[1] - to.1.1).abs() < SLACK).then_some(forward);
    }
    let (forward, backward) = (Run::new(forward), Run::new(backward));
    let gap = |at: f64| forward.at(course, at).0 - backward.at(course, at).0;
    let mut points: Vec<f64> = forward
        .pieces
        .iter()
        .map(|piece| piece.start)
        .filter(|&at| at > low)
        .chain([low, high])
        .collect();
    points.sort_by(f64::total_cmp);
    let crossings = points
        .windows(2)
        .filter(|pair| low <= pair[0] && pair[1] <= high && gap(pair[0]) * gap(pair[1]) < 0.0);
    let at = crossings
        .map(|pair| root(gap, pair[0], pair[1], 1e-9))
        .min_by(|a, b| (a - near).abs().total_cmp(&(b - near).abs()))?;
    let before = forward
        .pieces
        .iter()
        .filter(|piece| piece.start < at)
        .map(|piece| piece.slice(course, piece.start, piece.end.min(at)));
    let after = backward
        .pieces
        .iter()
        .filter(|piece| piece.end > at)
        .map(|piece| piece.slice(course, piece.start.max(at), piece.end));
    Some(before.chain(after).collect())
}

fn is_allowed(leg: &Leg, piece: &Piece) -> bool {
    let (course, section) = (&leg.course, &leg.course.sections[piece.section]);
    let can_hold = |at: f64| {
        let gain = |regime: Regime| {
            course
                .law(piece.section, regime)
                .at(at, speed(piece.energy[0]))
                .unlimited
        };
        gain(Regime::Power) >= 0.0 && gain(Regime::Brake) <= 0.0
    };
    piece.energy.iter().all(|energy| *energy <= section.top + SLACK)
        && (piece.end < section.end || course.gates[piece.section + 1].miss(piece.energy[1]) <= SLACK)
        && (piece.regime != Regime::Hold || can_hold(piece.start) && can_hold(piece.end))
}
