//! The objectives and caps of `dispatch`, and the planning of possessions.

use railglide::{DispatchMeasureKind, DispatchObjective, DispatchRequest, Scenario, Status};

use crate::lines::{EIGHT, STATIONS, at, delay, dispatched, during, line, linear, stop, through, train};
use crate::one_track::{FOUR_TRAINS, THREE_TRAINS, order, scenario};
use crate::support::{Desk, assert_close, assert_contains, departure, edited, example};

fn aiming_for(objective: DispatchObjective) -> DispatchRequest {
    let mut request = linear();
    request.objective = objective;
    request
}

#[test]
fn each_objective_gives_the_four_trains_its_own_order() {
    let text = scenario(&FOUR_TRAINS, "");
    let least_delay = dispatched(&text, &linear());
    assert_eq!(order(&least_delay.plan), "BADC");
    assert_close(&[least_delay.summary.plan.delay_s], &[21.0 * 60.0], 0.1);

    let worst_delay = dispatched(&text, &aiming_for(DispatchObjective::WorstDelay));
    assert_eq!(order(&worst_delay.plan), "ABCD");
    assert_close(&[worst_delay.summary.plan.objective], &[7.0 * 60.0], 0.1);
    assert_eq!(worst_delay.plan.summary().status, Status::Optimal);

    let punctuality = dispatched(&text, &aiming_for(DispatchObjective::Punctuality));
    assert_eq!(order(&punctuality.plan), "CADB");
    assert_eq!(punctuality.summary.plan.late_trains, 2);
    assert_close(&[punctuality.summary.plan.delay_cost], &[22.0 * 60.0], 0.1);
}

#[test]
fn a_cap_on_delay_is_kept_or_shown_to_leave_no_plan() {
    let desk = Desk::with(&scenario(&FOUR_TRAINS, ""));
    let summary = desk
        .run("dispatch s.toml --max-delay 421 --out out --no-plots --json")
        .summary();
    assert_close(&[summary.dispatch.unwrap().plan.worst_delay_s], &[420.0], 0.1);
    desk.run("dispatch s.toml --max-delay 400 --out out")
        .fails(3, &["at most 400 s of delay"]);
}

#[test]
fn the_least_energy_keeps_its_cap_on_the_delay_cost() {
    let desk = Desk::with(example("late-crossing"));
    let summary = desk
        .run("dispatch s.toml --objective energy --max-delay-cost 8441 --out out --no-plots --json")
        .summary();
    let plan = summary.dispatch.unwrap().plan;
    assert!(plan.delay_cost <= 8441.0 && plan.energy_kwh <= 615.6, "{plan:?}");
    assert_eq!(summary.objective, Some(plan.energy_kwh));
    assert!((0.85 * plan.energy_kwh..=plan.energy_kwh).contains(&summary.lower_bound.unwrap()));
    desk.run("dispatch s.toml --objective energy --max-delay-cost 7000 --out out")
        .fails(3, &["delay cost of at most 7000"]);
    desk.run("dispatch s.toml --objective energy --out out")
        .fails(2, &["--max-delay-cost"]);
}

#[test]
fn with_delay_at_the_end_only_the_last_arrival_counts() {
    let calls = [at("A", 0.0), stop("B", 230.0, 260.0), at("C", 550.0)];
    let text = line("", 2, &STATIONS) + &train("T", "", &calls) + &delay("T", "A", 100.0);
    let mut request = linear();
    assert_close(
        &[dispatched(&text, &request).summary.plan.delay_cost],
        &[100.0 + 40.0],
        0.1,
    );
    request.delay_at_end = true;
    assert_close(&[dispatched(&text, &request).summary.plan.delay_cost], &[40.0], 0.1);
}

#[test]
fn a_delay_of_five_minutes_is_late_under_one_threshold_alone() {
    let late_trains = |seconds: u32| {
        let train = through("T", &format!("punctual_s = {seconds}"), at("A", 0.0), at("B", 230.0));
        let text = line("", 2, &STATIONS) + &train + &delay("T", "A", 300.0);
        dispatched(&text, &linear()).summary.plan.late_trains
    };
    assert_eq!([240, 360].map(late_trains), [1, 0]);
}

