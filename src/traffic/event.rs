//! Events, and the constraints between their times.

use super::{HoldKind, Meeting, Order, Schedule};
use crate::model::{HeadwayLimit, TrainId, Window};

/// The front of a train at one of its timing points.
///
/// A closure or a temporary restriction counts as a train that stands still (Luan 2019, chapter 4). Its id follows
/// those of the trains, and its two points are its start and its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Event {
    pub train: TrainId,
    pub point: usize,
}

impl Event {
    /// Stands for a point of a train under way: the moment at which the plan begins, which is before all its points.
    pub const OUTSET: usize = usize::MAX;

    /// Sorts a train's events by time.
    pub fn rank(self) -> Option<usize> {
        (self.point != Self::OUTSET).then_some(self.point)
    }
}

/// One leg of one train.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct LegId {
    pub train: TrainId,
    pub leg: usize,
}

/// When an event may happen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EventWindow {
    /// What a rule asks of the event directly.
    pub given: Window,
    /// What is left of that by the least running and dwell times from and to the train's other events.
    pub reachable: Window,
    /// The time must be a multiple of this.
    pub grid: Option<f64>,
}

impl EventWindow {
    pub const FREE: Self = Self::new(Window::ANY);

    pub const fn new(given: Window) -> Self {
        Self {
            given,
            reachable: given,
            grid: None,
        }
    }
}

/// The rule behind a constraint.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cause {
    /// The fastest run, with the least supplement.
    Fastest,
    /// The window on the running time of a leg.
    Running,
    Dwell,
    /// The window on a train's time from end to end.
    Journey,
    /// A connection or a turn-round, by its index in the scenario.
    Connection(usize),
    /// The most time between two departures, or two arrivals.
    LongestHeadway(HeadwayLimit),
    /// Two trains of one pattern keep the same times, counted from their starts.
    Pattern,
    /// How long a closure or a temporary restriction lasts.
    Works,
    /// The time from one part of a possession that moves to the next.
    MovingWork,
    /// Two occupations of a resource, in an order.
    Separation {
        meeting: Meeting,
        order: Order,
        kind: HoldKind,
    },
}

/// The time of `later` less that of `earlier` lies within a window.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Constraint {
    pub earlier: Event,
    pub later: Event,
    pub window: Window,
    pub cause: Cause,
}

impl Constraint {
    /// The seconds from the earlier event to the later one.
    pub fn difference(&self, schedule: &Schedule) -> f64 {
        schedule.time(self.later) - schedule.time(self.earlier)
    }

    /// The seconds by which the difference is above its least. They are negative if that is not kept.
    pub fn slack(&self, schedule: &Schedule) -> f64 {
        self.difference(schedule) - self.window.low
    }
}
