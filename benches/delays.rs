//! `simulate` and `stress`, each figure beside its target. `cargo bench --bench delays -- [WORD]` runs the parts whose
//! name has the word. `FEEDS` names published feeds to tune and stress, each as `PATH@DATE`.

#[path = "support/process.rs"]
#[allow(dead_code)]
mod process;

use std::path::Path;

use process::{Process, measure, part, run_parts, verdict};
use railglide::StressSummary;

const SECONDS: &str = "30";

fn write_example(folder: &Path, name: &str) -> String {
    let example = railglide::examples()
        .iter()
        .find(|example| example.name == name)
        .unwrap();
    let file = format!("{name}.toml");
    std::fs::write(folder.join(&file), example.text).unwrap();
    file
}

fn searches(folder: &Path) {
    let file = write_example(folder, "busy-junction");
    println!("| Job | Energy share | Scaled cost | kWh | Delay | Unplanned stops | Time |");
    let row = |name: &str, job: &[&str]| {
        let run: Process = measure(folder, &[job, &[&file, "--no-plots", "--time-limit", SECONDS]].concat());
        let search = run.summary.simulation.and_then(|simulation| simulation.search);
        let weighing = search.as_ref().map_or("|".into(), |search| {
            format!("{} | {:.4}", search.energy_share, search.cost)
        });
        let score = run.summary.dispatch.unwrap().plan;
        println!(
            "| {name} | {weighing} | {:.0} | {:.0} s | {} | {:.1} s |",
            score.energy_kwh, score.delay_s, score.extra_stops, run.seconds
        );
        search.is_none_or(|search| search.cost <= search.greedy_cost)
    };
    row("`dispatch --keep-order`", &["dispatch", "--keep-order"]);
    row("`plan`", &["simulate"]);
    row("`flat-out`", &["simulate", "--method", "flat-out"]);
    let mut is_met = true;
    for share in ["0.0001", "0.5"] {
        for method in ["greedy", "grasp", "ils", "aco"] {
            is_met &= row(
                &format!("`{method}`"),
                &["simulate", "--method", method, "--energy-share", share],
            );
        }
    }
    println!("  None is worse than greedy: {}", verdict(is_met));
}

fn stress(folder: &Path, input: &str, options: &[&str], most_seconds: f64) -> f64 {
    let run: Process<StressSummary> = measure(folder, &[&["stress", input], options].concat());
    let case = run.summary.cases.last().unwrap();
    let figures = case.figures.as_ref().unwrap();
    println!(
        "  {input} {}: {:.1} s and {:.0} MB. {:.2}% within 3 minutes, {:.0} s of knock-on delay, saving {:.1?}%, {} without \
         a plan. Within {most_seconds} s: {}",
        options.join(" "),
        run.seconds,
        run.megabytes,
        100.0 * figures.punctuality_3_min.mean,
        figures.knock_on_s.mean,
        case.saving_percent.map(|saving| saving.mean),
        case.draws_without_plan,
        verdict(run.seconds <= most_seconds)
    );
    run.megabytes
}

fn draws(folder: &Path) {
    let file = write_example(folder, "single-track-day");
    let signals = stress(folder, &file, &["--draws", "1000", "--method", "signals"], 60.0);
    let first_come = stress(folder, &file, &["--draws", "1000", "--method", "first-come"], 120.0);
    println!("  Within 500 MB: {}", verdict(signals.max(first_come) <= 500.0));
}

fn feeds(folder: &Path) {
    let feeds = std::env::var("FEEDS").unwrap_or_default();
    for (feed, date) in feeds.split_whitespace().filter_map(|feed| feed.rsplit_once('@')) {
        let scratch = tempfile::tempdir_in(folder).unwrap();
        let folder = scratch.path();
        let path = std::fs::canonicalize(feed).unwrap();
        println!("  {feed}");
        measure::<serde_json::Value>(folder, &["import", "gtfs", path.to_str().unwrap(), "--date", date]);
        std::fs::rename(folder.join("out"), folder.join("day.toml")).unwrap();
        measure::<serde_json::Value>(folder, &["tune", "day.toml", "--no-plots"]);
        std::fs::rename(folder.join("out"), folder.join("tuned")).unwrap();
        stress(folder, "tuned", &["--draws", "100"], 300.0);
    }
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    run_parts(
        folder.path(),
        &[part("Searches", searches), part("Draws", draws), part("Feeds", feeds)],
    );
}
