//! Runs as lists of short pieces, each under one regime in one section.

use super::motion::Progress;
use super::{Course, Regime, Work, kinetic, speed};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    pub section: usize,
    pub regime: Regime,
    /// The distance at its start and end, and the kinetic energy there.
    pub start: f64,
    pub end: f64,
    pub energy: [f64; 2],
    pub work: Work,
}

impl Piece {
    /// One step from a state towards `target`, which may lie behind. It is short of that, at rest, after a stall.
    pub fn step(course: &Course, section: usize, regime: Regime, (at, energy): (f64, f64), target: f64) -> Self {
        let to = course
            .law(section, regime)
            .step(&Progress::new(at, speed(energy)), target, f64::INFINITY);
        let reached = if regime == Regime::Hold {
            energy
        } else {
            kinetic(to.speed)
        };
        if target >= at {
            Self {
                section,
                regime,
                start: at,
                end: to.distance,
                energy: [energy, reached],
                work: to.work,
            }
        } else {
            Self {
                section,
                regime,
                start: to.distance,
                end: at,
                energy: [reached, energy],
                work: to.work * -1.0,
            }
        }
    }

    /// The pieces, in ascending order, from a state to `target`, which may lie behind, or to a standstill before it.
    pub fn trace(course: &Course, regime: Regime, mut state: (f64, f64), target: f64) -> Vec<Self> {
        let (mut pieces, is_forward) = (Vec::new(), target > state.0);
        while state.0 != target {
            let index = course
                .sections
                .partition_point(|own| own.end < state.0 || is_forward && own.end == state.0);
            let section = &course.sections[index];
            let piece = Self::step(course, index, regime, state, target.clamp(section.start, section.end));
            state = if is_forward {
                (piece.end, piece.energy[1])
            } else {
                (piece.start, piece.energy[0])
            };
            pieces.extend(Some(piece).filter(|piece| piece.length() > 0.0));
            if state.1.is_nan() || state.1 <= 0.0 || piece.length() <= 0.0 {
                break;
            }
        }
        if !is_forward {
            pieces.reverse();
        }
        pieces
    }

    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    /// The kinetic energy at a distance inside, and the work from the start to there.
    pub fn at(&self, course: &Course, distance: f64) -> (f64, Work) {
        if distance <= self.start {
            return (self.energy[0], Work::default());
        } else if distance >= self.end {
            return (self.energy[1], self.work);
        }
        // From the slower end, where a small error in energy would be a large one in time.
        let from = match self.energy[0] <= self.energy[1] {
            true => Progress::new(self.start, speed(self.energy[0])),
            false => Progress {
                distance: self.end,
                speed: speed(self.energy[1]),
                work: self.work,
            },
        };
        let to = course.law(self.section, self.regime).advance(from, distance);
        (kinetic(to.speed), to.work)
    }

    pub fn energy_at(&self, course: &Course, distance: f64) -> f64 {
        if self.regime == Regime::Hold {
            self.energy[0]
        } else {
            self.at(course, distance).0
        }
    }

    pub fn slice(&self, course: &Course, start: f64, end: f64) -> Self {
        let (from, to) = (self.at(course, start), self.at(course, end));
        let energy = if self.regime == Regime::Hold {
            self.energy
        } else {
            [from.0, to.0]
        };
        Self {
            start,
            end,
            energy,
            work: to.1 - from.1,
            ..*self
        }
    }

    /// Takes in the piece that follows.
    pub fn extend(&mut self, next: &Self) {
        (self.end, self.energy[1], self.work) = (next.end, next.energy[1], self.work + next.work);
    }
}

/// A train's motion over a whole course.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub pieces: Vec<Piece>,
    /// The time at the start of each piece.
    starts: Vec<f64>,
    pub work: Work,
}

impl Run {
    pub fn new(pieces: Vec<Piece>) -> Self {
        let (mut starts, mut work) = (Vec::with_capacity(pieces.len()), Work::default());
        for piece in &pieces {
            starts.push(work.time);
            work = work + piece.work;
        }
        Self { pieces, starts, work }
    }

    pub fn time(&self) -> f64 {
        self.work.time
    }

    /// Where it stands on the way.
    pub fn halts(&self) -> impl Iterator<Item = (&Piece, f64)> {
        self.pieces
            .iter()
            .zip(self.starts.iter().copied())
            .filter(|own| own.0.regime == Regime::Stop)
    }

    pub fn time_in_motion(&self) -> f64 {
        self.time() - self.halts().map(|own| own.0.work.time).sum::<f64>()
    }

    /// The index of the piece that reaches a distance.
    pub fn locate(&self, distance: f64) -> usize {
        self.pieces
            .partition_point(|piece| piece.end < distance)
            .min(self.pieces.len() - 1)
    }

    /// The kinetic energy and the time at a distance.
    pub fn at(&self, course: &Course, distance: f64) -> (f64, f64) {
        let index = self.locate(distance);
        let (energy, work) = self.pieces[index].at(course, distance);
        (energy, self.starts[index] + work.time)
    }

    /// The time at each mark of the course.
    pub fn mark_times(&self, course: &Course) -> Vec<f64> {
        (0..course.marks.len())
            .map(|mark| self.at(course, course.mark_distance(mark)).1)
            .collect()
    }

    /// The longest stretches of one regime. Each names the section in which it starts.
    pub fn arcs(&self) -> Vec<Piece> {
        self.merged(|a, b| a.regime == b.regime)
    }

    /// The pieces, with those merged that `belong` together.
    pub fn merged(&self, belong: impl Fn(&Piece, &Piece) -> bool) -> Vec<Piece> {
        let mut merged: Vec<Piece> = Vec::new();
        for piece in &self.pieces {
            match merged.last_mut().filter(|last| belong(last, piece)) {
                Some(last) => last.extend(piece),
                None => merged.push(*piece),
            }
        }
        merged
    }
}
