//! Paints a figure that is laid out: its titles, legend, grids and axes.

use crate::canvas::{Canvas, TextAlign};
use crate::colours::{GREY, INK, PALE, WHITE};
use crate::figure::Shape;
use crate::font::{HEADING, SMALL, TEXT, TITLE};
use crate::labels::{ROW_HEIGHT, centred, height_of};
use crate::layout::{FigureLayout, LegendEntry, MARGIN, PanelLayout, SWATCH};
use crate::marks::{paint_cross, paint_line, paint_marks};
use crate::{Colour, Figure, Panel, Point};

const AXIS_COLOUR: Colour = INK.faded(0.7);
const TICK_LENGTH: f64 = 4.0;
const GRID_WIDTH: f64 = 0.8;

pub(crate) fn paint(canvas: &mut impl Canvas, figure: &Figure, layout: &FigureLayout<'_>) {
    canvas.rectangle(Point::new(0.0, 0.0), Point::new(figure.width, layout.height), WHITE);
    paint_titles(canvas, figure);
    for entry in &layout.legend {
        paint_legend_entry(canvas, entry);
    }
    for (panel, layout) in figure.panels.iter().zip(&layout.panels) {
        let frame = layout.frame;
        paint_grid(canvas, layout);
        paint_marks(canvas, panel, frame);
        let origin = Point::new(frame.left, frame.bottom);
        canvas.line(&[frame.top_left(), origin, frame.bottom_right()], AXIS_COLOUR, 1.0);
        if layout.labels_x_axis {
            label_x_axis(canvas, panel, layout, figure.width);
        }
        if layout.labels_y_axis {
            label_y_axis(canvas, panel, layout);
        }
        paint_heading(canvas, panel, layout, figure.width);
    }
}

fn paint_titles(canvas: &mut impl Canvas, figure: &Figure) {
    let room = figure.width - 2.0 * MARGIN;
    let title = TITLE.fit(&figure.title, room);
    canvas.text(&title, Point::new(MARGIN, MARGIN + 8.0), TextAlign::Left, TITLE, INK);
    if !figure.subtitle.is_empty() {
        let subtitle = TEXT.fit(&figure.subtitle, room);
        let at = Point::new(MARGIN, MARGIN + 29.0);
        canvas.text(&subtitle, at, TextAlign::Left, TEXT, INK.faded(0.8));
    }
}

fn paint_legend_entry(canvas: &mut impl Canvas, entry: &LegendEntry<'_>) {
    let colour = entry.mark.colour;
    let left = entry.at;
    let middle = left.moved(SWATCH / 2.0, 0.0);
    let right = left.moved(SWATCH, 0.0);
    match entry.mark.shape {
        Shape::Line { width, is_dashed, .. } => paint_line(canvas, &[left, right], colour, width, is_dashed),
        Shape::Dots { radius, .. } => canvas.dot(middle, radius.max(3.0), colour),
        Shape::Cross(_) => paint_cross(canvas, middle, colour),
        Shape::Area(_) | Shape::Rectangle { .. } | Shape::Label { .. } => {
            canvas.rectangle(left.moved(0.0, -6.0), right.moved(0.0, 6.0), colour);
        }
    }
    canvas.text(&entry.text, right.moved(6.0, 0.0), TextAlign::Left, TEXT, INK);
}

/// The upright lines stand at the landmarks if there are any, and else at the ticks.
fn paint_grid(canvas: &mut impl Canvas, layout: &PanelLayout) {
    let frame = layout.frame;
    for tick in &layout.y_ticks {
        let line = [Point::new(frame.left, tick.at), Point::new(frame.right, tick.at)];
        canvas.line(&line, PALE, GRID_WIDTH);
    }
    let upright = |x: f64, top: f64| [Point::new(x, top), Point::new(x, frame.bottom)];
    if layout.landmarks.is_empty() {
        for tick in &layout.x_ticks {
            canvas.line(&upright(tick.at, frame.top), PALE, GRID_WIDTH);
        }
    }
    for landmark in &layout.landmarks {
        let top = if landmark.is_shown() {
            frame.top - 3.0
        } else {
            frame.top
        };
        canvas.line(&upright(landmark.at, top), GREY.faded(0.45), GRID_WIDTH);
    }
}

fn label_x_axis(canvas: &mut impl Canvas, panel: &Panel, layout: &PanelLayout, figure_width: f64) {
    let frame = layout.frame;
    for tick in layout.x_ticks.iter().filter(|tick| tick.is_shown()) {
        let foot = Point::new(tick.at, frame.bottom);
        canvas.line(&[foot, foot.moved(0.0, TICK_LENGTH)], AXIS_COLOUR, 1.0);
        let x = centred(tick.at, &tick.text, figure_width);
        let y = frame.bottom + 13.0 + ROW_HEIGHT * tick.row as f64;
        canvas.text(&tick.text, Point::new(x, y), TextAlign::Centre, SMALL, INK);
    }
    if !panel.x.label.is_empty() {
        let x = frame.left.midpoint(frame.right);
        let y = frame.bottom + 17.0 + height_of(&layout.x_ticks);
        canvas.text(&panel.x.label, Point::new(x, y), TextAlign::Centre, TEXT, INK);
    }
}

fn label_y_axis(canvas: &mut impl Canvas, panel: &Panel, layout: &PanelLayout) {
    let frame = layout.frame;
    for tick in layout.y_ticks.iter().filter(|tick| tick.is_shown()) {
        let foot = Point::new(frame.left, tick.at);
        canvas.line(&[foot.moved(-TICK_LENGTH, 0.0), foot], AXIS_COLOUR, 1.0);
        canvas.text(&tick.text, foot.moved(-7.0, 0.0), TextAlign::Right, SMALL, INK);
    }
    if !panel.y.label.is_empty() {
        let title = TEXT.fit(&panel.y.label, panel.height + 14.0);
        let at = Point::new(layout.y_title_at, frame.top.midpoint(frame.bottom));
        canvas.text(&title, at, TextAlign::Upright, TEXT, INK);
    }
}

/// Paints the names of the landmarks, and the panel's title above them.
fn paint_heading(canvas: &mut impl Canvas, panel: &Panel, layout: &PanelLayout, figure_width: f64) {
    let frame = layout.frame;
    let named = || layout.landmarks.iter().filter(|landmark| landmark.is_shown());
    for landmark in named() {
        let x = centred(landmark.at, &landmark.text, figure_width);
        let y = frame.top - 11.0 - ROW_HEIGHT * landmark.row as f64;
        canvas.text(&landmark.text, Point::new(x, y), TextAlign::Centre, SMALL, INK);
    }
    if !panel.title.is_empty() {
        let title = HEADING.fit(&panel.title, frame.right - frame.left);
        let at = Point::new(frame.left, frame.top - 12.0 - height_of(named()));
        canvas.text(&title, at, TextAlign::Left, HEADING, INK);
    }
}
