//! One train over distance: speed, height, force, power and energy.

use plots::{Axis, Figure, Mark, Panel, Point, colours};

use super::Sheet;
use super::axes::{axis_with_zero, panel_under};
use super::measure::ReportMeasure;
use super::style::{AFTER, BEFORE, LegendKey, REGIMES};
use super::trains::{SavedTrain, SavedTrains};
use crate::formats::results::{ProfilePoint, TrainSummary};
use crate::physics::Regime;

/// A second line of speeds over km, which is drawn behind a profile.
pub(super) struct OtherSpeeds {
    pub points: Vec<Point>,
    pub key: LegendKey,
}

pub(super) fn profiles(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let scenario = &trains.saved.scenario;
    let on_corridor = scenario.corridor().map(|corridor| corridor.line.gradients.integral());
    let sheet = |train: &SavedTrain<'_>| Sheet {
        name: format!("speed-{}", train.file_name),
        section: "Speed profiles",
        figure: match &on_corridor {
            Some(height) => figure(trains, train, |km| height(km * 1e3)),
            None => figure(trains, train, train.route.height(&scenario.network)),
        },
    };
    trains.shown().map(sheet).collect()
}

/// `height_at` gives the height in metres at a km of the train's profile.
fn figure(trains: &SavedTrains<'_>, train: &SavedTrain<'_>, height_at: impl Fn(f64) -> f64) -> Figure {
    let timetabled = train.before.map(|profile| OtherSpeeds {
        points: series(profile.points, |point| point.speed_kmh),
        key: LegendKey::new("As timetabled", BEFORE.faded(0.7)),
    });
    let mut speeds = speed_panel(trains, train, timetabled, 270.0);
    for row in trains.saved.restrictive_aspects().filter(|row| row.train == train.id()) {
        speeds.extend(row.marks(Point::new(row.km, row.speed_kmh)));
    }
    let start_height = height_at(train.after.first().km);
    let heights = series(train.after.points, |point| height_at(point.km) - start_height);

    let mut panels = Vec::new();
    if heights.iter().any(|height| height.y.abs() > 0.01) {
        panels.push(height_panel(&speeds, heights));
    }
    panels.push(before_and_after(&speeds, train, "Force (kN)", |points| {
        stepped(points, force_kn, force_jumps)
    }));
    panels.push(before_and_after(&speeds, train, "Power (kW)", |points| {
        stepped(points, power_kw, force_jumps)
    }));
    panels.push(before_and_after(&speeds, train, "Energy (kWh)", |points| {
        series(points, |point| point.energy_kwh)
    }));
    panels.insert(0, speeds);

    let mut figure = Figure::new(trains.title(train.id()), panels);
    figure.subtitle = subtitle(train.summary, ReportMeasure::of(&trains.saved.summary));
    figure.width = figure_width(train);
    figure
}

/// The subtitle gives net energies, as the energy panel does. It says so where the rest of the report does not.
fn subtitle(train: &TrainSummary, measure: ReportMeasure) -> String {
    let mut text = format!("{:.2} kWh", train.energy_kwh);
    if measure != ReportMeasure::Net {
        text += " net";
    }
    if let Some(before) = train.baseline_energy_kwh {
        text += &format!(", against {before:.2} kWh as timetabled");
    }
    format!(
        "{text}; {:.1} s in motion. Force and power are at the wheel, and negative when braking.",
        train.running_time_s
    )
}

/// A figure over distance is wider for a train with many legs.
pub(super) fn figure_width(train: &SavedTrain<'_>) -> f64 {
    (75.0 * train.summary.legs.len() as f64).clamp(1100.0, 1900.0)
}

