//! What a dispatched plan costs, worked out from its driven runs alone.

use serde::{Deserialize, Serialize};

use super::arrival_cost::ArrivalCost;
use super::fairness::Operators;
use super::{Criterion, DispatchRequest, Energy};
use crate::model::{KWH, Timing, Train, TrainId};
use crate::tolerances::{CHECKED, to_millionth};
use crate::traffic::{DrivenSchedule, Traffic};

/// How well a plan does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DispatchScore {
    /// What was minimised. By default that is the delay cost, the cost of unfairness and the weighted energy.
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
    /// The greatest delay of a train at its last station.
    #[serde(default)]
    pub worst_delay_s: f64,
    /// The trains that end more than their `punctual_s` late.
    #[serde(default)]
    pub late_trains: usize,
    /// The most by which an operator's mean burden is above what its slack allows. It is 0 without a slack.
    #[serde(default)]
    pub over_operator_slack_s: f64,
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
    /// The cost of its late arrivals. An operator's is the sum over its trains.
    #[serde(default)]
    pub delay_cost: f64,
    /// For an operator under fairness: how much more that is than in the plan without fairness.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub compensation: Option<f64>,
}

/// The cost of late arrivals, with that of unfairness and of energy.
#[derive(Clone, Copy)]
pub(crate) struct DelayCost<'a> {
    pub traffic: &'a Traffic<'a>,
    pub request: &'a DispatchRequest,
    /// By train, the earliest that it can end with the line to itself, and not before its time.
    pub unavoidable: &'a [f64],
    pub energy_weight: f64,
}

/// An arrival at a timetabled stop.
pub(crate) struct Arrival {
    pub train: TrainId,
    pub call: usize,
    pub due: f64,
    time: f64,
    cost: ArrivalCost,
}

impl Arrival {
    /// The seconds by which it is after a time, if it is.
    pub fn later_than(&self, time: f64) -> f64 {
        tidy((self.time - time).max(0.0))
    }

    fn delay_cost(&self) -> f64 {
        self.cost.clone().without_jumps().at(tidy(self.delay()))
    }

    fn delay(&self) -> f64 {
        self.time - self.due
    }
}

/// To a thousandth, and without what the rounding of times leaves.
pub(super) fn tidy(value: f64) -> f64 {
    if value.abs() < CHECKED {
        0.0
    } else {
        (value * 1e3).round() / 1e3
    }
}

impl Criterion for DelayCost<'_> {
    fn cost(&self, driven: &DrivenSchedule) -> f64 {
        self.score(driven).objective
    }
}

