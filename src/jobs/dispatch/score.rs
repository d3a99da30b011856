//! What a dispatched plan costs, worked out from its runs alone.

use serde::{Deserialize, Serialize};

use super::fairness::{fairness, operators};
use super::model::{Model, seconds};
use crate::jobs::Trip;
use crate::model::{KWH, Timing, TrainId};
use crate::traffic::{CONFLICT_SLACK, Path};

/// How well a plan does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DispatchScore {
    /// The delay cost, the cost of unfairness and the weighted energy.
    pub objective: f64,
    /// The cost of all late arrivals at timetabled stops.
    pub delay_cost: f64,
    /// The energy that is minimised.
    pub energy_kwh: f64,
    /// The sum of the trains' delays at their last stations.
    pub delay_s: f64,
    /// The part of that which they would not have had alone.
    pub knock_on_s: f64,
    /// The share of arrivals at timetabled stops that are at most 3 minutes late.
    pub punctuality_3_min: f64,
    /// The same for 5 minutes.
    pub punctuality_5_min: f64,
    /// How far the worst operator's mean burden is above the mean of all trains.
    pub operator_excess_s: f64,
    /// The same for the worst train.
    pub train_excess_s: f64,
    /// The stops that are not in the timetable.
    pub extra_stops: usize,
}

/// The delay of a train at its last station, or the mean over an operator's trains.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DispatchDelay {
    /// The train's id, or the operator's name. It is empty for the trains that name none.
    pub id: String,
    /// The whole delay.
    pub delay_s: f64,
    /// The part of that which it would not have had alone.
    pub knock_on_s: f64,
    /// The part of that which only evens things out.
    pub padding_s: f64,
}

/// Something that a plan places: a closure, a possession, an extra stop, or a run on the wrong line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DispatchMeasure {
    /// Which of those it is.
    pub kind: DispatchMeasureKind,
    /// The id of the closure, the possession or the train.
    pub id: String,
    /// The lower end of its place.
    pub from_km: f64,
    /// The upper end.
    pub to_km: f64,
    /// When it begins.
    pub start_s: f64,
    /// When it ends.
    pub end_s: f64,
    /// All of this in words.
    pub description: String,
}

/// What a [`DispatchMeasure`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DispatchMeasureKind {
    /// Track is closed at a given time.
    Closure,
    /// Track is closed at a time that was chosen.
    Possession,
    /// A train stops where it was to pass.
    ExtraStop,
    /// A train takes the other direction's track.
    WrongLine,
}

/// What `dispatch` adds to a summary.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DispatchSummary {
    /// This plan.
    pub plan: DispatchScore,
    /// The plan in which the train that comes later waits. None if that rule finds none.
    pub first_come_first_served: Option<DispatchScore>,
    /// The plan in which trains keep their timetabled order. None if that rule finds none.
    pub timetable_order: Option<DispatchScore>,
    /// The seconds of delay, over all trains, that only even things out.
    pub padding_s: f64,
    /// By train.
    pub trains: Vec<DispatchDelay>,
    /// By operator.
    pub operators: Vec<DispatchDelay>,
    /// In order of time.
    pub measures: Vec<DispatchMeasure>,
    /// With a sweep: weights on energy, each with what this plan's orders give for it.
    pub trade_off: Vec<(f64, DispatchScore)>,
}

/// To a thousandth, and without what the rounding of times leaves.
fn tidy(value: f64) -> f64 {
    if value.abs() < CONFLICT_SLACK {
        0.0
    } else {
        (value * 1e3).round() / 1e3
    }
}

fn end(path: &Path) -> f64 {
    path.times[path.times.len() - 1]
}

fn lateness(model: &Model<'_>, train: TrainId, path: &Path, padding: f64) -> DispatchDelay {
    let (own, late) = (model.traffic.scenario.train(train), |due: f64| {
        tidy((end(path) - due).max(0.0))
    });
    let knock_on_s = late(model.job.unavoidable[train.0]);
    DispatchDelay {
        id: own.id.clone(),
        delay_s: late(own.end_time()),
        knock_on_s,
        padding_s: tidy(padding).min(knock_on_s),
    }
}

