//! With the orders chosen, all that ties one step to another, and the earliest and latest times that this leaves.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::model::{Model, seconds};
use crate::solvers::shop::{Before, Lag, NEVER};

/// Passes over a periodic timetable, after which times that still move never settle.
const PASSES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cause {
    /// The fastest run from one point of a leg to the next.
    Running,
    /// A dwell, a link, or how long a closure lasts.
    Rule,
    Order(Before),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tie {
    pub from: usize,
    pub to: usize,
    pub seconds: f64,
    pub cause: Cause,
}

pub(super) struct Ties {
    /// By step, those that lead to it.
    pub into: Vec<Vec<Tie>>,
    /// Each step after all that it must wait for within one period.
    pub sequence: Vec<usize>,
    pub earliest: Vec<f64>,
}

impl Ties {
    /// None if they have a circle.
    pub fn new(model: &Model<'_>, orders: &[Before]) -> Option<Self> {
        let shop = &model.shop;
        let mut into: Vec<Vec<Tie>> = vec![Vec::new(); shop.steps.len()];
        let mut add = |lag: Lag, cause: Cause| {
            into[lag.to].push(Tie {
                from: lag.from,
                to: lag.to,
                seconds: seconds(lag.least),
                cause,
            })
        };
        shop.edges
            .iter()
            .chain(&shop.links)
            .for_each(|&lag| add(lag, Cause::Rule));
        for &order in orders {
            shop.lags(order, |lag| (add(lag, Cause::Order(order)), true).1);
        }
        for train in model.traffic.scenario.train_ids() {
            for (hop, leg) in model.traffic.itinerary(train).legs.iter().zip(&model.legs[train.0]) {
                for (step, pair) in (model.step(train, hop.first() + 1)..).zip(leg.fastest.windows(2)) {
                    (into[step][0].seconds, into[step][0].cause) = (pair[1] - pair[0], Cause::Running);
                }
            }
        }
        let floors: Vec<f64> = shop.steps.iter().map(|step| seconds(step.earliest)).collect();
        let mut this = Self {
            sequence: sequence(&into, &floors)?,
            into,
            earliest: Vec::new(),
        };
        this.earliest = this.forwards(floors)?;
        Some(this)
    }

    pub fn all(&self) -> impl Iterator<Item = &Tie> {
        self.into.iter().flatten()
    }

    /// The earliest times that are not before these.
    pub fn forwards(&self, mut times: Vec<f64>) -> Option<Vec<f64>> {
        for _ in 0..PASSES {
            let mut has_moved = false;
            for tie in self.sequence.iter().flat_map(|&step| &self.into[step]) {
                has_moved |= times[tie.from] + tie.seconds > times[tie.to] + 1e-6;
                times[tie.to] = times[tie.to].max(times[tie.from] + tie.seconds);
            }
            if !has_moved {
                return Some(times);
            }
        }
        None
    }

    /// The latest times at which nothing costs more than it does at `times`, and no window is missed. None is earlier.
    pub fn backwards(&self, model: &Model<'_>, times: &[f64]) -> Vec<f64> {
        let due = |step: &crate::solvers::shop::Step| {
            seconds(
                step.costs
                    .iter()
                    .map(|cost| cost.from)
                    .fold(step.latest.min(NEVER), i64::min),
            )
        };
        let mut latest: Vec<f64> = model
            .shop
            .steps
            .iter()
            .zip(times)
            .map(|(step, time)| due(step).max(*time))
            .collect();
        for _ in 0..PASSES {
            let mut has_moved = false;
            for tie in self.sequence.iter().rev().flat_map(|&step| &self.into[step]) {
                let time = (latest[tie.to] - tie.seconds).max(times[tie.from]);
                has_moved |= time < latest[tie.from] - 1e-6;
                latest[tie.from] = latest[tie.from].min(time);
            }
            if !has_moved {
                break;
            }
        }
        latest
    }
}

/// Kahn's order over the ties that look forwards, and within that by time.
fn sequence(into: &[Vec<Tie>], floors: &[f64]) -> Option<Vec<usize>> {
    let (mut out, mut waiting): (Vec<Vec<&Tie>>, _) = (vec![Vec::new(); into.len()], vec![0; into.len()]);
    for tie in into.iter().flatten().filter(|tie| tie.seconds >= 0.0) {
        out[tie.from].push(tie);
        waiting[tie.to] += 1;
    }
    let (mut times, mut sequence) = (floors.to_vec(), Vec::new());
    // No time is negative, so the bits sort as the numbers do.
    let mut ready: BinaryHeap<_> = (0..into.len())
        .filter(|&step| waiting[step] == 0)
        .map(|step| Reverse((times[step].to_bits(), step)))
        .collect();
    while let Some(Reverse((_, step))) = ready.pop() {
        sequence.push(step);
        for tie in &out[step] {
            (times[tie.to], waiting[tie.to]) = (times[tie.to].max(times[step] + tie.seconds), waiting[tie.to] - 1);
            ready.extend((waiting[tie.to] == 0).then(|| Reverse((times[tie.to].to_bits(), tie.to))));
        }
    }
    (sequence.len() == into.len()).then_some(sequence)
}
