//! Where a figure's legend and panels go, in pixels.

use crate::font::{SMALL, TEXT};
use crate::geometry::Frame;
use crate::labels::{AxisLabel, along_x, along_y, height_of};
use crate::{Figure, Mark, Panel, Point, Ticks};

pub(crate) const MARGIN: f64 = 16.0;
/// The width of the sample of a mark in the legend.
pub(crate) const SWATCH: f64 = 24.0;
const WIDEST_LEGEND_NAME: f64 = 340.0;
/// The rows over which names along a horizontal axis may spread.
const NAME_ROWS: usize = 3;

pub(crate) struct FigureLayout<'a> {
    pub height: f64,
    pub legend: Vec<LegendEntry<'a>>,
    /// One for each of the figure's panels.
    pub panels: Vec<PanelLayout>,
}

pub(crate) struct LegendEntry<'a> {
    /// The first mark of its name.
    pub mark: &'a Mark,
    pub text: String,
    /// The left end of the swatch.
    pub at: Point,
}

pub(crate) struct PanelLayout {
    pub frame: Frame,
    pub x_ticks: Vec<AxisLabel>,
    pub y_ticks: Vec<AxisLabel>,
    pub landmarks: Vec<AxisLabel>,
    pub labels_x_axis: bool,
    pub labels_y_axis: bool,
    /// The horizontal middle of the vertical axis's title.
    pub y_title_at: f64,
}

impl<'a> FigureLayout<'a> {
    pub fn new(figure: &'a Figure) -> Self {
        let mut layout = Self {
            height: MARGIN + if figure.subtitle.is_empty() { 26.0 } else { 44.0 },
            legend: Vec::new(),
            panels: Vec::new(),
        };
        layout.add_legend(figure);
        let grid = PanelGrid::new(figure);
        for (row, panels) in figure.panels.chunks(grid.columns).enumerate() {
            let placed = (0..panels.len()).map(|column| grid.place(row, column));
            layout.add_row(panels, placed.collect());
        }
        layout.height += MARGIN / 2.0;
        layout
    }

    fn add_legend(&mut self, figure: &'a Figure) {
        let mut x = MARGIN;
        for mark in figure.panels.iter().flat_map(|panel| &panel.marks) {
            let Some(name) = &mark.name else { continue };
            if self.legend.iter().any(|entry| entry.mark.name == mark.name) {
                continue;
            }
            let text = TEXT.fit(name, WIDEST_LEGEND_NAME);
            let width = SWATCH + 6.0 + TEXT.width(&text);
            if x + width > figure.width - MARGIN {
                x = MARGIN;
                self.height += 18.0;
            }
            let at = Point::new(x, self.height + 8.0);
            self.legend.push(LegendEntry { mark, text, at });
            x += width + 18.0;
        }
        self.height += if self.legend.is_empty() { 4.0 } else { 28.0 };
    }

    /// Puts a row of panels under everything so far, with their tops level.
    fn add_row(&mut self, panels: &[Panel], layouts: Vec<PanelLayout>) {
        let headroom = panels
            .iter()
            .zip(&layouts)
            .map(|(panel, layout)| layout.room_above(panel));
        let top = self.height + headroom.fold(0.0, f64::max);
        for (panel, mut layout) in panels.iter().zip(layouts) {
            layout.frame.top = top;
            layout.frame.bottom = top + panel.height;
            for tick in &mut layout.y_ticks {
                tick.at += top;
            }
            self.height = self.height.max(layout.frame.bottom + layout.room_below(panel));
            self.panels.push(layout);
        }
    }
}

impl PanelLayout {
    fn room_above(&self, panel: &Panel) -> f64 {
        let has_names = self.landmarks.iter().any(AxisLabel::is_shown);
        let names = if has_names {
            height_of(&self.landmarks) + 4.0
        } else {
            0.0
        };
        let title = if panel.title.is_empty() { 0.0 } else { 22.0 };
        names + title
    }

    fn room_below(&self, panel: &Panel) -> f64 {
        if !self.labels_x_axis {
            return 16.0;
        }
        height_of(&self.x_ticks) + if panel.x.label.is_empty() { 18.0 } else { 36.0 }
    }
}

/// How the figure's width is shared among its columns.
struct PanelGrid<'a> {
    figure: &'a Figure,
    columns: usize,
    /// The room to the left of each column, for its vertical axes.
    gutters: Vec<f64>,
    panel_width: f64,
}

/// A vertical axis that is the same as the one to its left is not labelled again.
fn labels_y_axis(panels: &[Panel], columns: usize, index: usize) -> bool {
    index.is_multiple_of(columns) || panels[index - 1].y != panels[index].y
}

fn y_axis_width(panel: &Panel) -> f64 {
    let widths = along_y(panel).into_iter().map(|tick| SMALL.width(&tick.text));
    widths.fold(0.0, f64::max) + 34.0
}

impl<'a> PanelGrid<'a> {
    fn new(figure: &'a Figure) -> Self {
        let panels = &figure.panels;
        let columns = figure.columns.max(1);
        let gutter = |column: usize| {
            let indices = (column..panels.len()).step_by(columns);
            let labelled = indices.filter(|&index| labels_y_axis(panels, columns, index));
            MARGIN + labelled.map(|index| y_axis_width(&panels[index])).fold(30.0, f64::max)
        };
        let gutters: Vec<f64> = (0..columns).map(gutter).collect();
        let panel_width = (figure.width - 1.5 * MARGIN - gutters.iter().sum::<f64>()) / columns as f64;
        Self {
            figure,
            columns,
            gutters,
            panel_width,
        }
    }

    /// The layout of a panel, with its top still at zero.
    fn place(&self, row: usize, column: usize) -> PanelLayout {
        let panels = &self.figure.panels;
        let index = row * self.columns + column;
        let panel = &panels[index];
        let above = index.checked_sub(self.columns).map(|above| &panels[above]);
        let below = panels.get(index + self.columns);

        let left = self.gutters[..=column].iter().sum::<f64>() + column as f64 * self.panel_width;
        let frame = Frame {
            left,
            right: left + self.panel_width,
            ..Frame::default()
        };
        let ticks = panel.x.tick_values(self.panel_width / 70.0);
        let tick_rows = if matches!(panel.x.ticks, Ticks::Named(_)) {
            NAME_ROWS
        } else {
            1
        };
        let is_named_above = above.is_some_and(|above| above.landmarks == panel.landmarks && above.x == panel.x);
        let landmark_rows = if is_named_above { 0 } else { NAME_ROWS };
        PanelLayout {
            frame,
            x_ticks: along_x(&ticks, &panel.x, frame, tick_rows, self.figure.width),
            y_ticks: along_y(panel),
            landmarks: along_x(&panel.landmarks, &panel.x, frame, landmark_rows, self.figure.width),
            labels_x_axis: below.is_none_or(|below| below.x != panel.x),
            labels_y_axis: labels_y_axis(panels, self.columns, index),
            y_title_at: left - self.gutters[column] + MARGIN + 6.0,
        }
    }
}
