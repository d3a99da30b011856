//! `simulate`, against times worked out by hand. Times are in seconds after eight o'clock.

use railglide::{Aspect, Error, Options, Plan, Scenario, SimulateMethod, SimulateRequest};

use crate::lines::{self, EIGHT, STATIONS, at, delay, during, stop, through, train};
use crate::support::{
    Desk, arrival, assert_close, assert_contains, awkward_scenario, departure, edited, example, on_threads,
};
use crate::toy;

/// A signal at each km, and a train that is timetabled flat out. The block from km 3 to 4 is held until 140 s.
fn held_block(blocking: &str) -> String {
    let railway = format!(
        "format = 2
        rules.blocking = {{ setup_s = 0, release_s = 0, {blocking} }}
        links = [
          {{ id = 'a', from = 'km 0', to = 'km 3', length_m = 3000, signals_m.forward = [1000, 2000, 3000] }},
          {{ id = 'b', from = 'km 3', to = 'km 4', length_m = 1000, signals_m.forward = [1000] }},
          {{ id = 'c', from = 'km 4', to = 'km 5', length_m = 1000 }},
        ]
        stations = [
          {{ id = 'A', tracks = [{{ id = '1', link = 'a', at_m = 0 }}] }},
          {{ id = 'B', tracks = [{{ id = '1', link = 'c', at_m = 1000 }}] }},
        ]\n"
    );
    let train = through("T", "", at("A", 0.0), at("B", 290.0));
    railway + toy::VEHICLE + &train + &during("closures", "links = ['b']", 0.0, 140.0)
}

fn try_simulate(text: &str, method: SimulateMethod) -> Result<Plan, Error> {
    let mut request = SimulateRequest::default();
    request.method = method;
    railglide::simulate(&Scenario::parse(text).unwrap(), &request, &Options::default())
}

#[track_caller]
fn simulated(text: &str) -> Plan {
    try_simulate(text, SimulateMethod::Plan).unwrap()
}

/// The arrival of `T` at B, and the traction work of all trains in MJ.
fn time_and_work(plan: &Plan) -> [f64; 2] {
    [arrival(plan, "T", "B") - EIGHT, 3.6 * plan.summary().traction_kwh]
}

fn aspects_of(plan: &Plan, train: &str) -> Vec<Aspect> {
    let rows = plan.aspects().into_iter().filter(|row| row.train == train);
    rows.map(|row| row.aspect).collect()
}

#[test]
fn a_yellow_ends_in_a_stop() {
    for method in [SimulateMethod::Plan, SimulateMethod::FlatOut] {
        let plan = try_simulate(&held_block("aspects = 3"), method).unwrap();
        assert_close(&time_and_work(&plan), &[330.0, 40.0], 0.02);
        assert_eq!(
            aspects_of(&plan, "T"),
            [Aspect::Green, Aspect::Yellow, Aspect::Green, Aspect::Green]
        );
        let yellow = &plan.aspects()[1];
        let figures = [
            yellow.km,
            yellow.time_s - EIGHT,
            yellow.lost_s,
            3.6 * yellow.lost_traction_kwh,
            yellow.lost_kwh,
        ];
        assert_close(&figures, &[2.0, 120.0, 40.0, 20.0, 0.0], 0.02);
        let summary = plan.summary().simulation.unwrap();
        assert_eq!((summary.unplanned_stops, summary.regime_changes), (1, 4));
    }
}

#[test]
fn a_driver_who_sees_the_signal_clear_need_not_stop() {
    let plan = simulated(&held_block("sight_m = 100"));
    assert_close(&time_and_work(&plan), &[300.0, 35.0], 0.02);
    assert_eq!(plan.summary().simulation.unwrap().unplanned_stops, 0);
}

#[test]
fn a_later_train_meets_only_green() {
    let plan = simulated(&(held_block("aspects = 3") + &delay("T", "A", 20.0)));
    assert_close(&time_and_work(&plan), &[310.0, 20.0], 0.02);
    assert_eq!(aspects_of(&plan, "T"), [Aspect::Green; 4]);
}

#[test]
fn a_train_stands_at_a_red_until_it_clears() {
    let plan = simulated(&edited(&held_block("aspects = 3"), "8:02:20", "8:05:00"));
    assert_close(&time_and_work(&plan), &[440.0, 40.0], 0.02);
    let losses: Vec<f64> = plan.aspects().iter().map(|row| row.lost_s).collect();
    assert_close(&losses, &[0.0, 40.0, 110.0, 0.0, 0.0], 0.02);
    assert_eq!(plan.aspects()[2].aspect, Aspect::Red);
}

