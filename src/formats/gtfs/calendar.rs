//! Which services run on which day. In GTFS, a service is a set of days that trips refer to.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

use jiff::civil::Date;

use super::feed::{Feed, FeedColumns};
use super::row::FeedRow;
use super::trips::FeedTrip;
use crate::error::{Error, Result};
use crate::model::ImportNotes;

const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
/// The busiest day is looked for among this many, from the first on.
const DAYS_SEARCHED: usize = 400;

/// The days of each service, by its id.
#[derive(Default)]
pub(super) struct Calendar {
    weekly: HashMap<String, WeeklyPattern>,
    /// Single days on which a service runs (true) or does not (false), whatever its weekly pattern says.
    exceptions: HashMap<String, HashMap<Date, bool>>,
    /// The first faulty row of each service that has one. Such a row is passed over.
    faults: HashMap<String, Error>,
}

/// A row of `calendar.txt`.
struct WeeklyPattern {
    /// Whether the service runs on each day of the week, from Monday.
    weekdays: [bool; 7],
    first: Date,
    last: Date,
}

/// When some trips run.
pub(super) struct RunningDays {
    pub first: Date,
    pub last: Date,
    /// The first day with the most trips.
    pub busiest: Date,
}

/// A day for a message, as `Monday 2030-03-04`.
pub(super) fn weekday_and_date(date: Date) -> String {
    format!("{:?} {date}", date.weekday())
}

impl WeeklyPattern {
    fn includes(&self, date: Date) -> bool {
        let weekday = date.weekday().to_monday_zero_offset() as usize;
        self.weekdays[weekday] && (self.first..=self.last).contains(&date)
    }
}

impl Calendar {
    pub fn read(feed: &mut Feed) -> Result<Self> {
        let mut calendar = Self::default();
        let weekly_columns = [&["service_id", "start_date", "end_date"][..], &WEEKDAYS].concat();
        feed.each_row_if_present("calendar.txt", FeedColumns::required(&weekly_columns), |row| {
            let outcome = calendar.add_weekly_pattern(row);
            calendar.keep_fault(row, outcome);
            Ok(())
        })?;
        let exception_columns = FeedColumns::required(&["service_id", "date", "exception_type"]);
        feed.each_row_if_present("calendar_dates.txt", exception_columns, |row| {
            let outcome = calendar.add_exception(row);
            calendar.keep_fault(row, outcome);
            Ok(())
        })?;
        Ok(calendar)
    }

    fn add_weekly_pattern(&mut self, row: &FeedRow<'_>) -> Result<()> {
        let mut weekdays = [false; 7];
        for (runs, column) in weekdays.iter_mut().zip(WEEKDAYS) {
            *runs = row.need_number(column, 0.0..=1.0)? == 1.0;
        }
        let pattern = WeeklyPattern {
            weekdays,
            first: row.date("start_date")?,
            last: row.date("end_date")?,
        };
        self.weekly.insert(row.id("service_id")?, pattern);
        Ok(())
    }

    fn add_exception(&mut self, row: &FeedRow<'_>) -> Result<()> {
        let is_added = row.need_number("exception_type", 1.0..=2.0)? == 1.0;
        let date = row.date("date")?;
        self.exceptions
            .entry(row.id("service_id")?)
            .or_default()
            .insert(date, is_added);
        Ok(())
    }

    fn keep_fault(&mut self, row: &FeedRow<'_>, outcome: Result<()>) {
        if let Err(fault) = outcome {
            self.faults.entry(row.text("service_id").to_owned()).or_insert(fault);
        }
    }

    /// Warns of the faulty rows that might have decided whether one of some trips runs.
    pub fn warn_of_faults(&self, trips: &[FeedTrip], notes: &mut ImportNotes) {
        let service_ids: BTreeSet<&String> = trips.iter().map(|trip| &trip.service_id).collect();
        for id in service_ids {
            if let Some(fault) = self.faults.get(id) {
                notes
                    .warnings
                    .push(format!("A row of the service {id} is passed over. {fault}"));
            }
        }
    }

    pub fn runs(&self, service_id: &str, date: Date) -> bool {
        match self.exceptions.get(service_id).and_then(|days| days.get(&date)) {
            Some(&is_added) => is_added,
            None => self
                .weekly
                .get(service_id)
                .is_some_and(|pattern| pattern.includes(date)),
        }
    }

    /// None if the calendar has no day for any of the trips.
    pub fn running_days(&self, trips: &[FeedTrip]) -> Option<RunningDays> {
        let mut runs_by_service: HashMap<&str, usize> = HashMap::new();
        for trip in trips {
            *runs_by_service.entry(&trip.service_id).or_default() += trip.starts.len().max(1);
        }
        let dates: Vec<Date> = runs_by_service.keys().flat_map(|id| self.named_dates(id)).collect();
        let first = *dates.iter().min()?;
        let last = *dates.iter().max()?;

        let runs_on = |date: Date| -> usize {
            let running = runs_by_service.iter().filter(|(id, _)| self.runs(id, date));
            running.map(|(_, count)| count).sum()
        };
        let busiest = std::iter::successors(Some(first), |day| day.tomorrow().ok())
            .take(DAYS_SEARCHED)
            .min_by_key(|&day| Reverse(runs_on(day)))?;
        Some(RunningDays { first, last, busiest })
    }

    /// The two ends of a service's weekly pattern, and the days that are added to it.
    fn named_dates(&self, service_id: &str) -> Vec<Date> {
        let mut dates = Vec::new();
        if let Some(pattern) = self.weekly.get(service_id) {
            dates.extend([pattern.first, pattern.last]);
        }
        for (&date, &is_added) in self.exceptions.get(service_id).into_iter().flatten() {
            if is_added {
                dates.push(date);
            }
        }
        dates
    }
}
