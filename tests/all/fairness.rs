//! Fairness, on the worked examples for Luan's chapter 3.

use approx::assert_abs_diff_eq;
use railglide::{DispatchRequest, Status};

use crate::lines::{HALTS, at, delay, dispatched, line, linear, through, try_dispatch};
use crate::support::{assert_contains, infeasibility};

/// One cell of 60 s, with 10 s of blocking before and after. A is planned at 0 and is 100 s late; B is planned at 80.
fn one_cell(tracks: u8) -> String {
    line("rules.opposing_headway_s = 20", tracks, &HALTS)
        + &through("A", "operator = 'Red'", at("X", 0.0), at("Y", 60.0))
        + &through("B", "operator = 'Blue'", at("Y", 80.0), at("X", 140.0))
        + &delay("A", "X", 100.0)
}

/// A request with Luan's weights on the mean delay and on the worst train's excess, both of the whole delay.
fn weighted(on_mean: f64, on_excess: f64) -> DispatchRequest {
    let mut request = linear();
    request.train_fairness = on_excess / on_mean;
    request.fair_on_total_delay = true;
    request
}

#[test]
fn a_weight_on_fairness_changes_the_order() {
    dispatched(&one_cell(1), &linear()).assert_delays(&[160.0, 0.0]);
    let fair = dispatched(&one_cell(1), &weighted(2.0, 1.0));
    fair.assert_delays(&[100.0, 100.0]);
    assert_abs_diff_eq!(fair.summary.plan.objective, 200.0, epsilon = 0.05);
    assert_eq!(fair.summary.padding_s, 0.0);
    assert_eq!(fair.plan.summary().status, Status::Optimal);
}

#[test]
fn time_spent_only_on_evening_out_is_shown_apart() {
    dispatched(&one_cell(2), &weighted(2.0, 1.0)).assert_delays(&[100.0, 0.0]);
    let padded = dispatched(&one_cell(2), &weighted(2.0, 3.0));
    padded.assert_delays(&[100.0, 100.0]);
    assert_eq!(padded.summary.trains[0].padding_s, 0.0);
    assert_abs_diff_eq!(padded.summary.trains[1].padding_s, 100.0, epsilon = 0.05);
    assert_eq!(padded.plan.summary().status, Status::Optimal);
}

#[test]
fn a_train_is_not_held_for_a_delay_that_is_anothers_own() {
    let mut request = linear();
    request.train_fairness = 3.0;
    dispatched(&one_cell(2), &request).assert_delays(&[100.0, 0.0]);
}

/// The figures are those of Luan's table 3.9.
#[test]
fn full_fairness_shares_delay_inversely_to_priority() {
    let mut text = line("", 2, &HALTS);
    for (id, priority) in [2.0, 1.0, 0.5].into_iter().enumerate() {
        let start = 3000.0 * id as f64;
        let keys = format!("priority = {priority}\noperator = 'no. {id}'");
        text += &through(&id.to_string(), &keys, at("X", start), at("Y", start + 60.0));
    }
    text += &delay("0", "X", 231.14);
    let mut by_operator = weighted(1.0, 0.0);
    by_operator.operator_fairness = 2.0;
    for request in [weighted(1.0, 2.0), by_operator] {
        dispatched(&text, &request).assert_delays(&[231.14, 462.28, 924.56]);
    }
}

#[test]
fn a_cap_on_knock_on_delay_is_kept_or_shown_impossible() {
    // With A first, B loses 100 s at half the price; with B first, A loses 60 s.
    let text = one_cell(1).replace("operator = 'Blue'", "priority = 0.5");
    let mut request = linear();
    dispatched(&text, &request).assert_delays(&[100.0, 100.0]);
    request.max_knock_on_s = Some(61.0);
    dispatched(&text, &request).assert_delays(&[160.0, 0.0]);
    request.max_knock_on_s = Some(59.0);
    assert_contains(&infeasibility(try_dispatch(&text, &request)), &["59 s", "A, B"]);
}

#[test]
fn a_cap_on_the_operators_excess_is_kept_or_shown_impossible() {
    let mut request = weighted(1.0, 0.0);
    request.max_operator_excess_s = Some(10.0);
    let capped = dispatched(&one_cell(2), &request);
    capped.assert_delays(&[100.0, 80.0]);
    let operator = &capped.summary.operators[1];
    assert_eq!(operator.id, "Blue");
    assert_eq!(operator.padding_s.round(), 80.0);
    // On one track the second train's knock-on delay stays 60 s or more above the first's, however long that is held.
    request.fair_on_total_delay = false;
    infeasibility(try_dispatch(&one_cell(1), &request));
}
