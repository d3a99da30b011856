//! The stations along a way, and the number of tracks in and between them, judged by the tracks beside the way.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::RailmlChoice;
use super::points::OperationalPoints;
use super::topology::{PlacePosition, RailmlTopology};
use super::way::{ChosenWay, without_repeats};
use crate::formats::limits;
use crate::model::{ImportNotes, Span, Station, StepRow, Steps, Track};

/// Of two stations closer than this many metres, only the first is kept.
const LEAST_SPACING: f64 = 2.0;
/// The most metres that a station's area reaches to either side.
const LONGEST_REACH: f64 = 1000.0;
/// The least metres that a station's area reaches to either side, if its neighbours leave the room.
const SHORTEST_REACH: f64 = 20.0;
/// The share of the way to its neighbour that a station's area may take.
const SHARE_OF_GAP: f64 = 0.45;

pub(super) struct WayStations {
    pub stations: Vec<Station>,
    /// The number of tracks on the open line.
    pub line_tracks: Steps<u8>,
}

/// A station on the way.
struct StationSite {
    place: usize,
    chainage: f64,
    other_tracks: Vec<ParallelTrack>,
}

/// A track that a station lies on, and that the way does not use.
struct ParallelTrack {
    /// Tracks that are connected to each other beside the way have the same group.
    group: usize,
    /// The metres from the station to the nearer end of the track.
    reach: f64,
}

pub(super) fn along(
    way: &ChosenWay<'_>,
    topology: &RailmlTopology,
    points: &OperationalPoints,
    choice: &RailmlChoice<'_>,
    notes: &mut ImportNotes,
) -> WayStations {
    let sites = station_sites(way, topology, points);
    let line_tracks = line_tracks(&sites, choice.tracks);
    if choice.tracks.is_none() {
        let assumption = "The line is double between stations that a second track joins, and else single (--tracks)";
        notes.assumed.push(assumption.into());
    }
    let mut stations: Vec<Station> = (0..sites.len())
        .map(|index| station(&sites, index, points, &line_tracks))
        .collect();

    // A route needs two stations, and must reach the ends that the user has chosen.
    let has_too_few = sites.len() < 2;
    if (has_too_few || choice.from.is_some())
        && let Some(halt) = end_halt("start", way.span.low, &stations)
    {
        stations.insert(0, halt);
    }
    if (has_too_few || choice.to.is_some())
        && let Some(halt) = end_halt("end", way.span.high, &stations)
    {
        stations.push(halt);
    }
    WayStations { stations, line_tracks }
}

/// The stations on the way, in order. One that the way meets twice is where it is met first.
fn station_sites(way: &ChosenWay<'_>, topology: &RailmlTopology, points: &OperationalPoints) -> Vec<StationSite> {
    let mut chainage_by_place: BTreeMap<usize, f64> = BTreeMap::new();
    for piece in &way.pieces {
        for &PlacePosition { place, position } in &piece.track.places {
            if points.is_station(place) && piece.span().contains(position) {
                chainage_by_place.entry(place).or_insert(piece.chainage(position));
            }
        }
    }
    let mut parallel_tracks = parallel_tracks(way, topology);
    let mut sites: Vec<StationSite> = chainage_by_place
        .into_iter()
        .map(|(place, chainage)| StationSite {
            place,
            chainage,
            other_tracks: parallel_tracks.remove(&place).unwrap_or_default(),
        })
        .collect();
    sites.sort_by(|a, b| a.chainage.total_cmp(&b.chainage));
    sites.dedup_by(|later, earlier| later.chainage - earlier.chainage < LEAST_SPACING);
    sites
}

