//! Cuts an alignment into the sections of a [`Course`], within each of which one vehicle meets no change.

use std::sync::Arc;

use super::{Alignment, Course, Engine, Linear, Section, kinetic, root};
use crate::model::{GRAVITY, Resistance, SAME_PLACE, Span, Window};

/// Röckl's two formulas meet, with a jump, at this curvature.
const TIGHT_CURVE: f64 = 1.0 / 300.0;
/// Over this much change of curvature Röckl's force is linear to about 1e-5 m/s².
const CURVATURE_STEP: f64 = 5e-4;
/// The speeds that are tried, up to the limit, for one at which the acceleration limits cannot be kept.
const COMFORT_STEPS: u32 = 64;

/// Röckl's curve resistance in N/kg.
fn roeckl(curvature: f64) -> f64 {
    let curvature = curvature.abs();
    if curvature <= TIGHT_CURVE {
        6.3 * curvature / (1.0 - 55.0 * curvature)
    } else {
        4.91 * curvature / (1.0 - 30.0 * curvature)
    }
}

impl Alignment {
    /// The course from rest at the first of `marks` to rest at the last, with a boundary at each.
    pub fn course(&self, engine: &Arc<Engine>, marks: &[f64]) -> Course {
        let cutter = Cutter {
            alignment: self,
            engine,
            height: self.gradients.integral(),
        };
        let whole = Span {
            low: marks[0],
            high: marks[marks.len() - 1],
        };
        let mut cuts = cutter.cuts(whole).into_iter().peekable();
        let mut sections: Vec<Section> = Vec::new();
        let mut boundaries = vec![0];
        let mut from = whole.low;
        for &mark in &marks[1..] {
            let first_since_mark = sections.len();
            while from < mark {
                let to = cuts.next_if(|&cut| mark - cut >= SAME_PLACE).unwrap_or(mark);
                if to != mark && to - from < SAME_PLACE {
                    continue;
                }
                let start = sections.last().map_or(0.0, |last| last.end);
                let section = cutter.section(start, Span { low: from, high: to });
                match sections[first_since_mark..].last_mut() {
                    Some(last) if continues(last, &section) => {
                        last.end = section.end;
                        last.chainage[1] = section.chainage[1];
                    }
                    _ => sections.push(section),
                }
                from = to;
            }
            boundaries.push(sections.len());
        }
        let mut gates = vec![Window::at_least(0.0); sections.len() + 1];
        gates[0] = Window::exactly(0.0);
        gates[sections.len()] = Window::exactly(0.0);
        Course {
            engine: Arc::clone(engine),
            sections,
            gates,
            marks: boundaries,
        }
    }

    /// Where a transition curve must be cut for its force to be linear.
    fn transition_cuts(&self) -> impl Iterator<Item = f64> {
        self.curves.rows().windows(2).flat_map(|pair| {
            let span = Span {
                low: pair[0].from,
                high: pair[1].from,
            };
            let curve = pair[0].value;
            let change = curve.end - curve.start;
            let count = (change.abs() / CURVATURE_STEP).ceil().min(16.0);
            let even_shares = (1..count as usize).map(move |step| step as f64 / count);
            let kinks = [-TIGHT_CURVE, 0.0, TIGHT_CURVE].map(|kink| (kink - curve.start) / change);
            let inside = even_shares.chain(kinks).filter(|&share| share > 0.0 && share < 1.0);
            inside.map(move |share| span.low + share * span.length())
        })
    }
}

/// Whether two sections in a row are one.
fn continues(last: &Section, next: &Section) -> bool {
    let stretch = |section: &Section| section.length() / (section.chainage[1] - section.chainage[0]);
    let is_alike = Section {
        start: last.start,
        end: last.end,
        chainage: last.chainage,
        ..*next
    } == *last;
    is_alike && last.pull.slope == 0.0 && (stretch(last) - stretch(next)).abs() < 1e-9
}

struct Cutter<'a, H> {
    alignment: &'a Alignment,
    engine: &'a Engine,
    /// The height at so many metres along the route.
    height: H,
}

