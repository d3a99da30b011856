//! The evidence: the costate against the regimes, and the mesh with its errors.

use plots::{Axis, Figure, Mark, Panel, Ticks, colours};

use super::Sheet;
use super::speed::{arcs, speed_panel};
use super::style::{CONFLICT, REGIMES};
use super::trains::{Train, Trains, by_train};

/// The most trains that get this figure.
const TRAINS: usize = 8;

pub(super) fn costates(trains: &Trains<'_>) -> Vec<Sheet> {
    let (costates, meshes) = (
        by_train(&trains.saved.costates, |row| &row.train),
        by_train(&trains.saved.mesh, |row| &row.train),
    );
    let sheet = |train: &Train<'_>| {
        let (costates, mesh) = (
            *costates.get(train.summary.id.as_str())?,
            *meshes.get(train.summary.id.as_str())?,
        );
        let speeds = speed_panel(trains, train.after.points, None, 150.0);
        let panel = |y: Axis, height: f64| {
            let mut panel = Panel::new(speeds.x.clone(), y, height);
            panel.landmarks = speeds.landmarks.clone();
            panel
        };
        let mut worth = panel(Axis::new("Costate θ (J/J)", -0.3, 1.5), 260.0);
        for (regime, _, colour) in REGIMES {
            let own = arcs(train.after.points).filter(|arc| arc[0].regime == regime);
            worth.extend(
                own.map(|arc| Mark::rectangle((arc[0].km, -1.0), (arc[arc.len() - 1].km, 2.0), colour.faded(0.2))),
            );
        }
        let vehicle = trains
            .saved
            .scenario
            .vehicle_of(&trains.saved.scenario.trains[train.index]);
        let regenerates = vehicle
            .regeneration
            .as_ref()
            .filter(|_| trains.saved.summary.minimised == "energy_kwh");
        for border in [1.0, 0.0]
            .into_iter()
            .chain(regenerates.map(|own| own.efficiency * vehicle.traction_efficiency))
        {
            worth.add(
                Mark::dashed(vec![(worth.x.from, border), (worth.x.to, border)], colours::GREY, 1.0)
                    .named("Border between regimes"),
            );
        }
        worth.add(
            Mark::line(
                costates.iter().map(|row| (row.km, row.costate)).collect(),
                colours::PURPLE,
                1.8,
            )
            .named("Costate"),
        );
        let odd: Vec<_> = costates
            .iter()
            .filter(|row| !row.agrees)
            .map(|row| (row.km, row.costate))
            .collect();
        worth.extend((!odd.is_empty()).then(|| Mark::dots(odd, CONFLICT, 2.5).named("Regime disagrees")));
        let powers = |label: &str, values: Vec<f64>| {
            let high = 10_f64.powf(values.iter().copied().fold(1.0, f64::max).log10().ceil());
            let low = 10_f64.powf(
                values
                    .iter()
                    .copied()
                    .fold(high / 10.0, f64::min)
                    .max(high / 1e5)
                    .log10()
                    .floor(),
            );
            let mut panel = panel(Axis::new(label, low, high).with(Ticks::Powers), 120.0);
            let steps = mesh
                .iter()
                .zip(values)
                .flat_map(|(row, value)| [(row.from_km, value.max(low)), (row.to_km, value.max(low))]);
            panel.add(Mark::line(steps.collect(), colours::INK.faded(0.8), 1.0));
            panel
        };
        let lengths = powers("Interval (m)", mesh.iter().map(|row| row.length_m).collect());
        let errors = powers("Error (J)", mesh.iter().map(|row| row.error_j).collect());
        let mut figure = Figure::new(
            format!("{}: costate and mesh of {}", trains.name(), train.summary.id),
            vec![speeds.clone(), worth, lengths, errors],
        );
        let error: f64 = mesh.iter().map(|row| row.error_j).sum();
        figure.subtitle = format!(
            "Power above θ = 1, coast below it, brake below the next border. {} intervals, whose estimated errors add up to {:.5} kWh.",
            mesh.len(),
            error / 3.6e6
        );
        figure.width = (75.0 * train.summary.legs.len() as f64).clamp(1100.0, 1900.0);
        Some(Sheet {
            name: format!("numerics-{}", train.file_name),
            section: "Numerics",
            figure,
        })
    };
    trains.shown().filter_map(sheet).take(TRAINS).collect()
}
