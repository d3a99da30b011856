//! The days on which the trains of railML 2 run.

use jiff::civil::Date;

use super::attributes::{ElementsById, by_id};
use crate::formats::times;
use crate::formats::xml::Element;
use crate::model::ImportNotes;

/// The train parts that run on a date, or all of them without one. A part whose days are not known is kept.
pub(super) fn train_parts<'a>(root: &'a Element, date: Option<Date>, notes: &mut ImportNotes) -> Vec<&'a Element> {
    let operating_periods = by_id(root.all("operatingPeriod"));
    let timetable_periods = by_id(root.all("timetablePeriod"));
    let runs = |part: &Element| {
        let period = operating_periods.get(part.first("operatingPeriodRef")?.get("ref")?)?;
        has_date(period, &timetable_periods, date?)
    };
    let mut parts = Vec::new();
    let mut undated_count = 0;
    for part in root.all("trainPart") {
        let runs = runs(part);
        if runs.is_none() {
            undated_count += 1;
        }
        if runs.unwrap_or(true) {
            parts.push(part);
        }
    }
    if undated_count > 0 && (date.is_some() || operating_periods.len() > 1) {
        notes.assumed.push(format!(
            "{undated_count} trains are taken to run on one day, whatever their operating period (--date)"
        ));
    }
    parts
}

/// Whether an operating period has a date. None if the file does not say.
fn has_date(period: &Element, timetable_periods: &ElementsById<'_>, date: Date) -> Option<bool> {
    let timetable = period
        .get("timetablePeriodRef")
        .and_then(|id| timetable_periods.get(id));
    if !covers(period, date) || timetable.is_some_and(|timetable| !covers(timetable, date)) {
        return Some(false);
    }
    let timetable_start = timetable.and_then(|timetable| date_of(timetable, "startDate"));
    if let Some(mask) = period.get("bitMask")
        && let Some(first_day) = timetable_start.or_else(|| date_of(period, "startDate"))
    {
        let day = first_day.until(date).ok()?.get_days() as usize;
        return Some(is_set(mask, day));
    }
    if let Some(special) = period
        .all("specialService")
        .into_iter()
        .find(|special| covers(special, date))
    {
        return Some(special.has("type", "include"));
    }
    let weekly_rules = period.all("operatingDay");
    if weekly_rules.is_empty() {
        return None;
    }
    let weekday = date.weekday().to_monday_zero_offset() as usize;
    let has_weekday = |rule: &Element| rule.get("operatingCode").is_some_and(|code| is_set(code, weekday));
    Some(
        weekly_rules
            .into_iter()
            .any(|rule| has_weekday(rule) && covers(rule, date)),
    )
}

/// Whether a date is within those of an element, as far as it has any.
fn covers(element: &Element, date: Date) -> bool {
    let single = date_of(element, "singleDate");
    let first = single.or(date_of(element, "startDate"));
    let last = single.or(date_of(element, "endDate"));
    first.is_none_or(|first| first <= date) && last.is_none_or(|last| date <= last)
}

fn date_of(element: &Element, key: &str) -> Option<Date> {
    times::date(element.get(key)?)
}

/// Whether a string of zeros and ones has a one at this index.
fn is_set(mask: &str, index: usize) -> bool {
    mask.as_bytes().get(index) == Some(&b'1')
}
