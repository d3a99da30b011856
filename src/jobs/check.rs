//! What is wrong with a timetable as it stands.

use serde::Serialize;

use super::fleet::Fleet;
use super::{Options, Trip, profile};
use crate::error::Error;
use crate::model::{Connection, ConnectionKind, Scenario, Timing, TrainId, Window};
use crate::traffic::{CONFLICT_SLACK, Conflict, Layout, Path, Traffic};

/// What [`check`] found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// Legs that cannot be driven, or not in their time, and connections and turn-rounds that are not kept.
    pub faults: Vec<String>,
    /// The conflicts between the trains that can keep their times, each driven for least energy.
    pub conflicts: Vec<Conflict>,
    /// What is no fault, but worth knowing: input that is not modelled, and times that `tune` or `align` will have to move.
    pub warnings: Vec<String>,
}

impl Findings {
    /// Whether there is neither a fault nor a conflict.
    pub fn is_clean(&self) -> bool {
        self.faults.is_empty() && self.conflicts.is_empty()
    }
}

/// Lists a scenario's impossible running times, broken links and conflicts.
///
/// # Errors
/// Only if the options are wrong, or no valid drive is found for a leg that has one.
pub fn check(scenario: &Scenario, options: &Options) -> Result<Findings, Error> {
    options.run(|context| {
        let fleet = Fleet::new(scenario, context);
        let mut findings = Findings {
            warnings: scenario.origin.warnings.clone(),
            ..Findings::default()
        };
        let mut sound = Vec::new();
        let layout = Layout::new(scenario);
        let traffic = Traffic::new(scenario, &layout);
        for (train, tracks) in scenario.train_ids().zip(profile::preferred_tracks(&fleet, &traffic)) {
            let faults = profile::train_faults(&fleet, &traffic, train, &tracks);
            sound.extend(faults.is_empty().then_some(train));
            findings.faults.extend(faults);
            findings.warnings.extend(bent_rules(scenario, train));
        }
        findings.faults.extend(
            scenario
                .connections
                .iter()
                .filter_map(|link| broken_link(scenario, link)),
        );
        let part = scenario.part(&sound);
        let traffic = Traffic::new(&part, &layout);
        let paths: Vec<Path> = profile::as_timetabled(&fleet, &traffic)?
            .iter()
            .map(Trip::path)
            .collect();
        findings.conflicts = traffic.conflicts(&paths);
        if sound.len() == scenario.trains.len() {
            findings.warnings.extend(long_intervals(&traffic, &paths));
        }
        Ok(findings)
    })
}

fn bent_rules(scenario: &Scenario, train: TrainId) -> Vec<String> {
    let (train, rules, mut found) = (scenario.train(train), &scenario.rules, Vec::new());
    for call in train.calls[1..train.calls.len() - 1]
        .iter()
        .filter(|call| !call.is_fixed)
    {
        let Timing::Stop { arrival, departure } = call.timing else {
            continue;
        };
        let (name, station, dwell) = (
            &train.id,
            &scenario.corridor.station(call.station).id,
            departure - arrival,
        );
        if let Some(bounds) = call
            .dwell
            .or(rules.dwell)
            .filter(|bounds| bounds.miss(dwell) > CONFLICT_SLACK)
        {
            found.push(format!(
                "{name} dwells {dwell:.1} s at {station}, outside {} to {} s",
                bounds.low, bounds.high
            ));
        }
        if let Some(step) = rules
            .departure_step
            .filter(|step| (departure - step * (departure / step).round()).abs() > CONFLICT_SLACK)
        {
            found.push(format!("{name} leaves {station} off the grid of {step} s"));
        }
    }
    let mut outside = |what: String, seconds: f64, window: Option<Window>, key: &str| {
        if let Some(miss) = window
            .map(|own| own.miss(seconds))
            .filter(|miss| *miss > CONFLICT_SLACK)
        {
            found.push(format!(
                "{} takes {seconds:.1} s {what}, which is {miss:.1} s outside its `{key}`",
                train.id
            ));
        }
    };
    let mut left = train.start_time();
    for (index, call) in train.calls.iter().enumerate().skip(1) {
        let is_end = call.timing.is_stop() || index + 1 == train.calls.len();
        if let Some(arrival) = call.timing.arrival().filter(|_| is_end) {
            outside(
                format!("to {}", scenario.corridor.station(call.station).id),
                arrival - left,
                call.running,
                "running_s",
            );
            left = call.timing.departure().unwrap_or(arrival);
        }
    }
    outside(
        "from end to end".into(),
        train.end_time() - train.start_time(),
        train.journey,
        "journey_s",
    );
    found
}

fn long_intervals(traffic: &Traffic<'_>, paths: &[Path]) -> Vec<String> {
    let (scenario, mut found) = (traffic.scenario, Vec::new());
    let Some(most) = scenario.rules.max_headway else {
        return found;
    };
    for own in traffic
        .intervals(paths)
        .into_iter()
        .filter(|own| own.seconds > most + CONFLICT_SLACK)
    {
        let [earlier, later] = [own.earlier, own.later].map(|moment| &scenario.train(moment.train).id);
        let action = traffic.itinerary(own.later.train).action(scenario, own.later.point);
        found.push(format!(
            "{later} is to {action} {:.1} s after {earlier}, and `max_headway_s` is {most}",
            own.seconds
        ));
    }
    found
}

pub(super) fn broken_link(scenario: &Scenario, link: &Connection) -> Option<String> {
    let gap = scenario.planned_gap(link) + scenario.connection_shift(link);
    let (from, to, station) = (
        &scenario.train(link.from).id,
        &scenario.train(link.to).id,
        &scenario.corridor.station(link.station).id,
    );
    let kind = if link.kind == ConnectionKind::Connection {
        "connection"
    } else {
        "turn-round"
    };
    let bound = if gap < link.gap.low {
        format!("at least {}", link.gap.low)
    } else {
        format!("at most {}", link.gap.high)
    };
    (link.gap.miss(gap) > CONFLICT_SLACK)
        .then(|| format!("the {kind} from {from} to {to} at {station} has {gap:.1} s, and must have {bound} s"))
}
