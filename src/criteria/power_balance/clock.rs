//! The seconds that a balance is kept for.

use crate::error::{Error, Result};
use crate::model::{Scenario, Window, limits};

/// The seconds that are kept beyond the earliest and the latest that a train may run, for the rounding of times.
const SPARE_SECONDS: f64 = 2.0;

/// The seconds that a balance covers. Those of a periodic timetable are folded into one period.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BalanceClock {
    pub first: i64,
    pub length: usize,
    pub is_periodic: bool,
}

impl BalanceClock {
    /// Trains may be `running` at some times. Fails if the period is not whole, or a balance over so many feeding `sections` would be too large.
    pub(super) fn new(scenario: &Scenario, running: Window, sections: usize) -> Result<Self> {
        let first = (running.low - SPARE_SECONDS).floor();
        let length = scenario
            .rules
            .period
            .unwrap_or((running.high + SPARE_SECONDS - first).ceil());
        if length.fract() != 0.0 {
            return Err(Error::Input(format!(
                "period_s is {length}, and a power balance needs a whole number of seconds"
            )));
        }
        if length > limits::BALANCED_SECONDS || length * sections as f64 > limits::BALANCED_CELLS {
            return Err(Error::Input(format!(
                "the timetable lasts {length} s over {sections} feeding sections. The limit for a power balance is {} s, and {} \
                 for the product of the two",
                limits::BALANCED_SECONDS,
                limits::BALANCED_CELLS
            )));
        }
        let is_periodic = scenario.rules.period.is_some();
        Ok(Self {
            first: if is_periodic { 0 } else { first as i64 },
            length: length as usize,
            is_periodic,
        })
    }

    /// The place of a second of the timetable among the seconds of the balance.
    pub fn index(&self, second: i64) -> usize {
        if self.is_periodic {
            second.rem_euclid(self.length as i64) as usize
        } else {
            (second - self.first) as usize
        }
    }
}
