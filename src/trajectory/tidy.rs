//! Names the arcs of a run as a driver would. Only the names change, and not the motion.

use crate::physics::{Piece, Regime, Run};

/// An arc shorter than this many metres and seconds is rounding, and joins the arc before it.
pub(super) const ROUNDING_M: f64 = 1e-3;
const ROUNDING_S: f64 = 0.01;

/// The run in which rounding is no arc, and braking without friction is regenerative.
pub(super) fn tidy(mut pieces: Vec<Piece>) -> Run {
    let only_regenerates = |piece: &Piece| piece.work.friction <= 0.0 && piece.work.regeneration > 0.0;
    for arc in arcs_mut(&mut pieces) {
        if arc[0].regime == Regime::Brake && arc.iter().all(only_regenerates) {
            rename(arc, Regime::Regen);
        }
    }
    let mut before = None;
    for arc in arcs_mut(&mut pieces) {
        match before {
            Some(regime) if is_rounding(arc, regime) => rename(arc, regime),
            _ => before = Some(arc[0].regime),
        }
    }
    Run::new(pieces)
}

/// Whether an arc counts as part of the regime `before` it.
fn is_rounding(arc: &[Piece], before: Regime) -> bool {
    let length: f64 = arc.iter().map(Piece::length).sum();
    let is_tiny = length < ROUNDING_M && Piece::total_work(arc).time < ROUNDING_S;
    // However short, the braking that ends a crawl is no part of the crawl, no movement is part of a halt, and a
    // halt is one.
    let ends_crawl = before == Regime::Hold && arc[arc.len() - 1].end_energy() == 0.0;
    is_tiny && !ends_crawl && before != Regime::Stop && arc[0].regime != Regime::Stop
}

fn arcs_mut(pieces: &mut [Piece]) -> impl Iterator<Item = &mut [Piece]> {
    pieces.chunk_by_mut(|piece, next| piece.regime == next.regime)
}

fn rename(arc: &mut [Piece], regime: Regime) {
    for piece in arc {
        piece.regime = regime;
    }
}
