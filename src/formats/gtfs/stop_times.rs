//! The times of trips, from `stop_times.txt` and `frequencies.txt`.

use std::collections::HashMap;

use super::feed::{Feed, FeedColumns, STOP_TIMES};
use super::frequencies;
use super::ordering::put_in_order;
use super::row::{FeedHeader, FeedRow};
use super::stops::FeedStops;
use super::trips::{FeedTrip, TripSelection};
use crate::error::{Error, Result};

use crate::model::{ImportNotes, ServiceVisit};

const COLUMNS: FeedColumns<'_> = FeedColumns {
    required: &["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"],
    optional: &["pickup_type", "drop_off_type", "shape_dist_traveled"],
};

/// A row of `stop_times.txt`.
pub(super) struct StopTime {
    pub visit: ServiceVisit,
    /// The times as they stand in the file, before any is put past midnight.
    pub written: RowTimes,
    pub line: usize,
    pub sequence: f64,
    /// Whether the times from this row on do not follow from those before it.
    pub begins_part: bool,
    /// An index into [`FeedStops::all`].
    pub stop: usize,
    pub picks_up: bool,
    pub sets_down: bool,
    /// The `shape_dist_traveled`, in whichever unit the feed uses.
    pub travelled: Option<f64>,
}

/// The two times of a row. None stands for an empty cell.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct RowTimes {
    pub arrival: Option<f64>,
    pub departure: Option<f64>,
}

/// Where the times stand in a row of `stop_times.txt`.
#[derive(Clone, Copy, Default)]
pub(super) struct TimeColumns {
    pub separator: u8,
    pub arrival: usize,
    pub departure: usize,
}

/// Trips whose stop times are in order, and of which at least two have a time.
pub(super) struct TimedTrips {
    pub trips: Vec<FeedTrip>,
    pub columns: TimeColumns,
}

/// Gives the selected trips their times. A trip whose times make no sense is left out, with a warning.
pub(super) fn read(
    feed: &mut Feed,
    stops: &FeedStops,
    selection: TripSelection,
    notes: &mut ImportNotes,
) -> Result<TimedTrips> {
    let mut reader = StopTimesReader::new(selection.trips);
    let columns = reader.read_stop_times(feed, stops, &selection.lines, notes)?;
    let mut trips = reader.sound_trips(&feed.path_of(STOP_TIMES), notes);
    frequencies::read(feed, &mut trips, notes)?;
    Ok(TimedTrips { trips, columns })
}

struct StopTimesReader {
    trips: Vec<FeedTrip>,
    index_by_id: HashMap<String, usize>,
    /// The first faulty row of each trip that has one, by the index of the trip.
    faults: HashMap<usize, Error>,
}

impl StopTimesReader {
    fn new(trips: Vec<FeedTrip>) -> Self {
        let ids = trips.iter().map(|trip| trip.id.clone());
        Self {
            index_by_id: ids.zip(0..).collect(),
            trips,
            faults: HashMap::new(),
        }
    }

    fn read_stop_times(
        &mut self,
        feed: &mut Feed,
        stops: &FeedStops,
        trip_lines: &HashMap<String, usize>,
        notes: &mut ImportNotes,
    ) -> Result<TimeColumns> {
        let mut columns = None;
        let mut stray_count = 0;
        let mut first_stray = None;
        feed.each_row(STOP_TIMES, COLUMNS, |row| {
            columns.get_or_insert_with(|| TimeColumns::of(row.header));
            let trip_id = row.text("trip_id");
            if let Some(&index) = self.index_by_id.get(trip_id) {
                match StopTime::read(row, stops) {
                    Ok(stop_time) => self.trips[index].stop_times.push(stop_time),
                    Err(fault) => {
                        self.faults.entry(index).or_insert(fault);
                    }
                }
            } else if !trip_lines.contains_key(trip_id) {
                stray_count += 1;
                first_stray.get_or_insert_with(|| row.fault("trip_id", "a trip of trips.txt"));
            }
            Ok(())
        })?;
        if let Some(fault) = first_stray {
            notes
                .warnings
                .push(format!("{stray_count} stop times are left out. {fault}"));
        }
        Ok(columns.unwrap_or_default())
    }

    fn sound_trips(self, path: &str, notes: &mut ImportNotes) -> Vec<FeedTrip> {
        let mut sound = Vec::new();
        for (index, mut trip) in self.trips.into_iter().enumerate() {
            let checked = match self.faults.get(&index) {
                Some(fault) => Err(fault.to_string()),
                None => put_in_order(&mut trip, path, notes),
            };
            match checked {
                Ok(()) => sound.push(trip),
                Err(fault) => notes.warnings.push(format!("Trip {} is left out. {fault}", trip.id)),
            }
        }
        sound
    }
}

impl StopTime {
    fn read(row: &FeedRow<'_>, stops: &FeedStops) -> Result<Self> {
        let Some(&stop) = stops.index_by_id.get(row.text("stop_id")) else {
            return Err(row.fault("stop_id", "a stop of stops.txt"));
        };
        let arrival = row.time("arrival_time")?;
        let departure = row.time("departure_time")?;
        let picks_up = row.text("pickup_type") != "1";
        let sets_down = row.text("drop_off_type") != "1";
        Ok(Self {
            visit: ServiceVisit {
                arrival,
                departure,
                stops: picks_up || sets_down,
                ..ServiceVisit::at(stops.all[stop].place)
            },
            written: RowTimes { arrival, departure },
            line: row.line,
            sequence: row.need_number("stop_sequence", 0.0..=1e15)?,
            begins_part: false,
            stop,
            picks_up,
            sets_down,
            // A distance that cannot be read is no fault, since it can be found from the coordinates.
            travelled: row.number("shape_dist_traveled", 0.0..=1e12).ok().flatten(),
        })
    }
}

impl TimeColumns {
    fn of(header: &FeedHeader<'_>) -> Self {
        Self {
            separator: header.separator,
            arrival: header.index_of("arrival_time").unwrap_or_default(),
            departure: header.index_of("departure_time").unwrap_or_default(),
        }
    }
}
