//! A recorded run against its reference, leg by leg.
//!
//! The recording's energy is worked out from its speeds, with the reference's vehicle and line: between two readings
//! the work is the gain in kinetic energy plus that against resistance, curves and gravity.

mod fixes;

use fixes::{Fix, covers, locate, on_leg};
use serde::Serialize;

use crate::error::{Error, Result};
use crate::model::{KMH, KWH, Recording, Scenario, TrainId};
use crate::options::Options;
use crate::physics::{Course, Section, kinetic};
use crate::traffic::Traffic;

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

/// `scenario` has the reference's tracks, and `reference` the time and energy of each of the train's legs.
pub(crate) fn compare(
    scenario: &Scenario,
    train: TrainId,
    reference: Vec<LegComparison>,
    recording: &Recording,
) -> Result<Comparison> {
    let mut courses = courses_of(&scenario.part(&[train]))?;
    let mut stops = vec![0.0];
    for course in &courses {
        stops.push(stops[stops.len() - 1] + course.length());
    }
    // In a network, the km of a recording are the distance run, as those of a profile are.
    for (course, start) in courses.iter_mut().zip(&stops).filter(|_| !scenario.network.is_corridor) {
        for section in &mut course.sections {
            section.chainage = [start + section.start, start + section.end];
        }
    }
    let mut comparison = Comparison {
        train: scenario.train(train).id.clone(),
        legs: Vec::new(),
        total: LegComparison::default(),
        warnings: recording.origin.warnings.clone(),
        trace: Vec::new(),
        inputs: recording.origin.files.clone(),
    };
    let name = &recording.name;
    let all_fixes = locate(recording, &courses, &stops, &mut comparison.warnings)?;
    for ((course, &start), leg) in courses.iter().zip(&stops).zip(reference) {
        let fixes = on_leg(&all_fixes, start, course.length());
        if !covers(&fixes, course.length()) {
            comparison
                .warnings
                .push(format!("{name} does not cover the leg from {} to {}", leg.from, leg.to));
        } else if comparison.add_leg(course, &fixes, leg).is_none() {
            return Err(Error::Input(format!(
                "{name} moves on at a speed of 0, and has no times"
            )));
        }
    }
    if comparison.legs.is_empty() {
        let last = &courses[courses.len() - 1];
        let from = courses[0].place_at(0.0).chainage / 1e3;
        let to = last.place_at(last.length()).chainage / 1e3;
        return Err(Error::Input(format!(
            "{name} covers no leg of {}, which runs from km {from:.3} to {to:.3}",
            comparison.train
        )));
    }
    Ok(comparison)
}

/// The legs of a scenario's first train.
fn courses_of(scenario: &Scenario) -> Result<Vec<Course>> {
    Options::default().run(|context| {
        let fleet = context.fleet(scenario);
        let traffic = Traffic::new(scenario);
        let links = traffic.preferred_links().swap_remove(0);
        let legs = 0..traffic.itineraries[0].legs.len();
        Ok(legs
            .map(|leg| fleet.course(&traffic.leg_key(TrainId(0), leg, &links)))
            .collect())
    })
}

/// The way from one fix to the next.
struct Step<'a> {
    course: &'a Course,
    from: Fix,
    to: Fix,
}

impl Step<'_> {
    fn length(&self) -> f64 {
        self.to.distance - self.from.distance
    }

    fn mean_speed(&self) -> f64 {
        self.from.speed.midpoint(self.to.speed)
    }

    /// Infinite if the recording has no times, and moves on without speed.
    fn seconds(&self) -> f64 {
        match (self.from.time, self.to.time) {
            (Some(start), Some(end)) => end - start,
            _ if self.length() > 0.0 => self.length() / self.mean_speed(),
            _ => 0.0,
        }
    }

    /// The sections from the one at a distance to the one in which the step ends.
    fn sections_from(&self, distance: f64) -> &[Section] {
        let sections = &self.course.sections;
        let first = sections
            .partition_point(|section| section.end <= distance)
            .min(sections.len() - 1);
        let end = sections.partition_point(|section| section.start < self.to.distance);
        &sections[first..end.max(first + 1)]
    }

    /// The net energy in kWh.
    fn energy(&self) -> f64 {
        let engine = &self.course.engine;
        let sections = self.sections_from(self.from.distance);
        let opposed = |section: &Section| {
            let start = self.from.distance.max(section.start);
            let end = self.to.distance.min(section.end);
            let resistance = section
                .resistance
                .at(self.from.speed)
                .midpoint(section.resistance.at(self.to.speed));
            (resistance + section.pull_at(start.midpoint(end))) * (end - start).max(0.0)
        };
        let work = kinetic(self.to.speed) - kinetic(self.from.speed) + sections.iter().map(opposed).sum::<f64>();
        let most_regenerated = engine.forces(sections[0].is_powered).regeneration.at(self.mean_speed()) * self.length();
        let drawn = work.max(0.0) * engine.traction_price + engine.auxiliary_power * self.seconds();
        let returned = (-work).clamp(0.0, most_regenerated) * engine.regeneration_price;
        (drawn - returned) * engine.inertia / KWH
    }

    /// By how much the train is surely over the limit: its lower speed against the highest limit on the way.
    fn over_limit(&self) -> f64 {
        let limit = self
            .sections_from(self.from.distance - 0.01)
            .iter()
            .map(|section| section.limit)
            .fold(0.0, f64::max);
        self.from.speed.min(self.to.speed) - limit
    }
}

impl Comparison {
    /// None if the time cannot be known.
    fn add_leg(&mut self, course: &Course, fixes: &[Fix], mut leg: LegComparison) -> Option<()> {
        let energy_before = self.total.energy_kwh;
        let point = |fix: &Fix, leg: &LegComparison| TracePoint {
            km: course.place_at(fix.distance).chainage / 1e3,
            speed_kmh: fix.speed / KMH,
            energy_kwh: energy_before + leg.energy_kwh,
            start_km: course.place_at(0.0).chainage / 1e3,
            elapsed_s: leg.running_time_s,
        };
        self.trace.push(point(&fixes[0], &leg));
        for &[from, to] in fixes.array_windows() {
            let step = Step { course, from, to };
            leg.running_time_s += Some(step.seconds()).filter(|seconds| seconds.is_finite())?;
            leg.energy_kwh += step.energy();
            leg.over_limit_kmh = leg.over_limit_kmh.max(step.over_limit() / KMH);
            self.trace.push(point(&to, &leg));
        }

        let total = &mut self.total;
        if self.legs.is_empty() {
            total.from.clone_from(&leg.from);
        }
        total.to.clone_from(&leg.to);
        total.over_limit_kmh = total.over_limit_kmh.max(leg.over_limit_kmh);
        total.running_time_s += leg.running_time_s;
        total.energy_kwh += leg.energy_kwh;
        total.reference_running_time_s += leg.reference_running_time_s;
        total.reference_energy_kwh += leg.reference_energy_kwh;
        self.legs.push(leg);
        Some(())
    }
}
