//! Holds a train at a station where the timetable has no stop for it.
//!
//! The relaxation that gives the bound lets trains wait anywhere, so its solution shows which trains have to be in a
//! station together. Where neither of two such trains stops, one of them is given a stop, and the part is searched
//! again.

use std::collections::BTreeSet;

use super::attempts::{Checked, Outcome};
use super::cuts::CutPool;
use super::part::FEW_LEGS;
use super::retimer::{Given, Retimer};
use super::strategy::Strategist;
use crate::model::{ExtraStop, Scenario, TrainId, some_of};
use crate::search::Candidate;
use crate::traffic::{DrivenSchedule, Occupation, Problem, Resource, Schedule, Setting};

/// Stops are tried only if the plan without them is further than this share above the bound with them.
const WORTHWHILE: f64 = 1e-3;

/// Without the option, a plan gets a hint if stops could save this share of its energy.
const DEAR: f64 = 0.05;
/// A train crawls through a station if it loses these seconds there, and is on average slower than this, in m/s.
const LEAST_WAIT: f64 = 30.0;
const CRAWL: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct AddedStop {
    train: TrainId,
    at: ExtraStop,
}

/// A train that passes a station, and could stop there.
struct Pass {
    stop: AddedStop,
    /// How much longer it is in the station than its fastest run.
    time_lost: f64,
}

impl Retimer<'_> {
    /// With the option, the better of a plan without extra stops and those with some. Without it, there is a hint
    /// where stops might help: if the search has failed, or its plan is far above the energy `alone`.
    pub(super) fn with_extra_stops(
        &self,
        given: &Given<'_>,
        mut outcome: Outcome,
        alone: f64,
        pool: &mut CutPool,
    ) -> Outcome {
        let may_add = self.context.options.add_stops;
        let is_dear = |plan: &Checked| {
            let legs: usize = plan.driven.trips.iter().map(|trip| trip.legs.len()).sum();
            legs <= FEW_LEGS && plan.cost() > alone + DEAR * alone.abs()
        };
        if !may_add && (!outcome.state.best().is_none_or(is_dear) || self.is_over()) {
            return outcome;
        }
        let setting = Setting {
            may_stop_anywhere: true,
            ..Setting::default()
        };
        let Ok(posed) = self.pose(given, given.scenario, setting, &BTreeSet::new()) else {
            return outcome;
        };
        let relaxed = Strategist::new(&posed.part, pool, &|| self.is_over()).relaxed_solution();
        let problem = &posed.part.problem;
        if !may_add {
            let ceiling = outcome.state.ceiling() - DEAR * posed.part.turnover;
            let choices = relaxed
                .ok()
                .filter(|&(_, bound)| bound < ceiling)
                .map(|(schedule, _)| choices_of_stops(problem, &schedule))
                .unwrap_or_default();
            outcome.hint = choices.first().and_then(BTreeSet::first).map(|stop| {
                let train = problem.traffic.name(stop.train);
                let station = &problem.traffic.network().station(stop.at.station).id;
                format!("A stop may help, such as one of {train} at {station}. With --add-stops, tune adds such stops.")
            });
            return outcome;
        }

        // Only under blocking times does a stop allow anything that slowing down does not.
        let is_shown_for_any_stops = !problem.traffic.has_blocking_rule();
        if !is_shown_for_any_stops {
            outcome.state = outcome.state.without_bound();
            outcome.proof = None;
        }
        let (schedule, bound) = match relaxed {
            Ok(solution) => solution,
            Err(proof) => {
                return Outcome {
                    proof: outcome.proof.or(proof),
                    ..outcome
                };
            }
        };
        outcome.state.bound = outcome.state.bound.max(bound);
        for stops in choices_of_stops(problem, &schedule) {
            let gap = outcome.state.ceiling() - outcome.state.bound;
            if gap <= WORTHWHILE * posed.part.turnover || self.is_over() {
                break;
            }
            let with_stops = self.attempt(given, &stopping_at(given.scenario, &stops), pool);
            // A stop has to be worth it.
            let ceiling = outcome.state.ceiling() - WORTHWHILE * posed.part.turnover;
            if let Some(plan) = with_stops.state.best().filter(|plan| plan.cost() < ceiling) {
                outcome.state.offer(plan.clone());
            }
        }
        outcome
    }
}

