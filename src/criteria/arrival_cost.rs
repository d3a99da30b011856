//! What one arrival costs under the objective of a request.

use super::{DispatchObjective, DispatchRequest};
use crate::model::Train;
use crate::tolerances::CHECKED;

/// Under the objective of punctuality, a late train costs as much as this many of the dearest seconds of delay.
const LATE_TRAIN: f64 = 1e5;

/// From so many seconds of delay on, an arrival costs `jump` more, and each further second `slope` more.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hinge {
    pub from: f64,
    pub slope: f64,
    pub jump: f64,
}

/// The cost of a train's arrival at one stop, with the train's priority.
#[derive(Clone, Debug, Default)]
pub(crate) struct ArrivalCost {
    /// The first has a slope.
    pub hinges: Vec<Hinge>,
    /// What each second costs by which the train is early.
    pub earliness: f64,
}

impl ArrivalCost {
    /// A negative `delay` is early.
    pub fn at(&self, delay: f64) -> f64 {
        let due = self.hinges.iter().filter(|hinge| delay > hinge.from);
        due.map(|hinge| hinge.jump + hinge.slope * (delay - hinge.from))
            .sum::<f64>()
            + self.earliness * (-delay).max(0.0)
    }

    /// The same without the cost of being late at all, which is only there to rank plans.
    pub fn without_jumps(mut self) -> Self {
        self.hinges.retain(|hinge| hinge.jump == 0.0);
        self
    }
}

impl DispatchRequest {
    pub(crate) fn arrival_cost(&self, train: &Train, call: usize) -> ArrivalCost {
        let is_last = call + 1 == train.calls.len();
        let is_deviation = self.objective == DispatchObjective::Deviation;
        if !is_last && (self.delay_at_end || is_deviation) {
            return ArrivalCost::default();
        }
        let pieces = if is_deviation {
            &[(0.0, 1.0)]
        } else {
            self.delay_cost.as_slice()
        };
        let mut hinges = Vec::new();
        let mut slope_before = 0.0;
        for &(from, slope) in pieces.iter().filter(|&&(_, slope)| slope > 0.0) {
            if slope > slope_before {
                hinges.push(Hinge {
                    from,
                    slope: train.priority * (slope - slope_before),
                    jump: 0.0,
                });
            }
            slope_before = slope;
        }
        if is_last && self.objective == DispatchObjective::Punctuality {
            hinges.push(Hinge {
                from: train.punctual_within() + CHECKED,
                slope: 0.0,
                jump: train.priority * LATE_TRAIN * self.steepest(),
            });
        }
        ArrivalCost {
            hinges,
            earliness: if is_deviation { train.priority } else { 0.0 },
        }
    }
}
