//! Finds the zones in which a solution anticipates, and so departs from the driver's default.

use std::ops::Range;

use super::cell::{NO_SPAN, STEPS, SolvedCell};
use crate::model::Window;
use crate::physics::{Course, Regime, Side, State, Thresholds};

/// A zone whose kinetic energy is within this share of its threshold is ringing of the solution, or worth nothing.
const LEAST_ANTICIPATION: f64 = 2e-3;
/// How far past its threshold, as a share, a solution may already be in the cell before it overshoots.
const OVERSHOOT: f64 = 0.05;
/// A state within this many J/kg of a bound touches it.
const TOUCHES: f64 = 0.02;

/// A zone in which the optimum anticipates.
pub(super) struct Anticipation {
    pub regime: Regime,
    pub side: Side,
    /// Where the guide may first be met, where the solution meets it, and where it ends.
    pub from: f64,
    pub start: f64,
    pub until: f64,
    /// The state through which the guide's curve goes. None if the guide applies from its start at any speed.
    pub anchor: Option<State>,
    /// Whether the anchor is on a limit, and so must stay where it is.
    pub is_locked: bool,
}

/// Finds the zones on one side of one threshold.
pub(super) struct ZoneFinder<'a> {
    pub course: &'a Course,
    /// The thresholds of each section.
    pub thresholds: &'a [Thresholds],
    pub cells: &'a [SolvedCell],
    /// The index of the threshold, and of the step in force that the driver makes there.
    pub step: usize,
    pub side: Side,
}