#[test]
fn a_train_ahead_holds_its_block_until_its_release() {
    // The train ahead runs from km 3.1 to 3.5 in 56.6 s, and its block is free at 140 s.
    let scenario = |signals: &str| {
        let top = format!("rules.blocking = {{ setup_s = 6, release_s = 3 }}\nline.signals_km.increasing = {signals}");
        let halts = "km = 0 }, { id = 'P', km = 3.1 }, { id = 'Q', km = 3.5 }";
        edited(&toy::line(&top), "km = 0 }", halts)
            + &through("Ahead", "", at("P", 0.0), at("Q", 131.0))
            + &through("T", "", at("A", 0.0), at("B", 290.0))
    };
    let plan = simulated(&scenario("[1, 2, 3, 4]"));
    assert_close(&time_and_work(&plan)[..1], &[330.0], 0.02);
    let late = simulated(&(scenario("[1, 2, 3, 4]") + &delay("T", "A", 20.0)));
    assert_close(&time_and_work(&late)[..1], &[310.0], 0.02);

    let text = scenario("[{ km = 1, aspects = 4 }, 2, 3, 4]");
    assert_eq!(
        aspects_of(&simulated(&text), "T")[1..3],
        [Aspect::FlashingYellow, Aspect::Yellow]
    );
    let read = Scenario::parse(&text).unwrap();
    assert_eq!(Scenario::parse(&read.to_toml()).unwrap(), read);
}

#[test]
fn with_three_free_blocks_of_five_aspects_a_train_leaves_the_first_at_160() {
    let fast = toy::VEHICLE
        .replace("72", "216")
        .replace("50", "100")
        .replace("0.5", "1");
    let text = format!(
        "format = 1\nrules.blocking.aspects = 5\nline.signals_km.increasing = [3, 6, 9, 12, 15, 18]
        stations = [{{ id = 'A', km = 0 }}, {{ id = 'P', km = 15.5 }}, {{ id = 'Q', km = 16 }}, {{ id = 'B', km = 20 }}]\n{fast}"
    ) + &through("Ahead", "", at("P", 100.0), at("Q", 145.0))
        + &through("T", "", at("A", 0.0), at("B", 394.0));
    let plan = try_simulate(&text, SimulateMethod::FlatOut).unwrap();
    let rows: Vec<_> = plan.aspects().into_iter().filter(|row| row.train == "T").collect();
    assert_eq!(
        (rows[2].km, rows[2].aspect, rows[3].aspect),
        (6.0, Aspect::FlashingGreen, Aspect::Green)
    );
    assert_close(&[rows[2].speed_kmh, rows[3].speed_kmh], &[216.0, 160.0], 0.01);
}

#[test]
fn a_late_train_runs_flat_out_only_until_it_is_on_time() {
    let timetable = toy::line("") + &through("T", "", at("A", 0.0), at("B", 400.0));
    let late_by = |seconds: f64| time_and_work(&simulated(&(timetable.clone() + &delay("T", "A", seconds))));
    // Without resistance the least work for a running time t is that of the speed v with 5000/v + 2v = t.
    let least_work = |time: f64| 0.05 * ((time - (time * time - 40_000.0).sqrt()) / 4.0).powi(2);
    assert_close(&late_by(0.0)[..1], &[400.0], 0.02);
    let [time, work] = late_by(30.0);
    assert!((399.5..=400.05).contains(&time), "{time}");
    assert!(least_work(370.0) - 0.01 <= work && work < 20.01, "{work}");
    assert_close(&late_by(200.0), &[490.0, 20.0], 0.02);
}

#[test]
fn a_line_without_signals_says_so_and_keeps_its_headways() {
    let text = toy::line("rules.headway_s = 120")
        + &through("First", "", at("A", 0.0), at("B", 290.0))
        + &through("T", "", at("A", 300.0), at("B", 590.0))
        + &delay("First", "A", 250.0);
    let plan = simulated(&text);
    assert_close(&[departure(&plan, "T", "A") - EIGHT], &[370.0], 0.02);
    assert!(plan.aspects().is_empty());
    assert_contains(&plan.summary().warnings.join("\n"), &["no signals", "`signals_km`"]);
}

#[test]
fn a_deadlock_names_its_trains() {
    let line = lines::line("", 1, &[STATIONS[0], lines::station("B", 6.0, 1), STATIONS[2]]);
    let desk = Desk::with(
        &(line
            + &train("Up", "", &[at("A", 0.0), stop("B", 240.0, 300.0), at("C", 540.0)])
            + &train("Down", "", &[at("C", 0.0), stop("B", 240.0, 300.0), at("A", 540.0)])),
    );
    desk.run("simulate s.toml --out out")
        .fails(4, &["deadlock: Up, Down", "single track"]);
    assert!(!desk.path("out").exists());
}

