//! The rolling stock of railML 2.

use std::collections::HashMap;

use crate::error::Result;
use crate::formats::limits::FORCE_ROWS;
use crate::formats::scenario::Plausible;
use crate::formats::xml::Element;
use crate::model::{Effort, GRAVITY, KMH, Notes, Resistance, Vehicle, some_of};

/// Assumed where the file has none: the braking in m/s², the rotating-mass factor and the top speed in km/h.
const DECELERATION: f64 = 0.6;
const ROTATING_MASS_FACTOR: f64 = 1.06;
const TOP_KMH: f64 = 160.0;

/// (speed, force) by ascending speed.
fn forces(parent: Option<&Element>) -> Result<Vec<(f64, f64)>> {
    let Some(table) = parent.and_then(|own| own.first("valueTable")) else {
        return Ok(Vec::new());
    };
    let unit = |key: &str, units: [(&str, f64); 2]| {
        units
            .iter()
            .find(|own| table.has(key, own.0))
            .map(|own| own.1)
            .ok_or_else(|| table.fault(key, format!("{} or {}", units[0].0, units[1].0)))
    };
    let (speed, force) = (
        unit("xValueUnit", [("km/h", KMH), ("m/s", 1.0)])?,
        unit("yValueUnit", [("N", 1.0), ("kN", 1e3)])?,
    );
    let row = |line: &Element| {
        let value = line.first("values").ok_or_else(|| line.error("lacks <values>"))?;
        Ok((
            line.need_number("xValue", 0.0..=270.0 / speed)? * speed,
            value.need_number("yValue", 0.0..=1e7 / force)? * force,
        ))
    };
    let mut rows: Vec<(f64, f64)> = table.all("valueLine").into_iter().map(row).collect::<Result<_>>()?;
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    rows.dedup_by(|later, earlier| later.0 - earlier.0 < 2e-3);
    if rows.len() > FORCE_ROWS {
        Err(table.error(format!("has more than the limit of {FORCE_ROWS} rows")))
    } else {
        Ok(rows)
    }
}

/// Davis's formula through a table's first, middle and last speed.
fn davis(table: Vec<(f64, f64)>) -> Option<Resistance> {
    let (first, last) = (*table.first()?, *table.last().filter(|_| table.len() > 2)?);
    let middle = table[table.len() / 2];
    let (lower, upper) = (
        (middle.1 - first.1) / (middle.0 - first.0),
        (last.1 - middle.1) / (last.0 - middle.0),
    );
    let c = ((upper - lower) / (last.0 - first.0)).max(0.0);
    let b = (lower - c * (first.0 + middle.0)).max(0.0);
    Some(Resistance {
        a: (first.1 - first.0 * (b + c * first.0)).max(0.0),
        b,
        c,
    })
}

fn mass(vehicle: &Element) -> Result<f64> {
    let weight = |key: &str| vehicle.number(key, 0.0..=60_000.0);
    let parts = weight("tareWeight")?
        .map(|tare| Ok(tare + weight("nettoWeight")?.unwrap_or(0.0)))
        .transpose()?;
    Ok(1e3
        * weight("bruttoWeight")?
            .or(parts)
            .ok_or_else(|| vehicle.error("lacks the attribute `bruttoWeight` or `tareWeight`"))?)
}

fn traction(propulsion: &Element) -> Result<Effort> {
    let (table, force) = (
        forces(propulsion.first("tractiveEffort"))?,
        propulsion.number("maxTractEffort", 0.0..=1e7)?,
    );
    match force.filter(|_| table.is_empty()) {
        Some(force) => Ok(Effort::new(
            force,
            propulsion
                .number("power", 0.0..=1e8)?
                .filter(|own| *own > 0.0)
                .unwrap_or(f64::INFINITY),
        )),
        None if table.is_empty() => {
            Err(propulsion.error("has neither a table of <tractiveEffort> nor `maxTractEffort`"))
        }
        None => Ok(Effort::tabulated(
            table
                .into_iter()
                .map(|(speed, force)| crate::model::EffortRow { speed, force })
                .collect(),
        )),
    }
}

