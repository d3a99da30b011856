//! Running paths and rolling stock of railtoolkit, as TrainRuns.jl interprets them.
//!
//! Resistance coefficients are in ‰ of weight, for v₀ = 100 km/h and a head wind of 15 km/h. Vehicles run fully loaded,
//! and brake at a constant rate.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::fields::{Field, suggestion};
use super::limits;
use super::scenario::{Plausible, STEEPEST};
use crate::error::Result;
use crate::model::{Effort, GRAVITY, KMH, Line, Origin, Resistance, Route, Station, Steps, Vehicle};

const REFERENCE_SPEED: f64 = 100.0 * KMH;
const HEAD_WIND: f64 = 15.0 * KMH;

pub(super) fn is_railtoolkit(root: Field<'_>) -> bool {
    ["schema", "schema_version", "paths"]
        .iter()
        .any(|key| root.member(key).is_some())
}

/// The entry of a list that `id` names, or the only one, with its name.
fn pick<'a>(root: Field<'a>, key: &str, id: Option<&str>) -> Result<(Field<'a>, String)> {
    let list = root.need(key)?;
    let entries = list
        .list(limits::TRAINS)?
        .map(|field| {
            Ok(super::fields::NamedField {
                id: field.need("id")?.name()?,
                field,
            })
        })
        .collect::<Result<Vec<_>>>()?;
    let entry = list.pick(&entries, id)?;
    Ok((
        entry,
        entry
            .need("name")
            .and_then(|name| name.name())
            .or_else(|_| entry.need("id")?.name())?,
    ))
}

