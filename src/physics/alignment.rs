//! The links of a route, laid end to end as a train meets them.
//!
//! Every table is by the metres along the route, and in the direction of travel.

use crate::model::{Curve, Direction, Link, RouteStep, Span, StepRow, Steps, ValueZone};

/// One step of a route, on a particular track.
#[derive(Clone, Copy)]
pub(crate) struct LaidLink<'a> {
    pub step: RouteStep,
    /// The link that gives the length, the gradients and the curves.
    pub link: &'a Link,
    /// The link that gives the speed limits. For a lower bound, that is the fastest one of the bundle.
    pub limits_of: &'a Link,
}

#[derive(Clone, Debug)]
pub(crate) struct Alignment {
    pub limits: Steps<f64>,
    /// The rise for each metre along the route.
    pub gradients: Steps<f64>,
    pub curves: Steps<Curve>,
    /// The cross sections of tunnels. In the open they are infinite.
    pub cross_sections: Steps<f64>,
    /// Zero in a neutral section.
    pub supply: Steps<f64>,
    /// The metres driven for each metre along the route.
    pub(super) stretches: Steps<f64>,
    pub(super) steps: Steps<RouteStep>,
    pub averages_gradient: bool,
}

/// A row of one of a link's tables, as far as it holds within a span along the route.
struct LaidRow {
    /// The metres along the route at which the train comes to it.
    from: f64,
    index: usize,
    /// The offsets on the link at which the train enters and leaves it.
    entry: f64,
    exit: f64,
}

impl LaidLink<'_> {
    fn stretch(&self, link: &Link) -> f64 {
        link.length / self.step.along.length()
    }

    /// The metres along the route that some offsets on the link cover.
    fn along(&self, offsets: Span) -> Span {
        let along = |offset: f64| {
            self.step
                .along_at(offset.clamp(0.0, self.link.length) / self.stretch(self.link))
        };
        Span::between(along(offsets.low), along(offsets.high))
    }

    /// The rows of a table of `link` that hold within a span along the route, in the order of travel.
    fn rows<T: Copy>(&self, link: &Link, table: &Steps<T>, span: Span) -> Vec<LaidRow> {
        let stretch = self.stretch(link);
        let direction = self.step.direction;
        let offset = |along: f64| self.step.position_at(along) * stretch;
        let row = |(piece, index): (Span, usize)| LaidRow {
            from: self.step.along_at(piece.entry(direction) / stretch).max(span.low),
            index,
            entry: piece.entry(direction),
            exit: piece.exit(direction),
        };
        let pieces = table.pieces(Span::between(offset(span.low), offset(span.high)));
        match direction {
            Direction::Increasing => pieces.map(row).collect(),
            Direction::Decreasing => pieces.rev().map(row).collect(),
        }
    }
}

/// Adds a row, in place of any that would begin after it by rounding.
fn append<T>(rows: &mut Vec<StepRow<T>>, from: f64, value: T) {
    while rows.pop_if(|last| last.from >= from).is_some() {}
    rows.push(StepRow { from, value });
}

impl Alignment {
    /// The alignment within `range`, which may begin before the first link. `restrictions` lower the speed limits.
    pub fn new(links: &[LaidLink<'_>], range: Span, restrictions: impl Iterator<Item = ValueZone>) -> Self {
        let mut limits = Vec::new();
        let mut gradients = Vec::new();
        let mut curves = Vec::new();
        let mut tunnels = Vec::new();
        let mut neutral_sections = Vec::new();
        for (number, laid) in links.iter().enumerate() {
            let low = if number == 0 {
                range.low
            } else {
                range.low.max(laid.step.along.low)
            };
            let span = Span {
                low,
                high: range.high.min(laid.step.along.high).max(low),
            };
            let sign = laid.step.direction.sign();
            let profile = &laid.link.profile;

            let table = &laid.limits_of.profile.speed_limits[laid.step.direction as usize];
            for row in laid.rows(laid.limits_of, table, span) {
                append(&mut limits, row.from, table.rows()[row.index].value);
            }
            for row in laid.rows(laid.link, &profile.gradients, span) {
                let gradient = profile.gradients.rows()[row.index].value;
                append(&mut gradients, row.from, sign * gradient * laid.stretch(laid.link));
            }
            for row in laid.rows(laid.link, &profile.curves, span) {
                let curvature = |offset: f64| sign * profile.curves.curvature_in(row.index, offset);
                append(
                    &mut curves,
                    row.from,
                    Curve {
                        start: curvature(row.entry),
                        end: curvature(row.exit),
                    },
                );
            }
            for tunnel in &profile.tunnels {
                tunnels.push(ValueZone {
                    span: laid.along(tunnel.span),
                    value: tunnel.cross_section,
                });
            }
            for &section in &profile.neutral_sections {
                neutral_sections.push(ValueZone {
                    span: laid.along(section),
                    value: 0.0,
                });
            }
        }
        // A transition needs the row at which it ends.
        append(&mut curves, range.high, Curve::default());

        let unlimited = Steps::new(Vec::new(), f64::INFINITY);
        let stretch = |laid: &LaidLink<'_>| StepRow {
            from: laid.step.along.low,
            value: laid.stretch(laid.link),
        };
        let step = |laid: &LaidLink<'_>| StepRow {
            from: laid.step.along.low,
            value: laid.step,
        };
        Self {
            limits: Steps::new(limits, f64::INFINITY).lowered(restrictions),
            gradients: Steps::new(gradients, 0.0),
            curves: Steps::new(curves, Curve::default()),
            cross_sections: unlimited.lowered(tunnels.into_iter()),
            supply: unlimited.lowered(neutral_sections.into_iter()),
            stretches: Steps::new(links.iter().map(stretch).collect(), 1.0),
            steps: Steps::new(links.iter().map(step).collect(), links[0].step),
            averages_gradient: links.iter().any(|laid| laid.link.profile.averages_gradient),
        }
    }
}
