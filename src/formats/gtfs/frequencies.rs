//! The runs that `frequencies.txt` makes of a trip.

use std::collections::{BTreeMap, HashMap};

use super::feed::{Feed, FeedColumns};
use super::row::FeedRow;
use super::trips::FeedTrip;
use crate::error::Result;
use crate::formats::{limits, times};
use crate::model::{ImportNotes, Window};

const FILE: &str = "frequencies.txt";

/// A row of the file.
struct Frequency {
    line: usize,
    /// When the runs start. The end is not one of them.
    during: Window,
    headway: f64,
}

impl Frequency {
    fn read(row: &FeedRow<'_>) -> Result<Self> {
        let start = row.need_time("start_time")?;
        let end = row.need_time("end_time")?;
        let end = times::past_midnight(start, end).unwrap_or(end);
        if end <= start {
            return Err(row.fault("end_time", "after start_time"));
        }
        Ok(Self {
            line: row.line,
            during: Window::new(start, end),
            headway: row.need_number("headway_secs", 1.0..=1e6)?,
        })
    }

    fn run_count(&self) -> usize {
        (self.during.width() / self.headway).ceil() as usize
    }

    fn starts(&self) -> impl Iterator<Item = f64> {
        (0..self.run_count()).map(|run| self.during.low + self.headway * run as f64)
    }
}

/// Gives the trips their starts. A faulty row is passed over with a warning, and a trip that has no other is left out.
pub(super) fn read(feed: &mut Feed, trips: &mut Vec<FeedTrip>, notes: &mut ImportNotes) -> Result<()> {
    let index_by_id: HashMap<&str, usize> = trips.iter().map(|trip| trip.id.as_str()).zip(0..).collect();
    let mut by_trip: BTreeMap<usize, Vec<Frequency>> = BTreeMap::new();
    let mut visit_count = 0;
    let columns = FeedColumns::required(&["trip_id", "start_time", "end_time", "headway_secs"]);
    feed.each_row_if_present(FILE, columns, |row| {
        let Some(&index) = index_by_id.get(row.text("trip_id")) else {
            return Ok(());
        };
        let frequencies = by_trip.entry(index).or_default();
        match Frequency::read(row) {
            Ok(frequency) => visit_count += frequencies.push_mut(frequency).run_count() * trips[index].stop_times.len(),
            Err(fault) => notes
                .warnings
                .push(format!("Some runs of trip {} are left out. {fault}", trips[index].id)),
        }
        if visit_count > limits::VISITS {
            return Err(row.fault(
                "headway_secs",
                format!("long enough for the limit of {} stops in all", limits::VISITS),
            ));
        }
        Ok(())
    })?;

    for (index, mut frequencies) in by_trip.into_iter().rev() {
        if frequencies.is_empty() {
            trips.remove(index);
            continue;
        }
        let trip = &mut trips[index];
        frequencies.sort_by(|a, b| a.during.low.total_cmp(&b.during.low));
        if let Some([earlier, later]) = frequencies
            .array_windows()
            .find(|[earlier, later]| later.during.low < earlier.during.high)
        {
            notes.warnings.push(format!(
                "{}:{}: this period of trip {} overlaps that of line {}. A run that both give is one train",
                feed.path_of(FILE),
                later.line,
                trip.id,
                earlier.line
            ));
        }
        trip.starts = frequencies.iter().flat_map(Frequency::starts).collect();
        trip.starts.sort_by(f64::total_cmp);
        trip.starts.dedup();
    }
    Ok(())
}
