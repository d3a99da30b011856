//! `dispatch`: orders, the physics of waiting, energy against delay, and what it writes.

use railglide::{DispatchMeasureKind, DispatchRequest, Options, Plan, Regime, Scenario, Status};

use crate::lines::{EIGHT, assert_delays, clock, delay, dispatched, line, linear, passing, through, train};
use crate::runs::Random;
use crate::support::{Desk, edited, example, times};

const STATIONS: [(&str, f64, usize); 3] = [("A", 0.0, 2), ("B", 6.0, 2), ("C", 12.0, 2)];

#[test]
fn nygreens_cost_counts_at_every_stop() {
    let calls = [("A", 0.0, 0.0), ("B", 230.0, 260.0), ("C", 590.0, 590.0)];
    let (plan, summary) = dispatched(
        &(line("", 2, &STATIONS) + &train("up", "", &calls) + &delay("up", "A", 650.0)),
        &Default::default(),
    );
    // 650 s late at B, and 550 s at C.
    assert!((summary.plan.delay_cost - (1320.0 + 5.0 * 50.0) - (420.0 + 3.0 * 250.0)).abs() < 0.05);
    assert_eq!(
        (
            summary.plan.knock_on_s,
            summary.plan.punctuality_5_min,
            plan.summary().status
        ),
        (0.0, 0.0, Status::Optimal)
    );
}

#[test]
fn without_a_delay_no_train_is_late_or_uses_more_energy() {
    let scenario = Scenario::parse(example("den-bosch-utrecht")).unwrap();
    let plan = railglide::dispatch(&scenario, &Default::default(), &Options::default()).unwrap();
    let summary = plan.summary();
    assert!(
        summary.objective == Some(0.0) && (900.0..906.61).contains(&summary.energy_kwh),
        "{}",
        summary.energy_kwh
    );
}

#[test]
fn a_crossing_moves_unless_the_order_is_kept() {
    let (plan, free) = dispatched(example("late-crossing"), &Default::default());
    let moved = &plan.summary().moved_meets[0];
    assert_eq!(
        (moved.from.as_deref(), moved.to.as_deref()),
        (Some("Cedar"), Some("Birch"))
    );
    for rule in [&free.first_come_first_served, &free.timetable_order] {
        assert!(free.plan.objective < rule.as_ref().unwrap().objective);
    }
    let mut request = DispatchRequest::default();
    request.keep_order = true;
    let (plan, kept) = dispatched(example("late-crossing"), &request);
    assert!(plan.summary().moved_meets.is_empty() && kept.plan.objective > free.plan.objective);
}

/// Two trains without a stop, of which `up` could be at B long before `down`.
fn early_at_the_meet(top: &str) -> String {
    line(top, 1, &STATIONS)
        + &through("up", "", ("A", 0.0), ("C", 430.0))
        + &through("down", "priority = 100", ("C", 100.0), ("A", 530.0))
}

#[test]
fn a_train_that_must_wait_slows_early_and_does_not_stop() {
    let (plan, summary) = dispatched(&early_at_the_meet(""), &linear());
    // It leaves B at full speed just as the other enters, 305 s after eight.
    assert_delays(&summary, &[305.0 + 205.0 - 430.0, 0.0]);
    let (time, speed) = passing(&plan, "up", 6.3);
    assert!((time - 305.0).abs() < 0.02 && speed > 107.9 && summary.plan.extra_stops == 0);
    assert!(plan.profile("up").unwrap()[0].time_s < EIGHT + 1.0 && passing(&plan, "up", 3.0).1 < 90.0);
}

#[test]
fn an_extra_stop_costs_its_braking_and_restart() {
    // The line is closed ahead, and soon behind as well, so the train must come into B and wait there.
    let closure = |km: u32, from: f64, until: f64| {
        format!(
            "[[closures]]\nfrom_km = {km}\nto_km = {}\nfrom = {}\nuntil = {}\n",
            km + 1,
            clock(from),
            clock(until)
        )
    };
    let text = line("", 1, &STATIONS)
        + &through("up", "", ("A", 0.0), ("C", 430.0))
        + &closure(7, 0.0, 600.0)
        + &closure(1, 210.0, 3000.0);
    let (plan, summary) = dispatched(&text, &linear());
    let stop = summary
        .measures
        .iter()
        .find(|own| own.kind == DispatchMeasureKind::ExtraStop)
        .unwrap();
    assert_eq!((stop.id.as_str(), stop.from_km), ("up", 6.0));
    // From rest at B it crosses the limit at 600 s, and takes 230 s for the leg.
    assert!((times(&plan, "up", "C").0 - EIGHT - (600.0 - 600_f64.sqrt() + 230.0)).abs() < 0.05);
    assert!(
        plan.timetable()[1].stops
            && plan
                .profile("up")
                .unwrap()
                .iter()
                .any(|own| own.km == 6.0 && own.regime == Regime::Stop)
    );
}

