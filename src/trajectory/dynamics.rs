//! One section as the dynamics of a phase.
//!
//! The states are the kinetic energy e and the time t, over distance. The controls are the shares, from 0 to 1, of the
//! traction, the regenerative braking and the friction braking that the limits of force, power and acceleration allow
//! at that speed. So the only constraints are bounds, and a share held over an interval is a way to drive it.
//! The corners of those limits are rounded over a few cm/s, for Newton's method; the replay uses them exactly.

use std::sync::LazyLock;

use phases::{Dynamics, Evaluation, Shape};

use super::smoothing::{Smooth, positive, up_to};
use crate::physics::{Engine, Section};

/// The inputs are the two states and then the controls. The outputs are the rates of the states and then the cost.
pub(super) const ENERGY: usize = 0;
pub(super) const TIME: usize = 1;
pub(super) const FIRST_CONTROL: usize = 2;
const COST: usize = 2;

/// A control that changes the force by less than this, in m/s², has next to no effect.
const IDLE_SPAN: f64 = 0.01;
/// Stands in for a missing limit on acceleration or deceleration, in m/s².
const NO_LIMIT: f64 = 1e3;

/// The shapes for one, two and three controls.
static SHAPES: LazyLock<[Shape; 3]> = LazyLock::new(|| [1, 2, 3].map(shape));

/// The Jacobian lists the slopes of the energy's rate and of the cost, by the energy and then by each control. The
/// slope of the time's rate comes last. The Hessian lists the energy and then each control, against the energy.
fn shape(controls: usize) -> Shape {
    let mut shape = Shape::dense(2, controls, 0);
    shape.jacobian.clear();
    shape.hessian.clear();
    for input in std::iter::once(ENERGY).chain(FIRST_CONTROL..FIRST_CONTROL + controls) {
        shape.jacobian.extend([ENERGY, COST].map(|output| (output, input)));
        shape.hessian.push((input, ENERGY));
    }
    shape.jacobian.push((TIME, ENERGY));
    shape
}

/// The three forces, in the order of the controls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Force {
    Traction,
    Regeneration,
    Friction,
}

impl Force {
    /// The sign with which the force accelerates the train.
    pub fn sign(self) -> f64 {
        if self == Self::Traction { 1.0 } else { -1.0 }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Motion<'a> {
    engine: &'a Engine,
    section: &'a Section,
    /// The forces that the vehicle has, each with a control.
    pub forces: &'static [Force],
}

/// The range of each [`Force`] at one place and speed.
pub(super) struct ForceRanges {
    /// The least that the acceleration limits demand.
    least: [Smooth; 3],
    /// How much more is possible.
    pub spans: [Smooth; 3],
    /// Running resistance, curves and gravity together.
    opposed: Smooth,
}

impl<'a> Motion<'a> {
    pub fn new(engine: &'a Engine, section: &'a Section) -> Self {
        let has_friction = !engine.forces(false).braking.is_zero();
        let forces: &[Force] = if !engine.regenerates() {
            &[Force::Traction, Force::Friction]
        } else if has_friction {
            &[Force::Traction, Force::Regeneration, Force::Friction]
        } else {
            &[Force::Traction, Force::Regeneration]
        };
        Self {
            engine,
            section,
            forces,
        }
    }

    pub fn ranges(&self, distance: f64, energy: f64) -> ForceRanges {
        self.ranges_at_speed(distance, energy, (Smooth::variable(0, energy) * 2.0).sqrt())
    }

    #[inline(always)]
    fn ranges_at_speed(&self, distance: f64, energy: f64, speed: Smooth) -> ForceRanges {
        let vehicle = &self.engine.vehicle;
        let resistance = &self.section.resistance;
        let curves = self.engine.forces(self.section.is_powered);
        let drag = speed * resistance.b + Smooth::variable(0, energy) * (2.0 * resistance.c);
        let opposed = drag + (resistance.a + self.section.pull_at(distance));
        // The net forces at which the train reaches its limits on acceleration and on deceleration.
        let highest = opposed + vehicle.max_acceleration.min(NO_LIMIT);
        let lowest = opposed + -vehicle.max_deceleration.min(NO_LIMIT);

        let traction = up_to(&curves.traction, speed, highest);
        let braking = up_to(&curves.braking, speed, -lowest);
        let forced_traction = positive(lowest);
        let forced_braking = positive(-highest);
        let mut regeneration = Smooth::constant(0.0);
        let mut forced_regeneration = Smooth::constant(0.0);
        if self.engine.regenerates() {
            regeneration = up_to(&curves.regeneration, speed, -lowest);
            if forced_braking.value > 0.0 {
                forced_regeneration = up_to(&curves.regeneration, speed, -highest);
            }
        }
        let forced_friction = forced_braking - forced_regeneration;
        ForceRanges {
            least: [forced_traction, forced_regeneration, forced_friction],
            spans: [
                traction - forced_traction,
                regeneration - forced_regeneration,
                braking - regeneration - forced_friction,
            ],
            opposed,
        }
    }

