//! The rules as windows on whole times: on each leg's departure and arrival, or on its departure alone.
//!
//! A rule may name an event within a leg. Such an event is anchored to a whole time, at the distance that the leg's
//! present drive gives it.

use std::sync::Arc;

use super::Metro;
use super::legs::{arrival_of, departure_of, leg_of};
use super::metro::{LegMark, is_on_running_time};
use crate::model::Window;
use crate::solvers::tension::{Difference, OPEN, Tension, WholeWindow};
use crate::traffic::whole_seconds;
use crate::trajectory::Drive;

/// The whole numbers in a window.
pub(super) fn whole(window: Window) -> WholeWindow {
    let seconds = whole_seconds(window);
    WholeWindow {
        low: seconds.low.max(-OPEN as f64) as i64,
        high: seconds.high.min(OPEN as f64) as i64,
    }
}

/// An event, as so many seconds after one of the whole times.
#[derive(Clone, Copy)]
pub(super) struct Anchor {
    /// The number of the whole time.
    pub time: usize,
    pub offset: f64,
}

/// The windows on the departures alone, with every leg driven as in `drives`. None if two of them contradict.
pub(super) fn departure_tension(metro: &Metro<'_>, drives: &[Arc<Drive>]) -> Option<Tension> {
    let at_departure = |place: LegMark| {
        let times = &drives[place.leg].times;
        let offset = times[place.mark];
        let is_arrival = place.mark + 1 == times.len();
        Anchor {
            time: place.leg,
            offset: if is_arrival { offset.round() } else { offset },
        }
    };
    let windows = time_windows(metro, drives.len(), at_departure);
    Tension::new(windows, differences(metro, at_departure))
}

/// The windows on the departures and arrivals of all legs, whose running times are still to be chosen.
pub(super) struct LegEndWindows {
    times: Vec<WholeWindow>,
    /// One difference for each of the metro's constraints, in their order.
    differences: Vec<Difference>,
}

impl LegEndWindows {
    /// Anchors each event to the nearer end of its leg, against which it moves least as the running time changes.
    pub fn new(metro: &Metro<'_>, drives: &[Arc<Drive>]) -> Self {
        let at_nearer_end = |place: LegMark| anchor_at_nearer_end(place, &drives[place.leg]);
        Self {
            times: time_windows(metro, metro.legs.end_count(), at_nearer_end),
            differences: differences(metro, at_nearer_end).collect(),
        }
    }

    /// Narrows the windows that `times` turn out to break, once the legs are driven in those times as in `drives`.
    /// Returns the legs at the ends of such windows.
    pub fn narrow(&mut self, metro: &Metro<'_>, drives: &[Arc<Drive>], times: &[i64]) -> Vec<usize> {
        let at_nearer_end = |place: LegMark| anchor_at_nearer_end(place, &drives[place.leg]);
        let mut legs = Vec::new();
        for (known, driven) in self.differences.iter_mut().zip(differences(metro, at_nearer_end)) {
            if driven.at(times) < driven.window.low {
                known.window.low = driven.window.low;
                legs.extend([leg_of(driven.from), leg_of(driven.to)]);
            }
        }
        for (end, driven) in time_windows(metro, times.len(), at_nearer_end).into_iter().enumerate() {
            if !driven.contains(times[end]) {
                self.times[end] = self.times[end].intersection(driven);
                legs.push(leg_of(end));
            }
        }
        legs
    }

    /// These windows together with some `further` ones. None if two of them contradict.
    pub fn tension(&self, further: &[Difference]) -> Option<Tension> {
        Tension::new(self.times.clone(), self.differences.iter().chain(further).copied())
    }

    /// For each leg, a window that holds every running time which the `tension` allows. None if it allows no times.
    pub fn running_times(&self, metro: &Metro<'_>, tension: &Tension) -> Option<Vec<WholeWindow>> {
        let extremes = tension.extremes()?;
        let longest = |leg: usize| extremes.latest[arrival_of(leg)] - extremes.earliest[departure_of(leg)];
        let mut windows: Vec<WholeWindow> = (0..metro.leg_count())
            .map(|leg| WholeWindow::new(0, longest(leg)))
            .collect();
        for (constraint, difference) in metro.constraints().iter().zip(&self.differences) {
            if is_on_running_time(constraint) {
                let leg = leg_of(difference.from);
                windows[leg] = windows[leg].intersection(difference.window);
            }
        }
        Some(windows)
    }
}

fn anchor_at_nearer_end(place: LegMark, drive: &Drive) -> Anchor {
    let since_departure = drive.times[place.mark];
    if drive.leg.fastest[place.mark] < drive.leg.minimum_time() / 2.0 {
        Anchor {
            time: departure_of(place.leg),
            offset: since_departure,
        }
    } else {
        Anchor {
            time: arrival_of(place.leg),
            offset: since_departure - drive.times[drive.times.len() - 1],
        }
    }
}

/// The window of each of `count` whole times.
fn time_windows(metro: &Metro<'_>, count: usize, anchor: impl Fn(LegMark) -> Anchor) -> Vec<WholeWindow> {
    let mut windows = vec![WholeWindow::ANY; count];
    for rule in metro.time_windows() {
        let Anchor { time, offset } = anchor(rule.place);
        windows[time] = windows[time].intersection(whole(rule.window.shifted(-offset)));
    }
    windows
}

/// Each of the metro's constraints, as a difference of two whole times.
fn differences(metro: &Metro<'_>, anchor: impl Fn(LegMark) -> Anchor) -> impl Iterator<Item = Difference> {
    metro.constraints().iter().map(move |constraint| {
        let earlier = anchor(metro.place(constraint.earlier));
        let later = anchor(metro.place(constraint.later));
        Difference {
            from: earlier.time,
            to: later.time,
            window: whole(constraint.window.shifted(earlier.offset - later.offset)),
        }
    })
}
