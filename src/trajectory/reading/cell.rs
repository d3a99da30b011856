//! The intervals of a solution, with their controls as a position between the regimes.
//!
//! The force can be lowered in three *steps*: from power to coasting, from coasting to full regeneration, and from
//! there to full braking.

use phases::Segment;

use crate::physics::Course;
use crate::trajectory::Draft;
use crate::trajectory::draft::is_at_limit;
use crate::trajectory::dynamics::{ENERGY, Force, Motion};

pub(super) const STEPS: usize = 3;
/// A step that stands for less work than this, in J/kg, does not exist.
pub(super) const NO_SPAN: f64 = 1e-9;
/// A step that stands for less work than this, in J/kg, has next to no effect.
const SMALL_SPAN: f64 = 0.05;
/// A share within this of a bound is at it.
const AT_BOUND: f64 = 2e-3;

/// One interval of the solution.
pub(super) struct SolvedCell {
    pub section: usize,
    pub start: f64,
    pub end: f64,
    pub start_energy: f64,
    pub end_energy: f64,
    /// The share of each step by which the force is lowered. It is exactly 0 or 1 at a bound.
    pub lowered: [f64; STEPS],
    /// The work, in J/kg, that each step stands for.
    pub spans: [f64; STEPS],
}

pub(super) fn cells(draft: &Draft) -> Vec<SolvedCell> {
    let mut cells = Vec::with_capacity(draft.intervals());
    for (section, segments) in draft.segments.iter().enumerate() {
        cells.extend(
            segments
                .iter()
                .map(|segment| SolvedCell::new(&draft.leg.course, section, segment)),
        );
    }
    cells
}

impl SolvedCell {
    fn new(course: &Course, section: usize, segment: &Segment) -> Self {
        let engine = &course.engine;
        let interval = segment.interval;
        let motion = Motion::new(engine, &course.sections[section]);
        let ranges = motion.ranges(interval.position(0.5), segment.state(ENERGY, 0.5).max(1e-9));
        let spans = ranges.spans.map(|span| span.value.max(0.0) * interval.length());

        // The net force counts, because without losses traction and regeneration may both be on.
        let work_of = |control: usize| {
            let force = motion.forces[control];
            force.sign() * spans[force as usize] * segment.control(control, 0.5)
        };
        let net_work: f64 = (0..motion.forces.len()).map(work_of).sum();
        let mut below_power = spans[Force::Traction as usize] - net_work;

        let worth = -segment.costate(ENERGY, 0.5) / engine.inertia;
        let prices = [engine.traction_price, engine.regeneration_price, 0.0];
        // Holding the limit may take next to no force, and is still not coasting.
        let margin = if is_at_limit(segment, &course.sections[section]) {
            0.0
        } else {
            AT_BOUND
        };
        let mut lowered = [0.0; STEPS];
        for (step, span) in spans.into_iter().enumerate() {
            let share = below_power / span;
            below_power -= span;
            // Where a control has next to no effect the solver leaves it anywhere, but the costate is clear.
            let costate_decides = span < NO_SPAN || span < SMALL_SPAN && (worth - prices[step]).abs() > 1e-3;
            lowered[step] = if costate_decides {
                f64::from(worth < prices[step])
            } else if (margin..=1.0 - margin).contains(&share) {
                share
            } else {
                f64::from(share > 0.5)
            };
        }
        Self {
            section,
            start: interval.start,
            end: interval.end,
            start_energy: segment.start(ENERGY),
            end_energy: segment.end(ENERGY),
            lowered,
            spans,
        }
    }
}
