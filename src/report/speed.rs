//! One train over distance: speed, height, force, power and energy.

use plots::{Axis, Colour, Figure, Mark, Panel, Point, colours};

use super::Sheet;
use super::style::{AFTER, BEFORE, REGIMES};
use super::trains::{Train, Trains};
use crate::formats::results::ProfilePoint;
use crate::model::Span;
use crate::physics::{Alignment, Regime};

pub(super) fn profiles(trains: &Trains<'_>) -> Vec<Sheet> {
    let alignment = Alignment::new(&trains.saved.scenario.corridor.line);
    let sheet = |train: &Train<'_>| Sheet {
        name: format!("speed-{}", train.file_name),
        section: "Speed profiles",
        figure: profile(trains, train, &alignment),
    };
    trains.shown().map(sheet).collect()
}

/// In the direction of travel.
pub(super) fn km_axis(points: &[ProfilePoint]) -> Axis {
    let (from, to) = (points[0].km, points[points.len() - 1].km);
    Axis::new("Position (km)", from - 0.01 * (to - from), to + 0.01 * (to - from))
}

pub(super) fn series(points: &[ProfilePoint], value: impl Fn(&ProfilePoint) -> f64) -> Vec<Point> {
    points.iter().map(|point| (point.km, value(point))).collect()
}

/// A value that changes at once where it `jumps` between two points, and else gradually.
fn stepped(
    points: &[ProfilePoint],
    value: impl Fn(&ProfilePoint) -> f64,
    jumps: fn(&[ProfilePoint]) -> bool,
) -> Vec<Point> {
    let ends = |pair: &[ProfilePoint]| {
        [
            Some((pair[0].km, value(&pair[0]))),
            jumps(pair).then(|| (pair[1].km, value(&pair[0]))),
        ]
    };
    points
        .windows(2)
        .flat_map(ends)
        .flatten()
        .chain(points.last().map(|last| (last.km, value(last))))
        .collect()
}

fn force_jumps(pair: &[ProfilePoint]) -> bool {
    pair[0].regime != pair[1].regime || pair[0].regime == Regime::Hold
}

/// Each arc, with the first point of the next.
pub(super) fn arcs(points: &[ProfilePoint]) -> impl Iterator<Item = &[ProfilePoint]> {
    let lengths = points.chunk_by(|a, b| a.regime == b.regime).map(<[ProfilePoint]>::len);
    lengths.scan(0, move |first, length| {
        Some(&points[std::mem::replace(first, *first + length)..points.len().min(*first + 1)])
    })
}

/// The limit, and the speed in the colours of its regimes.
pub(super) fn speed_panel(
    trains: &Trains<'_>,
    points: &[ProfilePoint],
    other: Option<(Vec<Point>, &str, Colour)>,
    height: f64,
) -> Panel {
    let top = points
        .iter()
        .map(|point| point.speed_kmh)
        .chain(other.iter().flat_map(|own| own.0.iter().map(|point| point.1)))
        .fold(0.0, f64::max);
    let limits = points.iter().map(|point| point.limit_kmh.min(1.5 * top));
    let mut panel = Panel::new(
        km_axis(points),
        Axis::fitting("Speed (km/h)", limits.chain([0.0, top])),
        height,
    );
    panel.landmarks = trains.stations(Span::between(points[0].km, points[points.len() - 1].km));
    panel.add(Mark::line(stepped(points, |point| point.limit_kmh, |_| true), colours::INK, 1.0).named("Speed limit"));
    panel.extend(other.map(|(speeds, name, colour)| Mark::line(speeds, colour, 1.4).named(name)));
    for (regime, name, colour) in REGIMES {
        panel.extend(
            arcs(points)
                .filter(|arc| arc[0].regime == regime)
                .map(|arc| Mark::line(series(arc, |point| point.speed_kmh), colour, 2.4).named(name)),
        );
    }
    panel
}

fn profile(trains: &Trains<'_>, train: &Train<'_>, alignment: &Alignment) -> Figure {
    let (after, before) = (train.after.points, train.before.map(|own| own.points));
    let speeds = speed_panel(
        trains,
        after,
        before.map(|own| (series(own, |point| point.speed_kmh), "As timetabled", BEFORE.faded(0.7))),
        270.0,
    );
    let panel = |label: &str, height: f64, values: &[&Vec<Point>]| {
        let mut panel = Panel::new(
            speeds.x.clone(),
            Axis::fitting(
                label,
                values.iter().copied().flatten().map(|point| point.1).chain([0.0]),
            ),
            height,
        );
        panel.landmarks = speeds.landmarks.clone();
        panel
    };
    let both = |label: &str, series: &dyn Fn(&[ProfilePoint]) -> Vec<Point>| {
        let (new, old) = (series(after), before.map(series).unwrap_or_default());
        let mut panel = panel(label, 110.0, &[&new, &old]);
        panel.extend([Mark::line(old, BEFORE.faded(0.6), 1.0), Mark::line(new, AFTER, 1.3)]);
        panel
    };
    let force = |point: &ProfilePoint| point.traction_kn - point.braking_kn;
    let mut panels = vec![
        both("Force (kN)", &|own| stepped(own, force, force_jumps)),
        both("Power (kW)", &|own| {
            stepped(own, |point| force(point) * point.speed_kmh / 3.6, force_jumps)
        }),
        both("Energy (kWh)", &|own| series(own, |point| point.energy_kwh)),
    ];
    let heights = series(after, |point| {
        alignment.height(point.km * 1e3) - alignment.height(after[0].km * 1e3)
    });
    if heights.iter().any(|point| point.1.abs() > 0.01) {
        let mut ground = panel("Height (m)", 90.0, &[&heights]);
        let base = [after[after.len() - 1].km, after[0].km].map(|km| (km, ground.y.from));
        ground.extend([
            Mark::area([&heights[..], &base].concat(), colours::GREY.faded(0.25)),
            Mark::line(heights, colours::GREY, 1.0),
        ]);
        panels.insert(0, ground);
    }
    panels.insert(0, speeds);
    let summary = train.summary;
    let mut figure = Figure::new(format!("{}: {}", trains.name(), summary.id), panels);
    let was = summary
        .baseline_energy_kwh
        .map(|before| format!(", against {before:.2} kWh as timetabled"))
        .unwrap_or_default();
    figure.subtitle = format!(
        "{:.2} kWh{was}; {:.1} s in motion. Force and power are at the wheel, and negative when braking.",
        summary.energy_kwh, summary.running_time_s
    );
    figure.width = (75.0 * summary.legs.len() as f64).clamp(1100.0, 1900.0);
    figure
}
