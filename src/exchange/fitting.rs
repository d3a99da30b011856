//! Makes every train able to keep its published times.
//!
//! What was assumed gives way first: the dwells, and then the vehicle. If the strongest is still too slow for a leg,
//! the times or the positions there are wrong, and the train does without that leg. What the user or the source gives
//! does not give way, so there the departures move instead, as little as they can.

use super::assemble::Importer;
use super::draft::Draft;
use super::railway::LineBasis;
use crate::error::Result;
use crate::model::{ImportNotes, clock};
use crate::search::Timetabled;
use crate::solvers::tension::WholeWindow;
use crate::tolerances::TOO_SHORT;
use crate::traffic::Traffic;

/// The supplement that a leg is given, unless its published times leave less.
const SUPPLEMENT: f64 = 0.03;

/// The fastest runs of a train's legs, or why it cannot be driven.
type Fastest = std::result::Result<Vec<f64>, String>;

impl Draft<'_> {
    fn set_least_times(&mut self, fastest: &[f64], supplement: f64) {
        let least_time = |(leg, &fastest): (usize, &f64)| {
            let published = self.published_running_time(leg);
            let padded = (1.0 + supplement) * fastest;
            if published >= fastest - TOO_SHORT {
                padded.min(published)
            } else {
                padded
            }
        };
        self.least_times = fastest.iter().enumerate().map(least_time).collect();
    }

    /// The least shift of each time from one on, if none is before its leeway.
    fn earliest_from(&self, first: usize) -> impl Iterator<Item = i64> {
        let mut shift = self.times[first].leeway.low;
        (first..self.times.len()).map(move |time| {
            if time > first {
                shift = self.times[time].leeway.low.max(shift + self.step_to(time).low);
            }
            shift
        })
    }

    /// The first leg, from one on, that cannot end within the leeway.
    fn first_late_leg(&self, first_leg: usize) -> Option<usize> {
        let mut times = (2 * first_leg..).zip(self.earliest_from(2 * first_leg));
        times
            .find(|&(time, shift)| shift > self.times[time].leeway.high)
            .map(|(time, _)| (time - 1) / 2)
    }

    /// Widens the leeway on the way until the train can be driven: to later times, and to earlier ones only if its end
    /// needs that. Returns the most seconds by which it grew, or else those that are missing from end to end.
    fn widen(&mut self) -> std::result::Result<i64, i64> {
        let mut shifts: Vec<i64> = self.earliest_from(0).collect();
        let last = shifts.len() - 1;
        shifts[last] = shifts[last].min(self.times[last].leeway.high);
        for time in (0..last).rev() {
            shifts[time] = shifts[time].min(shifts[time + 1] - self.step_to(time + 1).low);
        }
        if shifts[0] < 0 {
            return Err(-shifts[0]);
        }
        // An assumed dwell is no longer than usual, so its arrival follows its departure.
        for arrival in (1..last).step_by(2) {
            shifts[arrival] = shifts[arrival].max(shifts[arrival + 1] - self.step_to(arrival + 1).high);
        }
        let mut growth = 0;
        for (time, shift) in self.times.iter_mut().zip(shifts) {
            growth = growth.max(time.leeway.low - shift).max(shift - time.leeway.high);
            time.leeway = WholeWindow::new(time.leeway.low.min(shift), time.leeway.high.max(shift));
        }
        Ok(growth)
    }
}

