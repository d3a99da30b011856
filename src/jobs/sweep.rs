//! Each leg's least energy against its running time.

use std::collections::HashSet;
use std::sync::Arc;

use rayon::prelude::*;

use crate::model::TrainId;
use crate::physics::Work;
use crate::search::Context;
use crate::traffic::{LegId, Trip};
use crate::trajectory::{Accuracy, Drive, Leg, capped, optimise};

const POINTS: usize = 25;
/// The curve goes at least this share above the minimum time.
const REACH: f64 = 0.4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct SweepPoint {
    pub optimal: Work,
    /// The joules that one more second saves.
    pub price: Option<f64>,
    pub capped: Option<Work>,
}

#[derive(Clone, Debug)]
pub(crate) struct Sweep {
    /// The first leg with this curve.
    pub leg: LegId,
    pub points: Vec<SweepPoint>,
}

/// One curve for each leg that differs from those before it. A time limit does not end this.
pub(super) fn sweeps(context: &Context<'_>, trips: &[Trip]) -> Vec<Sweep> {
    context.report("sweeping running times");
    let accuracy = context.unhurried_accuracy();
    let mut seen = HashSet::new();
    let mut sweeps = Vec::new();
    for (train, trip) in trips.iter().enumerate() {
        for (leg, drive) in trip.drives().enumerate() {
            if seen.insert(Arc::as_ptr(&drive.leg)) {
                sweeps.push(Sweep {
                    leg: LegId {
                        train: TrainId(train),
                        leg,
                    },
                    points: curve(drive, &accuracy),
                });
            }
        }
    }
    sweeps
}

fn curve(drive: &Drive, accuracy: &Accuracy) -> Vec<SweepPoint> {
    let least = drive.leg.minimum_time();
    let reach = (REACH * least).max(1.25 * (drive.run.time() - least));
    // The energy falls with the root of the supplement at first, so the points crowd there.
    let time = |step: usize| least + reach * (step as f64 / (POINTS - 1) as f64).powi(2);
    (0..POINTS)
        .into_par_iter()
        .filter_map(|step| point(&drive.leg, time(step), accuracy))
        .collect()
}

fn point(leg: &Arc<Leg>, time: f64, accuracy: &Accuracy) -> Option<SweepPoint> {
    let drive = optimise(leg, time, &[], accuracy).ok()?;
    let capped = capped(std::slice::from_ref(leg), time).map(|runs| runs[0].work);
    Some(SweepPoint {
        optimal: drive.run.work,
        price: drive.price,
        capped,
    })
}
