//! The `dispatch` command.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use railglide::{
    DispatchDelay, DispatchInput, DispatchRequest, DispatchScore, DispatchSummary, DisplibProblem, Error, Output,
};

use super::arguments::{Saving, Solving, numbers};
use super::progress::Spinner;
use super::tables::{MOST_ROWS, list, table, verdict};
use super::{deliver, interruptible, show, warn};

#[derive(Args)]
pub struct Dispatch {
    /// A scenario with delays, positions, closures or possessions; or a DISPLIB problem
    #[arg(value_name = "SCENARIO|DISPLIB.json")]
    input: PathBuf,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    objective: Objective,
    #[command(flatten)]
    solving: Solving,
}

#[derive(Args)]
#[command(next_help_heading = "Objective, for a scenario")]
struct Objective {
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

impl Objective {
    fn request(&self) -> DispatchRequest {
        let mut request = DispatchRequest::default();
        if !self.delay_cost.is_empty() {
            request.delay_cost = self.delay_cost.iter().map(|&own| own.into()).collect();
        }
        (request.keep_order, request.energy_weight) = (self.keep_order, self.energy_weight);
        (request.operator_fairness, request.train_fairness) = (self.operator_fairness, self.train_fairness);
        (request.max_operator_excess_s, request.max_knock_on_s) = (self.max_operator_excess, self.max_knock_on);
        request.fair_on_total_delay = self.fair_on_total_delay;
        request
    }
}

pub fn dispatch(arguments: &Dispatch) -> Result<ExitCode, Error> {
    let request = arguments.objective.request();
    match DispatchInput::read(&arguments.input)? {
        DispatchInput::Scenario(scenario) => deliver(
            &arguments.saving,
            interruptible(arguments.solving.options()),
            |options| railglide::dispatch(&scenario, &request, options),
        ),
        DispatchInput::Displib(problem) if request == DispatchRequest::default() && !arguments.saving.sweep => {
            displib(&problem, arguments)
        }
        _ => Err(Error::Input(format!(
            "{} is a DISPLIB problem, which has its own objective and no timetable or energy. \
             Leave out --keep-order, --sweep and the options on cost and fairness",
            arguments.input.display()
        ))),
    }
}

fn displib(problem: &DisplibProblem, arguments: &Dispatch) -> Result<ExitCode, Error> {
    let (output, printing) = (Output::new(&arguments.saving.out)?, arguments.saving.printing);
    let mut options = interruptible(arguments.solving.options());
    let spinner = Spinner::start(&mut options, printing.quiet);
    let solution = railglide::dispatch_displib(problem, &options)?;
    solution.save(&output)?;
    drop(spinner);
    let own = solution.summary();
    warn(printing, &own.warnings);
    show(printing, &own, || {
        let (cost, bound) = (
            format!("cost {}", own.objective),
            Some((own.lower_bound.to_string(), own.gap)),
        );
        format!(
            "{}\n\nThe first plan cost {}, after {:.3} s.\n",
            own.name, own.first_plan_objective, own.first_plan_time_s
        ) + &verdict(
            own.status,
            &cost,
            bound,
            (own.cut_short, own.solve_time_s),
            &output.folder.join("solution.json"),
        )
    })
}

fn scores(title: &str, rows: impl Iterator<Item = (String, Option<DispatchScore>)>) -> String {
    let row = |(name, own): (String, Option<DispatchScore>)| {
        let figures = own.map_or_else(
            || ["no plan", "", "", "", "", "", ""].map(String::from),
            |own| {
                let [cost, late, delay, knock_on] =
                    [own.objective, own.delay_cost, own.delay_s, own.knock_on_s].map(|own| format!("{own:.0}"));
                let punctuality = format!("{:.1}%", 100.0 * own.punctuality_3_min);
                [
                    cost,
                    late,
                    delay,
                    knock_on,
                    punctuality,
                    own.extra_stops.to_string(),
                    format!("{:.1}", own.energy_kwh),
                ]
            },
        );
        std::iter::once(name).chain(figures).collect()
    };
    let header = [
        title,
        "Cost",
        "Of delay",
        "Delay s",
        "Knock-on s",
        "Within 3 min",
        "Extra stops",
        "kWh",
    ];
    table(1, &header, rows.map(row).collect(), None)
}

fn delays<'a>(title: &str, rows: impl Iterator<Item = &'a DispatchDelay>, has_padding: bool) -> String {
    let columns = if has_padding { 4 } else { 3 };
    let row = |own: &DispatchDelay| {
        let name = if own.id.is_empty() {
            "(none named)".into()
        } else {
            own.id.clone()
        };
        std::iter::once(name)
            .chain([own.delay_s, own.knock_on_s, own.padding_s].map(|own| format!("{own:.0}")))
            .take(columns)
            .collect()
    };
    let rows: Vec<Vec<String>> = rows.map(row).collect();
    if rows.is_empty() {
        String::new()
    } else {
        table(
            1,
            &[title, "Delay s", "Knock-on s", "To even out s"][..columns],
            rows,
            None,
        )
    }
}

pub fn tables(own: &DispatchSummary) -> String {
    let plans = [
        ("This plan", Some(own.plan.clone())),
        ("First come first served", own.first_come_first_served.clone()),
        ("Timetable order", own.timetable_order.clone()),
    ];
    let mut text = scores("", plans.into_iter().map(|own| (own.0.to_owned(), own.1)));
    text += &delays(
        "Ends late",
        own.trains.iter().filter(|train| train.delay_s >= 0.5),
        own.padding_s >= 0.5,
    );
    text += &delays(
        "Operator's mean",
        own.operators.iter().filter(|_| own.operators.len() > 1),
        own.padding_s >= 0.5,
    );
    if !own.trade_off.is_empty() {
        text += &scores(
            "Energy weight",
            own.trade_off
                .iter()
                .map(|point| (point.0.to_string(), Some(point.1.clone()))),
        );
    }
    text + &list(
        "Closures, possessions and extra stops",
        own.measures.iter().map(|own| &own.description),
        MOST_ROWS,
    )
}
