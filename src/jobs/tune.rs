//! Moves a timetable's intermediate times to save energy, free of conflicts.

use super::sensitivity::{Driven, sensitivity};
use super::supply::with_credit_for_reuse;
use super::unused_keys::Job;
use super::{Baseline, Detail, Plan, Tuning, Uncoupled};
use crate::error::Error;
use crate::model::{KWH, Scenario};
use crate::options::Options;
use crate::search::alignment::shifted_for_supply;
use crate::search::dispatching::added_stops;
use crate::search::rerouting::{RouteSummary, settle};
use crate::search::retiming::{Unhindered, retime, slow_passes};
use crate::search::{Context, Timetabled, moved_meets, time_windows};
use crate::tolerances::to_millionth;
use crate::traffic::{DrivenSchedule, Freedom, Problem, Setting, Tracks, Traffic, Trip};
use crate::trajectory::Fleet;

const MODEL_HEADING: &str = "The MILP of railglide tune. The objective is in kWh.
Columns: e is a leg's energy, c that of a pattern's leg, t a time, y an order, x a track's order, z a choice of track.
A time counts from its earliest, in steps of the grid or in seconds. Names hold the part, train and point, from 0.";

/// Moves intermediate times to use the least energy, and keeps the trains apart.
///
/// Each train keeps its first and last time, and its fixed calls. Trains keep their order unless
/// [`Options::reorder`] is set, and their stops unless [`Options::add_stops`] is.
/// A timetable with conflicts is repaired where its windows allow. On a network, a train without a given route leaves
/// its quickest way only to avoid a conflict or, with [`Options::reorder`], also to save energy.
///
/// # Errors
/// [`Error::Infeasible`] if a leg cannot be driven in its time, or the rules cannot all be kept.
/// [`Error::NoResult`] if the search ends, at its limits, without a valid plan.
///
/// ```
/// let scenario = railglide::Scenario::parse(railglide::examples()[0].text)?;
/// let plan = railglide::tune(&scenario, &railglide::Options::default())?;
/// let summary = plan.summary();
/// assert!(summary.energy_kwh < 0.87 * summary.baseline_energy_kwh.unwrap());
/// assert!(summary.conflicts_after.is_empty());
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn tune(scenario: &Scenario, options: &Options) -> Result<Plan, Error> {
    options
        .run(|context| with_credit_for_reuse(context, scenario, |context, fleet| tune_with(context, fleet, scenario)))
}

fn tune_with(context: &Context<'_>, fleet: &Fleet<'_>, scenario: &Scenario) -> Result<Plan, Error> {
    let options = context.options;
    let settled = settle(context, fleet, scenario);
    let given = Traffic::new(&settled.scenario);
    let timetabled = Timetabled { traffic: &given, fleet };
    context.report("driving the timetable as it stands");
    let baseline = DrivenSchedule::from(timetabled.drive()?);
    let retimed = retime(context, &settled, timetabled, &baseline)?;
    let mut warnings = Job::Tune.unused_keys(scenario);
    warnings.extend(retimed.warning_of_kept_trains());

    warnings.extend(retimed.hint);

    let driven = retimed.plan.driven;

    let setting = Setting {
        extra_posts: retimed.plan.extra_posts,
        ..Setting::default()
    };
    let traffic = Traffic::with(&retimed.plan.scenario, setting);
    let problem = Problem::new(traffic, fleet, Freedom::Retime, Tracks::Chosen(&driven.links()))?;
    let driven = shifted_for_supply(context, &problem, driven, &|_, _| 0.0)?;
    if !options.add_stops {
        warnings.extend(slow_passes(&problem, &driven));
    }

    context.report("sharing out the time windows");
    let timetable = problem.traffic.schedule_from(&given, &baseline.trips);
    let is_assumed = !scenario.origin.assumptions.is_empty();
    let tuning = Tuning {
        sensitivity: if is_assumed {
            sensitivity(
                context,
                Driven {
                    traffic: &given,
                    trips: &baseline.trips,
                },
                Driven {
                    traffic: &problem.traffic,
                    trips: &driven.trips,
                },
            )
        } else {
            Vec::new()
        },
        windows: time_windows(&problem, &driven),
        moved_meets: moved_meets(&problem.traffic, &timetable, &problem.traffic.schedule_of(&driven)),
        added_stops: added_stops(&problem.traffic, &driven),
        model: options.keep_model.then(|| retimed.model.to_mps(MODEL_HEADING)),
        uncoupled: retimed
            .unhindered
            .map(|unhindered| uncoupled(&given, unhindered, &baseline.trips)),
        baseline: Baseline {
            conflicts: given.conflicts_of(&baseline),
            itineraries: given.itineraries,
            trips: baseline.trips,
        },
    };
    let auxiliaries: f64 = driven.trips.iter().map(Trip::auxiliary_energy).sum();
    let mut plan = Plan::checked(context, problem, driven, Detail::Tune(Box::new(tuning)))?;
    plan.bound_energy(fleet.credit.is_none().then_some(retimed.bound * KWH + auxiliaries));
    let bound_on_routes_taken =
        (retimed.routes.trains_with_choice > 0).then(|| to_millionth(retimed.bound_on_routes + auxiliaries / KWH));
    plan.note_routes(
        scenario,
        RouteSummary {
            bound_on_routes_taken,
            ..retimed.routes
        },
    );
    plan.is_cut_short |= retimed.is_cut_short;
    plan.warn(warnings);
    Ok(plan)
}

fn uncoupled(given: &Traffic<'_>, unhindered: Unhindered, trips: &[Trip]) -> Uncoupled {
    let with_auxiliaries = |(energy, trip): (&f64, &Trip)| energy * KWH + trip.auxiliary_energy();
    let scenario = given.scenario.with_trains(unhindered.trains);
    let traffic = Traffic::new(&scenario);
    Uncoupled {
        energies: unhindered.energies.iter().zip(trips).map(with_auxiliaries).collect(),
        conflicts: traffic.conflicts(&unhindered.schedule),
        blocking: traffic.blocking_times(&unhindered.schedule),
        itineraries: traffic.itineraries,
        schedule: unhindered.schedule,
    }
}
