//! Where time and energy go: by train, by leg, against running time, and the vehicles behind them.

use plots::{Axis, Figure, Mark, Panel, Point, Ticks, colours};

use super::Sheet;
use super::style::{AFTER, BEFORE};
use super::trains::{Train, Trains};
use crate::formats::results::{LegSummary, file_names};
use crate::model::{GRAVITY, KMH, Vehicle};

const TRAINS_PER_PAGE: usize = 32;
const PANELS_PER_PAGE: usize = 6;

fn retimed(trains: &Trains<'_>) -> &'static str {
    if trains.saved.summary.align.is_some() {
        "Aligned"
    } else {
        "Tuned"
    }
}

pub(super) fn per_train(trains: &Trains<'_>) -> Vec<Sheet> {
    let shown: Vec<&Train<'_>> = trains
        .shown()
        .filter(|_| trains.all.len() > 1 || trains.all[0].before.is_some())
        .collect();
    let values = shown
        .iter()
        .flat_map(|train| [Some(train.summary.energy_kwh), train.summary.baseline_energy_kwh])
        .flatten();
    let x = Axis::fitting("Net energy (kWh)", values.flat_map(|energy| [0.0, 1.2 * energy]));
    let figure = |page: &[&Train<'_>]| {
        let names = (0..)
            .zip(page)
            .map(|(row, train)| (f64::from(row), train.summary.id.clone()))
            .collect();
        let mut panel = Panel::new(
            x.clone(),
            Axis::new("Train", page.len() as f64 - 0.5, -0.5).with(Ticks::Named(names)),
            (24.0 * page.len() as f64).max(130.0),
        );
        for (row, summary) in (0..).map(f64::from).zip(page.iter().map(|train| train.summary)) {
            let (energy, before) = (summary.energy_kwh, summary.baseline_energy_kwh);
            panel.extend(before.map(|before| {
                Mark::rectangle((0.0, row - 0.38), (before, row - 0.02), BEFORE.faded(0.6)).named("As timetabled")
            }));
            let bar = Mark::rectangle(
                (0.0, row - if before.is_some() { -0.02 } else { 0.3 }),
                (energy, row + 0.38),
                AFTER,
            );
            panel.add(if before.is_some() {
                bar.named(retimed(trains))
            } else {
                bar
            });
            panel.extend(summary.uncoupled_energy_kwh.map(|alone| {
                Mark::dots(vec![(alone, row + 0.2)], colours::ORANGE, 3.5).named("With the line to itself")
            }));
            let saving = before
                .filter(|before| *before > 0.0)
                .map(|before| format!(" ({:+.1}%)", (1000.0 * (energy / before - 1.0)).round() / 10.0 + 0.0));
            let text = format!("{energy:.1} kWh{}", saving.unwrap_or_default()).replace('-', "−");
            panel.add(Mark::label(
                text,
                vec![(energy.max(before.unwrap_or(0.0)), row)],
                colours::INK,
            ));
        }
        let mut figure = Figure::new(format!("{}: energy per train", trains.name()), vec![panel]);
        if shown.len() < trains.all.len() {
            figure.subtitle = format!(
                "{} of the {} trains. The summary has them all.",
                shown.len(),
                trains.all.len()
            );
        }
        figure
    };
    Sheet::pages(
        "energy",
        "Energy and supplements",
        shown.chunks(TRAINS_PER_PAGE).map(figure).collect(),
    )
}

pub(super) fn supplements(trains: &Trains<'_>) -> Vec<Sheet> {
    let panel = |train: &Train<'_>| {
        let legs = &train.summary.legs;
        let percent = |leg: &LegSummary, time: f64| 100.0 * (time / leg.minimum_time_s - 1.0).max(0.0);
        let values = legs.iter().flat_map(|leg| {
            [Some(leg.running_time_s), leg.baseline_running_time_s]
                .into_iter()
                .flatten()
                .map(|time| percent(leg, time))
        });
        // A leg's bars stand between the names of its two stops.
        let stops = std::iter::once(legs.first().map(|leg| leg.from.clone()).unwrap_or_default())
            .chain(legs.iter().map(|leg| leg.to.clone()));
        let x =
            Axis::new("", -0.1, legs.len() as f64 + 0.1).with(Ticks::Named((0..).map(f64::from).zip(stops).collect()));
        let mut panel = Panel::new(x, Axis::fitting("Supplement (%)", values.chain([0.0, 1.0])), 110.0);
        panel.title = train.summary.id.clone();
        let width = (0.06 * legs.len() as f64).min(0.36);
        for (middle, leg) in (0..).map(|number| f64::from(number) + 0.5).zip(legs) {
            let bar = |from: f64, time: f64, colour| {
                Mark::rectangle(
                    (middle + from, 0.0),
                    (middle + from + width, percent(leg, time)),
                    colour,
                )
            };
            match leg.baseline_running_time_s {
                Some(before) => panel.extend([
                    bar(-width, before, BEFORE.faded(0.6)).named("As timetabled"),
                    bar(0.0, leg.running_time_s, AFTER).named(retimed(trains)),
                ]),
                None => panel.add(bar(-width / 2.0, leg.running_time_s, AFTER)),
            }
        }
        panel
    };
    let panels: Vec<Panel> = trains
        .shown()
        .filter(|_| trains.all.len() > 1 || trains.all[0].summary.legs.len() > 1)
        .map(panel)
        .collect();
    let figure = |page: &[Panel]| {
        let mut figure = Figure::new(
            format!("{}: running time supplement per leg", trains.name()),
            page.to_vec(),
        );
        figure.subtitle = "The time above that of the fastest run, between each stop and the next.".into();
        figure
    };
    Sheet::pages(
        "supplements",
        "Energy and supplements",
        panels.chunks(PANELS_PER_PAGE).map(figure).collect(),
    )
}

