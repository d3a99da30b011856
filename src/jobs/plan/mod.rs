//! What a job returns.

mod close_legs;
mod detail;
mod retimed;

use std::collections::BTreeSet;
use std::time::Duration;

pub(crate) use detail::{Aligning, Baseline, Detail, Dispatching, Signalled, Tuning, Uncoupled};

use super::SupplySummary;
use super::sweep::{Sweep, sweeps};
use crate::criteria::{Criterion, Energy};
use crate::error::Result;
use crate::model::{KWH, Scenario};
use crate::options::Objective;
use crate::search::Context;
use crate::search::rerouting::{RouteSummary, reroutings};
use crate::tolerances::WHOLE_SECOND;
use crate::traffic::{BlockingTime, Conflict, DrivenSchedule, Itinerary, LegId, Problem, Traffic, Trip};

const HURRIED: &str = "time ran out before every leg was optimised, so the energies are higher than they need be";

/// How every train drives and when: replayed through the physics, and checked for conflicts.
#[derive(Clone, Debug)]
pub struct Plan {
    /// As it was given, but with each train's start and extra stops.
    pub(crate) scenario: Scenario,
    pub(crate) itineraries: Vec<Itinerary>,
    pub(crate) driven: DrivenSchedule,
    /// Only `profile` leaves any.
    pub(crate) conflicts: Vec<Conflict>,
    pub(crate) blocking: Vec<BlockingTime>,
    /// The legs that come near another train, and that another job might drive differently.
    close_legs: BTreeSet<LegId>,
    /// What no plan's energy is below, in joules.
    pub(crate) bound: Option<f64>,
    /// None on a corridor.
    pub(crate) routes: Option<RouteSummary>,
    pub(crate) sweeps: Vec<Sweep>,
    pub(crate) supply: Option<SupplySummary>,
    pub(crate) detail: Detail,
    pub(crate) objective: Objective,
    pub(crate) tolerance: f64,
    pub(crate) elapsed: Duration,
    /// Whether the time limit or an interrupt ended the job.
    pub(crate) is_cut_short: bool,
}

impl Plan {
    /// A plan without a bound, whose conflicts are still to be listed or ruled out.
    pub(super) fn new(context: &Context<'_>, traffic: Traffic<'_>, driven: DrivenSchedule, detail: Detail) -> Self {
        let is_hurried = context.is_out_of_time() && !driven.trips.iter().all(Trip::is_optimised);
        let has_sweeps = context.options.sweep && !matches!(detail, Detail::Dispatch(_));
        let mut plan = Self {
            scenario: traffic.scenario.clone(),
            blocking: traffic.blocking_times(&traffic.schedule_of(&driven)),
            itineraries: traffic.itineraries,
            sweeps: if has_sweeps {
                sweeps(context, &driven.trips)
            } else {
                Vec::new()
            },
            driven,
            conflicts: Vec::new(),
            close_legs: BTreeSet::new(),
            bound: None,
            routes: None,
            supply: None,
            detail,
            objective: context.options.objective,
            tolerance: context.accuracy.tolerance,
            elapsed: context.elapsed(),
            is_cut_short: false,
        };
        plan.add_supply();
        if is_hurried {
            plan.note_hurry();
        }
        plan
    }

    /// The plan of a job that moves times. This is the last gate: a plan that breaks any rule is not returned.
    pub(super) fn checked(
        context: &Context<'_>,
        problem: Problem<'_>,
        driven: DrivenSchedule,
        detail: Detail,
    ) -> Result<Self> {
        problem.ensure_valid(&problem.requirements, &driven)?;
        let close_legs = close_legs::find(context, &problem, &driven);
        Ok(Self {
            close_legs,
            ..Self::new(context, problem.traffic, driven, detail)
        })
    }

    pub(super) fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        self.scenario.origin.warnings.extend(warnings);
    }

    /// Records the routes that were considered, and the trains that leave those which they have in the `given` scenario.
    pub(super) fn note_routes(&mut self, given: &Scenario, considered: RouteSummary) {
        let rerouted = || reroutings(given, &self.scenario, self.trips());
        self.routes = (!given.network.is_corridor).then(|| RouteSummary {
            rerouted: rerouted(),
            ..considered
        });
    }

    /// Records that some legs were driven in a plain style, for lack of time.
    pub(super) fn note_hurry(&mut self) {
        self.is_cut_short = true;
        if !self.scenario.origin.warnings.iter().any(|warning| warning == HURRIED) {
            self.warn([HURRIED.to_owned()]);
        }
    }

    /// Sets the bound on the energy, in joules.
    pub(super) fn bound_energy(&mut self, bound: Option<f64>) {
        let turnover: f64 = self.trips().iter().map(Trip::turnover).sum();
        let energy = self.minimised_energy();
        self.bound = bound.and_then(|bound| self.vetted(bound, energy, self.tolerance * turnover));
    }

    /// Whether the job minimises what the substations give.
    pub(super) fn minimises_drawn(&self) -> bool {
        self.objective == Objective::Supply || matches!(self.detail, Detail::Align(_))
    }

    /// In joules.
    pub(crate) fn minimised_energy(&self) -> f64 {
        let supply = self.supply.as_ref().filter(|_| self.minimises_drawn());
        supply.map_or_else(|| Energy.cost(&self.driven), |supply| supply.balance.drawn_kwh * KWH)
    }

    /// A lower bound as it can be reported beside the plan's `cost`. It is never moved to meet that cost.
    ///
    /// The bound is for times that keep every rule exactly, and the plan's are rounded. So the plan may cost less, by
    /// up to `rounding`, and that whole allowance is then taken off the bound. A bound that is still higher is wrong.
    pub(super) fn vetted(&mut self, bound: f64, cost: f64, rounding: f64) -> Option<f64> {
        if bound <= cost {
            return bound.is_finite().then_some(bound);
        } else if bound - rounding <= cost {
            return Some(bound - rounding);
        }
        self.warn([
            "the lower bound that was found lies above the plan, so it does not hold and none is given".to_owned(),
        ]);
        None
    }

    pub(crate) fn trips(&self) -> &[Trip] {
        &self.driven.trips
    }

    /// A trip's times as they are written. The drives of `align` end a few milliseconds from its whole seconds.
    pub(crate) fn times_of(&self, trip: &Trip) -> Vec<f64> {
        let mut times = trip.path().times;
        if matches!(self.detail, Detail::Align(_)) {
            for time in times
                .iter_mut()
                .filter(|time| (**time - time.round()).abs() < WHOLE_SECOND)
            {
                *time = time.round();
            }
        }
        times
    }

    /// The last MILP of `tune` in MPS format, if [`Options::keep_model`](crate::Options::keep_model) was set.
    pub fn model(&self) -> Option<&str> {
        self.detail.tuning()?.model.as_deref()
    }
}
