//! Checks a run against Pontryagin's principle, with the costate from the collocation multipliers.
//!
//! The costate here is θ, what a joule of kinetic energy is worth in joules of traction. The principle asks for power
//! where θ > 1, coasting where θ lies between 1 and the product of the two efficiencies, regenerative braking below
//! that, and full braking where θ < 0. A speed is held only where θ is on one of these borders, or at the limit.

use super::Draft;
use super::draft::is_at_limit;
use super::dynamics::ENERGY;
use crate::physics::{Regime, Run, speed};

/// How far θ may be on the wrong side of a border.
const COSTATE_SLACK: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub(crate) struct CostatePoint {
    pub distance: f64,
    pub costate: f64,
    pub regime: Regime,
    pub agrees: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Evidence {
    /// At the collocation points.
    pub costates: Vec<CostatePoint>,
    /// The share of the distance on which the regime is the one that the costate asks for.
    pub agreement: f64,
    /// Each interval's start, end and estimated error in joules.
    pub mesh: Vec<[f64; 3]>,
}

impl Evidence {
    pub(super) fn new(draft: &Draft, run: &Run) -> Self {
        let (course, engine) = (&draft.leg.course, &draft.leg.course.engine);
        let (mut costates, mut disagreeing) = (Vec::new(), 0.0);
        for (section, segments) in draft.segments.iter().enumerate() {
            for (segment, tau) in segments
                .iter()
                .flat_map(|segment| [(segment, 0.211_324_9), (segment, 0.788_675_1)])
            {
                let distance = segment.interval.position(tau);
                let piece = &run.pieces[run.locate(distance)];
                let energy = piece.energy_at(course, distance);
                let top = course.sections[section].top;
                // Along the limit the multipliers act at the mesh points, and only their mean is the costate.
                let is_at_limit = is_at_limit(segment, &course.sections[section]);
                let worth = -segment.costate(ENERGY, if is_at_limit { 0.5 } else { tau }) / engine.inertia;
                let force = |regime: Regime| course.law(section, regime).at(distance, speed(energy)).force;
                let (own, regenerable) = (force(piece.regime), force(Regime::Regen).min(0.0));
                let cost = |force: f64| {
                    force.max(0.0) * engine.traction_price + force.clamp(regenerable, 0.0) * engine.regeneration_price
                };
                let is_no_better = |other: f64| {
                    (cost(own) - worth * own) - (cost(other) - worth * other)
                        <= COSTATE_SLACK * engine.traction_price * (own - other).abs() + 1e-9
                };
                let agrees = energy > top * (1.0 - 1e-6) || Regime::LEVELS.into_iter().map(force).all(is_no_better);
                disagreeing += if agrees { 0.0 } else { segment.interval.length() / 2.0 };
                costates.push(CostatePoint {
                    distance,
                    costate: worth / engine.traction_price,
                    regime: piece.regime,
                    agrees,
                });
            }
        }
        let mesh = draft
            .errors()
            .map(|(interval, error)| [interval.start, interval.end, error])
            .collect();
        Self {
            costates,
            agreement: 1.0 - disagreeing / course.length(),
            mesh,
        }
    }
}
