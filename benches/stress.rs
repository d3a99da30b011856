//! Solves seeded random runs with the banded solver alone, checks each, and compares a sample with Ipopt.
//!
//! `cargo bench --bench stress -- [COUNT [FIRST_SEED]]`. With a count of 1 it prints the case's files.

#[path = "../tests/support/random.rs"]
mod random;
#[path = "../tests/support/runs/mod.rs"]
mod runs;

use std::process::ExitCode;

use railglide::{Error, Options, Plan, Regime, Solver, Status};
use rayon::prelude::*;
use runs::Case;

/// One case in this many is solved with Ipopt too.
const SAMPLE: u64 = 40;

enum Outcome {
    Solved(Figures),
    /// The line has a place that the train cannot pass, and the job says so.
    Impossible,
    /// The job gave an error, or a run that is not valid.
    Failed(String),
}

struct Figures {
    is_optimal: bool,
    agrees_with_pontryagin: bool,
    gap: f64,
    seconds: f64,
    arcs: usize,
    short_arcs: usize,
    /// The difference from Ipopt, relative to all energy drawn and returned.
    difference: Option<f64>,
}

fn options(solver: Solver) -> Options {
    let mut options = Options::default();
    options.solver = solver;
    options
}

fn figures(seed: u64, case: &Case, plan: &Plan) -> Figures {
    let summary = plan.summary();
    let advice = plan.advice("train").unwrap();
    let arc_durations: Vec<f64> = advice
        .windows(2)
        .filter(|pair| pair[0].regime != Regime::Stop)
        .map(|pair| pair[1].time_s - pair[0].time_s)
        .collect();
    let mut difference = None;
    if seed.is_multiple_of(SAMPLE)
        && let Ok(with_ipopt) = case.solve(&options(Solver::Ipopt))
    {
        let turnover = (summary.balance.drawn_kwh + summary.balance.regenerated_kwh).max(1e-3 * case.stock.mass);
        difference = Some((with_ipopt.summary().energy_kwh - summary.energy_kwh).abs() / turnover);
    }
    Figures {
        is_optimal: summary.status == Status::Optimal,
        agrees_with_pontryagin: summary.pontryagin_agrees != Some(false),
        gap: summary.gap.unwrap_or(f64::INFINITY),
        seconds: summary.solve_time_s,
        arcs: arc_durations.len(),
        short_arcs: arc_durations.iter().filter(|&&duration| duration < 0.1).count(),
        difference,
    }
}

fn run(seed: u64) -> Outcome {
    let case = Case::new(seed);
    match case.solve(&options(Solver::Banded)) {
        Ok(plan) => match case.fault(&plan) {
            Some(fault) => Outcome::Failed(fault),
            None => Outcome::Solved(figures(seed, &case, &plan)),
        },
        Err(Error::Infeasible(_)) if case.has_obstacle() => Outcome::Impossible,
        Err(error) => Outcome::Failed(error.to_string()),
    }
}

fn print_figures(solved: &[Figures]) {
    let count = |test: fn(&Figures) -> bool| solved.iter().filter(|run| test(run)).count();
    let most = |figure: fn(&Figures) -> f64| solved.iter().map(figure).fold(0.0, f64::max);
    let total = |figure: fn(&Figures) -> f64| solved.iter().map(figure).sum::<f64>();
    println!(
        "  shown optimal: {}; largest gap {:.1e}",
        count(|run| run.is_optimal),
        most(|run| run.gap)
    );
    println!(
        "  agree with Pontryagin's principle: {}",
        count(|run| run.agrees_with_pontryagin)
    );
    println!(
        "  arcs: {}, of which {} last under 0.1 s",
        total(|run| run.arcs as f64),
        total(|run| run.short_arcs as f64)
    );
    println!(
        "  time: {:.1} s in all, at most {:.2} s",
        total(|run| run.seconds),
        most(|run| run.seconds)
    );
    println!(
        "  also with Ipopt: {}; largest difference {:.1e}",
        count(|run| run.difference.is_some()),
        most(|run| run.difference.unwrap_or(0.0))
    );
}

fn main() -> ExitCode {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse::<u64>().ok());
    let count = numbers.next().unwrap_or(2000);
    let first_seed = numbers.next().unwrap_or(0);
    if count == 1 {
        let case = Case::new(first_seed);
        println!(
            "# --supplement {}\n# The line\n{}# The vehicle\n{}# The outcome",
            case.supplement,
            case.line_toml(),
            case.stock.toml()
        );
    }
    let outcomes: Vec<Outcome> = (first_seed..first_seed + count).into_par_iter().map(run).collect();
    let mut solved = Vec::new();
    let mut impossible = 0;
    let mut failed = 0;
    for (seed, outcome) in (first_seed..).zip(outcomes) {
        match outcome {
            Outcome::Solved(figures) => solved.push(figures),
            Outcome::Impossible => impossible += 1,
            Outcome::Failed(cause) => {
                println!("seed {seed}: {cause}");
                failed += 1;
            }
        }
    }
    println!(
        "{count} random runs: {failed} failed or invalid, {impossible} impossible, {} solved",
        solved.len()
    );
    print_figures(&solved);
    if failed == 0 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
