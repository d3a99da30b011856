//! A train's motion over a course, as a list of pieces.

use super::{Course, Piece, Regime, Work};

#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub pieces: Vec<Piece>,
    /// The time at the start of each piece.
    starts: Vec<f64>,
    pub work: Work,
}

/// How fast and when a run passes a place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RunState {
    /// The kinetic energy.
    pub energy: f64,
    /// The seconds since the start of the run.
    pub time: f64,
}

/// A standstill on the way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Halt {
    pub distance: f64,
    /// The seconds from the start of the run until the train comes to rest.
    pub after: f64,
    /// How long the train stands.
    pub seconds: f64,
}

impl Run {
    pub fn new(pieces: Vec<Piece>) -> Self {
        let mut run = Self {
            pieces: Vec::with_capacity(pieces.len()),
            starts: Vec::with_capacity(pieces.len()),
            work: Work::default(),
        };
        run.extend(pieces);
        run
    }

    /// Adds the pieces that follow.
    pub fn extend(&mut self, pieces: Vec<Piece>) {
        for piece in pieces {
            self.starts.push(self.work.time);
            self.work = self.work + piece.work;
            self.pieces.push(piece);
        }
    }

    pub fn time(&self) -> f64 {
        self.work.time
    }

    pub fn halts(&self) -> impl Iterator<Item = Halt> {
        self.pieces
            .iter()
            .zip(&self.starts)
            .filter(|(piece, _)| piece.regime == Regime::Stop)
            .map(|(piece, &after)| Halt {
                distance: piece.start,
                after,
                seconds: piece.work.time,
            })
    }

    pub fn time_in_motion(&self) -> f64 {
        self.time() - self.halts().map(|halt| halt.seconds).sum::<f64>()
    }

    /// The highest kinetic energy at the end of any piece.
    pub fn top_energy(&self) -> f64 {
        self.pieces.iter().map(Piece::end_energy).fold(0.0, f64::max)
    }

    /// The index of the piece that reaches a distance.
    pub fn locate(&self, distance: f64) -> usize {
        let index = self.pieces.partition_point(|piece| piece.end < distance);
        index.min(self.pieces.len() - 1)
    }

    /// The train as it reaches a distance, and so before any halt there.
    pub fn at(&self, course: &Course, distance: f64) -> RunState {
        let index = self.locate(distance);
        let partway = self.pieces[index].at(course, distance);
        RunState {
            energy: partway.energy,
            time: self.starts[index] + partway.work.time,
        }
    }

    /// The time at each mark of the course.
    pub fn mark_times(&self, course: &Course) -> Vec<f64> {
        (0..course.marks.len())
            .map(|mark| self.at(course, course.mark_distance(mark)).time)
            .collect()
    }

    /// The longest stretches of one regime. Each names the section in which it starts.
    pub fn arcs(&self) -> Vec<Piece> {
        self.merged(|arc, next| arc.regime == next.regime)
    }

    /// The pieces, with each merged into the one before it if the two `belong` together.
    pub fn merged(&self, belong: impl Fn(&Piece, &Piece) -> bool) -> Vec<Piece> {
        let mut merged: Vec<Piece> = Vec::new();
        for piece in &self.pieces {
            match merged.last_mut() {
                Some(last) if belong(last, piece) => last.extend(piece),
                _ => merged.push(*piece),
            }
        }
        merged
    }
}
