//! What is possible on a course: the speed below which the train can keep every limit ahead, the speed above which it
//! gets over every hill, and the fastest run between them.

use super::driver::TOUCH;
use super::{Course, Driver, Guide, Piece, Regime, Run, Side, State, Thresholds, kinetic, root, speed};

/// The speed, in m/s, at which a train that has lost its momentum still clears a summit.
const SUMMIT_SPEED: f64 = 0.1;

/// Why a course cannot be driven at all. Each holds the distance at which that shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Obstacle {
    /// Full power does not keep the train moving.
    Climb(f64),
    /// Full braking from rest does not keep a limit or stop ahead.
    Descent(f64),
    /// No force keeps the acceleration within its limits.
    Comfort(f64),
    /// The speed asked for at a distance (the first number) is above the highest possible there (the second).
    Speed(f64, f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Envelope {
    /// The limits and the braking curves towards them, over the whole course.
    pub ceiling: Vec<Piece>,
    /// The curves of full power that just clear a summit or reach a speed asked for.
    pub floor: Vec<Guide>,
    pub fastest: Run,
}

impl Envelope {
    pub fn new(course: &Course) -> Result<Self, Obstacle> {
        if let Some(section) = course.sections.iter().find(|section| section.top <= 0.0) {
            let stalls = section.pull.start > 0.0 && section.is_powered;
            return Err(if stalls {
                Obstacle::Climb(section.start)
            } else {
                Obstacle::Comfort(section.start)
            });
        }
        let ceiling = ceiling(course)?;
        let highest = ceiling[0].start_energy();
        if course.start_energy() > highest + TOUCH {
            return Err(Obstacle::Speed(0.0, speed(highest)));
        }
        let mut driver = Driver::new(course, &ceiling);
        driver
            .drive(&|_| Thresholds::FLAT_OUT, Vec::new(), course.length())
            .map_err(Obstacle::Climb)?;
        let fastest = Run::new(driver.pieces);
        for (boundary, gate) in course.gates.iter().enumerate().filter(|(_, gate)| gate.low > 0.0) {
            let reached = fastest.at(course, course.distance(boundary)).energy;
            if reached < gate.low - TOUCH {
                return Err(Obstacle::Speed(course.distance(boundary), speed(reached)));
            }
        }
        Ok(Self {
            ceiling,
            floor: Self::floor(course, Regime::Power),
            fastest,
        })
    }

    /// The curves below which a train that uses no more than `regime` stalls, or misses a speed asked for.
    pub fn floor(course: &Course, regime: Regime) -> Vec<Guide> {
        let mut floor = Floor {
            course,
            regime,
            energy: 0.0,
            curve: Vec::new(),
            guides: Vec::new(),
        };
        for section in (0..course.sections.len()).rev() {
            floor.trace_back_through(section);
        }
        floor.close_curve();
        floor.guides.reverse();
        floor.guides
    }
}

/// The floor as it is traced backwards from the end of the course.
struct Floor<'a> {
    course: &'a Course,
    regime: Regime,
    /// The least kinetic energy that the train needs at the place which the trace has reached.
    energy: f64,
    /// The pieces of the curve under way, and the finished curves, both from last to first.
    curve: Vec<Piece>,
    guides: Vec<Guide>,
}

impl Floor<'_> {
    fn close_curve(&mut self) {
        if let Some(until) = self.curve.first().map(|last_piece| last_piece.end) {
            let curve = self.curve.drain(..).rev().collect();
            self.guides.push(Guide::along(self.regime, Side::Fast, curve, until));
        }
    }

    fn trace_back_through(&mut self, index: usize) {
        let section = &self.course.sections[index];
        let law = self.course.law(index, self.regime);
        let gain_at_start = law.at(section.start, SUMMIT_SPEED).unlimited;
        let gain_at_end = law.at(section.end, SUMMIT_SPEED).unlimited;
        let over_summit = if gain_at_end < 0.0 { kinetic(SUMMIT_SPEED) } else { 0.0 };
        let needed_at_end = self.course.gates[index + 1].clamp(over_summit);
        if needed_at_end > self.energy {
            self.close_curve();
            self.energy = needed_at_end;
        }
        let mut distance = section.end;
        while distance > section.start {
            if self.energy <= 0.0 && (gain_at_end >= 0.0 || distance < section.end) {
                self.close_curve();
                // A slope that eases within the section has its summit there.
                let summit = section.start + section.length() * gain_at_start / (gain_at_start - gain_at_end);
                let has_summit = gain_at_start < 0.0 && gain_at_end >= 0.0 && summit <= distance;
                if !has_summit {
                    break;
                }
                distance = summit;
                self.energy = kinetic(SUMMIT_SPEED);
            }
            let state = State {
                distance,
                energy: self.energy,
            };
            let piece = Piece::step(self.course, index, self.regime, state, section.start);
            if piece.length() <= 0.0 {
                self.energy = 0.0;
                break;
            }
            distance = piece.start;
            self.energy = piece.start_energy();
            self.curve.push(piece);
        }
        if self.energy <= 0.0 {
            self.close_curve();
        }
    }
}

/// Full braking, backwards from the end, wherever that is below the limit.
fn ceiling(course: &Course) -> Result<Vec<Piece>, Obstacle> {
    let mut pieces = Vec::new();
    let mut energy = f64::INFINITY;
    for (index, section) in course.sections.iter().enumerate().rev() {
        energy = energy.min(course.allowed(index + 1).high);
        let mut distance = section.end;
        while distance > section.start {
            let piece = ceiling_before(course, index, State { distance, energy })?;
            distance = piece.start;
            energy = piece.start_energy().min(section.top);
            if piece.length() > 0.0 {
                pieces.push(piece);
            }
        }
    }
    pieces.reverse();
    Ok(pieces)
}

/// The piece of the ceiling that ends in a state in the section `index`.
fn ceiling_before(course: &Course, index: usize, end: State) -> Result<Piece, Obstacle> {
    let section = &course.sections[index];
    let braking = course.law(index, Regime::Brake);
    let gain_here = braking.at(end.distance, speed(section.top)).unlimited;
    if end.energy >= section.top && gain_here < -1e-9 {
        // The limit is the ceiling as far back as the brakes can hold it.
        let gain_at_start = braking.at(section.start, speed(section.top)).unlimited;
        let start = if gain_at_start > 0.0 {
            end.distance - (end.distance - section.start) * gain_here / (gain_here - gain_at_start)
        } else {
            section.start
        };
        let at_limit = State {
            energy: section.top,
            ..end
        };
        return Ok(Piece::step(course, index, Regime::Hold, at_limit, start));
    }
    let mut piece = Piece::step(course, index, Regime::Brake, end, section.start);
    if piece.start_energy() <= 0.0 && piece.start > 0.0 || piece.length() <= 0.0 {
        return Err(Obstacle::Descent(piece.start));
    }
    if piece.start_energy() > section.top && end.energy < section.top {
        let above_limit = |distance: f64| piece.energy_at(course, distance) - section.top;
        let start = root(above_limit, piece.start, piece.end, 1e-9);
        piece = piece.slice(course, start, piece.end);
        piece.energy = [section.top, piece.end_energy()];
    }
    Ok(piece)
}
