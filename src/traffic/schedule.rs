//! When each event happens, and which links the trains take.

use std::ops::{Index, IndexMut};

use super::Event;
use crate::model::{LinkId, TrainId, Window};

/// One train's part of a schedule.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Path {
    /// By timing point.
    pub times: Vec<f64>,
    /// By step of the route. For a closure, the links that it closes.
    pub links: Vec<LinkId>,
}

impl Path {
    /// The path of a closure or a temporary restriction.
    pub fn standing(during: Window, links: Vec<LinkId>) -> Self {
        Self {
            times: vec![during.low, during.high],
            links,
        }
    }
}

/// The paths of the trains, and then those of any closures and temporary restrictions.
///
/// The order of two trains on a resource follows from their times.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Schedule {
    pub paths: Vec<Path>,
    /// When the plan begins. Only trains under way refer to it. Without it, each of them begins at its first point.
    pub now: Option<f64>,
}

impl Schedule {
    pub fn time(&self, event: Event) -> f64 {
        let times = &self[event.train].times;
        if event.point == Event::OUTSET {
            self.now.unwrap_or(times[0])
        } else {
            times[event.point]
        }
    }
}

impl Index<TrainId> for Schedule {
    type Output = Path;

    fn index(&self, train: TrainId) -> &Path {
        &self.paths[train.0]
    }
}

impl IndexMut<TrainId> for Schedule {
    fn index_mut(&mut self, train: TrainId) -> &mut Path {
        &mut self.paths[train.0]
    }
}
