//! A vehicle's table, and the values that any vehicle may have.

use std::ops::RangeInclusive;

use super::CORRIDOR_FORMAT;
use super::line::speed;
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::limits::FORCE_ROWS;
use crate::model::{Effort, EffortRow, KMH, Origin, Regeneration, Resistance, TunnelDrag, Vehicle};

const KEYS: [&str; 17] = [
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
    "storage",
];

/// One kN in N, and one kW in W.
const KILO: f64 = 1e3;

/// The keys under which the three parts of an [`Effort`] stand.
pub(super) struct EffortKeys {
    pub force: &'static str,
    /// A friction brake has no limit of power.
    pub power: Option<&'static str>,
    pub table: &'static str,
}

impl EffortKeys {
    pub const TRACTION: Self = Self {
        force: "max_traction_kn",
        power: Some("max_power_kw"),
        table: "tractive_effort",
    };
    pub const FRICTION_BRAKE: Self = Self {
        force: "friction_brake_kn",
        power: None,
        table: "braking_effort",
    };
    pub const REGENERATION: Self = Self {
        force: "max_force_kn",
        power: Some("max_power_kw"),
        table: "effort",
    };
}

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

    fn auxiliary_power(&self) -> RangeInclusive<f64> {
        self.per_kg(0.0, 20.0)
    }

    pub fn davis_a(&self) -> RangeInclusive<f64> {
        self.per_kg(0.0, 0.5)
    }

    pub fn davis_b(&self) -> RangeInclusive<f64> {
        self.per_kg(0.0, 0.02)
    }

    pub fn davis_c(&self) -> RangeInclusive<f64> {
        self.per_kg(0.0, 0.002)
    }

    /// A field's value in SI. `unit` is the field's unit in SI, and the range is in SI too.
    fn read(&self, field: Field<'_>, unit: f64, range: RangeInclusive<f64>) -> Result<f64> {
        let tonnes = self.mass / 1000.0;
        let hint = format!("That is for a mass of {tonnes} t. Is the unit right (N for kN, or W for kW)?");
        Ok(field.number_with_hint(range.start() / unit..=range.end() / unit, &hint)? * unit)
    }
}

pub(super) fn read_vehicle(field: Field<'_>, name: &str) -> Result<Vehicle> {
    let table = field.table(&KEYS)?;
    table.read("format", |format| format.whole(CORRIDOR_FORMAT..=CORRIDOR_FORMAT))?;
    let tonnes = Plausible::MASS.start() / 1e3..=Plausible::MASS.end() / 1e3;
    let mass = table.need("mass_t")?.number_with_hint(tonnes, "Is it in kg?")? * 1e3;
    let plausible = Plausible { mass };

    let resistance = table
        .need("resistance")?
        .table(&["a_kn", "b_kn_per_kmh", "c_kn_per_kmh2", "tunnels"])?;
    let comfort_limit = |key: &str| Ok(table.number(key, Plausible::ACCELERATION)?.unwrap_or(f64::INFINITY));
    let auxiliary_power = |field| plausible.read(field, KILO, plausible.auxiliary_power());
    let vehicle = Vehicle {
        name: name.to_owned(),
        mass,
        resistance: read_davis(&resistance, &plausible)?,
        tunnel_resistance: read_tunnel_drags(&resistance, &plausible)?,
        rotating_mass_factor: table
            .number("rotating_mass_factor", Plausible::ROTATING_MASS_FACTOR)?
            .unwrap_or(1.0),
        length: table.number("length_m", Plausible::LENGTH)?.unwrap_or(0.0),
        max_speed: speed(table.need("max_speed_kmh")?)?,
        traction: read_effort(&table, &EffortKeys::TRACTION, plausible.traction(), &plausible)?,
        friction_brake: read_effort(&table, &EffortKeys::FRICTION_BRAKE, plausible.braking(), &plausible)?,
        regeneration: table.read("regeneration", |field| read_regeneration(field, &plausible))?,
        max_acceleration: comfort_limit("max_acceleration_ms2")?,
        max_deceleration: comfort_limit("max_deceleration_ms2")?,
        traction_efficiency: table
            .read("traction_efficiency", |field| field.share(0.05))?
            .unwrap_or(1.0),
        auxiliary_power: table.read("auxiliary_power_kw", auxiliary_power)?.unwrap_or(0.0),
        storage: table.read("storage", super::supply::read_storage)?,
        origin: Origin::default(),
    };

    let is_unlimited = |effort: &Effort| effort.force.is_infinite() && effort.table.is_empty();
    if is_unlimited(&vehicle.traction) {
        return Err(field.error("lacks the key `max_traction_kn`, or a table `tractive_effort`"));
    }
    if is_unlimited(&vehicle.friction_brake) && vehicle.max_deceleration.is_infinite() {
        return Err(
            field.error("needs at least one of `friction_brake_kn`, `braking_effort` and `max_deceleration_ms2`")
        );
    }
    Ok(vehicle)
}