pub(super) fn read_path(root: Field<'_>, id: Option<&str>, origin: Origin) -> Result<Route> {
    let (path, name) = pick(root, "paths", id)?;
    let list = path.need("characteristic_sections")?;
    let mut rows: Vec<[f64; 3]> = Vec::new();
    for row in list.list(limits::TABLE_ROWS)? {
        // A row with keys may leave out what does not change.
        let fields = match row.members() {
            Ok(_) => [
                Some(row.need("position")?),
                row.member("speed"),
                row.member("resistance"),
            ],
            Err(_) => row.tuple("[position in m, limit in km/h, resistance in ‰]")?.map(Some),
        };
        let ranges = [-limits::KM * 1e3..=limits::KM * 1e3, 1.0..=650.0, -STEEPEST..=STEEPEST];
        let mut values = rows.last().copied().unwrap_or([0.0, f64::INFINITY, 0.0]);
        for ((value, field), range) in values.iter_mut().zip(fields).zip(ranges) {
            *value = field.map_or(Ok(*value), |field| field.number(range))?;
        }
        if let Some(last) = rows.last().filter(|last| values[0] <= last[0]) {
            return Err(row.error(format!("must ascend, but {} m follows {} m", values[0], last[0])));
        }
        rows.push(values);
    }
    let length = rows.last().map_or(0.0, |last| last[0] - rows[0][0]);
    if !(1.0..=limits::LEG_KM * 1e3).contains(&length) {
        return Err(list.error(format!(
            "needs at least two rows, from 1 m to {} km apart",
            limits::LEG_KM
        )));
    }
    let steps = |column: usize, unit: f64| {
        let mut steps: Vec<(f64, f64)> = rows[..rows.len() - 1]
            .iter()
            .map(|row| (row[0], row[column] * unit))
            .collect();
        steps.dedup_by_key(|step| step.1);
        Steps::new(
            steps
                .into_iter()
                .map(|(from, value)| crate::model::StepRow { from, value })
                .collect(),
            0.0,
        )
    };
    let line = Line {
        speed_limits: steps(1, KMH),
        gradients: steps(2, 1e-3),
        ..Line::default()
    };
    let stops = vec![
        Station::halt("start".into(), rows[0][0]),
        Station::halt("end".into(), rows[0][0] + length),
    ];
    Ok(Route {
        name,
        line,
        stops,
        origin,
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Freight,
    Passenger,
    Locomotive,
    MultipleUnit,
}

#[derive(Clone, Copy)]
struct Car<'a> {
    field: Field<'a>,
    kind: Kind,
    /// Empty.
    mass: f64,
    load: f64,
    length: f64,
    max_speed: f64,
    rotating_mass_factor: f64,
    /// Base, rolling and air, per unit of weight.
    coefficients: [f64; 3],
}

fn optional(field: Field<'_>, key: &str, range: RangeInclusive<f64>, default: f64) -> Result<f64> {
    field.need(key).map_or(Ok(default), |own| own.number(range))
}

impl<'a> Car<'a> {
    fn read(field: Field<'a>) -> Result<Self> {
        let kind = field.need("vehicle_type")?.choice(&[
            ("freight", Kind::Freight),
            ("passenger", Kind::Passenger),
            ("traction unit", Kind::Locomotive),
            ("multiple unit", Kind::MultipleUnit),
        ])?;
        let coefficient = |key: &str| Ok(optional(field, key, 0.0..=100.0, 0.0)? / 1e3);
        let usual_factor = if matches!(kind, Kind::Freight | Kind::Passenger) {
            1.06
        } else {
            1.09
        };
        Ok(Self {
            field,
            kind,
            mass: field.need("mass")?.number_with_hint(1.0..=10_000.0, "Is it in kg?")? * 1e3,
            load: optional(field, "load_limit", 0.0..=10_000.0, 0.0)? * 1e3,
            length: field.need("length")?.number(Plausible::LENGTH)?,
            max_speed: optional(field, "speed_limit", 1.0..=1000.0, 650.0)?.min(650.0) * KMH,
            rotating_mass_factor: optional(field, "rotation_mass", Plausible::ROTATING_MASS_FACTOR, usual_factor)?,
            coefficients: [
                coefficient("base_resistance")?,
                coefficient("rolling_resistance")?,
                coefficient("air_resistance")?,
            ],
        })
    }

    fn pulls(&self) -> bool {
        matches!(self.kind, Kind::Locomotive | Kind::MultipleUnit)
    }

    fn driven_mass(&self) -> Result<f64> {
        Ok(optional(self.field, "mass_traction", 0.0..=self.mass / 1e3, self.mass / 1e3)? * 1e3)
    }

    fn tractive_effort(&self) -> Result<Vec<(f64, f64)>> {
        let (list, mut table) = (self.field.need("tractive_effort")?, Vec::new());
        for row in list.list(limits::FORCE_ROWS)? {
            let [speed, force] = row.tuple("[speed in km/h, force in N]")?;
            let least = table.last().map_or(0.0, |last: &(f64, f64)| last.0 / KMH + 0.01);
            table.push((
                speed.number(least..=1000.0)? * KMH,
                force.number(0.0..=10.0 * self.mass)?,
            ));
        }
        if table
            .iter()
            .all(|row| row.1 < *Plausible { mass: self.mass }.traction().start())
        {
            return Err(list.error("is too weak to move the vehicle. Is it in kN, where N is meant?"));
        }
        Ok(table)
    }
}

/// Davis's terms of weight · (base + rolling · v/v₀ + air · ((v + wind)/v₀)²).
fn davis(mass: f64, [base, rolling, air]: [f64; 3], wind: f64) -> [f64; 3] {
    let air = air / (REFERENCE_SPEED * REFERENCE_SPEED);
    [
        base + air * wind * wind,
        rolling / REFERENCE_SPEED + 2.0 * air * wind,
        air,
    ]
    .map(|term| term * mass * GRAVITY)
}

fn resistance(cars: &[Car<'_>], is_passenger: bool) -> Result<Resistance> {
    let (units, trailers): (Vec<&Car<'_>>, Vec<&Car<'_>>) = cars.iter().partition(|car| car.pulls());
    let mean = |term: usize| {
        trailers
            .iter()
            .map(|car| car.coefficients[term] / trailers.len() as f64)
            .sum::<f64>()
    };
    let (rolling, wind) = if is_passenger { (mean(1), HEAD_WIND) } else { (0.0, 0.0) };
    let mut terms = davis(
        trailers.iter().map(|car| car.mass + car.load).sum(),
        [mean(0), rolling, mean(2)],
        wind,
    );
    for unit in units {
        let ([base, rolling, air], driven) = (unit.coefficients, unit.driven_mass()? / unit.mass);
        let own = davis(
            unit.mass,
            [base * driven + rolling * (1.0 - driven), 0.0, air],
            HEAD_WIND,
        );
        terms = std::array::from_fn(|term| terms[term] + own[term]);
    }
    Ok(Resistance {
        a: terms[0],
        b: terms[1],
        c: terms[2],
    })
}

fn formation<'a>(root: Field<'a>, id: Option<&str>) -> Result<(Vec<Car<'a>>, Field<'a>, String)> {
    if root.member("trains").is_none() {
        let (only, name) = pick(root, "vehicles", id)?;
        return Ok((vec![Car::read(only)?], only, name));
    }
    let entries = root
        .need("vehicles")?
        .list(limits::TRAINS)?
        .map(|own| Ok((own.need("id")?.name()?, own)));
    let vehicles: HashMap<String, Field<'a>> = entries.collect::<Result<_>>()?;
    let (train, name) = pick(root, "trains", id)?;
    let car = |entry: Field<'a>| {
        let id = entry.name()?;
        Car::read(*vehicles.get(&id).ok_or_else(|| {
            let mut known: Vec<&str> = vehicles.keys().map(String::as_str).collect();
            known.sort_unstable();
            entry.error(format!("is no vehicle. {}", suggestion(&id, known.into_iter())))
        })?)
    };
    let list = train.need("formation")?;
    Ok((
        list.list(limits::FORCE_ROWS)?.map(car).collect::<Result<_>>()?,
        list,
        name,
    ))
}

