//! Places the readings of a recording along a train's way, and cuts them into legs.

use crate::error::{Error, Result};
use crate::model::Recording;
use crate::physics::{Course, kinetic, speed};

/// Below this speed, in m/s, a train stands.
const STANDING: f64 = 0.15;
/// A recording covers a leg if at neither end it misses more than this share of it, or this many metres.
const UNCOVERED_SHARE: f64 = 0.02;
const UNCOVERED_METRES: f64 = 30.0;
/// An odometer's drift is looked for up to this share of a leg, and reported from that share on.
const MOST_DRIFT: f64 = 0.1;
const NOTABLE_DRIFT: f64 = 0.002;

/// A reading at a distance along the way.
#[derive(Clone, Copy)]
pub(super) struct Fix {
    pub distance: f64,
    pub time: Option<f64>,
    pub speed: f64,
}

impl Fix {
    fn stands(&self) -> bool {
        self.speed < STANDING
    }

    /// The fix at a distance between this one and another.
    fn towards(self, other: Self, distance: f64) -> Self {
        let share = (distance - self.distance) / (other.distance - self.distance);
        Self {
            distance,
            time: self
                .time
                .zip(other.time)
                .map(|(start, end)| start + share * (end - start)),
            speed: speed((1.0 - share) * kinetic(self.speed) + share * kinetic(other.speed)),
        }
    }
}

fn slack(leg_length: f64) -> f64 {
    UNCOVERED_METRES.max(UNCOVERED_SHARE * leg_length)
}

pub(super) fn covers(fixes: &[Fix], leg_length: f64) -> bool {
    let slack = slack(leg_length);
    matches!(fixes, [first, .., last] if first.distance <= slack && last.distance >= leg_length - slack)
}

/// `stops` has the distance at which each leg begins. Without positions, the recording starts where the train does.
pub(super) fn locate(
    recording: &Recording,
    courses: &[Course],
    stops: &[f64],
    warnings: &mut Vec<String>,
) -> Result<Vec<Fix>> {
    let name = &recording.name;
    let first = recording.readings[0];
    let mut fixes: Vec<Fix> = Vec::new();
    for reading in &recording.readings {
        let last = fixes.last();
        let by_position = reading.position.map(|chainage| distance_at(chainage, courses, stops));
        let by_odometer = || Some(reading.distance? - first.distance?);
        let by_speed = |last: &Fix| {
            let seconds = reading.time.zip(last.time).map_or(0.0, |(now, before)| now - before);
            last.distance + last.speed.midpoint(reading.speed) * seconds
        };
        let distance = by_position.or_else(by_odometer).or(last.map(by_speed)).unwrap_or(0.0);
        let reached = last.map_or(distance, |last| last.distance);
        if distance < reached - UNCOVERED_METRES {
            let row = fixes.len() + 1;
            return Err(Error::Input(format!(
                "{name} runs back by {:.0} m in its row {row}, against the direction of the train",
                reached - distance
            )));
        }
        fixes.push(Fix {
            distance: distance.max(reached),
            time: reading.time,
            speed: reading.speed,
        });
    }
    if first.position.is_none() {
        let drift = pin_to_stops(&mut fixes, stops);
        if drift > NOTABLE_DRIFT {
            let percent = 100.0 * drift;
            warnings.push(format!(
                "{name} has no positions, so it was stretched by up to {percent:.1}% to meet the stops"
            ));
        }
    }
    Ok(fixes)
}

/// The distance along the way at a chainage. Beyond the way, its first or last section goes on.
fn distance_at(chainage: f64, courses: &[Course], stops: &[f64]) -> f64 {
    let [start, end] = courses[0].sections[0].chainage;
    let is_before = |place: f64| (end - start) * (place - chainage) < 0.0;
    let leg = courses
        .partition_point(|course| is_before(course.place_at(course.length()).chainage))
        .min(courses.len() - 1);
    let sections = &courses[leg].sections;
    let section = &sections[sections
        .partition_point(|section| is_before(section.chainage[1]))
        .min(sections.len() - 1)];
    let [from, to] = section.chainage;
    stops[leg] + section.start + section.length() * (chainage - from) / (to - from)
}

/// A recorded distance at which the train stood at a stop.
#[derive(Clone, Copy)]
struct Pin {
    recorded: f64,
    stop: f64,
}

/// Takes out an odometer's drift, where the recording stands near a stop. Returns the largest drift, as a share.
fn pin_to_stops(fixes: &mut [Fix], stops: &[f64]) -> f64 {
    let mut pins = vec![Pin {
        recorded: 0.0,
        stop: 0.0,
    }];
    let mut largest_drift: f64 = 0.0;
    for &stop in &stops[1..] {
        let last = pins[pins.len() - 1];
        let length = stop - last.stop;
        let drift = |fix: &Fix| (length / (fix.distance - last.recorded) - 1.0).abs();
        let [first, end] = [-MOST_DRIFT, MOST_DRIFT]
            .map(|share| fixes.partition_point(|fix| fix.distance < last.recorded + (1.0 + share) * length));
        if let Some(fix) = fixes[first..end]
            .iter()
            .filter(|fix| fix.stands())
            .min_by(|a, b| drift(a).total_cmp(&drift(b)))
        {
            largest_drift = largest_drift.max(drift(fix));
            pins.push(Pin {
                recorded: fix.distance,
                stop,
            });
        }
    }
    for fix in fixes {
        let after = pins.partition_point(|pin| pin.recorded <= fix.distance).max(1);
        let before = pins[after - 1];
        let scale = pins.get(after).map_or(1.0, |next| {
            (next.stop - before.stop) / (next.recorded - before.recorded)
        });
        fix.distance = before.stop + (fix.distance - before.recorded) * scale;
    }
    largest_drift
}

/// The fixes of one leg, counted from its start, and without the dwells at its ends.
pub(super) fn on_leg(all: &[Fix], start: f64, length: f64) -> Vec<Fix> {
    // A train stops a little short of its mark, or past it. The leg starts and ends where it stood.
    let slack = slack(length).min(length / 4.0);
    let count_before = |distance: f64| all.partition_point(|fix| fix.distance < distance);
    let count_up_to = |distance: f64| all.partition_point(|fix| fix.distance <= distance);
    let standing_near = |distance: f64| {
        (count_before(distance - slack)..count_up_to(distance + slack)).filter(|&index| all[index].stands())
    };
    let first = standing_near(start)
        .next_back()
        .unwrap_or(count_up_to(start).saturating_sub(1));
    let last = standing_near(start + length)
        .next()
        .unwrap_or(count_before(start + length).min(all.len() - 1));
    let from_start = |fix: &Fix| Fix {
        distance: fix.distance - start,
        ..*fix
    };
    let mut fixes: Vec<Fix> = all
        .get(first..=last)
        .unwrap_or_default()
        .iter()
        .map(from_start)
        .collect();

    // Where the train did not stand, the leg is cut out between two readings.
    let cut = |outer: &mut Fix, inner: Fix, distance: f64| {
        if !outer.stands() && (outer.distance - distance) * (inner.distance - distance) < 0.0 {
            *outer = outer.towards(inner, distance);
        }
    };
    if let [outer, inner, ..] = &mut fixes[..] {
        cut(outer, *inner, 0.0);
    }
    if let [.., inner, outer] = &mut fixes[..] {
        cut(outer, *inner, length);
    }
    fixes
}
