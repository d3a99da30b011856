//! Tests on courses that are built by hand.

mod advice;
mod leeway;
mod optimum;

use std::sync::Arc;

use phases::{Scheme, Solver};

use super::{Accuracy, Leg, Slowed};
use crate::model::Vehicle;
use crate::physics::Linear;
use crate::physics::specimens::{Terrain, course};

fn accuracy() -> Accuracy {
    Accuracy {
        tolerance: 1e-4,
        solver: Solver::Banded,
        scheme: Scheme::Gauss,
        stop: None,
    }
}

fn leg(vehicle: &Vehicle, terrain: &[Terrain]) -> Arc<Leg> {
    Arc::new(Leg::new(course(vehicle, terrain)).unwrap())
}

/// From 4 to 10 sections with gradients of up to 25‰, changing limits, and marks after the second and some others.
fn hilly_terrain(random: &mut fastrand::Rng) -> Vec<Terrain> {
    let count = random.usize(4..=10);
    let section = |index: usize| {
        let length = 150.0 + 1500.0 * random.f64();
        let start = 0.4 * (random.f64() - 0.5);
        let change = if random.bool() { 0.1 * (random.f64() - 0.5) } else { 0.0 };
        Terrain {
            length,
            limit: [11.0, 22.0, 33.0, 33.0, 40.0][random.usize(..5)],
            pull: Linear {
                start,
                slope: change / length,
            },
            has_mark: index == 1 || random.bool(),
        }
    };
    (0..count).map(section).collect()
}

/// The flat-out run that halts before a mark, so as to pass the mark `delay` seconds late.
fn halting(leg: &Arc<Leg>, mark: usize, delay: f64) -> Option<Slowed> {
    let mut slowed = Slowed::flat_out(leg);
    let zone = slowed.halt_for(0.0, leg.course.mark_distance(mark), leg.fastest[mark] + delay)?;
    slowed.add(zone).then_some(slowed)
}
