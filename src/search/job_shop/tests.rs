//! The search and the MILP on tiny seeded shops with holds, against trying every choice of tracks and orders.
//!
//! The enumeration reads the holds itself, and shares nothing with the shop's lags or its scanner.

use fastrand::Rng;

use super::solve_shop;
use crate::criteria::{DispatchMethod, DispatchRequest, Split};
use crate::search::Limits;
use crate::search::baselines::Brief;
use crate::solvers::shop::{Before, Claim, Cost, Hold, Lag, NEVER, Prover, Resource, Schedule, Shop, Step, in_order};

const STEPS: usize = 4;
const QUEUE: usize = 0;
const STATION: usize = 1;
const MOST_OPPOSING: i64 = 12;

/// A claim with one to three holds, whose envelope is wider than they need, by a random time.
fn random_claim(random: &mut Rng, resource: usize, first_step: usize, edge: usize) -> Claim {
    let numbers = random.u8(1..8);
    let mut holds = Vec::new();
    for bit in (0..3).filter(|bit| numbers >> bit & 1 == 1) {
        let enter = first_step + random.usize(..STEPS);
        holds.push(Hold {
            number: 2 * bit,
            enter,
            leave: (enter + random.usize(..2)).min(first_step + STEPS - 1),
            lead: random.i64(0..3),
            release: random.i64(1..5),
            opposing: random.i64(0..2) * MOST_OPPOSING,
        });
    }
    Claim {
        resource,
        edge,
        enter: first_step,
        leave: first_step + STEPS - 1,
        lead: random.i64(2..20),
        release: random.i64(4..20),
        tracks: if resource == QUEUE {
            1
        } else {
            [1, 1, 2, 3][random.usize(..4)]
        },
        side: if resource == QUEUE { 0 } else { random.u8(..3) },
        shares: resource == STATION && random.u8(..3) == 0,
        holds,
        ..Claim::default()
    }
}

fn random_shop(seed: u64, trains: usize, period: Option<i64>) -> Shop {
    let mut random = Rng::with_seed(seed);
    let resource = |is_queue: bool| Resource {
        opposing: MOST_OPPOSING,
        is_queue,
    };
    let mut shop = Shop {
        resources: vec![resource(true), resource(false)],
        period,
        second: 1.0,
        precision: 0.01,
        ..Shop::default()
    };
    for _ in 0..trains {
        let start = random.i64(0..period.unwrap_or(12));
        let mut steps = vec![Step::new(start, NEVER); STEPS];
        steps[STEPS - 1].costs.push(Cost {
            from: start,
            slope: f64::from(random.u8(1..4)),
            jump: 0.0,
        });
        let random_edge = |from: usize| Lag {
            from,
            to: from + 1,
            least: random.i64(1..7),
        };
        let edges: Vec<Lag> = (0..STEPS - 1).map(random_edge).collect();
        let job = shop.add_job(steps, &edges).clone();
        for resource in [QUEUE, STATION] {
            shop.add_claim(random_claim(&mut random, resource, job.steps.start, job.edges.start));
        }
    }
    shop
}

/// What an order asks for, by the definition of holds.
fn required_lags(shop: &Shop, order: Before) -> Vec<Lag> {
    let first = &shop.claims[order.first];
    let second = &shop.claims[order.second];
    let is_opposed = first.side + second.side == 1;
    let shift = order.laps * shop.period.unwrap_or(0);
    let mut lags = Vec::new();
    for ahead in &first.holds {
        for behind in second.holds.iter().filter(|behind| behind.number == ahead.number) {
            lags.push(Lag {
                from: ahead.leave,
                to: behind.enter,
                least: ahead.release + behind.lead + i64::from(is_opposed) * ahead.opposing - shift,
            });
        }
    }
    lags
}

