//! The power of the whole network over time, as timetabled and as aligned.

use plots::{Axis, Figure, Mark, Panel, Point, colours};

use super::Sheet;
use super::axes::{axis_with_zero, time_axis};
use super::style::{AFTER, BEFORE, LegendKey};
use super::trains::SavedTrains;
use crate::formats::results::PowerRow;
use crate::model::Window;

const SECTION: &str = "Power";
/// The seconds that are shown one by one.
const DETAIL: f64 = 600.0;
/// The most means that show a whole timetable.
const MOST_MEANS: f64 = 300.0;
/// Smoothing divides its reach into this many parts.
const SMOOTHING_PARTS: usize = 10;

/// The kW of one plan in one second.
struct PowerFlows {
    drawn: f64,
    reused: f64,
    wasted: f64,
}

/// One of the two plans in a row of the power table.
struct PowerPlan {
    key: LegendKey,
    flows: fn(&PowerRow) -> PowerFlows,
}

const PLANS: [PowerPlan; 2] = [
    PowerPlan {
        key: LegendKey::new("As timetabled", BEFORE),
        flows: |row| PowerFlows {
            drawn: row.baseline_drawn_kw,
            reused: row.baseline_reused_kw,
            wasted: row.baseline_wasted_kw,
        },
    },
    PowerPlan {
        key: LegendKey::new("Aligned", AFTER),
        flows: |row| PowerFlows {
            drawn: row.drawn_kw,
            reused: row.reused_kw,
            wasted: row.wasted_kw,
        },
    },
];

/// An area between zero and an edge.
struct PowerLayer {
    key: LegendKey,
    edge: fn(PowerFlows) -> f64,
}

/// The drawn power covers the lower part of the first layer, so that the reused power shows on top of it.
const LAYERS: [PowerLayer; 3] = [
    PowerLayer {
        key: LegendKey::new("Reused", colours::GREEN),
        edge: |flows| flows.drawn + flows.reused,
    },
    PowerLayer {
        key: LegendKey::new("Drawn", AFTER),
        edge: |flows| flows.drawn,
    },
    PowerLayer {
        key: LegendKey::new("Wasted (below zero)", colours::VERMILION),
        edge: |flows| -flows.wasted,
    },
];

pub(super) fn over_time(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let rows = &trains.saved.power;
    let Some(first) = rows.first() else {
        return Vec::new();
    };
    // The clamp keeps a damaged table from asking for endless memory.
    let last_second = rows[rows.len() - 1].time_s.clamp(first.time_s, first.time_s + 1e8);
    let whole = Window::new(first.time_s, last_second + 1.0);
    let mut sheets = Sheet::pages("power-seconds", SECTION, vec![by_second(trains, whole)]);
    if whole.width() > 3.0 * DETAIL {
        sheets.extend(Sheet::pages("power", SECTION, vec![by_minute(trains, whole)]));
    }
    sheets
}

/// Shows the time around the middle row of the table, in which trains run.
fn by_second(trains: &SavedTrains<'_>, whole: Window) -> Figure {
    let rows = &trains.saved.power;
    let start = (rows[rows.len() / 2].time_s - DETAIL / 2.0).max(whole.low);
    let during = Window::new(start, (start + DETAIL).min(whole.high).max(start + 1.0));
    let edges = PLANS.map(|plan| LAYERS.map(|layer| means(rows, during, 1.0, |row| (layer.edge)((plan.flows)(row)))));
    let y = Axis::fitting("Power (MW)", edges.iter().flatten().flatten().map(|point| point.y));

    let mut panels = Vec::new();
    for (plan, plan_edges) in PLANS.iter().zip(edges) {
        let mut panel = Panel::new(time_axis(during), y.clone(), 230.0);
        panel.title = plan.key.name.to_owned();
        for (layer, mut outline) in LAYERS.iter().zip(plan_edges) {
            outline.insert(0, Point::new(during.low, 0.0));
            outline.push(Point::new(during.high, 0.0));
            panel.add(Mark::area(outline, layer.key.colour).named(layer.key.name));
        }
        panels.push(panel);
    }
    Figure::new(trains.title("power of all feeding sections, second by second"), panels)
}

fn by_minute(trains: &SavedTrains<'_>, whole: Window) -> Figure {
    let reach = 600.0 * (whole.width() / MOST_MEANS / 600.0).ceil();
    let panel = |label: &str, flow: fn(PowerFlows) -> f64| {
        let curves = PLANS.map(|plan| smoothed(&trains.saved.power, whole, reach, |row| flow((plan.flows)(row))));
        let mut panel = Panel::new(time_axis(whole), axis_with_zero(label, curves.iter().flatten()), 170.0);
        for (plan, curve) in PLANS.iter().zip(curves) {
            panel.add(Mark::line(curve, plan.key.colour, 1.6).named(plan.key.name));
        }
        panel
    };
    let panels = vec![
        panel("Drawn (MW)", |flows| flows.drawn),
        panel("Reused (MW)", |flows| flows.reused),
        panel("Wasted (MW)", |flows| flows.wasted),
    ];
    let mut figure = Figure::new(trains.title("power over time"), panels);
    figure.subtitle = format!(
        "Smoothed over {} minutes either way, for all feeding sections together.",
        reach / 60.0
    );
    figure
}

/// The mean MW in each step of so many seconds, at the middle of the step.
fn means(rows: &[PowerRow], during: Window, step: f64, kw: impl Fn(&PowerRow) -> f64) -> Vec<Point> {
    let count = (during.width() / step).ceil() as usize;
    let middles = (0..count).map(|index| during.low + (index as f64 + 0.5) * step);
    let mut points: Vec<Point> = middles.map(|time| Point::new(time, 0.0)).collect();
    for row in rows
        .iter()
        .filter(|row| (during.low..during.high).contains(&row.time_s))
    {
        points[((row.time_s - during.low) / step) as usize].y += kw(row) / step / 1e3;
    }
    points
}

/// Means in which a second counts less the further it is from the middle. Plain means would beat with the headway.
fn smoothed(rows: &[PowerRow], during: Window, reach: f64, kw: impl Fn(&PowerRow) -> f64) -> Vec<Point> {
    let parts = means(rows, during, reach / SMOOTHING_PARTS as f64, kw);
    let mean_around = |middle: usize| {
        let mut total_weight = 0.0;
        let mut weighted_sum = 0.0;
        let near = parts.iter().enumerate().take(middle + SMOOTHING_PARTS);
        for (index, part) in near.skip(middle.saturating_sub(SMOOTHING_PARTS)) {
            let weight = (SMOOTHING_PARTS - index.abs_diff(middle)) as f64;
            total_weight += weight;
            weighted_sum += weight * part.y;
        }
        Point::new(parts[middle].x, weighted_sum / total_weight)
    };
    (0..parts.len()).step_by(SMOOTHING_PARTS / 2).map(mean_around).collect()
}
