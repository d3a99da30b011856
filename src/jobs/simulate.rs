//! Runs a timetable under signals.

use serde::{Deserialize, Serialize};

use super::unused_keys::Job;
use super::{Detail, DispatchSummary, Dispatching, Plan, Signalled};
use crate::criteria::{DelayCost, DispatchRequest};
use crate::error::Error;
use crate::model::{KWH, Scenario};
use crate::options::Options;
use crate::search::Context;
use crate::search::dispatching::Present;
use crate::search::rerouting::settle;
use crate::search::simulating::{Choosing, OptionTable, Rehearsal, SimulateMethod, search_options};
use crate::simulation::{MetAspect, Simulated, Simulator, Style};

/// How [`simulate`] drives. Start from the default, and change fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimulateRequest {
    /// Default: [`SimulateMethod::Plan`].
    pub method: SimulateMethod,
    /// For the searches: the weight on energy, from 0 to 1. The rest is on delay. Default: 0.5.
    pub energy_share: f64,
    /// For the searches: what fixes their random choices. Default: 1.
    pub seed: u64,
}

impl Default for SimulateRequest {
    fn default() -> Self {
        Self {
            method: SimulateMethod::default(),
            energy_share: 0.5,
            seed: 1,
        }
    }
}

/// What one of Naldini's searches has minimised.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SimulateSearch {
    /// The weight on energy.
    pub energy_share: f64,
    /// The seed.
    pub seed: u64,
    /// The scaled cost of this run. It counts each block's energy as a share of its greatest, and so not in joules.
    pub cost: f64,
    /// That of the greedy run.
    pub greedy_cost: f64,
}

/// A run of all trains, with what they have met.
struct Outcome {
    trains: Simulated,
    aspects: Vec<MetAspect>,
    search: Option<SimulateSearch>,
    is_cut_short: bool,
}

/// Runs a timetable with its delays, in its own order and on its own tracks, with trains that obey the signals.
///
/// A train that meets a restrictive aspect brakes for it. It is also held for every other rule of the scenario, such as
/// a headway, a connection or a closure. To run a plan, give its [`retimed`](Plan::retimed) scenario.
///
/// # Errors
/// [`Error::Input`] if the scenario has `now`, or a train cannot stop between a warning and the signal that it warns of.
/// [`Error::Infeasible`] if a train cannot climb or stop. [`Error::NoResult`] if the order ends in a deadlock.
///
/// ```
/// let text = railglide::examples()[1].text;
/// let tuned = railglide::tune(&railglide::Scenario::parse(text)?, &Default::default())?;
/// let run = railglide::simulate(&tuned.retimed(), &Default::default(), &Default::default())?;
/// assert!(run.summary().simulation.unwrap().aspects[&railglide::Aspect::Green] > 50);
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn simulate(scenario: &Scenario, request: &SimulateRequest, options: &Options) -> Result<Plan, Error> {
    request.check()?;
    options.refuse_supply("simulate")?;
    scenario.check_runs_from_start("simulate")?;
    options.run(|context| {
        let fleet = context.fleet(scenario);
        let settled = settle(context, &fleet, scenario);
        let present = Present::of(context, &fleet, &settled.scenario)?;
        context.report("driving the timetable as it stands");
        let rehearsal = Rehearsal::new(&fleet, &present.scenario)?;

        context.report("running the trains under signals");
        let obeying =
            rehearsal.with_restrictions_obeyed(&present.situation, |simulator| request.first_run(simulator))?;
        let simulator = rehearsal.simulator(&obeying, &present.situation)?;
        let outcome = request.best_run(context, &simulator)?;
        let driven = simulator.replay(&outcome.trains)?;

        let problem = simulator.problem;
        let criterion = DelayCost {
            traffic: &problem.traffic,
            request: &DispatchRequest::default(),
            unavoidable: &problem.requirements.earliest_ends(&obeying),
            energy_weight: 0.0,
        };
        let signalled = Signalled {
            method: request.method,
            aspects: outcome.aspects,
            search: outcome.search,
            planned_energy_kwh: rehearsal.planned_energy / KWH,
        };
        let dispatching = Dispatching {
            summary: DispatchSummary::of(criterion, &driven, &vec![0.0; driven.trips.len()]),
            signalled: Some(signalled),
            ..Dispatching::default()
        };
        let mut plan = Plan::checked(context, problem, driven, Detail::Dispatch(Box::new(dispatching)))?;
        plan.note_routes(scenario, settled.summary());
        plan.is_cut_short = outcome.is_cut_short;
        plan.warn(Job::Simulate.unused_keys(scenario));
        plan.warn(rehearsal.warnings.clone());
        Ok(plan)
    })
}

impl SimulateRequest {
    fn check(&self) -> Result<(), Error> {
        if (0.0..=1.0).contains(&self.energy_share) {
            return Ok(());
        }
        Err(Error::Input(format!(
            "the share of energy is {}, and must be from 0 to 1",
            self.energy_share
        )))
    }

    /// None for a search.
    fn style(&self) -> Option<Style<'static>> {
        match self.method {
            SimulateMethod::Plan => Some(Style::Plan),
            SimulateMethod::FlatOut => Some(Style::FlatOut),
            SimulateMethod::Greedy | SimulateMethod::Grasp | SimulateMethod::Ils | SimulateMethod::Aco => None,
        }
    }

    /// The run that a search starts from, or else the only one.
    fn first_run(&self, simulator: &Simulator<'_>) -> Result<Simulated, Error> {
        match self.style() {
            Some(style) => simulator.run(style),
            None => Ok(Choosing::greedy(&OptionTable::new(simulator, self.energy_share))
                .construct()?
                .trains),
        }
    }

    fn best_run(&self, context: &Context<'_>, simulator: &Simulator<'_>) -> Result<Outcome, Error> {
        if let Some(style) = self.style() {
            let trains = simulator.run(style)?;
            return Ok(Outcome {
                aspects: simulator.aspects(&trains, style),
                trains,
                search: None,
                is_cut_short: false,
            });
        }
        let table = OptionTable::new(simulator, self.energy_share);
        let searched = search_options(context, &table, self.method, self.seed)?;
        let trains = searched.best.trains;

        let search = SimulateSearch {
            energy_share: self.energy_share,
            seed: self.seed,
            cost: searched.best.cost,
            greedy_cost: searched.greedy_cost,
        };
        Ok(Outcome {
            aspects: simulator.aspects(&trains, Style::Options(&trains)),
            trains,
            search: Some(search),
            is_cut_short: searched.is_cut_short,
        })
    }
}
