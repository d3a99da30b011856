//! A recorded run against its reference, leg by leg.
//!
//! The recording's energy is worked out from its speeds, with the reference's vehicle and line: between two readings
//! the work is the gain in kinetic energy plus that against resistance, curves and gravity.

use serde::Serialize;

use super::Options;
use super::fleet::Fleet;
use crate::error::{Error, Result};
use crate::model::{KMH, KWH, Recording, Scenario, TrainId};
use crate::physics::{Course, kinetic, speed};
use crate::traffic::Traffic;

/// Below this speed, in m/s, a train stands.
const STANDING: f64 = 0.15;
/// A recording covers a leg if it misses no more than this share of it, or this many metres.
const UNCOVERED: (f64, f64) = (0.02, 30.0);

/// A stretch as it was driven, and as its reference drives it.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LegComparison {
    /// The station's id at its start.
    pub from: String,
    /// The same at its end.
    pub to: String,
    /// The recorded time from leaving the one to reaching the other.
    pub running_time_s: f64,
    /// That of the reference.
    pub reference_running_time_s: f64,
    /// The net energy that the recorded speeds need.
    pub energy_kwh: f64,
    /// That of the reference.
    pub reference_energy_kwh: f64,
    /// The most by which the recorded speed is over the limit.
    pub over_limit_kmh: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TracePoint {
    pub km: f64,
    pub speed_kmh: f64,
    pub energy_kwh: f64,
    /// Where its leg starts, and the time since.
    pub start_km: f64,
    pub elapsed_s: f64,
}

/// A recorded run against its reference.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The id of the reference's train.
    pub train: String,
    /// The legs that the recording covers.
    pub legs: Vec<LegComparison>,
    /// Their sum.
    pub total: LegComparison,
    /// What was assumed or left out.
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) trace: Vec<TracePoint>,
    #[serde(skip)]
    pub(crate) inputs: Vec<std::path::PathBuf>,
}

/// A reading at a distance along the train's whole way.
#[derive(Clone, Copy)]
struct Fix {
    at: f64,
    time: Option<f64>,
    speed: f64,
}

/// `scenario` has the reference's tracks, and `reference` the time and energy of each of the train's legs.
pub(crate) fn compare(
    scenario: &Scenario,
    train: TrainId,
    reference: Vec<LegComparison>,
    recording: &Recording,
) -> Result<Comparison> {
    Options::default().run(|context| {
        let (scenario, layout) = (scenario.part(&[train]), crate::traffic::Layout::new(scenario));
        let (fleet, traffic) = (Fleet::new(&scenario, context), Traffic::new(&scenario, &layout));
        let tracks = super::profile::preferred_tracks(&fleet, &traffic).swap_remove(0);
        let courses: Vec<Course> = (0..traffic.itineraries[0].legs.len())
            .map(|leg| fleet.course(&fleet.key(&traffic, TrainId(0), leg, &tracks)))
            .collect();
        let stops: Vec<f64> = std::iter::once(0.0)
            .chain(
                courses
                    .iter()
                    .scan(0.0, |sum, course| Some((*sum += course.length(), *sum).1)),
            )
            .collect();
        let mut comparison = Comparison {
            train: scenario.trains[0].id.clone(),
            legs: Vec::new(),
            total: LegComparison::default(),
            warnings: recording.origin.warnings.clone(),
            trace: Vec::new(),
            inputs: recording.origin.files.clone(),
        };
        let fixes = locate(recording, &courses, &stops, &mut comparison.warnings)?;
        for ((course, &start), leg) in courses.iter().zip(&stops).zip(reference) {
            let own = within(&fixes, start, course.length());
            let slack = UNCOVERED.1.max(UNCOVERED.0 * course.length());
            if own.len() < 2 || own[0].at > slack || own[own.len() - 1].at < course.length() - slack {
                comparison.warnings.push(format!(
                    "{} does not cover the leg from {} to {}",
                    recording.name, leg.from, leg.to
                ));
            } else {
                comparison.add(course, &own, leg).ok_or_else(|| {
                    Error::Input(format!("{} moves on at a speed of 0, and has no times", recording.name))
                })?;
            }
        }
        if comparison.legs.is_empty() {
            let [from, to] = [0.0, f64::INFINITY].map(|end| {
                courses[if end == 0.0 { 0 } else { courses.len() - 1 }]
                    .chainage_at(end.min(courses[courses.len() - 1].length()))
                    / 1e3
            });
            return Err(Error::Input(format!(
                "{} covers no leg of {}, which runs from km {from:.3} to {to:.3}",
                recording.name, comparison.train
            )));
        }
        Ok(comparison)
    })
}