pub(super) fn against_time(trains: &Trains<'_>) -> Vec<Sheet> {
    let curves = trains
        .saved
        .sweep
        .chunk_by(|a, b| (&a.train, &a.from) == (&b.train, &b.from));
    let mut panels = Vec::new();
    for rows in curves.take(20 * PANELS_PER_PAGE) {
        let least: Vec<Point> = rows.iter().map(|row| (row.running_time_s, row.energy_kwh)).collect();
        let capped: Vec<Point> = rows
            .iter()
            .filter_map(|row| Some((row.running_time_s, row.capped_energy_kwh?)))
            .collect();
        let x = Axis::fitting("Running time (s)", least.iter().map(|point| point.0));
        let mut panel = Panel::new(
            x,
            Axis::fitting("Net energy (kWh)", least.iter().chain(&capped).map(|point| point.1)),
            230.0,
        );
        panel.title = format!("{}: {} to {}", rows[0].train, rows[0].from, rows[0].to);
        panel.extend([
            Mark::dashed(capped, colours::VERMILION, 1.5).named("Speed cap alone"),
            Mark::line(least, AFTER, 2.0).named("Least energy"),
        ]);
        let legs = trains
            .all
            .iter()
            .filter(|train| train.summary.id == rows[0].train)
            .flat_map(|train| &train.summary.legs);
        let own = legs
            .filter(|leg| leg.from == rows[0].from)
            .map(|leg| (leg.running_time_s, leg.energy_kwh));
        panel.add(Mark::dots(own.collect(), colours::INK, 4.0).named("This plan"));
        panels.push(panel);
    }
    let figure = |page: &[Panel]| {
        let mut figure = Figure::new(format!("{}: energy against running time", trains.name()), page.to_vec());
        figure.columns = if page.len() == 4 { 2 } else { page.len().min(3) };
        figure
            .panels
            .iter_mut()
            .for_each(|panel| panel.height *= if page.len() == 1 { 1.7 } else { 1.0 });
        figure
    };
    Sheet::pages(
        "energy-time",
        "Energy against running time",
        panels.chunks(PANELS_PER_PAGE).map(figure).collect(),
    )
}

pub(super) fn vehicles(trains: &Trains<'_>) -> Vec<Sheet> {
    let vehicles = &trains.saved.scenario.vehicles;
    let names = file_names(vehicles.iter().map(|vehicle| vehicle.name.as_str()));
    vehicles
        .iter()
        .zip(names)
        .take(50)
        .map(|(own, name)| Sheet {
            name: format!("vehicle-{name}"),
            section: "Vehicles",
            figure: vehicle(own),
        })
        .collect()
}

fn vehicle(vehicle: &Vehicle) -> Figure {
    let curve = |force: &dyn Fn(f64) -> f64| -> Vec<Point> {
        (0..=300)
            .map(|step| vehicle.max_speed * f64::from(step) / 300.0)
            .map(|speed| (speed / KMH, force(speed) / 1e3))
            .collect()
    };
    // On level track, within the acceleration limits.
    let braking = |force: f64, speed: f64| {
        force
            .min(vehicle.max_deceleration * vehicle.inertia() - vehicle.resistance.at(speed))
            .max(0.0)
    };
    let regeneration = |speed: f64| vehicle.regeneration.as_ref().map_or(0.0, |own| own.effort.at(speed));
    let traction = curve(&|speed| {
        vehicle
            .traction
            .at(speed)
            .min(vehicle.max_acceleration * vehicle.inertia() + vehicle.resistance.at(speed))
    });
    let brakes = curve(&|speed| braking(vehicle.friction_brake.at(speed) + regeneration(speed), speed));
    let y = Axis::fitting(
        "Force (kN)",
        traction.iter().chain(&brakes).map(|point| point.1).chain([0.0]),
    );
    let mut panel = Panel::new(Axis::new("Speed (km/h)", 0.0, vehicle.max_speed / KMH), y, 340.0);
    panel.extend([
        Mark::line(traction, colours::VERMILION, 2.4).named("Traction"),
        Mark::line(brakes, colours::BLUE, 2.4).named("Full brake"),
    ]);
    panel.extend(vehicle.regeneration.as_ref().map(|_| {
        Mark::dashed(curve(&|speed| braking(regeneration(speed), speed)), colours::SKY, 2.4).named("Regenerative brake")
    }));
    panel.add(Mark::line(curve(&|speed| vehicle.resistance.at(speed)), colours::INK, 1.6).named("Resistance"));
    panel.add(
        Mark::dashed(
            curve(&|speed| vehicle.resistance.at(speed) + 0.01 * GRAVITY * vehicle.mass),
            colours::GREY,
            1.2,
        )
        .named("Resistance on 10‰ uphill"),
    );
    let mut figure = Figure::new(format!("Vehicle {}: forces", vehicle.name), vec![panel]);
    (figure.subtitle, figure.width) = (
        format!(
            "{:.0} t. On level track, within its acceleration limits.",
            vehicle.mass / 1e3
        ),
        860.0,
    );
    figure
}
