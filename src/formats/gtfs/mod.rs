//! GTFS Schedule feeds: a day's trains out, and tuned times back in.

mod calendar;
mod distances;
mod editing;
mod feed;
mod frequencies;
mod geography;
mod listing;
mod ordering;
mod republishing;
mod retime;
mod routes;
mod row;
mod shapes;
mod stop_times;
mod stops;
mod straight;
mod systems;
mod transfers;
mod trips;

use calendar::{Calendar, weekday_and_date};
pub(crate) use feed::Feed;
use jiff::civil::Date;
pub(crate) use listing::list;
pub(crate) use retime::retimed;
use routes::FeedRoutes;
use stops::FeedStops;
use trips::{FeedTrip, TripSelection};

use crate::error::{Error, Result};
use crate::model::{ImportNotes, PublishedTimetable, some_of};

/// What to read of a feed.
pub(crate) struct FeedChoice<'a> {
    /// The ids or names of routes. Without any, every railway is read.
    pub routes: &'a [String],
    /// Without it, the busiest day is read.
    pub date: Option<Date>,
    /// Whether all trains are to be laid on one line, so that railways which share no track are not kept apart.
    pub is_one_line: bool,
}

/// One day of some routes.
pub(crate) struct FeedDay {
    pub date: Date,
    pub timetable: PublishedTimetable,
}

pub(crate) fn read(feed: &mut Feed, choice: &FeedChoice<'_>, notes: &mut ImportNotes) -> Result<FeedDay> {
    let routes = FeedRoutes::read(feed, notes)?;
    let calendar = Calendar::read(feed)?;
    let mut stops = FeedStops::read(feed)?;
    let mut trains = routes.trips(feed, choice.routes, notes)?;
    let mut others: Vec<FeedTrip> = trains.trips.extract_if(.., |trip| trip.preset.is_none()).collect();
    let date = keep_one_day(&mut trains.trips, choice.date, &calendar, feed, notes)?;
    others.retain(|trip| calendar.runs(&trip.service_id, date));
    let replacements: Vec<&str> = others
        .iter()
        .filter(|trip| routes.is_chosen(&trip.route_id, choice.routes))
        .map(|trip| trip.id.as_str())
        .collect();
    if !replacements.is_empty() {
        notes.warnings.push(format!(
            "These trips are no trains by their trip_route_type, and are left out: {}",
            some_of(&replacements)
        ));
    }
    let others = TripSelection {
        trips: others,
        lines: trains.lines.clone(),
    };

    let mut trips = stop_times::read(feed, &stops, trains, notes)?.trips;
    distances::measure(feed, &stops, &mut trips, notes);
    if !choice.is_one_line {
        systems::separate(&mut trips, &mut stops.places, notes);
    }
    let timetable = PublishedTimetable {
        transfers: transfers::read(feed, &stops, &trips, others, notes)?,
        services: trips
            .iter()
            .flat_map(|trip| trip.services(routes.get(&trip.route_id)))
            .collect(),
        places: stops.places,
    };
    Ok(FeedDay { date, timetable })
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
    calendar.warn_of_faults(trips, notes);
    let Some(days) = calendar.running_days(trips) else {
        return Err(Error::Input(format!(
            "{source} has no railway trip with a day in calendar.txt or calendar_dates.txt{}",
            notes.likely_causes()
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
            "{source} has no such trips on {}. They run from {} to {}, as on {busiest}{}",
            weekday_and_date(date),
            days.first,
            days.last,
            notes.likely_causes()
        )));
    }
    Ok(date)
}