impl DelayCost<'_> {
    pub fn score(&self, driven: &DrivenSchedule) -> DispatchScore {
        self.score_with(driven, Energy.cost(driven))
    }

    /// The score of a plan whose energy counts as so many `joules`.
    pub fn score_with(&self, driven: &DrivenSchedule, joules: f64) -> DispatchScore {
        let scenario = self.traffic.scenario;
        let arrivals = self.arrivals(driven);
        let cost_of_arrivals: f64 = arrivals
            .iter()
            .map(|arrival| arrival.cost.at(tidy(arrival.delay())))
            .sum();
        let punctuality = |most: f64| {
            let punctual = arrivals.iter().filter(|arrival| tidy(arrival.delay()) <= most).count();
            to_millionth(punctual as f64 / arrivals.len() as f64)
        };
        let delays = self.by_train(driven, &vec![0.0; scenario.trains.len()]);
        let unfairness = self.unfairness(driven);
        let energy = joules / KWH;
        let ends = scenario.trains.iter().zip(&delays);
        let in_stations: usize = scenario
            .trains
            .iter()
            .map(|train| train.running.extra_stops.len())
            .sum();
        let drives = driven.trips.iter().flat_map(|trip| trip.drives());
        DispatchScore {
            objective: tidy(cost_of_arrivals + unfairness.cost + self.energy_weight * energy),
            delay_cost: tidy(arrivals.iter().map(Arrival::delay_cost).sum()),
            worst_delay_s: delays.iter().map(|delay| delay.delay_s).fold(0.0, f64::max),
            late_trains: ends
                .filter(|(train, delay)| delay.delay_s > train.punctual_within() + CHECKED)
                .count(),
            over_operator_slack_s: unfairness.excesses.over_slack,
            energy_kwh: to_millionth(energy),
            delay_s: tidy(delays.iter().map(|delay| delay.delay_s).sum()),
            knock_on_s: tidy(delays.iter().map(|delay| delay.knock_on_s).sum()),
            punctuality_3_min: punctuality(Train::PUNCTUAL),
            punctuality_5_min: punctuality(300.0),
            operator_excess_s: unfairness.excesses.operators,
            train_excess_s: unfairness.excesses.trains,
            extra_stops: in_stations + drives.map(|drive| drive.run.halts().count()).sum::<usize>(),
        }
    }

    /// The most that the rounding of times can take off a plan's cost.
    pub fn rounding(&self, driven: &DrivenSchedule) -> f64 {
        let saved = |arrival: &Arrival| {
            let cost = arrival.cost.clone().without_jumps();
            let [less, as_it_is, more] = [-CHECKED, 0.0, CHECKED].map(|by| cost.at(arrival.delay() + by));
            (more - as_it_is).abs() + (as_it_is - less).abs()
        };
        self.arrivals(driven).iter().map(saved).sum::<f64>() + CHECKED
    }

    pub fn arrivals(&self, driven: &DrivenSchedule) -> Vec<Arrival> {
        let mut arrivals = Vec::new();
        for (id, trip) in self.traffic.scenario.train_ids().zip(&driven.trips) {
            let train = self.traffic.scenario.train(id);
            let itinerary = self.traffic.itinerary(id);
            for (hop, leg) in itinerary.legs.iter().zip(&trip.legs) {
                if let Some(call) = itinerary.visits[hop.to].call
                    && let Timing::Stop { arrival: due, .. } = train.calls[call].timing
                {
                    arrivals.push(Arrival {
                        train: id,
                        call,
                        due,
                        time: leg.arrival(),
                        cost: self.request.arrival_cost(train, call),
                    });
                }
            }
        }
        arrivals
    }

    /// Each train's delay at its last station. `padding` is, by train, the part that only evens things out.
    pub fn by_train(&self, driven: &DrivenSchedule, padding: &[f64]) -> Vec<DispatchDelay> {
        let mut costs = vec![0.0; driven.trips.len()];
        for arrival in self.arrivals(driven) {
            costs[arrival.train.0] += arrival.delay_cost();
        }
        let delay = |id: TrainId| {
            let train = self.traffic.scenario.train(id);
            let later_than = |due: f64| tidy((driven.trips[id.0].arrival() - due).max(0.0));
            let knock_on_s = later_than(self.unavoidable[id.0]);
            DispatchDelay {
                id: train.id.clone(),
                delay_s: later_than(train.end_time()),
                knock_on_s,
                padding_s: tidy(padding[id.0]).min(knock_on_s),
                delay_cost: tidy(costs[id.0]),
                compensation: None,
            }
        };
        self.traffic.scenario.train_ids().map(delay).collect()
    }

    /// The means of the trains' delays over each operator.
    pub fn by_operator(&self, by_train: &[DispatchDelay]) -> Vec<DispatchDelay> {
        let operators = Operators::of(self.traffic.scenario);
        let mut fleets: Vec<Vec<&DispatchDelay>> = vec![Vec::new(); operators.names.len()];
        for (delay, &operator) in by_train.iter().zip(&operators.of_trains) {
            fleets[operator].push(delay);
        }
        let means = |(name, fleet): (&&str, &Vec<&DispatchDelay>)| {
            let mean = |figure: fn(&DispatchDelay) -> f64| {
                tidy(fleet.iter().copied().map(figure).sum::<f64>() / fleet.len() as f64)
            };
            DispatchDelay {
                id: (*name).to_owned(),
                delay_s: mean(|delay| delay.delay_s),
                knock_on_s: mean(|delay| delay.knock_on_s),
                padding_s: mean(|delay| delay.padding_s),
                delay_cost: tidy(fleet.iter().map(|delay| delay.delay_cost).sum()),
                compensation: None,
            }
        };
        operators.names.iter().zip(&fleets).map(means).collect()
    }
}
