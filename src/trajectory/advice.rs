//! A drive as a short list of instructions, from which it is driven again without an optimiser.
//!
//! Each instruction gives the speed at its start, so errors do not add up from one to the next. Its arc is integrated
//! from whichever end makes it fit the other end better. That is mostly the slower end, where a small error in energy
//! would be a large one in time.

use std::sync::Arc;

use super::tidy::ROUNDING_M;
use super::{Drive, Leg, Trouble};
use crate::model::Instruction;
use crate::physics::{Course, ENERGY_SLACK, Piece, Regime, Run, State, kinetic, speed};

/// An instruction this many metres from a boundary of a section is at it, as files round distances to a micrometre.
const AT_BOUNDARY: f64 = 0.6e-6;
/// One instruction stands for an arc if it gives the arc's time to within this many seconds.
const ARC_PRECISION: f64 = 5e-5;
/// An arc that dips below this kinetic energy, in J/kg, gets a further instruction where it is slowest.
const SLOW_DIP: f64 = 0.5;
/// A mismatch of this share of the kinetic energy is the integrator's rounding.
const EXACT: f64 = 1e-8;
/// Instructions that take more seconds or more steps than these are refused, so that following them soon ends.
const MOST_SECONDS: f64 = 2e6;
const MOST_PIECES: usize = 500_000;

impl Drive {
    /// One instruction for each arc. An arc gets several only where one would not give its times back: where it
    /// nearly stalls on the way, or where it covers a moment of another regime at a crawl.
    pub fn instructions(&self) -> Vec<Instruction> {
        let course = &self.leg.course;
        let mut instructions = Vec::new();
        let mut exit_energy = course.end_energy();
        // The arcs are taken from last to first, as each must lead to the speed of the instruction after it.
        let mut pending: Vec<&[Piece]> = Piece::arcs(&self.run.pieces).collect();
        while let Some(arc) = pending.pop() {
            match split_point(course, arc, exit_energy) {
                Some(index) => pending.extend([&arc[..index], &arc[index..]]),
                None => {
                    instructions.push(instruction_for(course, arc));
                    exit_energy = arc[0].start_energy();
                }
            }
        }
        instructions.reverse();
        instructions
    }

    /// Drives a leg by instructions, and refuses them unless the result is valid.
    pub fn follow(leg: &Arc<Leg>, instructions: &[Instruction]) -> Result<Self, Trouble> {
        let course = &leg.course;
        let blame = |index: usize, fault: &str| Trouble(format!("instruction {} {fault}", index + 1));
        let mut states = Vec::with_capacity(instructions.len() + 1);
        for (index, instruction) in instructions.iter().enumerate() {
            states.push(entry_state(course, instruction, states.last()).map_err(|fault| blame(index, fault))?);
        }
        states.push(State {
            distance: course.length(),
            energy: course.end_energy(),
        });

        let mut pieces = Vec::new();
        let mut seconds = 0.0;
        for (index, (instruction, &[from, to])) in instructions.iter().zip(states.array_windows()).enumerate() {
            let known = pieces.len();
            carry_out(course, instruction, from, to, &mut pieces).map_err(|fault| blame(index, fault))?;
            seconds += Piece::total_work(&pieces[known..]).time;
            if !(0.0..=MOST_SECONDS).contains(&seconds) || pieces.len() > MOST_PIECES {
                return Err(blame(index, "takes too long"));
            }
        }
        Self::new(leg, Run::new(pieces))
    }
}

fn instruction_for(course: &Course, arc: &[Piece]) -> Instruction {
    let first = &arc[0];
    let regime = if arc.len() == 1 {
        true_regime(course, first)
    } else {
        first.regime
    };
    let wait = if regime == Regime::Stop {
        Piece::total_work(arc).time
    } else {
        0.0
    };
    Instruction {
        distance: first.start,
        speed: speed(first.start_energy()),
        regime,
        wait,
    }
}

/// The index of the piece at which an arc needs a further instruction, if it needs one.
fn split_point(course: &Course, arc: &[Piece], exit_energy: f64) -> Option<usize> {
    let first = &arc[0];
    if first.regime == Regime::Stop {
        return None;
    }
    let slowest = (1..arc.len()).min_by(|&a, &b| arc[a].start_energy().total_cmp(&arc[b].start_energy()))?;
    let dip = arc[slowest].start_energy();
    if dip < SLOW_DIP.min(0.5 * first.start_energy().min(exit_energy)) {
        return Some(slowest);
    }
    let exit = State {
        distance: arc[arc.len() - 1].end,
        energy: exit_energy,
    };
    let time = Piece::total_work(arc).time;
    let is_reproduced = trace_between(course, first.regime, first.start_state(), exit)
        .is_some_and(|pieces| (Piece::total_work(&pieces).time - time).abs() <= ARC_PRECISION);
    if is_reproduced {
        return None;
    }
    let is_seam = |&index: &usize| {
        let before = &arc[index - 1];
        let after = &arc[index];
        true_regime(course, before) != true_regime(course, after)
            || (after.start_energy() - before.end_energy()).abs() > EXACT * after.start_energy()
    };
    (1..arc.len()).find(is_seam).or(Some(slowest))
}

