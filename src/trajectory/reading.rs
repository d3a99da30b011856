//! Reads a collocated solution as a plan for the driver.
//!
//! By Pontryagin's principle the price of time fixes two speeds: V, held with traction, and W, held with the
//! regenerative brake. They are the driver's thresholds. What is left are the places where the optimum anticipates:
//! it coasts below V or brakes below W ahead of a descent or a limit, and powers above V or coasts above W ahead of a
//! climb. Each such zone becomes a guide through a state of the solution. An interval whose control is at no bound
//! holds a threshold or contains a switch, and the driver's default does the right thing in both.

use std::ops::Range;

use super::draft::is_at_limit;
use super::dynamics::{ENERGY, Motion};
use super::{Draft, plain};
use crate::physics::{Course, Guide, Regime, Side, State, Thresholds, kinetic};

/// A share within this of a bound is at it.
const AT_BOUND: f64 = 2e-3;
/// A zone whose kinetic energy is within this share of its threshold is ringing of the solution, or worth nothing.
const LEAST_ANTICIPATION: f64 = 2e-3;
/// How far past its threshold, as a share, a solution may already be in the cell before it overshoots.
const OVERSHOOT: f64 = 0.05;
/// A state within this many J/kg of a bound touches it.
const TOUCHES: f64 = 0.02;

/// One interval of the solution.
struct Cell {
    section: usize,
    start: f64,
    end: f64,
    energy: [f64; 2],
    /// How far the force lies from power towards coasting, from coasting towards regenerating, and from there towards
    /// full braking. Each is exactly 0 or 1 at a bound.
    lowered: [f64; 3],
    /// The work that each of those steps stands for.
    spans: [f64; 3],
}

/// A stretch on which the optimum anticipates.
struct Zone {
    regime: Regime,
    side: Side,
    /// Where the guide may first be met, where the solution meets it, and where it ends.
    from: f64,
    start: f64,
    until: f64,
    /// The distance and energy through which its curve goes. None if it holds from its start.
    anchor: Option<(f64, f64)>,
    /// Whether the anchor is on a limit, and so must stay where it is.
    is_locked: bool,
}

pub(super) struct Reading<'a> {
    course: &'a Course,
    /// By section.
    thresholds: Vec<Thresholds>,
    zones: Vec<Zone>,
}

impl<'a> Reading<'a> {
    pub fn new(draft: &'a Draft) -> Self {
        let course = &draft.leg.course;
        let mut reading = Self {
            course,
            thresholds: thresholds(draft),
            zones: Vec::new(),
        };
        let cells = cells(draft);
        for step in 0..if course.engine.regenerates() { 2 } else { 1 } {
            for side in [Side::Slow, Side::Fast] {
                let finder = Finder {
                    course,
                    thresholds: &reading.thresholds,
                    cells: &cells,
                    step,
                    side,
                };
                let mut first = 0;
                for group in cells.chunk_by(|a, b| finder.is_in_zone(a) == finder.is_in_zone(b)) {
                    let zone = finder
                        .is_in_zone(&group[0])
                        .then(|| finder.zone(first..first + group.len()));
                    reading.zones.extend(zone.flatten());
                    first += group.len();
                }
                reading
                    .zones
                    .extend((0..cells.len()).filter_map(|index| finder.hidden_zone(index)));
            }
        }
        reading
    }

    /// A section's thresholds, with their speeds scaled by e^`lever`.
    pub fn thresholds(&self, section: usize, lever: f64) -> Thresholds {
        Thresholds(self.thresholds[section].0.map(|energy| energy * (2.0 * lever).exp()))
    }

    /// The guides of the zones that start in a range, with the speeds of their anchors scaled by e^`lever`.
    pub fn guides(&self, range: Range<f64>, lever: f64) -> Vec<Guide> {
        let guide = |zone: &Zone| match zone.anchor {
            None => Guide::throughout(zone.regime, zone.side, zone.start, zone.until),
            Some((at, energy)) => {
                let energy = if zone.is_locked {
                    energy
                } else {
                    energy * (2.0 * lever).exp()
                };
                let reach = zone.from.max(range.start)..zone.until;
                Guide::towards(
                    self.course,
                    zone.regime,
                    zone.side,
                    State { distance: at, energy },
                    reach,
                )
            }
        };
        self.zones
            .iter()
            .filter(|zone| range.contains(&zone.start))
            .map(guide)
            .collect()
    }
}

