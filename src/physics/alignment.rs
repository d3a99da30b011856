//! Cuts the line into the sections of a [`Course`].

use std::sync::Arc;

use super::{Course, Engine, Linear, Section, kinetic, root};
use crate::model::{Curve, Direction, GRAVITY, Line, Resistance, SAME_PLACE, Span, StepRow, Steps, ValueZone, Window};

/// Röckl's two formulas meet, with a jump, at this curvature.
const TIGHT_CURVE: f64 = 1.0 / 300.0;
/// Over this much change of curvature Röckl's force is linear to about 1e-5 m/s².
const CURVATURE_STEP: f64 = 5e-4;

/// A station track that a train takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Siding {
    pub area: Span,
    pub speed_limit: f64,
    /// Metres driven per metre of chainage.
    pub stretch: f64,
}

/// A line with the tables that every course needs.
#[derive(Clone, Debug)]
pub(crate) struct Alignment {
    /// By direction, with the restrictions.
    limits: [Steps<f64>; 2],
    gradients: Steps<f64>,
    /// The height at each row of the gradients.
    heights: Vec<f64>,
    curves: Steps<Curve>,
    /// Infinite in the open.
    cross_sections: Steps<f64>,
    /// Zero in a neutral section.
    supply: Steps<f64>,
    averages_gradient: bool,
}

/// Röckl's curve resistance in N/kg.
fn roeckl(curvature: f64) -> f64 {
    let curvature = curvature.abs();
    let (force, offset) = if curvature <= TIGHT_CURVE {
        (6.3, 55.0)
    } else {
        (4.91, 30.0)
    };
    force * curvature / (1.0 - offset * curvature)
}

impl Alignment {
    pub fn new(line: &Line) -> Self {
        let height = line.gradients.integral();
        let heights = line.gradients.rows().iter().map(|row| height(row.from)).collect();
        let open = Steps::new(Vec::new(), f64::INFINITY);
        Self {
            limits: Direction::BOTH.map(|direction| line.limits(direction)),
            gradients: line.gradients.clone(),
            heights,
            curves: line.curves.clone(),
            cross_sections: open.lowered(line.tunnels.iter().map(|tunnel| ValueZone {
                span: tunnel.span,
                value: tunnel.cross_section,
            })),
            supply: open.lowered(line.neutral_sections.iter().map(|&span| ValueZone { span, value: 0.0 })),
            averages_gradient: line.averages_gradient,
        }
    }

    /// The height above that of the first row of the gradients.
    pub fn height(&self, position: f64) -> f64 {
        let index = self.gradients.index(position);
        let StepRow { from, value: gradient } = self.gradients.rows()[index];
        self.heights[index] + gradient * (position - from)
    }

    fn curvature(&self, position: f64) -> f64 {
        self.curves.curvature_in(self.curves.index(position), position)
    }

    /// Where a transition curve must be cut for its force to be linear.
    fn transition_cuts(&self, span: Span) -> impl Iterator<Item = f64> {
        let rows = self.curves.rows();
        let rows = &rows[self.curves.index(span.low)..rows.len().min(self.curves.index(span.high) + 2)];
        rows.windows(2).flat_map(|pair| {
            let StepRow { from, value: curve } = pair[0];
            let to = pair[1].from;
            let change = curve.end - curve.start;
            let count = (change.abs() / CURVATURE_STEP).ceil().min(16.0);
            let kinks = [-TIGHT_CURVE, 0.0, TIGHT_CURVE].map(|kink| (kink - curve.start) / change);
            let shares = (1..count as usize).map(move |step| step as f64 / count).chain(kinks);
            shares
                .filter(|share| *share > 0.0 && *share < 1.0)
                .map(move |share| from + share * (to - from))
        })
    }

    /// The course from rest at the first of `marks` to rest at the last, with a boundary at each.
    ///
    /// `sidings` are in ascending order, and include those under the tail at the start.
    pub fn course(&self, engine: &Arc<Engine>, marks: &[f64], sidings: &[Siding]) -> Course {
        let direction = Direction::from_to(marks[0], marks[marks.len() - 1]);
        let cutter = Cutter {
            line: self,
            engine,
            direction,
            sidings,
        };
        let mut cuts = cutter
            .cuts(Span::between(marks[0], marks[marks.len() - 1]))
            .into_iter()
            .peekable();
        let (mut sections, mut boundaries): (Vec<Section>, Vec<usize>) = (Vec::new(), vec![0]);
        let ahead = |from: f64, to: f64| direction.sign() * (to - from);
        let mut from = marks[0];
        for &mark in &marks[1..] {
            let first = sections.len();
            while ahead(from, mark) > 0.0 {
                let to = cuts.next_if(|&cut| ahead(cut, mark) >= SAME_PLACE).unwrap_or(mark);
                if to != mark && ahead(from, to) < SAME_PLACE {
                    continue;
                }
                let section = cutter.section(sections.last().map_or(0.0, |last| last.end), from, to);
                match sections[first..].last_mut().filter(|last| continues(last, &section)) {
                    Some(last) => (last.end, last.chainage[1]) = (section.end, to),
                    None => sections.push(section),
                }
                from = to;
            }
            boundaries.push(sections.len());
        }
        let mut gates = vec![Window::at_least(0.0); sections.len() + 1];
        (gates[0], gates[sections.len()]) = (Window::exactly(0.0), Window::exactly(0.0));
        Course {
            engine: Arc::clone(engine),
            sections,
            gates,
            marks: boundaries,
        }
    }
}

