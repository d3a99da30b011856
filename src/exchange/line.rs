//! The line and stations of an import: the user's, the source's, or a plain line under the services.

use super::ImportOptions;
use super::corridor::{CorridorStop, find_corridor, find_place};
use crate::error::Result;
use crate::model::{
    Corridor, ImportNotes, KMH, Line, PublishedTimetable, Route, ServicePlace, Span, Station, Steps, Track,
};

/// How far an assumed station reaches to either side, in metres.
const STATION_REACH: f64 = 150.0;

pub(super) struct ImportedLine {
    pub corridor: Corridor,
    pub basis: LineBasis,
}

/// How much is known of a line.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum LineBasis {
    /// The user or the source describes the line.
    Described,
    /// Only the distances between the stations are known.
    Distances,
    /// Only the order of the stations is known. Their positions are placeholders.
    Order,
    /// There is neither a line nor a timetable to infer one from.
    Nothing,
}

pub(super) fn choose(
    source_route: Option<Route>,
    timetable: &PublishedTimetable,
    options: &ImportOptions,
    notes: &mut ImportNotes,
) -> Result<ImportedLine> {
    let route = match &options.line {
        Some(route) => Some(clipped(route.clone(), options)?),
        None => source_route,
    };
    if let Some(route) = route {
        return Ok(ImportedLine {
            corridor: Corridor {
                line: route.line,
                stations: route.stops,
            },
            basis: LineBasis::Described,
        });
    }
    if !timetable.services.is_empty() {
        return assumed_line(timetable, options, notes);
    }
    notes
        .missing
        .push("The line and its stations: add them, or import with --line".into());
    Ok(ImportedLine {
        corridor: Corridor {
            line: Line::default(),
            stations: Vec::new(),
        },
        basis: LineBasis::Nothing,
    })
}

/// The user's line with only the stations from one chosen end to the other.
fn clipped(mut route: Route, options: &ImportOptions) -> Result<Route> {
    let as_place = |station: &Station| ServicePlace {
        id: station.id.clone(),
        name: station.name.clone(),
    };
    let places: Vec<ServicePlace> = route.stops.iter().map(as_place).collect();
    let all: Vec<usize> = (0..places.len()).collect();
    let find = |name: &str| find_place(name, &places, &all);
    let from = options.from.as_deref().map_or(Ok(0), find)?;
    let to = options.to.as_deref().map_or(Ok(places.len() - 1), find)?;
    route.stops = route.stops[from.min(to)..=from.max(to)].to_vec();
    Ok(route)
}

/// A level, straight line along the corridor that the services run on.
fn assumed_line(
    timetable: &PublishedTimetable,
    options: &ImportOptions,
    notes: &mut ImportNotes,
) -> Result<ImportedLine> {
    let found = find_corridor(timetable, options.from.as_deref(), options.to.as_deref())?;
    let line_tracks = options.tracks.unwrap_or(2);
    let station_tracks = match options.station_tracks {
        // A station with tracks has an extent, which needs true distances.
        _ if !found.is_measured => None,
        // Trains on single track need somewhere to cross.
        None if line_tracks == 1 => Some(2),
        chosen => chosen,
    };
    let stations: Vec<Station> = (0..found.stops.len())
        .map(|index| assumed_station(&found.stops, index, &timetable.places, station_tracks))
        .collect();
    if options.from.is_none() || options.to.is_none() {
        notes.assumed.push(format!(
            "The corridor runs from {} to {} (--from, --to)",
            stations[0].name,
            stations[stations.len() - 1].name
        ));
    }
    notes.assumed.push(alignment_note(options.limit_kmh));
    notes.assumed.push(tracks_note(line_tracks, station_tracks));

    let speed_limit = options.limit_kmh.map_or(f64::INFINITY, |kmh| kmh * KMH);
    let line = Line {
        speed_limits: Steps::new(Vec::new(), speed_limit),
        tracks: Steps::new(Vec::new(), line_tracks),
        ..Line::default()
    };
    Ok(ImportedLine {
        corridor: Corridor { line, stations },
        basis: if found.is_measured {
            LineBasis::Distances
        } else {
            LineBasis::Order
        },
    })
}

/// A halt, or with a `track_count` a station that reaches at most a third of the way to its neighbours.
fn assumed_station(
    stops: &[CorridorStop],
    index: usize,
    places: &[ServicePlace],
    track_count: Option<usize>,
) -> Station {
    let CorridorStop { place, position } = stops[index];
    let mut station = Station {
        name: places[place].name.clone(),
        ..Station::halt(places[place].id.clone(), position)
    };
    if let Some(track_count) = track_count {
        let neighbours = [stops[..index].last(), stops.get(index + 1)];
        let reach = neighbours
            .into_iter()
            .flatten()
            .map(|neighbour| ((neighbour.position - position).abs() / 3.0).floor())
            .fold(STATION_REACH, f64::min);
        station.area = Span {
            low: position - reach,
            high: position + reach,
        };
        station.tracks = (1..=track_count)
            .map(|number| Track::plain(number.to_string()))
            .collect();
    }
    station
}

fn alignment_note(limit_kmh: Option<f64>) -> String {
    let limit = match limit_kmh {
        Some(kmh) => format!("a limit of {kmh} km/h"),
        None => "no limit but the vehicle's top speed".into(),
    };
    format!("The line is level and straight, without signals, and has {limit} (--line, --limit-kmh)")
}

fn tracks_note(line_tracks: u8, station_tracks: Option<usize>) -> String {
    let plural = if line_tracks == 1 { "" } else { "s" };
    let layout = match station_tracks {
        Some(count) => format!("has {count} tracks, to {STATION_REACH} m either side"),
        None => "is a halt on it".into(),
    };
    format!("The line has {line_tracks} track{plural}, and each station {layout} (--tracks, --station-tracks)")
}
