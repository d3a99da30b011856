//! What `dispatch` decided: whose delay it is, and what energy costs in delay.

use plots::{Axis, Figure, Mark, Panel, Point, colours};

use super::Sheet;
use super::axes::train_rows;
use super::measure::ReportMeasure;
use super::style::{AFTER, BEFORE, LegendKey};
use super::trains::SavedTrains;
use crate::criteria::{DispatchDelay, DispatchScore};
use crate::jobs::DispatchSummary;

const TRAINS_PER_PAGE: usize = 32;
const MOST_PAGES: usize = 10;
const SECTION: &str = "Delay";

/// The parts of a train's delay, from left to right.
const DELAY_PARTS: [LegendKey; 3] = [
    LegendKey::new("Its own", BEFORE),
    LegendKey::new("Knock-on", AFTER),
    LegendKey::new("To even things out", colours::ORANGE),
];

pub(super) fn per_train(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let Some(dispatch) = &trains.saved.summary.dispatch else {
        return Vec::new();
    };
    let late: Vec<&DispatchDelay> = dispatch
        .trains
        .iter()
        .filter(|train| train.delay_s >= 0.5)
        .take(MOST_PAGES * TRAINS_PER_PAGE)
        .collect();
    // The axis leaves room for a label after the longest bar.
    let extents = late.iter().flat_map(|train| [0.0, 1.1 * train.delay_s / 60.0]);
    let x = Axis::fitting("Delay at the last station (min)", extents);
    let figure = |page: &[&DispatchDelay]| {
        let mut panel = train_rows(&x, page.iter().map(|train| train.id.clone()));
        for (row, train) in page.iter().enumerate() {
            add_delay_bar(&mut panel, row as f64, train);
        }
        Figure::new(trains.title("trains that end late"), vec![panel])
    };
    Sheet::pages("delay", SECTION, late.chunks(TRAINS_PER_PAGE).map(figure).collect())
}

fn add_delay_bar(panel: &mut Panel, row: f64, train: &DispatchDelay) {
    let delay = train.delay_s;
    let borders = [0.0, delay - train.knock_on_s, delay - train.padding_s, delay].map(|seconds| seconds / 60.0);
    for (&[start, end], key) in borders.array_windows().zip(DELAY_PARTS) {
        if end - start > 0.005 {
            let part = Mark::rectangle(Point::new(start, row - 0.33), Point::new(end, row + 0.33), key.colour);
            panel.add(part.named(key.name));
        }
    }
    let end = Point::new(delay / 60.0, row);
    panel.add(Mark::label(format!("{delay:.0} s"), vec![end], colours::INK));
}

/// A plan that is shown as one dot beside the trade-off.
struct PlanDot {
    at: Point,
    key: LegendKey,
}

fn cost_and_energy(score: &DispatchScore) -> Point {
    Point::new(score.delay_cost, score.energy_kwh)
}

fn plan_dots(dispatch: &DispatchSummary) -> Vec<PlanDot> {
    let mut dots = Vec::new();
    let mut add = |score: &DispatchScore, key: LegendKey| {
        dots.push(PlanDot {
            at: cost_and_energy(score),
            key,
        })
    };
    if let Some(score) = &dispatch.first_come_first_served {
        add(score, LegendKey::new("First come first served", colours::VERMILION));
    }
    if let Some(score) = &dispatch.timetable_order {
        add(score, LegendKey::new("Timetable order", colours::GREEN));
    }
    add(&dispatch.plan, LegendKey::new("This plan", colours::INK));
    dots
}

pub(super) fn trade_off(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let summary = &trains.saved.summary;
    let Some(dispatch) = summary
        .dispatch
        .as_ref()
        .filter(|dispatch| !dispatch.trade_off.is_empty())
    else {
        return Vec::new();
    };
    let curve: Vec<Point> = dispatch
        .trade_off
        .iter()
        .map(|(_, score)| cost_and_energy(score))
        .collect();
    let dots = plan_dots(dispatch);
    let points = || curve.iter().chain(dots.iter().map(|dot| &dot.at));
    let energy_label = match ReportMeasure::of(summary) {
        ReportMeasure::Net => "Energy (kWh)",
        ReportMeasure::Wheel => ReportMeasure::Wheel.axis_label(),
    };
    let x = Axis::fitting("Delay cost", points().map(|point| point.x));
    let y = Axis::fitting(energy_label, points().map(|point| point.y));

    let mut panel = Panel::new(x, y, 400.0);
    panel.add(Mark::line(curve.clone(), AFTER, 2.0).named("This plan's order, by the cost of a kWh"));
    panel.add(Mark::dots(curve, AFTER, 3.0));
    for dot in dots {
        panel.add(Mark::dots(vec![dot.at], dot.key.colour, 5.0).named(dot.key.name));
    }
    for (energy_weight, score) in &dispatch.trade_off {
        panel.add(Mark::label(
            energy_weight.to_string(),
            vec![cost_and_energy(score)],
            AFTER,
        ));
    }
    let figure = Figure::new(trains.title("delay against energy"), vec![panel]);
    Sheet::pages("trade-off", SECTION, vec![figure])
}
