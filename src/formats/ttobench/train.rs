//! A TTOBench train.

use std::ops::RangeInclusive;

use super::{AREA, ETCS, LENGTH, SPEED, Units, metadata, rows, within};
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::scenario::Plausible;
use crate::model::{Effort, KMH, Origin, Regeneration, Resistance, Vehicle};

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
/// Before the table of version 1.4, each cross section had a key.
const TUNNELS: [(&str, f64); 2] = [("tunnel resistance 24 m^2", 24.0), ("tunnel resistance 40 m^2", 40.0)];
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
    TUNNELS[0].0,
    TUNNELS[1].0,
    ETCS,
];

/// A `{unit, value}` with its unit in SI.
fn scalar<'a>(field: Field<'a>, units: Units) -> Result<(Field<'a>, f64)> {
    let table = field.table(&["unit", "value"])?;
    Ok((
        Field {
            key: field.key,
            ..table.need("value")?
        },
        table.need("unit")?.choice(units)?,
    ))
}

fn needed(table: &Table<'_>, key: &str, units: Units, range: RangeInclusive<f64>) -> Result<f64> {
    within(scalar(table.need(key)?, units)?, *range.start(), *range.end())
}

pub(crate) fn read_train(root: Field<'_>, name: String, mut origin: Origin) -> Result<Vehicle> {
    let table = root.table(&KEYS)?;
    let range = Plausible {
        mass: needed(&table, "mass", &[("kg", 1.0), ("t", 1e3)], Plausible::MASS)?,
    };
    let or = |key: &str, units: Units, range: RangeInclusive<f64>, absent: f64| {
        if table.get(key).is_some() {
            needed(&table, key, units, range)
        } else {
            Ok(absent)
        }
    };
    let limit = |key: &str| or(key, &[("m/s^2", 1.0)], Plausible::ACCELERATION, f64::INFINITY);
    let [a, b, c] = [range.davis_a(), range.davis_b(), range.davis_c()];
    let mut tunnel_resistance = Vec::new();
    let columns = [("cross section", AREA), ("coefficient", SQUARE)];
    for [area, drag] in table
        .read("tunnel resistance", |field| rows(field, columns))?
        .unwrap_or_default()
    {
        tunnel_resistance.push((within(area, 1.0, 1000.0)?, within(drag, 0.0, *c.end())?));
    }
    for (key, area) in TUNNELS.into_iter().filter(|own| table.get(own.0).is_some()) {
        tunnel_resistance.push((area, needed(&table, key, SQUARE, c.clone())?));
    }
    tunnel_resistance.sort_by(|a, b| a.0.total_cmp(&b.0));
    // As a pure number, 0.06 and 1.06 can only mean the same.
    let rho = or("rho", SHARE, 0.0..=2.0, 0.0)?;
    let regeneration = Effort::new(
        needed(&table, "max reg braking force", FORCE, range.braking())?,
        or(
            "max reg braking power",
            POWER,
            0.0..=*range.power().end(),
            f64::INFINITY,
        )?,
    );
    let efficiency = or("efficiency reg brake", SHARE, 0.0..=1.0, 1.0)?;
    Ok(Vehicle {
        name: metadata(&table, &mut origin).unwrap_or(name),
        mass: range.mass,
        rotating_mass_factor: if rho >= 1.0 { rho } else { 1.0 + rho },
        length: or("length", LENGTH, Plausible::LENGTH, 0.0)?,
        max_speed: needed(&table, "max speed", SPEED, KMH..=650.0 * KMH)?,
        traction: Effort::new(
            needed(&table, "max traction force", FORCE, range.traction())?,
            or("max traction power", POWER, range.power(), f64::INFINITY)?,
        ),
        friction_brake: Effort::new(or("max pn braking force", FORCE, range.braking(), 0.0)?, f64::INFINITY),
        regeneration: (regeneration.power > 0.0).then_some(Regeneration {
            efficiency,
            effort: regeneration,
        }),
        max_acceleration: limit("max acceleration")?,
        max_deceleration: limit("max deceleration")?,
        resistance: Resistance {
            a: needed(&table, "rolling resistance r0", FORCE, a)?,
            b: needed(&table, "rolling resistance r1", LINEAR, b)?,
            c: needed(&table, "rolling resistance r2", SQUARE, c)?,
        },
        tunnel_resistance: tunnel_resistance
            .into_iter()
            .map(|(cross_section, drag)| crate::model::TunnelDrag { cross_section, drag })
            .collect(),
        traction_efficiency: or("efficiency traction", SHARE, 0.05..=1.0, 1.0)?,
        auxiliary_power: 0.0,
        origin,
    })
}
