//! `dispatch` and `align`, each figure beside its target. `cargo bench --bench operations -- [WORD]` runs the parts
//! whose name has the word.

#[path = "support/process.rs"]
mod process;
#[path = "../tests/support/runs.rs"]
#[allow(dead_code)]
mod runs;

use std::path::{Path, PathBuf};

use process::{Process, measured, process, verdict};
use railglide::{DispatchScore, DisplibSummary};

fn example(name: &str) -> &'static str {
    railglide::examples().iter().find(|own| own.name == name).unwrap().text
}

/// The day with ten trains delayed by 5 to 30 minutes at their first stations.
fn delayed_day(seed: u64) -> String {
    let (random, mut text) = (&mut runs::Random(seed), example("single-track-day").to_owned());
    let mut trains = text.parse::<toml::Table>().unwrap()["trains"]
        .as_array()
        .unwrap()
        .clone();
    for _ in 0..10 {
        let (train, seconds) = (
            trains.swap_remove(random.between(0.0, trains.len() as f64) as usize),
            random.between(300.0, 1800.0).round(),
        );
        text += &format!(
            "[[delays]]\ntrain = {}\nstation = {}\nseconds = {seconds}\n",
            train["id"], train["calls"][0]["station"]
        );
    }
    text
}

fn dispatching(folder: &Path) {
    for seed in 1..=5 {
        std::fs::write(folder.join("day.toml"), delayed_day(seed)).unwrap();
        let run = process(folder, 3, &["dispatch", "day.toml", "--no-plots", "--time-limit", "20"]);
        let (own, gap) = (run.summary.dispatch.unwrap(), 100.0 * run.summary.gap.unwrap());
        let rules = [own.first_come_first_served.unwrap(), own.timetable_order.unwrap()];
        let shown = |own: &DispatchScore| {
            format!(
                "{:.0} ({:.0} s knock-on, {:.0} kWh)",
                own.objective, own.knock_on_s, own.energy_kwh
            )
        };
        println!(
            "  draw {seed}: {}, gap {gap:.3}%, in {:.1} s and {:.0} MB. First come first served {}; timetable order {}. Less than both: {}",
            shown(&own.plan),
            run.seconds,
            run.megabytes,
            shown(&rules[0]),
            shown(&rules[1]),
            verdict(rules.iter().all(|rule| own.plan.objective < rule.objective))
        );
    }
}

fn problems(folder: &Path) -> Vec<PathBuf> {
    let mut entries: Vec<PathBuf> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    entries.sort();
    let is_problem = |path: &PathBuf| {
        path.extension().is_some_and(|own| own == "json") && !path.to_string_lossy().contains("infeasible")
    };
    entries
        .into_iter()
        .flat_map(|path| {
            if path.is_dir() {
                problems(&path)
            } else {
                Some(path).into_iter().filter(is_problem).collect()
            }
        })
        .collect()
}

fn displib(folder: &Path) {
    let Some(library) = std::env::var_os("DISPLIB") else {
        return println!("  left out: DISPLIB names no folder");
    };
    for path in problems(&Path::new(&library).canonicalize().unwrap()) {
        let run: Process<DisplibSummary> =
            measured(folder, 1, &["dispatch", &path.to_string_lossy(), "--time-limit", "60"]);
        let own = run.summary;
        println!(
            "  {}: {}, bound {}, in {:.2} s and {:.0} MB. The first plan cost {}, after {:.3} s",
            own.name,
            own.objective,
            own.lower_bound,
            run.seconds,
            run.megabytes,
            own.first_plan_objective,
            own.first_plan_time_s
        );
    }
}

fn metro(folder: &Path) {
    let run = |name: &str, text: &str, method: &[&str]| {
        std::fs::write(folder.join("metro.toml"), text).unwrap();
        let run = process(
            folder,
            if method.is_empty() { 3 } else { 1 },
            &[&["align", "metro.toml", "--no-plots"], method].concat(),
        );
        let own = run.summary.align.as_ref().unwrap();
        println!(
            "  {name}: {} trains and {} pairs in {:.2} s and {:.0} MB",
            run.summary.trains.len(),
            own.pairs,
            run.seconds,
            run.megabytes
        );
        for stage in &own.stages {
            let (balance, given) = (&stage.balance, &own.stages[0]);
            let [whole, paired] = [
                balance.drawn_kwh / given.balance.drawn_kwh,
                stage.paired_kwh / given.paired_kwh,
            ]
            .map(|own| 100.0 * (1.0 - own));
            println!(
                "    {}: {:.0} kWh drawn ({whole:.1}% less), {:.0} reused, {:.0} wasted, peak {:.0} kW; pairs {:.0} kWh ({paired:.1}% less), overlap {} s",
                stage.stage,
                balance.drawn_kwh,
                balance.reused_kwh,
                balance.wasted_kwh,
                balance.peak_kw,
                stage.paired_kwh,
                stage.overlap_s
            );
        }
        own.overlap_bound_s
            .into_iter()
            .for_each(|bound| println!("    no overlap is above {bound} s"));
        run
    };
    let text = example("shanghai-line-8");
    let day = run("a day", text, &[]);
    println!("  5 s and 1 GB: {}", verdict(day.seconds < 5.0 && day.megabytes < 1e3));
    let ten = run(
        "ten times the trains",
        &text.replace("22:55:05", "184:25:23").replace("22:55:46", "184:26:04"),
        &[],
    );
    println!(
        "  {:.1} times the time. 15 times: {}",
        ten.seconds / day.seconds,
        verdict(ten.seconds <= 15.0 * day.seconds)
    );
    run(
        "with the running times kept",
        &text.replace("running_shift_s = 3", "running_shift_s = 0"),
        &[],
    );
    run(
        "the first hour, by overlap",
        &text.replace("\"22:5", "\"05:5"),
        &["--method", "overlap", "--time-limit", "60"],
    );
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let word = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
        .unwrap_or_default();
    type Part = fn(&Path);
    let parts: [(&str, Part); 3] = [
        ("A delayed day", dispatching),
        ("DISPLIB", displib),
        ("Shanghai line 8", metro),
    ];
    for (name, part) in parts.into_iter().filter(|part| part.0.contains(&word)) {
        println!("{name}");
        part(folder.path());
    }
}
