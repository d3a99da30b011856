//! The options that say what `dispatch` minimises.

use clap::{Args, ValueEnum};
use railglide::{DispatchObjective, DispatchRequest};

use super::arguments::numbers;

#[derive(Args)]
#[command(next_help_heading = "Objective, for a scenario")]
pub struct ObjectiveArguments {
    /// What to minimise. Where plans are equal by it, the delay cost decides
    #[arg(long, value_enum, default_value = "delay")]
    objective: ObjectiveName,
    /// The arrivals at which a delay costs
    #[arg(long, value_enum, default_value = "stops")]
    delay_at: DelayPlace,
    /// The most delay of any train at its last station
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    max_delay: Option<f64>,
    /// With --objective energy: the most that the delay cost may be
    #[arg(long, value_name = "COST", allow_negative_numbers = true)]
    max_delay_cost: Option<f64>,
    /// Also work out the cost of each possession with a fixed start, at this interval
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    possession_step: Option<f64>,
    /// Keep the timetable's order and tracks, and choose only the speeds
    #[arg(long)]
    keep_order: bool,
    /// What a second costs at each late arrival, from so much delay on [default: 0:1,180:2,300:3,600:5]
    #[arg(long, value_name = "SECONDS:COST,…", value_parser = numbers::<2>, value_delimiter = ',', allow_hyphen_values = true)]
    delay_cost: Vec<[f64; 2]>,
    /// What a kWh costs. With 0, energy is saved only where that delays no arrival
    #[arg(long, value_name = "COST", default_value_t = 0.0, allow_negative_numbers = true)]
    energy_weight: f64,
    /// The weight on how far the worst operator's mean knock-on delay is above that of all trains
    #[arg(long, value_name = "WEIGHT", default_value_t = 0.0, allow_negative_numbers = true)]
    operator_fairness: f64,
    /// The same for the worst train
    #[arg(long, value_name = "WEIGHT", default_value_t = 0.0, allow_negative_numbers = true)]
    train_fairness: f64,
    /// The most that an operator's mean knock-on delay may be above that of all trains
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    max_operator_excess: Option<f64>,
    /// The same as a share of the mean of all trains, plus some seconds over the number of the operator's trains
    #[arg(long, value_name = "PERCENT:SECONDS", value_parser = numbers::<2>, allow_hyphen_values = true)]
    operator_slack: Option<[f64; 2]>,
    /// The most knock-on delay of any train at its last station
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    max_knock_on: Option<f64>,
    /// Even out the whole delay, and not only the knock-on delay
    #[arg(long)]
    fair_on_total_delay: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum ObjectiveName {
    /// The delay cost, with any weights on energy and on fairness
    Delay,
    /// The number of trains that end more than their `punctual_s` late
    Punctuality,
    /// The greatest delay of a train at its last station
    WorstDelay,
    /// The energy, under --max-delay-cost
    Energy,
    /// The seconds by which trains end late or early. They may run up to `end_shift_s` early
    Deviation,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum DelayPlace {
    /// At every timetabled stop
    Stops,
    /// Only at a train's last station
    End,
}

impl ObjectiveArguments {
    pub fn request(&self) -> DispatchRequest {
        let mut request = DispatchRequest::default();
        if !self.delay_cost.is_empty() {
            request.delay_cost = self.delay_cost.iter().map(|&step| step.into()).collect();
        }
        request.objective = match self.objective {
            ObjectiveName::Delay => DispatchObjective::Delay,
            ObjectiveName::Punctuality => DispatchObjective::Punctuality,
            ObjectiveName::WorstDelay => DispatchObjective::WorstDelay,
            ObjectiveName::Energy => DispatchObjective::Energy,
            ObjectiveName::Deviation => DispatchObjective::Deviation,
        };
        request.delay_at_end = self.delay_at == DelayPlace::End;
        request.max_delay_s = self.max_delay;
        request.max_delay_cost = self.max_delay_cost;
        request.operator_slack = self.operator_slack.map(Into::into);
        request.possession_step_s = self.possession_step;
        request.keep_order = self.keep_order;
        request.energy_weight = self.energy_weight;
        request.operator_fairness = self.operator_fairness;
        request.train_fairness = self.train_fairness;
        request.max_operator_excess_s = self.max_operator_excess;
        request.max_knock_on_s = self.max_knock_on;
        request.fair_on_total_delay = self.fair_on_total_delay;
        request
    }
}
