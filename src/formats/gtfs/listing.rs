//! What a feed offers to choose from, in words.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::calendar::{Calendar, weekday_and_date};
use super::feed::Feed;
use super::routes::{FeedRoute, FeedRoutes};
use super::stop_times;
use super::stops::FeedStops;
use super::trips::FeedTrip;
use crate::error::Result;
use crate::model::ImportNotes;

/// How many pairs of end stations are listed for each route.
const TERMINI_SHOWN: usize = 4;

/// The places at the two ends of a trip, whichever way it runs.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Termini {
    lower: usize,
    higher: usize,
}

impl Termini {
    fn of(trip: &FeedTrip) -> Self {
        let origin = trip.stop_times[0].visit.place;
        let destination = trip.stop_times[trip.stop_times.len() - 1].visit.place;
        Self {
            lower: origin.min(destination),
            higher: origin.max(destination),
        }
    }
}

/// The railway routes with their days and end stations, and the busiest day.
pub(crate) fn list(feed: &mut Feed, notes: &mut ImportNotes) -> Result<String> {
    let routes = FeedRoutes::read(feed, notes)?;
    let calendar = Calendar::read(feed)?;
    let stops = FeedStops::read(feed)?;
    let mut selection = routes.trips(feed, &[], notes)?;
    selection.trips.retain(|trip| trip.preset.is_some());
    let mut trips = stop_times::read(feed, &stops, selection, notes)?.trips;
    trips.sort_by(|a, b| a.route_id.cmp(&b.route_id));

    let mut text = String::new();
    for route_trips in trips.chunk_by(|a, b| a.route_id == b.route_id) {
        let id = route_trips[0].route_id.as_str();
        text += &route_heading(id, routes.get(id), route_trips, &calendar);
        text += &commonest_termini(route_trips, &stops);
    }
    match calendar.running_days(&trips) {
        Some(days) => {
            let busiest = weekday_and_date(days.busiest);
            text += &format!("The first day with the most trips is {busiest}.\n");
        }
        None => text += "No railway trip runs on any day.\n",
    }
    // Names come from the feed, and must not be able to steer a terminal.
    Ok(text.replace(|character: char| character.is_control() && character != '\n', " "))
}

fn route_heading(id: &str, route: &FeedRoute, trips: &[FeedTrip], calendar: &Calendar) -> String {
    let name = if route.name == id || route.name.is_empty() {
        String::new()
    } else {
        format!(" ({})", route.name)
    };
    let dates = match calendar.running_days(trips) {
        Some(days) => format!("from {} to {}", days.first, days.last),
        None => "on no day".into(),
    };
    let noun = if trips.len() == 1 { "trip" } else { "trips" };
    format!("Route {id}{name}: {} {noun}, {dates}\n", trips.len())
}

/// One line for each of the pairs of stations between which most trips run.
fn commonest_termini(trips: &[FeedTrip], stops: &FeedStops) -> String {
    let mut counts: BTreeMap<Termini, usize> = BTreeMap::new();
    for trip in trips {
        *counts.entry(Termini::of(trip)).or_default() += 1;
    }
    let mut ranked: Vec<_> = counts.into_iter().collect();
    ranked.sort_by_key(|&(_, count)| Reverse(count));

    let label = |place: usize| format!("{} [{}]", stops.places[place].name, stops.places[place].id);
    let mut text = String::new();
    for (termini, count) in ranked.into_iter().take(TERMINI_SHOWN) {
        text += &format!("  {count:5}  {} – {}\n", label(termini.lower), label(termini.higher));
    }
    text
}
