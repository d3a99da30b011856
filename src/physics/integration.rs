//! Integrates the equation of motion.
//!
//! Steps are taken in time, where standstill is no singularity, by the classical Runge-Kutta method. A step ends just
//! before any corner of the forces, and a very short one crosses it. A run is good to about 1e-8.

use super::law::ForceBalance;
use super::{Law, Regime, Work};

/// The most that a step may last, times the rate at which the acceleration reacts.
const STIFFNESS_PER_STEP: f64 = 0.025;
const LONGEST_STEP_S: f64 = 20.0;
/// The step that crosses a corner of the forces.
const CORNER_STEP_S: f64 = 0.002;

/// Where a train is, and what it has done since it was somewhere else. Going backwards, `work` is negative.
#[derive(Clone, Copy, Debug)]
pub(super) struct Movement {
    pub distance: f64,
    pub speed: f64,
    pub work: Work,
}

impl Movement {
    pub fn new(distance: f64, speed: f64) -> Self {
        Self {
            distance,
            speed,
            work: Work::default(),
        }
    }
}

/// One step of the Runge-Kutta method.
struct RungeKuttaStep {
    /// In seconds, and positive in either direction.
    duration: f64,
    end: Movement,
    end_balance: ForceBalance,
    /// The speed at which the last stage looked at the forces.
    probed_speed: f64,
}

impl Law<'_> {
    /// Steps until `target`, or until the train stalls.
    pub(super) fn advance(&self, mut movement: Movement, target: f64) -> Movement {
        loop {
            movement = self.step(&movement, target, f64::INFINITY);
            if movement.distance == target || movement.speed.is_nan() || movement.speed <= 0.0 {
                return movement;
            }
        }
    }

    /// One step of at most `longest` seconds towards `target`, which may lie behind. The speed is zero if the train
    /// stalls.
    pub(super) fn step(&self, from: &Movement, target: f64, longest: f64) -> Movement {
        let direction = (target - from.distance).signum();
        let metres_left = (target - from.distance).abs();
        let balance = self.at(from.distance, from.speed);
        let gain = direction * balance.acceleration;
        if metres_left == 0.0 || from.speed <= 0.0 && gain <= 0.0 {
            return *from;
        }
        // At constant acceleration the train would need so long to reach the target, or else a standstill.
        let final_speed_squared = from.speed * from.speed + 2.0 * gain * metres_left;
        let needed = if final_speed_squared >= 0.0 {
            2.0 * metres_left / (from.speed + final_speed_squared.sqrt())
        } else {
            -from.speed / gain
        };
        let mut duration = needed.min(longest).min(self.longest_step(from.speed, gain));
        loop {
            let step = self.runge_kutta(from, &balance, direction, duration);
            let until_corner = duration * self.share_before_corner(from.speed, &balance, &step);
            if until_corner >= duration || duration <= CORNER_STEP_S {
                return step.completed(target, direction);
            }
            duration = if until_corner > CORNER_STEP_S {
                until_corner - CORNER_STEP_S / 2.0
            } else {
                CORNER_STEP_S
            };
        }
    }

    fn longest_step(&self, speed: f64, acceleration: f64) -> f64 {
        if self.regime == Regime::Hold {
            return f64::INFINITY;
        }
        // Even where the force is constant at first, the drag grows with the speed gained during the step.
        let growing = (2.0 * self.section.resistance.c * acceleration.abs()).sqrt();
        let is_hyperbolic = self.curve().is_some_and(|curve| curve.formula(speed).inverse != 0.0);
        let bending = if is_hyperbolic {
            (acceleration / speed).abs()
        } else {
            0.0
        };
        (STIFFNESS_PER_STEP / self.stiffness(speed).max(growing).max(bending)).min(LONGEST_STEP_S)
    }

    fn runge_kutta(&self, from: &Movement, first: &ForceBalance, direction: f64, duration: f64) -> RungeKuttaStep {
        let seconds = direction * duration;
        let mut speed = from.speed;
        let mut balance = *first;
        let mut speeds = speed;
        let mut accelerations = balance.acceleration;
        let mut rates = balance.rates(speed);
        for (share, weight) in [0.5, 0.5, 1.0].into_iter().zip([2.0, 2.0, 1.0]) {
            let distance = from.distance + share * seconds * speed;
            speed = from.speed + share * seconds * balance.acceleration;
            balance = self.at(distance, speed);
            speeds += weight * speed;
            accelerations += weight * balance.acceleration;
            rates = rates + balance.rates(speed) * weight;
        }
        let sixth = seconds / 6.0;
        let end = Movement {
            distance: from.distance + sixth * speeds,
            speed: from.speed + sixth * accelerations,
            work: from.work + rates * sixth,
        };
        RungeKuttaStep {
            duration,
            end,
            end_balance: self.at(end.distance, end.speed),
            probed_speed: speed,
        }
    }

    /// The share of a step at which the forces first have a corner, the train stands, or its speed turns.
    fn share_before_corner(&self, speed: f64, balance: &ForceBalance, step: &RungeKuttaStep) -> f64 {
        let mut share: f64 = 1.0;
        for (before, after) in self.switches(balance).into_iter().zip(self.switches(&step.end_balance)) {
            if before * after < 0.0 {
                share = share.min(before / (before - after));
            }
        }
        let mut stop_at = |corner: Option<f64>, reached: f64| {
            if let Some(corner) = corner {
                share = share.min((corner - speed) / (reached - speed));
            }
        };
        let end_speed = step.end.speed;
        if let Some(curve) = self.curve() {
            stop_at(curve.corner_between(speed, end_speed), end_speed);
            // Past a sharp drop in force, the stage that sees the drop may keep the whole step short of it.
            stop_at(curve.corner_between(speed, step.probed_speed), step.probed_speed);
        }
        if balance.force < 0.0 {
            stop_at(self.forces.regeneration.corner_between(speed, end_speed), end_speed);
        }
        if end_speed < 0.0 {
            stop_at(Some(0.0), end_speed);
        }
        share
    }

    /// Quantities that change their sign where the motion or the work has a corner.
    fn switches(&self, balance: &ForceBalance) -> [f64; 5] {
        [
            balance.unlimited - self.max_acceleration,
            balance.unlimited + self.max_deceleration,
            balance.force,
            balance.force + balance.regenerable.min(1e3),
            balance.acceleration,
        ]
    }
}

