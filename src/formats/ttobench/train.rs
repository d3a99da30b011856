//! A TTOBench train.

use std::ops::RangeInclusive;

use super::measures::{AREA, LENGTH, Measure, SPEED, Units, column, rows};
use super::{ETCS, id, warn_of_etcs};
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::scenario::Plausible;
use crate::model::{Effort, KMH, Origin, Regeneration, Resistance, TunnelDrag, Vehicle};

const MASS: Units = &[("kg", 1.0), ("t", 1e3)];
const ACCELERATION: Units = &[("m/s^2", 1.0)];
const FORCE: Units = &[("kN", 1e3), ("N", 1.0)];
const POWER: Units = &[("kW", 1e3), ("W", 1.0), ("MW", 1e6)];
const SHARE: Units = &[("%", 0.01), ("-", 1.0)];
const LINEAR: Units = &[
    ("kN/(km/h)", 1e3 / KMH),
    ("kN/(m/s)", 1e3),
    ("N/(m/s)", 1.0),
    ("N/(km/h)", 1.0 / KMH),
];
const SQUARE: Units = &[
    ("kN/(km/h)^2", 1e3 / (KMH * KMH)),
    ("kN/(m/s)^2", 1e3),
    ("N/(m/s)^2", 1.0),
    ("N/(km/h)^2", 1.0 / (KMH * KMH)),
    ("kg/m", 1.0),
];
/// Files before version 1.4 have no table of tunnels, but a key for each of these cross sections.
const KEYED_CROSS_SECTIONS: [f64; 2] = [24.0, 40.0];
const KEYS: [&str; 23] = [
    "metadata",
    "num seats",
    "num coaches",
    "length",
    "mass",
    "rho",
    "max speed",
    "max traction power",
    "max traction force",
    "max reg braking power",
    "max reg braking force",
    "max pn braking force",
    "max acceleration",
    "max deceleration",
    "rolling resistance r0",
    "rolling resistance r1",
    "rolling resistance r2",
    "efficiency traction",
    "efficiency reg brake",
    "tunnel resistance",
    "tunnel resistance 24 m^2",
    "tunnel resistance 40 m^2",
    ETCS,
];

/// The value under a key in SI, which must lie in a range in SI.
fn needed(table: &Table<'_>, key: &str, units: Units, range: RangeInclusive<f64>) -> Result<f64> {
    Measure::of(table.need(key)?, units)?.within(range)
}

/// The same for a key that may be absent.
fn optional(table: &Table<'_>, key: &str, units: Units, range: RangeInclusive<f64>) -> Result<Option<f64>> {
    table.read(key, |field| Measure::of(field, units)?.within(range))
}

pub(crate) fn read_train(root: Field<'_>, default_name: String, mut origin: Origin) -> Result<Vehicle> {
    let table = root.table(&KEYS)?;
    let mass = needed(&table, "mass", MASS, Plausible::MASS)?;
    let plausible = Plausible { mass };
    let comfort_limit =
        |key: &str| Ok(optional(&table, key, ACCELERATION, Plausible::ACCELERATION)?.unwrap_or(f64::INFINITY));
    warn_of_etcs(&table, &mut origin);
    Ok(Vehicle {
        name: id(&table).unwrap_or(default_name),
        mass,
        storage: None,
        tunnel_resistance: tunnel_drags(&table, &plausible)?,
        rotating_mass_factor: rotating_mass_factor(&table)?,
        regeneration: regeneration(&table, &plausible)?,
        length: optional(&table, "length", LENGTH, Plausible::LENGTH)?.unwrap_or(0.0),
        max_speed: needed(&table, "max speed", SPEED, KMH..=650.0 * KMH)?,
        traction: Effort::new(
            needed(&table, "max traction force", FORCE, plausible.traction())?,
            optional(&table, "max traction power", POWER, plausible.power())?.unwrap_or(f64::INFINITY),
        ),
        friction_brake: Effort::new(
            optional(&table, "max pn braking force", FORCE, plausible.braking())?.unwrap_or(0.0),
            f64::INFINITY,
        ),
        max_acceleration: comfort_limit("max acceleration")?,
        max_deceleration: comfort_limit("max deceleration")?,
        resistance: Resistance {
            a: needed(&table, "rolling resistance r0", FORCE, plausible.davis_a())?,
            b: needed(&table, "rolling resistance r1", LINEAR, plausible.davis_b())?,
            c: needed(&table, "rolling resistance r2", SQUARE, plausible.davis_c())?,
        },
        traction_efficiency: optional(&table, "efficiency traction", SHARE, 0.05..=1.0)?.unwrap_or(1.0),
        auxiliary_power: 0.0,
        origin,
    })
}

fn tunnel_drags(table: &Table<'_>, plausible: &Plausible) -> Result<Vec<TunnelDrag>> {
    let columns = [column("cross section", AREA), column("coefficient", SQUARE)];
    let mut drags = Vec::new();
    for [area, coefficient] in rows(table, "tunnel resistance", columns)? {
        drags.push(TunnelDrag {
            cross_section: area.within(1.0..=1000.0)?,
            drag: coefficient.within(plausible.davis_c())?,
        });
    }
    for cross_section in KEYED_CROSS_SECTIONS {
        let key = format!("tunnel resistance {cross_section} m^2");
        if let Some(drag) = optional(table, &key, SQUARE, plausible.davis_c())? {
            drags.push(TunnelDrag { cross_section, drag });
        }
    }
    drags.sort_by(|a, b| a.cross_section.total_cmp(&b.cross_section));
    Ok(drags)
}

/// Some files give the factor, such as 1.06, and others the addition, 0.06. The two cannot be confused.
fn rotating_mass_factor(table: &Table<'_>) -> Result<f64> {
    let rho = optional(table, "rho", SHARE, 0.0..=2.0)?.unwrap_or(0.0);
    Ok(if rho >= 1.0 { rho } else { 1.0 + rho })
}

/// A braking power of zero means that the train has no regenerative brake.
fn regeneration(table: &Table<'_>, plausible: &Plausible) -> Result<Option<Regeneration>> {
    let force = needed(table, "max reg braking force", FORCE, plausible.braking())?;
    let powers = 0.0..=*plausible.power().end();
    let power = optional(table, "max reg braking power", POWER, powers)?.unwrap_or(f64::INFINITY);
    let efficiency = optional(table, "efficiency reg brake", SHARE, 0.0..=1.0)?.unwrap_or(1.0);
    if power == 0.0 {
        return Ok(None);
    }
    Ok(Some(Regeneration {
        efficiency,
        effort: Effort::new(force, power),
    }))
}
