//! Retimes a whole timetable: cuts it into independent parts, searches them side by side, and joins their plans.

use rayon::prelude::*;

use super::attempts::Checked;
use super::part::Unhindered;
use super::retimer::Given;
use super::retimer::{Retimed, Retimer};
use super::routes::PartRoutes;
use crate::error::{Error, Result};
use crate::model::{Scenario, TrainId, some_of};
use crate::search::rerouting::{RouteSummary, Settled, cheapest_as_timetabled};
use crate::search::{Context, Timetabled};
use crate::search::{Punctuality, independent_parts};
use crate::solvers::Milp;
use crate::traffic::{Cause, DrivenSchedule, ExtraPost, Freedom, Requirements, Traffic};

/// The best plan that is found for a timetable, whose trains are driven in `baseline` on the routes that they have `settled` on.
pub(crate) fn retime(
    context: &Context<'_>,
    settled: &Settled<'_>,
    timetabled: Timetabled<'_>,
    baseline: &DrivenSchedule,
) -> Result<Retimed> {
    let scenario = timetabled.traffic.scenario;
    check_fixed_connections(timetabled.traffic, baseline)?;
    let mut options = settled.options.clone();
    let proposal = if context.options.reorder {
        cheapest_as_timetabled(context, timetabled.fleet, scenario, &mut options)
    } else {
        options.as_they_are()
    };
    let parts = independent_parts(scenario, &options, Punctuality::Assured);
    let leg_count = |trains: &Vec<TrainId>| trains.iter().map(|train| baseline.trips[train.0].legs.len()).sum();
    let retimer = Retimer::new(
        context,
        timetabled.fleet,
        parts.iter().map(leg_count).max().unwrap_or(0),
    );
    let retime_part = |trains: &Vec<TrainId>| {
        let links = trains.iter().map(|train| baseline.trips[train.0].links.clone());
        let routes = PartRoutes {
            options: options.part(trains),
            proposal: trains.iter().map(|train| proposal[train.0]).collect(),
            has_clashed: trains.iter().map(|train| settled.has_clashed[train.0]).collect(),
        };
        retimer.retime_on_best_routes(
            &Given {
                scenario: &scenario.part(trains),
                links: links.collect(),
            },
            routes,
        )
    };
    let retimed: Vec<Result<Retimed>> = parts.par_iter().map(retime_part).collect();

    let mut whole = Retimed::unchanged(timetabled.traffic, baseline);
    for (number, (trains, part)) in parts.iter().zip(retimed).enumerate() {
        whole.add_part(number, trains, part?);
    }
    Ok(whole)
}

/// A connection between two times that cannot move may join two parts, so neither search would see it.
fn check_fixed_connections(traffic: &Traffic<'_>, baseline: &DrivenSchedule) -> Result<()> {
    let requirements = Requirements::new(traffic, Freedom::Retime);
    let timetable = traffic.schedule_of(baseline);
    for constraint in &requirements.constraints {
        let is_fixed = [constraint.earlier, constraint.later]
            .iter()
            .all(|&event| requirements.window(event).given.width() == 0.0);
        if is_fixed
            && matches!(constraint.cause, Cause::Connection(_))
            && let Some(violation) = constraint.violation(&timetable)
        {
            let fault = traffic.describe_given(&violation);
            return Err(Error::Infeasible(format!(
                "{fault}. A train's first and last times do not move, nor do `fixed` ones"
            )));
        }
    }
    Ok(())
}

impl Retimed {
    fn unchanged(traffic: &Traffic<'_>, baseline: &DrivenSchedule) -> Self {
        let scenario: Scenario = traffic.scenario.clone();
        Self {
            unhindered: Some(Unhindered {
                trains: scenario.trains.clone(),
                schedule: traffic.schedule_of(baseline),
                energies: vec![0.0; scenario.trains.len()],
            }),
            plan: Checked {
                scenario,
                extra_posts: Vec::new(),
                driven: baseline.clone(),
                kept: Default::default(),
            },
            bound: 0.0,
            bound_on_routes: 0.0,
            routes: RouteSummary::of_no_trains(),
            model: Milp::default(),
            hint: None,
            is_cut_short: false,
        }
    }

    /// `trains` gives the id in the whole timetable for each train of the part.
    fn add_part(&mut self, number: usize, trains: &[TrainId], part: Self) {
        let in_whole = |train: TrainId| trains[train.0];
        let Checked {
            scenario,
            extra_posts,
            driven,
            kept,
        } = part.plan;
        for ((&id, train), trip) in trains.iter().zip(scenario.trains).zip(driven.trips) {
            self.plan.scenario.trains[id.0] = train;
            self.plan.driven.trips[id.0] = trip;
        }
        let renumbered = |post: ExtraPost| ExtraPost {
            trains: post.trains.map(in_whole),
            ..post
        };
        self.plan.extra_posts.extend(extra_posts.into_iter().map(renumbered));
        self.plan.kept.extend(kept.into_iter().map(in_whole));

        self.unhindered = self.unhindered.take().zip(part.unhindered).map(|(mut whole, part)| {
            for (&id, train) in trains.iter().zip(part.trains) {
                whole.trains[id.0] = train;
            }
            for ((&id, path), energy) in trains.iter().zip(part.schedule.paths).zip(part.energies) {
                whole.schedule[id] = path;
                whole.energies[id.0] = energy;
            }
            whole
        });
        self.bound += part.bound;
        self.bound_on_routes += part.bound_on_routes;
        self.routes = part.routes.joined(&self.routes);
        self.hint = self.hint.take().or(part.hint);
        self.model.append(&part.model, &format!("p{number}_"));
        self.is_cut_short |= part.is_cut_short;
    }
}

impl Retimed {
    pub fn warning_of_kept_trains(&self) -> Option<String> {
        let names: Vec<&str> = self
            .plan
            .kept
            .iter()
            .map(|&train| self.plan.scenario.train(train).id.as_str())
            .collect();
        let cause = if self.is_cut_short {
            "time ran out before other times were found"
        } else {
            "no other times could be solved and driven"
        };
        (!names.is_empty()).then(|| {
            format!(
                "{cause} for these trains, so they run as timetabled: {}",
                some_of(&names)
            )
        })
    }
}