fn thresholds(draft: &Draft) -> Vec<Thresholds> {
    let (course, engine) = (&draft.leg.course, &draft.leg.course.engine);
    let mut found: Vec<Thresholds> = Vec::with_capacity(course.sections.len());
    let mut last = (f64::NAN, f64::NAN);
    for (index, section) in course.sections.iter().enumerate() {
        let price = (draft.price_in(index) / engine.inertia).max(1e-9);
        if section.resistance.c == last.1 && (price / last.0 - 1.0).abs() < 1e-4 {
            found.push(found[index - 1]);
            continue;
        }
        let hold = |worth: f64| kinetic(plain::holding_speed(&section.resistance, price / worth));
        let retard = if engine.regenerates() {
            hold(engine.regeneration_price)
        } else {
            f64::INFINITY
        };
        found.push(Thresholds([hold(engine.traction_price), retard, f64::INFINITY]));
        last = (price, section.resistance.c);
    }
    found
}

fn cells(draft: &Draft) -> Vec<Cell> {
    let (course, engine) = (&draft.leg.course, &draft.leg.course.engine);
    let mut cells = Vec::with_capacity(draft.intervals());
    for (section, segments) in draft.segments.iter().enumerate() {
        let motion = Motion::new(engine, &course.sections[section]);
        for segment in segments {
            let interval = segment.interval;
            let ranges = motion.ranges(interval.position(0.5), segment.state(ENERGY, 0.5).max(1e-9));
            let spans = ranges.spans.map(|span| span.value.max(0.0) * interval.length());
            // The net force counts: without losses, traction and regeneration may both be on.
            let shares = motion
                .forces
                .iter()
                .enumerate()
                .map(|(control, force)| (*force as usize, segment.control(control, 0.5)));
            let mut left: f64 = spans[0]
                + shares
                    .map(|(force, share)| spans[force] * if force == 0 { -share } else { share })
                    .sum::<f64>();
            let worth = -segment.costate(ENERGY, 0.5) / engine.inertia;
            // Holding the limit may take next to no force, and is still not coasting.
            let margin = if is_at_limit(segment, &course.sections[section]) {
                0.0
            } else {
                AT_BOUND
            };
            let prices = [engine.traction_price, engine.regeneration_price, 0.0];
            let lowered = std::array::from_fn(|step| {
                let share = left / spans[step];
                left -= spans[step];
                // Where a control has next to no effect the solver leaves it anywhere, but the costate is clear.
                if spans[step] < 0.05 && (worth - prices[step]).abs() > 1e-3 || spans[step] < 1e-9 {
                    return f64::from(worth < prices[step]);
                }
                if (margin..=1.0 - margin).contains(&share) {
                    share
                } else {
                    f64::from(share > 0.5)
                }
            });
            let energy = [segment.start(ENERGY), segment.end(ENERGY)];
            cells.push(Cell {
                section,
                start: interval.start,
                end: interval.end,
                energy,
                lowered,
                spans,
            });
        }
    }
    cells
}

/// Finds the zones on one side of one threshold.
struct Finder<'a> {
    course: &'a Course,
    thresholds: &'a [Thresholds],
    cells: &'a [Cell],
    step: usize,
    side: Side,
}

