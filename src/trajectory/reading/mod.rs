//! Reads a collocated solution as a plan for the driver.
//!
//! By Pontryagin's principle the price of time fixes two speeds: V, held with traction, and W, held with the
//! regenerative brake. They are the driver's thresholds. What is left are the places where the optimum anticipates:
//! it coasts below V or brakes below W ahead of a descent or a limit, and powers above V or coasts above W ahead of a
//! climb. Each such zone becomes a guide through a state of the solution. An interval whose control is at no bound
//! holds a threshold or contains a switch, and the driver's default does the right thing in both.

mod cell;
mod zones;

use std::ops::Range;

use super::{Draft, plain};
use crate::physics::{Course, Guide, Side, State, Thresholds, kinetic};
use zones::{Anticipation, ZoneFinder};

pub(super) struct Reading<'a> {
    course: &'a Course,
    /// The thresholds of each section.
    thresholds: Vec<Thresholds>,
    zones: Vec<Anticipation>,
}

impl<'a> Reading<'a> {
    pub fn new(draft: &'a Draft) -> Self {
        let course = &draft.leg.course;
        let thresholds = thresholds(draft);
        let cells = cell::cells(draft);
        let finite_thresholds = if course.engine.regenerates() { 2 } else { 1 };
        let mut zones = Vec::new();
        for step in 0..finite_thresholds {
            for side in [Side::Slow, Side::Fast] {
                let finder = ZoneFinder {
                    course,
                    thresholds: &thresholds,
                    cells: &cells,
                    step,
                    side,
                };
                zones.extend(finder.zones());
            }
        }
        Self {
            course,
            thresholds,
            zones,
        }
    }

    /// A section's thresholds, with their speeds scaled by e^`lever`.
    pub fn thresholds(&self, section: usize, lever: f64) -> Thresholds {
        Thresholds(self.thresholds[section].energies().map(|energy| levered(energy, lever)))
    }

    /// The guides of the zones that start in a range, with the speeds of their anchors scaled by e^`lever`.
    pub fn guides(&self, range: Range<f64>, lever: f64) -> Vec<Guide> {
        let guide = |zone: &Anticipation| {
            let Some(anchor) = zone.anchor else {
                return Guide::throughout(zone.regime, zone.side, zone.start, zone.until);
            };
            let energy = if zone.is_locked {
                anchor.energy
            } else {
                levered(anchor.energy, lever)
            };
            let reach = zone.from.max(range.start)..zone.until;
            Guide::towards(self.course, zone.regime, zone.side, State { energy, ..anchor }, reach)
        };
        self.zones
            .iter()
            .filter(|zone| range.contains(&zone.start))
            .map(guide)
            .collect()
    }
}

/// The kinetic energy of a speed that is scaled by e^`lever`.
fn levered(energy: f64, lever: f64) -> f64 {
    energy * (2.0 * lever).exp()
}

/// The speeds V and W of each section. Sections with the same drag and about the same price of time get exactly the
/// same thresholds, so that the driver holds one speed across them.
fn thresholds(draft: &Draft) -> Vec<Thresholds> {
    let course = &draft.leg.course;
    let engine = &course.engine;
    let mut found: Vec<Thresholds> = Vec::with_capacity(course.sections.len());
    let mut last_price = f64::NAN;
    let mut last_drag = f64::NAN;
    for (index, section) in course.sections.iter().enumerate() {
        let price = (draft.price_in(index) / engine.inertia).max(1e-9);
        if section.resistance.c == last_drag && (price / last_price - 1.0).abs() < 1e-4 {
            found.push(found[index - 1]);
            continue;
        }
        let held_at = |energy_price: f64| kinetic(plain::holding_speed(&section.resistance, price / energy_price));
        let regenerating = if engine.regenerates() {
            held_at(engine.regeneration_price)
        } else {
            f64::INFINITY
        };
        found.push(Thresholds([
            held_at(engine.traction_price),
            regenerating,
            f64::INFINITY,
        ]));
        last_price = price;
        last_drag = section.resistance.c;
    }
    found
}
