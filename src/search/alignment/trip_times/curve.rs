//! The traction energy of one kind of leg against its running time, as far as it has been driven.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::solvers::tension::{OPEN, WholeWindow};
use crate::trajectory::Drive;

/// A range of at most so many seconds is driven at every one.
const NARROW_RANGE: i64 = 24;
/// A wider range is first driven at these shares of its width. They are closest where the curve bends most.
const SPREAD: [f64; 7] = [0.0, 0.02, 0.07, 0.17, 0.33, 0.6, 1.0];

/// The least-energy drives of one kind of leg, at whole running times.
#[derive(Clone, Default)]
pub(super) struct SampledDrives {
    /// The drive for each running time that has been tried. None where the optimiser found none.
    pub by_time: BTreeMap<i64, Option<Arc<Drive>>>,
}

/// A convex curve of joules against whole seconds.
pub(super) struct EnergyCurve {
    /// The shortest running time.
    pub first: i64,
    /// The joules that each further second adds. None is positive, and the last is zero.
    pub slopes: Vec<i64>,
}

#[derive(Clone, Copy)]
struct EnergyPoint {
    time: i64,
    joules: f64,
}

impl EnergyPoint {
    fn slope_to(self, next: Self) -> f64 {
        (next.joules - self.joules) / (next.time - self.time) as f64
    }
}

/// A range that holds no running time, and that any other widens.
pub(super) const EMPTY_RANGE: WholeWindow = WholeWindow::new(OPEN, 0);

/// The running times in a range that are driven first.
pub(super) fn first_samples(range: WholeWindow) -> Vec<i64> {
    let width = range.high - range.low;
    if width <= NARROW_RANGE {
        return (range.low..=range.high).collect();
    }
    let at_share = |share: &f64| range.low + (share * width as f64).round() as i64;
    SPREAD.iter().map(at_share).collect()
}

impl SampledDrives {
    /// The running times next to a chosen one, and those halfway to the nearest that have been tried.
    pub fn samples_around(&self, time: i64) -> impl Iterator<Item = i64> {
        let shorter = self.by_time.range(..time).next_back();
        let longer = self.by_time.range(time + 1..).next();
        let nearest = shorter.into_iter().chain(longer);
        let halfway = nearest.map(move |(tried, _)| tried.midpoint(time));
        halfway.chain([time - 1, time + 1])
    }

    /// The curve along the lower hull of the drives.
    pub fn curve(&self) -> EnergyCurve {
        let hull = self.lower_hull();
        let mut slopes = Vec::new();
        for (from, &to) in hull.iter().zip(hull.iter().skip(1)) {
            let slope = (from.slope_to(to).round() as i64).min(0);
            slopes.extend(std::iter::repeat_n(slope, (to.time - from.time) as usize));
        }
        slopes.push(0);
        EnergyCurve {
            first: hull.first().map_or(0, |point| point.time),
            slopes,
        }
    }

    fn lower_hull(&self) -> Vec<EnergyPoint> {
        let mut hull: Vec<EnergyPoint> = Vec::new();
        for (&time, drive) in &self.by_time {
            let Some(drive) = drive else { continue };
            let point = EnergyPoint {
                time,
                joules: traction_joules(drive),
            };
            while matches!(hull[..], [.., before, last] if before.slope_to(last) >= last.slope_to(point)) {
                hull.pop();
            }
            hull.push(point);
        }
        hull
    }
}

/// What a drive draws from the line for traction.
fn traction_joules(drive: &Drive) -> f64 {
    let engine = &drive.leg.course.engine;
    drive.run.work.traction * engine.inertia / engine.vehicle.traction_efficiency
}
