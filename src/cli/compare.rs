//! The `compare` command.

use std::path::PathBuf;

use clap::Args;
use railglide::{Comparison, Error, LegComparison, Output, Recording, Results};

use super::terminal::Printing;
use super::text::TextTable;

#[derive(Args)]
pub struct CompareArguments {
    /// The folder of results that holds the reference
    #[arg(value_name = "DIR")]
    results: PathBuf,
    /// The run: a table with a column of speed, and one of position, distance or time
    recording: PathBuf,
    /// The id of the reference's train, if it has several
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    train: Option<String>,
    /// The folder for comparison.csv and its figure [default: that of the results]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Draw no figure
    #[arg(long)]
    no_plots: bool,
    /// Draw the figure as PNG too
    #[arg(long, conflicts_with = "no_plots")]
    png: bool,
    #[command(flatten)]
    printing: Printing,
}

pub fn run(arguments: &CompareArguments) -> Result<(), Error> {
    // The folder and the recording may be given in either order.
    let mut folder = &arguments.results;
    let mut recording = &arguments.recording;
    if folder.is_file() && recording.is_dir() {
        std::mem::swap(&mut folder, &mut recording);
    }
    let results = Results::read(folder)?;
    let comparison = results.compare(arguments.train.as_deref(), &Recording::read(recording)?)?;
    let mut output = Output::new(arguments.out.as_ref().unwrap_or(folder))?;
    output.plots = !arguments.no_plots;
    output.png = arguments.png;
    results.save_comparison(&comparison, &output)?;
    arguments.printing.warn(&comparison.warnings);
    arguments.printing.show(&comparison, || text(&comparison, &output))
}

fn text(comparison: &Comparison, output: &Output) -> String {
    let numbers = ["Time s", "Reference", "Difference", "kWh", "Reference", "Difference"];
    let mut table = TextTable::new(&["From", "To"], &numbers);
    for leg in &comparison.legs {
        table.add(row(&leg.from, &leg.to, leg));
    }
    table.set_total(row("Total", "", &comparison.total));

    let mut text = format!("{} as recorded\n{}\n", comparison.train, table.text());
    let over_limit = comparison.total.over_limit_kmh;
    if over_limit >= 0.5 {
        text += &format!("The recording is up to {over_limit:.1} km/h over the limit.\n");
    }
    text + &format!("Results: {}\n", output.folder.join("comparison.csv").display())
}

fn row(from: &str, to: &str, leg: &LegComparison) -> Vec<String> {
    vec![
        from.to_owned(),
        to.to_owned(),
        format!("{:.1}", leg.running_time_s),
        format!("{:.1}", leg.reference_running_time_s),
        format!("{:+.1}", leg.running_time_s - leg.reference_running_time_s),
        format!("{:.3}", leg.energy_kwh),
        format!("{:.3}", leg.reference_energy_kwh),
        format!("{:+.3}", leg.energy_kwh - leg.reference_energy_kwh),
    ]
}
