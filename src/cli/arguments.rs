//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};
use railglide::{Collocation, Objective, Options, Solver, Strategy};

use super::align::Align;
use super::dispatch::Dispatch;
use super::exchange::{Exporting, Importing};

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
    Tune(Tune),
    /// Find least-energy speed profiles, for a timetable as it stands or for one run
    #[command(after_help = "Examples:
  railglide profile corridor.toml --out profiles
  railglide profile --line track.json --vehicle train.json --time 1259 --sweep --out run
  railglide profile --line track.json --vehicle train.json --journey journey.json --out run")]
    Profile(Profile),
    /// Reschedule after delays and closures, for least delay and energy
    #[command(after_help = "Examples:
  railglide dispatch disrupted.toml --time-limit 20 --out plan
  railglide dispatch disrupted.toml --energy-weight 10 --train-fairness 0.5 --sweep --out plan
  railglide dispatch displib-problem.json --time-limit 60 --out solved")]
    Dispatch(Dispatch),
    /// Retime a metro so that braking trains feed accelerating ones
    #[command(after_help = "Examples:
  railglide example shanghai-line-8 --out metro.toml
  railglide align metro.toml --out aligned
  railglide align one-hour.toml --method overlap --time-limit 60 --out aligned")]
    Align(Align),
    /// Validate a scenario, and list its conflicts and impossible running times
    #[command(after_help = "Example:\n  railglide check corridor.toml")]
    Check(Check),
    /// Lay a recorded or simulated run over a saved reference
    #[command(after_help = "Example:\n  railglide compare tuned recorded.csv --train T1")]
    Compare(Compare),
    /// Draw the figures and the report of saved results again
    #[command(after_help = "Example:\n  railglide plot tuned --png")]
    Plot(Plot),
    /// Make a scenario from a GTFS feed or a railML file
    #[command(after_help = "Examples:
  railglide import gtfs feed.zip
  railglide import gtfs feed.zip --date 2025-03-04 --hours 06:00-10:00 --out corridor.toml
  railglide import railml network.xml --from Aford --to Cby --out line.toml")]
    Import(Importing),
    /// Write a scenario's times into a GTFS feed, or as a railML 2 timetable
    #[command(after_help = "Examples:
  railglide export gtfs tuned --feed feed.zip --out tuned-feed.zip
  railglide export railml tuned --out timetable.xml")]
    Export(Exporting),
    /// Print the JSON Schema of a scenario, for editors
    #[command(after_help = "Example:\n  railglide schema > scenario.schema.json")]
    Schema,
    /// List the bundled scenarios, or write one out
    #[command(
        after_help = "Examples:\n  railglide example\n  railglide example den-helder-schagen --out corridor.toml"
    )]
    Example(Example),
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  railglide completions bash > ~/.local/share/bash-completion/completions/railglide"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Tune {
    /// The scenario, in TOML or JSON
    pub scenario: PathBuf,
    /// Let meets and overtakings move to other stations
    #[arg(long)]
    pub reorder: bool,
    /// Save the MILP in MPS format [default FILE: model.mps in the output folder]
    #[arg(long, value_name = "FILE")]
    pub write_model: Option<Option<PathBuf>>,
    #[command(flatten)]
    pub saving: Saving,
    #[command(flatten)]
    pub solving: Solving,
}

#[derive(Args)]
#[command(group = ArgGroup::new("goal").conflicts_with("scenario"))]
#[command(group = ArgGroup::new("source").required(true))]
pub struct Profile {
    /// The scenario, in TOML or JSON
    #[arg(group = "source")]
    pub scenario: Option<PathBuf>,
    #[command(flatten)]
    pub saving: Saving,
    #[command(flatten)]
    pub run: Run,
    #[command(flatten)]
    pub solving: Solving,
}

#[derive(Args)]
#[command(next_help_heading = "One run")]
#[group(skip)]
pub struct Run {
    /// The line: a TTOBench track, a railtoolkit running path, or a scenario's line and stations
    #[arg(long, value_name = "FILE", group = "source", requires = "vehicle", requires = "goal")]
    pub line: Option<PathBuf>,
    /// The vehicle: a vehicle file, a TTOBench train, railtoolkit rolling stock, or SCENARIO#NAME
    #[arg(long, value_name = "FILE", conflicts_with = "scenario")]
    pub vehicle: Option<PathBuf>,
    /// Goal: the least running time
    #[arg(long, group = "goal")]
    pub fastest: bool,
    /// Goal: this running time, dwells apart
    #[arg(long, value_name = "SECONDS", group = "goal", allow_negative_numbers = true)]
    pub time: Option<f64>,
    /// Goal: this much above the least running time
    #[arg(long, value_name = "PERCENT", group = "goal", allow_negative_numbers = true)]
    pub supplement: Option<f64>,
    /// Goal: the time and speed windows of a TTOBench journey
    #[arg(long, value_name = "FILE", group = "goal")]
    pub journey: Option<PathBuf>,
    /// Pass the stops between the first and the last
    #[arg(long, conflicts_with_all = ["scenario", "journey"])]
    pub non_stop: bool,
    /// Enter the line at this speed
    #[arg(long, value_name = "KMH", default_value_t = 0.0, conflicts_with_all = ["scenario", "journey"])]
    pub start_speed_kmh: f64,
    /// Leave the line at this speed
    #[arg(long, value_name = "KMH", default_value_t = 0.0, conflicts_with_all = ["scenario", "journey"])]
    pub end_speed_kmh: f64,
    /// How to drive. The summary compares all three
    #[arg(long, value_enum, default_value = "optimal", conflicts_with_all = ["scenario", "journey"])]
    pub strategy: StrategyName,
    /// Add a temporary speed restriction; may be repeated
    #[arg(long, value_name = "FROM_KM:TO_KM:KMH", value_parser = numbers::<3>, conflicts_with = "scenario", allow_hyphen_values = true)]
    pub restriction: Vec<[f64; 3]>,
    /// Add a section without traction or regeneration; may be repeated
    #[arg(long, value_name = "FROM_KM:TO_KM", value_parser = numbers::<2>, conflicts_with = "scenario", allow_hyphen_values = true)]
    pub neutral_section: Vec<[f64; 2]>,
    /// Average the gradient over the train's length
    #[arg(long, conflicts_with = "scenario")]
    pub average_gradient: bool,
}

