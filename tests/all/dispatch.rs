//! `dispatch`: orders, the physics of waiting, energy against delay, and what it writes.

use approx::assert_abs_diff_eq;
use railglide::{DispatchMeasureKind, DispatchRequest, Regime, Status};

use crate::lines::{
    Dispatched, EIGHT, STATIONS, at, delay, dispatched, during, line, linear, passing, station, stop, through, train,
};
use crate::support::{Desk, arrival, assert_contains, edited, example};

/// A train that is timetabled flat out from A to C.
fn non_stop() -> String {
    through("up", "", at("A", 0.0), at("C", 430.0))
}

#[test]
fn nygreens_cost_counts_at_every_stop() {
    let calls = [at("A", 0.0), stop("B", 230.0, 260.0), at("C", 590.0)];
    let text = line("", 2, &STATIONS) + &train("up", "", &calls) + &delay("up", "A", 650.0);
    let Dispatched { plan, summary } = dispatched(&text, &DispatchRequest::default());
    // The train is 650 s late at B, and 550 s late at C.
    let cost_at_b = 1320.0 + 5.0 * 50.0;
    let cost_at_c = 420.0 + 3.0 * 250.0;
    assert_abs_diff_eq!(summary.plan.delay_cost, cost_at_b + cost_at_c, epsilon = 0.05);
    assert_eq!(summary.plan.knock_on_s, 0.0);
    assert_eq!(summary.plan.punctuality_5_min, 0.0);
    assert_eq!(plan.summary().status, Status::Optimal);
}

#[test]
fn without_a_delay_no_train_is_late_or_uses_more_energy() {
    let summary = dispatched(example("den-bosch-utrecht"), &DispatchRequest::default())
        .plan
        .summary();
    assert_eq!(summary.objective, Some(0.0));
    assert!((900.0..906.61).contains(&summary.energy_kwh), "{}", summary.energy_kwh);
}

#[test]
fn a_crossing_moves_unless_the_order_is_kept() {
    let free = dispatched(example("late-crossing"), &DispatchRequest::default());
    let moved = &free.plan.summary().moved_meets[0];
    assert_eq!(moved.from.as_deref(), Some("Cedar"));
    assert_eq!(moved.to.as_deref(), Some("Birch"));
    let objective = free.summary.plan.objective;
    assert!(objective < free.summary.first_come_first_served.unwrap().objective);
    assert!(objective < free.summary.timetable_order.unwrap().objective);

    let mut request = DispatchRequest::default();
    request.keep_order = true;
    let kept = dispatched(example("late-crossing"), &request);
    assert!(kept.plan.summary().moved_meets.is_empty());
    assert!(kept.summary.plan.objective > objective);
}

/// Two trains without a stop, of which `up` could be at B long before `down`.
fn early_at_the_meet(top: &str) -> String {
    line(top, 1, &STATIONS) + &non_stop() + &through("down", "priority = 100", at("C", 100.0), at("A", 530.0))
}

#[test]
fn a_train_that_must_wait_slows_early_and_does_not_stop() {
    let result = dispatched(&early_at_the_meet(""), &linear());
    // `up` leaves B at full speed just as `down` enters, 305 s after eight.
    result.assert_delays(&[305.0 + 205.0 - 430.0, 0.0]);
    let exit = passing(&result.plan, "up", 6.3);
    assert_abs_diff_eq!(exit.time, 305.0, epsilon = 0.02);
    assert!(exit.speed_kmh > 107.9);
    assert_eq!(result.summary.plan.extra_stops, 0);
    assert!(result.plan.profile("up").unwrap()[0].time_s < EIGHT + 1.0);
    assert!(passing(&result.plan, "up", 3.0).speed_kmh < 90.0);
}

#[test]
fn an_extra_stop_costs_its_braking_and_restart() {
    // The line is closed ahead, and soon behind as well, so the train must come into B and wait there.
    let text = line("", 1, &STATIONS)
        + &non_stop()
        + &during("closures", "from_km = 7, to_km = 8", 0.0, 600.0)
        + &during("closures", "from_km = 1, to_km = 2", 210.0, 3000.0);
    let Dispatched { plan, summary } = dispatched(&text, &linear());
    let extra_stop = summary
        .measures
        .iter()
        .find(|measure| measure.kind == DispatchMeasureKind::ExtraStop)
        .unwrap();
    assert_eq!(extra_stop.id, "up");
    assert_eq!(extra_stop.from_km, 6.0);
    // From rest at B the train crosses the station's limit at 600 s, and it takes 230 s for the leg.
    assert_abs_diff_eq!(
        arrival(&plan, "up", "C") - EIGHT,
        600.0 - 600_f64.sqrt() + 230.0,
        epsilon = 0.05
    );
    assert!(plan.timetable()[1].stops);
    let points = plan.profile("up").unwrap();
    assert!(
        points
            .iter()
            .any(|point| point.km == 6.0 && point.regime == Regime::Stop)
    );
}

