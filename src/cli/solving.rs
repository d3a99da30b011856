//! The options of every command that drives trains.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use clap::{Args, ValueEnum};
use railglide::{Collocation, Objective, Options, Solver};

/// The exit status of a program that SIGINT has ended.
const INTERRUPTED: i32 = 130;

#[derive(Args)]
#[command(next_help_heading = "Solving")]
pub struct Solving {
    /// The NLP solver. `auto` is banded, with Ipopt as a last resort if it is installed
    #[arg(long, value_enum, default_value = "auto")]
    solver: SolverName,
    /// The collocation points
    #[arg(long, value_enum, default_value = "gauss")]
    collocation: CollocationName,
    /// The energy to minimise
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
    /// What is drawn, less all that regeneration returns
    Net,
    /// The traction work at the wheel
    Wheel,
    /// For tune and dispatch: what the substations give, once braking trains have fed the others
    Supply,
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
            EnergyName::Supply => Objective::Supply,
        };
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        options.threads = self.threads;
        options.time_limit = self.time_limit;
        options
    }

    /// The options of a job that searches. The first Ctrl-C ends the search, and the second the program.
    pub fn interruptible_options(&self) -> Options {
        let options = self.options();
        let interrupt = Arc::clone(&options.interrupt);
        // If the handler cannot be set, the first Ctrl-C ends the program as usual.
        drop(ctrlc::set_handler(move || {
            if interrupt.swap(true, Ordering::Relaxed) {
                std::process::exit(INTERRUPTED);
            }
        }));
        options
    }
}

fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e8).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or_else(|| "it must be a number of seconds from 0.001 to 1e8".into())
}
