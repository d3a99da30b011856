//! The power of the whole network over time, as timetabled and as aligned.

use plots::{Axis, Colour, Figure, Mark, Panel, Point, colours};

use super::Sheet;
use super::style::{AFTER, BEFORE};
use super::trains::{Trains, time_axis};
use crate::formats::results::PowerRow;
use crate::model::Window;

/// The seconds that are shown one by one.
const DETAIL: f64 = 600.0;
/// The most means that show a whole timetable.
const MEANS: f64 = 300.0;

type Figures = fn(&PowerRow) -> [f64; 3];
const PLANS: [(&str, Figures); 2] = [
    ("As timetabled", |row| {
        [row.baseline_drawn_kw, row.baseline_reused_kw, row.baseline_wasted_kw]
    }),
    ("Aligned", |row| [row.drawn_kw, row.reused_kw, row.wasted_kw]),
];

/// The megawatts in each step of so many seconds.
fn means(rows: &[PowerRow], during: Window, step: f64, value: impl Fn(&PowerRow) -> f64) -> Vec<Point> {
    let mut sums = vec![0.0; (during.width() / step).ceil() as usize];
    for row in rows
        .iter()
        .filter(|row| during.low <= row.time_s && row.time_s < during.high)
    {
        sums[((row.time_s - during.low) / step) as usize] += value(row) / step / 1e3;
    }
    (0..)
        .zip(sums)
        .map(|(index, mean)| (during.low + (f64::from(index) + 0.5) * step, mean))
        .collect()
}

/// Means in which a second counts the less, the further it is from the middle. Plain means would beat with the headway.
fn smooth(rows: &[PowerRow], during: Window, step: f64, value: impl Fn(&PowerRow) -> f64) -> Vec<Point> {
    const PARTS: usize = 10;
    let fine = means(rows, during, step / PARTS as f64, value);
    let around = |middle: usize| {
        let near = (middle.saturating_sub(PARTS)..(middle + PARTS).min(fine.len()))
            .map(|index| ((PARTS - index.abs_diff(middle)) as f64, fine[index].1));
        let (weights, sum) = near.fold((0.0, 0.0), |sums, (weight, mean)| {
            (sums.0 + weight, sums.1 + weight * mean)
        });
        (fine[middle].0, sum / weights)
    };
    (0..fine.len()).step_by(PARTS / 2).map(around).collect()
}

pub(super) fn over_time(trains: &Trains<'_>) -> Vec<Sheet> {
    let rows = &trains.saved.power;
    let (Some(first), Some(last)) = (rows.first(), rows.last()) else {
        return Vec::new();
    };
    let whole = Window::new(first.time_s, last.time_s.clamp(first.time_s, first.time_s + 1e8) + 1.0);
    let mut sheets = Sheet::pages("power-seconds", "Power", vec![by_second(trains, whole)]);
    if whole.width() > 3.0 * DETAIL {
        sheets.extend(Sheet::pages("power", "Power", vec![by_minute(trains, whole)]));
    }
    sheets
}

/// The time around the middle of the timetable, or else around a second in which trains run.
fn by_second(trains: &Trains<'_>, whole: Window) -> Figure {
    let rows = &trains.saved.power;
    let start = (rows[rows.len() / 2].time_s - DETAIL / 2.0).max(whole.low);
    let during = Window::new(start, (start + DETAIL).min(whole.high).max(start + 1.0));
    let curves = PLANS.map(|(_, figures)| {
        let layers: [fn([f64; 3]) -> f64; 3] = [|own| own[0] + own[1], |own| own[0], |own| -own[2]];
        layers.map(|layer| means(rows, during, 1.0, |row| layer(figures(row))))
    });
    let y = Axis::fitting("Power (MW)", curves.iter().flatten().flatten().map(|point| point.1));
    let panel = |((title, _), curves): (&(&str, Figures), &[Vec<Point>; 3])| {
        let mut panel = Panel::new(time_axis(during), y.clone(), 230.0);
        let layers: [(&str, Colour); 3] = [
            ("Reused", colours::GREEN),
            ("Drawn", AFTER),
            ("Wasted (below zero)", colours::VERMILION),
        ];
        for (curve, (name, colour)) in curves.iter().zip(layers) {
            panel.add(
                Mark::area(
                    [&[(during.low, 0.0)][..], curve, &[(during.high, 0.0)]].concat(),
                    colour,
                )
                .named(name),
            );
        }
        panel.title = (*title).to_owned();
        panel
    };
    Figure::new(
        format!("{}: power of all feeding sections, second by second", trains.name()),
        PLANS.iter().zip(&curves).map(panel).collect(),
    )
}

fn by_minute(trains: &Trains<'_>, whole: Window) -> Figure {
    let step = 600.0 * (whole.width() / MEANS / 600.0).ceil();
    let panel = |(term, label): (usize, &str)| {
        let curves = PLANS.map(|(_, figures)| smooth(&trains.saved.power, whole, step, |row| figures(row)[term]));
        let mut panel = Panel::new(
            time_axis(whole),
            Axis::fitting(label, curves.iter().flatten().map(|point| point.1).chain([0.0])),
            170.0,
        );
        panel.extend(
            curves
                .into_iter()
                .zip(PLANS)
                .zip([BEFORE, AFTER])
                .map(|((curve, plan), colour)| Mark::line(curve, colour, 1.6).named(plan.0)),
        );
        panel
    };
    let mut figure = Figure::new(
        format!("{}: power over time", trains.name()),
        ["Drawn (MW)", "Reused (MW)", "Wasted (MW)"]
            .into_iter()
            .enumerate()
            .map(panel)
            .collect(),
    );
    figure.subtitle = format!(
        "Smoothed over {} minutes either way, for all feeding sections together.",
        step / 60.0
    );
    figure
}
