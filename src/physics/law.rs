//! The equation of motion under one regime in one section.

use super::engine::Forces;
use super::{Engine, ForceCurve, Regime, Section, Work};

/// The forces at one instant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ForceBalance {
    pub acceleration: f64,
    /// Traction, or braking if negative.
    pub force: f64,
    /// The acceleration that the regime would give without the vehicle's limits on it.
    pub unlimited: f64,
    /// Running resistance, curves and gravity together.
    opposed: f64,
    /// The most that the regenerative brake could give. Infinite unless the train brakes.
    pub(super) regenerable: f64,
}

impl ForceBalance {
    /// The time and the work of each force, per second.
    pub(super) fn rates(&self, speed: f64) -> Work {
        let braking = (-self.force).max(0.0);
        let regeneration = braking.min(self.regenerable);
        Work {
            time: 1.0,
            traction: self.force.max(0.0) * speed,
            regeneration: regeneration * speed,
            friction: (braking - regeneration) * speed,
            opposed: self.opposed * speed,
        }
    }
}

/// What decides a train's acceleration, given its place and speed.
#[derive(Clone, Copy)]
pub(crate) struct Law<'a> {
    pub(super) section: &'a Section,
    pub(super) forces: &'a Forces,
    pub(super) regime: Regime,
    pub(super) max_acceleration: f64,
    pub(super) max_deceleration: f64,
}

impl<'a> Law<'a> {
    pub fn new(engine: &'a Engine, section: &'a Section, regime: Regime) -> Self {
        Self {
            section,
            forces: engine.forces(section.is_powered),
            regime,
            max_acceleration: engine.vehicle.max_acceleration,
            max_deceleration: engine.vehicle.max_deceleration,
        }
    }

    /// The size of the regime's force over speed, if the regime uses all of one.
    pub(super) fn curve(&self) -> Option<&'a ForceCurve> {
        match self.regime {
            Regime::Power => Some(&self.forces.traction),
            Regime::Regen => Some(&self.forces.regeneration),
            Regime::Brake => Some(&self.forces.braking),
            Regime::Hold | Regime::Coast | Regime::Stop => None,
        }
    }

    #[inline]
    pub fn at(&self, distance: f64, speed: f64) -> ForceBalance {
        let opposed = self.section.resistance.at(speed) + self.section.pull_at(distance);
        let wanted = match self.curve() {
            Some(traction) if self.regime == Regime::Power => traction.at(speed),
            Some(braking) => -braking.at(speed),
            None if self.regime == Regime::Hold => opposed,
            None => 0.0,
        };
        let unlimited = wanted - opposed;
        let acceleration = unlimited.clamp(-self.max_deceleration, self.max_acceleration);
        let force = if acceleration == unlimited {
            wanted
        } else {
            acceleration + opposed
        };
        let regenerable = if force < 0.0 {
            self.forces.regeneration.at(speed)
        } else {
            f64::INFINITY
        };
        ForceBalance {
            acceleration,
            force,
            unlimited,
            opposed,
            regenerable,
        }
    }

    /// The rate, per second, at which the acceleration reacts to the motion.
    pub fn stiffness(&self, speed: f64) -> f64 {
        let of_force = self
            .curve()
            .map_or(0.0, |curve| curve.formula(speed).slope(speed).abs());
        let of_drag = self.section.resistance.b.abs() + 2.0 * self.section.resistance.c * speed;
        of_force + of_drag + self.section.pull.slope.abs().sqrt()
    }
}
