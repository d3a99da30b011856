//! Rolling stock.

use super::Origin;

/// A force that depends on speed: the least of a constant, a power over the speed, and a table.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Effort {
    pub force: f64,
    pub power: f64,
    /// (speed, force) by ascending speed: linear in between, and constant beyond the ends.
    pub table: Vec<(f64, f64)>,
}

impl Effort {
    pub fn new(force: f64, power: f64) -> Self {
        Self {
            force,
            power,
            table: Vec::new(),
        }
    }

    pub fn tabulated(table: Vec<(f64, f64)>) -> Self {
        Self {
            force: f64::INFINITY,
            power: f64::INFINITY,
            table,
        }
    }

    /// The sum of several, each of which has a force or a table.
    pub fn together(parts: Vec<Self>) -> Self {
        let count = parts.len() as f64;
        if let Some(first) = parts.first().filter(|first| parts.iter().all(|part| part == *first)) {
            let table = first.table.iter().map(|row| (row.0, row.1 * count)).collect();
            return Self {
                force: first.force * count,
                power: first.power * count,
                table,
            };
        }
        let speeds = (0..=650).map(|kmh| f64::from(kmh) * super::KMH);
        Self::tabulated(
            speeds
                .map(|speed| (speed, parts.iter().map(|part| part.at(speed)).sum()))
                .collect(),
        )
    }

    pub fn at(&self, speed: f64) -> f64 {
        let tabulated = interpolate(&self.table, speed).unwrap_or(f64::INFINITY);
        self.force.min(self.power / speed.max(1e-12)).min(tabulated)
    }
}

fn interpolate(table: &[(f64, f64)], x: f64) -> Option<f64> {
    let after = table.partition_point(|row| row.0 <= x);
    match (
        after.checked_sub(1).map(|before| table[before]),
        table.get(after).copied(),
    ) {
        (Some(a), Some(b)) => Some(a.1 + (b.1 - a.1) * (x - a.0) / (b.0 - a.0)),
        (a, b) => a.or(b).map(|row| row.1),
    }
}

/// Davis's a + b·v + c·v².
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Resistance {
    pub a: f64,
    pub b: f64,
    pub c: f64,
}

impl Resistance {
    pub fn at(&self, speed: f64) -> f64 {
        self.a + speed * (self.b + speed * self.c)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Regeneration {
    pub efficiency: f64,
    pub effort: Effort,
}

/// A train's mass, forces and losses.
#[derive(Clone, Debug, PartialEq)]
pub struct Vehicle {
    pub(crate) name: String,
    pub(crate) mass: f64,
    pub(crate) rotating_mass_factor: f64,
    pub(crate) length: f64,
    pub(crate) max_speed: f64,
    pub(crate) traction: Effort,
    pub(crate) friction_brake: Effort,
    pub(crate) regeneration: Option<Regeneration>,
    pub(crate) max_acceleration: f64,
    pub(crate) max_deceleration: f64,
    pub(crate) resistance: Resistance,
    /// (cross section, addition to c) by ascending cross section.
    pub(crate) tunnel_resistance: Vec<(f64, f64)>,
    pub(crate) traction_efficiency: f64,
    pub(crate) auxiliary_power: f64,
    pub(crate) origin: Origin,
}

impl Vehicle {
    /// With no other limit, no resistance and no loss.
    pub(crate) fn plain(name: String, mass: f64, max_speed: f64) -> Self {
        Self {
            name,
            mass,
            rotating_mass_factor: 1.0,
            length: 0.0,
            max_speed,
            traction: Effort::tabulated(Vec::new()),
            friction_brake: Effort::tabulated(Vec::new()),
            regeneration: None,
            max_acceleration: f64::INFINITY,
            max_deceleration: f64::INFINITY,
            resistance: Resistance { a: 0.0, b: 0.0, c: 0.0 },
            tunnel_resistance: Vec::new(),
            traction_efficiency: 1.0,
            auxiliary_power: 0.0,
            origin: Origin::default(),
        }
    }

    pub(crate) fn inertia(&self) -> f64 {
        self.mass * self.rotating_mass_factor
    }

    /// What a tunnel adds to Davis's c. Without a table, nothing.
    pub(crate) fn tunnel_drag(&self, cross_section: f64) -> f64 {
        interpolate(&self.tunnel_resistance, cross_section).unwrap_or(0.0)
    }
}
