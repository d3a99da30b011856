//! Which services run on which day.

use std::collections::HashMap;

use jiff::civil::Date;

use super::feed::{Feed, Row};
use crate::error::Result;
use crate::formats::times;

const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
/// The days from the first on, among which the busiest is looked for.
const DAYS_SEARCHED: usize = 400;

#[derive(Default)]
pub(super) struct Calendar {
    weeks: HashMap<String, ([bool; 7], [Date; 2])>,
    exceptions: HashMap<String, HashMap<Date, bool>>,
}

fn date(row: &Row<'_>, key: &str) -> Result<Date> {
    times::date(row.text(key)).ok_or_else(|| row.fault(key, "a date, as YYYYMMDD"))
}

impl Calendar {
    pub fn read(feed: &mut Feed) -> Result<Self> {
        let (mut calendar, needed) = (
            Self::default(),
            [&["service_id", "start_date", "end_date"][..], &WEEKDAYS].concat(),
        );
        feed.each_if_any("calendar.txt", [&needed, &[]], |row| {
            let mut days = [false; 7];
            for (day, key) in days.iter_mut().zip(WEEKDAYS) {
                *day = row.need_number(key, 0.0, 1.0)? == 1.0;
            }
            calendar.weeks.insert(
                row.id("service_id")?,
                (days, [date(row, "start_date")?, date(row, "end_date")?]),
            );
            Ok(())
        })?;
        feed.each_if_any(
            "calendar_dates.txt",
            [&["service_id", "date", "exception_type"], &[]],
            |row| {
                let is_added = row.need_number("exception_type", 1.0, 2.0)? == 1.0;
                calendar
                    .exceptions
                    .entry(row.id("service_id")?)
                    .or_default()
                    .insert(date(row, "date")?, is_added);
                Ok(())
            },
        )?;
        Ok(calendar)
    }

    pub fn runs(&self, service: &str, date: Date) -> bool {
        let weekday = date.weekday().to_monday_zero_offset() as usize;
        let by_week = || {
            self.weeks
                .get(service)
                .is_some_and(|(days, [first, last])| days[weekday] && (first..=last).contains(&&date))
        };
        self.exceptions
            .get(service)
            .and_then(|own| own.get(&date).copied())
            .unwrap_or_else(by_week)
    }

    /// The first and last day of some services, and the first on which they have the most trips.
    pub fn span(&self, trips: &HashMap<&str, usize>) -> Option<[Date; 3]> {
        let dates = || {
            trips.keys().flat_map(|service| {
                let added = self
                    .exceptions
                    .get(*service)
                    .into_iter()
                    .flatten()
                    .filter(|own| *own.1)
                    .map(|own| *own.0);
                self.weeks.get(*service).into_iter().flat_map(|own| own.1).chain(added)
            })
        };
        let (first, last) = (dates().min()?, dates().max()?);
        let count = |date: &Date| {
            trips
                .iter()
                .filter(|own| self.runs(own.0, *date))
                .map(|own| own.1)
                .sum::<usize>()
        };
        let days = std::iter::successors(Some(first), |day| day.tomorrow().ok()).take(DAYS_SEARCHED);
        Some([first, last, days.min_by_key(|day| std::cmp::Reverse(count(day)))?])
    }
}
