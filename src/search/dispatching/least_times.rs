//! The least milliseconds from each timing point of a leg to the next, whichever tracks the train takes.
//!
//! The shortest and fastest track is not the quickest everywhere. From a longer one, a train that starts in the station
//! leaves it at a higher speed, and so gains on the line beyond. A bound has to allow for that gain.

use crate::traffic::{LegId, Problem};
use crate::trajectory::{Leg, LegKey, TrackClass};

/// The times of a leg's fastest run. They are rounded so that no sum of them is too long.
pub(super) fn increments(leg: &Leg) -> Vec<i64> {
    let milliseconds = |time: f64| (time * 1e3).floor() as i64;
    leg.fastest
        .array_windows()
        .map(|&[from, to]| milliseconds(to) - milliseconds(from))
        .collect()
}

impl Problem<'_> {
    /// A leg with one step on a class of track, and the others on their best.
    pub(super) fn leg_on_class(&self, id: LegId, step: usize, class: TrackClass) -> LegKey {
        let best = &self.trains[id.train.0].classes;
        self.traffic.leg_key_with(
            id.train,
            id.leg,
            |other| if other == step { class } else { best[other] },
        )
    }

    /// The least increments over the tracks of one step.
    pub(super) fn quickest_over(&self, id: LegId, step: usize) -> Vec<i64> {
        let mut quickest = increments(&self.leg(id.train, id.leg).leg);
        for &link in &self.trains[id.train.0].choices[step] {
            let class = TrackClass::of(self.traffic.network(), link);
            let Ok(leg) = self.fleet.leg(&self.leg_on_class(id, step, class)) else {
                continue;
            };
            for (least, increment) in quickest.iter_mut().zip(increments(&leg)) {
                *least = increment.min(*least);
            }
        }
        quickest
    }

    /// The increments on the best tracks, less all that other tracks can gain.
    pub(super) fn least_increments(&self, id: LegId) -> Vec<i64> {
        let posed = self.leg(id.train, id.leg);
        let on_best = increments(&posed.leg);
        let mut least = on_best.clone();
        for &step in &posed.open_steps {
            for (index, quickest) in self.quickest_over(id, step).into_iter().enumerate() {
                least[index] = (least[index] - (on_best[index] - quickest)).max(0);
            }
        }
        least
    }
}
