//! The rolling stock of railML 2.

use std::collections::{BTreeMap, BTreeSet};

use super::attributes::{ElementsById, by_id, capped_speed, clean_name, optional_number};
use super::forces;
use crate::error::Result;
use crate::formats::limits::FORCE_ROWS;
use crate::formats::scenario::Plausible;
use crate::formats::xml::Element;
use crate::model::{Effort, GRAVITY, ImportNotes, KMH, Resistance, Vehicle, some_of};

/// The braking in m/s², where the file has none.
const ASSUMED_DECELERATION: f64 = 0.6;
const ASSUMED_ROTATING_MASS_FACTOR: f64 = 1.06;
const ASSUMED_TOP_KMH: f64 = 160.0;

/// Each formation, or if there are none each vehicle that can run alone, under its id.
pub(super) fn read(root: &Element, notes: &mut ImportNotes) -> Vec<Vehicle> {
    let cars = root.all("vehicle");
    let cars_by_id = by_id(cars.iter().copied());
    let mut trains = root.all("formation");
    if trains.is_empty() {
        trains = cars;
        trains.retain(|car| car.first("propulsion").is_some());
    }

    let mut vehicles = Vec::new();
    let mut names_by_assumption: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for train in trains {
        let mut assumptions = BTreeSet::new();
        match Formation::of(train, &cars_by_id).and_then(|formation| formation.vehicle(&mut assumptions)) {
            Ok(vehicle) => {
                for assumption in assumptions {
                    names_by_assumption
                        .entry(assumption)
                        .or_default()
                        .push(vehicle.name.clone());
                }
                vehicles.push(vehicle);
            }
            Err(error) => {
                let id = train.get("id").unwrap_or("without an id");
                notes.warnings.push(format!("The vehicle {id} is left out. {error}"));
            }
        }
    }
    for (assumption, names) in names_by_assumption {
        let names = some_of(&names);
        notes
            .assumed
            .push(format!("The file lacks it, so there is {assumption} for {names}"));
    }
    if !vehicles.is_empty() {
        notes
            .assumed
            .push("The file's vehicles have no losses and no regeneration".into());
    }
    vehicles
}

/// A train and its cars. Its methods add to `assumed` whatever figure the file lacks.
struct Formation<'a> {
    /// A `<formation>`, or a `<vehicle>` that runs alone.
    train: &'a Element,
    cars: Vec<&'a Element>,
}

impl<'a> Formation<'a> {
    fn of(train: &'a Element, cars_by_id: &ElementsById<'a>) -> Result<Self> {
        if !train.is("formation") {
            return Ok(Self {
                train,
                cars: vec![train],
            });
        }
        let mut cars = Vec::new();
        for reference in train.all("vehicleRef") {
            let Some(&car) = cars_by_id.get(reference.need("vehicleRef")?) else {
                return Err(reference.fault("vehicleRef", "the id of a vehicle"));
            };
            let most = FORCE_ROWS.saturating_sub(cars.len()) as f64;
            let count = reference.number("vehicleCount", 0.0..=most)?.unwrap_or(1.0);
            cars.extend(std::iter::repeat_n(car, count as usize));
        }
        Ok(Self { train, cars })
    }

