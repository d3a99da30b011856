//! The lines and stations of an import: the user's, the source's, or plain lines under the services.

use std::collections::{BTreeSet, HashMap};

use super::ImportOptions;
use super::outline::{self, LineStop, Outline, find_corridor, find_network, find_place};
use super::railway::{LineBasis, Railway};
use crate::error::Result;
use crate::model::{
    Corridor, ImportNotes, KMH, Line, NamedLine, PublishedTimetable, Route, ServicePlace, Span, Station, StationId,
    Steps, Track, some_of,
};

/// How far an assumed station reaches to either side, in metres.
const STATION_REACH: f64 = 150.0;
/// A station reaches at most this share of the way to its neighbours, or the second if trains reverse there.
const MOST_REACH: f64 = 1.0 / 3.0;
const MOST_REACH_TO_REVERSE: f64 = 0.45;

pub(super) fn choose(
    source_route: Option<Route>,
    timetable: &PublishedTimetable,
    longest_train: f64,
    options: &ImportOptions,
    notes: &mut ImportNotes,
) -> Result<Railway> {
    let route = match &options.line {
        Some(route) => Some(clipped(route.clone(), options)?),
        None => source_route,
    };
    let corridor = match route {
        Some(route) => Corridor {
            line: route.line,
            stations: route.stops,
        },
        None if !timetable.services.is_empty() => return assumed_railway(timetable, longest_train, options, notes),
        None => {
            notes
                .missing
                .push("The line and its stations: add them, or import with --line".into());
            Corridor {
                line: Line::default(),
                stations: Vec::new(),
            }
        }
    };
    let line = NamedLine {
        id: String::new(),
        corridor,
        reversed_at: Vec::new(),
    };
    let mut railway = Railway::new(vec![line], true, LineBasis::Described);
    railway.match_places(&timetable.places, options.line.is_some());
    Ok(railway)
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

/// Level, straight lines under the services: one corridor if the user names an end, and otherwise the whole network.
fn assumed_railway(
    timetable: &PublishedTimetable,
    longest_train: f64,
    options: &ImportOptions,
    notes: &mut ImportNotes,
) -> Result<Railway> {
    let is_measured = outline::is_measured(timetable);
    let is_cut = options.is_one_line() || !is_measured;
    let outline = if is_cut {
        let stops = find_corridor(timetable, options.from.as_deref(), options.to.as_deref())?;
        if options.from.is_none() || options.to.is_none() {
            let [from, to] = [stops[0], stops[stops.len() - 1]].map(|stop| &timetable.places[stop.place].name);
            notes
                .assumed
                .push(format!("The corridor runs from {from} to {to} (--from, --to)"));
        }
        Outline {
            lines: vec![stops],
            ..Outline::default()
        }
    } else {
        find_network(timetable)?
    };

    let line_tracks = options.tracks.unwrap_or(2);
    let station_tracks = match options.station_tracks {
        // A station with tracks has an extent, which needs true distances.
        _ if !is_measured => None,
        // Trains on single track need somewhere to cross.
        None if line_tracks == 1 => Some(2),
        chosen => chosen,
    };
    let speed_limit = options.limit_kmh.map_or(f64::INFINITY, |kmh| kmh * KMH);
    let plan = AssumedLines {
        places: &timetable.places,
        line: Line {
            speed_limits: Steps::new(Vec::new(), speed_limit),
            tracks: Steps::new(Vec::new(), line_tracks),
            ..Line::default()
        },
        station_tracks,
        reversals: &outline.reversals,
        gaps: shortest_gaps(&outline),
        longest_train,
    };
    notes.assumed.push(alignment_note(options.limit_kmh));
    notes.assumed.push(tracks_note(line_tracks, station_tracks));
    if !outline.reversals.is_empty() {
        let names: Vec<&str> = outline
            .reversals
            .iter()
            .map(|&place| timetable.places[place].name.as_str())
            .collect();
        notes.assumed.push(format!(
            "Trains reverse at these stations, which have tracks of their own for that: {}",
            some_of(&names)
        ));
    }

    let lines = outline
        .lines
        .iter()
        .zip(1..)
        .map(|(stops, number)| plan.line(stops, number))
        .collect();
    let is_corridor = outline.lines.len() == 1 && outline.reversals.is_empty();
    let basis = match options.tracks.is_some_and(|count| count != 2) || options.station_tracks.is_some() {
        _ if !is_measured => LineBasis::Order,
        true => LineBasis::Distances,
        false => LineBasis::DistancesAlone,
    };
    let mut railway = Railway::new(lines, is_corridor, basis);
    railway.match_places(&timetable.places, false);
    railway.add_passed(&outline.passed);
    Ok(railway)
}

/// By place, the metres to its nearest neighbour.
fn shortest_gaps(outline: &Outline) -> HashMap<usize, f64> {
    let mut gaps = HashMap::new();
    for [stop, next] in outline.lines.iter().flat_map(|stops| stops.array_windows()) {
        for place in [stop.place, next.place] {
            let gap = gaps.entry(place).or_insert(f64::INFINITY);
            *gap = gap.min(next.position - stop.position);
        }
    }
    gaps
}

/// What all assumed lines have in common.
struct AssumedLines<'a> {
    places: &'a [ServicePlace],
    line: Line,
    /// None if stations are halts, but for those where trains reverse.
    station_tracks: Option<usize>,
    reversals: &'a BTreeSet<usize>,
    gaps: HashMap<usize, f64>,
    longest_train: f64,
}

impl AssumedLines<'_> {
    fn line(&self, stops: &[LineStop], number: usize) -> NamedLine {
        NamedLine {
            id: number.to_string(),
            corridor: Corridor {
                line: self.line.clone(),
                stations: stops.iter().map(|stop| self.station(stop)).collect(),
            },
            reversed_at: (0..stops.len())
                .filter(|&index| stops[index].is_reversed)
                .map(StationId)
                .collect(),
        }
    }

    fn station(&self, &LineStop { place, position, .. }: &LineStop) -> Station {
        let halt = Station {
            name: self.places[place].name.clone(),
            ..Station::halt(self.places[place].id.clone(), position)
        };
        let reach = if self.reversals.contains(&place) {
            STATION_REACH
                .max(self.longest_train.ceil())
                .min(MOST_REACH_TO_REVERSE * self.gaps[&place])
        } else if self.station_tracks.is_some() {
            STATION_REACH.min(MOST_REACH * self.gaps[&place])
        } else {
            return halt;
        };
        Station {
            area: Span {
                low: position - reach.floor(),
                high: position + reach.floor(),
            },
            tracks: Track::numbered(self.station_tracks.unwrap_or(2)),
            ..halt
        }
    }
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
