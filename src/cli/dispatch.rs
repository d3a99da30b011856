//! The `dispatch` command, for a scenario or for a DISPLIB problem.

use std::path::PathBuf;

use clap::Args;
use railglide::{
    DispatchDelay, DispatchInput, DispatchMethod, DispatchRequest, DispatchScore, DispatchSummary, DisplibProblem,
    DisplibSummary, Error, Options, Output, Plan, Summary,
};

use super::job::{JobVerdict, Saving};
use super::measure::PrintedMeasure;
use super::methods::{HEADING, MethodSettings, methods};
use super::objective::ObjectiveArguments;
use super::progress::Spinner;
use super::solving::Solving;
use super::text::{MOST_ROWS, TextTable, clock, list, moved_meets};

/// A delay of fewer seconds would print as zero.
const LEAST_DELAY: f64 = 0.5;

#[derive(Args)]
pub struct DispatchArguments {
    /// A scenario with delays, positions, closures or possessions; or a DISPLIB problem
    #[arg(value_name = "SCENARIO|DISPLIB.json")]
    input: PathBuf,

    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    objective: ObjectiveArguments,
    #[command(flatten)]
    solving: Solving,
    /// How the orders and the tracks are chosen. No search improves the plan of any other method
    #[arg(long, value_parser = methods(), default_value = "search", help_heading = HEADING)]
    method: DispatchMethod,
    /// What fixes a method's random choices
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = HEADING)]
    seed: u64,
    #[command(flatten)]
    settings: MethodSettings,
}

pub fn run(arguments: &DispatchArguments) -> Result<(), Error> {
    let mut request = arguments.objective.request();
    request.method = arguments.method;
    arguments.settings.apply(&mut request, arguments.seed);
    match DispatchInput::read(&arguments.input)? {
        DispatchInput::Scenario(scenario) => {
            let job = |options: &Options| railglide::dispatch(&scenario, &request, options);
            arguments
                .saving
                .deliver(arguments.solving.interruptible_options(), job, tables)
        }
        DispatchInput::Displib(problem) if !arguments.saving.sweep => run_displib(&problem, &request, arguments),
        _ => Err(Error::Input(format!(
            "{} is a DISPLIB problem, which has its own objective and no timetable or energy. \
             Leave out --sweep",
            arguments.input.display()
        ))),
    }
}

fn run_displib(
    problem: &DisplibProblem,
    request: &DispatchRequest,
    arguments: &DispatchArguments,
) -> Result<(), Error> {
    let output = Output::new(&arguments.saving.out)?;
    let printing = arguments.saving.printing;
    let mut options = arguments.solving.interruptible_options();

    let spinner = Spinner::start(&mut options, printing.quiet);
    let solution = railglide::dispatch_displib_by(problem, request, &options)?;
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
    text += &compensations(dispatch);
    text += &possession_slots(dispatch, measure);
    if let Some(cost) = dispatch.model_cost {
        text += &format!("\nIn the method's own model of speeds, the delay costs {cost:.1}.\n");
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

fn compensations(dispatch: &DispatchSummary) -> String {
    let mut table = TextTable::new(&["Operator"], &["Delay cost", "More than without fairness"]);
    for operator in dispatch.operators.iter().filter(|_| dispatch.operators.len() > 1) {
        if let Some(compensation) = operator.compensation {
            table.add(vec![
                operator.id.clone(),
                format!("{:.0}", operator.delay_cost),
                format!("{:.0}", compensation.round() + 0.0),
            ]);
        }
    }
    table.text()
}

fn possession_slots(dispatch: &DispatchSummary, measure: PrintedMeasure) -> String {
    let mut table = score_table("With a fixed start", measure);
    for slot in &dispatch.possession_slots {
        table.add(score_row(
            &format!("{} at {}", slot.possession, clock(slot.start_s)),
            slot.plan.as_ref(),
        ));
    }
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
        "Worst s",
        "Within 3 min",
        "Late trains",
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
        format!("{:.0}", score.worst_delay_s),
        format!("{:.1}%", 100.0 * score.punctuality_3_min),
        score.late_trains.to_string(),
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
