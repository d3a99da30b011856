//! The way from one stop to the next as one vehicle meets it.

use std::sync::Arc;

use super::{Engine, Law, Regime};
use crate::model::{Resistance, Window};

/// A stretch with one limit, along which the line's force is linear.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Section {
    /// The distance driven at its start and end.
    pub start: f64,
    pub end: f64,
    /// The chainage there.
    pub chainage: [f64; 2],
    /// The lowest speed limit under the train.
    pub limit: f64,
    /// The most kinetic energy allowed: that of the limit, or less where the acceleration limits demand it.
    pub top: f64,
    /// The force of gradient and curve against the train, at the start, and its change per metre.
    pub pull: [f64; 2],
    /// The gradient's part of that.
    pub gravity: [f64; 2],
    /// With any tunnel.
    pub resistance: Resistance,
    pub is_powered: bool,
}

impl Section {
    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    pub fn pull_at(&self, distance: f64) -> f64 {
        self.pull[0] + self.pull[1] * (distance - self.start)
    }

    pub fn chainage_at(&self, distance: f64) -> f64 {
        self.chainage[0] + (self.chainage[1] - self.chainage[0]) * (distance - self.start) / self.length()
    }

    /// The work against gravity from its start to its end.
    pub fn climb(&self) -> f64 {
        (self.gravity[0] + 0.5 * self.gravity[1] * self.length()) * self.length()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Course {
    pub engine: Arc<Engine>,
    pub sections: Vec<Section>,
    /// The kinetic energy allowed at each boundary of a section, apart from the limits. At both ends it is one value.
    pub gates: Vec<Window>,
    /// The boundary of each timing point that the course was built with. The first is 0, and the last its end.
    pub marks: Vec<usize>,
}

impl Course {
    pub fn length(&self) -> f64 {
        self.distance(self.sections.len())
    }

    pub fn distance(&self, boundary: usize) -> f64 {
        boundary.checked_sub(1).map_or(0.0, |before| self.sections[before].end)
    }

    pub fn mark_distance(&self, mark: usize) -> f64 {
        self.distance(self.marks[mark])
    }

    pub fn last_mark(&self) -> usize {
        self.marks.len() - 1
    }

    pub fn start_energy(&self) -> f64 {
        self.gates[0].low
    }

    pub fn end_energy(&self) -> f64 {
        self.gates[self.sections.len()].low
    }

    /// The kinetic energy allowed at a boundary by its gate and by the limits on both sides.
    pub fn allowed(&self, boundary: usize) -> Window {
        let sides = self.sections[boundary.saturating_sub(1)..]
            .iter()
            .take(if boundary == 0 { 1 } else { 2 });
        sides.fold(self.gates[boundary], |allowed, section| {
            allowed.intersect(Window::at_most(section.top))
        })
    }

    pub fn law(&self, section: usize, regime: Regime) -> Law<'_> {
        Law::new(&self.engine, &self.sections[section], regime)
    }

    pub fn chainage_at(&self, distance: f64) -> f64 {
        let index = self.sections.partition_point(|section| section.end < distance);
        self.sections[index.min(self.sections.len() - 1)].chainage_at(distance)
    }
}
