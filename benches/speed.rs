//! Speed, memory and accuracy, each beside its target. `cargo bench --features internals --bench speed -- [WORD]` runs
//! the parts whose name has the word.

#[path = "../tests/support/cases.rs"]
mod cases;
#[path = "support/process.rs"]
mod process;
#[path = "../tests/support/random.rs"]
#[allow(dead_code)]
mod random;

use std::path::{Path, PathBuf};

use cases::LevelRun;
use process::{Process, part, process, run_parts, verdict};
use railglide::{Goal, Options, Plan, Route, RunRequest, Summary, Vehicle};
use random::Random;

struct Run {
    name: &'static str,
    route: Route,
    vehicle: Vehicle,
    request: RunRequest,
}

impl Run {
    fn new(name: &'static str, line: &str, vehicle: &str, goal: Goal) -> Self {
        Self {
            name,
            route: Route::parse(line).unwrap(),
            vehicle: Vehicle::parse(vehicle).unwrap(),
            request: RunRequest::new(goal),
        }
    }

    fn solve(&self, options: &Options) -> Plan {
        railglide::profile_run(&self.route, &self.vehicle, &self.request, options).unwrap()
    }
}

fn median(mut numbers: Vec<f64>) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers[numbers.len() / 2]
}

/// The rows of a table of the hilly line: the same `count` random values in each of its `copies` of 31 km.
fn hilly_rows(copies: usize, count: u32, key: &str, low: f64, high: f64) -> String {
    let mut rows = String::new();
    for copy in 0..copies {
        let mut random = Random::new(1);
        for row in 0..count {
            let km = 31.0 * (copy as f64 + f64::from(row) / f64::from(count));
            rows += &format!("{{ from_km = {km}, {key} = {:.0} }},\n", random.between(low, high));
        }
    }
    rows
}

/// An invented line of 31 km with 116 gradients and 17 limits, so many times over.
fn hilly_line(copies: usize) -> String {
    let stations = cases::level_line(31_000.0 * copies as f64);
    let gradients = hilly_rows(copies, 116, "permille", -12.0, 10.0);
    let limits = hilly_rows(copies, 17, "kmh", 90.0, 140.0);
    format!("{stations}[line]\ngradients = [\n{gradients}]\nspeed_limits = [\n{limits}]\n")
}

fn single_runs() -> Vec<Run> {
    let mut gpops = Run::new(
        "GPOPS-II case",
        cases::GPOPS_LINE,
        cases::GPOPS_VEHICLE,
        Goal::Time(1541.0),
    );
    gpops.request.start_speed_kmh = 3.6;
    gpops.request.end_speed_kmh = 3.6;
    let mut runs = vec![
        gpops,
        Run::new(
            "Invented hilly line",
            &hilly_line(1),
            cases::GPOPS_VEHICLE,
            Goal::Supplement(10.0),
        ),
    ];
    match std::env::var_os("TTOBENCH").map(PathBuf::from) {
        Some(library) => {
            let read = |name: &str| std::fs::read_to_string(library.join(name)).unwrap();
            runs.push(Run::new(
                "Fribourg-Bern",
                &read("tracks/CH_Fribourg_Bern.json"),
                &read("trains/NL_Intercity_VIRM6.json"),
                Goal::Time(1259.0),
            ));
        }
        None => println!("  (Fribourg-Bern is left out: set TTOBENCH to a copy of that library.)"),
    }
    runs
}

fn solvers(_: &Path) {
    for run in single_runs() {
        let plan = run.solve(&Options::default());
        let races: Vec<_> = (0..7).map(|_| railglide::internals::race(&plan).unwrap()).collect();
        let banded_ms = 1e3 * median(races.iter().map(|race| race.banded.seconds).collect());
        let ipopt_ms = 1e3 * median(races.iter().map(|race| race.ipopt.seconds).collect());
        let variables = races[0].variables;
        let banded = races[0].banded;
        let ipopt = races[0].ipopt;
        let apart = (banded.objective / ipopt.objective - 1.0).abs();
        println!(
            "  {}, {variables} variables: banded {banded_ms:.2} ms ({} iterations), Ipopt {ipopt_ms:.1} ms ({}): \
            {:.0} times, {apart:.0e} apart. 10 times and 1e-6: {}",
            run.name,
            banded.iterations,
            ipopt.iterations,
            ipopt_ms / banded_ms,
            verdict(ipopt_ms >= 10.0 * banded_ms && apart <= 1e-6)
        );
    }
}

fn profiles(_: &Path) {
    for run in single_runs() {
        let summaries: Vec<Summary> = (0..31).map(|_| run.solve(&Options::default()).summary()).collect();
        let time = 1e3 * median(summaries.iter().map(|summary| summary.solve_time_s).collect());
        println!(
            "  {}: {:.4} kWh in {time:.1} ms. 17 ms: {}",
            run.name,
            summaries[0].energy_kwh,
            verdict(time < 17.0)
        );
    }
}

fn accuracy(_: &Path) {
    for LevelRun { metres, seconds } in cases::LEVEL_RUNS {
        let run = Run::new("", &cases::level_line(metres), cases::INTERCITY, Goal::Time(seconds));
        let exact = cases::closed_form(metres, seconds);
        println!("  {metres} m in {seconds} s: {exact:.6} kWh in closed form");
        for tolerance in [1e-2, 1e-3, 5e-5, 1e-6, 1e-7] {
            let mut options = Options::default();
            options.tolerance = tolerance;
            let summary = run.solve(&options).summary();
            let intervals = summary.trains[0].legs[0].mesh_intervals;
            let error = (summary.energy_kwh / exact - 1.0).abs();
            println!(
                "    tolerance {tolerance:.0e}: {intervals} intervals, error {error:.0e}, reported {:.0e}",
                summary.error.unwrap()
            );
        }
    }
}

