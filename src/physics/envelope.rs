//! What is possible on a course: the speed below which the train can keep every limit ahead, the speed above which it
//! gets over every hill, and the fastest run between them.

use super::driver::TOUCH;
use super::{Course, Driver, Guide, Piece, Regime, Run, Side, Thresholds, kinetic, root, speed};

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
    /// The speed asked for is above this highest speed possible there.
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
            let stalls = section.pull[0] > 0.0 && section.is_powered;
            return Err(if stalls {
                Obstacle::Climb(section.start)
            } else {
                Obstacle::Comfort(section.start)
            });
        }
        let ceiling = ceiling(course)?;
        let highest = ceiling[0].energy[0];
        if course.start_energy() > highest + TOUCH {
            return Err(Obstacle::Speed(0.0, speed(highest)));
        }
        let mut driver = Driver::new(course, &ceiling);
        driver
            .drive(&|_| Thresholds::FLAT_OUT, Vec::new(), course.length())
            .map_err(Obstacle::Climb)?;
        let fastest = Run::new(driver.pieces);
        for (boundary, gate) in course.gates.iter().enumerate().filter(|(_, gate)| gate.low > 0.0) {
            let reached = fastest.at(course, course.distance(boundary)).0;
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
        let (mut guides, mut curve): (Vec<Guide>, Vec<Piece>) = (Vec::new(), Vec::new());
        let mut close = |curve: &mut Vec<Piece>| {
            if let Some(until) = curve.first().map(|last| last.end) {
                guides.push(Guide::along(regime, Side::Fast, curve.drain(..).rev().collect(), until));
            }
        };
        let mut energy = 0.0;
        for (index, section) in course.sections.iter().enumerate().rev() {
            let law = course.law(index, regime);
            let [first, last] = [section.start, section.end].map(|at| law.at(at, SUMMIT_SPEED).unlimited);
            let mut at = section.end;
            let summit = if last < 0.0 { kinetic(SUMMIT_SPEED) } else { 0.0 };
            let least = course.gates[index + 1].clamp(summit);
            if least > energy {
                close(&mut curve);
                energy = least;
            }
            while at > section.start {
                if energy <= 0.0 && (last >= 0.0 || at < section.end) {
                    close(&mut curve);
                    // A slope that eases within the section has its summit there.
                    let inner = section.start + section.length() * first / (first - last);
                    if !(first < 0.0 && last >= 0.0 && inner <= at) {
                        break;
                    }
                    (at, energy) = (inner, kinetic(SUMMIT_SPEED));
                }
                let piece = Piece::step(course, index, regime, (at, energy), section.start);
                if piece.length() <= 0.0 {
                    energy = 0.0;
                    break;
                }
                (at, energy) = (piece.start, piece.energy[0]);
                curve.push(piece);
            }
            if energy <= 0.0 {
                close(&mut curve);
            }
        }
        close(&mut curve);
        guides.reverse();
        guides
    }
}

/// Full braking, backwards from the end, wherever that is below the limit.
fn ceiling(course: &Course) -> Result<Vec<Piece>, Obstacle> {
    let mut pieces = Vec::new();
    let mut energy = f64::INFINITY;
    for (index, section) in course.sections.iter().enumerate().rev() {
        energy = energy.min(course.allowed(index + 1).high);
        let at_limit = |at: f64| course.law(index, Regime::Brake).at(at, speed(section.top)).unlimited;
        let mut at = section.end;
        while at > section.start {
            let (here, there) = (at_limit(at), at_limit(section.start));
            let piece = if energy >= section.top && here < -1e-9 {
                let reach = if there > 0.0 {
                    at - (at - section.start) * here / (here - there)
                } else {
                    section.start
                };
                Piece::step(course, index, Regime::Hold, (at, section.top), reach)
            } else {
                let mut piece = Piece::step(course, index, Regime::Brake, (at, energy), section.start);
                if piece.energy[0] <= 0.0 && piece.start > 0.0 || piece.length() <= 0.0 {
                    return Err(Obstacle::Descent(piece.start));
                } else if piece.energy[0] > section.top && energy < section.top {
                    let from = root(
                        |at| piece.energy_at(course, at) - section.top,
                        piece.start,
                        piece.end,
                        1e-9,
                    );
                    piece = piece.slice(course, from, piece.end);
                    piece.energy[0] = section.top;
                }
                piece
            };
            (at, energy) = (piece.start, piece.energy[0].min(section.top));
            pieces.extend(Some(piece).filter(|piece| piece.length() > 0.0));
        }
    }
    pieces.reverse();
    Ok(pieces)
}
