//! DISPLIB problems, from their files to `solution.json`.

use serde_json::{Value, json};

use crate::runs::Random;
use crate::support::Desk;

/// A train over resources of 5 s each. It is on the first from the outset if it `stands` there.
fn train(resources: &[&str], stands: bool) -> Value {
    let operation = |(index, name): (usize, &&str)| json!({ "min_duration": 5, "resources": [{ "resource": name }], "successors": [index + 1] });
    let mut all: Vec<Value> = resources
        .iter()
        .enumerate()
        .map(operation)
        .chain([json!({ "successors": [] })])
        .collect();
    if stands {
        all[0]["start_ub"] = json!(0);
    }
    all.into()
}

fn problem(trains: Vec<Value>) -> String {
    let end = |(train, own): (usize, &Value)| json!({ "type": "op_delay", "train": train, "operation": own.as_array().unwrap().len() - 1, "coeff": 1 });
    json!({ "objective": trains.iter().enumerate().map(end).collect::<Vec<Value>>(), "trains": trains }).to_string()
}

fn solved(desk: &Desk, arguments: &str) -> (Value, Value) {
    let summary = desk
        .run(&format!("dispatch s.toml --out out --json {arguments}"))
        .succeeds()
        .out;
    assert_eq!(summary, desk.read("out/summary.json"));
    (
        serde_json::from_str(&summary).unwrap(),
        serde_json::from_str(&desk.read("out/solution.json")).unwrap(),
    )
}

#[test]
fn trains_cannot_swap_places() {
    let (summary, solution) = solved(
        &Desk::with(&problem(vec![train(&["a", "b"], false), train(&["b", "a"], false)])),
        "",
    );
    assert_eq!(
        [
            &summary["objective"],
            &summary["lower_bound"],
            &solution["objective_value"]
        ],
        [30; 3]
    );
    assert_eq!(summary["status"], "optimal");
    // At 10 s the one train must have let go before the other takes over.
    let at_ten: Vec<&Value> = solution["events"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|own| own["time"] == 10)
        .map(|own| &own["operation"])
        .collect();
    assert_eq!(at_ten, [2, 0]);
}

#[test]
fn a_deadlock_at_the_outset_names_its_trains() {
    let desk = Desk::with(&problem(vec![
        train(&["c"], true),
        train(&["a", "b"], true),
        train(&["b", "a"], true),
    ]));
    desk.run("dispatch s.toml --out out")
        .fails(3, &["trains 1, 2 alone", "deadlock"]);
    assert!(!desk.path("out").exists());
}

#[test]
fn an_exit_keeps_what_it_holds() {
    let parked = json!([{ "successors": [1] }, { "resources": [{ "resource": "a" }], "successors": [] }]);
    assert_eq!(
        solved(&Desk::with(&problem(vec![parked.clone(), train(&["a"], false)])), "").0["objective"],
        10
    );
    Desk::with(&problem(vec![parked.clone(), parked]))
        .run("dispatch s.toml --out out")
        .fails(3, &["no solution"]);
}

/// Trains both ways over single track, with loops of two tracks.
pub fn single_track(count: usize) -> String {
    let random = &mut Random(7);
    let train = |number: usize| {
        let mut all = vec![json!({ "start_lb": random.between(0.0, 150.0 * count as f64) as u32, "successors": [1] })];
        for place in (0..6).map(|place| if number.is_multiple_of(2) { place } else { 5 - place }) {
            let (next, side) = (all.len() + 1, place + 1 - number % 2);
            all.push(json!({ "min_duration": random.between(60.0, 140.0) as u32, "resources": [{ "resource": format!("line {place}") }], "successors": [next, next + 1] }));
            all.extend([1, 2].map(|track| json!({ "min_duration": 20, "resources": [{ "resource": format!("{side}/{track}") }], "successors": [next + 2] })));
        }
        all.push(json!({ "successors": [] }));
        Value::from(all)
    };
    problem((0..count).map(train).collect())
}

#[test]
fn the_solution_is_the_same_on_any_number_of_threads() {
    let desk = Desk::with(&single_track(9));
    let [one, three] = ["--threads 1", "--threads 3"].map(|threads| solved(&desk, threads));
    assert_eq!((&one.1, &one.0["status"]), (&three.1, &json!("optimal")));
    assert!(one.0["objective"].as_i64() < one.0["first_plan_objective"].as_i64());
}

#[test]
fn there_is_a_plan_however_little_time_is_given() {
    let summary = solved(&Desk::with(&single_track(120)), "--time-limit 0.001").0;
    assert_eq!(
        (&summary["status"], &summary["cut_short"]),
        (&json!("feasible"), &json!(true))
    );
    assert!(summary["lower_bound"].as_i64() < summary["objective"].as_i64());
}

#[test]
fn a_long_queue_for_one_resource_has_its_optimum_at_once() {
    let summary = solved(
        &Desk::with(&problem(vec![train(&["a"], false); 300])),
        "--time-limit 0.5",
    )
    .0;
    assert_eq!(summary["objective"], json!(5 * 300 * 301 / 2));
}

#[test]
fn faults_in_a_problem_are_named() {
    let sound = problem(vec![train(&["a"], false)]);
    for (from, to, words) in [
        (
            "\"successors\":[1]",
            "\"successors\":[0]",
            &["s.toml:1", "successors = 0", "later operation"][..],
        ),
        (
            "\"min_duration\":5",
            "\"min_duration\":1.5",
            &["min_duration = 1.5", "whole number"],
        ),
        (
            "\"min_duration\"",
            "\"duration\"",
            &["unknown key `duration`", "`min_duration`"],
        ),
        ("\"operation\":1", "\"operation\":2", &["operation = 2", "0 to 1"]),
        ("\"coeff\":1", "\"coeff\":-1", &["coeff = -1"]),
        (
            "\"min_duration\":5",
            "\"min_duration\":9000000000000000000",
            &["min_duration"],
        ),
        ("op_delay", "bonus", &["\"bonus\"", "op_delay"]),
    ] {
        Desk::with(&crate::support::edited(&sound, from, to))
            .run("dispatch s.toml --out out")
            .fails(2, words);
    }
    let desk = Desk::with(&sound);
    desk.run("dispatch s.toml --out out --keep-order")
        .fails(2, &["DISPLIB", "--keep-order"]);
    solved(&desk, "");
    desk.run("dispatch out/solution.json --out again")
        .fails(2, &["solution"]);
    desk.run("plot out").fails(2, &["DISPLIB solution"]);
}
