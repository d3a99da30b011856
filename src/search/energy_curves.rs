//! The energy of many legs against their running times, as costs of a tension problem.
//!
//! A leg is solved at a few supplements, each a fixed multiple of the last. The price of time falls about as a power of
//! the supplement, so it is interpolated in logarithms. The curves only choose times: no figure is taken from them.

use std::collections::HashMap;

use rayon::prelude::*;

use crate::solvers::tension::{ConvexCost, WholeWindow};
use crate::tolerances::to_millisecond;
use crate::trajectory::{Accuracy, Fleet, LegKey, optimise};

/// The least supplement that is solved, as a share of the minimum time, and the ratio of each to the one before.
const FIRST_SUPPLEMENT: f64 = 0.01;
const RATIO: f64 = 1.7;
/// Beyond this supplement a second saves next to nothing.
const LAST_SUPPLEMENT: f64 = 3.0;
const TOLERANCE: f64 = 4e-4;

/// A leg between two times of a tension problem.
pub(crate) struct CurvedLeg {
    pub key: LegKey,
    pub from: usize,
    pub to: usize,
    /// Its running time less the difference of the two times.
    pub offset: i64,
    /// The seconds that it may take.
    pub running_times: WholeWindow,
}

/// The joules that each further second adds to one kind of leg. None is positive, and they never fall.
struct EnergyCurve {
    /// The running time at which the first slope begins.
    first: i64,
    slopes: Vec<i64>,
}

/// The joules that a second saves at a supplement in seconds. Both are logarithms.
#[derive(Clone, Copy)]
struct PricePoint {
    supplement: f64,
    price: f64,
}

pub(crate) struct EnergyCurves {
    legs: Vec<CurvedLeg>,
    /// By leg, an index into the curves.
    kinds: Vec<usize>,
    curves: Vec<EnergyCurve>,
}

impl EnergyCurves {
    pub fn sample(fleet: &Fleet<'_>, legs: Vec<CurvedLeg>) -> Self {
        let mut kind_of_key: HashMap<&LegKey, usize> = HashMap::new();
        let mut ranges: Vec<(&LegKey, WholeWindow)> = Vec::new();
        let mut kinds = Vec::new();
        for leg in &legs {
            let kind = *kind_of_key.entry(&leg.key).or_insert(ranges.len());
            if kind == ranges.len() {
                ranges.push((&leg.key, leg.running_times));
            }
            let (_, range) = &mut ranges[kind];
            *range = WholeWindow::new(
                range.low.min(leg.running_times.low),
                range.high.max(leg.running_times.high),
            );
            kinds.push(kind);
        }
        let accuracy = Accuracy {
            tolerance: TOLERANCE,
            ..fleet.accuracy.clone()
        };
        let curve = |&(key, range): &(&LegKey, WholeWindow)| EnergyCurve::sample(fleet, key, range, &accuracy);
        let curves = ranges.par_iter().with_max_len(1).map(curve).collect();
        Self { legs, kinds, curves }
    }

    pub fn costs(&self) -> impl Iterator<Item = ConvexCost<'_>> {
        self.legs.iter().zip(&self.kinds).map(|(leg, &kind)| ConvexCost {
            from: leg.from,
            to: leg.to,
            first: self.curves[kind].first - leg.offset,
            slopes: &self.curves[kind].slopes,
        })
    }
}

impl EnergyCurve {
    /// A leg that cannot be solved has a flat curve.
    fn sample(fleet: &Fleet<'_>, key: &LegKey, range: WholeWindow, accuracy: &Accuracy) -> Self {
        let flat = Self {
            first: 0,
            slopes: vec![0],
        };
        let Ok(leg) = fleet.leg(key) else { return flat };
        let least = leg.minimum_time();
        let first = range.low.max(least.ceil() as i64);
        let last = range.high.min(((1.0 + LAST_SUPPLEMENT) * least) as i64).max(first);

        let level = |time: i64| ((time as f64 / least - 1.0).max(FIRST_SUPPLEMENT) / FIRST_SUPPLEMENT).log(RATIO);
        let point = |level: i32| {
            let supplement = least * FIRST_SUPPLEMENT * RATIO.powi(level);
            let price = optimise(&leg, to_millisecond(least + supplement), &[], accuracy)
                .ok()?
                .price?;
            Some(PricePoint {
                supplement: supplement.ln(),
                price: price.max(1.0).ln(),
            })
        };
        let lowest = level(first).floor() as i32;
        let points: Vec<PricePoint> = (lowest..=(level(last).ceil() as i32).max(lowest + 1))
            .filter_map(point)
            .collect();
        if points.len() < 2 {
            return flat;
        }

        let mut steepest = i64::MIN;
        let slope = |time: i64| {
            steepest = steepest.max(-price_at(&points, (time as f64 + 0.5 - least).ln()).round() as i64);
            steepest
        };
        Self {
            first,
            slopes: (first..=last).map(slope).collect(),
        }
    }
}

/// The price at the logarithm of a supplement, on the line through the two nearest points.
fn price_at(points: &[PricePoint], supplement: f64) -> f64 {
    let next = points
        .partition_point(|point| point.supplement < supplement)
        .clamp(1, points.len() - 1);
    let [before, after] = [points[next - 1], points[next]];
    let share = (supplement - before.supplement) / (after.supplement - before.supplement);
    (before.price + share * (after.price - before.price)).exp()
}