#[test]
fn blocking_times_follow_the_speeds_driven() {
    let (plan, _) = dispatched(&early_at_the_meet("rules.separation = 'blocking'"), &linear());
    let rows = Desk::holding(&plan).table("out/blocking.csv");
    assert!(
        rows.iter()
            .all(|row| row.number("buffer_s").is_nan() || row.number("buffer_s") > -0.02)
    );
    let block = rows
        .iter()
        .find(|row| row.text("train") == "up" && row.number("from_km") == 0.3)
        .unwrap();
    assert!((block.number("end_s") - EIGHT - passing(&plan, "up", 5.7).0 - 3.0).abs() < 0.01);
}

/// The digest's example for Luan's equation 5.16, which says 20 s.
#[test]
fn a_starting_train_clears_its_block_at_its_true_speed() {
    let text = line("rules.separation = 'blocking'", 2, &[("A", 0.0, 1), ("B", 6.0, 1)]).replace("to_km = 0.3", "to_km = 0")
        .replace("max_traction_kn = 100", "length_m = 200\ntractive_effort = [{ kmh = 0, kn = 100 }, { kmh = 35.99, kn = 100 }, { kmh = 36.01, kn = 50 }, { kmh = 200, kn = 50 }]");
    let plan = dispatched(&(text + &through("up", "", ("A", 0.0), ("B", 100.0))), &linear()).0;
    let first = &Desk::holding(&plan).table("out/blocking.csv")[0];
    assert!((first.number("end_s") - 3.0 - EIGHT - 21.62).abs() < 0.01);
}

#[test]
fn a_turn_round_passes_delay_on() {
    let trains = through("up", "", ("A", 0.0), ("C", 430.0)) + &through("down", "", ("C", 1000.0), ("A", 1430.0));
    let text = line(
        "turn_rounds = [{ station = 'C', from = 'up', to = 'down', min_s = 300 }]",
        2,
        &STATIONS,
    ) + &trains
        + &delay("up", "A", 400.0);
    let summary = dispatched(&text, &linear()).1;
    assert_delays(&summary, &[400.0, 130.0]);
    assert_eq!(summary.plan.knock_on_s.round(), 130.0);
}

#[test]
fn a_weight_on_energy_finds_the_closed_form_trade() {
    // Without resistance a run at V takes 12000/V + V seconds, and 50000·V² joules. At 20 m/s a second saves 1/52.2 kWh.
    let mut request = linear();
    request.energy_weight = 3.6e6 * (12_000.0 / 400.0 - 1.0) / (1e5 * 20.0);
    let (plan, summary) = dispatched(
        &(line("", 2, &STATIONS) + &through("up", "", ("A", 0.0), ("C", 430.0))),
        &request,
    );
    let least = 190.0 + request.energy_weight * 2e7 / 3.6e6;
    assert!(
        (summary.plan.objective - least).abs() < 1e-4 * least && (summary.plan.delay_s - 190.0).abs() < 3.0,
        "{summary:?}"
    );
    assert!(plan.summary().status == Status::Optimal && plan.summary().lower_bound.unwrap() <= least + 1e-3);
}

#[test]
fn the_command_writes_a_sweep_a_report_and_a_scenario_that_holds() {
    let desk = Desk::with(&example("late-crossing").replace("Tamping", "<b>Tamping</b>"));
    let shown = desk.run("dispatch s.toml --sweep --out out").succeeds().out;
    assert!(
        [
            "First come first served",
            "Timetable order",
            "Energy weight",
            "lower bound"
        ]
        .iter()
        .all(|own| shown.contains(own))
    );
    let sweep = desk.table("out/trade-off.csv");
    assert!(
        sweep.is_sorted_by(|a, b| a.number("energy_kwh") >= b.number("energy_kwh") - 0.05
            && a.number("delay_cost") <= b.number("delay_cost") + 0.5)
    );
    assert!(sweep[7].number("energy_kwh") < 0.7 * sweep[0].number("energy_kwh"));
    let page = desk.read("out/report.html");
    assert!(
        page.contains("Beside the simple rules") && page.contains("&lt;b&gt;Tamping") && !page.contains("<b>Tamping")
    );
    assert!(
        desk.read("out/plots/time-distance.svg").contains("Possession")
            && desk.path("out/plots/trade-off.svg").exists()
    );
    desk.run("check out/tuned.toml").succeeds();
    desk.run("plot out --out again").succeeds();
    assert_eq!(page, desk.read("again/report.html"));
    desk.run("dispatch s.toml --out out --delay-cost 0:2,60:1")
        .fails(2, &["0:2,60:1", "never fall"]);
    desk.run("dispatch s.toml --out out --energy-weight -1")
        .fails(2, &["weight on energy is -1"]);
}