/// Places the readings along the way. Without positions, the recording starts where the train does.
fn locate(recording: &Recording, courses: &[Course], stops: &[f64], warnings: &mut Vec<String>) -> Result<Vec<Fix>> {
    let sign = (courses[0].sections[0].chainage[1] - courses[0].sections[0].chainage[0]).signum();
    let distance_at = |position: f64| {
        let leg = courses
            .partition_point(|course| sign * (course.chainage_at(course.length()) - position) < 0.0)
            .min(courses.len() - 1);
        let sections = &courses[leg].sections;
        let section = &sections[sections
            .partition_point(|own| sign * (own.chainage[1] - position) < 0.0)
            .min(sections.len() - 1)];
        stops[leg]
            + section.start
            + section.length() * (position - section.chainage[0]) / (section.chainage[1] - section.chainage[0])
    };
    let (first, mut fixes) = (recording.readings[0], Vec::<Fix>::new());
    for reading in &recording.readings {
        let integrated = fixes.last().map_or(0.0, |last| {
            last.at + last.speed.midpoint(reading.speed) * reading.time.zip(last.time).map_or(0.0, |own| own.0 - own.1)
        });
        let at = reading
            .position
            .map(distance_at)
            .or(reading.distance.zip(first.distance).map(|own| own.0 - own.1))
            .unwrap_or(integrated);
        if let Some(last) = fixes.last().filter(|last| at < last.at - UNCOVERED.1) {
            return Err(Error::Input(format!(
                "{} runs back by {:.0} m in its row {}, against the direction of the train",
                recording.name,
                last.at - at,
                fixes.len() + 1
            )));
        }
        fixes.push(Fix {
            at: fixes.last().map_or(at, |last| at.max(last.at)),
            time: reading.time,
            speed: reading.speed,
        });
    }
    if first.position.is_none() {
        warnings.extend(pin_to_stops(&mut fixes, stops).map(|stretch| {
            format!(
                "{} has no positions, so it was stretched by up to {:.1}% to meet the stops",
                recording.name,
                100.0 * stretch
            )
        }));
    }
    Ok(fixes)
}

/// Takes out an odometer's drift, where the recording stands near a stop. Returns the largest change, if it matters.
fn pin_to_stops(fixes: &mut [Fix], stops: &[f64]) -> Option<f64> {
    let (mut pins, mut most): (Vec<(f64, f64)>, f64) = (vec![(0.0, 0.0)], 0.0);
    for &stop in &stops[1..] {
        let (recorded, true_one) = pins[pins.len() - 1];
        let stretch = |fix: &Fix| ((stop - true_one) / (fix.at - recorded) - 1.0).abs();
        let near = &fixes[fixes.partition_point(|fix| fix.at < recorded + 0.9 * (stop - true_one))..];
        let standing = near
            .iter()
            .take_while(|fix| fix.at < recorded + 1.1 * (stop - true_one))
            .filter(|fix| fix.speed < STANDING);
        if let Some(fix) = standing.min_by(|a, b| stretch(a).total_cmp(&stretch(b))) {
            most = most.max(stretch(fix));
            pins.push((fix.at, stop));
        }
    }
    for fix in fixes {
        let after = pins.partition_point(|pin| pin.0 <= fix.at).max(1);
        let (before, next) = (pins[after - 1], pins.get(after));
        fix.at = before.1 + (fix.at - before.0) * next.map_or(1.0, |next| (next.1 - before.1) / (next.0 - before.0));
    }
    (most > 0.002).then_some(most)
}

