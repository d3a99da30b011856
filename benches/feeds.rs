//! `import gtfs` and `tune` on published feeds, with the report. `FEEDS` names them, each as `PATH@DATE`, with spaces
//! between them.

#[path = "support/process.rs"]
#[allow(dead_code)]
mod process;

use std::path::Path;

use process::{Process, measure};

fn main() {
    let Ok(feeds) = std::env::var("FEEDS") else {
        return println!("FEEDS names no feed.");
    };
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("feeds");
    let import_folder = folder.join("import");
    std::fs::create_dir_all(&import_folder).unwrap();
    println!("| Feed | Trains | Legs | Saving | With other figures | Gap | Import | Tune | Memory |");
    for (feed, date) in feeds.split_whitespace().filter_map(|feed| feed.rsplit_once('@')) {
        let path = std::fs::canonicalize(feed).unwrap();
        let import: Process<serde_json::Value> = measure(
            &import_folder,
            &["import", "gtfs", path.to_str().unwrap(), "--date", date],
        );
        std::fs::rename(import_folder.join("out"), folder.join("day.toml")).unwrap();
        let tuning: Process = measure(&folder, &["tune", "day.toml"]);
        let summary = &tuning.summary;
        let varied = || summary.sensitivity.iter().map(|variation| variation.saving_percent);
        println!(
            "| {} | {} | {} | {:.1}% | {:.1} to {:.1}% | {:.2}% | {:.1} s | {:.1} s | {:.0} MB |",
            path.file_name().unwrap().display(),
            summary.trains.len(),
            summary.trains.iter().map(|train| train.legs.len()).sum::<usize>(),
            100.0 * (1.0 - summary.energy_kwh / summary.baseline_energy_kwh.unwrap()),
            varied().fold(f64::NAN, f64::min),
            varied().fold(f64::NAN, f64::max),
            100.0 * summary.gap.unwrap(),
            import.seconds,
            tuning.seconds,
            tuning.megabytes.max(import.megabytes),
        );
    }
}
