//! A vehicle's table, and the values that any vehicle may have.

use std::ops::RangeInclusive;

use super::line::speed;
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::limits::FORCE_ROWS;
use crate::model::{Effort, KMH, Origin, Regeneration, Resistance, Vehicle};

const KEYS: [&str; 16] = [
    "format",
    "mass_t",
    "rotating_mass_factor",
    "length_m",
    "max_speed_kmh",
    "max_traction_kn",
    "max_power_kw",
    "tractive_effort",
    "friction_brake_kn",
    "braking_effort",
    "max_acceleration_ms2",
    "max_deceleration_ms2",
    "resistance",
    "traction_efficiency",
    "regeneration",
    "auxiliary_power_kw",
];

/// What a vehicle of some mass can have, in SI. The ranges lie far outside real trains, yet catch a wrong unit.
pub(crate) struct Plausible {
    pub mass: f64,
}

impl Plausible {
    pub const MASS: RangeInclusive<f64> = 1e3..=6e7;
    pub const ROTATING_MASS_FACTOR: RangeInclusive<f64> = 1.0..=2.0;
    pub const LENGTH: RangeInclusive<f64> = 0.0..=10_000.0;
    pub const ACCELERATION: RangeInclusive<f64> = 0.01..=10.0;

    fn per_kg(&self, low: f64, high: f64) -> RangeInclusive<f64> {
        low * self.mass..=high * self.mass
    }

    pub fn traction(&self) -> RangeInclusive<f64> {
        self.per_kg(0.005, 10.0)
    }

    pub fn braking(&self) -> RangeInclusive<f64> {
        self.per_kg(0.0, 20.0)
    }

    pub fn power(&self) -> RangeInclusive<f64> {
        self.per_kg(0.05, 200.0)
    }

    /// Davis's a, b and c.
    pub fn resistance(&self) -> [RangeInclusive<f64>; 3] {
        [self.per_kg(0.0, 0.5), self.per_kg(0.0, 0.02), self.per_kg(0.0, 0.002)]
    }

    /// A field's value in SI, where `unit` is one of its own units in SI.
    pub fn read(&self, field: Field<'_>, unit: f64, range: RangeInclusive<f64>) -> Result<f64> {
        let hint = format!(
            "That is for a mass of {} t. Is the unit right (N for kN, or W for kW)?",
            self.mass / 1000.0
        );
        Ok(field.number_with_hint(range.start() / unit..=range.end() / unit, &hint)? * unit)
    }

    fn optional(&self, table: &Table<'_>, key: &str, range: RangeInclusive<f64>) -> Result<f64> {
        Ok(table
            .read(key, |field| self.read(field, 1e3, range))?
            .unwrap_or(f64::INFINITY))
    }

    fn effort(
        &self,
        table: &Table<'_>,
        [force, power, curve]: [&str; 3],
        range: RangeInclusive<f64>,
    ) -> Result<Effort> {
        let mut effort = Effort::new(
            self.optional(table, force, range.clone())?,
            self.optional(table, power, self.power())?,
        );
        for row in table.rows(curve, &["kmh", "kn"], FORCE_ROWS)? {
            let speed = row.need("kmh")?.number(0.0..=1000.0)? * KMH;
            if let Some(last) = effort.table.last().filter(|last| speed < last.speed + 1e-3) {
                return Err(row.need("kmh")?.error(format!(
                    "must be above the {:.2} km/h of the row before",
                    last.speed / KMH
                )));
            }
            effort.table.push(crate::model::EffortRow {
                speed,
                force: self.read(row.need("kn")?, 1e3, 0.0..=*range.end())?,
            });
        }
        Ok(effort)
    }

    fn regeneration(&self, field: Field<'_>) -> Result<Regeneration> {
        let table = field.table(&["efficiency", "max_force_kn", "max_power_kw", "effort"])?;
        Ok(Regeneration {
            efficiency: efficiency(table.need("efficiency")?, 0.0)?,
            effort: self.effort(&table, ["max_force_kn", "max_power_kw", "effort"], self.braking())?,
        })
    }

