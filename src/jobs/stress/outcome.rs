//! What a study keeps of one plan: its score, and a few figures for each train and each station.

use crate::criteria::{DelayCost, DispatchScore};
use crate::model::{KWH, Train, TrainId};
use crate::traffic::{DrivenSchedule, Requirements, Traffic};

/// The figures of one train, or the means over the arrivals at one station. They are small, as a study keeps many.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Observation {
    /// For a train, at its last station.
    pub delay: f32,
    pub knock_on: f32,
    /// The share of its arrivals at timetabled stops that are at most 3 minutes late.
    pub punctuality: f32,
    /// In kWh. A station has none.
    pub energy: f32,
}

#[derive(Clone, Debug)]
pub(super) struct Outcome {
    pub score: DispatchScore,
    pub trains: Vec<Observation>,
    pub stations: Vec<Observation>,
    /// Whether the time limit ended the search for this plan.
    pub is_cut_short: bool,
    /// What no plan's objective is below.
    pub bound: Option<f64>,
}

/// When the trains could be at their calls if each had the line to itself.
pub(super) struct Alone<'a> {
    pub traffic: &'a Traffic<'a>,
    pub requirements: &'a Requirements,
}

impl Alone<'_> {
    fn arrival(&self, train: TrainId, call: usize) -> Option<f64> {
        let itinerary = self.traffic.itinerary(train);
        let visit = itinerary.visits[itinerary.visit_for(call)?];
        Some(self.requirements.windows[train.0][visit.arrival].reachable.low)
    }
}

#[derive(Clone, Copy, Default)]
struct Sums {
    arrivals: f64,
    delay: f64,
    knock_on: f64,
    punctual: f64,
}

impl Sums {
    fn add(&mut self, delay: f64, knock_on: f64) {
        self.arrivals += 1.0;
        self.delay += delay;
        self.knock_on += knock_on;
        self.punctual += f64::from(delay <= Train::PUNCTUAL);
    }

    fn means(&self) -> Observation {
        let mean = |sum: f64| (sum / self.arrivals.max(1.0)) as f32;
        Observation {
            delay: mean(self.delay),
            knock_on: mean(self.knock_on),
            punctuality: mean(self.punctual),
            energy: 0.0,
        }
    }
}

impl Outcome {
    pub fn of(criterion: DelayCost<'_>, driven: &DrivenSchedule, alone: &Alone<'_>) -> Self {
        let scenario = criterion.traffic.scenario;
        let mut by_train = vec![Sums::default(); scenario.trains.len()];
        let mut by_station = vec![Sums::default(); scenario.network.stations.len()];
        for arrival in criterion.arrivals(driven) {
            let earliest = alone.arrival(arrival.train, arrival.call).unwrap_or(arrival.due);
            let delay = arrival.later_than(arrival.due);
            let knock_on = arrival.later_than(earliest.max(arrival.due));
            by_train[arrival.train.0].add(delay, knock_on);
            by_station[scenario.train(arrival.train).calls[arrival.call].station.0].add(delay, knock_on);
        }
        let at_ends = criterion.by_train(driven, &vec![0.0; by_train.len()]);
        let of_train = |train: TrainId| Observation {
            delay: at_ends[train.0].delay_s as f32,
            knock_on: at_ends[train.0].knock_on_s as f32,
            energy: (driven.trips[train.0].energy() / KWH) as f32,
            ..by_train[train.0].means()
        };
        Self {
            score: criterion.score(driven),
            trains: scenario.train_ids().map(of_train).collect(),
            stations: by_station.iter().map(Sums::means).collect(),
            is_cut_short: false,
            bound: None,
        }
    }
}
