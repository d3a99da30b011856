//! Rolling stock.

use super::{KMH, Origin, Storage};

/// The highest speed, in km/h, at which the sum of unlike efforts is tabulated.
const HIGHEST_KMH: i32 = 650;

/// One point of a table of force over speed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct EffortRow {
    pub speed: f64,
    pub force: f64,
}

/// A force that depends on speed: the least of a constant, a power over the speed, and a table.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Effort {
    pub force: f64,
    pub power: f64,
    /// In ascending order of speed. The force is linear between the rows, and constant beyond the ends.
    pub table: Vec<EffortRow>,
}

impl Effort {
    pub fn new(force: f64, power: f64) -> Self {
        Self {
            force,
            power,
            table: Vec::new(),
        }
    }

    pub fn tabulated(table: Vec<EffortRow>) -> Self {
        Self {
            force: f64::INFINITY,
            power: f64::INFINITY,
            table,
        }
    }

    /// The sum of several efforts, each of which has a force or a table.
    ///
    /// Equal efforts add up exactly. The sum of unlike ones is tabulated at every whole km/h.
    pub fn together(parts: Vec<Self>) -> Self {
        if let Some(first) = parts.first()
            && parts.iter().all(|part| part == first)
        {
            return first.times(parts.len() as f64);
        }
        let sum_at = |kmh: i32| {
            let speed = f64::from(kmh) * KMH;
            let force = parts.iter().map(|part| part.at(speed)).sum();
            EffortRow { speed, force }
        };
        Self::tabulated((0..=HIGHEST_KMH).map(sum_at).collect())
    }

    fn times(&self, factor: f64) -> Self {
        let scaled = |row: &EffortRow| EffortRow {
            speed: row.speed,
            force: row.force * factor,
        };
        Self {
            force: self.force * factor,
            power: self.power * factor,
            table: self.table.iter().map(scaled).collect(),
        }
    }

    pub fn at(&self, speed: f64) -> f64 {
        let tabulated = interpolate(&self.table, speed, |row| row.speed, |row| row.force).unwrap_or(f64::INFINITY);
        self.force.min(self.power / speed.max(1e-12)).min(tabulated)
    }
}

/// A table's value at `x`: linear between its rows, and constant beyond its ends. An empty table has none.
fn interpolate<R>(table: &[R], x: f64, x_of: impl Fn(&R) -> f64, y_of: impl Fn(&R) -> f64) -> Option<f64> {
    let next = table.partition_point(|row| x_of(row) <= x);
    match (table[..next].last(), table.get(next)) {
        (Some(below), Some(above)) => {
            let rise = y_of(above) - y_of(below);
            Some(y_of(below) + rise * (x - x_of(below)) / (x_of(above) - x_of(below)))
        }
        (Some(end), None) | (None, Some(end)) => Some(y_of(end)),
        (None, None) => None,
    }
}

/// The extra air resistance in a tunnel of one cross section.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TunnelDrag {
    pub cross_section: f64,
    /// What the tunnel adds to Davis's c.
    pub drag: f64,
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
    /// In ascending order of cross section.
    pub(crate) tunnel_resistance: Vec<TunnelDrag>,
    pub(crate) traction_efficiency: f64,
    pub(crate) auxiliary_power: f64,
    /// A store on board, which braking charges before anything goes to the line.
    pub(crate) storage: Option<Storage>,
    pub(crate) origin: Origin,
}

impl Vehicle {
    /// A vehicle with no other limit, no resistance and no loss.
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
            storage: None,
            origin: Origin::default(),
        }
    }

    /// The mass that resists acceleration, with the rotating parts.
    pub(crate) fn inertia(&self) -> f64 {
        self.mass * self.rotating_mass_factor
    }

    /// What a tunnel adds to Davis's c. A vehicle without a table of tunnels meets no extra drag.
    pub(crate) fn tunnel_drag(&self, cross_section: f64) -> f64 {
        interpolate(
            &self.tunnel_resistance,
            cross_section,
            |row| row.cross_section,
            |row| row.drag,
        )
        .unwrap_or(0.0)
    }
}
