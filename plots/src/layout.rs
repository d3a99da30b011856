//! Where a figure's parts go, and which labels have room.

use crate::canvas::Font;
use crate::geometry::Frame;
use crate::{Axis, Figure, Mark, Panel, Ticks};

pub(crate) const TITLE: Font = Font {
    size: 16.0,
    is_bold: true,
};
pub(crate) const HEADING: Font = Font {
    size: 12.5,
    is_bold: true,
};
pub(crate) const TEXT: Font = Font {
    size: 12.0,
    is_bold: false,
};
pub(crate) const SMALL: Font = Font {
    size: 11.0,
    is_bold: false,
};
pub(crate) const MARGIN: f64 = 16.0;
pub(crate) const SWATCH: f64 = 24.0;
/// The height of a line of small text.
pub(crate) const ROW: f64 = 14.0;
const LONGEST_NAME: f64 = 170.0;

/// A text with its place along an axis, in pixels, and its row among several.
#[derive(Clone, Debug)]
pub(crate) struct Tick {
    pub at: f64,
    pub text: String,
    pub row: usize,
}

pub(crate) struct Place {
    pub frame: Frame,
    pub x: Vec<Tick>,
    pub y: Vec<Tick>,
    /// Whether each axis is labelled here.
    pub shows: [bool; 2],
    /// The middle of the vertical axis's title.
    pub title_x: f64,
    pub landmarks: Vec<Tick>,
}

pub(crate) struct Layout {
    pub height: f64,
    /// Each entry's panel and mark, and its place.
    pub legend: Vec<((usize, usize), (f64, f64))>,
    pub places: Vec<Place>,
}

pub(crate) fn rows(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|tick| tick.row + 1).max().unwrap_or(0) as f64
}

/// Puts each text on the first of `rows` where it has room. One that has none loses its text.
fn spaced(
    texts: impl Iterator<Item = (f64, String)>,
    rows: usize,
    extent: impl Fn(f64, &str) -> (f64, f64),
) -> Vec<Tick> {
    let mut taken: Vec<Vec<(f64, f64)>> = vec![Vec::new(); rows];
    let place = |(at, text): (f64, String)| {
        let text = SMALL.fit(&text, LONGEST_NAME);
        let own = extent(at, &text);
        let row = taken
            .iter()
            .position(|row| row.iter().all(|other| own.1 <= other.0 || other.1 <= own.0));
        row.iter().for_each(|&row| taken[row].push(own));
        Tick {
            at,
            text: if row.is_some() { text } else { String::new() },
            row: row.unwrap_or(0),
        }
    };
    texts.map(place).collect()
}

/// The middle of a centred text, moved in where it would leave the figure.
pub(crate) fn centred(at: f64, text: &str, width: f64) -> f64 {
    let half = SMALL.width(text) / 2.0 + 4.0;
    at.max(half).min(width - half)
}

fn along_x(texts: Vec<(f64, String)>, axis: &Axis, (left, right): (f64, f64), rows: usize, width: f64) -> Vec<Tick> {
    let inside = texts.into_iter().filter(|own| (0.0..=1.0).contains(&axis.share(own.0)));
    let extent = |at: f64, text: &str| {
        (
            centred(at, text, width) - SMALL.width(text) / 2.0 - 4.0,
            centred(at, text, width) + SMALL.width(text) / 2.0 + 4.0,
        )
    };
    spaced(
        inside.map(|(value, text)| (left + (right - left) * axis.share(value), text)),
        rows,
        extent,
    )
}

/// From the panel's top.
fn along_y(panel: &Panel) -> Vec<Tick> {
    let texts = panel
        .y
        .marks((panel.height / 32.0).max(5.0))
        .into_iter()
        .map(|(value, text)| (panel.height * (1.0 - panel.y.share(value)), text));
    spaced(texts, 1, |at, _| (at - 6.0, at + 6.0))
}

