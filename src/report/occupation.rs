//! Which train is on which station track, and when.

use std::collections::{HashMap, HashSet};

use plots::{Figure, Mark, Panel, Point, colours};

use super::Sheet;
use super::axes::{row_axis, time_axis};
use super::diagram::band;
use super::style::shortened;
use super::trains::{DIAGRAM_PAGE, SavedTrain, SavedTrains, in_km};
use crate::formats::results::{Saved, TimetableRow};
use crate::model::{LinkId, NetworkStation, Span, Window};

const TRACKS_PER_PAGE: usize = 44;
const MOST_TRACKS: usize = 4 * TRACKS_PER_PAGE;
const HALF_BAR: f64 = 0.32;

/// A station track, which is one row of the figure.
struct TrackLane<'a> {
    station: &'a NetworkStation,
    track: &'a str,
    link: LinkId,
}

/// A train on a station track.
struct TrackStay<'a> {
    train: &'a SavedTrain<'a>,
    call: &'a TimetableRow,
    row: f64,
    /// The time in which the front passes the station's area.
    held: Span,
}

pub(super) fn station_tracks(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let pages = trains.pages(DIAGRAM_PAGE);
    let mut figures = Vec::new();
    for lanes in lanes(trains.saved).chunks(TRACKS_PER_PAGE) {
        figures.extend(pages.iter().map(|&page| figure(trains, lanes, page)));
    }
    Sheet::pages("station-tracks", "Station tracks", figures)
}

/// All tracks of the stations at which some train has one.
fn lanes(saved: &Saved) -> Vec<TrackLane<'_>> {
    let on_tracks = saved.timetable.iter().filter(|row| row.track.is_some());
    let used: HashSet<&str> = on_tracks.map(|row| row.station.as_str()).collect();
    let mut lanes = Vec::new();
    let network = &saved.scenario.network;
    for station in &network.stations {
        if used.contains(station.id.as_str()) {
            lanes.extend(
                station
                    .tracks
                    .iter()
                    .filter(|track| network.link(track.link).holds_one_train)
                    .map(|track| TrackLane {
                        station,
                        track: &track.id,
                        link: track.link,
                    }),
            );
        }
    }
    lanes.truncate(MOST_TRACKS);
    lanes
}

fn figure(trains: &SavedTrains<'_>, lanes: &[TrackLane<'_>], page: Window) -> Figure {
    let names = lanes
        .iter()
        .map(|lane| format!("{}, {}", shortened(&lane.station.name), lane.track));
    let height = (20.0 * lanes.len() as f64).max(110.0);
    let mut panel = Panel::new(time_axis(page), row_axis("Station, track", names), height);
    shade_every_other_station(&mut panel, lanes);

    let mut rows_by_station: HashMap<&str, Vec<usize>> = HashMap::new();
    for (row, lane) in lanes.iter().enumerate() {
        rows_by_station.entry(&lane.station.id).or_default().push(row);
    }
    let row_of = |call: &TimetableRow| {
        let mut rows = rows_by_station.get(call.station.as_str())?.iter().copied();
        rows.find(|&row| call.track.as_deref() == Some(lanes[row].track))
    };
    for train in trains.on_page(page) {
        let path = train.after.path();
        for call in train.timetable {
            let Some(row) = row_of(call) else { continue };
            let Some(area) = area_of(trains, train, lanes[row].link, call) else {
                continue;
            };
            let held = path.time_in(area);
            let stay = TrackStay {
                train,
                call,
                row: row as f64,
                held,
            };
            for shift in trains.repetitions(Window::new(held.low, held.high), page) {
                stay.draw(&mut panel, page, shift);
            }
        }
    }
    Figure::new(trains.title("occupation of the station tracks"), vec![panel])
}

/// The km of a train's profile that its track at a call covers. A train that reverses there has it twice.
fn area_of(trains: &SavedTrains<'_>, train: &SavedTrain<'_>, link: LinkId, call: &TimetableRow) -> Option<Span> {
    let network = &trains.saved.scenario.network;
    if network.is_corridor {
        return Some(in_km(network.bundle(network.link(link).bundle).chainage));
    }
    let passages = train
        .route
        .passages
        .iter()
        .filter(|passage| passage.link == link)
        .map(|passage| passage.run);
    let at_call = passages.filter(|run| run.low - 1e-5 <= call.km && call.km <= run.high + 1e-5);
    at_call.reduce(|first, later| Span {
        high: later.high,
        ..first
    })
}

fn shade_every_other_station(panel: &mut Panel, lanes: &[TrackLane<'_>]) {
    let mut top = -0.5;
    for (index, tracks) in lanes.chunk_by(|a, b| a.station.id == b.station.id).enumerate() {
        let bottom = top + tracks.len() as f64;
        if index.is_multiple_of(2) {
            panel.add(band(Span::between(top, bottom), colours::GREY.faded(0.09)));
        }
        top = bottom;
    }
}

impl TrackStay<'_> {
    fn draw(&self, panel: &mut Panel, page: Window, shift: f64) {
        let held = self.held;
        let key = self.train.legend_key();
        let bar = |from: f64, to: f64, colour| {
            let start = Point::new(from + shift, self.row - HALF_BAR);
            Mark::rectangle(start, Point::new(to + shift, self.row + HALF_BAR), colour)
        };
        panel.add(bar(held.low, held.high, key.colour.faded(0.4)).named(key.name));
        if self.call.stops
            && let Some(arrival) = self.call.arrival_s
            && let Some(departure) = self.call.departure_s
        {
            let standing = bar(arrival.max(held.low), departure.min(held.high), key.colour);
            panel.add(standing.named("Standing (darker)"));
        }
        // At the page's right edge the name goes before the bar.
        let label_room = 0.05 * page.width();
        let fits_after = held.high + shift < page.high - label_room;
        let beside = if fits_after { held.high } else { held.low - label_room };
        panel.add(Mark::label(
            self.train.id(),
            vec![Point::new(beside + shift, self.row)],
            colours::INK,
        ));
    }
}
