//! Holds against hand calculations. The search as a whole is tested where it runs, against enumeration.

use super::{Before, Claim, Decision, Hold, Lag, NEVER, Resource, Schedule, Shop, Step, in_order};

fn shop_with(resource: Resource, period: Option<i64>) -> Shop {
    Shop {
        resources: vec![resource],
        period,
        second: 1.0,
        ..Shop::default()
    }
}

/// Adds a train that starts at `start` or later and takes these times from step to step. Its claim has these holds,
/// whose steps count from the train's first, and an envelope that just covers them.
fn add_train(shop: &mut Shop, start: i64, durations: &[i64], side: u8, holds: &[Hold]) -> usize {
    let edge = |(from, &least): (usize, &i64)| Lag {
        from,
        to: from + 1,
        least,
    };
    let edges: Vec<Lag> = durations.iter().enumerate().map(edge).collect();
    let job = shop
        .add_job(vec![Step::new(start, NEVER); edges.len() + 1], &edges)
        .clone();
    let renumbered = |hold: &Hold| Hold {
        enter: job.steps.start + hold.enter,
        leave: job.steps.start + hold.leave,
        ..*hold
    };
    shop.add_claim(Claim {
        edge: job.edges.start,
        enter: job.steps.start,
        leave: job.steps.end - 1,
        lead: holds.iter().map(|hold| hold.lead).max().unwrap_or(0),
        release: holds.iter().map(|hold| hold.release).max().unwrap_or(0),
        tracks: 1,
        side,
        holds: holds.iter().map(renumbered).collect(),
        ..Claim::default()
    })
}

fn hold(number: usize, enter: usize, leave: usize, release: i64) -> Hold {
    Hold {
        number,
        enter,
        leave,
        release,
        ..Hold::default()
    }
}

fn before(first: usize, second: usize, laps: i64) -> Before {
    Before { first, second, laps }
}

fn lag(from: usize, to: usize, least: i64) -> Lag {
    Lag { from, to, least }
}

fn schedule_with(shop: &Shop, orders: &[Before]) -> Schedule {
    let decisions: Vec<Decision> = orders.iter().copied().map(Decision::Order).collect();
    shop.schedule(&in_order(shop, &decisions, &|| false).unwrap()).unwrap()
}

const TRACK: Resource = Resource {
    opposing: 30,
    is_queue: false,
};
const QUEUE: Resource = Resource {
    opposing: 0,
    is_queue: true,
};

/// The front passes from step 0 to step 1, with 30 for opposing trains. The tail is clear 4 after step 2, and the
/// track is set 5 before step 0.
fn front_and_tail() -> [Hold; 2] {
    let front = Hold {
        opposing: 30,
        ..hold(0, 0, 1, 0)
    };
    let tail = Hold {
        lead: 5,
        ..hold(2, 0, 2, 4)
    };
    [front, tail]
}

/// After Luan (2019): entering at 4 and leaving at 7, with 2 before and 1 after, blocks from 2 to 8.
#[test]
fn a_claim_blocks_from_its_lead_until_its_release() {
    let start_of_other = |earliest: i64| {
        let mut shop = shop_with(Resource::default(), None);
        let fixed = add_train(&mut shop, 4, &[3], 0, &[]);
        shop.steps[0].latest = 4;
        shop.claims[fixed].lead = 2;
        shop.claims[fixed].release = 1;
        add_train(&mut shop, earliest, &[1], 0, &[]);
        schedule_with(&shop, &[]).times[2]
    };
    let starts: Vec<i64> = (0..10).map(start_of_other).collect();
    assert_eq!(starts, [0, 1, 8, 8, 8, 8, 8, 8, 8, 9]);
}

#[test]
fn the_front_binds_an_opposing_train_and_the_tail_a_following_one() {
    let with_second_train_on = |side: u8| {
        let mut shop = shop_with(TRACK, None);
        add_train(&mut shop, 100, &[60, 10], 0, &front_and_tail());
        add_train(&mut shop, 101, &[60, 10], side, &front_and_tail());
        shop
    };
    // The tail's lag implies the front's, and gives 170 + 4 + 5.
    let following = with_second_train_on(0);
    assert_eq!(following.lags_of(before(0, 1, 0)), [lag(2, 3, 9)]);
    assert_eq!(schedule_with(&following, &[]).times[3], 179);
    // The front gives 160 + 30, where the envelope would give 170 + 4 + 5 + 30.
    let opposing = with_second_train_on(1);
    assert_eq!(opposing.lags_of(before(0, 1, 0)), [lag(1, 3, 30), lag(2, 3, 9)]);
    assert_eq!(schedule_with(&opposing, &[]).times[3], 190);
}

