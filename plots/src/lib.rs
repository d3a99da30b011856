//! Draws plain series as SVG and PNG figures.
//!
//! A [`Figure`] is a grid of [`Panel`]s, each with two axes and a list of [`Mark`]s. The crate lays out ticks, legend
//! and labels so that none collide, and clips and thins the lines. All text is drawn as text, whatever it holds.
//!
//! ```
//! use plots::{Axis, Figure, Mark, Panel, Point, colours};
//!
//! let mut panel = Panel::new(Axis::new("Time (s)", 0.0, 2.0), Axis::new("Speed (m/s)", 0.0, 5.0), 200.0);
//! let points = vec![Point::new(0.0, 0.0), Point::new(1.0, 4.0), Point::new(2.0, 1.0)];
//! panel.add(Mark::line(points, colours::BLUE, 2.0).named("Run"));
//! assert!(Figure::new("A run", vec![panel]).svg()?.contains("Speed (m/s)"));
//! # Ok::<(), plots::Error>(())
//! ```

mod axis;
mod canvas;
mod colour;
mod figure;
mod font;
mod geometry;
mod labels;
mod layout;
mod marks;
mod painter;
mod render;

pub use axis::{Axis, NamedValue, Ticks};
pub use colour::{Colour, colours};
pub use figure::{Figure, Mark, Panel};
pub use geometry::{Point, thinned};

/// A figure could not be drawn.
#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot draw a figure: {0}")]
pub struct Error(String);