#[test]
fn blocking_times_follow_the_speeds_driven() {
    let plan = dispatched(&early_at_the_meet("rules.separation = 'blocking'"), &linear()).plan;
    let blocks = Desk::holding(&plan).table("out/blocking.csv");
    for buffer in blocks.iter().map(|block| block.number("buffer_s")) {
        assert!(buffer.is_nan() || buffer > -0.02, "{buffer}");
    }
    let block = blocks
        .iter()
        .find(|block| block.text("train") == "up" && block.number("from_km") == 0.3)
        .unwrap();
    assert_abs_diff_eq!(
        block.number("end_s") - EIGHT,
        passing(&plan, "up", 5.7).time + 3.0,
        epsilon = 0.01
    );
}

/// Luan's equation 5.16 gives 20 s for this example.
#[test]
fn a_starting_train_clears_its_block_at_its_true_speed() {
    let vehicle = "length_m = 200
        tractive_effort = [
            { kmh = 0, kn = 100 }, { kmh = 35.99, kn = 100 }, { kmh = 36.01, kn = 50 }, { kmh = 200, kn = 50 },
        ]";
    let text = line(
        "rules.separation = 'blocking'",
        2,
        &[station("A", 0.0, 1), station("B", 6.0, 1)],
    );
    let text = edited(&text, "to_km = 0.3", "to_km = 0");
    let text = edited(&text, "max_traction_kn = 100", vehicle) + &through("up", "", at("A", 0.0), at("B", 100.0));
    let plan = dispatched(&text, &linear()).plan;
    let first_block = &Desk::holding(&plan).table("out/blocking.csv")[0];
    assert_abs_diff_eq!(first_block.number("end_s") - 3.0 - EIGHT, 21.62, epsilon = 0.01);
}

#[test]
fn a_turn_round_passes_delay_on() {
    let turn_round = "turn_rounds = [{ station = 'C', from = 'up', to = 'down', min_s = 300 }]";
    let text = line(turn_round, 2, &STATIONS)
        + &non_stop()
        + &through("down", "", at("C", 1000.0), at("A", 1430.0))
        + &delay("up", "A", 400.0);
    let result = dispatched(&text, &linear());
    result.assert_delays(&[400.0, 130.0]);
    assert_eq!(result.summary.plan.knock_on_s.round(), 130.0);
}

#[test]
fn a_weight_on_energy_finds_the_closed_form_trade() {
    // Without resistance a run at V takes 12000/V + V seconds, and 50000·V² joules.
    // At 20 m/s a further second saves 1/52.2 kWh.
    let mut request = linear();
    request.energy_weight = 3.6e6 * (12_000.0 / 400.0 - 1.0) / (1e5 * 20.0);
    let Dispatched { plan, summary } = dispatched(&(line("", 2, &STATIONS) + &non_stop()), &request);
    let optimum = 190.0 + request.energy_weight * 2e7 / 3.6e6;
    assert_abs_diff_eq!(summary.plan.objective, optimum, epsilon = 1e-4 * optimum);
    assert_abs_diff_eq!(summary.plan.delay_s, 190.0, epsilon = 3.0);
    assert_eq!(plan.summary().status, Status::Optimal);
    assert!(plan.summary().lower_bound.unwrap() <= optimum + 1e-3);
}

#[test]
fn the_command_writes_a_sweep_a_report_and_a_scenario_that_holds() {
    let desk = Desk::with(&example("late-crossing").replace("Tamping", "<b>Tamping</b>"));
    let shown = desk.run("dispatch s.toml --sweep --out out").succeeds().out;
    assert_contains(
        &shown,
        &[
            "First come first served",
            "Timetable order",
            "Energy weight",
            "lower bound",
        ],
    );

    let sweep = desk.table("out/trade-off.csv");
    for pair in sweep.windows(2) {
        assert!(pair[0].number("energy_kwh") >= pair[1].number("energy_kwh") - 0.05);
        assert!(pair[0].number("delay_cost") <= pair[1].number("delay_cost") + 0.5);
    }
    assert!(sweep[7].number("energy_kwh") < 0.7 * sweep[0].number("energy_kwh"));

    let page = desk.read("out/report.html");
    assert!(page.contains("Beside the simple rules"));
    assert!(page.contains("&lt;b&gt;Tamping") && !page.contains("<b>Tamping"));
    assert!(desk.read("out/plots/time-distance.svg").contains("Possession"));
    assert!(desk.path("out/plots/trade-off.svg").exists());
    desk.run("check out/tuned.toml").succeeds();
    desk.run("plot out --out again").succeeds();
    assert!(page == desk.read("again/report.html"));

    desk.run("dispatch s.toml --out out --delay-cost 0:2,60:1")
        .fails(2, &["0:2,60:1", "never fall"]);
    desk.run("dispatch s.toml --out out --energy-weight -1")
        .fails(2, &["weight on energy is -1"]);
}
