//! Speed, memory and accuracy, each beside its target. `cargo bench --features internals --bench speed -- [WORD]` runs
//! the parts whose name has the word.

#[path = "../tests/support/cases.rs"]
mod cases;
#[path = "support/process.rs"]
mod process;
#[path = "../tests/support/runs.rs"]
#[allow(dead_code)]
mod runs;

use std::fmt::Write;
use std::path::{Path, PathBuf};

use process::{Process, process, verdict};
use railglide::{Goal, Options, Plan, Route, RunRequest, Summary, Vehicle};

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

/// An invented line of 31 km with 116 gradients and 17 limits, so many times over.
fn hilly_line(times: usize) -> String {
    let mut text = format!("{}[line]\n", cases::level_line(31_000.0 * times as f64));
    for (key, unit, rows, low, high) in [
        ("gradients", "permille", 116_u32, -12.0, 10.0),
        ("speed_limits", "kmh", 17, 90.0, 140.0),
    ] {
        writeln!(text, "{key} = [").unwrap();
        for copy in 0..times {
            let mut random = runs::Random(1);
            for row in 0..rows {
                let km = 31.0 * (copy as f64 + f64::from(row) / f64::from(rows));
                writeln!(text, "{{ from_km = {km}, {unit} = {:.0} }},", random.between(low, high)).unwrap();
            }
        }
        text += "]\n";
    }
    text
}

fn single_runs() -> Vec<Run> {
    let mut gpops = Run::new(
        "GPOPS-II case",
        cases::GPOPS_LINE,
        cases::GPOPS_VEHICLE,
        Goal::Time(1541.0),
    );
    (gpops.request.start_speed_kmh, gpops.request.end_speed_kmh) = (3.6, 3.6);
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
        let variables = races[0].variables;
        let banded = races[0].banded;
        let ipopt = races[0].ipopt;
        let fast = 1e3 * median(races.iter().map(|race| race.banded.seconds).collect());
        let slow = 1e3 * median(races.iter().map(|race| race.ipopt.seconds).collect());
        let apart = (banded.objective / ipopt.objective - 1.0).abs();
        println!(
            "  {}, {variables} variables: banded {fast:.2} ms ({} iterations), Ipopt {slow:.1} ms ({}): {:.0} times, {apart:.0e} apart. 10 times and 1e-6: {}",
            run.name,
            banded.iterations,
            ipopt.iterations,
            slow / fast,
            verdict(slow >= 10.0 * fast && apart <= 1e-6)
        );
    }
}

fn profiles(_: &Path) {
    for run in single_runs() {
        let summaries: Vec<Summary> = (0..31).map(|_| run.solve(&Options::default()).summary()).collect();
        let time = 1e3 * median(summaries.iter().map(|own| own.solve_time_s).collect());
        println!(
            "  {}: {:.4} kWh in {time:.1} ms. 17 ms: {}",
            run.name,
            summaries[0].energy_kwh,
            verdict(time < 17.0)
        );
    }
}

fn accuracy(_: &Path) {
    for (metres, seconds) in cases::LEVEL_RUNS {
        let (run, exact) = (
            Run::new("", &cases::level_line(metres), cases::INTERCITY, Goal::Time(seconds)),
            cases::closed_form(metres, seconds),
        );
        println!("  {metres} m in {seconds} s: {exact:.6} kWh in closed form");
        for tolerance in [1e-2, 1e-3, 5e-5, 1e-6, 1e-7] {
            let mut options = Options::default();
            options.tolerance = tolerance;
            let summary = run.solve(&options).summary();
            let (intervals, error) = (
                summary.trains[0].legs[0].mesh_intervals,
                (summary.energy_kwh / exact - 1.0).abs(),
            );
            println!(
                "    tolerance {tolerance:.0e}: {intervals} intervals, error {error:.0e}, reported {:.0e}",
                summary.error.unwrap()
            );
        }
    }
}

impl std::fmt::Display for Process {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (energy, gap) = (self.summary.energy_kwh, 100.0 * self.summary.gap.unwrap());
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
    let (time, memory) = (
        long.summary.solve_time_s / short.summary.solve_time_s,
        long.megabytes / short.megabytes,
    );
    println!("  31 km: {short}\n  310 km: {long}");
    println!(
        "  {time:.1} times the solving time and {memory:.1} times the memory. 12 times: {}",
        verdict(time.max(memory) <= 12.0)
    );
}

fn corridors(folder: &Path) {
    let own = process(folder, 5, &["tune", "den-bosch-utrecht", "--no-plots"]);
    println!(
        "  den-bosch-utrecht: {own}. 1 s and 100 MB: {}",
        verdict(own.seconds < 1.0 && own.megabytes < 100.0)
    );
    let own = process(folder, 5, &["tune", "den-helder-schagen", "--no-plots"]);
    println!(
        "  den-helder-schagen: {own}. 180.33 kWh and 0.1%: {}",
        verdict(own.summary.energy_kwh <= 180.33 && own.summary.gap < Some(1e-3))
    );
}

/// The day ten times in a row. Each day's trains are a little heavier, so that no leg is solved for two days.
fn ten_days(day: &str) -> String {
    let (line, stock) = day.split_at(day.find("[vehicles.").unwrap());
    let one = |number: usize| {
        let renamed = stock
            .replace("unit", &format!("unit{number}"))
            .replace("freight", &format!("freight{number}"));
        let heavier = renamed
            .replace("\nrotating_mass", &format!(".{number}\nrotating_mass"))
            .replace("\nid = \"", &format!("\nid = \"{number}-"));
        let shift = |part: &str| {
            part.split_once(':').map_or(part.to_owned(), |(hours, rest)| {
                format!("{}:{rest}", hours.parse::<usize>().unwrap() + 24 * number)
            })
        };
        heavier.split('"').map(shift).collect::<Vec<String>>().join("\"")
    };
    line.to_owned() + &(0..10).map(one).collect::<String>()
}

fn whole_day(folder: &Path) {
    let day = process(folder, 3, &["tune", "single-track-day", "--no-plots"]);
    println!(
        "  one day: {day}. 0.5%, 20 s and 1 GB: {}",
        verdict(day.summary.gap < Some(5e-3) && day.seconds < 20.0 && day.megabytes < 1e3)
    );
    let drawn = process(folder, 3, &["tune", "single-track-day"]);
    let (more, size) = (
        drawn.seconds - day.seconds,
        folder.join("out/report.html").metadata().unwrap().len() as f64 / 1e6,
    );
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
    std::fs::write(
        folder.join("ten"),
        ten_days(&std::fs::read_to_string(folder.join("single-track-day")).unwrap()),
    )
    .unwrap();
    let ten = process(folder, 1, &["tune", "ten", "--no-plots"]);
    let (time, memory) = (ten.seconds / day.seconds, ten.megabytes / day.megabytes);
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
    railglide::examples()
        .iter()
        .for_each(|example| example.save(folder.path().join(example.name)).unwrap());
    let word = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
        .unwrap_or_default();
    type Part = fn(&Path);
    let parts: [(&str, Part); 6] = [
        ("Both solvers on one NLP", solvers),
        ("Reference profiles", profiles),
        ("Error against mesh size", accuracy),
        ("A line ten times as long", long_line),
        ("The Dutch corridors", corridors),
        ("A whole day", whole_day),
    ];
    for (name, part) in parts.into_iter().filter(|part| part.0.contains(&word)) {
        println!("{name}");
        part(folder.path());
    }
}