/// A train of some vehicles, and what had to be assumed for it.
fn train(whole: &Element, name: String, cars: &[&Element]) -> Result<(Vehicle, Vec<String>)> {
    let (mut vehicle, mut assumed, mut inertia) = (Vehicle::plain(name, 0.0, f64::INFINITY), Vec::new(), 0.0);
    for car in cars {
        let part = car
            .first("propulsion")
            .filter(|own| own.get("rotationMassFactor").is_some())
            .or(car.first("wagon"));
        let factor = part
            .map(|own| own.number("rotationMassFactor", Plausible::ROTATING_MASS_FACTOR))
            .transpose()?
            .flatten();
        assumed.extend(
            factor
                .is_none()
                .then(|| format!("a rotating-mass factor of {ROTATING_MASS_FACTOR}")),
        );
        (vehicle.mass, inertia) = (
            vehicle.mass + mass(car)?,
            inertia + mass(car)? * factor.unwrap_or(ROTATING_MASS_FACTOR),
        );
        vehicle.length += car.number("length", Plausible::LENGTH)?.unwrap_or(0.0);
        vehicle.auxiliary_power += car
            .first("wagon")
            .map(|own| own.number("auxiliaryPowerConsumption", 0.0..=1e7))
            .transpose()?
            .flatten()
            .unwrap_or(0.0);
    }
    for own in cars.iter().copied().chain([whole]) {
        vehicle.max_speed = own
            .number("speed", 1.0..=9999.0)?
            .map_or(vehicle.max_speed, |kmh| vehicle.max_speed.min(kmh.min(650.0) * KMH));
    }
    let units: Vec<Effort> = cars
        .iter()
        .filter_map(|car| car.first("propulsion"))
        .map(traction)
        .collect::<Result<_>>()?;
    if units.is_empty() || !Plausible::MASS.contains(&vehicle.mass) {
        return Err(whole.error("needs a vehicle with <propulsion>, and a mass from 1 to 60,000 t"));
    }
    (vehicle.traction, vehicle.rotating_mass_factor) = (Effort::together(units), inertia / vehicle.mass);
    if vehicle.max_speed.is_infinite() {
        vehicle.max_speed = TOP_KMH * KMH;
        assumed.push(format!("a top speed of {TOP_KMH} km/h"));
    }
    let brakes = whole
        .first("trainBrakes")
        .or_else(|| cars.iter().find_map(|car| car.first("vehicleBrake")));
    let rate = brakes
        .map(|own| own.number("meanDeceleration", Plausible::ACCELERATION))
        .transpose()?
        .flatten();
    assumed.extend(rate.is_none().then(|| format!("braking at {DECELERATION} m/s²")));
    vehicle.max_deceleration = rate.unwrap_or(DECELERATION);
    let resistance = davis(forces(whole.first("trainResistance"))?);
    assumed.extend(
        resistance
            .is_none()
            .then(|| "a resistance of 1.5‰ of the weight + (3 + 0.02 per metre of length) N per (m/s)²".to_owned()),
    );
    vehicle.resistance = resistance.unwrap_or(Resistance {
        a: 1.5e-3 * vehicle.mass * GRAVITY,
        b: 0.0,
        c: 3.0 + 0.02 * vehicle.length,
    });
    assumed.sort();
    assumed.dedup();
    Ok((vehicle, assumed))
}

fn cars<'a>(formation: &'a Element, vehicles: &HashMap<&str, &'a Element>) -> Result<Vec<&'a Element>> {
    let mut cars = Vec::new();
    for reference in formation.all("vehicleRef") {
        let car = vehicles
            .get(reference.need("vehicleRef")?)
            .ok_or_else(|| reference.fault("vehicleRef", "the id of a vehicle"))?;
        let left = FORCE_ROWS.saturating_sub(cars.len()) as f64;
        cars.extend(std::iter::repeat_n(
            *car,
            reference.number("vehicleCount", 0.0..=left)?.unwrap_or(1.0) as usize,
        ));
    }
    Ok(cars)
}

/// Each formation, or if there are none each vehicle that can run alone, under its id.
pub(super) fn read(root: &Element, notes: &mut Notes) -> Vec<Vehicle> {
    let all = root.all("vehicle");
    let vehicles: HashMap<&str, &Element> = all.iter().filter_map(|own| Some((own.get("id")?, *own))).collect();
    let mut wholes = root.all("formation");
    if wholes.is_empty() {
        wholes = all
            .into_iter()
            .filter(|own| own.first("propulsion").is_some())
            .collect();
    }
    let (mut trains, mut assumptions): (Vec<Vehicle>, std::collections::BTreeMap<String, Vec<String>>) =
        Default::default();
    for whole in wholes {
        let cars = if whole.is("formation") {
            cars(whole, &vehicles)
        } else {
            Ok(vec![whole])
        };
        match cars.and_then(|cars| train(whole, super::clean(whole.need("id")?), &cars)) {
            Ok((vehicle, assumed)) => {
                assumed
                    .into_iter()
                    .for_each(|own| assumptions.entry(own).or_default().push(vehicle.name.clone()));
                trains.push(vehicle);
            }
            Err(error) => notes.warnings.push(format!(
                "The vehicle {} is left out. {error}",
                whole.get("id").unwrap_or("without an id")
            )),
        }
    }
    notes.assumed.extend(
        assumptions
            .iter()
            .map(|(what, names)| format!("The file lacks it, so there is {what} for {}", some_of(names))),
    );
    notes
        .assumed
        .extend((!trains.is_empty()).then(|| "The file's vehicles have no losses and no regeneration".to_owned()));
    trains
}