pub(super) fn score(model: &Model<'_>, trips: &[Trip], energy_weight: f64) -> DispatchScore {
    let (scenario, paths): (_, Vec<Path>) = (model.traffic.scenario, trips.iter().map(Trip::path).collect());
    let (mut own, mut delays) = (DispatchScore::default(), Vec::new());
    for (id, path) in scenario.train_ids().zip(&paths) {
        let (train, late) = (scenario.train(id), lateness(model, id, path, 0.0));
        for visit in &model.traffic.itinerary(id).visits[1..] {
            if let Some(Timing::Stop { arrival, .. }) = visit.call.map(|call| train.calls[call].timing) {
                delays.push(tidy(path.times[visit.arrival] - arrival));
                own.delay_cost += train.priority * model.job.request.cost_of(delays[delays.len() - 1]);
            }
        }
        (own.delay_s, own.knock_on_s) = (own.delay_s + late.delay_s, own.knock_on_s + late.knock_on_s);
        own.extra_stops +=
            train.running.extra_stops.len() + trips[id.0].legs.iter().flat_map(|leg| leg.1.run.halts()).count();
    }
    let rule = fairness(model);
    let burden = |train: usize| {
        rule.members[train].weight * 1e3 * tidy((end(&paths[train]) - seconds(rule.members[train].from)).max(0.0))
    };
    let (excesses, energy) = (
        {
            let excesses = rule.excesses(burden);
            crate::solvers::shop::Excesses {
                operators: tidy(excesses.operators),
                trains: tidy(excesses.trains),
            }
        },
        trips.iter().map(Trip::cost).sum::<f64>() / KWH,
    );
    let within = |most: f64| {
        (1e6 * delays.iter().filter(|&&own| own <= most).count() as f64 / delays.len() as f64).round() / 1e6
    };
    DispatchScore {
        objective: tidy(own.delay_cost + rule.cost(excesses) + energy_weight * energy),
        delay_cost: tidy(own.delay_cost),
        energy_kwh: (energy * 1e6).round() / 1e6,
        delay_s: tidy(own.delay_s),
        knock_on_s: tidy(own.knock_on_s),
        punctuality_3_min: within(180.0),
        punctuality_5_min: within(300.0),
        operator_excess_s: excesses.operators,
        train_excess_s: excesses.trains,
        ..own
    }
}

/// By train, and by operator.
pub(super) fn latenesses(
    model: &Model<'_>,
    paths: &[Path],
    padding: &[f64],
) -> (Vec<DispatchDelay>, Vec<DispatchDelay>) {
    let scenario = model.traffic.scenario;
    let trains: Vec<DispatchDelay> = scenario
        .train_ids()
        .map(|id| lateness(model, id, &paths[id.0], padding[id.0]))
        .collect();
    let (names, of_trains) = operators(scenario);
    let mut fleets: Vec<Vec<&DispatchDelay>> = vec![Vec::new(); names.len()];
    trains
        .iter()
        .zip(of_trains)
        .for_each(|(own, operator)| fleets[operator].push(own));
    let operator = |(name, fleet): (&Option<&str>, &Vec<&DispatchDelay>)| {
        let mean = |figure: fn(&DispatchDelay) -> f64| {
            tidy(fleet.iter().map(|own| figure(own)).sum::<f64>() / fleet.len() as f64)
        };
        let id = name.unwrap_or_default().to_owned();
        DispatchDelay {
            id,
            delay_s: mean(|own| own.delay_s),
            knock_on_s: mean(|own| own.knock_on_s),
            padding_s: mean(|own| own.padding_s),
        }
    };
    let by_operator = names.iter().zip(&fleets).map(operator).collect();
    (trains, by_operator)
}
