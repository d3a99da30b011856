//! The power balance of each feeding section, second by second.
//!
//! What braking trains offer, less the transfer loss, goes first to the trains that draw in the same second and then
//! into storage. The rest is wasted. What trains still need comes first from storage, and then from the substation.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::power::{Traces, section_at};
use super::{Job, Timetable};
use crate::model::{FeedingSection, KWH, Storage};

/// Where the energy of a network, or of one feeding section, comes from and goes.
///
/// `consumed_kwh` is `drawn_kwh` + `reused_kwh`. `regenerated_kwh` is `reused_kwh` + `lost_kwh` + `wasted_kwh` +
/// `stored_kwh`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PowerBalance {
    /// From the substations.
    pub drawn_kwh: f64,
    /// Braking energy that trains take, at once or through storage.
    pub reused_kwh: f64,
    /// Braking energy that nothing takes.
    pub wasted_kwh: f64,
    /// Braking energy that is lost in transfer and in storage.
    pub lost_kwh: f64,
    /// What storage holds more at the end than at the start.
    pub stored_kwh: f64,
    /// By traction and auxiliaries.
    pub consumed_kwh: f64,
    /// By the regenerative brakes.
    pub regenerated_kwh: f64,
    /// The most that is drawn in one second.
    pub peak_kw: f64,
}

/// By second: the watts drawn, reused and wasted.
pub(crate) type Series = Vec<[f32; 3]>;

pub(super) struct Measured {
    pub whole: PowerBalance,
    /// By feeding section, and last the track that none covers.
    pub sections: Vec<PowerBalance>,
    pub series: Series,
}

/// By second: the joules that trains ask for, that they offer, and that they take from their own brakes.
type Load = Vec<[f64; 3]>;

fn settle(load: &Load, section: Option<&FeedingSection>, laps: usize) -> (PowerBalance, Series) {
    let kept = section.map_or(0.0, |own| 1.0 - own.loss);
    let storage = section.and_then(|own| own.storage).unwrap_or(Storage {
        capacity: 0.0,
        power: 0.0,
        efficiency: 1.0,
    });
    let (mut level, mut own, mut series) = (0.0_f64, PowerBalance::default(), Series::with_capacity(load.len()));
    for _ in 0..laps {
        own = PowerBalance {
            stored_kwh: -level / KWH,
            ..PowerBalance::default()
        };
        series.clear();
        for &[demand, offer, on_board] in load {
            let direct = demand.min(kept * offer);
            let charged = (kept * offer - direct)
                .min(storage.power)
                .min((storage.capacity - level).max(0.0) / storage.efficiency);
            let given = (demand - direct).min(storage.power).min(level);
            level += charged * storage.efficiency - given;
            let sent = if kept > 0.0 { (direct + charged) / kept } else { 0.0 };
            let (drawn, reused, wasted) = (
                demand - direct - given,
                direct + given + on_board,
                (offer - sent).max(0.0),
            );
            own.drawn_kwh += drawn / KWH;
            own.reused_kwh += reused / KWH;
            own.wasted_kwh += wasted / KWH;
            own.lost_kwh += (sent - direct - charged * storage.efficiency) / KWH;
            own.consumed_kwh += (demand + on_board) / KWH;
            own.regenerated_kwh += (offer + on_board) / KWH;
            own.peak_kw = own.peak_kw.max(drawn / 1e3);
            series.push([drawn, reused, wasted].map(|own| own as f32));
        }
        own.stored_kwh += level / KWH;
    }
    (own, series)
}

impl PowerBalance {
    fn combined(self, other: Self, each: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            drawn_kwh: each(self.drawn_kwh, other.drawn_kwh),
            reused_kwh: each(self.reused_kwh, other.reused_kwh),
            wasted_kwh: each(self.wasted_kwh, other.wasted_kwh),
            lost_kwh: each(self.lost_kwh, other.lost_kwh),
            stored_kwh: each(self.stored_kwh, other.stored_kwh),
            consumed_kwh: each(self.consumed_kwh, other.consumed_kwh),
            regenerated_kwh: each(self.regenerated_kwh, other.regenerated_kwh),
            peak_kw: each(self.peak_kw, other.peak_kw),
        }
    }

    pub(super) fn rounded(self) -> Self {
        self.combined(self, |own, _| (own * 1e6).round() / 1e6 + 0.0)
    }
}

impl Job<'_> {
    /// The feeding section in which a train stands after a leg, and what its auxiliaries draw there. None if nothing.
    pub fn standing(&self, run: usize) -> Option<(usize, f64)> {
        let (own, course) = (&self.runs.all[run], &self.runs.all[run].baseline.leg.course);
        let power = course.engine.vehicle.auxiliary_power;
        (power > 0.0 && run + 1 < self.runs.firsts[own.train.0 + 1])
            .then(|| (section_at(&self.sections, course.chainage_at(course.length())), power))
    }

    fn load(&self, timetable: &Timetable, traces: &Traces, section: usize) -> Load {
        let mut load = vec![[0.0; 3]; self.clock.length];
        for run in 0..timetable.drives.len() {
            let (trace, start) = traces.of(run);
            for second in trace
                .parts
                .iter()
                .filter(|part| part.section == section)
                .flat_map(|part| part.seconds.clone())
            {
                let ((demand, offer), sums) = (
                    trace.exchange(second),
                    &mut load[self.clock.index(start + second as i64)],
                );
                *sums = [
                    sums[0] + demand,
                    sums[1] + offer,
                    sums[2] + trace.braking[second] - offer,
                ];
            }
            if let Some((_, power)) = self.standing(run).filter(|own| own.0 == section) {
                let (from, to) = (
                    timetable.departures[run] + timetable.drives[run].run.time(),
                    timetable.departures[run + 1],
                );
                for second in from.floor() as i64..to.ceil() as i64 {
                    load[self.clock.index(second)][0] +=
                        power * (to.min(second as f64 + 1.0) - from.max(second as f64)).max(0.0);
                }
            }
        }
        load
    }

    pub fn measure(&self, timetable: &Timetable, traces: &Traces) -> Measured {
        // Storage starts empty or, in a periodic timetable, as a few periods leave it.
        let laps = |section: usize| {
            if self.clock.is_periodic && self.sections.get(section).is_some_and(|own| own.storage.is_some()) {
                8
            } else {
                1
            }
        };
        let of_section = |&section: &usize| {
            settle(
                &self.load(timetable, traces, section),
                self.sections.get(section),
                laps(section),
            )
        };
        let (mut sections, mut series) = (Vec::new(), vec![[0.0; 3]; self.clock.length]);
        for some in (0..=self.sections.len()).collect::<Vec<usize>>().chunks(8) {
            for (own, more) in some.par_iter().map(of_section).collect::<Vec<_>>() {
                sections.push(own);
                series
                    .iter_mut()
                    .zip(more)
                    .for_each(|(sums, more): (&mut [f32; 3], _)| {
                        *sums = std::array::from_fn(|term| sums[term] + more[term])
                    });
            }
        }
        let whole = sections
            .iter()
            .fold(PowerBalance::default(), |sum, own| sum.combined(*own, |a, b| a + b));
        let peak_kw = f64::from(series.iter().fold(0.0, |most: f32, own| most.max(own[0]))) / 1e3;
        Measured {
            whole: PowerBalance { peak_kw, ..whole },
            sections,
            series,
        }
    }
}
