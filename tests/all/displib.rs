//! DISPLIB problems, from their files to `solution.json`.

use serde_json::{Value, json};

use crate::random::Random;
use crate::support::{Desk, edited};

/// A train that holds each of these resources in turn, for 5 s.
fn train(resources: &[&str]) -> Value {
    let mut operations = Vec::new();
    for (index, name) in resources.iter().enumerate() {
        operations.push(json!({ "min_duration": 5, "resources": [{ "resource": name }], "successors": [index + 1] }));
    }
    operations.push(json!({ "successors": [] }));
    operations.into()
}

/// A train that is on its first resource from the outset.
fn standing_train(resources: &[&str]) -> Value {
    let mut train = train(resources);
    train[0]["start_ub"] = json!(0);
    train
}

/// A problem whose objective is the sum of the times at which its trains end.
fn problem(trains: Vec<Value>) -> String {
    let mut objective = Vec::new();
    for (index, train) in trains.iter().enumerate() {
        let last = train.as_array().unwrap().len() - 1;
        objective.push(json!({ "type": "op_delay", "train": index, "operation": last, "coeff": 1 }));
    }
    json!({ "objective": objective, "trains": trains }).to_string()
}

struct Solved {
    summary: Value,
    solution: Value,
}

fn solved(desk: &Desk, flags: &str) -> Solved {
    let printed = desk
        .run(&format!("dispatch s.toml --out out --json {flags}"))
        .succeeds()
        .out;
    assert_eq!(printed, desk.read("out/summary.json"));
    Solved {
        summary: serde_json::from_str(&printed).unwrap(),
        solution: serde_json::from_str(&desk.read("out/solution.json")).unwrap(),
    }
}

#[test]
fn trains_cannot_swap_places() {
    let desk = Desk::with(&problem(vec![train(&["a", "b"]), train(&["b", "a"])]));
    let Solved { summary, solution } = solved(&desk, "");
    assert_eq!(summary["objective"], 30);
    assert_eq!(summary["lower_bound"], 30);
    assert_eq!(solution["objective_value"], 30);
    assert_eq!(summary["status"], "optimal");
    // At 10 s the one train must have let go before the other takes over.
    let events = solution["events"].as_array().unwrap();
    let at_ten: Vec<&Value> = events
        .iter()
        .filter(|event| event["time"] == 10)
        .map(|event| &event["operation"])
        .collect();
    assert_eq!(at_ten, [2, 0]);
}

#[test]
fn a_deadlock_at_the_outset_names_its_trains() {
    let trains = vec![
        standing_train(&["c"]),
        standing_train(&["a", "b"]),
        standing_train(&["b", "a"]),
    ];
    let desk = Desk::with(&problem(trains));
    desk.run("dispatch s.toml --out out")
        .fails(3, &["trains 1, 2 alone", "deadlock"]);
    assert!(!desk.path("out").exists());
}

#[test]
fn an_exit_keeps_what_it_holds() {
    let parked = json!([{ "successors": [1] }, { "resources": [{ "resource": "a" }], "successors": [] }]);
    let desk = Desk::with(&problem(vec![parked.clone(), train(&["a"])]));
    assert_eq!(solved(&desk, "").summary["objective"], 10);
    Desk::with(&problem(vec![parked.clone(), parked]))
        .run("dispatch s.toml --out out")
        .fails(3, &["no solution"]);
}

/// A train over six stretches of single track, with a choice of two tracks in the loop after each.
fn single_track_train(random: &mut Random, is_up: bool, latest_start: f64) -> Value {
    let start = random.between(0.0, latest_start) as u32;
    let mut operations = vec![json!({ "start_lb": start, "successors": [1] })];
    for place in 0..6 {
        let stretch = if is_up { place } else { 5 - place };
        let station = if is_up { stretch + 1 } else { stretch };
        let next = operations.len() + 1;
        operations.push(json!({
            "min_duration": random.between(60.0, 140.0) as u32,
            "resources": [{ "resource": format!("line {stretch}") }],
            "successors": [next, next + 1],
        }));
        for track in [1, 2] {
            operations.push(json!({
                "min_duration": 20,
                "resources": [{ "resource": format!("{station}/{track}") }],
                "successors": [next + 2],
            }));
        }
    }
    operations.push(json!({ "successors": [] }));
    operations.into()
}

/// So many trains over single track, in alternate directions.
pub fn single_track(count: usize) -> String {
    let random = &mut Random::new(7);
    let train = |number: usize| single_track_train(random, number.is_multiple_of(2), 150.0 * count as f64);
    problem((0..count).map(train).collect())
}

#[test]
fn the_solution_is_the_same_on_any_number_of_threads() {
    let desk = Desk::with(&single_track(9));
    let Solved { summary, solution } = solved(&desk, "--threads 1");
    assert_eq!(solution, solved(&desk, "--threads 3").solution);
    assert_eq!(summary["status"], "optimal");
    assert!(summary["objective"].as_i64().unwrap() < summary["first_plan_objective"].as_i64().unwrap());
}

#[test]
fn there_is_a_plan_however_little_time_is_given() {
    let summary = solved(&Desk::with(&single_track(120)), "--time-limit 0.001").summary;
    assert_eq!(summary["status"], "feasible");
    assert_eq!(summary["cut_short"], true);
    assert!(summary["lower_bound"].as_i64().unwrap() < summary["objective"].as_i64().unwrap());
}

#[test]
fn a_long_queue_for_one_resource_has_its_optimum_at_once() {
    let desk = Desk::with(&problem(vec![train(&["a"]); 300]));
    assert_eq!(
        solved(&desk, "--time-limit 0.5").summary["objective"],
        5 * 300 * 301 / 2
    );
}

#[test]
fn faults_in_a_problem_are_named() {
    let sound = problem(vec![train(&["a"])]);
    let refuses = |from: &str, to: &str, words: &[&str]| {
        Desk::with(&edited(&sound, from, to))
            .run("dispatch s.toml --out out")
            .fails(2, words);
    };
    refuses(
        "\"successors\":[1]",
        "\"successors\":[0]",
        &["s.toml:1", "successors = 0", "later operation"],
    );
    let duration = "\"min_duration\":5";
    refuses(
        duration,
        "\"min_duration\":1.5",
        &["min_duration = 1.5", "whole number"],
    );
    refuses(duration, "\"min_duration\":9000000000000000000", &["min_duration"]);
    refuses(
        duration,
        "\"duration\":5",
        &["unknown key `duration`", "`min_duration`"],
    );
    refuses("\"operation\":1", "\"operation\":2", &["operation = 2", "0 to 1"]);
    refuses("\"coeff\":1", "\"coeff\":-1", &["coeff = -1"]);
    refuses("op_delay", "bonus", &["\"bonus\"", "op_delay"]);

    let desk = Desk::with(&sound);
    desk.run("dispatch s.toml --out out --keep-order")
        .fails(2, &["DISPLIB", "--keep-order"]);
    solved(&desk, "");
    desk.run("dispatch out/solution.json --out again")
        .fails(2, &["solution"]);
    desk.run("plot out").fails(2, &["DISPLIB solution"]);
}
