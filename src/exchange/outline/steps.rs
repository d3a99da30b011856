//! The steps from one place to the next that services make, with their lengths.

use std::collections::BTreeMap;

use crate::model::PublishedTimetable;

/// The metres between any two places that follow each other, where no distance is known at all.
const UNMEASURED_STEP: f64 = 1000.0;
/// The least metres between two places.
const SHORTEST_STEP: f64 = 10.0;

/// Two places, in ascending order.
pub(super) type PlacePair = [usize; 2];

pub(super) fn pair_of(one: usize, other: usize) -> PlacePair {
    [one.min(other), one.max(other)]
}

/// Two places that some service visits in turn, either way.
#[derive(Clone, Copy)]
pub(super) struct Step {
    /// Whole, so that sums of them are exact.
    pub metres: f64,
    /// Whether that is a straight line or an estimate, and not measured along the track.
    pub is_rough: bool,
    pub trains: usize,
}

impl Step {
    /// Whether a way of so many metres through other places can be the same track as this step.
    ///
    /// Lengths along the track have to agree closely. A straight line is shorter than the track by an unknown share.
    pub fn agrees_with(self, metres: f64, is_rough: bool) -> bool {
        const MEASURED: f64 = 1.04;
        const ROUGH: f64 = 1.2;
        /// The metres by which the stopping points of two services may differ.
        const LEEWAY: f64 = 100.0;
        let most = |length: f64, is_rough: bool| {
            if is_rough {
                ROUGH * length
            } else {
                MEASURED * length + LEEWAY
            }
        };
        metres <= most(self.metres, self.is_rough) && self.metres <= most(metres, is_rough)
    }
}

/// All that the services say of one step.
#[derive(Default)]
struct Reports {
    measured: Vec<f64>,
    straight: Vec<f64>,
    seconds: Vec<f64>,
    trains: usize,
}

/// Every step, with the median of its best distances. One without any gets the length that its time suggests.
pub(super) fn steps(timetable: &PublishedTimetable) -> BTreeMap<PlacePair, Step> {
    let mut reports: BTreeMap<PlacePair, Reports> = BTreeMap::new();
    let mut speeds = Vec::new();
    for service in &timetable.services {
        for [visit, next] in service
            .visits
            .array_windows()
            .filter(|[visit, next]| visit.place != next.place)
        {
            let of_step = reports.entry(pair_of(visit.place, next.place)).or_default();
            let distances = if next.is_distance_straight {
                &mut of_step.straight
            } else {
                &mut of_step.measured
            };
            distances.extend(next.distance);
            let seconds = next
                .first_time()
                .zip(visit.last_time())
                .map(|(end, start)| end - start)
                .filter(|&seconds| seconds > 0.0);
            of_step.seconds.extend(seconds);
            of_step.trains += service.runs.len();
            speeds.extend(next.distance.zip(seconds).map(|(metres, seconds)| metres / seconds));
        }
    }
    let usual_speed = median(speeds);
    let step = |reports: Reports| {
        let by_time = || Some(usual_speed? * median(reports.seconds)?);
        let measured = median(reports.measured);
        let metres = measured.or_else(|| median(reports.straight)).or_else(by_time);
        Step {
            metres: whole_metres(metres.unwrap_or(UNMEASURED_STEP)),
            is_rough: measured.is_none(),
            trains: reports.trains,
        }
    };
    reports
        .into_iter()
        .map(|(pair, reports)| (pair, step(reports)))
        .collect()
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

pub(super) fn whole_metres(step: f64) -> f64 {
    step.round().max(SHORTEST_STEP)
}
