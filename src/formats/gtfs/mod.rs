//! GTFS Schedule feeds: a day's trains out, and tuned times back in.

mod calendar;
mod distances;
mod feed;
mod geography;
mod listing;
mod retime;
mod routes;
mod row;
mod stop_times;
mod stops;
mod trips;

use std::collections::BTreeMap;

use calendar::{Calendar, weekday_and_date};
pub(crate) use feed::Feed;
use jiff::civil::Date;
pub(crate) use listing::list;
pub(crate) use retime::retimed;
use routes::ChosenRoutes;
use stops::FeedStops;
use trips::{FeedTrip, TripSelection};

use crate::error::{Error, Result};
use crate::model::{ImportNotes, PublishedTimetable};

/// One day of some routes.
pub(crate) struct FeedDay {
    pub date: Date,
    pub timetable: PublishedTimetable,
    /// The name of the preset that suits most of the trips.
    pub preset: &'static str,
}

/// Reads the trips of one day. Without `route_names` every railway is read, and without a `date` the busiest day.
pub(crate) fn read(
    feed: &mut Feed,
    route_names: &[String],
    date: Option<Date>,
    notes: &mut ImportNotes,
) -> Result<FeedDay> {
    let all_routes = routes::read(feed)?;
    let calendar = Calendar::read(feed)?;
    let stops = FeedStops::read(feed)?;
    let routes = if route_names.is_empty() {
        routes::railways(&all_routes, notes)
    } else {
        routes::named(&all_routes, route_names)?
    };

    let mut selection = TripSelection::read(feed, |row| routes.contains_key(row.text("route_id")))?;
    let date = keep_one_day(&mut selection.trips, date, &calendar, feed, notes)?;
    let mut trips = stop_times::read(feed, &stops, selection, notes)?.trips;
    distances::measure(feed, &mut trips, notes)?;

    Ok(FeedDay {
        date,
        timetable: PublishedTimetable {
            places: stops.places,
            services: trips.iter().flat_map(FeedTrip::services).collect(),
        },
        preset: commonest_preset(&trips, &routes),
    })
}

/// Keeps the trips that run on the day that is asked for, or else on the busiest. Returns that day.
fn keep_one_day(
    trips: &mut Vec<FeedTrip>,
    asked: Option<Date>,
    calendar: &Calendar,
    feed: &Feed,
    notes: &mut ImportNotes,
) -> Result<Date> {
    let source = feed.path.display();
    let Some(days) = calendar.running_days(trips) else {
        return Err(Error::Input(format!(
            "{source} has no railway trip with a day in calendar.txt or calendar_dates.txt"
        )));
    };
    let busiest = weekday_and_date(days.busiest);
    if asked.is_none() {
        let assumption = format!("The day is {busiest}, the first with the most trips (--date)");
        notes.assumed.push(assumption);
    }
    let date = asked.unwrap_or(days.busiest);
    trips.retain(|trip| calendar.runs(&trip.service_id, date));
    if trips.is_empty() {
        return Err(Error::Input(format!(
            "{source} has no such trips on {}. They run from {} to {}, as on {busiest}",
            weekday_and_date(date),
            days.first,
            days.last
        )));
    }
    Ok(date)
}

fn commonest_preset(trips: &[FeedTrip], routes: &ChosenRoutes<'_>) -> &'static str {
    let mut counts: BTreeMap<&'static str, usize> = BTreeMap::new();
    for trip in trips {
        if let Some(preset) = routes[trip.route_id.as_str()].preset() {
            *counts.entry(preset).or_default() += 1;
        }
    }
    let commonest = counts.into_iter().max_by_key(|&(_, count)| count);
    commonest.map_or("regional", |(preset, _)| preset)
}
