//! What a signal shows.

use serde::{Deserialize, Serialize};

use crate::physics::Work;
use crate::traffic::LegId;

/// What a signal shows, by the count of free blocks beyond it. With n aspects, green needs n − 1 of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Aspect {
    /// No restriction.
    Green,
    /// Three or more blocks are free. With three, the train leaves the first at 160 km/h or less.
    FlashingGreen,
    /// Two blocks are free, so the train must be able to stop at the signal after the next.
    FlashingYellow,
    /// One block is free, so the train must be able to stop at the next signal.
    Yellow,
    /// The train may not pass.
    Red,
}

impl Aspect {
    /// The aspect of a signal that sees a held block after so many free ones.
    pub(super) fn short_of_green(free_blocks: usize) -> Self {
        match free_blocks {
            0 => Self::Red,
            1 => Self::Yellow,
            2 => Self::FlashingYellow,
            _ => Self::FlashingGreen,
        }
    }

    /// Its name in result files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Green => "green",
            Self::FlashingGreen => "flashing_green",
            Self::FlashingYellow => "flashing_yellow",
            Self::Yellow => "yellow",
            Self::Red => "red",
        }
    }
}

/// An aspect that a driver has read. A red is followed by a second reading of the same signal, as the train passes it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    /// The block of the leg that the signal guards.
    pub block: usize,
    pub aspect: Aspect,
    pub time: f64,
    pub speed: f64,
}

/// The same as a result gives it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MetAspect {
    pub leg: LegId,
    /// The metres along the train's route at which the signal stands.
    pub along: f64,
    pub aspect: Aspect,
    pub time: f64,
    pub speed: f64,
    /// What obeying it has added by the train's next stop, to the time of arrival and to the work of each force.
    pub loss: Work,
}
