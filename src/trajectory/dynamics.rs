//! One section as the dynamics of a phase.
//!
//! The states are the kinetic energy e and the time t, over distance. The controls are the shares, from 0 to 1, of the
//! traction, the regenerative braking and the friction braking that the limits of force, power and acceleration allow
//! at that speed. So the only constraints are bounds, and a share held over an interval is a way to drive it.
//! The corners of those limits are rounded over a few cm/s, for Newton's method; the replay uses them exactly.

use std::sync::LazyLock;

use phases::{Dynamics, Evaluation, Jet, Shape};

use crate::physics::{Engine, ForceCurve, Section};

pub(super) const ENERGY: usize = 0;
pub(super) const TIME: usize = 1;
pub(super) const FIRST_CONTROL: usize = 2;
/// The half-widths over which corners are rounded: in m/s for a force curve, in m/s² for an acceleration limit.
const ROUND_SPEED: f64 = 0.05;
const ROUND_FORCE: f64 = 4e-4;
/// A control that changes the force by less than this, in m/s², has next to no effect.
const IDLE_SPAN: f64 = 0.01;

/// A function of the kinetic energy.
type Smooth = Jet<1>;

/// By the number of controls, less one.
static SHAPES: LazyLock<[Shape; 3]> = LazyLock::new(|| {
    [1, 2, 3].map(|controls| {
        const COST: usize = 2;
        let inputs = || std::iter::once(ENERGY).chain(2..2 + controls);
        let mut shape = Shape::dense(2, controls, 0);
        shape.jacobian = inputs()
            .flat_map(|input| [(ENERGY, input), (COST, input)])
            .chain([(TIME, ENERGY)])
            .collect();
        shape.hessian = inputs().map(|input| (input, ENERGY)).collect();
        shape
    })
});

/// The three forces, in the order of the controls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Force {
    Traction,
    Regeneration,
    Friction,
}

#[derive(Clone, Copy)]
pub(super) struct Motion<'a> {
    engine: &'a Engine,
    section: &'a Section,
    /// The forces that the vehicle has, each with a control.
    pub forces: &'static [Force],
}

/// By [`Force`], the least that the acceleration limits demand, and how much more is possible.
pub(super) struct Ranges {
    pub least: [Smooth; 3],
    pub spans: [Smooth; 3],
    opposed: Smooth,
}

impl<'a> Motion<'a> {
    pub fn new(engine: &'a Engine, section: &'a Section) -> Self {
        let has_friction = !engine.forces(false).braking.is_zero();
        let forces: &[Force] = match (engine.regenerates(), has_friction) {
            (true, true) => &[Force::Traction, Force::Regeneration, Force::Friction],
            (true, false) => &[Force::Traction, Force::Regeneration],
            (false, _) => &[Force::Traction, Force::Friction],
        };
        Self {
            engine,
            section,
            forces,
        }
    }

    pub fn ranges(&self, at: f64, energy: f64) -> Ranges {
        self.ranges_at_speed(at, energy, (Smooth::variable(0, energy) * 2.0).sqrt())
    }

    #[inline(always)]
    fn ranges_at_speed(&self, at: f64, energy: f64, speed: Smooth) -> Ranges {
        let (vehicle, resistance) = (&self.engine.vehicle, &self.section.resistance);
        let forces = self.engine.forces(self.section.is_powered);
        let drag = speed * resistance.b + Smooth::variable(0, energy) * (2.0 * resistance.c);
        let opposed = drag + (resistance.a + self.section.pull_at(at));
        let (most, fewest) = (
            opposed + vehicle.max_acceleration.min(1e3),
            opposed + -vehicle.max_deceleration.min(1e3),
        );
        let (traction, braking) = (
            up_to(&forces.traction, speed, most),
            up_to(&forces.braking, speed, -fewest),
        );
        let (forced_traction, forced_braking) = (positive(fewest), positive(-most));
        let zero = Smooth::constant(0.0);
        let (regeneration, forced_regeneration) = match self.engine.regenerates() {
            true if forced_braking.value > 0.0 => (
                up_to(&forces.regeneration, speed, -fewest),
                up_to(&forces.regeneration, speed, -most),
            ),
            true => (up_to(&forces.regeneration, speed, -fewest), zero),
            false => (zero, zero),
        };
        let forced_friction = forced_braking - forced_regeneration;
        Ranges {
            least: [forced_traction, forced_regeneration, forced_friction],
            spans: [
                traction - forced_traction,
                regeneration - forced_regeneration,
                braking - regeneration - forced_friction,
            ],
            opposed,
        }
    }

    /// The shares, by [`Force`], that give a force.
    pub fn shares_for(&self, at: f64, energy: f64, force: f64) -> [f64; 3] {
        let Ranges { least, spans, .. } = self.ranges(at, energy);
        let beyond = force - (least[0] - least[1] - least[2]).value;
        let wanted = [beyond, -beyond, -beyond - spans[1].value];
        std::array::from_fn(|index| (wanted[index] / spans[index].value.max(1e-9)).clamp(0.0, 1.0))
    }
}

