//! The jobs on small seeded corridors and networks: every plan is sound, and so is every bound and every refusal.
//!
//! `SEEDS` may choose the seeds. The scenario of a seed with a fault is saved, so that it can be run again, and
//! with `SEEDS` so is every other.

mod corridor;
mod network;
mod traffic;
mod trial;

use std::path::Path;

use rayon::prelude::*;

use trial::{MAIN_JOBS, Trial};

/// A scenario that has been drawn.
struct Case {
    text: String,
    is_periodic: bool,
}

/// The seeds that `SEEDS` asks for: a count of them, or some with commas between.
fn asked_seeds() -> Option<Vec<u64>> {
    let text = std::env::var("SEEDS").ok()?;
    Some(match text.parse() {
        Ok(count) => (0..count).collect(),
        Err(_) => text.split_terminator(',').map(|seed| seed.parse().unwrap()).collect(),
    })
}

/// Runs a trial on the case of each seed. `kind` names the cases.
fn assert_sound(kind: &str, usual_count: u64, draw: fn(u64) -> Case) {
    let asked = asked_seeds();
    let seeds = asked.clone().unwrap_or_else(|| (0..usual_count).collect());
    let count = seeds.len();
    let trials: Vec<Trial> = seeds.par_iter().map(|&seed| Trial::new(draw(seed))).collect();
    let mut report = String::new();
    for (seed, trial) in seeds.iter().zip(&trials) {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{kind}-{seed}.toml"));
        if asked.is_some() || !trial.faults.is_empty() {
            std::fs::write(&path, &trial.case.text).unwrap();
        }
        if !trial.faults.is_empty() {
            report += &format!("\n{}\n  {}", path.display(), trial.faults.join("\n  "));
        }
    }
    assert!(report.is_empty(), "{report}");

    // A job that refused everything would be sound too.
    for (index, job) in MAIN_JOBS.into_iter().enumerate() {
        let plans = trials.iter().filter(|trial| trial.has_plan[index]).count();
        println!("{job} has a plan for {plans} of {count}");
        assert!(3 * plans >= 2 * trials.len(), "{job} has too few plans");
    }
}

#[test]
fn no_plan_bound_or_refusal_is_unsound_on_a_corridor() {
    assert_sound("corridor", 24, corridor::draw);
}

#[test]
fn no_plan_bound_or_refusal_is_unsound_on_a_network() {
    assert_sound("network", 20, network::draw);
}
