//! Railtoolkit rolling stock: a formation of cars, which becomes one vehicle.
//!
//! Resistance coefficients are in ‰ of weight, for v₀ = 100 km/h and a head wind of 15 km/h. Cars run fully loaded, and
//! brake at a constant rate.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::{entries, name_of, pick};
use crate::error::Result;
use crate::formats::fields::{Field, suggestion};
use crate::formats::limits;
use crate::formats::scenario::Plausible;
use crate::model::{Effort, EffortRow, GRAVITY, KMH, Origin, Resistance, Vehicle};

const REFERENCE_SPEED: f64 = 100.0 * KMH;
const HEAD_WIND: f64 = 15.0 * KMH;

#[derive(Clone, Copy, PartialEq)]
enum CarKind {
    Freight,
    Passenger,
    Locomotive,
    MultipleUnit,
}

impl CarKind {
    fn pulls(self) -> bool {
        matches!(self, Self::Locomotive | Self::MultipleUnit)
    }

    fn carries_passengers(self) -> bool {
        matches!(self, Self::Passenger | Self::MultipleUnit)
    }
}

/// A resistance per unit of weight: base + rolling · v/v₀ + air · ((v + wind)/v₀)².
#[derive(Clone, Copy)]
struct WeightCoefficients {
    base: f64,
    rolling: f64,
    air: f64,
}

impl WeightCoefficients {
    /// The same resistance as Davis's terms, for a mass.
    fn davis(self, mass: f64, wind: f64) -> Resistance {
        let air = self.air / (REFERENCE_SPEED * REFERENCE_SPEED);
        let force = |per_weight: f64| per_weight * mass * GRAVITY;
        Resistance {
            a: force(self.base + air * wind * wind),
            b: force(self.rolling / REFERENCE_SPEED + 2.0 * air * wind),
            c: force(air),
        }
    }
}

#[derive(Clone, Copy)]
struct StockCar<'a> {
    field: Field<'a>,
    kind: CarKind,
    empty_mass: f64,
    load: f64,
    length: f64,
    max_speed: f64,
    rotating_mass_factor: f64,
    coefficients: WeightCoefficients,
}

fn number_or(entry: Field<'_>, key: &str, range: RangeInclusive<f64>, default: f64) -> Result<f64> {
    entry.need(key).map_or(Ok(default), |field| field.number(range))
}

impl<'a> StockCar<'a> {
    fn read(field: Field<'a>) -> Result<Self> {
        let kind = field.need("vehicle_type")?.choice(&[
            ("freight", CarKind::Freight),
            ("passenger", CarKind::Passenger),
            ("traction unit", CarKind::Locomotive),
            ("multiple unit", CarKind::MultipleUnit),
        ])?;
        let coefficient = |key: &str| Ok(number_or(field, key, 0.0..=100.0, 0.0)? / 1e3);
        let usual_factor = if kind.pulls() { 1.09 } else { 1.06 };
        Ok(Self {
            field,
            kind,
            empty_mass: field.need("mass")?.number_with_hint(1.0..=10_000.0, "Is it in kg?")? * 1e3,
            load: number_or(field, "load_limit", 0.0..=10_000.0, 0.0)? * 1e3,
            length: field.need("length")?.number(Plausible::LENGTH)?,
            max_speed: number_or(field, "speed_limit", 1.0..=1000.0, 650.0)?.min(650.0) * KMH,
            rotating_mass_factor: number_or(field, "rotation_mass", Plausible::ROTATING_MASS_FACTOR, usual_factor)?,
            coefficients: WeightCoefficients {
                base: coefficient("base_resistance")?,
                rolling: coefficient("rolling_resistance")?,
                air: coefficient("air_resistance")?,
            },
        })
    }

    fn loaded_mass(&self) -> f64 {
        self.empty_mass + self.load
    }

    /// For a car that pulls, the base coefficient is that of its driven axles, and the rolling one that of the others.
    fn unit_resistance(&self) -> Result<Resistance> {
        let tonnes = self.empty_mass / 1e3;
        let driven_mass = number_or(self.field, "mass_traction", 0.0..=tonnes, tonnes)? * 1e3;
        let driven = driven_mass / self.empty_mass;
        let WeightCoefficients { base, rolling, air } = self.coefficients;
        let combined = WeightCoefficients {
            base: base * driven + rolling * (1.0 - driven),
            rolling: 0.0,
            air,
        };
        Ok(combined.davis(self.empty_mass, HEAD_WIND))
    }

    fn tractive_effort(&self) -> Result<Effort> {
        let list = self.field.need("tractive_effort")?;
        let mut table: Vec<EffortRow> = Vec::new();
        for row in list.list(limits::FORCE_ROWS)? {
            let [speed, force] = row.tuple("[speed in km/h, force in N]")?;
            let least_kmh = table.last().map_or(0.0, |before| before.speed / KMH + 0.01);
            table.push(EffortRow {
                speed: speed.number(least_kmh..=1000.0)? * KMH,
                force: force.number(0.0..=10.0 * self.empty_mass)?,
            });
        }
        let least_force = *Plausible { mass: self.empty_mass }.traction().start();
        if table.iter().all(|row| row.force < least_force) {
            return Err(list.error("is too weak to move the vehicle. Is it in kN, where N is meant?"));
        }
        Ok(Effort::tabulated(table))
    }
}