/// A curve's force, as far as an acceleration limit lets it act.
#[inline(always)]
fn up_to(curve: &ForceCurve, speed: Smooth, limit: Smooth) -> Smooth {
    least(rounded(curve, speed), positive(limit), ROUND_FORCE)
}

/// The lesser of two, rounded where they are within `width` of each other.
#[inline(always)]
fn least(a: Smooth, b: Smooth, width: f64) -> Smooth {
    let apart = a.value - b.value;
    if apart.abs() >= width || a.value == 0.0 || b.value == 0.0 {
        return if apart < 0.0 { a } else { b };
    }
    let short = (a - b) + width;
    a - short * short * (0.25 / width)
}

#[inline(always)]
fn positive(force: Smooth) -> Smooth {
    if force.value.abs() >= ROUND_FORCE {
        return if force.value > 0.0 {
            force
        } else {
            Smooth::constant(0.0)
        };
    }
    (force + ROUND_FORCE) * (force + ROUND_FORCE) * (0.25 / ROUND_FORCE)
}

/// A small price on a control that has next to no effect, as friction has where the regenerative brake alone reaches
/// the deceleration limit. Without it the barrier would draw the speed to where that begins, and hold it there.
#[inline(always)]
fn idle_price(span: Smooth) -> Smooth {
    if span.value >= IDLE_SPAN {
        Smooth::constant(0.0)
    } else {
        (span + -IDLE_SPAN) * (span + -IDLE_SPAN) * (0.5 / IDLE_SPAN)
    }
}

#[inline(always)]
fn rounded(curve: &ForceCurve, speed: Smooth) -> Smooth {
    let (v, corners) = (speed.value, &curve.corners);
    let of = |index: usize| {
        let formula = &curve.formulas[index];
        speed.chain(formula.at(v), formula.slope(v), 2.0 * formula.inverse / (v * v * v))
    };
    let index = curve.index(v);
    let nearby =
        (index.saturating_sub(1)..corners.len().min(index + 1)).filter(|&own| (corners[own] - v).abs() < ROUND_SPEED);
    // Near a corner a parabola takes up the change of slope gradually.
    nearby.fold(of(index), |force, own| {
        let kink = curve.formulas[own + 1].slope(corners[own]) - curve.formulas[own].slope(corners[own]);
        let width = ROUND_SPEED.min(corners[own] / 2.0);
        let inside = (speed + -corners[own]) * if own < index { -1.0 } else { 1.0 } + width;
        if inside.value > 0.0 {
            force + inside * inside * (0.25 * kink / width)
        } else {
            force
        }
    })
}

impl Dynamics for Motion<'_> {
    fn shape(&self) -> &Shape {
        &SHAPES[self.forces.len() - 1]
    }

    /// The cost is in joules.
    fn evaluate(&self, at: f64, inputs: &[f64], weights: &[f64], out: &mut Evaluation) {
        let energy = inputs[ENERGY].max(1e-12);
        let (speed, engine) = ((2.0 * energy).sqrt(), self.engine);
        let pace = speed.recip();
        let (pace_cubed, seed) = (pace * pace * pace, Smooth::variable(0, energy));
        let Ranges { least, spans, opposed } = self.ranges_at_speed(at, energy, seed.chain(speed, pace, -pace_cubed));
        let signs = [1.0, -1.0, -1.0];
        let prices = [
            engine.traction_price * engine.inertia,
            -engine.regeneration_price * engine.inertia,
            0.0,
        ];
        let mut rate = least[0] - least[1] - least[2] - opposed;
        let mut cost = least[0] * prices[0] + least[1] * prices[1];
        for (control, force) in self.forces.iter().map(|force| *force as usize).enumerate() {
            let (span, share) = (spans[force], inputs[2 + control]);
            let price = span * prices[force] + idle_price(span) * engine.inertia;
            rate = rate + span * (signs[force] * share);
            cost = cost + price * share;
            out.jacobian[2 * control + 2] = signs[force] * span.value;
            out.jacobian[2 * control + 3] = price.value;
            out.hessian[control + 1] = weights[0] * signs[force] * span.gradient[0] + weights[2] * price.gradient[0];
        }
        out.values[..3].copy_from_slice(&[rate.value, pace, cost.value]);
        out.jacobian[..2].copy_from_slice(&[rate.gradient[0], cost.gradient[0]]);
        out.jacobian[2 * self.forces.len() + 2] = -pace_cubed;
        out.hessian[0] = weights[0] * rate.hessian[0][0]
            + weights[1] * 3.0 * pace_cubed * pace * pace
            + weights[2] * cost.hessian[0][0];
    }
}