/// A warning about the trains that crawl through a station, where a stop would serve them better.
pub(crate) fn slow_passes(problem: &Problem<'_>, driven: &DrivenSchedule) -> Option<String> {
    let traffic = &problem.traffic;
    let schedule = traffic.schedule_of(driven);
    let stations = traffic
        .resources
        .iter()
        .filter(|shared| matches!(shared.resource, Resource::Station(_)));
    let mut crawls = Vec::new();
    for occupation in stations.flat_map(|shared| &shared.occupations) {
        let length = traffic.route_step(occupation.train_step()).along.length();
        let is_crawl = |pass: &Pass| pass.time_lost > LEAST_WAIT.max(length / CRAWL);
        if let Some(Pass { stop, .. }) = pass(problem, occupation, &schedule).filter(is_crawl) {
            crawls.push(format!(
                "{} at {}",
                traffic.name(stop.train),
                traffic.network().station(stop.at.station).id
            ));
        }
    }
    let advice = "these trains crawl through a station where they have no stop, which --add-stops may give them";
    (!crawls.is_empty()).then(|| format!("{advice}: {}", some_of(&crawls)))
}

fn stopping_at(scenario: &Scenario, stops: &BTreeSet<AddedStop>) -> Scenario {
    let mut scenario = scenario.clone();
    for stop in stops {
        scenario.trains[stop.train.0].running.extra_stops.push(stop.at);
    }
    scenario
}

/// The sets of stops to try: at each meeting the train that loses more time there, the other one, and both.
fn choices_of_stops(problem: &Problem<'_>, schedule: &Schedule) -> Vec<BTreeSet<AddedStop>> {
    let traffic = &problem.traffic;
    let mut slower = BTreeSet::new();
    let mut quicker = BTreeSet::new();
    let mut beside_a_stop = BTreeSet::new();
    for meeting in traffic.meetings_between(schedule, schedule, problem.buffer) {
        let is_together = traffic.nearest_order(&meeting, schedule, problem.buffer).slack < 0.0;
        if !is_together || !matches!(traffic.resource(&meeting), Resource::Station(_)) {
            continue;
        }
        match traffic
            .occupations(&meeting)
            .map(|occupation| pass(problem, occupation, schedule))
        {
            [Some(one), Some(other)] => {
                let [more, less] = if one.time_lost >= other.time_lost {
                    [one, other]
                } else {
                    [other, one]
                };
                slower.insert(more.stop);
                quicker.insert(less.stop);
            }
            [Some(only), None] | [None, Some(only)] => _ = beside_a_stop.insert(only.stop),
            [None, None] => {}
        }
    }
    let all = slower.iter().chain(&quicker).chain(&beside_a_stop).copied().collect();
    let mut choices = vec![slower, quicker, all];
    choices.retain(|stops| !stops.is_empty());
    choices.dedup();
    choices
}

/// None if the train of an occupation stops at its station, or has a fixed passing time there.
fn pass(problem: &Problem<'_>, occupation: &Occupation, schedule: &Schedule) -> Option<Pass> {
    let traffic = &problem.traffic;
    let train = occupation.train;
    let itinerary = traffic.itinerary(train);
    let step = traffic.route_step(occupation.train_step());
    let station = traffic.network().bundle(step.bundle).station?;
    let visit = itinerary.visit_on(occupation.step, station)?;
    let is_fixed = itinerary.visits[visit]
        .call
        .is_some_and(|call| traffic.scenario.train(train).calls[call].is_fixed);
    if itinerary.stops_at(visit) || is_fixed {
        return None;
    }
    let entry = itinerary.points_at(step.along.low).leave;
    let exit = itinerary.points_at(step.along.high).reach;
    let fastest = &problem.leg(train, itinerary.points[entry].leg).leg.fastest;
    let least_time = fastest[itinerary.mark_of(exit).mark] - fastest[itinerary.mark_of(entry).mark];
    let times = &schedule[train].times;
    Some(Pass {
        stop: AddedStop {
            train,
            at: itinerary.visits[visit].as_extra_stop(),
        },
        time_lost: times[exit] - times[entry] - least_time,
    })
}
