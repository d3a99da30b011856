//! Which train is on which station track, and when.

use std::collections::HashMap;

use plots::{Axis, Figure, Mark, Panel, Ticks, colours};

use super::Sheet;
use super::style::of_direction;
use super::trains::{Trains, time_at, time_axis};
use crate::model::{Span, Station, Window};

/// The most tracks on one page.
const ROWS: usize = 44;

pub(super) fn station_tracks(trains: &Trains<'_>) -> Vec<Sheet> {
    let used: std::collections::HashSet<&str> = trains
        .saved
        .timetable
        .iter()
        .filter(|row| row.track.is_some())
        .map(|row| row.station.as_str())
        .collect();
    let stations = trains
        .saved
        .scenario
        .corridor
        .stations
        .iter()
        .filter(|station| used.contains(station.id.as_str()));
    let tracks: Vec<(&Station, &str)> = stations
        .flat_map(|station| station.tracks.iter().map(move |track| (station, track.id.as_str())))
        .collect();
    let pages = trains.pages(9000.0);
    let figures = tracks
        .chunks(ROWS)
        .take(4)
        .flat_map(|tracks| pages.iter().map(move |page| figure(trains, tracks, *page)));
    Sheet::pages("station-tracks", "Station tracks", figures.collect())
}

fn figure(trains: &Trains<'_>, tracks: &[(&Station, &str)], page: Window) -> Figure {
    let names = (0..).zip(tracks).map(|(row, (station, track))| {
        (
            f64::from(row),
            format!("{}, {track}", super::style::shortened(&station.name, 20)),
        )
    });
    let axis = Axis::new("Station, track", tracks.len() as f64 - 0.5, -0.5).with(Ticks::Named(names.collect()));
    let mut panel = Panel::new(time_axis(page), axis, (20.0 * tracks.len() as f64).max(110.0));
    let rows: HashMap<(&str, &str), (f64, &Station)> = (0..)
        .zip(tracks)
        .map(|(row, own)| ((own.0.id.as_str(), own.1), (f64::from(row), own.0)))
        .collect();
    for station in tracks.chunk_by(|a, b| a.0.id == b.0.id).step_by(2) {
        let first = rows[&(station[0].0.id.as_str(), station[0].1)].0 - 0.5;
        panel.add(Mark::rectangle(
            (f64::NEG_INFINITY, first),
            (f64::INFINITY, first + station.len() as f64),
            colours::GREY.faded(0.09),
        ));
    }
    for train in trains
        .all
        .iter()
        .filter(|train| !trains.repetitions(train.after.during(), page).is_empty())
    {
        let (path, (name, colour)) = (train.after.path(), of_direction(train.direction));
        for call in train.timetable {
            let Some(&(row, station)) = call
                .track
                .as_deref()
                .and_then(|track| rows.get(&(call.station.as_str(), track)))
            else {
                continue;
            };
            let held = Span::between(
                time_at(&path, station.area.low / 1e3),
                time_at(&path, station.area.high / 1e3),
            );
            for shift in trains.repetitions(Window::new(held.low, held.high), page) {
                panel.add(
                    Mark::rectangle(
                        (held.low + shift, row - 0.32),
                        (held.high + shift, row + 0.32),
                        colour.faded(0.4),
                    )
                    .named(name),
                );
                let standing = call
                    .arrival_s
                    .zip(call.departure_s)
                    .filter(|_| call.stops)
                    .map(|own| (own.0.max(held.low), own.1.min(held.high)));
                panel.extend(standing.map(|(from, to)| {
                    Mark::rectangle((from + shift, row - 0.32), (to + shift, row + 0.32), colour)
                        .named("Standing (darker)")
                }));
                // At the page's edge the name goes before the bar.
                let beside = if held.high + shift < page.high - 0.05 * page.width() {
                    held.high
                } else {
                    held.low - 0.05 * page.width()
                };
                panel.add(Mark::label(
                    &train.summary.id,
                    vec![(beside + shift, row)],
                    colours::INK,
                ));
            }
        }
    }
    Figure::new(
        format!("{}: occupation of the station tracks", trains.name()),
        vec![panel],
    )
}