/// For each place, the tracks beside the way that it lies on.
fn parallel_tracks(way: &ChosenWay<'_>, topology: &RailmlTopology) -> HashMap<usize, Vec<ParallelTrack>> {
    let mut by_place: HashMap<usize, Vec<ParallelTrack>> = HashMap::new();
    for (track, group) in topology.tracks.iter().zip(track_groups(way, topology)) {
        let Some(group) = group else { continue };
        for &PlacePosition { place, position } in &track.places {
            let reach = (position - track.span.low).min(track.span.high - position);
            by_place.entry(place).or_default().push(ParallelTrack { group, reach });
        }
    }
    by_place
}

/// For each track beside the way, the first track from which it can be reached without using the way.
fn track_groups(way: &ChosenWay<'_>, topology: &RailmlTopology) -> Vec<Option<usize>> {
    let on_way: HashSet<usize> = way.pieces.iter().map(|piece| piece.taken.start.track).collect();
    let mut groups = vec![None; topology.tracks.len()];
    for first in 0..groups.len() {
        let mut pending = vec![first];
        while let Some(track) = pending.pop() {
            if groups[track].is_none() && !on_way.contains(&track) {
                groups[track] = Some(first);
                pending.extend(topology.tracks[track].passages.iter().map(|passage| passage.to.track));
            }
        }
    }
    groups
}

/// Unless the user has `chosen` a number, the line is double between stations that one group of other tracks reaches.
fn line_tracks(sites: &[StationSite], chosen: Option<u8>) -> Steps<u8> {
    let mut last_site_of_group: HashMap<usize, usize> = HashMap::new();
    for (index, site) in sites.iter().enumerate() {
        for track in &site.other_tracks {
            last_site_of_group.insert(track.group, index);
        }
    }
    let mut rows = Vec::new();
    let mut double_until = 0;
    for (index, [site, _next]) in sites.array_windows().enumerate() {
        for track in &site.other_tracks {
            double_until = double_until.max(last_site_of_group[&track.group]);
        }
        let found = if index < double_until { 2 } else { 1 };
        rows.push(StepRow {
            from: site.chainage,
            value: chosen.unwrap_or(found),
        });
    }
    Steps::new(without_repeats(rows, |a, b| a == b), chosen.unwrap_or(1))
}

/// A station is a halt unless it has more tracks than the line on one of its sides.
fn station(sites: &[StationSite], index: usize, points: &OperationalPoints, line_tracks: &Steps<u8>) -> Station {
    let site = &sites[index];
    let place = &points.places[site.place];
    let mut station = Station {
        name: place.name.clone(),
        ..Station::halt(place.id.clone(), site.chainage)
    };
    let track_count = (1 + site.other_tracks.len()).min(limits::TRACKS);
    let fewest_on_line = line_tracks.over(site.chainage - 1.0, site.chainage + 1.0).min();
    if track_count > fewest_on_line.map_or(1, usize::from) {
        let reach = area_reach(sites, index);
        station.area = Span {
            low: site.chainage - reach,
            high: site.chainage + reach,
        };
        station.tracks = (1..=track_count)
            .map(|number| Track::plain(number.to_string()))
            .collect();
    }
    station
}

/// A station's area reaches as far as its shortest track does, but keeps clear of its neighbours.
fn area_reach(sites: &[StationSite], index: usize) -> f64 {
    let site = &sites[index];
    let neighbours = [sites[..index].last(), sites.get(index + 1)];
    let room = neighbours
        .into_iter()
        .flatten()
        .map(|neighbour| SHARE_OF_GAP * (neighbour.chainage - site.chainage).abs())
        .fold(LONGEST_REACH, f64::min);
    let reach = site.other_tracks.iter().map(|track| track.reach).fold(room, f64::min);
    reach.max(room.min(SHORTEST_REACH))
}

/// A halt at an end of the way. None if a station is there already, or has its id.
fn end_halt(id: &str, chainage: f64, stations: &[Station]) -> Option<Station> {
    let is_clear_of = |station: &Station| chainage < station.area.low - 1.0 || chainage > station.area.high + 1.0;
    let is_free = stations.iter().all(|station| station.id != id && is_clear_of(station));
    is_free.then(|| Station::halt(id.into(), chainage))
}
