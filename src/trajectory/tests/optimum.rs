//! Stopping the optimiser, and the convexity of its optimum.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_abs_diff_eq;

use super::{accuracy, leg};
use crate::model::Window;
use crate::physics::specimens::{Terrain, multiple_unit};
use crate::trajectory::{Accuracy, Drive, Leg, Passing, optimise};

fn level_leg() -> Arc<Leg> {
    leg(&multiple_unit(), &[Terrain::level(2000.0, 35.0); 3])
}

/// An accuracy that says to stop once it has been asked so many times.
fn stopping_after(questions: usize) -> Accuracy {
    let asked = AtomicUsize::new(0);
    let stop = move || asked.fetch_add(1, Ordering::Relaxed) >= questions;
    Accuracy {
        stop: Some(Arc::new(stop)),
        ..accuracy()
    }
}

#[test]
fn a_stopped_optimiser_gives_a_plain_drive_that_keeps_its_times() {
    let leg = level_leg();
    let passings = [Passing {
        mark: 1,
        window: Window::at_least(130.0),
    }];
    let optimum = optimise(&leg, 330.0, &passings, &accuracy()).unwrap();
    for questions in [0, 5] {
        let plain = optimise(&leg, 330.0, &passings, &stopping_after(questions)).unwrap();
        assert!(plain.bound.is_none() && plain.solver.is_none() && !plain.is_convex);
        assert_abs_diff_eq!(plain.run.time(), 330.0, epsilon = 0.01);
        assert!(plain.times[1] > 129.99 && plain.energy > optimum.energy);
    }
}

#[test]
fn a_stop_at_any_moment_leaves_a_valid_drive() {
    let leg = level_leg();
    let optimum = optimise(&leg, 300.0, &[], &accuracy()).unwrap();
    for questions in (0..100).step_by(3) {
        let drive = optimise(&leg, 300.0, &[], &stopping_after(questions)).unwrap();
        assert_abs_diff_eq!(drive.run.time(), 300.0, epsilon = 0.01);
        assert!(drive.bound.is_none_or(|bound| bound <= optimum.energy));
    }
}

#[test]
fn an_optimum_is_convex_unless_the_train_is_forced_to_lose_time() {
    let leg = level_leg();
    assert!(Drive::fastest(&leg).unwrap().is_convex);
    assert!(optimise(&leg, 300.0, &[], &accuracy()).unwrap().is_convex);
    // The train must be fast at both inner marks, and so has to brake between them only to be late.
    let early = leg.fastest[1] + 2.0;
    let late = leg.fastest[2] + 150.0;
    let passings = [
        Passing {
            mark: 1,
            window: Window::at_most(early),
        },
        Passing {
            mark: 2,
            window: Window::at_least(late),
        },
    ];
    let forced = optimise(&leg, leg.minimum_time() + 155.0, &passings, &accuracy()).unwrap();
    assert!(forced.bound.is_some() && !forced.is_convex);
}