pub(super) fn read_train(root: Field<'_>, id: Option<&str>, mut origin: Origin) -> Result<Vehicle> {
    let (cars, field, name) = formation(root, id)?;
    let units = || cars.iter().filter(|car| car.pulls());
    let leader = units()
        .next()
        .ok_or_else(|| field.error("needs a traction unit or a multiple unit"))?;
    let sum = |of: fn(&Car<'_>) -> f64| cars.iter().map(of).sum::<f64>();
    let (mass, length) = (sum(|car| car.mass + car.load), sum(|car| car.length));
    if !Plausible::MASS.contains(&mass) || !Plausible::LENGTH.contains(&length) {
        return Err(field.error(format!(
            "makes a train of {} t and {length} m, which is too much",
            mass / 1e3
        )));
    }
    let is_passenger = cars
        .iter()
        .any(|car| matches!(car.kind, Kind::Passenger | Kind::MultipleUnit));
    let max_deceleration = match leader.field.need("a_braking") {
        Ok(rate) => rate.number(0.01..=10.0).or_else(|_| rate.number(-10.0..=-0.01))?.abs(),
        Err(_) => {
            let rate = if is_passenger { 0.375 } else { 0.225 };
            origin.warnings.push(format!(
                "{}: there is no `a_braking`, so {rate} m/s² is assumed",
                leader.field.place()
            ));
            rate
        }
    };
    let tables: Vec<Vec<(f64, f64)>> = units().map(Car::tractive_effort).collect::<Result<_>>()?;
    Ok(Vehicle {
        rotating_mass_factor: sum(|car| car.mass * car.rotating_mass_factor) / sum(|car| car.mass),
        length,
        traction: Effort::together(
            tables
                .into_iter()
                .map(|table| {
                    Effort::tabulated(
                        table
                            .into_iter()
                            .map(|(speed, force)| crate::model::EffortRow { speed, force })
                            .collect(),
                    )
                })
                .collect(),
        ),
        max_deceleration,
        resistance: resistance(&cars, is_passenger)?,
        origin,
        ..Vehicle::plain(
            name,
            mass,
            cars.iter().map(|car| car.max_speed).fold(f64::INFINITY, f64::min),
        )
    })
}
