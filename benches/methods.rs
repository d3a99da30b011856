//! Every method of `dispatch` side by side. `cargo bench --bench methods -- [WORD]` runs the parts whose name has the word.
//! `SINGLE_TRACK` names a folder of DISPLIB problems, and `TIME_LIMIT` sets each method's time limit.

#[path = "support/process.rs"]
#[allow(dead_code)]
mod process;

use std::path::Path;
use std::time::{Duration, Instant};

use process::{part, run_parts};
use railglide::{
    DispatchMethod, DispatchRequest, DisplibProblem, Options, Scenario, Split, StressMethod, StressRequest,
};

/// Luan's law for intercity trains (2019, section 3.3.1).
const DELAYS: &str = "[[random_delays]]\nweibull = { scale_s = 394, shape = 2.27, shift_s = 315 }\n";

/// What one method has made of one problem.
#[derive(Clone, Copy)]
struct Attempt {
    cost: f64,
    bound: Option<f64>,
}

struct Row {
    name: String,
    /// By problem.
    attempts: Vec<Option<Attempt>>,
    seconds: f64,
}

fn options() -> Options {
    let seconds = std::env::var("TIME_LIMIT").map_or(2.0, |seconds| seconds.parse().unwrap());
    let mut options = Options::default();
    options.time_limit = Some(Duration::from_secs_f64(seconds));
    options
}

/// Each method with each split that it takes.
fn requests() -> Vec<(String, DispatchRequest)> {
    let mut requests = Vec::new();
    for &method in DispatchMethod::ALL {
        let splits: &[(&str, Split)] = match method {
            DispatchMethod::Priority | DispatchMethod::Cooperative | DispatchMethod::Admm => &[
                (", trains", Split::Trains),
                (", regions:3", Split::Regions(3)),
                (", time:900", Split::Time(900.0)),
            ],
            _ => &[("", Split::Trains)],
        };
        for &(words, split) in splits {
            let mut request = DispatchRequest::default();
            request.method = method;
            request.split = split;
            requests.push((format!("`{}`{words}", method.name()), request));
        }
    }
    requests
}

/// Costs and bounds are summed over the problems for which the method has a plan, and set against the best plans there.
fn print_table(solve: impl Fn(DispatchRequest) -> Vec<Option<Attempt>>) {
    let row = |(name, request)| {
        let started = Instant::now();
        let attempts = solve(request);
        Row {
            name,
            seconds: started.elapsed().as_secs_f64() / attempts.len() as f64,
            attempts,
        }
    };
    let rows: Vec<Row> = requests().into_iter().map(row).collect();
    let least_cost = |problem: usize| {
        rows.iter()
            .filter_map(|row| Some(row.attempts[problem]?.cost))
            .fold(f64::INFINITY, f64::min)
    };
    println!("| Method | Valid plans | Above the best | Bound | Time each |");
    for Row {
        name,
        attempts,
        seconds,
    } in &rows
    {
        let solved = || {
            attempts
                .iter()
                .enumerate()
                .filter_map(|(problem, attempt)| Some((least_cost(problem), (*attempt)?)))
        };
        let best: f64 = solved().map(|(best, _)| best).sum();
        let cost: f64 = solved().map(|(_, attempt)| attempt.cost).sum();
        let bound: f64 = solved().filter_map(|(_, attempt)| attempt.bound).sum();
        assert!(
            solved().all(|(best, attempt)| attempt.bound <= Some(best + 1.0)),
            "{name} has a bound above a plan"
        );
        let share_of_best = |amount: f64| (amount > 0.0).then(|| 100.0 * amount / best);
        let above_best = share_of_best(cost).map_or(String::new(), |share| format!("{:.1}%", share - 100.0));
        let bound = share_of_best(bound).map_or(String::new(), |share| format!("{share:.0}%"));
        println!(
            "| {name} | {} of {} | {above_best} | {bound} | {seconds:.2} s |",
            solved().count(),
            attempts.len(),
        );
    }
}

fn draws(_: &Path) {
    let example = railglide::examples()
        .iter()
        .find(|example| example.name == "busy-junction")
        .unwrap();
    let timetables = Scenario::parse(&format!("{}\n{DELAYS}", example.text)).unwrap().into();
    print_table(|dispatch| {
        let mut request = StressRequest::default();
        request.draws = 50;
        request.methods = vec![StressMethod::Dispatch(dispatch.method)];
        request.dispatch = dispatch;
        let Ok(study) = railglide::stress(&timetables, &request, &options()) else {
            return vec![None; 50];
        };
        let attempt = |row: railglide::DrawRow| {
            Some(Attempt {
                cost: row.score.ok()?.objective,
                bound: row.lower_bound,
            })
        };
        study.draws().into_iter().map(attempt).collect()
    });
}

fn single_track(_: &Path) {
    let Some(folder) = std::env::var_os("SINGLE_TRACK") else {
        println!("  left out: SINGLE_TRACK names no folder");
        return;
    };
    let read = |entry: std::io::Result<std::fs::DirEntry>| {
        DisplibProblem::parse(&std::fs::read_to_string(entry.unwrap().path()).unwrap()).unwrap()
    };
    let problems: Vec<DisplibProblem> = std::fs::read_dir(folder).unwrap().map(read).collect();
    print_table(|request| {
        let attempt = |problem: &DisplibProblem| {
            let summary = railglide::dispatch_displib_by(problem, &request, &options())
                .ok()?
                .summary();
            Some(Attempt {
                cost: summary.objective as f64,
                bound: Some(summary.lower_bound as f64),
            })
        };
        problems.iter().map(attempt).collect()
    });
}

fn main() {
    run_parts(
        Path::new("."),
        &[part("Draws", draws), part("Single track", single_track)],
    );
}
