//! Paints the marks of a panel, clipped to its frame.

use crate::canvas::{Canvas, TextAlign};
use crate::colours::WHITE;
use crate::figure::Shape;
use crate::font::SMALL;
use crate::geometry::{Frame, dashes, thinned};
use crate::{Colour, Mark, Panel, Point};

/// How far, in pixels, a thinned line may stray.
const THINNING: f64 = 0.12;
const WIDEST_LABEL: f64 = 190.0;
const HALF_LABEL_HEIGHT: f64 = 6.5;

pub(crate) fn paint_marks(canvas: &mut impl Canvas, panel: &Panel, frame: Frame) {
    let mut painter = MarkPainter {
        canvas,
        panel,
        frame,
        labels: Vec::new(),
    };
    // Labels come last, so that nothing covers them.
    let is_label = |mark: &&Mark| matches!(mark.shape, Shape::Label { .. });
    let shapes = panel.marks.iter().filter(|mark| !is_label(mark));
    for mark in shapes.chain(panel.marks.iter().filter(is_label)) {
        painter.paint(mark);
    }
}

pub(crate) fn paint_line(canvas: &mut impl Canvas, points: &[Point], colour: Colour, width: f64, is_dashed: bool) {
    let parts = if is_dashed {
        dashes(points, 6.0, 4.0)
    } else {
        vec![points.to_vec()]
    };
    for part in parts.iter().filter(|part| part.len() > 1) {
        canvas.line(part, colour, width);
    }
}

/// The cross has a white rim, so that it shows on any ground.
pub(crate) fn paint_cross(canvas: &mut impl Canvas, at: Point, colour: Colour) {
    const ARM: f64 = 5.5;
    let mut paint_arms = |colour: Colour, width: f64| {
        canvas.line(&[at.moved(-ARM, ARM), at.moved(ARM, -ARM)], colour, width);
        canvas.line(&[at.moved(-ARM, -ARM), at.moved(ARM, ARM)], colour, width);
    };
    paint_arms(WHITE, 5.0);
    paint_arms(colour, 2.6);
}

fn thin(points: &[Point]) -> Vec<Point> {
    thinned(points, THINNING)
        .into_iter()
        .map(|index| points[index])
        .collect()
}

struct MarkPainter<'a, C> {
    canvas: &'a mut C,
    panel: &'a Panel,
    frame: Frame,
    /// The boxes of the labels so far, which later labels avoid.
    labels: Vec<Frame>,
}

impl<C: Canvas> MarkPainter<'_, C> {
    fn paint(&mut self, mark: &Mark) {
        let colour = mark.colour;
        match &mark.shape {
            Shape::Line {
                points,
                width,
                is_dashed,
            } => {
                for part in self.frame.clip_line(&self.pixels(points)) {
                    paint_line(self.canvas, &thin(&part), colour, *width, *is_dashed);
                }
            }
            Shape::Area(outline) => {
                let clipped = self.frame.clip_area(self.pixels(outline));
                if clipped.len() > 2 {
                    self.canvas.area(&thin(&clipped), colour);
                }
            }
            Shape::Rectangle { from, to } => self.paint_rectangle(self.pixel(*from), self.pixel(*to), colour),
            Shape::Dots { points, radius } => {
                for pixel in self.pixels(points) {
                    if self.frame.holds(pixel) {
                        self.canvas.dot(pixel, *radius, colour);
                    }
                }
            }
            Shape::Cross(at) => {
                let pixel = self.pixel(*at);
                if self.frame.holds(pixel) {
                    paint_cross(self.canvas, pixel, colour);
                }
            }
            Shape::Label { text, places } => {
                self.paint_label(&SMALL.fit(text, WIDEST_LABEL), &self.pixels(places), colour);
            }
        }
    }

    fn pixel(&self, point: Point) -> Point {
        Point::new(
            self.frame.left + (self.frame.right - self.frame.left) * self.panel.x.share(point.x),
            self.frame.bottom - self.panel.height * self.panel.y.share(point.y),
        )
    }

    /// Points that are not numbers are left out.
    fn pixels(&self, points: &[Point]) -> Vec<Point> {
        let pixels = points.iter().map(|point| self.pixel(*point));
        pixels.filter(|pixel| !pixel.x.is_nan() && !pixel.y.is_nan()).collect()
    }

    fn paint_rectangle(&mut self, corner: Point, opposite: Point, colour: Colour) {
        let left = corner.x.min(opposite.x);
        let top = corner.y.min(opposite.y);
        let rectangle = Frame {
            left,
            top,
            right: corner.x.max(opposite.x).max(left + 1.0),
            bottom: corner.y.max(opposite.y).max(top + 1.0),
        };
        if rectangle.overlaps(&self.frame) {
            let top_left = self.frame.clamp(rectangle.top_left());
            let bottom_right = self.frame.clamp(rectangle.bottom_right());
            self.canvas.rectangle(top_left, bottom_right, colour);
        }
    }

    /// Tries the right and then the left of each place in turn.
    fn paint_label(&mut self, text: &str, places: &[Point], colour: Colour) {
        let width = SMALL.width(text) + 4.0;
        let boxes_beside = |place: &Point| {
            [place.x + 5.0, place.x - 5.0 - width].map(|left| Frame {
                left,
                top: place.y - HALF_LABEL_HEIGHT,
                right: left + width,
                bottom: place.y + HALF_LABEL_HEIGHT,
            })
        };
        let is_free = |label: &Frame| {
            let is_inside = self.frame.holds(label.top_left()) && self.frame.holds(label.bottom_right());
            is_inside && !self.labels.iter().any(|other| other.overlaps(label))
        };
        if let Some(label) = places.iter().flat_map(boxes_beside).find(is_free) {
            self.canvas
                .rectangle(label.top_left(), label.bottom_right(), WHITE.faded(0.75));
            let at = label.top_left().moved(2.0, HALF_LABEL_HEIGHT);
            self.canvas.text(text, at, TextAlign::Left, SMALL, colour);
            self.labels.push(label);
        }
    }
}
