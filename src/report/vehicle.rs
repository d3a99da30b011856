//! Each vehicle's forces against its speed, on level track and within its acceleration limits.

use plots::{Axis, Figure, Mark, Panel, Point, colours};

use super::Sheet;
use super::axes::axis_with_zero;
use super::trains::SavedTrains;
use crate::formats::results::file_names;
use crate::model::{GRAVITY, KMH, Vehicle};

const MOST_VEHICLES: usize = 50;
const SPEED_STEPS: u32 = 300;

pub(super) fn forces(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let vehicles = &trains.saved.scenario.vehicles;
    let names = file_names(vehicles.iter().map(|vehicle| vehicle.name.as_str()));
    let sheets = vehicles.iter().zip(names).map(|(vehicle, name)| Sheet {
        name: format!("vehicle-{name}"),
        section: "Vehicles",
        figure: figure(vehicle),
    });
    sheets.take(MOST_VEHICLES).collect()
}

/// A force in N against the speed in m/s, as points of km/h and kN.
fn curve(vehicle: &Vehicle, force: impl Fn(f64) -> f64) -> Vec<Point> {
    let speeds = (0..=SPEED_STEPS).map(|step| vehicle.max_speed * f64::from(step) / f64::from(SPEED_STEPS));
    speeds
        .map(|speed| Point::new(speed / KMH, force(speed) / 1e3))
        .collect()
}

fn figure(vehicle: &Vehicle) -> Figure {
    let resistance = |speed: f64| vehicle.resistance.at(speed);
    let most_traction = |speed: f64| vehicle.max_acceleration * vehicle.inertia() + resistance(speed);
    let most_braking = |speed: f64| vehicle.max_deceleration * vehicle.inertia() - resistance(speed);
    let regeneration = |speed: f64| {
        vehicle
            .regeneration
            .as_ref()
            .map_or(0.0, |brake| brake.effort.at(speed))
    };
    let all_brakes = |speed: f64| vehicle.friction_brake.at(speed) + regeneration(speed);

    let traction = curve(vehicle, |speed| vehicle.traction.at(speed).min(most_traction(speed)));
    let full_brake = curve(vehicle, |speed| all_brakes(speed).min(most_braking(speed)).max(0.0));
    let x = Axis::new("Speed (km/h)", 0.0, vehicle.max_speed / KMH);
    let y = axis_with_zero("Force (kN)", traction.iter().chain(&full_brake));
    let mut panel = Panel::new(x, y, 340.0);
    panel.add(Mark::line(traction, colours::VERMILION, 2.4).named("Traction"));
    panel.add(Mark::line(full_brake, colours::BLUE, 2.4).named("Full brake"));
    if vehicle.regeneration.is_some() {
        let regenerative = curve(vehicle, |speed| regeneration(speed).min(most_braking(speed)).max(0.0));
        panel.add(Mark::dashed(regenerative, colours::SKY, 2.4).named("Regenerative brake"));
    }
    panel.add(Mark::line(curve(vehicle, resistance), colours::INK, 1.6).named("Resistance"));
    let uphill = curve(vehicle, |speed| resistance(speed) + 0.01 * GRAVITY * vehicle.mass);
    panel.add(Mark::dashed(uphill, colours::GREY, 1.2).named("Resistance on 10‰ uphill"));

    let mut figure = Figure::new(format!("Vehicle {}: forces", vehicle.name), vec![panel]);
    figure.subtitle = format!(
        "{:.0} t. On level track, within its acceleration limits.",
        vehicle.mass / 1e3
    );
    figure.width = 860.0;
    figure
}
