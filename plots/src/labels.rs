//! Decides which labels along an axis have room.

use std::ops::Range;

use crate::font::SMALL;
use crate::geometry::Frame;
use crate::{Axis, NamedValue, Panel};

/// The height of a line of small text.
pub(crate) const ROW_HEIGHT: f64 = 14.0;
const WIDEST_LABEL: f64 = 170.0;
/// The room kept free on each side of a label on a horizontal axis.
const PADDING: f64 = 4.0;

/// A tick or a landmark.
#[derive(Clone, Debug)]
pub(crate) struct AxisLabel {
    /// The place along the axis, in pixels.
    pub at: f64,
    /// The text is empty if there is no room for it.
    pub text: String,
    pub row: usize,
}

impl AxisLabel {
    pub fn is_shown(&self) -> bool {
        !self.text.is_empty()
    }
}

/// The height of the rows that the labels take.
pub(crate) fn height_of<'a>(labels: impl IntoIterator<Item = &'a AxisLabel>) -> f64 {
    let rows = labels.into_iter().map(|label| label.row + 1).max().unwrap_or(0);
    ROW_HEIGHT * rows as f64
}

/// The middle of a centred text, moved in where it would leave the figure.
pub(crate) fn centred(at: f64, text: &str, figure_width: f64) -> f64 {
    let half = SMALL.width(text) / 2.0 + PADDING;
    at.max(half).min(figure_width - half)
}

/// The labels of those values that lie on a horizontal axis, in at most `rows` rows.
pub(crate) fn along_x(
    values: &[NamedValue],
    axis: &Axis,
    frame: Frame,
    rows: usize,
    figure_width: f64,
) -> Vec<AxisLabel> {
    let mut room = LabelRows::new(rows);
    let mut labels = Vec::new();
    for named in values {
        let share = axis.share(named.value);
        if (0.0..=1.0).contains(&share) {
            let at = frame.left + (frame.right - frame.left) * share;
            let text = SMALL.fit(&named.name, WIDEST_LABEL);
            let middle = centred(at, &text, figure_width);
            let half = SMALL.width(&text) / 2.0;
            labels.push(room.place(at, text, middle - half - PADDING..middle + half + PADDING));
        }
    }
    labels
}

/// The labels of a panel's vertical axis, measured from its top.
pub(crate) fn along_y(panel: &Panel) -> Vec<AxisLabel> {
    let mut room = LabelRows::new(1);
    let mut labels = Vec::new();
    for named in panel.y.tick_values((panel.height / 32.0).max(5.0)) {
        let at = panel.height * (1.0 - panel.y.share(named.value));
        labels.push(room.place(at, SMALL.fit(&named.name, WIDEST_LABEL), at - 6.0..at + 6.0));
    }
    labels
}

struct LabelRows {
    /// The pixels that labels already cover, row by row.
    taken: Vec<Vec<Range<f64>>>,
}

impl LabelRows {
    fn new(rows: usize) -> Self {
        Self {
            taken: vec![Vec::new(); rows],
        }
    }

    /// Puts a text on the first row where its extent is free. If there is none, the label loses its text.
    fn place(&mut self, at: f64, text: String, extent: Range<f64>) -> AxisLabel {
        let is_clear_of = |other: &Range<f64>| extent.end <= other.start || other.end <= extent.start;
        let Some(row) = self.taken.iter().position(|row| row.iter().all(is_clear_of)) else {
            return AxisLabel {
                at,
                text: String::new(),
                row: 0,
            };
        };
        self.taken[row].push(extent);
        AxisLabel { at, text, row }
    }
}
