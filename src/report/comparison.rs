//! A recorded run laid over its reference.

use plots::{Figure, Mark, Panel, Point};

use super::Sheet;
use super::axes::{axis_with_zero, panel_under};
use super::speed::{OtherSpeeds, series, speed_panel};
use super::style::{AFTER, LegendKey, RECORDED};
use super::trains::{SavedTrain, SavedTrains};
use crate::error::Result;
use crate::formats::results::{Files, Saved};
use crate::jobs::Comparison;

const LOWER_PANEL_HEIGHT: f64 = 140.0;
const LINE_WIDTH: f64 = 1.6;

pub(crate) fn comparison_files(saved: &Saved, comparison: &Comparison, with_png: bool) -> Result<Files> {
    let trains = SavedTrains::new(saved);
    let Some(train) = trains.all.iter().find(|train| train.id() == comparison.train) else {
        return Ok(Files::new());
    };
    let recorded = OtherSpeeds {
        points: comparison
            .trace
            .iter()
            .map(|point| Point::new(point.km, point.speed_kmh))
            .collect(),
        key: LegendKey::new("Recorded", RECORDED),
    };
    let speeds = speed_panel(&trains, train, Some(recorded), 280.0);
    let lateness = lateness_panel(&speeds, train, comparison);
    let energy = energy_panel(&speeds, train, comparison);

    let title = trains.title(&format!("{} as recorded, against its reference", comparison.train));
    let mut figure = Figure::new(title, vec![speeds, lateness, energy]);
    let total = &comparison.total;
    figure.subtitle = format!(
        "Recorded: {:.2} kWh in {:.1} s of motion. Reference: {:.2} kWh in {:.1} s.",
        total.energy_kwh, total.running_time_s, total.reference_energy_kwh, total.reference_running_time_s
    );
    let sheet = Sheet {
        name: "comparison".into(),
        section: "",
        figure,
    };
    sheet.files("", with_png)
}

/// How far the recording is behind the reference. Each leg starts afresh, so that dwells do not count.
fn lateness_panel(speeds: &Panel, train: &SavedTrain<'_>, comparison: &Comparison) -> Panel {
    let reference = train.after.path();
    let mut behind = Vec::new();
    for point in &comparison.trace {
        // Just short of a stop, the reference's time is its arrival and not its departure.
        let reached = reference.time_at(point.km - 1e-5 * train.direction.sign());
        let reference_elapsed = (reached - reference.time_at(point.start_km)).max(0.0);
        behind.push(Point::new(point.km, point.elapsed_s - reference_elapsed));
    }
    let mut panel = panel_under(speeds, axis_with_zero("Behind on leg (s)", &behind), LOWER_PANEL_HEIGHT);
    panel.add(Mark::line(behind, RECORDED, LINE_WIDTH));
    panel
}

fn energy_panel(speeds: &Panel, train: &SavedTrain<'_>, comparison: &Comparison) -> Panel {
    let recorded: Vec<Point> = comparison
        .trace
        .iter()
        .map(|point| Point::new(point.km, point.energy_kwh))
        .collect();
    let reference = series(train.after.points, |point| point.energy_kwh);
    let axis = axis_with_zero("Energy (kWh)", recorded.iter().chain(&reference));
    let mut panel = panel_under(speeds, axis, LOWER_PANEL_HEIGHT);
    panel.add(Mark::line(recorded, RECORDED, LINE_WIDTH));
    panel.add(Mark::line(reference, AFTER, LINE_WIDTH));
    panel
}