#[test]
fn holds_reach_across_the_end_of_a_period() {
    let mut shop = shop_with(TRACK, Some(600));
    add_train(&mut shop, 560, &[60, 10], 0, &front_and_tail());
    add_train(&mut shop, 10, &[60, 10], 1, &front_and_tail());
    assert_eq!(shop.lags_of(before(0, 1, 1)), [lag(1, 3, 30 - 600), lag(2, 3, 9 - 600)]);
    // The first train's front leaves at 620, which is 20 in the next period.
    let schedule = schedule_with(&shop, &[]);
    assert_eq!(schedule.times, [560, 620, 630, 50, 110, 120]);
    assert_eq!(schedule.orders, [before(0, 1, 1), before(1, 0, 0)]);
}

#[test]
fn only_the_numbers_that_both_claims_have_count() {
    let mut shop = shop_with(QUEUE, None);
    let slow = add_train(
        &mut shop,
        0,
        &[100, 100],
        0,
        &[hold(1, 0, 0, 20), hold(4, 1, 1, 20), hold(9, 2, 2, 20)],
    );
    let joining = add_train(&mut shop, 90, &[50], 0, &[hold(4, 0, 0, 20), hold(7, 1, 1, 20)]);
    let stranger = add_train(&mut shop, 95, &[10], 0, &[hold(5, 0, 1, 20)]);
    assert_eq!(shop.lags_of(before(slow, joining, 0)), [lag(1, 3, 20)]);
    assert_eq!(shop.lags_of(before(slow, stranger, 0)), []);
    let slow_first = schedule_with(&shop, &[before(slow, joining, 0)]);
    assert_eq!(slow_first.times, [0, 100, 200, 120, 170, 95, 105]);
    assert_eq!(slow_first.orders, [before(slow, joining, 0)]);
    // The joining train is the first to come to the place that the two share.
    assert_eq!(schedule_with(&shop, &[]).times, [0, 110, 210, 90, 140, 95, 105]);
}

#[test]
fn orders_follow_the_holds_and_not_the_envelopes() {
    let mut shop = shop_with(TRACK, None);
    let long = add_train(&mut shop, 0, &[100, 10], 0, &[hold(0, 0, 1, 0), hold(1, 1, 2, 0)]);
    let short = add_train(&mut shop, 50, &[10], 0, &[hold(1, 0, 1, 0)]);
    let schedule = schedule_with(&shop, &[]);
    assert_eq!(schedule.times, [0, 100, 110, 50, 60]);
    assert_eq!(schedule.orders, [before(short, long, 0)]);
}

#[test]
fn an_opposing_time_reaches_past_a_short_closure() {
    let mut shop = shop_with(TRACK, None);
    let up = add_train(&mut shop, 0, &[60, 10], 0, &front_and_tail());
    let closure = add_train(&mut shop, 75, &[2], 2, &[hold(0, 0, 1, 0), hold(2, 0, 1, 0)]);
    let down = add_train(&mut shop, 85, &[60, 10], 1, &front_and_tail());
    let schedule = schedule_with(&shop, &[]);
    assert_eq!(schedule.times[5], 90);
    assert_eq!(
        schedule.orders,
        [before(up, closure, 0), before(up, down, 0), before(closure, down, 0)]
    );
}

#[test]
fn no_train_from_behind_comes_before_one_that_is_inside_a_queue() {
    let mut shop = shop_with(QUEUE, None);
    let behind = add_train(&mut shop, 0, &[10], 0, &[hold(0, 0, 0, 20), hold(1, 1, 1, 20)]);
    let inside = add_train(&mut shop, 0, &[100], 0, &[hold(1, 1, 1, 20)]);
    shop.steps[2].latest = 0;
    shop.claims[inside].is_inside = true;
    shop.claims[inside].start = 500.0;
    let schedule = schedule_with(&shop, &[before(behind, inside, 0)]);
    assert_eq!(schedule.times, [0, 120, 0, 100]);
    assert_eq!(schedule.orders, [before(inside, behind, 0)]);
}
