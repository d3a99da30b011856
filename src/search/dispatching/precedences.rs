//! With the orders chosen, all that makes one step wait for another, and the earliest and latest times that this
//! leaves.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ordered_float::OrderedFloat;

use super::shop_model::{ShopModel, seconds};
use crate::solvers::shop::{Before, Lag, Step};

/// Passes over a periodic timetable, after which times that still move never settle.
const PASSES: usize = 200;
/// A time that changes by less than this many seconds has settled.
const SETTLED: f64 = 1e-6;

/// Why one step waits for another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reason {
    /// The fastest run from one point of a leg to the next.
    Running,
    /// A dwell, a connection, or how long a closure lasts.
    Rule,
    Order(Before),
}

/// A lag of the shop in seconds, with its reason.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wait {
    pub from: usize,
    pub to: usize,
    pub seconds: f64,
    pub reason: Reason,
}

pub(super) struct Precedences {
    /// By step, the waits that lead to it.
    into: Vec<Vec<Wait>>,
    /// Each step after all that it must wait for within one period.
    pub sequence: Vec<usize>,
    /// By step.
    pub earliest: Vec<f64>,
}

impl Precedences {
    /// None if the orders form a circle.
    pub fn new(model: &ShopModel<'_>, orders: &[Before]) -> Option<Self> {
        let shop = &model.shop;
        let mut into: Vec<Vec<Wait>> = vec![Vec::new(); shop.steps.len()];
        let mut add = |lag: Lag, reason: Reason| {
            into[lag.to].push(Wait {
                from: lag.from,
                to: lag.to,
                seconds: seconds(lag.least),
                reason,
            });
        };
        for &lag in shop.edges.iter().chain(&shop.links) {
            add(lag, Reason::Rule);
        }
        for &order in orders {
            for lag in shop.lags_of(order) {
                add(lag, Reason::Order(order));
            }
        }
        // The first wait of a step within a leg is the run to it, which is known to better than a millisecond.
        for (train, posed) in model.traffic().scenario.train_ids().zip(&model.problem.trains) {
            for (number, leg) in posed.legs.iter().enumerate() {
                for (step, fastest) in (model.departure_step(train, number) + 1..).zip(leg.leg.fastest.windows(2)) {
                    into[step][0].seconds = fastest[1] - fastest[0];
                    into[step][0].reason = Reason::Running;
                }
            }
        }
        let floors: Vec<f64> = shop.steps.iter().map(|step| seconds(step.earliest)).collect();
        let mut precedences = Self {
            sequence: sequence(&into, &floors)?,
            into,
            earliest: Vec::new(),
        };
        precedences.earliest = precedences.forwards(floors)?;
        Some(precedences)
    }

    /// The waits that lead to a step, apart from the train's own run.
    pub fn holding_up(&self, step: usize) -> impl Iterator<Item = &Wait> {
        self.into[step].iter().filter(|wait| wait.reason != Reason::Running)
    }

    /// All waits apart from the trains' own runs.
    pub fn between_runs(&self) -> impl Iterator<Item = &Wait> {
        (0..self.into.len()).flat_map(|step| self.holding_up(step))
    }

    /// The earliest times that are not before these. None if they never settle.
    pub fn forwards(&self, mut times: Vec<f64>) -> Option<Vec<f64>> {
        for _ in 0..PASSES {
            let mut has_moved = false;
            for wait in self.sequence.iter().flat_map(|&step| &self.into[step]) {
                let time = times[wait.from] + wait.seconds;
                has_moved |= time > times[wait.to] + SETTLED;
                times[wait.to] = times[wait.to].max(time);
            }
            if !has_moved {
                return Some(times);
            }
        }
        None
    }

    /// The latest times at which nothing costs more than it does at `times`, and no window is missed. None is earlier.
    pub fn backwards(&self, model: &ShopModel<'_>, times: &[f64]) -> Vec<f64> {
        let due = |step: &Step| seconds(step.costs.iter().map(|cost| cost.from).fold(step.latest, i64::min));
        let mut latest: Vec<f64> = model
            .shop
            .steps
            .iter()
            .zip(times)
            .map(|(step, &time)| due(step).max(time))
            .collect();
        for _ in 0..PASSES {
            let mut has_moved = false;
            for wait in self.sequence.iter().rev().flat_map(|&step| &self.into[step]) {
                let time = (latest[wait.to] - wait.seconds).max(times[wait.from]);
                has_moved |= time < latest[wait.from] - SETTLED;
                latest[wait.from] = latest[wait.from].min(time);
            }
            if !has_moved {
                break;
            }
        }
        latest
    }
}

/// Kahn's order over the waits that look forwards, and within that by time. None if they form a circle.
fn sequence(into: &[Vec<Wait>], floors: &[f64]) -> Option<Vec<usize>> {
    let mut out_of: Vec<Vec<&Wait>> = vec![Vec::new(); into.len()];
    let mut open_waits = vec![0; into.len()];
    for wait in into.iter().flatten().filter(|wait| wait.seconds >= 0.0) {
        out_of[wait.from].push(wait);
        open_waits[wait.to] += 1;
    }
    let mut times = floors.to_vec();
    let first_steps = (0..into.len()).filter(|&step| open_waits[step] == 0);
    let mut ready: BinaryHeap<_> = first_steps
        .map(|step| Reverse((OrderedFloat(times[step]), step)))
        .collect();
    let mut sequence = Vec::new();
    while let Some(Reverse((_, step))) = ready.pop() {
        sequence.push(step);
        for wait in &out_of[step] {
            times[wait.to] = times[wait.to].max(times[step] + wait.seconds);
            open_waits[wait.to] -= 1;
            if open_waits[wait.to] == 0 {
                ready.push(Reverse((OrderedFloat(times[wait.to]), wait.to)));
            }
        }
    }
    (sequence.len() == into.len()).then_some(sequence)
}
