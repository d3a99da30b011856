//! `report.html`: one file that works offline. The template escapes all that it is given.

use base64::Engine;
use minijinja::{Environment, context};
use serde::Serialize;

use super::trains::Trains;
use super::{FOLDER, Sheet, interactive};
use crate::error::{Error, Result};
use crate::formats::results::{Files, TimetableRow};
use crate::model::{Separation, clock};

/// The most bytes of figures that one section holds. Its other figures are linked.
const SECTION_BYTES: usize = 550_000;
/// The most rows of one table.
const ROWS: usize = 4_000;

#[derive(Serialize)]
struct Image<'a> {
    title: &'a str,
    path: String,
    /// None where it is only linked.
    base64: Option<String>,
}

fn sections<'a>(sheets: &'a [Sheet], files: &Files) -> Vec<(&'static str, Vec<Image<'a>>)> {
    let section = |sheets: &'a [Sheet]| {
        let mut bytes = 0;
        let image = |sheet: &'a Sheet| {
            let path = format!("{FOLDER}{}.svg", sheet.name);
            let is_first = bytes == 0;
            bytes += files[&path].len();
            let base64 = (is_first || bytes <= SECTION_BYTES)
                .then(|| base64::engine::general_purpose::STANDARD.encode(&files[&path]));
            Image {
                title: &sheet.figure.title,
                path,
                base64,
            }
        };
        (sheets[0].section, sheets.iter().map(image).collect())
    };
    sheets.chunk_by(|a, b| a.section == b.section).map(section).collect()
}

/// A row as the page shows it: station, track, and for the arrival and the departure the plan, the time and the shift.
fn cells(row: &TimetableRow) -> (Vec<String>, bool) {
    let times = |time: Option<f64>, planned: Option<f64>| {
        let shift = time
            .zip(planned)
            .map(|(time, planned)| (time - planned).round())
            .filter(|shift| *shift != 0.0);
        [
            planned.map(|own| clock(own, 0)),
            time.map(|own| clock(own, 0)),
            shift.map(|shift| format!("{shift:+} s").replace('-', "−")),
        ]
        .map(Option::unwrap_or_default)
    };
    let names = [
        row.station.clone() + if row.stops { "" } else { " (passes)" },
        row.track.clone().unwrap_or_default(),
    ];
    (
        names
            .into_iter()
            .chain(times(row.arrival_s, row.planned_arrival_s))
            .chain(times(row.departure_s, row.planned_departure_s))
            .collect(),
        row.shift_s() >= 0.5,
    )
}

pub(super) fn page(trains: &Trains<'_>, sheets: &[Sheet], files: &Files) -> Result<String> {
    let (saved, summary) = (trains.saved, &trains.saved.summary);
    let mut rows = 0;
    let listed = trains.all.iter().take_while(|train| {
        rows += train.timetable.len();
        rows <= ROWS || train.index == 0
    });
    let timetables: Vec<_> = listed
        .map(|train| (train.summary, train.timetable.iter().map(cells).collect::<Vec<_>>()))
        .collect();
    let shifts = || {
        saved
            .timetable
            .iter()
            .map(TimetableRow::shift_s)
            .filter(|shift| *shift >= 0.5)
    };
    let mut environment = Environment::new();
    environment.add_filter("fixed", |value: f64, decimals: usize| {
        let unit = 10_f64.powi(decimals as i32);
        format!("{:.decimals$}", (value * unit).round() / unit + 0.0).replace('-', "−")
    });
    let values = context! {
        summary,
        timetables,
        balance => summary.balance.terms(),
        blocking_is_rule => saved.scenario.rules.separation != Separation::Headways,
        moved => shifts().count(),
        largest_shift => shifts().fold(0.0, f64::max),
        least_buffer => saved.blocking.iter().filter_map(|row| row.buffer_s).reduce(f64::min),
        sections => sections(sheets, files),
        data => interactive::data(trains),
        style => include_str!("page.css"),
        script => include_str!("page.js"),
        version => env!("CARGO_PKG_VERSION"),
    };
    environment
        .render_named_str("page.html", include_str!("page.html"), values)
        .map_err(|error| Error::System(format!("cannot write the report: {error}")))
}
