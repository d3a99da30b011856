//! Shapes and text on a plotters backend.
//!
//! Plotters rounds to whole pixels and does not smooth thick lines, so a canvas draws several times too large.

use plotters::coord::Shift;
use plotters::prelude::{
    Circle, Color, DrawingArea, DrawingBackend, IntoDrawingArea, PathElement, Polygon, RGBAColor, Rectangle,
};
use plotters::style::FontTransform;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::font::{Font, LINE_HEIGHT};
use crate::{Colour, Error, Point};

/// The SVG backend divides every font size by this.
const SVG_FONT_DIVISOR: f64 = 1.24;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TextAlign {
    Left,
    Centre,
    Right,
    /// Centred, and reading upwards.
    Upright,
}

/// What figures are painted on, in the figure's pixels.
pub(crate) trait Canvas {
    fn line(&mut self, points: &[Point], colour: Colour, width: f64);
    fn area(&mut self, outline: &[Point], colour: Colour);
    fn rectangle(&mut self, from: Point, to: Point, colour: Colour);
    fn dot(&mut self, at: Point, radius: f64, colour: Colour);
    /// The text is centred on `at` in height.
    fn text(&mut self, text: &str, at: Point, align: TextAlign, font: Font, colour: Colour);
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Medium {
    Svg,
    Bitmap,
}

impl Medium {
    /// How many times too large the figure is drawn.
    pub fn scale(self) -> f64 {
        match self {
            Self::Svg => 10.0,
            // A PNG has two pixels for each of the figure's, and each of those is the mean of two by two.
            Self::Bitmap => 4.0,
        }
    }
}

pub(crate) struct PlottersCanvas<B: DrawingBackend> {
    area: DrawingArea<B, Shift>,
    medium: Medium,
    /// The first failure is kept for the end, so that painting need not check each stroke.
    failure: Option<String>,
}

fn rgba(colour: Colour) -> RGBAColor {
    RGBAColor(colour.red, colour.green, colour.blue, colour.opacity)
}

impl<B: DrawingBackend> PlottersCanvas<B> {
    pub fn new(backend: B, medium: Medium) -> Self {
        Self {
            area: backend.into_drawing_area(),
            medium,
            failure: None,
        }
    }

    pub fn finish(mut self) -> Result<(), Error> {
        self.note(self.area.present());
        self.failure.map_or(Ok(()), |failure| Err(Error(failure)))
    }

    fn scaled(&self, length: f64) -> f64 {
        (length * self.medium.scale()).round()
    }

    /// Plotters takes a pixel as a pair of x and y.
    fn pixel(&self, point: Point) -> (i32, i32) {
        (self.scaled(point.x) as i32, self.scaled(point.y) as i32)
    }

    fn pixels(&self, points: &[Point]) -> Vec<(i32, i32)> {
        points.iter().map(|point| self.pixel(*point)).collect()
    }

    fn note<E: std::fmt::Display>(&mut self, outcome: Result<(), E>) {
        if let Err(error) = outcome {
            self.failure.get_or_insert_with(|| error.to_string());
        }
    }

    /// The bitmap backend's thick lines have spikes at sharp bends, so this draws bars with round joints.
    fn line_of_bars(&mut self, points: &[Point], colour: Colour, width: f64) {
        for &[start, end] in points.array_windows() {
            let factor = (width - 0.25).max(0.1) / 2.0 / start.distance_to(end).max(1e-9);
            let across_x = (start.y - end.y) * factor;
            let across_y = (end.x - start.x) * factor;
            let corners = [
                start.moved(across_x, across_y),
                end.moved(across_x, across_y),
                end.moved(-across_x, -across_y),
                start.moved(-across_x, -across_y),
            ];
            self.area(&corners, colour);
        }
        // In a faded line the joints would show as darker spots.
        if colour.opacity == 1.0
            && let [_, joints @ .., _] = points
        {
            for joint in joints.iter().rev() {
                self.dot(*joint, width / 2.0 - 0.15, colour);
            }
        }
    }
}

impl<B: DrawingBackend> Canvas for PlottersCanvas<B> {
    fn line(&mut self, points: &[Point], colour: Colour, width: f64) {
        match self.medium {
            Medium::Svg => {
                let style = rgba(colour).stroke_width(self.scaled(width) as u32);
                self.note(self.area.draw(&PathElement::new(self.pixels(points), style)));
            }
            Medium::Bitmap => self.line_of_bars(points, colour, width),
        }
    }

    fn area(&mut self, outline: &[Point], colour: Colour) {
        let polygon = Polygon::new(self.pixels(outline), rgba(colour).filled());
        self.note(self.area.draw(&polygon));
    }

    fn rectangle(&mut self, from: Point, to: Point, colour: Colour) {
        let rectangle = Rectangle::new([self.pixel(from), self.pixel(to)], rgba(colour).filled());
        self.note(self.area.draw(&rectangle));
    }

    fn dot(&mut self, at: Point, radius: f64, colour: Colour) {
        let circle = Circle::new(self.pixel(at), self.scaled(radius) as i32, rgba(colour).filled());
        self.note(self.area.draw(&circle));
    }

    fn text(&mut self, text: &str, at: Point, align: TextAlign, font: Font, colour: Colour) {
        let size_factor = match self.medium {
            Medium::Svg => SVG_FONT_DIVISOR,
            Medium::Bitmap => LINE_HEIGHT,
        };
        // The bitmap backend centres on the line, and the SVG backend on the small letters.
        let lowering = match self.medium {
            Medium::Svg => 0.0,
            Medium::Bitmap => 0.13 * font.size,
        };
        let side = match align {
            TextAlign::Left => HPos::Left,
            TextAlign::Centre | TextAlign::Upright => HPos::Center,
            TextAlign::Right => HPos::Right,
        };
        let is_upright = align == TextAlign::Upright;
        let turn = if is_upright {
            FontTransform::Rotate270
        } else {
            FontTransform::None
        };
        let anchor = if is_upright {
            at.moved(lowering, 0.0)
        } else {
            at.moved(0.0, lowering)
        };
        let turned = font.scaled(self.medium.scale() * size_factor).transform(turn);
        let style = turned.color(&rgba(colour)).pos(Pos::new(side, VPos::Center));
        self.note(self.area.draw_text(text, &style, self.pixel(anchor)));
    }
}
