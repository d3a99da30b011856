//! Shapes and text on a plotters backend, as SVG or PNG.
//!
//! Plotters rounds to whole pixels and does not smooth thick lines, so both are drawn several times too large:
//! the SVG is then shown smaller, and the PNG averaged down.

use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::{
    BitMapBackend, Circle, Color, DrawingArea, DrawingBackend, IntoDrawingArea, PathElement, Polygon, RGBAColor,
    Rectangle, SVGBackend,
};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontDesc, FontStyle, FontTransform, register_font};

use crate::layout::Layout;
use crate::{Colour, Error, Figure, Point, colours, painter};

const FAMILY: &str = "DejaVu Sans";
const SVG_SCALE: f64 = 10.0;
/// A PNG has two pixels for each of the figure's, and each of those is the mean of four.
const PNG_SCALE: f64 = 4.0;
/// Plotters' font sizes are line heights, which are this many ems.
const LINE: f64 = 1.164;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and reading upwards.
    Upright,
}

#[derive(Clone, Copy)]
pub(crate) struct Font {
    /// In pixels.
    pub size: f64,
    pub is_bold: bool,
}

impl Font {
    fn described(self, scale: f64) -> FontDesc<'static> {
        static REGISTER: Once = Once::new();
        REGISTER.call_once(|| {
            for (style, bytes) in [
                (FontStyle::Normal, dejavu::sans::regular()),
                (FontStyle::Bold, dejavu::sans::bold()),
            ] {
                // Without a font, drawing text fails and says so.
                let _ = register_font(FAMILY, style, bytes);
            }
        });
        FontDesc::new(
            FAMILY.into(),
            self.size * scale,
            if self.is_bold {
                FontStyle::Bold
            } else {
                FontStyle::Normal
            },
        )
    }

    pub fn width(self, text: &str) -> f64 {
        // The font lacks East Asian letters, which are about half an em wider than its stand-in.
        let wide = text.chars().filter(|letter| *letter >= '\u{2e80}').count() as f64;
        f64::from(self.described(10.0 * LINE).box_size(text).map_or(0, |size| size.0)) / 10.0 + 0.45 * self.size * wide
    }

    /// The text, cut short if it is wider than `room`.
    pub fn fit(self, text: &str, room: f64) -> String {
        let mut letters: Vec<char> = text
            .chars()
            .filter(|letter| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}'))
            .collect();
        while letters.len() > 1 && self.width(&String::from_iter(&letters)) > room {
            letters.truncate(letters.len() - 2);
            letters.push('…');
        }
        letters.into_iter().collect()
    }
}

pub(crate) trait Canvas {
    fn line(&mut self, points: &[Point], colour: Colour, width: f64);
    fn area(&mut self, outline: &[Point], colour: Colour);
    fn rectangle(&mut self, from: Point, to: Point, colour: Colour);
    fn dot(&mut self, at: Point, radius: f64, colour: Colour);
    /// Centred on `at` in height.
    fn text(&mut self, text: &str, at: Point, align: Align, font: Font, colour: Colour);
}

struct Plotters<B: DrawingBackend> {
    area: DrawingArea<B, Shift>,
    scale: f64,
    is_bitmap: bool,
    failure: Option<String>,
}

fn rgba(Colour([red, green, blue], opacity): Colour) -> RGBAColor {
    RGBAColor(red, green, blue, opacity)
}

impl<B: DrawingBackend> Plotters<B> {
    fn paint(backend: B, figure: &Figure, layout: &Layout, scale: f64) -> Result<(), Error> {
        let mut canvas = Self {
            area: backend.into_drawing_area(),
            scale,
            is_bitmap: scale == PNG_SCALE,
            failure: None,
        };
        canvas.rectangle((0.0, 0.0), (figure.width, layout.height), colours::WHITE);
        painter::paint(&mut canvas, figure, layout);
        canvas.note(canvas.area.present());
        canvas.failure.map_or(Ok(()), |failure| Err(Error(failure)))
    }

    fn pixel(&self, point: Point) -> (i32, i32) {
        (
            (point.0 * self.scale).round() as i32,
            (point.1 * self.scale).round() as i32,
        )
    }

    fn pixels(&self, points: &[Point]) -> Vec<(i32, i32)> {
        points.iter().map(|point| self.pixel(*point)).collect()
    }

    fn note<E: std::fmt::Display>(&mut self, outcome: Result<(), E>) {
        self.failure = self.failure.take().or(outcome.err().map(|error| error.to_string()));
    }
}

