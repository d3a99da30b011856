//! Runs the whole program and measures it, in the parts of a benchmark that the command line asks for.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use railglide::Summary;
use serde::de::DeserializeOwned;

/// A part of a benchmark. It works in the folder that it is given.
pub struct Part {
    name: &'static str,
    run: fn(&Path),
}

pub fn part(name: &'static str, run: fn(&Path)) -> Part {
    Part { name, run }
}

/// Runs the parts whose name has the word on the command line, or all if there is no word.
pub fn run_parts(folder: &Path, parts: &[Part]) {
    let word = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
        .unwrap_or_default();
    for part in parts.iter().filter(|part| part.name.contains(&word)) {
        println!("{}", part.name);
        (part.run)(folder);
    }
}

pub fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "MISSED" }
}

pub struct Process<T = Summary> {
    pub seconds: f64,
    pub megabytes: f64,
    pub summary: T,
}

/// Runs a job on a scenario so many times, and returns the run of median duration.
pub fn process(folder: &Path, runs: usize, arguments: &[&str]) -> Process {
    let mut processes: Vec<Process> = (0..runs).map(|_| measure(folder, arguments)).collect();
    processes.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    processes.swap_remove(runs / 2)
}

/// Runs the program once, under GNU time for its peak memory.
pub fn measure<T: DeserializeOwned>(folder: &Path, arguments: &[&str]) -> Process<T> {
    let mut command = Command::new("/usr/bin/time");
    command
        .current_dir(folder)
        .args(["-f", "%M", env!("CARGO_BIN_EXE_railglide")])
        .args(arguments)
        .args(["--out", "out", "--json", "--quiet"]);
    let started = Instant::now();
    let output = command.output().unwrap();
    let seconds = started.elapsed().as_secs_f64();
    let kilobytes: f64 = String::from_utf8_lossy(&output.stderr)
        .trim()
        .parse()
        .unwrap_or_else(|_| panic!("{output:?}"));
    Process {
        seconds,
        megabytes: kilobytes / 1e3,
        summary: serde_json::from_slice(&output.stdout).unwrap(),
    }
}
