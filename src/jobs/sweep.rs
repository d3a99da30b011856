//! Each leg's least energy against its running time.

use std::sync::Arc;

use rayon::prelude::*;

use super::Trip;
use super::options::Context;
use crate::physics::Work;
use crate::trajectory::{Leg, capped, optimise};

const POINTS: usize = 25;
/// The curve goes at least this far above the minimum time.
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
    /// The first train and leg with this curve.
    pub train: usize,
    pub leg: usize,
    pub points: Vec<SweepPoint>,
}

pub(super) fn sweeps(trips: &[Trip], context: &Context<'_>) -> Vec<Sweep> {
    context.report("sweeping running times");
    let mut seen = std::collections::HashSet::new();
    let all = trips
        .iter()
        .enumerate()
        .flat_map(|(train, trip)| trip.legs.iter().enumerate().map(move |(leg, own)| (train, leg, &own.1)));
    let distinct = all.filter(|own| seen.insert(Arc::as_ptr(&own.2.leg)));
    let sweep = |(train, leg, drive): (usize, usize, &Arc<crate::trajectory::Drive>)| {
        let least = drive.leg.minimum_time();
        let reach = (REACH * least).max(1.25 * (drive.run.time() - least));
        // The energy falls with the root of the supplement at first, so the points crowd there.
        let times = (0..POINTS)
            .into_par_iter()
            .map(|step| least + reach * (step as f64 / (POINTS - 1) as f64).powi(2));
        Sweep {
            train,
            leg,
            points: times.filter_map(|time| point(&drive.leg, time, context)).collect(),
        }
    };
    distinct.map(sweep).collect()
}

fn point(leg: &Arc<Leg>, time: f64, context: &Context<'_>) -> Option<SweepPoint> {
    let drive = optimise(leg, time, &[], &context.accuracy).ok()?;
    let capped = capped(std::slice::from_ref(leg), time).map(|runs| runs[0].work);
    Some(SweepPoint {
        optimal: drive.run.work,
        price: drive.price,
        capped,
    })
}