impl RungeKuttaStep {
    /// The end of the step. If little is left to the target or to a standstill, or the step went past either, the
    /// difference is covered at constant acceleration.
    fn completed(&self, target: f64, direction: f64) -> Movement {
        let end = self.end;
        let acceleration = self.end_balance.acceleration;
        let rest = target - end.distance;
        let is_past_target = direction * rest < 0.0;
        let final_speed_squared = end.speed * end.speed + 2.0 * acceleration * rest;
        let reaches_target = final_speed_squared > 0.0 && (end.speed > 0.0 || is_past_target);
        let speed = if reaches_target {
            final_speed_squared.sqrt()
        } else {
            0.0
        };
        let seconds = if reaches_target {
            2.0 * rest / (end.speed + speed)
        } else {
            -end.speed / acceleration
        };

        let has_overshot = end.speed < 0.0 || is_past_target;
        let is_far = seconds.abs() > (0.005 * self.duration).clamp(1e-6, 0.01);
        if !seconds.is_finite() || is_far && !has_overshot {
            return Movement {
                speed: end.speed.max(0.0),
                ..end
            };
        }
        let mean_speed = end.speed.midpoint(speed);
        Movement {
            distance: if reaches_target {
                target
            } else {
                end.distance + mean_speed * seconds
            },
            speed,
            work: end.work + self.end_balance.rates(mean_speed) * seconds,
        }
    }
}
