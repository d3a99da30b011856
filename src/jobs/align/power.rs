//! The power that a drive takes and gives in each second, and where.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::Timetable;
use crate::model::FeedingSection;
use crate::physics::Sample;
use crate::trajectory::Drive;

/// Seconds in a row that a train spends in one feeding section.
#[derive(Clone, Debug)]
pub(super) struct Part {
    /// An index into the feeding sections, or one more for track that none covers.
    pub section: usize,
    pub seconds: std::ops::Range<usize>,
}

/// In joules for each second, from the whole second in which the drive begins.
#[derive(Clone, Debug, Default)]
pub(super) struct Trace {
    /// Drawn for traction, and returned by the brake.
    pub traction: Vec<f64>,
    pub braking: Vec<f64>,
    pub auxiliaries: Vec<f64>,
    pub parts: Vec<Part>,
}

pub(super) fn section_at(sections: &[FeedingSection], position: f64) -> usize {
    let index = sections.partition_point(|own| own.span.high < position);
    if sections.get(index).is_some_and(|own| own.span.contains(position)) {
        index
    } else {
        sections.len()
    }
}

/// The traction work, the regenerative work and the chainage at a time. Between two samples the force is taken to be
/// constant, and the sums at the samples are exact.
fn state(samples: &[Sample], time: f64) -> [f64; 3] {
    let after = samples
        .partition_point(|own| own.work.time <= time)
        .clamp(1, samples.len() - 1);
    let (from, to) = (&samples[after - 1], &samples[after]);
    let elapsed = ((time - from.work.time) / (to.work.time - from.work.time).max(1e-12)).clamp(0.0, 1.0);
    let share = elapsed * (2.0 * from.speed + elapsed * (to.speed - from.speed)) / (from.speed + to.speed).max(1e-12);
    let between = |value: fn(&Sample) -> f64| value(from) + share * (value(to) - value(from));
    [
        between(|own| own.work.traction),
        between(|own| own.work.regeneration),
        between(|own| own.chainage),
    ]
}

impl Trace {
    /// Of a drive that begins `phase` seconds after a whole one.
    pub fn new(drive: &Drive, phase: f64, sections: &[FeedingSection]) -> Self {
        let (engine, end) = (&drive.leg.course.engine, drive.run.time());
        let (vehicle, count) = (&engine.vehicle, ((phase + end - 0.02).ceil() as usize).max(1));
        let returned = vehicle.regeneration.as_ref().map_or(0.0, |own| own.efficiency);
        let time = |second: usize| {
            if second == count {
                end
            } else {
                (second as f64 - phase).clamp(0.0, end)
            }
        };
        let mut this = Self::default();
        for second in 0..count {
            let (from, to) = (time(second), time(second + 1));
            let [before, middle, after] = [from, from.midpoint(to), to].map(|time| state(&drive.samples, time));
            this.traction
                .push((after[0] - before[0]).max(0.0) * engine.inertia / vehicle.traction_efficiency);
            this.braking
                .push((after[1] - before[1]).max(0.0) * engine.inertia * returned);
            this.auxiliaries.push(vehicle.auxiliary_power * (to - from));
            let section = section_at(sections, middle[2]);
            match this.parts.last_mut().filter(|last| last.section == section) {
                Some(last) => last.seconds.end += 1,
                None => this.parts.push(Part {
                    section,
                    seconds: second..second + 1,
                }),
            }
        }
        this
    }

    /// What the train asks of the line in a second, and what it offers. Its brake feeds its own auxiliaries first.
    pub fn exchange(&self, second: usize) -> (f64, f64) {
        let own = self.auxiliaries[second].min(self.braking[second]);
        (
            self.traction[second] + self.auxiliaries[second] - own,
            self.braking[second] - own,
        )
    }
}

/// The traces of a timetable's legs. Legs that drive alike share one.
pub(super) struct Traces {
    pub distinct: Vec<Trace>,
    /// By leg, its trace and the whole second at which that begins.
    pub legs: Vec<(usize, i64)>,
}

impl Traces {
    pub fn new(timetable: &Timetable, sections: &[FeedingSection]) -> Self {
        let (mut known, mut wanted) = (HashMap::new(), Vec::new());
        let mut legs = Vec::with_capacity(timetable.drives.len());
        for (departure, drive) in timetable.departures.iter().zip(&timetable.drives) {
            let ms = (departure * 1e3).round() as i64;
            let new = || (wanted.push((drive, ms.rem_euclid(1000))), wanted.len() - 1).1;
            legs.push((
                *known
                    .entry((Arc::as_ptr(drive), ms.rem_euclid(1000)))
                    .or_insert_with(new),
                ms.div_euclid(1000),
            ));
        }
        Self {
            distinct: wanted
                .par_iter()
                .map(|&(drive, phase)| Trace::new(drive, phase as f64 / 1e3, sections))
                .collect(),
            legs,
        }
    }

    pub fn of(&self, leg: usize) -> (&Trace, i64) {
        (&self.distinct[self.legs[leg].0], self.legs[leg].1)
    }
}

/// The seconds that a balance covers. Those of a periodic timetable are folded into one period.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    pub first: i64,
    pub length: usize,
    pub is_periodic: bool,
}

impl Clock {
    pub fn index(&self, second: i64) -> usize {
        if self.is_periodic {
            second.rem_euclid(self.length as i64) as usize
        } else {
            (second - self.first) as usize
        }
    }
}
