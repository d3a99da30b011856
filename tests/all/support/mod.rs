//! What the tests share: short ways to run the jobs, and to look at their results.

mod desk;
mod inputs;

use railglide::{Error, Goal, Options, Plan, Route, RunRequest, Scenario, Solver, TimetableRow, Vehicle};

pub use desk::{Desk, Row, ended};
pub use inputs::{
    AWKWARD, Member, awkward_scenario, crossing_line, crossing_vehicle, edited, encodings, example, fixture, zipped,
};

pub fn options(solver: Solver) -> Options {
    let mut options = Options::default();
    options.solver = solver;
    options
}

pub fn reordering() -> Options {
    let mut options = options(Solver::Banded);
    options.reorder = true;
    options
}

pub fn on_threads(count: usize) -> Options {
    let mut options = Options::default();
    options.threads = Some(count);
    options
}

pub fn try_tune(text: &str, options: &Options) -> Result<Plan, Error> {
    railglide::tune(&Scenario::parse(text).unwrap(), options)
}

#[track_caller]
pub fn tuned(text: &str, options: &Options) -> Plan {
    try_tune(text, options).unwrap()
}

/// Drives a scenario as it is timetabled.
#[track_caller]
pub fn profiled(text: &str) -> Plan {
    railglide::profile(&Scenario::parse(text).unwrap(), &Options::default()).unwrap()
}

/// Drives one vehicle over one line. Its train is named `train`.
pub fn run_with(line: &str, vehicle: &str, request: &RunRequest, options: &Options) -> Result<Plan, Error> {
    railglide::profile_run(&Route::parse(line)?, &Vehicle::parse(vehicle)?, request, options)
}

pub fn run(line: &str, vehicle: &str, goal: Goal) -> Result<Plan, Error> {
    run_with(line, vehicle, &RunRequest::new(goal), &Options::default())
}

/// The cause that a job gives for a problem that must be infeasible.
#[track_caller]
pub fn infeasibility(outcome: Result<Plan, Error>) -> String {
    match outcome {
        Err(Error::Infeasible(cause)) => cause,
        other => panic!("this is not shown infeasible: {:?}", other.map(|plan| plan.timetable())),
    }
}

/// Whether a job that gives no plan has a sound reason. It must have proved that there is none, or say that its search
/// ended with none ruled out. A plan that fails the job's own check is a defect, and so is a failed solve.
pub fn is_sound_refusal(error: &Error) -> bool {
    match error {
        Error::Infeasible(_) => true,
        Error::NoResult(cause) => cause.contains("ruled out") && !cause.contains("not valid"),
        _ => false,
    }
}

/// A train's row of the timetable at a station.
#[track_caller]
pub fn visit(plan: &Plan, train: &str, station: &str) -> TimetableRow {
    plan.timetable()
        .into_iter()
        .find(|row| row.train == train && row.station == station)
        .unwrap()
}

#[track_caller]
pub fn arrival(plan: &Plan, train: &str, station: &str) -> f64 {
    visit(plan, train, station).arrival_s.unwrap()
}

#[track_caller]
pub fn departure(plan: &Plan, train: &str, station: &str) -> f64 {
    visit(plan, train, station).departure_s.unwrap()
}

/// A TOML number, whether or not it is written with a decimal point.
#[track_caller]
pub fn number(value: &toml::Value) -> f64 {
    value
        .as_float()
        .or(value.as_integer().map(|whole| whole as f64))
        .unwrap()
}

/// The numbers under a key in each row of a TOML list.
pub fn column(rows: &toml::Value, key: &str) -> Vec<f64> {
    rows.as_array().unwrap().iter().map(|row| number(&row[key])).collect()
}

#[track_caller]
pub fn assert_contains(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in: {text}");
    }
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let are_close = found
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found - expected).abs() < tolerance);
    assert!(
        found.len() == expected.len() && are_close,
        "{found:?} is not within {tolerance} of {expected:?}"
    );
}
