//! Where the energy of a trip goes.

use std::ops::Add;

use serde::{Deserialize, Serialize};

use crate::model::{KWH, Vehicle};
use crate::physics::{Section, Work};
use crate::traffic::Trip;
use crate::trajectory::Drive;

/// Where the energy goes. The first term is the sum of the other seven, but for rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Balance {
    /// Drawn for traction and auxiliaries.
    pub drawn_kwh: f64,
    /// Returned by the regenerative brake.
    pub regenerated_kwh: f64,
    /// Used by the auxiliaries, from the first departure to the last arrival.
    pub auxiliary_kwh: f64,
    /// Lost in the drive, in both directions.
    pub conversion_loss_kwh: f64,
    /// Spent against running resistance, tunnels and curves.
    pub resistance_kwh: f64,
    /// Spent in the friction brake.
    pub friction_braking_kwh: f64,
    /// Gained in height.
    pub potential_kwh: f64,
    /// Gained in speed.
    pub kinetic_kwh: f64,
}

impl Balance {
    /// The terms that add up to `drawn_kwh`, each with a label.
    pub fn terms(&self) -> Vec<(&'static str, f64)> {
        vec![
            ("Resistance", self.resistance_kwh),
            ("Friction braking", self.friction_braking_kwh),
            ("Regeneration, returned", self.regenerated_kwh),
            ("Conversion losses", self.conversion_loss_kwh),
            ("Auxiliaries", self.auxiliary_kwh),
            ("Height gained", self.potential_kwh),
            ("Speed gained", self.kinetic_kwh),
        ]
    }

    pub(super) fn of<'a>(trips: impl Iterator<Item = &'a Trip>) -> Self {
        let of_trip = |trip: &Trip| {
            let auxiliary_kwh = trip.engine().vehicle.auxiliary_power * trip.duration() / KWH;
            let auxiliaries = Self {
                drawn_kwh: auxiliary_kwh,
                auxiliary_kwh,
                ..Self::default()
            };
            trip.drives().map(Self::of_drive).fold(auxiliaries, Self::plus)
        };
        let total = trips.map(of_trip).fold(Self::default(), Self::plus);
        total.combined(total, |term, _| short(term))
    }

    fn of_drive(drive: &Drive) -> Self {
        let course = &drive.leg.course;
        let vehicle = &course.engine.vehicle;
        let work = drive.run.work;
        let drawn = work.traction / vehicle.traction_efficiency;
        let returned = returned(vehicle, &work);
        let climb: f64 = course.sections.iter().map(Section::climb).sum();
        Self {
            drawn_kwh: kwh(vehicle, drawn),
            regenerated_kwh: kwh(vehicle, returned),
            auxiliary_kwh: 0.0,
            conversion_loss_kwh: kwh(vehicle, drawn - work.traction + work.regeneration - returned),
            resistance_kwh: kwh(vehicle, work.opposed - climb),
            friction_braking_kwh: kwh(vehicle, work.friction),
            potential_kwh: kwh(vehicle, climb),
            kinetic_kwh: kwh(vehicle, course.end_energy() - course.start_energy()),
        }
    }

    fn plus(self, other: Self) -> Self {
        self.combined(other, f64::add)
    }

    fn combined(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            drawn_kwh: combine(self.drawn_kwh, other.drawn_kwh),
            regenerated_kwh: combine(self.regenerated_kwh, other.regenerated_kwh),
            auxiliary_kwh: combine(self.auxiliary_kwh, other.auxiliary_kwh),
            conversion_loss_kwh: combine(self.conversion_loss_kwh, other.conversion_loss_kwh),
            resistance_kwh: combine(self.resistance_kwh, other.resistance_kwh),
            friction_braking_kwh: combine(self.friction_braking_kwh, other.friction_braking_kwh),
            potential_kwh: combine(self.potential_kwh, other.potential_kwh),
            kinetic_kwh: combine(self.kinetic_kwh, other.kinetic_kwh),
        }
    }
}

/// To nine digits, so that files do not show the noise of the last bits.
pub(super) fn short(number: f64) -> f64 {
    format!("{number:.8e}").parse().unwrap_or(number) + 0.0
}

/// An energy per unit of inertia, in kWh.
pub(super) fn kwh(vehicle: &Vehicle, specific_energy: f64) -> f64 {
    specific_energy * vehicle.inertia() / KWH
}

fn returned(vehicle: &Vehicle, work: &Work) -> f64 {
    work.regeneration
        * vehicle
            .regeneration
            .as_ref()
            .map_or(0.0, |regeneration| regeneration.efficiency)
}

/// The energy drawn less that returned, with the auxiliaries for the work's time.
pub(super) fn net_kwh(vehicle: &Vehicle, work: &Work) -> f64 {
    kwh(
        vehicle,
        work.traction / vehicle.traction_efficiency - returned(vehicle, work),
    ) + vehicle.auxiliary_power * work.time / KWH
}

/// The change in the objective, in kWh, for one more second in which the auxiliaries run too.
pub(super) fn marginal_kwh(drive: &Drive, price: f64) -> f64 {
    let engine = &drive.leg.course.engine;
    (engine.auxiliary_power * engine.inertia - price) / KWH
}
