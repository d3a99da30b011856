//! `tune` and `dispatch` on an invented network, each figure beside its target. `cargo bench --bench network -- [WORD]`
//! runs the parts whose name has the word. The scenarios stay in Cargo's folder for temporary files.

#[path = "support/network.rs"]
mod network;
#[path = "support/process.rs"]
#[allow(dead_code)]
mod process;
#[path = "../tests/support/random.rs"]
#[allow(dead_code)]
mod random;

use std::path::Path;
use std::sync::LazyLock;

use network::Network;
use process::{Process, measure, part, run_parts, verdict};
use random::Random;

/// How often each of the twelve services runs.
const REPETITIONS: u32 = 42;
const LATE_TRAINS: usize = 20;

static NETWORK: LazyLock<Network> = LazyLock::new(Network::new);

fn run(folder: &Path, name: &str, scenario: &str, job: &[&str]) -> Process {
    let file = format!("{name}.toml");
    std::fs::write(folder.join(&file), scenario).unwrap();
    let run: Process = measure(folder, &[job, &[&file, "--no-plots"]].concat());
    let summary = &run.summary;
    println!(
        "  {name}: {} trains on {} links in {:.1} s and {:.0} MB. Gap {:.2}%, {} conflicts, {} sent another way",
        summary.trains.len(),
        NETWORK.links(),
        run.seconds,
        run.megabytes,
        100.0 * summary.gap.unwrap(),
        summary.conflicts_after.len(),
        summary.routes.as_ref().unwrap().rerouted.len(),
    );
    run
}

fn tuning(folder: &Path) {
    let day = run(folder, "day", &NETWORK.scenario(REPETITIONS), &["tune"]);
    let summary = &day.summary;
    println!(
        "    {:.0} kWh, from {:.0}",
        summary.energy_kwh,
        summary.baseline_energy_kwh.unwrap()
    );
    let is_met = day.seconds <= 60.0 && day.megabytes <= 1e3 && summary.gap.unwrap() <= 0.01;
    println!("    60 s, 1 GB and 1% of the bound: {}", verdict(is_met));
    let ten = run(folder, "ten-times", &NETWORK.scenario(10 * REPETITIONS), &["tune"]);
    let ratio = ten.seconds / day.seconds;
    println!("    {ratio:.1} times the time. 15 times: {}", verdict(ratio <= 15.0));
}

/// The scenario with some trains delayed by 3 to 15 minutes at any of their stops.
fn with_late_trains(seed: u64) -> String {
    let random = &mut Random::new(seed);
    let mut text = NETWORK.scenario(REPETITIONS);
    let mut repetitions: Vec<u32> = (2..=REPETITIONS).collect();
    for _ in 0..LATE_TRAINS {
        let service = &NETWORK.services[random.below(NETWORK.services.len())];
        let repetition = repetitions.swap_remove(random.below(repetitions.len()));
        let station = &service.stops[random.below(service.stops.len() - 1)];
        let seconds = random.between(180.0, 900.0).round();
        text += &format!(
            "[[delays]]\ntrain = '{}-{repetition}'\nstation = '{station}'\nseconds = {seconds}\n",
            service.id
        );
    }
    text
}

fn dispatching(folder: &Path) {
    for seed in 1..=3 {
        let late = run(
            folder,
            &format!("late-{seed}"),
            &with_late_trains(seed),
            &["dispatch", "--time-limit", "4"],
        );
        let scores = late.summary.dispatch.unwrap();
        let first_come = scores
            .first_come_first_served
            .map_or("none".into(), |score| format!("{:.0}", score.objective));
        println!(
            "    cost {:.0}, first come first served {first_come}. Within 5 s: {}",
            scores.plan.objective,
            verdict(late.seconds <= 5.0)
        );
    }
}

fn main() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("network");
    std::fs::create_dir_all(&folder).unwrap();
    run_parts(&folder, &[part("Dispatching", dispatching), part("Tuning", tuning)]);
}
