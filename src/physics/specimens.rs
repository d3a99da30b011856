//! Vehicles and courses for the unit tests. The vehicles weigh 1 kg, so their forces are accelerations.

use std::sync::Arc;

use super::{Course, Engine, Linear, Section, kinetic};
use crate::model::{Effort, Regeneration, Resistance, Vehicle, Window};

pub(crate) const TRACTION: f64 = 0.5;
pub(crate) const BRAKING: f64 = 0.8;

/// Constant forces and no resistance, so that every regime has a constant acceleration.
pub(crate) fn ideal_vehicle() -> Vehicle {
    Vehicle {
        traction: Effort::new(TRACTION, f64::INFINITY),
        friction_brake: Effort::new(BRAKING, f64::INFINITY),
        ..Vehicle::plain("ideal".into(), 1.0, 100.0)
    }
}

/// A multiple unit with limits on its power and acceleration, running resistance and a regenerative brake.
pub(crate) fn multiple_unit() -> Vehicle {
    Vehicle {
        traction: Effort::new(0.9, 9.0),
        friction_brake: Effort::new(0.7, f64::INFINITY),
        regeneration: Some(Regeneration {
            efficiency: 0.7,
            effort: Effort::new(0.6, 8.0),
        }),
        max_acceleration: 0.85,
        max_deceleration: 0.8,
        resistance: Resistance {
            a: 0.012,
            b: 1e-4,
            c: 3e-5,
        },
        traction_efficiency: 0.85,
        ..Vehicle::plain("unit".into(), 1.0, 45.0)
    }
}

/// One section of a course.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Terrain {
    pub length: f64,
    pub limit: f64,
    /// The force of gravity against the train.
    pub pull: Linear,
    /// Whether a mark lies at the end of the section.
    pub has_mark: bool,
}

impl Terrain {
    /// A level section with a mark at its end.
    pub fn level(length: f64, limit: f64) -> Self {
        Self {
            length,
            limit,
            pull: Linear::default(),
            has_mark: true,
        }
    }

    pub fn with_pull(self, pull: f64) -> Self {
        Self {
            pull: Linear {
                start: pull,
                slope: 0.0,
            },
            ..self
        }
    }
}

/// The course from rest to rest.
pub(crate) fn course(vehicle: &Vehicle, terrain: &[Terrain]) -> Course {
    let engine = Arc::new(Engine::new(vehicle));
    let mut sections: Vec<Section> = Vec::new();
    let mut marks = vec![0];
    for part in terrain {
        let start = sections.last().map_or(0.0, |last| last.end);
        let end = start + part.length;
        sections.push(Section {
            bundle: crate::model::BundleId(0),
            start,
            end,
            chainage: [start, end],
            limit: part.limit,
            top: kinetic(part.limit),
            pull: part.pull,
            gravity: part.pull,
            resistance: engine.resistance,
            is_powered: true,
        });
        if part.has_mark || sections.len() == terrain.len() {
            marks.push(sections.len());
        }
    }
    let mut gates = vec![Window::at_least(0.0); sections.len() + 1];
    gates[0] = Window::exactly(0.0);
    gates[sections.len()] = Window::exactly(0.0);
    Course {
        engine,
        sections,
        gates,
        marks,
    }
}