impl Layout {
    pub fn new(figure: &Figure) -> Self {
        let mut this = Self {
            height: MARGIN + if figure.subtitle.is_empty() { 26.0 } else { 44.0 },
            legend: Vec::new(),
            places: Vec::new(),
        };
        this.place_legend(figure);
        let (panels, columns) = (&figure.panels, figure.columns.max(1));
        let shows_y = |index: usize| index.is_multiple_of(columns) || panels[index - 1].y != panels[index].y;
        let gutter = |column: usize| {
            let labelled = (column..panels.len()).step_by(columns).filter(|&index| shows_y(index));
            let needed = |index: usize| {
                along_y(&panels[index])
                    .iter()
                    .map(|tick| SMALL.width(&tick.text))
                    .fold(0.0, f64::max)
                    + 34.0
            };
            MARGIN + labelled.map(needed).fold(30.0, f64::max)
        };
        let gutters: Vec<f64> = (0..columns).map(gutter).collect();
        let width = (figure.width - 1.5 * MARGIN - gutters.iter().sum::<f64>()) / columns as f64;
        for (row, own) in panels.chunks(columns).enumerate() {
            let mut places = Vec::new();
            for (column, panel) in own.iter().enumerate() {
                let (index, left) = (
                    row * columns + column,
                    gutters[..=column].iter().sum::<f64>() + column as f64 * width,
                );
                let (span, name_rows) = (
                    (left, left + width),
                    if matches!(panel.x.ticks, Ticks::Named(_)) { 3 } else { 1 },
                );
                let is_repeated = index
                    .checked_sub(columns)
                    .is_some_and(|above| panels[above].landmarks == panel.landmarks && panels[above].x == panel.x);
                places.push(Place {
                    frame: Frame {
                        left,
                        right: span.1,
                        ..Frame::default()
                    },
                    x: along_x(panel.x.marks(width / 70.0), &panel.x, span, name_rows, figure.width),
                    y: along_y(panel),
                    shows: [
                        panels.get(index + columns).is_none_or(|below| below.x != panel.x),
                        shows_y(index),
                    ],
                    title_x: left - gutters[column] + MARGIN + 6.0,
                    landmarks: along_x(
                        panel.landmarks.clone(),
                        &panel.x,
                        span,
                        if is_repeated { 0 } else { 3 },
                        figure.width,
                    ),
                });
            }
            this.stack(own, places);
        }
        this.height += MARGIN / 2.0;
        this
    }

    /// Puts a row of panels under what is there.
    fn stack(&mut self, panels: &[Panel], places: Vec<Place>) {
        let named = |place: &Place| {
            if place.landmarks.iter().any(|tick| !tick.text.is_empty()) {
                ROW * rows(&place.landmarks) + 4.0
            } else {
                0.0
            }
        };
        let above = panels
            .iter()
            .zip(&places)
            .map(|(panel, place)| named(place) + if panel.title.is_empty() { 0.0 } else { 22.0 });
        let top = self.height + above.fold(0.0, f64::max);
        for (panel, mut place) in panels.iter().zip(places) {
            (place.frame.top, place.frame.bottom) = (top, top + panel.height);
            place.y.iter_mut().for_each(|tick| tick.at += top);
            let below = if place.shows[0] {
                ROW * rows(&place.x) + if panel.x.label.is_empty() { 18.0 } else { 36.0 }
            } else {
                16.0
            };
            self.height = self.height.max(place.frame.bottom + below);
            self.places.push(place);
        }
    }

    fn place_legend(&mut self, figure: &Figure) {
        let (mut names, mut x): (Vec<&str>, f64) = (Vec::new(), MARGIN);
        let marks = figure.panels.iter().enumerate().flat_map(|(panel, own)| {
            own.marks
                .iter()
                .enumerate()
                .map(move |(mark, own)| ((panel, mark), own))
        });
        for (index, name) in marks.filter_map(|(index, mark): (_, &Mark)| Some((index, mark.name.as_deref()?))) {
            if !names.contains(&name) {
                let width = SWATCH + 6.0 + TEXT.width(&TEXT.fit(name, 2.0 * LONGEST_NAME));
                if x + width > figure.width - MARGIN {
                    (x, self.height) = (MARGIN, self.height + 18.0);
                }
                self.legend.push((index, (x, self.height + 8.0)));
                names.push(name);
                x += width + 18.0;
            }
        }
        self.height += if names.is_empty() { 4.0 } else { 28.0 };
    }
}
