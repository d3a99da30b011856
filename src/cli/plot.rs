//! The `plot` command.

use std::path::PathBuf;

use clap::Args;
use railglide::{Error, Output, Results};

use super::terminal::print;

#[derive(Args)]
pub struct PlotArguments {
    /// The folder of results
    #[arg(value_name = "DIR")]
    results: PathBuf,
    /// The folder for the figures and the report [default: that of the results]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Draw each figure as PNG too
    #[arg(long)]
    png: bool,
    /// Draw the diagrams along the quickest way through these stations, such as West,Mid,South
    #[arg(long, value_name = "STATIONS", value_delimiter = ',')]
    path: Vec<String>,
    /// Print nothing
    #[arg(long, short)]
    quiet: bool,
}

pub fn run(arguments: &PlotArguments) -> Result<(), Error> {
    let mut output = Output::new(arguments.out.as_ref().unwrap_or(&arguments.results))?;
    output.png = arguments.png;
    output.path.clone_from(&arguments.path);
    Results::read(&arguments.results)?.plot(&output)?;
    if !arguments.quiet {
        print(&format!("Results: {}\n", output.folder.join("report.html").display()))?;
    }
    Ok(())
}
