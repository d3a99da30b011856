//! The options that pick one of the papers' methods of dispatching.

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use railglide::{DispatchMethod, DispatchRequest, Split};

pub const HEADING: &str = "The papers' methods, for comparison";

#[derive(Args)]
#[command(next_help_heading = HEADING)]
pub struct MethodSettings {
    /// For priority, cooperative and admm: the parts of the problem
    #[arg(long, value_name = "trains|regions:N|time:SECONDS", value_parser = split, default_value = "trains")]
    split: Split,
    /// For options: the grid of speeds [default: 0,40,60,80,90,100,110,120,130 and the train's top speed]
    #[arg(long, value_name = "KMH,…", value_delimiter = ',', allow_negative_numbers = true)]
    speeds: Option<Vec<f64>>,
}

impl MethodSettings {
    pub fn apply(&self, request: &mut DispatchRequest, seed: u64) {
        request.split = self.split;
        request.speeds_kmh.clone_from(&self.speeds);
        request.seed = seed;
    }
}

fn split(text: &str) -> Result<Split, String> {
    let split = match text.split_once(':') {
        None if text == "trains" => Some(Split::Trains),
        Some(("regions", count)) => count.parse().ok().map(Split::Regions),
        Some(("time", seconds)) => seconds.parse().ok().map(Split::Time),
        _ => None,
    };
    split.ok_or_else(|| "it must be trains, regions:N or time:SECONDS".into())
}

pub fn methods() -> impl TypedValueParser<Value = DispatchMethod> {
    PossibleValuesParser::new(possible_methods()).map(|name| method_named(&name).unwrap_or_default())
}

pub fn method_named(name: &str) -> Option<DispatchMethod> {
    DispatchMethod::ALL.iter().copied().find(|method| method.name() == name)
}

pub fn possible_methods() -> impl Iterator<Item = PossibleValue> {
    DispatchMethod::ALL
        .iter()
        .map(|&method| PossibleValue::new(method.name()).help(description(method)))
}

fn description(method: DispatchMethod) -> &'static str {
    match method {
        DispatchMethod::FirstCome => "At each conflict, the train that comes later waits",
        DispatchMethod::Timetable => "Trains keep their timetabled order",
        DispatchMethod::Amcc => "Keep ruling out the order that would cause the most knock-on delay",
        DispatchMethod::Lagrangian => "Price each track in each minute, with a lower bound",
        DispatchMethod::Priority => "Solve the parts in turn, the most delayed first",
        DispatchMethod::Cooperative => "Solve each part again with those in conflict with it",
        DispatchMethod::Admm => "Solve each part alone, at rising prices for its conflicts",
        DispatchMethod::Flow => "One MILP, with the capacity of a station as a flow",
        DispatchMethod::Genetic => "Breed orders, and price each by driving it",
        DispatchMethod::Options => "One MILP that picks speeds from a grid for each block",
        DispatchMethod::Piecewise => "One MILP with free speeds, and straight pieces for their squares",
        _ => "Search for the least cost, with a lower bound",
    }
}
