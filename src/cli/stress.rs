//! The `stress` command.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use railglide::{
    Error, Output, Statistic, StressCase, StressFigures, StressMethod, StressRequest, StressSummary, Timetables,
};

use super::job::{Saving, to_open};
use super::methods::{MethodSettings, method_named, possible_methods};
use super::objective::ObjectiveArguments;
use super::progress::Spinner;
use super::solving::Solving;
use super::text::TextTable;

#[derive(Args)]
#[command(
    mut_arg("sweep", |sweep| sweep.help("Also tune the given timetable with each of --buffers, and draw its saving against its punctuality")),
    mut_arg("time_limit", |limit| limit.help("Stop each search after this long, with the best valid plan so far"))
)]
pub struct StressArguments {
    /// A scenario; or a folder with a plan. One from tune or align is set beside the timetable as it was given
    #[arg(value_name = "SCENARIO|DIR")]
    input: PathBuf,
    /// How many sets of delays to draw
    #[arg(long, value_name = "N", default_value_t = 100)]
    draws: u64,
    /// The number of the first draw, to run a study in parts
    #[arg(long, value_name = "K", default_value_t = 1)]
    first_draw: u64,
    /// What fixes the draws, and the random choices of the papers' methods
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// What becomes of the trains after the delays. Each method meets every draw
    #[arg(long, value_name = "A,B,…", value_parser = methods(), value_delimiter = ',', default_value = "signals")]
    method: Vec<StressMethod>,
    #[command(flatten)]
    saving: Saving,
    /// The values of buffer_s for --sweep [default: 0,15,30,60,120]
    #[arg(
        long,
        value_name = "SECONDS,…",
        value_delimiter = ',',
        requires = "sweep",
        allow_negative_numbers = true
    )]
    buffers: Vec<f64>,
    /// Let meets and overtakings move when --sweep tunes
    #[arg(long, requires = "sweep")]
    reorder: bool,
    #[command(flatten)]
    objective: ObjectiveArguments,
    #[command(flatten)]
    settings: MethodSettings,
    #[command(flatten)]
    solving: Solving,
}

fn methods() -> impl TypedValueParser<Value = StressMethod> {
    let signals = PossibleValue::new("signals").help("They keep their order and follow their plan, as in simulate");
    let names = PossibleValuesParser::new(std::iter::once(signals).chain(possible_methods()));
    names.map(|name| method_named(&name).map_or(StressMethod::Signals, StressMethod::Dispatch))
}

impl StressArguments {
    fn request(&self) -> StressRequest {
        let mut request = StressRequest::default();
        request.draws = self.draws;
        request.first_draw = self.first_draw;
        request.seed = self.seed;
        request.methods.clone_from(&self.method);
        request.dispatch = self.objective.request();
        self.settings.apply(&mut request.dispatch, self.seed);
        if !self.buffers.is_empty() {
            request.buffers_s.clone_from(&self.buffers);
        }
        request
    }
}

pub fn run(arguments: &StressArguments) -> Result<(), Error> {
    let timetables = Timetables::read(&arguments.input)?;
    let output = arguments.saving.output()?;
    let printing = arguments.saving.printing;
    let mut options = arguments.solving.interruptible_options();
    options.sweep = arguments.saving.sweep;
    options.reorder = arguments.reorder;
    let spinner = Spinner::start(&mut options, printing.quiet);
    let study = railglide::stress(&timetables, &arguments.request(), &options)?;
    spinner.show("writing the results");
    study.save(&output)?;
    drop(spinner);
    let summary = study.summary();
    printing.warn(&summary.warnings);
    printing.show(&summary, || text(&summary, &output))
}

fn text(summary: &StressSummary, output: &Output) -> String {
    let energy = if summary.minimised == "traction_kwh" {
        "Wheel kWh"
    } else {
        "kWh"
    };
    let titles = |last: &'static str| ["Within 3 min %", "Delay s", "Knock-on s", energy, last];
    let mut means = TextTable::new(&["Timetable", "Method"], &titles("No plan"));
    let mut changes = TextTable::new(&["Against given", "Method"], &titles("Saving %"));
    for case in &summary.cases {
        let mut row = figures_row(case, case.figures.as_ref());
        row.push(case.draws_without_plan.to_string());
        means.add(row);
        if let Some(change) = &case.change {
            let mut row = figures_row(case, Some(change));
            row.extend(case.saving_percent.map(|saving| mean(saving, 1.0, 2)));
            changes.add(row);
        }
    }
    format!(
        "{}\n{}{}\nMeans with 95% confidence intervals, over {} of {} draws. {} {:.2} s.\nResults: {}\n",
        summary.name,
        means.text(),
        changes.text(),
        summary.compared_draws,
        summary.draws,
        if summary.cut_short { "Stopped after" } else { "Done in" },
        summary.solve_time_s,
        to_open(output).display()
    )
}

fn figures_row(case: &StressCase, figures: Option<&StressFigures>) -> Vec<String> {
    let cells = figures.map(|figures| {
        [
            mean(figures.punctuality_3_min, 100.0, 2),
            mean(figures.delay_s, 1.0, 0),
            mean(figures.knock_on_s, 1.0, 0),
            mean(figures.energy_kwh, 1.0, 1),
        ]
    });
    let mut row = vec![case.timetable.clone(), case.method.name().to_owned()];
    row.extend(cells.unwrap_or_default());
    row
}

fn mean(statistic: Statistic, factor: f64, decimals: usize) -> String {
    let unit = 10_f64.powi(decimals as i32);
    // Adding zero turns −0 into 0.
    let mean = (factor * statistic.mean * unit).round() / unit + 0.0;
    match statistic.margin {
        Some(margin) => format!("{mean:.decimals$} ± {:.decimals$}", factor * margin),
        None => format!("{mean:.decimals$}"),
    }
}