    fn davis(&self, field: Field<'_>) -> Result<(Resistance, Vec<(f64, f64)>)> {
        let table = field.table(&["a_kn", "b_kn_per_kmh", "c_kn_per_kmh2", "tunnels"])?;
        let [a, b, c] = self.resistance();
        let square = |table: &Table<'_>| self.read(table.need("c_kn_per_kmh2")?, 1e3 / (KMH * KMH), c.clone());
        let resistance = Resistance {
            a: self.read(table.need("a_kn")?, 1e3, a)?,
            b: self.read(table.need("b_kn_per_kmh")?, 1e3 / KMH, b)?,
            c: square(&table)?,
        };
        let mut tunnels = Vec::new();
        for row in table.rows("tunnels", &["cross_section_m2", "c_kn_per_kmh2"], FORCE_ROWS)? {
            tunnels.push((row.need("cross_section_m2")?.number(1.0..=1000.0)?, square(&row)?));
        }
        tunnels.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok((resistance, tunnels))
    }
}

fn efficiency(field: Field<'_>, least: f64) -> Result<f64> {
    field.number_with_hint(least..=1.0, "Is it in percent?")
}

pub(super) fn read_vehicle(field: Field<'_>, name: &str) -> Result<Vehicle> {
    let table = field.table(&KEYS)?;
    table.read("format", |format| format.whole(super::FORMAT..=super::FORMAT))?;
    let tonnes = Plausible::MASS.start() / 1e3..=Plausible::MASS.end() / 1e3;
    let range = Plausible {
        mass: table.need("mass_t")?.number_with_hint(tonnes, "Is it in kg?")? * 1e3,
    };
    let limit = |key: &str| Ok(table.number(key, Plausible::ACCELERATION)?.unwrap_or(f64::INFINITY));
    let (resistance, tunnel_resistance) = range.davis(table.need("resistance")?)?;
    let vehicle = Vehicle {
        name: name.to_owned(),
        mass: range.mass,
        rotating_mass_factor: table
            .number("rotating_mass_factor", Plausible::ROTATING_MASS_FACTOR)?
            .unwrap_or(1.0),
        length: table.number("length_m", Plausible::LENGTH)?.unwrap_or(0.0),
        max_speed: speed(table.need("max_speed_kmh")?)?,
        traction: range.effort(
            &table,
            ["max_traction_kn", "max_power_kw", "tractive_effort"],
            range.traction(),
        )?,
        friction_brake: range.effort(&table, ["friction_brake_kn", "", "braking_effort"], range.braking())?,
        regeneration: table.read("regeneration", |field| range.regeneration(field))?,
        max_acceleration: limit("max_acceleration_ms2")?,
        max_deceleration: limit("max_deceleration_ms2")?,
        resistance,
        tunnel_resistance: tunnel_resistance
            .into_iter()
            .map(|(cross_section, drag)| crate::model::TunnelDrag { cross_section, drag })
            .collect(),
        traction_efficiency: table
            .read("traction_efficiency", |field| efficiency(field, 0.05))?
            .unwrap_or(1.0),
        auxiliary_power: table
            .read("auxiliary_power_kw", |field| {
                range.read(field, 1e3, range.per_kg(0.0, 20.0))
            })?
            .unwrap_or(0.0),
        origin: Origin::default(),
    };
    let is_unlimited = |effort: &Effort| effort.force.is_infinite() && effort.table.is_empty();
    if is_unlimited(&vehicle.traction) {
        Err(field.error("lacks the key `max_traction_kn`, or a table `tractive_effort`"))
    } else if is_unlimited(&vehicle.friction_brake) && vehicle.max_deceleration.is_infinite() {
        Err(field.error("needs at least one of `friction_brake_kn`, `braking_effort` and `max_deceleration_ms2`"))
    } else {
        Ok(vehicle)
    }
}
