//! `dispatch` and `align`, each figure beside its target. `cargo bench --bench operations -- [WORD]` runs the parts
//! whose name has the word.

#[path = "support/process.rs"]
mod process;
#[path = "../tests/support/random.rs"]
#[allow(dead_code)]
mod random;

use std::path::{Path, PathBuf};

use process::{Process, measure, part, process, run_parts, verdict};
use railglide::{AlignStage, DispatchScore, DisplibSummary};
use random::Random;

fn example(name: &str) -> &'static str {
    let examples = railglide::examples();
    examples.iter().find(|example| example.name == name).unwrap().text
}

/// The day with ten trains delayed by 5 to 30 minutes at their first stations.
fn delayed_day(seed: u64) -> String {
    let random = &mut Random::new(seed);
    let mut text = example("single-track-day").to_owned();
    let scenario: toml::Table = text.parse().unwrap();
    let mut on_time = scenario["trains"].as_array().unwrap().clone();
    for _ in 0..10 {
        let train = on_time.swap_remove(random.below(on_time.len()));
        let seconds = random.between(300.0, 1800.0).round();
        text += &format!(
            "[[delays]]\ntrain = {}\nstation = {}\nseconds = {seconds}\n",
            train["id"], train["calls"][0]["station"]
        );
    }
    text
}

fn describe(score: &DispatchScore) -> String {
    format!(
        "{:.0} ({:.0} s knock-on, {:.0} kWh)",
        score.objective, score.knock_on_s, score.energy_kwh
    )
}

fn dispatching(folder: &Path) {
    for seed in 1..=5 {
        std::fs::write(folder.join("day.toml"), delayed_day(seed)).unwrap();
        let run = process(folder, 3, &["dispatch", "day.toml", "--no-plots", "--time-limit", "20"]);
        let gap = 100.0 * run.summary.gap.unwrap();
        let scores = run.summary.dispatch.unwrap();
        let first_come = scores.first_come_first_served.unwrap();
        let in_order = scores.timetable_order.unwrap();
        println!(
            "  draw {seed}: {}, gap {gap:.3}%, in {:.1} s and {:.0} MB. \
            First come first served {}; timetable order {}. Less than both: {}",
            describe(&scores.plan),
            run.seconds,
            run.megabytes,
            describe(&first_come),
            describe(&in_order),
            verdict(scores.plan.objective < first_come.objective.min(in_order.objective))
        );
    }
}

/// The DISPLIB problems in and below a folder, without those that are named infeasible.
fn problems(folder: &Path) -> Vec<PathBuf> {
    let mut entries: Vec<PathBuf> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    entries.sort();
    let mut found = Vec::new();
    for path in entries {
        let is_json = path.extension().is_some_and(|extension| extension == "json");
        if path.is_dir() {
            found.extend(problems(&path));
        } else if is_json && !path.to_string_lossy().contains("infeasible") {
            found.push(path);
        }
    }
    found
}

fn displib(folder: &Path) {
    let Some(library) = std::env::var_os("DISPLIB") else {
        println!("  left out: DISPLIB names no folder");
        return;
    };
    for path in problems(&Path::new(&library).canonicalize().unwrap()) {
        let run: Process<DisplibSummary> =
            measure(folder, &["dispatch", &path.to_string_lossy(), "--time-limit", "60"]);
        let summary = run.summary;
        println!(
            "  {}: {}, bound {}, in {:.2} s and {:.0} MB. The first plan cost {}, after {:.3} s",
            summary.name,
            summary.objective,
            summary.lower_bound,
            run.seconds,
            run.megabytes,
            summary.first_plan_objective,
            summary.first_plan_time_s
        );
    }
}

fn print_stage(stage: &AlignStage, given: &AlignStage) {
    let balance = &stage.balance;
    let saving = 100.0 * (1.0 - balance.drawn_kwh / given.balance.drawn_kwh);
    let paired_saving = 100.0 * (1.0 - stage.paired_kwh / given.paired_kwh);
    println!(
        "    {}: {:.0} kWh drawn ({saving:.1}% less), {:.0} reused, {:.0} wasted, peak {:.0} kW; \
        pairs {:.0} kWh ({paired_saving:.1}% less), overlap {} s",
        stage.stage,
        balance.drawn_kwh,
        balance.reused_kwh,
        balance.wasted_kwh,
        balance.peak_kw,
        stage.paired_kwh,
        stage.overlap_s
    );
}

/// Aligns a scenario and prints its stages. A run with `flags` takes up to its time limit, so it is made only once.
fn align(folder: &Path, name: &str, text: &str, flags: &[&str]) -> Process {
    std::fs::write(folder.join("metro.toml"), text).unwrap();
    let runs = if flags.is_empty() { 3 } else { 1 };
    let run = process(folder, runs, &[&["align", "metro.toml", "--no-plots"], flags].concat());
    let summary = run.summary.align.as_ref().unwrap();
    println!(
        "  {name}: {} trains and {} pairs in {:.2} s and {:.0} MB",
        run.summary.trains.len(),
        summary.pairs,
        run.seconds,
        run.megabytes
    );
    for stage in &summary.stages {
        print_stage(stage, &summary.stages[0]);
    }
    if let Some(bound) = summary.overlap_bound_s {
        println!("    no overlap is above {bound} s");
    }
    run
}

fn metro(folder: &Path) {
    let text = example("shanghai-line-8");
    let day = align(folder, "a day", text, &[]);
    println!("  5 s and 1 GB: {}", verdict(day.seconds < 5.0 && day.megabytes < 1e3));
    align(folder, "with a cap of 28 MW", text, &["--max-peak-kw", "28000"]);
    let ten = align(
        folder,
        "ten times the trains",
        &text.replace("22:55:05", "184:25:23").replace("22:55:46", "184:26:04"),
        &[],
    );
    println!(
        "  {:.1} times the time. 15 times: {}",
        ten.seconds / day.seconds,
        verdict(ten.seconds <= 15.0 * day.seconds)
    );
    align(
        folder,
        "with the running times kept",
        &text.replace("running_shift_s = 3", "running_shift_s = 0"),
        &[],
    );
    align(
        folder,
        "the first hour, by overlap",
        &text.replace("\"22:5", "\"05:5"),
        &["--method", "overlap", "--time-limit", "60"],
    );
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let parts = [
        part("A delayed day", dispatching),
        part("DISPLIB", displib),
        part("Shanghai line 8", metro),
    ];
    run_parts(folder.path(), &parts);
}
