//! Writes the `random_delays`.

use super::pairs::Pairs;
use crate::formats::fields::tidy;
use crate::model::{DelayLaw, RandomDelay, Scenario, Selector};

/// A delay that befalls none of the scenario's trains is left out, as the reader would refuse it.
pub(super) fn random_delays(scenario: &Scenario) -> String {
    let in_force = scenario
        .random_delays
        .iter()
        .filter(|delay| delay.befalls_any(scenario));
    in_force
        .map(|delay| table(scenario, delay).under("[[random_delays]]"))
        .collect()
}

fn table(scenario: &Scenario, delay: &RandomDelay) -> Pairs {
    let selector = match &delay.trains {
        Selector::All => Pairs::new(),
        Selector::Train(train) => Pairs::new().text("train", scenario.train(*train).id.as_str()),
        Selector::Operator(name) => Pairs::new().text("operator", name.as_str()),
        Selector::Vehicle(vehicle) => Pairs::new().text("vehicle", scenario.vehicles[vehicle.0].name.as_str()),
    };
    let table = selector
        .text("station", delay.station.map(|station| scenario.station_id(station)))
        .unless("share", delay.share, 1.0);
    match delay.law {
        DelayLaw::Weibull { scale, shape, shift } => {
            let law = Pairs::new().number("scale_s", scale).number("shape", shape);
            table.table("weibull", law.unless("shift_s", shift, 0.0))
        }
        DelayLaw::Uniform(range) => table.window("uniform_s", Some(range)),
        DelayLaw::Lognormal { median, sigma } => {
            let law = Pairs::new().number("median_s", median).number("sigma", sigma);
            table.table("lognormal", law)
        }
        DelayLaw::Measured(ref delays) => {
            table.list("measured_s", delays.iter().map(|&seconds| tidy(seconds).to_string()))
        }
    }
}