    fn vehicle(&self, assumed: &mut BTreeSet<String>) -> Result<Vehicle> {
        let name = clean_name(self.train.need("id")?);
        let mut vehicle = Vehicle::plain(name, 0.0, f64::INFINITY);
        let mut inertia = 0.0;
        for car in &self.cars {
            let factor = rotating_mass_factor(car, assumed)?;
            let mass = mass(car)?;
            vehicle.mass += mass;
            inertia += mass * factor;
            vehicle.length += car.number("length", Plausible::LENGTH)?.unwrap_or(0.0);
            let auxiliary_power = optional_number(car.first("wagon"), "auxiliaryPowerConsumption", 0.0..=1e7)?;
            vehicle.auxiliary_power += auxiliary_power.unwrap_or(0.0);
        }
        vehicle.max_speed = self.top_speed(assumed)?;

        let propulsions = self.cars.iter().filter_map(|car| car.first("propulsion"));
        let efforts: Vec<Effort> = propulsions.map(forces::traction).collect::<Result<_>>()?;
        if efforts.is_empty() || !Plausible::MASS.contains(&vehicle.mass) {
            return Err(self
                .train
                .error("needs a vehicle with <propulsion>, and a mass from 1 to 60,000 t"));
        }
        vehicle.traction = Effort::together(efforts);
        vehicle.rotating_mass_factor = inertia / vehicle.mass;
        vehicle.max_deceleration = self.deceleration(assumed)?;
        vehicle.resistance = self.resistance(&vehicle, assumed)?;
        Ok(vehicle)
    }

    /// The lowest top speed of the cars and of the train as a whole.
    fn top_speed(&self, assumed: &mut BTreeSet<String>) -> Result<f64> {
        let mut speeds_kmh = Vec::new();
        for element in self.cars.iter().chain([&self.train]) {
            speeds_kmh.extend(element.number("speed", 1.0..=9999.0)?);
        }
        if let Some(kmh) = speeds_kmh.into_iter().reduce(f64::min) {
            return Ok(capped_speed(kmh));
        }
        assumed.insert(format!("a top speed of {ASSUMED_TOP_KMH} km/h"));
        Ok(ASSUMED_TOP_KMH * KMH)
    }

    /// The braking of the train, or else that of its first car with a brake.
    fn deceleration(&self, assumed: &mut BTreeSet<String>) -> Result<f64> {
        let car_brake = || self.cars.iter().find_map(|car| car.first("vehicleBrake"));
        let brake = self.train.first("trainBrakes").or_else(car_brake);
        if let Some(deceleration) = optional_number(brake, "meanDeceleration", Plausible::ACCELERATION)? {
            return Ok(deceleration);
        }
        assumed.insert(format!("braking at {ASSUMED_DECELERATION} m/s²"));
        Ok(ASSUMED_DECELERATION)
    }

    /// The running resistance from the file's table, or else from the vehicle's mass and length.
    fn resistance(&self, vehicle: &Vehicle, assumed: &mut BTreeSet<String>) -> Result<Resistance> {
        if let Some(resistance) = forces::resistance(self.train)? {
            return Ok(resistance);
        }
        assumed.insert("a resistance of 1.5‰ of the weight + (3 + 0.02 per metre of length) N per (m/s)²".into());
        Ok(Resistance {
            a: 1.5e-3 * vehicle.mass * GRAVITY,
            b: 0.0,
            c: 3.0 + 0.02 * vehicle.length,
        })
    }
}

/// The mass of a loaded car, in kg.
fn mass(car: &Element) -> Result<f64> {
    let tonnes = |key: &str| car.number(key, 0.0..=60_000.0);
    let tare_and_load = match tonnes("tareWeight")? {
        Some(tare) => Some(tare + tonnes("nettoWeight")?.unwrap_or(0.0)),
        None => None,
    };
    match tonnes("bruttoWeight")?.or(tare_and_load) {
        Some(gross) => Ok(1e3 * gross),
        None => Err(car.error("lacks the attribute `bruttoWeight` or `tareWeight`")),
    }
}

fn rotating_mass_factor(car: &Element, assumed: &mut BTreeSet<String>) -> Result<f64> {
    const KEY: &str = "rotationMassFactor";
    let propulsion = car
        .first("propulsion")
        .filter(|propulsion| propulsion.get(KEY).is_some());
    let part = propulsion.or(car.first("wagon"));
    if let Some(factor) = optional_number(part, KEY, Plausible::ROTATING_MASS_FACTOR)? {
        return Ok(factor);
    }
    assumed.insert(format!("a rotating-mass factor of {ASSUMED_ROTATING_MASS_FACTOR}"));
    Ok(ASSUMED_ROTATING_MASS_FACTOR)
}
