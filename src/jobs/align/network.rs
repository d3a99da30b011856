//! The windows as differences between whole times: each leg's departure and arrival, or its departure alone.

use std::sync::Arc;

use super::windows::Tie;
use super::{Job, Timetable};
use crate::model::Window;
use crate::solvers::tension::{Difference, OPEN, Tension};
use crate::traffic::Moment;
use crate::trajectory::Drive;

/// A window is kept if it is missed by no more than this many seconds, which covers how closely a drive keeps its time.
const KEPT: f64 = 0.012;

/// The whole numbers in a window.
pub(super) fn whole(window: Window) -> (i64, i64) {
    (
        (window.low - KEPT).ceil().max(-OPEN as f64) as i64,
        (window.high + KEPT).floor().min(OPEN as f64) as i64,
    )
}

/// A moment as a whole time, by its index, and the seconds after that.
pub(super) type Anchor = (usize, f64);

impl Job<'_> {
    /// A moment's leg among all, and its mark there.
    pub fn place(&self, moment: Moment) -> (usize, usize) {
        let (leg, mark) = self.traffic.itinerary(moment.train).mark_of(moment.point);
        (self.runs.firsts[moment.train.0] + leg, mark)
    }

    /// Counted from the nearer of its leg's departure and arrival, which have the indices 2n and 2n + 1.
    pub fn at_nearer_end(&self, moment: Moment, drives: &[Arc<Drive>]) -> Anchor {
        let (run, mark) = self.place(moment);
        let (times, leg) = (&drives[run].times, &drives[run].leg);
        match leg.fastest[mark] < leg.minimum_time() / 2.0 {
            true => (2 * run, times[mark]),
            false => (2 * run + 1, times[mark] - times[times.len() - 1]),
        }
    }

    pub fn difference(tie: &Tie, anchor: impl Fn(Moment) -> Anchor) -> Difference {
        let (to, from) = (anchor(tie.later), anchor(tie.earlier));
        let (low, high) = whole(tie.window.shifted(from.1 - to.1));
        Difference {
            from: from.0,
            to: to.0,
            low,
            high,
        }
    }

    pub fn bounds(&self, count: usize, anchor: impl Fn(Moment) -> Anchor) -> Vec<(i64, i64)> {
        let mut all = vec![(-OPEN, OPEN); count];
        for &(moment, window) in &self.windows.given {
            let (index, after) = anchor(moment);
            let own = whole(window.shifted(-after));
            all[index] = (all[index].0.max(own.0), all[index].1.min(own.1));
        }
        all
    }

    /// Over the departures alone, with every leg driven as it is.
    pub fn frozen(&self, timetable: &Timetable) -> Option<Tension> {
        let anchor = |moment: Moment| {
            let (run, mark) = self.place(moment);
            let times = &timetable.drives[run].times;
            (
                run,
                if mark + 1 == times.len() {
                    times[mark].round()
                } else {
                    times[mark]
                },
            )
        };
        Tension::new(
            self.bounds(timetable.drives.len(), anchor),
            self.windows.ties.iter().map(|tie| Self::difference(tie, anchor)),
        )
    }
}
