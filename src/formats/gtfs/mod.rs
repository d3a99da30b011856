//! GTFS Schedule feeds: a day's trains out, and tuned times back in.

mod calendar;
mod distances;
mod feed;
mod retime;
mod stops;
mod trips;

use std::collections::{BTreeMap, HashMap};

use calendar::Calendar;
pub(crate) use feed::Feed;
use jiff::civil::Date;
pub(crate) use retime::retimed;
use stops::Stops;
use trips::{Route, Trip};

use super::suggestion;
use crate::error::{Error, Result};
use crate::model::{Notes, Service, Services, Visit, clock};

/// One day of some routes.
pub(crate) struct Day {
    pub name: String,
    pub services: Services,
    /// The preset for the kind of its routes.
    pub preset: &'static str,
}

fn per_service(trips: &[Trip]) -> HashMap<&str, usize> {
    let mut counts = HashMap::new();
    trips
        .iter()
        .for_each(|trip| *counts.entry(trip.service.as_str()).or_default() += trip.starts.len().max(1));
    counts
}

fn day(date: Date) -> String {
    format!("{:?} {date}", date.weekday())
}

/// The routes that are asked for by id or name, or else all that are railways.
fn choose<'a>(
    routes: &'a BTreeMap<String, Route>,
    asked: &[String],
    notes: &mut Notes,
) -> Result<BTreeMap<&'a str, &'a Route>> {
    let all = || routes.iter().map(|(id, route)| (id.as_str(), route));
    let mut chosen: BTreeMap<&str, &Route> = all()
        .filter(|own| asked.is_empty() && own.1.preset().is_some())
        .collect();
    if asked.is_empty() && chosen.len() < routes.len() {
        let others: Vec<&str> = all().filter(|own| own.1.preset().is_none()).map(|own| own.0).collect();
        notes.warnings.push(format!(
            "These routes are no railways, and are left out: {}",
            crate::model::some_of(&others)
        ));
    }
    for name in asked {
        let is_named = |own: &(&str, &Route)| {
            [own.0, &own.1.name]
                .iter()
                .any(|own| own.to_lowercase() == name.trim().to_lowercase())
        };
        let found: Vec<(&str, &Route)> = all()
            .filter(|own| {
                if routes.contains_key(name) {
                    own.0 == name
                } else {
                    is_named(own)
                }
            })
            .collect();
        if found.is_empty() {
            return Err(Error::Input(format!(
                "there is no route {name:?}. {}",
                suggestion(name, all().map(|own| own.0))
            )));
        } else if found.iter().all(|own| own.1.preset().is_none()) {
            return Err(Error::Input(format!(
                "route {name:?} is no railway: its route_type is {}",
                found[0].1.kind
            )));
        }
        chosen.extend(found.into_iter().filter(|own| own.1.preset().is_some()));
    }
    Ok(chosen)
}

pub(crate) fn read(feed: &mut Feed, routes: &[String], date: Option<Date>, notes: &mut Notes) -> Result<Day> {
    let (all, calendar, stops) = (trips::routes(feed)?, Calendar::read(feed)?, Stops::read(feed)?);
    let (routes, source) = (choose(&all, routes, notes)?, feed.path.display().to_string());
    let mut trips = trips::heads(feed, |route, _| routes.contains_key(route))?;
    let Some([first, last, busiest]) = calendar.span(&per_service(&trips)) else {
        return Err(Error::Input(format!(
            "{source} has no railway trip with a day in calendar.txt or calendar_dates.txt"
        )));
    };
    notes.assumed.extend(
        date.is_none()
            .then(|| format!("The day is {}, the first with the most trips (--date)", day(busiest))),
    );
    let date = date.unwrap_or(busiest);
    trips.retain(|trip| calendar.runs(&trip.service, date));
    if trips.is_empty() {
        let (asked, busiest) = (day(date), day(busiest));
        return Err(Error::Input(format!(
            "{source} has no such trips on {asked}. They run from {first} to {last}, as on {busiest}"
        )));
    }
    trips::add_times(feed, &stops, &mut trips, notes)?;
    distances::measure(feed, &mut trips, notes)?;
    let mut presets: BTreeMap<&'static str, usize> = BTreeMap::new();
    trips
        .iter()
        .filter_map(|trip| routes[trip.route.as_str()].preset())
        .for_each(|own| *presets.entry(own).or_default() += 1);
    let preset = presets
        .into_iter()
        .max_by_key(|own| own.1)
        .map_or("regional", |own| own.0);
    let services = Services {
        places: stops.places,
        all: trips.iter().flat_map(runs).collect(),
    };
    Ok(Day {
        name: date.to_string(),
        services,
        preset,
    })
}

/// The id of one run of a trip that `frequencies.txt` repeats.
fn run_id(trip: &Trip, start: f64) -> String {
    format!("{}@{}", trip.id, clock(start, 0))
}

fn runs(trip: &Trip) -> Vec<Service> {
    let run = |id: String, shift: f64| {
        let shifted = |own: Visit| Visit {
            arrival: own.arrival.map(|time| time + shift),
            departure: own.departure.map(|time| time + shift),
            ..own
        };
        Service {
            id,
            vehicle: None,
            visits: trip.rows.iter().map(|row| shifted(row.visit)).collect(),
        }
    };
    if trip.starts.is_empty() {
        return vec![run(trip.id.clone(), 0.0)];
    }
    trip.starts
        .iter()
        .map(|&start| run(run_id(trip, start), start - trip.start()))
        .collect()
}

/// What there is to choose from, in words.
pub(crate) fn list(feed: &mut Feed, notes: &mut Notes) -> Result<String> {
    const ENDS_SHOWN: usize = 4;
    let (routes, calendar, stops) = (trips::routes(feed)?, Calendar::read(feed)?, Stops::read(feed)?);
    let railways = choose(&routes, &[], notes)?;
    let mut trips = trips::heads(feed, |route, _| railways.contains_key(route))?;
    trips::add_times(feed, &stops, &mut trips, notes)?;
    trips.sort_by(|a, b| a.route.cmp(&b.route));
    let mut text = String::new();
    for own in trips.chunk_by(|a, b| a.route == b.route) {
        let (id, route) = (&own[0].route, railways[own[0].route.as_str()]);
        let name = if route.name == *id || route.name.is_empty() {
            String::new()
        } else {
            format!(" ({})", route.name)
        };
        let dates = calendar
            .span(&per_service(own))
            .map_or("on no day".into(), |span| format!("from {} to {}", span[0], span[1]));
        text += &format!("Route {id}{name}: {} trips, {dates}\n", own.len());
        let mut ends: BTreeMap<[usize; 2], usize> = BTreeMap::new();
        for trip in own {
            let [first, last] = [0, trip.rows.len() - 1].map(|index| trip.rows[index].visit.place);
            *ends.entry([first.min(last), first.max(last)]).or_default() += 1;
        }
        let mut ends: Vec<([usize; 2], usize)> = ends.into_iter().collect();
        ends.sort_by_key(|own| std::cmp::Reverse(own.1));
        for (places, count) in ends.into_iter().take(ENDS_SHOWN) {
            let [first, last] = places.map(|own| format!("{} [{}]", stops.places[own].name, stops.places[own].id));
            text += &format!("  {count:5}  {first} – {last}\n");
        }
    }
    let busiest = calendar
        .span(&per_service(&trips))
        .map(|span| format!("The first day with the most trips is {}.\n", day(span[2])));
    Ok((text + &busiest.unwrap_or("No railway trip runs on any day.\n".into()))
        .replace(|own: char| own.is_control() && own != '\n', " "))
}
