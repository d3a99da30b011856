//! `stress`: its draws, its statistics and its files.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use railglide::{
    DispatchMethod, DispatchRequest, Options, Scenario, StressMethod, StressRequest, StressSummary, Study,
};

use crate::lines::{at, delay, through};
use crate::support::{Desk, assert_close, assert_contains, awkward_scenario, edited, example, on_threads};
use crate::toy;

/// Two trains that are timetabled flat out, 720 s apart, with a headway of 120 s.
fn two_trains(random_delay: &str) -> String {
    toy::line("rules.headway_s = 120")
        + &through("First", "operator = 'Red'", at("A", 0.0), at("B", 290.0))
        + &through("Second", "", at("A", 720.0), at("B", 1010.0))
        + &format!("[[random_delays]]\n{random_delay}\n")
}

const FIRST_IS_LATE: &str = "train = 'First'\nuniform_s = [300, 900]";

fn request(draws: u64, methods: &[StressMethod]) -> StressRequest {
    let mut request = StressRequest::default();
    request.draws = draws;
    request.methods = methods.to_vec();
    request
}

fn study(text: &str, request: &StressRequest, options: &Options) -> Study {
    railglide::stress(&Scenario::parse(text).unwrap().into(), request, options).unwrap()
}

fn summary_of(desk: &Desk, arguments: &str) -> StressSummary {
    serde_json::from_str(&desk.run(&format!("stress {arguments} --out out --json")).succeeds().out).unwrap()
}

#[test]
fn in_timetable_order_the_knock_on_delay_is_what_the_buffer_does_not_take() {
    let methods = [StressMethod::Signals, StressMethod::Dispatch(DispatchMethod::Timetable)];
    let study = study(
        &two_trains(FIRST_IS_LATE),
        &request(2000, &methods),
        &Options::default(),
    );
    let expected: Vec<f64> = study
        .delays()
        .flat_map(|delay| [(delay.seconds - 600.0).max(0.0); 2])
        .collect();
    let found: Vec<f64> = study
        .draws()
        .into_iter()
        .map(|row| row.score.unwrap().knock_on_s)
        .collect();
    assert_close(&found, &expected, 0.03);
    for case in study.summary().cases {
        let knock_on = case.figures.unwrap().knock_on_s;
        assert_close(&[knock_on.mean], &[75.0], 7.0);
        // The variance of max(0, delay − 600) is 300²/6 − 75².
        assert_close(
            &[knock_on.standard_error.unwrap()],
            &[(9375.0_f64 / 2000.0).sqrt()],
            0.1,
        );
        assert_close(
            &[case.trains[0].knock_on_s.mean, case.trains[1].knock_on_s.mean],
            &[0.0, knock_on.mean],
            0.01,
        );
        assert_close(&[case.stations[0].knock_on_s.mean], &[knock_on.mean / 2.0], 0.01);
    }
}

#[test]
fn the_rows_are_the_same_on_any_number_of_threads_and_in_parts() {
    let text = example("busy-junction");
    let methods = [
        StressMethod::Signals,
        StressMethod::Dispatch(DispatchMethod::FirstCome),
        StressMethod::Dispatch(DispatchMethod::Timetable),
    ];
    let whole = study(text, &request(6, &methods), &on_threads(2)).draws();
    let mut rest = request(2, &methods);
    rest.first_draw = 5;
    let parts = [request(4, &methods), rest].map(|part| study(text, &part, &on_threads(1)).draws());
    assert_eq!(whole, parts.concat());
    assert!(whole.iter().all(|row| row.score.is_ok()));
    assert_ne!(whole[0].score, whole[3].score);
}

#[test]
fn a_train_meets_the_same_delays_whatever_other_trains_there_are() {
    let text = two_trains("weibull = { scale_s = 394, shape = 2.27, shift_s = 315 }");
    let with_third = edited(
        &text,
        "[[trains]]",
        &(through("Third", "", at("A", 2000.0), at("B", 2290.0)) + "[[trains]]"),
    );
    let [before, after] = [text, with_third].map(|text| {
        let study = study(&text, &request(20, &[StressMethod::Signals]), &Options::default());
        study
            .delays()
            .filter(|delay| delay.train != "Third")
            .collect::<Vec<_>>()
    });
    assert!(before.len() > 10);
    assert_eq!(before, after);
}

