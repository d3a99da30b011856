//! What a figure shows.

use crate::{Axis, Colour, NamedValue, Point};

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Line {
        points: Vec<Point>,
        width: f64,
        is_dashed: bool,
    },
    Area(Vec<Point>),
    Rectangle {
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

    /// A dashed line through points.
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
        Self::new(Shape::Rectangle { from, to }, colour)
    }

    /// Filled circles.
    pub fn dots(points: Vec<Point>, colour: Colour, radius: f64) -> Self {
        Self::new(Shape::Dots { points, radius }, colour)
    }

    /// A bold cross.
    pub fn cross(at: Point, colour: Colour) -> Self {
        Self::new(Shape::Cross(at), colour)
    }

    /// Text beside the first of `places` where it fits. If it fits nowhere, it is left out.
    pub fn label(text: impl Into<String>, places: Vec<Point>, colour: Colour) -> Self {
        Self::new(
            Shape::Label {
                text: text.into(),
                places,
            },
            colour,
        )
    }

    /// Gives the mark an entry in the legend. Marks of one name share an entry.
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
    /// A heading above the panel. Default: none.
    pub title: String,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// The height in pixels.
    pub height: f64,
    /// Places along x, which get a line, and a name above the top panel. Default: none.
    pub landmarks: Vec<NamedValue>,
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
    /// The heading.
    pub title: String,
    /// A line under the heading. Default: none.
    pub subtitle: String,
    /// The panels, row by row.
    pub panels: Vec<Panel>,
    /// The number of panels in a row. Default: 1.
    pub columns: usize,
    /// The width in pixels. Default: 1100.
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
