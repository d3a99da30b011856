//! The equation of motion under one regime in one section, and its integration.
//!
//! Steps are taken in time, where standstill is no singularity, by the classical Runge-Kutta method. A step ends just
//! before any corner of the forces, and a very short one crosses it. A run is good to about 1e-8.

use std::ops::{Add, Mul, Sub};

use super::engine::Forces;
use super::{Engine, ForceCurve, Section};

/// The most that a step may last, times the rate at which the acceleration reacts.
const STIFFNESS_PER_STEP: f64 = 0.025;
const LONGEST_STEP_S: f64 = 20.0;
const CORNER_STEP_S: f64 = 0.002;

/// A way of driving.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Regime {
    /// As much traction as the vehicle and its acceleration limit allow.
    Power,
    /// Constant speed, with whatever traction or braking that takes.
    Hold,
    /// Neither traction nor braking.
    Coast,
    /// As much braking as the regenerative brake alone allows.
    Regen,
    /// As much braking as both brakes and the deceleration limit allow.
    Brake,
    /// Standing at a stop.
    Stop,
}

impl Regime {
    /// The regimes that fix the force, from most to least.
    pub(crate) const LEVELS: [Self; 4] = [Self::Power, Self::Coast, Self::Regen, Self::Brake];

    /// Its name in result files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Power => "power",
            Self::Hold => "hold",
            Self::Coast => "coast",
            Self::Regen => "regen",
            Self::Brake => "brake",
            Self::Stop => "stop",
        }
    }
}

/// Time and work per unit of inertia, summed over a distance; or their rates.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Work {
    pub time: f64,
    pub traction: f64,
    pub regeneration: f64,
    pub friction: f64,
    /// Against running resistance, tunnels, curves and gravity.
    pub opposed: f64,
}

impl Work {
    /// The energy that the optimiser counts, auxiliaries apart.
    pub fn cost(&self, engine: &Engine) -> f64 {
        self.traction * engine.traction_price - self.regeneration * engine.regeneration_price
    }
}

impl Add for Work {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            time: self.time + other.time,
            traction: self.traction + other.traction,
            regeneration: self.regeneration + other.regeneration,
            friction: self.friction + other.friction,
            opposed: self.opposed + other.opposed,
        }
    }
}

impl Mul<f64> for Work {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self {
            time: self.time * factor,
            traction: self.traction * factor,
            regeneration: self.regeneration * factor,
            friction: self.friction * factor,
            opposed: self.opposed * factor,
        }
    }
}

impl Sub for Work {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.add(other.mul(-1.0))
    }
}

/// The forces at one instant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Balance {
    pub acceleration: f64,
    /// Traction, or braking if negative.
    pub force: f64,
    /// The acceleration before its limits.
    pub unlimited: f64,
    opposed: f64,
    /// The most that the regenerative brake could give, while braking.
    regenerable: f64,
}

impl Balance {
    fn rates(&self, speed: f64) -> Work {
        let braking = (-self.force).max(0.0);
        let regeneration = braking.min(self.regenerable);
        let forces = Work {
            time: 0.0,
            traction: self.force.max(0.0),
            regeneration,
            friction: braking - regeneration,
            opposed: self.opposed,
        };
        Work {
            time: 1.0,
            ..forces * speed
        }
    }
}

/// Where a train is, and what it has done since it was somewhere else. Going backwards, `work` is negative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    pub distance: f64,
    pub speed: f64,
    pub work: Work,
}

