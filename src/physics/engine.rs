//! A vehicle's forces per unit of inertia, as formulas between known corners.

use crate::model::{Effort, EffortRow, Resistance, Vehicle};

/// Stands in for a force without limit, in m/s².
const UNLIMITED: f64 = 50.0;

/// `inverse`/v + `constant` + `linear`·v.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Formula {
    pub inverse: f64,
    pub constant: f64,
    pub linear: f64,
}

impl Formula {
    pub fn at(&self, speed: f64) -> f64 {
        let hyperbola = if self.inverse == 0.0 { 0.0 } else { self.inverse / speed };
        hyperbola + self.constant + self.linear * speed
    }

    pub fn slope(&self, speed: f64) -> f64 {
        if self.inverse == 0.0 {
            self.linear
        } else {
            self.linear - self.inverse / (speed * speed)
        }
    }

    /// The speeds at which two formulas agree. Where there are fewer than two, the rest are not finite.
    fn crossings(&self, other: &Self) -> [f64; 2] {
        // Times v, the difference is the quadratic a·v² + b·v + c. This form of its roots does not cancel.
        let a = self.linear - other.linear;
        let b = self.constant - other.constant;
        let c = self.inverse - other.inverse;
        let q = -0.5 * (b + b.signum() * (b * b - 4.0 * a * c).sqrt());
        [q / a, c / q]
    }

    fn plus(&self, other: &Self) -> Self {
        Self {
            inverse: self.inverse + other.inverse,
            constant: self.constant + other.constant,
            linear: self.linear + other.linear,
        }
    }

    fn of_force(force: f64, inertia: f64) -> Self {
        Self {
            constant: (force / inertia).min(UNLIMITED),
            ..Self::default()
        }
    }

    fn of_power(power: f64, inertia: f64) -> Self {
        Self {
            inverse: power / inertia,
            ..Self::default()
        }
    }

    /// The piece of a table that ends at the row `next`. The force is constant beyond the table's ends.
    fn of_table(table: &[EffortRow], next: usize, inertia: f64) -> Self {
        match (table[..next].last(), table.get(next)) {
            (Some(below), Some(above)) => {
                let slope = (above.force - below.force) / (above.speed - below.speed);
                Self {
                    inverse: 0.0,
                    constant: (below.force - slope * below.speed) / inertia,
                    linear: slope / inertia,
                }
            }
            (Some(end), None) | (None, Some(end)) => Self::of_force(end.force, inertia),
            (None, None) => Self::of_force(f64::INFINITY, inertia),
        }
    }
}

/// A continuous force over speed.
#[derive(Clone, Debug)]
pub(crate) struct ForceCurve {
    /// Where each formula but the first takes over.
    pub corners: Vec<f64>,
    pub formulas: Vec<Formula>,
}

impl ForceCurve {
    fn zero() -> Self {
        Self {
            corners: Vec::new(),
            formulas: vec![Formula::default()],
        }
    }

    /// Builds a curve from the speeds at which its formula may change, and the formula at any speed between them.
    fn from_corners(mut speeds: Vec<f64>, formula_at: impl Fn(f64) -> Formula) -> Self {
        speeds.retain(|speed| speed.is_finite() && *speed > 1e-6);
        speeds.sort_by(f64::total_cmp);
        speeds.dedup_by(|higher, lower| *higher - *lower < 1e-9);
        let below_first = speeds.first().map_or(1.0, |first| first / 2.0);
        let mut curve = Self {
            corners: Vec::new(),
            formulas: vec![formula_at(below_first)],
        };
        for (index, &speed) in speeds.iter().enumerate() {
            let above = speeds.get(index + 1).map_or(speed + 1.0, |next| speed.midpoint(*next));
            let formula = formula_at(above);
            if curve.formulas.last() != Some(&formula) {
                curve.corners.push(speed);
                curve.formulas.push(formula);
            }
        }
        curve
    }

    /// The least of an effort's force, power and table. Its corners are the table's rows, and where two of these cross.
    fn of(effort: &Effort, inertia: f64) -> Self {
        let mut limits = vec![Formula::of_force(effort.force, inertia)];
        if effort.power.is_finite() {
            limits.push(Formula::of_power(effort.power, inertia));
        }
        let table = &effort.table;
        let piece = |next: usize| Formula::of_table(table, next, inertia);
        let mut speeds: Vec<f64> = table.iter().map(|row| row.speed).collect();
        for formula in (0..=table.len()).map(piece).chain(limits.iter().copied()) {
            speeds.extend(limits.iter().flat_map(|limit| limit.crossings(&formula)));
        }
        Self::from_corners(speeds, |speed| {
            let mut least = piece(table.partition_point(|row| row.speed <= speed));
            for limit in &limits {
                if limit.at(speed) < least.at(speed) {
                    least = *limit;
                }
            }
            least
        })
    }

