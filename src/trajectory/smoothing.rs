//! Forces with their corners rounded, as Newton's method needs second derivatives.

use phases::Jet;

use crate::physics::ForceCurve;

/// The half-widths over which corners are rounded: in m/s for a force curve, in m/s² for an acceleration limit.
const ROUND_SPEED: f64 = 0.05;
const ROUND_FORCE: f64 = 4e-4;

/// A function of the kinetic energy, with its first and second derivative.
pub(super) type Smooth = Jet<1>;

/// A curve's force, as far as an acceleration limit lets it act.
#[inline(always)]
pub(super) fn up_to(curve: &ForceCurve, speed: Smooth, limit: Smooth) -> Smooth {
    lesser(force_at(curve, speed), positive(limit))
}

/// A force, or zero in place of a negative one.
#[inline(always)]
pub(super) fn positive(force: Smooth) -> Smooth {
    if force.value >= ROUND_FORCE {
        force
    } else if force.value <= -ROUND_FORCE {
        Smooth::constant(0.0)
    } else {
        (force + ROUND_FORCE) * (force + ROUND_FORCE) * (0.25 / ROUND_FORCE)
    }
}

/// The lesser of two forces. A force of zero stays exactly zero.
#[inline(always)]
fn lesser(first: Smooth, second: Smooth) -> Smooth {
    let apart = first.value - second.value;
    if apart.abs() >= ROUND_FORCE || first.value == 0.0 || second.value == 0.0 {
        return if apart < 0.0 { first } else { second };
    }
    let inside = (first - second) + ROUND_FORCE;
    first - inside * inside * (0.25 / ROUND_FORCE)
}

/// A curve's force. Near a corner a parabola takes up the change of slope gradually.
#[inline(always)]
fn force_at(curve: &ForceCurve, speed: Smooth) -> Smooth {
    let value = speed.value;
    let index = curve.index(value);
    let formula = &curve.formulas[index];
    let curvature = 2.0 * formula.inverse / (value * value * value);
    let mut force = speed.chain(formula.at(value), formula.slope(value), curvature);
    for nearby in index.saturating_sub(1)..curve.corners.len().min(index + 1) {
        let corner = curve.corners[nearby];
        if (corner - value).abs() >= ROUND_SPEED {
            continue;
        }
        let kink = curve.formulas[nearby + 1].slope(corner) - curve.formulas[nearby].slope(corner);
        let width = ROUND_SPEED.min(corner / 2.0);
        let towards_corner = if nearby < index { -1.0 } else { 1.0 };
        let inside = (speed + -corner) * towards_corner + width;
        if inside.value > 0.0 {
            force = force + inside * inside * (0.25 * kink / width);
        }
    }
    force
}
