//! The distances between a trip's stops: as given, along its shape, or in a straight line.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::feed::Feed;
use super::trips::Trip;
use crate::error::Result;
use crate::model::Notes;

/// Latitude and longitude in degrees.
pub(super) type Point = [f64; 2];

const METRES_PER_DEGREE: f64 = 111_195.0;
const UNITS: [(&str, f64); 4] = [("metres", 1.0), ("km", 1e3), ("feet", 0.3048), ("miles", 1609.344)];
/// How much longer than the straight lines between its stops a trip is. No two units fit into this range.
const WINDING: std::ops::Range<f64> = 0.95..1.5;
/// The most metres that a stop lies beside its shape.
const BESIDE: f64 = 300.0;

/// The metres east and north from one point to another.
fn offset(from: Point, to: Point) -> [f64; 2] {
    let east = (to[1] - from[1] + 540.0).rem_euclid(360.0) - 180.0;
    [east * from[0].midpoint(to[0]).to_radians().cos(), to[0] - from[0]].map(|degrees| degrees * METRES_PER_DEGREE)
}

pub(super) fn apart(from: Point, to: Point) -> f64 {
    let [east, north] = offset(from, to);
    east.hypot(north)
}

/// How far along a shape each stop is. Each takes the nearest point of the first stretch that passes it.
fn project(shape: &[Point], stops: &[Point]) -> Option<Vec<f64>> {
    let (mut start, mut found) = ((0, 0.0), Vec::new());
    for &stop in stops {
        let (mut along, mut best): (f64, Option<(f64, f64)>) = (start.1, None);
        for (index, pair) in shape.windows(2).enumerate().skip(start.0) {
            let (step, aim, length) = (offset(pair[0], pair[1]), offset(pair[0], stop), apart(pair[0], pair[1]));
            let share = ((step[0] * aim[0] + step[1] * aim[1]) / (length * length).max(1e-9)).clamp(0.0, 1.0);
            let beside = (aim[0] - share * step[0]).hypot(aim[1] - share * step[1]);
            if beside < best.map_or(BESIDE, |own| own.0) {
                (best, start) = (Some((beside, along + share * length)), (index, along));
            } else if best.is_some() && beside > BESIDE {
                break;
            }
            along += length;
        }
        found.push(best?.1);
    }
    Some(found)
}

/// The steps between marks, if each is a likely way between two stops that are so far apart.
fn steps(marks: &[f64], unit: f64, straight: &[f64]) -> Option<Vec<f64>> {
    let steps: Vec<f64> = marks.windows(2).map(|pair| (pair[1] - pair[0]) * unit).collect();
    steps
        .iter()
        .zip(straight)
        .all(|(step, line)| *step >= (0.8 * line - BESIDE).max(0.0) && *step <= 4.0 * line + BESIDE)
        .then_some(steps)
}

fn shapes(feed: &mut Feed, trips: &[Trip]) -> Result<HashMap<String, Vec<Point>>> {
    let wanted: HashSet<&str> = trips.iter().map(|trip| trip.shape.as_str()).collect();
    let mut shapes: HashMap<String, BTreeMap<u64, Point>> = HashMap::new();
    feed.each_if_any(
        "shapes.txt",
        [&["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"], &[]],
        |row| {
            if wanted.contains(row.text("shape_id")) {
                let point = [
                    row.need_number("shape_pt_lat", -90.0, 90.0)?,
                    row.need_number("shape_pt_lon", -180.0, 180.0)?,
                ];
                shapes
                    .entry(row.id("shape_id")?)
                    .or_default()
                    .insert(row.need_number("shape_pt_sequence", 0.0, 1e15)? as u64, point);
            }
            Ok(())
        },
    )?;
    Ok(shapes
        .into_iter()
        .map(|(id, points)| (id, points.into_values().collect()))
        .collect())
}

pub(super) fn measure(feed: &mut Feed, trips: &mut [Trip], notes: &mut Notes) -> Result<()> {
    let shapes = shapes(feed, trips)?;
    let mut projected: HashMap<(String, Vec<usize>), Option<Vec<f64>>> = HashMap::new();
    let mut sources: BTreeMap<String, usize> = BTreeMap::new();
    for trip in trips {
        let Some(points) = trip.rows.iter().map(|row| row.point).collect::<Option<Vec<Point>>>() else {
            continue;
        };
        let straight: Vec<f64> = points.windows(2).map(|pair| apart(pair[0], pair[1])).collect();
        let marks: Option<Vec<f64>> = trip.rows.iter().map(|row| row.mark).collect();
        let given = marks.as_ref().and_then(|marks| {
            let ratio = (marks[marks.len() - 1] - marks[0]) / straight.iter().sum::<f64>();
            let (name, unit) = UNITS.into_iter().find(|own| WINDING.contains(&(ratio * own.1)))?;
            Some((
                steps(marks, unit, &straight)?,
                format!("from shape_dist_traveled, which the coordinates show to be in {name}"),
            ))
        });
        let unfit = if marks.is_some() {
            ", since shape_dist_traveled fits the coordinates in no unit"
        } else {
            ""
        };
        let along_shape = || {
            let key = (
                trip.shape.clone(),
                trip.rows.iter().map(|row| row.visit.place).collect(),
            );
            let marks = projected
                .entry(key)
                .or_insert_with(|| project(shapes.get(&trip.shape)?, &points));
            Some((
                steps(marks.as_ref()?, 1.0, &straight)?,
                format!("measured along shapes.txt{unfit}"),
            ))
        };
        let (steps, source) = given
            .or_else(along_shape)
            .unwrap_or((straight, format!("straight lines between the stops{unfit}")));
        trip.rows[1..]
            .iter_mut()
            .zip(steps)
            .for_each(|(row, step)| row.visit.distance = Some(step));
        *sources.entry(source).or_default() += 1;
    }
    notes.assumed.extend(
        sources
            .iter()
            .map(|(source, count)| format!("The distances of {count} trips are {source}")),
    );
    Ok(())
}
