//! Retimes one part of a timetable: poses its problem, bounds it by the trains alone, and has it searched.

use std::collections::BTreeSet;
use std::time::Duration;

use super::attempts::Checked;
use super::cuts::CutPool;
use super::part::{FEW_LEGS, Part, Unhindered};
use super::pricing::Priced;
use super::strategy::Strategist;
use super::subproblem::Subproblems;
use crate::error::{Error, Result};
use crate::model::{KWH, LinkId, Scenario, TrainId};
use crate::search::rerouting::RouteSummary;
use crate::search::{Context, Timetabled};
use crate::solvers::Milp;
use crate::traffic::{Freedom, Problem, Setting, Tracks, Traffic, Trip};
use crate::trajectory::Fleet;

/// The tolerance of the subproblems, if there is a large part, and the finest one otherwise.
const COARSE: f64 = 4e-4;
const FINE: f64 = 1e-6;

/// A part of a timetable, retimed.
pub(crate) struct Retimed {
    pub plan: Checked,
    /// In kWh, without the auxiliaries.
    pub bound: f64,
    /// The same for the routes that the plan takes.
    pub bound_on_routes: f64,
    pub routes: RouteSummary,
    /// None if that could not be solved.
    pub unhindered: Option<Unhindered>,
    pub model: Milp,
    /// What might give a better plan.
    pub hint: Option<String>,
    pub is_cut_short: bool,
}

/// What all parts of a timetable share.
pub(crate) struct Retimer<'a> {
    pub(super) context: &'a Context<'a>,
    fleet: &'a Fleet<'a>,
    subproblems: Subproblems<'a>,
    /// The time that is kept for driving the plan.
    reserve: Duration,
}

/// A part as it was given.
pub(super) struct Given<'a> {
    pub scenario: &'a Scenario,
    /// By train and step, the links on which the timetable is driven.
    pub links: Vec<Vec<LinkId>>,
}

/// A part that is ready to be searched, with its timetable as driven.
pub(super) struct Posed<'a> {
    pub part: Part<'a>,
    /// By train. One that has been given extra stops has no such trip.
    pub timetabled: Vec<Option<Trip>>,
}

impl<'a> Retimer<'a> {
    /// `most_legs` is the number of legs of the largest part. The timetable has been driven by now.
    pub fn new(context: &'a Context<'a>, fleet: &'a Fleet<'a>, most_legs: usize) -> Self {
        // Driving a plan takes about four times as long as driving the timetable, whose legs repeat more.
        let reserve = 4 * context.elapsed();
        let tolerance = context
            .accuracy
            .tolerance
            .max(if most_legs <= FEW_LEGS { FINE } else { COARSE });
        let subproblems = Subproblems::new(fleet, context.searching_accuracy(tolerance, reserve));
        Self {
            context,
            fleet,
            subproblems,
            reserve,
        }
    }

    pub(super) fn is_over(&self) -> bool {
        self.context.is_over(self.reserve)
    }

    /// A scenario with the links on which its timetable is driven.
    pub(super) fn given<'s>(&self, scenario: &'s Scenario) -> Result<Given<'s>> {
        let trips = Timetabled {
            traffic: &Traffic::new(scenario),
            fleet: self.fleet,
        }
        .drive()?;
        Ok(Given {
            scenario,
            links: trips.into_iter().map(|trip| trip.links).collect(),
        })
    }

    /// What no driving of a scenario's trains uses less than, in kWh.
    pub(super) fn least_work(&self, scenario: &Scenario) -> f64 {
        Problem::new(Traffic::new(scenario), self.fleet, Freedom::Retime, Tracks::Open)
            .map_or(f64::INFINITY, |problem| least_work(&problem))
    }

    /// Retimes the trains of a part on the routes that they have.
    pub(super) fn retime(&self, given: &Given<'_>) -> Result<Retimed> {
        let scenario = given.scenario;
        let mut pool = CutPool::default();
        let Posed { part, .. } = self.pose(given, scenario, Setting::default(), &BTreeSet::new())?;
        if let Some(proof) = Strategist::new(&part, &mut pool, &|| false).contradiction_of_own_rules() {
            return Err(Error::Infeasible(proof));
        }
        self.context.report("optimising each train alone");
        let unhindered = part.price_unhindered();
        for leg in &unhindered.legs {
            pool.add(&leg.key, &leg.sample);
        }
        let least = least_unhindered(&part, &unhindered);

        let outcome = self.attempt(given, scenario, &mut pool);
        let outcome = self.with_extra_stops(given, outcome, least, &mut pool);
        let is_cut_short = self.is_over();
        match outcome.state.best() {
            Some(plan) => Ok(Retimed {
                plan: plan.clone(),
                bound: outcome.state.bound.max(least),
                bound_on_routes: outcome.state.bound.max(least),
                routes: RouteSummary::default(),
                unhindered: Unhindered::of(&part, unhindered),
                model: outcome.model,
                hint: outcome.hint,
                is_cut_short,
            }),
            None => Err(outcome.into_error(is_cut_short)),
        }
    }

    /// The problem for `scenario`, which is the given one but for any extra stops. The `kept` trains do not move.
    pub(super) fn pose<'s>(
        &'s self,
        given: &Given<'_>,
        scenario: &'s Scenario,
        setting: Setting,
        kept: &BTreeSet<TrainId>,
    ) -> Result<Posed<'s>> {
        let as_given = Traffic::with(given.scenario, setting.clone());
        let trips = Timetabled {
            traffic: &as_given,
            fleet: self.fleet,
        }
        .drive_on(&given.links)?;
        let traffic = Traffic::with(scenario, setting);
        let has_extra_stops = |train: TrainId| !scenario.train(train).running.extra_stops.is_empty();
        let baseline = traffic.schedule_from(&as_given, &trips);
        let part = Part {
            problem: Problem::new(traffic, self.fleet, Freedom::Retime, Tracks::Open)?,
            context: self.context,
            subproblems: &self.subproblems,
            baseline,
            movable: scenario.train_ids().map(|train| !kept.contains(&train)).collect(),
            turnover: trips.iter().map(Trip::turnover).sum::<f64>() / KWH,
        };
        let timetabled = scenario
            .train_ids()
            .zip(trips)
            .map(|(train, trip)| (!has_extra_stops(train)).then_some(trip));
        Ok(Posed {
            part,
            timetabled: timetabled.collect(),
        })
    }
}

/// What the energy is not below if no train hinders another, in kWh.
pub(super) fn least_unhindered(part: &Part<'_>, unhindered: &Priced) -> f64 {
    if unhindered.miss.is_finite() && unhindered.legs.iter().all(|leg| !leg.sample.cut.is_local) {
        unhindered
            .legs
            .iter()
            .filter_map(|leg| leg.sample.cut.at(|mark| Some(leg.sample.times[mark])))
            .sum()
    } else {
        least_work(&part.problem)
    }
}

fn least_work(problem: &Problem<'_>) -> f64 {
    problem
        .trains
        .iter()
        .flat_map(|train| &train.legs)
        .map(|posed| posed.leg.least_energy() / KWH)
        .sum()
}
