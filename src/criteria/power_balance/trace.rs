//! The energy that a drive takes and gives in each second, and where.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::{DrivenTimetable, PowerSupply};
use crate::model::{Storage, StorageFlow};
use crate::physics::Sample;
use crate::trajectory::Drive;

/// A drive that runs on for no more than this after a whole second is counted to the second before.
const OVERRUN: f64 = 0.02;

/// Seconds in a row that a train spends in one feeding section.
#[derive(Clone, Debug)]
pub(crate) struct SectionStay {
    pub section: usize,
    pub seconds: Range<usize>,
}

/// The joules that pass between a train and the line in one second.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LineExchange {
    pub demand: f64,
    pub offer: f64,
}

/// The joules of a drive in each second, from the whole second in which it begins.
#[derive(Clone, Debug, Default)]
pub(crate) struct PowerTrace {
    /// What is drawn for traction.
    pub traction: Vec<f64>,
    /// What the regenerative brake returns.
    pub braking: Vec<f64>,
    auxiliaries: Vec<f64>,
    /// Empty unless the train has a store on board.
    storage: Vec<StorageFlow>,
    pub stays: Vec<SectionStay>,
}

impl PowerTrace {
    /// The trace of a drive that begins `phase` seconds after a whole second.
    fn new(drive: &Drive, phase: f64, supply: &PowerSupply) -> Self {
        let engine = &drive.leg.course.engine;
        let vehicle = &engine.vehicle;
        let regeneration_efficiency = vehicle.regeneration.as_ref().map_or(0.0, |brake| brake.efficiency);
        let running_time = drive.run.time();
        let seconds = ((phase + running_time - OVERRUN).ceil() as usize).max(1);
        let time_into_drive = |second: usize| {
            if second == seconds {
                running_time
            } else {
                (second as f64 - phase).clamp(0.0, running_time)
            }
        };

        let mut trace = Self::default();
        for second in 0..seconds {
            let from = time_into_drive(second);
            let to = time_into_drive(second + 1);
            let before = DriveProgress::at(&drive.samples, from);
            let after = DriveProgress::at(&drive.samples, to);
            let traction_work = (after.traction - before.traction).max(0.0) * engine.inertia;
            let braking_work = (after.regeneration - before.regeneration).max(0.0) * engine.inertia;
            trace.traction.push(traction_work / vehicle.traction_efficiency);
            trace.braking.push(braking_work * regeneration_efficiency);
            trace.auxiliaries.push(vehicle.auxiliary_power * (to - from));

            let middle = DriveProgress::at(&drive.samples, from.midpoint(to));
            let section = supply.section_at(drive.leg.course.place_at(middle.distance));
            match trace.stays.last_mut() {
                Some(stay) if stay.section == section => stay.seconds.end += 1,
                _ => trace.stays.push(SectionStay {
                    section,
                    seconds: second..second + 1,
                }),
            }
        }
        trace
    }

    pub fn seconds(&self) -> usize {
        self.traction.len()
    }

    /// What the train asks of the line in a second, and what it offers. Its own auxiliaries and its store come first.
    pub fn exchange(&self, second: usize) -> LineExchange {
        let on_board = self.for_auxiliaries(second);
        let storage = self.storage_flow(second);
        LineExchange {
            demand: self.traction[second] + self.auxiliaries[second] - on_board - storage.discharged,
            offer: self.braking[second] - on_board - storage.charged,
        }
    }

    /// What the auxiliaries take from the train's own brake.
    pub(super) fn for_auxiliaries(&self, second: usize) -> f64 {
        self.auxiliaries[second].min(self.braking[second])
    }

    pub(super) fn storage_flow(&self, second: usize) -> StorageFlow {
        self.storage.get(second).copied().unwrap_or_default()
    }

    /// The same trace for a train with a store, which holds `stored` joules before the drive and after it.
    fn with_storage(&self, storage: Storage, stored: &mut f64) -> Self {
        let serve = |second: usize| {
            let exchange = self.exchange(second);
            storage.serve(stored, exchange.offer, exchange.demand)
        };
        Self {
            storage: (0..self.seconds()).map(serve).collect(),
            ..self.clone()
        }
    }
}

