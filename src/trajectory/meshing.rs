//! The first mesh of a leg, and where to refine it.

use phases::{Interval, Warp};

use super::Leg;
use crate::physics::{Piece, Regime, Run};

/// Two Gauss points give fourth order, which is plenty where the controls are held.
const DEGREE: usize = 2;
/// Intervals next to a stop start at this many metres, and grow by `GROWTH`.
const NEXT_TO_STOP: f64 = 20.0;
const GROWTH: f64 = 2.5;
const LONGEST: f64 = 1200.0;
/// Nothing shorter is cut.
const SHORTEST: f64 = 0.02;
/// Up to this supplement the optimum switches near where the fastest run does.
const TIGHT: f64 = 1.03;

/// For each section, its intervals, given a run that takes about the right time.
pub(super) fn first_mesh(leg: &Leg, seed: &Run) -> Vec<Vec<Interval>> {
    let (course, length) = (&leg.course, leg.course.length());
    let longest = LONGEST.min(length / 8.0);
    let mut cuts = Vec::new();
    let mut reach = NEXT_TO_STOP.min(length / 40.0);
    while reach * (1.0 - 1.0 / GROWTH) < longest && reach < 0.4 * length {
        cuts.extend([(reach, 0.2 * reach), (length - reach, 0.2 * reach)]);
        reach *= GROWTH;
    }
    if seed.time() < TIGHT * leg.minimum_time() {
        cuts.extend(leg.envelope.fastest.arcs().iter().map(|arc| (arc.end, SHORTEST)));
    }
    let turns_corner = |piece: &&Piece| {
        let corners = &course.engine.forces(true).traction.corners;
        let [from, to] = piece.energy.map(crate::physics::speed);
        piece.regime == Regime::Power && corners.first().is_some_and(|&corner| from < corner && corner <= to)
    };
    cuts.extend(seed.pieces.iter().filter(turns_corner).map(|piece| (piece.end, 1.0)));
    cuts.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut cuts = cuts.into_iter().peekable();
    let mut meshes: Vec<Vec<Interval>> = Vec::with_capacity(course.sections.len());
    for section in &course.sections {
        // Each cut keeps its own distance from its neighbours.
        let (mut inner, mut last) = (Vec::new(), section.start);
        while let Some((cut, room)) = cuts.next_if(|cut| cut.0 < section.end) {
            if cut - last > room && section.end - cut > room {
                inner.push(cut);
                last = cut;
            }
        }
        // Under a held control a changing slope bends the speed away between the mesh points.
        let longest = longest.min((4.0 / section.pull[1].abs()).sqrt());
        let parts = Interval::new(section.start, section.end, DEGREE).split(inner);
        meshes.push(parts.iter().flat_map(|part| part.split_evenly((part.length() / longest).ceil() as usize)).collect());
    }
    if let Some(first) = meshes[0].first_mut().filter(|_| course.start_energy() == 0.0) {
        (first.warp, first.degree) = (Warp::Start, DEGREE + 1);
    }
    if let Some(last) = meshes.last_mut().and_then(|mesh| mesh.last_mut()).filter(|_| course.end_energy() == 0.0) {
        (last.warp, last.degree) = (Warp::End, DEGREE + 1);
    }
    meshes
}

/// The error that each interval may keep, so that all together stay within `budget`.
pub(super) fn fair_share(mut errors: Vec<f64>, budget: f64) -> f64 {
    errors.sort_by(f64::total_cmp);
    let mut left = budget;
    for (index, error) in errors.iter().enumerate() {
        let share = left / (errors.len() - index) as f64;
        if *error > share {
            return share;
        }
        left -= error;
    }
    f64::INFINITY
}

/// Cuts an interval to bring its two errors down by these factors. What a held control loses at a switch falls with
/// the square of the length, and the integration error with its fourth power at least.
pub(super) fn refine(interval: &Interval, control_excess: f64, integration_excess: f64) -> Vec<Interval> {
    if control_excess + integration_excess <= 1.0 {
        return vec![*interval];
    }
    let count = control_excess.sqrt().max(integration_excess.powf(0.3)).ceil().clamp(2.0, 8.0);
    let mut parts = interval.split_evenly(count.min(interval.length() / SHORTEST) as usize);
    for part in parts.iter_mut().filter(|part| part.warp == Warp::None) {
        part.degree = DEGREE;
    }
    parts
}
