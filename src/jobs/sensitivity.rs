//! How much a saving depends on the figures that were assumed.
//!
//! Both timetables stay as they are, and a sample of their trains is driven again with one figure changed. The sample
//! only says by what factor the saving changes, so that its own saving need not be that of the whole day.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::model::{Scenario, StepRow, Steps, TrainId};
use crate::search::Context;
use crate::tolerances::{TOO_SHORT, to_millisecond};
use crate::traffic::{Traffic, Trip};
use crate::trajectory::{Accuracy, LegKey};

/// The sample has about so many legs, and at least so many trains.
const SAMPLE_LEGS: usize = 240;
const SAMPLE_TRAINS: usize = 16;
const TOLERANCE: f64 = 2e-4;

/// The saving of a tuned timetable if one assumed figure were different.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Variation {
    /// `mass`, `resistance` or `speed limit`.
    pub figure: String,
    /// By how much it differs from the scenario's.
    pub change_percent: f64,
    /// The saving, as a share of the energy as timetabled.
    pub saving_percent: f64,
    /// The share of the legs that can no longer keep their tuned time, and count as driven flat out.
    pub too_slow_percent: f64,
}

#[derive(Clone, Copy)]
enum Figure {
    Mass,
    Resistance,
    SpeedLimit,
}

impl Figure {
    const ALL: [Self; 3] = [Self::Mass, Self::Resistance, Self::SpeedLimit];

    fn name(self) -> &'static str {
        match self {
            Self::Mass => "mass",
            Self::Resistance => "resistance",
            Self::SpeedLimit => "speed limit",
        }
    }

    /// How far it is varied either way.
    fn change_percent(self) -> f64 {
        match self {
            Self::Mass => 20.0,
            Self::Resistance => 30.0,
            Self::SpeedLimit => 15.0,
        }
    }

    /// The railway and the vehicles of a scenario, with this figure multiplied.
    fn scaled(self, scenario: &Scenario, factor: f64) -> Scenario {
        let mut varied = scenario.part(&[]);
        for vehicle in &mut varied.vehicles {
            match self {
                Self::Mass => vehicle.mass *= factor,
                Self::Resistance => {
                    vehicle.resistance.a *= factor;
                    vehicle.resistance.b *= factor;
                    vehicle.resistance.c *= factor;
                }
                Self::SpeedLimit => vehicle.max_speed *= factor,
            }
        }
        if matches!(self, Self::SpeedLimit) {
            let links = &mut Arc::make_mut(&mut varied.network).links;
            for limits in links.iter_mut().flat_map(|link| &mut link.profile.speed_limits) {
                let scaled = |row: &StepRow<f64>| StepRow {
                    value: row.value * factor,
                    ..*row
                };
                *limits = Steps::new(limits.rows().iter().map(scaled).collect(), f64::INFINITY);
            }
        }
        varied
    }
}

/// A timetable as it is driven.
#[derive(Clone, Copy)]
pub(super) struct Driven<'a> {
    pub traffic: &'a Traffic<'a>,
    pub trips: &'a [Trip],
}

struct TimedLeg {
    key: LegKey,
    time: f64,
}

impl Driven<'_> {
    fn legs_of(&self, trains: &[TrainId]) -> Vec<TimedLeg> {
        let mut legs = Vec::new();
        for &train in trains {
            let trip = &self.trips[train.0];
            legs.extend(trip.drives().enumerate().map(|(leg, drive)| TimedLeg {
                key: self.traffic.leg_key(train, leg, &trip.links),
                time: to_millisecond(drive.run.time()),
            }));
        }
        legs
    }

    fn energy(&self) -> f64 {
        self.trips.iter().map(Trip::energy).sum()
    }
}

/// The legs of some trains in both timetables.
struct Sample {
    before: Vec<TimedLeg>,
    after: Vec<TimedLeg>,
}

/// What a sample gives with some figures. Both are shares.
struct Outcome {
    saving: f64,
    too_slow: f64,
}

impl Sample {
    /// None if a leg cannot be driven at all.
    fn outcome(&self, context: &Context<'_>, scenario: &Scenario) -> Option<Outcome> {
        let fleet = context.fleet(scenario).with_accuracy(Accuracy {
            tolerance: TOLERANCE,
            ..context.accuracy.clone()
        });
        let least_time = |leg: &TimedLeg| fleet.leg(&leg.key).map_or(f64::INFINITY, |built| built.minimum_time());
        let energy = |leg: &TimedLeg| Some(fleet.drive(&leg.key, leg.time.max(least_time(leg)), &[]).ok()?.energy);
        let total = |legs: &[TimedLeg]| {
            legs.par_iter()
                .map(energy)
                .collect::<Vec<Option<f64>>>()
                .into_iter()
                .sum::<Option<f64>>()
        };
        let too_slow = self.after.iter().filter(|leg| leg.time < least_time(leg) - TOO_SHORT);
        Some(Outcome {
            saving: 1.0 - total(&self.after)? / total(&self.before)?,
            too_slow: too_slow.count() as f64 / self.after.len() as f64,
        })
    }
}

/// Trains that are evenly spread over the ranks of the day's savings, among those that save at all.
fn sampled_trains(before: Driven<'_>, after: Driven<'_>) -> Vec<TrainId> {
    let saved = |train: &TrainId| before.trips[train.0].energy() - after.trips[train.0].energy();
    let mut trains: Vec<TrainId> = before
        .traffic
        .scenario
        .train_ids()
        .filter(|train| saved(train) > 0.0)
        .collect();
    trains.sort_by(|a, b| saved(a).total_cmp(&saved(b)));
    let legs: usize = trains.iter().map(|train| after.trips[train.0].legs.len()).sum();
    let stride = (legs / SAMPLE_LEGS).min(trains.len() / SAMPLE_TRAINS).max(1);
    trains.into_iter().skip(stride / 2).step_by(stride).collect()
}

/// Each figure varied down and up. The list is empty if nothing is saved, or time is up.
pub(super) fn sensitivity(context: &Context<'_>, before: Driven<'_>, after: Driven<'_>) -> Vec<Variation> {
    context.report("varying the assumed figures");
    let scenario = before.traffic.scenario;
    let trains = sampled_trains(before, after);
    let sample = Sample {
        before: before.legs_of(&trains),
        after: after.legs_of(&trains),
    };
    let saving = 1.0 - after.energy() / before.energy();
    let Some(as_assumed) = sample
        .outcome(context, scenario)
        .filter(|outcome| outcome.saving > TOLERANCE)
    else {
        return Vec::new();
    };
    let variation = |figure: Figure, change_percent: f64| {
        let outcome = sample.outcome(context, &figure.scaled(scenario, 1.0 + change_percent / 100.0))?;
        Some(Variation {
            figure: figure.name().into(),
            change_percent,
            saving_percent: (1e4 * saving * outcome.saving / as_assumed.saving).round() / 100.0,
            too_slow_percent: (1e3 * outcome.too_slow).round() / 10.0,
        })
    };
    let both_ways = |figure: Figure| [-1.0, 1.0].map(|sign| variation(figure, sign * figure.change_percent()));
    let variations = Figure::ALL.into_iter().flat_map(both_ways).flatten().collect();
    if context.is_out_of_time() {
        Vec::new()
    } else {
        variations
    }
}
