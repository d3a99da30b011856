//! The distances between a trip's stops: as given, along its shape, or in a straight line.

use std::collections::BTreeMap;
use std::ops::Range;

use super::feed::Feed;
use super::geography::Coordinates;
use super::shapes::{FeedShapes, MOST_BESIDE};
use super::stops::FeedStops;
use super::straight::{self, PositionFaults};
use super::trips::FeedTrip;
use crate::model::ImportNotes;

/// A unit that `shape_dist_traveled` may be in. GTFS leaves the choice to the publisher.
struct LengthUnit {
    name: &'static str,
    metres: f64,
}

const UNITS: [LengthUnit; 4] = [
    LengthUnit {
        name: "metres",
        metres: 1.0,
    },
    LengthUnit {
        name: "km",
        metres: 1e3,
    },
    LengthUnit {
        name: "feet",
        metres: 0.3048,
    },
    LengthUnit {
        name: "miles",
        metres: 1609.344,
    },
];
/// How much longer than the straight lines between its stops a trip is. No two units fit into this range.
const WINDING: Range<f64> = 0.95..1.5;

/// The metres between each stop of a trip and the next.
struct TripDistances {
    metres: Vec<f64>,
    /// How they were found, as the end of a sentence.
    method: String,
    are_straight: bool,
}

/// Gives every stop its distance from the stop before, in each trip that has the positions of two stops.
pub(super) fn measure(feed: &mut Feed, stops: &FeedStops, trips: &mut [FeedTrip], notes: &mut ImportNotes) {
    let mut shapes = FeedShapes::read(feed, trips, notes);
    let mut faults = PositionFaults::new();
    let mut trips_by_method: BTreeMap<String, usize> = BTreeMap::new();
    for trip in trips {
        let positions = straight::positions(&trip.stop_times, stops, &mut faults);
        let Some(distances) = best_distances(trip, &positions, &mut shapes) else {
            continue;
        };
        for (stop_time, metres) in trip.stop_times[1..].iter_mut().zip(distances.metres) {
            stop_time.visit.distance = Some(metres);
            stop_time.visit.is_distance_straight = distances.are_straight;
        }
        *trips_by_method.entry(distances.method).or_default() += 1;
    }
    // A feed without any positions is no fault of its stops.
    for (stop, fault) in faults.into_iter().filter(|_| !trips_by_method.is_empty()) {
        let name = &stops.all[stop].name;
        notes.warnings.push(format!(
            "The position of {name} is not used, and is estimated from the times. {fault}"
        ));
    }
    for (method, count) in trips_by_method {
        notes
            .assumed
            .push(format!("The distances of {count} trips are {method}"));
    }
}

/// The distances from the best source that agrees with the positions of the stops.
fn best_distances(
    trip: &FeedTrip,
    positions: &[Option<Coordinates>],
    shapes: &mut FeedShapes,
) -> Option<TripDistances> {
    let straight = straight::metres(&trip.stop_times, positions)?;
    let travelled: Option<Vec<f64>> = trip.stop_times.iter().map(|stop| stop.travelled).collect();
    let mut reason = "";
    if let Some(travelled) = travelled {
        if let Some(distances) = given_distances(&travelled, &straight) {
            return Some(distances);
        }
        reason = ", since shape_dist_traveled fits the coordinates in no unit";
    }
    if let Some(stops) = positions.iter().copied().collect::<Option<Vec<Coordinates>>>()
        && let Some(positions) = shapes.stop_positions(trip, &stops)
        && let Some(metres) = plausible_steps(positions, 1.0, &straight)
    {
        let method = format!("measured along shapes.txt{reason}");
        return Some(TripDistances {
            metres,
            method,
            are_straight: false,
        });
    }
    Some(TripDistances {
        metres: straight,
        are_straight: true,
        method: format!("straight lines between the stops{reason}"),
    })
}

/// The distances of `shape_dist_traveled`, in the unit that makes the trip a little longer than its straight lines.
fn given_distances(travelled: &[f64], straight: &[f64]) -> Option<TripDistances> {
    let units_per_metre = (travelled[travelled.len() - 1] - travelled[0]) / straight.iter().sum::<f64>();
    let unit = UNITS
        .iter()
        .find(|unit| WINDING.contains(&(units_per_metre * unit.metres)))?;
    Some(TripDistances {
        metres: plausible_steps(travelled, unit.metres, straight)?,
        are_straight: false,
        method: format!(
            "from shape_dist_traveled, which the coordinates show to be in {}",
            unit.name
        ),
    })
}

/// The metres between successive positions, if none is far shorter or longer than the `straight` line between them.
fn plausible_steps(positions: &[f64], metres_per_unit: f64, straight: &[f64]) -> Option<Vec<f64>> {
    let mut steps = Vec::new();
    for (pair, line) in positions.windows(2).zip(straight) {
        let step = (pair[1] - pair[0]) * metres_per_unit;
        let shortest = (0.8 * line - MOST_BESIDE).max(0.0);
        let longest = 4.0 * line + MOST_BESIDE;
        if !(shortest..=longest).contains(&step) {
            return None;
        }
        steps.push(step);
    }
    Some(steps)
}
