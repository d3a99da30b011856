//! What is wrong with a timetable as it stands.

use serde::Serialize;

use super::unused_keys::Job;
use crate::error::Error;
use crate::model::{Scenario, TrainId};
use crate::options::Options;
use crate::search::Timetabled;
use crate::search::rerouting::settle;
use crate::traffic::{Cause, Conflict, Constraint, DrivenSchedule, Freedom, Requirements, Traffic, Trip, Violation};

const HURRIED: &str =
    "time ran out before every leg was optimised, so the conflicts are those of a plainer way of driving";

/// What [`check`] found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// Legs that cannot be driven, or not in their time, and connections and turn-rounds that are not kept.
    pub faults: Vec<String>,
    /// The conflicts between the trains that can keep their times, each driven for least energy.
    pub conflicts: Vec<Conflict>,
    /// What is no fault, but worth knowing: input that is not modelled, and times that `tune` or `align` will have to
    /// move.
    pub warnings: Vec<String>,
}

impl Findings {
    /// Whether there is neither a fault nor a conflict.
    pub fn is_clean(&self) -> bool {
        self.faults.is_empty() && self.conflicts.is_empty()
    }
}

/// Lists a scenario's impossible running times, broken connections and conflicts.
///
/// # Errors
/// Only if the options are wrong, or no valid drive is found for a leg that has one.
pub fn check(scenario: &Scenario, options: &Options) -> Result<Findings, Error> {
    options.run(|context| {
        let mut findings = Findings {
            warnings: scenario.origin.warnings.clone(),
            ..Findings::default()
        };
        findings.warnings.extend(Job::Check.unused_keys(scenario));
        let fleet = context.fleet(scenario);
        let settled = settle(context, &fleet, scenario);
        let scenario = &*settled.scenario;
        let traffic = Traffic::new(scenario);

        let mut drivable: Vec<TrainId> = Vec::new();
        for (train, links) in scenario.train_ids().zip(traffic.preferred_links()) {
            let faults = Timetabled {
                traffic: &traffic,
                fleet: &fleet,
            }
            .faults(train, &links);
            if faults.is_empty() {
                drivable.push(train);
            }
            findings.faults.extend(faults);
        }
        findings.add_broken_rules(&traffic);

        context.report("driving the timetable as it stands");
        let part = scenario.part(&drivable);
        let traffic = Traffic::new(&part);
        let timetabled = Timetabled {
            traffic: &traffic,
            fleet: &fleet,
        };
        let driven = DrivenSchedule::from(timetabled.drive()?);
        findings.warnings.extend(timetabled.outdated_driving(&driven.trips));
        if context.is_out_of_time() && !driven.trips.iter().all(Trip::is_optimised) {
            findings.warnings.push(HURRIED.into());
        }
        findings.conflicts = traffic.conflicts_of(&driven);
        Ok(findings)
    })
}

impl Findings {
    /// A broken connection is a fault. Any other rule on times is one that `tune` or `align` can mend.
    fn add_broken_rules(&mut self, traffic: &Traffic<'_>) {
        let timetable = traffic.timetabled(traffic.preferred_links());
        let mut requirements = Requirements::new(traffic, Freedom::Fixed);
        requirements.constraints.extend(traffic.longest_headways(&timetable));
        for violation in requirements.violations(&timetable) {
            let list = match violation {
                Violation::Constraint {
                    constraint:
                        Constraint {
                            cause: Cause::Connection(_),
                            ..
                        },
                    ..
                } => &mut self.faults,
                _ => &mut self.warnings,
            };
            list.push(traffic.describe_given(&violation));
        }
    }
}