impl Finder<'_> {
    fn level(&self) -> usize {
        self.step + usize::from(self.side == Side::Slow)
    }

    /// How far a cell's force is from this side of the step, as a share of the step.
    fn distance(&self, cell: &Cell) -> f64 {
        if self.side == Side::Slow {
            1.0 - cell.lowered[self.step]
        } else {
            cell.lowered[self.step]
        }
    }

    fn is_in_zone(&self, cell: &Cell) -> bool {
        self.distance(cell) == 0.0
    }

    /// Whether a cell is driven with the guide's own regime, and not with one further out.
    fn is_exact(&self, cell: &Cell) -> bool {
        let (faster, slower) = (0..self.level(), self.level()..3);
        let is = |step: usize, share: f64| cell.lowered[step] == share || cell.spans[step] < 1e-9;
        faster.into_iter().all(|step| is(step, 1.0)) && slower.into_iter().all(|step| is(step, 0.0))
    }

    /// How far one end of a cell is on the side of the threshold where the default would do otherwise, as a share.
    fn anticipation(&self, cell: &Cell, end: usize) -> f64 {
        let share = cell.energy[end] / self.thresholds[cell.section].0[self.step] - 1.0;
        if self.side == Side::Slow { -share } else { share }
    }

    /// The bound that the end of a cell touches.
    fn touched(&self, cell: &Cell) -> Option<f64> {
        let section = &self.course.sections[cell.section];
        let allowed = match cell.end == section.end {
            true => self.course.allowed(cell.section + 1),
            false => crate::model::Window::new(0.0, section.top),
        };
        let bounds = [Some(allowed.high), Some(allowed.low).filter(|low| *low > 0.0)];
        bounds
            .into_iter()
            .flatten()
            .find(|bound| (bound - cell.energy[1]).abs() < TOUCHES)
    }

    /// A zone without its guide's curve.
    fn bare(&self, start: f64, until: f64) -> Zone {
        Zone {
            regime: Regime::LEVELS[self.level()],
            side: self.side,
            from: start,
            start,
            until,
            anchor: None,
            is_locked: true,
        }
    }

    /// Gives a zone that starts after the cells before `first` a curve through the end of the cell `through`.
    fn anchored(&self, mut zone: Zone, first: usize, through: &Cell) -> Zone {
        let touch = self.touched(through);
        (zone.anchor, zone.is_locked) = (Some((through.end, touch.unwrap_or(through.energy[1]))), touch.is_some());
        // The curve goes back until it is clear of the solution.
        let mut clearance = 0.0;
        for cell in self.cells[..first]
            .iter()
            .rev()
            .take_while(|cell| !self.is_in_zone(cell))
        {
            zone.from = cell.start;
            clearance += self.distance(cell) * cell.spans[self.step];
            if clearance > 0.02 * cell.energy[0] + 0.5 {
                break;
            }
        }
        Zone {
            start: zone
                .start
                .min(self.cells[first.saturating_sub(1)].start.midpoint(zone.start)),
            ..zone
        }
    }

    fn moves_away(&self, cell: &Cell) -> bool {
        self.anticipation(cell, 1) > self.anticipation(cell, 0)
    }

    /// The zone in a group of cells that are all on this side of the step.
    fn zone(&self, mut group: Range<usize>) -> Option<Zone> {
        // With one price of time no arc ends by moving away from its threshold. One that seems to has overshot it.
        let threshold = |index: usize| self.cells.get(index).map(|cell| self.thresholds[cell.section]);
        let overshoots = |index: usize| {
            let cell = &self.cells[index];
            threshold(index) == threshold(index + 1)
                && self.moves_away(cell)
                && self.is_exact(cell)
                && self.touched(cell).is_none()
        };
        if overshoots(group.end - 1) && self.anticipation(&self.cells[group.end - 1], 0) < OVERSHOOT {
            group.end -= 1;
        }
        let cells = &self.cells[group.clone()];
        let anticipates = |cell: &Cell| self.anticipation(cell, 0).max(self.anticipation(cell, 1)) > LEAST_ANTICIPATION;
        let last = cells.iter().rposition(anticipates)?;
        // After that the default agrees. Hand over where it agrees most clearly.
        let clearest = (last..cells.len()).min_by(|&a, &b| {
            self.anticipation(&cells[a], 1)
                .total_cmp(&self.anticipation(&cells[b], 1))
        });
        let cells = &cells[..=clearest?];

        let zone = self.bare(cells[0].start, cells[cells.len() - 1].end);
        let before = group.start.checked_sub(1).map(|index| &self.cells[index]);
        if before.is_none_or(|cell| self.touched(cell).is_some()) && self.anticipation(&cells[0], 0) < 0.0 {
            return Some(zone);
        }
        let exact = &cells[..cells
            .iter()
            .position(|cell| !self.is_exact(cell))
            .unwrap_or(cells.len())];
        // The curve goes through the first bound that the arc touches, unless it is far slower on the way: time is most
        // sensitive where the arc is slowest.
        let reach = exact
            .iter()
            .position(|cell| self.touched(cell).is_some())
            .map_or(exact, |touch| &exact[..=touch]);
        let slowest = reach.iter().min_by(|a, b| a.energy[1].total_cmp(&b.energy[1]));
        // An arc that runs into its own limit and goes on braking may as well do so a little sooner or later.
        let brakes_on = self.cells[..group.end]
            .get(group.start + reach.len())
            .is_some_and(|next| !self.is_exact(next));
        let is_pinned = |cell: &Cell| {
            self.touched(cell)
                .is_some_and(|bound| !brakes_on || bound < self.course.sections[cell.section].top)
        };
        let touch = reach
            .last()
            .filter(|last| is_pinned(last) && slowest.is_some_and(|own| own.energy[1] >= 0.05 * last.energy[1]));
        match touch.or(slowest).or(before) {
            Some(through) => {
                let zone = self.anchored(zone, group.start, through);
                Some(Zone {
                    is_locked: zone.is_locked && (touch.is_some() || slowest.is_none()),
                    ..zone
                })
            }
            None => Some(zone),
        }
    }

    /// The zone inside a cell that reaches a bound with a control between its own: the mesh does not resolve it.
    fn hidden_zone(&self, index: usize) -> Option<Zone> {
        let (cell, next) = (&self.cells[index], self.cells.get(index + 1));
        let is_mixed = self.distance(cell) > 0.0 && self.distance(cell) < 1.0;
        let is_cut_off = is_mixed
            && (cell.energy[0] - cell.energy[1]).abs() > TOUCHES
            && self.moves_away(cell)
            && self.anticipation(cell, 1) > 0.0;
        self.touched(cell)
            .filter(|_| is_cut_off && next.is_none_or(|next| !self.is_in_zone(next)))?;
        Some(self.anchored(self.bare(cell.end, cell.end), index + 1, cell))
    }
}