struct StockFormation<'a> {
    name: String,
    cars: Vec<StockCar<'a>>,
    /// The field to blame if the cars together are no sound train.
    field: Field<'a>,
}

impl<'a> StockFormation<'a> {
    /// One of the file's `trains`, or one of its `vehicles` if it has no trains.
    fn read(root: Field<'a>, id: Option<&str>) -> Result<Self> {
        if root.member("trains").is_none() {
            let field = pick(root, "vehicles", id)?;
            return Ok(Self {
                name: name_of(field)?,
                cars: vec![StockCar::read(field)?],
                field,
            });
        }
        let vehicles: BTreeMap<String, Field<'a>> = entries(root.need("vehicles")?)?
            .into_iter()
            .map(|entry| (entry.id, entry.field))
            .collect();
        let train = pick(root, "trains", id)?;
        let field = train.need("formation")?;
        let mut cars = Vec::new();
        for entry in field.list(limits::FORCE_ROWS)? {
            let id = entry.name()?;
            let Some(&vehicle) = vehicles.get(&id) else {
                let advice = suggestion(&id, vehicles.keys().map(String::as_str));
                return Err(entry.error(format!("is no vehicle. {advice}")));
            };
            cars.push(StockCar::read(vehicle)?);
        }
        Ok(Self {
            name: name_of(train)?,
            cars,
            field,
        })
    }

    /// The cars that pull.
    fn units(&self) -> impl Iterator<Item = &StockCar<'a>> {
        self.cars.iter().filter(|car| car.kind.pulls())
    }

    fn total(&self, of: impl Fn(&StockCar<'a>) -> f64) -> f64 {
        self.cars.iter().map(of).sum()
    }

    fn is_passenger(&self) -> bool {
        self.cars.iter().any(|car| car.kind.carries_passengers())
    }

    /// The cars that are pulled count as one, with the means of their coefficients. Freight has no rolling term or
    /// wind.
    fn trailer_resistance(&self) -> Resistance {
        let trailers: Vec<&StockCar<'_>> = self.cars.iter().filter(|car| !car.kind.pulls()).collect();
        let count = trailers.len() as f64;
        let mean = |of: fn(WeightCoefficients) -> f64| trailers.iter().map(|car| of(car.coefficients) / count).sum();
        let means = WeightCoefficients {
            base: mean(|coefficients| coefficients.base),
            rolling: mean(|coefficients| coefficients.rolling),
            air: mean(|coefficients| coefficients.air),
        };
        let mass = trailers.iter().map(|car| car.loaded_mass()).sum();
        if self.is_passenger() {
            means.davis(mass, HEAD_WIND)
        } else {
            WeightCoefficients { rolling: 0.0, ..means }.davis(mass, 0.0)
        }
    }

    fn resistance(&self) -> Result<Resistance> {
        let mut total = self.trailer_resistance();
        for unit in self.units() {
            let resistance = unit.unit_resistance()?;
            total.a += resistance.a;
            total.b += resistance.b;
            total.c += resistance.c;
        }
        Ok(total)
    }

    /// The rate of the first car that pulls, whichever sign the file gives it.
    fn deceleration(&self, leader: &StockCar<'_>, origin: &mut Origin) -> Result<f64> {
        if let Ok(rate) = leader.field.need("a_braking") {
            return Ok(rate.number(0.01..=10.0).or_else(|_| rate.number(-10.0..=-0.01))?.abs());
        }
        let rate = if self.is_passenger() { 0.375 } else { 0.225 };
        let place = leader.field.place();
        origin
            .warnings
            .push(format!("{place}: there is no `a_braking`, so {rate} m/s² is assumed"));
        Ok(rate)
    }
}

pub(crate) fn read_train(root: Field<'_>, id: Option<&str>, mut origin: Origin) -> Result<Vehicle> {
    let formation = StockFormation::read(root, id)?;
    let Some(leader) = formation.units().next() else {
        return Err(formation.field.error("needs a traction unit or a multiple unit"));
    };
    let mass = formation.total(StockCar::loaded_mass);
    let length = formation.total(|car| car.length);
    if !Plausible::MASS.contains(&mass) || !Plausible::LENGTH.contains(&length) {
        let tonnes = mass / 1e3;
        return Err(formation
            .field
            .error(format!("makes a train of {tonnes} t and {length} m, which is too much")));
    }
    let max_deceleration = formation.deceleration(leader, &mut origin)?;
    let efforts = formation
        .units()
        .map(StockCar::tractive_effort)
        .collect::<Result<_>>()?;
    let empty_inertia = formation.total(|car| car.empty_mass * car.rotating_mass_factor);
    let max_speed = formation
        .cars
        .iter()
        .map(|car| car.max_speed)
        .fold(f64::INFINITY, f64::min);
    Ok(Vehicle {
        rotating_mass_factor: empty_inertia / formation.total(|car| car.empty_mass),
        length,
        traction: Effort::together(efforts),
        max_deceleration,
        resistance: formation.resistance()?,
        origin,
        ..Vehicle::plain(formation.name, mass, max_speed)
    })
}