#[test]
fn a_train_that_cannot_stop_within_its_warning_is_refused() {
    let text = |aspects: usize| {
        toy::line(&format!(
            "rules.blocking.aspects = {aspects}\nline.signals_km.increasing = [1, 2, 2.3, 4]"
        )) + &through("T", "", at("A", 0.0), at("B", 290.0))
    };
    let words = [
        "T needs 400 m",
        "signal at km 2.300",
        "only 300 m",
        "signal at km 2.000",
    ];
    Desk::with(&text(3)).run("simulate s.toml --out out").fails(2, &words);
    assert_close(&time_and_work(&simulated(&text(4))), &[290.0, 20.0], 0.02);
}

#[test]
fn a_train_that_comes_to_a_restriction_only_because_it_is_late_obeys_it() {
    let text = toy::line("")
        + &through("T", "", at("A", 0.0), at("B", 290.0))
        + &during(
            "temporary_restrictions",
            "from_km = 2, to_km = 3, kmh = 36",
            300.0,
            900.0,
        );
    assert_close(&time_and_work(&simulated(&text)), &[290.0, 20.0], 0.02);
    assert_close(
        &time_and_work(&simulated(&(text + &delay("T", "A", 200.0)))),
        &[550.0, 35.0],
        0.02,
    );
}

#[test]
fn a_plan_that_is_free_of_blocking_conflicts_meets_only_green_and_keeps_its_times() {
    let junction = example("busy-junction");
    let list = junction.find("delays = [").unwrap()..junction.find("[rules]").unwrap();
    let desk = Desk::with(&junction.replace(&junction[list], ""));
    desk.run("tune s.toml --out tuned --no-plots").succeeds();
    let summary = desk.run("simulate tuned --out out --no-plots --json").summary();
    assert!(summary.simulation.unwrap().aspects.keys().eq(&[Aspect::Green]));
    let times = |folder: &str| -> Vec<f64> {
        let rows = desk.table(&format!("{folder}/timetable.csv"));
        let times = rows
            .iter()
            .flat_map(|row| [row.number("arrival_s"), row.number("departure_s")]);
        times.filter(|time| time.is_finite()).collect()
    };
    assert_close(&times("out"), &times("tuned"), 0.1);
    desk.run("simulate tuned --out tuned").fails(2, &["is an input"]);
}

#[test]
fn the_bundled_scenarios_give_valid_results_with_their_aspects_in_the_figures() {
    for name in [
        "den-helder-schagen",
        "den-bosch-utrecht",
        "branch-junction",
        "busy-junction",
    ] {
        let desk = Desk::with(example(name));
        for method in ["plan", "flat-out", "greedy --energy-share 0.01"] {
            desk.run(&format!("simulate s.toml --method {method} --out out --no-plots"))
                .succeeds();
            desk.assert_bodies_apart();
        }
    }
    let desk = Desk::with(example("busy-junction"));
    let summary = desk.run("simulate s.toml --out out --json").summary();
    let lost: f64 = desk
        .table("out/aspects.csv")
        .iter()
        .map(|row| row.number("lost_s"))
        .sum();
    assert_close(&[lost], &[summary.simulation.unwrap().lost_s], 0.01);
    assert_contains(&desk.read("out/plots/time-distance.svg"), &["Yellow", "Red", "+259 s"]);
    assert_contains(&desk.read("out/plots/aspects.svg"), &["Time lost (s)", "Local-5"]);
    assert_contains(&desk.read("out/report.html"), &["aspects were restrictive"]);
    desk.run("plot out").succeeds();
}

#[test]
fn awkward_names_stay_text() {
    let desk = Desk::with(&(awkward_scenario() + &delay("=1+1", "Ht", 330.0)));
    desk.run("simulate s.toml --out out").succeeds();
    assert_contains(&desk.read("out/aspects.csv"), &["'=1+1", "yellow"]);
    assert!(!desk.read("out/report.html").contains("<script>alert"));
}

#[test]
fn a_search_gives_the_same_run_on_any_number_of_threads() {
    let scenario = Scenario::parse(&held_block("aspects = 3")).unwrap();
    for method in [SimulateMethod::Grasp, SimulateMethod::Ils, SimulateMethod::Aco] {
        let mut request = SimulateRequest::default();
        request.method = method;
        let [one, two] = [1, 2].map(|threads| railglide::simulate(&scenario, &request, &on_threads(threads)).unwrap());
        assert_eq!(one.profile("T"), two.profile("T"));
        let search = one.summary().simulation.unwrap().search.unwrap();
        assert!(search.cost <= search.greedy_cost);
    }
}

#[test]
fn a_bad_request_is_refused() {
    let desk = Desk::with(&held_block("aspects = 3"));
    desk.run("simulate s.toml --out out --method aco --energy-share 2")
        .fails(2, &["is 2", "from 0 to 1"]);
    desk.edit("s.toml", "format = 2", "format = 2\nnow = '08:01'");
    desk.run("simulate s.toml --out out")
        .fails(2, &["now = 08:01:00", "dispatch"]);
}