/// Each pair of claims that needs an order on these tracks, once. With a period, that is for some laps either way.
fn rival_pairs(shop: &Shop, tracks: &[usize]) -> Vec<Before> {
    let most_laps = if shop.period.is_some() { 6 } else { 0 };
    let mut pairs = Vec::new();
    for (second, claim) in shop.claims.iter().enumerate() {
        for (first, other) in shop.claims[..=second].iter().enumerate() {
            let is_shared = claim.shares && other.shares && claim.side == other.side;
            if claim.resource == other.resource && tracks[first] == tracks[second] && !is_shared {
                let least_laps = if first == second { 1 } else { -most_laps };
                pairs.extend((least_laps..=most_laps).map(|laps| Before { first, second, laps }));
            }
        }
    }
    pairs
}

/// The earliest times that keep the trains' edges and some more lags. None if there is a circle.
fn earliest_times(shop: &Shop, mut times: Vec<i64>, lags: &[Lag]) -> Option<Vec<i64>> {
    for _ in 0..=times.len() {
        let mut has_risen = false;
        for lag in shop.edges.iter().chain(lags) {
            has_risen |= times[lag.to] < times[lag.from] + lag.least;
            times[lag.to] = times[lag.to].max(times[lag.from] + lag.least);
        }
        if !has_risen {
            return Some(times);
        }
    }
    None
}

fn cost_at(shop: &Shop, times: &[i64]) -> f64 {
    shop.steps
        .iter()
        .zip(times)
        .map(|(step, &time)| step.cost_at(time))
        .sum()
}

/// The least cost over both orders of each pair, on top of some lags.
fn least_cost(shop: &Shop, pairs: &[Before], lags: &[Lag]) -> f64 {
    let starts = shop.steps.iter().map(|step| step.earliest).collect();
    let Some(times) = earliest_times(shop, starts, lags) else {
        return f64::INFINITY;
    };
    let Some((&pair, other_pairs)) = pairs.split_first() else {
        return cost_at(shop, &times);
    };
    let cost_with = |order: Before| least_cost(shop, other_pairs, &[lags, &required_lags(shop, order)].concat());
    cost_with(pair).min(cost_with(pair.reversed()))
}

fn enumerated_optimum(shop: &Shop) -> f64 {
    let claims = 0..shop.claims.len();
    let mut best = f64::INFINITY;
    for choice in 0..1_usize << claims.len() {
        let tracks: Vec<usize> = claims.clone().map(|claim| choice >> claim & 1).collect();
        if claims
            .clone()
            .all(|claim| shop.claims[claim].tracks >> tracks[claim] & 1 == 1)
        {
            let mut pairs = rival_pairs(shop, &tracks);
            pairs.retain(|&pair| !required_lags(shop, pair).is_empty());
            best = best.min(least_cost(shop, &pairs, &[]));
        }
    }
    best
}

/// The schedule has no conflict, and neither have the times that its orders give after any one step is delayed.
fn assert_free_of_conflicts(shop: &Shop, schedule: &Schedule, seed: u64) {
    let tracks: Vec<usize> = schedule.tracks.iter().flatten().copied().collect();
    let lags: Vec<Lag> = schedule.orders.iter().flat_map(|&order| shop.lags_of(order)).collect();
    let settled = earliest_times(shop, schedule.times.clone(), &lags);
    assert_eq!(settled.as_ref(), Some(&schedule.times), "seed {seed}");
    for delayed_step in 0..shop.steps.len() {
        for delay in [0, 7, 25] {
            let mut times = schedule.times.clone();
            times[delayed_step] += delay;
            let times = earliest_times(shop, times, &lags).unwrap();
            let is_kept = |lag: &Lag| times[lag.to] >= times[lag.from] + lag.least;
            let keeps = |order: Before| required_lags(shop, order).iter().all(is_kept);
            for pair in rival_pairs(shop, &tracks) {
                assert!(keeps(pair) || keeps(pair.reversed()), "seed {seed}: {pair:?}");
            }
        }
    }
}

