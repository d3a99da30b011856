//! Draws a figure that is laid out.

use crate::canvas::{Align, Canvas};
use crate::colours::{GREY, INK, PALE, WHITE};
use crate::figure::Shape;
use crate::geometry::{Frame, dashes, thinned};
use crate::layout::{HEADING, Layout, MARGIN, Place, ROW, SMALL, SWATCH, TEXT, TITLE, centred, rows};
use crate::{Colour, Figure, Mark, Panel, Point};

/// How far, in pixels, a thinned line may stray.
const THINNING: f64 = 0.12;

pub(crate) fn paint(canvas: &mut impl Canvas, figure: &Figure, layout: &Layout) {
    let room = figure.width - 2.0 * MARGIN;
    canvas.text(
        &TITLE.fit(&figure.title, room),
        (MARGIN, MARGIN + 8.0),
        Align::Left,
        TITLE,
        INK,
    );
    if !figure.subtitle.is_empty() {
        canvas.text(
            &TEXT.fit(&figure.subtitle, room),
            (MARGIN, MARGIN + 29.0),
            Align::Left,
            TEXT,
            INK.faded(0.8),
        );
    }
    for &((panel, mark), at) in &layout.legend {
        legend_entry(canvas, &figure.panels[panel].marks[mark], at);
    }
    for (panel, place) in figure.panels.iter().zip(&layout.places) {
        grid(canvas, place);
        marks(canvas, panel, place.frame);
        axes(canvas, panel, place, figure.width);
    }
}

fn stroke(canvas: &mut impl Canvas, points: &[Point], colour: Colour, width: f64, is_dashed: bool) {
    let parts = if is_dashed {
        dashes(points, 6.0, 4.0)
    } else {
        vec![points.to_vec()]
    };
    parts
        .iter()
        .filter(|part| part.len() > 1)
        .for_each(|part| canvas.line(part, colour, width));
}

fn cross(canvas: &mut impl Canvas, (x, y): Point, colour: Colour) {
    for (colour, width) in [(WHITE, 5.0), (colour, 2.6)] {
        [-5.5, 5.5]
            .into_iter()
            .for_each(|slant| canvas.line(&[(x - 5.5, y - slant), (x + 5.5, y + slant)], colour, width));
    }
}

fn legend_entry(canvas: &mut impl Canvas, mark: &Mark, (x, y): Point) {
    match mark.shape {
        Shape::Line { width, is_dashed, .. } => {
            stroke(canvas, &[(x, y), (x + SWATCH, y)], mark.colour, width, is_dashed)
        }
        Shape::Dots { radius, .. } => canvas.dot((x + SWATCH / 2.0, y), radius.max(3.0), mark.colour),
        Shape::Cross(_) => cross(canvas, (x + SWATCH / 2.0, y), mark.colour),
        Shape::Area(_) | Shape::Box { .. } | Shape::Label { .. } => {
            canvas.rectangle((x, y - 6.0), (x + SWATCH, y + 6.0), mark.colour)
        }
    }
    canvas.text(
        &TEXT.fit(mark.name.as_deref().unwrap_or(""), 340.0),
        (x + SWATCH + 6.0, y),
        Align::Left,
        TEXT,
        INK,
    );
}

fn grid(canvas: &mut impl Canvas, place: &Place) {
    let frame = place.frame;
    let (upright, colour) = if place.landmarks.is_empty() {
        (&place.x, PALE)
    } else {
        (&place.landmarks, GREY.faded(0.45))
    };
    place
        .y
        .iter()
        .for_each(|tick| canvas.line(&[(frame.left, tick.at), (frame.right, tick.at)], PALE, 0.8));
    for tick in upright {
        let above = if place.landmarks.is_empty() || tick.text.is_empty() {
            0.0
        } else {
            3.0
        };
        canvas.line(&[(tick.at, frame.top - above), (tick.at, frame.bottom)], colour, 0.8);
    }
}