#[derive(Args)]
pub struct Check {
    /// The scenario, in TOML or JSON
    pub scenario: PathBuf,
    #[command(flatten)]
    pub printing: Printing,
    #[command(flatten)]
    pub solving: Solving,
}

#[derive(Args)]
pub struct Compare {
    /// The folder of results that holds the reference
    #[arg(value_name = "DIR")]
    pub results: PathBuf,
    /// The run: a table with a column of speed, and one of position, distance or time
    pub recording: PathBuf,
    /// The id of the reference's train, if it has several
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    pub train: Option<String>,
    /// The folder for comparison.csv and its figure [default: that of the results]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Draw no figure
    #[arg(long)]
    pub no_plots: bool,
    /// Draw the figure as PNG too
    #[arg(long, conflicts_with = "no_plots")]
    pub png: bool,
    #[command(flatten)]
    pub printing: Printing,
}

#[derive(Args)]
pub struct Plot {
    /// The folder of results
    #[arg(value_name = "DIR")]
    pub results: PathBuf,
    /// The folder for the figures and the report [default: that of the results]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Draw each figure as PNG too
    #[arg(long)]
    pub png: bool,
    /// Print nothing
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(Args)]
pub struct Example {
    /// The scenario's name. Without it, they are listed
    pub name: Option<String>,
    /// The file to write. Without it, the scenario is printed
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Saving {
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Draw no figures and no report
    #[arg(long)]
    pub no_plots: bool,
    /// Draw each figure as PNG too
    #[arg(long, conflicts_with = "no_plots")]
    pub png: bool,
    /// Also work out each leg's energy against its running time; in dispatch, all energy against delay
    #[arg(long)]
    pub sweep: bool,
    #[command(flatten)]
    pub printing: Printing,
}

#[derive(Args, Clone, Copy)]
pub struct Printing {
    /// Print the summary as JSON, in place of the tables
    #[arg(long)]
    pub json: bool,
    /// Print no progress, tables or warnings
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Solving")]
pub struct Solving {
    /// The NLP solver. `auto` is banded, with Ipopt as a last resort if it is installed
    #[arg(long, value_enum, default_value = "auto")]
    solver: SolverName,
    /// The collocation points
    #[arg(long, value_enum, default_value = "gauss")]
    collocation: CollocationName,
    /// The energy to minimise: net from the supply, or traction work at the wheel
    #[arg(long, value_enum, default_value = "net")]
    energy: EnergyName,
    /// How far a leg's energy may be above its optimum, relative; 1e-7 is the finest [default: 5e-5]
    #[arg(long, allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Stop searching after this long, with the best valid plan so far
    #[arg(long, value_name = "SECONDS", value_parser = duration, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
}

#[derive(Clone, Copy, ValueEnum)]
enum SolverName {
    Auto,
    Banded,
    Ipopt,
}

#[derive(Clone, Copy, ValueEnum)]
enum CollocationName {
    Gauss,
    Radau,
}

#[derive(Clone, Copy, ValueEnum)]
enum EnergyName {
    Net,
    Wheel,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum StrategyName {
    Optimal,
    #[value(alias = "capping", alias = "cap")]
    Capped,
    #[value(alias = "fastest")]
    FlatOut,
}

impl From<StrategyName> for Strategy {
    fn from(name: StrategyName) -> Self {
        match name {
            StrategyName::Optimal => Self::Optimal,
            StrategyName::Capped => Self::Capped,
            StrategyName::FlatOut => Self::FlatOut,
        }
    }
}

impl Solving {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.solver = match self.solver {
            SolverName::Auto => Solver::Auto,
            SolverName::Banded => Solver::Banded,
            SolverName::Ipopt => Solver::Ipopt,
        };
        options.collocation = match self.collocation {
            CollocationName::Gauss => Collocation::Gauss,
            CollocationName::Radau => Collocation::Radau,
        };
        options.objective = match self.energy {
            EnergyName::Net => Objective::Net,
            EnergyName::Wheel => Objective::Wheel,
        };
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        (options.threads, options.time_limit) = (self.threads, self.time_limit);
        options
    }
}

pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let parts: Option<Vec<f64>> = text.split(':').map(|part| part.trim().parse().ok()).collect();
    parts
        .and_then(|parts| parts.try_into().ok())
        .ok_or_else(|| format!("it must be {N} numbers with colons between them"))
}

fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e8).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or_else(|| "it must be a number of seconds from 0.001 to 1e8".into())
}
