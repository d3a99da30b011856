//! Where simulated trains have met restrictive aspects, and what those cost.

use plots::{Axis, Figure, Mark, Panel, Point, colours};

use super::Sheet;
use super::axes::row_axis;
use super::style::{LegendKey, shortened, with_minus_signs};
use super::trains::SavedTrains;
use crate::formats::results::{AspectRow, Saved};
use crate::model::clock;
use crate::simulation::Aspect;

/// The most aspects that the figure of their costs shows.
const MOST_ROWS: usize = 30;

impl AspectRow {
    pub(super) fn legend_key(&self) -> LegendKey {
        match self.aspect {
            Aspect::Green => LegendKey::new("Green", colours::GREEN),
            Aspect::FlashingGreen => LegendKey::new("Flashing green", colours::GREEN.faded(0.6)),
            Aspect::FlashingYellow => LegendKey::new("Flashing yellow", colours::ORANGE.faded(0.55)),
            Aspect::Yellow => LegendKey::new("Yellow", colours::ORANGE),
            Aspect::Red => LegendKey::new("Red", colours::RED),
        }
    }

    /// A lamp at a point of a figure, with what the aspect has cost beside it.
    pub(super) fn marks(&self, at: Point) -> [Mark; 3] {
        let key = self.legend_key();
        let cost = format!("{:+.0} s, {:+.1} kWh", self.lost_s.round() + 0.0, self.lost_kwh);
        [
            Mark::dots(vec![at], colours::INK, 6.0),
            Mark::dots(vec![at], key.colour, 5.0).named(key.name),
            Mark::label(with_minus_signs(&cost), vec![at], colours::INK),
        ]
    }
}

impl Saved {
    pub(super) fn restrictive_aspects(&self) -> impl Iterator<Item = &AspectRow> {
        self.aspects.iter().filter(|row| row.aspect != Aspect::Green)
    }
}

pub(super) fn costs(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let mut rows: Vec<&AspectRow> = trains.saved.restrictive_aspects().collect();
    let count = rows.len();
    if count == 0 {
        return Vec::new();
    }
    rows.sort_by(|a, b| b.lost_s.total_cmp(&a.lost_s).then(b.lost_kwh.total_cmp(&a.lost_kwh)));
    rows.truncate(MOST_ROWS);
    let name = |row: &&AspectRow| format!("{} at {}", shortened(&row.train), clock(row.time_s, 0));
    let signals = row_axis("Train", rows.iter().map(name));
    let bars = |label: &str, value: fn(&AspectRow) -> f64| {
        let x = Axis::fitting(label, rows.iter().map(|row| value(row)).chain([0.0]));
        let mut panel = Panel::new(x, signals.clone(), (24.0 * rows.len() as f64).max(130.0));
        for (index, row) in rows.iter().enumerate() {
            let key = row.legend_key();
            let from = Point::new(0.0, index as f64 - 0.33);
            let to = Point::new(value(row), index as f64 + 0.33);
            panel.add(Mark::rectangle(from, to, key.colour).named(key.name));
        }
        panel
    };
    let panels = vec![
        bars("Time lost (s)", |row| row.lost_s),
        bars("Net energy lost (kWh)", |row| row.lost_kwh),
    ];
    let mut figure = Figure::new(trains.title("what the restrictive aspects cost"), panels);
    figure.columns = 2;
    figure.subtitle = "Each is counted up to the train's next stop.".to_owned();
    if count > MOST_ROWS {
        figure.subtitle += &format!(" These are the {MOST_ROWS} dearest of {count}, which aspects.csv lists.");
    }
    Sheet::pages("aspects", "Signals", vec![figure])
}