#[test]
fn a_row_has_the_figures_that_dispatch_and_simulate_give_for_its_delays() {
    let text = example("late-crossing");
    let methods = [
        StressMethod::Dispatch(DispatchMethod::Search),
        StressMethod::Dispatch(DispatchMethod::FirstCome),
        StressMethod::Dispatch(DispatchMethod::Timetable),
        StressMethod::Signals,
    ];
    let study = study(text, &request(3, &methods), &Options::default());
    for row in study.draws() {
        let drawn = study.delays().filter(|drawn| drawn.draw == row.draw);
        let delays: String = drawn
            .map(|drawn| delay(&drawn.train, &drawn.station, drawn.seconds))
            .collect();
        let scenario = Scenario::parse(&format!("{text}{delays}")).unwrap();
        let mut dispatching = DispatchRequest::default();
        dispatching.method = match row.method {
            StressMethod::Dispatch(method) => method,
            _ => DispatchMethod::Search,
        };
        let plan = match row.method {
            StressMethod::Signals => railglide::simulate(&scenario, &Default::default(), &Options::default()),
            _ => railglide::dispatch(&scenario, &dispatching, &Options::default()),
        };
        let expected = plan.unwrap().summary().objective.unwrap();
        assert_close(&[row.score.unwrap().objective], &[expected], 1e-3 * expected);
    }
}

#[test]
fn a_draw_without_a_plan_is_counted() {
    let desk = Desk::with(&two_trains(FIRST_IS_LATE));
    let summary = summary_of(&desk, "s.toml --draws 40 --method timetable,signals --max-knock-on 60");
    let too_late = desk
        .table("out/delays.csv")
        .iter()
        .filter(|row| row.number("seconds") > 660.0)
        .count();
    assert!(too_late > 5);
    assert_eq!(
        (summary.cases[0].draws_without_plan, summary.compared_draws),
        (too_late, 40 - too_late)
    );
    let rows = desk.table("out/draws.csv");
    let failed = rows
        .iter()
        .filter(|row| row.text("status") == "no_plan" && row.text("cause").contains("cap"));
    assert_eq!((rows.len(), failed.count()), (80, too_late));
    assert_contains(
        &summary.warnings.join("\n"),
        &[&format!("no plan in {too_late} of 40 draws")],
    );
    assert_close(
        &[summary.cases[0].punctuality_of_all_draws],
        &[(40 - too_late) as f64 / 80.0],
        1e-6,
    );
}

#[test]
fn an_interrupt_keeps_the_draws_that_are_done() {
    let text = two_trains(FIRST_IS_LATE);
    let mut options = Options::default();
    let interrupt = Arc::clone(&options.interrupt);
    options.threads = Some(1);
    options.observe(move |progress| {
        interrupt.fetch_or(progress.stage.starts_with("8 of"), Ordering::Relaxed);
    });
    let stopped = study(&text, &request(1000, &[StressMethod::Signals]), &options);
    assert_eq!(
        stopped.draws(),
        study(&text, &request(8, &[StressMethod::Signals]), &on_threads(2)).draws()
    );
    let summary = stopped.summary();
    assert!(summary.cut_short);
    assert_contains(
        &summary.warnings.join("\n"),
        &["after 8 of 1000 draws", "--first-draw 9"],
    );
}