#[test]
fn a_slack_evens_out_the_operators_and_the_compensations_sum_to_the_rise_in_cost() {
    let [first, second, mut apart] = THREE_TRAINS;
    apart.ready += 30;
    apart.due += 30;
    let mut request = linear();
    request.operator_slack = Some((0.0, 120.0));
    let fair = dispatched(&scenario(&[first, second, apart], ""), &request).summary;
    // One train waits 240 s for another, so the mean must be 120 s. For that the third is held for 120 s.
    assert_close(&[fair.plan.delay_cost, fair.trains[2].padding_s], &[360.0, 120.0], 0.1);
    let compensations: f64 = fair
        .operators
        .iter()
        .map(|operator| operator.compensation.unwrap())
        .sum();
    assert_close(&[compensations], &[120.0], 0.1);
}

#[test]
fn three_trains_deviate_by_eight_minutes_if_they_may_run_early() {
    let deviation = |rules: &str| {
        let plan = dispatched(
            &scenario(&THREE_TRAINS, rules),
            &aiming_for(DispatchObjective::Deviation),
        )
        .plan;
        assert_eq!(plan.summary().status, Status::Optimal);
        plan.summary().objective.unwrap()
    };
    let deviations = ["", ", end_shift_s = 60", ", end_shift_s = 600"].map(deviation);
    assert_close(&deviations, &[720.0, 660.0, 480.0], 0.1);
}

#[test]
fn a_train_that_is_planned_around_works_keeps_its_longest_dwell() {
    let calls = [at("A", 0.0), stop("B", 230.0, 260.0), at("C", 490.0)];
    let works = during("closures", "from_km = 7, to_km = 11", -600.0, 900.0);
    let text = line("rules = { dwell_s = [30, 60] }", 1, &STATIONS) + &train("T", "", &calls) + &works;
    let plan = dispatched(&text, &aiming_for(DispatchObjective::Deviation)).plan;
    let dwell = departure(&plan, "T", "B") - crate::support::arrival(&plan, "T", "B");
    assert!((29.98..=60.03).contains(&dwell), "{dwell}");
}

#[test]
fn each_fixed_start_of_a_possession_has_its_cost_and_none_beats_the_joint_plan() {
    let desk = Desk::with(example("late-crossing"));
    let summary = desk
        .run("dispatch s.toml --possession-step 600 --out out --json")
        .summary();
    assert_contains(
        &desk.read("out/report.html"),
        &["Possessions at fixed times", "<td>08:30:00<td>7"],
    );
    let costs: Vec<f64> = desk
        .table("out/possessions.csv")
        .iter()
        .map(|row| row.number("objective"))
        .collect();
    assert_close(
        &costs,
        &[15_629.0, 19_990.0, 7_218.0, 7_789.0, 7_500.0, 10_520.0, 7_500.0],
        10.0,
    );
    assert!(costs.iter().all(|&cost| summary.objective.unwrap() <= cost));
    desk.run("dispatch s.toml --possession-step 1 --out out")
        .fails(2, &["limit of 500"]);
}

#[test]
fn the_parts_of_a_possession_keep_their_spacing_and_are_written_back() {
    let parts = "parts = [{ from_km = 1, to_km = 5, after_s = 0 }, { from_km = 7, to_km = 11, after_s = 200, duration_s = 100 }]";
    let works = during("possessions", "id = 'Grinding', duration_s = 300", 0.0, 3600.0) + parts;
    let text = line("", 1, &STATIONS) + &through("T", "", at("A", 0.0), at("C", 430.0)) + &works;
    let given = Scenario::parse(&text).unwrap();
    assert_eq!(Scenario::parse(&given.to_toml()).unwrap(), given);

    let result = dispatched(&text, &linear());
    result.assert_delays(&[0.0]);
    let measures = result
        .summary
        .measures
        .iter()
        .filter(|measure| measure.kind == DispatchMeasureKind::Possession);
    let times: Vec<f64> = measures
        .flat_map(|measure| [measure.start_s - EIGHT, measure.end_s - EIGHT])
        .collect();
    assert!(times[0] > 200.0);
    assert_close(&times, &[0.0, 300.0, 200.0, 300.0].map(|after| times[0] + after), 0.01);

    let simulated = railglide::simulate(&given, &Default::default(), &Default::default()).unwrap();
    assert_close(&[simulated.summary().objective.unwrap()], &[0.0], 0.05);

    let too_late = Scenario::parse(&edited(&text, "after_s = 200", "after_s = 3550")).unwrap_err();
    assert_contains(&too_late.to_string(), &["after_s = 3550", "0 to 3500"]);
}