fn read_effort(
    table: &Table<'_>,
    keys: &EffortKeys,
    forces: RangeInclusive<f64>,
    plausible: &Plausible,
) -> Result<Effort> {
    let mut effort = Effort::new(f64::INFINITY, f64::INFINITY);
    if let Some(field) = table.get(keys.force) {
        effort.force = plausible.read(field, KILO, forces.clone())?;
    }
    if let Some(field) = keys.power.and_then(|key| table.get(key)) {
        effort.power = plausible.read(field, KILO, plausible.power())?;
    }
    for row in table.rows(keys.table, &["kmh", "kn"], FORCE_ROWS)? {
        let kmh = row.need("kmh")?;
        let speed = kmh.number(0.0..=1000.0)? * KMH;
        if let Some(before) = effort.table.last()
            && speed < before.speed + 1e-3
        {
            return Err(kmh.error(format!(
                "must be above the {:.2} km/h of the row before",
                before.speed / KMH
            )));
        }
        let force = plausible.read(row.need("kn")?, KILO, 0.0..=*forces.end())?;
        effort.table.push(EffortRow { speed, force });
    }
    Ok(effort)
}

fn read_regeneration(field: Field<'_>, plausible: &Plausible) -> Result<Regeneration> {
    let table = field.table(&["efficiency", "max_force_kn", "max_power_kw", "effort"])?;
    Ok(Regeneration {
        efficiency: table.need("efficiency")?.share(0.0)?,
        effort: read_effort(&table, &EffortKeys::REGENERATION, plausible.braking(), plausible)?,
    })
}

fn read_davis(resistance: &Table<'_>, plausible: &Plausible) -> Result<Resistance> {
    Ok(Resistance {
        a: plausible.read(resistance.need("a_kn")?, KILO, plausible.davis_a())?,
        b: plausible.read(resistance.need("b_kn_per_kmh")?, KILO / KMH, plausible.davis_b())?,
        c: read_davis_c(resistance, plausible)?,
    })
}

fn read_davis_c(table: &Table<'_>, plausible: &Plausible) -> Result<f64> {
    plausible.read(table.need("c_kn_per_kmh2")?, KILO / (KMH * KMH), plausible.davis_c())
}

fn read_tunnel_drags(resistance: &Table<'_>, plausible: &Plausible) -> Result<Vec<TunnelDrag>> {
    let mut drags = Vec::new();
    for row in resistance.rows("tunnels", &["cross_section_m2", "c_kn_per_kmh2"], FORCE_ROWS)? {
        drags.push(TunnelDrag {
            cross_section: row.need("cross_section_m2")?.number(1.0..=1000.0)?,
            drag: read_davis_c(&row, plausible)?,
        });
    }
    drags.sort_by(|a, b| a.cross_section.total_cmp(&b.cross_section));
    Ok(drags)
}