#[test]
fn a_tuned_timetable_stands_beside_the_given_one_and_a_sweep_adds_more() {
    let desk = Desk::with(example("branch-junction"));
    let tuned = desk.run("tune s.toml --out tuned --no-plots --json").summary();
    let summary = summary_of(&desk, "tuned --draws 30 --sweep --buffers 60,0,3000");
    let names: Vec<&str> = summary.cases.iter().map(|case| case.timetable.as_str()).collect();
    assert_eq!(names, ["given", "tuned", "buffer 0 s", "buffer 60 s"]);
    let planned = [0, 1].map(|case| summary.cases[case].planned_energy_kwh);
    assert_close(&planned, &[tuned.baseline_energy_kwh.unwrap(), tuned.energy_kwh], 0.02);
    let savings: Vec<f64> = summary.cases[1..]
        .iter()
        .map(|case| case.saving_percent.unwrap().mean)
        .collect();
    assert!(
        (savings[0] - savings[1]).abs() < 0.01 && savings[1] > savings[2] + 1.0,
        "{savings:?}"
    );
    let warnings = [
        "so they are assumed",
        "no timetable for a buffer of 3000 s",
        "even without a random delay",
    ];
    assert_contains(&summary.warnings.join("\n"), &warnings);
    assert_eq!(desk.table("out/sweep.csv").len(), 2);
    assert_eq!(desk.table("out/trains.csv").len(), 4 * 4);
    assert_contains(&desk.read("out/plots/sweep.svg"), &["60 s", "Saving under delays"]);
    assert_contains(
        &desk.read("out/report.html"),
        &["less energy under the same delays", "By station"],
    );
    desk.run("plot out").fails(2, &["holds a study"]);
    desk.run("stress tuned --out tuned").fails(2, &["is an input"]);
}

#[test]
fn awkward_names_stay_text() {
    let desk = Desk::with(&awkward_scenario());
    assert_contains(
        &summary_of(&desk, "s.toml --draws 20").warnings.join("\n"),
        &["periodic"],
    );
    assert_contains(&desk.read("out/trains.csv"), &["'=1+1"]);
    assert_contains(&desk.read("out/stations.csv"), &["'@Cl"]);
    assert!(!desk.read("out/report.html").contains("<script"));
}

#[test]
fn measured_delays_may_be_a_spreadsheet_and_every_law_reads_back() {
    let desk = Desk::with(&two_trains("operator = 'red'\nmeasured_s = 'late.csv'"));
    desk.write("late.csv", "Train;Delay (min)\n1;-1\n2;2,5\n");
    summary_of(&desk, "s.toml --draws 20");
    let delays = desk.table("out/delays.csv");
    assert!((4..17).contains(&delays.len()));
    assert!(
        delays
            .iter()
            .all(|row| row.text("train") == "First" && row.number("seconds") == 150.0)
    );
    for row in [
        FIRST_IS_LATE,
        "vehicle = 'toy'\nstation = 'A'\nshare = 0.2\nlognormal = { median_s = 100, sigma = 0.8 }",
        "operator = 'Red'\nweibull = { scale_s = 235, shape = 3, shift_s = 186 }",
        "measured_s = [0, 30, 400]",
    ] {
        let scenario = Scenario::parse(&two_trains(row)).unwrap();
        assert_eq!(Scenario::parse(&scenario.to_toml()).unwrap(), scenario);
    }
}

#[test]
fn a_bad_distribution_gets_a_clear_error() {
    for (row, words) in [
        ("uniform_s = [900, 300]", "uniform_s = 300 must be a number from 900"),
        (
            "weibull = { scale_s = 100, shape = 0 }",
            "shape = 0 must be a number from 0.1 to 100",
        ),
        ("weibull = { shape = 2 }", "lacks the key `scale_s`"),
        ("lognormal = { median_s = 60, sigma = -1 }", "sigma = -1 must be"),
        ("lognormal = { mean_s = 60, sigma = 1 }", "The nearest is `median_s`"),
        ("measured_s = []", "at least one delay"),
        ("share = 20\nuniform_s = [0, 60]", "Is it in percent?"),
        ("share = 0.2", "without a distribution"),
        (
            "uniform_s = [0, 60]\nmeasured_s = [1]",
            "cannot stand beside `uniform_s`",
        ),
        ("train = 'Frist'\nuniform_s = [0, 60]", "The nearest is `First`"),
        ("operator = 'Blue'\nuniform_s = [0, 60]", "is no operator"),
        ("station = 'B'\nuniform_s = [0, 60]", "has a time to depart"),
    ] {
        Desk::with(&two_trains(row))
            .run("stress s.toml --out out")
            .fails(2, &["s.toml:", words]);
    }
    let desk = Desk::with(&two_trains(FIRST_IS_LATE));
    desk.run("stress s.toml --out out --draws 0")
        .fails(2, &["from 1 to 1000000"]);
    desk.run("stress s.toml --out out --sweep --buffers -5")
        .fails(2, &["a buffer is -5 s"]);
}
