//! Takes arcs too short to drive out of a run, where that costs next to nothing.
//!
//! The true optimum has such arcs: a moment of coasting between power and braking, or of holding at a short limit.
//! A sliver goes by letting its two neighbours meet, or by shifting either neighbour until that meets the arc beyond.

use std::ops::Range;

use super::{Accuracy, Leg};
use crate::physics::{Course, Piece, Regime, Run, State, root, speed};

/// An arc shorter than this many seconds is a sliver.
const SHORTEST: f64 = 1.0;
/// How far, in J/kg, a new arc may be past a bound.
const SLACK: f64 = 1e-4;

/// The run without the slivers that can go for `budget` J/kg in all, where a second is worth `price` J/kg.
/// The running time changes a little. None if no sliver goes, or if `accuracy` says to stop.
pub(super) fn pruned(leg: &Leg, run: &Run, price: f64, mut budget: f64, accuracy: &Accuracy) -> Option<Run> {
    let mut pruner = Pruner {
        course: &leg.course,
        price,
        arcs: Piece::arcs(&run.pieces).map(<[Piece]>::to_vec).collect(),
    };
    let arcs_before = pruner.arcs.len();
    let mut index = 0;
    while index < pruner.arcs.len() {
        if !is_sliver(&pruner.arcs[index]) {
            index += 1;
            continue;
        }
        if accuracy.is_late() {
            return None;
        }
        match pruner.cheapest_removal(index) {
            Some(removal) if removal.cost <= budget => {
                budget -= removal.cost.max(0.0);
                index = removal.replaced.start;
                pruner
                    .arcs
                    .splice(removal.replaced, Piece::arcs(&removal.pieces).map(<[Piece]>::to_vec));
            }
            _ => index += 1,
        }
    }
    (pruner.arcs.len() < arcs_before).then(|| Run::new(pruner.arcs.concat()))
}

fn is_sliver(arc: &[Piece]) -> bool {
    Piece::total_work(arc).time < SHORTEST
}

fn count_slivers(pieces: &[Piece]) -> usize {
    Piece::arcs(pieces).filter(|arc| is_sliver(arc)).count()
}

struct Pruner<'a> {
    course: &'a Course,
    /// What a second is worth, in J/kg.
    price: f64,
    arcs: Vec<Vec<Piece>>,
}

/// Two arcs that take the place of three, and start and end in the same states.
struct Shortcut {
    replaced: Range<usize>,
    first: Regime,
    second: Regime,
}

/// A shortcut as it is driven, with the arcs on either side, which it may merge with.
struct Removal {
    replaced: Range<usize>,
    pieces: Vec<Piece>,
    /// In J/kg, with the time at its price.
    cost: f64,
}

impl Pruner<'_> {
    fn cheapest_removal(&self, sliver: usize) -> Option<Removal> {
        let near = self.arcs[sliver][0].start;
        self.shortcuts(sliver)
            .iter()
            .filter_map(|shortcut| self.removal(shortcut, near))
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    fn shortcuts(&self, sliver: usize) -> Vec<Shortcut> {
        let shortcut = |replaced: Range<usize>, first: usize, second: usize| Shortcut {
            replaced,
            first: self.arcs[first][0].regime,
            second: self.arcs[second][0].regime,
        };
        let arcs_after = self.arcs.len() - 1 - sliver;
        let mut shortcuts = Vec::new();
        if sliver >= 1 && arcs_after >= 1 {
            shortcuts.push(shortcut(sliver - 1..sliver + 2, sliver - 1, sliver + 1));
        }
        if sliver >= 2 {
            shortcuts.push(shortcut(sliver - 2..sliver + 1, sliver - 2, sliver - 1));
        }
        if arcs_after >= 2 {
            shortcuts.push(shortcut(sliver..sliver + 3, sliver + 1, sliver + 2));
        }
        shortcuts
    }

    /// Drives a shortcut, unless it breaks a limit or leaves as many slivers.
    fn removal(&self, shortcut: &Shortcut, near: f64) -> Option<Removal> {
        let inner = shortcut.replaced.clone();
        let old = self.arcs[inner.clone()].concat();
        let new = self.join(shortcut, old.first()?.start_state(), old.last()?.end_state(), near)?;

        let outer = inner.start.saturating_sub(1)..self.arcs.len().min(inner.end + 1);
        let mut pieces = self.arcs[outer.start..inner.start].concat();
        pieces.extend(&new);
        pieces.extend(self.arcs[inner.end..outer.end].iter().flatten());
        let has_fewer = count_slivers(&pieces) < count_slivers(&self.arcs[outer.clone()].concat());
        if !has_fewer || !new.iter().all(|piece| self.is_allowed(piece)) {
            return None;
        }
        Some(Removal {
            replaced: outer,
            pieces,
            cost: self.cost(&new) - self.cost(&old),
        })
    }

    fn cost(&self, pieces: &[Piece]) -> f64 {
        let work = Piece::total_work(pieces);
        work.cost(&self.course.engine) + self.price * work.time
    }

    /// Traces the shortcut's first arc forwards and its second backwards, to where they meet nearest to a distance.
    fn join(&self, shortcut: &Shortcut, from: State, to: State, near: f64) -> Option<Vec<Piece>> {
        let course = self.course;
        let forward = Run::new(Piece::trace(course, shortcut.first, from, to.distance));
        let backward = Run::new(Piece::trace(course, shortcut.second, to, from.distance));
        let overlap_start = backward.pieces.first()?.start;
        let reached = forward.pieces.last()?.end_state();
        if shortcut.first == shortcut.second {
            let arrives = reached.distance == to.distance && (reached.energy - to.energy).abs() < SLACK;
            return arrives.then_some(forward.pieces);
        }
        if overlap_start > reached.distance {
            return None;
        }
        let mut grid = vec![overlap_start];
        grid.extend(
            forward
                .pieces
                .iter()
                .map(|piece| piece.start)
                .filter(|&start| start > overlap_start),
        );
        grid.push(reached.distance);
        let gap = |distance: f64| forward.at(course, distance).energy - backward.at(course, distance).energy;
        let switch = grid
            .array_windows()
            .filter(|&&[low, high]| gap(low) * gap(high) < 0.0)
            .map(|&[low, high]| root(gap, low, high, 1e-9))
            .min_by(|a, b| (a - near).abs().total_cmp(&(b - near).abs()))?;

        let mut pieces = Vec::new();
        for piece in forward.pieces.iter().filter(|piece| piece.start < switch) {
            pieces.push(piece.slice(course, piece.start, piece.end.min(switch)));
        }
        for piece in backward.pieces.iter().filter(|piece| piece.end > switch) {
            pieces.push(piece.slice(course, piece.start.max(switch), piece.end));
        }
        Some(pieces)
    }

    fn is_allowed(&self, piece: &Piece) -> bool {
        let course = self.course;
        let section = &course.sections[piece.section];
        let can_hold = |distance: f64| {
            let gain = |regime: Regime| {
                course
                    .law(piece.section, regime)
                    .at(distance, speed(piece.start_energy()))
                    .unlimited
            };
            gain(Regime::Power) >= 0.0 && gain(Regime::Brake) <= 0.0
        };
        let keeps_limit = piece.energy.iter().all(|energy| *energy <= section.top + SLACK);
        let keeps_gate = piece.end < section.end || course.gates[piece.section + 1].miss(piece.end_energy()) <= SLACK;
        let has_force = piece.regime != Regime::Hold || can_hold(piece.start) && can_hold(piece.end);
        keeps_limit && keeps_gate && has_force
    }
}
