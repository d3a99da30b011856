//! The axes and panels that several figures share.

use plots::{Axis, NamedValue, Panel, Point, Ticks};

use crate::model::Window;

pub(super) fn time_axis(page: Window) -> Axis {
    let label = if page.width() < 900.0 {
        "Time (h:min:s)"
    } else {
        "Time (h:min)"
    };
    Axis::new(label, page.low, page.high).with(Ticks::Clock)
}

/// Ticks that put the names at 0, 1, 2 and so on.
pub(super) fn numbered_names(names: impl Iterator<Item = String>) -> Ticks {
    let named = names
        .enumerate()
        .map(|(index, name)| NamedValue::new(index as f64, name));
    Ticks::Named(named.collect())
}

/// A vertical axis with a row for each name, from the top down. The middle of a row is at its index.
pub(super) fn row_axis(label: &str, names: impl ExactSizeIterator<Item = String>) -> Axis {
    Axis::new(label, names.len() as f64 - 0.5, -0.5).with(numbered_names(names))
}

/// A panel for horizontal bars, with a row for each train.
pub(super) fn train_rows(x: &Axis, ids: impl ExactSizeIterator<Item = String>) -> Panel {
    let height = (24.0 * ids.len() as f64).max(130.0);
    Panel::new(x.clone(), row_axis("Train", ids), height)
}

/// A vertical axis that holds all the points, and zero.
pub(super) fn axis_with_zero<'a>(label: &str, points: impl IntoIterator<Item = &'a Point>) -> Axis {
    Axis::fitting(label, points.into_iter().map(|point| point.y).chain([0.0]))
}

/// An empty panel with the horizontal axis and the landmarks of the one above it.
pub(super) fn panel_under(above: &Panel, y: Axis, height: f64) -> Panel {
    let mut panel = Panel::new(above.x.clone(), y, height);
    panel.landmarks = above.landmarks.clone();
    panel
}
