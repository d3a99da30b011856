//! Checks a run against Pontryagin's principle, with the costate from the collocation multipliers.
//!
//! The costate here is θ, what a joule of kinetic energy is worth in joules of traction. The principle asks for power
//! where θ > 1, coasting where θ lies between 1 and the product of the two efficiencies, regenerative braking below
//! that, and full braking where θ < 0. A speed is held only where θ is on one of these borders, or at the limit.

use super::Draft;
use super::draft::EnergyWorth;
use crate::physics::{Course, Regime, Run, speed};

/// How far θ may be on the wrong side of a border.
const COSTATE_SLACK: f64 = 0.01;
/// The two Gauss points of an interval, in its coordinate τ.
const GAUSS_POINTS: [f64; 2] = [0.211_324_9, 0.788_675_1];

#[derive(Clone, Copy, Debug)]
pub(crate) struct CostatePoint {
    pub distance: f64,
    pub costate: f64,
    pub regime: Regime,
    pub agrees: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Evidence {
    /// The costate at each collocation point.
    pub costates: Vec<CostatePoint>,
    /// The share of the distance on which the regime is the one that the costate asks for.
    pub agreement: f64,
    /// Each interval's start, end and estimated error in joules.
    pub mesh: Vec<[f64; 3]>,
}

impl Evidence {
    pub(super) fn new(draft: &Draft, run: &Run) -> Self {
        let course = &draft.leg.course;
        let mut costates = Vec::new();
        let mut metres_in_disagreement = 0.0;
        for (section, segments) in draft.segments.iter().enumerate() {
            for segment in segments {
                let worth = EnergyWorth::new(segment, &course.sections[section]);
                for tau in GAUSS_POINTS {
                    let distance = segment.interval.position(tau);
                    let point = CostatePoint::new(course, run, section, distance, worth.at(tau) / draft.inertia());
                    if !point.agrees {
                        metres_in_disagreement += segment.interval.length() / 2.0;
                    }
                    costates.push(point);
                }
            }
        }
        Self {
            costates,
            agreement: 1.0 - metres_in_disagreement / course.length(),
            mesh: draft
                .errors()
                .map(|error| [error.interval.start, error.interval.end, error.joules])
                .collect(),
        }
    }
}

impl CostatePoint {
    /// Judges a run at a distance where a joule of kinetic energy is `worth` so many joules from the supply.
    fn new(course: &Course, run: &Run, section: usize, distance: f64, worth: f64) -> Self {
        let engine = &course.engine;
        let piece = &run.pieces[run.locate(distance)];
        let energy = piece.energy_at(course, distance);
        let force_of = |regime: Regime| course.law(section, regime).at(distance, speed(energy)).force;
        let applied = force_of(piece.regime);
        let regenerable = force_of(Regime::Regen).min(0.0);
        // The part of the Hamiltonian that depends on the force, which the optimum minimises.
        let hamiltonian = |force: f64| {
            let cost =
                force.max(0.0) * engine.traction_price + force.clamp(regenerable, 0.0) * engine.regeneration_price;
            cost - worth * force
        };
        let is_no_better = |other: f64| {
            let slack = COSTATE_SLACK * engine.traction_price * (applied - other).abs() + 1e-9;
            hamiltonian(applied) - hamiltonian(other) <= slack
        };
        let is_at_limit = energy > course.sections[section].top * (1.0 - 1e-6);
        Self {
            distance,
            costate: worth / engine.traction_price,
            regime: piece.regime,
            agrees: is_at_limit || Regime::LEVELS.into_iter().map(force_of).all(is_no_better),
        }
    }
}
