//! Each leg's energy against its running time.

use plots::{Axis, Figure, Mark, Panel, Point, colours};

use super::Sheet;
use super::style::AFTER;
use super::trains::SavedTrains;

const LEGS_PER_PAGE: usize = 6;
const MOST_PAGES: usize = 20;

/// The curves of one leg, with the running time as `x` and the net energy as `y`.
struct LegCurves<'a> {
    train: &'a str,
    from: &'a str,
    to: &'a str,
    least_energy: Vec<Point>,
    capped: Vec<Point>,
}

pub(super) fn energy_against_time(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let legs = trains
        .saved
        .sweep
        .chunk_by(|a, b| a.train == b.train && a.from == b.from);
    let mut panels = Vec::new();
    for rows in legs.take(MOST_PAGES * LEGS_PER_PAGE) {
        let capped = rows
            .iter()
            .filter_map(|row| Some(Point::new(row.running_time_s, row.capped_energy_kwh?)));
        let curves = LegCurves {
            train: &rows[0].train,
            from: &rows[0].from,
            to: &rows[0].to,
            least_energy: rows
                .iter()
                .map(|row| Point::new(row.running_time_s, row.energy_kwh))
                .collect(),
            capped: capped.collect(),
        };
        panels.push(panel(trains, curves));
    }
    let figure = |page: &[Panel]| {
        let mut figure = Figure::new(trains.title("energy against running time"), page.to_vec());
        figure.columns = if page.len() == 4 { 2 } else { page.len().min(3) };
        if let [only] = &mut figure.panels[..] {
            only.height *= 1.7;
        }
        figure
    };
    let figures = panels.chunks(LEGS_PER_PAGE).map(figure).collect();
    Sheet::pages("energy-time", "Energy against running time", figures)
}

fn panel(trains: &SavedTrains<'_>, curves: LegCurves<'_>) -> Panel {
    let planned: Vec<Point> = trains
        .all
        .iter()
        .filter(|train| train.id() == curves.train)
        .flat_map(|train| &train.summary.legs)
        .filter(|leg| leg.from == curves.from)
        .map(|leg| Point::new(leg.running_time_s, leg.energy_kwh))
        .collect();
    let x = Axis::fitting("Running time (s)", curves.least_energy.iter().map(|point| point.x));
    let energies = curves.least_energy.iter().chain(&curves.capped).map(|point| point.y);
    let mut panel = Panel::new(x, Axis::fitting("Net energy (kWh)", energies), 230.0);
    panel.title = format!("{}: {} to {}", curves.train, curves.from, curves.to);
    panel.add(Mark::dashed(curves.capped, colours::VERMILION, 1.5).named("Speed cap alone"));
    panel.add(Mark::line(curves.least_energy, AFTER, 2.0).named("Least energy"));
    panel.add(Mark::dots(planned, colours::INK, 4.0).named("This plan"));
    panel
}
