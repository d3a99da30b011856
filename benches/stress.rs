//! Solves seeded random runs with the banded solver alone, checks each, and compares a sample with Ipopt.
//!
//! `cargo bench --bench stress -- [COUNT [FIRST_SEED]]`. With a count of 1 it prints the case's files.

#[path = "../tests/support/runs.rs"]
#[allow(dead_code)]
mod runs;

use std::process::ExitCode;

use railglide::{Error, Options, Regime, Solver, Status};
use rayon::prelude::*;
use runs::Case;

/// One case in this many is solved with Ipopt too.
const SAMPLE: u64 = 40;

#[derive(Default)]
struct Outcome {
    failure: Option<String>,
    is_impossible: bool,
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

fn run(seed: u64) -> Outcome {
    let case = Case::new(seed);
    let plan = match case.solve(&options(Solver::Banded)) {
        Ok(plan) => plan,
        Err(Error::Infeasible(_)) if case.has_obstacle() => {
            return Outcome {
                is_impossible: true,
                ..Outcome::default()
            };
        }
        Err(error) => {
            return Outcome {
                failure: Some(error.to_string()),
                ..Outcome::default()
            };
        }
    };
    let (summary, advice) = (plan.summary(), plan.advice("train").unwrap());
    let durations = || {
        advice
            .windows(2)
            .filter(|pair| pair[0].regime != Regime::Stop)
            .map(|pair| pair[1].time_s - pair[0].time_s)
    };
    let turnover = (summary.balance.drawn_kwh + summary.balance.regenerated_kwh).max(1e-3 * case.stock.mass);
    let other = seed
        .is_multiple_of(SAMPLE)
        .then(|| case.solve(&options(Solver::Ipopt)).ok())
        .flatten();
    Outcome {
        failure: case.fault(&plan),
        is_impossible: false,
        is_optimal: summary.status == Status::Optimal,
        agrees_with_pontryagin: summary.pontryagin_agrees != Some(false),
        gap: summary.gap.unwrap_or(f64::INFINITY),
        seconds: summary.solve_time_s,
        arcs: durations().count(),
        short_arcs: durations().filter(|&duration| duration < 0.1).count(),
        difference: other.map(|other| (other.summary().energy_kwh - summary.energy_kwh).abs() / turnover),
    }
}

fn main() -> ExitCode {
    let numbers: Vec<u64> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    let (count, first) = (
        numbers.first().copied().unwrap_or(2000),
        numbers.get(1).copied().unwrap_or(0),
    );
    if count == 1 {
        let case = Case::new(first);
        println!(
            "# --supplement {}\n# The line\n{}# The vehicle\n{}# The outcome",
            case.supplement,
            case.line_toml(),
            case.stock.toml()
        );
    }
    let outcomes: Vec<Outcome> = (first..first + count).into_par_iter().map(run).collect();
    let failures: Vec<String> = (first..)
        .zip(&outcomes)
        .filter_map(|(seed, own)| Some(format!("seed {seed}: {}\n", own.failure.as_ref()?)))
        .collect();
    let solved: Vec<&Outcome> = outcomes
        .iter()
        .filter(|own| own.failure.is_none() && !own.is_impossible)
        .collect();
    let those = |test: fn(&Outcome) -> bool| solved.iter().filter(|own| test(own)).count();
    let most = |figure: fn(&Outcome) -> f64| solved.iter().map(|own| figure(own)).fold(0.0, f64::max);
    let total = |figure: fn(&Outcome) -> f64| solved.iter().map(|own| figure(own)).sum::<f64>();
    print!("{}", failures.concat());
    println!(
        "{count} random runs: {} failed or invalid, {} impossible, {} solved",
        failures.len(),
        outcomes.iter().filter(|own| own.is_impossible).count(),
        solved.len()
    );
    println!(
        "  shown optimal: {}; largest gap {:.1e}",
        those(|own| own.is_optimal),
        most(|own| own.gap)
    );
    println!(
        "  agree with Pontryagin's principle: {}",
        those(|own| own.agrees_with_pontryagin)
    );
    println!(
        "  arcs: {}, of which {} last under 0.1 s",
        total(|own| own.arcs as f64),
        total(|own| own.short_arcs as f64)
    );
    println!(
        "  time: {:.1} s in all, at most {:.2} s",
        total(|own| own.seconds),
        most(|own| own.seconds)
    );
    println!(
        "  also with Ipopt: {}; largest difference {:.1e}",
        those(|own| own.difference.is_some()),
        most(|own| own.difference.unwrap_or(0.0))
    );
    if failures.is_empty() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
