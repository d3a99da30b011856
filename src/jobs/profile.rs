//! Least-energy driving for a timetable as it stands.

use super::unused_keys::Job;
use super::{Detail, Plan};
use crate::error::Error;
use crate::model::Scenario;
use crate::options::Options;
use crate::search::Timetabled;
use crate::search::rerouting::settle;
use crate::traffic::{DrivenSchedule, Traffic, Trip};

/// Finds the least-energy profile of every train for its times as they stand, and lists any conflicts.
///
/// Where a call names no track, the fastest one that is free is taken. The same holds for a train without a route.
///
/// # Errors
/// [`Error::Infeasible`] if a train cannot keep its times, or cannot climb or stop.
///
/// ```
/// let scenario = railglide::Scenario::parse(railglide::examples()[0].text)?;
/// let summary = railglide::profile(&scenario, &railglide::Options::default())?.summary();
/// assert!((summary.energy_kwh - 208.747).abs() < 0.02);
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn profile(scenario: &Scenario, options: &Options) -> Result<Plan, Error> {
    options.refuse_supply("profile")?;
    options.run(|context| {
        let fleet = context.fleet(scenario);
        let settled = settle(context, &fleet, scenario);
        let traffic = Traffic::new(&settled.scenario);
        let timetabled = Timetabled {
            traffic: &traffic,
            fleet: &fleet,
        };
        context.report("driving the timetable as it stands");
        let driven = DrivenSchedule::from(timetabled.drive()?);
        let outdated = timetabled.outdated_driving(&driven.trips);
        let conflicts = traffic.conflicts_of(&driven);

        let mut plan = Plan::new(context, traffic, driven, Detail::Profile);
        plan.conflicts = conflicts;
        plan.note_routes(scenario, settled.summary());
        plan.bound_energy(plan.trips().iter().map(Trip::least_energy).sum());
        plan.warn(Job::Profile.unused_keys(scenario));
        plan.warn(outdated);
        Ok(plan)
    })
}
