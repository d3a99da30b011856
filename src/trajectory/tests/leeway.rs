//! The leeway between marks, against motion at constant acceleration.

use std::sync::Arc;

use approx::assert_abs_diff_eq;

use super::{accuracy, halting, hilly_terrain, leg};
use crate::physics::specimens::{BRAKING, TRACTION, Terrain, course, ideal_vehicle, multiple_unit};
use crate::physics::{Run, Thresholds, kinetic};
use crate::trajectory::{Leg, leeway, optimise};

const CRUISE: f64 = 20.0;
/// Gaining 1 m/s and losing it again takes so many seconds.
const SECONDS_PER_SPEED: f64 = 1.0 / TRACTION + 1.0 / BRAKING;

/// A leg whose second section is the one under test, and is passed at [`CRUISE`] by [`cruising`].
fn leg_around(middle: Terrain) -> Arc<Leg> {
    let outer = Terrain::level(1000.0, 50.0);
    leg(&ideal_vehicle(), &[outer, middle, outer])
}

fn cruising(leg: &Leg) -> Run {
    let mut driver = leg.driver();
    let cap = Thresholds::cap(kinetic(CRUISE));
    driver
        .drive(&|_| cap, leg.envelope.floor.clone(), leg.course.length())
        .unwrap();
    Run::new(driver.pieces)
}

#[test]
fn a_short_way_is_bounded_by_power_and_braking() {
    let leg = leg_around(Terrain::level(400.0, 50.0));
    let window = leeway(&leg, &cruising(&leg))[1];
    let change = 2.0 * 400.0 / SECONDS_PER_SPEED;
    let highest = (CRUISE * CRUISE + change).sqrt();
    let lowest = (CRUISE * CRUISE - change).sqrt();
    assert_abs_diff_eq!(window.low, (highest - CRUISE) * SECONDS_PER_SPEED, epsilon = 1e-6);
    assert_abs_diff_eq!(window.high, (CRUISE - lowest) * SECONDS_PER_SPEED, epsilon = 1e-6);
}

#[test]
fn a_long_way_is_bounded_by_its_limit_and_has_room_to_halt() {
    let limit = 25.0;
    let leg = leg_around(Terrain::level(2000.0, limit));
    let windows = leeway(&leg, &cruising(&leg));
    let changing = (kinetic(limit) - kinetic(CRUISE)) * SECONDS_PER_SPEED;
    let least = (limit - CRUISE) * SECONDS_PER_SPEED + (2000.0 - changing) / limit;
    assert_abs_diff_eq!(windows[1].low, least, epsilon = 1e-6);
    assert!(windows.iter().all(|window| window.high == f64::INFINITY));
}

#[test]
fn a_train_cannot_halt_on_a_climb_that_needs_momentum() {
    let leg = leg_around(Terrain::level(1500.0, 50.0).with_pull(TRACTION + 0.1));
    let run = cruising(&leg);
    // Even full power loses speed here, so only one run joins the two states.
    let final_speed = (CRUISE * CRUISE - 2.0 * 0.1 * 1500.0).sqrt();
    let window = leeway(&leg, &run)[1];
    assert_abs_diff_eq!(window.low, (CRUISE - final_speed) / 0.1, epsilon = 1e-6);
    assert_eq!(window.width(), 0.0);
}

#[test]
fn full_power_from_the_start_and_full_braking_to_the_end_have_no_leeway() {
    let short = Terrain::level(100.0, 30.0);
    let leg = leg(&ideal_vehicle(), &[short, Terrain::level(3000.0, 30.0), short]);
    let windows = leeway(&leg, &leg.envelope.fastest);
    assert_eq!(windows[0].width(), 0.0);
    assert_eq!(windows[1].low, leg.fastest[2] - leg.fastest[1]);
    assert_eq!(windows[2].width(), 0.0);
}

#[test]
fn marks_may_coincide_and_runs_may_halt() {
    let mut course = course(&ideal_vehicle(), &[Terrain::level(1000.0, 30.0); 2]);
    course.marks = vec![0, 0, 1, 1, 2, 2];
    let leg = Arc::new(Leg::new(course).unwrap());
    let slowed = halting(&leg, 2, 200.0).unwrap();
    let windows = leeway(&leg, slowed.run());
    for empty in [0, 2, 4] {
        assert_eq!([windows[empty].low, windows[empty].high], [0.0; 2]);
    }
    assert!(windows[1].low < 100.0 && windows[1].high == f64::INFINITY);
}

#[test]
fn on_hilly_lines_the_leeway_lies_between_the_fastest_run_and_the_drive() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20 {
        let leg = leg(&multiple_unit(), &hilly_terrain(&mut random));
        let drive = optimise(&leg, 1.2 * leg.minimum_time(), &[], &accuracy()).unwrap();
        let windows = leeway(&leg, &drive.run);
        for (mark, window) in windows.iter().enumerate() {
            assert_eq!(window.miss(drive.times[mark + 1] - drive.times[mark]), 0.0);
            assert!(window.low > leg.fastest[mark + 1] - leg.fastest[mark] - 1e-4);
        }
        assert!(windows.iter().map(|window| window.low).sum::<f64>() < drive.run.time() - 1.0);
    }
}