/// The limit, and the speed in the colours of its regimes. The train runs from left to right.
pub(super) fn speed_panel(
    trains: &SavedTrains<'_>,
    train: &SavedTrain<'_>,
    other: Option<OtherSpeeds>,
    height: f64,
) -> Panel {
    let profile = train.after;
    let points = profile.points;
    let from = profile.first().km;
    let to = profile.last().km;
    let margin = 0.01 * (to - from);
    let label = if trains.saved.scenario.network.is_corridor {
        "Position (km)"
    } else {
        "Distance run (km)"
    };
    let x = Axis::new(label, from - margin, to + margin);

    let other_speeds = other.iter().flat_map(|other| &other.points).map(|point| point.y);
    let top_speed = points
        .iter()
        .map(|point| point.speed_kmh)
        .chain(other_speeds)
        .fold(0.0, f64::max);
    // A limit far above the speeds would squeeze them into the bottom of the panel.
    let limits = points.iter().map(|point| point.limit_kmh.min(1.5 * top_speed));
    let y = Axis::fitting("Speed (km/h)", limits.chain([0.0, top_speed]));

    let mut panel = Panel::new(x, y, height);
    panel.landmarks = trains.landmarks(train);
    let limit = stepped(points, |point| point.limit_kmh, |_, _| true);
    panel.add(Mark::line(limit, colours::INK, 1.0).named("Speed limit"));
    if let Some(other) = other {
        panel.add(Mark::line(other.points, other.key.colour, 1.4).named(other.key.name));
    }
    for style in REGIMES {
        for arc in arcs_in(points, style.regime) {
            panel.add(Mark::line(series(arc, |point| point.speed_kmh), style.colour, 2.4).named(style.name));
        }
    }
    panel
}

fn height_panel(speeds: &Panel, heights: Vec<Point>) -> Panel {
    let mut panel = panel_under(speeds, axis_with_zero("Height (m)", &heights), 90.0);
    let mut ground = heights.clone();
    ground.push(Point::new(heights[heights.len() - 1].x, panel.y.from));
    ground.push(Point::new(heights[0].x, panel.y.from));
    panel.add(Mark::area(ground, colours::GREY.faded(0.25)));
    panel.add(Mark::line(heights, colours::GREY, 1.0));
    panel
}

/// A panel with one line for the plan, over one for the timetable if there is that.
fn before_and_after(
    speeds: &Panel,
    train: &SavedTrain<'_>,
    label: &str,
    line: fn(&[ProfilePoint]) -> Vec<Point>,
) -> Panel {
    let after = line(train.after.points);
    let before = train.before.map(|profile| line(profile.points)).unwrap_or_default();
    let mut panel = panel_under(speeds, axis_with_zero(label, after.iter().chain(&before)), 110.0);
    panel.add(Mark::line(before, BEFORE.faded(0.6), 1.0));
    panel.add(Mark::line(after, AFTER, 1.3));
    panel
}

fn force_kn(point: &ProfilePoint) -> f64 {
    point.traction_kn - point.braking_kn
}

fn power_kw(point: &ProfilePoint) -> f64 {
    force_kn(point) * point.speed_kmh / 3.6
}

/// The force jumps at a switch, and at each change of gradient while the speed is held.
fn force_jumps(point: &ProfilePoint, next: &ProfilePoint) -> bool {
    point.regime != next.regime || point.regime == Regime::Hold
}

/// A value over km.
pub(super) fn series(points: &[ProfilePoint], value: impl Fn(&ProfilePoint) -> f64) -> Vec<Point> {
    points.iter().map(|point| Point::new(point.km, value(point))).collect()
}

/// A value over km that changes at once where it `jumps` between two points, and else gradually.
fn stepped(
    points: &[ProfilePoint],
    value: impl Fn(&ProfilePoint) -> f64,
    jumps: fn(&ProfilePoint, &ProfilePoint) -> bool,
) -> Vec<Point> {
    let mut line = Vec::new();
    for (index, point) in points.iter().enumerate() {
        line.push(Point::new(point.km, value(point)));
        if let Some(next) = points.get(index + 1)
            && jumps(point, next)
        {
            line.push(Point::new(next.km, value(point)));
        }
    }
    line
}

/// Each run of points in one regime, with the first point of the next.
pub(super) fn arcs(points: &[ProfilePoint]) -> impl Iterator<Item = &[ProfilePoint]> {
    let mut end = 0;
    points.chunk_by(|a, b| a.regime == b.regime).map(move |run| {
        let start = end;
        end += run.len();
        &points[start..points.len().min(end + 1)]
    })
}

pub(super) fn arcs_in(points: &[ProfilePoint], regime: Regime) -> impl Iterator<Item = &[ProfilePoint]> {
    arcs(points).filter(move |arc| arc[0].regime == regime)
}
