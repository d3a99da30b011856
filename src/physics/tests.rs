//! Each regime against its closed form.

use approx::assert_relative_eq;

use super::specimens::{BRAKING, TRACTION, Terrain, course, ideal_vehicle};
use super::{Course, Envelope, Linear, Obstacle, Piece, Regime, Run, State, kinetic, replay, speed};
use crate::model::{Effort, Regeneration, Resistance, Vehicle};

/// The relative error that the integration may have.
const PRECISION: f64 = 1e-7;

macro_rules! assert_close {
    ($found:expr, $expected:expr) => {
        assert_relative_eq!($found, $expected, max_relative = PRECISION, epsilon = 1e-9)
    };
}

fn open_line(vehicle: &Vehicle, pull: f64) -> Course {
    course(vehicle, &[Terrain::level(50_000.0, 100.0).with_pull(pull)])
}

/// The arc from the start of a course, at a speed, to a distance or to a standstill.
fn arc(course: &Course, regime: Regime, start_speed: f64, distance: f64) -> Piece {
    let start = State {
        distance: 0.0,
        energy: kinetic(start_speed),
    };
    Run::new(Piece::trace(course, regime, start, distance)).arcs()[0]
}

fn with_resistance(resistance: Resistance) -> Vehicle {
    Vehicle {
        resistance,
        ..ideal_vehicle()
    }
}

fn with_regeneration(effort: Effort) -> Vehicle {
    Vehicle {
        regeneration: Some(Regeneration {
            efficiency: 0.8,
            effort,
        }),
        ..ideal_vehicle()
    }
}

#[test]
fn power_is_limited_first_by_force_and_then_by_power() {
    let power = 5.0;
    let vehicle = Vehicle {
        traction: Effort::new(TRACTION, power),
        ..ideal_vehicle()
    };
    let corner: f64 = power / TRACTION;
    let goal: f64 = 30.0;
    let distance = kinetic(corner) / TRACTION + (goal.powi(3) - corner.powi(3)) / (3.0 * power);
    let arc = arc(&open_line(&vehicle, 0.0), Regime::Power, 0.0, distance);
    assert_close!(speed(arc.end_energy()), goal);
    assert_close!(
        arc.work.time,
        corner / TRACTION + (kinetic(goal) - kinetic(corner)) / power
    );
    assert_close!(arc.work.traction, kinetic(goal));
}

#[test]
fn power_against_drag_approaches_the_balancing_speed() {
    let drag = 2e-4;
    let vehicle = with_resistance(Resistance {
        a: 0.0,
        b: 0.0,
        c: drag,
    });
    let balancing = (TRACTION / drag).sqrt();
    let arc = arc(&open_line(&vehicle, 0.0), Regime::Power, 0.0, 4000.0);
    let reached = balancing * (1.0 - (-2.0 * drag * 4000.0).exp()).sqrt();
    assert_close!(speed(arc.end_energy()), reached);
    assert_close!(arc.work.time, (reached / balancing).atanh() / (drag * balancing));
}

#[test]
fn power_keeps_to_the_limit_on_acceleration() {
    let vehicle = Vehicle {
        max_acceleration: 0.3,
        ..ideal_vehicle()
    };
    let arc = arc(&open_line(&vehicle, -0.1), Regime::Power, 0.0, 1000.0);
    assert_close!(arc.end_energy(), 0.3 * 1000.0);
    assert_close!(arc.work.traction, 0.2 * 1000.0);
}

#[test]
fn holding_takes_the_force_that_opposes_the_train() {
    let vehicle = with_resistance(Resistance {
        a: 0.01,
        b: 1e-3,
        c: 1e-4,
    });
    let resistance = 0.01 + 0.02 + 0.04;
    let uphill = arc(&open_line(&vehicle, 0.1), Regime::Hold, 20.0, 3000.0);
    assert_close!(uphill.work.time, 150.0);
    assert_close!(uphill.work.traction, (0.1 + resistance) * 3000.0);
    let downhill = arc(&open_line(&vehicle, -0.1), Regime::Hold, 20.0, 3000.0);
    assert_close!(downhill.work.friction, (0.1 - resistance) * 3000.0);
    assert_eq!(downhill.work.traction, 0.0);
}

