//! Chooses the one way through the tracks that becomes the line.

use super::RailmlChoice;
use super::search::{CheapestWay, PassageGraph, TrackPiece};
use super::topology::{RailmlTopology, TrackHeading};
use crate::error::{Error, Result};
use crate::formats::suggestion;
use crate::model::{Direction, ServicePlace};

/// What a station on a way is worth, in metres, when the ends of the way are not chosen.
const STATION_WORTH: f64 = 100e3;
/// A way replaces an earlier one only if its merit is greater by at least this many metres.
const LEAST_GAIN: f64 = 1.0;
/// With more ends than this, the user has to choose where the way starts.
const ENDS_TRIED: usize = 200;

/// A station or an end of track, as each heading with which a train can leave it.
type WayEnd = Vec<TrackHeading>;

/// The best way between two stations or ends of track. An end that the user does not choose is the farthest there is.
pub(super) fn choose(
    topology: &RailmlTopology,
    places: &[ServicePlace],
    choice: &RailmlChoice<'_>,
) -> Result<Vec<TrackPiece>> {
    let is_allowed = allowed_tracks(topology, choice.path)?;
    let candidates = |name: Option<&str>| match name {
        Some(name) => named_end(topology, places, name).map(|end| vec![end]),
        None => Ok(dead_ends(topology, &is_allowed)),
    };
    let mut starts = candidates(choice.from)?;
    let goals = candidates(choice.to)?;
    if starts.len() > ENDS_TRIED {
        return Err(Error::Input(format!(
            "the tracks have {} ends. Choose the way with --from, or --path",
            starts.len()
        )));
    }
    // A way is as good as its reverse, so this order makes the line run with the mileage.
    let mileage = |end: &WayEnd| {
        let track = &topology.tracks[end[0].track];
        track.mileage_at(end[0].position).unwrap_or(f64::MAX)
    };
    starts.sort_by(|a, b| mileage(a).total_cmp(&mileage(b)));

    let mut graph = PassageGraph::new(topology, &is_allowed);
    let mut best_way = None;
    let mut best_merit = f64::NEG_INFINITY;
    for mut start in starts {
        start.retain(|heading| is_allowed[heading.track]);
        let tree = graph.search(&start);
        for way in goals.iter().filter_map(|goal| tree.way_to(goal)) {
            let merit = merit(topology, &way);
            if merit - LEAST_GAIN >= best_merit {
                best_merit = merit;
                best_way = Some(way.pieces);
            }
        }
    }
    best_way.ok_or_else(|| {
        let from = choice.from.unwrap_or("an end of the track");
        let to = choice.to.unwrap_or("an end of the track");
        Error::Input(format!("no way leads from {from} to {to} without reversing"))
    })
}

/// The worth of a way's stations and of its length, less what its switches and side tracks cost.
fn merit(topology: &RailmlTopology, way: &CheapestWay) -> f64 {
    let worth = |piece: &TrackPiece| {
        let span = piece.span();
        let places = &topology.tracks[piece.start.track].places;
        let station_count = places.iter().filter(|place| span.contains(place.position)).count();
        // The length counts twice, because the cost takes it away once.
        2.0 * span.length() + STATION_WORTH * station_count as f64
    };
    way.pieces.iter().map(worth).sum::<f64>() - way.cost
}

/// For each track, whether it is one of those named. If none is named, all are allowed.
fn allowed_tracks(topology: &RailmlTopology, names: &[String]) -> Result<Vec<bool>> {
    let tracks = &topology.tracks;
    for name in names {
        if !tracks.iter().any(|track| track.is_called(name)) {
            let advice = suggestion(name, tracks.iter().map(|track| track.id.as_str()));
            return Err(Error::Input(format!("there is no track {name:?}. {advice}")));
        }
    }
    let is_allowed = tracks
        .iter()
        .map(|track| names.is_empty() || names.iter().any(|name| track.is_called(name)));
    Ok(is_allowed.collect())
}

/// The ends of allowed tracks beyond which no allowed track goes on.
fn dead_ends(topology: &RailmlTopology, is_allowed: &[bool]) -> Vec<WayEnd> {
    let mut ends = Vec::new();
    for (index, track) in topology.tracks.iter().enumerate() {
        for direction in Direction::BOTH {
            let inward = topology.entering(index, direction);
            let goes_on = track
                .passages
                .iter()
                .any(|passage| passage.from == inward.reversed() && is_allowed[passage.to.track]);
            if is_allowed[index] && !goes_on {
                ends.push(vec![inward]);
            }
        }
    }
    ends
}

fn named_end(topology: &RailmlTopology, places: &[ServicePlace], name: &str) -> Result<WayEnd> {
    let mut headings: WayEnd = topology
        .named_ends
        .iter()
        .filter(|end| end.id.eq_ignore_ascii_case(name))
        .map(|end| end.heading)
        .collect();
    for (index, track) in topology.tracks.iter().enumerate() {
        for point in track.places.iter().filter(|point| places[point.place].is_called(name)) {
            headings.extend(Direction::BOTH.map(|direction| TrackHeading {
                track: index,
                position: point.position,
                direction,
            }));
        }
    }
    if headings.is_empty() {
        let place_ids = places.iter().map(|place| place.id.as_str());
        let end_ids = topology.named_ends.iter().map(|end| end.id.as_str());
        let advice = suggestion(name, place_ids.chain(end_ids));
        return Err(Error::Input(format!(
            "no track has a station or end {name:?}. {advice}"
        )));
    }
    Ok(headings)
}
