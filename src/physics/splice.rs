//! Joins runs where they have the same speed at the same place, so that a train can leave one for another.

use super::{Course, Piece, Regime, Side, root};

/// Two runs have met if their kinetic energies are closer than this many J/kg.
const MET: f64 = 1e-7;

/// The piece that goes on from a distance, or else the last.
fn piece_after(pieces: &[Piece], distance: f64) -> &Piece {
    let passed = pieces.partition_point(|piece| piece.end <= distance);
    &pieces[passed.min(pieces.len() - 1)]
}

impl Piece {
    /// The first distance at which the speed of a `run` has risen to that of a `curve`, or with [`Side::Fast`] has
    /// fallen to it. Only the distances that both cover are searched.
    pub fn first_meeting(course: &Course, run: &[Self], curve: &[Self], side: Side) -> Option<f64> {
        let end = run.last()?.end.min(curve.last()?.end);
        let mut from = run[0].start.max(curve[0].start);
        while from < end {
            let driven = piece_after(run, from);
            let beside = piece_after(curve, from);
            let beyond = |at: f64| side.sign() * (driven.energy_at(course, at) - beside.energy_at(course, at));
            let to = driven.end.min(beside.end);
            if beyond(to) >= -MET {
                let has_met_already = beyond(from) >= -MET;
                return Some(if has_met_already {
                    from
                } else {
                    root(beyond, from, to, MET)
                });
            }
            from = to;
        }
        None
    }

    /// What is left of successive pieces from a distance on.
    pub fn from_distance(course: &Course, pieces: &[Self], distance: f64) -> Vec<Self> {
        let is_behind = |piece: &Self| piece.end < distance || piece.end == distance && piece.regime != Regime::Stop;
        let mut ahead = pieces[pieces.partition_point(is_behind)..].to_vec();
        if let Some(first) = ahead.first_mut().filter(|first| first.start < distance) {
            *first = first.slice(course, distance, first.end);
        }
        ahead
    }

    /// Cuts off successive pieces where they reach a distance, and so before any halt there.
    pub fn cut_at(course: &Course, pieces: &mut Vec<Self>, distance: f64) {
        pieces.truncate(pieces.partition_point(|piece| piece.start < distance));
        if let Some(last) = pieces.last_mut().filter(|last| last.end > distance) {
            *last = last.slice(course, last.start, distance);
        }
    }
}
