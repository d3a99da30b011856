//! The timetable of railML 2.

use std::collections::{HashMap, HashSet};

use jiff::civil::Date;

use super::{Points, clean};
use crate::error::{Error, Result};
use crate::formats::times;
use crate::formats::xml::Element;
use crate::model::{Notes, Service, Vehicle, Visit};

const DAY: f64 = 86_400.0;
/// The kinds of times, the most wanted first.
const SCOPES: [&str; 3] = ["scheduled", "published", "calculated"];

fn visit(element: &Element, points: &mut Points) -> Result<Visit> {
    let all: Vec<&Element> = element
        .all("times")
        .into_iter()
        .filter(|own| own.get("arrival").or(own.get("departure")).is_some())
        .collect();
    let rank = |own: &&Element| {
        SCOPES
            .iter()
            .position(|scope| own.has("scope", scope))
            .or(own.get("scope").is_none().then_some(SCOPES.len()))
    };
    let chosen = all.into_iter().filter(|own| rank(own).is_some()).min_by_key(rank);
    let time = |key: &str, day: &str| {
        let Some(own) = chosen.filter(|own| own.get(key).is_some()) else {
            return Ok(None);
        };
        let text = own.need(key)?;
        let time = times::parse(text)
            .or_else(|| times::parse_stamp(text))
            .ok_or_else(|| own.fault(key, "a time, as HH:MM:SS"))?;
        Ok::<_, Error>(Some(time + DAY * own.number(day, 0.0..=300.0)?.unwrap_or(0.0)))
    };
    let dwell = |own: &Element| {
        let duration = own
            .need("minimalTime")?
            .parse::<jiff::SignedDuration>()
            .ok()
            .map(|own| own.as_secs_f64());
        duration
            .filter(|seconds| (0.0..=DAY).contains(seconds))
            .ok_or_else(|| own.fault("minimalTime", "a duration of at most a day, as PT90S"))
    };
    Ok(Visit {
        place: points.index(element.need("ocpRef")?, None),
        arrival: time("arrival", "arrivalDay")?,
        departure: time("departure", "departureDay")?,
        stops: !element.has("ocpType", "pass"),
        least_dwell: element
            .first("stopTimes")
            .filter(|own| own.get("minimalTime").is_some())
            .map(dwell)
            .transpose()?,
        distance: None,
    })
}

fn visits(part: &Element, points: &mut Points) -> Result<Vec<Visit>> {
    let mut elements: Vec<(f64, &Element)> = Vec::new();
    for (index, own) in part.all("ocpTT").into_iter().enumerate() {
        elements.push((own.number("sequence", 0.0..=1e9)?.unwrap_or(index as f64), own));
    }
    elements.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut visits, mut latest, mut distance) = (Vec::new(), None, None);
    for (_, element) in elements {
        let mut own = Visit {
            distance,
            ..visit(element, points)?
        };
        own.follow(&mut latest, times::past_midnight)
            .map_err(|cause| Error::Input(format!("{}: {cause}", element.place())))?;
        distance = element
            .first("sectionTT")
            .map(|own| own.number("distance", 0.0..=5e6))
            .transpose()?
            .flatten();
        visits.push(own);
    }
    Ok(visits)
}

/// Whether a date is within an element's own, as far as it has any.
fn covers(element: &Element, date: Date) -> bool {
    let [single, first, last] =
        ["singleDate", "startDate", "endDate"].map(|key| element.get(key).and_then(times::date));
    single.or(first).is_none_or(|first| first <= date) && single.or(last).is_none_or(|last| date <= last)
}