impl Progress {
    pub fn new(distance: f64, speed: f64) -> Self {
        Self {
            distance,
            speed,
            work: Work::default(),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Law<'a> {
    section: &'a Section,
    forces: &'a Forces,
    regime: Regime,
    max_acceleration: f64,
    max_deceleration: f64,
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

    /// The regime's force, and its sign.
    fn curve(&self) -> Option<(&'a ForceCurve, f64)> {
        match self.regime {
            Regime::Power => Some((&self.forces.traction, 1.0)),
            Regime::Regen => Some((&self.forces.regeneration, -1.0)),
            Regime::Brake => Some((&self.forces.braking, -1.0)),
            Regime::Hold | Regime::Coast | Regime::Stop => None,
        }
    }

    #[inline]
    pub fn at(&self, distance: f64, speed: f64) -> Balance {
        let opposed = self.section.resistance.at(speed) + self.section.pull_at(distance);
        let idle = if self.regime == Regime::Hold { opposed } else { 0.0 };
        let wanted = self.curve().map_or(idle, |(curve, sign)| sign * curve.at(speed));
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
        Balance {
            acceleration,
            force,
            unlimited,
            opposed,
            regenerable,
        }
    }

    /// The rate, per second, at which the acceleration reacts to the motion.
    pub fn stiffness(&self, speed: f64) -> f64 {
        let slope = |curve: &ForceCurve| curve.formula(speed).slope(speed).abs();
        let own = self.curve().map_or(0.0, |(curve, _)| slope(curve));
        let drag = self.section.resistance.b.abs() + 2.0 * self.section.resistance.c * speed;
        own + drag + self.section.pull[1].abs().sqrt()
    }

    fn longest_step(&self, speed: f64, acceleration: f64) -> f64 {
        if self.regime == Regime::Hold {
            return f64::INFINITY;
        }
        // Even where the force is constant now, the drag grows with the speed gained during the step.
        let growing = (2.0 * self.section.resistance.c * acceleration.abs()).sqrt();
        let is_hyperbolic = self
            .curve()
            .is_some_and(|(curve, _)| curve.formula(speed).inverse != 0.0);
        let bending = if is_hyperbolic {
            (acceleration / speed).abs()
        } else {
            0.0
        };
        (STIFFNESS_PER_STEP / self.stiffness(speed).max(growing).max(bending)).min(LONGEST_STEP_S)
    }

    /// The state after a step, and the speed at which its last stage looked at the forces.
    fn runge_kutta(&self, from: &Progress, first: &Balance, step: f64) -> (Progress, f64) {
        let (mut speed, mut balance) = (from.speed, *first);
        let (mut distance_sum, mut speed_sum, mut work_sum) = (speed, balance.acceleration, balance.rates(speed));
        for (share, weight) in [(0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            let distance = from.distance + share * step * speed;
            speed = from.speed + share * step * balance.acceleration;
            balance = self.at(distance, speed);
            distance_sum += weight * speed;
            speed_sum += weight * balance.acceleration;
            work_sum = work_sum + balance.rates(speed) * weight;
        }
        let sixth = step / 6.0;
        let to = Progress {
            distance: from.distance + sixth * distance_sum,
            speed: from.speed + sixth * speed_sum,
            work: from.work + work_sum * sixth,
        };
        (to, speed)
    }

    /// The share of a step at which the forces first have a corner, the train stands, or its speed turns.
    fn first_corner(&self, speeds: [f64; 2], ends: [&Balance; 2]) -> f64 {
        let margins = |own: &Balance| {
            let (rise, fall) = (
                own.unlimited - self.max_acceleration,
                own.unlimited + self.max_deceleration,
            );
            [
                rise,
                fall,
                own.force,
                own.force + own.regenerable.min(1e3),
                own.acceleration,
            ]
        };
        let crossed = margins(ends[0])
            .into_iter()
            .zip(margins(ends[1]))
            .filter(|(a, b)| a * b < 0.0);
        let curves = [
            self.curve().map(|own| own.0),
            (ends[0].force < 0.0).then_some(&self.forces.regeneration),
        ];
        let corners = curves
            .into_iter()
            .flatten()
            .filter_map(|curve| curve.corner_between(speeds[0], speeds[1]));
        let corners = corners.chain((speeds[1] < 0.0).then_some(0.0));
        let shares = corners.map(|corner| (corner - speeds[0]) / (speeds[1] - speeds[0]));
        crossed.map(|(a, b)| a / (a - b)).chain(shares).fold(1.0, f64::min)
    }

    /// One step of at most `longest` seconds towards `target`, which may lie behind. The speed is zero if the train
    /// stalls.
    pub fn step(&self, from: &Progress, target: f64, longest: f64) -> Progress {
        let (sign, left) = ((target - from.distance).signum(), (target - from.distance).abs());
        let first = self.at(from.distance, from.speed);
        let gain = sign * first.acceleration;
        if left == 0.0 || from.speed <= 0.0 && gain <= 0.0 {
            return *from;
        }
        let square = from.speed * from.speed + 2.0 * gain * left;
        let needed = if square >= 0.0 {
            2.0 * left / (from.speed + square.sqrt())
        } else {
            -from.speed / gain
        };
        let mut duration = needed.min(longest).min(self.longest_step(from.speed, gain));
        let (mut to, mut last, mut probed);
        loop {
            (to, probed) = self.runge_kutta(from, &first, sign * duration);
            last = self.at(to.distance, to.speed);
            // Past a sharp drop in force, the stage that sees it may keep the whole step short of it.
            let dropped = self.curve().and_then(|own| own.0.corner_between(from.speed, probed));
            let share = dropped.map_or(1.0, |corner| (corner - from.speed) / (probed - from.speed));
            let corner = duration * self.first_corner([from.speed, to.speed], [&first, &last]).min(share);
            if corner >= duration || duration <= CORNER_STEP_S {
                break;
            }
            duration = if corner > CORNER_STEP_S {
                corner - CORNER_STEP_S / 2.0
            } else {
                CORNER_STEP_S
            };
        }
        // What little is left, to the target or to a standstill, is covered at constant acceleration.
        let rest = target - to.distance;
        let square = to.speed * to.speed + 2.0 * last.acceleration * rest;
        let (speed, extra) = if square > 0.0 && (to.speed > 0.0 || sign * rest < 0.0) {
            (square.sqrt(), 2.0 * rest / (to.speed + square.sqrt()))
        } else {
            (0.0, -to.speed / last.acceleration)
        };
        let is_over = to.speed < 0.0 || sign * rest < 0.0;
        if !extra.is_finite() || !is_over && extra.abs() > (0.005 * duration).clamp(1e-6, 0.01) {
            return Progress {
                speed: to.speed.max(0.0),
                ..to
            };
        }
        let mean = to.speed.midpoint(speed);
        let distance = if speed > 0.0 {
            target
        } else {
            to.distance + mean * extra
        };
        Progress {
            distance,
            speed,
            work: to.work + last.rates(mean) * extra,
        }
    }

    /// Steps until `target`, or until the train stalls.
    pub fn advance(&self, mut from: Progress, target: f64) -> Progress {
        loop {
            from = self.step(&from, target, f64::INFINITY);
            if from.distance == target || from.speed.is_nan() || from.speed <= 0.0 {
                return from;
            }
        }
    }
}
