//! A recorded run laid over its reference.

use plots::{Axis, Figure, Mark, Panel};

use super::Sheet;
use super::speed::{series, speed_panel};
use super::style::{AFTER, RECORDED};
use super::trains::{Trains, time_at};
use crate::error::Result;
use crate::formats::results::{Files, Saved};
use crate::jobs::Comparison;

pub(crate) fn comparison_files(saved: &Saved, comparison: &Comparison, with_png: bool) -> Result<Files> {
    let trains = Trains::new(saved);
    let Some(train) = trains.all.iter().find(|train| train.summary.id == comparison.train) else {
        return Ok(Files::new());
    };
    let (reference, recorded, path) = (train.after.points, &comparison.trace, train.after.path());
    let speeds = speed_panel(
        &trains,
        reference,
        Some((
            recorded.iter().map(|own| (own.km, own.speed_kmh)).collect(),
            "Recorded",
            RECORDED,
        )),
        280.0,
    );
    let panel = |label: &str, lines: Vec<(Vec<plots::Point>, plots::Colour)>| {
        let mut panel = Panel::new(
            speeds.x.clone(),
            Axis::fitting(
                label,
                lines.iter().flat_map(|own| &own.0).map(|point| point.1).chain([0.0]),
            ),
            140.0,
        );
        panel.landmarks = speeds.landmarks.clone();
        panel.extend(
            lines
                .into_iter()
                .map(|(points, colour)| Mark::line(points, colour, 1.6)),
        );
        panel
    };
    // Each leg starts afresh, so that dwells do not count.
    let behind = recorded.iter().map(|own| {
        (
            own.km,
            own.elapsed_s
                - (time_at(&path, own.km - 1e-5 * train.direction.sign()) - time_at(&path, own.start_km)).max(0.0),
        )
    });
    let energies = vec![
        (recorded.iter().map(|own| (own.km, own.energy_kwh)).collect(), RECORDED),
        (series(reference, |point| point.energy_kwh), AFTER),
    ];
    let panels = vec![
        speeds.clone(),
        panel("Behind on leg (s)", vec![(behind.collect(), RECORDED)]),
        panel("Energy (kWh)", energies),
    ];
    let mut figure = Figure::new(
        format!(
            "{}: {} as recorded, against its reference",
            trains.name(),
            comparison.train
        ),
        panels,
    );
    let total = &comparison.total;
    figure.subtitle = format!(
        "Recorded: {:.2} kWh in {:.1} s of motion. Reference: {:.2} kWh in {:.1} s.",
        total.energy_kwh, total.running_time_s, total.reference_energy_kwh, total.reference_running_time_s
    );
    Ok(Sheet {
        name: "comparison".into(),
        section: "",
        figure,
    }
    .files("", with_png)?
    .into_iter()
    .collect())
}
