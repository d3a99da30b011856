//! The `report.html` of a plan.

use std::collections::{HashMap, HashSet};

use minijinja::context;
use serde::Serialize;

use super::measure::ReportMeasure;
use super::style::with_minus_signs;
use super::trains::SavedTrains;
use super::{Sheet, interactive, template};
use crate::error::Result;
use crate::formats::results::{Files, TimetableRow};
use crate::model::{Separation, clock};

/// The most rows of all timetables together.
const MOST_ROWS: usize = 8_000;
/// A time counts as moved from this many seconds on.
const LEAST_SHIFT: f64 = 0.5;

#[derive(Serialize)]
struct PageTimetable<'a> {
    train: &'a str,
    /// What a search finds the train by: its id and its stations.
    words: String,
    from: &'a str,
    to: &'a str,
    /// Its first departure and its last arrival.
    times: [SortedTime; 2],
    energy: f64,
    /// In percent.
    saving: Option<f64>,
    /// The most seconds by which one of its times has moved.
    shift: f64,
    is_rerouted: bool,
    /// Empty if the page has no room for them.
    calls: Vec<PageCall<'a>>,
}

#[derive(Serialize)]
struct SortedTime {
    seconds: f64,
    text: String,
}

#[derive(Serialize)]
struct PageCall<'a> {
    station: &'a str,
    stops: bool,
    track: &'a str,
    arrival: PageTime,
    departure: PageTime,
    is_moved: bool,
}

/// An arrival or a departure. A text is empty where there is nothing to show.
#[derive(Serialize)]
struct PageTime {
    planned: String,
    time: String,
    shift: String,
}

pub(super) fn page(trains: &SavedTrains<'_>, sheets: &[Sheet], files: &Files) -> Result<String> {
    let saved = trains.saved;
    let summary = &saved.summary;
    let measure = ReportMeasure::of(summary);
    let shifts = || {
        saved
            .timetable
            .iter()
            .map(TimetableRow::shift_s)
            .filter(|shift| *shift >= LEAST_SHIFT)
    };

    let values = context! {
    summary,
    measure,
    timetables => timetables(trains, measure),
    balance => summary.balance.terms(),
    blocking_is_rule => saved.scenario.rules.separation != Separation::Headways,
    moved => shifts().count(),
    largest_shift => shifts().fold(0.0, f64::max),
    least_buffer => saved.blocking.iter().filter_map(|row| row.buffer_s).reduce(f64::min),
    data => interactive::data(trains),
    script => include_str!("page.js"),
    list_script => include_str!("train_list.js"),
    };
    template::render(include_str!("page.html"), values, sheets, files)
}

/// Every train, with the calls of as many as fit, and at least of the first.
fn timetables<'a>(trains: &'a SavedTrains<'_>, measure: ReportMeasure) -> Vec<PageTimetable<'a>> {
    let mut timetables = Vec::new();
    let mut rows = 0;
    let network = &trains.saved.scenario.network;
    let names: HashMap<&str, &str> = network
        .stations
        .iter()
        .map(|station| (station.id.as_str(), station.name.as_str()))
        .collect();
    let routes = trains.saved.summary.routes.iter();
    let rerouted: HashSet<&str> = routes
        .flat_map(|routes| &routes.rerouted)
        .map(|rerouting| rerouting.train.as_str())
        .collect();
    for train in &trains.all {
        rows += train.timetable.len();
        let has_room = rows <= MOST_ROWS || timetables.is_empty();
        let name = |row: &'a TimetableRow| names.get(row.station.as_str()).copied().unwrap_or(&row.station);
        let mut words = vec![train.id()];
        for row in train.timetable.iter().filter(|row| row.stops) {
            words.extend([&row.station, name(row)]);
        }
        words.dedup();
        let during = train.after.during();
        let energy = measure.energy(train.summary);
        timetables.push(PageTimetable {
            train: train.id(),
            words: words.join(" "),
            from: train.timetable.first().map_or("", name),
            to: train.timetable.last().map_or("", name),
            times: [during.low, during.high].map(|seconds| SortedTime {
                seconds: seconds.round(),
                text: clock(seconds, 0),
            }),
            energy,
            saving: measure
                .baseline_energy(train.summary)
                .filter(|&before| before > 0.0)
                .map(|before| 100.0 * (1.0 - energy / before)),
            shift: train.timetable.iter().map(TimetableRow::shift_s).fold(0.0, f64::max),
            is_rerouted: rerouted.contains(train.id()),
            calls: train.timetable.iter().filter(|_| has_room).map(PageCall::new).collect(),
        });
    }
    timetables
}

impl<'a> PageCall<'a> {
    fn new(row: &'a TimetableRow) -> Self {
        Self {
            station: &row.station,
            stops: row.stops,
            track: row.track.as_deref().unwrap_or_default(),
            arrival: PageTime::new(row.arrival_s, row.planned_arrival_s),
            departure: PageTime::new(row.departure_s, row.planned_departure_s),
            is_moved: row.shift_s() >= LEAST_SHIFT,
        }
    }
}

impl PageTime {
    fn new(time: Option<f64>, planned: Option<f64>) -> Self {
        let text = |time: Option<f64>| time.map(|time| clock(time, 0)).unwrap_or_default();
        let shift = time
            .zip(planned)
            .map_or(0.0, |(time, planned)| (time - planned).round());
        Self {
            planned: text(planned),
            time: text(time),
            shift: if shift == 0.0 {
                String::new()
            } else {
                with_minus_signs(&format!("{shift:+} s"))
            },
        }
    }
}