/// The work that a drive has done by some time, for each kilogram of inertia, and the place that it has reached.
struct DriveProgress {
    traction: f64,
    regeneration: f64,
    distance: f64,
}

impl DriveProgress {
    /// The sums at the samples are exact. Between two samples the force is taken to be constant, so that the work
    /// grows with the distance.
    fn at(samples: &[Sample], time: f64) -> Self {
        let next = samples
            .partition_point(|sample| sample.work.time <= time)
            .clamp(1, samples.len() - 1);
        let from = &samples[next - 1];
        let to = &samples[next];
        let time_share = ((time - from.work.time) / (to.work.time - from.work.time).max(1e-12)).clamp(0.0, 1.0);
        let distance_share =
            time_share * (2.0 * from.speed + time_share * (to.speed - from.speed)) / (from.speed + to.speed).max(1e-12);
        let between = |start: f64, end: f64| start + distance_share * (end - start);
        Self {
            traction: between(from.work.traction, to.work.traction),
            regeneration: between(from.work.regeneration, to.work.regeneration),
            distance: between(from.distance, to.distance),
        }
    }
}

/// Which trace a leg has, and the whole second at which the trace begins.
#[derive(Clone, Copy)]
struct PlacedTrace {
    index: usize,
    start: i64,
}

/// The traces of a timetable's legs. Legs share a trace if they have one drive and begin at one phase of a second.
pub(crate) struct PowerTraces {
    pub distinct: Vec<PowerTrace>,
    legs: Vec<PlacedTrace>,
}

impl PowerTraces {
    pub fn new(timetable: &DrivenTimetable, supply: &PowerSupply) -> Self {
        let mut indices = HashMap::new();
        let mut wanted = Vec::new();
        let mut legs = Vec::with_capacity(timetable.drives.len());
        for (departure, drive) in timetable.departures.iter().zip(&timetable.drives) {
            let departure_ms = (departure * 1e3).round() as i64;
            let phase_ms = departure_ms.rem_euclid(1000);
            let index = *indices.entry((Arc::as_ptr(drive), phase_ms)).or_insert(wanted.len());
            if index == wanted.len() {
                wanted.push((drive, phase_ms));
            }
            legs.push(PlacedTrace {
                index,
                start: departure_ms.div_euclid(1000),
            });
        }
        let distinct = wanted
            .par_iter()
            .map(|&(drive, phase_ms)| PowerTrace::new(drive, phase_ms as f64 / 1e3, supply))
            .collect();
        let mut traces = Self { distinct, legs };
        traces.add_stores_on_board(timetable);
        traces
    }

    /// A store on board is empty when its train starts. What it holds later does not depend on when the legs depart.
    fn add_stores_on_board(&mut self, timetable: &DrivenTimetable) {
        #[derive(Clone, Copy)]
        struct WithStore {
            index: usize,
            stored_after: f64,
        }
        let mut known: HashMap<(usize, u64), WithStore> = HashMap::new();
        for legs in timetable.trains.iter() {
            let Some(storage) = timetable.drives[legs.start].leg.course.engine.vehicle.storage else {
                continue;
            };
            let mut stored = 0.0_f64;
            for placed in &mut self.legs[legs.clone()] {
                let with_store = *known.entry((placed.index, stored.to_bits())).or_insert_with(|| {
                    self.distinct
                        .push(self.distinct[placed.index].with_storage(storage, &mut stored));
                    WithStore {
                        index: self.distinct.len() - 1,
                        stored_after: stored,
                    }
                });
                placed.index = with_store.index;
                stored = with_store.stored_after;
            }
        }
    }

    /// The place of a leg's trace among the distinct ones.
    pub fn index(&self, leg: usize) -> usize {
        self.legs[leg].index
    }

    pub fn of(&self, leg: usize) -> &PowerTrace {
        &self.distinct[self.index(leg)]
    }

    /// The whole second at which a leg's trace begins.
    pub fn start(&self, leg: usize) -> i64 {
        self.legs[leg].start
    }
}