/// Whether an operating period has a date. None if the file does not say.
fn runs_on(period: &Element, timetables: &HashMap<&str, &Element>, date: Date) -> Option<bool> {
    let timetable = period
        .get("timetablePeriodRef")
        .and_then(|id| timetables.get(id).copied());
    let first = [timetable, Some(period)]
        .into_iter()
        .find_map(|own| times::date(own?.get("startDate")?));
    if !covers(period, date) || timetable.is_some_and(|own| !covers(own, date)) {
        return Some(false);
    } else if let Some((mask, first)) = period.get("bitMask").zip(first) {
        return Some(mask.as_bytes().get(first.until(date).ok()?.get_days() as usize) == Some(&b'1'));
    } else if let Some(special) = period.all("specialService").into_iter().find(|own| covers(own, date)) {
        return Some(special.has("type", "include"));
    }
    let (days, weekday) = (
        period.all("operatingDay"),
        date.weekday().to_monday_zero_offset() as usize,
    );
    let has_day = |own: &&Element| {
        own.get("operatingCode")
            .is_some_and(|code| code.as_bytes().get(weekday) == Some(&b'1'))
    };
    (!days.is_empty()).then(|| days.into_iter().filter(has_day).any(|own| covers(own, date)))
}

/// The train parts of a day, or of all days.
fn parts<'a>(root: &'a Element, date: Option<Date>, notes: &mut Notes) -> Vec<&'a Element> {
    let periods: HashMap<&str, &Element> = root
        .all("operatingPeriod")
        .into_iter()
        .filter_map(|own| Some((own.get("id")?, own)))
        .collect();
    let timetables = root
        .all("timetablePeriod")
        .into_iter()
        .filter_map(|own| Some((own.get("id")?, own)))
        .collect();
    let (mut parts, mut undated) = (root.all("trainPart"), 0);
    parts.retain(|part| {
        let period = part
            .first("operatingPeriodRef")
            .and_then(|own| periods.get(own.get("ref")?));
        let runs = period
            .zip(date)
            .and_then(|(period, date)| runs_on(period, &timetables, date));
        undated += usize::from(runs.is_none());
        runs.unwrap_or(true)
    });
    if undated > 0 && (date.is_some() || periods.len() > 1) {
        notes.assumed.push(format!(
            "{undated} trains are taken to run on one day, whatever their operating period (--date)"
        ));
    }
    parts
}

pub(super) fn read(
    root: &Element,
    points: &mut Points,
    vehicles: &[Vehicle],
    date: Option<Date>,
    notes: &mut Notes,
) -> Vec<Service> {
    let (mut services, mut ids): (Vec<Service>, HashSet<String>) = Default::default();
    let formations: HashMap<&str, usize> = vehicles
        .iter()
        .enumerate()
        .map(|(index, own)| (own.name.as_str(), index))
        .collect();
    for (number, part) in parts(root, date, notes).into_iter().enumerate() {
        let names = [part.get("trainNumber"), part.get("name"), part.get("id")]
            .into_iter()
            .flatten()
            .map(clean);
        let id = names
            .chain([format!("train {}", number + 1)])
            .find(|id| ids.insert(id.clone()))
            .unwrap_or_default();
        let vehicle = part
            .first("formationTT")
            .and_then(|own| formations.get(clean(own.get("formationRef")?).as_str()).copied());
        match visits(part, points) {
            Ok(visits) => services.push(Service { id, vehicle, visits }),
            Err(error) => notes.warnings.push(format!("Train {id} is left out. {error}")),
        }
    }
    let has_figures = |own: &&Element| ["weight", "load", "speed"].iter().any(|key| own.get(key).is_some());
    if let Some(first) = root.all("formationTT").into_iter().find(has_figures) {
        let effect = "is not used: each train has the figures of its formation";
        notes.warnings.push(format!(
            "{}: a train's own weight, load or speed {effect}",
            first.place()
        ));
    }
    // Some programs write km where the schema has metres. No train stops every few metres.
    let longest = services
        .iter()
        .flat_map(|own| &own.visits)
        .filter_map(|own| own.distance)
        .reduce(f64::max);
    if longest.is_some_and(|metres| metres < 100.0) {
        services
            .iter_mut()
            .flat_map(|own| &mut own.visits)
            .for_each(|own| own.distance = own.distance.map(|km| km * 1e3));
        notes
            .assumed
            .push("The distances of <sectionTT> are in km, since none reaches 100".into());
    }
    services
}
