//! The chosen way, with one chainage along all its tracks.

use super::search::TrackPiece;
use super::topology::{RailmlTopology, RailmlTrack};
use crate::model::{Direction, Span, StepRow};

pub(super) struct ChosenWay<'a> {
    pub pieces: Vec<WayPiece<'a>>,
    /// The chainage at the two ends of the way.
    pub span: Span,
}

/// The part of one track that the way takes, and its place in the chainage.
pub(super) struct WayPiece<'a> {
    pub track: &'a RailmlTrack,
    pub taken: TrackPiece,
    pub start_chainage: f64,
}

impl<'a> ChosenWay<'a> {
    /// The chainage starts at the line's mileage if the way runs with that, and else at zero.
    pub fn new(topology: &'a RailmlTopology, taken: &[TrackPiece]) -> Self {
        let start = taken[0].start;
        let first_track = &topology.tracks[start.track];
        let runs_with_mileage = first_track
            .mileage
            .is_some_and(|mileage| mileage.rise() * start.direction.sign() > 0.0);
        let low = match first_track.mileage_at(start.position) {
            Some(mileage) if runs_with_mileage => mileage,
            _ => 0.0,
        };
        let mut chainage = low;
        let mut pieces = Vec::new();
        for &taken in taken {
            pieces.push(WayPiece {
                track: &topology.tracks[taken.start.track],
                taken,
                start_chainage: chainage,
            });
            chainage += taken.span().length();
        }
        Self {
            pieces,
            span: Span { low, high: chainage },
        }
    }
}

impl WayPiece<'_> {
    /// The direction along the track in which the chainage increases.
    pub fn direction(&self) -> Direction {
        self.taken.start.direction
    }

    /// The direction along the track of a train that runs in this direction of the chainage.
    pub fn track_direction(&self, along_way: Direction) -> Direction {
        match along_way {
            Direction::Increasing => self.direction(),
            Direction::Decreasing => self.direction().opposite(),
        }
    }

    /// The positions on the track that the way takes.
    pub fn span(&self) -> Span {
        self.taken.span()
    }

    /// The chainage of a position on the track, to the millimetre.
    pub fn chainage(&self, position: f64) -> f64 {
        let from_start = (position - self.taken.start.position) * self.direction().sign();
        ((self.start_chainage + from_start) * 1e3).round() / 1e3
    }
}

/// The rows that change the value. Of two rows at one position, the later holds.
pub(super) fn without_repeats<T: Copy>(rows: Vec<StepRow<T>>, is_same: impl Fn(T, T) -> bool) -> Vec<StepRow<T>> {
    let mut kept: Vec<StepRow<T>> = Vec::new();
    for row in rows {
        kept.pop_if(|last| last.from >= row.from);
        if kept.last().is_none_or(|last| !is_same(last.value, row.value)) {
            kept.push(row);
        }
    }
    kept
}