#[test]
fn the_bound_and_the_plan_enclose_the_enumerated_optimum() {
    let limits = Limits {
        precision: 0.0,
        patience: Some(1_000_000),
        stop: &|| false,
        report: &|_, _| (),
    };
    let mut beats_first_come = 0;
    for seed in 0..60 {
        let shop = random_shop(seed, 4, None);
        let optimum = enumerated_optimum(&shop);
        let state = solve_shop(&shop, Vec::new(), &limits, None);
        let plan = state.best().unwrap();
        assert!(state.bound <= optimum, "seed {seed}: {} > {optimum}", state.bound);
        assert!(state.bound > optimum - 0.1, "seed {seed}: {} < {optimum}", state.bound);
        assert_eq!(plan.cost, optimum, "seed {seed}");
        let schedule = shop.schedule(plan).unwrap();
        assert_eq!(cost_at(&shop, &schedule.times), optimum, "seed {seed}");
        assert_free_of_conflicts(&shop, &schedule, seed);
        beats_first_come += usize::from(optimum < in_order(&shop, &[], &|| false).unwrap().cost);
    }
    assert!(beats_first_come > 20);
}

#[test]
fn the_bound_and_the_plan_of_each_baseline_enclose_the_enumerated_optimum() {
    use DispatchMethod::{Admm, Amcc, Cooperative, Flow, Genetic, Lagrangian, Priority};
    let mut bounds_that_tell = 0;
    let mut without_plan = 0;
    for seed in 200..215 {
        // The random times then last for minutes, which the Lagrangian relaxation can see.
        let shop = Shop {
            second: 0.05,
            ..random_shop(seed, 4, None)
        };
        let optimum = enumerated_optimum(&shop);
        let unhindered = Prover::new(&shop, None).unwrap().bound();
        for method in [Amcc, Lagrangian, Priority, Cooperative, Admm, Flow, Genetic] {
            let splits = [Split::Trains, Split::Regions(2), Split::Time(120.0)];
            for &split in &splits[..if method.splits() { 3 } else { 1 }] {
                let brief = Brief {
                    request: &DispatchRequest {
                        method,
                        split,
                        ..DispatchRequest::default()
                    },
                    limits: Limits {
                        precision: 0.0,
                        patience: Some(1),
                        stop: &|| false,
                        report: &|_, _| (),
                    },
                    deadline: None,
                    price: &|plan| Some(plan.cost),
                };
                let chosen = brief.choose(&shop).unwrap();
                assert!(
                    chosen.bound <= optimum,
                    "seed {seed}, {method:?}: {} > {optimum}",
                    chosen.bound
                );
                bounds_that_tell += usize::from(chosen.bound > unhindered + 1.0);
                let Some(plan) = chosen.plan else {
                    without_plan += 1;
                    continue;
                };
                assert!(
                    plan.cost >= optimum && (method != Flow || plan.cost == optimum),
                    "seed {seed}, {method:?}"
                );
                let schedule = shop.schedule(&plan).unwrap();
                assert_eq!(cost_at(&shop, &schedule.times), plan.cost, "seed {seed}, {method:?}");
                assert_free_of_conflicts(&shop, &schedule, seed);
            }
        }
    }
    assert!(
        bounds_that_tell >= 18 && without_plan < 5,
        "{bounds_that_tell}, {without_plan}"
    );
}

#[test]
fn the_milp_alone_reaches_the_enumerated_optimum() {
    for seed in 100..130 {
        let shop = random_shop(seed, 4, None);
        let optimum = enumerated_optimum(&shop);
        // Without a ceiling, the horizon alone limits the times.
        let mut prover = Prover::new(&shop, None).unwrap();
        while !prover.is_finished {
            prover.advance(None, f64::INFINITY, &|| false);
        }
        let bound = prover.bound();
        assert!(
            optimum - 0.1 < bound && bound <= optimum,
            "seed {seed}: {bound}, {optimum}"
        );
    }
}

#[test]
fn the_orders_of_a_schedule_keep_many_trains_apart_with_and_without_a_period() {
    for seed in 0..40 {
        for shop in [random_shop(seed, 10, None), random_shop(seed, 5, Some(150))] {
            let plan = in_order(&shop, &[], &|| false).unwrap();
            assert_free_of_conflicts(&shop, &shop.schedule(&plan).unwrap(), seed);
        }
    }
}