fn continues(last: &Section, next: &Section) -> bool {
    let stretch = |section: &Section| section.length() / (section.chainage[1] - section.chainage[0]);
    let alike = Section {
        start: last.start,
        end: last.end,
        chainage: last.chainage,
        ..*next
    } == *last;
    alike && last.pull.slope == 0.0 && (stretch(last) - stretch(next)).abs() < 1e-9
}

struct Cutter<'a> {
    line: &'a Alignment,
    engine: &'a Engine,
    direction: Direction,
    sidings: &'a [Siding],
}

impl Cutter<'_> {
    fn averages(&self) -> bool {
        self.line.averages_gradient && self.engine.vehicle.length > 0.0
    }

    /// Every position of the front at which something may change, in the order of travel.
    fn cuts(&self, span: Span) -> Vec<f64> {
        let (line, length, sign) = (self.line, self.engine.vehicle.length, self.direction.sign());
        let (low, high) = (span.low - length, span.high + length);
        let mut cuts: Vec<f64> = line.limits[self.direction as usize].breaks(low, high).collect();
        cuts.extend(
            self.sidings
                .iter()
                .flat_map(|siding| [siding.area.low, siding.area.high]),
        );
        if self.averages() {
            cuts.extend(line.gradients.breaks(low, high));
        }
        // So far, what the tail passing changes too.
        cuts.extend(cuts.clone().into_iter().map(|position| position + sign * length));
        for table in [&line.gradients, &line.cross_sections, &line.supply] {
            cuts.extend(table.breaks(low, high));
        }
        cuts.extend(line.curves.breaks(low, high).chain(line.transition_cuts(span)));
        cuts.retain(|&cut| span.contains(cut));
        cuts.sort_by(|a, b| (sign * a).total_cmp(&(sign * b)));
        cuts
    }

    fn section(&self, start: f64, from: f64, to: f64) -> Section {
        let (line, vehicle, middle) = (self.line, &self.engine.vehicle, from.midpoint(to));
        let tail = |front: f64| front - self.direction.sign() * vehicle.length;
        let body = Span::between(middle, tail(middle));
        let near = &self.sidings[self.sidings.partition_point(|siding| siding.area.high < body.low)..];
        let under = || near.iter().take_while(|siding| siding.area.low <= body.high);
        let limits = line.limits[self.direction as usize].over(body.low, body.high);
        let limit = limits
            .chain(under().map(|siding| siding.speed_limit))
            .fold(vehicle.max_speed, f64::min);
        let stretch = under()
            .find(|siding| siding.area.contains(middle))
            .map_or(1.0, |siding| siding.stretch);
        let length = (to - from).abs() * stretch;

        let rise = |front: f64| match self.averages() {
            true => (line.height(front) - line.height(tail(front))) / vehicle.length,
            false => self.direction.sign() * line.gradients.at(front),
        };
        // The line through the two Gauss points has the right mean.
        let linear = |force: &dyn Fn(f64) -> f64| {
            let offset = 0.5 / 3_f64.sqrt();
            let [a, b] =
                [-offset, offset].map(|share| force(middle + share * (to - from)) / vehicle.rotating_mass_factor);
            let slope = if (b - a).abs() < 1e-10 {
                0.0
            } else {
                (b - a) / (2.0 * offset * length)
            };
            Linear {
                start: a.midpoint(b) - 0.5 * slope * length,
                slope,
            }
        };
        let cross_section = line.cross_sections.at(middle);
        let tunnel = if cross_section.is_finite() {
            vehicle.tunnel_drag(cross_section) / self.engine.inertia
        } else {
            0.0
        };
        let mut section = Section {
            start,
            end: start + length,
            chainage: [from, to],
            limit,
            top: 0.0,
            pull: linear(&|front| GRAVITY * rise(front) + roeckl(line.curvature(front))),
            gravity: linear(&|front| GRAVITY * rise(front)),
            resistance: Resistance {
                c: self.engine.resistance.c + tunnel,
                ..self.engine.resistance
            },
            is_powered: line.supply.at(middle) > 0.0,
        };
        section.top = kinetic(self.comfortable_speed(&section));
        section
    }

    /// The speed, up to the limit, below which traction and brakes can keep the acceleration within its limits.
    /// It is less than the limit only on a slope so steep that gravity alone breaks them.
    fn comfortable_speed(&self, section: &Section) -> f64 {
        let (vehicle, forces) = (&self.engine.vehicle, self.engine.forces(section.is_powered));
        let pull = Span::between(section.pull.start, section.pull_at(section.end));
        let uphill = |speed: f64| vehicle.max_deceleration - section.resistance.at(speed) - pull.high;
        let downhill = |speed: f64| vehicle.max_acceleration + section.resistance.at(speed) + pull.low;
        if uphill(section.limit) >= 0.0 && downhill(0.0) >= 0.0 {
            return section.limit;
        }
        let reserve =
            |speed: f64| (uphill(speed) + forces.traction.at(speed)).min(downhill(speed) + forces.braking.at(speed));
        let speeds = (0..=64).map(|step| section.limit * f64::from(step) / 64.0);
        match speeds.into_iter().find(|&speed| reserve(speed) < 0.0) {
            None => section.limit,
            Some(0.0) => 0.0,
            Some(speed) => root(reserve, speed - section.limit / 64.0, speed, 1e-12),
        }
    }
}
