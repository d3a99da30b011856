//! Fairness, on the worked examples for Luan's chapter 3.

use railglide::{DispatchRequest, Error, Status};

use crate::lines::{assert_delays, delay, dispatched, line, linear, through, try_dispatch};

/// One cell of 60 s, with 10 s of blocking before and after. A is planned at 0 and is 100 s late; B is planned at 80.
fn one_cell(tracks: u8) -> String {
    line("rules.opposing_headway_s = 20", tracks, &[("X", 0.0, 0), ("Y", 0.9, 0)])
        + &through("A", "operator = 'Red'", ("X", 0.0), ("Y", 60.0))
        + &through("B", "operator = 'Blue'", ("Y", 80.0), ("X", 140.0))
        + &delay("A", "X", 100.0)
}

/// Luan's weights on the mean delay and on the worst train's excess, both of the whole delay.
fn weighted(mean: f64, train: f64) -> DispatchRequest {
    let mut request = linear();
    (request.train_fairness, request.fair_on_total_delay) = (train / mean, true);
    request
}

#[test]
fn a_weight_on_fairness_changes_the_order() {
    assert_delays(&dispatched(&one_cell(1), &linear()).1, &[160.0, 0.0]);
    let (plan, fair) = dispatched(&one_cell(1), &weighted(2.0, 1.0));
    assert_delays(&fair, &[100.0, 100.0]);
    assert!((fair.plan.objective - 200.0).abs() < 0.05 && fair.padding_s == 0.0);
    assert_eq!(plan.summary().status, Status::Optimal);
}

#[test]
fn time_spent_only_on_evening_out_is_shown_apart() {
    assert_delays(&dispatched(&one_cell(2), &weighted(2.0, 1.0)).1, &[100.0, 0.0]);
    let (plan, padded) = dispatched(&one_cell(2), &weighted(2.0, 3.0));
    assert_delays(&padded, &[100.0, 100.0]);
    assert!(padded.trains[0].padding_s == 0.0 && (padded.trains[1].padding_s - 100.0).abs() < 0.05);
    assert_eq!(plan.summary().status, Status::Optimal);
}

#[test]
fn a_train_is_not_held_for_a_delay_that_is_anothers_own() {
    let mut request = linear();
    request.train_fairness = 3.0;
    assert_delays(&dispatched(&one_cell(2), &request).1, &[100.0, 0.0]);
}

/// Table 3.9.
#[test]
fn full_fairness_shares_delay_inversely_to_priority() {
    let of = |(id, priority): (usize, f64)| {
        let start = 3000.0 * id as f64;
        through(
            &id.to_string(),
            &format!("priority = {priority}\noperator = 'no. {id}'"),
            ("X", start),
            ("Y", start + 60.0),
        )
    };
    let trains: String = [2.0, 1.0, 0.5].into_iter().enumerate().map(of).collect();
    let text = line("", 2, &[("X", 0.0, 0), ("Y", 0.9, 0)]) + &trains + &delay("0", "X", 231.14);
    let mut by_operator = weighted(1.0, 0.0);
    by_operator.operator_fairness = 2.0;
    for request in [weighted(1.0, 2.0), by_operator] {
        assert_delays(&dispatched(&text, &request).1, &[231.14, 462.28, 924.56]);
    }
}

#[test]
fn a_cap_on_knock_on_delay_is_kept_or_shown_impossible() {
    // With A first, B loses 100 s at half the price; with B first, A loses 60 s.
    let text = one_cell(1).replace("operator = 'Blue'", "priority = 0.5");
    assert_delays(&dispatched(&text, &linear()).1, &[100.0, 100.0]);
    let mut request = linear();
    request.max_knock_on_s = Some(61.0);
    assert_delays(&dispatched(&text, &request).1, &[160.0, 0.0]);
    request.max_knock_on_s = Some(59.0);
    let error = try_dispatch(&text, &request).unwrap_err();
    assert!(
        matches!(&error, Error::Infeasible(cause) if cause.contains("59 s") && cause.contains("A, B")),
        "{error}"
    );
}

#[test]
fn a_cap_on_the_operators_excess_is_kept_or_shown_impossible() {
    let mut request = weighted(1.0, 0.0);
    request.max_operator_excess_s = Some(10.0);
    let summary = dispatched(&one_cell(2), &request).1;
    assert_delays(&summary, &[100.0, 80.0]);
    assert_eq!(
        (summary.operators[1].id.as_str(), summary.operators[1].padding_s.round()),
        ("Blue", 80.0)
    );
    // On one track the second train's knock-on delay stays 60 s or more above the first's, however long that is held.
    request.fair_on_total_delay = false;
    assert!(matches!(
        try_dispatch(&one_cell(1), &request),
        Err(Error::Infeasible(_))
    ));
}