impl std::fmt::Display for Process {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let energy = self.summary.energy_kwh;
        let gap = 100.0 * self.summary.gap.unwrap();
        write!(
            formatter,
            "{energy:.3} kWh, gap {gap:.3}%, in {:.2} s and {:.0} MB",
            self.seconds, self.megabytes
        )
    }
}

fn long_line(folder: &Path) {
    std::fs::write(folder.join("vehicle.toml"), cases::GPOPS_VEHICLE).unwrap();
    let [short, long] = [1, 10].map(|times| {
        std::fs::write(folder.join("line.toml"), hilly_line(times)).unwrap();
        process(
            folder,
            9,
            &[
                "profile",
                "--line",
                "line.toml",
                "--vehicle",
                "vehicle.toml",
                "--supplement",
                "10",
                "--no-plots",
            ],
        )
    });
    let time = long.summary.solve_time_s / short.summary.solve_time_s;
    let memory = long.megabytes / short.megabytes;
    println!("  31 km: {short}\n  310 km: {long}");
    println!(
        "  {time:.1} times the solving time and {memory:.1} times the memory. 12 times: {}",
        verdict(time.max(memory) <= 12.0)
    );
}

fn corridors(folder: &Path) {
    let run = process(folder, 5, &["tune", "den-bosch-utrecht", "--no-plots"]);
    println!(
        "  den-bosch-utrecht: {run}. 1 s and 100 MB: {}",
        verdict(run.seconds < 1.0 && run.megabytes < 100.0)
    );
    let run = process(folder, 5, &["tune", "den-helder-schagen", "--no-plots"]);
    println!(
        "  den-helder-schagen: {run}. 180.33 kWh and 0.1%: {}",
        verdict(run.summary.energy_kwh <= 180.33 && run.summary.gap.unwrap() < 1e-3)
    );
}

/// The vehicles and trains of the day, so many days later. The trains are a little heavier, so that no leg is solved
/// once for two days.
fn later_day(traffic: &str, days: usize) -> String {
    let text = traffic
        .replace("unit", &format!("unit{days}"))
        .replace("freight", &format!("freight{days}"))
        .replace("\nrotating_mass", &format!(".{days}\nrotating_mass"))
        .replace("\nid = \"", &format!("\nid = \"{days}-"));
    // Of the pieces between quotation marks, only times have a colon.
    let shifted = |piece: &str| match piece.split_once(':') {
        Some((hours, rest)) => format!("{}:{rest}", hours.parse::<usize>().unwrap() + 24 * days),
        None => piece.to_owned(),
    };
    text.split('"').map(shifted).collect::<Vec<String>>().join("\"")
}

/// The day ten times in a row.
fn ten_days(day: &str) -> String {
    let (line, traffic) = day.split_at(day.find("[vehicles.").unwrap());
    let days: String = (0..10).map(|days| later_day(traffic, days)).collect();
    format!("{line}{days}")
}

fn whole_day(folder: &Path) {
    let day = process(folder, 3, &["tune", "single-track-day", "--no-plots"]);
    println!(
        "  one day: {day}. 0.5%, 20 s and 1 GB: {}",
        verdict(day.summary.gap.unwrap() < 5e-3 && day.seconds < 20.0 && day.megabytes < 1e3)
    );
    let drawn = process(folder, 3, &["tune", "single-track-day"]);
    let more = drawn.seconds - day.seconds;
    let size = folder.join("out/report.html").metadata().unwrap().len() as f64 / 1e6;
    println!(
        "  figures and report: {more:.1} s more, and a report of {size:.1} MB. 5 s and 10 MB: {}",
        verdict(more < 5.0 && size < 10.0)
    );
    let reordered = process(
        folder,
        1,
        &[
            "tune",
            "single-track-day",
            "--no-plots",
            "--reorder",
            "--time-limit",
            "60",
        ],
    );
    println!(
        "  reordered: {reordered}. Less energy: {}",
        verdict(reordered.summary.energy_kwh < day.summary.energy_kwh)
    );
    compare_ten_days(folder, &day);
}

fn compare_ten_days(folder: &Path, day: &Process) {
    std::fs::write(
        folder.join("ten"),
        ten_days(&std::fs::read_to_string(folder.join("single-track-day")).unwrap()),
    )
    .unwrap();
    let ten = process(folder, 1, &["tune", "ten", "--no-plots"]);
    let time = ten.seconds / day.seconds;
    let memory = ten.megabytes / day.megabytes;
    println!(
        "  ten days: {ten}: {time:.1} times the time and {memory:.1} times the memory. 15 times: {}",
        verdict(time.max(memory) <= 15.0)
    );
    let [one, two] = ["1", "2"].map(|threads| {
        process(folder, 3, &["profile", "ten", "--no-plots", "--threads", threads])
            .summary
            .solve_time_s
    });
    println!(
        "  the NLPs of ten days: {one:.2} s on one thread and {two:.2} s on two: {:.2} times. 1.6 times: {}",
        one / two,
        verdict(one >= 1.6 * two)
    );
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    for example in railglide::examples() {
        example.save(folder.path().join(example.name)).unwrap();
    }
    let parts = [
        part("Both solvers on one NLP", solvers),
        part("Reference profiles", profiles),
        part("Error against mesh size", accuracy),
        part("A line ten times as long", long_line),
        part("The Dutch corridors", corridors),
        part("A whole day", whole_day),
    ];
    run_parts(folder.path(), &parts);
}