impl<H: Fn(f64) -> f64> Cutter<'_, H> {
    fn averages_gradient(&self) -> bool {
        self.alignment.averages_gradient && self.engine.vehicle.length > 0.0
    }

    /// Every place of the front at which something may change, in ascending order.
    fn cuts(&self, span: Span) -> Vec<f64> {
        let alignment = self.alignment;
        let train_length = self.engine.vehicle.length;
        let under_tail = span.low - train_length;

        let mut felt_by_whole_train: Vec<f64> = alignment.limits.breaks(under_tail, span.high).collect();
        if self.averages_gradient() {
            felt_by_whole_train.extend(alignment.gradients.breaks(under_tail, span.high));
        }
        let mut cuts: Vec<f64> = felt_by_whole_train
            .iter()
            .flat_map(|&at| [at, at + train_length])
            .collect();
        for table in [
            &alignment.gradients,
            &alignment.cross_sections,
            &alignment.supply,
            &alignment.stretches,
        ] {
            cuts.extend(table.breaks(span.low, span.high));
        }
        cuts.extend(alignment.curves.breaks(span.low, span.high));
        cuts.extend(alignment.transition_cuts());
        cuts.retain(|&cut| span.contains(cut));
        cuts.sort_by(f64::total_cmp);
        cuts
    }

    /// The rise for each metre along the route that a train feels with its front at a place.
    fn rise(&self, front: f64) -> f64 {
        let train_length = self.engine.vehicle.length;
        if self.averages_gradient() {
            ((self.height)(front) - (self.height)(front - train_length)) / train_length
        } else {
            self.alignment.gradients.at(front)
        }
    }

    /// The section over a span along the route, which the train enters after driving `start` metres.
    fn section(&self, start: f64, span: Span) -> Section {
        let alignment = self.alignment;
        let vehicle = &self.engine.vehicle;
        let middle = span.low.midpoint(span.high);
        let stretch = alignment.stretches.at(middle);
        let length = span.length() * stretch;

        // The line through the two Gauss points has the right mean.
        let linear = |force: &dyn Fn(f64) -> f64| {
            let offset = 0.5 / 3_f64.sqrt();
            let at_share = |share: f64| force(middle + share * span.length()) / vehicle.rotating_mass_factor;
            let first = at_share(-offset);
            let second = at_share(offset);
            let is_level = (second - first).abs() < 1e-10;
            let slope = if is_level {
                0.0
            } else {
                (second - first) / (2.0 * offset * length)
            };
            Linear {
                start: first.midpoint(second) - 0.5 * slope * length,
                slope,
            }
        };
        let gravity = |front: f64| GRAVITY * self.rise(front) / stretch;
        let curve = |front: f64| roeckl(alignment.curves.curvature_in(alignment.curves.index(front), front));
        let cross_section = alignment.cross_sections.at(middle);
        let tunnel_drag = if cross_section.is_finite() {
            vehicle.tunnel_drag(cross_section)
        } else {
            0.0
        };
        let step = alignment.steps.at(middle);
        let mut section = Section {
            start,
            end: start + length,
            bundle: step.bundle,
            chainage: [step.chainage_at(span.low), step.chainage_at(span.high)],
            limit: alignment
                .limits
                .over(middle - vehicle.length, middle)
                .fold(vehicle.max_speed, f64::min),
            top: 0.0,
            pull: linear(&|front| gravity(front) + curve(front)),
            gravity: linear(&gravity),
            resistance: Resistance {
                c: self.engine.resistance.c + tunnel_drag / self.engine.inertia,
                ..self.engine.resistance
            },
            is_powered: alignment.supply.at(middle) > 0.0,
        };
        section.top = kinetic(self.comfortable_speed(&section));
        section
    }

    /// The speed, up to the limit, below which traction and brakes can keep the acceleration within its limits.
    /// It is less than the limit only on a slope so steep that gravity alone breaks them.
    fn comfortable_speed(&self, section: &Section) -> f64 {
        let vehicle = &self.engine.vehicle;
        let forces = self.engine.forces(section.is_powered);
        let pull = Span::between(section.pull.start, section.pull_at(section.end));
        let uphill = |speed: f64| vehicle.max_deceleration - section.resistance.at(speed) - pull.high;
        let downhill = |speed: f64| vehicle.max_acceleration + section.resistance.at(speed) + pull.low;
        if uphill(section.limit) >= 0.0 && downhill(0.0) >= 0.0 {
            return section.limit;
        }
        let reserve =
            |speed: f64| (uphill(speed) + forces.traction.at(speed)).min(downhill(speed) + forces.braking.at(speed));
        let speed_step = section.limit / f64::from(COMFORT_STEPS);
        let mut speeds = (0..=COMFORT_STEPS).map(|step| speed_step * f64::from(step));
        match speeds.find(|&speed| reserve(speed) < 0.0) {
            None => section.limit,
            Some(0.0) => 0.0,
            Some(speed) => root(reserve, speed - speed_step, speed, 1e-12),
        }
    }
}
