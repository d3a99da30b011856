//! Each train's energy, beside what it needs as timetabled and with the line to itself.

use plots::{Axis, Figure, Mark, Panel, Point, colours};

use super::Sheet;
use super::axes::train_rows;
use super::measure::ReportMeasure;
use super::style::{AFTER, BEFORE, with_minus_signs};
use super::trains::SavedTrains;

pub(super) const SECTION: &str = "Energy and supplements";
const TRAINS_PER_PAGE: usize = 32;

/// One train's energies in kWh, all in one measure.
struct EnergyBars<'a> {
    id: &'a str,
    after: f64,
    before: Option<f64>,
    alone: Option<f64>,
}

pub(super) fn per_train(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    if trains.all.len() == 1 && trains.all[0].before.is_none() {
        return Vec::new();
    }
    let measure = ReportMeasure::of(&trains.saved.summary);
    let shown: Vec<EnergyBars<'_>> = trains
        .shown()
        .map(|train| EnergyBars {
            id: train.id(),
            after: measure.energy(train.summary),
            before: measure.baseline_energy(train.summary),
            alone: train.summary.uncoupled_energy_kwh,
        })
        .collect();
    // The axis leaves room for a label after the longest bar.
    let energies = shown.iter().flat_map(|bars| [Some(bars.after), bars.before]).flatten();
    let x = Axis::fitting(measure.axis_label(), energies.flat_map(|energy| [0.0, 1.2 * energy]));

    let figure = |page: &[EnergyBars<'_>]| {
        let mut panel = train_rows(&x, page.iter().map(|bars| bars.id.to_owned()));
        for (row, bars) in page.iter().enumerate() {
            bars.draw(&mut panel, row as f64, trains.retimed_name());
        }
        let mut figure = Figure::new(trains.title("energy per train"), vec![panel]);
        if shown.len() < trains.all.len() {
            figure.subtitle = format!(
                "{} of the {} trains. The summary has them all.",
                shown.len(),
                trains.all.len()
            );
        }
        figure
    };
    Sheet::pages("energy", SECTION, shown.chunks(TRAINS_PER_PAGE).map(figure).collect())
}

impl EnergyBars<'_> {
    fn draw(&self, panel: &mut Panel, row: f64, retimed_name: &str) {
        let bar = |energy: f64, top: f64, bottom: f64, colour| {
            Mark::rectangle(Point::new(0.0, row + top), Point::new(energy, row + bottom), colour)
        };
        if let Some(before) = self.before {
            panel.add(bar(before, -0.38, -0.02, BEFORE.faded(0.6)).named("As timetabled"));
            panel.add(bar(self.after, 0.02, 0.38, AFTER).named(retimed_name));
        } else {
            panel.add(bar(self.after, -0.3, 0.38, AFTER));
        }
        if let Some(alone) = self.alone {
            let dot = Mark::dots(vec![Point::new(alone, row + 0.2)], colours::ORANGE, 3.5);
            panel.add(dot.named("With the line to itself"));
        }
        let end = Point::new(self.after.max(self.before.unwrap_or(0.0)), row);
        panel.add(Mark::label(self.label(), vec![end], colours::INK));
    }

    fn label(&self) -> String {
        let mut text = format!("{:.1} kWh", self.after);
        if let Some(before) = self.before.filter(|before| *before > 0.0) {
            // Adding zero turns −0 into 0.
            let percent = (1000.0 * (self.after / before - 1.0)).round() / 10.0 + 0.0;
            text += &format!(" ({percent:+.1}%)");
        }
        with_minus_signs(&text)
    }
}