/// The regime that a piece was driven with. A very short piece may bear the name of the arc before it instead.
fn true_regime(course: &Course, piece: &Piece) -> Regime {
    if piece.length() >= ROUNDING_M || piece.regime == Regime::Stop {
        return piece.regime;
    }
    let gained = piece.end_energy() - piece.start_energy();
    let misfit = |regime: Regime| {
        let balance = course
            .law(piece.section, regime)
            .at(piece.start, speed(piece.start_energy()));
        (balance.acceleration * piece.length() - gained).abs()
    };
    let candidates = [piece.regime, Regime::Hold].into_iter().chain(Regime::LEVELS);
    candidates
        .min_by(|a, b| misfit(*a).total_cmp(&misfit(*b)))
        .unwrap_or(piece.regime)
}

/// The state in which an instruction starts, given that of the instruction before it.
fn entry_state(course: &Course, instruction: &Instruction, previous: Option<&State>) -> Result<State, &'static str> {
    let section = &course.sections[course.section_reaching(instruction.distance)];
    let distance = [section.start, section.end]
        .into_iter()
        .find(|boundary| (boundary - instruction.distance).abs() <= AT_BOUNDARY)
        .unwrap_or(instruction.distance);
    let energy = kinetic(instruction.speed);
    let is_stop = instruction.regime == Regime::Stop;
    if !(0.0..=course.length()).contains(&distance) {
        Err("lies outside the leg")
    } else if previous.is_none() && distance > 0.0 {
        Err("is not at the start of the leg")
    } else if previous.is_some_and(|previous| distance < previous.distance) {
        Err("lies behind the one before it")
    } else if instruction.speed < 0.0
        || !(0.0..=kinetic(course.engine.vehicle.max_speed) + ENERGY_SLACK).contains(&energy)
    {
        Err("has a speed that the vehicle cannot have")
    } else if instruction.wait < 0.0 {
        Err("has a negative wait")
    } else if instruction.wait != 0.0 && !is_stop {
        Err("has a wait, but is no stop")
    } else if is_stop && energy > 0.0 {
        Err("is a stop, but has a speed")
    } else {
        Ok(State { distance, energy })
    }
}

/// Adds the pieces with which an instruction leads from one state to the next.
fn carry_out(
    course: &Course,
    instruction: &Instruction,
    from: State,
    to: State,
    pieces: &mut Vec<Piece>,
) -> Result<(), &'static str> {
    const ASTRAY: &str = "does not lead to the place and the speed that follow it";
    if instruction.regime != Regime::Stop {
        pieces.extend(trace_between(course, instruction.regime, from, to).ok_or(ASTRAY)?);
        return Ok(());
    }
    if to.distance != from.distance || to.energy > ENERGY_SLACK {
        return Err(ASTRAY);
    }
    // Rounding may have left nothing of the braking that ends a crawl.
    if let Some(last) = pieces.last_mut()
        && last.end_energy() <= ENERGY_SLACK
    {
        last.energy = [last.start_energy(), 0.0];
    }
    pieces.push(Piece::standing(
        course.section_reaching(from.distance),
        from.distance,
        instruction.wait,
    ));
    Ok(())
}

/// The pieces of one regime between two states. None if the regime does not lead from the one to the other.
fn trace_between(course: &Course, regime: Regime, from: State, to: State) -> Option<Vec<Piece>> {
    if from.distance == to.distance {
        return ((from.energy - to.energy).abs() <= ENERGY_SLACK).then(Vec::new);
    }
    let forward = FittedArc::trace(course, regime, from, to);
    // A held speed is the one that its instruction gives, whatever follows.
    if regime == Regime::Hold || forward.as_ref().is_some_and(|arc| arc.mismatch <= EXACT) {
        return forward.map(|arc| arc.pieces);
    }
    let backward = FittedArc::trace(course, regime, to, from);
    let better = forward
        .into_iter()
        .chain(backward)
        .min_by(|a, b| a.mismatch.total_cmp(&b.mismatch));
    better.map(|arc| arc.pieces)
}

/// An arc that is traced from one of its ends, and comes close to the state at the other.
struct FittedArc {
    pieces: Vec<Piece>,
    /// The error at the other end, as a share of the kinetic energy there.
    mismatch: f64,
}

impl FittedArc {
    fn trace(course: &Course, regime: Regime, anchor: State, other_end: State) -> Option<Self> {
        let mut seconds = 0.0;
        let mut steps = 0;
        let pieces = Piece::trace_while(course, regime, anchor, other_end.distance, |piece| {
            seconds += piece.work.time;
            steps += 1;
            seconds <= MOST_SECONDS && steps <= MOST_PIECES
        });
        let reached = if other_end.distance > anchor.distance {
            pieces.last()?.end_state()
        } else {
            pieces.first()?.start_state()
        };
        let error = (reached.energy - other_end.energy).abs();
        let arrives = reached.distance == other_end.distance && error <= ENERGY_SLACK;
        arrives.then(|| Self {
            pieces,
            mismatch: error / other_end.energy.max(1e-12),
        })
    }
}
