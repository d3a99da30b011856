//! The first mesh of a leg, and where to refine it.

use phases::Interval;

use super::Leg;
use crate::physics::{Piece, Regime, Run, speed};

/// Two Gauss points give fourth order, which is plenty where the controls are held.
const DEGREE: usize = 2;
/// Intervals next to a stop start at this many metres, and grow by `GROWTH`.
const NEXT_TO_STOP: f64 = 20.0;
const GROWTH: f64 = 2.5;
const LONGEST: f64 = 1200.0;
/// Nothing shorter is cut.
const SHORTEST: f64 = 0.004;
/// Up to this supplement the optimum switches near where the fastest run does.
const TIGHT: f64 = 1.03;

/// For each section, its intervals, given a run that takes about the right time. A `careful` mesh is finer, and
/// follows that run's switches, so that the run itself is a solution on it.
pub(super) fn first_mesh(leg: &Leg, seed: &Run, is_careful: bool) -> Vec<Vec<Interval>> {
    let (course, length) = (&leg.course, leg.course.length());
    let longest = LONGEST.min(length / 8.0) / if is_careful { 5.0 } else { 1.0 };
    let mut cuts = Vec::new();
    let mut reach = NEXT_TO_STOP.min(length / 40.0);
    while reach * (1.0 - 1.0 / GROWTH) < longest && reach < 0.4 * length {
        cuts.extend([(reach, 0.2 * reach), (length - reach, 0.2 * reach)]);
        reach *= GROWTH;
    }
    if is_careful {
        cuts.extend(seed.arcs().iter().map(|arc| (arc.end, 0.1)));
    }
    if seed.time() < TIGHT * leg.minimum_time() {
        cuts.extend(leg.envelope.fastest.arcs().iter().map(|arc| (arc.end, SHORTEST)));
    }
    let turns_corner = |piece: &&Piece| {
        let corners = &course.engine.forces(true).traction.corners;
        let [from, to] = piece.energy.map(speed);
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
        let mut mesh: Vec<Interval> = parts
            .iter()
            .flat_map(|part| part.split_evenly((part.length() / longest).ceil() as usize))
            .collect();
        for interval in &mut mesh {
            let energy = |at: f64| {
                if at == length {
                    course.end_energy()
                } else {
                    seed.at(course, at).0
                }
            };
            warp(interval, [interval.start, interval.end].map(energy));
        }
        meshes.push(mesh);
    }
    meshes
}

/// Warps an interval so that τ runs evenly in time at constant acceleration between two kinetic energies.
/// The collocation is then exact for that motion, down to a standstill.
pub(super) fn warp(interval: &mut Interval, energies: [f64; 2]) {
    let [from, to] = energies.map(speed);
    let most = if from * to == 0.0 { 1.0 } else { 0.98 };
    interval.warp = ((to - from) / (to + from).max(1e-12)).clamp(-most, most);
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
    let count = control_excess
        .sqrt()
        .max(integration_excess.powf(0.3))
        .ceil()
        .clamp(2.0, 8.0);
    interval.split_evenly(count.min(interval.length() / SHORTEST) as usize)
}
