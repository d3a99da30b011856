//! A vehicle's forces per unit of inertia, as formulas between known corners.

use crate::model::{Effort, Resistance, Vehicle};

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
        let (a, b, c) = (
            self.linear - other.linear,
            self.constant - other.constant,
            self.inverse - other.inverse,
        );
        let q = -0.5 * (b + b.signum() * (b * b - 4.0 * a * c).sqrt());
        [q / a, c / q]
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

    /// From the speeds where the formula may change, and the formula at a speed between them.
    fn from_corners(mut speeds: Vec<f64>, formula: impl Fn(f64) -> Formula) -> Self {
        speeds.retain(|speed| speed.is_finite() && *speed > 1e-6);
        speeds.sort_by(f64::total_cmp);
        speeds.dedup_by(|a, b| *a - *b < 1e-9);
        let mut curve = Self {
            corners: Vec::new(),
            formulas: vec![formula(speeds.first().map_or(1.0, |v| v / 2.0))],
        };
        for (index, &speed) in speeds.iter().enumerate() {
            let next = formula(
                speeds
                    .get(index + 1)
                    .map_or(speed + 1.0, |after| speed.midpoint(*after)),
            );
            if curve.formulas.last() != Some(&next) {
                curve.corners.push(speed);
                curve.formulas.push(next);
            }
        }
        curve
    }

    fn of(effort: &Effort, inertia: f64) -> Self {
        let flat = |force: f64| Formula {
            constant: (force / inertia).min(UNLIMITED),
            ..Formula::default()
        };
        let mut limits = vec![flat(effort.force)];
        if effort.power.is_finite() {
            limits.push(Formula {
                inverse: effort.power / inertia,
                ..Formula::default()
            });
        }
        let rows = &effort.table;
        let tabulated = |after: usize| match (after.checked_sub(1).map(|before| rows[before]), rows.get(after)) {
            (Some(a), Some(b)) => {
                let slope = (b.1 - a.1) / (b.0 - a.0);
                Formula {
                    inverse: 0.0,
                    constant: (a.1 - slope * a.0) / inertia,
                    linear: slope / inertia,
                }
            }
            (a, b) => flat(a.or(b.copied()).map_or(f64::INFINITY, |row| row.1)),
        };
        let mut speeds: Vec<f64> = rows.iter().map(|row| row.0).collect();
        for formula in (0..=rows.len()).map(tabulated).chain(limits.clone()) {
            speeds.extend(limits.iter().flat_map(|limit| limit.crossings(&formula)));
        }
        Self::from_corners(speeds, |speed| {
            let own = tabulated(rows.partition_point(|row| row.0 <= speed));
            limits.iter().fold(own, |least, limit| {
                if limit.at(speed) < least.at(speed) {
                    *limit
                } else {
                    least
                }
            })
        })
    }

    fn plus(&self, other: &Self) -> Self {
        Self::from_corners([self.corners.as_slice(), &other.corners].concat(), |speed| {
            let (a, b) = (self.formula(speed), other.formula(speed));
            Formula {
                inverse: a.inverse + b.inverse,
                constant: a.constant + b.constant,
                linear: a.linear + b.linear,
            }
        })
    }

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

#[derive(Clone, Debug)]
pub(crate) struct Engine {
    /// In a neutral section, and elsewhere.
    forces: [Forces; 2],
    pub vehicle: Vehicle,
    pub inertia: f64,
    pub resistance: Resistance,
    /// What a joule of traction costs, and what a joule of regenerative braking earns.
    pub traction_price: f64,
    pub regeneration_price: f64,
    pub auxiliary_power: f64,
}

impl Engine {
    pub fn new(vehicle: &Vehicle) -> Self {
        let inertia = vehicle.inertia();
        let friction = ForceCurve::of(&vehicle.friction_brake, inertia);
        let regeneration = vehicle
            .regeneration
            .as_ref()
            .map_or_else(ForceCurve::zero, |own| ForceCurve::of(&own.effort, inertia));
        let braking = friction.plus(&regeneration);
        let Resistance { a, b, c } = vehicle.resistance;
        Self {
            forces: [
                Forces {
                    traction: ForceCurve::zero(),
                    regeneration: ForceCurve::zero(),
                    braking: friction,
                },
                Forces {
                    traction: ForceCurve::of(&vehicle.traction, inertia),
                    regeneration,
                    braking,
                },
            ],
            vehicle: vehicle.clone(),
            inertia,
            resistance: Resistance {
                a: a / inertia,
                b: b / inertia,
                c: c / inertia,
            },
            traction_price: 1.0 / vehicle.traction_efficiency,
            regeneration_price: vehicle.regeneration.as_ref().map_or(0.0, |own| own.efficiency),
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

    pub fn forces(&self, is_powered: bool) -> &Forces {
        &self.forces[usize::from(is_powered)]
    }

    pub fn regenerates(&self) -> bool {
        self.regeneration_price > 0.0 && !self.forces(true).regeneration.is_zero()
    }
}