impl ZoneFinder<'_> {
    pub fn zones(&self) -> Vec<Anticipation> {
        let mut zones = Vec::new();
        let mut first = 0;
        for group in self
            .cells
            .chunk_by(|cell, next| self.is_in_zone(cell) == self.is_in_zone(next))
        {
            if self.is_in_zone(&group[0])
                && let Some(zone) = self.zone_in(first..first + group.len())
            {
                zones.push(zone);
            }
            first += group.len();
        }
        zones.extend((0..self.cells.len()).filter_map(|index| self.hidden_zone(index)));
        zones
    }

    /// The zone in a group of cells that are all on this side of the step.
    fn zone_in(&self, mut group: Range<usize>) -> Option<Anticipation> {
        if self.overshoots(group.end - 1) {
            group.end -= 1;
        }
        let cells = self.until_default_agrees(&self.cells[group.clone()])?;
        let zone = self.unanchored(cells[0].start, cells[cells.len() - 1].end);
        let before = self.cells[..group.start].last();
        let starts_on_bound = before.is_none_or(|cell| self.touched_bound(cell).is_some());
        if starts_on_bound && self.lead_at_start(&cells[0]) < 0.0 {
            return Some(zone);
        }

        // The curve goes through the first bound that the arc touches, unless the arc is far slower on the way: time is
        // most sensitive where the arc is slowest.
        let arc = self.free_arc(cells);
        let Some(slowest) = arc.iter().min_by(|a, b| a.end_energy.total_cmp(&b.end_energy)) else {
            return Some(match before {
                Some(cell) => self.anchored(zone, group.start, cell),
                None => zone,
            });
        };
        let last = &arc[arc.len() - 1];
        let next = self.cells[group.clone()].get(arc.len());
        if self.is_pinned(last, next) && slowest.end_energy >= 0.05 * last.end_energy {
            return Some(self.anchored(zone, group.start, last));
        }
        Some(Anticipation {
            is_locked: false,
            ..self.anchored(zone, group.start, slowest)
        })
    }

    /// The zone inside a cell that reaches a bound with a control between its bounds: the mesh does not resolve it.
    fn hidden_zone(&self, index: usize) -> Option<Anticipation> {
        let cell = &self.cells[index];
        let is_mixed = self.share_outside(cell) > 0.0 && self.share_outside(cell) < 1.0;
        let is_cut_off = is_mixed
            && (cell.start_energy - cell.end_energy).abs() > TOUCHES
            && self.moves_away(cell)
            && self.lead_at_end(cell) > 0.0
            && self.touched_bound(cell).is_some();
        let zone_follows = self.cells.get(index + 1).is_some_and(|next| self.is_in_zone(next));
        (is_cut_off && !zone_follows).then(|| self.anchored(self.unanchored(cell.end, cell.end), index + 1, cell))
    }

    /// With one price of time no arc ends by moving away from its threshold. A last cell that seems to has overshot.
    fn overshoots(&self, index: usize) -> bool {
        let cell = &self.cells[index];
        let next = self.cells.get(index + 1);
        next.is_some_and(|next| self.thresholds[next.section] == self.thresholds[cell.section])
            && self.moves_away(cell)
            && self.is_exact(cell)
            && self.touched_bound(cell).is_none()
            && self.lead_at_start(cell) < OVERSHOOT
    }

    /// The cells up to where the default can take over: past the last that anticipates, where the default agrees most
    /// clearly. None if no cell anticipates.
    fn until_default_agrees<'c>(&self, cells: &'c [SolvedCell]) -> Option<&'c [SolvedCell]> {
        let anticipates = |cell: &SolvedCell| self.lead_at_start(cell).max(self.lead_at_end(cell)) > LEAST_ANTICIPATION;
        let last = cells.iter().rposition(anticipates)?;
        let lead = |index: usize| self.lead_at_end(&cells[index]);
        let clearest = (last..cells.len()).min_by(|&a, &b| lead(a).total_cmp(&lead(b)))?;
        Some(&cells[..=clearest])
    }

    /// The leading cells that are driven with the guide's regime, up to the first that touches a bound.
    fn free_arc<'c>(&self, cells: &'c [SolvedCell]) -> &'c [SolvedCell] {
        let exact = &cells[..cells.iter().take_while(|cell| self.is_exact(cell)).count()];
        match exact.iter().position(|cell| self.touched_bound(cell).is_some()) {
            Some(touch) => &exact[..=touch],
            None => exact,
        }
    }

    /// Whether an arc must end just where its `last` cell does. An arc that runs into its section's limit and goes on
    /// braking in the `next` cell may as well do so a little sooner or later.
    fn is_pinned(&self, last: &SolvedCell, next: Option<&SolvedCell>) -> bool {
        let brakes_on = next.is_some_and(|next| !self.is_exact(next));
        self.touched_bound(last)
            .is_some_and(|bound| !brakes_on || bound < self.course.sections[last.section].top)
    }

    fn unanchored(&self, start: f64, until: f64) -> Anticipation {
        Anticipation {
            regime: Regime::LEVELS[self.level()],
            side: self.side,
            from: start,
            start,
            until,
            anchor: None,
            is_locked: true,
        }
    }

    /// Gives a zone that starts with the cell `first` a curve through the end of the cell `through`.
    fn anchored(&self, mut zone: Anticipation, first: usize, through: &SolvedCell) -> Anticipation {
        let bound = self.touched_bound(through);
        zone.anchor = Some(State {
            distance: through.end,
            energy: bound.unwrap_or(through.end_energy),
        });
        zone.is_locked = bound.is_some();
        // The curve goes back until it is clear of the solution.
        let mut clearance = 0.0;
        for cell in self.cells[..first]
            .iter()
            .rev()
            .take_while(|cell| !self.is_in_zone(cell))
        {
            zone.from = cell.start;
            clearance += self.share_outside(cell) * cell.spans[self.step];
            if clearance > 0.02 * cell.start_energy + 0.5 {
                break;
            }
        }
        // The switch lies somewhere in the cell before the first.
        let cell_before = &self.cells[first.saturating_sub(1)];
        zone.start = zone.start.min(cell_before.start.midpoint(zone.start));
        zone
    }

    /// The index of the guide's regime in [`Regime::LEVELS`].
    fn level(&self) -> usize {
        self.step + usize::from(self.side == Side::Slow)
    }

    /// How far a cell's force is from this side of the step, as a share of the step.
    fn share_outside(&self, cell: &SolvedCell) -> f64 {
        match self.side {
            Side::Slow => 1.0 - cell.lowered[self.step],
            Side::Fast => cell.lowered[self.step],
        }
    }

    fn is_in_zone(&self, cell: &SolvedCell) -> bool {
        self.share_outside(cell) == 0.0
    }

    /// Whether a cell is driven with just the guide's regime, and not with one further out.
    fn is_exact(&self, cell: &SolvedCell) -> bool {
        (0..STEPS).all(|step| cell.lowered[step] == f64::from(step < self.level()) || cell.spans[step] < NO_SPAN)
    }

    /// How far, as a share, an energy in a cell is on the side of the threshold where the default would do otherwise.
    fn lead(&self, cell: &SolvedCell, energy: f64) -> f64 {
        let above = energy / self.thresholds[cell.section].energies()[self.step] - 1.0;
        match self.side {
            Side::Slow => -above,
            Side::Fast => above,
        }
    }

    fn lead_at_start(&self, cell: &SolvedCell) -> f64 {
        self.lead(cell, cell.start_energy)
    }

    fn lead_at_end(&self, cell: &SolvedCell) -> f64 {
        self.lead(cell, cell.end_energy)
    }

    fn moves_away(&self, cell: &SolvedCell) -> bool {
        self.lead_at_end(cell) > self.lead_at_start(cell)
    }

    /// The bound on the kinetic energy that the end of a cell touches.
    fn touched_bound(&self, cell: &SolvedCell) -> Option<f64> {
        let section = &self.course.sections[cell.section];
        let allowed = if cell.end == section.end {
            self.course.allowed(cell.section + 1)
        } else {
            Window::new(0.0, section.top)
        };
        let touches = |bound: f64| (bound - cell.end_energy).abs() < TOUCHES;
        if touches(allowed.high) {
            Some(allowed.high)
        } else if allowed.low > 0.0 && touches(allowed.low) {
            Some(allowed.low)
        } else {
            None
        }
    }
}