impl<B: DrawingBackend> Canvas for Plotters<B> {
    fn line(&mut self, points: &[Point], colour: Colour, width: f64) {
        if !self.is_bitmap {
            let style = rgba(colour).stroke_width((width * self.scale).round() as u32);
            return self.note(self.area.draw(&PathElement::new(self.pixels(points), style)));
        }
        // Its own thick lines have spikes at sharp bends.
        for pair in points.windows(2) {
            let (a, b) = (pair[0], pair[1]);
            let factor = (width - 0.25).max(0.1) / 2.0 / (b.0 - a.0).hypot(b.1 - a.1).max(1e-9);
            let (x, y) = ((a.1 - b.1) * factor, (b.0 - a.0) * factor);
            self.area(
                &[
                    (a.0 + x, a.1 + y),
                    (b.0 + x, b.1 + y),
                    (b.0 - x, b.1 - y),
                    (a.0 - x, a.1 - y),
                ],
                colour,
            );
        }
        for point in points.iter().skip(1).rev().skip(1).filter(|_| colour.1 == 1.0) {
            self.dot(*point, width / 2.0 - 0.15, colour);
        }
    }

    fn area(&mut self, outline: &[Point], colour: Colour) {
        self.note(
            self.area
                .draw(&Polygon::new(self.pixels(outline), rgba(colour).filled())),
        );
    }

    fn rectangle(&mut self, from: Point, to: Point, colour: Colour) {
        self.note(self.area.draw(&Rectangle::new(
            [self.pixel(from), self.pixel(to)],
            rgba(colour).filled(),
        )));
    }

    fn dot(&mut self, at: Point, radius: f64, colour: Colour) {
        self.note(self.area.draw(&Circle::new(
            self.pixel(at),
            (radius * self.scale).round() as i32,
            rgba(colour).filled(),
        )));
    }

    fn text(&mut self, text: &str, at: Point, align: Align, font: Font, colour: Colour) {
        let side = match align {
            Align::Left => HPos::Left,
            Align::Centre | Align::Upright => HPos::Center,
            Align::Right => HPos::Right,
        };
        // The SVG backend divides the size by 1.24.
        let described = font.described(self.scale * if self.is_bitmap { LINE } else { 1.24 });
        let turned = described.transform(if align == Align::Upright {
            FontTransform::Rotate270
        } else {
            FontTransform::None
        });
        // The bitmap backend centres on the line, and the SVG one on the small letters.
        let drop = if self.is_bitmap { 0.13 * font.size } else { 0.0 };
        let at = if align == Align::Upright {
            (at.0 + drop, at.1)
        } else {
            (at.0, at.1 + drop)
        };
        self.note(self.area.draw_text(
            text,
            &turned.color(&rgba(colour)).pos(Pos::new(side, VPos::Center)),
            self.pixel(at),
        ));
    }
}

impl Figure {
    /// The figure as an SVG document.
    pub fn svg(&self) -> Result<String, Error> {
        let (layout, mut text) = (Layout::new(self), String::new());
        let (width, height) = (self.width.round() as u32, layout.height.round() as u32);
        let large = (width * SVG_SCALE as u32, height * SVG_SCALE as u32);
        Plotters::paint(SVGBackend::with_string(&mut text, large), self, &layout, SVG_SCALE)?;
        let size = |(width, height): (u32, u32)| format!("width=\"{width}\" height=\"{height}\"");
        let text = text.replacen(
            &size(large),
            &format!("{} stroke-linejoin=\"round\"", size((width, height))),
            1,
        );
        Ok(text.replace(
            &format!("font-family=\"{FAMILY}\""),
            &format!("font-family=\"{FAMILY},Verdana,sans-serif\""),
        ))
    }

    /// The figure as a PNG file, at twice its size in pixels.
    pub fn png(&self) -> Result<Vec<u8>, Error> {
        let layout = Layout::new(self);
        let (width, height) = (2 * self.width.round() as usize, 2 * layout.height.round() as usize);
        let mut large = vec![0_u8; 12 * width * height];
        Plotters::paint(
            BitMapBackend::with_buffer(&mut large, (2 * width as u32, 2 * height as u32)),
            self,
            &layout,
            PNG_SCALE,
        )?;
        let mean = |index: usize| {
            let first = 12 * width * (index / (3 * width)) + 6 * (index / 3 % width) + index % 3;
            ([0, 3, 6 * width, 6 * width + 3]
                .iter()
                .map(|offset| u16::from(large[first + offset]))
                .sum::<u16>()
                / 4) as u8
        };
        let (pixels, mut file) = ((0..3 * width * height).map(mean).collect::<Vec<u8>>(), Vec::new());
        let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Default);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&pixels))
            .map_err(|error| Error(error.to_string()))?;
        Ok(file)
    }
}
