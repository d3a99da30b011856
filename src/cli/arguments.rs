//! The commands, and what their arguments share.

use clap::{Parser, Subcommand};

use super::align::AlignArguments;
use super::check::CheckArguments;
use super::compare::CompareArguments;
use super::dispatch::DispatchArguments;
use super::example::ExampleArguments;
use super::exchange::{ExportArguments, ImportArguments};
use super::plot::PlotArguments;
use super::profile::ProfileArguments;
use super::simulate::SimulateArguments;
use super::stress::StressArguments;
use super::tune::TuneArguments;

#[derive(Parser)]
#[command(
    name = "railglide",
    version,
    about,
    max_term_width = 110,
    after_help = "\
Examples:
  railglide example den-helder-schagen --out corridor.toml
  railglide tune corridor.toml --out tuned
  railglide profile --line track.json --vehicle train.json --supplement 10 --out run

Exit status: 0 a valid result; 2 bad input or usage; 3 shown to be infeasible; 4 no valid result within the limits; \
1 anything else."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Move a timetable's intermediate times to save energy, free of conflicts
    #[command(after_help = "Examples:
  railglide tune corridor.toml --out tuned
  railglide tune corridor.toml --reorder --time-limit 60 --out tuned")]
    Tune(TuneArguments),
    /// Find least-energy speed profiles, for a timetable as it stands or for one run
    #[command(after_help = "Examples:
  railglide profile corridor.toml --out profiles
  railglide profile --line track.json --vehicle train.json --time 1259 --sweep --out run
  railglide profile --line track.json --vehicle train.json --journey journey.json --out run")]
    Profile(ProfileArguments),
    /// Reschedule after delays and closures, for least delay and energy
    #[command(after_help = "Examples:
  railglide dispatch disrupted.toml --time-limit 20 --out plan
  railglide dispatch disrupted.toml --energy-weight 10 --train-fairness 0.5 --sweep --out plan
  railglide dispatch displib-problem.json --time-limit 60 --out solved")]
    Dispatch(DispatchArguments),
    /// Run a timetable or a plan under signals, and show what each restrictive aspect costs
    #[command(after_help = "Examples:
  railglide simulate tuned --out simulated
  railglide simulate late.toml --method aco --energy-share 0.5 --time-limit 30 --out simulated")]
    Simulate(SimulateArguments),
    /// Find how punctual a timetable is under random delays, and what is left of its saving
    #[command(after_help = "Examples:
  railglide stress tuned --draws 1000 --out study
  railglide stress tuned --sweep --buffers 0,30,60 --out study
  railglide stress corridor.toml --draws 50 --method search,first-come,signals --time-limit 5 --out study")]
    Stress(StressArguments),
    /// Retime a metro so that braking trains feed accelerating ones
    #[command(after_help = "Examples:
  railglide example shanghai-line-8 --out metro.toml
  railglide align metro.toml --out aligned
  railglide align one-hour.toml --method overlap --time-limit 60 --out aligned")]
    Align(AlignArguments),
    /// Validate a scenario, and list its conflicts and impossible running times
    #[command(after_help = "Example:\n  railglide check corridor.toml")]
    Check(CheckArguments),
    /// Lay a recorded or simulated run over a saved reference
    #[command(after_help = "Example:\n  railglide compare tuned recorded.csv --train T1")]
    Compare(CompareArguments),
    /// Draw the figures and the report of saved results again
    #[command(after_help = "Example:\n  railglide plot tuned --png")]
    Plot(PlotArguments),
    /// Make a scenario from a GTFS feed or a railML file
    #[command(after_help = "Examples:
  railglide import gtfs feed.zip
  railglide import gtfs feed.zip --date 2025-03-04 --hours 06:00-10:00 --out corridor.toml
  railglide import railml network.xml --from Aford --to Cby --out line.toml")]
    Import(ImportArguments),
    /// Write a scenario's times into a GTFS feed or as a railML 2 timetable, or the scenario as links
    #[command(after_help = "Examples:
  railglide export gtfs tuned --feed feed.zip --out tuned-feed.zip
  railglide export railml tuned --out timetable.xml
  railglide export network scenario.toml --out network.toml")]
    Export(ExportArguments),
    /// Print the JSON Schema of a scenario, for editors
    #[command(after_help = "Example:\n  railglide schema > scenario.schema.json")]
    Schema,
    /// List the bundled scenarios, or write one out
    #[command(
        after_help = "Examples:\n  railglide example\n  railglide example den-helder-schagen --out corridor.toml"
    )]
    Example(ExampleArguments),
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  railglide completions bash > ~/.local/share/bash-completion/completions/railglide"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Parses a value such as `2.5:4:80`.
pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let parts: Option<Vec<f64>> = text.split(':').map(|part| part.trim().parse().ok()).collect();
    parts
        .and_then(|parts| parts.try_into().ok())
        .ok_or_else(|| format!("it must be {N} numbers with colons between them"))
}
