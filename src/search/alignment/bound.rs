//! A lower bound on what any timetable within the windows draws.
//!
//! It is the least net energy of each train alone, as if all braking energy were reused without loss. Each leg's energy is
//! above the tangents of the drives that have been found, and each train's spare time goes to the seconds that save most.

use std::sync::Arc;

use super::Metro;
use super::differences::whole;
use super::metro::is_on_running_time;
use crate::model::{TrainId, Window};
use crate::tolerances::WHOLE_SECOND;
use crate::traffic::Cause;
use crate::trajectory::Drive;

/// A leg is followed up to this many times its least time. Further seconds are taken to be free, and to save all they can.
const LONGEST: f64 = 4.0;

/// What binds the running times of one train together.
#[derive(Clone, Copy)]
struct Budget {
    longest_journey: f64,
    least_dwells: f64,
}

/// What a drive shows that its leg takes at least in a running time. The fastest drive speaks only of its own time.
fn least_by(drive: &Drive, running_time: f64) -> Option<f64> {
    let is_its_own = drive.is_convex && (drive.run.time() - running_time).abs() < WHOLE_SECOND;
    drive
        .tangent()
        .map(|tangent| tangent.at(running_time))
        .or(drive.bound.filter(|_| is_its_own))
}

impl Metro<'_> {
    /// In joules. None if the windows leave some leg no running time.
    pub fn least_drawn(&self) -> Option<f64> {
        let mut running_times = vec![Window::ANY; self.leg_count()];
        let mut budgets = vec![
            Budget {
                longest_journey: f64::INFINITY,
                least_dwells: 0.0
            };
            self.legs.trains.len()
        ];
        for constraint in self.constraints() {
            let budget = &mut budgets[constraint.earlier.train.0];
            if is_on_running_time(constraint) {
                let window = &mut running_times[self.place(constraint.earlier).leg];
                *window = window.intersect(constraint.window);
            } else if constraint.cause == Cause::Dwell {
                budget.least_dwells += whole(constraint.window).low as f64;
            } else if constraint.cause == Cause::Journey {
                budget.longest_journey = constraint.window.high + WHOLE_SECOND;
            }
        }

        let drives = self.problem.fleet.free_drives();
        let drives: Vec<&[Arc<Drive>]> = self
            .kinds
            .iter()
            .map(|kind| drives.get(kind).map_or(&[][..], Vec::as_slice))
            .collect();
        let of_train = |(train, budget)| self.least_energy_of(TrainId(train), budget, &running_times, &drives);
        budgets.into_iter().enumerate().map(of_train).sum()
    }

    /// `running_times` is by leg, and `drives` by kind of leg.
    fn least_energy_of(
        &self,
        train: TrainId,
        budget: Budget,
        running_times: &[Window],
        drives: &[&[Arc<Drive>]],
    ) -> Option<f64> {
        let legs = self.legs.numbers(train);
        let engine = &self.legs.all[legs.start].baseline.leg.course.engine;
        let auxiliaries = engine.auxiliary_power * engine.inertia;
        let least_running = legs.clone().map(|leg| whole(running_times[leg]).low as f64);
        let least_journey = budget.least_dwells + least_running.sum::<f64>();
        let spare_seconds = (budget.longest_journey - least_journey).max(0.0) as u32;
        let mut energy = 0.0;
        // What each further second on some leg adds to the energy.
        let mut changes = Vec::new();
        for number in legs {
            let leg = &self.legs.all[number];
            let floor = leg.baseline.leg.least_energy();
            let least_at = |time: i64| {
                drives[leg.kind]
                    .iter()
                    .filter_map(|drive| least_by(drive, time as f64))
                    .fold(floor, f64::max)
            };
            let allowed = Some(whole(running_times[number])).filter(|allowed| !allowed.is_empty())?;
            let longest = allowed.high.min(allowed.low + i64::from(spare_seconds));
            let followed = longest.min((LONGEST * allowed.low as f64) as i64);
            energy += least_at(allowed.low) + (least_at(longest) - least_at(followed)).min(0.0);
            changes.extend((allowed.low..followed).map(|time| least_at(time + 1) - least_at(time) + auxiliaries));
        }
        changes.sort_by(f64::total_cmp);

        let saved: f64 = changes
            .into_iter()
            .take(spare_seconds as usize)
            .filter(|&change| change < 0.0)
            .sum();
        Some(energy + auxiliaries * least_journey + saved)
    }
}
