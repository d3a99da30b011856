//! The short pieces of which a run is made, each under one regime in one section.

use super::integration::Movement;
use super::{Course, Regime, Work, kinetic, speed};

/// A place on a course, and the train's kinetic energy there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct State {
    pub distance: f64,
    pub energy: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    pub section: usize,
    pub regime: Regime,
    /// The distance at the start and at the end.
    pub start: f64,
    pub end: f64,
    /// The kinetic energy at the start and at the end.
    pub energy: [f64; 2],
    pub work: Work,
}

/// A train part of the way through a piece.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Partway {
    pub energy: f64,
    /// Since the start of the piece.
    pub work: Work,
}

impl Piece {
    /// One step from a state towards `target`, which may lie behind. A train that stalls ends at rest, short of it.
    pub fn step(course: &Course, section: usize, regime: Regime, from: State, target: f64) -> Self {
        let law = course.law(section, regime);
        let reached = law.step(&Movement::new(from.distance, speed(from.energy)), target, f64::INFINITY);
        let reached_energy = if regime == Regime::Hold {
            from.energy
        } else {
            kinetic(reached.speed)
        };
        if target >= from.distance {
            Self {
                section,
                regime,
                start: from.distance,
                end: reached.distance,
                energy: [from.energy, reached_energy],
                work: reached.work,
            }
        } else {
            Self {
                section,
                regime,
                start: reached.distance,
                end: from.distance,
                energy: [reached_energy, from.energy],
                work: reached.work * -1.0,
            }
        }
    }

    /// The pieces, in ascending order, from a state to `target`, which may lie behind, or to a standstill before it.
    pub fn trace(course: &Course, regime: Regime, from: State, target: f64) -> Vec<Self> {
        Self::trace_while(course, regime, from, target, |_| true)
    }

    /// As [`Self::trace`], but the trace also ends with the first piece of which `goes_on` is false.
    pub fn trace_while(
        course: &Course,
        regime: Regime,
        from: State,
        target: f64,
        mut goes_on: impl FnMut(&Self) -> bool,
    ) -> Vec<Self> {
        let is_forward = target > from.distance;
        let mut pieces = Vec::new();
        let mut state = from;
        while state.distance != target {
            let index = course
                .sections
                .partition_point(|section| section.end < state.distance || is_forward && section.end == state.distance);
            let section = &course.sections[index];
            let piece = Self::step(course, index, regime, state, target.clamp(section.start, section.end));
            state = if is_forward {
                piece.end_state()
            } else {
                piece.start_state()
            };
            if piece.length() > 0.0 {
                pieces.push(piece);
            }
            let has_stalled = state.energy.is_nan() || state.energy <= 0.0 || piece.length() <= 0.0;
            if has_stalled || !goes_on(&piece) {
                break;
            }
        }
        if !is_forward {
            pieces.reverse();
        }
        pieces
    }

    /// A train that stands at a distance in a section.
    pub fn standing(section: usize, distance: f64, seconds: f64) -> Self {
        Self {
            section,
            regime: Regime::Stop,
            start: distance,
            end: distance,
            energy: [0.0; 2],
            work: Work {
                time: seconds,
                ..Work::default()
            },
        }
    }

    /// The time and the work of several pieces together.
    pub fn total_work(pieces: &[Self]) -> Work {
        pieces.iter().fold(Work::default(), |sum, piece| sum + piece.work)
    }

    /// The longest stretches of one regime among successive pieces.
    pub fn arcs(pieces: &[Self]) -> impl Iterator<Item = &[Self]> {
        pieces.chunk_by(|piece, next| piece.regime == next.regime)
    }

    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    pub fn start_energy(&self) -> f64 {
        self.energy[0]
    }

    pub fn end_energy(&self) -> f64 {
        self.energy[1]
    }

    pub fn start_state(&self) -> State {
        State {
            distance: self.start,
            energy: self.start_energy(),
        }
    }

    pub fn end_state(&self) -> State {
        State {
            distance: self.end,
            energy: self.end_energy(),
        }
    }

    /// The train at a distance, which is clamped to the piece.
    pub fn at(&self, course: &Course, distance: f64) -> Partway {
        if distance <= self.start {
            return Partway {
                energy: self.start_energy(),
                work: Work::default(),
            };
        }
        if distance >= self.end {
            return Partway {
                energy: self.end_energy(),
                work: self.work,
            };
        }
        // The integration starts from the slower end, where a small error in energy would be a large one in time.
        let slower_end = if self.start_energy() <= self.end_energy() {
            Movement::new(self.start, speed(self.start_energy()))
        } else {
            Movement {
                distance: self.end,
                speed: speed(self.end_energy()),
                work: self.work,
            }
        };
        let reached = course.law(self.section, self.regime).advance(slower_end, distance);
        Partway {
            energy: kinetic(reached.speed),
            work: reached.work,
        }
    }

    pub fn energy_at(&self, course: &Course, distance: f64) -> f64 {
        if self.regime == Regime::Hold {
            self.start_energy()
        } else {
            self.at(course, distance).energy
        }
    }

    /// The part of the piece between two distances.
    pub fn slice(&self, course: &Course, start: f64, end: f64) -> Self {
        let first = self.at(course, start);
        let last = self.at(course, end);
        let energy = if self.regime == Regime::Hold {
            self.energy
        } else {
            [first.energy, last.energy]
        };
        Self {
            start,
            end,
            energy,
            work: last.work - first.work,
            ..*self
        }
    }

    /// Takes in the piece that follows.
    pub fn extend(&mut self, next: &Self) {
        self.end = next.end;
        self.energy = [self.start_energy(), next.end_energy()];
        self.work = self.work + next.work;
    }
}