/// Six trains, fast and stopping, thrown onto a single-track line at random.
fn crowded(seed: u64) -> String {
    let (random, names) = (&mut Random(seed), ["A", "B", "C", "D", "E"]);
    let stations: Vec<(&str, f64, usize)> = (0..5)
        .map(|own| (names[own], 4.0 * own as f64, random.pick(&[1, 2, 2, 3])))
        .collect();
    let of = |id: usize| {
        let (start, is_up, step) = (random.between(0.0, 2400.0), random.chance(0.5), random.pick(&[1, 1, 4]));
        let call = |own: usize| {
            (
                names[if is_up { own } else { 4 - own }],
                start + 200.0 * own as f64,
                start + 200.0 * own as f64 + 20.0,
            )
        };
        let calls: Vec<_> = (0..5).step_by(step).map(call).collect();
        train(&id.to_string(), "", &calls) + &delay(&id.to_string(), calls[0].0, random.pick(&[0.0, 300.0]))
    };
    let stock = line("rules = { headway_s = 60, opposing_headway_s = 15 }", 1, &stations);
    edited(
        &stock,
        "a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0",
        "a_kn = 2, b_kn_per_kmh = 0.01, c_kn_per_kmh2 = 0.0005",
    ) + &(0..6).map(of).collect::<String>()
}

/// Checks the rules from the profiles alone.
fn assert_apart(plan: &Plan) {
    let (ids, timetable): (Vec<String>, _) = (
        plan.summary().trains.into_iter().map(|own| own.id).collect(),
        plan.timetable(),
    );
    let held = |id: &str, ends: [f64; 2]| ends.map(|km| passing(plan, id, km).0);
    for (a, b) in ids
        .iter()
        .flat_map(|a| ids.iter().map(move |b| (a, b)))
        .filter(|own| own.0 < own.1)
    {
        let is_up = |id: &str| passing(plan, id, 1.0).0 < passing(plan, id, 15.0).0;
        let gap = |x: [f64; 2], y: [f64; 2]| (x[0].min(x[1]) - y[0].max(y[1])).max(y[0].min(y[1]) - x[0].max(x[1]));
        for km in [0.0, 4.0, 8.0, 12.0] {
            let (x, y) = (held(a, [km + 0.3, km + 3.7]), held(b, [km + 0.3, km + 3.7]));
            let follows = (x[0] - y[0]).min(x[1] - y[1]).max((y[0] - x[0]).min(y[1] - x[1])) > 59.97;
            assert!(
                if is_up(a) == is_up(b) {
                    follows
                } else {
                    gap(x, y) > 14.97
                },
                "{a} and {b} after km {km}"
            );
        }
        for km in [0.0, 4.0, 8.0, 12.0, 16.0] {
            let track = |id: &str| {
                &timetable
                    .iter()
                    .find(|row| row.train == id && row.km == km)
                    .unwrap()
                    .track
            };
            let least = if is_up(a) == is_up(b) { -0.03 } else { 14.97 };
            assert!(
                track(a) != track(b) || gap(held(a, [km - 0.3, km + 0.3]), held(b, [km - 0.3, km + 0.3])) > least,
                "{a} and {b} at km {km}"
            );
        }
    }
    assert!(timetable.iter().all(|row| {
        row.departure_s
            .zip(row.planned_departure_s)
            .is_none_or(|own| row.arrival_s == row.planned_arrival_s || own.0 > own.1 - 0.02)
    }));
}

#[test]
fn crowded_lines_get_valid_plans_that_beat_the_rules_on_any_number_of_threads() {
    for seed in 0..6 {
        let (plan, summary) = dispatched(&crowded(seed), &Default::default());
        assert_apart(&plan);
        let rules = [summary.first_come_first_served, summary.timetable_order];
        assert!(
            rules
                .iter()
                .flatten()
                .all(|rule| summary.plan.objective <= rule.objective)
                && plan.summary().gap < Some(0.05),
            "seed {seed}"
        );
        let mut options = Options::default();
        options.threads = Some(1);
        assert!(
            seed > 0
                || railglide::dispatch(&Scenario::parse(&crowded(seed)).unwrap(), &Default::default(), &options)
                    .unwrap()
                    .timetable()
                    == plan.timetable()
        );
    }
}