    /// The shares, by [`Force`], that give a net force.
    pub fn shares_for(&self, distance: f64, energy: f64, force: f64) -> [f64; 3] {
        let ranges = self.ranges(distance, energy);
        let spans = ranges.spans.map(|span| span.value);
        let beyond = force - ranges.forced().value;
        let wanted = [beyond, -beyond, -beyond - spans[Force::Regeneration as usize]];
        std::array::from_fn(|force| (wanted[force] / spans[force].max(1e-9)).clamp(0.0, 1.0))
    }
}

impl ForceRanges {
    /// The net force with every control at zero.
    #[inline(always)]
    fn forced(&self) -> Smooth {
        let [traction, regeneration, friction] = self.least;
        traction - regeneration - friction
    }
}

/// A small price on a control that has next to no effect, as friction has where the regenerative brake alone reaches
/// the deceleration limit. Without this price the barrier would draw the speed to where that begins, and hold it there.
#[inline(always)]
fn idle_price(span: Smooth) -> Smooth {
    if span.value >= IDLE_SPAN {
        Smooth::constant(0.0)
    } else {
        (span + -IDLE_SPAN) * (span + -IDLE_SPAN) * (0.5 / IDLE_SPAN)
    }
}

impl Dynamics for Motion<'_> {
    fn shape(&self) -> &Shape {
        &SHAPES[self.forces.len() - 1]
    }

    /// The cost is in joules. The derivatives are in the order that [`shape`] gives.
    fn evaluate(&self, distance: f64, inputs: &[f64], weights: &[f64], out: &mut Evaluation) {
        let engine = self.engine;
        let energy = inputs[ENERGY].max(1e-12);
        let speed = (2.0 * energy).sqrt();
        let pace = speed.recip();
        let pace_cubed = pace * pace * pace;
        let smooth_speed = Smooth::variable(0, energy).chain(speed, pace, -pace_cubed);
        let ranges = self.ranges_at_speed(distance, energy, smooth_speed);

        let traction_price = engine.traction_price * engine.inertia;
        let regeneration_price = -engine.regeneration_price * engine.inertia;
        let prices = [traction_price, regeneration_price, 0.0];
        let [forced_traction, forced_regeneration, _] = ranges.least;
        let mut rate = ranges.forced() - ranges.opposed;
        let mut cost = forced_traction * traction_price + forced_regeneration * regeneration_price;
        for (control, &force) in self.forces.iter().enumerate() {
            let span = ranges.spans[force as usize];
            let share = inputs[FIRST_CONTROL + control];
            let full_cost = span * prices[force as usize] + idle_price(span) * engine.inertia;
            rate = rate + span * (force.sign() * share);
            cost = cost + full_cost * share;
            out.jacobian[2 * control + 2] = force.sign() * span.value;
            out.jacobian[2 * control + 3] = full_cost.value;
            out.hessian[control + 1] =
                weights[ENERGY] * force.sign() * span.gradient[0] + weights[COST] * full_cost.gradient[0];
        }
        out.values[..=COST].copy_from_slice(&[rate.value, pace, cost.value]);
        out.jacobian[..2].copy_from_slice(&[rate.gradient[0], cost.gradient[0]]);
        out.jacobian[2 * self.forces.len() + 2] = -pace_cubed;
        out.hessian[0] = weights[ENERGY] * rate.hessian[0][0]
            + weights[TIME] * 3.0 * pace_cubed * pace * pace
            + weights[COST] * cost.hessian[0][0];
    }
}
