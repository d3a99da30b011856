//! Runs the whole program, and measures it.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use railglide::Summary;

pub fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "MISSED" }
}

pub struct Process<T = Summary> {
    pub seconds: f64,
    pub megabytes: f64,
    pub summary: T,
}

/// The whole program, as the median of some runs.
pub fn process(folder: &Path, runs: usize, arguments: &[&str]) -> Process {
    measured(folder, runs, arguments)
}

pub fn measured<T: serde::de::DeserializeOwned>(folder: &Path, runs: usize, arguments: &[&str]) -> Process<T> {
    let run = |_| {
        let mut command = Command::new("/usr/bin/time");
        command
            .current_dir(folder)
            .args(["-f", "%M", env!("CARGO_BIN_EXE_railglide")])
            .args(arguments)
            .args(["--out", "out", "--json", "--quiet"]);
        let (started, output) = (Instant::now(), command.output().unwrap());
        let kilobytes: f64 = String::from_utf8_lossy(&output.stderr)
            .trim()
            .parse()
            .unwrap_or_else(|_| panic!("{output:?}"));
        Process {
            seconds: started.elapsed().as_secs_f64(),
            megabytes: kilobytes / 1e3,
            summary: serde_json::from_slice(&output.stdout).unwrap(),
        }
    };
    let mut all: Vec<Process<T>> = (0..runs).map(run).collect();
    all.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    all.swap_remove(runs / 2)
}
