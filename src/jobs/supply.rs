//! The power balance of any job's plan, and how `tune` and `dispatch` minimise what it draws.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Detail, Plan};
use crate::criteria::power_balance::{PowerBalance, PowerSupply};
use crate::error::Result;
use crate::model::Scenario;
use crate::options::Objective;
use crate::search::Context;
use crate::trajectory::Fleet;

/// Two dispatched plans whose costs are closer than this are as good.
const SAME_COST: f64 = 0.05;

/// What a plan draws from the substations, when braking trains feed only the others in their feeding section.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SupplySummary {
    /// The balance of the whole network.
    pub balance: PowerBalance,
    /// From `tune` and `align`: the same as timetabled.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline: Option<PowerBalance>,
    /// By id, the balance of each feeding section.
    pub sections: BTreeMap<String, PowerBalance>,
}

impl Plan {
    /// Works out the power balance, if the scenario has feeding sections or the job minimises what is drawn.
    pub(super) fn add_supply(&mut self) {
        if self.scenario.feeding_sections.is_empty() && !self.minimises_drawn() {
            let has_store = self.scenario.vehicles.iter().any(|vehicle| vehicle.storage.is_some());
            let unused = "a vehicle's `storage` counts only in the power balance, which needs `feeding_sections`";
            return self.warn(has_store.then(|| unused.to_owned()));
        }
        match self.supply_summary() {
            Ok(summary) => self.supply = Some(summary),
            Err(error) => self.warn([format!("no power balance is given: {error}")]),
        }
    }

    fn supply_summary(&self) -> Result<SupplySummary> {
        if let Detail::Align(aligning) = &self.detail {
            let summary = &aligning.summary;
            return Ok(SupplySummary {
                balance: summary.stages[summary.stages.len() - 1].balance,
                baseline: Some(summary.stages[0].balance),
                sections: summary
                    .sections
                    .iter()
                    .map(|section| (section.id.clone(), section.after))
                    .collect(),
            });
        }
        let baseline = self.detail.baseline().map(|baseline| {
            Ok(PowerSupply::around(&self.scenario, &baseline.trips)?
                .measure_trips(&baseline.trips)
                .whole
                .rounded())
        });
        let supply = PowerSupply::around(&self.scenario, self.trips())?;
        let measurement = supply.measure_trips(self.trips());
        Ok(SupplySummary {
            balance: measurement.whole.rounded(),
            baseline: baseline.transpose()?,
            sections: supply.by_section(&measurement).collect(),
        })
    }

    /// Whether the plan costs less than another or, at the same cost, draws less.
    fn is_better_than(&self, other: &Self) -> bool {
        let saving = match (&self.detail, &other.detail) {
            (Detail::Dispatch(one), Detail::Dispatch(other)) => {
                other.summary.plan.objective - one.summary.plan.objective
            }
            _ => 0.0,
        };
        saving > SAME_COST || saving > -SAME_COST && self.minimised_energy() < other.minimised_energy()
    }

    /// Takes over what holds only with full credit for braking: the bounds, and the timetable as it was given.
    fn with_bounds_of(mut self, net: Self) -> Self {
        self.bound = net.bound;
        if let Some(routes) = &mut self.routes
            && let Some(net_routes) = net.routes
        {
            routes.bound_on_routes_taken = net_routes
                .bound_on_routes_taken
                .filter(|_| net_routes.rerouted == routes.rerouted);
        }
        if let Some(supply) = &mut self.supply
            && let Some(net_supply) = net.supply
        {
            supply.baseline = net_supply.baseline;
        }
        match (&mut self.detail, net.detail) {
            (Detail::Tune(tuning), Detail::Tune(net)) => {
                tuning.baseline = net.baseline;
                tuning.uncoupled = net.uncoupled;
            }
            (Detail::Dispatch(dispatching), Detail::Dispatch(net)) => {
                dispatching.bound = net.bound;
                dispatching.allowance = net.allowance;
            }
            _ => {}
        }
        self
    }
}

/// Runs a job. If that minimises what is drawn, it is run again, with each section's credit for braking energy scaled by
/// the share that was reused, and the better plan counts. The bound is that on the net energy.
pub(super) fn with_credit_for_reuse(
    context: &Context<'_>,
    scenario: &Scenario,
    job: impl Fn(&Context<'_>, &Fleet<'_>) -> Result<Plan>,
) -> Result<Plan> {
    let mut fleet = context.fleet(scenario);
    if context.options.objective != Objective::Supply {
        return job(context, &fleet);
    }
    let warnings = PowerSupply::new(scenario)?.warnings(scenario);
    let net = job(&context.within(0.5), &fleet)?;

    let supply = PowerSupply::around(&net.scenario, net.trips())?;
    let share_reused = |balance: &PowerBalance| {
        if balance.regenerated_kwh > 0.0 {
            balance.reused_kwh / balance.regenerated_kwh
        } else {
            1.0
        }
    };
    let shares: Vec<f64> = supply
        .measure_trips(net.trips())
        .sections
        .iter()
        .map(share_reused)
        .collect();
    fleet = context.fleet(scenario);
    fleet.credit = Some(Arc::new(move |place| shares[supply.section_at(place)].min(1.0)));
    let credited = job(context, &fleet).ok();

    let is_cut_short = net.is_cut_short || credited.as_ref().is_some_and(|plan| plan.is_cut_short);
    let mut plan = match credited {
        Some(credited) if credited.is_better_than(&net) => credited.with_bounds_of(net),
        _ => net,
    };
    plan.is_cut_short = is_cut_short;
    plan.elapsed = context.elapsed();
    plan.warn(warnings);
    Ok(plan)
}