#[test]
fn coasting_against_drag_comes_to_rest() {
    let resistance = Resistance {
        a: 0.02,
        b: 0.0,
        c: 5e-5,
    };
    let arc = arc(
        &open_line(&with_resistance(resistance), 0.0),
        Regime::Coast,
        30.0,
        50_000.0,
    );
    let relative_speed = 30.0 * (resistance.c / resistance.a).sqrt();
    assert_eq!(arc.end_energy(), 0.0);
    assert_close!(arc.end, relative_speed.powi(2).ln_1p() / (2.0 * resistance.c));
    assert_close!(
        arc.work.time,
        relative_speed.atan() / (resistance.a * resistance.c).sqrt()
    );
    assert_close!(arc.work.opposed, kinetic(30.0));
}

#[test]
fn coasting_up_a_steepening_slope_is_harmonic() {
    let slope: f64 = 1e-4;
    let terrain = Terrain {
        pull: Linear { start: 0.0, slope },
        ..Terrain::level(2000.0, 100.0)
    };
    let arc = arc(&course(&ideal_vehicle(), &[terrain]), Regime::Coast, 20.0, 1000.0);
    let frequency = slope.sqrt();
    assert_close!(arc.end_energy(), kinetic(20.0) - 0.5 * slope * 1000.0 * 1000.0);
    assert_close!(arc.work.time, (1000.0 * frequency / 20.0).asin() / frequency);
}

#[test]
fn regenerative_braking_at_constant_power_returns_the_kinetic_energy() {
    let power = 4.0;
    let vehicle = with_regeneration(Effort::new(1.0, power));
    let distance = (30_f64.powi(3) - 10_f64.powi(3)) / (3.0 * power);
    let arc = arc(&open_line(&vehicle, 0.0), Regime::Regen, 30.0, distance);
    let lost = kinetic(30.0) - kinetic(10.0);
    assert_close!(speed(arc.end_energy()), 10.0);
    assert_close!(arc.work.time, lost / power);
    assert_close!(arc.work.regeneration, lost);
    assert_eq!(arc.work.friction, 0.0);
}

#[test]
fn braking_uses_the_regenerative_brake_first_and_keeps_the_limit_on_deceleration() {
    let vehicle = Vehicle {
        max_deceleration: 1.0,
        ..with_regeneration(Effort::new(0.4, f64::INFINITY))
    };
    let arc = arc(&open_line(&vehicle, 0.0), Regime::Brake, 30.0, 1000.0);
    assert_close!(arc.end, 450.0);
    assert_close!(arc.work.time, 30.0);
    assert_close!(arc.work.regeneration, 0.4 * 450.0);
    assert_close!(arc.work.friction, 0.6 * 450.0);
}

#[test]
fn a_trace_backwards_from_rest_is_the_braking_curve() {
    let course = open_line(&ideal_vehicle(), 0.0);
    let at_rest = State {
        distance: 1000.0,
        energy: 0.0,
    };
    let curve = Run::new(Piece::trace(&course, Regime::Brake, at_rest, 0.0));
    assert_close!(curve.at(&course, 600.0).energy, BRAKING * 400.0);
    assert_close!(curve.time(), (2.0 * 1000.0 / BRAKING).sqrt());
}

#[test]
fn the_fastest_run_powers_holds_and_brakes() {
    let course = course(&ideal_vehicle(), &[Terrain::level(3000.0, 20.0)]);
    let fastest = Envelope::new(&course).unwrap().fastest;
    let regimes: Vec<Regime> = fastest.arcs().iter().map(|arc| arc.regime).collect();
    assert_eq!(regimes, [Regime::Power, Regime::Hold, Regime::Brake]);
    assert_close!(fastest.time(), 3000.0 / 20.0 + 10.0 / TRACTION + 10.0 / BRAKING);
    assert!(replay(&course, &fastest).is_ok());
}

#[test]
fn a_train_stalls_where_a_climb_has_used_up_its_momentum() {
    let climb = Terrain::level(3000.0, 20.0).with_pull(TRACTION + 0.1);
    let course = course(&ideal_vehicle(), &[Terrain::level(1000.0, 20.0), climb]);
    let Err(Obstacle::Climb(distance)) = Envelope::new(&course) else {
        panic!("the train climbs a slope that is too steep for it");
    };
    assert_close!(distance, 1000.0 + kinetic(20.0) / 0.1);
}