/// The fixes of one leg, counted from its start, and without the dwells at its ends.
fn within(fixes: &[Fix], start: f64, length: f64) -> Vec<Fix> {
    // A train stops a little short of its mark, or past it. The leg starts and ends where it stood.
    let slack = UNCOVERED.1.max(UNCOVERED.0 * length).min(length / 4.0);
    let near =
        |at: f64| fixes.partition_point(|fix| fix.at < at - slack)..fixes.partition_point(|fix| fix.at <= at + slack);
    let stands = |index: &usize| fixes[*index].speed < STANDING;
    let first = near(start)
        .rfind(stands)
        .unwrap_or_else(|| fixes.partition_point(|fix| fix.at <= start).saturating_sub(1));
    let last = near(start + length).find(stands).unwrap_or_else(|| {
        fixes
            .partition_point(|fix| fix.at < start + length)
            .min(fixes.len() - 1)
    });
    let mut own: Vec<Fix> = fixes
        .get(first..=last)
        .unwrap_or_default()
        .iter()
        .map(|fix| Fix {
            at: fix.at - start,
            ..*fix
        })
        .collect();
    // Where it did not stand, the leg is cut out between two readings.
    for (end, inner, at) in [
        (0, 1, 0.0),
        (own.len().saturating_sub(1), own.len().saturating_sub(2), length),
    ] {
        if let Some((&a, &b)) = own
            .get(end)
            .zip(own.get(inner))
            .filter(|(a, b)| a.speed >= STANDING && (a.at - at) * (b.at - at) < 0.0)
        {
            let share = (at - a.at) / (b.at - a.at);
            let time = a.time.zip(b.time).map(|own| own.0 + share * (own.1 - own.0));
            own[end] = Fix {
                at,
                time,
                speed: speed((1.0 - share) * kinetic(a.speed) + share * kinetic(b.speed)),
            };
        }
    }
    own
}

impl Comparison {
    /// None if the time cannot be known.
    fn add(&mut self, course: &Course, fixes: &[Fix], mut leg: LegComparison) -> Option<()> {
        let engine = &course.engine;
        let point = |fix: &Fix, leg: &LegComparison| TracePoint {
            km: course.chainage_at(fix.at) / 1e3,
            speed_kmh: fix.speed / KMH,
            energy_kwh: self.total.energy_kwh + leg.energy_kwh,
            start_km: course.chainage_at(0.0) / 1e3,
            elapsed_s: leg.running_time_s,
        };
        let mut trace = vec![point(&fixes[0], &leg)];
        for (a, b) in fixes.iter().zip(&fixes[1..]) {
            let (step, mean) = (b.at - a.at, a.speed.midpoint(b.speed));
            let time = a
                .time
                .zip(b.time)
                .map_or(if step > 0.0 { step / mean } else { 0.0 }, |own| own.1 - own.0);
            let first = course
                .sections
                .partition_point(|section| section.end <= a.at)
                .min(course.sections.len() - 1);
            let sections = || {
                std::iter::once(&course.sections[first]).chain(
                    course.sections[first + 1..]
                        .iter()
                        .take_while(|section| section.start < b.at),
                )
            };
            let opposed = sections().map(|section| {
                let (from, to) = (a.at.max(section.start), b.at.min(section.end));
                (section.resistance.at(a.speed).midpoint(section.resistance.at(b.speed))
                    + section.pull_at(from.midpoint(to)))
                    * (to - from).max(0.0)
            });
            let work = kinetic(b.speed) - kinetic(a.speed) + opposed.sum::<f64>();
            let regenerated = (-work).clamp(
                0.0,
                engine.forces(course.sections[first].is_powered).regeneration.at(mean) * step,
            );
            leg.energy_kwh += (work.max(0.0) * engine.traction_price - regenerated * engine.regeneration_price
                + engine.auxiliary_power * time)
                * engine.inertia
                / KWH;
            leg.running_time_s += Some(time).filter(|time| time.is_finite())?;
            let limit = sections()
                .chain(
                    course
                        .sections
                        .get(first.wrapping_sub(1))
                        .filter(|own| own.end > a.at - 0.01),
                )
                .map(|section| section.limit)
                .fold(0.0, f64::max);
            leg.over_limit_kmh = leg.over_limit_kmh.max((a.speed.min(b.speed) - limit) / KMH);
            trace.push(point(b, &leg));
        }
        let total = &mut self.total;
        if self.legs.is_empty() {
            total.from = leg.from.clone();
        }
        (total.to, total.over_limit_kmh) = (leg.to.clone(), total.over_limit_kmh.max(leg.over_limit_kmh));
        (total.running_time_s, total.energy_kwh) = (
            total.running_time_s + leg.running_time_s,
            total.energy_kwh + leg.energy_kwh,
        );
        total.reference_running_time_s += leg.reference_running_time_s;
        total.reference_energy_kwh += leg.reference_energy_kwh;
        self.trace.append(&mut trace);
        self.legs.push(leg);
        Some(())
    }
}