    fn plus(&self, other: &Self) -> Self {
        let corners = [self.corners.as_slice(), &other.corners].concat();
        Self::from_corners(corners, |speed| self.formula(speed).plus(other.formula(speed)))
    }

    /// The index of the formula that holds at a speed.
    pub fn index(&self, speed: f64) -> usize {
        self.corners.partition_point(|&corner| corner <= speed)
    }

    pub fn formula(&self, speed: f64) -> &Formula {
        &self.formulas[self.index(speed)]
    }

    pub fn at(&self, speed: f64) -> f64 {
        self.formula(speed).at(speed)
    }

    /// The first corner strictly between two speeds, seen from `from`.
    pub fn corner_between(&self, from: f64, to: f64) -> Option<f64> {
        let found = if to > from {
            self.corners.get(self.index(from))
        } else {
            self.corners[..self.corners.partition_point(|&corner| corner < from)].last()
        };
        found.copied().filter(|corner| (corner - from) * (to - corner) > 0.0)
    }

    pub fn is_zero(&self) -> bool {
        self.formulas == [Formula::default()]
    }
}

/// The most that traction and brakes can give.
#[derive(Clone, Debug)]
pub(crate) struct Forces {
    pub traction: ForceCurve,
    pub regeneration: ForceCurve,
    /// Both brakes together.
    pub braking: ForceCurve,
}

/// A vehicle as the equations of motion use it: every force and power is divided by its inertia.
#[derive(Clone, Debug)]
pub(crate) struct Engine {
    powered: Forces,
    /// The forces in a neutral section.
    unpowered: Forces,
    pub vehicle: Vehicle,
    pub inertia: f64,
    pub resistance: Resistance,
    /// What a joule of traction costs.
    pub traction_price: f64,
    /// What a joule of regenerative braking earns.
    pub regeneration_price: f64,
    pub auxiliary_power: f64,
}

impl Engine {
    pub fn new(vehicle: &Vehicle) -> Self {
        let inertia = vehicle.inertia();
        let friction = ForceCurve::of(&vehicle.friction_brake, inertia);
        let regeneration = match &vehicle.regeneration {
            Some(regeneration) => ForceCurve::of(&regeneration.effort, inertia),
            None => ForceCurve::zero(),
        };
        let powered = Forces {
            traction: ForceCurve::of(&vehicle.traction, inertia),
            braking: friction.plus(&regeneration),
            regeneration,
        };
        let unpowered = Forces {
            traction: ForceCurve::zero(),
            regeneration: ForceCurve::zero(),
            braking: friction,
        };
        Self {
            powered,
            unpowered,
            vehicle: vehicle.clone(),
            inertia,
            resistance: Resistance {
                a: vehicle.resistance.a / inertia,
                b: vehicle.resistance.b / inertia,
                c: vehicle.resistance.c / inertia,
            },
            traction_price: 1.0 / vehicle.traction_efficiency,
            regeneration_price: vehicle
                .regeneration
                .as_ref()
                .map_or(0.0, |regeneration| regeneration.efficiency),
            auxiliary_power: vehicle.auxiliary_power / inertia,
        }
    }

    /// The same vehicle, to which only the traction work at the wheel costs anything.
    pub fn at_the_wheel(self) -> Self {
        Self {
            traction_price: 1.0,
            regeneration_price: 0.0,
            auxiliary_power: 0.0,
            ..self
        }
    }

    /// The same vehicle, to which only a `share` of what its brake returns is worth anything.
    pub fn credited_with(self, share: f64) -> Self {
        Self {
            regeneration_price: share * self.regeneration_price,
            ..self
        }
    }

    pub fn forces(&self, is_powered: bool) -> &Forces {
        if is_powered { &self.powered } else { &self.unpowered }
    }

    pub fn regenerates(&self) -> bool {
        self.regeneration_price > 0.0 && !self.powered.regeneration.is_zero()
    }
}
