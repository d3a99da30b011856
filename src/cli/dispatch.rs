//! The `dispatch` command, for a scenario or for a DISPLIB problem.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use railglide::{
    DispatchDelay, DispatchInput, DispatchMethod, DispatchRequest, DispatchScore, DispatchSummary, DisplibProblem,
    DisplibSummary, Error, Options, Output, Plan, Summary,
};

use super::arguments::numbers;
use super::job::{JobVerdict, Saving};
use super::measure::PrintedMeasure;
use super::progress::Spinner;
use super::solving::Solving;
use super::text::{MOST_ROWS, TextTable, list, moved_meets};

/// A delay of fewer seconds would print as zero.
const LEAST_DELAY: f64 = 0.5;

#[derive(Args)]
pub struct DispatchArguments {
    /// A scenario with delays, positions, closures or possessions; or a DISPLIB problem
    #[arg(value_name = "SCENARIO|DISPLIB.json")]
    input: PathBuf,
    /// How the orders and the tracks are chosen. A rule's plan is not improved by any search
    #[arg(long, value_enum, default_value = "search")]
    method: MethodName,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    objective: ObjectiveArguments,
    #[command(flatten)]
    solving: Solving,
}

#[derive(Args)]
#[command(next_help_heading = "Objective, for a scenario")]
pub struct ObjectiveArguments {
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
    /// The most knock-on delay of any train at its last station
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    max_knock_on: Option<f64>,
    /// Even out the whole delay, and not only the knock-on delay
    #[arg(long)]
    fair_on_total_delay: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// Search for the least cost, with a lower bound
    Search,
    /// At each conflict, the train that comes later waits
    FirstCome,
    /// Trains keep their timetabled order
    Timetable,
}

impl ObjectiveArguments {
    pub fn request(&self) -> DispatchRequest {
        let mut request = DispatchRequest::default();
        if !self.delay_cost.is_empty() {
            request.delay_cost = self.delay_cost.iter().map(|&step| step.into()).collect();
        }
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

pub fn run(arguments: &DispatchArguments) -> Result<(), Error> {
    let mut request = arguments.objective.request();
    request.method = match arguments.method {
        MethodName::Search => DispatchMethod::Search,
        MethodName::FirstCome => DispatchMethod::FirstCome,
        MethodName::Timetable => DispatchMethod::Timetable,
    };
    let has_scenario_options = request != DispatchRequest::default() || arguments.saving.sweep;
    match DispatchInput::read(&arguments.input)? {
        DispatchInput::Scenario(scenario) => {
            let job = |options: &Options| railglide::dispatch(&scenario, &request, options);
            arguments
                .saving
                .deliver(arguments.solving.interruptible_options(), job, tables)
        }
        DispatchInput::Displib(problem) if !has_scenario_options => run_displib(&problem, arguments),
        _ => Err(Error::Input(format!(
            "{} is a DISPLIB problem, which has its own objective and no timetable or energy. \
             Leave out --method, --keep-order, --sweep and the options on cost and fairness",
            arguments.input.display()
        ))),
    }
}

fn run_displib(problem: &DisplibProblem, arguments: &DispatchArguments) -> Result<(), Error> {
    let output = Output::new(&arguments.saving.out)?;
    let printing = arguments.saving.printing;
    let mut options = arguments.solving.interruptible_options();

    let spinner = Spinner::start(&mut options, printing.quiet);
    let solution = railglide::dispatch_displib(problem, &options)?;
    solution.save(&output)?;
    drop(spinner);

    let summary = solution.summary();
    printing.warn(&summary.warnings);
    printing.show(&summary, || displib_text(&summary, &output))
}

fn displib_text(summary: &DisplibSummary, output: &Output) -> String {
    let verdict = JobVerdict {
        status: summary.status,
        objective: format!("cost {}", summary.objective),
        bound: Some(summary.lower_bound.to_string()),
        gap: Some(summary.gap),
        is_cut_short: summary.cut_short,
        seconds: summary.solve_time_s,
        results: output.folder.join("solution.json"),
    };
    format!(
        "{}\n\nThe first plan cost {}, after {:.3} s.\n{verdict}",
        summary.name, summary.first_plan_objective, summary.first_plan_time_s
    )
}

fn tables(_plan: &Plan, summary: &Summary) -> String {
    let Some(dispatch) = &summary.dispatch else {
        return String::new();
    };
    let measure = PrintedMeasure::of(summary);
    let has_padding = dispatch.padding_s >= LEAST_DELAY;

    let measures = dispatch.measures.iter().map(|taken| &taken.description);

    let mut text = plans(dispatch, measure);
    text += &late_trains(dispatch);
    if dispatch.operators.len() > 1 {
        text += &delays("Operator's mean", dispatch.operators.iter(), has_padding);
    }
    text += &trade_off(dispatch, measure);
    text += &list("Closures, possessions and extra stops", measures, MOST_ROWS);
    text + &moved_meets(summary, super::text::FEW_ROWS)
}

pub fn late_trains(dispatch: &DispatchSummary) -> String {
    let late = dispatch.trains.iter().filter(|train| train.delay_s >= LEAST_DELAY);
    delays("Ends late", late, dispatch.padding_s >= LEAST_DELAY)
}

/// The plan beside those of the simple rules.
fn plans(dispatch: &DispatchSummary, measure: PrintedMeasure) -> String {
    let mut table = score_table("", measure);
    table.add(score_row("This plan", Some(&dispatch.plan)));
    table.add(score_row(
        "First come first served",
        dispatch.first_come_first_served.as_ref(),
    ));
    table.add(score_row("Timetable order", dispatch.timetable_order.as_ref()));
    table.text()
}

fn trade_off(dispatch: &DispatchSummary, measure: PrintedMeasure) -> String {
    let mut table = score_table("Energy weight", measure);
    for (energy_weight, score) in &dispatch.trade_off {
        table.add(score_row(&energy_weight.to_string(), Some(score)));
    }
    table.text()
}

/// The energy of a score is in the measure that was minimised.
pub fn score_table(title: &str, measure: PrintedMeasure) -> TextTable {
    let numbers = [
        "Cost",
        "Of delay",
        "Delay s",
        "Knock-on s",
        "Within 3 min",
        "Extra stops",
        measure.column(),
    ];
    TextTable::new(&[title], &numbers)
}

pub fn score_row(name: &str, score: Option<&DispatchScore>) -> Vec<String> {
    let Some(score) = score else {
        return vec![name.to_owned(), "no plan".to_owned()];
    };
    vec![
        name.to_owned(),
        format!("{:.0}", score.objective),
        format!("{:.0}", score.delay_cost),
        format!("{:.0}", score.delay_s),
        format!("{:.0}", score.knock_on_s),
        format!("{:.1}%", 100.0 * score.punctuality_3_min),
        score.extra_stops.to_string(),
        format!("{:.1}", score.energy_kwh),
    ]
}

fn delays<'a>(title: &str, delays: impl Iterator<Item = &'a DispatchDelay>, has_padding: bool) -> String {
    let mut numbers = vec!["Delay s", "Knock-on s"];
    if has_padding {
        numbers.push("To even out s");
    }
    let mut table = TextTable::new(&[title], &numbers);
    for delay in delays {
        let name = if delay.id.is_empty() { "(none named)" } else { &delay.id };
        let mut row = vec![
            name.to_owned(),
            format!("{:.0}", delay.delay_s),
            format!("{:.0}", delay.knock_on_s),
        ];
        if has_padding {
            row.push(format!("{:.0}", delay.padding_s));
        }
        table.add(row);
    }
    table.text()
}