fn axes(canvas: &mut impl Canvas, panel: &Panel, place: &Place, width: f64) {
    let Frame {
        left,
        top,
        right,
        bottom,
    } = place.frame;
    canvas.line(&[(left, top), (left, bottom), (right, bottom)], INK.faded(0.7), 1.0);
    for tick in place.x.iter().filter(|tick| place.shows[0] && !tick.text.is_empty()) {
        canvas.line(&[(tick.at, bottom), (tick.at, bottom + 4.0)], INK.faded(0.7), 1.0);
        canvas.text(
            &tick.text,
            (
                centred(tick.at, &tick.text, width),
                bottom + 13.0 + ROW * tick.row as f64,
            ),
            Align::Centre,
            SMALL,
            INK,
        );
    }
    if place.shows[0] && !panel.x.label.is_empty() {
        canvas.text(
            &panel.x.label,
            (left.midpoint(right), bottom + 17.0 + ROW * rows(&place.x)),
            Align::Centre,
            TEXT,
            INK,
        );
    }
    for tick in place.y.iter().filter(|tick| place.shows[1] && !tick.text.is_empty()) {
        canvas.line(&[(left - 4.0, tick.at), (left, tick.at)], INK.faded(0.7), 1.0);
        canvas.text(&tick.text, (left - 7.0, tick.at), Align::Right, SMALL, INK);
    }
    if place.shows[1] && !panel.y.label.is_empty() {
        canvas.text(
            &TEXT.fit(&panel.y.label, panel.height + 14.0),
            (place.title_x, top.midpoint(bottom)),
            Align::Upright,
            TEXT,
            INK,
        );
    }
    let named: Vec<_> = place
        .landmarks
        .iter()
        .filter(|tick| !tick.text.is_empty())
        .cloned()
        .collect();
    for tick in &named {
        canvas.text(
            &tick.text,
            (centred(tick.at, &tick.text, width), top - 11.0 - ROW * tick.row as f64),
            Align::Centre,
            SMALL,
            INK,
        );
    }
    if !panel.title.is_empty() {
        canvas.text(
            &HEADING.fit(&panel.title, right - left),
            (left, top - 12.0 - ROW * rows(&named)),
            Align::Left,
            HEADING,
            INK,
        );
    }
}

fn marks(canvas: &mut impl Canvas, panel: &Panel, frame: Frame) {
    let pixel = |(x, y): Point| {
        (
            frame.left + (frame.right - frame.left) * panel.x.share(x),
            frame.bottom - panel.height * panel.y.share(y),
        )
    };
    let pixels = |points: &[Point]| {
        points
            .iter()
            .map(|point| pixel(*point))
            .filter(|own| !(own.0 + own.1).is_nan())
            .collect::<Vec<Point>>()
    };
    let thin = |points: Vec<Point>| {
        thinned(&points, THINNING)
            .into_iter()
            .map(|index| points[index])
            .collect::<Vec<Point>>()
    };
    let mut labels: Vec<Frame> = Vec::new();
    let (texts, shapes): (Vec<&Mark>, Vec<&Mark>) = panel
        .marks
        .iter()
        .partition(|mark| matches!(mark.shape, Shape::Label { .. }));
    for &Mark { ref shape, colour, .. } in shapes.into_iter().chain(texts) {
        match shape {
            Shape::Line {
                points,
                width,
                is_dashed,
            } => frame
                .clip_line(&pixels(points))
                .into_iter()
                .for_each(|part| stroke(canvas, &thin(part), colour, *width, *is_dashed)),
            Shape::Area(outline) => Some(frame.clip_area(pixels(outline)))
                .filter(|own| own.len() > 2)
                .into_iter()
                .for_each(|own| canvas.area(&thin(own), colour)),
            Shape::Box { from, to } => {
                let (a, b) = (pixel(*from), pixel(*to));
                let own = Frame {
                    left: a.0.min(b.0),
                    top: a.1.min(b.1),
                    right: a.0.max(b.0).max(a.0.min(b.0) + 1.0),
                    bottom: a.1.max(b.1).max(a.1.min(b.1) + 1.0),
                };
                if own.overlaps(&frame) {
                    canvas.rectangle(
                        frame.clamp((own.left, own.top)),
                        frame.clamp((own.right, own.bottom)),
                        colour,
                    );
                }
            }
            Shape::Dots { points, radius } => pixels(points)
                .into_iter()
                .filter(|own| frame.holds(*own))
                .for_each(|own| canvas.dot(own, *radius, colour)),
            Shape::Cross(at) => Some(pixel(*at))
                .filter(|own| frame.holds(*own))
                .into_iter()
                .for_each(|own| {
                    cross(canvas, own, colour);
                }),
            Shape::Label { text, places } => label(
                canvas,
                &SMALL.fit(text, 190.0),
                &pixels(places),
                colour,
                frame,
                &mut labels,
            ),
        }
    }
}

fn label(canvas: &mut impl Canvas, text: &str, places: &[Point], colour: Colour, frame: Frame, taken: &mut Vec<Frame>) {
    let width = SMALL.width(text) + 4.0;
    let boxes = places.iter().flat_map(|&(x, y)| {
        [x + 5.0, x - 5.0 - width].map(|left| Frame {
            left,
            top: y - 6.5,
            right: left + width,
            bottom: y + 6.5,
        })
    });
    let mut fitting = boxes.filter(|own| frame.holds((own.left, own.top)) && frame.holds((own.right, own.bottom)));
    if let Some(own) = fitting.find(|own| !taken.iter().any(|other| other.overlaps(own))) {
        canvas.rectangle((own.left, own.top), (own.right, own.bottom), WHITE.faded(0.75));
        canvas.text(text, (own.left + 2.0, own.top + 6.5), Align::Left, SMALL, colour);
        taken.push(own);
    }
}
