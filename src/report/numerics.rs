//! The evidence: the costate against the regimes, and the mesh with its errors.

use plots::{Axis, Figure, Mark, Panel, Point, Ticks, colours};

use super::Sheet;
use super::axes::panel_under;
use super::speed::{arcs_in, figure_width, speed_panel};
use super::style::{CONFLICT, REGIMES};
use super::trains::{RowsByTrain, SavedTrain, SavedTrains};
use crate::formats::results::{CostateRow, MeshRow, Saved};
use crate::model::KWH;

/// The most trains that get this figure.
const MOST_TRAINS: usize = 8;

pub(super) fn costates(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let costates = RowsByTrain::new(&trains.saved.costates, |row| &row.train);
    let meshes = RowsByTrain::new(&trains.saved.mesh, |row| &row.train);
    let sheet = |train: &SavedTrain<'_>| {
        Some(Sheet {
            name: format!("numerics-{}", train.file_name),
            section: "Numerics",
            figure: figure(trains, train, costates.get(train.id())?, meshes.get(train.id())?),
        })
    };
    trains.shown().filter_map(sheet).take(MOST_TRAINS).collect()
}

fn figure(trains: &SavedTrains<'_>, train: &SavedTrain<'_>, costates: &[CostateRow], mesh: &[MeshRow]) -> Figure {
    let speeds = speed_panel(trains, train, None, 150.0);
    let costate = costate_panel(&speeds, trains.saved, train, costates);
    let lengths = mesh_panel(&speeds, "Interval (m)", mesh, |row| row.length_m);
    let errors = mesh_panel(&speeds, "Error (J)", mesh, |row| row.error_j);

    let title = trains.title(&format!("costate and mesh of {}", train.id()));
    let mut figure = Figure::new(title, vec![speeds, costate, lengths, errors]);
    let total_error: f64 = mesh.iter().map(|row| row.error_j).sum();
    figure.subtitle = format!(
        "Power above θ = 1, coast below it, brake below the next border. \
         {} intervals, whose estimated errors add up to {:.5} kWh.",
        mesh.len(),
        total_error / KWH
    );
    figure.width = figure_width(train);
    figure
}

/// The values of the costate at which the best regime changes.
fn regime_borders(saved: &Saved, train: &SavedTrain<'_>) -> Vec<f64> {
    let vehicle = saved.scenario.vehicle_of(&saved.scenario.trains[train.index]);
    let mut borders = vec![1.0, 0.0];
    // Regeneration has a border of its own only if the objective credits it.
    if let Some(regeneration) = &vehicle.regeneration
        && saved.summary.minimised == "energy_kwh"
    {
        borders.push(regeneration.efficiency * vehicle.traction_efficiency);
    }
    borders
}

fn costate_panel(speeds: &Panel, saved: &Saved, train: &SavedTrain<'_>, costates: &[CostateRow]) -> Panel {
    let mut panel = panel_under(speeds, Axis::new("Costate θ (J/J)", -0.3, 1.5), 260.0);
    for style in REGIMES {
        for arc in arcs_in(train.after.points, style.regime) {
            let below_start = Point::new(arc[0].km, -1.0);
            let above_end = Point::new(arc[arc.len() - 1].km, 2.0);
            panel.add(Mark::rectangle(below_start, above_end, style.colour.faded(0.2)));
        }
    }
    for border in regime_borders(saved, train) {
        let line = vec![Point::new(panel.x.from, border), Point::new(panel.x.to, border)];
        panel.add(Mark::dashed(line, colours::GREY, 1.0).named("Border between regimes"));
    }
    let point = |row: &CostateRow| Point::new(row.km, row.costate);
    panel.add(Mark::line(costates.iter().map(point).collect(), colours::PURPLE, 1.8).named("Costate"));
    let disagreeing: Vec<Point> = costates.iter().filter(|row| !row.agrees).map(point).collect();
    if !disagreeing.is_empty() {
        panel.add(Mark::dots(disagreeing, CONFLICT, 2.5).named("Regime disagrees"));
    }
    panel
}

/// A value of each mesh interval, on a logarithmic axis of one to five decades.
fn mesh_panel(speeds: &Panel, label: &str, mesh: &[MeshRow], value: fn(&MeshRow) -> f64) -> Panel {
    let largest = mesh.iter().map(value).fold(1.0, f64::max);
    let high = 10_f64.powf(largest.log10().ceil());
    let smallest = mesh.iter().map(value).fold(high / 10.0, f64::min).max(high / 1e5);
    let low = 10_f64.powf(smallest.log10().floor());

    let mut panel = panel_under(speeds, Axis::new(label, low, high).with(Ticks::Powers), 120.0);
    let step = |row: &MeshRow| [row.from_km, row.to_km].map(|km| Point::new(km, value(row).max(low)));
    panel.add(Mark::line(
        mesh.iter().flat_map(step).collect(),
        colours::INK.faded(0.8),
        1.0,
    ));
    panel
}
