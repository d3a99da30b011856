//! The way from one stop to the next as one vehicle meets it.

use std::sync::Arc;

use super::{Engine, Law, Regime};
use crate::model::{BundleId, Place, Resistance, Window};

/// A force that changes linearly along a section.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Linear {
    /// The force at the start of the section.
    pub start: f64,
    /// The change per metre.
    pub slope: f64,
}

impl Linear {
    /// The force so many `metres` into the section.
    pub fn after(self, metres: f64) -> f64 {
        self.start + self.slope * metres
    }
}

/// A stretch with one limit, along which the line's force is linear.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Section {
    /// The distance driven at the start and at the end of the section.
    pub start: f64,
    pub end: f64,
    pub bundle: BundleId,
    /// The bundle's chainage at the start and at the end.
    pub chainage: [f64; 2],
    /// The lowest speed limit under the train.
    pub limit: f64,
    /// The most kinetic energy allowed: that of the limit, or less where the acceleration limits demand it.
    pub top: f64,
    /// The force of gradient and curve against the train.
    pub pull: Linear,
    /// The gradient's part of `pull`.
    pub gravity: Linear,
    /// The running resistance, with that of any tunnel.
    pub resistance: Resistance,
    /// False in a neutral section.
    pub is_powered: bool,
}

impl Section {
    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    pub fn pull_at(&self, distance: f64) -> f64 {
        self.pull.after(distance - self.start)
    }

    pub fn chainage_at(&self, distance: f64) -> f64 {
        let [first, last] = self.chainage;
        first + (last - first) * (distance - self.start) / self.length()
    }

    /// The work against gravity over the whole section.
    pub fn climb(&self) -> f64 {
        (self.gravity.start + 0.5 * self.gravity.slope * self.length()) * self.length()
    }
}

/// Sections in the order of travel. Boundary `n` lies between the sections `n` − 1 and `n`.
#[derive(Clone, Debug)]
pub(crate) struct Course {
    pub engine: Arc<Engine>,
    pub sections: Vec<Section>,
    /// The kinetic energy allowed at each boundary of a section, apart from the limits. The first and the last
    /// gate each allow just one value.
    pub gates: Vec<Window>,
    /// The boundary of each timing point that the course was built with. The first is 0, and the last is the end.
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
        let before = boundary.checked_sub(1).map(|index| &self.sections[index]);
        let after = self.sections.get(boundary);
        let mut allowed = self.gates[boundary];
        for section in [before, after].into_iter().flatten() {
            allowed = allowed.intersect(Window::at_most(section.top));
        }
        allowed
    }

    pub fn law(&self, section: usize, regime: Regime) -> Law<'_> {
        Law::new(&self.engine, &self.sections[section], regime)
    }

    /// The index of the section that reaches a distance. At a boundary, that is the earlier section.
    pub fn section_reaching(&self, distance: f64) -> usize {
        let index = self.sections.partition_point(|section| section.end < distance);
        index.min(self.sections.len() - 1)
    }

    pub fn place_at(&self, distance: f64) -> Place {
        let section = &self.sections[self.section_reaching(distance)];
        Place {
            bundle: section.bundle,
            chainage: section.chainage_at(distance),
        }
    }
}
