//! The laws from which `stress` draws delays.

use std::sync::Arc;

use super::{Scenario, StationId, TrainId, VehicleId, Window};

/// The trains that a random delay can befall.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Selector {
    All,
    Train(TrainId),
    Operator(String),
    Vehicle(VehicleId),
}

/// A distribution of delay in seconds. A value below zero counts as no delay.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum DelayLaw {
    /// A Weibull variable less the shift (Luan 2019, section 3.3.1).
    Weibull {
        scale: f64,
        shape: f64,
        shift: f64,
    },
    Uniform(Window),
    /// The logarithm of the delay is normal, with the standard deviation `sigma`.
    Lognormal {
        median: f64,
        sigma: f64,
    },
    /// Each of these is as likely as any other. There is at least one.
    Measured(Arc<[f64]>),
}

/// A delay that each of some trains has with some probability.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RandomDelay {
    pub trains: Selector,
    /// Where a train is held. None for its origin.
    pub station: Option<StationId>,
    pub share: f64,
    pub law: DelayLaw,
}

impl RandomDelay {
    /// The station at which this delay holds a train. None if it is not for that train, or the train has no time of
    /// departure there.
    pub fn station_for(&self, scenario: &Scenario, id: TrainId) -> Option<StationId> {
        let train = scenario.train(id);
        let is_selected = match &self.trains {
            Selector::All => true,
            Selector::Train(only) => *only == id,
            Selector::Operator(name) => {
                let operator = train.operator.as_deref().unwrap_or_default();
                operator.to_lowercase() == name.to_lowercase()
            }
            Selector::Vehicle(vehicle) => *vehicle == train.vehicle,
        };
        let station = self.station.unwrap_or(train.calls[0].station);
        (is_selected && train.departs_from(station)).then_some(station)
    }

    pub fn befalls_any(&self, scenario: &Scenario) -> bool {
        match self.trains {
            Selector::Train(train) => self.station_for(scenario, train).is_some(),
            _ => scenario
                .train_ids()
                .any(|train| self.station_for(scenario, train).is_some()),
        }
    }

    /// The same delay for some of the trains. `new_id` gives the id of each train that is kept.
    pub(super) fn of_trains(&self, new_id: impl Fn(TrainId) -> Option<TrainId>) -> Option<Self> {
        let trains = match &self.trains {
            Selector::Train(train) => Selector::Train(new_id(*train)?),
            several => several.clone(),
        };
        Some(Self { trains, ..self.clone() })
    }
}
