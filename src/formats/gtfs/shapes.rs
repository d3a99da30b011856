//! The shapes that trips follow, and where their stops lie along them.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::feed::{Feed, FeedColumns};
use super::geography::Coordinates;
use super::row::FeedRow;
use super::trips::FeedTrip;
use crate::error::{Error, Result};
use crate::model::ImportNotes;

/// The most metres that a stop lies beside its shape.
pub(super) const MOST_BESIDE: f64 = 300.0;

const COLUMNS: [&str; 4] = ["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"];

/// The shapes that some trips follow.
pub(super) struct FeedShapes {
    by_id: HashMap<String, Vec<Coordinates>>,
    /// Many trips have one shape and the same stops, so each such pattern is projected once.
    projected: HashMap<ShapePattern, Option<Vec<f64>>>,
}

#[derive(PartialEq, Eq, Hash)]
struct ShapePattern {
    shape_id: String,
    places: Vec<usize>,
}

/// A row of `shapes.txt`.
struct ShapePoint {
    sequence: u64,
    coordinates: Coordinates,
}

impl ShapePoint {
    fn read(row: &FeedRow<'_>) -> Result<Self> {
        Ok(Self {
            coordinates: Coordinates {
                latitude: row.need_number("shape_pt_lat", -90.0..=90.0)?,
                longitude: row.need_number("shape_pt_lon", -180.0..=180.0)?,
            },
            sequence: row.need_number("shape_pt_sequence", 0.0..=1e15)? as u64,
        })
    }
}

impl FeedShapes {
    /// Trips can do without shapes, so one with a faulty row is left out, and so is a file that cannot be read.
    pub fn read(feed: &mut Feed, trips: &[FeedTrip], notes: &mut ImportNotes) -> Self {
        let wanted: HashSet<&str> = trips
            .iter()
            .map(|trip| trip.shape_id.as_str())
            .filter(|id| !id.is_empty())
            .collect();
        let mut shapes: HashMap<String, BTreeMap<u64, Coordinates>> = HashMap::new();
        let mut faults: BTreeMap<String, Error> = BTreeMap::new();
        let add_point = |row: &FeedRow<'_>| {
            let id = row.text("shape_id");
            if wanted.contains(id) && !faults.contains_key(id) {
                match ShapePoint::read(row) {
                    Ok(point) => drop(
                        shapes
                            .entry(id.to_owned())
                            .or_default()
                            .insert(point.sequence, point.coordinates),
                    ),
                    Err(fault) => drop(faults.insert(id.to_owned(), fault)),
                }
            }
            Ok(())
        };
        if !wanted.is_empty()
            && let Err(fault) = feed.each_row_if_present("shapes.txt", FeedColumns::required(&COLUMNS), add_point)
        {
            notes.warnings.push(format!("No shape is used. {fault}"));
            shapes.clear();
        }
        if let Some(fault) = faults.values().next() {
            notes.warnings.push(format!(
                "Shapes with a faulty row ({} in all) are not used. {fault}",
                faults.len()
            ));
        }
        let sound = shapes.into_iter().filter(|(id, _)| !faults.contains_key(id));
        Self {
            by_id: sound.map(|(id, points)| (id, points.into_values().collect())).collect(),
            projected: HashMap::new(),
        }
    }

    /// The metres along the trip's shape to each of its `stops`. None if it has no shape that passes them all.
    pub fn stop_positions(&mut self, trip: &FeedTrip, stops: &[Coordinates]) -> Option<&[f64]> {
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
