//! What a figure shows.

use crate::Axis;

/// (x, y) in the units of a panel's axes.
pub type Point = (f64, f64);

/// Red, green, blue and opacity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour(pub(crate) [u8; 3], pub(crate) f64);

impl Colour {
    /// The same colour, with an opacity from 0 to 1.
    pub const fn faded(self, opacity: f64) -> Self {
        Self(self.0, opacity)
    }

    /// As `#rrggbb`.
    pub fn hex(self) -> String {
        format!("#{:02x}{:02x}{:02x}", self.0[0], self.0[1], self.0[2])
    }
}

/// Okabe and Ito's colours, which colour-blind readers can tell apart, and greys.
#[allow(missing_docs)]
pub mod colours {
    use super::Colour;

    pub const BLUE: Colour = Colour([0, 114, 178], 1.0);
    pub const SKY: Colour = Colour([86, 180, 233], 1.0);
    pub const GREEN: Colour = Colour([0, 158, 115], 1.0);
    pub const ORANGE: Colour = Colour([230, 159, 0], 1.0);
    pub const VERMILION: Colour = Colour([213, 94, 0], 1.0);
    pub const PURPLE: Colour = Colour([204, 121, 167], 1.0);
    /// Darker than the others, so that it stands out without its hue.
    pub const RED: Colour = Colour([176, 0, 32], 1.0);
    pub const INK: Colour = Colour([34, 34, 34], 1.0);
    pub const GREY: Colour = Colour([128, 128, 128], 1.0);
    pub const PALE: Colour = Colour([226, 226, 226], 1.0);
    pub const WHITE: Colour = Colour([255, 255, 255], 1.0);
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Line {
        points: Vec<Point>,
        width: f64,
        is_dashed: bool,
    },
    Area(Vec<Point>),
    Box {
        from: Point,
        to: Point,
    },
    Dots {
        points: Vec<Point>,
        radius: f64,
    },
    Cross(Point),
    Label {
        text: String,
        places: Vec<Point>,
    },
}

/// Something drawn in a panel. Widths and radii are in pixels.
#[derive(Clone, Debug)]
pub struct Mark {
    pub(crate) shape: Shape,
    pub(crate) colour: Colour,
    pub(crate) name: Option<String>,
}

impl Mark {
    fn new(shape: Shape, colour: Colour) -> Self {
        Self {
            shape,
            colour,
            name: None,
        }
    }

    /// A line through points.
    pub fn line(points: Vec<Point>, colour: Colour, width: f64) -> Self {
        Self::new(
            Shape::Line {
                points,
                width,
                is_dashed: false,
            },
            colour,
        )
    }

    /// The same, dashed.
    pub fn dashed(points: Vec<Point>, colour: Colour, width: f64) -> Self {
        Self::new(
            Shape::Line {
                points,
                width,
                is_dashed: true,
            },
            colour,
        )
    }

    /// A filled outline.
    pub fn area(outline: Vec<Point>, colour: Colour) -> Self {
        Self::new(Shape::Area(outline), colour)
    }

    /// A filled rectangle between two corners, which may be infinite. It is at least a pixel wide and high.
    pub fn rectangle(from: Point, to: Point, colour: Colour) -> Self {
        Self::new(Shape::Box { from, to }, colour)
    }

    /// Filled circles.
    pub fn dots(points: Vec<Point>, colour: Colour, radius: f64) -> Self {
        Self::new(Shape::Dots { points, radius }, colour)
    }

    /// A bold cross.
    pub fn cross(at: Point, colour: Colour) -> Self {
        Self::new(Shape::Cross(at), colour)
    }

    /// Text beside the first of `places` where it fits. If there is none, it is left out.
    pub fn label(text: impl Into<String>, places: Vec<Point>, colour: Colour) -> Self {
        Self::new(
            Shape::Label {
                text: text.into(),
                places,
            },
            colour,
        )
    }

    /// Gives it an entry in the legend. Marks of one name share it.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self {
            name: Some(name.into()),
            ..self
        }
    }
}

/// One pair of axes. An axis that is the same as that of the panel below, or to the left, is labelled only there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Panel {
    /// A heading above it. Default: none.
    pub title: String,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// In pixels.
    pub height: f64,
    /// Places along x, which get a line, and a name above the top panel. Default: none.
    pub landmarks: Vec<(f64, String)>,
    pub(crate) marks: Vec<Mark>,
}

impl Panel {
    /// An empty panel.
    pub fn new(x: Axis, y: Axis, height: f64) -> Self {
        Self {
            title: String::new(),
            x,
            y,
            height,
            landmarks: Vec::new(),
            marks: Vec::new(),
        }
    }

    /// Draws a mark over those before it.
    pub fn add(&mut self, mark: Mark) {
        self.marks.push(mark);
    }
}

impl Extend<Mark> for Panel {
    fn extend<I: IntoIterator<Item = Mark>>(&mut self, marks: I) {
        self.marks.extend(marks);
    }
}

/// Panels in rows, under a title and one legend.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Figure {
    /// Its heading.
    pub title: String,
    /// A line under that. Default: none.
    pub subtitle: String,
    /// Row by row.
    pub panels: Vec<Panel>,
    /// Default: 1.
    pub columns: usize,
    /// In pixels. Default: 1100.
    pub width: f64,
}

impl Figure {
    /// Panels above one another.
    pub fn new(title: impl Into<String>, panels: Vec<Panel>) -> Self {
        Self {
            title: title.into(),
            subtitle: String::new(),
            panels,
            columns: 1,
            width: 1100.0,
        }
    }
}
