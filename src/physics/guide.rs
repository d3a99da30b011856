//! Guides, which make a [`Driver`](super::Driver) anticipate what lies ahead.
//!
//! A guide has a curve of kinetic energy over distance. From where the train meets that curve until the guide ends,
//! the guide bounds the regime: a braking curve makes the train brake in time, and a power curve makes it gather speed.

use std::ops::Range;

use super::{Course, Piece, Regime, State};

/// Which way a guide departs from the driver's default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    /// At most the force of the guide's regime, from when the speed rises to the curve.
    Slow,
    /// At least the force of the guide's regime, from when the speed falls to the curve. This overrules a slow guide.
    Fast,
}

impl Side {
    /// The sign of the change in energy with which a train meets a curve of this side.
    pub(super) fn sign(self) -> f64 {
        match self {
            Self::Slow => 1.0,
            Self::Fast => -1.0,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Guide {
    pub regime: Regime,
    pub side: Side,
    /// The range of distance in which the guide applies.
    pub from: f64,
    pub until: f64,
    /// A run under the regime, starting at `from`. Past the end of the curve the guide applies at any speed.
    curve: Vec<Piece>,
    /// Whether the train has met the curve.
    pub(super) is_met: bool,
    /// The first piece of the curve that the train has not left behind.
    cursor: usize,
}

impl Guide {
    /// A guide that applies at any speed.
    pub fn throughout(regime: Regime, side: Side, from: f64, until: f64) -> Self {
        Self {
            regime,
            side,
            from,
            until,
            curve: Vec::new(),
            is_met: false,
            cursor: 0,
        }
    }

    /// A guide that starts where its curve does.
    pub fn along(regime: Regime, side: Side, curve: Vec<Piece>, until: f64) -> Self {
        let from = curve.first().map_or(until, |first| first.start);
        Self {
            curve,
            ..Self::throughout(regime, side, from, until)
        }
    }

    /// The guide over a range of distance whose curve ends in the state `goal`.
    pub fn towards(course: &Course, regime: Regime, side: Side, goal: State, range: Range<f64>) -> Self {
        let curve = Piece::trace(course, regime, goal, range.start.min(goal.distance));
        let curve_start = curve.first().map_or(goal.distance, |first| first.start);
        if side == Side::Slow && curve_start > range.start {
            // The curve starts from rest on the way, so any train that gets there is above it.
            return Self::throughout(regime, side, range.start, range.end);
        }
        Self {
            curve,
            ..Self::throughout(regime, side, curve_start, range.end)
        }
    }

    /// The index of the regime in [`Regime::LEVELS`].
    pub(super) fn level(&self) -> usize {
        Regime::LEVELS
            .iter()
            .position(|regime| *regime == self.regime)
            .unwrap_or(0)
    }

    /// The piece of the curve beside the train, unless the curve has ended.
    pub(super) fn current_piece(&self) -> Option<&Piece> {
        self.curve.get(self.cursor)
    }

    /// Moves on to where the train is, and notes whether the train has come within `margin` J/kg of the curve.
    pub(super) fn keep_up(&mut self, course: &Course, train: State, margin: f64) {
        self.cursor += self.curve[self.cursor..].partition_point(|piece| piece.end <= train.distance);
        if !self.is_met {
            self.is_met = self.current_piece().is_none_or(|piece| {
                self.side.sign() * (train.energy - piece.energy_at(course, train.distance)) >= -margin
            });
        }
    }
}
