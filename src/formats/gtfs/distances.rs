//! The distances between a trip's stops: as given, along its shape, or in a straight line.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;

use super::feed::{Feed, FeedColumns};
use super::geography::Coordinates;
use super::trips::FeedTrip;
use crate::error::Result;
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
/// The most metres that a stop lies beside its shape.
const MOST_BESIDE: f64 = 300.0;

/// The metres between each stop of a trip and the next.
struct TripDistances {
    metres: Vec<f64>,
    /// How they were found, as the end of a sentence.
    method: String,
}

/// Gives every stop its distance from the stop before, in each trip whose stops all have coordinates.
pub(super) fn measure(feed: &mut Feed, trips: &mut [FeedTrip], notes: &mut ImportNotes) -> Result<()> {
    let mut shapes = FeedShapes::read(feed, trips)?;
    let mut trips_by_method: BTreeMap<String, usize> = BTreeMap::new();
    for trip in trips {
        let Some(distances) = best_distances(trip, &mut shapes) else {
            continue;
        };
        for (stop_time, metres) in trip.stop_times[1..].iter_mut().zip(distances.metres) {
            stop_time.visit.distance = Some(metres);
        }
        *trips_by_method.entry(distances.method).or_default() += 1;
    }
    for (method, count) in trips_by_method {
        notes
            .assumed
            .push(format!("The distances of {count} trips are {method}"));
    }
    Ok(())
}

/// The distances from the best source that agrees with the coordinates of the stops.
fn best_distances(trip: &FeedTrip, shapes: &mut FeedShapes) -> Option<TripDistances> {
    let stops: Option<Vec<Coordinates>> = trip.stop_times.iter().map(|stop| stop.coordinates).collect();
    let stops = stops?;
    let straight: Vec<f64> = stops.windows(2).map(|pair| pair[0].metres_to(pair[1])).collect();

    let travelled: Option<Vec<f64>> = trip.stop_times.iter().map(|stop| stop.travelled).collect();
    let mut reason = "";
    if let Some(travelled) = travelled {
        if let Some(distances) = given_distances(&travelled, &straight) {
            return Some(distances);
        }
        reason = ", since shape_dist_traveled fits the coordinates in no unit";
    }
    if let Some(positions) = shapes.stop_positions(trip, &stops)
        && let Some(metres) = plausible_steps(positions, 1.0, &straight)
    {
        let method = format!("measured along shapes.txt{reason}");
        return Some(TripDistances { metres, method });
    }
    Some(TripDistances {
        metres: straight,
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

/// The shapes that some trips follow.
struct FeedShapes {
    by_id: HashMap<String, Vec<Coordinates>>,
    /// Many trips have one shape and the same stops, so each such pattern is projected once.
    projected: HashMap<ShapePattern, Option<Vec<f64>>>,
}

#[derive(PartialEq, Eq, Hash)]
struct ShapePattern {
    shape_id: String,
    places: Vec<usize>,
}

impl FeedShapes {
    fn read(feed: &mut Feed, trips: &[FeedTrip]) -> Result<Self> {
        let wanted: HashSet<&str> = trips.iter().map(|trip| trip.shape_id.as_str()).collect();
        let columns = FeedColumns::required(&["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"]);
        let mut shapes: HashMap<String, BTreeMap<u64, Coordinates>> = HashMap::new();
        feed.each_row_if_present("shapes.txt", columns, |row| {
            if wanted.contains(row.text("shape_id")) {
                let point = Coordinates {
                    latitude: row.need_number("shape_pt_lat", -90.0..=90.0)?,
                    longitude: row.need_number("shape_pt_lon", -180.0..=180.0)?,
                };
                let points = shapes.entry(row.id("shape_id")?).or_default();
                let sequence = row.need_number("shape_pt_sequence", 0.0..=1e15)? as u64;
                points.insert(sequence, point);
            }
            Ok(())
        })?;
        let by_id = shapes
            .into_iter()
            .map(|(id, points)| (id, points.into_values().collect()))
            .collect();
        Ok(Self {
            by_id,
            projected: HashMap::new(),
        })
    }

    /// The metres along the trip's shape to each of its `stops`. None if it has no shape that passes them all.
    fn stop_positions(&mut self, trip: &FeedTrip, stops: &[Coordinates]) -> Option<&[f64]> {
        let pattern = ShapePattern {
            shape_id: trip.shape_id.clone(),
            places: trip.stop_times.iter().map(|stop| stop.visit.place).collect(),
        };
        self.projected
            .entry(pattern)
            .or_insert_with(|| project(self.by_id.get(&trip.shape_id)?, stops))
            .as_deref()
    }
}

/// A point on a shape.
#[derive(Clone, Copy, Default)]
struct ShapePosition {
    segment: usize,
    /// The metres along the shape to the start of that segment.
    segment_start: f64,
    /// The metres along the shape to the point itself.
    metres: f64,
}

/// The metres along a shape to each stop in turn.
fn project(shape: &[Coordinates], stops: &[Coordinates]) -> Option<Vec<f64>> {
    let mut position = ShapePosition::default();
    let mut positions = Vec::new();
    for &stop in stops {
        position = next_approach(shape, position, stop)?;
        positions.push(position.metres);
    }
    Some(positions)
}

/// Where a shape comes nearest to a stop when it next passes it. A loop may come nearer later, on another visit.
fn next_approach(shape: &[Coordinates], previous: ShapePosition, stop: Coordinates) -> Option<ShapePosition> {
    let mut nearest = None;
    let mut least_beside = MOST_BESIDE;
    let mut segment_start = previous.segment_start;
    for (segment, ends) in shape.windows(2).enumerate().skip(previous.segment) {
        let projection = stop.project_onto(ends[0], ends[1]);
        if projection.beside < least_beside {
            least_beside = projection.beside;
            nearest = Some(ShapePosition {
                segment,
                segment_start,
                metres: segment_start + projection.along,
            });
        } else if nearest.is_some() && projection.beside > MOST_BESIDE {
            break;
        }
        segment_start += projection.segment_length;
    }
    nearest
}