impl Importer<'_> {
    /// The trains that can be driven, each with its least times. The notes say what became of the others.
    pub fn fit<'d>(&self, mut waiting: Vec<Draft<'d>>, notes: &mut ImportNotes) -> Result<Vec<Draft<'d>>> {
        let mut fitted = Vec::new();
        let mut unyielding = Vec::new();
        while !waiting.is_empty() {
            let fastest = self.fastest_runs(&waiting)?;
            for (mut draft, fastest) in std::mem::take(&mut waiting).into_iter().zip(fastest) {
                if let Ok(fastest) = &fastest {
                    draft.set_least_times(fastest, SUPPLEMENT);
                }
                let vehicle = draft.equipment.vehicle;
                if fastest.is_ok() && draft.first_late_leg(0).is_none() {
                    fitted.push(draft);
                } else if let Some(stronger) = self.stock.stronger(vehicle) {
                    draft.equipment.vehicle = stronger;
                    waiting.push(draft);
                } else {
                    draft.equipment.vehicle = self.stock.plain(vehicle);
                    if fastest.is_ok() && self.stock.is_assumed(vehicle) && self.has_assumed_speeds() {
                        waiting.extend(self.without_late_leg(&draft, notes));
                    } else {
                        unyielding.push(draft);
                    }
                }
            }
        }
        fitted.extend(self.move_departures(unyielding, notes)?);
        Ok(fitted)
    }

    fn has_assumed_speeds(&self) -> bool {
        self.railway.basis != LineBasis::Described && self.options.limit_kmh.is_none()
    }

    fn fastest_runs(&self, drafts: &[Draft<'_>]) -> Result<Vec<Fastest>> {
        let scenario = self.specimens(drafts)?;
        let fleet = self.context.fleet(&scenario);
        let traffic = Traffic::new(&scenario);
        Ok(Timetabled {
            traffic: &traffic,
            fleet: &fleet,
        }
        .least_times())
    }

    /// The parts of a train before and after the first leg that it cannot drive in its time.
    fn without_late_leg<'d>(&self, draft: &Draft<'d>, notes: &mut ImportNotes) -> Vec<Draft<'d>> {
        let late = draft.first_late_leg(0).unwrap_or_default();
        // A leg may end late only because the legs before it have used up the leeway, so the tightest is taken.
        let shortfall = |leg: &usize| draft.step_to(2 * leg + 1).low;
        let leg = (0..=late)
            .rev()
            .take_while(|leg| *leg == late || shortfall(leg) > 0)
            .max_by_key(shortfall)
            .unwrap_or(late);
        let [from, to] = [leg, leg + 1].map(|call| draft.calls[call].at);
        notes.warnings.push(format!(
            "Train {} does without its leg from {} at {} to {} at {}: no train could drive it in that time",
            draft.service.id,
            self.railway.stations[from.station.0].name,
            clock(from.visit.last_time().unwrap_or_default(), 0),
            self.railway.stations[to.station.0].name,
            clock(to.visit.first_time().unwrap_or_default(), 0),
        ));
        let last = draft.calls.len() - 1;

        let before = (leg > 0).then(|| draft.cut(0..=leg));
        let after = (leg + 1 < last).then(|| draft.cut(leg + 1..=last));
        before.into_iter().chain(after).collect()
    }

    fn move_departures<'d>(&self, drafts: Vec<Draft<'d>>, notes: &mut ImportNotes) -> Result<Vec<Draft<'d>>> {
        let fastest = self.fastest_runs(&drafts)?;
        let mut moved = Vec::new();
        let mut largest_move = 0;
        for (mut draft, fastest) in drafts.into_iter().zip(fastest) {
            let widened = fastest.and_then(|fastest| {
                let mut widen = |supplement: f64| {
                    draft.set_least_times(&fastest, supplement);
                    draft.widen()
                };
                widen(SUPPLEMENT).or_else(|_| widen(0.0)).map_err(|missing| {
                    format!("needs {missing} s more than it is given, with this vehicle and these limits")
                })
            });
            match widened {
                Ok(growth) => {
                    largest_move = largest_move.max(growth);
                    moved.push(draft);
                }
                Err(cause) => notes
                    .warnings
                    .push(format!("Train {} is left out: it {cause}", draft.service.id)),
            }
        }
        if largest_move > 0 {
            notes.assumed.push(format!(
                "Where a train has a leg too short to drive ({} in all), its times on the way are moved by at most {largest_move} s",
                moved.len()
            ));
        }
        Ok(moved)
    }
}
