//! The first mesh of a leg, and where to refine it.

use phases::Interval;

use super::{Draft, Leg};
use crate::physics::{Piece, Regime, Run, speed};

/// Two Gauss points give fourth order, which is plenty where the controls are held.
const DEGREE: usize = 2;
/// Intervals next to a stop start at this many metres, and grow by `GROWTH`.
const NEXT_TO_STOP: f64 = 20.0;
const GROWTH: f64 = 2.5;
/// No interval of a first mesh has more metres.
const LONGEST: f64 = 1200.0;
/// Refinement makes no interval of fewer metres.
const SHORTEST: f64 = 0.004;
/// Up to this multiple of the minimum time, the optimum switches near where the fastest run does.
const TIGHT: f64 = 1.03;

/// A place where the first mesh should be cut, unless that is within `room` metres of another cut or a boundary.
struct WantedCut {
    distance: f64,
    room: f64,
}

/// For each section, its intervals, given a run that takes about the right time. A careful mesh is finer, and
/// follows that run's switches, so that the run itself is a solution on it.
pub(super) fn first_mesh(leg: &Leg, seed: &Run, is_careful: bool) -> Vec<Vec<Interval>> {
    let course = &leg.course;
    let longest = LONGEST.min(course.length() / 8.0) / if is_careful { 5.0 } else { 1.0 };
    let energy_at = |distance: f64| {
        if distance == course.length() {
            course.end_energy()
        } else {
            seed.at(course, distance).energy
        }
    };
    let mut wanted = wanted_cuts(leg, seed, longest, is_careful).into_iter().peekable();
    let mut meshes = Vec::with_capacity(course.sections.len());
    for section in &course.sections {
        let mut cuts = Vec::new();
        while let Some(cut) = wanted.next_if(|cut| cut.distance < section.end) {
            let previous = cuts.last().copied().unwrap_or(section.start);
            if cut.distance - previous > cut.room && section.end - cut.distance > cut.room {
                cuts.push(cut.distance);
            }
        }
        // Under a held control a changing slope bends the speed away between the mesh points.
        let longest = longest.min((4.0 / section.pull.slope.abs()).sqrt());
        let mut mesh = Vec::new();
        for part in Interval::new(section.start, section.end, DEGREE).split(cuts) {
            for mut interval in part.split_evenly((part.length() / longest).ceil() as usize) {
                let start_energy = energy_at(interval.start);
                let end_energy = energy_at(interval.end);
                warp(&mut interval, start_energy, end_energy);
                mesh.push(interval);
            }
        }
        meshes.push(mesh);
    }
    meshes
}

/// The cuts next to the stops and at the likely switches, in ascending order.
fn wanted_cuts(leg: &Leg, seed: &Run, longest: f64, is_careful: bool) -> Vec<WantedCut> {
    let length = leg.course.length();
    let at_end_of = |piece: &Piece, room: f64| WantedCut {
        distance: piece.end,
        room,
    };
    let mut cuts = Vec::new();
    let mut from_stop = NEXT_TO_STOP.min(length / 40.0);
    while from_stop * (1.0 - 1.0 / GROWTH) < longest && from_stop < 0.4 * length {
        let room = 0.2 * from_stop;
        cuts.extend([from_stop, length - from_stop].map(|distance| WantedCut { distance, room }));
        from_stop *= GROWTH;
    }
    if is_careful {
        cuts.extend(seed.arcs().iter().map(|arc| at_end_of(arc, 0.1)));
    }
    if seed.time() < TIGHT * leg.minimum_time() {
        cuts.extend(leg.envelope.fastest.arcs().iter().map(|arc| at_end_of(arc, SHORTEST)));
    }
    if let Some(&corner) = leg.course.engine.forces(true).traction.corners.first() {
        for piece in seed.pieces.iter().filter(|piece| piece.regime == Regime::Power) {
            if speed(piece.start_energy()) < corner && corner <= speed(piece.end_energy()) {
                cuts.push(at_end_of(piece, 1.0));
            }
        }
    }
    cuts.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    cuts
}

/// Warps an interval so that τ runs evenly in time at constant acceleration between two kinetic energies.
/// The collocation is then exact for that motion, down to a standstill.
pub(super) fn warp(interval: &mut Interval, start_energy: f64, end_energy: f64) {
    let from = speed(start_energy);
    let to = speed(end_energy);
    let most = if from * to == 0.0 { 1.0 } else { 0.98 };
    interval.warp = ((to - from) / (to + from).max(1e-12)).clamp(-most, most);
}

/// The intervals past which a mesh is not refined.
///
/// A convex leg needs far fewer. On one that is made to lose time the error falls slowly or not at all, and its optimum
/// is only local anyway.
pub(super) fn most_intervals(draft: &Draft, tolerance: f64) -> usize {
    let course = &draft.leg.course;
    let at_first = course.sections.len() as f64 + course.length() / LONGEST;
    if !draft.is_convex() {
        return 800 + at_first as usize;
    }
    let usual = 500.0 + 4.0 * at_first;
    (usual * (1e-5 / tolerance).sqrt().max(1.0)) as usize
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
