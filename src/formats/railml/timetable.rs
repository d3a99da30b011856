//! The timetable of railML 2.

use std::collections::{HashMap, HashSet};

use jiff::SignedDuration;
use jiff::civil::Date;

use super::attributes::{clean_name, optional_number};
use super::periods;
use super::points::OperationalPoints;
use crate::error::{Error, Result};
use crate::formats::times;
use crate::formats::xml::Element;
use crate::model::{ImportNotes, Service, ServiceVisit, Vehicle};

const DAY: f64 = 86_400.0;
/// The kinds of times, the most wanted first.
const SCOPES: [&str; 3] = ["scheduled", "published", "calculated"];

/// Each train part as a service. One that is faulty is left out, with a warning.
pub(super) fn read(
    root: &Element,
    points: &mut OperationalPoints,
    vehicles: &[Vehicle],
    date: Option<Date>,
    notes: &mut ImportNotes,
) -> Vec<Service> {
    let names = vehicles.iter().map(|vehicle| vehicle.name.as_str());
    let vehicle_by_name: HashMap<&str, usize> = names.zip(0..).collect();
    let mut taken_ids = HashSet::new();
    let mut services = Vec::new();
    for (part, number) in periods::train_parts(root, date, notes).into_iter().zip(1..) {
        let id = free_id(part, number, &taken_ids);
        taken_ids.insert(id.clone());
        let formation = part
            .first("formationTT")
            .and_then(|formation| formation.get("formationRef"));
        let vehicle = formation.and_then(|name| vehicle_by_name.get(clean_name(name).as_str()).copied());
        match read_visits(part, points) {
            Ok(visits) => services.push(Service {
                vehicle,
                ..Service::new(id, visits)
            }),
            Err(error) => notes.warnings.push(format!("Train {id} is left out. {error}")),
        }
    }
    warn_of_train_figures(root, notes);
    correct_distance_unit(&mut services, notes);
    services
}

/// The first of a train part's names that no earlier part has taken.
fn free_id(part: &Element, number: usize, taken_ids: &HashSet<String>) -> String {
    ["trainNumber", "name", "id"]
        .into_iter()
        .filter_map(|key| part.get(key))
        .map(clean_name)
        .chain([format!("train {number}")])
        .find(|id| !taken_ids.contains(id))
        .unwrap_or_default()
}

fn read_visits(part: &Element, points: &mut OperationalPoints) -> Result<Vec<ServiceVisit>> {
    let mut visits = Vec::new();
    let mut latest = None;
    // railML gives a distance at the start of its section, and a visit has it at the end.
    let mut distance = None;
    for element in in_sequence(part.all("ocpTT"))? {
        let mut visit = read_visit(element, distance, points)?;
        visit
            .follow(&mut latest, times::past_midnight)
            .map_err(|cause| Error::Input(format!("{}: {cause}", element.place())))?;
        visits.push(visit);
        distance = optional_number(element.first("sectionTT"), "distance", 0.0..=5e6)?;
    }
    Ok(visits)
}

/// Sorts elements by their `sequence`. One that lacks it counts with its index.
fn in_sequence(elements: Vec<&Element>) -> Result<Vec<&Element>> {
    let mut sequences = Vec::new();
    for (index, element) in elements.iter().enumerate() {
        sequences.push(element.number("sequence", 0.0..=1e9)?.unwrap_or(index as f64));
    }
    let mut order: Vec<usize> = (0..elements.len()).collect();
    order.sort_by(|&a, &b| sequences[a].total_cmp(&sequences[b]));
    Ok(order.into_iter().map(|index| elements[index]).collect())
}

fn read_visit(element: &Element, distance: Option<f64>, points: &mut OperationalPoints) -> Result<ServiceVisit> {
    let place = points.index_of(element.need("ocpRef")?, None);
    let times = preferred_times(element);
    Ok(ServiceVisit {
        arrival: read_time(times, "arrival", "arrivalDay")?,
        departure: read_time(times, "departure", "departureDay")?,
        stops: !element.has("ocpType", "pass"),
        least_dwell: least_dwell(element)?,
        distance,
        ..ServiceVisit::at(place)
    })
}

/// The `<times>` of the most wanted scope that has a time, or else one without a scope.
fn preferred_times(visit: &Element) -> Option<&Element> {
    let mut candidates = visit.all("times");
    candidates.retain(|times| times.get("arrival").is_some() || times.get("departure").is_some());
    let with_scope = |scope: &str| candidates.iter().find(|times| times.has("scope", scope));
    let without_scope = || candidates.iter().find(|times| times.get("scope").is_none());
    SCOPES.into_iter().find_map(with_scope).or_else(without_scope).copied()
}

/// The seconds from the start of the train's first day.
fn read_time(times: Option<&Element>, key: &str, day_key: &str) -> Result<Option<f64>> {
    let Some(element) = times else { return Ok(None) };
    let Some(text) = element.get(key) else { return Ok(None) };
    let time_of_day = times::parse(text)
        .or_else(|| times::parse_stamp(text))
        .ok_or_else(|| element.fault(key, "a time, as HH:MM:SS"))?;
    let day = element.number(day_key, 0.0..=300.0)?.unwrap_or(0.0);
    Ok(Some(time_of_day + DAY * day))
}

fn least_dwell(visit: &Element) -> Result<Option<f64>> {
    let Some(element) = visit.first("stopTimes") else {
        return Ok(None);
    };
    let Some(text) = element.get("minimalTime") else {
        return Ok(None);
    };
    match text.parse::<SignedDuration>().map(|duration| duration.as_secs_f64()) {
        Ok(seconds) if (0.0..=DAY).contains(&seconds) => Ok(Some(seconds)),
        _ => Err(element.fault("minimalTime", "a duration of at most a day, as PT90S")),
    }
}

fn warn_of_train_figures(root: &Element, notes: &mut ImportNotes) {
    let has_figures = |formation: &&Element| {
        ["weight", "load", "speed"]
            .iter()
            .any(|key| formation.get(key).is_some())
    };
    if let Some(first) = root.all("formationTT").into_iter().find(has_figures) {
        notes.warnings.push(format!(
            "{}: a train's own weight, load or speed is not used: each train has the figures of its formation",
            first.place()
        ));
    }
}

/// Some programs write km where the schema has metres. That shows, since no train stops every few metres.
fn correct_distance_unit(services: &mut [Service], notes: &mut ImportNotes) {
    let visits = services.iter_mut().flat_map(|service| &mut service.visits);
    let distances: Vec<&mut f64> = visits.filter_map(|visit| visit.distance.as_mut()).collect();
    if distances.is_empty() || distances.iter().any(|distance| **distance >= 100.0) {
        return;
    }
    for distance in distances {
        *distance *= 1e3;
    }
    notes
        .assumed
        .push("The distances of <sectionTT> are in km, since none reaches 100".into());
}
