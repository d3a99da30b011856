//! How each train's running time supplement is spread over its legs.

use plots::{Axis, Figure, Mark, Panel, Point};

use super::Sheet;
use super::axes::numbered_names;
use super::energy::SECTION;
use super::style::{AFTER, BEFORE};
use super::trains::{SavedTrain, SavedTrains};
use crate::formats::results::LegSummary;

const TRAINS_PER_PAGE: usize = 6;

pub(super) fn per_leg(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    if trains.all.len() == 1 && trains.all[0].summary.legs.len() <= 1 {
        return Vec::new();
    }
    let panels: Vec<Panel> = trains
        .shown()
        .map(|train| panel(train, trains.retimed_name()))
        .collect();
    let figure = |page: &[Panel]| {
        let mut figure = Figure::new(trains.title("running time supplement per leg"), page.to_vec());
        figure.subtitle = "The time above that of the fastest run, between each stop and the next.".into();
        figure
    };
    Sheet::pages(
        "supplements",
        SECTION,
        panels.chunks(TRAINS_PER_PAGE).map(figure).collect(),
    )
}

fn supplement_percent(leg: &LegSummary, running_time: f64) -> f64 {
    100.0 * (running_time / leg.minimum_time_s - 1.0).max(0.0)
}

/// A leg's bars stand between the names of its two stops.
fn panel(train: &SavedTrain<'_>, retimed_name: &str) -> Panel {
    let legs = &train.summary.legs;
    let mut stops = vec![legs.first().map(|leg| leg.from.clone()).unwrap_or_default()];
    let mut percents = vec![0.0, 1.0];
    for leg in legs {
        stops.push(leg.to.clone());
        percents.push(supplement_percent(leg, leg.running_time_s));
        percents.extend(leg.baseline_running_time_s.map(|time| supplement_percent(leg, time)));
    }
    let x = Axis::new("", -0.1, legs.len() as f64 + 0.1).with(numbered_names(stops.into_iter()));
    let mut panel = Panel::new(x, Axis::fitting("Supplement (%)", percents), 110.0);
    panel.title = train.id().to_owned();

    let width = (0.06 * legs.len() as f64).min(0.36);
    for (index, leg) in legs.iter().enumerate() {
        let middle = index as f64 + 0.5;
        let bar = |left: f64, running_time: f64, colour| {
            let top_right = Point::new(left + width, supplement_percent(leg, running_time));
            Mark::rectangle(Point::new(left, 0.0), top_right, colour)
        };
        if let Some(before) = leg.baseline_running_time_s {
            panel.add(bar(middle - width, before, BEFORE.faded(0.6)).named("As timetabled"));
            panel.add(bar(middle, leg.running_time_s, AFTER).named(retimed_name));
        } else {
            panel.add(bar(middle - width / 2.0, leg.running_time_s, AFTER));
        }
    }
    panel
}
